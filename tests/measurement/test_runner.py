import getpass
import hashlib
import json
import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from manypions import resources
from manypions.description.model import load_description
from manypions.errors import InputError, SolverError
from manypions.lattice import propagator
from manypions.lattice.gauge import plaquette, unit_links
from manypions.lattice.heatbath import chain
from manypions.measurement import progress, provenance, work
from manypions.measurement.runner import load_measurement, measure
from tiny_ensembles import (
    FREE,
    GAUGE,
    QUENCHED,
    SHAPE,
    assert_same,
    describe,
    run,
    stored,
    write_fields,
    write_nersc,
    write_toml,
)


@pytest.fixture
def no_work(monkeypatch):
    """Call it, and measuring any configuration after that fails the test."""
    return lambda: monkeypatch.setattr(work, "run", lambda *_: pytest.fail("measured again"))


@pytest.fixture
def gauge(tmp_path):
    write_fields(tmp_path, [100, 20])
    description = describe(tmp_path, GAUGE)
    measure(description)
    return description


@pytest.mark.parametrize(
    ("smear_sink", "chroma"),
    [
        ("false", [0.21513620707038839, 0.03641575046210389, 0.027428112781589638]),
        ("true", [3.042017209796207, 0.06286660867986985, 0.02710052655652366]),
    ],
)
def test_a_stored_kaon_matches_chroma(samples, tmp_path, smear_sink, chroma):
    changes = {
        "[2, 2, 2, 4]": "[4, 4, 4, 8]",
        "cfgs/cfg_*": str(samples / "pyquda" / "weak_field.lime"),
        "mass = 0.3\ncsw = 1.0": "mass = 0.1\ncsw = 1.17",
        "sparsening = 2": "sparsening = 4\nsink_sparsening = 1\n"
        "smearing = { width = 2.0, steps = 5, allow_unstable = true }",
    }
    extra = f"smear_sink = {smear_sink}\n[channels]\nstrange_mass = 0.2"
    channels = load_measurement(describe(tmp_path, GAUGE, changes, extra)).channels
    kaon = np.exp(channels["kaon/log_correlators"][0, :3, 1])
    np.testing.assert_allclose(kaon.real, chroma, rtol=1e-9)


@pytest.mark.parametrize(
    "extra", ["", "[solver]\ntolerance = 1e-4", "[output]\nrounding = 1e-3"], ids=repr
)
def test_the_exact_free_field_lies_in_the_bracket_of_the_solved_one(tmp_path, extra):
    shape = {"[2, 2, 2, 4]": "[4, 4, 4, 8]"}
    exact = load_measurement(describe(tmp_path, FREE, shape)).log_correlators()[:, 1:]
    assert not list(tmp_path.glob("*.h5"))
    solve = {'"free"': '"free"\nsolve = true'}
    solved = load_measurement(describe(tmp_path, FREE, shape | solve, extra))
    low, high = solved.log_correlator_bracket(t=slice(1, None))
    assert np.all((low <= exact) & (exact <= high))
    assert np.max((high - low)[..., 1]) < (0.05 if extra else 1e-8)


def test_odd_extents_are_measured_too(tmp_path):
    shape = {"[2, 2, 2, 4]": "[3, 3, 6, 7]", "sparsening = 2": "sparsening = 3"}
    exact = load_measurement(describe(tmp_path, FREE, shape))
    solved = load_measurement(describe(tmp_path, FREE, shape | {'"free"': '"free"\nsolve = true'}))
    np.testing.assert_allclose(solved.log_eigenvalues, exact.log_eigenvalues, atol=1e-6)


def test_a_quenched_chain_equals_its_links_read_from_files(tmp_path):
    quenched = load_measurement(describe(tmp_path / "chain", QUENCHED))
    (tmp_path / "cfgs").mkdir()
    plaquettes = []
    for index, links in zip(range(4), chain(SHAPE, 5.7, 1, 3, 2), strict=False):
        write_nersc(tmp_path / "cfgs" / f"cfg_{index}", links)
        plaquettes.append(plaquette(links))
    from_files = load_measurement(describe(tmp_path, GAUGE))
    np.testing.assert_array_equal(quenched.log_eigenvalues, from_files.log_eigenvalues)
    np.testing.assert_allclose(quenched.plaquettes, plaquettes)
    assert np.all(quenched.residuals <= quenched.description.tolerance)
    assert np.all(quenched.iterations > 0)


