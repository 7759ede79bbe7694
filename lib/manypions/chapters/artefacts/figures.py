"""The lattice artefacts of the free gas, at the paper's geometries and on each ensemble."""

from typing import Any

import numpy as np

from manypions.arrays import Ints
from manypions.chapters.artefacts.free_quarks import GEOMETRIES, LAST_SHOWN, curve
from manypions.chapters.theory import backdrop
from manypions.chapters.wording import MU, RATIO
from manypions.notebook import Drawing, Ensembles, figure, marks, needs, style

_EXACT = "free quarks, computed exactly, with the effective energy averaged over the window"
_PANELS = ("energy_over_sb", RATIO, 1), ("cs2", "$c_s^2$", 1 / 3)
_A = GEOMETRIES["A"]


def _counts(last: int = LAST_SHOWN) -> Ints:
    return np.unique(np.geomspace(30, last, 400).round().astype(int))


@figure("artefact-paper")
def paper_geometries() -> Drawing:
    """The energy density over its ideal value and the squared speed of sound, for free quarks on
    the paper's two lattices. The first climbs through one as the chemical potential grows. The
    second stays near or under one third, far below the peak that the paper reports.
    """
    fig, axes = style.grid(2, 1, 6.0, sharex=True)
    at = np.unique(np.linspace(1, np.cbrt(LAST_SHOWN), 400) ** 3 // 1).astype(int) - 1
    faint = {"linestyle": "-", "linewidth": 0.5, "alpha": 0.6}
    curves: list[tuple[str, Any, dict[str, Any]]] = []
    for i, label in enumerate(GEOMETRIES):
        line = style.Look(i).line
        curves.append((f"free, geometry {label}", curve(label), line))
        curves.append((f"_{label}, with shells", curve(label, "box"), line | faint))
    curves.append(("continuum", curve("A", "continuum"), style.THEORY))
    for panel, (name, title, ideal) in zip(axes, _PANELS, strict=True):
        for label, eos, look in curves:
            marks.line(panel, eos["mu"][at], eos[name][at], label, **look)
        marks.level(panel, "_ideal gas", y=ideal, **style.GUIDE)
        panel.set_ylabel(title)
    backdrop.mark_paper(axes[1], "cs2", np.inf, "quoted in the paper")
    axes[1].set_xlabel(MU)
    style.legend(fig)
    caption = """Free quarks, measured with the lattices, sources and windows of the paper's two
        ensembles; faint lines keep the momentum shells. Without artefacts they would follow the
        black curve, which tends to the massless ideal gas (grey). The stars are the paper's values
        for QCD: where $c_s^2$ crosses 1/3, and its peak."""
    return Drawing(fig, caption, _EXACT)


@figure("artefact-anatomy")
def anatomy() -> Drawing:
    """Four curves against the number of pions.

    Finite time raises the chemical potential at small n, the cutoff lowers it steadily at large n,
    the shells ripple about zero, and the sparse basis matters only at the very end.
    """
    fig, ax = style.single()
    n = _counts()
    for i, (name, effect) in enumerate(_A.effects(n).items()):
        look = style.THEORY if name == "all four" else style.Look(i).line
        marks.line(ax, n, 100 * effect, name, **look)
    marks.record(ax.axhline(0, **style.GUIDE))
    ax.set(xscale="log", xlabel="$n$", ylabel=r"change in $\mu_I$ [%]")
    style.legend(fig, 5)
    caption = """What each cause does to the chemical potential of free quarks at the geometry of
        the paper's ensemble A. The zero is the continuum gas of the same mass and density."""
    return Drawing(fig, caption, _EXACT)


_CORRECTABLE = (
    needs.need(
        lambda e: not e.matter.free, "its corrected result is the continuum gas by construction"
    ),
    needs.need(lambda e: not e.limit, "a continuum limit is corrected already"),
    needs.need(
        lambda e: e.like_paper.tree_level and e.like_paper.usable.any(),
        "the correction needs a pion mass, two trusted pions and, for a window, its `[sources]`",
    ),
)


@figure("artefact-correction", needs=_CORRECTABLE)
def correction(data: Ensembles) -> Drawing:
    """The energy density over its ideal value and the squared speed of sound against the chemical
    potential, as measured and, as a band, with the cutoff's effect on free quarks taken out. The
    correction lowers the first and raises the second, more so at high density.
    """
    fig, axes = style.grid(1, 2, 3.6, sharex=True)
    for panel, (name, title, ideal) in zip(axes, _PANELS, strict=True):
        for ensemble in data:
            a, label, colour = ensemble.like_paper, ensemble.label, ensemble.look.colour
            assert a.tree_level is not None
            kept, physical, fixed = a.usable, a.physical(name), a.tree_level.corrected
            mu, y = a["mu"].value / a.pion_mass.value, a[name].value
            marks.line(panel, mu[physical], y[physical], f"_{label}, physical", color=colour)
            marks.line(panel, mu[kept], y[kept], f"_{label}, measured", color=colour, ls=":")
            mu = fixed["mu"].value / a.pion_mass.value
            marks.errors(panel, mu[kept], fixed[name][kept], label, **ensemble.look.band)
        marks.level(panel, "ideal gas", y=ideal, **style.GUIDE)
        panel.set(xlabel=MU, ylabel=title)
    style.legend(fig)
    caption = """The result with the cutoff's effect on free quarks taken out (bands, which hold
        the correction's own error too). Lines are as measured: solid where that counts as physics,
        and dotted over the rest of the trusted $n$."""
    return Drawing(fig, caption)


@figure("artefact-removal")
def removal() -> Drawing:
    """Four panels of the free chemical potential over its continuum value.

    In turn a larger box, a later window, a denser grid and a finer lattice bring the curves to a
    limit, and the last limit is one.
    """
    fig, (box, time, basis, cutoff) = style.grid(2, 2, 6.0, sharex=True)
    n = _counts()
    for i, (side, factor, step) in enumerate(((36, 1, 12), (48, 2, 8), (72, 4, 6))):
        look, volumes = style.Look(i).line, (side / 48) ** 3
        own = np.unique(np.round(n * volumes).astype(int))
        marks.line(box, own / volumes, _A.resized(side).with_shells(own), f"$L/a = {side}$", **look)
        later = _A.later(factor)
        label = f"$t/a$ = {later.window[0]}–{later.window[1]}, $T/a = {later.shape[3]}$"
        marks.line(time, n, later.with_time(n), label, **look)
        grid = _A.sparsened(step)
        own = _counts(min(int(0.98 * grid.pions), LAST_SHOWN))
        marks.line(basis, own, grid.with_basis(own), f"$s = {step}$", **look)
        marks.line(cutoff, n, _A.with_cutoff(n, factor), f"$a/{factor}$" if i else "$a$", **look)
    limits = {
        box: ("(a) a larger box", r"$L = \infty$", _A.with_time(n)),
        time: ("(b) a later window", "ground state", _A.with_basis(n)),
        basis: ("(c) a denser grid", "every site", _A.with_cutoff(n)),
        cutoff: ("(d) a finer lattice", "continuum", np.ones(len(n))),
    }
    for panel, (title, label, limit) in limits.items():
        marks.line(panel, n, limit, label, **style.THEORY)
        panel.set(title=title, xscale="log", xlabel="$n$ in a box of $48^3$")
        panel.set_ylabel(r"$\mu_I\,/\,\mu_I^\mathrm{continuum}$")
        panel.legend(fontsize=8, loc="upper right" if panel in (box, time) else "lower left")
    caption = """The four causes taken away in turn. Starting from the geometry of ensemble A and at
        fixed density, the curves of each panel close on the thin black line, which is where the
        next panel starts."""
    return Drawing(fig, caption, _EXACT)
