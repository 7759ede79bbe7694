"""How much work the solvers have to do, on any machine. `lattice.trial` says how long it takes.

Both solvers slow down as the quark mass falls. The constants here are fitted to quenched clover
quarks with a m_pi from about 0.25 to 1, so a lighter pion is an extrapolation.
"""

from math import expm1, log10
from typing import NamedTuple

import numpy as np

from manypions.arrays import Floats
from manypions.lattice.burn_in import BurnIn
from manypions.lattice.kernels.codegen import LANES
from manypions.lattice.parameters import Quarks

LIGHTEST_FITTED = 0.25  # a m_pi

_PION_PER_QUARK = 17.6  # m_pi^2 / m in 1/fm, with m the bare mass above the critical one
_UNSMEARED = 1.7  # that is so much larger without stout links
_DAMPING = 2.6  # a sweep of a slab multiplies its error by about exp(-this times m)
_LOOSE_SHARE = 0.7  # of the sweeps that this implies are needed in the loose part of the burn-in
_FIRST_RULES = 4  # timeslices, after which the rules have seen the rates
_FACTORISING = 1.5  # the overlaps of the modes cost as much as orthonormalising so many timeslices


class SlabWork(NamedTuple):
    """The work of following modes, for each site of a timeslice."""

    sweeps: Floats  # [slab]: of one timeslice, there and back
    products: float  # of one timeslice of a slab with a matrix of 16 x 16
    timeslices: int


def quark_mass(pion_mass: float, spacing_fm: float, quarks: Quarks) -> float:
    """The bare mass above the critical one, by m_pi^2 ~ m; or that of free quarks, if it is less.

    `spacing_fm` is in time, and is zero for free quarks.
    """
    free = expm1(pion_mass / 2)
    slope = _PION_PER_QUARK * spacing_fm * (1 if quarks.stout else _UNSMEARED)
    return min(pion_mass**2 / slope, free) if slope else free


def iterations(mass: float, tolerance: float, multigrid: bool) -> float:
    """Those of one solve for a propagator, at this `quark_mass`."""
    per_digit = 0.82 / mass**0.43 if multigrid else 1 + 1.3 / mass
    return per_digit * max(log10(1 / tolerance), 1)


def slab_work(
    burn_in: BurnIn, rates: Floats, mass: float, extent: int, diagonal: float
) -> SlabWork:
    """Lead a fresh `burn_in` through steady `rates` [k], and count the work under its rules.

    `extent` timeslices follow it. `mass` is the `quark_mass`, and `diagonal` that of the operator.
    """
    fastest = np.maximum.reduceat(rates, np.arange(0, len(rates), LANES))

    def one_timeslice() -> Floats:
        rules = burn_in.rules
        depths = rules.margins + 1
        # On its way to the front, a timeslice must gain the tolerance and all that its mode sinks.
        tolerance = np.minimum(2 * diagonal * rules.residuals[::LANES] / rates[::LANES], 1)
        gain = (fastest - rates[0]) * depths / 2 - np.log(tolerance)
        gain *= _LOOSE_SHARE if burn_in.is_loose else 1
        sweeps = depths * np.maximum(gain / (_DAMPING * mass * depths), 1)
        earlier = np.arange(1, len(depths) + 1)
        return np.append(sweeps, earlier @ (depths / rules.step + _FACTORISING))

    total = np.zeros(len(fastest) + 1)
    while burn_in.length is None or len(burn_in.history) < _FIRST_RULES:
        total += one_timeslice()
        burn_in.see(rates)
    timeslices = max(burn_in.length + extent, _FIRST_RULES)
    total += (timeslices - len(burn_in.history)) * one_timeslice()
    return SlabWork(total[:-1], float(total[-1]), timeslices)
