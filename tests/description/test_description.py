import pickle
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from manypions.description.mistakes import known_keys
from manypions.description.model import from_tables, load_description
from manypions.description.schema import Document, Input
from manypions.errors import InputError
from manypions.lattice.parameters import Quarks, Smearing, Sources, Stout
from manypions.measurement.provenance import physics
from tiny_ensembles import FREE, GAUGE, QUENCHED, describe, run, write_toml


def test_every_parameter_reaches_the_lattice_code(tmp_path):
    description = describe(
        tmp_path,
        GAUGE,
        {
            "mass = 0.3": "kappa = 0.125\nxi = 2.5\nnu = 0.9\ncsw_t = 1.1\n"
            "stout = { rho = 0.22, steps = 2, spatial = true }"
        },
        "smearing = { width = 2, steps = 15, stout = { rho = 0.1, steps = 3 } }\n"
        "sink_sparsening = 1\nsmear_sink = false\ntime = 3\n[solver]\ntolerance = 1e-8\n",
    )
    assert description.quarks == Quarks(0.0, 1.0, Stout(0.22, 2, True), 2.5, 0.9, 1.1)
    assert description.sources == Sources(2, Smearing(2.0, 15, Stout(0.1, 3)), 1, False, 3)
    assert (description.tolerance, description.anisotropy) == (1e-8, 2.5)
    assert pickle.loads(pickle.dumps(description)) == description


@pytest.mark.parametrize(
    ("old", "new", "told"),
    [
        ("sparsening", "sparsenning", "did you mean sparsening?"),
        ("[quarks]", "[quark]", "did you mean quarks?"),
        ("csw", "CSW", "did you mean csw?"),
        ("csw", "c_sw", "did you mean csw?"),
        ("csw = 1.0", "spacing_fm = 0.1", "did you mean [lattice] spacing_fm?"),
        ("csw = 1.0", "stout = { rho = 0.1, step = 1 }", "did you mean steps?"),
        ("csw = 1.0", "stout = 0.1", "should be a table"),
        ('"quenched"', '"quenchd"', "did you mean 'quenched'?"),
        ("beta = 5.7", "", "needs beta"),
        ("beta = 5.7", 'beta = 5.7\nfiles = "a"', "files has no meaning"),
        ("mass = 0.3", "", "needs mass or kappa"),
        ("mass = 0.3", "mass = 0.3\nkappa = 0.1", "both mass and kappa"),
        ("mass = 0.3", "mass = nan", "finite"),
        ("mass = 0.3", "mass = -inf", "finite"),
        ("mass = 0.3", "mass = -4", "negative kappa"),
        ("mass = 0.3", "kappa = 1e-320", "kappa"),
        ("mass = 0.3", 'mass = "0.3"', "should be a valid number"),
        ("mass = 0.3", 'mass = "?"', "[quarks] mass is left for you to fill in: choose"),
        ("mass = 0.3", "mass = true", "should be a valid number"),
        ("mass = 0.3", "mass = 0,3", "decimal point"),
        ("mass = 0.3", "mass = .3", "a digit on each side"),
        ("mass = 0.3", "mass = −0.3", "minus sign"),
        ('"tiny"', "“tiny”", "straight quotes"),
        ('"tiny"', "tiny", "in quotes"),
        ('"tiny"', '"a\\nb"', "one line"),
        ("[2, 2, 2, 4]", "[2, 2, 4]", "four whole numbers"),
        ("[2, 2, 2, 4]", "[2, 2, 2, 4.5]", "four whole numbers"),
        ("configurations = 4", "configurations = 0", "greater than or equal to 1"),
        ("sparsening = 2", "", "[sources] sparsening is missing"),
        ("sparsening = 2", "sparsening = 3", "does not divide"),
        ("sparsening = 2", "sparsening = 2\ntime = 4", "outside the lattice"),
        ("sparsening = 2", "sparsening = 2\nsmearing = { width = 3, steps = 5 }", "unstable"),
        ("sparsening = 2", "sparsening = 2\n[analysis]\nwindow = [1, 9]", "window = [1, 9]"),
        ("sparsening = 2", "sparsening = 2\n[analysis]\nwindow = [2, 1]", "first <= last"),
        ("sparsening = 2", "sparsening = 2\n[analysis]\nwindow = [0, 1]", "1 <= first"),
        ("sparsening = 2", "sparsening = 2\n[channels]\nmomenta = [[1, 0, 0]]", "moment"),
    ],
)
def test_bad_input_gets_one_message_and_no_work(tmp_path, old, new, told):
    path = write_toml(tmp_path, QUENCHED, {old: new})
    result = run("analyze", path, "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert told in result.stderr
    assert "my.toml" in result.stderr
    assert len(result.output.splitlines()) == 1
    assert list(tmp_path.iterdir()) == [path]


def test_the_keys_of_each_kind_can_be_listed(tmp_path):
    description = describe(tmp_path, FREE)
    keys = description.input.keys_for("gauge")
    assert list(keys) == ["kind", "files", "boundary_slices", "weights", "exclude", "keep_deleted"]
    assert [name for name, key in keys.items() if key.needed] == ["files"]
    assert description.input.keys_for("quenched")["beta"].physics
    assert description.analysis.keys_for("gauge") == {}


def table_input(**keys):
    given = {"kind": "correlators", "files": "pion.dat", **keys}
    return from_tables({"lattice": {"shape": [4, 4, 4, 8]}, "input": given})


def test_a_chain_needs_two_sites_in_each_direction(tmp_path):
    changes = {"[2, 2, 2, 4]": "[2, 1, 2, 4]", "sparsening = 2": "sparsening = 1"}
    with pytest.raises(InputError, match="at least 2"):
        describe(tmp_path, QUENCHED, changes)


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"where": {"px": 0, "channel": "?"}}, r"where\.channel is left .* choose"),
        ({"columns": ["t", "?", "value"]}, "columns is left .* choose"),
        ({"where": {"px": [0, 1]}}, "one number or word for each name"),
        ({"where": {"px": True}}, "one number or word for each name"),
        ({"where": "px = 0"}, "should be a table"),
        ({"columns": ["p", "p", "t", "value"]}, "'p' twice"),
        ({"times": [3]}, "two whole numbers"),
        ({"times": [5, 2]}, "first and a later last"),
        ({"times": [0, 8]}, r"0\.\.7"),
    ],
)
def test_a_bad_choice_of_rows_or_times_is_explained(keys, told):
    with pytest.raises(InputError, match=told):
        table_input(**keys)


