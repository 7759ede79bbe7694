"""The two theories side by side, and the bound that sea quarks give on nuclear matter."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from manypions.analysis.series import box_fm
from manypions.chapters.continuum.limits import grid
from manypions.chapters.sea.comparison import Comparison
from manypions.chapters.sea.text import title
from manypions.chapters.wording import with_mass
from manypions.notebook import Drawing, Ensemble, Ensembles, figure, marks, needs, style
from manypions.paper import curves
from manypions.thermodynamics.theory import HBAR_C_MEV_FM

THEORIES = {"quenched": style.Look(0), "two flavours": style.Look(1)}

_bounds_nuclear_matter = needs.each(
    needs.interaction,
    needs.need(lambda e: not e.matter.quenched, "it is quenched"),
    needs.need(lambda e: e.matter.sea is not None, "its `sea_flavours` are not stated"),
    needs.need(lambda e: e.matter.sea_flavours >= 2, "it has one sea quark"),
    needs.need(lambda e: e.matter.colours == 3, "it has two colours"),
    needs.need(lambda e: e.result.unit_mev, "it has no lattice spacing to set physical units"),
    needs.need(lambda e: curves.smoothed(e.result), "it has no range of bulk matter"),
)


def _inputs(comparisons: Sequence[Comparison]) -> list[Ensemble]:
    return [
        Ensemble(it, style.Look(0))
        for comparison in comparisons
        for it in (*comparison.partners, comparison.sea)
    ]


def _columns(comparisons: Sequence[Comparison]) -> tuple[Figure, list[tuple[Axes, Axes]]]:
    """A figure with an upper and a lower panel for each comparison."""
    fig, axes = style.grid(2, count := len(comparisons), sharex="col")
    columns = list(zip(axes[:count], axes[count:], strict=True))
    for comparison, (top, bottom) in zip(comparisons, columns, strict=True):
        top.set(title=title(comparison))
        bottom.set(xlabel=r"$\rho_I$ [fm$^{-3}$]")
    return fig, columns


@figure("sea-side-by-side")
def side_by_side(comparisons: Sequence[Comparison]) -> Drawing:
    """A column for each box. The chemical potential and the squared speed of sound are drawn
    against the density, each as one band without sea quarks and one with them.
    """
    fig, columns = _columns(comparisons)
    for comparison, (top, bottom) in zip(comparisons, columns, strict=True):
        density = np.geomspace(*comparison.density_range, 60)
        for ax, quantity, unit in (top, "mu", 1000), (bottom, "cs2", 1):
            both = comparison.at(quantity, density)
            for (label, look), y in zip(THEORIES.items(), both, strict=True):
                marks.errors(ax, density, y / unit, label, **look.band)
        marks.level(bottom, "_free quarks", y=1 / 3, **style.GUIDE)
        top.set(ylabel=r"$\mu_I$ [GeV]")
        bottom.set(ylabel="$c_s^2$")
    style.legend(fig)
    caption = """The two theories at equal density and equal pion mass, at spacings near 0.17 fm.
        The bands hold the errors that do not cancel between them. The grey line is 1/3."""
    procedure = "smooth fits in n to ground states, corrected at tree level, at one pion mass"
    return Drawing(fig, caption, procedure, inputs=_inputs(comparisons))


@figure("sea-cumulants")
def cumulants(comparisons: Sequence[Comparison]) -> Drawing:
    """A column for each box. The terms of the second and of the third cumulant, in per cent of
    the energy, are drawn against the density as bands without sea quarks and with them.
    """
    fig, columns = _columns(comparisons)
    for comparison, (top, bottom) in zip(comparisons, columns, strict=True):
        results = dict(zip(("quenched", "quenched, lighter"), comparison.partners, strict=False))
        for label, it in (results | {"two flavours": comparison.sea}).items():
            look, n = THEORIES.get(label, style.Look(2)), it.n[: len(comparison.sea.n)]
            for ax, term in (top, it.variance_term), (bottom, it.third_cumulant):
                share = 100 * (term / it.energy)[: len(n)]
                marks.errors(ax, n / box_fm(it) ** 3, share, label, **look.band)
        for ax, name in (top, "second"), (bottom, "third"):
            marks.level(ax, "_zero", **style.GUIDE)
            ax.set(ylabel=f"{name} cumulant [%]", xscale="log")
    style.legend(fig)
    caption = """What the second cumulant adds to $E_n$, and what the third would add, as shares of
        $E_n$. Each ensemble has its own pion mass here, and the title gives that with the sea. The
        errors are statistical, and neighbouring densities share them."""
    return Drawing(fig, caption, inputs=_inputs(comparisons))


@figure("sea-nuclear-bound", needs=[_bounds_nuclear_matter])
def nuclear_bound(ensembles: Ensembles) -> Drawing:
    """The greatest pressure of symmetric nuclear matter, over that of free quarks, against the
    baryon chemical potential. It is a band for each ensemble, and pressures above it are excluded.
    """
    fig, ax = style.single()
    for index, ensemble in enumerate(ensembles):
        curve = curves.smoothed(ensemble.result)
        assert curve is not None
        mu_b = 1.5 * grid(curve)
        free_quarks = mu_b**4 / (162 * np.pi**2 * HBAR_C_MEV_FM**3)
        bound = curve.nuclear_pressure_bound(mu_b) / free_quarks
        marks.errors(ax, mu_b / 1000, bound, with_mass(ensemble), **style.Look(index).band)
    marks.level(ax, "free massless quarks", y=1, **style.THEORY)
    ax.set(xlabel=r"$\mu_B$ [GeV]", ylabel=r"greatest $P_B\,/\,P_\mathrm{SB}$", ylim=(0, None))
    style.legend(fig, 1)
    caption = """Symmetric nuclear matter cannot have a pressure above the band of its own pion
        mass. The bands hold every error that the ensemble's smooth curve knows."""
    return Drawing(fig, caption, "smooth fits in n, read at μ_I = 2μ_B/3")
