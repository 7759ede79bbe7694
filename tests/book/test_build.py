"""The builder's promises, on a book of one chapter."""

import base64
import io
import json
import os
import subprocess
import sys

import nbformat
import pybtex.database
import pytest
from PIL import Image

import sitecheck
from manypions.book import render
from manypions.book.build import build_book
from manypions.errors import InputError, ManyPionsError
from minibook import CHAPTER, mini_book

FREE = """name = "{name}"
lattice = {{ shape = [4, 4, 4, 12] }}
input = {{ kind = "free" }}
quarks = {{ mass = {mass} }}
sources = {{ sparsening = 2 }}
"""
REPOSITORY = "https://example.org/code/$(id);pions@v1"


def describe(path, mass=0.1, name="mine"):
    path.write_text(FREE.format(name=name, mass=mass))
    return str(path)


def build(folder, ensembles, chapter=CHAPTER):
    with pytest.MonkeyPatch.context() as patch:
        for key, value in mini_book(folder / "sources", chapter).items():
            patch.setenv(key, value)
        # A kernel of the user's that is called python3 must not be the one that runs.
        kernel = folder / "jupyter/kernels/python3"
        kernel.mkdir(parents=True, exist_ok=True)
        spec = {"argv": ["false"], "display_name": "other", "language": "python"}
        (kernel / "kernel.json").write_text(json.dumps(spec))
        patch.setenv("JUPYTER_PATH", str(folder / "jupyter"))
        (folder / "matplotlibrc").write_text("savefig.facecolor: red")
        patch.setenv("MATPLOTLIBRC", str(folder / "matplotlibrc"))
        addresses = {"url": "https://example.org/book", "repository": REPOSITORY}
        return build_book(ensembles, folder / "out", **addresses).parent


def snapshot(site):
    return {path: path.read_bytes() for path in site.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mini")
    build(folder, [describe(folder / "a.toml"), describe(folder / "b.toml", name="other")])
    return folder


@pytest.fixture
def site(folder):
    return folder / "out/html"


def test_a_figure_without_meaning_is_a_note_that_references_reach(site):
    page = (site / "index.html").read_text(encoding="utf-8")
    assert "because nothing spreads" in page
    assert 'id="fig-spread"' in page
    assert 'href="#fig-spread"' in page
    assert "spread" not in [entry["name"] for entry in sitecheck.manifest_of(site)]
    sitecheck.check_figure_files(site)
    sitecheck.check_notebooks(site)
    sitecheck.check_downloads(site)


def citation(site, name):
    (entry,) = pybtex.database.parse_file(site / f"figures/{name}.bib").entries.values()
    return entry


def test_a_reader_sees_their_own_cells_and_reaches_a_folded_figure(site):
    with sitecheck.chromium() as browser:
        assert sitecheck.page_faults(browser, site, [site / "index.html"]) == []
        tab, _ = sitecheck.watched_tab(browser, site.as_uri())
        tab.goto((site / "index.html").as_uri())
        seen = tab.inner_text("article")
        assert all(text in seen for text in ("6 * 7", "The answer is 42", "Table 1"))
        assert not any(
            text in seen for text in ("def spread", "show(energy", "<Figure", "plain Fig")
        )
        assert "nothing spreads" in seen
        assert "Idle prose" not in seen
        assert tab.locator(".cell_output img").is_visible()
        assert "own column" in tab.inner_text(".cell_output table")
        tab.click("p a[href='#fig-aside']")
        tab.wait_for_selector("#fig-aside img", state="visible")
        tab.set_viewport_size(sitecheck.PHONE)
        tab.click("#fig-energy img")
        assert (
            tab.locator("dialog[open] img").bounding_box()["width"] > 2 * sitecheck.PHONE["width"]
        )
        tab.click("dialog button")
        tab.wait_for_selector("dialog.enlarged", state="detached")
        tab.goto((site / "source/manypions.figures.text.html").as_uri())
        tab.wait_for_url("**/_modules/manypions/book/text.html")


def test_a_stray_matplotlibrc_leaves_the_book_alone(site):
    with Image.open(site / "figures/energy.png") as picture:
        assert picture.getpixel((0, 0))[:3] == (255, 255, 255)


def test_a_citation_and_a_button_link_to_their_figure(site):
    link = "https://example.org/book/index.html#fig-aside"
    assert citation(site, "aside").fields["url"] == link
    assert f'href="{link}">Permanent link' in (site / "index.html").read_text(encoding="utf-8")


def test_a_downloaded_chapter_says_how_to_install_in_words_that_a_shell_leaves_alone(site):
    opening = nbformat.read(site / "notebooks/index.ipynb", 4).cells[0].source
    assert "pip install git+https://example.org/code/%24%28id%29%3Bpions@v1\n" in opening
    assert "(https://example.org/code/%24%28id%29%3Bpions)" in opening


def test_a_rebuild_changes_what_changed_and_not_a_byte_else(folder, site):
    def numbers(series):
        lines = (site / "figures/energy.csv").read_bytes().splitlines()
        return [line for line in lines if f",{series},".encode() in line]

    same, old = numbers("mine"), numbers("other")
    tables = snapshot(site / "tables/mine")
    (site / "CNAME").write_text("mine")
    key = citation(site, "aside").key
    ensembles = [str(folder / "a.toml"), describe(folder / "b.toml", 0.3, "other")]
    build(folder, ensembles, CHAPTER.replace("# Energies", "# Changed"))
    assert same
    assert citation(site, "aside").key != key
    assert numbers("mine") == same
    assert snapshot(site / "tables/mine") == tables
    assert numbers("other") not in (old, [])
    assert "<h1>Changed" in (site / "index.html").read_text(encoding="utf-8")
    assert (site / "CNAME").read_text() == "mine"


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("1 / 0", r"chapter book/index.md failed: ZeroDivisionError.*`1 / 0`"),
        ("import os; os._exit(1)", r"chapter book/index.md failed: its kernel stopped"),
        ("pass", r"index.md: WARNING: the package has no manypions.nothing"),
    ],
    ids=["exception", "dead kernel", "warning"],
)
def test_a_failed_build_names_its_cause_and_keeps_the_last_book(folder, site, cell, cause):
    before = snapshot(site)
    chapter = CHAPTER[: CHAPTER.index("from matplotlib")] + cell + "\n```\n"
    with pytest.raises(ManyPionsError, match=cause):
        build(folder, [str(folder / "a.toml")], chapter + "\n{source}`manypions.nothing`\n")
    assert snapshot(site) == before


