"""What the chapter on the continuum limit, and the front page, read off the smooth curves."""

from dataclasses import dataclass

import numpy as np

from manypions.analysis.continuum import Continuum
from manypions.analysis.curve import Peak, SmoothCurve
from manypions.arrays import Floats, Ints
from manypions.errors import InputError
from manypions.notebook import Ensemble, Ensembles
from manypions.paper import curves
from manypions.paper.curves import BULK
from manypions.paper.landmarks import SIGMAS, Landmark
from manypions.statistics.estimate import Estimate


@dataclass(frozen=True)
class Peaks:
    """An ensemble's two peaks, each as its place in pion masses and its height."""

    ensemble: Ensemble
    pion_mass_mev: float
    cs2: tuple[Landmark, Landmark]  # of the smooth curve
    energy_over_sb: tuple[Landmark, Landmark] | None  # of the points, as it lies at few pions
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
            energy = curves.track(result, "energy_over_sb").peak()
            seen = energy if np.isfinite(energy[0].value) else None
            found.append(Peaks(ensemble, mass, (place, height), seen, peak.resolved))
    return sorted(found, key=lambda it: -it.pion_mass_mev)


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
    return (limit.points[0] - raw) / np.where(resolved, gap, np.nan)
