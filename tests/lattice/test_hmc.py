from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from manypions.lattice import heatbath
from manypions.lattice.dirac import dirac_matrix
from manypions.lattice.gauge import plaquette, stout, unit_links
from manypions.lattice.geometry import coordinates, neighbours
from manypions.lattice.hmc import actions
from manypions.lattice.hmc.actions import HASENBUSCH_SHIFT, GaugeAction, QuarkAction
from manypions.lattice.hmc.chain import HybridMonteCarlo, Trajectory, next_steps, short_shape
from manypions.lattice.hmc.dynamics import Dynamics
from manypions.lattice.kernels.folded import Folded
from manypions.lattice.parameters import Quarks, Stout

BETA = 5.5
QUARKS = Quarks(0.05, 1.2, Stout(0.125, 2))


@pytest.fixture
def _precise_solves(monkeypatch):
    """As far as single precision goes, so that only the formulas and the steps are on trial."""
    monkeypatch.setattr(actions, "FORCE_TOLERANCE", 1e-6)
    monkeypatch.setattr(actions, "ROUGH_TOLERANCE", 1e-6)


def rough_links(shape):
    return next(heatbath.chain(shape, BETA, 1, 5, 1))


def algebra(a):
    a = (a - a.conj().swapaxes(-1, -2)) / 2
    return a - np.einsum("...ii", a)[..., None, None] * np.eye(3) / 3


def dense_action(links, quarks, pseudofermions):
    """The quarks' action from the plain matrix that the propagators are held to."""
    matrix = dirac_matrix(stout(links, quarks.stout), quarks).toarray()
    odd = np.repeat(coordinates(links.shape[3::-1]).sum(axis=1) % 2 == 1, 12)
    (ee, eo), (oe, oo) = ([matrix[np.ix_(i, j)] for j in (~odd, odd)] for i in (~odd, odd))
    one = np.eye(len(ee))
    schur = one - np.linalg.solve(ee, eo @ np.linalg.solve(oo, oe))
    heavy, light = (phi.ravel()[~odd] for phi in pseudofermions)
    shifted = schur + HASENBUSCH_SHIFT * one
    vectors = np.linalg.solve(shifted, heavy), shifted @ np.linalg.solve(schur, light)
    log_det = np.linalg.slogdet(ee)[1] + np.linalg.slogdet(oo)[1]
    return np.linalg.norm(vectors) ** 2 - 2 * log_det


@pytest.mark.parametrize("shape", [(2, 2, 2, 2), (4, 4, 4, 4), (6, 6, 6, 8), (2, 10, 4, 6)])
def test_any_even_lattice_folds_into_lanes_of_one_parity(shape):
    lattice = Folded(shape)
    hops, _, half = lattice.even
    assert sorted(lattice.sites.ravel()) == list(range(np.prod(shape)))
    parity = coordinates(shape).sum(axis=1)[lattice.sites] % 2
    assert (parity == (np.arange(2 * half) >= half)[:, None]).all()
    found = lattice.sites.ravel()[hops[:, None, :] ^ np.arange(8)[:, None]]
    np.testing.assert_array_equal(found, neighbours(shape)[lattice.sites])


@pytest.mark.parametrize(
    ("shape", "quarks"), [((2, 6, 2, 4), QUARKS), ((4, 2, 4, 2), Quarks(-0.2, 1.76))]
)
@pytest.mark.usefixtures("_precise_solves")
def test_action_and_force_are_those_of_the_dense_matrix(shape, quarks):
    links, lattice, rng = rough_links(shape), Folded(shape), np.random.default_rng(0)
    action, field = QuarkAction(lattice, quarks), lattice.fold(links, float)
    drawn = action.refresh(field, rng)
    phi = [lattice.unfold(it) for it in action.pseudofermions]
    exact = dense_action(links, quarks, phi)
    assert (drawn, action.value(field)) == pytest.approx((exact, exact), abs=1e-6)

    def wilson(links):
        return BETA * 6 * np.prod(shape) * (1 - plaquette(links))

    gauge = GaugeAction(lattice, BETA)
    assert gauge.value(field) == pytest.approx(wilson(links), abs=1e-9)
    direction = algebra(rng.normal(size=(*links.shape, 2)) @ [1, 1j])
    ahead, behind = (expm(step * direction) @ links for step in (1e-5, -1e-5))
    for part, plain in ((action, lambda u: dense_action(u, quarks, phi)), (gauge, wilson)):
        weight, found = part.force(lattice.fold(links))
        slope = 2 * np.vdot(weight * algebra(lattice.unfold(found)), direction).real
        assert slope == pytest.approx((plain(ahead) - plain(behind)) / 2e-5, rel=1e-4)


