"""The scales that the theory curves take from a result: f_pi and the running coupling."""

import numpy as np

from manypions.analysis.result import Result
from manypions.arrays import Ints
from manypions.paper import curves
from manypions.paper.landmarks import SIGMAS, Landmark, Track
from manypions.statistics.estimate import Estimate
from manypions.thermodynamics import theory_bosons as bosons
from manypions.thermodynamics.theory import LAMBDA_MEV, Sea, chiral

FEW = 8  # pions


def is_cube(result: Result) -> bool:
    """Whether its box is a cube. That of a continuum limit is taken for one."""
    return result.scale.shape is None or len(set(result.scale.shape[:3])) == 1


def interaction_energies(result: Result) -> Estimate:
    """E_n - n E_1 for the first FEW n, sample by sample so that most of the noise cancels."""
    return result["energy"][:FEW] - result.n[:FEW] * result["energy"][0]


def scatters(result: Result) -> bool:
    """Whether there is a two-pion energy with an error."""
    if len(result.n) < 2 or not curves.has_pion(result) or not result.usable[0]:
        return False
    return bool(result["energy"].error[1] > 0)


def scattering_length(result: Result) -> Estimate:
    """a_0 from the energy of two pions. Only the series' first term holds in a box of any shape."""
    shift, mass = interaction_energies(result)[1], curves.unit(result)
    if is_cube(result):
        side = np.cbrt(result.volume)
        return shift.transform(lambda x: bosons.scattering_length(x, mass.stacked, side))
    return -shift * mass * result.volume / (4 * np.pi)


def scattering(result: Result) -> Landmark | None:
    """m_pi a_0, with an error that ignores outlying samples; None unless the result `scatters`."""
    if not scatters(result):
        return None
    return Landmark.of((scattering_length(result) * curves.unit(result)).stacked)


def boson_series(result: Result, n: Ints, order: int) -> Estimate:
    """E_n - n E_1 [n] from the series through 1 / L^order, with the result's scattering length."""
    mass, side = curves.unit(result).stacked[:, None], np.cbrt(result.volume)
    length = scattering_length(result)
    return length.transform(lambda a: bosons.energy_shift(n, a[:, None], mass, side, order))


def f_pi(result: Result) -> tuple[Landmark, str] | None:
    """f_pi / m_pi and where it comes from; None if neither a key nor two pions give it."""
    if result.options.f_pi_mev and (mev := curves.pion_mev(result)):
        return Landmark(result.options.f_pi_mev / mev, 0.0), "the key `f_pi_mev`"
    product = scattering(result) if result.colours == 3 else None
    if not (product and product.value < -SIGMAS * product.error):
        return None
    ratio = float(np.sqrt(bosons.chiral_scattering_length(1.0, 1.0) / product.value))
    return Landmark(ratio, ratio * product.error / (-2 * product.value)), "the two-pion energy"


def sea_flavours(result: Result) -> int:
    """The number of sea quarks in the theory curves, where the key `sea_flavours` always rules."""
    given = result.options.sea_flavours
    return result.matter.sea_flavours if given is None else given


def sea(result: Result) -> Sea | None:
    """The sea quarks and their Lambda; None if none is known for that number of flavours."""
    lambda_mev = result.options.lambda_mev or LAMBDA_MEV.get(sea_flavours(result))
    return Sea(sea_flavours(result), lambda_mev) if lambda_mev else None


def chiral_tracks() -> list[Track]:
    """The chiral energy ratio, c_s^2, gamma and Delta at leading order, against mu_I / m_pi."""
    curve = chiral(x := np.linspace(1.001, 4, 3000), 1.0, 1.0)
    columns = curve.energy_over_sb, curve.cs2, curve.polytropic_index, curve.trace_anomaly
    return [Track(x[None], y[None]) for y in columns]
