"""Install the last commit as a user would, and render two books with it. Too slow for CI.

    .venv/bin/python tests/check_installation.py [wheel] [git] [--keep DIR]

Each route gets an empty environment outside the checkout, with the newest allowed dependencies.
It renders the bundled book, and one on gauge files that it writes.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import venv
from contextlib import nullcontext
from pathlib import Path

from manypions.book import sources
from manypions.lattice.heatbath import chain
from tiny_ensembles import GAUGE, write_nersc, write_toml

CHECKOUT = Path(__file__).resolve().parents[1]
ROUTES = ("wheel", "git")
NAME = "my own fields"


def call(*command, cwd, capture=False):
    ours = ("PYTHONPATH", "VIRTUAL_ENV", "MANYPIONS")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(ours)}
    environment["PATH"] = os.pathsep.join(
        it for it in os.get_exec_path() if not Path(it).is_relative_to(CHECKOUT)
    )
    print("$", *command, flush=True)
    output = subprocess.PIPE if capture else None
    return subprocess.run(command, cwd=cwd, env=environment, check=True, stdout=output).stdout


def requirement(route, folder):
    if route == "git":
        return f"git+{CHECKOUT.as_uri()}"
    call("git", "clone", "--quiet", CHECKOUT, "clone", cwd=folder)
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", "dist", "clone", cwd=folder)
    (wheel,) = folder.glob("dist/*.whl")  # built from the source archive, which is so tested too
    return wheel


def write_own_ensemble(folder):
    (folder / "cfgs").mkdir(parents=True)
    for number, links in zip(range(12), chain((4, 4, 4, 12), 5.7, 1, 50, 5), strict=False):
        write_nersc(folder / "cfgs" / f"cfg_{10 * number}", links)
    return write_toml(folder, GAUGE, {"[2, 2, 2, 4]": "[4, 4, 4, 12]", "tiny": NAME})


def check_book(html, ensemble):
    assert all((html / f"{page.name}.html").is_file() for page in sources.contents()[0])
    assert ensemble in (html / "eos.html").read_text(encoding="utf-8")
    figures = json.loads((html / "figures" / "manifest.json").read_text(encoding="utf-8"))
    assert figures
    for figure in figures:
        assert (html / "figures" / f"{figure['name']}.pdf").stat().st_size


def check(route, folder):
    folder.mkdir(parents=True)
    venv.create(folder / "env", with_pip=True)
    python, command = (folder / "env" / "bin" / name for name in ("python", "manypions"))
    call(python, "-m", "pip", "install", "--quiet", requirement(route, folder), cwd=folder)
    where = "from manypions import resources; print(resources.ROOT)"
    root = call(python, "-c", where, cwd=folder, capture=True).decode().strip()
    assert Path(root).is_relative_to(folder / "env")
    bundled = set(Path(root).rglob("*"))

    call(command, "book", "--out", "bundled", cwd=folder)
    check_book(folder / "bundled" / "html", "reference-12")
    own = write_own_ensemble(folder / "mes données")
    call(command, "book", own, "--out", "own", cwd=folder)
    check_book(folder / "own" / "html", NAME)
    assert set(Path(root).rglob("*")) == bundled, "building wrote into the installed package"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("routes", nargs="*", help="wheel, git or, by default, both")
    parser.add_argument("--keep", metavar="DIR", help="work here, and leave the results")
    options = parser.parse_args()
    if not set(options.routes) <= set(ROUTES):
        parser.error(f"the routes are {ROUTES}")
    with nullcontext(options.keep) if options.keep else tempfile.TemporaryDirectory() as folder:
        for route in options.routes or ROUTES:
            start = time.monotonic()
            check(route, Path(folder).resolve() / route)
            print(f"{route}: both books rendered, {time.monotonic() - start:.0f} s in all")


if __name__ == "__main__":
    main()
