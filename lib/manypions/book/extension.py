"""The book's Sphinx extension."""

from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx

from manypions.book.listings import SourceRole, list_modules
from manypions.book.render import PDF
from manypions.book.typeset import as_paper
from manypions.version import __version__

RERUNNING = "manual/book"


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the book's role, settings and hooks with Sphinx."""
    app.add_config_value("manypions_pdf", False, "html")
    for setting in ("listings", "site", "repository"):
        app.add_config_value(f"manypions_{setting}", "", "html")
    app.add_role("source", SourceRole())
    app.connect("builder-inited", _prefer_png)
    app.connect("doctree-resolved", as_paper)
    app.connect("doctree-resolved", _offer_more)
    app.connect("doctree-resolved", _fold_idle_sections)
    app.connect("env-updated", list_modules)
    app.connect("html-page-context", _typeset_search_results, priority=100)
    app.connect("build-finished", _prune, priority=900)
    return {"version": __version__}


def _prefer_png(app: Sphinx) -> None:
    """An SVG of thousands of points is slow on a phone."""
    if app.builder.format == "html":
        app.builder.supported_image_types = ["image/png", "image/jpeg", "image/svg+xml"]


def _offer_more(app: Sphinx, tree: nodes.document, docname: str) -> None:
    """Beside a chapter's notebook, link to the software, and on the front page to the PDF."""
    notebook = next((it for it in tree.findall(nodes.raw) if "notebook-offer" in it.astext()), None)
    if app.builder.format != "html" or notebook is None:
        return
    links = {}
    if RERUNNING in app.env.found_docs:
        page = app.builder.get_relative_uri(docname, RERUNNING)
        links[f"{page}#get-the-software"] = "Get the software"
    if app.config.manypions_pdf and docname == app.config.root_doc:
        links[PDF] = "The whole book as a PDF"
    offers = (
        f'<p class="notebook-offer"><a href="{to}">{text}</a></p>' for to, text in links.items()
    )
    notebook.replace_self([notebook, nodes.raw("", "".join(offers), format="html")])


def _typeset_search_results(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any
) -> None:
    """Sphinx loads MathJax only where a page's own text has mathematics. See also search.js."""
    if page == "search":
        app.env.get_domain("math").data["has_equations"][page] = True


def _fold_idle_sections(app: Sphinx, tree: nodes.document, docname: str) -> None:
    """Of a section whose every figure was left out, show only the notes that say why."""
    for section in tree.findall(nodes.section) if app.builder.format == "html" else []:
        notes = [node for node in section.children if "omitted-figure" in node["classes"]]
        busy = section.next_node(
            lambda x: isinstance(x, nodes.figure | nodes.table | nodes.section)
        )
        if notes and not busy and isinstance(section.parent, nodes.section):
            opening = '<details class="idle"><summary>Read the section anyway</summary>'
            start, end = (nodes.raw("", tag, format="html") for tag in (opening, "</details>"))
            rest = [node for node in section[1:] if node not in notes]
            section[1:] = [*notes, start, *rest, end]


def _prune(app: Sphinx, failure: Exception | None) -> None:
    """Half of the site's size is source maps and builds of MathJax that no page loads."""
    static = Path(app.outdir, "_static")
    unused = [path for path in static.glob("mathjax/*.js") if path.name != "tex-chtml.js"]
    for path in [*unused, *static.rglob("*.map")]:
        path.unlink()
