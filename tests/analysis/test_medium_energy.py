"""Thermodynamic integration, on synthetic chains whose answer is known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, special

import manypions
from manypions.errors import InputError
from manypions.lattice.parameters import Medium

T, PIONS = 4, 2


def run(x, strength, start="vacuum", pions=PIONS, shape=(2, 2, 2, T)):
    rates = np.broadcast_to(np.asarray(x)[:, None, None] / (T * PIONS), (len(x), shape[3], PIONS))
    made = manypions.Measurement.from_arrays(shape, decay_rates=rates, check_laws=False)
    medium = Medium(pions, strength, start)
    return replace(made, description=replace(made.description, medium=medium))


def wander(rng, count, tau):
    """Unit normal values with this integrated autocorrelation time."""
    rho = (2 * tau - 1) / (2 * tau + 1)
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=count + 200))[200:]


def test_a_gamma_distribution_far_from_normal_is_integrated_rightly():
    """The weight exp(-s X) turns a gamma's scale theta into theta / (1 + s theta)."""
    rng, k, theta = np.random.default_rng(0), 4, 3.0
    strengths = [0, 0.1, 0.25, 0.5, 0.75, 1]
    runs = [run(20 + rng.gamma(k, theta / (1 + s * theta), 2000), s) for s in strengths]
    found = manypions.medium_energy(runs)
    exact = (20 + k * np.log(1 + theta)) / T
    assert abs(found.energy.value - exact) < 3 * found.energy.error < 0.03
    two = found.two_cumulants
    assert abs(two.value - (20 + k * theta - k * theta**2 / 2) / T) < 3 * two.error
    assert exact - two.value > 10 * two.error


def test_errors_of_correlated_chains_cover_the_truth():
    pulls, brackets = [], 0
    for seed in range(60):
        rng = np.random.default_rng(seed)
        settings = [(0, "vacuum", 0.5), (1, "vacuum", 3), (1, "ordered", 3)]
        runs = [run(60 - 16 * s + 4 * wander(rng, 100, tau), s, at) for s, at, tau in settings]
        found = manypions.medium_energy(runs, bootstrap=100)
        brackets += found.bracket is not None
        if found.energy:
            pulls.append((found.energy.value - 52 / T) / found.energy.error)
    assert brackets <= 4
    assert 0.75 < np.sqrt(np.mean(np.square(pulls))) < 1.3


@pytest.mark.parametrize("place", [0.3, 0.6, 0.9])
def test_a_jump_between_two_states_is_bracketed(place):
    """A rare state lies 40 lower in X, and takes over at s = place. Chains near there stick."""
    rng, gap = np.random.default_rng(1), 40

    def chain(s, start):
        ordered = s > place + (-0.3 if start == "ordered" else 0.3)
        return run(70 - gap * (ordered and s > 0) - 4 * s + 2 * rng.normal(size=200), s, start)

    strengths = [0.25, 0.5, 0.75, 1]
    runs = [chain(0, "vacuum"), *(chain(s, at) for s in strengths for at in ("vacuum", "ordered"))]
    found = manypions.medium_energy(runs)
    exact = (68 - special.logsumexp([0, gap * (1 - place)])) / T
    low, high = found.bracket
    assert found.energy is None
    assert low.value < exact < high.value + 3 * high.error
    assert high.value - low.value < 0.8 * gap / T
    assert "the two starts disagree" in repr(found)


def test_a_jump_that_both_starts_have_passed_is_bracketed_too():
    rng = np.random.default_rng(2)
    found = manypions.medium_energy(
        [run(70 - 44 * s + 2 * rng.normal(size=200), s) for s in (0, 1)]
    )
    np.testing.assert_allclose([T * end.value for end in found.bracket], [28, 68], atol=1.5)
    assert "may jump anywhere" in found.reasons[0]
    assert "Only one start" in found.warnings[-1]


def test_a_chains_first_quarter_is_left_out():
    rng = np.random.default_rng(3)
    vacuum, x = run(50 + rng.normal(size=40), 0), 49 + rng.normal(size=40)
    melting = x - 9 * (np.arange(40) < 10)
    first, second = (manypions.medium_energy([vacuum, run(it, 1)]) for it in (x, melting))
    assert first.energy.value == second.energy.value


def test_a_chain_that_slides_for_half_its_length_loses_that_half():
    rng = np.random.default_rng(5)
    vacuum, x = run(50 + rng.normal(size=200), 0), 49 + rng.normal(size=200)
    melting = x - np.maximum(20 - 0.2 * np.arange(200), 0)
    found = manypions.medium_energy([vacuum, run(melting, 1, "ordered")]).energy
    assert abs(found.value - 49.5 / T) < 3 * found.error < 0.1


def test_a_short_chain_is_not_cut_down_to_a_stuck_end():
    rng = np.random.default_rng(6)
    vacuum, x = run(50 + rng.normal(size=200), 0), 49 + rng.normal(size=22)
    x[-7:] = x[-8]
    assert manypions.medium_energy([vacuum, run(x, 1)]).points[1, "vacuum"].mean.error > 0.1


X = 50 + np.random.default_rng(4).normal(size=(3, 20))


@pytest.mark.parametrize(
    ("runs", "cause"),
    [
        ("ground-8", "needs a list"),
        ([], "needs a list"),
        ([X[0]], "needs a list"),
        ([(X[0], 0), (X[1], 0.5)], "strengths 0 and 1, and got 0, 0.5"),
        ([(X[0], 1)], "strengths 0 and 1"),
        ([(X[0], 0), (X[1], 0.5, "vacuum", 1), (X[2], 1)], "1 pions in its weight, not 2"),
        ([(X[0], 0, "vacuum", 2, (2, 2, 2, 6)), (X[1], 1)], "its shape is"),
        ([(X[0], 0), (X[1, :5], 1)], "5 configurations are too few"),
        ([(X[0], 0), (X[1], 1), (X[1, :12], 1)], "repeats"),
    ],
)
def test_runs_that_do_not_belong_together_are_refused(runs, cause):
    if isinstance(runs, list):
        runs = [run(*it) if isinstance(it, tuple) else it for it in runs]
    with pytest.raises(InputError, match=cause):
        manypions.medium_energy(runs)
