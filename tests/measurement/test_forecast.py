import os
import re

import h5py
import numpy as np
import pytest

from lattice_files import nersc
from manypions import memory
from manypions.description.model import bundled_files
from manypions.inputs import gauge
from manypions.lattice import effort, trial
from manypions.lattice.gauge import unit_links
from manypions.measurement import forecast, work
from pion_data import describe
from tiny_ensembles import FREE, GAUGE, QUENCHED, run, write_nersc, write_toml

SOURCES = "[sources]\nsparsening = 2"
UNITS = {"s": 1, "min": 60, "h": 3600, "days": 86400, "years": 3.156e7}
UNITS |= {"MB": 1e6, "GB": 1e9, "TB": 1e12}


@pytest.fixture
def no_trial(monkeypatch):
    """A machine on which only a sweep of a slab takes time: a second for each site."""
    monkeypatch.setattr(trial, "slab_times", lambda *_: trial.SlabTimes(1, 0, 0))
    monkeypatch.setattr(trial, "propagator_times", lambda *_: trial.PropagatorTimes(1, 0, 0, 0))
    monkeypatch.setattr(trial, "heat_bath_time", lambda *_: 0)
    monkeypatch.setattr(forecast, "_decomposition", lambda *_: 0)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")


def plan(path, *options):
    """What the command prints, and the first quantity on each line in seconds or bytes."""
    result = run("plan", path, *options)
    assert result.exit_code == 0, result.output
    lines = re.findall(rf"(?m)^  (\w+(?: \w+)?) +([\d.,]+) ({'|'.join(UNITS)})\b", result.stdout)
    return result.stdout, {name: float(x.replace(",", "")) * UNITS[unit] for name, x, unit in lines}


def test_every_step_is_timed_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.setattr(trial, "SECONDS", 0.01)
    path = write_toml(tmp_path, QUENCHED, extra="[flow]\ntime = 0.1\n[ground_states]\npions = 20")
    told, found = plan(path)
    assert "from a pilot run on 2x2x2x4" in told
    steps = [found[it] for it in ("Heat bath", "Flow", "Window", "Ground states")]
    assert min(steps) > 0
    assert found["Time"] == pytest.approx(sum(steps), rel=0.1)
    assert found["In all"] == pytest.approx(4 * found["Time"], rel=0.1)
    assert list(tmp_path.iterdir()) == [path]


def test_the_sweeps_of_a_real_run_are_foreseen(tmp_path, no_trial):
    changes = {"2, 2, 2, 4": "4, 4, 4, 32", "tions = 4": "tions = 1", "sation = 3": "sation = 20"}
    changes |= {"0.3": "-0.2", SOURCES: "[ground_states]\npions = 32"}
    path = write_toml(tmp_path, QUENCHED, changes)
    assert run("measure", path).exit_code == 0
    with h5py.File(tmp_path / "tiny.h5") as file:
        sweeps = 2 * 4**3 * file["slabs/sweeps"][0] * (32 + file["slabs/burn_in"][0])
    told, found = plan(path)
    assert "from tiny.h5" in told
    assert 1 / 1.5 < found["Ground states"] / sweeps < 1.5


@pytest.mark.parametrize(
    "name", ["reference-8", "quenched-8", "clover-check", "clover-check-6", "b595-20-light"]
)
def test_the_bundled_disk_and_iterations_are_foreseen(name, no_trial, monkeypatch):
    counts, iterations = [], effort.iterations
    monkeypatch.setattr(effort, "iterations", lambda *it: counts.append(iterations(*it)) or 1)
    file = bundled_files()[name].with_suffix(".h5")
    assert 1 / 1.5 < plan(name)[1]["Disk"] / file.stat().st_size < 1.5
    with h5py.File(file) as stored:
        if "iterations" in stored:
            assert 1 / 1.5 < max(counts) / np.mean(stored["iterations"]) < 1.5


