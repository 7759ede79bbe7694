"""The ground-state analysis on synthetic decay rates, whose energies are known."""

import csv
import json
from dataclasses import replace

import h5py
import numpy as np
import pytest

import manypions
from manypions.description.model import from_tables
from manypions.errors import InputError
from manypions.thermodynamics.local_fits import local_fits

PIONS = 18
N = np.arange(1, PIONS + 1)
ENERGY, MU = 0.5 * N + 0.2 * N ** (4 / 3), 0.5 + 0.8 / 3 * N ** (1 / 3)
TRUTH = {"energy": ENERGY, "mu": MU, "cs2": 0.8 / 9 * N ** (1 / 3) / MU}
CHANGES_SIGN = np.array([1, 0.6, 0.2, -0.1, -0.2, -0.2, -0.1]) / 2
DECAYS = 0.4 * 0.5 ** np.arange(14)
MIXING = 0.04 * np.exp(-np.abs(N[:, None] - N) / 8) + 0.08 * np.eye(PIONS)


def measurement(rates, spacing_fm=0.17, **others):
    tables = {
        "lattice": {"shape": [8, 8, 8, rates.shape[1]], "spacing_fm": spacing_fm},
        "input": {"kind": "gauge", "files": "none"},
        "quarks": {"mass": 0.1},
        "ground_states": {"pions": rates.shape[2]},
    }
    labels = tuple(map(str, range(len(rates))))
    return manypions.Measurement(from_tables(tables), labels, decay_rates=rates, **others)


def gaussian_rates(rng, configurations, extent, kernel, chain=0.0):
    """Correlated in t by `kernel`, between modes, and by `chain` between configurations."""
    noise = rng.normal(size=(configurations, extent, PIONS))
    for i in range(1, configurations):
        noise[i] = chain * noise[i - 1] + np.sqrt(1 - chain**2) * noise[i]
    noise = sum(weight * np.roll(noise, lag, 1) for lag, weight in enumerate(kernel)) @ MIXING
    variance = (np.cumsum(MIXING, axis=1) ** 2).sum(axis=0) * np.sum(kernel) ** 2
    return noise + np.diff(ENERGY + variance / 2, prepend=0)


@pytest.mark.parametrize(
    "run",
    [(8, 128, CHANGES_SIGN), (1, 768, DECAYS), (70, 24, CHANGES_SIGN), (40, 48, DECAYS, 0.6)],
    ids=["few long", "one", "many short", "correlated chain"],
)
def test_errors_cover_the_truth(run):
    rng, inside = np.random.default_rng(0), []
    for _ in range(500 if run[0] == 1 else 250):  # one run is nearest to the bound
        found = manypions.ground_states(measurement(gaussian_rates(rng, *run)), bootstrap=60)
        pulls = [(found[name].value - x) / found[name].error for name, x in TRUTH.items()]
        inside.append(np.abs(pulls)[:, 3:12] < 1)
    np.testing.assert_allclose(np.mean(inside, axis=(0, 2)), 0.683, atol=0.05)


def test_noise_alone_adds_little_to_the_systematics():
    rng, ratios = np.random.default_rng(1), []
    for _ in range(40):
        rates = gaussian_rates(rng, 8, 128, CHANGES_SIGN)
        found = manypions.ground_states(measurement(rates), bootstrap=60)
        sizes = [size for source, size in found.systematics["cs2"].items() if source != "cutoff"]
        ratios.append(np.hypot.reduce([found["cs2"].error, *sizes]) / found["cs2"].error)
    assert np.mean(np.array(ratios)[:, 3:12]) < 1.3


def test_the_total_error_is_the_size_of_the_cumulants_that_are_left_out():
    """Gamma variates have every cumulant, and the sum of the whole series is known."""
    rng, shape, kernel = np.random.default_rng(7), 0.5, DECAYS[:4]
    weights = np.cumsum(MIXING, axis=1) * kernel.sum() / np.sqrt(shape)
    series = shape * (weights - np.log1p(weights)).sum(axis=0)
    runs = []
    for _ in range(40):
        noise = (rng.gamma(shape, size=(16, 256, PIONS)) - shape) / np.sqrt(shape)
        noise = sum(weight * np.roll(noise, lag, 1) for lag, weight in enumerate(kernel)) @ MIXING
        given = measurement(noise + np.diff(ENERGY + series, prepend=0))
        found = manypions.ground_states(given, bootstrap=60)
        energy, third = found["energy"], found.systematics["energy"]["third_cumulant"]
        runs.append([energy.value - ENERGY, energy.error, np.hypot(energy.error, third)])
    miss, statistical, total = np.sqrt(np.mean(np.square(runs), axis=0))[:, 5:]
    assert np.mean(statistical / miss) < 0.7
    assert np.mean(total / miss) == pytest.approx(1, abs=0.25)


