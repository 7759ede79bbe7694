"""Smooth curves against known matter, and against the laws that every sample has to obey."""

import csv
import json
from functools import cache

import h5py
import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

import manypions
from known_curves import BOX, HBAR_C, MASS, SIDE, Known
from manypions.errors import InputError
from manypions.thermodynamics import theory

PEAKED = Known("broad peak")


def given(seed=0, known=PEAKED, **options):
    return known.given(np.random.default_rng(seed), **options)


@cache
def run():
    return PEAKED.run(np.random.default_rng(0), spacing_error_fm=0.002)


@cache
def limit(larger_box=0.0):
    """Lattices so fine that only the stated artefact in a^2 counts."""
    results = [
        given(side, side=side, stiffer=0.004 * (400 / side) ** 2, noise=2e-4)
        for side in (400, 560, 800)
    ]
    if larger_box:
        results.append(given(5, side=600, box=1.5 * BOX, pions=150, stiffer=larger_box))
    return manypions.continuum(results)


def exact(energy_mev):
    energy = energy_mev * BOX / SIDE / HBAR_C
    return manypions.from_energies(energy, [energy, energy], (SIDE,) * 4, spacing_fm=BOX / SIDE)


def test_exact_energies_give_the_true_curve_and_peak():
    curve = manypions.smooth(exact(PEAKED.energies()))
    mu = np.linspace(*curve.mu_range_mev, 9)
    found, peak = curve.at(mu_mev=mu), curve.peak("cs2")
    np.testing.assert_allclose(found["cs2"].value, PEAKED.at(mu, "cs2"), atol=5e-4)
    np.testing.assert_allclose(found["pressure"].value, PEAKED.at(mu, "pressure"), rtol=1e-3)
    np.testing.assert_allclose(found["density"].value * BOX**3, PEAKED.at(mu, "n"), rtol=1e-3)
    assert found["density"].value[0] * BOX**3 == pytest.approx(10, rel=1e-3)
    assert (peak.height.value, peak.mu_mev.value) == pytest.approx(PEAKED.peak, rel=3e-3)
    assert peak.resolved


@pytest.mark.parametrize("chiral", [False, True])
@pytest.mark.parametrize(
    "make", [run, limit, lambda: given(noise=0.08), lambda: manypions.result("reference-12")]
)
def test_every_sample_is_stable_causal_and_consistent(make, chiral):
    curve = manypions.smooth(make(), chiral=chiral)
    mu = np.linspace(*curve.mu_range_mev, 600)
    found = {name: x.stacked for name, x in curve.at(mu).items()}
    pressure, density, energy = found["pressure"], found["density"], found["energy_density"]
    matter = density > 0
    assert matter[:, mu > 1.4 * curve.pion_mass_mev].all()
    assert (np.diff(density)[matter[:, 1:]] > 0).all()
    assert ((found["cs2"] > 0) & (found["cs2"] <= 1) & (pressure > 0))[matter].all()
    np.testing.assert_allclose(energy + pressure, mu * density, rtol=1e-12)
    for y, x in (density, mu), (found["cs2"], energy):
        integral = pressure[:, :1] + cumulative_trapezoid(y, x, initial=0)
        np.testing.assert_allclose(integral, pressure, rtol=2e-3, atol=1e-4 * pressure[0, -1])


def test_the_statistical_error_covers_the_truth_and_the_peak_is_not_biased():
    """A short version of check_smooth.py, whose limits are three standard deviations."""
    mu, pulls, misses = np.array([950, 1200, 1500, 1800]), [], []
    for seed in range(24):
        curve = manypions.smooth(given(seed, noise=0.01)).statistical
        cs2, height = curve.at(mu)["cs2"], curve.peak().height
        pulls.append((cs2.value - PEAKED.at(mu, "cs2")) / cs2.error)
        misses.append((height.value - PEAKED.peak[0]) / height.error)
    assert np.mean(np.abs(pulls) < 1) == pytest.approx(0.68, abs=0.14)
    assert abs(np.mean(misses)) < 0.6


def test_smoothing_the_variance_term_beats_the_local_fits():
    result, curve = run(), manypions.smooth(run()).statistical
    mu = result["mu"].value[11:25] * result.unit_mev
    assert curve.at(mu)["cs2"].error.mean() < 0.6 * result["cs2"].error[11:25].mean()


def test_each_systematic_scatters_the_samples_and_leaves_the_value_alone():
    curve = manypions.smooth(run())
    assert {*curve.sources} == {
        "statistics",
        "smoothing",
        "truncation",
        "window",
        "cutoff",
        "scale",
    }
    parts = [curve.only(source).at(1100)["pressure"] for source in curve.sources]
    total = curve.at(1100)["pressure"]
    assert all(part.error > 0 and part.value == total.value for part in parts)
    assert total.error == pytest.approx(np.hypot.reduce([part.error for part in parts]), rel=0.15)


def test_the_spacings_error_rescales_an_ideal_gas_into_itself():
    energy = 0.002 * np.arange(1, 65) ** (4 / 3)
    options = {"spacing_fm": 0.001, "spacing_error_fm": 0.00003}
    result = manypions.from_energies(energy, [energy] * 50, (SIDE,) * 4, **options)
    curve = manypions.smooth(result).only("scale")
    pressure = curve.at(np.mean(curve.mu_range_mev))["pressure"]
    assert pressure.error < 2e-3 * pressure.value
    assert curve.pion_mass.error == pytest.approx(0.03 * curve.pion_mass_mev, rel=0.05)


