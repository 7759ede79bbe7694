"""Gauge fields with open boundaries in time, against the periodic fields that they are cut from."""

import json
import re
import shutil
from functools import cache
from itertools import islice
from types import SimpleNamespace

import h5py
import numpy as np
import pytest

import manypions
from lattice_files import nersc, openqcd
from manypions import resources
from manypions.lattice.flow import flow_times, wilson_flow
from manypions.lattice.gauge import field_strength, smeared_slices, stout, unit_links
from manypions.lattice.heatbath import chain
from manypions.lattice.parameters import Stout
from tiny_ensembles import run, write_toml

SHAPE = (2, 2, 2, 32)
BULK = slice(8, 24)
TOML = f"""\
name = "open"
[lattice]
shape = {list(SHAPE)}
[quarks]
mass = 0.3
csw = 1.0
stout = {{ rho = 0.1, steps = 2 }}
[input]
kind = "gauge"
files = "cfg_*"
"""
SOURCES = "[sources]\nsparsening = 2\nsmearing = { width = 0.5, steps = 2 }\n"
KAONS = "[channels]\nstrange_mass = 0.4\n"
RATES = "[ground_states]\npions = 6\n"


@cache
def periodic_fields():
    """Smooth ones, so that a gap follows the sixth level."""
    return list(islice(chain(SHAPE, 9.0, 1, 30, 10), 2))


def cut_open(links):
    links = links.copy()
    links[-1, ..., 3, :, :] = 0
    return links


def ensemble(folder, fields, extra, changes=None):
    path = write_toml(folder, TOML, changes, extra)
    for number, links in enumerate(fields):
        (folder / f"cfg_{number}").write_bytes(openqcd(links))
    return path


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    """The description of the open fields, and what `measure` said."""
    fields = map(cut_open, periodic_fields())
    path = ensemble(tmp_path_factory.mktemp("open"), fields, SOURCES + RATES + "[flow]\n")
    result = run("measure", path)
    assert result.exit_code == 0, result.output
    return path, result.output


@pytest.fixture(scope="module")
def uncut(tmp_path_factory):
    folder = tmp_path_factory.mktemp("periodic")
    return manypions.load(ensemble(folder, periodic_fields(), f"{SOURCES}time = 8\n{RATES}"))


def test_the_bulk_has_the_decay_rates_of_the_uncut_field(measured, uncut):
    sums = manypions.load(measured[0]).decay_rates.sum(axis=-1)
    expected = uncut.decay_rates[:, BULK].sum(axis=-1)
    assert np.ptp(expected) > 0.05 * expected.mean()  # so a shift in t would show
    np.testing.assert_allclose(sums, expected, rtol=2e-3)


def test_the_bulk_has_the_correlators_of_the_uncut_field(measured, uncut):
    found = manypions.load(measured[0])
    log_c, expected = found.log_correlators()[..., :7], uncut.log_correlators()[..., :7]
    np.testing.assert_allclose(
        log_c[:, :8], expected[:, :8], atol=2e-3
    )  # later it has a backward wave
    assert np.isfinite(log_c[:, :16]).all()
    assert np.isnan(log_c[:, 16:, 1:]).all()
    window = manypions.analyze(found).window
    assert not window.periodic
    assert window.last < 16


def test_a_late_source_looks_back_in_every_channel(tmp_path):
    links, extra = periodic_fields()[0], f"{SOURCES}time = 21\n{KAONS}"
    found = manypions.load(ensemble(tmp_path / "open", [cut_open(links)], extra))
    whole = manypions.load(ensemble(tmp_path / "periodic", [links], extra))
    t = np.arange(10)
    pions = found.log_correlators(0, t)[:, 1], whole.log_correlators(0, -t)[:, 1]
    kaons = (
        it.channels["kaon/log_correlators"][0, times, 1].real
        for it, times in ((found, t), (whole, -t))
    )
    np.testing.assert_allclose(*pions, atol=0.005)
    np.testing.assert_allclose(*kaons, atol=0.005)
    assert np.isnan(found.log_eigenvalues[:, 14:]).all()
    assert "run back from t = 21" in manypions.analyze(found).report()


def test_nothing_reaches_round_the_lattice(measured, tmp_path):
    """The last timeslices are next to the first only across the boundary."""
    links = cut_open(periodic_fields()[0])
    links[-2:] = cut_open(unit_links(SHAPE))[-2:]
    other = manypions.load(ensemble(tmp_path, [links], RATES + "margin = 8\n"))
    same = manypions.load(
        ensemble(tmp_path / "same", [cut_open(periodic_fields()[0])], RATES + "margin = 8\n")
    )
    np.testing.assert_array_equal(other.decay_rates[0, :8], same.decay_rates[0, :8])
    assert np.any(other.decay_rates[0, -1] != same.decay_rates[0, -1])


def test_an_end_changes_one_timeslice_more_than_there_are_steps_of_smearing():
    links, smearing = periodic_fields()[0], Stout(0.1, 2)
    whole = field_strength(stout(links, smearing)).reshape(32, -1)
    cut = [it[1].ravel() for it in islice(smeared_slices(cut_open(links), smearing), 32)]
    changed = np.abs(cut - whole).max(axis=1) > 1e-12
    assert np.flatnonzero(changed).tolist() == [0, 1, 2, 29, 30, 31]


