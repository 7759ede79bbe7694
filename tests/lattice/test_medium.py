"""Sampling with pions in the weight, against the heat bath and against reweighting."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from manypions.chapters.ground_states.transfer_matrix import circuit_rates
from manypions.lattice.gauge import plaquette, random_gauge_transform, unit_links
from manypions.lattice.heatbath import HeatBath, chain
from manypions.lattice.medium import MediumChain, polyakov_loops
from manypions.lattice.parameters import GroundStates, Medium, Quarks
from manypions.statistics.autocorrelation import tau_int

QUARKS = Quarks(0.1, 1.0)


@pytest.fixture(autouse=True)
def one_blas_thread():
    """Threads only slow these small dense matrices down."""
    with threadpool_limits(1):
        yield


def mean_and_error(series):
    series = np.asarray(series)
    return series.mean(), np.sqrt(2 * tau_int(series)[0] * series.var() / len(series))


def sampler(shape, beta, colours, pions, strength, **rules):
    modes = GroundStates(pions, **rules)
    return MediumChain(shape, beta, 5, colours, QUARKS, modes, Medium(pions, strength), 20)


@pytest.mark.parametrize(
    ("shape", "beta", "colours"), [((4, 4, 2, 2), 4.0, 3), ((3, 3, 3, 3), 1.6, 2)]
)
def test_strength_zero_gives_the_heat_baths_plaquette(shape, beta, colours):
    fields, found = chain(shape, beta, 1, 20, 1, colours), []
    expected = [plaquette(next(fields)) for _ in range(150)]
    moving = sampler(shape, beta, colours, 2, 0.0)
    for _ in range(150):
        moving.propose()
        found.append(plaquette(moving.links))
    (a, a_error), (b, b_error) = mean_and_error(found), mean_and_error(expected)
    assert abs(a - b) < 3 * np.hypot(a_error, b_error) < 0.015


def test_moves_leave_other_timeslices_alone():
    bath = HeatBath((2, 2, 2, 6), 5.7, 0, 3)
    bath.sweep(2)
    before = bath.links.copy()
    bath.move(16, np.array([1, 2]), np.random.default_rng(0))
    changed = (bath.links != before).reshape(6, -1).any(axis=1)
    assert changed.tolist() == [False, True, True, False, False, False]


@pytest.mark.parametrize(("more", "share"), [({}, 0.2), ({"burn_in": 32, "tolerance": 1e-3}, 0.01)])
def test_the_warm_start_gives_the_x_of_the_field_alone(more, share):
    """Against the dense transfer matrix. The miss is a small share of the scatter of X."""
    moving, exact, in_weight = sampler((2, 2, 2, 8), 2.0, 2, 4, 0.5, **more), [], []
    for _ in range(8):
        moving.propose()
        moving.propose()
        record = moving.record()
        in_weight.append(record["decay_rates"].sum() - record["medium/drift"])
        exact.append(8 * circuit_rates(moving.links, QUARKS)[:4].sum())
    assert np.abs(np.subtract(in_weight, exact)).mean() < share * np.std(exact)


def test_a_small_strength_agrees_with_reweighting_the_vacuum():
    shape, beta, pions, strength = (2, 2, 2, 4), 2.0, 4, 0.25

    def x_of(links):
        return shape[3] * circuit_rates(links, QUARKS)[:pions].sum()

    fields = chain(shape, beta, 1, 20, 1, 2)
    vacuum = np.array([x_of(next(fields)) for _ in range(400)])
    weights = np.exp(-strength * (vacuum - vacuum.mean()))
    expected = np.average(vacuum, weights=weights)
    expected_error = mean_and_error(weights * (vacuum - expected) / weights.mean())[1]

    moving, sampled = sampler(shape, beta, 2, pions, strength, margin=6), []
    for _ in range(170):
        moving.propose()
        sampled.append(x_of(moving.links))
    found, error = mean_and_error(sampled[20:])
    assert abs(found - expected) < 3 * np.hypot(error, expected_error) < vacuum.mean() - expected


def test_polyakov_loops_are_gauge_invariant_and_know_their_direction():
    links = unit_links((2, 3, 4, 2), 3)
    phase = np.exp(2j * np.pi / 3)
    links[:, :, 0, :, 1] *= phase  # the links along y, at y = 0
    turned = random_gauge_transform(links, np.random.default_rng(0))
    np.testing.assert_allclose(polyakov_loops(turned), [1, phase, 1], atol=1e-12)


def test_an_x_that_has_gone_stale_does_not_hold_the_thermalisation_for_ever():
    moving = sampler((2, 2, 2, 8), 2.0, 2, 4, 1.0)
    moving.propose()
    moving._x -= 1000
    for _ in range(19):
        moving.propose()
    assert abs(moving.record()["medium/drift"]) < 1