def test_the_tree_level_correction_is_an_error_or_else_applied():
    result = run()
    plain, corrected = manypions.smooth(result), manypions.smooth(result, corrected=True)
    for curve, eos in (plain, result.eos), (corrected, result.tree_level.corrected):
        density = curve.at(eos["mu"].value[24] * result.unit_mev)["density"]
        assert density.value * BOX**3 == pytest.approx(25, rel=0.02)
    gap = corrected.at(1200)["pressure"].value - plain.at(1200)["pressure"].value
    errors = [it.only("cutoff").at(1200)["pressure"].error for it in (plain, corrected)]
    assert errors[0] == pytest.approx(abs(gap), rel=0.2)
    assert 0.3 * abs(gap) < errors[1] < 0.7 * abs(gap)
    assert "one way only" in plain.warnings[-1]


def test_a_limit_loses_its_artefact():
    curve, mu = manypions.smooth(limit()), np.array([1000, 1400, 1800])
    coarse = manypions.smooth(limit().members[0]).at(mu)["cs2"].value
    assert np.abs(coarse - PEAKED.at(mu, "cs2")).max() > 0.02
    np.testing.assert_allclose(curve.at(mu)["cs2"].value, PEAKED.at(mu, "cs2"), atol=2e-3)
    assert "the size of the box" in curve.leaves_out


@pytest.mark.parametrize(("stiffer", "low", "high"), [(0.004, 1e-4, 4e-3), (0.014, 0.015, 0.04)])
def test_a_larger_box_counts_with_its_change_or_else_with_its_noise(stiffer, low, high):
    curve = manypions.smooth(limit(stiffer))
    assert low < curve.only("volume").at(1200)["cs2"].error < high
    assert "the size of the box" not in curve.leaves_out


def test_ensembles_that_were_drawn_with_one_seed_are_independent():
    results = given(), given(known=Known("bump"))
    assert np.corrcoef(*(it["energy"].samples[:, 20] for it in results))[0, 1] > 0.99
    pressures = (manypions.smooth(it).at(1000)["pressure"].samples for it in results)
    assert abs(np.corrcoef(*pressures)[0, 1]) < 0.3


def test_the_chiral_start_of_chiral_matter_is_that_matter():
    mu = MASS * (1 + np.geomspace(1e-7, 5, 20001))
    true = theory.chiral(mu, MASS, 400)
    volume = (BOX / HBAR_C) ** 3
    energy = np.interp(np.arange(1, 65), true.density * volume, true.energy_density * volume)
    energy[0] = MASS  # as in a box, where one pion has none to repel
    curve = manypions.smooth(exact(energy), chiral=True)
    below = np.linspace(MASS, curve.lattice_range_mev[0], 7)
    expected = theory.chiral(below, MASS, 400).pressure / HBAR_C**3
    np.testing.assert_allclose(curve.at(below)["pressure"].value, expected, rtol=0.01, atol=1e-9)
    assert curve.mu_range_mev[0] == pytest.approx(MASS)
    assert "no lattice result" in repr(curve)


def test_a_curve_without_a_peak_says_so():
    with pytest.raises(InputError, match=r"no peak .* upper end"):
        manypions.smooth(given(known=Known("no peak"))).peak("cs2")


@pytest.mark.parametrize("mu", [500, 1e4, np.nan, [1000, 3000], "high", [], np.zeros(10**6)])
def test_it_is_read_only_within_its_range(mu):
    with pytest.raises(InputError, match="mu_mev"):
        manypions.smooth(given()).at(mu_mev=mu)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: "continuum-400", "takes results"),
        (lambda: manypions.from_energies([1, 2], [[1, 2], [2, 3]], (4,) * 4), "spacing_fm"),
        (lambda: given(pions=12), "end at 12"),
        (lambda: exact(MASS * np.arange(1, 65) ** 0.9), "not positive and rising"),
    ],
)
def test_what_has_no_curve_is_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        manypions.smooth(make())


def test_only_sea_quarks_bound_nuclear_matter():
    bound = manypions.smooth(given(sea_flavours=2)).nuclear_pressure_bound(mu_b_mev=1800)
    assert bound.value == pytest.approx(PEAKED.at(1200, "pressure"), abs=3 * bound.error)
    for sea, cause in (0, "quenched"), (None, "not known"):
        with pytest.raises(InputError, match=cause):
            manypions.smooth(given(sea_flavours=sea)).nuclear_pressure_bound(1800)


def test_its_files_hold_the_curve_and_its_samples(tmp_path):
    curve = manypions.smooth(run(), chiral=True)
    curve.write(tmp_path)
    with (tmp_path / "curve.csv").open() as file:
        rows = list(csv.DictReader(file))
    pressure = curve.at(float(rows[50]["mu_mev"]))["pressure"]
    assert float(rows[50]["pressure_mev_per_fm3_err"]) == pytest.approx(pressure.error)
    assert (rows[0]["from_lattice"], rows[50]["from_lattice"]) == ("0", "1")
    with h5py.File(tmp_path / "curve_samples.h5") as file:
        np.testing.assert_allclose(file["pressure_mev_per_fm3"][:, 50], pressure.samples, 1e-6)
    assert "chiral" in json.loads((tmp_path / "curve.json").read_text())["procedure"]