def test_a_longer_chain_extends_a_shorter_one(tmp_path):
    measure(describe(tmp_path / "whole", QUENCHED))
    assert measure(describe(tmp_path, QUENCHED), first=1).measured == 1
    assert measure(describe(tmp_path, QUENCHED, {"tions = 4": "tions = 3"})).measured == 2
    assert measure(describe(tmp_path, QUENCHED)).measured == 1
    assert_same(tmp_path / "tiny.h5", tmp_path / "whole" / "tiny.h5")
    fewer = load_measurement(describe(tmp_path, QUENCHED, {"tions = 4": "tions = 2"}))
    np.testing.assert_array_equal(fewer.log_eigenvalues, stored(tmp_path / "tiny.h5")[1][:2])


def test_new_files_take_their_place_in_the_chain(gauge, tmp_path):
    write_fields(tmp_path, [3, 40])
    assert load_measurement(gauge).configurations == ("cfg_3", "cfg_20", "cfg_40", "cfg_100")
    measure(gauge, tmp_path / "at once.h5")
    assert_same(tmp_path / "tiny.h5", tmp_path / "at once.h5")


@pytest.mark.parametrize(
    ("changes", "extra", "told"),
    [
        ({"mass = 0.3": "mass = 0.4"}, "", "quarks.mass was 0.3 and is now 0.4"),
        ({"csw = 1.0": ""}, "", "quarks.csw"),
        ({"seed = 1": "seed = 2"}, "", "seed"),
        ({"separation = 2": ""}, "", "separation"),
        ({}, "smearing = { width = 1, steps = 2 }", "sources.smearing.width"),
        ({}, "[solver]\ntolerance = 1e-6", "tolerance"),
        ({}, "[output]\nrounding = 1e-6", "rounding"),
        ({}, "[channels]\nstrange_mass = 0.5", "strange_mass"),
    ],
)
def test_changed_physics_is_never_mixed_in(tmp_path, changes, extra, told):
    before = measure(describe(tmp_path, QUENCHED), first=1).path.read_bytes()
    for command in (measure, load_measurement):
        with pytest.raises(InputError, match=told):
            command(describe(tmp_path, QUENCHED, changes, extra))
    assert (tmp_path / "tiny.h5").read_bytes() == before


def test_a_changed_analysis_neither_measures_nor_writes(gauge, tmp_path, no_work):
    no_work()
    before = provenance.identify("", tmp_path / "tiny.h5")
    changes = {"[input]": "spacing_fm = 0.1\n[input]  # a comment"}
    changed = describe(tmp_path, GAUGE, changes, "[analysis]\nwindow = [1, 2]\nseed = 5")
    assert measure(changed).measured == 0
    assert load_measurement(changed).description.analysis.seed == 5
    assert before.is_untouched(tmp_path / "tiny.h5")


def test_a_changed_file_is_noticed_even_with_its_old_size_and_mtime(gauge, tmp_path):
    path = tmp_path / "cfgs" / "cfg_20"
    status = path.stat()
    write_nersc(path, unit_links(SHAPE))
    os.truncate(path, status.st_size)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    for command in (measure, load_measurement):
        with pytest.raises(InputError, match="cfg_20: this file has changed"):
            command(gauge)


def test_unchanged_files_are_not_read_again(gauge, tmp_path, monkeypatch, no_work):
    no_work()
    read = []
    sha256 = provenance._sha256
    monkeypatch.setattr(
        provenance, "_sha256", lambda *key: read.append(key[0].name) or sha256(*key)
    )
    monkeypatch.setattr("manypions.measurement.survey.COSTLY_CHECKSUMS", 0)
    checksums = load_measurement(gauge).checksums
    assert read == []
    assert checksums == {
        f"cfgs/{path.name}": hashlib.sha256(path.read_bytes()).hexdigest()
        for path in (tmp_path / "cfgs").iterdir()
    }
    os.utime(tmp_path / "cfgs" / "cfg_20", (0, 0))
    load_measurement(gauge)
    assert set(read) == {"cfg_20"}
    read.clear()
    load_measurement(gauge)
    assert read == []


