"""The bundled ensembles are whole, agree with other people's numbers, and their README is true."""

import hashlib
from dataclasses import replace
from functools import cache

import h5py
import numpy as np
import pytest
from scipy import sparse

import manypions
import renew_readme
from manypions.analysis.ground_states import ground_states
from manypions.analysis.report import with_error
from manypions.analysis.run import analyze
from manypions.analysis.solver_bias import correction
from manypions.analysis.truncation import bundled_trials, missing_share
from manypions.description.model import bundled_names
from manypions.lattice.dirac import GAMMA, dirac_matrix
from manypions.lattice.gauge import plaquette, stout
from manypions.lattice.heatbath import chain
from manypions.lattice.slab_rules import TOLERANCE
from manypions.measurement.runner import load_measurement
from manypions.resources import DATA

README = (DATA / "README.md").read_text(encoding="utf-8")
STORED = [name for name in bundled_names() if name != "free"]
VOLUMES = ["reference-8", "reference-12"]
CHAINS = [*VOLUMES, "clover-check", "quenched-8"]

stored = cache(load_measurement)


@cache
def analysed(name):
    return analyze(stored(name), all_times=False)


@pytest.fixture(scope="module")
def field_of_6144():
    description = stored("reference-6144").description
    given = description.input
    return next(chain(description.shape, given.beta, given.seed, *given.steps))


def plaquette_of(name):
    values = stored(name).plaquettes
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def autocorrelation_of(name):
    found = analysed(name).autocorrelation
    return found.chain, found.chain_error


ROWS = {
    "Configurations": lambda name: str(len(stored(name).configurations)),
    "Plaquette": lambda name: with_error(*plaquette_of(name)),
    "a m_π": lambda name: with_error((mass := analysed(name).pion_mass).value, mass.error),
    "τ_int of ln Cₙ": lambda name: with_error(*autocorrelation_of(name)),
    "Solver steps": lambda name: f"{min(steps := stored(name).iterations)} to {max(steps)}",
}


@pytest.mark.parametrize("row", ROWS)
def test_the_readme_has_what_was_measured(row):
    line = "| " + " | ".join([row, *map(ROWS[row], CHAINS)]) + " |"
    assert line in README.splitlines(), line


def test_the_front_readme_has_the_books_results():
    written = renew_readme.GENERATED.search(renew_readme.README.read_text(encoding="utf-8"))[0]
    assert written == renew_readme.paragraphs(renew_readme.front_page()), "run renew_readme.py"


def test_the_vacuum_chain_of_the_medium_has_the_first_cumulant_of_a_long_lattice():
    short = next(it.found for it in bundled_trials() if it.found.runs[0].description.shape[0] == 8)
    long = ground_states(stored("ground-8"))
    gap = short.first_cumulant - (long.energy - long.variance_term)[short.pions - 1]
    assert abs(gap.value) < 3 * gap.error < 0.02 * short.first_cumulant.value


def test_the_truncation_error_is_the_measured_share_of_the_variance_term():
    result, share = ground_states(stored("ground-8")), missing_share()
    expected = np.hypot(*share) * abs(result.variance_term.value)
    np.testing.assert_allclose(result.systematics["energy"]["truncation"], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "warned"), [("ground-6", True), ("ground-8", True), ("b570-12", False)]
)
def test_a_box_that_did_not_pass_every_trial_gets_a_warning(name, warned):
    assert any("too small" in it for it in ground_states(stored(name)).warnings) == warned


def test_the_data_stay_small():
    assert sum(path.stat().st_size for path in DATA.rglob("*.*")) <= 30e6


@pytest.mark.parametrize("name", STORED)
def test_the_readme_has_the_files_checksum(name):
    path = stored(name).description.path.with_suffix(".h5")
    checksum = hashlib.sha256(path.read_bytes()).hexdigest()
    assert f"{checksum}  {name}.h5" in path.with_name("README.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", STORED)
def test_no_configuration_is_left_out_or_unconverged(name):
    measurement = stored(name)
    kind, planned = measurement.description.input.kind, measurement.description.input.configurations
    assert measurement.configurations == tuple(f"{kind}-{i:04d}" for i in range(planned))
    if measurement.has_correlators:
        assert np.isfinite(measurement.log_eigenvalues).all()
        assert (measurement.residuals <= measurement.description.tolerance).all()
    elif not measurement.description.ground_states:
        assert np.isfinite(measurement.flow["energy"]).all()
    else:
        assert np.isfinite(measurement.decay_rates).all()
        loosest = measurement.description.ground_states.tolerance or TOLERANCE  # in the burn-in
        assert measurement.medium or (measurement.slabs["residual"] <= loosest).all()


@pytest.mark.parametrize("name", CHAINS)
def test_the_plaquette_has_its_published_value(name):
    value, error = plaquette_of(name)
    assert value == pytest.approx(0.5492, abs=3 * error)


def test_the_pion_mass_has_its_published_value():
    mass = analysed("clover-check").pion_mass
    assert mass.error < 0.015
    assert mass.value == pytest.approx(0.736, abs=2 * mass.error)


