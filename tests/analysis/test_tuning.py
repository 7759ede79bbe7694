import re

import numpy as np
import pytest

import manypions
from manypions.analysis import tuning
from manypions.analysis.tuning import Trial
from manypions.errors import SolverError
from manypions.measurement import work
from tiny_ensembles import FREE, GAUGE, QUENCHED, run, write_fields, write_toml

MODES = {"[sources]\nsparsening = 2": "[ground_states]\npions = 2"}


def tuned(path, pion_mass, *options):
    """The mass that the command prints, and all that it prints."""
    result = run("tune", path, "--pion-mass", pion_mass, *options)
    assert result.exit_code == 0, result.output
    return float(re.search(r"mass = (-?[\d.]+)", result.stdout)[1]), result.stdout


@pytest.mark.parametrize("pion_mass", [0.5, 2.0])
def test_free_quarks_are_tuned_exactly(tmp_path, pion_mass):
    path = write_toml(tmp_path, FREE, {"2, 2, 2, 4": "48, 48, 48, 96"})
    assert tuned(path, pion_mass)[0] == pytest.approx(np.expm1(pion_mass / 2), rel=1e-6)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("text", [QUENCHED, GAUGE], ids=["quenched", "files"])
def test_measuring_at_the_tuned_mass_gives_the_pion(tmp_path, text):
    write_fields(tmp_path, range(4))
    mass, told = tuned(write_toml(tmp_path, text, MODES), 2.5)
    assert ("valence" in told) == (text == GAUGE)
    assert re.search(r"4 gauge fields: mass = [\d.]+\([\d.]+\), or kappa", told)
    path = write_toml(tmp_path, text, MODES | {"mass = 0.3": f"mass = {mass}"})
    pion = manypions.ground_states(manypions.load(path)).pion_mass
    assert abs(pion.value - 2.5) < 0.3 * pion.error < 0.1


def fake_pion(monkeypatch, pion_of):
    monkeypatch.setattr(tuning, "_trial", lambda _, jobs, mass: Trial(mass, pion_of(mass), 0.01))


@pytest.mark.parametrize("start", [-0.1, -0.085, 0.3, 5])
def test_the_error_is_the_pions_over_the_slope(tmp_path, monkeypatch, start):
    fake_pion(monkeypatch, lambda mass: np.sqrt(3 * abs(mass + 0.125)))
    path = write_toml(tmp_path, QUENCHED, {"mass = 0.3": f"mass = {start}"})
    assert "mass = -0.0842(23)" in tuned(path, 0.35)[1]  # 2 x 0.35 x 0.01 / 3


@pytest.mark.parametrize(
    ("pion_of", "start", "told"),
    [
        (lambda m: np.hypot(0.5, 3 * (m + 0.1)), 0.3, "the nearest is at mass = -0."),
        (lambda m: np.sqrt(3 * (m + 0.125)) if m > 0 else np.nan, 0.3, "the solver fails"),
        (lambda m: np.sqrt(3 * abs(m + 0.125)), -0.4, "start from a heavier"),
    ],
    ids=["small box", "exceptional fields", "beyond the critical mass"],
)
def test_an_unreachable_pion_is_refused(tmp_path, monkeypatch, pion_of, start, told):
    fake_pion(monkeypatch, pion_of)
    path = write_toml(tmp_path, QUENCHED, {"mass = 0.3": f"mass = {start}"})
    result = run("tune", path, "--pion-mass", 0.2)
    assert (result.exit_code, result.stdout) == (2, "")
    assert told in result.stderr.splitlines()[-1]


def test_a_failed_first_solve_is_no_traceback(tmp_path, monkeypatch):
    def stall(*_):
        raise SolverError("stalled")

    monkeypatch.setattr(work, "measured", stall)
    result = run("tune", write_toml(tmp_path, FREE), "--pion-mass", 0.5)
    assert (result.exit_code, "start from a heavier" in result.stderr) == (2, True)


def test_with_sea_quarks_it_says_which_mass_is_tuned(tmp_path, monkeypatch):
    fake_pion(monkeypatch, lambda mass: np.sqrt(3 * (mass + 0.125)))
    monkeypatch.setattr(tuning, "_jobs", lambda *_: [None])
    path = write_toml(tmp_path, QUENCHED, {'"quenched"': '"two-flavour"'})
    assert "valence mass, on a sea of mass 0.3" in tuned(path, 1)[1]


@pytest.mark.parametrize("pion_mass", ["0", "-0.3", "nan", "inf", "350"])
def test_a_pion_mass_that_is_not_in_lattice_units_is_refused(tmp_path, pion_mass):
    result = run("tune", write_toml(tmp_path, QUENCHED), "--pion-mass", pion_mass)
    assert (result.exit_code, "lattice units" in result.stderr) == (2, True)


def test_numbers_from_another_code_cannot_be_tuned(tmp_path):
    given = 'kind = "eigenvalues"\nfiles = "x.npy"\naxes = ["t", "k"]'
    path = write_toml(tmp_path, GAUGE[: GAUGE.index("kind")] + given)
    result = run("tune", path, "--pion-mass", 0.5)
    assert (result.exit_code, "needs gauge fields" in result.stderr) == (2, True)
