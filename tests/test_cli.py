import csv
import json
import subprocess
import sys

import numpy as np
import pytest

from manypions import __version__
from manypions.cli import main
from manypions.measurement import work
from tiny_ensembles import FREE, run, stored, write_fields, write_toml

EIGENVALUES = """\
name = "x"
[lattice]
shape = [4, 4, 4, 8]
[input]
kind = "eigenvalues"
files = "*.npy"
axes = ["conf", "t", "k"]
log = true
"""


def test_help_imports_no_numerical_library():
    script = (
        "import sys; from manypions.cli import main\n"
        "for command in [], *([name] for name in main.commands):\n"
        "    main([*command, '--help'], standalone_mode=False)\n"
        "assert not {'numpy', 'numba', 'h5py', 'pydantic'} & set(sys.modules)"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert shown.stdout.count(b"Usage:") == 1 + len(main.commands)


def test_version():
    assert __version__ in run("--version").stdout


@pytest.mark.parametrize("command", sorted(main.commands))
def test_a_missing_file_is_one_message_and_status_2(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    result = run(command, "absent.toml", *(["--pion-mass", 1] if command == "tune" else []))
    assert result.exit_code == 2
    (message,) = result.output.splitlines()
    assert "absent.toml" in message
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", ["analyze", "book"])
def test_results_do_not_replace_a_file(tmp_path, command):
    path = write_toml(tmp_path, FREE)
    result = run(command, path, "--out", path)
    assert result.exit_code == 2
    assert path.read_text() == FREE


def test_init_measure_and_inspect_agree(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_fields(tmp_path, [1, 2])
    report = json.loads(run("inspect", "cfgs/cfg_1", "--json").stdout)
    assert report["shape"] == [2, 2, 2, 4]
    assert 0.2 < report["plaquette"] < 1
    (tmp_path / "drafted.toml").write_text(run("init", "cfgs/cfg_1", "cfgs/cfg_2").stdout)
    result = run("measure", "drafted.toml")
    assert result.exit_code == 2
    assert "mass" in result.stderr


def test_analyze_measures_first_and_finds_a_known_energy(tmp_path):
    rates = np.linspace(3, 4, 12)
    t = np.arange(8)
    noise = np.random.default_rng(0).normal(0, 1e-6, (20, 8, 1))
    np.save(tmp_path / "x.npy", noise - np.minimum(t, 8 - t)[:, None] * rates)
    path = write_toml(tmp_path, EIGENVALUES, extra="[analysis]\nwindow = [2, 3]")
    assert run("analyze", path, "--out", tmp_path / "new" / "out").exit_code == 0
    with (tmp_path / "new" / "out" / "eos.csv").open() as file:
        assert float(list(csv.DictReader(file))[-1]["energy"]) == pytest.approx(rates.sum(), 1e-5)
    assert len(stored(tmp_path / "x.h5")[0]) == 20


def test_an_input_with_the_outputs_name_is_left_alone(tmp_path):
    source = write_toml(tmp_path, FREE, {"[2, 2, 2, 4]": "[4, 4, 4, 8]", '"tiny"': '"x"'})
    assert run("measure", source).exit_code == 0
    before = (tmp_path / "x.h5").read_bytes()
    path = write_toml(tmp_path, EIGENVALUES, {'"*.npy"': '"x.h5"\ndataset = "log_eigenvalues"'})
    for _ in range(2):
        assert run("measure", path).exit_code == 0
    assert run("measure", path, "--out", tmp_path / "x.h5").exit_code == 2
    assert (tmp_path / "x.h5").read_bytes() == before
    np.testing.assert_array_equal(*(stored(tmp_path / it)[1] for it in ("x.h5", "x.measured.h5")))


def test_an_interruption_shows_no_traceback(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(work, "run", interrupt)
    result = run("measure", write_toml(tmp_path, FREE))
    assert (result.exit_code, result.stderr.split()[-1]) == (1, "Aborted!")
    assert [path.name for path in tmp_path.iterdir()] == ["my.toml"]
