"""Which ensembles a book or a chapter runs on."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from manypions.analysis.best import LIMITS, result
from manypions.analysis.continuum import limits_of
from manypions.analysis.result import Result
from manypions.analysis.vacuum import require_vacuum
from manypions.book.ensemble import Ensemble, Ensembles
from manypions.book.figures.style import Look
from manypions.description.model import bundled_names
from manypions.errors import InputError
from manypions.formatting import listed
from manypions.inputs.kinds import load_description
from manypions.measurement.model import Measurement
from manypions.measurement.runner import load_measurement
from manypions.paper import curves
from manypions.resources import DATA

MOST = 12  # as many as the figures can tell apart
DEFAULT = ("reference-8", "reference-12", "free", "sea-8-window")
# What the default book adds for its continuum limits. They have decay rates only.
SERIES = ("ground-8", *sorted(path.stem for path in (DATA / "continuum").glob("*.toml")))

Source = str | os.PathLike[str] | Measurement | Result
Names = Source | Sequence[Source] | None


def named(names: Names) -> list[Any]:
    """A list of ensembles from one name, a list, or the text of one: 'a.toml, b.toml'.

    Paths become text, and measurements and results stay as they are.
    """
    if isinstance(names, str) and not Path(names).expanduser().is_file():
        names = _split(names)
    if names is None or (isinstance(names, Sequence) and len(names) == 0):
        return list(DEFAULT)
    given = names if isinstance(names, list | tuple) else [names]
    if len(given) > MOST:
        raise InputError(f"a book compares at most {MOST} ensembles, but {len(given)} were given")
    return [x if isinstance(x, Measurement | Result) else str(x) for x in given]


def open_ensembles(names: Names) -> list[Ensemble]:
    """Load the ensembles, measuring any that need it once every description has been checked.

    One that was sampled with pions in the weight is refused.
    """
    chosen = named(names)
    titles = [_checked_name(source) for source in chosen]
    for title, count in Counter(titles).items():
        if count > 1:
            twins = (x for x, its in zip(chosen, titles, strict=True) if its == title)
            both = listed(x if isinstance(x, str) else f"a {type(x).__name__}" for x in twins)
            raise InputError(
                f"{both} are both named {title!r}; "
                "give each its own name, so that the legends can tell them apart"
            )
    found = [Ensemble(_opened(source), Look(i)) for i, source in enumerate(chosen)]
    labels = Counter(e.label for e in found)
    return [replace(e, has_twin=labels[e.label] > 1) for e in found]


def _checked_name(source: str | Measurement | Result) -> str:
    if isinstance(source, Result):
        return source.name
    if isinstance(source, str) and source in LIMITS:
        return source
    description = load_description(source) if isinstance(source, str) else source.description
    require_vacuum(description)
    return description.name


def _opened(source: str | Measurement | Result) -> Measurement | Result:
    if not isinstance(source, str):
        return source
    return result(source) if source in LIMITS else load_measurement(source)


def with_limits(ensembles: Ensembles) -> tuple[list[Ensemble], list[Ensemble]]:
    """The ensembles that are no limits, and the limits: those given, and those that they make."""
    data = [e for e in ensembles if not e.limit]
    found = limits_of([e.result for e in data if curves.why_untestable(e.result) is None])
    made = [Ensemble(limit, Look(i)) for i, limit in enumerate(found, len(ensembles))]
    return data, [*(e for e in ensembles if e.limit), *made]


def _split(text: str) -> list[str]:
    if text.startswith("["):
        try:
            return [str(name) for name in yaml.load(text, yaml.BaseLoader)]
        except yaml.YAMLError:
            return [text]
    if "," in text:
        return [name.strip() for name in text.split(",") if name.strip()]
    words = text.split()
    known = (
        Path(word).expanduser().is_file() or word in (*bundled_names(), *LIMITS) for word in words
    )
    return words if len(words) < 2 or all(known) else [text]