def test_the_resolution_is_about_what_the_fits_take_off_a_peak():
    x = np.linspace(0.001, 64, 64_000)
    cs2 = 1 / 3 + 0.25 * np.exp(-(np.log(x / 16) ** 2))
    energy = 1e-5 * np.cumsum(np.exp(np.cumsum(0.001 * cs2 / x)))[999::1000]
    found = manypions.ground_states(measurement(np.tile(np.diff(energy, prepend=0), (2, 8, 1))))
    lost = cs2.max() - found["cs2"].value[15]
    assert lost > 0.005
    assert found.systematics["cs2"]["resolution"][15] == pytest.approx(lost, rel=0.5)


def test_modes_are_called_unsettled_for_an_excess_and_not_for_two_noisy_fields():
    rng = np.random.default_rng(8)
    rates = gaussian_rates(rng, 2, 256, DECAYS)

    def flagged(excess):
        slabs = {"burn_in": np.full(2, 64), "unsettled": rng.normal(excess, 0.1, (2, PIONS))}
        found = manypions.ground_states(measurement(rates, slabs=slabs), bootstrap=20)
        return found.flags["unsettled"].mean()

    assert np.mean([flagged(0) for _ in range(40)]) < 0.05
    assert flagged(1) > 0.8


def test_the_third_cumulant_is_that_of_skewed_noise():
    """For sums of exponential variates, the cumulants are (k - 1)! (sum of weights)^k."""
    noise = np.random.default_rng(1).exponential(size=(40, 2048, 1))
    rates = sum(weight * np.roll(noise, lag, 1) for lag, weight in enumerate([0.3, 0.2, -0.1]))
    found = manypions.ground_states(measurement(rates))
    third, energy = found.third_cumulant, found["energy"]
    assert third.value[0] == pytest.approx(2 * 0.4**3 / 6, abs=3 * third.error[0])
    assert third.error[0] < 0.1 * third.value[0]
    assert found.systematics["energy"]["third_cumulant"] == pytest.approx(third.value, rel=0.03)
    assert energy.value[0] == pytest.approx(0.4 - 0.4**2 / 2, abs=3 * energy.error[0])


