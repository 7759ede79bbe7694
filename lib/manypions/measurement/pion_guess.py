"""The pion mass of an ensemble before it is measured. The time and the memory depend on it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from math import log1p
from pathlib import Path
from typing import NamedTuple

import numpy as np

from manypions.description.model import Description, bundled_files
from manypions.description.schema import Output
from manypions.errors import InputError, SolverError
from manypions.inputs.kind import Configuration, Job, Physics
from manypions.lattice.parameters import GroundStates
from manypions.measurement import layout, provenance, store, work
from manypions.statistics.pion import rough_mass

LIGHTEST, HEAVIEST = 0.05, 6.0  # a m_pi; the slabs' rules end there
USUAL_BOX = 4  # m_pi L

_LOOSE = 0.1  # the tolerance of a pilot run
_SMALL = 8, 8, 8, 24  # the most of a quenched lattice that a pilot run makes
_SWEEPS = 15  # of its heat bath
_IN_A_SMALLER_BOX = GroundStates(1, burn_in=16, margin=12, tolerance=_LOOSE)


class Guess(NamedTuple):
    """A pion `mass` in lattice units, and its `origin` in words. A `rough` one may be far off."""

    mass: float
    origin: str
    rough: bool = False


def given(description: Description, pion_mass: float) -> Guess:
    """The value of --pion-mass, which is refused if the solver could not follow it."""
    lightest = LIGHTEST / max(description.anisotropy, 1)
    if not lightest <= pion_mass <= HEAVIEST:
        raise InputError(
            f"--pion-mass {pion_mass:g} should lie from {lightest:.2g} to {HEAVIEST:g}. It is "
            "a m_pi, in lattice units: the mass in MeV, times the spacing in fm, over 197.3"
        )
    return Guess(pion_mass, "as given")


def known(description: Description, output: Path) -> Guess | None:
    """From a formula, the measurement at `output`, or a bundled one of the same action."""
    assert description.quarks is not None
    if description.matter.free:
        return Guess(2 * abs(log1p(max(description.quarks.mass, -0.99))), "of free quarks")
    wanted = provenance.physics(description)
    for path in _measurements(description, output):
        with suppress(InputError, OSError), layout.opened(path) as contents:
            if _same_pion(wanted, contents.header.physics) and (mass := _stored(contents)) > 0:
                is_part = path.parent == store.partial_folder(output)
                return Guess(mass, f"from {'a shard' if is_part else path.name}")
    return None


def from_pilot(description: Description, job: Job | None) -> Guess | None:
    """From one mode, followed loosely: on the file of `job`, or on a small quenched field."""
    with suppress(SolverError):
        if job and job.paths:
            return Guess(
                _first_rate(with_one_mode(description, _LOOSE), job),
                f"from a pilot run on {job.label}",
            )
        if description.input.kind == "quenched":
            return _on_a_small_field(description)
    return None


def assumed(description: Description) -> Guess:
    """For want of better: the box that large ensembles usually have."""
    mass = min(USUAL_BOX / (description.anisotropy * min(description.shape[:3])), 1)
    return Guess(mass, f"ASSUMED from m_pi L = {USUAL_BOX}", rough=True)


def with_one_mode(description: Description, tolerance: float | None) -> Description:
    """The same vacuum fields, with nothing to measure but the slowest decay rate."""
    kind = description.input
    if description.medium:  # its steps count proposals
        kind = kind.model_copy(update={"thermalisation": None, "separation": None})
    return replace(
        description,
        input=kind,
        ground_states=GroundStates(1, tolerance=tolerance),
        sources=None,
        channels=None,
        flow=None,
        medium=None,
        output=Output(),
    )


def _measurements(description: Description, output: Path) -> Iterator[Path]:
    yield from [output, *store.parts_of(output)[:1]]
    if description.input.kind == "quenched":
        yield from sorted(it.with_suffix(".h5") for it in bundled_files().values())


def _same_pion(wanted: Physics, stored: Physics) -> bool:
    """Whether the action is the same, and the stored box too or else both are large."""
    keys = [it for it in wanted | stored if it.startswith(("quarks.", "medium."))]
    sides = min(wanted["shape"][:3]), min(stored["shape"][:3])
    same_box = sides[0] == sides[1] or min(sides) >= _SMALL[0]
    return same_box and all(
        wanted.get(it) == stored.get(it) for it in [*keys, "kind", "beta", "colours"]
    )


def _stored(contents: layout.Contents) -> float:
    """From the first few configurations; NaN if they do not show it."""
    columns = contents.columns
    if "decay_rates" in columns:
        return float(columns["decay_rates"][:8, :, 0].mean())
    if "log_eigenvalues" in columns:
        log_c = np.logaddexp.reduce(columns["log_eigenvalues"][:8], axis=-1)
        return rough_mass(log_c, periodic="bulk" not in columns)
    return np.nan


def _first_rate(description: Description, job: Job) -> float:
    return float(work.measured(description, job)[0]["decay_rates"].mean())


def _on_a_small_field(description: Description) -> Guess:
    from manypions.lattice.heatbath import HeatBath

    x, y, z, t = map(min, description.shape, _SMALL)
    bath = HeatBath((x, y, z, t), description.input.beta or 0.0, 0, description.colours)
    bath.sweep(_SWEEPS)
    job = Job("pilot", reader=Configuration(bath.links))
    small = replace(with_one_mode(description, _LOOSE), shape=(x, y, z, t))
    origin = f"from a pilot run on {x}x{y}x{z}x{t}"
    if small.shape[:3] == description.shape[:3]:
        return Guess(_first_rate(small, job), origin)
    # Too small a box is ordered, and has rates near zero that are slow to find and mean nothing.
    mass = _first_rate(replace(small, ground_states=_IN_A_SMALLER_BOX), job)
    return Guess(max(mass, 0.75 * assumed(description).mass), origin, rough=True)
