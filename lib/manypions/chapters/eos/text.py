"""The tables of the chapter on the equation of state."""

from collections.abc import Iterable

import numpy as np

from manypions.chapters.eos.comparisons import has_errors, volume_difference
from manypions.chapters.wording import PEAKED, SYMBOLS, decay_constant, window_span
from manypions.notebook import Ensembles, Rows, literal, measured, number, tabulated
from manypions.paper import claims, curves, scales
from manypions.thermodynamics import theory


@tabulated("Ensemble", "Window in $t/a$", "Chosen", r"$a m_\pi$", "With a plateau")
def window_rows(ensembles: Ensembles) -> Rows:
    """The window of each ensemble that has one, and for how many n it holds a plateau."""
    for e in (e for e in ensembles if e.has_correlators):
        a, chosen = e.analysis, e.analysis.window_rule.partition(":")[0]
        flat = f"{np.sum(a.trusted & ~a.flags['no_plateau'])} of {a.trusted.sum()}"
        mass = a.pion_mass if curves.has_pion(a) else None
        yield e.label, window_span(a.window), chosen, mass, flat


def window_rules(ensembles: Ensembles) -> list[str]:
    """A sentence for each rule that chose a window."""
    rules = (e.analysis.window_rule.partition(": ")[2] for e in ensembles if e.has_correlators)
    return [f"The rule for an automatic window: {literal(x)}." for x in dict.fromkeys(rules) if x]


@tabulated("Ensemble", "$n$", "$c_s^2$", "Random timeslice", "Mean", "Moving the window", "Cutoff")
def error_rows(ensembles: Ensembles) -> Rows:
    """A window's two errors and its systematics, at the largest c_s^2 that counts as physics."""
    for e in (e for e in ensembles if e.has_correlators):
        best = e.analysis.best
        kept, sound, sizes = curves.physical(best, "cs2"), best["cs2"], best.systematics["cs2"]
        if has_errors(best) and kept.any():
            i = int(np.where(kept, sound.value, -np.inf).argmax())
            errors = best.paper["cs2"].error, sound.error, sizes["window"], sizes.get("cutoff")
            cells = (number(x[i], 2) if x is not None and x[i] < np.inf else None for x in errors)
            yield e.label, i + 1, sound.value[i], *cells


@tabulated("Ensemble", "Curve", "Bulk matter", "Peak at", "Height")
def peak_rows(ensembles: Ensembles) -> Rows:
    """Where the smooth energy ratio and c_s^2 peak, on results with reliable errors."""
    for e in ensembles:
        best = e.like_paper.best
        few = e.has_correlators and e.analysis.configurations < curves.FEWEST_CONFIGURATIONS
        if curves.has_pion(best) and not few and (curve := curves.smoothed(best)):
            span = "–".join(f"{mu / curve.pion_mass_mev:.2f}" for mu in curve.mu_range_mev)
            for quantity in PEAKED:
                found = claims.peak(best, quantity) or (None, None)
                yield e.label, SYMBOLS[quantity], span, *found


@tabulated("Smaller box", "Larger box", r"Largest difference in $\mu_I$", "In errors, at most")
def volume_rows(groups: Iterable[Ensembles]) -> Rows:
    """Each box against the largest of the same matter that was analysed by the same method."""
    for group in groups:
        for small in group:
            same = (e for e in group if e.like_paper.method == small.like_paper.method)
            large = max(same, key=lambda e: e.like_paper.volume)
            shift, error = volume_difference(small.like_paper.best, large.like_paper.best)
            if len(shift) and small.like_paper.volume < large.like_paper.volume:
                i, pulls = np.abs(shift).argmax(), np.abs(shift / error)
                largest = f"{measured(100 * shift[i], 100 * error[i])}%"
                yield small.label, large.label, largest, f"{pulls.max():.1f}"


@tabulated("Ensemble", r"$m_\pi a_0$", r"$f_\pi$", "From", "Sea quarks", "Weak coupling from")
def scale_rows(ensembles: Ensembles) -> Rows:
    """The scales of the theory curves, for each result that has two pions of three colours."""
    for e in ensembles:
        best = e.like_paper.best
        if len(best.n) > 1 and curves.has_pion(best) and best.colours == 3:
            sea, mev = scales.sea(best), curves.pion_mev(best)
            start = rf"{theory.perturbative_from(sea) / mev:.1f} $m_\pi$" if sea and mev else None
            f_pi = decay_constant(best) or (None, None)
            yield e.label, scales.scattering(best), *f_pi, scales.sea_flavours(best), start


def cautions(ensembles: Ensembles) -> str:
    """The warnings of the results, as a list."""
    items = [f"- {e.label}: {literal(text)}" for e in ensembles for text in e.like_paper.warnings]
    return "The analysis raised these cautions.\n\n" + "\n".join(items) if items else ""
