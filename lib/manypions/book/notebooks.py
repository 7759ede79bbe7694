"""An executed chapter, made ready for myst-nb to render and for a reader to download."""

import copy
import posixpath
import re
import textwrap
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

from nbformat import NotebookNode, v4

from manypions.book import handover, markup, software

_LINK_TO_PAGE = re.compile(r"\[([^\[\]]+)\]\((?!\w+:)([^()\s#]+)\.(?:md|ipynb)(#[^()\s]*)?\)")


def shown(notebook: NotebookNode, kind: str) -> list[dict[str, Any]]:
    """What `manypions.notebook` said about each of its outputs of that kind."""
    items = (_item(output) for cell in notebook.cells for output in cell.get("outputs", []))
    return [item for item in items if item.get("kind") == kind]


def warnings_of(notebook: NotebookNode) -> list[str]:
    """What the notebook's cells wrote to standard error."""
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", []))
    return [output.text.strip() for output in outputs if output.get("name") == "stderr"]


def tidy(notebook: NotebookNode) -> None:
    """Take out times and this machine's folders, and leave one cell that sets `ensembles`."""
    notebook.metadata = {key: notebook.metadata[key] for key in ("kernelspec", "language_info")}
    tagged = {tag: cell for cell in notebook.cells for tag in cell.metadata.get("tags", [])}
    injected, declared = tagged.get("injected-parameters"), tagged.get("parameters")
    if injected and declared:  # or papermill's cell would override a reader's edit
        setting = injected.source.removeprefix("# Parameters").strip()
        declared.source = declared.source.replace("ensembles = []", setting, 1)
        notebook.cells.remove(injected)
    for cell in notebook.cells:
        cell.metadata.pop("papermill", None)
        cell.metadata.pop("execution", None)
        for output in cell.get("outputs", []):
            if "text" in output:
                output.text = re.sub(r"(?m)^(?:[A-Z]:)?[/\\].*[/\\](?=\w+\.py:\d)", "", output.text)


def downloadable(name: str, notebook: NotebookNode, site: str, repository: str) -> str:
    """The notebook's JSON for a reader, with its prose in the plain Markdown that Jupyter shows.

    `site` and `repository` are the addresses of the book and of its software, or empty.
    """

    def relink(found: re.Match[str]) -> str:
        text, page, anchor = found.groups("")
        page = posixpath.normpath(posixpath.join(posixpath.dirname(name), page))
        return f"[{text}]({site}{quote(page)}.html{anchor})" if site else text

    def plain(text: str) -> str:
        return _LINK_TO_PAGE.sub(relink, markup.plain_markdown(text))

    notebook = copy.deepcopy(notebook)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            output.get("metadata", {}).pop(handover.OUTPUT, None)
    origin = f"This notebook is [a page of the book]({site}{quote(name)}.html). " if site else ""
    note = f"**Before you run it.** {origin}{software.how_to_install(repository)}"
    _under_title(notebook.cells, textwrap.indent(note, "> ", lambda _: True))
    return _written(notebook.cells, notebook.metadata, plain)


def staged(name: str, notebook: NotebookNode, omitted: set[str], site: str) -> str:
    """The notebook's JSON for Sphinx, with our figures, tables and prose lifted out as MyST."""
    root, cells = "../" * name.count("/"), []
    address = site and f"{site}{quote(name)}.html"
    for cell in copy.deepcopy(notebook.cells):
        tags, outputs = cell.metadata.get("tags", []), cell.get("outputs", [])
        if "remove-cell" in tags:
            continue
        cells.append(cell)
        if outputs:
            cell.outputs = []
        for output in [] if "remove-output" in tags else outputs:
            if item := _item(output):
                cells.append(v4.new_markdown_cell(markup.myst(item, root, address)))
                continue
            if cells[-1].cell_type != "code":
                cells.append(v4.new_code_cell(metadata={"tags": [*tags, "remove-input"]}))
            cells[-1].outputs.append(output)
    offer = markup.offer(f"{root}notebooks/{name}.ipynb", "Download this chapter as a notebook")
    _under_title(cells, offer)
    return _written(cells, notebook.metadata, lambda text: markup.without_figures(text, omitted))


def _under_title(cells: list[NotebookNode], text: str) -> None:
    if first := next((cell for cell in cells if cell.cell_type == "markdown"), None):
        first.source = re.sub(
            "(?m)^# .*", lambda title: f"{title[0]}\n\n{text}\n", first.source, count=1
        )


def _written(cells: list[NotebookNode], metadata: Any, convert: Callable[[str], str]) -> str:
    for position, cell in enumerate(cells):
        cell.id = f"cell-{position}"
        if cell.cell_type == "markdown":
            cell.source = convert(cell.source)
    return f"{v4.writes(v4.new_notebook(cells=cells, metadata=metadata))}\n"


def _item(output: NotebookNode) -> dict[str, Any]:
    return dict(output.get("metadata", {}).get(handover.OUTPUT, {}))
