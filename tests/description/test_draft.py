import json
import os
import re
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest

import lattice_files as write
import pion_data
from manypions.formats.files import find_files
from manypions.measurement.runner import load_measurement
from pion_data import correlators, fold
from tiny_ensembles import run, stored

SHAPE = [2, 4, 6, 4]
LINKS = write.random_links(SHAPE)
rng = np.random.default_rng(0)
FIELD = rng.normal(size=(4, 2, 2, 2, 4, 4, 3, 3)) + 1j


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, content):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(content)
    return name


def init(*arguments):
    result = run("init", *arguments)
    assert result.exit_code == 0, result.output
    Path("my.toml").write_bytes(result.stdout_bytes)
    return tomllib.loads(result.stdout)


def inspect(*arguments):
    assert run("inspect", *arguments).exit_code == 0
    return json.loads(run("inspect", *arguments, "--json").stdout)


def measured(*arguments):
    init(*arguments)
    result = run("measure", "my.toml", "--out", "out.h5")
    assert result.exit_code == 0, result.output
    return stored("out.h5")


@pytest.mark.parametrize("name", write.GAUGE_WRITERS)
def test_a_gauge_field_is_described_but_its_quarks_are_not(name):
    save("cfg", write.GAUGE_WRITERS[name](LINKS, bits=64))
    report, draft = inspect("cfg"), init("cfg")
    assert (report["format"], report["shape"]) == (name, SHAPE)
    assert report["plaquette"] == pytest.approx(write.plain_plaquette(LINKS))
    assert (draft["lattice"], draft["quarks"]) == ({"shape": SHAPE}, {})
    assert "mass or kappa" in run("measure", "my.toml").stderr


def test_a_shape_that_nothing_shows_is_left_open():
    save("cfg", write.bare_lime(write.random_links(SHAPE, roughness=100)))
    assert inspect("cfg")["shape"] is None
    assert init("cfg")["lattice"] == {}
    assert inspect("cfg", "--shape", *SHAPE)["shape"] == SHAPE
    assert init("cfg", "--shape", *SHAPE)["lattice"] == {"shape": SHAPE}


def test_open_boundaries_are_described_and_a_short_lattice_is_refused():
    links = LINKS.copy()
    links[-1, ..., 3, :, :] = 0
    assert inspect(save("cfg", write.openqcd(links)))["boundary"] == "open"
    Path("my.toml").write_text(run("init", "cfg").stdout.replace("# mass = ?", "mass = 0.1"))
    result = run("measure", "my.toml")
    assert result.exit_code == 2
    assert "too short for open boundaries" in result.stderr


def test_the_chain_is_reported_and_a_pattern_takes_no_other_file():
    names = [save(f"cfgs/c_{n}", write.milc(LINKS)) for n in (10, 100, 20, 30)]
    assert init("cfgs")["input"]["files"] == init("cfgs/*")["input"]["files"] == "cfgs/c_*"
    assert "30 to 100" in Path("my.toml").read_text()
    assert "c_10 = c_20" in Path("my.toml").read_text()
    assert init(*names[:3])["input"]["files"] == ["cfgs/c_10", "cfgs/c_20", "cfgs/c_100"]


@pytest.mark.parametrize(
    "stem", ['a "b" \\c', "é\n[input]", "~", "[x]*?", "{conf}\x7f", "😀 #'", os.fsdecode(b"\xff")]
)
@pytest.mark.parametrize("count", [1, 2])
def test_any_path_comes_back_from_the_toml(stem, count):
    paths = [Path(save(f"{stem}/{stem}{n}", write.milc(LINKS))).absolute() for n in range(count)]
    draft = init(*paths)
    assert find_files(draft["input"]["files"], Path()) == paths


