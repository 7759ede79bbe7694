"""What `manypions inspect` says about a file."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from manypions.description.keys import UNDECIDED
from manypions.errors import InputError
from manypions.formats.array_files import is_gauge_field, list_arrays
from manypions.formats.containers import container_of
from manypions.formats.gauge import probe_gauge, read_gauge, shape_from_links
from manypions.formats.mapped import NpzArray
from manypions.formats.outputs import MEASUREMENT, is_measurement
from manypions.formats.propagators.chroma import ScidacArray, origin_of
from manypions.formats.stored import StoredArray
from manypions.formats.tables.roles import chosen_rows, tags_of
from manypions.formats.tables.sheet import read_sheet
from manypions.formats.tables.table import table_of
from manypions.formats.text import printable, read_text
from manypions.inputs.draft.datasets import guess_array, guess_propagator
from manypions.inputs.draft.tables import draft_tables
from manypions.inputs.kinds import load_description
from manypions.lattice.bulk import Bulk, choose_bulk
from manypions.measurement import layout
from manypions.statistics.trajectories import Trajectories

Report = dict[str, Any]

_SHOWN = 20
_READ = 200  # of more datasets than this, the values are not looked at


def inspect_file(path: Path | str, shape: Sequence[int] | None = None) -> Report:
    """What the file is, ready for JSON. Whatever checksums it carries have been verified."""
    path = Path(path)
    container = container_of(path)
    if is_gauge_field(path):
        report = _gauge(path, shape)
    elif container == "text":
        report = (
            _description(path)
            if "[lattice]" in read_text(path, any_code_page=True)
            else _table(path, shape[3] if shape else None)
        )
    elif container == "HDF5" and is_measurement(path):
        report = _measurement(path)
    else:
        arrays = list_arrays(path)
        datasets = [_array(array, shape, len(arrays) <= _READ) for array in arrays]
        name = "SciDAC" if container == "LIME" else container
        report = {"content": "arrays", "format": name, "datasets": datasets}
    return {"file": str(path), **report}


def render(report: Report) -> str:
    """The report for a person to read."""
    lines = [f"{report['file']}: {report['content']}"]
    facts = {key: value for key, value in report.items() if key not in ("file", "content")}
    datasets = facts.pop("datasets", [])
    lines += _lines(facts, "  ")
    for dataset in datasets[:_SHOWN]:
        lines.append(f"  {dataset['name'] or 'the array'}")
        lines += _lines({key: value for key, value in dataset.items() if key != "name"}, "    ")
    if len(datasets) > _SHOWN:
        lines.append(f"  and {len(datasets) - _SHOWN} more, which --json lists")
    return "\n".join(map(printable, lines))


def _gauge(path: Path, shape: Sequence[int] | None) -> Report:
    header = probe_gauge(path, shape, None, "--shape")
    report = {"content": "gauge field", "format": header.format, "shape": None, "plaquette": None}
    notes = []
    if header.shape is None:
        shape = shape_from_links(path)
        if shape is None:
            note = f"the file holds {header.sites} sites but no shape: give it with --shape X Y Z T"
            return report | {"bits": header.storage.bits, "notes": [note]}
        notes.append("the file does not state its shape; this one makes the plaquettes close")
    field = read_gauge(path, shape, header.storage.colours, "--shape")
    notes += field.notes
    if field.open_boundary:
        notes.append("open boundaries in time; plaquettes across them count as zero")
        try:
            notes.append(f"by default `measure` uses {choose_bulk(field.shape[3])}")
        except InputError as error:
            notes.append(str(error))
    return report | {
        "format": field.format,
        "shape": list(field.shape),
        "plaquette": field.plaquette,
        "colours": header.storage.colours,
        "bits": field.bits,
        "byte_order": "big-endian" if header.storage.order == ">" else "little-endian",
        "stored_rows": header.storage.rows,
        "boundary": "open" if field.open_boundary else "periodic",
        "unitary_to": float(f"{field.unitarity:.1e}"),
        "verified": list(field.verified),
        "notes": notes,
    }


def _array(array: StoredArray, shape: Sequence[int] | None, read: bool) -> Report:
    """One dataset. Its values are looked at only if `read`."""
    report: Report = {"name": array.name, "shape": list(array.shape), "type": array.dtype.name}
    if isinstance(array, ScidacArray) and array.verify():
        report["verified"] = ["SciDAC checksum"]
    if isinstance(array, NpzArray):
        array.verify()
        report["verified"] = ["CRC-32"]
    extent = shape[3] if shape else None
    draft = guess_array([array], extent) if read else guess_propagator(array)
    if draft and draft.keys["kind"] != UNDECIDED:
        report |= {"looks_like": draft.keys["kind"], "axes": draft.axes}
    origin = origin_of(array)
    source = {"source_time": origin.time, "source_position": origin.position and [*origin.position]}
    return report | {key: value for key, value in source.items() if value is not None}


def _table(path: Path, extent: int | None) -> Report:
    sheet = read_sheet(path)
    tags, notes = tags_of(sheet), list(sheet.notes)
    table = table_of(chosen_rows(sheet, tags[0] if tags else None))  # tags may differ in width
    table.numbers(table.columns("value"))
    try:
        draft = draft_tables([path], extent)
        kind, axes = draft.keys["kind"], draft.axes
    except InputError as error:
        kind, axes = None, []
        notes.append(str(error).removeprefix(f"{path}: "))
    labels = dict.fromkeys(" ".join(cells) for cells in sheet.words(table.columns("tag")))
    return {
        "content": "table of numbers",
        "format": "text",
        "rows": len(sheet.lines),
        "columns": table.values.shape[1] - len(table.words),
        "type": "complex" if table.values.dtype.kind == "c" else "real",
        "first_line": sheet.lines[0],
        "header": list(sheet.header),
        "tags": [tag for tag in labels if tag],
        "looks_like": kind,
        "axes": axes,
        "notes": notes,
    }


def _description(path: Path) -> Report:
    description = load_description(path)
    return {
        "content": "ensemble description",
        "format": "TOML",
        "name": description.name,
        "shape": list(description.shape),
        "input": description.input.kind,
    }


def _measurement(path: Path) -> Report:
    with layout.opened(path) as contents:
        for row in range(len(contents.entries)):
            contents.row(row)  # HDF5 checks each chunk's checksum as it reads
        return {
            "content": "measurement",
            "format": MEASUREMENT,
            "configurations": len(contents.entries),
            "labels": [entry.label for entry in contents.entries],
            "code_versions": sorted({entry.code_version for entry in contents.entries}),
            "physics": contents.header.physics,
            **_bulk(contents),
            **_medium(contents),
            **_sea(contents),
            "notes": list(contents.header.notes),
            "datasets": [
                {"name": name, "shape": list(column.shape), "type": column.dtype.name}
                for name, column in contents.columns.items()
            ],
        }


def _bulk(contents: layout.Contents) -> Report:
    """The timeslices that open boundaries left; else {}."""
    if "bulk" not in contents.columns:
        return {}
    bulk = Bulk(int(contents.columns["bulk"][0, 0]), contents.header.physics["shape"][3])
    return {"boundary": "open", "measured": str(bulk)}


def _medium(contents: layout.Contents) -> Report:
    """The setting of a run with [medium], and its mean acceptance and |Polyakov loop|; else {}."""
    physics, columns = contents.header.physics, contents.columns
    if "medium.pions" not in physics:
        return {}
    return {
        "pions_in_the_weight": physics["medium.pions"],
        "strength": physics["medium.strength"],
        "start": physics.get("medium.start", "vacuum"),
        "mean_acceptance": round(float(columns["medium/acceptance"][...].mean()), 3),
        "mean_polyakov_loop": round(float(abs(columns["medium/polyakov"][...]).mean()), 3),
    }


def _sea(contents: layout.Contents) -> Report:
    """How the trajectories of a two-flavour run went; else {}."""
    if "hmc/dH" not in contents.columns:
        return {}
    found = Trajectories.of(contents.columns, prefix="hmc/")
    return {"trajectories": found.summary(), "warnings": found.warnings()}


def _lines(facts: Report, indent: str) -> list[str]:
    """A line for each fact and each note, in two columns."""
    width = max(map(len, facts)) + 2
    return [
        f"{indent}{'note' if key == 'notes' else key.replace('_', ' '):<{width}}{_text(key, each)}"
        for key, value in facts.items()
        if value != []
        for each in (value if key == "notes" else [value])
    ]


def _text(key: str, value: Any) -> str:
    if value is None:
        return "unknown"
    if key == "plaquette":
        return f"{value:.12f}"
    if isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, list):
        shown = value if len(value) <= 10 else [*value[:3], "...", value[-1]]
        return (" x " if key == "shape" else ", ").join(map(str, shown))
    return str(value)
