"""Render the staged pages with Jupyter Book, and the PDF with XeLaTeX. Any warning is a failure."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from manypions.errors import InputError, ManyPionsError

PDF = "manypions.pdf"
TEX_PACKAGES = (
    "texlive-xetex texlive-latex-extra texlive-fonts-recommended texlive-plain-generic "
    "fonts-freefont-otf latexmk"
)
MOST_COMPLAINTS = 12


def check_latex() -> None:
    """Raise an InputError that says what to install, if the PDF cannot be made here."""
    if missing := [tool for tool in ("xelatex", "latexmk") if shutil.which(tool) is None]:
        raise InputError(
            f"--pdf needs {' and '.join(missing)}; on Debian or Ubuntu: apt install {TEX_PACKAGES}"
        )


def render_html(source: Path, output: Path) -> Path:
    """Render the pages in `source`, and return the site's folder under `output`."""
    _jupyter_book(source, output, "html")
    return output / "_build" / "html"


def render_pdf(source: Path, output: Path, warn: Callable[[str, str], None]) -> Path:
    """Typeset the pages in `source`, and return the PDF file under `output`."""
    _jupyter_book(source, output, "latex")
    folder, name = output / "_build" / "latex", Path(PDF)
    options = ["-norc", "-xelatex", "-interaction=nonstopmode", "-halt-on-error"]
    done = _run(["latexmk", *options, str(name.with_suffix(".tex"))], folder)
    if done.returncode:
        error = re.search(r"^!.*(\n.*){0,4}", done.stdout, re.MULTILINE)
        raise ManyPionsError(f"XeLaTeX failed:\n{error[0] if error else done.stdout[-1500:]}")
    log = (folder / name.with_suffix(".log")).read_text(encoding="utf-8", errors="replace")
    if missing := "".join(sorted(set(re.findall(r"Missing character: There is no (\S)", log)))):
        warn(PDF, f"its font has no glyph for {missing!r}; use other letters in the name")
    return folder / name


def _jupyter_book(source: Path, output: Path, builder: str) -> None:
    # Sphinx frees little, and by default spends a fifth of its time in searching for garbage.
    script = "import gc; gc.set_threshold(100_000); from jupyter_book.cli.main import main; main()"
    start = [sys.executable, "-P", "-c", script]
    strict = ["-W", "-n", "--keep-going", "-q"]
    done = _run(
        [*start, "build", str(source), "--path-output", str(output), "--builder", builder, *strict],
        source,
    )
    if done.returncode:
        report = re.sub(r"\x1b\[[\d;]*m", "", done.stdout).replace(f"{source}{os.sep}", "")
        lines = re.sub(r"\.ipynb:\d+", ".md", report).splitlines()  # as its author knows it
        complaints = [
            line for line in lines if re.search(r"WARNING|ERROR|CRITICAL|^[\w.]+Error: \S", line)
        ]
        shown = complaints[:MOST_COMPLAINTS] or lines[-MOST_COMPLAINTS:]
        more = len(complaints) - MOST_COMPLAINTS
        shown += [f"and {more} more"] if more > 0 else []
        raise ManyPionsError("\n".join(["the pages did not render cleanly:", *shown]))


def _run(command: list[str], folder: Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        command,
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
        env={**os.environ, "PYTHONUTF8": "1"},
    )
