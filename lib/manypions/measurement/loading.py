"""Turning stored rows into a Measurement, with what its user should be told."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import PurePath
from typing import Any

import numpy as np

from manypions import memory
from manypions.arrays import Array
from manypions.description.keys import listed
from manypions.description.model import Description
from manypions.errors import InputError
from manypions.formats.chain import Place, duplicate_notes, places, some
from manypions.formats.weights import checked_weights
from manypions.inputs.arrays import MATRIX_SHAPE, SOURCE_TIME
from manypions.inputs.files import find_inputs, input_names
from manypions.inputs.kind import Physics, kind_of, not_excluded
from manypions.lattice.bulk import Bulk
from manypions.measurement import provenance
from manypions.measurement.flow import with_flow
from manypions.measurement.layout import Contents, Entry, Header
from manypions.measurement.model import Measurement
from manypions.measurement.survey import check_exclusions, check_physics
from manypions.measurement.weights import weighted, weights_file

# The datasets that have another name in a Measurement.
_RENAMED = {
    "log_correlators": "given_log_correlators",
    "plaquette": "plaquettes",
    "residual": "residuals",
}


def as_fields(values: dict[str, Array]) -> dict[str, Any]:
    """The fields of a Measurement that hold these datasets. A group becomes a dict."""
    found: dict[str, Any] = {}
    for path, array in values.items():
        name, _, inner = _RENAMED.get(path, path).partition("/")
        found[name] = found.get(name, {}) | {inner: array} if inner else array
    return {it.name: found[it.name] for it in fields(Measurement) if it.name in found}


def assembled(
    description: Description, labels: tuple[str, ...], values: dict[str, Array], **others: Any
) -> Measurement:
    """The Measurement of these datasets [conf, ...]. A `bulk` among them means open boundaries."""
    found = as_fields(values) | others
    if "bulk" in found:
        found["bulk"] = Bulk(int(found["bulk"][0, 0]), description.shape[3])
        description = replace(description, periodic=False)
    return Measurement(description, labels, **found)


def read(
    description: Description, contents: Contents, header: Header, entries: Sequence[Entry]
) -> Measurement:
    """The description's choice among `entries` of an open file, with the notes of `header`."""
    path, rows = contents.path, _chosen(description, entries)
    if not rows:
        raise InputError(f"{path}: holds none of the configurations that are described")
    needed = len(rows) * sum(column.nbytes // len(column) for column in contents.columns.values())
    advice = "describe fewer of them or use a larger machine"
    memory.require(needed, f"{path}: loading {len(rows)} configurations", advice)
    values, labels = contents.rows([it.row for it in rows]), tuple(it.label for it in rows)
    told = [*header.notes, *notes(description, entries)]
    told += kind_of(description).review(description, values, labels, header.physics)
    checksums = {it.name: it.sha256 for row in rows for it in row.inputs}
    if header.weights_sha256:
        checksums[PurePath(description.input.weights or "").name] = header.weights_sha256
    weights, streams = None, tuple(row.place.stream for row in rows)
    if next((row for row in rows if not row.unlisted), rows[0]).place.weight is not None:
        if gone := [row.label for row in rows if row.place.weight is None]:
            raise InputError(f"{path}: there are no weights for {some(gone)}, whose files are gone")
        weights = checked_weights(path, np.array([row.place.weight for row in rows]))
    measurement = assembled(
        description,
        labels,
        values,
        weights=weights,
        streams=streams if len(set(streams)) > 1 else None,
        log_rounding=header.log_rounding,
        checksums=checksums,
        notes=tuple(dict.fromkeys(told)),
    )
    return with_flow(measurement)


def notes(description: Description, entries: Sequence[Entry]) -> list[str]:
    """What the user should hear about stored configurations: which are left out, or copies."""
    given, rows = description.input, _chosen(description, entries)
    told = [f"excluded by the description: {', '.join(given.exclude)}"] if given.exclude else []
    for note, count in Counter(note for row in rows for note in row.notes).items():
        told.append(note if count == len(rows) else f"in {count} of {len(rows)} files, {note}")
    if not kind_of(description).copied:  # those kinds have compared the numbers themselves
        files = {it: row.label if given.has_links else it.name for row in rows for it in row.inputs}
        told += duplicate_notes({name: it.sha256 for it, name in files.items()})
    if unlisted := [entry.label for entry in entries if entry.unlisted]:
        fate = "kept in" if given.keep_deleted else "left out of"
        told.append(f"measured earlier, no longer listed, {fate} the analysis: {some(unlisted)}")
    return told


def _chosen(description: Description, entries: Sequence[Entry]) -> list[Entry]:
    keep = description.input.keep_deleted
    return [it for it in not_excluded(description, entries) if keep or not it.unlisted]


def without_inputs(description: Description, contents: Contents) -> Measurement | None:
    """The file as it was stored, if its inputs are elsewhere or need not be opened; else None."""
    header, given = contents.header, description.input
    then, now = header.description.get("input", {}), provenance.public_tables(description)["input"]
    if _inputs_are_elsewhere(description, contents):
        if then.get("files") != now["files"]:
            find_inputs(description)  # a mistyped pattern is a missing file, and this says which
        check_physics(description, _physics(description, header), contents)
        labels = [entry.label for entry in contents.entries]
        known = {*labels, *(set(listed(then.get("exclude", []))) & set(given.exclude))}
        check_exclusions(description, sorted(known))
        told = [f"the input files are not here, so {contents.path.name} is used as it was measured"]
        if header.planned > len(known):
            told.append(f"it holds {len(labels)} of {header.planned} configurations")
        header = replace(header, notes=(*told, *header.notes))
    elif not (kind_of(description).copied and then == now and _is_current(description, contents)):
        return None
    entries = list(contents.entries) if header.ordered else _of_version_0_1(contents)
    try:
        path, sha256 = weights_file(description)
    except InputError:
        if then.get("weights") != now["weights"]:
            raise
        path, sha256 = None, header.weights_sha256  # the file stayed behind with the inputs
    if sha256 != header.weights_sha256:
        left_out = [it for it in entries if it.unlisted and not given.keep_deleted]
        kept = [it for it in entries if not it.unlisted or given.keep_deleted]
        entries = weighted(path, kept) + left_out
    return read(description, contents, replace(header, weights_sha256=sha256), entries)


def _inputs_are_elsewhere(description: Description, contents: Contents) -> bool:
    """Whether no input file is present, as when only the measurement was copied from a cluster."""
    for pattern in description.input.files:
        with suppress(InputError):
            if any(path.resolve() != contents.path for path in find_inputs(description, [pattern])):
                return False
    return bool(description.input.files)


def _is_current(description: Description, contents: Contents) -> bool:
    """Whether the file is complete, and neither its parameters nor its inputs have changed."""
    header, sources = contents.header, description.sources
    known = {it.name: it for entry in contents.entries for it in entry.inputs}
    names = input_names(find_inputs(description), description.folder)
    return (
        header.ordered
        and header.planned == len(contents.entries)
        and header.weights_sha256 == weights_file(description)[1]
        and header.physics == _physics(description, header)
        and (sources is None or sources.time == header.physics.get(SOURCE_TIME, 0))
        and known.keys() == set(names.values())
        and all(known[name].is_untouched(path) for path, name in names.items())
    )


def _physics(description: Description, header: Header) -> Physics:
    """The description's, with what the input files once decided."""
    wanted = provenance.physics(description)
    if SOURCE_TIME in header.physics:
        wanted[SOURCE_TIME] = description.sources.time if description.sources else 0
    return wanted | {key: it for key, it in header.physics.items() if key == MATRIX_SHAPE}


def _of_version_0_1(contents: Contents) -> list[Entry]:
    """The entries of a file from the first release, with the places that it did not record.

    It put unlisted rows after the planned ones, and left streams and numbers to the labels.
    """
    entries, header = contents.entries, contents.header
    kept = header.description.get("input", {}).get("keep_deleted")
    last = len(entries) if kept or not header.planned else header.planned
    labels = [re.sub(r" line \d+ \((.*)\)$", r" \1", entry.label) for entry in entries]
    own_files = all(entry.index == 0 for entry in entries)
    numbered = all(it != entry.label for it, entry in zip(labels, entries, strict=True))
    labels = [re.sub(r" line \d+$|\[0\]$", "", label) for label in labels]
    found = places(labels) if own_files or numbered else [Place()] * len(entries)
    placed = [replace(it, place=found[it.row], unlisted=it.row >= last) for it in entries]
    return sorted(placed, key=lambda entry: entry.place.order[: 2 if numbered else 1])
