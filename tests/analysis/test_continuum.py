"""The continuum limit of synthetic matter with known artefacts, and of free quarks."""

import csv
import json
from dataclasses import replace

import h5py
import numpy as np
import pytest

import manypions
from manypions.analysis.ground_states import GroundStates
from manypions.chapters.continuum.free_limit import free_limit
from manypions.chapters.continuum.limits import fitted_peak, share_of_the_gap
from manypions.errors import InputError
from manypions.paper.landmarks import Track
from several_spacings import (
    BOX,
    HBAR_C,
    MASS,
    PIONS,
    SIDES,
    ground,
    lattice_energy,
    true_energy,
    window,
)

BULK = slice(7, 18)


def truth(limit, mass=MASS):
    energy = true_energy(np.arange(1, PIONS + 1), BOX, mass)
    found = manypions.equation_of_state(energy, (BOX / HBAR_C) ** 3)
    return {name: values[: len(limit.n)] for name, values in found.items()}


def assert_true(limit, mass=MASS, within=0.01):
    for name in ("energy", "mu", "density", "pressure", "cs2"):
        rtol = 3 * within if name in ("cs2", "pressure") else within / 4
        np.testing.assert_allclose(limit[name].value[BULK], truth(limit, mass)[name][BULK], rtol)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("method", [ground, window])
def test_either_method_leads_to_the_true_limit(method, rng):
    results = [method(side, rng) for side in SIDES]
    limit = manypions.continuum(results[::-1])
    assert_true(limit)
    raw = results[0]["mu"].value[BULK] * HBAR_C / results[0].spacing_fm
    assert np.all(raw > 1.03 * limit["mu"].value[BULK])
    assert float(limit.pion_mass) == pytest.approx(MASS, rel=1e-3)


def test_unequal_boxes_meet_at_equal_densities(rng):
    results = [ground(32, rng), ground(42, rng, 2.52), ground(66, rng, 2.475)]
    assert_true(manypions.continuum(results), within=0.02)


def test_the_anisotropy_changes_only_the_tree_level_correction(rng):
    limit = manypions.continuum(ground(side, rng, lattice={"anisotropy": 3}) for side in SIDES)
    plain = limit.quantities(limit.alternatives["uncorrected"][:, 0])
    for name in ("energy", "mu", "density"):
        np.testing.assert_allclose(plain[name][BULK], truth(limit)[name][BULK], rtol=0.0025)


def test_mistuned_masses_are_moved_to_the_one_asked_for(rng):
    results = [
        ground(side, rng, mass=m, coarse=0) for side, m in zip(SIDES, (380, 400, 430), strict=True)
    ]
    limit = manypions.continuum(results, pion_mass_mev=390)
    assert_true(limit, 390)
    assert limit.budget["mu"]["masses"][BULK].min() > 15


def test_the_bootstrap_errors_are_those_of_the_limit(rng):
    values, errors = [], []
    for _ in range(25):
        results = [ground(side, rng, noise=0.1) for side in SIDES]
        limit = manypions.continuum(results, pion_mass_mev=MASS)
        values.append([limit[name].value[BULK] for name in ("mu", "cs2")])
        errors.append([limit[name].error[BULK] for name in ("mu", "cs2")])
    ratios = np.std(values, axis=0, ddof=1) / np.mean(errors, axis=0)
    np.testing.assert_allclose(ratios.mean(axis=1), 1, atol=0.25)


def test_an_uncertain_spacing_widens_the_errors(rng):
    def error(share):
        results = (ground(it, rng, lattice={"spacing_error_fm": share * BOX / it}) for it in SIDES)
        return manypions.continuum(results)["mu"].error[BULK]

    assert np.all(error(0.02) > 10 * error(0))


def test_a_larger_box_gives_the_volumes_effect_and_another_mass_is_not_used(rng):
    larger = ground(40, rng, 3.0, stiffer=0.02, pions=60, name="larger")
    results = [ground(32, rng, mass=700), larger, *(ground(side, rng) for side in SIDES)]
    limit = manypions.continuum(results)
    assert limit.members == tuple(results[2:])
    assert limit.series.volumes == ((results[2], larger),)
    n, big = np.arange(1, PIONS + 1), np.arange(1, 61)
    each = lattice_energy(40, 3.0, stiffer=0.02, pions=60) / big
    change = np.interp(n * 1.25**3, big, each) - lattice_energy(32) / n
    expected = n * change * HBAR_C / 0.075
    np.testing.assert_allclose(limit.budget["energy"]["volume"][BULK], expected[BULK], rtol=0.03)


