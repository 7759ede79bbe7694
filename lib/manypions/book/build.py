"""Build the book: analyse, run the chapters, render, and only then replace the last one."""

import json
import shutil
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import click
import yaml
from nbformat import NotebookNode

from manypions.book import handover, markup, notebooks, render, software, sources
from manypions.book.ensembles import DEFAULT, named, open_ensembles
from manypions.book.execute import run_chapters
from manypions.book.figures import bibtex
from manypions.book.publish import check_destination, publish
from manypions.errors import InputError, ManyPionsError
from manypions.version import __version__

Warn = Callable[[str, str], None]  # where, and what


def build_book(
    ensembles: Sequence[str] = (),
    out: Path = Path("_build"),
    pdf: bool = False,
    url: str | None = None,
    repository: str | None = None,
) -> Path:
    """Build the book into `out`/html, and return its first page.

    `url` is where it will be published, and `repository` is where its readers get the software.
    Nothing is kept from one build to the next, so nothing can be stale.
    """
    site, names = Path(out) / "html", named(list(ensembles))
    address, repository = bibtex.site_address(url), software.repository_address(repository)
    warn = _warner()
    check_destination(site)
    if pdf:
        render.check_latex()
    with tempfile.TemporaryDirectory(prefix="manypions-") as scratch:
        work, output = Path(scratch).resolve() / "s", Path(scratch).resolve() / "out"
        (work / "extra" / "figures").mkdir(parents=True)
        _analyse(names, work)
        try:
            _stage(names, work, pdf, address, repository, warn)
            _progress("Rendering the pages")
            built = render.render_html(work, output)
            if pdf:
                _progress("Typesetting the PDF")
                shutil.copyfile(render.render_pdf(work, output, warn), built / render.PDF)
        except ManyPionsError as error:
            kept = f"\nThe book in {site} is as it was." if (site / "index.html").is_file() else ""
            raise ManyPionsError(f"{error}{kept}") from None
        publish(built, site)
    click.echo(
        f"The book is in {site / 'index.html'}" + (f" and {site / render.PDF}" if pdf else "")
    )
    return site / "index.html"


def _progress(text: str) -> None:
    click.echo(text, err=True)


def _warner() -> Warn:
    """Prints each warning once. All those about missing glyphs count as one."""
    said = set()

    def warn(where: str, warning: str) -> None:
        if (kind := "glyph" if "no glyph for" in warning else warning) not in said:
            said.add(kind)
            _progress(f"warning in {where}: {warning}")

    return warn


def _analyse(names: list[str], work: Path) -> None:
    """Analyse once for all chapters: an ensemble keeps its analysis, and so hands it over."""
    ensembles = open_ensembles(names)
    usable = any(ensemble.has_correlators for ensemble in ensembles)
    stand_ins = [] if usable else open_ensembles(None)
    for name, ensemble in zip([*names, *DEFAULT], ensembles + stand_ins, strict=False):
        _progress(f"Analysing {ensemble.name}")
        try:
            _: object = ensemble.checksums
            # A result works out its parts only on demand.
            _ = ensemble.result.systematics, ensemble.like_paper.systematics
            if ensemble.has_correlators:
                _ = ensemble.analysis.effective_energy, ensemble.analysis.best.systematics
        except InputError as error:
            raise InputError(str(error) if name in str(error) else f"{name}: {error}") from None
    handover.store(work, "ensembles", ensembles)
    handover.store(work, "stand-ins", stand_ins)


def _stage(
    names: list[str], work: Path, pdf: bool, address: str, repository: str, warn: Warn
) -> None:
    """Fill `work` with what Jupyter Book reads. Its folder extra/ joins the site as it is."""
    contents, toc = sources.contents()
    executed = _execute([page for page in contents if page.is_chapter], names, work, warn)
    omitted = {item["name"] for nb in executed.values() for item in notebooks.shown(nb, "omitted")}
    manifest = []
    for page in contents:
        if (notebook := executed.get(page.name)) is None:
            text = page.text.replace(software.PLACEHOLDER, software.how_to_install(repository))
            _write(work / f"{page.name}.md", markup.without_figures(text, omitted))
            continue
        _write(work / f"{page.name}.ipynb", notebooks.staged(page.name, notebook, omitted, address))
        download = notebooks.downloadable(page.name, notebook, address, repository)
        _write(work / f"extra/notebooks/{page.name}.ipynb", download)
        for item in notebooks.shown(notebook, "figure"):
            place = {"page": f"{page.name}.html", "anchor": f"fig-{item['name']}"}
            manifest.append({"name": item["name"]} | place | item["record"])
    book = [manifest, [ensemble.checksums for ensemble in handover.fetch("ensembles", work)]]
    for entry in manifest:
        _write(work / f"extra/figures/{entry['name']}.bib", bibtex.entry(entry, book, address))
    for name, count in Counter(entry["name"] for entry in manifest).items():
        if count > 1:
            where = " and ".join(entry["page"] for entry in manifest if entry["name"] == name)
            raise ManyPionsError(f"the figure {name} is shown more than once, in {where}")
    _write(work / "extra/figures/manifest.json", json.dumps(manifest, indent=2) + "\n")
    _write(work / "extra/.nojekyll", "")  # or GitHub Pages drops the folders that start with _
    _write(work / "_toc.yml", yaml.safe_dump(toc))
    _write(work / "_config.yml", yaml.safe_dump(_configuration(pdf, address, repository)))
    folder = sources.root() / "book"
    for path in (*folder.glob("*.bib"), *folder.glob("_static/*")):
        _write(work / path.relative_to(folder), path.read_text(encoding="utf-8"))


def _execute(
    chapters: list[sources.Page], names: list[str], work: Path, warn: Warn
) -> dict[str, NotebookNode]:
    # The notebooks are published, so they name files without this machine's folders.
    public = [Path(name).name if Path(name).is_absolute() else name for name in names]
    handover.store(work, "names", public)
    executed = {}
    _progress(f"Running {len(chapters)} chapters")
    with closing(run_chapters(chapters, public, work)) as finished:
        for page, notebook, seconds in finished:
            notebooks.tidy(notebook)
            executed[page.name] = notebook
            _progress(f"  [{len(executed)}/{len(chapters)}] {page.name} ({seconds:.0f} s)")
            for warning in notebooks.warnings_of(notebook):
                warn(f"{page.source}.md", warning)
    return executed


def _configuration(pdf: bool, address: str, repository: str) -> dict[str, Any]:
    config: dict[str, Any] = yaml.safe_load((sources.root() / "_config.yml").read_bytes())
    config["sphinx"]["config"] |= {
        "release": __version__,
        "manypions_pdf": pdf,
        "manypions_site": address,
        "manypions_repository": software.home(repository),
    }
    return config


def _write(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(text.encode())
