"""The tables and sentences of the chapter on the continuum limit."""

from collections.abc import Sequence

import numpy as np

from manypions.analysis.continuum import Continuum
from manypions.analysis.curve import SmoothCurve
from manypions.analysis.primaries import PRIMARIES
from manypions.analysis.series import mass_mev, why_unusable
from manypions.chapters.continuum import limits
from manypions.chapters.continuum.free_limit import on_the_lattices_of
from manypions.chapters.wording import MU, PEAKED, RATIO, lattice, with_mass
from manypions.description.matter import SAME_MASS
from manypions.notebook import (
    Ensemble,
    Ensembles,
    Rows,
    listed,
    literal,
    measured,
    style,
    tabulated,
)
from manypions.paper import curves, scales
from manypions.paper.landmarks import Landmark
from manypions.thermodynamics import theory

SYMBOLS = {"mu": r"$\mu_I$ [MeV]", "energy_over_sb": RATIO, "cs2": "$c_s^2$"}
FREE = ["", "$n$", "Coarsest", "Extrapolated", "Exact"]
_MASS = r"$m_\pi$ [MeV]"
_NO_CURVE = "too few pions for a curve"


def title(limit: Continuum) -> str:
    """A limit's name and pion mass, as everywhere in the book."""
    return with_mass(Ensemble(limit, style.Look(0)))


def too_few(ensembles: Ensembles) -> str:
    """The paragraph for ensembles that make no limit."""
    count = len({e.matter.spacing_fm for e in ensembles} - {None})
    return f"""**Your ensembles have too few spacings for a continuum limit.** It takes two, at pion
    masses within {SAME_MASS:.0%} of one value, and with several pions on each. Yours state
    {count} in all, so this chapter shows **the bundled ensembles** instead."""


@tabulated("Name", "Lattice", "$a$ [fm]", "$L$ [fm]", _MASS, "$N$", "Fields", "Varies")
def run_rows(ensembles: Ensembles, found: Sequence[Continuum]) -> Rows:
    """The results that have a spacing and a pion, and the part that each plays in these limits."""
    inputs = [result for limit in found for result in limit.inputs]
    for result in dict.fromkeys([*(e.result for e in ensembles), *inputs]):
        if curves.why_untestable(result) or why_unusable(result):
            continue
        roles = (
            "spacing" if result in it.members else "volume" for it in found if result in it.inputs
        )
        scale, error = result.scale, result.pion_mass.error / result.pion_mass.value
        sizes = lattice(scale.shape), f"{scale.spatial_spacing_fm:.3f}", f"{result.box_fm:.2f}"
        mass = measured(mass_mev(result), mass_mev(result) * error)
        counts = len(result.n), getattr(result, "configurations", None)
        yield literal(result.name), *sizes, mass, *counts, ", ".join(roles) or None


def cautions(found: Sequence[Continuum]) -> list[str]:
    """A list of warnings for each limit that has any."""
    lists = {it: "\n".join(f"- {literal(text)}" for text in it.warnings) for it in found}
    return [f"**Cautions for the {title(it)}:**\n\n{items}" for it, items in lists.items() if items]


def free_test(limit: Continuum) -> tuple[Rows, str]:
    """The rows of a test on free quarks in a limit's lattices, and a sentence on its coverage."""
    free, coarsest, exact, covered = on_the_lattices_of(limit)
    rows = []
    for name, symbol in SYMBOLS.items():
        value, error = free[name].value, free.systematics[name]["cutoff"]
        digits = 0 if name == "mu" else 3
        for i in limits.examples(free):
            ends = [f"{it[name][i]:z.{digits}f}".replace("-", "−") for it in (coarsest, exact)]
            rows.append([symbol, int(i + 1), ends[0], measured(value[i], error[i]), ends[1]])
    return rows, f"That error covers the exact answer at {covered:.0%} of all points."


def budget(limit: Continuum) -> tuple[list[str], Rows]:
    """The header and rows of the error budget of P and c_s^2, at three chemical potentials."""
    if (curve := curves.smoothed(limit)) is None:
        return [""], [[_NO_CURVE.capitalize()]]
    mu = limits.grid(curve, 11)[[1, 5, 9]].round()
    found = curve.at(mu)

    def row(label: str, part: SmoothCurve) -> list[str]:
        errors = part.at(mu)
        shares = errors["pressure"].error / found["pressure"].value
        return [label, *(f"{x:.1%}" for x in shares), *(f"{x:.3f}" for x in errors["cs2"].error)]

    header = ["", *(f"{symbol} at {x:.0f}" for symbol in ("$P$", "$c_s^2$") for x in mu)]
    values = [f"{x:.0f}" for x in found["pressure"].value]
    rows = [["**Value**", *values, *(f"{x:.3f}" for x in found["cs2"].value)]]
    rows += [row(source.capitalize(), curve.only(source)) for source in curve.sources]
    return header, [*rows, row("**All together**", curve)]