@pytest.fixture(scope="module")
def chain():
    chain = HybridMonteCarlo((4, 2, 4, 4), BETA, QUARKS, seed=3, thermalisation=20)
    for _ in range(20):
        chain.advance()
    return chain


def test_a_trajectory_is_reversible(chain):
    rng = np.random.default_rng(1)
    chain.quarks.refresh(chain.field, rng)
    point = Dynamics(chain.lattice, chain.field, rng)
    momenta, distances = point.momenta.copy(), []
    for _ in range(2):
        point.evolve(1.0, [(chain.quarks, 4), (chain.gauge, 1)])
        point.momenta *= -1
        distances.append(np.abs(point.links - chain.field).max())
    assert distances[0] > 0.5
    assert distances[1] < 2e-5
    np.testing.assert_allclose(point.momenta, momenta, atol=5e-5)


@pytest.mark.usefixtures("_precise_solves")
def test_dh_falls_as_the_fourth_power_of_the_step():
    """From unit links every mode adds to dH with one sign, which lifts it well above rounding."""
    cold = HybridMonteCarlo((4, 4, 4, 4), BETA, replace(QUARKS, mass=0.3), 0, 0)
    cold.field = cold.lattice.fold(unit_links((4, 4, 4, 4)), float)
    coarse, fine = (cold.propose(steps, np.random.default_rng(0))[1] for steps in (10, 20))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.3)


def test_exp_minus_dh_averages_to_one_and_the_links_stay_in_the_group(chain):
    history = [chain.advance() for _ in range(200)]
    factors = np.exp([-it.dH for it in history])
    error = factors.std() / np.sqrt(len(factors))
    assert 0.002 < error < 0.05
    assert abs(factors.mean() - 1) < 3 * error
    accepted = np.mean([it.accepted for it in history])
    assert accepted == pytest.approx(np.minimum(factors, 1).mean(), abs=0.04)
    assert len({it.steps for it in history}) == 1
    links = chain.links
    assert np.abs(links @ links.conj().swapaxes(-1, -2) - np.eye(3)).max() < 1e-14
    assert np.abs(np.linalg.det(links) - 1).max() < 1e-14
    assert history[-1].plaquette == pytest.approx(plaquette(links), abs=1e-13)


@pytest.mark.parametrize(("best", "unstable_below"), [(3, 0), (20, 0), (4, 9)])
def test_tuning_finds_steps_that_are_mostly_accepted(best, unstable_below):
    rng, history = np.random.default_rng(2), []
    for _ in range(100):
        steps = next_steps(history, 100, 8**4)
        change = np.inf if steps < unstable_below else 0.5 * (best / steps) ** 4 * rng.normal()
        history.append(Trajectory(steps, change, True, 0.5))
    needed = max(best, unstable_below)
    assert 0.9 * needed <= next_steps(history, 100, 8**4) <= 1.3 * needed + 1


def test_runaway_trajectories_cost_some_acceptance_but_not_ever_more_steps():
    rng, history = np.random.default_rng(3), []
    for _ in range(200):
        steps = next_steps(history, 200, 8**4)
        history.append(Trajectory(steps, 50.0 if rng.random() < 0.05 else 0.0, True, 0.5))
    assert max(it.steps for it in history[100:]) <= history[0].steps


@pytest.mark.parametrize(
    ("shape", "extent"),
    [((8, 8, 8, 48), 16), ((20, 8, 8, 48), 24), ((8, 8, 8, 34), 34), ((4, 4, 4, 8), 8)],
)
def test_the_short_lattice_is_an_even_fraction_and_cold(shape, extent):
    assert short_shape(shape) == (*shape[:3], extent)


def test_the_thermalisation_starts_short_and_resumes_on_either_lattice():
    def new():
        return HybridMonteCarlo((2, 2, 2, 32), BETA, QUARKS, seed=1, thermalisation=4)

    whole, states, links = new(), [], []
    for _ in range(5):
        whole.advance()
        states.append(whole.state())
        links.append(whole.links)
    assert [len(it) for it in links] == [16, 16, 32, 32, 32]
    np.testing.assert_array_equal(links[2][:16], links[2][16:])
    assert plaquette(links[2]) == pytest.approx(whole.history[2].plaquette, abs=1e-13)
    assert np.abs(links[4][:16] - links[4][16:]).max() > 0.5
    for state in states[1:4]:
        resumed = new()
        resumed.restore(state)
        while len(resumed.history) < 5:
            resumed.advance()
        np.testing.assert_array_equal(resumed.links, links[4])
