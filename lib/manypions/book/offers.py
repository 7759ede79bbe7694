"""The files of results that the site offers, under names that start with the pion mass."""

import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from manypions.analysis.result import Result
from manypions.analysis.window import Analysis
from manypions.book import handover
from manypions.book.ensemble import Ensemble, Ensembles
from manypions.description.model import slug
from manypions.paper.curves import has_pion, pion_mev, smoothed


@dataclass(frozen=True)
class Offer:
    """What a reader can download of one ensemble."""

    label: str
    pion_mass: str  # with its unit; empty where there is no pion
    files: dict[str, str]  # by the name that `write` gives a file, its place on the site
    columns: list[str]  # of its CSV files


def write_offers(ensembles: Ensembles, ground_states: bool, folder: str) -> list[Offer]:
    """During a build, write the files of these ensembles and of the members of their limits.

    Each file goes to `folder`/ENSEMBLE/, an address that stays when the mass is measured again, and
    to downloads/, where its name says what it is once it lies among a reader's other files.
    """
    if handover.folder() is None:
        return []
    by_name: dict[str, Ensemble] = {}
    for ensemble in [*ensembles, *(part for it in ensembles for part in it.parts)]:
        by_name.setdefault(_slug(ensemble), ensemble)
    limits = [_mass(it.result)[1] for it in by_name.values() if it.limit]
    offers = []
    for name, ensemble in sorted(by_name.items(), key=lambda it: _rank(it[1])):
        mass, tag = _mass(ensemble.result)
        prefix = f"{tag}_" if ensemble.limit and limits.count(tag) == 1 else f"{tag}_{name}_"
        files: dict[str, str] = {}
        columns: list[str] = []
        for write in _writers(ensemble, ground_states):
            files |= _write(write, f"{folder}/{name}", tag and prefix, columns)
        offers.append(Offer(ensemble.label, mass, files, columns))
    return offers


def _rank(ensemble: Ensemble) -> tuple[bool, float]:
    """Limits come first, and then the lightest pions."""
    return not ensemble.limit, pion_mev(ensemble.result) or float("inf")


def _writers(ensemble: Ensemble, ground_states: bool) -> list[Callable[[Path], None]]:
    results: list[Result] = [] if ground_states else [ensemble.like_paper]
    if ground_states or (ensemble.has_correlators and ensemble.has_decay_rates):
        results.append(ensemble.ground_states)
    writers: list[Callable[[Path], None]]
    writers = [partial(it.write, compact=isinstance(it, Analysis)) for it in results]
    if pion_mev(ensemble.result) and (curve := smoothed(ensemble.result)):
        writers.append(curve.write)
    return writers


def _write(
    write: Callable[[Path], None], place: str, prefix: str, columns: list[str]
) -> dict[str, str]:
    """The `Offer.files` that `write` makes. Their headings are added to `columns`."""
    lasting, named = handover.site_folder(place), handover.site_folder("downloads")
    assert lasting is not None
    assert named is not None
    files = {}
    with TemporaryDirectory(dir=lasting) as apart:  # another chapter may be writing here too
        write(Path(apart))
        for path in sorted(Path(apart).iterdir()):
            if path.suffix == ".csv":
                with path.open(encoding="utf-8") as table:
                    columns += table.readline().strip().split(",")
            files[path.name] = f"{place}/{path.name}"
            if prefix:
                shutil.copyfile(path, Path(apart, "copy")).replace(named / f"{prefix}{path.name}")
                files[path.name] = f"downloads/{prefix}{path.name}"
            path.replace(lasting / path.name)
    return files


def _mass(result: Result) -> tuple[str, str]:
    """The pion mass, for a reader and for a file's name."""
    if not has_pion(result):
        return "", ""
    if mev := result.pion_mass_mev:
        return f"{mev:.0f} MeV", f"mpi{mev:.0f}MeV"
    return f"{result.pion_mass.value:.3g}/a", f"ampi{result.pion_mass.value:.3g}"


def _slug(ensemble: Ensemble) -> str:
    """The folder of its files. A limit is named after its finest lattice."""
    if ensemble.limit:
        return f"continuum-{_slug(ensemble.parts[len(ensemble.limit.members) - 1])}"
    return slug(ensemble.name)