@tabulated("Larger box", "Boxes [fm]", SYMBOLS["mu"], "Change of $P$ [%]", "Of $c_s^2$")
def volume_rows(found: Sequence[Continuum]) -> Rows:
    """What each larger box changes, at three chemical potentials that both boxes reach."""
    for pair in (pair for limit in found for pair in limit.series.volumes):
        small, large = map(curves.smoothed, pair)
        if not (small and large):
            continue
        low, high = np.transpose([small.mu_range_mev, large.mu_range_mev])
        boxes = " to ".join(f"{it.box_fm:.1f}" for it in pair)
        for mu in np.linspace(low.max(), high.min(), 3) if 1.1 * low.max() < high.min() else ():
            before, after = small.statistical.at(mu), large.statistical.at(mu)
            pressure = 100 * (after["pressure"] / before["pressure"] - 1)
            yield literal(pair[1].name), boxes, f"{mu:.0f}", pressure, after["cs2"] - before["cs2"]


@tabulated(SYMBOLS["mu"], r"In $\mu_I$ [%]", "In $c_s^2$ [%]")
def gap_rows(limit: Continuum) -> Rows:
    """How much of the coarsest lattice's way to the limit the tree-level correction covers."""
    shares = 100 * limits.share_of_the_gap(limit)[[PRIMARIES.index("mu"), PRIMARIES.index("cs2")]]
    for i in limits.examples(limit):
        cells = (Landmark.of(it) if np.isfinite(it[0]) else None for it in shares[..., i])
        yield f"{limit['mu'].value[i]:.0f}", *cells


def landmarks(ensembles: Ensembles) -> tuple[list[str], Rows]:
    """The header and rows of a table of landmarks, with a column for each limit."""
    columns = [_landmarks(e.limit) for e in ensembles if e.limit]
    header = ["", *(title(e.limit) for e in ensembles if e.limit)]
    keys = dict.fromkeys(key for column in columns for key in column)
    return header, [[key, *(column.get(key) for column in columns)] for key in keys]


def _landmarks(limit: Continuum) -> dict[str, str]:
    if (curve := curves.smoothed(limit)) is None:
        return {r"Range of $\mu_I$": _NO_CURVE}
    (low, high), top = curve.mu_range_mev, "none within this range"
    if peak := limits.summit(curve):
        statistical = curve.statistical.peak("cs2").height.error
        top = rf"{measured(peak.height)} at $\mu_I$ = {measured(peak.mu_mev)} MeV; its "
        top += f"statistical error alone is {statistical:.3f}"
    ends, cs2 = limits.densest_sound(curve)
    found = {
        r"Range of $\mu_I$": f"{low:.0f} to {high:.0f} MeV",
        "Peak of $c_s^2$": top,
        "Mean of $c_s^2$ over the last doubling of the density": f"{measured(cs2)} from "
        rf"$\mu_I$ = {ends[0]:.0f} MeV on, {limits.against_a_third(cs2)}",
    }
    for name in reversed(PEAKED):
        found[f"{SYMBOLS[name]} at the end"] = _beside_theory(limit, curve, name)
    return found | {"The errors leave out": listed(curve.leaves_out) or "nothing that is known"}


def _beside_theory(limit: Continuum, curve: SmoothCurve, quantity: str) -> str:
    """A quantity at a curve's last chemical potential, and the perturbative band there."""
    mu, sea = curve.mu_range_mev[1], scales.sea(limit)
    value = measured(curve.at(mu)[quantity])
    if not sea or mu < theory.perturbative_from(sea):
        return value
    low, high = theory.perturbative_band(quantity, mu, sea)
    return f"{value}, where perturbation theory gives {low:.3f} to {high:.3f}"


@tabulated("Ensemble", _MASS, "Peak of $c_s^2$", f"at {MU}", "Resolved", f"Of {RATIO}", f"at {MU}")
def peak_rows(found: Sequence[limits.Peaks]) -> Rows:
    """The height and the place of both peaks."""
    for it in found:
        label, energy = it.ensemble.label.removeprefix("quenched, "), it.energy_over_sb
        sound = *it.cs2[::-1], "yes" if it.resolved else "no"
        yield label, f"{it.pion_mass_mev:.0f}", *sound, *(energy or (None, None))[::-1]
