"""The MyST for a chapter's figures and tables, and the plain Markdown that Jupyter shows well."""

import html
import json
import re
from typing import Any
from urllib.parse import quote

from manypions.book.citations import cited

FORMATS = {"pdf": "PDF", "svg": "SVG", "png": "PNG", "csv": "CSV", "bib": "BibTeX"}
_ROLE = re.compile(r"\{([a-z:]+)\}`([^`]+)`")
_TARGET = re.compile(r"^\([\w:-]+\)=\s*?\n", re.MULTILINE)
_EQUATION_LABEL = re.compile(r"\$\$[ \t]*\(([\w:-]+)\)")
_DIRECTIVE = re.compile(
    r"^(`{3,}|:{3,})\{([\w:-]+)\}[ \t]*(.*)\n((?::[\w-]+:.*\n)*)((?:.*\n)*?)\1[ \t]*$", re.MULTILINE
)


def myst(item: dict[str, Any], root: str, address: str = "") -> str:
    """The page's text for an output of `manypions.notebook`.

    `root` leads from the page to the site's top, and `address` is the page's own, if it is known.
    """
    kind, name, caption = item["kind"], item.get("name"), item.get("caption", "")
    text = item.get("myst", "")
    if kind == "figure":
        text = _figure(item, root, address)
    elif kind == "omitted":
        number = item["paper_figure"]
        title = f"No counterpart of the paper's Fig. {number}" if number else "No figure"
        options = f":name: fig-{name}\n:class: omitted-figure"
        text = f"````{{admonition}} {title}: {name}\n{options}\n\n{caption}\n````"
    elif kind == "table":
        text = f":::{{table}} {caption}\n:name: tab-{name}\n\n{text}\n:::"
    elif kind == "downloads":
        text = _downloads(item, root)
    if not item.get("folded"):
        return text
    first = re.split(r"(?<!Fig\.)(?<!Eq\.)(?<=\.) (?=[A-Z“])", plain_markdown(caption))[0]
    title = f"{name}: left out" if kind == "omitted" else first
    return f":::::{{dropdown}} {title}\n:class-container: folded\n\n{text}\n:::::"


def offer(path: str, text: str) -> str:
    """The MyST for a link that downloads the file at `path`."""
    link = f'<a href="{quote(path)}" download>{text}</a>'
    return f'```{{raw}} html\n<p class="notebook-offer">{link}</p>\n```'


def without_figures(text: str, omitted: set[str]) -> str:
    """Point references to figures that were left out, and so have no number, at their notes."""

    def refer(found: re.Match[str]) -> str:
        name = found[1]
        return f"{{ref}}`Fig. “{name}” (left out) <fig-{name}>`" if name in omitted else found[0]

    return re.sub(r"\{numref\}`(?:[^`<]*<)?fig-([\w-]+)>?`", refer, text)


def _figure(item: dict[str, Any], root: str, address: str) -> str:
    name, number, function = item["name"], item["paper_figure"], item["record"]["function"]
    counterpart = f", the counterpart of the paper's Fig. {number}" if number else ""
    role = "{source}" if function.startswith("manypions.") else ""
    files = " ".join(_link(f"{root}figures/{name}.{end}", text) for end, text in FORMATS.items())
    permanent = html.escape(f"{address}#fig-{name}")
    return f"""````{{figure}} /extra/figures/{name}.*
:name: fig-{name}
:alt: {json.dumps(item["alt"], ensure_ascii=False)}

{item["caption"]}

`{name}`{counterpart}, drawn by {role}`{function}`.

```{{raw}} html
<p class="figure-files">{files} <a class="permalink" href="{permanent}">Permanent link</a></p>
```
````"""


def _downloads(item: dict[str, Any], root: str) -> str:
    lines = []
    for label, mass, files in item["offers"]:
        links = ", ".join(_link(root + path, title) for title, path in files)
        lines.append(f"- **{mass}** pion, {label}: {links}" if mass else f"- {label}: {links}")
    if not lines:
        return str(item["myst"])
    glossary = f"```{{dropdown}} What the columns mean\n\n{item['columns']}\n```"
    on_site = "\n".join(["````{only} html", *lines, "", item["myst"], "", glossary, "````"])
    in_print = "The site offers these results as tables, with their bootstrap samples."
    return f"{on_site}\n\n```{{only}} latex\n{in_print}\n```"


def _link(path: str, text: str) -> str:
    return f'<a href="{quote(path)}">{html.escape(text)}</a>'


def plain_markdown(myst: str) -> str:
    """Roles become words, admonitions become quotations, and labels go."""
    text = _EQUATION_LABEL.sub(lambda found: f"\\tag{{{_short(found[1])}}}\n$$", myst)
    return _ROLE.sub(_role, _DIRECTIVE.sub(_directive, _TARGET.sub("", text)))


def _short(label: str) -> str:
    return re.sub(r"^(fig|tab|eq|sec|chap)[-:]", "", label)


def _role(found: re.Match[str]) -> str:
    role, content = found.groups()
    if titled := re.fullmatch(r"(.+?)\s*<[^<>]+>", content, re.DOTALL):
        return re.sub(r"\s*%s", "", titled[1])
    if role.startswith("cite"):
        return cited(content)
    if role == "eq":
        return f"({_short(content)})"
    if role == "numref":
        return f"{'Table' if content.startswith('tab') else 'Figure'} *{_short(content)}*"
    if role in ("doc", "ref"):
        return f"*{_short(content)}*"
    return f"${content}$" if role == "math" else f"`{content}`"


def _directive(found: re.Match[str]) -> str:
    _, name, title, _, body = found.groups()
    if name == "math":
        return f"$$\n{title}{body}$$"
    if name == "only":
        return body if "html" in title else ""
    heading = title if name in ("admonition", "dropdown", "table") else f"{name.title()} {title}"
    lines = [f"**{heading.strip()}**", "", *plain_markdown(body).splitlines()]
    return "\n".join(f"> {line}".rstrip() for line in lines)
