"""How deep the slabs are and how well they are solved, for a wanted accuracy of the decay rates."""

from dataclasses import dataclass, replace
from math import ceil, inf, prod

import numpy as np

from manypions.arrays import Floats, Ints
from manypions.lattice.kernels.codegen import LANES
from manypions.lattice.parameters import GroundStates, Quarks
from manypions.shapes import Shape

MOST_STEP = 2  # timeslices
TOLERANCE = 1e-3  # the relative error of a rate, unless another is asked for
EXACT = 1e-10  # the same on unit links, where no statistical error hides it
BURN_IN = 20  # in units of 1/m_pi
SHORTEST_MARGIN, LONGEST_MARGIN, SHORTEST_BURN_IN = 8, 128, 32  # timeslices, if isotropic

_TIGHTEST_SINGLE = 1e-4  # a smaller tolerance needs double precision
_WALL = 6.0  # the wall moves the slowest rate by up to this, times exp(-m_pi margin)
_DEEPEST = 2  # the first slab may deepen to so many times its usual depth
_RECEDED = 3  # the residual of its first mode is then so many times smaller
_FEWEST_UNPACKED = 2  # timeslices, if isotropic
_PACKED_NOISE = 1e-4  # about the residual that packing all the others leaves on the front
_SLOWEST, _FASTEST = 0.05, 8.0  # the rules take the rates to lie between these
_MOST_SINKING = 4  # ln of how far the last mode may fall behind the first between two steps


@dataclass(frozen=True)
class Rules:
    """The settings with which modes are followed."""

    pion: float  # the slowest rate, for which they were chosen
    burn_in: int  # timeslices in which the modes forget their start
    step: int  # timeslices from one orthonormalisation to the next
    margins: Ints  # for each sixteen modes: timeslices from the slab's front to its wall
    unpacked: Ints  # for the same: timeslices from the front on that may not be packed
    reach: float  # the first slab deepens while the `Slab.reach` of its first mode is larger
    residuals: Floats  # for each mode: the residual on the front, over its size, that is allowed

    def adapted(self, depth: int, reach: float) -> "Rules":
        """The rules for the next timeslice, given the first slab's present `depth` and `reach`.

        Across a stretch where it hardly decays, the first mode feels the wall and the residuals
        from further off. So the wall recedes, and its residual has to be smaller.
        """
        if self.reach == inf:
            return self
        margins, residuals, usual = self.margins.copy(), self.residuals.copy(), self.margins[0] + 1
        depth = min(max(depth + (2 if reach > self.reach else -1), usual), _DEEPEST * usual)
        margins[0] = depth - 1
        residuals[0] /= _RECEDED if depth > usual else 1
        return replace(self, margins=margins, residuals=residuals)


def precision(tolerance: float) -> type:
    """The floating-point type in which a slab can reach this tolerance."""
    return np.float64 if tolerance < _TIGHTEST_SINGLE else np.float32


def first_rules(count: int, quarks: Quarks, asked: GroundStates, tolerance: float) -> Rules:
    """The rules for `count` modes, before any of their rates has been seen."""
    unknown = choose_rules(np.full(count, _FASTEST), quarks, asked, tolerance)
    return replace(unknown, step=1, reach=inf, residuals=unknown.residuals / _FASTEST)


def choose_rules(rates: Floats, quarks: Quarks, asked: GroundStates, tolerance: float) -> Rules:
    """The rules that keep each of the `rates` [k] within a fraction `tolerance` of its true value.

    A residual acts as a source. The slab's residual is divided by the diagonal of the Dirac
    operator, so one of relative size rho changes a mode's amplitude by up to rho times that
    diagonal, and its rate by twice as much. Slow modes therefore need smaller residuals. The
    slowest also feel the residuals further into the slab, which triples their error.
    """
    stretch = max(1 / quarks.spatial_hop, 1)  # timeslices to a spatial step
    rates = np.clip(np.maximum.accumulate(rates), _SLOWEST / stretch, _FASTEST)
    pion = float(rates[0])
    # The first mode of each slab reaches the wall at its own rate, and comes back at the slowest.
    first = rates[::LANES]
    strength = 1 + (_WALL - 1) * (pion / first) ** 2  # a fast mode overlaps less with the slowest
    lengths = 2 * np.log(strength / (tolerance * first)) / (pion + first)
    lengths = np.clip(np.ceil(lengths), 1, ceil(LONGEST_MARGIN * stretch))
    lengths[0] = max(lengths[0], ceil(SHORTEST_MARGIN * stretch))
    margins = np.minimum.accumulate(lengths.astype(np.int64))
    if asked.margin:
        margins[:] = asked.margin
    further = 1 + 2 * (pion / rates) ** 2
    rounding = min(20 * np.finfo(precision(tolerance)).eps, tolerance)
    residuals = np.maximum(tolerance * rates / (2 * quarks.diagonal * further), rounding)
    # The rounding of a packed timeslice must fall below the residual on its way to the front.
    excess = np.maximum(_PACKED_NOISE / residuals[::LANES], 1)
    unpacked = _FEWEST_UNPACKED * stretch + 2 * np.log(excess) / (pion + first)
    unpacked[0] = _DEEPEST * (margins[0] + 1)  # all, since a near-zero mode would magnify it
    return Rules(
        pion=pion,
        burn_in=ceil(max(BURN_IN / max(pion, 2 * _SLOWEST / stretch), SHORTEST_BURN_IN * stretch)),
        step=MOST_STEP if (rates[-1] - pion) * MOST_STEP <= _MOST_SINKING else 1,
        margins=margins,
        unpacked=np.ceil(unpacked).astype(np.int64),
        reach=inf if asked.margin else tolerance * pion / 4,
        residuals=residuals,
    )


def expected_rates(shape: Shape, colours: int, quarks: Quarks, count: int, pion: float) -> Floats:
    """A guess [k] at the rates: a Fermi sea of free quarks that have half the `pion` mass."""
    momentum = np.cbrt(3 * np.pi**2 * np.arange(count) / (colours * prod(shape[:3])))
    return np.hypot(pion, 2 * np.arcsinh(quarks.spatial_hop * momentum))