def test_rows_and_times_identify_a_measurement_only_once_chosen():
    assert not physics(table_input()).keys() & {"where", "times"}
    chosen = [{}, {"where": {"p": 0}}, {"where": {"p": 1}}, {"times": [0, 5]}, {"times": [1, 6]}]
    assert len({str(physics(table_input(**keys))) for keys in chosen}) == len(chosen)
    one, other = table_input(where={"p": 0, "h": "pi"}), table_input(where={"h": "pi", "p": 0.0})
    assert physics(one) == physics(other)
    assert len({one, other}) == 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_toml_as_editors_save_it(tmp_path, encoding, newline):
    clean = describe(tmp_path, QUENCHED)
    text = f"# Ensemble à β = 5.7\n\n{QUENCHED}".replace(" = ", "\t=\t").replace("\n", newline)
    clean.path.write_bytes(text.encode(encoding))
    assert load_description(clean.path) == clean


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    description = describe(tmp_path / "mes données", FREE)
    assert load_description("~/mes données/my.toml") == description


@pytest.mark.parametrize(
    ("given", "told"), [("fre", "did you mean free?"), (".", "folder"), ("x" * 5000, "no such")]
)
def test_what_is_not_a_description_is_refused(given, told):
    with pytest.raises(InputError, match=told):
        load_description(given)


def test_an_empty_or_binary_file_is_refused(tmp_path):
    for content in (b"", bytes(range(256))):
        (tmp_path / "my.toml").write_bytes(content)
        with pytest.raises(InputError, match=r"my\.toml"):
            load_description(tmp_path / "my.toml")


def test_a_measurement_in_place_of_its_description_is_told_apart(tmp_path):
    (tmp_path / "my.H5").write_bytes(bytes(range(256)))
    with pytest.raises(InputError, match=r"my\.H5.*give the TOML file"):
        load_description(tmp_path / "my.H5")


def named(name):
    return from_tables(tomllib.loads(FREE) | {"name": name})


def test_any_name_gives_its_own_safe_file_name():
    names = ["a b", "a/b", "a:b", "a\\b", "../a", "..", "-a", "*", "?", "con", "é" * 200]
    names.append('a_b & <i>c</i> $5 =1+1 "q"')
    slugs = [named(name).slug for name in names]
    assert len(set(slugs)) == len(names)
    for slug in slugs:
        assert Path(slug).name == slug
        assert not set(slug) & set('<>:"/\\|?*$&')
        assert slug[0] not in ".-"
        assert len(slug.encode()) < 200
    assert named("my-ensemble_1.5").slug == "my-ensemble_1.5"


_ATOMS = st.one_of(st.booleans(), st.integers(), st.floats(), st.text(max_size=3), st.dates())


@settings(max_examples=100)
@given(
    path=st.sampled_from(known_keys(Document[Input])),
    value=st.one_of(_ATOMS, st.lists(_ATOMS, max_size=4), st.dictionaries(st.text(), _ATOMS)),
)
def test_any_value_of_any_key_is_accepted_or_explained(path, value):
    tables = inner = tomllib.loads(QUENCHED)
    for step in path[:-1]:
        inner = inner.setdefault(step, {})
    inner[path[-1]] = value
    try:
        description = from_tables(tables)
    except InputError as error:
        message = str(error)
        assert "\n" not in message
        assert not message.endswith("should")
    else:
        assert description.quarks.diagonal > 0
