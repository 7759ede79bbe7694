"""A whole equation of state from its speed of sound, consistent by construction.

At zero temperature d ln mu = c_s^2 d ln rho and dP = rho dmu. So c_s^2 against ln rho, with mu and
P at one density, fixes everything else. Any unit of energy will do.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from manypions.arrays import Bools, Floats
from manypions.thermodynamics.theory import Curve

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True, eq=False)
class SoundProfile:
    """Several equations of state, one to a row, in which c_s^2 > 0 is piecewise linear in ln rho.

    Past the last density c_s^2 stays as it is.
    """

    density: Floats  # [node], evenly spaced in its logarithm
    cs2: Floats  # [row, node]
    first_mu: Floats  # [row]
    first_pressure: Floats  # [row]

    @cached_property
    def mu(self) -> Floats:
        """The chemical potential [row, node]."""
        rises = self._step * (self.cs2[:, 1:] + self.cs2[:, :-1]) / 2
        return self.first_mu[:, None] * np.exp(_running_sum(rises))

    @cached_property
    def pressure(self) -> Floats:
        """The pressure [row, node]."""
        gains = _gain(self.mu * self.density, self.cs2, self._slope, self._step)
        return self.first_pressure[:, None] + _running_sum(gains[:, :-1])

    def at(self, mu: Floats, colours: int = 3) -> Curve:
        """Each row at the chemical potentials `mu` [point], as a curve [row, point]."""
        node = np.maximum([np.searchsorted(row, mu, "right") - 1 for row in self.mu], 0)
        start, pressure, cs2, slope = (
            np.take_along_axis(x, node, axis=1)
            for x in (self.mu, self.pressure, self.cs2, self._slope)
        )
        rise = np.log(mu / start)  # = cs2 dx + slope dx^2 / 2, with x = ln rho
        slope = np.where(rise < 0, 0, slope)
        there = np.sqrt(cs2**2 + 2 * slope * rise)
        dx = 2 * rise / (cs2 + there)
        density = self.density[node] * np.exp(dx)
        pressure = pressure + _gain(start * self.density[node], cs2, slope, dx)
        mu = np.broadcast_to(mu, density.shape)
        return Curve(mu, pressure, density, density / (mu * there), colours)

    @property
    def _step(self) -> float:
        return float(np.log(self.density[1] / self.density[0]))

    @cached_property
    def _slope(self) -> Floats:
        return np.diff(self.cs2, append=self.cs2[:, -1:]) / self._step


def _gain(enthalpy: Floats, cs2: Floats, slope: Floats, dx: Floats | float) -> Floats:
    """The integral of dP = mu rho c_s^2 dx over a step dx from a node with this mu rho."""
    total = np.zeros_like(cs2)
    for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
        x = node * dx
        total += weight * (cs2 + slope * x) * np.exp(x * (1 + cs2 + slope * x / 2))
    return enthalpy * dx * total


def _running_sum(steps: Floats) -> Floats:
    return np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))


def chiral_start(mu: Floats, pion_mass: Floats, join: Curve) -> Curve:
    """The way [row, point] from the vacuum up to a state `join` [row, 1], at `mu` [point].

    With c = m^2 / mu^2 and l = ln(mu / mu_join), it is P = A mu^2 (1 - c)^2 exp(k l + b l^2 / 2).
    Without the last factor, and so near threshold, that is leading-order chiral perturbation
    theory. A, k and the bend b make P, rho and c_s^2 continuous. A row that would be unstable or
    acausal takes k = 0 and moves its threshold instead, and then if need be does without the bend.
    """
    steepness = join.mu * join.density / join.pressure
    with np.errstate(divide="ignore", invalid="ignore"):
        c_join = (pion_mass[:, None] / join.mu) ** 2
        k = steepness + 2 - 4 / (1 - c_join)
        fits = (c_join < 1) & _causal(c_join, k, 0)
        c_join, k = np.where(fits, c_join, 1 - 4 / (steepness + 2)), np.where(fits, k, 0)
        bend = steepness * (1 / join.cs2 - _shape(c_join, c_join, k, 0)[2])
        bend = np.where(_causal(c_join, k, bend), bend, 0)
        c = c_join * (join.mu / mu) ** 2
        ratio, steepness, softness = (np.where(c < 1, x, 0) for x in _shape(c, c_join, k, bend))
    pressure = join.pressure * ratio
    density = pressure * steepness / mu
    return Curve(np.broadcast_to(mu, c.shape), pressure, density, density * softness / mu)


def _shape(c: Floats, c_join: Floats, k: Floats, bend: Floats | float) -> tuple[Floats, ...]:
    """P over its value at the join, d ln P / d ln mu, and 1 / c_s^2, for `chiral_start`."""
    log_mu = np.log(c_join / c) / 2  # from the join
    ratio = ((1 - c) / (1 - c_join)) ** 2 * np.exp((2 + k) * log_mu + bend * log_mu**2 / 2)
    steepness = k - 2 + 4 / (1 - c) + bend * log_mu
    return ratio, steepness, steepness - 1 + (bend - 8 * c / (1 - c) ** 2) / steepness


def _causal(c_join: Floats, k: Floats, bend: Floats | float) -> Bools:
    """The rows [row, 1] in which 0 < c_s^2 <= 1 all the way."""
    _, steepness, softness = _shape(c_join ** np.linspace(0.01, 1, 100), c_join, k, bend)
    return np.asarray(((steepness > 0) & (softness >= 1)).all(axis=1, keepdims=True))
