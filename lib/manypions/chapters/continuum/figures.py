"""The extrapolations to zero spacing, their result, and the peaks against the pion mass."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from manypions.analysis.continuum import Continuum
from manypions.analysis.curve import SmoothCurve
from manypions.analysis.primaries import PRIMARIES
from manypions.analysis.series import spacing_fm
from manypions.arrays import Floats
from manypions.chapters import wording
from manypions.chapters.continuum import limits
from manypions.chapters.continuum.text import SYMBOLS, title
from manypions.chapters.theory import backdrop
from manypions.notebook import Drawing, Ensemble, Ensembles, NoMeaning, figure, marks, style
from manypions.paper import curves, quoted, scales
from manypions.statistics.estimate import Estimate
from manypions.thermodynamics import theory

_UNITS = {"density": " [fm$^{-3}$]", "pressure": " [MeV/fm$^3$]"}


@figure("continuum-fits")
def fits(ensemble: Ensemble, limit: Continuum) -> Drawing:
    """The chemical potential and the squared speed of sound against the square of the lattice
    spacing, at three densities. A straight band runs through the corrected points to zero spacing,
    and the uncorrected points fall away from it as the spacing grows.
    """
    squares, at = limit.spacings_fm**2, limits.examples(limit).tolist()
    fig, axes = style.grid(2, len(at), 4.8, sharex=True)
    x, look = np.linspace(0, 1.08 * squares[0], 20), ensemble.look
    for ax, (name, i) in zip(axes, [(name, i) for name in ("mu", "cs2") for i in at], strict=True):
        row = PRIMARIES.index(name)
        lines = limit.fit.intercept[row, :, i, None] + limit.fit.slope[row, :, i, None] * x
        marks.errors(ax, x, Estimate(lines), "fit in $a^2$", **look.band | {"hatch": None})
        for label, values, colour, marker in (
            ("corrected at tree level", limit.points, look.colour, "o"),
            ("as measured", limit.uncorrected, "0.5", "s"),
        ):
            y = Estimate(values[:, row, :, i].T)
            marks.points(ax, squares, y, label, color=colour, marker=marker)
        test = rf", $\chi^2$ = {limit.fit.chi2[row, i]:.1f}/{len(squares) - 2}"
        ax.set_title(f"$n$ = {i + 1}{test if len(squares) > 2 else ''}")
        ax.set_xlabel("$a^2$ [fm$^2$]" if name == "cs2" else "")
        ax.set_ylabel(SYMBOLS[name] if i == at[0] else "")
    style.legend(fig)
    caption = f"""The extrapolations to the {title(limit)}, at three densities and with
    statistical errors. The titles give the number of pions and, with more than two spacings,
    $\\chi^2$ over its degrees of freedom."""
    return Drawing(fig, caption, limit.procedure)


@figure("continuum-peak-fits")
def peak_fits(ensembles: Ensembles) -> Drawing:
    """On the left, the squared speed of sound of a continuum limit against the chemical potential,
    as noisy points and as a smooth band through them. On the right, the height of the smooth peak
    against the square of the lattice spacing.
    """
    found = limits.peaks([e for e in ensembles if e.limit])
    limit = found[-1].ensemble.limit if found else None
    if not (limit and (curve := curves.smoothed(limit))):
        raise NoMeaning("in no continuum limit does the speed of sound peak in bulk matter")
    fig, (left, right) = style.grid(1, 2, 3.3, sharey=True, width_ratios=[2, 1])
    look, mu, bulk = found[-1].ensemble.look, limits.grid(curve), limit.trusted
    _band(left, curve, mu / 1000, "cs2", "smooth curve", look)
    x, y = limit["mu"].value[bulk] / 1000, limit["cs2"][bulk]
    marks.points(left, x, y, "each $n$ on its own", color="0.3", markersize=2, linewidth=0.6)
    for member in limit.members:
        if (own := curves.smoothed(member)) and (peak := limits.summit(own.statistical)):
            square, height = [spacing_fm(member) ** 2], peak.height[None]
            marks.points(right, square, height, "peak at one spacing", color=look.colour)
    height = curve.peak("cs2").height[None]
    marks.points(right, [0], height, "peak of the limit", color="black", marker="D", capsize=2)
    left.set(xlabel=r"$\mu_I$ [GeV]", ylabel=SYMBOLS["cs2"])
    right.set(xlabel="$a^2$ [fm$^2$]")
    style.legend(fig)
    caption = f"""The {title(limit)}, before and after smoothing. The outer band and the
    diamond have all known errors, and the rest only the statistical one. The peaks at one spacing
    are corrected at tree level, each at its own pion mass."""
    return Drawing(fig, caption, curve.procedure)


@figure("continuum-eos")
def equation_of_state(ensembles: Ensembles) -> Drawing:
    """Six panels of the equation of state at zero lattice spacing, against the chemical potential:
    the density, the pressure, the energy ratio, the squared speed of sound, the polytropic index
    and the trace anomaly.
    """
    found = [(e, curve) for e in ensembles if (curve := curves.smoothed(e.result))]
    if not found:
        raise NoMeaning("no limit holds enough pions for a smooth curve")
    fig, axes = style.grid(3, 2, 7.4, sharex=True)
    names, ranges = (
        ("density", "pressure", *backdrop.DIMENSIONLESS),
        [it[1].mu_range_mev for it in found],
    )
    mu, first = np.linspace(0.85 * np.min(ranges), 1.03 * np.max(ranges), 200), found[0][0].result
    ideal, sea = theory.stefan_boltzmann(mu, first.colours), scales.sea(first)
    for ax, name in zip(axes, names, strict=True):
        for index, (e, curve) in enumerate(found):
            x, dashes = limits.grid(curve) / 1000, style.LINES[index % len(style.LINES)]
            _band(ax, curve, x, name, wording.with_mass(e), e.look, linestyle=dashes)
        if name in _UNITS:
            y = getattr(ideal, name) / theory.HBAR_C_MEV_FM**3
            marks.line(ax, mu / 1000, y, "ideal gas", **backdrop.IDEAL)
            ax.set_yscale("log")
        else:
            backdrop.draw_ideal(ax, name)
            if sea:
                backdrop.draw_perturbative(ax, name, mu / 1000, 1000, sea)
        ax.set(ylabel=wording.SYMBOLS[name] + _UNITS.get(name, ""), xlim=mu[[0, -1]] / 1000)
    for ax in axes[-2:]:
        ax.set_xlabel(r"$\mu_I$ [GeV]")
    style.legend(fig, 2)
    quenched = "quenched " if all(e.matter.quenched for e in ensembles) else ""
    caption = f"""The equation of state of {quenched}pion matter at zero lattice spacing. The inner
    bands are statistical, and the outer ones hold all known errors. Each curve starts where its
    box holds {curves.BULK} pions. The thin level line is $\\gamma = 1.75$, as in the paper."""
    return Drawing(fig, caption, "; ".join(curve.procedure for _, curve in found))


def _band(
    ax: Axes, curve: SmoothCurve, gev: Floats, name: str, label: str, look: style.Look, **line: Any
) -> None:
    for kind, part in (("total", curve), ("statistical", curve.statistical)):
        y = part.at(1000 * gev)[name]
        shade = {"facecolor": (look.colour, 0.2), "linewidth": 0}
        marks.errors(ax, gev, y, f"_{label}, {kind} error", **shade)
    marks.line(ax, gev, y.value, label, color=look.colour, **line)


@figure("peaks")
def peaks(ensembles: Ensembles) -> Drawing:
    """Four panels against the pion mass: the height and the place of the peak in the squared speed
    of sound, and of that in the energy density over the ideal gas's. Published results at light
    masses stand to the left of this book's.
    """
    if not (found := limits.peaks(ensembles)):
        raise NoMeaning("on no ensemble does the speed of sound peak in bulk matter")
    fig, axes = style.grid(2, 2, 5.4, sharex=True)
    found.sort(key=lambda it: _kind(it.ensemble))  # the order of the legend
    kinds = [_kind(it.ensemble) for it in found]
    for column, name in enumerate(("cs2", "energy_over_sb")):
        heights, places = axes[column], axes[2 + column]
        for it, kind in zip(found, kinds, strict=True):
            look = style.Look(sorted(set(kinds)).index(kind)).points | {"markersize": 4.5}
            for ax, x in zip((places, heights), getattr(it, name) or (), strict=False):
                marks.points(ax, [it.pion_mass_mev], [x.value], kind, [x.total], **look)
        for index, (theirs, marker) in enumerate(zip(quoted.PEAKS, "*PXd", strict=True)):
            if not (peak := getattr(theirs, name)):
                continue
            (place, height, error), mass = peak, [theirs.pion_mass_mev]
            black: dict[str, Any] = style.PAPER | {"marker": marker, "linewidth": 0.8}
            black |= {"markersize": 8 if marker == "*" else 5, "shift": min(12.0 * (1 - index), 0)}
            marks.points(heights, mass, [height], theirs.label, error and [error], **black)
            marks.points(places, mass, [place], theirs.label, **black)
        backdrop.draw_ideal(heights, name)
        heights.set(ylabel=f"peak of {SYMBOLS[name]}", yscale="log" if column else "linear")
        places.set(ylabel=r"its $\mu_I/m_\pi$", xlabel=r"$m_\pi$ [MeV]")
    axes[1].set_yticks(ticks := [1, 2, 5, 10, 20], map(str, ticks))
    style.legend(fig, 3)
    caption = """The height and place of both peaks, with statistical and systematic errors. Those
    on the right need not be bulk matter. Black symbols are other groups' results with sea quarks,
    with an error where we know of one. All but the paper's are at second hand, and are at the
    physical mass, moved apart sideways."""
    procedures = (f"{it.ensemble.label}: {it.ensemble.result.procedure}" for it in found)
    return Drawing(fig, caption, "; ".join(procedures))


def _kind(ensemble: Ensemble) -> str:
    if ensemble.limit:
        return "$a = 0$"
    window = ", from a window" if ensemble.result.method == "window" else ""
    return f"$a = {ensemble.matter.spacing_fm:.2f}$ fm{window}"
