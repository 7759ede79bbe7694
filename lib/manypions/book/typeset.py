"""Reshape the site's document tree into a paper, for the PDF."""

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

MANUAL = "manual/"
LINE, PADDING, LONGEST_WORD = 96, 4, 28  # in letters
MOST_ROWS, MOST_LETTERS = 14, 1000  # in a table that is kept on one page


def as_paper(app: Sphinx, tree: nodes.document, docname: str) -> None:
    """For LaTeX, drop the manual and the code, unfold what is folded, and fit the tables."""
    if app.builder.format != "latex":
        return
    for page in list(tree.findall(addnodes.start_of_file)):
        if page["docname"].startswith(MANUAL):
            page.parent.remove(page)
    for link in list(tree.findall(nodes.reference)):
        if link.get("listing") or link.get("refuri", "").startswith(f"%{MANUAL}"):
            link.parent.replace(link, link.children)
    for box in list(tree.findall(nodes.container)):
        if "cell" in box["classes"]:  # what it showed stays, and its code goes
            outputs = [
                part for part in box.findall(nodes.container) if "cell_output" in part["classes"]
            ]
            box.parent.replace(box, [node for part in outputs for node in part.children])
    for image in list(tree.findall(nodes.image)):
        image["width"] = "88%" if isinstance(image.parent, nodes.figure) else "60%"
        image.attributes.pop("height", None)
        if image["uri"].endswith((".svg", ".gif")):  # LaTeX cannot read them
            image.parent.remove(image)
        elif not isinstance(image.parent, nodes.figure | nodes.TextElement):
            image["align"] = "center"
    for fold in list(tree.findall(nodes.container)):
        if "folded" in fold.get("container_classes", []):
            for image in fold.findall(nodes.image):
                image["width"] = "62%"
            fold.parent.replace(fold, fold.children[1:])  # the title repeats the caption
    for credit in list(tree.findall(nodes.legend)):
        credit.insert(0, nodes.raw("", r"\footnotesize ", format="latex"))
    for table in list(tree.findall(nodes.table)):
        _fit_table(table)
    _open_with_introduction(tree, app.config.manypions_site, app.config.manypions_repository)


def _open_with_introduction(tree: nodes.document, site: str, repository: str) -> None:
    """The first page's title is the paper's, so its text needs a section of its own."""
    front = tree.next_node(nodes.section)
    text = [node for node in front[1:] if "toctree-wrapper" not in node.get("classes", [])]
    for node in text:
        front.remove(node)
    front.insert(1, nodes.section("", nodes.title("", "Introduction"), *text))
    places = {"The book, with its code and data, is at ": site, "Its software is at ": repository}
    note = nodes.paragraph()
    for words, address in places.items():
        if address:
            note += [nodes.Text(words), nodes.reference("", address, refuri=address)]
            note += nodes.Text(". ")
    if note.children:
        front.insert(1, note)


def _fit_table(table: nodes.table) -> None:
    """Share the page's width by content. Only a long table may break across pages."""
    rows = [[_printed(entry) for entry in row] for row in table.findall(nodes.row)]
    columns = list(zip(*rows, strict=True))
    words = [[word for cell in cells for word in cell.split()] for cells in columns]
    least = [PADDING + min(max(map(len, column), default=2), LONGEST_WORD) for column in words]
    wanted = [1 + max(map(len, cells)) for cells in columns]
    spare = max(LINE - sum(least), 0) / sum(wanted)
    for column, floor, wish in zip(table.findall(nodes.colspec), least, wanted, strict=True):
        column["colwidth"] = floor + round(spare * wish)
    for empty in [text for text in table.findall(nodes.paragraph) if not text.children]:
        empty.parent.remove(empty)  # it would take a line of its own
    if sum(least) > LINE:  # smaller type, so that no word runs into the next column
        size = "tiny" if sum(least) > 1.3 * LINE else "scriptsize"
        _wrap(table, rf"\begingroup\let\tablesize\{size} ", r"\endgroup")
    long = len(rows) > MOST_ROWS or sum(len(cell) for row in rows for cell in row) > MOST_LETTERS
    table["classes"] = ["colwidths-given", "longtable"] if long else ["colwidths-given"]
    if not long:  # keep the caption with its table
        _wrap(
            table, r"\par\medskip\noindent\begin{minipage}{\linewidth}", r"\end{minipage}\medskip"
        )
    elif not isinstance(table[0], nodes.title):  # it would use up a table's number
        _wrap(table, "", r"\addtocounter{table}{-1}")


def _wrap(node: nodes.Element, before: str, after: str) -> None:
    position = node.parent.index(node)
    node.parent.insert(position + 1, nodes.raw("", after, format="latex"))
    node.parent.insert(position, nodes.raw("", before, format="latex"))


def _printed(entry: nodes.Element) -> str:
    """Roughly the text that a cell prints: mathematics is shorter than its source."""
    return "".join(
        "m" * (len(text) // 2 + 1) if isinstance(text.parent, nodes.math) else str(text)
        for text in entry.findall(nodes.Text)
    )
