"""From a new quenched chain to its book, under a name that every format would like to misread."""

import html
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import sitecheck
from manypions.book import sources
from sitecheck import HOSTILE

DESCRIPTION = f"""name = '{HOSTILE}'
lattice = {{ shape = [4, 4, 4, 12] }}
input = {{ kind = "quenched", beta = 5.7, configurations = 10, seed = 1, thermalisation = 20, \
separation = 4 }}
quarks = {{ mass = 0.1, csw = 1.0 }}
sources = {{ sparsening = 2 }}
analysis = {{ bootstrap = 40 }}
"""
URL, REPOSITORY = "https://example.org/~me/my_book/", "https://example.org/code/many_pions"
HAS_TEX = all(map(shutil.which, ("xelatex", "latexmk", "pdftotext")))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("my runs é")
    (folder / "my.toml").write_text(DESCRIPTION)
    command = shutil.which("manypions", path=Path(sys.executable).parent)
    book = ["book", "--out", "mine", "--url", URL, "--repository", REPOSITORY, *["--pdf"] * HAS_TEX]
    for step, *options in (["measure"], ["analyze", "--out", "results"], book):
        done = subprocess.run(
            [command, step, "my.toml", *options], cwd=folder, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
    return folder / "mine/html"


def test_the_book_holds_the_analysis_of_the_new_chain(site):
    results = site.parents[1] / "results"
    (tables,) = (path.parent for path in site.glob("tables/*/eos.csv"))
    ours, theirs = (sitecheck.rows_of(folder / "eos.csv") for folder in (tables, results))
    energies = [[float(row["energy"]) for row in rows] for rows in (ours, theirs)]
    assert len(ours) == 96
    assert energies[0] == pytest.approx(energies[1], rel=1e-9)
    assert json.loads((results / "summary.json").read_text())["pion_mass_err"] > 0


def test_every_chapter_ran_cleanly(site):
    chapters = {page.name for page in sources.contents()[0] if page.is_chapter}
    assert all((site / f"notebooks/{name}.ipynb").is_file() for name in chapters)
    sitecheck.check_notebooks(site)
    sitecheck.check_figure_files(site)
    sitecheck.check_downloads(site)


def test_the_published_book_says_where_it_is_and_how_to_get_the_software(site):
    manual = re.sub("<.*?>", "", (site / "manual/book.html").read_text(encoding="utf-8"))
    notebooks = [path.read_text(encoding="utf-8") for path in site.glob("notebooks/**/*.ipynb")]
    assert all(f"pip install git+{REPOSITORY}" in text for text in (manual, *notebooks))
    page = (site / "eos.html").read_text(encoding="utf-8")
    assert f'href="{URL}eos.html#fig-speed-of-sound"' in page
    assert 'href="manual/book.html#get-the-software"' in page


def test_the_name_stays_text_in_the_pages(site):
    pages = [site / f"{page.name}.html" for page in sources.contents()[0] if page.is_chapter]
    texts = {page.name: page.read_text(encoding="utf-8") for page in pages}
    assert html.escape(HOSTILE) in texts["eos.html"]
    assert not [name for name, text in texts.items() if "<i>c</i>" in text]
    with sitecheck.chromium() as browser:
        assert sitecheck.page_faults(browser, site, pages, HOSTILE) == []


def test_the_name_stays_text_in_the_figures_files(site):
    entry = next(e for e in sitecheck.manifest_of(site) if e["name"] == "speed-of-sound")
    assert entry["ensembles"][0]["name"] == HOSTILE
    assert any(
        HOSTILE in row["series"] for row in sitecheck.rows_of(site / "figures/speed-of-sound.csv")
    )
    assert r"a\_b \& \textless{}i" in (site / "figures/speed-of-sound.bib").read_text()


@pytest.mark.skipif(not HAS_TEX, reason="needs xelatex, latexmk and pdftotext")
def test_the_pdf_reads_as_a_paper(site):
    def text_of(path):
        return " ".join(subprocess.check_output(["pdftotext", path, "-"], text=True).split())

    text = text_of(site / "manypions.pdf")
    assert HOSTILE in text
    assert HOSTILE in text_of(site / "figures/speed-of-sound.pdf")
    assert "Introduction" in text
    assert "2307.15014" in text
    assert all(address in text.replace(" ", "") for address in (URL, REPOSITORY))
    assert not re.search(r"from manypions|load\(ensembles|--out mine|\?\?", text)
    assert 'href="manypions.pdf"' in (site / "index.html").read_text(encoding="utf-8")
