"""The tables and sentences of the chapter on sampling with the pions in the weight."""

from collections.abc import Sequence

import numpy as np

from manypions.analysis import truncation
from manypions.analysis.medium import proposals, setting
from manypions.analysis.truncation import Trial
from manypions.chapters.wording import with_mass
from manypions.notebook import Ensembles, Rows, listed, literal, measured, number, tabulated
from manypions.paper import quoted
from manypions.paper.curves import BULK


def title(trial: Trial) -> str:
    """The box and the number of pions."""
    return f"{trial.box_fm:.1f} fm box, $n = {trial.found.pions}$"


@tabulated("Trial", "$s$", "Start", "Steps", "Accepted", r"$\tau_\mathrm{int}$", "$aX/T$", "$|P|$")
def chain_rows(trials: Sequence[Trial]) -> Rows:
    """The length, the acceptance and the means of the chains at each strength and start."""
    for trial in trials:
        found = trial.found
        for key, point in found.points.items():
            runs = [run for run in found.runs if setting(run) == key]
            apart = np.diff(proposals(runs[0]))[0]
            steps = sum(proposals(run)[-1] for run in runs)
            accepted = np.concatenate([run.medium["acceptance"] for run in runs]).mean()
            chain = f"{key[0]:g}", key[1], steps, f"{accepted:.0%}", round(apart * point.tau)
            yield title(trial), *chain, point.mean / found.extent, found.polyakov[key]


@tabulated("Trial", "One cumulant", "Two", "All", "Left out, of the second")
def energy_rows(trials: Sequence[Trial]) -> Rows:
    """The energy of each trial, with and without the truncation."""
    for trial in trials:
        found, ends = trial.found, 2 if trial.found.bracket else 1
        energy = " to ".join(measured(x) for x in (found.low, found.high)[:ends])
        missing = " to ".join(f"{measured(100 * x)}%" for x in trial.missing[:ends])
        yield title(trial), found.first_cumulant, found.two_cumulants, energy, missing


@tabulated("Trial", "Vacuum", "Free quarks", "Gain for 1000 sites")
def order_rows(trials: Sequence[Trial]) -> Rows:
    """The energy that the pions would save if the gluons left the quarks free."""
    for trial in trials:
        vacuum, sites = trial.found.first_cumulant, trial.found.runs[0].description.shape[0] ** 3
        yield (
            title(trial),
            vacuum,
            f"{trial.free_quarks_energy:.2f}",
            1000 * (vacuum - trial.free_quarks_energy) / sites,
        )


def verdict(trial: Trial) -> str:
    """A paragraph on whether two cumulants pass, and on the state of the gluons."""
    found = trial.found
    if trial.passes:
        known = found.low - found.first_cumulant
        outcome = f"""two cumulants hold.** The whole correction to the first cumulant is
            {measured(known)}, which is known to {known.error / -known.value:.0%}."""
    elif trial.fails:
        outcome = "two cumulants fail.**"
    else:
        outcome = "the test is not decided.**"
    vacuum = found.polyakov[0, "vacuum"]
    loops = listed(
        f"{number((size / vacuum).value, 2)} times the vacuum's from the {start} start"
        for (strength, start), size in found.polyakov.items()
        if strength == 1
    )
    gluons = f"At full strength the Polyakov loops are {loops}."
    pieces = " ".join([*found.reasons, *found.warnings]).split("<X>")
    notes = r" $\langle X \rangle$ ".join(map(literal, pieces)).replace("$ /T", "/T$")
    return " ".join(f"**In the {title(trial)}, {outcome} {gluons} {notes}".split())


def truncation_rule() -> str:
    """Sentences on the share of the variance term that becomes every result's truncation error."""
    share, error = truncation.missing_share()
    return f"""Over the trials that do not fail, the higher cumulants add
        {measured(100 * share, 100 * error)}% to the second one's term. That and its error
        make {abs(truncation.truncation_share()):.0%} in quadrature."""


@tabulated("Ensemble", "Of $E_n$", "On $c_s^2$")
def error_rows(results: Ensembles) -> Rows:
    """The truncation error of each result that has one, as its median over trusted bulk matter."""
    for ensemble in results:
        result = ensemble.result
        bulk = result.trusted & (result.n >= BULK)
        if "truncation" in result.systematics["energy"] and bulk.any():
            energy, cs2 = (result.systematics[name]["truncation"] for name in ("energy", "cs2"))
            share = np.median((energy / result["energy"].value)[bulk])
            yield with_mass(ensemble), f"{share:.1%}", number(np.median(cs2[bulk]), 1)


def reach(trials: Sequence[Trial]) -> str:
    """A paragraph that sets the densities of the trials beside those of the paper's boxes."""
    passed = [trial for trial in trials if trial.passes]
    density = max(trial.found.pions / trial.box_fm**3 for trial in passed)
    sides = [it.shape[0] * it.spacing_fm for it in quoted.ENSEMBLES]
    return f"""The paper's boxes, of {listed(number(side, 2) for side in sides)} fm, are at least
        {number(min(sides) / max(trial.box_fm for trial in passed), 2)} times as wide as any
        here. The trials that pass reach {number(density, 2)} pions per fm³, which in those
        boxes is $n$ = {listed(number(round(density * side**3, -1), 2) for side in sides)}. Denser
        matter is not confirmed, and a lighter pion and sea quarks are not tested."""
