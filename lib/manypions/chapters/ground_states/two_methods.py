"""Ground states set against the paper's window, and against other summation windows."""

from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from manypions.analysis.free_gas import ENDLESS, smooth_energy
from manypions.analysis.ground_states import GroundStates, ground_states
from manypions.analysis.run import analyze
from manypions.analysis.window import Analysis
from manypions.arrays import Bools, Floats, Ints
from manypions.chapters.artefacts.geometry import Geometry
from manypions.description.model import Description
from manypions.errors import InputError

LATER = 2  # timeslices
SIGNIFICANT = 3  # standard deviations


@dataclass(frozen=True, eq=False)
class Offsets:
    """E_n of a window over that of the ground state, less one, for n = 1..N."""

    analysis: Analysis  # with the errors of the mean
    value: Floats
    error: Floats  # as if the two were independent


def same_matter(one: Description, other: Description) -> bool:
    """Whether the two hold the same matter in the same box, whatever T and the way of measuring."""
    return one is other or (one.shape[:3] == other.shape[:3] and one.matter.same_as(other.matter))


def example_pions(states: GroundStates, analysis: Analysis) -> Ints:
    """Up to five n that both methods reach."""
    most = max(min(len(states.n), analysis.last_precise), 1)
    shares = np.array([0, 1 / 12, 1 / 4, 2 / 3, 1])
    return np.unique(np.rint(most * shares).clip(1)).astype(int)


@lru_cache(maxsize=4)
def offsets(states: GroundStates, analysis: Analysis) -> list[Offsets]:
    """The `Offsets` of the analysis's window and, if there is room, of one that lies later."""
    window, found = analysis.window, [analysis.best]
    if window.last + LATER <= window.latest:
        options = analysis.options.changed(window=(window.first + LATER, window.last + LATER))
        with suppress(InputError):  # the data may end sooner, as at an open boundary
            found.append(analyze(analysis.measurement, **options.model_dump()).best)
    results = []
    for it in found:
        shared = slice(min(len(states.n), len(it.n)))
        ours, theirs = states["energy"], it["energy"]
        ratio = theirs.value[shared] / ours.value[shared]
        error = np.hypot(theirs.error[shared], ratio * ours.error[shared]) / ours.value[shared]
        results.append(Offsets(it, ratio - 1, error))
    return results


def cumulant_shares(states: GroundStates, widest: int) -> tuple[Ints, Floats, Floats]:
    """Summation windows W, and for each the second and third cumulants' part of the last E_n.

    Each part is in per cent, as [value and error, W].
    """
    windows = np.unique(np.linspace(1, widest, 8).round().astype(int))
    found = [
        ground_states(states.measurement, summation_window=w, seed=states.seed) for w in windows
    ]
    terms = [[it.variance_term[-1], it.third_cumulant[-1]] for it in found]
    sizes = np.transpose([[(x.value, x.error) for x in pair] for pair in terms], (1, 2, 0))
    second, third = 100 * sizes / states["energy"].value[-1]
    return windows, second, third


def geometry_of(states: GroundStates, analysis: Analysis) -> Geometry:
    """The lattice, sources and window of the analysis, with the pion mass of the ground states."""
    description, times = analysis.description, (analysis.window.first, analysis.window.last)
    assert description.sources is not None
    return Geometry(description.shape, description.sources, times, states.pion_mass.value)


def backward_shifts(geometry: Geometry, n: Ints) -> tuple[Floats, Floats]:
    """The fractions by which E_n and mu_I differ from those on a lattice with no end in time."""
    periodic, endless = (
        smooth_energy(shape, geometry.quarks, geometry.sources, geometry.window)
        for shape in (geometry.shape, (*geometry.shape[:3], ENDLESS))
    )
    return periodic[n] / endless[n] - 1, np.diff(periodic)[n - 1] / np.diff(endless)[n - 1] - 1


def third_cumulant_size(states: GroundStates) -> tuple[Bools, float, float]:
    """The n [n] that resolve the third cumulant, and its largest share of the second and of E_n.

    If no n does, the shares are bounds at two errors: for one pion, and for the last n.
    """
    third = states.third_cumulant
    wholes = np.abs([states.variance_term.value, states.energy.value])
    if (resolved := np.abs(third.value) > SIGNIFICANT * third.error).any():
        return resolved, *(np.abs(third.value) / wholes)[:, resolved].max(axis=1)
    bound = (np.abs(third.value) + 2 * third.error) / wholes
    return resolved, bound[0, 0], bound[1, -1]
