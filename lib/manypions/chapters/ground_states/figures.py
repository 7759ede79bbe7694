"""The ground-state method's sums in time, and its results beside those of the paper's window."""

import numpy as np
from matplotlib.axes import Axes

from manypions.chapters.ground_states.two_methods import cumulant_shares, example_pions
from manypions.chapters.wording import MU, PEAKED, SYMBOLS
from manypions.notebook import Drawing, Ensemble, Ensembles, figure, layout, marks, names, style
from manypions.statistics.rates import autocorrelation

Pair = tuple[Ensemble, Ensemble | None]  # ground states, and a window on the same matter


@figure("ground-window")
def window_against_ground(run: Ensemble, partner: Ensemble) -> Drawing:
    """Effective energies against time, each divided by the ground-state energy of the same number
    of pions. A shaded strip marks the window.
    """
    states, analysis = run.ground_states, partner.analysis
    effective, window = analysis.effective_energy, analysis.window
    shown = (effective.t >= window.first - 2) & (effective.t <= min(window.last + 3, window.latest))
    pions = example_pions(states, analysis)[-4:]
    fig, axes = style.panels([f"$n = {n}$" for n in pions], sharex=True, sharey=True, height=4.6)
    for ax, i in zip(axes, pions - 1, strict=True):
        energy, error = states["energy"].value[i], states["energy"].error[i]
        t, y, y_error = effective.t[shown], effective.value[shown, i], effective.error[shown, i]
        ends, band = t[[0, -1]] + [-0.5, 0.5], np.full(2, error / energy)
        marks.band(ax, ends, 1 - band, 1 + band, "ground state", color="0.55", linewidth=0)
        marks.points(ax, t, y / energy, "effective energy", y_error / energy, **partner.look.points)
        span = ax.axvspan(window.first - 0.5, window.last + 0.5, color="0.92", zorder=0)
        marks.record(span).set_label("window")
        layout.time_axis(ax)
        ax.set(xlim=ends, ylabel=r"$E_n^\mathrm{eff}(t)\,/\,E_n$")
        ax.label_outer()
    style.legend(fig)
    caption = f"""The paper's effective energies for “{partner.label}”, over the ground-state
        energies of the same matter. A plateau would run along the band."""
    return Drawing(fig, caption, states.procedure)


@figure("ground-eos")
def equation_of_state(run: Ensemble, partner: Ensemble | None, *further: Pair) -> Drawing:
    """The energy density over its ideal value and the squared speed of sound against the chemical
    potential, from ground states, from the window, and for free lattice quarks.
    """
    pairs = [(run, partner), *further]
    runs = [one for one, _ in pairs]
    fig, axes = style.grid(len(pairs), 2, 1.2 + 2.4 * len(pairs), sharex="row")
    for index, ax in enumerate(axes):
        _draw_both_methods(ax, PEAKED[index % 2], *pairs[index // 2])
    for ax, one in zip(axes[::2], runs if further else (), strict=False):
        ax.set_title(one.label, loc="left")
    style.legend(fig)
    caption = f"""The equation of state of {names(runs)} from ground states, with its statistical
        error. Nothing is corrected for the lattice spacing, which drives the free lattice gas away
        from the ideal one (grey line)."""
    procedures = dict.fromkeys(one.ground_states.procedure for one in runs)
    used = [e for pair in further for e in pair if e]
    return Drawing(fig, caption, "; ".join(procedures), inputs=used)


def _draw_both_methods(ax: Axes, name: str, run: Ensemble, partner: Ensemble | None) -> None:
    states = run.ground_states
    mass, kept = states.pion_mass.value, states.usable
    mu = states["mu"].value[kept] / mass
    marks.errors(ax, mu, states[name][kept], "ground states", color="0.55", linewidth=0)
    if partner:
        window = partner.analysis.best
        n = window.n[window.trusted & (window.n <= kept.sum())] - 1
        x = window["mu"].value[n] / mass
        marks.line(ax, x, window[name].value[n], "window", **partner.look.line)
    if tree := states.tree_level:
        x, free = tree.free["mu"][kept] / mass, tree.free[name][kept]
        marks.line(ax, x, free, "free lattice gas", ls="--", **style.THEORY)
    if not (physical := states.physical(name)[kept]).all():
        span = ax.axvspan(mu[physical.sum()], mu[-1], color="0.92", zorder=0)
        marks.record(span).set_label("cutoff effects exceed the band")
    marks.level(ax, "_ideal gas", y=1 / 3 if name == "cs2" else 1, **style.GUIDE)
    ax.set(xlabel=MU, ylabel=SYMBOLS[name])


@figure("ground-sums")
def sums(runs: Ensembles) -> Drawing:
    """Three panels against a distance in time: the correlation of the summed decay rates, and the
    second and third cumulants' shares of the energy as the sums are taken further.
    """
    fig, axes = style.grid(3, 1, 6.2, sharex=True)
    for index, run in enumerate(runs):
        states, rates = run.ground_states, run.measurement.decay_rates
        assert rates is not None
        summed = rates.sum(axis=-1, keepdims=True)
        rho = autocorrelation(summed, periodic=states.description.periodic)[:, 0]
        rho = rho[: 2 * states.summation_window + 1]
        label, look = f"{run.label}, $n = {len(states.n)}$", style.Look(index).points
        marks.points(axes[0], np.arange(len(rho)), rho, label, **look)
        windows, *shares = cumulant_shares(states, len(rho) - 1)
        for ax, (y, error) in zip(axes[1:], shares, strict=True):
            marks.points(ax, windows, y, f"_{label}", error, shift=0.12 * index, **look)
    correlation = r"$\langle d(t)\,d(t+s)\rangle / \langle d^2\rangle$"
    titles = correlation, "second, of $E_n$ [%]", "third, of $E_n$ [%]"
    for ax, title in zip(axes, titles, strict=True):
        marks.record(ax.axhline(0, **style.GUIDE))
        ax.set_ylabel(title)
    layout.time_axis(axes[2])
    axes[2].set_xlabel("$s/a$ or $W/a$")
    style.legend(fig, 2)
    caption = """The sums in time. The top panel shows how the fluctuations of $l_n$ are correlated.
        The others show what the second and third cumulants add to the energy, for each $W$."""
    return Drawing(fig, caption, runs[0].ground_states.procedure)
