"""The tables and sentences of the chapter on ground states."""

import numpy as np

from manypions.analysis.ground_states import GroundStates, slab_settings
from manypions.analysis.ranges import spaced
from manypions.analysis.window import Analysis
from manypions.chapters.artefacts.free_quarks import GEOMETRIES
from manypions.chapters.ground_states import two_methods
from manypions.chapters.ground_states.two_methods import Offsets, example_pions, offsets
from manypions.chapters.wording import pion_ranges, window_span
from manypions.notebook import (
    Ensemble,
    Ensembles,
    Rows,
    literal,
    measured,
    number,
    percent,
    tabulated,
)


@tabulated("Ensemble", "Timeslices", "Slabs", "$W$", r"$a m_\pi$")
def run_rows(runs: Ensembles) -> Rows:
    """The length, the solver's settings and the pion mass of each run."""
    for run in runs:
        states, slabs = run.ground_states, slab_settings(run.measurement.slabs)
        slabs = slabs.replace("..", "–").removesuffix(" timeslices")
        yield run.label, states.slices, slabs or None, states.summation_window, states.pion_mass


def cautions(runs: Ensembles) -> list[str]:
    """A paragraph for each warning of the ground states."""
    return [f"**{it.label}.** {literal(told)}" for it in runs for told in it.ground_states.warnings]


def _percent(found: Offsets, i: int) -> str:
    return measured(100 * found.value[i], 100 * found.error[i])


def comparison(states: GroundStates, analysis: Analysis) -> tuple[list[str], Rows]:
    """The header and rows of a table of E_n: the ground state, and each window with its offset."""
    found, header, rows = offsets(states, analysis), ["$n$", "Ground state"], []
    for it in found:
        header += [f"$t$ = {window_span(it.analysis.window)}", "Offset [%]"]
    for i in example_pions(states, analysis) - 1:
        row: list[object] = [i + 1, states["energy"][i]]
        for it in found:
            row += [it.analysis["energy"][i], _percent(it, i)] if i < len(it.value) else [None] * 2
        rows.append(row)
    return header, rows


def window_verdict(states: GroundStates, analysis: Analysis) -> str:
    """A paragraph on how far the window's energy is off at the largest n, and on which side."""
    n, (here, *later) = int(example_pions(states, analysis)[-1]), offsets(states, analysis)
    value, error = here.value[n - 1], here.error[n - 1]
    size = f"**At $n$ = {n} the window's energy is off by {_percent(here, n - 1)}%.**"
    if not abs(value) > two_methods.SIGNIFICANT * error:
        return f"{size} That is no significant difference."
    wave = "the backward wave" if analysis.window.periodic else "a wave reflected at the far end"
    side, cause = ("below", wave) if value < 0 else ("above", "excited states")
    text = f"{size} It lies {side} the ground state, on the side of {cause}."
    if later and len(later[0].value) >= n:
        moved = later[0].value[n - 1]
        way = "further away" if abs(moved) > abs(value) else "closer"
        text += f" A later window is {way}, at {_percent(later[0], n - 1)}%."
    return text


def free_against_measured(states: GroundStates, analysis: Analysis) -> str:
    """A paragraph that sets the offset of free quarks beside the measured one."""
    n, (here, *_) = example_pions(states, analysis)[-1:], offsets(states, analysis)
    (free,), _ = two_methods.backward_shifts(two_methods.geometry_of(states, analysis), n)
    value, error = here.value[n[0] - 1], here.error[n[0] - 1]
    text = f"""On our lattice free quarks predict {percent(free)}, and the window's measured offset
        is {_percent(here, n[0] - 1)}%."""
    if value < free - 2 * error:
        text += " Free quarks may therefore understate the effect on the paper's lattices too."
    return text


@tabulated("Geometry", "$n$", r"Free $\mu_I/m_\pi$", "Shift of $E_n$", r"Shift of $\mu_I$")
def backward_rows(states: GroundStates, analysis: Analysis) -> Rows:
    """What the backward wave does to free quarks, at the paper's geometries and at this one."""
    cases = [(f"the paper's {name}", it, [100, 1000, 4000]) for name, it in GEOMETRIES.items()]
    ours = two_methods.geometry_of(states, analysis), example_pions(states, analysis)[-1:]
    for name, geometry, pions in [*cases, ("ours", *ours)]:
        n = np.array(pions)
        free_mu = geometry.continuum_mu(n) / geometry.pion_mass
        for i, shifts in enumerate(np.transpose(two_methods.backward_shifts(geometry, n))):
            yield name, n[i], number(free_mu[i], 2), *map(percent, shifts)


def thermal_reach() -> str:
    """Sentences on when the thermal limit t = T / (1 + mu_I / m_pi) enters the paper's windows."""
    return " ".join(
        rf"""On the paper's ensemble {name}, that time enters the window at $\mu_I/m_\pi$ =
        {number(it.thermal_mu[1], 2)}, and all of the window lies beyond it from
        {number(it.thermal_mu[0], 2)} on."""
        for name, it in GEOMETRIES.items()
    )


@tabulated("Ensemble", "$n$", "$aE_n$", "Second cumulant", "Third")
def cumulant_rows(runs: Ensembles) -> Rows:
    """The energy at three n, and the shares of it that two cumulants make."""
    for run in runs:
        states = run.ground_states
        energy, terms = states["energy"], (states.variance_term, states.third_cumulant)
        for i in spaced(len(states.n), 3) - 1:
            shares = (f"{measured(100 * term[i] / energy.value[i])}%" for term in terms)
            yield run.label, i + 1, energy[i], *shares


def cumulant_verdict(run: Ensemble) -> str:
    """A sentence on where the third cumulant is resolved, or else on its bound."""
    resolved, of_second, of_energy = two_methods.third_cumulant_size(run.ground_states)
    start, where = f"For “{run.label}” the third cumulant is", pion_ranges(resolved)
    if resolved.any():
        return f"""{start} resolved at $n$ = {where}, where it is up to {of_second:.0%} of the
            second and {of_energy:.1%} of the energy."""
    return f"""{start} within {two_methods.SIGNIFICANT} standard deviations of zero at every $n$.
        Even with two of them added, it is under {of_second:.0%} of the second for one pion, and
        under {of_energy:.1%} of the energy at $n$ = {len(resolved)}."""