@pytest.mark.parametrize("powers", [(1, 2), (4 / 3,)], ids=["dilute bosons", "ideal gas"])
def test_the_fits_are_exact_in_both_limits(powers):
    n, p = np.arange(1, 301), np.array(powers)[:, None]
    fits, energy = local_fits(np.maximum(n // 2, 1)), (n**p).sum(axis=0)
    np.testing.assert_allclose((energy @ fits.slope)[3:], (p * n ** (p - 1)).sum(0)[3:], rtol=1e-8)
    second = (p * (p - 1) * n ** (p - 2.0)).sum(axis=0)
    np.testing.assert_allclose((energy @ fits.curvature)[3:], second[3:], rtol=1e-6)


def test_a_stencil_of_one_gives_the_papers_differences():
    rates = gaussian_rates(np.random.default_rng(2), 4, 64, DECAYS)
    found = manypions.ground_states(measurement(rates), stencil=1)
    for name, value in manypions.equation_of_state(found["energy"].value, 8**3).items():
        np.testing.assert_allclose(found[name].value, value, rtol=1e-7, atol=1e-9, err_msg=name)


def test_a_configuration_of_no_weight_changes_no_energy():
    rates = gaussian_rates(np.random.default_rng(3), 6, 64, DECAYS)
    spoilt = measurement(np.vstack([rates, 2 * rates[:1]]), weights=np.array([3.0] * 6 + [0]))
    one, other = (
        manypions.ground_states(m, summation_window=5) for m in (measurement(rates), spoilt)
    )
    np.testing.assert_allclose(other["energy"].value, one["energy"].value)


def test_only_a_short_run_is_called_too_short():
    def told(*size):
        rates = gaussian_rates(np.random.default_rng(4), *size, DECAYS)
        return " ".join(manypions.ground_states(measurement(rates, spacing_fm=0.3)).warnings)

    assert "run is too short" in told(1, 48)
    assert "lattice is too short" in told(200, 4)
    assert not told(8, 128)


@pytest.mark.parametrize("size", [(1, 2, 1), (1, 4, 2), (2, 3, 3), (3, 16, 5)])
def test_the_smallest_runs_give_their_files(size, tmp_path):
    found = manypions.ground_states(measurement(np.random.default_rng(5).uniform(0.5, 0.6, size)))
    found.write(tmp_path)
    assert "too short" in repr(found)
    assert np.isfinite(found["energy"].error).all()


def test_the_files_hold_the_result_and_its_samples(tmp_path):
    given = measurement(gaussian_rates(np.random.default_rng(6), 8, 128, DECAYS))
    found = manypions.ground_states(given, bootstrap=50)
    found.write(tmp_path)
    with (tmp_path / "ground_states.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [int(row["n"]) for row in rows] == list(N)
    assert [float(row["cs2_err"]) for row in rows] == list(found["cs2"].error)
    assert float(rows[7]["mu_mev"]) == pytest.approx(found["mu"].value[7] * 197.327 / 0.17, 1e-5)
    assert (rows[7]["fit_first_n"], rows[7]["fit_last_n"]) == ("4", "12")
    with h5py.File(tmp_path / "ground_states_samples.h5") as file:
        np.testing.assert_allclose(file["mu"], found["mu"].samples, rtol=1e-6)
        np.testing.assert_allclose(file["pion_mass"], file["energy"][:, 0], rtol=1e-6)
    summary = json.loads((tmp_path / "ground_states.json").read_text())
    assert summary["summation_window"] == found.summation_window
    with pytest.raises(ValueError, match="read-only"):
        found["mu"].value[0] = 0
    with pytest.raises(InputError, match="summation_window"):
        manypions.ground_states(given, summation_window=0)
    with pytest.raises(InputError, match="no decay rates"):
        manypions.ground_states(replace(given, decay_rates=None))


def test_one_dominant_weight_leaves_the_errors_and_warnings_of_one_configuration():
    rng, weights, pulls = np.random.default_rng(9), np.append(1e4, np.ones(15)), []
    for _ in range(60):
        rates = gaussian_rates(rng, 16, 256, DECAYS)
        both = measurement(rates[:1]), measurement(rates, weights=weights)
        alone, weighted = (manypions.ground_states(it, bootstrap=60) for it in both)
        pulls.append([(it["mu"].value - MU) / it["mu"].error for it in (alone, weighted)])
    of_one, of_weighted = np.sqrt(np.mean(np.square(pulls)[..., 3:12], axis=(0, 2)))
    assert of_weighted == pytest.approx(of_one, rel=0.15)
    assert "an effective 1.0 of the 16 configurations" in weighted.warnings[0]
    assert "16, reweighted to an effective 1.0" in repr(weighted)
    short = measurement(rates[:, :64], weights=weights)
    assert manypions.ground_states(short).too_short
    assert not manypions.ground_states(replace(short, weights=None)).too_short


def test_a_summation_window_that_is_too_short_gets_a_warning(tmp_path):
    given = measurement(gaussian_rates(np.random.default_rng(10), 8, 256, DECAYS), spacing_fm=0.3)
    automatic = manypions.ground_states(given).summation_window
    for window in automatic - 1, automatic + 3:
        assert not manypions.ground_states(given, summation_window=window).warnings
    short = manypions.ground_states(given, summation_window=np.int64(1))
    assert "summation_window = 1 is too short" in repr(short)
    short.write(tmp_path)
    assert json.loads((tmp_path / "ground_states.json").read_text())["summation_window"] == 1


def test_writing_the_default_stencil_changes_nothing():
    given = measurement(gaussian_rates(np.random.default_rng(11), 4, 64, DECAYS))

    def cs2(**keys):
        stated = replace(given.description, analysis=given.description.analysis.changed(**keys))
        return manypions.ground_states(replace(given, description=stated))["cs2"].value

    np.testing.assert_array_equal(cs2(stencil=1), cs2())
    narrow = manypions.ground_states(given, stencil=3)
    np.testing.assert_array_equal(cs2(stencil=3), narrow["cs2"].value)
