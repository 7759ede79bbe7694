"""What must hold for any built book, in its files and in a browser."""

import csv
import json
import re
import shutil
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname
from xml.etree import ElementTree

import nbformat
import pybtex.database
import pytest
from PIL import Image
from playwright.sync_api import sync_playwright

from manypions.book import columns

HOSTILE = 'a_b & <i>c</i> $5 =1+1 "q"'
PHONE, DESKTOP = {"width": 390, "height": 700}, {"width": 1280, "height": 900}
QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]

# Python's leftovers, MyST's, and TeX outside mathematics.
LEFTOVER = re.compile(
    r"\b(?:nan|inf)\b|np\.(?:float|int|True|False)|array\(|[=(:,] ?None\b|\{[a-z:]+\}`"
    r"|\$|\\[a-zA-Z(\[]|[\U000f0000-\U000f007f]|&#\d+;"
)
SURVEY = """async () => {
    if (document.querySelector(".math")) await MathJax.startup.promise;
    await document.fonts.ready;
    const all = selector => [...document.querySelectorAll(selector)];
    const prose = document.querySelector("article, .bd-search-container").cloneNode(true);
    prose.querySelectorAll("pre, code, script, mjx-container").forEach(node => node.remove());
    const unknown = '[style*="color: red"], [mathcolor="red"], mjx-merror';
    return {
        prose: prose.textContent,
        mathematics: all(".math")
            .filter(node => !node.querySelector("mjx-container") || node.querySelector(unknown))
            .map(node => node.textContent),
        images: all("img").filter(img => !img.naturalWidth || !img.alt).map(img => img.src),
        links: all("a[href]").map(link => link.href),
    };
}"""
# Whatever is cut off at the side has to say that it scrolls, and no table may be cut off.
CLIPPED = """() => {
    document.querySelectorAll("details").forEach(fold => fold.open = true);
    window.fitPage?.();
    const hinted = node => node
        && (node.previousElementSibling?.matches(".scroll-hint") || hinted(node.parentElement));
    return [...document.querySelectorAll("article :is(div, p, pre, td, mjx-container[display])")]
        .filter(node => node.scrollWidth > node.clientWidth + 1)
        .filter(node => getComputedStyle(node).overflowX != "visible")
        .filter(node => !hinted(node) || node.querySelector("table.table"))
        .map(node => node.textContent.slice(0, 60));
}"""


@contextmanager
def chromium():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


def watched_tab(browser, root, **options):
    """A tab, and the list that collects its errors and its requests outside the site."""
    tab, faults = browser.new_context(viewport=DESKTOP, **options).new_page(), []

    def block(route):
        faults.append(f"network request: {route.request.url}")
        route.abort()

    tab.route(re.compile(f"^(?!{re.escape(root)}|data:|blob:)"), block)
    tab.on("console", lambda said: said.type == "error" and faults.append(f"console: {said.text}"))
    tab.on("pageerror", lambda error: faults.append(f"script: {error}"))
    return tab, faults


def pages_of(site):
    found = (path.relative_to(site) for path in sorted(site.rglob("*.html")))
    return [site / path for path in found if path.parts[0] not in ("_static", "_modules", "source")]


def page_faults(browser, site, pages, name=""):
    """Open each page from file://. `name` is users' text, in which anything is allowed."""
    tab, faults = watched_tab(browser, site.as_uri())
    report, screens = [], [DESKTOP, PHONE]
    for page in pages:
        tab.goto(page.as_uri())
        seen = tab.evaluate(SURVEY)
        prose = seen["prose"].replace(name, "")
        faults += [f"prose: {_around(found)!r}" for found in LEFTOVER.finditer(prose)]
        faults += [f"mathematics: {text}" for text in seen["mathematics"]]
        faults += [f"image: {source}" for source in seen["images"]]
        faults += [f"link: {url}" for url in set(seen["links"]) if _broken(url, site)]
        for screen in screens:
            tab.set_viewport_size(screen)
            where = "on a phone" if screen is PHONE else "on a desktop"
            faults += [f"clipped {where}: {text}" for text in tab.evaluate(CLIPPED)]
            if (width := tab.evaluate("document.documentElement.scrollWidth")) > screen["width"]:
                faults.append(f"{width} pixels wide {where}")
        screens.reverse()  # the next page opens at the size that the tab has now
        report += [f"{page.relative_to(site)}: {fault}" for fault in faults]
        faults.clear()
    tab.context.close()
    return report


