"""`manypions.plot`: any quantity of one result or several, in the reader's own style."""

import re
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cbook import is_math_text
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.mathtext import MathTextParser
from matplotlib.text import Text

from manypions.analysis.curve import NAMES, SmoothCurve
from manypions.analysis.ranges import ranges
from manypions.analysis.result import Result, checked_results
from manypions.analysis.scale import Scale
from manypions.analysis.window import Analysis
from manypions.arrays import Floats
from manypions.book.figures import fonts, marks
from manypions.book.text import as_matplotlib, literal
from manypions.errors import InputError
from manypions.statistics.estimate import Estimate
from manypions.thermodynamics.envelope import envelope
from manypions.thermodynamics.eos import QUANTITIES

MOST_ERROR_BARS = 3  # more points than this make a band
_POINTS = 200  # of a smooth curve
_IN_MEV = Scale(volume=1.0, unit_mev=1.0)
_HEADINGS = {_IN_MEV.physical(name)[0]: name for name, it in QUANTITIES.items() if it.power}

Plotted = Result | SmoothCurve
Units = Literal["physical", "mass", "lattice"]


def plot(
    results: Plotted | Iterable[Plotted],
    quantity: str = "cs2",
    ax: Axes | None = None,
    *,
    x: str | None = None,
    against: str = "mu",
    label: str | Iterable[str] | None = None,
    **style: Any,
) -> Axes:
    """Draw a quantity with its error of one standard deviation, and return the Axes.

    A result's band is statistical. Where it is not physics, by its `physical` mask, its line goes
    on faintly with no band, and the view ends where it is no longer `usable`. A smooth curve's band
    holds all its errors, and any chiral start is dashed. Whatever else on the Axes has a label
    joins the legend, even if it is drawn later.

    Args:
        results: Any result or smooth curve, or several.
        quantity: Any quantity of eos.csv.
        ax: Where to draw; by default a new figure of pyplot's.
        x: The horizontal axis: another quantity, or "n". By default it is "mu", or for "mu" itself
            "density". Units are powers of the pion mass, or of the spacing if a result has no
            pion. A name with a unit, such as "mu_mev" or "density_per_fm3", puts both axes in MeV
            and fm.
        against: An older name for `x`.
        label: The legend's entry, or one for each result; by default the result's name.
        **style: Properties of the line, such as `color` or `linestyle`.

    Raises:
        InputError: For a bad argument, before anything is drawn.
    """
    several = list(results) if isinstance(results, Iterable) else [results]
    if not several:
        raise InputError("plot was given no result")
    checked_results([it for it in several if not isinstance(it, SmoothCurve)], "plot")
    axes = (against if x is None else x, quantity)
    for name in axes:
        if not isinstance(name, str) or name not in ("n", *QUANTITIES, *_HEADINGS):
            choices = ", ".join(("n", *QUANTITIES, *_HEADINGS))
            raise InputError(f"there is no quantity {name!r:.60}; choose from {choices}")
    units = _units(several, physical=any(name in _HEADINGS for name in axes))
    across, quantity = (_HEADINGS.get(name, name) for name in axes)
    across = "density" if quantity == across == "mu" else across
    if {across, quantity} - {*NAMES} and any(isinstance(it, SmoothCurve) for it in several):
        raise InputError("a smooth curve has no box, so no n or energy; take their densities")
    labels = _names(several) if label is None else _checked_labels(label, len(several))
    try:
        Line2D([], [], **style)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(f"plot cannot draw a line in that style: {error}") from None
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots()[1]
    elif not isinstance(ax, Axes) or ax.name == "3d":
        raise InputError(f"ax should be one Axes in two dimensions, not {type(ax).__name__}")
    for it, entry in zip(several, labels, strict=True):
        if isinstance(it, SmoothCurve):
            _draw_curve(ax, it, across, quantity, units, entry, style)
        else:
            _draw(ax, it, across, quantity, units, entry, style)
    ax.set(xlabel=_axis_label(across, units), ylabel=_axis_label(quantity, units))
    if ax.get_legend_handles_labels()[0]:
        _GrowingLegend(ax)
    return ax


class _GrowingLegend(Legend):
    """The legend of an Axes, which makes way for a new one once the Axes has other labels."""

    def __init__(self, ax: Axes) -> None:
        handles, self._labels = ax.get_legend_handles_labels()
        super().__init__(ax, handles, self._labels)
        self._ax, ax.legend_ = ax, self
        for text in self.texts:
            fonts.cover(text)

    def _current(self) -> Legend:
        if self._ax.legend_ is self and self._ax.get_legend_handles_labels()[1] != self._labels:
            newer = _GrowingLegend(self._ax)
            newer.set_visible(self.get_visible())
            return newer
        return self

    def draw(self, renderer: RendererBase) -> None:
        Legend.draw(self._current(), renderer)

    def get_texts(self) -> list[Text]:
        return Legend.get_texts(self._current())

    def remove(self) -> None:
        self._ax.legend_ = None


def _units(several: list[Any], physical: bool) -> Units:
    if physical:
        if bare := [it.name for it in several if isinstance(it, Result) and not it.unit_mev]:
            raise InputError(f"{bare[0]} has no spacing_fm, so it cannot be drawn in MeV and fm")
        return "physical"
    if all(it.pion_mass.value > 0 for it in several):
        return "mass"
    if not all(isinstance(it, Result) and it.scale.shape for it in several):
        raise InputError("a continuum limit or a curve shares no unit with a result with no pion")
    return "lattice"


