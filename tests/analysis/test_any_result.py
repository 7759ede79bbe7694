"""What holds for a result of any method, and the ways to get one."""

import csv
import json
import pickle
import subprocess
import sys
from dataclasses import replace

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure

import manypions
from known_energies import from_correlators, noisy_correlators
from manypions.errors import InputError
from manypions.lattice.parameters import Medium
from manypions.resources import DATA
from several_spacings import BOX, HBAR_C, SIDES, ground, lattice_energy, true_energy, window
from tiny_ensembles import QUENCHED, run, write_toml


def given(side, rng, noise=1e-3, **keys):
    energy = lattice_energy(side)
    samples = energy * rng.normal(1, noise, (60, 1))
    keys = {"name": f"L{side}", "spacing_fm": BOX / side} | keys
    return manypions.from_energies(energy, samples, shape=(side, side, side, 64), **keys)


def limit(_, rng):
    return manypions.continuum(ground(side, rng, noise=0.02) for side in SIDES)


@pytest.fixture(scope="module", params=[window, ground, given, limit])
def result(request):
    return request.param(32, np.random.default_rng(0))


def correlation(x, y):
    return np.corrcoef(x.samples, y.samples)[0, 1]


def test_a_derived_quantity_is_one_line(result):
    found = (result.n * result["mu"] - result["energy"]) / result.volume
    np.testing.assert_allclose(found.samples, result["pressure"].samples, atol=1e-12)
    np.testing.assert_allclose((2 * result["cs2"]).error, 2 * result["cs2"].error)


def test_a_few_pions_are_usable_but_only_a_window_trusts_them(result, tmp_path):
    result.write(tmp_path)
    with min(tmp_path.glob("*.csv")).open() as file:
        rows = list(csv.DictReader(file))[:11]
    assert [row["few_pions"] for row in rows] == ["1"] * 9 + ["0"] * 2
    assert result.usable[:11].all()
    few = "1" if result.method == "window" else "0"
    assert [row["trusted"] for row in rows] == [few] * 9 + ["1"] * 2


def test_the_scale_leads_to_physical_units(result):
    assert result.box_fm == pytest.approx(BOX)
    assert result.pion_mass_mev == pytest.approx(400, rel=0.01)
    assert result["energy"].value[0] * result.unit_mev == pytest.approx(400, rel=0.01)


def test_any_result_is_written_printed_drawn_and_pickled(result, tmp_path):
    result.write(tmp_path)
    summary = json.loads((tmp_path / result.summary_file).read_text())
    assert (summary["name"], summary["method"]) == (result.name, result.method)
    with h5py.File(tmp_path / result.samples_file) as file:
        mu_mev = result["mu"].samples * result.unit_mev
        np.testing.assert_allclose(file["mu_mev"], mu_mev, rtol=1e-6)
    assert result.report().startswith(result.name)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    ax = manypions.plot(result, ax=Figure().subplots())
    assert ax.get_legend_handles_labels()[1] == [result.name]


def test_no_systematic_is_larger_than_its_signed_shift(result):
    for name in "mu", "cs2":
        assert result.shifts[name]
        for source, shift in result.shifts[name].items():
            assert np.all(result.systematics[name][source] <= np.abs(shift.value) * (1 + 1e-12))


def test_the_shifts_lead_to_the_other_result(tmp_path):
    found = ground(32, np.random.default_rng(0))
    moved = found["mu"] + found.shifts["mu"]["cutoff"]
    np.testing.assert_allclose(moved.samples, found.tree_level.corrected["mu"].samples)
    log_c = (
        noisy_correlators(30) + 3 * np.exp(-0.5 * np.minimum(t := np.arange(16), 16 - t))[:, None]
    )
    here, earlier = (
        manypions.analyze(from_correlators(log_c), window=it).best for it in [(4, 7), (3, 6)]
    )
    moved = here["energy"] + here.shifts["energy"]["window"]
    np.testing.assert_allclose(moved.value[:3], earlier["energy"].value[:3])
    mistuned = [ground(side, np.random.default_rng(side), mass=420, coarse=0) for side in SIDES]
    lighter = manypions.continuum(mistuned, pion_mass_mev=400)
    lighter.write(tmp_path)
    with (tmp_path / "continuum.csv").open() as file:
        assert float(next(csv.DictReader(file))["energy_mev_shift_masses"]) == pytest.approx(
            20, 0.05
        )


