"""The default book, as a reader meets it."""

import functools
import json
import re
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

import released
import sitecheck
from manypions import resources
from manypions.book import sources
from manypions.book.build import build_book
from manypions.book.figures.provenance import code_digest


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The book that `make book` left, unless it is missing or older than its sources."""
    built = resources.ROOT / "_build" / "html"
    if (built / "figures/manifest.json").is_file():
        inputs = [*resources.BOOK.rglob("*.*"), *resources.DATA.glob("*.toml")]
        newer = (
            max(path.stat().st_mtime for path in inputs) > (built / "index.html").stat().st_mtime
        )
        if not newer and sitecheck.manifest_of(built)[0]["code_sha256"] == code_digest():
            return built
    return build_book(out=tmp_path_factory.mktemp("book")).parent


@pytest.fixture(scope="module")
def browser():
    with sitecheck.chromium() as running:
        yield running


@pytest.fixture
def sub_path(site, tmp_path):
    (tmp_path / "group").mkdir()
    (tmp_path / "group/my-book").symlink_to(site)
    handler = functools.partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/group/my-book"
        server.shutdown()


def test_every_page_is_sound_offline_and_on_a_phone(browser, site):
    pages = sitecheck.pages_of(site)
    assert {site / f"{page.name}.html" for page in sources.contents()[0]} <= set(pages)
    assert sitecheck.page_faults(browser, site, pages) == []


def test_the_browser_check_sees_each_kind_of_fault(browser, site, tmp_path):
    shutil.copytree(site / "_static/mathjax", tmp_path / "mathjax")
    page = tmp_path / "page.html"
    page.write_text(
        r"""<!doctype html><script src="mathjax/tex-chtml.js"></script><article>
        <p>mass nan</p> <p class="math">\(\Tr x\)</p> <img src="gone.png" alt="gone">
        <a href="page.html#gone">link</a> <div style="width: 900px">wide</div>
        <pre style="width: 20px; overflow: auto">a line that is cut off</pre>
        <script>console.error("oh")</script></article>"""
    )
    report = "\n".join(sitecheck.page_faults(browser, tmp_path, [page]))
    for kind in ("prose:", "mathematics:", "image:", "link:", "console: oh", "wide on a phone"):
        assert kind in report
    assert "clipped on a desktop: a line" in report


def test_a_request_outside_the_site_is_a_fault(browser, sub_path):
    tab, faults = sitecheck.watched_tab(browser, f"{sub_path}/notation.html")
    tab.goto(f"{sub_path}/notation.html")
    assert any(fault.startswith("network request") for fault in faults)


@pytest.mark.parametrize("served", [False, True], ids=["file", "sub-path"])
def test_search_leads_to_the_chapter(browser, site, sub_path, served):
    root = sub_path if served else site.as_uri()
    tab, faults = sitecheck.watched_tab(browser, root)
    tab.goto(f"{root}/search.html?q=Shapiro")
    tab.locator("#search-results a[href^='lognormal.html']").first.click()
    tab.wait_for_selector("mjx-container")
    tab.wait_for_load_state()
    assert tab.url.startswith(f"{root}/lognormal.html")
    assert faults == []


def test_search_quotes_typeset_mathematics(browser, sub_path):
    tab, faults = sitecheck.watched_tab(browser, sub_path)
    tab.goto(f"{sub_path}/search.html?q=chemical")
    tab.wait_for_selector("text=Search finished")
    tab.wait_for_selector("#search-results .context mjx-container")
    tab.wait_for_load_state("networkidle")
    assert not sitecheck.LEFTOVER.search(tab.inner_text("#search-results"))
    assert faults == []


def test_dark_mode_has_light_text_and_leaves_figures_legible(browser, site):
    tab, faults = sitecheck.watched_tab(browser, site.as_uri(), color_scheme="dark")
    tab.goto((site / "index.html").as_uri())

    def lightness(selector, key):
        colour = tab.locator(selector).first.evaluate(f"node => getComputedStyle(node).{key}")
        return int(colour.partition("(")[2].partition(",")[0])

    assert lightness("body", "backgroundColor") < 60
    assert lightness("figcaption p", "color") > 140
    assert lightness("figure img", "backgroundColor") == 255
    assert faults == []


def test_the_menu_and_the_search_open_on_a_phone(browser, site):
    tab, faults = sitecheck.watched_tab(browser, site.as_uri())
    tab.set_viewport_size(sitecheck.PHONE)
    tab.goto((site / "references.html").as_uri())
    tab.locator(".primary-toggle:visible").click()
    tab.locator("a[href='notation.html']:visible").first.click(timeout=20_000)
    tab.wait_for_url("**/notation.html")
    tab.locator(".search-button__button:visible").first.click()
    tab.locator("input[type=search]:visible").fill("pion", timeout=20_000)
    assert faults == []


def test_every_figure_has_its_files_and_provenance(site):
    sitecheck.check_figure_files(site)


def test_each_ensemble_of_the_front_page_can_be_downloaded_by_its_pion_mass(site):
    sitecheck.check_downloads(site)
    figures = [entry for entry in sitecheck.manifest_of(site) if entry["page"] == "index.html"]
    drawn = {ensemble["name"] for entry in figures for ensemble in entry["ensembles"]}
    assert drawn <= {folder.name for folder in (site / "tables").iterdir()}
    curves = list(site.glob("downloads/*_curve.json"))
    assert len(curves) > 2
    for path in curves:
        mass = re.match(r"mpi(\d+)MeV_", path.name)[1]
        assert int(mass) == pytest.approx(json.loads(path.read_bytes())["pion_mass_mev"], abs=1)
    # The addresses of the releases
    for name in "free/eos", "ground-8/ground_states", "continuum-b595-20-light/continuum":
        assert (site / f"tables/{name}.csv").is_file()


def test_a_book_with_no_address_says_so(site):
    assert "not given the address" in (site / "manual/book.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("release", released.RELEASES)
def test_the_released_addresses_still_lead_somewhere(site, release):
    for page, *anchors in map(str.split, released.lines(release, "addresses.txt")):
        text = (site / page).read_text(encoding="utf-8")
        assert [anchor for anchor in anchors if f'id="{anchor}"' not in text] == [], page
        if redirect := re.search('http-equiv="refresh" content="0; url=(.*?)["#]', text):
            assert ((site / page).parent / redirect[1]).is_file(), page
        for figure in (anchor.removeprefix("fig-") for anchor in anchors if anchor[:4] == "fig-"):
            endings = {path.suffix for path in site.glob(f"figures/{figure}.*")}
            assert endings >= {".pdf", ".svg", ".png", ".csv", ".bib"}, figure


def test_all_eighteen_figures_of_the_paper_have_a_counterpart(site):
    numbers = {entry["paper_figure"] for entry in sitecheck.manifest_of(site)}
    assert numbers - {None} == set(range(1, 19))


def test_every_chapter_offers_a_clean_executed_notebook(site):
    sitecheck.check_notebooks(site)
    for page in sources.contents()[0]:
        offered = f"notebooks/{page.name}.ipynb" in (site / f"{page.name}.html").read_text("utf-8")
        assert offered == page.is_chapter