def test_files_of_different_kinds_or_shapes_are_refused():
    save("a", write.milc(LINKS))
    for other, cause in ((b"1.5 2 3", "one kind"), (write.milc(LINKS[:2]), "2x4x6x2")):
        result = run("init", "a", save("b", other))
        assert result.exit_code == 2
        assert cause in result.stderr


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("p/cfg{conf}_src{source}.lime", ["20", "100"]),
        ("{conf}/prop_x0y{source}z0t{time}.{conf}", ["20", "100"]),
        ("prop_src{source}", ["prop_src*"]),
    ],
)
def test_a_file_a_source_is_grouped_by_configuration(name, labels):
    names = {
        save(
            name.format(conf=conf, source=source, time=time),
            write.chroma_propagator(FIELD + source + conf, (0, source, 0, time)),
        )
        for conf, time in ((20, 1), (100, 3))
        for source in (0, 1)
    }
    assert inspect(min(names))["datasets"][0]["verified"] == ["SciDAC checksum"]
    found, log_x = measured(*names)
    assert (found, log_x.shape[1:]) == (labels, (4, 24))


@pytest.mark.parametrize(
    ("second", "width"), [(((1, 0, 0, 2), 0.1), 24), (((0, 0, 0, 2), 0.2), 12)]
)
def test_datasets_are_joined_only_if_they_are_sources_of_one_quark(second, width):
    with h5py.File("p.h5", "w") as file:
        for name, origin in (("prop1", ((0, 0, 0, 2), 0.1)), ("prop2", second)):
            file[name] = FIELD
            file[name].attrs["record_xml"] = write.chroma_xml(*origin)
    assert inspect("p.h5")["datasets"][1]["source_time"] == 2
    assert measured("p.h5")[1].shape == (1, 4, width)
    assert "quarks" not in init("p.h5")


SORTED = -np.sort(rng.uniform(size=(3, 4, 5)))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (FIELD.reshape(4, 96, 12), {"kind": "propagators", "axes": ["t", "sink", "source"]}),
        (SORTED, {"kind": "eigenvalues", "axes": ["conf", "t", "k"], "log": True}),
        (np.exp(SORTED[0]), {"kind": "eigenvalues", "axes": ["t", "k"], "log": False}),
        (np.tile([3.0, 2, 1, 2], (5, 1)), {"kind": "correlators", "axes": ["conf", "t"]}),
    ],
)
def test_an_array_is_guessed_and_its_volume_is_not(values, expected):
    np.save("a.npy", values)
    draft = init("a.npy")
    assert expected.items() <= draft["input"].items()
    assert draft["lattice"] == {}
    assert "# shape = [?, ?, ?, 4]" in Path("my.toml").read_text()


def test_our_own_files_are_recognised_and_can_be_read_again():
    np.save("a.npy", SORTED)
    _, log_x = measured("a.npy", "--shape", *SHAPE)
    assert inspect("my.toml")["input"] == "eigenvalues"
    report = inspect("out.h5")
    assert (report["content"], report["configurations"]) == ("measurement", 3)
    Path("out.h5").rename("first.h5")
    assert np.array_equal(measured("first.h5", "--shape", *SHAPE)[1], log_x)


def test_a_table_with_several_tags_asks_for_one():
    save("c.txt", b"a 3.5 2 1 2\nb 3.5 2 1 2\n" * 2)
    report = inspect("c.txt")
    assert (report["rows"], report["columns"], report["tags"]) == (4, 4, ["a", "b"])
    init("c.txt", "--shape", *SHAPE)
    assert re.search(r'tag = "\?" .*"a", "b"', Path("my.toml").read_text())


def test_a_value_that_is_not_positive_matters_only_inside_the_window():
    rows = np.cosh(0.5 * (np.arange(16) - 8)) * rng.lognormal(0, 0.01, (12, 16))
    rows[4, 7] *= -1
    np.savetxt("c.txt", rows, header="pion")
    draft = run("init", "c.txt", "--shape", 4, 4, 4, 16).stdout
    Path("my.toml").write_text(draft + "window = [2, 4]")
    assert run("analyze", "my.toml", "--out", "a").exit_code == 0
    Path("my.toml").write_text(draft + "window = [2, 7]")
    result = run("analyze", "my.toml", "--out", "b")
    assert result.exit_code == 2
    assert "c.txt line 6" in result.stderr
    assert "t = 7" in result.stderr


