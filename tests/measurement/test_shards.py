import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import pytest

import manypions
from manypions import memory, resources
from manypions.inputs.kinds import load_description
from manypions.measurement import layout, runner, store, work
from tiny_ensembles import (
    FREE,
    GAUGE,
    ONE_THREAD,
    QUENCHED,
    assert_same,
    run,
    stored,
    write_fields,
    write_toml,
)

FILES = [10, 20, 30, 40, 50]


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """One run's measurement of all the files."""
    folder = tmp_path_factory.mktemp("whole")
    write_fields(folder, FILES)
    assert run("measure", write_toml(folder, GAUGE)).exit_code == 0
    return folder / "tiny.h5"


@pytest.fixture
def path(tmp_path, whole):
    shutil.copytree(whole.parent / "cfgs", tmp_path / "cfgs")
    return write_toml(tmp_path, GAUGE)


@pytest.fixture
def hook(monkeypatch):
    """The labels `measured` so far. A function in `before[label]` is called once, before that."""

    def watched(description, job, *rest):
        watched.before.pop(job.label, lambda: None)()
        watched.measured.append(job.label)
        return original(description, job, *rest)

    original, watched.before, watched.measured = work.run, {}, []
    monkeypatch.setattr(work, "run", watched)
    return watched


def shard(path, which, *options):
    result = run("measure", path, "--shard", which, *options)
    assert result.exit_code == 0, result.output
    return result.stdout


def assert_complete(path, whole):
    assert_same(path.with_name("tiny.h5"), whole)
    assert {it.name for it in path.parent.iterdir()} <= {"cfgs", "my.toml", "tiny.h5", "job.sh"}


def test_the_manuals_array_gives_one_runs_result(path, whole):
    page = (resources.BOOK / "manual" / "long-runs.md").read_text(encoding="utf-8")
    script = page.split("```bash\n")[1].split("```")[0]
    assert "--array=0-19" in script
    script = script.replace("/20", "/2").replace("manypions", '"$PYTHON" -m manypions')
    path.with_name("job.sh").write_text(script)
    jobs = [
        subprocess.Popen(
            ["bash", "job.sh"],
            cwd=path.parent,
            env=ONE_THREAD | {"SLURM_ARRAY_TASK_ID": task, "PYTHON": sys.executable},
        )
        for task in "01"
    ]
    assert [job.wait() for job in jobs] == [0, 0]
    assert_complete(path, whole)


@pytest.mark.parametrize("total", [1, 3, 7])
def test_each_file_is_measured_once_and_the_last_shard_merges(path, whole, hook, total):
    told = [shard(path, f"{number}/{total}") for number in reversed(range(total))]
    assert sorted(hook.measured) == [f"cfg_{it}" for it in FILES]
    assert "0 configurations left" in told[-1]
    assert_complete(path, whole)


def test_shards_need_no_lock_and_a_small_machine_can_merge_them(path, whole, hook, monkeypatch):
    with store.locked(path.with_name("tiny.h5")):
        shard(path, "0/2")
        shard(path, "1/2")
    assert not path.with_name("tiny.h5").exists()
    monkeypatch.setattr(memory, "available", lambda: 10**5)
    assert manypions.load(path).configurations == tuple(hook.measured[i] for i in (0, 3, 1, 4, 2))
    assert_complete(path, whole)


def test_two_mergers_take_turns(path, whole):
    description = load_description(path)
    with ThreadPoolExecutor(2) as pool:
        with store.locked(path.with_name("tiny.h5")):
            shard(path, "0/1")
            mergers = [pool.submit(runner.measure, description) for _ in range(2)]
            assert not wait(mergers, timeout=1.2).done  # longer than a refusal takes
        assert [it.result()[1:] for it in mergers] == [(0, 5)] * 2
    assert_complete(path, whole)


def test_what_is_finished_is_merged_even_if_the_rest_is_refused(path, monkeypatch):
    shard(path, "1/2")
    monkeypatch.setattr(memory, "available", lambda: 10**5)
    assert run("measure", path).exit_code == 2
    assert stored(path.with_name("tiny.h5"))[0] == ["cfg_20", "cfg_40"]


def test_a_killed_shard_is_finished_under_another_total(path, whole, hook):
    def kill():
        store.draft_of(path.parent / "tiny.h5.partial" / "finished-cfg_30").write_text("half")
        raise KeyboardInterrupt

    hook.before["cfg_30"] = kill
    assert run("measure", path, "--shard", "0/2").exit_code == 1
    for number in range(3):
        shard(path, f"{number}/3")
    assert len(hook.measured) == len(FILES)
    assert_complete(path, whole)