def test_a_kink_in_the_spacing_shows_in_chi2_and_the_budget(rng):
    results = [ground(32, rng, stiffer=0.02), ground(40, rng), ground(64, rng)]
    limit = manypions.continuum(results)
    assert "p < 0.01" in repr(limit)
    miss = np.abs(limit["mu"].value - truth(limit)["mu"])
    assert np.all(miss[BULK] < 2 * limit.budget["mu"]["without_coarsest"][BULK])


def test_free_quarks_reach_their_known_limit():
    limit, exact = free_limit((8, 12, 16), 1.36, 600, 96)
    momentum = 2 * np.pi * HBAR_C / 1.36
    assert exact["energy"][41] == pytest.approx(6 * 600 + 36 * np.hypot(600, 2 * momentum))
    coarsest = limit.uncorrected[0, 1, 0]
    assert np.abs(coarsest / exact["mu"] - 1).max() > 0.15
    np.testing.assert_allclose(limit["mu"].value[7:], exact["mu"][7:], rtol=0.015)
    for name in ("mu", "energy_over_sb", "cs2"):
        covered = np.abs(limit[name].value - exact[name]) < limit.systematics[name]["cutoff"]
        assert covered[7:].mean() > 0.9, name


def test_the_correction_has_no_share_of_a_gap_that_is_lost_in_noise(rng):
    clear = manypions.continuum(ground(side, rng) for side in SIDES)
    noisy = manypions.continuum(ground(side, rng, noise=0.3, coarse=0) for side in SIDES)
    assert np.isfinite(share_of_the_gap(clear)[1, 0, BULK]).all()
    assert np.isnan(share_of_the_gap(noisy)[2, 0, BULK]).mean() > 0.7


def test_too_few_spacings_are_refused_with_what_was_given(rng):
    with pytest.raises(
        InputError, match=r"two spacings.*L32: a = 0.075 fm.* 400 MeV; L40: .* 800 MeV"
    ):
        manypions.continuum([ground(32, rng), ground(40, rng, mass=800)])
    with pytest.raises(InputError, match="of 250 MeV"):
        manypions.continuum([ground(32, rng), ground(40, rng)], pion_mass_mev=250)
    with pytest.raises(InputError, match="such as analyze or ground_states returns"):
        manypions.continuum(["ground-8"])


def test_the_files_hold_the_limit_its_budget_and_its_samples(rng, tmp_path):
    limit = manypions.continuum(ground(side, rng) for side in SIDES)
    limit.write(tmp_path)
    with (tmp_path / "continuum.csv").open() as file:
        row = {key: float(value) for key, value in list(csv.DictReader(file))[9].items()}
    assert row["density_per_fm3"] == pytest.approx(10 / BOX**3)
    assert row["mu_mev"] == limit["mu"].value[9]
    assert row["pressure_mev_per_fm3"] == pytest.approx(
        (10 * row["mu_mev"] - row["energy_mev"]) / BOX**3
    )
    assert row["cs2_sys_linear"] == limit.budget["cs2"]["linear"][9]
    assert row["cs2_err_total"] == limit.total_error("cs2")[9]
    with h5py.File(tmp_path / "continuum_samples.h5") as file:
        np.testing.assert_allclose(file["mu_mev"], limit["mu"].samples, rtol=1e-6)
    summary = json.loads((tmp_path / "continuum.json").read_text())
    assert [member["name"] for member in summary["members"]] == ["L32", "L40", "L64"]
    assert manypions.plot(limit, "cs2").lines[0].get_ydata()[9] == limit["cs2"].value[9]


def with_sea(result, flavours):
    description = result.description
    stated = replace(description, analysis=description.analysis.changed(sea_flavours=flavours))
    return manypions.result(replace(result.measurement, description=stated))