def test_moved_files_are_recognised(gauge, tmp_path, no_work):
    before = load_measurement(gauge).log_eigenvalues
    no_work()
    (tmp_path / "cfgs").rename(tmp_path / "archive")
    (tmp_path / "archive" / "cfg_20").rename(tmp_path / "archive" / "cfg_200")
    moved = load_measurement(describe(tmp_path, GAUGE, {"cfgs/": "archive/"}))
    assert list(moved.configurations) == stored(tmp_path / "tiny.h5")[0] == ["cfg_100", "cfg_200"]
    np.testing.assert_array_equal(moved.log_eigenvalues, before[::-1])


def test_deleted_files_leave_the_ensemble_unless_it_keeps_them(gauge, tmp_path):
    (tmp_path / "cfgs" / "cfg_20").unlink()
    fewer = load_measurement(gauge)
    assert fewer.configurations == ("cfg_100",)
    assert "cfg_20" in fewer.notes[-1]
    write_fields(tmp_path, [180])
    with pytest.raises(InputError, match="keep_deleted"):
        measure(gauge)
    keeping = describe(tmp_path, GAUGE, {"[input]": "[input]\nkeep_deleted = true"})
    assert load_measurement(keeping).configurations == ("cfg_20", "cfg_100", "cfg_180")


def test_a_measurement_can_be_analysed_away_from_its_inputs(gauge, tmp_path):
    shutil.rmtree(tmp_path / "cfgs")
    assert "not here" in load_measurement(gauge).notes[0]
    with pytest.raises(InputError, match="no file matches"):
        measure(gauge)
    for changes, told in [({"cfg_*": "other_*"}, "no file matches"), ({"0.3": "0.2"}, "mass")]:
        with pytest.raises(InputError, match=told):
            load_measurement(describe(tmp_path, GAUGE, changes))


def test_gaps_and_duplicates_are_reported(tmp_path):
    write_fields(tmp_path, [10, 20, 30])
    shutil.copy(tmp_path / "cfgs" / "cfg_10", tmp_path / "cfgs" / "cfg_60")
    result = run("measure", write_toml(tmp_path, GAUGE))
    assert "30 to 60" in result.stderr
    assert result.stderr.count("cfg_10 = cfg_60") == 1
    assert result.stderr.index("cfg_10 = cfg_60") < result.stderr.index("100%")


def test_a_pattern_does_not_catch_the_output(tmp_path):
    write_fields(tmp_path, [1])
    description = describe(
        tmp_path, GAUGE, {"cfgs/cfg_*": "cfgs/*"}, '[output]\nfile = "cfgs/m.h5"'
    )
    assert (measure(description).measured, measure(description).measured) == (1, 0)
    assert load_measurement(description).configurations == ("cfg_1",)


def test_the_file_tells_nothing_of_the_machine(tmp_path, monkeypatch):
    home = tmp_path / "home" / "alice"
    monkeypatch.setenv("HOME", str(home))
    write_fields(home, [1, 2, 3])
    files = json.dumps([f"{home}/cfgs/cfg_1", "~/cfgs/cfg_2", "../home/alice/cfgs/cfg_3"])
    changes = {'"cfgs/cfg_*"': f"{files}  # by alice"}
    extra = f"[output]\nfile = '{home}/out.h5'"
    content = measure(describe(tmp_path / "work", GAUGE, changes, extra)).path.read_bytes()
    for private in ("alice", tmp_path.name, f"/{getpass.getuser()}/"):
        assert private.encode() not in content


def test_a_bad_file_is_refused_before_any_is_measured(tmp_path, no_work):
    no_work()
    write_fields(tmp_path, [1, 2])
    open_ends = unit_links(SHAPE)
    open_ends[-1, ..., 3, :, :] = 0
    path = write_toml(tmp_path, GAUGE)
    for links, told in [(unit_links((2, 2, 2, 6)), "my.toml gives"), (open_ends, "open bound")]:
        write_nersc(tmp_path / "cfgs" / "cfg_3", links)
        result = run("measure", path)
        assert (result.exit_code, len(result.output.splitlines())) == (2, 1)
        assert "cfg_3" in result.stderr
        assert told in result.stderr
    assert {it.name for it in tmp_path.iterdir()} == {"cfgs", "my.toml"}