C = correlators(count=10, extent=20, pions=3)
PION, HEAVY = C[..., 0], correlators(count=10, extent=20, mass=1.3, seed=1)[..., 0]
BARYON = correlators(count=10, extent=20, mass=0.9, periodic=False)[..., 0]
LONG = [[7 * conf, t, PION[conf, t], 1e-9 * (-1) ** t] for conf, t in np.ndindex(PION.shape)]
NEGATIVE = BARYON - BARYON[:, ::-1] ** 1.5
EXCEPTIONAL = PION * np.where(np.arange(10)[:, None] == 3, 9 / PION**0.8, 1)
MIDDLE = np.where(abs(np.arange(20) - 10) < 9, PION, np.nan)
OPEN = np.pad(BARYON[:, :18], ((0, 0), (1, 1)))
AFTER_OPEN = np.pad(BARYON[:, :18], ((0, 0), (0, 2)), constant_values=np.nan)
MOMENTA = np.array(
    [correlators(10, 20, mass=0.55 * ratio, seed=i) for i, ratio in enumerate([1, 2, 2.9])]
)[..., 0]


def npy(values):
    return lambda: np.save("c.npy", values)


def text(rows, header=None):
    return lambda: pion_data.write(Path("c.txt"), rows, header)


def file_each(row, name="c.{}.txt"):
    def save():
        for conf, values in enumerate(PION):
            for source in range(1 + 2 * ("src" in name)):
                rows = [row(t, value) for t, value in enumerate(values)]
                pion_data.write(Path(name.format(40 + conf, source)), rows)

    return save


def hdf5(datasets):
    def save():
        with h5py.File("c.h5", "w") as file:
            file.update(datasets)

    return save


def hadrons(attributes):
    def save():
        for conf in range(10):
            with h5py.File(f"c.{conf}.h5", "w") as file:
                for number, (gamma, values) in enumerate([("GammaX", HEAVY), ("Gamma5", PION)]):
                    group = file.create_group(f"meson/meson_{number}")
                    group["corr"] = values[conf].astype(complex).view([("re", "f8"), ("im", "f8")])
                    for end in ("snk", "src") * attributes:
                        group.attrs[f"gamma_{end}"] = np.array([gamma], "S")

    return save


DRAFTS = {
    "a configuration a column": (text(PION.T), PION),
    "as many columns as slices": (text(np.tile(PION.T, 4)), np.tile(PION, (4, 1))),
    "the same after t": (text([[t, *row] for t, row in enumerate(PION.T)]), PION),
    "t re im in each file": (file_each(lambda t, c: [t, c, 1e-9 * (-1) ** t]), PION),
    "t re 0 in each file": (file_each(lambda t, c: [t, c, 0.0]), PION),
    "an error column": (file_each(lambda t, c: [t, c, c**0.7 / 500]), PION),
    "a file a source": (file_each(lambda t, c: [c], "c.{}.src{}"), PION),
    "a file a position": (file_each(lambda t, c: [c], "c.{}.src.x{}y0z0t0"), PION),
    "words after a number": (text([[conf, "pi", *rest] for conf, *rest in LONG]), PION),
    "a sign": (text(-PION), PION),
    "alternating signs": (npy(C * [-1, 1, -1]), C),
    "logarithms": (text(np.log(PION)), PION),
    "logarithms of both signs": (npy(np.log(C * 99)), C * 99),
    "a sign, and the source in the middle": (npy(np.roll(-PION, 10, axis=1)), PION),
    "a shifted source": (text(np.roll(PION, 3, axis=1)), PION),
    "folded": (npy(fold(PION)), fold(PION)[:, [*range(11), *range(9, 0, -1)]]),
    "falling": (text(BARYON), BARYON),
    "n first": (npy(C.T), C),
    "t and n in a row": (text(C.reshape(10, -1)), C),
    "the imaginary part": (file_each(lambda t, c: [t, 1e-9 * (-1) ** t, c]), PION),
    "an index last": (text([[*row, 5 * conf] for conf, row in enumerate(PION)]), PION),
    "one exceptional configuration": (text(EXCEPTIONAL), EXCEPTIONAL),
    "only the middle": (text([row for row in LONG if 1 < row[1] < 19]), MIDDLE),
    "open boundaries": (text(OPEN), AFTER_OPEN),
    "open boundaries, numbered": (text([[i, *row] for i, row in enumerate(OPEN)]), AFTER_OPEN),
    "long": (text(LONG), PION),
    "long, with a header": (text(LONG[::-1], ["Cfg", "t", "re", "im"]), PION),
    "blocks": (text([row[1:] for row in LONG]), PION),
    "long in n": (text([[c, n + 1, t, x] for (c, t, n), x in np.ndenumerate(C)], ["cfg n t C"]), C),
    "tags": (
        text([[tag, *row] for tag, it in (("rho", HEAVY[:, :9]), ("pi", PION)) for row in it]),
        PION,
    ),
    "a baryon too": (hdf5({"a/proton": np.tile(BARYON, (2, 1)), "b/piplus": PION}), PION),
    "a baryon under PS": (hdf5({"PS/lambda_np/p0": NEGATIVE, "PS/piplus/p0": PION}), PION),
    "a group each": (
        hdf5({f"cfg{i}/{k}": v[i] for i in range(10) for k, v in (("N", BARYON), ("pi", PION))}),
        PION,
    ),
    "Hadrons": (hadrons(True), PION),
}