def test_a_downloaded_chapter_names_its_ensembles_once_and_without_folders(site):
    cells = nbformat.read(site / "notebooks/index.ipynb", 4).cells
    settings = [cell.source for cell in cells if "ensembles = " in cell.source]
    assert [text.split("\n")[0] for text in settings] == ['ensembles = ["a.toml", "b.toml"]']


def papermill(site, folder, *parameters):
    command = [sys.executable, "-m", "papermill", site / "notebooks/index.ipynb", "out.ipynb"]
    settings = {**os.environ, "JUPYTER_DATA_DIR": str(folder / "jupyter")}
    return subprocess.run(
        [*command, *parameters], cwd=folder, env=settings, capture_output=True, text=True
    )


def test_stock_papermill_runs_a_downloaded_chapter_from_another_folder(site, tmp_path):
    describe(tmp_path / "my own.toml", name="elsewhere")
    done = papermill(site, tmp_path, "-p", "ensembles", "my own.toml", "-p", "window", "2,3")
    assert done.returncode == 0, done.stderr
    outputs = [o.data for o in nbformat.read(tmp_path / "out.ipynb", 4).cells[-1].outputs]
    assert "image/png" in outputs[0]
    assert any("This is elsewhere." in output.get("text/markdown", "") for output in outputs)
    with Image.open(io.BytesIO(base64.b64decode(outputs[0]["image/png"]))) as picture:
        assert json.loads(picture.info["Description"])["ensembles"][0]["window"] == [2, 3]
    assert {path.name for path in tmp_path.iterdir()} <= {"my own.toml", "out.ipynb", "jupyter"}


def test_a_misspelt_parameter_is_an_error_under_stock_papermill(site, tmp_path):
    done = papermill(site, tmp_path, "-p", "ensemble", "my.toml")
    assert done.returncode != 0
    assert "no parameter 'ensemble'; did you mean 'ensembles'?" in done.stderr


def test_bad_requests_are_refused_before_any_work(tmp_path, monkeypatch):
    a, b = describe(tmp_path / "a.toml"), describe(tmp_path / "b.toml")
    monkeypatch.setattr(render.shutil, "which", lambda tool: None)
    for ensembles, pdf, cause in [
        ([a, b], False, "both named 'mine'"),
        ([a] * 13, False, "at most 12"),
        ([a, "missing.toml"], False, "missing.toml"),
        ([a], True, "needs xelatex"),
    ]:
        with pytest.raises(InputError, match=cause):
            build_book(ensembles, tmp_path / "out", pdf)
    with pytest.raises(InputError, match="--url example"):
        build_book([a], tmp_path / "out", url="example.org")
    for address in "git@example.org:me/pions", "https://me:secret@example.org/pions", "-e .":
        with pytest.raises(InputError, match="--repository") as refusal:
            build_book([a], tmp_path / "out", repository=address)
        assert "secret" not in str(refusal.value)
    assert not (tmp_path / "out").exists()
