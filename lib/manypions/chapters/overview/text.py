"""The front page's paragraph, and the ensembles beside the paper's: its Table I."""

import numpy as np

from manypions.analysis.result import Result
from manypions.analysis.truncation import small_box_warning
from manypions.chapters.artefacts import free_quarks
from manypions.chapters.continuum import limits
from manypions.chapters.overview import findings
from manypions.chapters.sea.text import estimate_of_quenching
from manypions.chapters.wording import lattice
from manypions.description.matter import Matter
from manypions.notebook import (
    Ensemble,
    Ensembles,
    Rows,
    listed,
    literal,
    measured,
    number,
    tabulated,
)
from manypions.paper import curves, quoted, ranking, verdicts
from manypions.paper.verdicts import Verdict

_SOURCES = {
    "cutoff": "the lattice spacing",
    "masses": "the tuning of the masses",
    "precision": "numerical error",
    "scale": "the scale",
    "smoothing": "the smoothing",
    "solver": "the solver's bias",
    "truncation": "the higher cumulants",
    "volume": "the size of the box",
    "window": "the window in time",
}


def headline(ensembles: Ensembles) -> str:
    """The front page's answer in two sentences: the highest c_s^2, and that at high density."""
    if not (chosen := findings.shown(ensembles)):
        return _without_a_curve(ranking.ranked(ensembles)[0])
    lead, last = findings.leading(chosen), findings.densest(chosen)
    above = verdicts.goes_beyond(curves.smooth_track(lead.curve, "cs2"), 1 / 3, above=True)
    answer = "Faster than that" if above.verdict == Verdict.AGREES else "Not clearly faster here"
    if lead.peak:
        value = "peaks at" if lead.peak.resolved else "reaches"
        value += f" {measured(lead.peak.height)}, near a chemical potential of"
        value += f" {_mu(lead, lead.peak.mu_mev.value)}"
    else:
        cs2 = lead.curve.at(ends := np.array(lead.curve.mu_range_mev))["cs2"]
        value = f"shows no peak, and goes from {measured(cs2[0])} to {measured(cs2[1])} at "
        value += f"chemical potentials of {_mu(lead, *ends)}"
    ends, cs2 = limits.densest_sound(last.curve)
    other = "" if last is lead else f", {_with_pion(last.ensemble)}"
    if last is not lead and _where(last.ensemble) != _where(lead.ensemble):
        other = f", {_where(last.ensemble)} {_with_pion(last.ensemble)}"
    return f"""**{answer}: {_where(lead.ensemble)}, {_with_pion(lead.ensemble)}, $c_s^2$ {value}.**
    At chemical potentials of {_mu(last, *ends)}{other}, it is {measured(cs2)}, which is
    {limits.against_a_third(cs2)}."""


def about_the_errors(ensembles: Ensembles) -> str:
    """The paragraph under the figure: the other peaks, and what the errors hold and leave out."""
    if not (chosen := findings.shown(ensembles)):
        return ""
    lead, last = findings.leading(chosen), findings.densest(chosen)
    quoted_ones = [lead] if last is lead else [lead, last]
    held = [it for it in lead.curve.sources if it in last.curve.sources]
    named = listed(_SOURCES.get(it, it) for it in held)
    text = f"The errors of the two values of $c_s^2$ in the answer include {named}."
    gaps = dict.fromkeys(gap for it in quoted_ones for gap in it.curve.leaves_out)
    missing = [gap + _for_which(gap, lead, last) for gap in gaps]
    text += f" They leave out {listed(missing) or 'nothing that is known'}."
    others = [(it, it.peak) for it in chosen if it.peak and it is not lead and it.pion_mass_mev]
    for spacing in dict.fromkeys(it.ensemble.result.scale.spatial_spacing_fm for it, _ in others):
        group = [x for x in others if x[0].ensemble.result.scale.spatial_spacing_fm == spacing]
        peaks = listed(f"{measured(x.height)} {_with_pion(it.ensemble)}" for it, x in group)
        gaps = dict.fromkeys(gap for it, _ in group for gap in it.curve.leaves_out)
        where = f"At a spacing of {spacing:.2f} fm" if spacing else "In the continuum limit"
        text += f" {where} the peak is {peaks}"
        text += f"; those errors leave out {listed(gaps)}." if gaps else "."
    if curves.is_short(lead.ensemble.result):
        text += " The run is short, so its errors are themselves uncertain."
    return text


def about_the_assumptions(ensembles: Ensembles) -> str:
    """The paragraph on what the tests of sea quarks and of two cumulants say about the answer."""
    if not (chosen := findings.shown(ensembles)):
        return ""
    text = estimate_of_quenching() if findings.leading(chosen).ensemble.matter.quenched else ""
    densest = findings.densest(chosen).ensemble
    box_fm = densest.limit.series.typical_box_fm if densest.limit else densest.result.box_fm
    if box_fm and (warning := small_box_warning(box_fm)):
        text += f" A caution on the value at high density: {warning[0].lower()}{warning[1:]}"
    return text.strip()


def _for_which(gap: str, lead: findings.Shown, last: findings.Shown) -> str:
    if gap not in last.curve.leaves_out:
        return " (for the first)"
    return "" if gap in lead.curve.leaves_out else " (for the second)"


