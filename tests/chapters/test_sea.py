"""The comparison of two theories finds no difference where there is none, and a planted one."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import manypions
from manypions.book.ensemble import Ensemble
from manypions.book.figures.style import Look
from manypions.chapters.sea import figures, text
from manypions.chapters.sea.comparison import Comparison, bundled_comparisons, quenched_flows
from manypions.thermodynamics import theory

result = cache(manypions.result)


def pulls(comparison, quantity):
    quenched, other = comparison.at(quantity, np.geomspace(*comparison.density_range, 5))
    return (other - quenched).value / (other - quenched).error


def test_two_runs_of_one_theory_do_not_differ():
    same = Comparison(result("ground-8-short"), (result("ground-8"),))
    assert np.abs([pulls(same, "mu"), pulls(same, "cs2")]).max() < 2.5
    assert "Neither change is resolved" in text.verdict(same)


def test_a_planted_stiffening_is_found():
    """With E_n -> E_n n^p, mu_I rises as n^p too, and c_s^2 by p."""
    short = manypions.load("ground-8-short")
    sums = short.decay_rates.cumsum(axis=-1) * np.arange(1, 97) ** 0.05
    stiffer = manypions.ground_states(replace(short, decay_rates=np.diff(sums, prepend=0)))
    planted, plain = (
        Comparison(it, (result("ground-8"),)) for it in (stiffer, result("ground-8-short"))
    )
    assert (planted.sound_change - plain.sound_change.value).value == pytest.approx(0.05, abs=0.01)
    assert "Both changes are resolved" in text.verdict(planted)


def test_the_interpolation_in_the_mass_predicts_an_ensemble_in_between():
    between = Comparison(result("b570-12-light"), (result("b570-12"), result("b570-16-lighter")))
    assert np.abs([pulls(between, "mu"), pulls(between, "cs2")]).max() < 2.5


def test_the_bundled_sea_is_measured_in_the_quenched_unit_of_length():
    coarsest = quenched_flows()[0]
    unit_fm = coarsest.flow_scales.t0.value**0.5 * coarsest.description.spacing_fm
    for comparison in bundled_comparisons():
        assert comparison.sea.description.flow.sqrt_t0_fm == pytest.approx(unit_fm, abs=1e-4)
        assert {it.matter.beta for it in comparison.partners} == {coarsest.description.matter.beta}


def test_the_flow_and_the_formula_give_nearly_one_scale():
    """sqrt(t0) is 0.164 fm for r0 = 0.49 fm, in the continuum (arXiv:1506.06052, second-hand)."""
    for run in quenched_flows():
        found = run.flow_scales.t0**0.5 * run.description.spacing_fm
        assert found.value == pytest.approx(0.164 * 0.5 / 0.49, abs=3 * found.error + 0.003)


def test_the_bound_is_drawn_only_with_sea_quarks_and_free_quarks_saturate_it():
    volume, n = 256**3, np.arange(1, 201)
    pressure = theory.stefan_boltzmann(np.array([1.0])).pressure[0]  # over mu^4
    energy = 0.75 * n * (n / (4 * pressure * volume)) ** (1 / 3)
    noise = 1 + 1e-6 * np.random.default_rng(0).normal(size=(20, 1))
    free = manypions.from_energies(energy, energy * noise, shape=(256,) * 4, spacing_fm=0.01)
    free = replace(free, matter=replace(free.matter, sea=2))
    plate = figures.nuclear_bound([Ensemble(it, Look(0)) for it in (free, result("ground-8"))])
    (band,) = plate.figure.axes[0].collections
    np.testing.assert_allclose(band.series[1]["y_high"], 1, atol=0.01)
    assert "is left out, because it is quenched" in plate.caption