def _draw_curve(
    ax: Axes, curve: SmoothCurve, across: str, quantity: str, units: Units, label: str, style: Any
) -> None:
    def columns(mu: Floats) -> list[Estimate]:
        found = curve.at(mu)
        return [found[name] / _unit_of(curve, name, units) for name in (across, quantity)]

    x, y = columns(np.linspace(*curve.lattice_range_mev, _POINTS))
    colour = marks.line(ax, x.value, y.value, label, **style).get_color()
    parts = [(x, y)]
    if curve.chiral:
        x, y = columns(np.linspace(curve.mu_range_mev[0], curve.lattice_range_mev[0], _POINTS)[1:])
        dashed = {"color": colour, "linestyle": "--"}
        marks.line(ax, x.value, y.value, f"_{label}, chiral start", **dashed)
        parts.append((x, y))
    for x, y in parts:
        edges = x.value, y.value - y.error, y.value + y.error
        if across != "mu":  # at a given mu_I both axes are uncertain, and they move together
            miss = (y - np.gradient(y.value, x.value) * x).error
            edges = x.value, y.value - miss, y.value + miss
        marks.band(ax, *edges, f"_{label}", color=colour, alpha=0.25, linewidth=0)


def _unit_of(curve: SmoothCurve, name: str, units: Units) -> float:
    """The unit of an axis, in the MeV and fm in which a curve gives that quantity."""
    if units == "physical":
        return 1.0
    return _IN_MEV.physical(name)[1] * curve.pion_mass_mev ** QUANTITIES[name].power


def _draw(
    ax: Axes, result: Result, against: str, quantity: str, units: Units, label: str, style: Any
) -> None:
    (x, x_error), (y, y_error) = (_column(result, name, units) for name in (against, quantity))
    defined = np.isfinite(x) & np.isfinite(y)
    physics = defined & (result.usable if quantity == "n" else result.physical(quantity))
    line = marks.line(ax, x, np.where(physics, y, np.nan), label, **style)
    colour = line.get_color()
    if physics.sum() > MOST_ERROR_BARS:
        for run in (slice(first - 1, last) for first, last in ranges(physics)):
            band = envelope(x[run], y[run], x_error[run], y_error[run])
            marks.band(ax, *band, f"_{label}", color=colour, alpha=0.25, linewidth=0)
    elif physics.any():
        errors = y_error[physics], x_error[physics]
        marks.points(ax, x[physics], y[physics], f"_{label}", *errors, color=colour)
    rest = defined & ~physics
    joined = rest | np.append(rest[1:], False) | np.append(False, rest[:-1])
    marker = "." if defined.sum() < 2 else ""
    faint = {"color": colour, "linestyle": ":", "alpha": 0.6, "marker": marker}
    view = ax.dataLim.frozen()
    marks.line(ax, x, np.where(joined, y, np.nan), f"_{label}, not physics", **faint)
    if (scale := defined & result.usable).sum() > 2:  # or artefacts would set it
        ax.dataLim.set(view)
        ax.update_datalim(np.column_stack([x[scale], y[scale]]))


def _column(result: Result, name: str, units: Units) -> tuple[Floats, Floats]:
    """A quantity [n] in the units of its axis, and its error."""
    if name == "n":
        return result.n.astype(float), np.zeros(len(result.n))
    x: Estimate = result[name]
    if units == "physical":
        x = x * result.scale.physical(name)[1]
    elif units == "mass":
        with np.errstate(divide="ignore", invalid="ignore"):
            x = x / result.pion_mass ** QUANTITIES[name].power
    return x.value, np.nan_to_num(x.error)


def _axis_label(name: str, units: Units) -> str:
    if name == "n":
        return "$n$"
    symbol, power = QUANTITIES[name].symbol, QUANTITIES[name].power
    if not power:
        return f"${symbol}$"
    if units == "physical":
        unit = re.sub(r"\^(\d+)", r"$^{\1}$", _IN_MEV.physical(name)[2])
        return f"${symbol}$ [{unit}]"
    raised = "" if power == 1 else f"^{power}"
    return rf"${symbol}/m_\pi{raised}$" if units == "mass" else f"$a{raised} {symbol}$"


def _checked_labels(label: Any, count: int) -> list[str]:
    """A user's labels, if there is one for each result and Matplotlib can set them."""
    labels = list(label) if isinstance(label, Iterable) and not isinstance(label, str) else [label]
    if len(labels) != count:
        raise InputError(f"there are {count} results and {len(labels)} labels")
    for text in labels:
        if not isinstance(text, str):
            raise InputError(f"a label should be text, not {text!r:.60}")
        if is_math_text(text) and rcParams["text.parse_math"] and not rcParams["text.usetex"]:
            try:
                MathTextParser("path").parse(text)
            except ValueError:
                raise InputError(
                    f"Matplotlib cannot set the mathematics in the label {text!r}"
                ) from None
    return labels


def _names(results: list[Any]) -> list[str]:
    """The results' names, and how each was analysed where they repeat."""
    names = [as_matplotlib(literal(result.name)) for result in results]
    labels = []
    for position, (name, result) in enumerate(zip(names, results, strict=True), 1):
        how = "smooth" if isinstance(result, SmoothCurve) else result.method
        if isinstance(result, Analysis):
            how = f"t = {result.window.first}–{result.window.last}"
        label = name if names.count(name) == 1 else f"{name}, {how}"
        labels.append(f"{label} ({position})" if label in labels else label)
    # Matplotlib leaves a label that starts with _ out of the legend.
    return [f"\u2060{label}" if label.startswith("_") else label for label in labels]