def _mu(shown: findings.Shown, *mu_mev: float) -> str:
    """A chemical potential or a range of them: in GeV, or without a spacing in pion masses."""
    if shown.pion_mass_mev:
        return " to ".join(number(mu / 1000, 2) for mu in mu_mev) + " GeV"
    return " to ".join(number(mu / shown.curve.pion_mass_mev, 2) for mu in mu_mev) + " pion masses"


def _with_pion(ensemble: Ensemble) -> str:
    mev = curves.pion_mev(ensemble.result)
    return f"with a pion mass of {f'{mev:.0f} MeV' if mev else _mass(ensemble.result)}"


def _where(ensemble: Ensemble) -> str:
    sea, spacing_fm = ensemble.matter.adjective, ensemble.result.scale.spatial_spacing_fm
    if ensemble.limit:
        return "in the continuum limit" + (f" of {sea} QCD" if sea else "")
    where = f"in {sea} QCD" if sea else f"on “{ensemble.label}”"
    return f"{where} at a spacing of {spacing_fm:.2f} fm" if spacing_fm else where


def _without_a_curve(ensemble: Ensemble) -> str:
    reason = curves.why_untestable(result := ensemble.result) or "it has no range of bulk matter"
    mass = f" has a pion mass of {_mass(result)}, but" if curves.has_pion(result) else ""
    return f"The ensemble “{ensemble.label}”{mass} cannot answer that, because {reason}."


def free_gas_at_the_paper() -> str:
    """A sentence on what free quarks would have shown where the paper's c_s^2 is back at 1/3."""
    mu = quoted.SOUND_FALLS_MU
    found, continuum = free_quarks.at(mu), free_quarks.at(mu, kind="continuum")
    return rf"""At {mu:g} $m_\pi$, where the paper's $c_s^2$ comes back to 1/3, free quarks on its
    smaller lattice have $c_s^2$ = {found["cs2"]:.2f} and $\epsilon/\epsilon_\mathrm{{SB}}$ =
    {found["energy_over_sb"]:.2f}, against {continuum["cs2"]:.2f} and
    {continuum["energy_over_sb"]:.2f} in the continuum."""


@tabulated(
    "Ensemble", "Name", "Lattice", r"$N_\mathrm{conf}$", "$a$ [fm]", r"$m_\pi$", r"$m_\pi L$"
)
def size_rows(ensembles: Ensembles) -> Rows:
    """The sizes and pion masses of the ensembles, and then of the paper's."""
    for e in ensembles:
        result, shape, spacing = e.result, e.result.scale.shape, e.result.scale.spatial_spacing_fm
        count = len(e.measurement.configurations) if e.measured else None
        pion: tuple[object, object] = None, None
        if curves.has_pion(result) and shape:
            pion = _mass(result), result.pion_mass.value * min(shape[:3]) * result.scale.anisotropy
        elif e.limit:
            pion = _mass(result), None
        name = None if e.limit else literal(e.name)
        yield e.label, name, lattice(shape), count, spacing and f"{spacing:.4g}", *pion
    for paper in quoted.ENSEMBLES:
        mass = f"{paper.pion_mass_mev:g}({paper.pion_mass_err_mev:g}) MeV"
        sizes = lattice(paper.shape), paper.configurations, f"{paper.spacing_fm:g}(1)"
        yield f"*the paper's {paper.label}*", None, *sizes, mass, f"{paper.pion_mass_times_l:g}"


@tabulated("Name", "Gauge fields", r"$c_\mathrm{sw}$", "$am$", "Sparsening", "$N$")
def action_rows(ensembles: Ensembles) -> Rows:
    """How the ensembles were made and measured, and then how the paper's were."""
    for e in ensembles:
        quarks, sources = e.matter.quarks, e.description.sources if e.measured else None
        action = (_signed(quarks.csw), _signed(quarks.mass)) if quarks else (None, None)
        pions = e.measurement.max_pions if e.measured else e.max_pions
        yield literal(e.name), _origin(e.matter), *action, sources and sources.sparsening, pions
    for paper in quoted.ENSEMBLES:
        origin = rf"light and strange sea quarks, $\beta = {paper.beta:g}$"
        action = _signed(paper.csw), _signed(paper.light_mass)
        yield f"*the paper's {paper.label}*", origin, *action, paper.sparsening, paper.pions


def _signed(value: float) -> str:
    return f"{value:.6g}".replace("-", "−")


def _origin(matter: Matter) -> str:
    parts = [rf"{matter.origin}, $\beta = {matter.beta:g}$" if matter.beta else matter.origin]
    if matter.quarks and (stout := matter.quarks.stout) and not matter.free:
        parts.append(f"stout smearing, {stout.steps} × {stout.rho:g}")
    if matter.colours == 2:
        parts.append("two colours")
    return "; ".join(parts)


def _mass(result: Result) -> str:
    mass, mev = result.pion_mass, curves.pion_mev(result)
    if mev is None:
        return f"{measured(mass)}/$a$"
    error = mev * mass.error / mass.value
    return f"{measured(mev, error) if error else format(mev, '.0f')} MeV"
