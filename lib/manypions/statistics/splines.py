"""A smooth slope dE/dn through noisy values E_n, by a spline in ln n whose roughness is penalised.

The method is Eilers and Marx's P-spline. The fit is linear in the values, and its stiffness follows
from the size of their noise, so one matrix serves the central values and every sample.
"""

from dataclasses import dataclass, replace
from math import ceil

import numpy as np
from scipy.interpolate import BSpline
from scipy.ndimage import uniform_filter1d

from manypions.arrays import Floats, Ints
from manypions.statistics.estimate import Estimate, spread

FIRST = 2  # the steps up to this n are too far apart in ln n to be on a smooth curve
_BIN, _KNOT = 0.04, 0.2  # widths in ln n
_DEGREE = 5
_NEIGHBOURS = 7  # bins that share an estimate of their noise
_LEAST_NOISE = 1e-5


@dataclass(frozen=True, eq=False)
class SlopeFit:
    """dE/dn = n^(p - 1) f(ln n), where f is a spline and p the power at which E_n grows.

    The fit minimises chi^2 + integral (f^(order) / roughness)^2 d(ln n), where f is of order one.
    """

    edges: Ints  # the n between which the steps of E_n are binned
    power: float
    knots: Floats
    design: Floats  # [bin, coefficient]: a bin's rise of E_n over its noise
    noise: Floats  # [bin]
    order: int
    roughness: float

    def loosened(self, factor: float) -> "SlopeFit":
        """The same fit, allowed so many times the roughness."""
        return replace(self, roughness=factor * self.roughness)

    def __call__(self, values: Floats, n: Floats) -> tuple[Floats, Floats]:
        """dE/dn and its derivative in ln n, each [..., n], for E [..., m] at m = 1, 2, ..."""
        count, width = self.design.shape[1], self.knots[1] - self.knots[0]
        penalty = np.diff(np.eye(count), self.order, axis=0) * width ** (0.5 - self.order)
        solution = np.linalg.pinv(np.vstack([self.design, penalty / self.roughness]), rcond=1e-14)
        rises = np.diff(values[..., self.edges - 1]) / self.noise
        coefficients = rises @ solution[:, : len(self.noise)].T
        basis, x = BSpline(self.knots, np.eye(count), _DEGREE), np.log(n)
        f, rising = (coefficients @ basis(x, derivative).T for derivative in (0, 1))
        scale = n ** (self.power - 1)
        return scale * f, scale * (rising + (self.power - 1) * f)


def fit_slope(values: Estimate, order: int, roughness: float) -> SlopeFit:
    """The fit that suits these E_n [n], for n = 1..N with N >= 10, and their noise."""
    last = len(values)
    span = np.log(last / FIRST)
    edges = np.unique(np.geomspace(FIRST, last, ceil(span / _BIN) + 1).round().astype(np.int64))
    size = np.hypot(values.value, values.error)[edges - 1] + np.finfo(float).tiny ** 0.25
    power = np.polyfit(np.log(edges), np.log(size), 1)[0]
    power = float(np.clip(power, 0.5, 2))
    unit = power * np.exp(np.mean(np.log(size) - power * np.log(edges)))

    pieces = ceil(span / _KNOT)
    knots = np.log(FIRST) + span / pieces * np.arange(-_DEGREE, pieces + _DEGREE + 1)
    nodes, weights = np.polynomial.legendre.leggauss(3)
    middles, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    n = middles[:, None] + halves[:, None] * nodes
    basis = BSpline(knots, np.eye(pieces + _DEGREE), _DEGREE)(np.log(n))
    design = np.einsum("bq,bqc->bc", halves[:, None] * weights * n ** (power - 1), basis)

    typical = unit * design.sum(axis=1)  # the rise of the power law
    ratios = np.diff(values.stacked[:, edges - 1]) / typical
    noise = typical * _scatter(np.log(middles), ratios)
    return SlopeFit(edges, power, knots, design / noise[:, None], noise, order, roughness * unit)


def _scatter(x: Floats, y: Floats) -> Floats:
    """How far [bin] the points y [1 + sample, bin] scatter round a smooth curve in x [bin].

    Noise that neighbours share is smooth, and no fit can remove it, so only fourth differences
    count. They are taken from the samples, or from the values where those are rougher.
    """
    differences = np.eye(len(x))
    for k in range(1, 5):
        differences = np.diff(differences, axis=0) / (x[k:] - x[:-k])[:, None]
    rough = y @ (differences / np.linalg.norm(differences, axis=1, keepdims=True)).T
    squares = uniform_filter1d([spread(rough[1:]) ** 2, rough[0] ** 2], _NEIGHBOURS).max(axis=0)
    return np.sqrt(np.pad(np.maximum(squares, _LEAST_NOISE**2), 2, mode="edge"))
