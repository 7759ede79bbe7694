import os
import resource
import signal
import tracemalloc

import h5py
import numpy as np
import pytest

from manypions.measurement import checkpoint
from manypions.measurement.checkpoint import Checkpoint
from tiny_ensembles import GAUGE, QUENCHED, run, write_fields, write_toml

CHANGES = {"sparsening = 2": "sparsening = 1"}  # six batches of sources
EVERYTHING = "[flow]\ntime = 0.1\n[ground_states]\npions = 18\nburn_in = 6\n"


@pytest.fixture
def offers(monkeypatch):
    """The stages of the offers so far. Before the one numbered n, `actions[n]` is called."""

    def watched(self, name, state):
        watched.stages.append(name)
        watched.actions.pop(len(watched.stages), lambda: None)()
        original(self, name, state)

    original, watched.stages, watched.actions = Checkpoint._offer, [], {}
    monkeypatch.setattr(Checkpoint, "_offer", watched)
    return watched


def terminate():
    assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
    signal.raise_signal(signal.SIGTERM)


def crash():
    raise KeyboardInterrupt


def numbers(folder):
    """Every dataset that depends on neither the clock nor the files' times."""
    names = []
    with h5py.File(folder / "tiny.h5") as file:
        file.visititems(lambda name, it: names.append(name) if hasattr(it, "shape") else None)
        return {it: file[it][...] for it in names if not it.startswith(("seconds", "inputs"))}


def one_file(folder, seed=1, changes=CHANGES, extra=""):
    write_fields(folder, [seed])
    (folder / "cfgs" / f"cfg_{seed}").replace(folder / "cfgs" / "cfg_1")
    return write_toml(folder, GAUGE, changes, extra)


def assert_as_uninterrupted(path):
    assert not path.with_name("tiny.h5.partial").exists()
    assert run("measure", path, "--out", path.parent / "whole" / "tiny.h5").exit_code == 0
    np.testing.assert_equal(numbers(path.parent), numbers(path.parent / "whole"))


@pytest.mark.parametrize("kind", ["shard", "chain"])
def test_sigterm_at_any_stage_loses_nothing(tmp_path, offers, kind):
    path, options = one_file(tmp_path, extra=EVERYTHING), ["--shard", "0/2"]
    if kind == "chain":
        changes = CHANGES | {"configurations = 4": "configurations = 2"}
        path, options = write_toml(tmp_path, QUENCHED, changes, EVERYTHING), []
    offers.actions |= dict.fromkeys([2, 7, 10, 13, 17], terminate)
    for attempt in range(5):
        result = run("measure", path, *options)
        assert result.exit_code == 1
        assert "resumes from its checkpoint" in result.stderr.splitlines()[-1]
        assert ("minutes of work" in result.stderr) == (attempt > 0)
    assert run("measure", path, *options).exit_code == 0
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    interrupted = len(offers.stages)
    assert_as_uninterrupted(path)
    # A resumed propagator offers what it has read, once.
    assert interrupted <= len(offers.stages) - interrupted + 3
    assert set(offers.stages) == {"sources", "modes"}


def test_a_strange_quark_resumes_beside_the_light_one(tmp_path, offers):
    path = one_file(tmp_path, changes={}, extra="[channels]\nstrange_mass = 0.5")
    offers.actions[2] = terminate
    assert [run("measure", path).exit_code for _ in range(2)] == [1, 0]
    assert offers.stages == ["sources", "strange"] * 2
    assert_as_uninterrupted(path)


@pytest.mark.parametrize(("seconds", "left"), [(0, 4), (1000, 6)])
def test_a_crash_goes_back_to_the_last_timed_checkpoint(
    tmp_path, offers, monkeypatch, seconds, left
):
    monkeypatch.setattr(checkpoint, "SECONDS", seconds)
    monkeypatch.setattr(checkpoint, "SHARE", np.inf)
    path, offers.actions[4] = one_file(tmp_path), crash
    assert run("measure", path).exit_code == 1
    for saved in list(tmp_path.glob("*.partial/*.zip")):  # as if it died writing the next
        saved.with_name(f"{saved.name}.{'0' * 32}.tmp").write_text("half")
    assert run("measure", path).exit_code == 0
    assert len(offers.stages) == 4 + left
    assert_as_uninterrupted(path)


def flip_a_bit(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (flip_a_bit, "is damaged"),
        (lambda file: os.truncate(file, 5000), "is damaged"),
        (lambda file: one_file(file.parents[1], seed=2), "another gauge field"),
        (lambda file: one_file(file.parents[1], 1, CHANGES | {"0.3": "0.4"}), "other parameters"),
    ],
)
def test_a_checkpoint_of_other_work_is_passed_over(tmp_path, offers, change, told):
    path, offers.actions[3] = one_file(tmp_path), terminate
    run("measure", path)
    change(tmp_path / "tiny.h5.partial" / "checkpoint-cfg_1.zip")
    result = run("measure", path)
    assert result.exit_code == 0
    assert told in result.stderr
    assert_as_uninterrupted(path)


def test_a_full_disk_keeps_the_last_checkpoint_and_the_run_going(tmp_path, offers, monkeypatch):
    monkeypatch.setattr(checkpoint, "SECONDS", 0)
    monkeypatch.setattr(checkpoint, "SHARE", np.inf)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    offers.actions[3] = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    path, offers.actions[5] = one_file(tmp_path), crash
    try:
        result = run("measure", path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert result.stderr.count("checkpoint-cfg_1.zip cannot be written") == 2
    assert "resumes from its checkpoint" in run("measure", path).stderr
    assert_as_uninterrupted(path)


def test_a_state_is_written_without_a_copy_and_read_an_array_at_a_time(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "SECONDS", 0)
    held, links = np.ones((2, 2**12, 2**11 + 1)), np.ones((1, 1), complex)
    first, second = (Checkpoint(tmp_path / "x.h5", "x") for _ in range(2))
    tracemalloc.start()
    try:
        first.resume({}, links)
        first.stage("s").offer(lambda: {"whole": held[0], "strided": held[1, :, 1:], "n": 3})
        second.resume({}, links)
        assert second.stage("s").saved["n"] == 3
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 0.6 * held[0].nbytes
    assert second.stage("s").saved["strided"].sum() == 2**23
