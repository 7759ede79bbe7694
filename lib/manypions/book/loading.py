"""The ensembles of a chapter: those that a build hands over, or those that a reader names."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from manypions.book import handover, needs
from manypions.book.ensemble import Ensemble, Ensembles, names
from manypions.book.ensembles import DEFAULT, SERIES, Names, named, open_ensembles, with_limits
from manypions.book.figures.style import Look
from manypions.book.outputs import say
from manypions.book.parameters import check_parameters, read_options
from manypions.book.text import register


def load(
    ensembles: Names = None,
    *,
    window: Sequence[int] | str | None = None,
    bootstrap: int | None = None,
    block: int | None = None,
    seed: int | None = None,
    errors: str | None = None,
) -> list[Ensemble]:
    """The ensembles to analyse: TOML files, bundled names or results, or the default ones.

    The options replace those keys of each description's [analysis] table; `window` may be text,
    as in "4,7". Ensembles without correlators are left out, with a note.
    """
    options = {"window": window, "bootstrap": bootstrap, "block": block, "seed": seed}
    given = load_measurements(ensembles, **options, errors=errors)
    kept, note = needs.select(given, needs.correlators)
    if not kept:
        note += " None of yours is left, so this chapter shows **the bundled ensembles** instead."
        kept = _changed(handover.fetch("stand-ins") or open_ensembles(None), given[0].changes)
    say(note)
    return kept


def load_measurements(ensembles: Names = None, **options: Any) -> list[Ensemble]:
    """As `load`, but with every ensemble that is named, also those without correlators."""
    check_parameters()
    changes = read_options(**options)
    known, handed = handover.fetch("names"), handover.fetch("ensembles")
    wanted = named(ensembles or known)
    if set(wanted) <= set(known):
        found = [handed[known.index(name)] for name in wanted]
    else:
        found = open_ensembles(ensembles)
    register(ensemble.name for ensemble in found)
    return _changed(found, changes)


def load_limits(ensembles: Names = None, **options: Any) -> tuple[list[Ensemble], list[Ensemble]]:
    """As `load_measurements`, and their continuum limits. The default ones bring a series along."""
    data = load_measurements(ensembles, **options)
    bundled = tuple(e.measured and e.description.bundled and e.name for e in data)
    if bundled in (DEFAULT, DEFAULT[:3]):  # version 0.1 had the first three
        shared = {key: options.get(key) for key in ("bootstrap", "seed")}
        series = enumerate(load_measurements(SERIES, **shared), len(data))
        data = [*data, *(replace(e, look=Look(i), has_twin=False) for i, e in series)]
    return with_limits(data)


def load_results(ensembles: Names = None, **options: Any) -> list[Ensemble]:
    """As `load_measurements`, with an entry for each equation of state that follows from them.

    So the ground states of an ensemble that also has a window come after it, and so do limits.
    """
    data, limits = with_limits(load_measurements(ensembles, **options))
    both = [e for e in data if e.has_correlators and e.has_decay_rates]
    further = enumerate(both, len(data) + len(limits))
    return [*data, *(Ensemble(e.ground_states, Look(i)) for i, e in further), *limits]


def worked_example(suitable: Ensembles, lacking: str) -> Ensemble:
    """The ensemble for a page's own code: the first `suitable`, or a stand-in. It says which.

    `lacking` is what the code needs, to explain a stand-in.
    """
    example = (suitable or load(DEFAULT[0], bootstrap=20))[0]
    stand_in = "" if suitable else f", a bundled stand-in, since it needs {lacking}"
    say(f"The code on this page runs on {names([example])}{stand_in}.")
    return example


def _changed(ensembles: list[Ensemble], changes: Mapping[str, Any]) -> list[Ensemble]:
    return [replace(e, changes=changes) for e in ensembles] if changes else ensembles