def test_every_result_that_is_left_out_is_named_with_its_reason(rng, tmp_path):
    members = [ground(32, rng), with_sea(ground(40, rng), 3), ground(64, rng)]
    others = {
        "its pion mass of 700 MeV": ground(48, rng, mass=700, name="heavy"),
        "no flavours of sea quark": with_sea(ground(48, rng, name="quenched"), 0),
        "two colours": ground(48, rng, lattice={"colours": 2}, name="SU(2)"),
        "no spacing_fm": ground(48, rng, lattice={"spacing_fm": None}, name="bare"),
        "L32 already stands for its spacing": ground(32, rng, noise=0.01, name="noisy"),
        "another method": window(80, rng, 3.0),
        "limit already": manypions.continuum(members),
    }
    limit = manypions.continuum([*others.values(), *members])
    assert limit.inputs == members
    limit.write(tmp_path)
    recorded = json.loads((tmp_path / "continuum.json").read_text())["left_out"]
    for (reason, result), told, entry in zip(
        others.items(), limit.warnings, recorded, strict=False
    ):
        assert told == f"{result.name} is left out, because {entry['reason']}."
        assert reason in told
    assert len(recorded) == len(others)
    with pytest.raises(InputError, match="quenched: it has no flavours of sea quark"):
        manypions.continuum([members[0], others["no flavours of sea quark"]])


def test_a_large_shift_in_mass_and_few_samples_get_warnings(rng):
    fine, few = ground(40, rng), manypions.ground_states(ground(32, rng).measurement, bootstrap=8)
    told = " ".join(manypions.continuum([ground(32, rng, mass=310, noise=0.05), fine]).warnings)
    assert "L32: its pion mass is shifted by 29%" in told
    assert "samples" not in told
    limit = manypions.continuum([few, fine])
    assert limit.bootstrap == 8
    assert "L32: it has only 8 samples" in repr(limit)
    assert "shifted" not in repr(limit)


def test_members_that_share_no_density_are_refused(rng):
    with pytest.raises(InputError, match=r"share no density.*L16: 0.579 to .*L80: 0.00904 to"):
        manypions.continuum([ground(16, rng, 1.2), ground(80, rng, 4.8)])


def test_a_term_that_the_energies_omit_reaches_the_limit_with_its_sign(rng, monkeypatch):
    def one_per_cent_less(result):
        return {"toy": -0.01 * result.energy * (result.n > 1)}

    monkeypatch.setattr(GroundStates, "omitted_terms", property(one_per_cent_less))
    members = [ground(side, rng) for side in SIDES]
    for result in members[0], manypions.continuum(members):
        share = result.shifts["energy"]["toy"] / result["energy"]
        np.testing.assert_allclose(share.value[5:], -0.01, rtol=0.1)
        assert np.all(result.total_error("energy")[5:] > 0.009 * result["energy"].value[5:])


@pytest.mark.parametrize("top", [3, 5, 10])
def test_a_fitted_peak_is_not_raised_by_noise(top):
    """The chiral eps / eps_SB, in a box where it peaks at `top` pions, with 6% noise."""
    mu = np.linspace(1, 40, 40_000)
    c = mu**-2
    density, ratio = mu * (1 - c**2), c * (1 - c) * (1 + 3 * c)
    n, rng = np.arange(1, 65), np.random.default_rng(top)
    at = n / top * density[ratio.argmax()]
    x, y = np.interp(at, density, mu), np.interp(at, density, ratio)
    found, highest = [], []
    noise = rng.normal(0, 0.06, (30, len(n)))
    for run in y * (1 + np.vstack([noise, -noise])):  # in pairs, whose mean is the bias alone
        samples = np.vstack([run, run + y * rng.normal(0, 0.06, (30, len(n)))])
        if peak := fitted_peak(n, Track(np.tile(x, (31, 1)), samples)):
            found.append([peak[0].value, peak[1].value, peak[1].error])
        highest.append(run.max())
    place, height, error = np.mean(found, axis=0)
    assert len(found) > 50
    assert abs(height - ratio.max()) < error / 3 < np.mean(highest) - ratio.max()
    assert place == pytest.approx(1.267, abs=0.02)
    assert fitted_peak(n, Track(np.tile(x, (31, 1)), np.tile(1 / x, (31, 1)))) is None
