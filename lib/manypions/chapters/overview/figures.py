"""The front page's figure."""

from textwrap import fill

import numpy as np
from matplotlib.colors import to_rgb

from manypions.chapters.continuum.limits import grid
from manypions.chapters.eos.panels import draw_panel
from manypions.chapters.eos.points import Plot
from manypions.chapters.overview import findings, labels
from manypions.chapters.theory import backdrop
from manypions.chapters.wording import MU, with_mass
from manypions.notebook import Drawing, Ensembles, figure, marks, needs, style
from manypions.paper import curves, ranking

_has_sound = needs.need(
    lambda e: curves.drawable(e.result, "cs2").any(),
    "a speed of sound takes the energies of several pions, clear of numerical error",
)


@figure("main-result", needs=[_has_sound])
def main_result(ensembles: Ensembles) -> Drawing:
    """The squared speed of sound against the isospin chemical potential, as a band for each pion
    mass, with a level line at the one third of free quarks.
    """
    if not (chosen := findings.shown(ensembles)):
        return _points(ensembles)
    fig, ax = style.single(3.7)
    in_gev, texts, bands = all(it.pion_mass_mev for it in chosen), [], []
    quenched = all(it.ensemble.matter.quenched for it in chosen)
    for index, it in enumerate(chosen):
        e, mu, look = it.ensemble, grid(it.curve), it.ensemble.look
        x, y = mu / (1000 if in_gev else it.curve.pion_mass_mev), it.curve.at(mu)["cs2"]
        marks.errors(ax, x, y, f"_{with_mass(e)}, error", **look.band | {"hatch": None})
        dashes = "-" if e.limit or not index else "--"
        marks.line(ax, x, y.value, with_mass(e), color=look.colour, linestyle=dashes)
        mass = rf"$m_\pi$ = {it.pion_mass_mev:.0f} MeV" + "\n" if it.pion_mass_mev else ""
        name = fill(e.label.removeprefix("quenched, " if quenched else ""), 32, max_lines=3)
        darker = 0.75 * np.array(to_rgb(look.colour))
        texts.append(ax.text(x[0], y.value[0], mass + name, color=darker, size="small"))
        bands.append((x, y.value - y.error, y.value + y.error))
    heights = np.concatenate([[1 / 3], *(edge for _, *edges in bands for edge in edges)])
    ax.set(xlabel="isospin chemical potential, " + (r"$\mu_I$ [GeV]" if in_gev else MU))
    ax.set(ylabel="squared speed of sound, $c_s^2$")
    ax.set_ylim(max(heights.min() - 0.1, 0), heights.max() + 0.09)
    backdrop.draw_ideal(ax, "cs2")
    across = np.linspace(*ax.get_xlim(), 200)
    texts.append(ax.text(across[0], 1 / 3, "free quarks", size="small"))
    labels.place(ax, texts, [*bands, (across, 0 * across + 1 / 3, 0 * across + 1 / 3)])
    sea = " without sea quarks" if quenched else ""
    caption = f"""The squared speed of sound of pion matter{sea}. Each
    band holds the statistical error and the systematics that we can estimate, and starts where its
    box holds {curves.BULK} pions."""
    if any(not it.ensemble.limit and it.ensemble.result.tree_level for it in chosen):
        caption += " Curves from one lattice spacing are corrected for its effect on free quarks."
    procedures = (f"{with_mass(it.ensemble)}: {it.curve.procedure}" for it in chosen)
    return Drawing(fig, caption, "; ".join(procedures))


def _points(ensembles: Ensembles) -> Drawing:
    """The figure for ensembles that have no smooth curve."""
    chosen = ranking.representatives(ensembles)[: findings.MOST]
    fig, ax = style.single()
    draw_panel(ax, [(e, e.result, with_mass(e)) for e in chosen], Plot("cs2"))
    style.legend(fig, 3)
    caption = """The squared speed of sound, point by point, as no ensemble gives a smooth curve of
    pion matter. Bands are statistical errors, and whiskers the known systematics."""
    return Drawing(fig, caption, "; ".join(f"{e.label}: {e.result.procedure}" for e in chosen))
