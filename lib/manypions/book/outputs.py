"""What a chapter's cell can show: computed prose, figures, tables and files to download.

Each output is Markdown or a picture that Jupyter shows as it is. Its metadata holds the MyST
from which the book's page is made.
"""

import base64
import inspect
import sys
from collections.abc import Iterable
from typing import Any

from IPython import get_ipython
from IPython.core.pylabtools import print_figure
from IPython.display import display
from matplotlib.figure import Figure

from manypions.book import columns, handover
from manypions.book.ensemble import Ensembles
from manypions.book.figures.drawing import Plate
from manypions.book.figures.export import export
from manypions.book.markup import plain_markdown
from manypions.book.offers import write_offers
from manypions.book.tables import Row, Rows, Table, markdown
from manypions.book.text import as_markdown, as_myst, restore


def say(*paragraphs: str | Iterable[str]) -> None:
    """Show computed prose: paragraphs of MyST, or lists of them. Empty ones are skipped."""
    flat = [p for item in paragraphs for p in ([item] if isinstance(item, str) else item)]
    if text := "\n\n".join(inspect.cleandoc(paragraph) for paragraph in flat if paragraph):
        _display(text, {"kind": "prose", "myst": as_myst(text)})


def show(*plates: Plate, folded: bool = False) -> None:
    """Show figures with their captions, `folded` behind a click. A build writes their files."""
    for plate in plates:
        page: dict[str, Any] = {
            "name": plate.name,
            "caption": as_myst(plate.caption),
            "alt": restore(plate.alt),
        }
        page |= {"paper_figure": plate.paper_figure, "folded": folded}
        if plate.figure is None:
            text = f"> **No figure *{plate.name}*.** {plate.caption}"
            _display(text, {"kind": "omitted", **page})
            continue
        png, record = export(plate, handover.site_folder("figures"))
        picture = {"image/png": base64.b64encode(png).decode(), "text/plain": page["alt"]}
        metadata = {"image/png": {"width": 700}, handover.OUTPUT: {"kind": "picture"}}
        display(picture, metadata=metadata, raw=True)
        text = f"**Figure *{plate.name}*.** {plate.caption}"
        _display(text, {"kind": "figure", "record": record, **page})


def table(
    name: str, caption: str, header: Table | Row, rows: Rows | None = None, *, folded: bool = False
) -> None:
    """Show a table, whose anchor is `tab-NAME`: a `Table`, or a header and its rows.

    Cells are Markdown, numbers, or None for a dash. A `folded` table is behind a click.
    """
    if rows is not None:
        header = Table(header, rows)
    if not isinstance(header, Table):
        raise TypeError(f"table {name!r} needs a Table, or a header and its rows")
    body, caption = markdown(name, header), " ".join(caption.split())
    page = {"kind": "table", "name": name, "caption": as_myst(caption), "myst": as_myst(body)}
    _display(f"**Table *{name}*.** {caption}\n\n{body}", page | {"folded": folded})


def downloads(ensembles: Ensembles, ground_states: bool = False, *, examples: bool = False) -> None:
    """Offer each ensemble's tables, samples and smooth curve, and explain their columns.

    A limit brings its members along. With `ground_states`, no window's files are offered.
    `examples` are a chapter's own, and stay apart from the book's ensembles, in tables/examples/.
    """
    offers = write_offers(ensembles, ground_states, "tables/examples" if examples else "tables")
    rows = [[as_myst(it.label), it.pion_mass, columns.titled(it.files)] for it in offers]
    glossary = columns.glossary(column for it in offers for column in it.columns)
    meanings = markdown("columns", Table(["Column", "Meaning"], glossary))
    page = {"kind": "downloads", "myst": columns.ABOUT_FILES, "offers": rows, "columns": meanings}
    _display(columns.ABOUT_FILES, page)


def _display(text: str, page: dict[str, Any]) -> None:
    plain = plain_markdown(text)
    sys.stdout.flush()
    data = {"text/markdown": as_markdown(plain), "text/plain": restore(plain)}
    display(data, metadata={handover.OUTPUT: page}, raw=True)


if shell := get_ipython():
    shell.display_formatter.ipython_display_formatter.for_type(Plate, show)
    # A Figure shows itself only once pyplot has started Jupyter's backend, and ours need no pyplot.
    if Figure not in (png := shell.display_formatter.formatters["image/png"]):
        png.for_type(Figure, print_figure)