def test_a_merge_in_the_middle_of_a_shard_loses_nothing(path, whole, hook):
    hook.before["cfg_30"] = lambda: run("measure", path, "--first", 1)
    shard(path, "0/2")
    assert stored(path.with_name("tiny.h5"))[0] == ["cfg_10"]
    assert "5 configurations, 2 of them new" in run("measure", path).stdout
    assert_complete(path, whole)


@pytest.mark.parametrize("options", [(), ("--shard", "0/1")])
def test_a_run_skips_what_a_shard_finishes_meanwhile(path, whole, hook, options):
    hook.before["cfg_10"] = lambda: shard(path, "1/2")
    assert "5 configurations, 3 of them new" in run("measure", path, *options).stdout
    assert len(hook.measured) == len(FILES)
    assert_complete(path, whole)


def test_a_configuration_that_two_shards_measure_is_stored_once(path, whole, hook):
    hook.before["cfg_10"] = lambda: shard(path, "0/5")
    shard(path, "0/1")
    assert hook.measured.count("cfg_10") == 2
    assert_complete(path, whole)


def test_parts_that_are_merged_while_a_shard_reads_them_still_count(path, hook, monkeypatch):
    shard(path, "0/2")
    opened = layout.opened

    def after_a_merge(file):
        monkeypatch.setattr(layout, "opened", opened)
        run("measure", path, "--first", 1)
        return opened(file)

    monkeypatch.setattr(layout, "opened", after_a_merge)
    assert "3 configurations, 0 of them new" in shard(path, "0/2")


def test_an_exclusion_moves_no_file_to_another_shard(path, hook):
    shard(path, "0/2")
    shard(write_toml(path.parent, GAUGE, {"[input]": '[input]\nexclude = "cfg_20"'}), "1/2")
    assert stored(path.with_name("tiny.h5"))[0] == ["cfg_10", "cfg_30", "cfg_40", "cfg_50"]


def test_shards_of_a_changed_description_are_never_mixed_in(path, whole, hook):
    def with_another_mass():
        shard(write_toml(path.parent, GAUGE, {"0.3": "0.4"}), "1/2")
        write_toml(path.parent, GAUGE)

    hook.before["cfg_10"] = with_another_mass
    for options in ("--shard", "0/5"), ("--shard", "1/5"), ():
        result = run("measure", path, *options)
        assert result.exit_code == 2
        assert "quarks.mass was 0.4 and is now 0.3" in result.stderr
    pattern = result.stderr.partition("Delete ")[2].split()[0]
    for part in list(path.parent.glob(pattern.removeprefix(f"{path.parent}/"))):
        part.unlink()
    assert "4 of them new" in run("measure", path).stdout
    assert_complete(path, whole)


def test_given_eigenvalues_can_be_sharded_too(tmp_path, whole):
    for index, log_x in enumerate(stored(whole)[1]):
        np.save(tmp_path / f"x_{index}.npy", log_x)
    given = 'kind = "eigenvalues"\nfiles = "x_*"\naxes = ["t", "k"]\nlog = true\ncheck_laws = false'
    path = write_toml(tmp_path, GAUGE[: GAUGE.index("kind")] + given)
    shard(path, "1/2")
    shard(path, "0/2")
    np.testing.assert_array_equal(stored(tmp_path / "tiny.h5")[1], stored(whole)[1])


@pytest.mark.parametrize(
    ("text", "options", "told"),
    [
        *(
            (GAUGE, [bad], "should be I/N")
            for bad in ("", "3", "-1/4", "0/0", "a/b", "1/2/3", "/2")
        ),
        (GAUGE, ["4/4"], "count from 0, so the last is 3/4"),
        (GAUGE, ["0/2", "--scheduler", "127.0.0.1:1"], "keep one"),
        (QUENCHED, ["0/2"], "makes each field from the last"),
        (FREE, ["0/2"], "has one configuration"),
    ],
    ids=range(11),
)
def test_what_cannot_be_sharded_is_one_message(tmp_path, text, options, told):
    path = write_toml(tmp_path, text)
    result = run("measure", path, "--shard", *options)
    (message,) = result.output.splitlines()
    assert (result.exit_code, told in message) == (2, True)
    assert list(tmp_path.iterdir()) == [path]
