"""The points of a curve of the equation of state, in the units of a panel's axes."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from manypions.analysis.continuum import Continuum
from manypions.analysis.result import Result
from manypions.arrays import Floats
from manypions.paper import curves

# A ratio's standard deviation can be all due to one sample whose denominator is near zero. A drawn
# error is at most this many times the half-width of the middle 68% of the samples.
WIDEST_ERROR = 1.5


@dataclass(frozen=True)
class Plot:
    """A column of the equation of state against mu, the density or n."""

    quantity: str
    against: Literal["mu", "density", "n"] = "mu"

    def scaled(self, result: Result, y: Any, unit: Any) -> Any:
        """y [..., n] in the units of the vertical axis, given the `curves.unit` or its value."""
        return y / {"energy": unit * result.n, "mu": unit}.get(self.quantity, 1)

    def abscissa(self, result: Result, mu: Any, unit: Any) -> Any:
        """The place [n] of each point on the horizontal axis. Only that of mu fluctuates."""
        if self.against == "mu":
            return mu / unit
        return result.n / (1 if self.against == "n" else result.volume * float(unit) ** 3)


@dataclass(frozen=True, eq=False)
class Points:
    """A curve at the n that may be drawn. The first `physical` of them count as physics."""

    x: Floats
    y: Floats
    x_error: Floats
    y_error: Floats
    systematic: Floats  # [below and above, n]
    physical: int

    @property
    def band(self) -> list[Floats]:
        """x, y and their errors, over the points that count as physics."""
        return [a[: self.physical] for a in (self.x, self.y, self.x_error, self.y_error)]


def starts_in_bulk(result: Result) -> bool:
    """Whether to skip the first few pions, whose spike in a limit would hide every other curve."""
    return isinstance(result, Continuum) and len(result.n) > 2 * curves.BULK


def points(result: Result, plot: Plot) -> Points:
    """A result's curve. Free quarks are there to show their artefacts, so all of theirs counts."""
    kept, unit = curves.drawable(result, plot.quantity), curves.unit(result)
    if starts_in_bulk(result):
        kept &= result.n >= curves.BULK
    x = plot.abscissa(result, result["mu"], unit)[kept]
    y = plot.scaled(result, result[plot.quantity], unit)[kept]
    x_error, y_error = np.zeros(len(y)), y.error
    if plot.against == "mu":
        cap = WIDEST_ERROR * np.ptp(np.percentile(y.samples, [15.87, 84.13], axis=0), axis=0) / 2
        x, x_error, y_error = x.value, x.error, np.where(cap > 0, np.minimum(y_error, cap), y_error)
    if result.exact:
        return Points(x, y.value, x_error, y_error, np.zeros((2, len(y))), len(y))
    sizes = np.array([curves.systematic(result, plot.quantity, towards) for towards in (-1, 1)])
    count = int((curves.physical(result, plot.quantity) & kept).sum())
    return Points(
        x, y.value, x_error, y_error, plot.scaled(result, sizes, unit.value)[:, kept], count
    )
