"""One panel of an equation-of-state figure: measured bands, their systematics, and theory."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from manypions.analysis.ranges import spaced
from manypions.analysis.result import Result
from manypions.arrays import Floats
from manypions.chapters.eos.points import Plot, Points, points
from manypions.chapters.theory import backdrop
from manypions.chapters.wording import MU, SYMBOLS
from manypions.notebook import Ensemble, layout, marks
from manypions.paper import curves, scales
from manypions.thermodynamics import theory
from manypions.thermodynamics.envelope import envelope

_MOST_POINTS = 800
_WHISKERS = 9
_FREE: dict[str, Any] = {"color": "0.35", "linewidth": 0.9, "linestyle": (0, (4, 1.5, 1, 1.5))}
# What a panel always shows, and beyond what a quantity is unphysical or the spike of a shell.
_LEAST = {"cs2": (0, 0.62), "polytropic_index": (0.8, 2.2), "energy_over_sb": (0, 1)}
_WIDEST = {"cs2": (-0.1, 1.5), "polytropic_index": (-0.3, 5), "trace_anomaly": (-0.8, 0.45)}


def axis_labels(plot: Plot, pion: bool) -> tuple[str, str]:
    """The labels of the two axes: in pion masses, or without a pion in lattice units."""
    names = SYMBOLS | {
        "n": "$n$",
        "mu": MU if pion else r"$a\mu_I$",
        "density": r"$\rho_I/m_\pi^3$" if pion else r"$a^3\rho_I$",
        "energy": r"$E_n/(n\,m_\pi)$" if pion else "$aE_n/n$",
    }
    return names[plot.against], names[plot.quantity]


def draw_panel(
    ax: Axes,
    shown: Sequence[tuple[Ensemble, Result, str]],
    plot: Plot,
    right: float | None = None,
) -> None:
    """Draw each result under its label, up to x = `right`. The first sets the theory's scales."""
    drawn = [points(result, plot) for _, result, _ in shown]
    left = min(curve.x.min() for curve in drawn)
    right = right or max(curve.x.max() for curve in drawn)
    heights = []
    for (ensemble, _, label), curve in zip(shown, drawn, strict=True):
        _draw_curve(ax, curve, label, ensemble, right)
        seen = curve.x <= right
        # One wild error must not set the scale.
        typical = np.minimum(curve.y_error, max(2 * np.median(curve.y_error), np.ptp(curve.y)))
        heights += [*(curve.y - typical)[seen], *(curve.y + typical)[seen]]
    margin = max(0.04 * (right - left), 0.01 * right)
    span = (left - margin, right + margin) if plot.against == "mu" else (left / 1.2, right * 1.2)
    _draw_theory(ax, shown[0][1], plot, span)
    _frame(ax, plot, curves.has_pion(shown[0][1]), span, heights)


def draw_free_gas(ax: Axes, result: Result, plot: Plot) -> None:
    """Draw what free quarks give on the result's lattice, if that is known and is not itself."""
    if result.tree_level and not result.exact:
        free, unit, kept = result.tree_level.free, curves.unit(result).value, result.usable
        x = plot.abscissa(result, free["mu"], unit)[kept]
        y = plot.scaled(result, free[plot.quantity], unit)[kept]
        _line(ax, x, y, "free lattice gas", **_FREE)


def _line(ax: Axes, x: Floats, y: Floats, label: str, **style: Any) -> None:
    """All of the first points, where curves bend most, and fewer of the later ones."""
    at = spaced(len(x), _MOST_POINTS) - 1
    marks.line(ax, x[at], y[at], label, **style)


def _draw_curve(ax: Axes, curve: Points, label: str, ensemble: Ensemble, right: float) -> None:
    look, (x, y, x_error, y_error) = ensemble.look, curve.band
    if 0 < len(x) < 4:
        marks.points(ax, x, y, label, y_error, x_error, **look.points)
    elif len(x):
        at = spaced(len(x), _MOST_POINTS) - 1
        plain = x[at], (y - y_error)[at], (y + y_error)[at]
        grid, low, high = envelope(x, y, x_error, y_error) if x_error.any() else plain
        marks.band(ax, grid, low, high, f"_{label}, error", **look.band | {"hatch": None})
        _line(ax, x, y, label, zorder=3, **look.line)
    if len(x) < len(curve.x):
        name, last = (f"_{label}, not physics", len(x) - 1) if len(x) else (label, 0)
        _line(ax, curve.x[last:], curve.y[last:], name, linewidth=0.6, alpha=0.6, **look.line)
    if curve.systematic.any():
        # Each ensemble has its own places, so that the whiskers do not hide one another.
        along = np.log(curve.x) if right > 10 * curve.x.min() else curve.x
        shares = (np.arange(_WHISKERS) + (0.3 + 0.38 * look.index) % 1) / _WHISKERS
        places = along.min() + shares * np.ptp(np.append(along[curve.x <= right], along.min()))
        at = np.unique(np.abs(along - places[:, None]).argmin(axis=1))
        bars: dict[str, Any] = {"marker": "", "color": look.colour, "linewidth": 0.6, "capsize": 2}
        name = f"_{label}, systematics"
        marks.points(ax, curve.x[at], curve.y[at], name, curve.systematic[:, at], **bars)


def _draw_theory(ax: Axes, result: Result, plot: Plot, span: tuple[float, float]) -> None:
    colours, mev, sea = result.colours, curves.pion_mev(result), scales.sea(result)
    if plot.against == "n":
        return
    if plot.against == "mu":
        backdrop.draw_ideal(ax, plot.quantity)
    else:
        density = np.geomspace(*span, 100)
        mu = theory.stefan_boltzmann_mu(density, colours)
        marks.line(ax, density, mu, "ideal gas", **backdrop.IDEAL)
    if not curves.has_pion(result) or colours != 3:
        return
    f_pi = scales.f_pi(result.best)
    backdrop.draw_chiral(ax, plot.quantity, f_pi[0].value if f_pi else None, plot.against)
    if plot.against == "mu":
        backdrop.mark_paper(ax, plot.quantity, span[1])
        if mev and sea:
            backdrop.draw_perturbative(ax, plot.quantity, np.linspace(*span, 200), mev, sea)


def _frame(
    ax: Axes, plot: Plot, pion: bool, span: tuple[float, float], heights: list[float]
) -> None:
    x_label, y_label = axis_labels(plot, pion)
    if plot.against == "n":
        layout.count_axis(ax, x_label, span[1])
    elif plot.against == "density" and span[1] < 100 * span[0]:  # or minor labels would collide
        layout.log_axis(ax, (1, 3))
    elif plot.against == "density":
        ax.set_xscale("log")
    if plot.against == "mu":
        heights = [*heights, *_LEAST.get(plot.quantity, [0])]
    low, high = np.clip([min(heights), max(heights)], *_WIDEST.get(plot.quantity, (0, np.inf)))
    room = max(high - low, 0.05 * abs(high), 1e-3)
    limits = low - 0.05 * room if low else 0, high + 0.08 * room
    ax.set(xlim=span, ylim=limits, xlabel=x_label, ylabel=y_label)