def test_a_fine_lattice_has_the_published_plaquette_and_pion_mass():
    value, error = plaquette_of("clover-check-6")
    assert value == pytest.approx(0.59368, abs=3 * error)
    mass = analysed("clover-check-6").pion_mass
    assert mass.error < 0.01
    assert mass.value == pytest.approx(0.5039, abs=2 * np.hypot(mass.error, 0.0007))


def test_the_ground_state_of_one_pion_is_the_mass_from_its_correlator():
    ours, theirs = ground_states(stored("ground-8")).pion_mass, analysed("reference-8").pion_mass
    assert ours.value == pytest.approx(theirs.value, abs=2 * np.hypot(ours.error, theirs.error))


def test_the_ground_states_agree_with_an_independent_prototype():
    """It followed 960 timeslices of other fields, which sets its errors."""
    found, n = ground_states(stored("ground-8"), summation_window=6), np.array([1, 8, 24, 64, 94])
    error = found["energy"].error[n - 1] * np.sqrt(1 + found.slices / 960)
    pulls = (found["energy"].value[n - 1] - [0.510, 6.158, 27.00, 93.91, 150.8]) / error
    assert np.abs(pulls).max() < 2.5


@pytest.mark.parametrize("name", VOLUMES)
def test_rounding_is_far_below_the_statistical_error(name):
    """Noise as large as the rounding stands for the digits that were not stored."""
    measurement, before = stored(name), analysed(name)
    log_x, most = measurement.log_eigenvalues, measurement.log_rounding
    assert most > 0
    noisy = log_x + np.random.default_rng(0).uniform(-most, most, log_x.shape)
    after = analyze(replace(measurement, log_eigenvalues=noisy), all_times=False)
    for quantity in "energy", "mu", "cs2":
        old, new = before.eos[quantity], after.eos[quantity]
        assert 0 < np.nanmax(np.abs(new.value - old.value) / old.statistical) < 0.01, quantity


def test_the_seed_gives_the_stored_gauge_field(field_of_6144):
    (expected,) = stored("reference-6144").plaquettes
    assert plaquette(field_of_6144) == pytest.approx(expected, abs=1e-13)


def test_all_6144_eigenvalues_together_obey_an_exact_identity(field_of_6144):
    """By Jacobi's theorem on minors, |det S(t)| |det B(t)| is the same for every t > 0.

    B(t) is the Dirac matrix within slice t, between the spins that hop forwards.
    """
    measurement, times = stored("reference-6144"), [6, 8, 9]
    quarks = measurement.description.quarks
    dirac = dirac_matrix(stout(field_of_6144, quarks.stout), quarks)
    spins = np.linalg.eigh(GAMMA[3])[1][:, :2]
    forward = sparse.kron(sparse.eye_array(512), np.kron(spins, np.eye(3)), format="csr")
    slices = [slice(6144 * t, 6144 * (t + 1)) for t in times]
    blocks = (forward.conj().T @ dirac[rows, rows] @ forward for rows in slices)
    log_b = np.array([np.linalg.slogdet(block.toarray())[1] for block in blocks])
    log_s = measurement.log_eigenvalues[0, times].sum(axis=-1) / 2
    assert np.ptp(log_b) > 0.1
    assert np.ptp(log_s + log_b) < 1e-4  # rounding for storage alone gives about 2e-5


LOOSELY_SOLVED = sorted(path.stem for path in (DATA / "bias").glob("*.npz"))


def test_every_run_of_the_old_solver_has_its_bias_measured():
    def is_old(name):
        with h5py.File(stored(name).description.path.with_suffix(".h5")) as file:
            return "decay_rates" in file and file.attrs["code_version"] < "0.2"

    assert sorted(filter(is_old, STORED)) == LOOSELY_SOLVED


def test_a_smooth_curve_takes_out_the_bias_of_the_old_solver():
    """Rates that are scaled by a hair are not recognised, and so are not corrected."""
    old = stored("b570-12-light")
    known, copy = (
        ground_states(replace(old, decay_rates=old.decay_rates * x)) for x in (1, 1 + 1e-12)
    )
    with np.load(DATA / "bias" / "b570-12-light.npz") as paired:
        bias = 1 - paired["old"].sum() / paired["new"].sum()
    assert copy.solver_correction is None
    assert (known.solver_correction / known.energy).value[-1] == pytest.approx(bias, rel=0.4)
    np.testing.assert_allclose(known.energy.value, copy.energy.value, rtol=1e-9)
    ours, theirs = (manypions.smooth(it) for it in (known, copy))
    assert set(ours.sources) - set(theirs.sources) == {"solver"}
    assert ours.mu_range_mev[1] / theirs.mu_range_mev[1] - 1 == pytest.approx(bias, rel=0.9)


def test_configurations_that_are_added_later_dilute_the_correction():
    rates = stored("b570-12-light").decay_rates
    whole, half = (correction(it, 20, 0) for it in (rates, np.concatenate([rates, rates[:, ::-1]])))
    np.testing.assert_allclose(half.stacked, whole.stacked / 2)
