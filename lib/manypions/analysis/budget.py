"""Where the error comes from, at a few chemical potentials."""

from dataclasses import dataclass

import numpy as np

from manypions.analysis.state import EquationOfState
from manypions.arrays import Ints

BUDGETED = ("energy", "mu", "energy_over_sb", "cs2")
SOURCES = ("statistics", "window", "third_cumulant", "precision", "cutoff")  # of a window
POINTS = 5


@dataclass(frozen=True)
class Entry:
    """One quantity at one n. A source that cannot be estimated for this ensemble is NaN."""

    quantity: str
    n: int
    mu: float
    mu_over_mpi: float
    value: float
    errors: dict[str, float]  # for each of the result's `error_sources`


def error_budget(result: EquationOfState) -> list[Entry]:
    """An entry for each quantity of `BUDGETED` at each of the `budget_points`."""
    chosen, mu, entries = budget_points(result), result["mu"].value, []
    with np.errstate(divide="ignore", invalid="ignore"):
        in_masses = mu / result.pion_mass.value
    for quantity in BUDGETED:
        values, sources = result[quantity].value, result.error_sources(quantity)
        for i in chosen[np.isfinite(values[chosen - 1])] - 1:
            errors = {name: float(size[i]) for name, size in sources.items()}
            at = int(i) + 1, float(mu[i]), float(in_masses[i])
            entries.append(Entry(quantity, *at, float(values[i]), errors))
    return entries


def budget_points(result: EquationOfState) -> Ints:
    """A few n that span the usable range, evenly in n^(1/3) as an ideal gas's mu would be.

    If no n is usable, they span those that are at least no numerical noise.
    """
    imprecise = result.flags.get("imprecise", result.n < 0)
    n = result.n[result.usable if result.usable.any() else ~imprecise]
    places = np.linspace(1, np.cbrt(len(n)), POINTS + 1)[1:] ** 3
    return np.unique(n[places.round().astype(int) - 1]) if len(n) else n
