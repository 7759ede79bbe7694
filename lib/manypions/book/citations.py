"""Citations for a notebook, which has no bibliography: authors, year and a link."""

from functools import cache
from pathlib import Path
from typing import Any

from pybtex.database import parse_file
from pybtex.richtext import Text

from manypions.book import sources


def cited(keys: str) -> str:
    """Markdown for the works with these comma-separated keys. An unknown key stays as it is."""
    known = _entries(sources.root() / "book")
    wanted = [key.strip() for key in keys.split(",")]
    return f"[{'; '.join(_short(known[key]) if key in known else key for key in wanted)}]"


@cache
def _entries(folder: Path) -> dict[str, Any]:
    files = (parse_file(path, encoding="utf-8") for path in sorted(folder.glob("*.bib")))
    return {key: entry for file in files for key, entry in file.entries.items()}


def _short(entry: Any) -> str:
    fields, people = entry.fields, entry.persons.get("author", [])
    names = [str(Text.from_latex(" ".join(it.prelast_names + it.last_names))) for it in people]
    authors = f"{names[0]} et al." if len(names) > 2 else " and ".join(names)
    text = f"{authors or entry.key} {fields.get('year', '')}".strip()
    if "eprint" in fields:
        return f"{text}, [arXiv:{fields['eprint']}](https://arxiv.org/abs/{fields['eprint']})"
    link = f"https://doi.org/{fields['doi']}" if "doi" in fields else fields.get("url")
    return f"[{text}](<{link}>)" if link else text
