"""The ground-state method against exact results."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from manypions import threads
from manypions.chapters.ground_states.transfer_matrix import circuit_rates
from manypions.lattice import slab_rules as rules
from manypions.lattice import splitting
from manypions.lattice.decay_rates import decay_rates
from manypions.lattice.free import free_decay_rates
from manypions.lattice.gauge import (
    field_strength,
    random_gauge_transform,
    smeared_slices,
    stout,
    unit_links,
)
from manypions.lattice.heatbath import chain
from manypions.lattice.parameters import GroundStates, Quarks, Stout

CLOVER = Quarks(0.2, 1.0, Stout(0.125, 2))
ANISOTROPIC = Quarks(0.1, 0.9, Stout(0.2, 1, spatial=True), xi=2.5, nu=0.95, csw_t=1.1)


def field(shape, colours=3):
    return next(chain(shape, 5.7 if colours == 3 else 2.2, 3, 10, 1, colours))


def twice_the_quark_energy(shape, quarks, colours):
    p = 2 * np.pi * np.indices(shape[:3]).reshape(3, -1).T / shape[:3]
    b = 1 + quarks.mass + quarks.spatial_hop * (1 - np.cos(p)).sum(axis=1)
    cosh = (1 + b**2 + (quarks.spatial_hop**2 * np.sin(p) ** 2).sum(axis=1)) / (2 * b)
    return np.repeat(np.sort(2 * np.arccosh(cosh)), 2 * colours)


@pytest.mark.parametrize(
    ("shape", "quarks", "colours", "pions"),
    [
        ((4, 3, 2, 2), Quarks(0.3, 1.0), 3, 33),
        ((2, 1, 3, 5), replace(ANISOTROPIC, mass=0.4), 2, 24),  # every mode that there is
    ],
)
def test_free_rates_are_twice_the_quark_energies(shape, quarks, colours, pions):
    found = decay_rates(unit_links(shape, colours), quarks, GroundStates(pions), exact=True)
    exact = twice_the_quark_energy(shape, quarks, colours)[:pions]
    np.testing.assert_allclose(found.rates, np.tile(exact, (shape[3], 1)), atol=1e-7)
    np.testing.assert_allclose(free_decay_rates(shape, quarks, pions, colours), exact, atol=1e-12)


@pytest.mark.parametrize(
    ("shape", "quarks", "colours"),
    [((2, 2, 2, 4), CLOVER, 3), ((3, 2, 2, 3), ANISOTROPIC, 3), ((2, 2, 2, 5), CLOVER, 2)],
)
def test_rates_over_a_circuit_are_the_transfer_matrix_eigenvalues(shape, quarks, colours):
    links = field(shape, colours)
    exact = circuit_rates(links, quarks)
    gap = 1 + int(np.argmax(np.diff(exact[:17])))
    burn_in = round(40 / (exact[gap] - exact[gap - 1]))
    found = decay_rates(links, quarks, GroundStates(gap, burn_in, 28, 1e-11)).rates.mean(axis=0)
    assert found[:gap].sum() == pytest.approx(exact[:gap].sum(), abs=1e-8)
    apart = np.diff(exact[: gap + 1]) > 0.01  # equal levels share their sum in any proportion
    np.testing.assert_allclose((found - exact[:gap]).cumsum()[apart], 0, atol=0.01)


def test_the_default_rules_reach_the_sum_of_all_rates():
    """With every mode followed, there is no slow mixing at the top to wait for."""
    links = field((2, 2, 2, 6))
    found = decay_rates(links, CLOVER, GroundStates(48))
    assert found.rates.mean(axis=0).sum() == pytest.approx(circuit_rates(links, CLOVER).sum(), 2e-4)
    assert abs(found.unsettled.sum()) < 0.02


@pytest.fixture(scope="module")
def settled():
    links = field((2, 2, 3, 7))
    gaps = np.diff(circuit_rates(links, CLOVER)[:13])
    asked = GroundStates(1 + int(np.argmax(gaps)), round(24 / gaps.max()), 16, 1e-4)
    return links, asked, decay_rates(links, CLOVER, asked).rates.sum(axis=1)


def test_rates_depend_on_neither_the_gauge_nor_the_start(settled):
    links, asked, expected = settled
    other = random_gauge_transform(links, np.random.default_rng(0))
    assert np.ptp(expected) > 0.05
    found = decay_rates(other, CLOVER, asked, seed=5).rates.sum(axis=1)
    np.testing.assert_allclose(found, expected, atol=3e-4)


def test_rates_keep_their_timeslice_whatever_the_step_and_burn_in(settled, monkeypatch):
    links, asked, expected = settled
    monkeypatch.setattr(rules, "MOST_STEP", 1)
    found = decay_rates(np.roll(links, 2, 0), CLOVER, replace(asked, burn_in=asked.burn_in + 3))
    assert found.step == 1
    np.testing.assert_allclose(found.rates.sum(axis=1), np.roll(expected, 2), atol=3e-4)


def test_bicgstab_gives_the_same_where_the_sweeps_diverge(settled, monkeypatch):
    links, asked, expected = settled
    monkeypatch.setattr(splitting, "RHO", 0.05)
    found = decay_rates(links, CLOVER, asked).rates.sum(axis=1)
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_threads_do_not_change_a_bit(monkeypatch):
    def rates(count):
        monkeypatch.setattr(threads, "count", lambda: count)
        return decay_rates(field((2, 2, 2, 4)), CLOVER, GroundStates(40, 4)).rates

    np.testing.assert_array_equal(rates(1), rates(3))


@pytest.mark.parametrize("smearing", [None, Stout(0.1, 3), Stout(0.2, 2, spatial=True)])
def test_smearing_slice_by_slice_equals_smearing_the_whole_field(smearing):
    links = field((2, 3, 2, 3))
    whole = stout(links, smearing)
    strength = field_strength(whole).reshape(3, -1, 6, 3, 3)
    for t, (pair, clover) in enumerate(islice(smeared_slices(links, smearing), 5)):
        np.testing.assert_allclose(pair, whole[[(t - 1) % 3, t % 3]], atol=1e-13)
        np.testing.assert_allclose(clover, strength[t % 3], atol=1e-13)


def test_the_defaults_keep_each_energy_within_a_thousandth_for_a_light_pion():
    """A half-ordered field, with slow modes and fast ones in one slab."""
    links, light = next(chain((4, 4, 4, 8), 5.7, 3, 5, 1)), Quarks(0.02, 1.0, Stout(0.125, 3))
    found = decay_rates(links, light, GroundStates(16, 24))
    exact = decay_rates(links, light, GroundStates(16, 24, found.margin + 6, 1e-4))
    ours, theirs = (it.rates.mean(axis=0) for it in (found, exact))
    assert theirs[0] < 0.4 < 2 < theirs[-1]
    apart = np.diff(theirs, append=np.inf) > 0.1  # close levels share their sum in any proportion
    np.testing.assert_allclose(ours.cumsum()[apart], theirs.cumsum()[apart], rtol=1e-3)


def test_a_loose_burn_in_is_cheaper_and_matters_less_than_the_start():
    links, quarks = field((4, 4, 4, 16)), Quarks(-0.15, 1.0, Stout(0.125, 3))
    loose = decay_rates(links, quarks, GroundStates(16))
    tight, other = (
        decay_rates(links, quarks, GroundStates(16, loose.burn_in), seed=seed) for seed in (0, 1)
    )
    assert loose.sweeps < 0.85 * tight.sweeps
    shift, noise = ((it.rates - tight.rates).mean(axis=0).cumsum() for it in (loose, other))
    assert np.linalg.norm(shift) < np.linalg.norm(noise)


@pytest.mark.parametrize("stop", [3, 20, 34])
def test_a_checkpoint_gives_the_same_bits(stop):
    class Kept:
        saved, offers = None, 0

        def offer(self, state):
            self.offers += 1
            if self.offers == stop:
                self.saved = {name: array.copy() for name, array in state().items()}

    links, asked, kept = field((2, 2, 2, 6)), GroundStates(20), Kept()
    whole = decay_rates(links, CLOVER, asked, checkpoint=kept)
    slices = kept.offers
    resumed = decay_rates(links, CLOVER, asked, checkpoint=kept)
    assert kept.offers == 2 * slices - stop
    np.testing.assert_equal(vars(resumed), vars(whole))


@pytest.mark.parametrize("seed", [2, 5, 7])
def test_the_defaults_keep_a_lone_mode_within_a_thousandth_near_the_critical_mass(seed):
    """Its rate swings widely, and no faster mode calls for more sweeps."""
    links, light = next(chain((4, 4, 4, 48), 5.6, seed, 20, 1)), Quarks(-0.15, 1.0, Stout(0.125, 3))
    found = decay_rates(links, light, GroundStates(1, 24))
    exact = decay_rates(links, light, GroundStates(1, 24, 2 * found.margin, 1e-4))
    assert found.rates.mean() == pytest.approx(exact.rates.mean(), rel=1e-3)
