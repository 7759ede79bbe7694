"""From the samples of the energies to any function of them, with its errors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from manypions.analysis.fit import Fit
from manypions.arrays import Floats
from manypions.description.options import Errors
from manypions.frozen import Frozen, freeze
from manypions.statistics.bootstrap import spread
from manypions.statistics.energies import Energies

Quantities = Callable[[Floats], dict[str, Floats]]  # of E_n [..., n], each as [..., n]
_CHECKS = ("window", "without_coarsest")  # alternatives that should change nothing but the noise


@dataclass(frozen=True, eq=False, repr=False)
class Estimate(Frozen):
    """A quantity for every n.

    The paper's `error` is close to its two parts added in quadrature. That of the mean over the
    window is all statistical, and `timeslice` is then the window's systematic, which it leaves out.
    """

    value: Floats  # [n]
    error: Floats  # [n]: the standard deviation of `samples`
    samples: Floats  # [sample, n]
    statistical: Floats  # [n]: from the configurations
    timeslice: Floats  # [n]: from the choice of timeslices

    def __repr__(self) -> str:
        from manypions.report.summary import render_estimate

        return render_estimate(self)


def estimates(fit: Fit, quantities: Quantities, errors: Errors) -> dict[str, Estimate]:
    moves = window_systematics(fit, quantities) if errors == "mean" else None
    return _estimates(fit.energies, quantities, moves)


def term_estimate(term: Energies, errors: Errors) -> Estimate:
    """One cumulant's part of the energy, whose window systematic is not worked out."""
    moves = {"term": np.full_like(term.value, np.nan)} if errors == "mean" else None
    return _estimates(term, lambda energy: {"term": energy}, moves)["term"]


def statistical_estimates(stacked: dict[str, Floats]) -> dict[str, Estimate]:
    """From values and their samples as [1 + sample, n], where no timeslice is chosen."""
    errors = {name: spread(x[1:]) for name, x in stacked.items()}
    found = {
        name: Estimate(x[0], errors[name], x[1:], errors[name], np.zeros(x.shape[1]))
        for name, x in stacked.items()
    }
    return freeze(found)


def window_systematics(fit: Fit, quantities: Quantities) -> dict[str, Floats]:
    """The larger change [n] from moving the window either way; NaN if it cannot move."""
    here = quantities(np.vstack([fit.energies.value, fit.energies.mean_samples]))
    sizes = {name: np.full(x.shape[1:], np.nan) for name, x in here.items()}
    for energy in fit.moved.values():
        with np.errstate(invalid="ignore", over="ignore"):
            for name, there in quantities(energy).items():
                sizes[name] = np.fmax(sizes[name], significant_change(here[name], there))
    return sizes


def significant_change(here: Floats, there: Floats, sigmas: float = 1) -> Floats:
    """The size [n] of a change between two [1 + sample, n], the value and its samples.

    `sigmas` times its own noise is taken out in quadrature, since that is no bias.
    """
    change = there - here
    return np.sqrt(np.maximum(change[0] ** 2 - (sigmas * spread(change[1:])) ** 2, 0))


def source_sizes(
    name: str, here: Floats, alternatives: dict[str, dict[str, Floats]]
) -> dict[str, Floats]:
    """Each alternative's change of a quantity, less one error of noise, or two for a mere check."""
    return {
        source: significant_change(here, there[name], 2 if source in _CHECKS else 1)
        for source, there in alternatives.items()
    }


def smooth_term(term: Floats, variance_term: Floats) -> Floats:
    """A term that E_n leaves out, as [1 + sample, n], fitted to a v + b v^(3/2) with v = kappa_2.

    A third cumulant goes as v for independent modes and as v^(3/2) for modes that move as one.
    Unfitted, its noise from one n to the next would swamp its effect on c_s^2.
    """
    v, noise = np.abs(np.nan_to_num(variance_term)), spread(term[1:])
    shapes, known = np.array([v, v**1.5]), np.isfinite(term).all(axis=0)
    even_in_log_n = known / np.sqrt(np.arange(1, len(v) + 1))
    weights = even_in_log_n / np.where(noise > 0, noise, 1)
    return np.where(known, term, 0) * weights @ np.linalg.pinv(shapes * weights) @ shapes


def _estimates(
    energies: Energies, quantities: Quantities, moves: dict[str, Floats] | None
) -> dict[str, Estimate]:
    """The paper's errors or, given the window's systematics `moves`, those of the mean."""
    samples = quantities(energies.samples if moves is None else energies.mean_samples)
    errors = statistical = {name: spread(x) for name, x in samples.items()}
    if moves is None:
        fixed, by_time = quantities(energies.statistical_samples), quantities(energies.by_time)
        statistical = {name: spread(x) for name, x in fixed.items()}
        moves = {name: np.std(x - x[0], axis=0) for name, x in by_time.items()}
    found = {
        name: Estimate(value, errors[name], samples[name], statistical[name], moves[name])
        for name, value in quantities(energies.value).items()
    }
    return freeze(found)
