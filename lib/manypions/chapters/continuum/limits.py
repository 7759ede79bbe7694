"""What the chapter on the continuum limit, and the front page, read off the smooth curves."""

from dataclasses import dataclass

import numpy as np

from manypions.analysis.continuum import Continuum
from manypions.analysis.curve import Peak, SmoothCurve
from manypions.analysis.result import Result
from manypions.arrays import Floats, Ints
from manypions.errors import InputError
from manypions.notebook import Ensemble, Ensembles
from manypions.paper import curves
from manypions.paper.curves import BULK
from manypions.paper.landmarks import SIGMAS, Landmark, Track
from manypions.statistics.estimate import Estimate

_REACH = 3.5  # the fit of a peak takes the n within this factor of its top
_TERMS = 4  # a cubic, since a parabola overshoots the lopsided chiral peak
_RECENTRINGS = 6


@dataclass(frozen=True)
class Peaks:
    """An ensemble's two peaks, each as its place in pion masses and its height."""

    ensemble: Ensemble
    pion_mass_mev: float
    cs2: tuple[Landmark, Landmark]  # of the smooth curve
    energy_over_sb: tuple[Landmark, Landmark] | None  # fitted apart: it lies at few pions
    resolved: bool  # whether c_s^2 clearly falls on both sides, within bulk matter


def examples(limit: Continuum, first: int = BULK + 2) -> Ints:
    """The indices of up to three densities, from `first` pions to the last."""
    last = len(limit.n)
    return np.unique(np.geomspace(min(first, last), last, 3).round().astype(np.int64)) - 1


def grid(curve: SmoothCurve, points: int = 100) -> Floats:
    """Chemical potentials in MeV that span a curve's range."""
    return np.linspace(*curve.mu_range_mev, points)


def summit(curve: SmoothCurve) -> Peak | None:
    """The peak of c_s^2, unless the curve is highest at an end of its range."""
    try:
        peak = curve.peak("cs2")
    except InputError:
        return None
    return peak if peak.height.value > curve.at(curve.mu_range_mev)["cs2"].value.max() else None


def peaks(ensembles: Ensembles) -> list[Peaks]:
    """The peaks of those whose speed of sound has one in bulk matter, heaviest pion first."""
    found = []
    for ensemble in ensembles:
        mass = curves.reliable_pion_mev(result := ensemble.result)
        if mass and (curve := curves.smoothed(result)) and (peak := summit(curve)):
            place, height = (
                Landmark(x.value, x.error) for x in (peak.mu_mev / curve.pion_mass, peak.height)
            )
            energy = fitted_peak(*_energy_ratio(result.best))
            found.append(Peaks(ensemble, mass, (place, height), energy, peak.resolved))
    return sorted(found, key=lambda it: -it.pion_mass_mev)


def fitted_peak(n: Ints, track: Track) -> tuple[Landmark, Landmark] | None:
    """The place and height of the first summit of positive points, or None if it is not resolved.

    The highest noisy point lies too high, so ln x and ln y are fitted by cubics in ln n.
    """
    if not (falls := np.flatnonzero(np.diff(track.y[0]) < 0)).size:
        return None
    centre = n[falls[0]]
    for _ in range(_RECENTRINGS):
        if np.sum(near := np.abs(np.log(n / centre)) <= np.log(_REACH)) <= _TERMS:
            return None
        fine = np.geomspace(n[near][0], n[near][-1], 101)
        fit = np.vander(np.log(fine), _TERMS) @ np.linalg.pinv(np.vander(np.log(n[near]), _TERMS))
        centre = fine[np.argmax(fit @ np.log(track.y[0, near]))]

    def through(values: Floats) -> Floats:
        return np.exp(np.log(np.maximum(values[..., near], 1e-3)) @ fit.T)

    x, y = through(track.x), through(track.y)
    sizes = (
        (through(track.x[0] + dx) - x[0], through(track.y[0] + dy) - y[0]) for dx, dy in track.sizes
    )
    found = Track(x, y, tuple(sizes)).peak()
    return found if np.isfinite(found[0].value) else None


def _energy_ratio(result: Result) -> tuple[Ints, Track]:
    """The n and the points of eps / eps_SB against mu_I / m_pi; one lattice's are corrected."""
    name, tree = "energy_over_sb", None if isinstance(result, Continuum) else result.tree_level
    mu, ratio = (tree.corrected[it] if tree else result[it] for it in ("mu", name))
    of_mu, of_ratio = curves.systematics(result, "mu"), curves.systematics(result, name)
    kept, mass = curves.drawable(result, name) & (ratio.value > 0), result.pion_mass
    sizes = tuple(
        (of_mu.get(source, 0 * size)[kept] / mass.value, size[kept])
        for source, size in of_ratio.items()
        if not (tree and source == "cutoff")
    )
    return result.n[kept], Track((mu / mass)[kept].stacked, ratio[kept].stacked, sizes)


def densest_sound(curve: SmoothCurve) -> tuple[Floats, Estimate]:
    """The ends in MeV of a curve's last doubling of the density, and the mean of c_s^2 over it.

    That mean is the slope of ln mu_I against ln rho_I, which no single point decides.
    """
    density = curve.at(mu := grid(curve))["density"].value
    ends = np.array([np.interp(density[-1] / 2, density, mu), mu[-1]])
    first, last = curve.at(ends)["density"]
    return ends, np.log(ends[1] / ends[0]) / np.log(last / first)


def against_a_third(cs2: Estimate) -> str:
    """Where a value stands: "above 1/3", "below 1/3" or "consistent with 1/3"."""
    if abs(excess := cs2.value - 1 / 3) <= SIGMAS * cs2.error:
        return "consistent with 1/3"
    return "above 1/3" if excess > 0 else "below 1/3"


def share_of_the_gap(limit: Continuum) -> Floats:
    """The coarsest lattice's tree-level correction over its distance from the limit.

    It is [primary, 1 + sample, n], and NaN where that distance cannot be told from zero.
    """
    raw = limit.uncorrected[0]
    gap = limit.fit.intercept - raw
    resolved = np.abs(gap[:, :1]) > SIGMAS * gap[:, 1:].std(axis=1, keepdims=True)
    return (limit.points[0] - raw) / np.where(resolved & (gap != 0), gap, np.nan)