@pytest.mark.parametrize(("text", "extent"), [(QUENCHED, 256), (FREE, 4096)])
def test_work_that_cannot_fit_says_what_it_needs(tmp_path, text, extent):
    path = write_toml(tmp_path, text, {"[2, 2, 2, 4]": str([extent] * 4)})
    for command in (measure, load_measurement):
        with pytest.raises(InputError, match=r"needs about [\d,.]+ TB of memory"):
            command(load_description(path))
    assert list(tmp_path.iterdir()) == [path]


def test_a_failed_solve_names_its_configuration_and_keeps_the_rest(tmp_path, monkeypatch):
    solve, calls = propagator.sparse_propagator, []

    def third_fails(*arguments):
        calls.append(None)
        if len(calls) == 3:
            raise SolverError("no convergence")
        return solve(*arguments)

    monkeypatch.setattr(propagator, "sparse_propagator", third_fails)
    result = run("measure", write_toml(tmp_path, QUENCHED))
    assert result.exit_code == 1
    assert "quenched-0002: no convergence" in result.stderr
    assert stored(tmp_path / "tiny.h5")[0] == ["quenched-0000", "quenched-0001"]
    without = describe(tmp_path, QUENCHED, {"seed": 'exclude = ["quenched-0002"]\nseed'})
    measurement = load_measurement(without)
    assert measurement.configurations[2:] == ("quenched-0003",)
    assert "quenched-0002" in measurement.notes[0]
    with pytest.raises(InputError, match="nearest is 'quenched-0002'"):
        measure(describe(tmp_path, QUENCHED, {"seed": 'exclude = "quenched-2"\nseed'}))


def test_the_bar_moves_within_a_configuration(tmp_path, monkeypatch):
    fractions = []
    monkeypatch.setattr(progress.Bar, "within", lambda _, done, *__: fractions.append(done))
    measure(describe(tmp_path, QUENCHED), first=1)
    assert any(0 < fraction < 1 for fraction in fractions)


def test_channels_leave_the_pions_unchanged(tmp_path):
    pions = measure(describe(tmp_path / "pions", QUENCHED), first=2).path
    both = describe(
        tmp_path, QUENCHED, {"tions = 4": "tions = 2"}, "[channels]\nstrange_mass = 0.3"
    )
    measurement = load_measurement(both)
    assert_same(tmp_path / "tiny.h5", pions)
    kaons = measurement.channels["kaon/log_correlators"]  # of the pion's mass
    np.testing.assert_allclose(kaons[:, 1:], measurement.log_correlators()[:, 1:], atol=1e-7)
    with h5py.File(pions) as file:
        assert "channels" not in file


def test_a_bundled_ensemble_is_read_as_it_is_and_can_be_regenerated(tmp_path, monkeypatch):
    data = tmp_path / "data"
    measure(describe(data, QUENCHED), first=2)
    monkeypatch.setattr(resources, "DATA", data)
    before = {path: path.read_bytes() for path in data.iterdir()}
    assert "2 of 4" in load_measurement("my").notes[0]
    assert run("measure", "my", "--first", 2, "--out", tmp_path / "again.h5").exit_code == 0
    assert_same(tmp_path / "again.h5", data / "tiny.h5")
    assert {path: path.read_bytes() for path in data.iterdir()} == before


def test_a_file_of_format_1_is_still_read_and_extended(tmp_path):
    shutil.copytree(Path(__file__).with_name("format-1"), tmp_path, dirs_exist_ok=True)
    description = load_description(tmp_path / "tiny.toml")
    old = stored(tmp_path / "tiny.h5")[1]
    measurement = load_measurement(description)
    assert (len(old), len(measurement.configurations)) == (2, 3)
    np.testing.assert_array_equal(measurement.log_eigenvalues[:2], old)
    anew = stored(measure(description, tmp_path / "anew.h5").path)[1]
    np.testing.assert_allclose(measurement.log_eigenvalues, anew, atol=1e-8)
