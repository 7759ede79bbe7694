"""The manual's reference pages say what the code does, and their examples run as written."""

import ast
import inspect
import re
import shlex
import tomllib

import h5py
import pytest

import manypions
from manypions import memory, resources
from manypions.cli import main
from manypions.description import mistakes, schema
from manypions.inputs.kinds import KINDS, from_tables
from manypions.lattice import trial
from manypions.lattice.parameters import Sources
from manypions.lattice.propagator import memory_needed
from manypions.measurement import forecast
from tiny_ensembles import run


def page(name):
    return (resources.BOOK / "manual" / f"{name}.md").read_text(encoding="utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)


def rows(name, heading):
    """(section, cells) for each row of the tables whose first column has this heading."""
    section, inside = "", False
    for line in page(name).splitlines():
        cells = [cell.strip() for cell in line.split("|")[1:-1]]
        if line.startswith("## "):
            section = line.strip("# `[]")
        elif not cells or cells[0] == heading:
            inside = bool(cells)
        elif inside and cells[0] != "---":
            yield from ((section, [it, *cells[1:]]) for it in cells[0].strip("`").split("`, `"))


def test_every_key_is_documented_with_its_default():
    documented = {
        (*filter(None, [section]), *cells[0].split(".")): cells[1]
        for section, cells in rows("description", "Key")
    }
    known = mistakes.known_keys(schema.Document[schema.Input])
    keys = [path for path in known if len(path) > 1 and "stout" not in path[2:3]]
    assert set(documented) == {*keys, ("name",), ("sources", "smearing", "stout")}

    tables = tomllib.loads(blocks("description", "toml")[0])
    del tables["quarks"]["csw"]
    tables["channels"] = {}
    tables["quarks"]["stout"] = {"rho": 0.1, "steps": 1}
    tables["sources"]["smearing"] = {"width": 1, "steps": 4}
    defaults = schema.validate(tables).model_dump(mode="json")
    given = defaults["input"]
    given["thermalisation"], given["separation"] = KINDS["quenched"].default_steps
    literal = {
        path: text for path, text in documented.items() if re.match(r"`([\d\[]|true|fa)", text)
    }
    assert len(literal) > 15
    for path, text in literal.items():
        value = defaults
        for step in path:
            value = value[step]
        assert tomllib.loads(f"x = {text.strip('`')}")["x"] == value, path


def test_each_kinds_needs_are_documented():
    documented = {it[0]: re.findall(r"`(\w+)`", it[2]) for _, it in rows("description", "Kind")}
    assert documented == {name: list(kind.needs) for name, kind in KINDS.items()}


def test_every_option_is_documented():
    documented = {(section, cells[0].split()[0]) for section, cells in rows("commands", "Option")}
    assert documented == {
        (name, parameter.opts[0])
        for name, command in main.commands.items()
        for parameter in command.params
        if parameter.param_type_name == "option"
    }


@pytest.mark.parametrize("name", manypions.__all__)
def test_each_public_argument_is_typed_and_documented(name):
    function = getattr(manypions, name)
    function = getattr(function, "from_arrays", function)
    parameters = inspect.signature(function).parameters.values()
    assert all(it.annotation is not it.empty for it in parameters)
    bare = inspect.Signature([it.replace(annotation=it.empty) for it in parameters])
    has_heading = f"## `{name}{bare}`".replace("'", '"') in page("api")
    assert has_heading or all(f"{it.name}:" in function.__doc__ for it in parameters)


def test_the_commands_run_and_write_the_documented_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "small.toml").write_text(blocks("description", "toml")[0])
    for line in "".join(blocks("commands", "bash")).splitlines():
        result = run(*shlex.split(line)[1:])
        assert result.exit_code == 0, result.output
    assert (tmp_path / "results" / "eos.csv").exists()
    exec(blocks("files", "python")[0], {})

    axes = {cells[0]: len(cells[1].split(",")) for _, cells in rows("files", "Dataset")}
    optional = "log_correlators weights streams unlisted decay_rates slabs/... channels/..."
    optional += " medium/... hmc/... flow/... bulk"
    axes = {name: count for name, count in axes.items() if name not in optional.split()}
    with h5py.File("small.h5") as file:
        members = []
        file.visit(members.append)
        assert {name: file[name].ndim for name in members if name != "inputs"} == axes
        assert set(file.attrs) == {cells[0] for _, cells in rows("files", "Attribute")}


def test_the_slurm_script_asks_for_one_thread_on_many_cores():
    slurm = pytest.importorskip("dask_jobqueue.slurm")
    call = next(
        node
        for node in ast.walk(ast.parse(blocks("long-runs", "python")[0]))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "SLURMCluster"
    )
    options = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    script = slurm.SLURMJob("tcp://127.0.0.1:1", "job", **options).job_script()  # only text
    for wanted in ("--cpus-per-task=64", "--nthreads 1 ", "--no-nanny"):
        assert wanted in script
    assert re.findall(r"--memory-limit (\S+)", script)[-1] == "0"


@pytest.mark.parametrize(("side", "sparsening", "column"), [(48, 6, 1), (64, 8, 3)])
def test_the_cost_of_the_papers_ensembles_is_what_plan_gives(monkeypatch, side, sparsening, column):
    slab = trial.SlabTimes(0.72e-6, 0.29e-6, 8.4e-6)  # as measured when the table was made
    solver = trial.PropagatorTimes(2.9e-6, 0.41e-6, 1.3e-6, 64e-6)
    monkeypatch.setattr(trial, "slab_times", lambda *_: slab)
    monkeypatch.setattr(trial, "propagator_times", lambda *_: solver)
    monkeypatch.setattr(forecast, "_decomposition", lambda *_: 33)
    monkeypatch.setattr(memory, "available", lambda: 10**15)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    tables = {
        "name": "paper",
        "lattice": {"shape": [side, side, side, 2 * side], "spacing_fm": 0.091},
        "input": {"kind": "gauge", "files": "absent"},
        "quarks": {"mass": -0.2416, "csw": 1.20537, "stout": {"rho": 0.125, "steps": 1}},
    }
    table = [cells for _, cells in rows("long-runs", "Method")]
    assert len(table) == 4
    for cells in table:
        method = {"sources": {"sparsening": sparsening, "smearing": {"width": 3, "steps": 35}}}
        if cells[0].endswith("modes"):
            method = {"ground_states": {"pions": int(cells[0].split()[0])}}
        (step,) = forecast.forecast(from_tables(tables | method), 0.077).steps
        found = [step.core_seconds / 3600, (step.memory - step.reserve) / 1e9, step.memory / 1e9]
        stated = re.findall(r"\d+", " ".join(cells[column : column + 2]).replace(",", ""))
        assert found[: len(stated)] == pytest.approx(list(map(float, stated)), rel=0.1)


def test_the_least_memory_for_ensemble_a_is_stated():
    needed = memory_needed((48, 48, 48, 96), Sources(6))
    assert f"at least {needed / 1e9:.0f} GB" in " ".join(page("long-runs").split())
