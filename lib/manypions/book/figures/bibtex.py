"""A figure's BibTeX entry, in ASCII that pdflatex sets without any package."""

import hashlib
import json
import os
import re
import unicodedata
from datetime import UTC, datetime
from typing import Any
from urllib.parse import quote, urlsplit

from manypions.errors import InputError

BOOK_TITLE = "Thousands of pions in a box"
AUTHORS = "The manypions developers"
YEAR = 2026  # of this version; the clock would make two builds differ
MOST_CITED_INPUTS = 12  # BibTeX limits the length of a field
_LATEX = {
    **{mark: f"\\{mark}" for mark in "#$%&_"},
    # By code: BibTeX counts even escaped braces, and only the typewriter font has them all.
    **{mark: f"\\texttt{{\\char{ord(mark)}}}" for mark in '{}"\\^`~'},
    **{mark: f"{{{mark}}}" for mark in "-'"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "×": r"$\times$"},
    **{"ß": r"{\ss}", "ø": r"{\o}", "Ø": r"{\O}", "ł": r"{\l}", "Ł": r"{\L}", "æ": r"{\ae}"},
    **{"–": "--", "—": "---", "−": "$-$", "²": "$^2$", "³": "$^3$", "λ": r"$\lambda$"},
    **{x: f"$\\{unicodedata.name(x).split()[-1].lower()}$" for x in "αβγδεζηθικμνξπρστυφχψω"},
}
_COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_ACCENTS = dict(zip(_COMBINING, "`'^~=u.\"rHvc", strict=True))
# Without the url package, plainnat's own \url stops at the # of an anchor.
_URL = (
    r'@preamble{"\providecommand{\url}{\begingroup\catcode35=12 \catcode37=12 \manypionsurl}'
    r'\providecommand{\manypionsurl}[1]{\texttt{\detokenize{#1}}\endgroup}"}' + "\n"
)


def site_address(url: str | None) -> str:
    """The address of the site's folder, ending in a slash; empty if none is given."""
    if not url:
        return ""
    if not re.fullmatch(r"(?i)https?://[^\s/?#\[\]]+(/[^?#]*)?", url):
        raise InputError(f"--url {url}: give the site's address, as in https://example.org/book/")
    folder = re.sub(r"/(index\.html)?$", "", urlsplit(url).geturl())
    return quote(folder, safe=":/%~@+,=") + "/"


def entry(record: dict[str, Any], book: Any = None, site: str = "") -> str:
    """A figure's BibTeX entry, from its provenance `record`.

    `book` is whatever tells its book from others, and enters the key. `site` is the book's address.
    """
    number = record["paper_figure"]
    fields = {
        "author": f"{{{AUTHORS}}}",
        "title": f"Figure \\texttt{{{record['name']}}} of \\emph{{{BOOK_TITLE}}}",
        "howpublished": f"manypions {record['version']}",
        "year": _year(),
        "version": record["version"],
        "url": site and f"{site}{quote(record['page'])}#{record['anchor']}",
        "note": f"After {f'Fig.~{number} of ' if number else ''}arXiv:2307.15014",
        "annote": _origin(record),
    }
    digest = hashlib.sha256(json.dumps([record, book, site], sort_keys=True).encode()).hexdigest()
    body = "".join(f"  {key} = {{{value}}},\n" for key, value in fields.items() if value)
    return f"{_URL if site else ''}@misc{{manypions-{record['name']}-{digest[:8]},\n{body}}}\n"


def _origin(record: dict[str, Any]) -> str:
    """What made the figure, for the field that bibliographies keep but do not print."""
    text = f"Please cite Abbott et al. too. Source SHA-256 {record['code_sha256'][:12]}. "
    if used := ", ".join(_latex(ensemble["name"]) for ensemble in record["ensembles"]):
        text += f"Ensembles: {used}. "
    text += "" if record["seed"] is None else f"Seed {record['seed']}. "
    checksums = list(record["inputs"].values())
    rest = "; the others are in manifest.json" if len(checksums) > MOST_CITED_INPUTS else ""
    return f"{text}SHA-256 of the inputs: {', '.join(checksums[:MOST_CITED_INPUTS])}{rest}"


def _year() -> int:
    epoch = os.environ.get("SOURCE_DATE_EPOCH", "")
    return datetime.fromtimestamp(int(epoch), UTC).year if epoch.isdecimal() else YEAR


def _latex(text: str) -> str:
    return "".join(_LATEX.get(x) or _letter(x) for x in unicodedata.normalize("NFC", text))


def _letter(letter: str) -> str:
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if not (base.isascii() and base.isprintable() and _ACCENTS.keys() >= set(accents)):
        return f"[U+{ord(letter):04X}]"
    for accent in accents:
        base = f"{{\\{_ACCENTS[accent]}{{{base}}}}}"
    return base