def test_independent_ensembles_have_independent_samples_whatever_their_seeds():
    small, large = (manypions.analyze(manypions.load(f"reference-{side}")) for side in (8, 12))
    one, other = small["energy"][99], large["energy"][99]
    assert abs(correlation(one, other)) < 0.2
    assert (one - other).error == pytest.approx(np.hypot(one.error, other.error), rel=0.1)
    fewer = manypions.analyze(large.measurement, bootstrap=120)["energy"][99]
    assert (one - fewer).error == pytest.approx(np.hypot(one.error, fewer.error), rel=0.15)
    added = [it.shifts["energy"]["cutoff"][99] for it in (small, large)]
    assert abs(correlation(*added)) < 0.2


def test_even_ensembles_that_fluctuate_alike_get_independent_samples():
    def rates(mass):
        return manypions.result(ground(32, np.random.default_rng(0), mass=mass).measurement)

    assert abs(correlation(rates(400).pion_mass, rates(410).pion_mass)) < 0.2
    light, heavy = map(manypions.result, ("continuum-400", "continuum-600"))
    assert abs(correlation(light["mu"][-1], heavy["mu"][-1])) < 0.2


def test_analyses_of_the_same_data_stay_correlated_or_are_refused():
    log_c = noisy_correlators(60)

    def energy(log_c, name="one", **options):
        measurement = from_correlators(log_c, name=name)
        return manypions.analyze(measurement, block=1, errors="mean", **options)["energy"][3]

    early = energy(log_c, window=(3, 6))
    assert correlation(early, energy(log_c, window=(4, 7))) > 0.8
    assert (early - energy(log_c[..., :6] + 5, "other", window=(3, 6))).error < 1e-12
    for other in energy(log_c, seed=1), energy(log_c, bootstrap=50), energy(log_c[:40]):
        with pytest.raises(InputError, match="same data"):
            early - other


def test_a_limit_pretends_to_be_no_lattice():
    found = manypions.result("continuum-600")
    assert (found.name, found.spacing_fm, found.scale.shape) == ("continuum-600", None, None)
    assert found.pion_mass_mev == pytest.approx(600, rel=0.02)
    assert [it.name for it in found.inputs[2:]] == ["b606-16", "b570-12", "b570-16"]
    with pytest.warns(DeprecationWarning, match=r"members\[-1\]"):
        assert found.description.name == "b606-16"


def test_own_energies_give_the_known_equation_of_state():
    n, mass, g = np.arange(1, 21), 0.4, 0.01
    energy = mass * n + g * n * (n - 1) / 2
    samples = energy * np.random.default_rng(0).normal(1, 0.01, (100, 1))
    found = manypions.from_energies(list(energy), samples, shape=np.array([8, 8, 8, 256]))
    np.testing.assert_allclose(found["cs2"].value, g * n / (mass + g * (n - 0.5)))
    np.testing.assert_array_equal(found["energy"].samples, samples)
    np.testing.assert_allclose(found["density"].value, n / 8**3)
    assert (found.pion_mass.value, found.spacing_fm, found.warnings) == (mass, None, ())
    assert "do not scatter" in repr(manypions.from_energies(energy, samples - energy, (8,) * 4))


def test_own_energies_reach_the_true_limit_beside_ground_states():
    rng = np.random.default_rng(0)
    found = manypions.continuum([given(32, rng), ground(40, rng), given(64, rng)])
    truth = true_energy(found.n, BOX)
    np.testing.assert_allclose(found["energy"].value, truth, rtol=0.003)
    assert found.volume == pytest.approx((BOX / HBAR_C) ** 3)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"samples": np.ones((3, 5))}, r"\[sample, n\]"),
        ({"samples": np.ones((1, 3))}, "two samples"),
        ({"samples": [[1, 2, 3], [1, np.nan, 3]]}, "not finite at n = 2"),
        ({"energies": [0, 1, 2]}, "E_0"),
        ({"energies": "123"}, "real numbers"),
        ({"shape": (8, 8, 8)}, "shape"),
        ({"spacing_fm": -0.1}, "spacing_fm"),
        ({"name": 3}, "name"),
        ({"sea_flavours": 9}, "sea_flavours"),
    ],
)
def test_bad_energies_are_refused(change, cause):
    good = {"energies": [1, 2, 3], "samples": np.ones((5, 3)), "shape": (8, 8, 8, 16)}
    with pytest.raises(InputError, match=cause):
        manypions.from_energies(**good | change)


