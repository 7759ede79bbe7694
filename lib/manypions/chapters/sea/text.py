"""The tables and sentences of the chapter on sea quarks."""

from collections.abc import Sequence

import numpy as np

from manypions.analysis.ground_states import GroundStates
from manypions.analysis.series import box_fm
from manypions.chapters.sea.comparison import MATCHED, Comparison, bundled_comparisons
from manypions.chapters.wording import TAU, lattice
from manypions.measurement.model import Measurement
from manypions.notebook import Rows, listed, literal, measured, number, tabulated
from manypions.paper.landmarks import SIGMAS
from manypions.statistics.estimate import Estimate
from manypions.statistics.trajectories import Trajectories


def title(comparison: Comparison) -> str:
    """The pion mass and the box."""
    return rf"$m_\pi$ = {comparison.pion_mass_mev:.0f} MeV, {box_fm(comparison.sea):.1f} fm box"


@tabulated(
    r"$\beta$",
    "Lattice",
    "$t_0/a^2$",
    "$w_0/a$",
    r"$\sqrt{t_0}$ [fm]",
    r"$\langle Q_\mathrm{top}^2\rangle$",
    TAU,
)
def flow_rows(runs: Sequence[Measurement]) -> Rows:
    """The flow's scales and the topological charge at each quenched coupling."""
    for run in runs:
        it, scales = run.description, run.flow_scales
        assert scales
        assert it.spacing_fm
        in_fm, tau = scales.t0**0.5 * it.spacing_fm, f"{scales.tau_charge:.1f}"
        beta = f"{it.matter.beta:.2f}"
        yield beta, lattice(it.shape), scales.t0, scales.w0, in_fm, scales.charge_squared, tau


@tabulated("Name", "Lattice", r"$\beta$", "$am$", "$t_0/a^2$", r"$am_\pi$", "Fields", "Accepted")
def run_rows(comparisons: Sequence[Comparison]) -> Rows:
    """Each ensemble with sea quarks, and then its quenched partners."""
    for comparison in comparisons:
        for it in comparison.sea, *comparison.partners:
            assert it.matter.quarks
            accepted = it.matter.sea and Trajectories.of(it.measurement.hmc).accepted.mean()
            action = f"{it.matter.beta:g}", f"{it.matter.quarks.mass:g}".replace("-", "−")
            measures = comparison.flows[it is comparison.sea].t0, it.pion_mass
            sizes = it.configurations, f"{accepted:.0%}" if accepted else None
            yield literal(it.name), lattice(it.description.shape), *action, *measures, *sizes


def matching(comparison: Comparison) -> str:
    """A paragraph on how close the partners are, and any warnings of the run with sea quarks."""
    partner = comparison.partners[-1]
    misses = {
        "$t_0/a^2$": comparison.spacing_mismatch,
        r"$t_0 m_\pi^2$": comparison.mass_mismatch(partner),
    }
    within = max(abs(it.value) for it in misses.values()) <= MATCHED
    apart = listed(f"{_percent(it)} in {name}" for name, it in misses.items())
    text = f"""{literal(comparison.sea.name)} differs from {literal(partner.name)} by {apart}, which
        {"meets" if within else "misses"} our aim of {MATCHED:.0%}. With $w_0$ as the common
        length, its spacing would change by {_percent(comparison.other_scale)}."""
    return " ".join([*text.split(), *map(literal, comparison.sea.warnings)])


def short_lattice(short: GroundStates, long: GroundStates) -> str:
    """A sentence on whether the energies depend on T, at one, some and the most pions."""
    n = np.unique(np.geomspace(1, len(long.n), 3).round().astype(int))
    changes = (short.energy / long.energy - 1)[n - 1]
    seen = (np.abs(changes.value) > SIGMAS * changes.error).any()
    return f"""On quenched fields, going from $T$ = {long.description.shape[3]} to
        {short.description.shape[3]} changes $E_n$ by {listed(map(_percent, changes))} at $n$ =
        {listed(map(str, n))}. So {"an" if seen else "no"} effect of the short lattice is
        resolved."""


@tabulated(
    "Ensemble",
    r"$\rho_I$ [fm⁻³]",
    r"$\mu_I$ [MeV], quenched",
    "Change",
    "$c_s^2$, quenched",
    "Change",
)
def change_rows(comparisons: Sequence[Comparison]) -> Rows:
    """What the sea changes at both ends of each range, and in between."""
    for comparison in comparisons:
        density = np.geomspace(*comparison.density_range, 3)
        (mu, sea_mu), (cs2, sea_cs2) = (comparison.at(it, density) for it in ("mu", "cs2"))
        for i, here in enumerate(density):
            change = _percent(sea_mu[i] / mu[i] - 1)
            yield (
                title(comparison),
                number(here, 2),
                mu[i],
                change,
                cs2[i],
                _signed(sea_cs2[i] - cs2[i]),
            )


def verdict(comparison: Comparison) -> str:
    """A paragraph on what the sea changes in one box, and whether that is resolved."""
    changes = {"$c_s^2$": comparison.sound_change, r"$\mu_I$": comparison.mu_change}
    seen = [name for name, it in changes.items() if abs(it.value) > SIGMAS * it.error]
    outcome = f"That of {listed(seen)} is resolved." if seen else "Neither change is resolved."
    if len(seen) == len(changes):
        outcome = "Both changes are resolved."
    outcome += _caveat([comparison])
    where, mass = _where(comparison).capitalize(), comparison.pion_mass_mev
    text = rf"""**{where}, with a pion mass of {mass:.0f} MeV, the
        sea changes $c_s^2$ by {_signed(comparison.sound_change)},** and $\mu_I$ by
        {_percent(comparison.mu_change)}. {outcome}"""
    return " ".join(text.split())


def estimate_of_quenching() -> str:
    """A sentence to stand beside a quenched result, from the bundled ensembles."""
    comparisons = bundled_comparisons()[::-1]
    changes = listed(
        f"by {_signed(it.sound_change)} {_where(it)} (pion mass {it.pion_mass_mev:.0f} MeV)"
        for it in comparisons
    )
    spacing = comparisons[0].partners[0].scale.spatial_spacing_fm
    return f"""On the bundled lattices with spacings near {spacing:.2f} fm, adding two sea quarks
        changes $c_s^2$ {changes}.{_caveat(comparisons)}"""


def _caveat(comparisons: Sequence[Comparison]) -> str:
    if any(it.chain_is_short for it in comparisons):
        return " The sea quarks' chains are short, so such errors are themselves uncertain."
    return ""


def _where(comparison: Comparison) -> str:
    return "at the peak" if comparison.peak_density else "at high density"


def _signed(x: Estimate) -> str:
    return ("+" if x.value > 0 else "") + measured(x)


def _percent(fraction: Estimate) -> str:
    return f"{_signed(100 * fraction)}%"
