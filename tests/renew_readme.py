"""Write the front page's answer and its picture into the README, after the bundled data change.

.venv/bin/python tests/renew_readme.py
"""

import re
from textwrap import fill

from manypions.book.figures.style import house_style
from manypions.book.text import restore
from manypions.chapters.overview import figures, text
from manypions.notebook import load_limits
from manypions.resources import DATA

README = DATA.parent / "README.md"
PICTURE = ".github/main-result.png"
ALT = "The squared speed of sound against the isospin chemical potential, for several pion masses"
GENERATED = re.compile(
    r"(?<=<!-- tests/renew_readme.py writes from here -->\n\n).*(?=\n\n<!--)", re.S
)


def front_page():
    """The default book's ensembles and limits."""
    data, limits = load_limits()
    return [*data, *limits]


def paragraphs(ensembles):
    """What the README should say between its two marks."""
    answer, errors, assumptions = (
        fill(" ".join(restore(it(ensembles)).split()), 100, break_on_hyphens=False)
        for it in (text.headline, text.about_the_errors, text.about_the_assumptions)
    )
    return f"{answer}\n\n![{ALT}]({PICTURE})\n\n{errors}\n\n{assumptions}"


if __name__ == "__main__":
    ensembles = front_page()
    old = README.read_text(encoding="utf-8")
    README.write_text(GENERATED.sub(lambda _: paragraphs(ensembles), old), encoding="utf-8")
    with house_style():
        figures.main_result(ensembles).figure.savefig(README.parent / PICTURE, dpi=150)
