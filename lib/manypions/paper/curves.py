"""A result as the paper plots it: against mu_I / m_pi, and only where it means something."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from manypions.analysis.curve import SmoothCurve
from manypions.analysis.measured import Measured
from manypions.analysis.result import Result
from manypions.analysis.smooth import smooth
from manypions.analysis.state import BULK as BULK
from manypions.analysis.window import Analysis
from manypions.arrays import Bools, Floats
from manypions.errors import InputError
from manypions.paper.landmarks import Track
from manypions.statistics.estimate import Estimate
from manypions.thermodynamics.theory import HBAR_C_MEV_FM

FEWEST_CONFIGURATIONS = 10  # for an error that is itself known to a quarter
FEWEST_FIELDS = 4  # for ground states, whose long fields each give many blocks
_POINTS = 101  # at which a smooth curve is read
_OPEN = 1e100  # stands for a precision bracket with no end, and can still be squared
_RESOLVED_CS2 = 0.01  # a numerical error below this cannot be seen in a figure


def why_untestable(result: Result) -> str | None:
    """Why a result can say nothing about the matter that the paper studies; None if it can."""
    if result.exact:
        return "free quarks form no pion"
    if result.colours != 3:
        return "it has two colours"
    if isinstance(result, Analysis) and result.configurations < FEWEST_CONFIGURATIONS:
        return f"it has fewer than {FEWEST_CONFIGURATIONS} configurations"
    if len(result.n) == 1:
        return "it holds only one pion"
    if not result.usable.any():
        return "numerical error or the cutoff spoils every $n$"
    return None if has_pion(result) else "its one-pion correlator gives no mass"


def has_pion(result: Result) -> bool:
    """Whether its quarks are bound into a pion whose mass was found."""
    return not result.exact and result.pion_mass.value > 0


def pion_mev(result: Result) -> float | None:
    """The pion's mass in MeV; None without a pion or a lattice spacing."""
    return result.pion_mass_mev if has_pion(result) else None


def is_short(result: Result) -> bool:
    """Whether the run has too few timeslices or gauge fields for a number to be quoted from it."""
    few = isinstance(result, Measured) and result.configurations < FEWEST_FIELDS
    return few or result.too_short


def reliable_pion_mev(result: Result) -> float | None:
    """The `pion_mev`, or None if the result can test nothing or its run is too short."""
    return None if why_untestable(result) or is_short(result) else pion_mev(result)


def unit(result: Result) -> Estimate:
    """The energy that axes count in: the pion mass, or without a pion the inverse spacing."""
    central = result.pion_mass.value if has_pion(result) else 1.0
    return result.pion_mass.transform(lambda m: np.where(has_pion(result) & (m > 0), m, central))


def systematics(result: Result, quantity: str, towards: int = 0) -> dict[str, Floats]:
    """The size [n] of each known systematic that the error does not hold already.

    The sign of a tree-level correction is known, so it can be counted only where it would move the
    value up (`towards` = 1) or down (-1).
    """
    held = "window" if isinstance(result, Analysis) and result.options.errors == "paper" else ""
    known = result.systematics[quantity].items()
    sizes = {source: np.nan_to_num(size, posinf=_OPEN) for source, size in known if source != held}
    if towards and result.tree_level:
        away = towards * result.shifts[quantity]["cutoff"].value < 0
        sizes["cutoff"] = np.where(away, 0.0, sizes["cutoff"])
    return sizes


def systematic(result: Result, quantity: str, towards: int) -> Floats:
    """The `systematics` of a quantity in quadrature, [n]."""
    return np.hypot.reduce([0.0 * result.n, *systematics(result, quantity, towards).values()])


def drawable(result: Result, quantity: str) -> Bools:
    """The usable n [n] at which the quantity is defined and is not made of rounding errors."""
    estimate = result[quantity]
    good: Bools = result.usable & np.isfinite(estimate.value) & np.isfinite(estimate.error)
    if quantity != "energy":
        good &= result["mu"].value > 0
    if quantity in ("cs2", "polytropic_index") and "precision" in result.systematics["cs2"]:
        rounding = result.systematics["cs2"]["precision"]
        good &= rounding <= np.maximum(result["cs2"].error, _RESOLVED_CS2)
    return good


def physical(result: Result, quantity: str) -> Bools:
    """The n [n] that count as physics. In gamma the cutoff's effects may cancel by accident."""
    source = "cs2" if quantity == "polytropic_index" else quantity
    return drawable(result, quantity) & result.physical(quantity) & result.physical(source)


def track(result: Result, quantity: str) -> Track:
    """The quantity against mu_I / `unit`, over the n that count as physics."""
    x, y, mass = result["mu"] / unit(result), result[quantity], unit(result).value
    of_mu, of_y = systematics(result, "mu"), systematics(result, quantity)
    kept = physical(result, quantity)
    sizes = [(of_mu.get(key, 0 * dy)[kept] / mass, dy[kept]) for key, dy in of_y.items()]
    return Track(x[kept].stacked, y[kept].stacked, tuple(sizes))


def bulk_track(result: Result, quantity: str, side: int) -> Track:
    """The `track` of bulk matter, to ask whether it is above (`side` = 1) or below (-1) a level.

    A systematic that passes through zero is not small there, so each n takes the largest within a
    quarter of it.
    """
    whole, n = track(result, quantity), result.n[physical(result, quantity)]
    size = np.where(drawable(result, quantity), systematic(result, quantity, -side), 0)
    bulk = n >= BULK
    nearby = np.array([size[here - here // 4 - 1 : here + here // 4].max() for here in n[bulk]])
    return Track(whole.x[:, bulk], whole.y[:, bulk], ((0 * nearby, nearby),))


@lru_cache(maxsize=32)
def smoothed(result: Result) -> SmoothCurve | None:
    """Its smooth curve, corrected at tree level where that is known; None without bulk matter.

    A result with no spacing is given one of 1 fm, so only its ratios mean anything.
    """
    result = result.best
    if not result.unit_mev:
        spacing = result.scale.anisotropy
        scale = replace(result.scale, unit_mev=HBAR_C_MEV_FM, spatial_spacing_fm=spacing)
        result = replace(result, scale=scale)
    try:
        return smooth(result, corrected=result.tree_level is not None)
    except InputError:
        return None


def smooth_track(curve: SmoothCurve, quantity: str, in_gev: bool = False) -> Track:
    """A quantity of the curve against mu_I, in pion masses or in GeV."""
    found = curve.at(np.geomspace(*curve.mu_range_mev, _POINTS))
    x = found["mu"] / (1000 if in_gev else curve.pion_mass)
    return Track(x.stacked, found[quantity].stacked)


def last_trusted(analysis: Analysis) -> int:
    """The largest n worth an example: trusted if any is, else at least precise, else 1."""
    return int(analysis.n[analysis.trusted].max(initial=0)) or analysis.last_precise or 1
