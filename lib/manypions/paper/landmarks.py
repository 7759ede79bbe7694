"""Peaks and crossings of a measured curve, located again on every bootstrap sample."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from manypions.arrays import Floats
from manypions.formatting import measured

SIGMAS = 2.0


@dataclass(frozen=True)
class Landmark:
    """A feature of the central curve, NaN if it has none, and how well it is known."""

    value: float
    error: float  # half the central 68% of the samples that have the feature
    share: float = 1.0  # of the samples that have it
    systematic: float = 0.0

    @classmethod
    def of(cls, values: Floats) -> "Landmark":
        """The landmark of values [1 + sample], which are NaN where a curve lacks the feature."""
        samples = values[1:] if len(values) > 1 else values
        found = samples[np.isfinite(samples)]
        if not len(found):
            return cls(float(values[0]), np.nan, 0.0)
        low, high = np.percentile(found, [15.87, 84.13])
        return cls(float(values[0]), float(high - low) / 2, len(found) / len(samples))

    @property
    def total(self) -> float:
        """The statistical and systematic errors in quadrature."""
        return float(np.hypot(self.error, self.systematic))

    def __str__(self) -> str:
        return measured(self.value, self.total)


@dataclass(frozen=True)
class Track:
    """y against x, as [1 + sample, point]: the central curve first, points in order of n."""

    x: Floats
    y: Floats
    sizes: tuple[tuple[Floats, Floats], ...] = ()  # of each systematic, in x and in y [point]
    sequel = None  # kept for scripts that ask; version 0.1 put later points here

    @property
    def error(self) -> Floats:
        """The standard deviation of y over the samples; zero for an exact curve."""
        return np.std(self.y[1:], axis=0, ddof=1) if len(self.y) > 2 else np.zeros_like(self.y[0])

    @property
    def systematic(self) -> Floats:
        """The systematics of y in quadrature, [point]."""
        return np.sqrt(sum((size**2 for _, size in self.sizes), np.zeros_like(self.y[0])))

    def point(self, index: int) -> Landmark:
        """The y of one point, with both its errors."""
        return Landmark(self.y[0, index], self.error[index], 1.0, self.systematic[index])

    def peak(self) -> tuple[Landmark, Landmark]:
        """The place and height of the highest summit, if the curve falls clearly on both sides."""
        place = self._locate(lambda x, y: _at(x, _summit(y)))
        height = self._locate(lambda _, y: _at(y, np.rint(_summit(y))))
        if np.isfinite(place.value):
            top = int(np.rint(_summit(self.y[:1])[0]))
            feet = [self.y[0, :top].argmin(), top + self.y[0, top:].argmin()]
            falls = Track(self.x[:, feet], self.y[:, [top]] - self.y[:, feet])
            if falls.excess(0).min() < SIGMAS:
                return replace(place, value=np.nan), replace(height, value=np.nan)
        return place, height

    def crossing(self, level: float, *, rising: bool, last: bool = False) -> Landmark:
        """The x at which y first passes `level` in that direction, or `last` passes it for good."""

        def find(x: Floats, y: Floats) -> Floats:
            height = (y - level) * (1 if rising else -1)
            passes = (height[:, :-1] <= 0) & (height[:, 1:] > 0)
            places = np.full(len(height), np.nan)
            for row in np.flatnonzero(passes.any(axis=1) & (height[:, -1] > 0 if last else True)):
                i = np.flatnonzero(passes[row])[-1 if last else 0]
                places[row] = np.interp(0.0, height[row, i : i + 2], x[row, i : i + 2])
            return places

        return self._locate(find)

    def excess(self, level: float, *, above: bool = True) -> Floats:
        """By how many total errors each point of the central curve is beyond `level`."""
        distance = (self.y[0] - level) * (1 if above else -1)
        with np.errstate(divide="ignore", invalid="ignore"):
            pulls = distance / np.hypot(self.error, self.systematic)
        return np.where(np.isnan(pulls), 0.0, pulls)

    def threshold(self, confidence: float = 0.95) -> float:
        """The largest excess, anywhere along the curve, that noise alone reaches so rarely.

        Looking at hundreds of correlated points gives noise many chances, so a fixed number of
        standard deviations would be too lax.
        """
        if len(self.y) <= 2:
            return 0.0
        with np.errstate(divide="ignore", invalid="ignore"):
            pulls = np.abs(self.y[1:] - self.y[1:].mean(axis=0)) / self.error
        return float(np.quantile(np.where(np.isfinite(pulls), pulls, 0).max(axis=1), confidence))

    def significance(self) -> float:
        """The total errors that count as an excess, allowing for looking at every point."""
        return max(SIGMAS, self.threshold())

    def _locate(self, find: Callable[[Floats, Floats], Floats]) -> Landmark:
        """A systematic has a size but no sign, so the curve is moved each way, in x and in y."""
        landmark = Landmark.of(find(self.x, self.y))
        across, up = np.array([[1, 1, -1, -1], [1, -1, 1, -1]])[..., None]
        moved = [find(self.x[0] + across * dx, self.y[0] + up * dy) for dx, dy in self.sizes]
        shifts = [np.nan_to_num(np.abs(values - landmark.value)).max() for values in moved]
        return replace(landmark, systematic=float(np.linalg.norm(shifts)))


def _summit(y: Floats) -> Floats:
    """For each row, the index of its highest local maximum, refined by a parabola; or NaN."""
    rise, fall = y[:, 1:-1] - y[:, :-2], y[:, 1:-1] - y[:, 2:]
    summits = (rise > 0) & (fall >= 0)
    places = np.full(len(y), np.nan)
    if (rows := np.flatnonzero(summits.any(axis=1))).size:
        top = np.where(summits, y[:, 1:-1], -np.inf)[rows].argmax(axis=1)
        rise, fall = rise[rows, top], fall[rows, top]
        places[rows] = 1 + top + 0.499 * (rise - fall) / (rise + fall)  # rounds back to the summit
    return places


def _at(values: Floats, places: Floats) -> Floats:
    """Each row at its own fractional index."""
    indices = np.arange(values.shape[1])
    return np.array([np.interp(i, indices, row) for i, row in zip(places, values, strict=True)])