@pytest.mark.parametrize(("side", "sparsening"), [(48, 6), (64, 8)])
def test_the_papers_lattices_are_planned_from_their_headers(
    tmp_path, monkeypatch, no_trial, side, sparsening
):
    monkeypatch.setattr(gauge, "read_gauge", lambda *_: pytest.fail("a file was read"))
    monkeypatch.setattr(memory, "available", lambda: 10**10)
    shape = side, side, side, 2 * side
    changes = {"2, 2, 2, 4": str(shape)[1:-1], "sparsening = 2": f"sparsening = {sparsening}"}
    path = write_toml(tmp_path, GAUGE, changes, "[ground_states]\npions = 64")
    assert "No input file is here" in plan(path)[0]
    extents = {f"DIMENSION_{mu + 1}": extent for mu, extent in enumerate(shape)}
    header = nersc(unit_links((1, 1, 1, 1)), **extents)[:-576]
    (tmp_path / "cfgs").mkdir()
    with (tmp_path / "cfgs" / "cfg_1").open("wb") as file:  # a hole, which takes no disk
        file.write(header)
        file.seek(576 * (np.prod(shape) - 2), os.SEEK_CUR)
        file.write(nersc(unit_links((2, 1, 1, 1)))[-2 * 576 :])
    assert "ASSUMED from m_pi L = 4" in plan(path)[0]
    (told, light), (_, heavy) = (plan(path, "--pion-mass", it) for it in (0.077, 0.3))
    assert "does not fit" in told
    assert "is extrapolated" in told
    assert light["Memory"] > 16 * shape[3] * 6144**2
    assert light["Ground states"] > 10 * heavy["Ground states"]
    assert light["Window"] > 2 * heavy["Window"]


@pytest.mark.parametrize("kind", ["free", "files"])
def test_measure_checks_memory_for_the_pions_own_margin(tmp_path, monkeypatch, no_trial, kind):
    def measure(mass):
        changes = {"2, 2, 2, 4": "2, 2, 2, 8", "0.3": mass, SOURCES: "[ground_states]\npions = 48"}
        text, extra = FREE if kind == "free" else GAUGE, "tolerance = 1e-3\nburn_in = 8"
        return run("measure", write_toml(tmp_path, text, changes, extra))

    (tmp_path / "cfgs").mkdir()
    write_nersc(tmp_path / "cfgs" / "cfg_1", unit_links((2, 2, 2, 8)))
    monkeypatch.setattr(memory, "available", lambda: 5 * 10**6)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    with monkeypatch.context() as patch:
        patch.setattr(work, "run", lambda *_: pytest.fail("it was let through"))
        light = measure("0.08")
    assert light.exit_code == 2
    assert "at a m_pi = 0.15" in light.stderr
    assert "`manypions plan my.toml`" in light.stderr
    assert measure("0.4").exit_code == 0


def test_no_burn_in_still_has_the_pions_margin(tmp_path, no_trial):
    path = write_toml(tmp_path, QUENCHED, {SOURCES: "[ground_states]\npions = 1\nburn_in = 0"})
    assert "margin 128, burn-in 0" in plan(path, "--pion-mass", 0.077)[0]


def test_a_medium_gets_no_time_that_would_mislead(no_trial):
    assert plan("medium-6-n8-s100v")[1].keys() == {"Memory", "Disk"}


def test_given_propagators_cost_their_decomposition(tmp_path, monkeypatch):
    monkeypatch.setattr(trial, "seconds", lambda work: 3)
    np.save(tmp_path / "s.npy", np.ones((4, 48, 24), complex))
    told, _ = plan(describe(tmp_path, "s.npy", extent=4, kind="propagators"))
    assert "S of 48 x 24" in told
    assert "0.0033 core-hours" in told


def test_what_needs_no_solver_costs_nothing():
    assert "needs no solver" in plan("free")[0]


def test_a_pion_mass_in_mev_is_refused(tmp_path):
    result = run("plan", write_toml(tmp_path, QUENCHED), "--pion-mass", 170)
    assert (result.exit_code, "lattice units" in result.stderr) == (2, True)