def test_the_flow_is_that_of_the_bulk(measured):
    flow, links = manypions.load(measured[0]).flow, periodic_fields()[0]
    times = flow_times(flow["time"][0, -1])
    strength = field_strength(links).reshape(32, 8, 6, 3, 3)[BULK]
    unflowed = -np.einsum("txpab,txpba->", strength, strength).real / (16 * 8)
    trace = np.einsum("txpaa->txp", strength)
    unflowed += (trace**2).real.sum() / (3 * 16 * 8)
    assert flow["energy"][0, 0] == pytest.approx(unflowed, rel=1e-4)
    whole = wilson_flow(links, times, bulk=manypions.load(measured[0]).bulk)
    np.testing.assert_allclose(flow["energy"][0], whole.energy, rtol=1e-4)
    np.testing.assert_allclose(flow["charge"][0], whole.charge, atol=1e-5)


def test_every_command_says_how_many_timeslices_are_left(measured, tmp_path):
    (path, said), left = measured, "16 of the 32 timeslices, t = 8..23"
    assert left in said
    assert left in run("inspect", path.with_name("cfg_0")).output
    assert left in run("inspect", path.with_name("open.h5")).output
    with h5py.File(path.with_name("open.h5")) as file:
        assert file.attrs["format_version"] == 4  # earlier releases would take it to be periodic
    for name in "my.toml", "open.h5":  # without the gauge files
        shutil.copy(path.with_name(name), tmp_path)
    report = run("analyze", tmp_path / "my.toml", "--out", tmp_path).output
    assert report.count(left) == 2
    assert "with 32 timeslices in all" in report
    assert "The open ends are only" not in report
    assert json.loads((tmp_path / "summary.json").read_text())["window_mirror"] is None
    assert json.loads((tmp_path / "ground_states.json").read_text())["bulk"] == [8, 23]


def test_ends_that_are_near_for_this_pion_get_a_warning(tmp_path):
    extra = "boundary_slices = 3\n[ground_states]\npions = 1\n"
    path = ensemble(tmp_path, [cut_open(unit_links(SHAPE))], extra)
    found = manypions.result(path)
    assert found.pion_mass.value == pytest.approx(2 * np.log(1.3), rel=0.02)
    assert any("only 1.6 / m_pi" in it and "boundary_slices = 6" in it for it in found.warnings)


def test_tuning_to_the_pion_of_the_bulk_gives_back_its_quark_mass(measured):
    pion = manypions.result(measured[0]).pion_mass.value
    result = run("tune", measured[0], "--pion-mass", pion)
    assert result.exit_code == 0, result.output
    assert float(re.findall(r"mass = ([\d.]+)", result.stdout)[-1]) == pytest.approx(0.3, abs=0.03)


def test_the_chapter_repeats_the_sums_between_open_ends(measured):
    page = (resources.BOOK / "ground-states.md").read_text(encoding="utf-8")
    (cell,) = (it for it in page.split("```") if "g.summation_window" in it and "lags" in it)
    run = SimpleNamespace(name="open", measurement=manypions.load(measured[0]))
    names = {"manypions": manypions, "np": np, "assert_allclose": np.testing.assert_allclose}
    exec(cell.partition("\n")[2], names | {"run": run})  # it checks itself against the library


def test_a_header_alone_can_open_the_boundary(measured, tmp_path):
    path = write_toml(tmp_path, TOML, extra=SOURCES)
    stored = nersc(periodic_fields()[0]).replace(b"END_HEADER", b"BOUNDARY_4 = OPEN\nEND_HEADER")
    (tmp_path / "cfg_0").write_bytes(stored)
    found, expected = (manypions.load(it).log_correlators(0)[:, 1] for it in (path, measured[0]))
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(
    ("extent", "extra", "told"),
    [
        (8, RATES, "T = 8 is too short for open boundaries"),
        (10, SOURCES, "boundary_slices = 3 under [input] would do"),
        (32, f"boundary_slices = 15\n{RATES}", "2 are left, and 4 are needed"),
        (32, f"boundary_slices = 2\n{RATES}", "clover term on 3 timeslices"),
        (32, f"{SOURCES}time = 24\n", "choose from 8..23"),
        (32, f"{SOURCES}time = 12\n[analysis]\nwindow = [5, 12]\n", "only t = 0..11"),
    ],
)
def test_what_the_bulk_cannot_hold_is_refused_at_once(tmp_path, extent, extra, told):
    links = cut_open(unit_links((2, 2, 2, extent)))
    result = run("measure", ensemble(tmp_path, [links], extra, {"32]": f"{extent}]"}))
    assert (result.exit_code, len(result.output.splitlines())) == (2, 1)
    assert told in result.stderr
    assert {it.name for it in tmp_path.iterdir()} == {"cfg_0", "my.toml"}


def test_periodic_fields_have_no_boundary_to_leave_out(tmp_path):
    result = run(
        "measure", ensemble(tmp_path, [unit_links(SHAPE)], f"boundary_slices = 8\n{RATES}")
    )
    assert result.exit_code == 2
    assert "cfg_0: the field is periodic" in result.stderr
