"""The tables and sentences of the chapter on lattice artefacts."""

import numpy as np

from manypions.chapters.artefacts.free_quarks import GEOMETRIES, LAST_SHOWN, at, curve, gas
from manypions.chapters.artefacts.geometry import half_mass_shift
from manypions.chapters.wording import MU, PEAKED, RATIO, SYMBOLS
from manypions.notebook import Ensembles, Rows, percent, tabulated
from manypions.paper import quoted

_REACH = [f"Physical {SYMBOLS[name]} to" for name in PEAKED]


@tabulated(MU, f"{RATIO}, A", "B", "Continuum", "$c_s^2$, A", "B", "Continuum")
def paper_rows() -> Rows:
    """Free quarks at the paper's two geometries, and in the continuum."""
    for mu in range(4, 15, 2):
        gases = at(mu, "A"), at(mu, "B"), at(mu, "A", "continuum")
        yield mu, *(f"{found[name]:.3f}" for name in PEAKED for found in gases)


def paper_verdicts() -> list[str]:
    """Two paragraphs on how much of the paper's curves free quarks would share."""
    falls, last = quoted.SOUND_FALLS_MU, gas("A").last_trusted
    a, b, continuum = at(falls, "A"), at(falls, "B"), at(falls, "A", "continuum")
    boxes = [curve(label, "box") for label in GEOMETRIES]
    ends = [curve(label)["mu"][last - 1] for label in GEOMETRIES]
    return [
        f"""**At {MU} = {falls:g}, where the paper's $c_s^2$ comes back to 1/3, free quarks on its
        lattice A show, apart from shells, $c_s^2$ = {a["cs2"]:.2f} and
        {RATIO} = {a["energy_over_sb"]:.2f}. Their true values are
        {continuum["cs2"]:.2f} and {continuum["energy_over_sb"]:.2f}.** If QCD shares
        that shift, the lattice helps to set where its $c_s^2$ crosses 1/3. Lattice B gives
        {b["cs2"]:.2f} and {b["energy_over_sb"]:.2f}: the two share one spacing, so their agreement
        does not test the cutoff.""",
        f"""Even with shells, the free $c_s^2$ reaches only
        {max(box["cs2"][:last].max() for box in boxes):.2f}, against the paper's peak of about
        {quoted.SOUND_PEAK}. But seen through these windows the free gas starts at {MU} =
        {min(box["mu"][0] for box in boxes):.1f}, so it cannot be compared at the paper's peaks,
        which lie at {quoted.ENERGY_PEAK_MU:g} to {quoted.SOUND_PEAK_MU:g}. At the
        other end, the sparse sources hold a Fermi sphere up to {MU} = {ends[0]:.0f} on A and
        {ends[1]:.0f} on B.""",
    ]


@tabulated("$n$", "Cutoff", "Sparse basis", "Finite time", "Shells", "All four")
def anatomy_rows() -> Rows:
    """What each cause does to the free mu_I at the geometry of the paper's ensemble A."""
    n = np.array([100, 500, 1000, 3000, LAST_SHOWN])
    for pions, *effects in zip(n, *GEOMETRIES["A"].effects(n).values(), strict=True):
        yield pions, *map(percent, effects)


@tabulated("Ensemble", "Last trusted $n$", MU, r"Correction to $\mu_I$", "Half the mass", *_REACH)
def correction_rows(data: Ensembles) -> Rows:
    """The tree-level correction at the last trusted n, and how far the uncorrected result holds."""
    for e in data:
        result = e.like_paper
        if result.tree_level and result.usable.any() and not result.exact:
            i, mu = np.flatnonzero(result.usable)[-1], result["mu"].value / result.pion_mass.value
            shift = result.shifts["mu"]["cutoff"].value[i] / result["mu"].value[i]
            size = f"{percent(shift)} ± {abs(shift) * result.cutoff_correction.uncertainty[i]:.1%}"
            reach = (np.append(np.nan, mu[result.physical(name)])[-1] for name in PEAKED)
            yield e.label, i + 1, mu[i], size, percent(half_mass_shift(result)[i]), *reach