def test_the_best_result_is_ground_states_or_else_the_windows_mean():
    assert manypions.result(DATA / "ground-6.toml").method == "ground states"
    found, direct = manypions.result("clover-check-6"), manypions.load("clover-check-6")
    expected = manypions.analyze(direct, errors="mean")
    np.testing.assert_array_equal(found["energy"].samples, expected["energy"].samples)
    with pytest.raises(InputError, match="continuum-400 and continuum-600"):
        manypions.result("continuum-500")
    with pytest.raises(InputError, match="not int"):
        manypions.result(400)


def test_a_medium_is_never_analysed_as_the_vacuum(tmp_path):
    vacuum = manypions.load("ground-6")
    medium = replace(vacuum, description=replace(vacuum.description, medium=Medium(2, 1.0)))
    for door in "analyze", "ground_states", "result", "continuum", "plot":
        with pytest.raises(InputError, match=r"ground-6\.toml: .*manypions\.medium_energy"):
            getattr(manypions, door)(medium)
    text = (
        QUENCHED.partition("[sources]")[0]
        + "[ground_states]\npions = 2\n[medium]\npions = 2\nstrength = 1.0\n"
    )
    path = write_toml(tmp_path, text)
    for command in "analyze", "continuum", "book":
        assert "medium_energy" in run(command, path, "--out", tmp_path / "out").stderr
    with pytest.raises(InputError, match="medium_energy"):
        manypions.result(path)
    assert list(tmp_path.iterdir()) == [path]


def test_the_continuum_command_writes_the_limit_and_names_what_it_left_out(tmp_path):
    names = "ground-8", "b589-12", "b583-16-light", "b606-16"
    done = run("continuum", *names, "--out", tmp_path, "--pion-mass-mev", "600")
    assert "b583-16-light is left out, because its pion mass" in done.stdout
    expected = manypions.continuum(map(manypions.result, names), pion_mass_mev=600)
    table = np.genfromtxt(tmp_path / "continuum.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(table["cs2"], expected["cs2"].value)
    refused = run("continuum", "ground-8", "free", "--out", tmp_path / "no")
    assert (refused.exit_code, "free.toml has none" in refused.stderr) == (2, True)


def test_a_new_quantity_is_one_entry(tmp_path):
    """In a process of its own, as if the entry stood in the table."""
    script = """
import csv, sys, numpy as np
from matplotlib.figure import Figure
from manypions.thermodynamics import eos, theory
eos.QUANTITIES["enthalpy"] = eos.Quantity(
    "h", "h", lambda s: s.energy_density + s.pressure, energies=1, volumes=1
)
import manypions
for name in "clover-check-6", "ground-6", "continuum-400":
    r = manypions.result(name)
    r.write(sys.argv[1])
    np.testing.assert_allclose(r["enthalpy"].samples, (r["mu"] * r["density"]).samples)
assert manypions.plot(r, "enthalpy", Figure().subplots()).get_ylabel() == r"$h/m_\\pi^4$"
assert "enthalpy_mev_per_fm3_err_total" in next(csv.reader(open(sys.argv[1] + "/continuum.csv")))
gas = theory.stefan_boltzmann(2.0)
assert np.isclose(gas.enthalpy, 4 * gas.pressure)
"""
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)


def test_energies_in_mev_get_a_warning_and_stay_out_of_a_limit():
    rng = np.random.default_rng(0)
    good = [given(side, rng) for side in SIDES]
    x = good[0]["energy"] * good[0].unit_mev
    wrong = manypions.from_energies(x.value, x.samples, (48, 48, 48, 64), spacing_fm=BOX / 48)
    assert "in MeV?" in wrong.warnings[0]
    found = manypions.continuum([wrong, *good], pion_mass_mev=x[0])
    assert found.left_out == (("energies", "it has no pion mass in lattice units"),)


def test_a_folder_may_start_with_a_tilde(result, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    result.write("~/out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