def _around(found):
    return found.string[max(found.start() - 40, 0) : found.end() + 40]


def _broken(url, site):
    parts = urlsplit(url)
    if parts.scheme != "file":
        return parts.scheme != "https"
    target = Path(url2pathname(parts.path))
    if site not in target.parents or not target.is_file():
        return True
    return bool(parts.fragment) and url2pathname(parts.fragment) not in _anchors(target)


@cache
def _anchors(page):
    return set(re.findall(r'\bid="([^"]+)"', page.read_text(encoding="utf-8")))


def manifest_of(site):
    return json.loads((site / "figures/manifest.json").read_text(encoding="utf-8"))


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def check_figure_files(site):
    for entry in manifest_of(site):
        name = entry["name"]
        stem = site / "figures" / name
        page = (site / entry.pop("page")).read_text(encoding="utf-8")
        assert f'id="{entry.pop("anchor")}"' in page, name
        for ending in ("pdf", "svg", "png", "csv", "bib"):
            assert f'href="figures/{name}.{ending}"' in page
        assert f'#fig-{name}">Permanent link' in page
        assert entry["inputs"], name
        assert all(re.fullmatch("[0-9a-f]{64}", value) for value in entry["inputs"].values())
        with Image.open(stem.with_suffix(".png")) as picture:
            assert json.loads(picture.info["Description"]) == entry
        svg = ElementTree.parse(stem.with_suffix(".svg"))
        assert json.loads(svg.findtext(".//{*}description")) == entry
        assert entry["code_sha256"].encode() in stem.with_suffix(".pdf").read_bytes()
        (key,) = pybtex.database.parse_file(stem.with_suffix(".bib")).entries
        assert key.startswith(f"manypions-{name}-")
        rows = rows_of(stem.with_suffix(".csv"))
        assert rows, name
        assert all(row["x_quantity"] or row["y_quantity"] for row in rows), name


def check_downloads(site):
    """Each file on offer has a lasting twin, and its page explains each of its columns."""
    lasting = {path.read_bytes() for path in site.glob("tables/**/*.csv")}
    assert lasting
    for page in site.glob("*.html"):
        text = page.read_text(encoding="utf-8")
        for name in re.findall(r'href="((?:downloads|tables)/[^"]+\.csv)"', text):
            table = (site / url2pathname(name)).read_bytes()
            assert table in lasting
            for column in table.partition(b"\n")[0].decode().split(","):
                explained = [f'"pre">{entry}<' in text for entry in columns.entries(column)]
                assert explained == [True] * max(len(explained), 1), f"{name}: {column}"


def check_notebooks(site):
    paths = sorted((site / "notebooks").rglob("*.ipynb"))
    assert paths
    for path in paths:
        notebook = nbformat.read(path, as_version=4)
        nbformat.validate(notebook)
        code = [cell for cell in notebook.cells if cell.cell_type == "code"]
        assert all(cell.execution_count for cell in code), path.name
        takes_parameters = any("parameters" in cell.metadata.tags for cell in code)
        assert takes_parameters or path.parent.name == "manual", path.name
        warnings = [o.text for cell in code for o in cell.outputs if o.get("name") == "stderr"]
        assert not warnings, path.name
        prose = "".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
        assert not re.search(r"\{[a-z:]+\}`|(```|:::)\{", prose), path.name
        assert "pip install" in prose, path.name
        assert not re.search(r"\[[a-z]+\d{4}[\];]|\]\([^):]+\.md\b", prose), path.name
        assert str(site.parents[1]) not in path.read_text(encoding="utf-8")
