"""Decay rates that do not go round the lattice, with known cumulants."""

from itertools import product

import numpy as np
import pytest

import manypions
from manypions.statistics import rates

KERNEL = 0.1 * np.array([1, 0.8, 0.6, 0.4, 0.2])
ENERGY = 0.5


def stretches(rng, configurations, extent):
    """Gaussian rates [conf, t, 1] of one pion, cut from an endless lattice."""
    noise = rng.normal(size=(configurations, extent + len(KERNEL), 1))
    moving = sum(weight * noise[:, lag : lag + extent] for lag, weight in enumerate(KERNEL))
    return moving + ENERGY + KERNEL.sum() ** 2 / 2


def analysed(values, periodic=False, **options):
    shape = (4, 4, 4, values.shape[1] if periodic else 64)
    given = manypions.Measurement.from_arrays(shape, decay_rates=values, periodic=periodic)
    return manypions.ground_states(given, bootstrap=60, **options)


def test_the_variance_term_is_whole_where_joining_the_ends_would_lose_some():
    values, exact = stretches(np.random.default_rng(0), 20_000, 12), -(KERNEL.sum() ** 2) / 2
    found, joined = (
        analysed(values, it, summation_window=4).variance_term[0] for it in (False, True)
    )
    assert abs(found.value - exact) < 3 * found.error < 0.03 * abs(exact)
    assert joined.value / exact < 0.93


@pytest.mark.parametrize("run", [(4, 48), (60, 24)], ids=["few long", "many short"])
def test_errors_cover_the_truth(run):
    rng = np.random.default_rng(1)
    found = [analysed(stretches(rng, *run))["energy"][0] for _ in range(200)]
    pulls = np.array([(it.value - ENERGY) / it.error for it in found])
    assert np.mean(abs(pulls) < 1) == pytest.approx(0.683, abs=0.09)
    assert abs(pulls.mean()) < 0.3


def test_an_end_that_is_still_felt_gets_a_warning_and_noise_seldom_does():
    rng = np.random.default_rng(3)
    assert sum(bool(rates.ends_differ(stretches(rng, 10, 24))) for _ in range(500)) < 12
    values = stretches(rng, 200, 24) + 0.3 * np.exp(-np.arange(24) / 3)[:, None]
    assert any("of the first quarter" in it for it in analysed(values).warnings)
    assert any("of the last quarter" in it for it in analysed(values[:, ::-1]).warnings)


def test_the_third_cumulant_averages_each_triple_over_the_places_where_it_fits():
    d = np.random.default_rng(2).exponential(size=(5, 9, 1))
    d -= d.mean()
    expected = 0.0
    for lags in product(range(3), repeat=3):  # two thirds of a window of three
        if min(lags) == 0:
            count = 9 - max(lags)
            expected += np.prod([d[:, lag : lag + count] for lag in lags], axis=0).mean()
    assert rates.cumulant_terms(d, 3, periodic=False)[2].mean() == pytest.approx(expected / 6)