@pytest.mark.parametrize("way", DRAFTS)
def test_the_draft_reads_the_pion(way):
    saving, expected = DRAFTS[way]
    saving()
    init(*Path().iterdir(), "--shape", 4, 4, 4, 20)
    found = pion_data.values_of(load_measurement("my.toml"))
    assert found == pytest.approx(expected.reshape(len(expected), 20, -1), nan_ok=True)


def files(name, *quantities):
    """A file for each quantity and configuration, with a row for each t."""

    def save():
        for (which, conf), _ in np.ndenumerate(np.array(quantities)[..., 0]):
            pion_data.write(Path(name.format(which, conf)), enumerate(quantities[which][conf]))

    return save


def channels_in_each_file(row):
    def save():
        for conf in range(10):
            rows = [row(p, t, value) for (p, t), value in np.ndenumerate(MOMENTA[::-1, conf])]
            pion_data.write(Path(f"c.{conf}"), rows)

    return save


def by_momentum(row, header=None):
    return text([row(p, conf, t, c) for (p, conf, t), c in np.ndenumerate(MOMENTA)], header)


# Each with the key that is left open, and something that its comment lists.
UNDECIDED = {
    "positive logarithms": (npy(np.log(PION) + 30), "log", "logarithms"),
    "decay rates": (npy(np.sort(rng.uniform(0.5, 2, (10, 20, 12)))), "kind", "decay_rates"),
    "noise": (npy(rng.uniform(size=(10, 20))), "axes", "conf"),
    "repeated numbers": (text([[c // 2, *row] for c, row in enumerate(PION)]), "columns", "0, 1"),
    "many channels": (npy(PION[..., None] ** (1 + rng.permutation(12) / 5)), "axes", "index"),
    "smearings": (npy(PION[..., None] * [1, 0.3, 0.1, 0.01]), "axes", "index"),
    "sources": (npy(PION * [[[0.99]], [[1]], [[1.01]]]), "axes", "source"),
    "momenta like pions": (npy(MOMENTA.transpose(1, 2, 0)), "axes", "index"),
    "unmarked channels": (text(np.vstack([PION, HEAVY])), "axes", "conf"),
    "a column of channels": (channels_in_each_file(lambda *row: row), "columns", "0, 1, 2"),
    "a column of momenta": (by_momentum(lambda p, c, t, x: [c, p - 1, t, x]), "columns", "-1, 0"),
    "a weight in each row": (text([[*row[:3], 1.5 + row[0]] for row in LONG]), "columns", "1.5"),
    "a column of pions": (
        text([[c, n + 1, t, x] for (c, t, n), x in np.ndenumerate(C)]),
        "columns",
        "1, 2, 3",
    ),
    "an axis of channels in each group": (
        hdf5({f"cfg{i}/pi": PION[i] ** (1 + np.arange(16) % 3 / 20)[:, None] for i in range(4)}),
        "axes",
        "index",
    ),
    "named momenta": (by_momentum(lambda *row: row, ["p2", "cfg", "t", "C"]), "where", "0, 1, 2"),
    "momenta in names": (files("pion_p{}.{}", PION, PION**1.05), "files", "pion_p0.0"),
    "hadrons in names": (files("gamma{}/{}.txt", HEAVY, PION), "files", "gamma0/0.txt"),
    "a baryon": (hdf5({"proton": BARYON}), "dataset", "proton"),
    "no telling names": (hdf5({"c0": BARYON, "c1": HEAVY, "c2": PION}), "dataset", "c2"),
    "moving pions": (hdf5({"pion/p0": PION, "pion/p1": HEAVY}), "dataset", "pion/p1"),
    "numbered gammas": (hdf5({f"{i}": PION[0] ** (1 + i % 4) for i in range(16)}), "dataset", "3"),
    "Hadrons, with no gammas": (hadrons(False), "dataset", "meson_1"),
    "the first timeslices": (npy(PION[:, :8]), "times", "first and last"),
}


@pytest.mark.parametrize("way", UNDECIDED)
def test_a_draft_that_the_data_do_not_decide_does_not_run(way):
    saving, key, listed = UNDECIDED[way]
    saving()
    init(*Path().iterdir(), "--shape", 4, 4, 4, 20)
    assert re.search(rf'{key} = .*"\?".*#.*{listed}', Path("my.toml").read_text())
    result = run("measure", "my.toml")
    assert result.exit_code == 2
    assert key in result.stderr


def test_nothing_is_copied_from_a_tag_that_was_not_chosen():
    other = np.roll(correlators(10, 16, mass=0.3)[..., 0], 3, axis=1)
    text([[tag, *row] for tag, values in (("a", other), ("b", PION)) for row in values])()
    draft = init("c.txt")
    assert draft["input"]["tag"] == "?"
    assert "source_time" not in draft["input"]
    assert "[?, ?, ?, ?]" in Path("my.toml").read_text()


def test_a_source_between_open_boundaries_has_no_backward_wave():
    t = np.arange(20)
    values = np.sinh(0.4 * np.minimum(t, 19 - t)) * np.where(t == 10, 1.5, 1)
    np.save("c.npy", values * rng.lognormal(0, 0.01, (10, 20)))
    assert {"periodic": False, "source_time": 10}.items() <= init("c.npy")["input"].items()


def test_su2_fields_get_their_colours_and_links_their_ground_states():
    save("cfg", write.ildg(write.random_links(SHAPE, colours=2)))
    assert inspect("cfg")["colours"] == init("cfg")["lattice"]["colours"] == 2
    assert "# [ground_states]" in Path("my.toml").read_text()


def test_propagators_are_said_to_be_of_one_flavour():
    np.save("s.npy", FIELD.reshape(4, 96, 12))
    init("s.npy", "--shape", 2, 2, 2, 4)
    assert "staggered" in Path("my.toml").read_text()
    assert "staggered" in run("measure", "my.toml").stderr


def test_a_measurement_brings_its_lattice_and_its_weights():
    np.save("c.npy", C)
    weights = pion_data.write(Path("w"), rng.uniform(1, 2, (10, 1)))
    first = pion_data.load(Path(), "c.npy", extent=20, weights=weights)
    Path("my.h5").rename("first.h5")
    assert init("first.h5")["lattice"]["shape"] == [4, 4, 4, 20]
    again = load_measurement("my.toml")
    assert np.array_equal(again.log_correlators(), first.log_correlators())
    assert np.array_equal(again.weights, first.weights)


def test_without_a_shape_folded_data_are_no_eigenvalues():
    np.save("c.npy", fold(PION))
    assert {"kind": "correlators", "folded": True}.items() <= init("c.npy")["input"].items()
    assert "[?, ?, ?, 20]" in Path("my.toml").read_text()


def test_the_antiperiodic_sign_is_reported_by_every_command():
    links = LINKS.copy()
    links[-1, ..., 3, :, :] *= -1
    save("c1", write.nersc(links))
    save("c2", write.nersc(write.random_links(SHAPE, roughness=0.1)))
    (note,) = inspect("c1")["notes"]
    draft = run("init", "c1", "c2").stdout
    assert note[:40] in draft
    draft = draft.replace("# mass = ?", "mass = 0.5").replace("sparsening = 1", "sparsening = 2")
    Path("my.toml").write_text(draft)
    assert f"in 1 of 2 files, {note}" in run("measure", "my.toml").stderr
    assert f"in 1 of 2 files, {note}" in load_measurement("my.toml").notes


def test_a_table_without_values_gets_no_draft():
    result = run("init", save("c.txt", b"conf source\n1 2\n3 4\n"))
    assert result.exit_code == 2
    assert "no column of values" in result.stderr
