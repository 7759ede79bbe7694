"""The measurement file: plain HDF5, with one row of each dataset for each configuration."""

import io
import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from itertools import chain, islice
from math import isnan
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from manypions.arrays import Array
from manypions.errors import InputError
from manypions.formats.chain import Place
from manypions.formats.hdf5 import HeapChecked
from manypions.formats.outputs import MEASUREMENT
from manypions.formats.waiting import shown
from manypions.inputs.kind import Key, Physics
from manypions.measurement.provenance import InputFile
from manypions.version import __version__

FORMAT_VERSION = 4

Values = Mapping[str, Array]  # one configuration's row of each dataset, by path

_INDEX = ("configurations", "origins", "inputs/", "weights", "streams", "unlisted")
# The format that first had each of these. A file is marked with the oldest that will do, so that
# older releases read what they can.
_SINCE = {"weights": 2, "streams": 2, "unlisted": 2, "decay_rates": 2, "medium": 3}
_SINCE |= {"hmc": 3, "flow": 3, "bulk": 4}
_CHUNK_BYTES = 2**18
_SMALL = 2**26  # bytes of a dataset, which is then read whole


@dataclass(frozen=True)
class Header:
    """The attributes of a measurement file, which hold for all of its configurations."""

    physics: Physics
    description: dict[str, Any] = field(default_factory=dict)  # its tables
    log_rounding: float = 0.0
    notes: tuple[str, ...] = ()
    planned: int = 0  # configurations that the description asked for; 0 if unknown
    weights_sha256: str = ""  # of the file that the weights were read from
    ordered: bool = True  # version 0.1 left rows unsorted, and streams unmarked


@dataclass(frozen=True, slots=True)
class Entry:
    """A measured configuration: the `index`-th of its input files, or of the chain."""

    label: str
    inputs: tuple[InputFile, ...]
    index: int
    code_version: str = __version__
    place: Place = Place()  # noqa: RUF009 (a tuple)
    notes: tuple[str, ...] = ()
    unlisted: bool = False  # the description no longer asks for it
    file: Path | None = None  # where its numbers are stored, if they are
    row: int = 0

    @property
    def key(self) -> Key:
        """What matches it to a job."""
        return tuple(it.name for it in self.inputs), self.index


@dataclass(frozen=True)
class Contents:
    """An open measurement file."""

    path: Path
    header: Header
    entries: tuple[Entry, ...]
    columns: Mapping[str, h5py.Dataset]

    def row(self, row: int) -> Values:
        """One configuration's part of each dataset."""
        with _damage_reported(self.path):
            return {name: column[row] for name, column in self.columns.items()}

    def rows(self, rows: list[int]) -> dict[str, Array]:
        """Each dataset at these rows, with no second copy of a large one in memory."""
        with _damage_reported(self.path):
            return {name: _take(column, rows) for name, column in self.columns.items()}


def _take(column: h5py.Dataset, rows: list[int]) -> Array:
    if rows == list(range(len(column))):
        return column[...]
    if column.nbytes < _SMALL:
        return column[...][rows]
    return np.fromiter((column[row] for row in rows), (column.dtype, column.shape[1:]), len(rows))


@contextmanager
def opened(path: Path) -> Iterator[Contents]:
    """A measurement file, open for reading. A damaged one, or a newer format, is refused."""
    # A file is never changed in place, so it needs no lock. Given the name, HDF5 would take one,
    # or else refuse a file that the user's own h5py has open.
    with ExitStack() as stack:
        raw = stack.enter_context(HeapChecked(path))
        with _damage_reported(path):
            contents = _read(path, stack.enter_context(h5py.File(raw, "r")))
        yield contents


@contextmanager
def _damage_reported(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, LookupError, RuntimeError, TypeError, ValueError) as error:
        raise InputError(
            f"{path}: the measurement is damaged ({error}); delete it to measure again"
        ) from None


def _read(path: Path, file: h5py.File) -> Contents:
    if (version := int(file.attrs["format_version"])) > FORMAT_VERSION:
        raise InputError(
            f"{path}: written in format {version} by manypions {file.attrs.get('code_version')}; "
            f"this release reads format {FORMAT_VERSION}, so upgrade it"
        )
    header = Header(
        json.loads(file.attrs["physics"]),
        json.loads(file.attrs["description"] or "{}"),
        float(file.attrs["log_rounding"]),
        tuple(json.loads(file.attrs["notes"])),
        int(file.attrs.get("planned", 0)),
        file.attrs.get("weights_sha256", ""),
        bool(file.attrs.get("ordered", False)),
    )
    entries = tuple(_read_entries(path, file))
    members: list[str] = []
    file.visit(members.append)
    columns = {
        name: file[name]
        for name in members
        if not name.startswith(_INDEX) and isinstance(file[name], h5py.Dataset)
    }
    if not columns.keys() & {"log_eigenvalues", "log_correlators", "decay_rates", "flow/energy"}:
        raise ValueError("it holds no eigenvalues, correlators, decay rates or flow")
    for name, column in columns.items():
        if column.shape[:1] != (len(entries),):
            raise ValueError(f"{name} does not have a row for each configuration")
    return Contents(path, header, entries, columns)


def _read_entries(path: Path, file: h5py.File) -> Iterator[Entry]:
    def listed(name: str, default: Any = None) -> list[Any]:
        if default is not None and name not in file:
            return [default] * len(file["configurations"])
        is_text = h5py.check_string_dtype(file[name].dtype)
        return (file[name].asstr() if is_text else file[name])[...].tolist()

    files = zip(*(listed(f"inputs/{key}") for key in InputFile._fields), strict=True)
    inputs = {it[0]: InputFile(*it) for it in files}
    origins = json.loads(f"[{','.join(listed('origins'))}]")
    optional = listed("streams", ""), listed("weights", np.nan), listed("unlisted", False)
    rows = zip(listed("configurations"), origins, *optional, strict=True)
    for row, (label, origin, stream, weight, unlisted) in enumerate(rows):
        own = tuple(inputs[name] for name in origin["files"])
        place = Place(stream, origin.get("number"), None if isnan(weight) else weight)
        version, notes = origin["code_version"], tuple(origin.get("notes", ()))
        yield Entry(label, own, origin["index"], version, place, notes, unlisted, path, row)


def write(path: Path, header: Header, entries: Sequence[Entry], rows: Iterable[Values]) -> None:
    """Write a whole file, holding a few rows at a time. Raises OSError if the disk is full."""
    as_json = {
        "description": json.dumps(header.description, ensure_ascii=False, indent=1),
        "physics": json.dumps(header.physics, sort_keys=True),
        "notes": json.dumps(header.notes),
    }
    with _PatientFile(path, "w+") as raw:
        with h5py.File(raw, "w") as file:
            _write_entries(file, entries)
            _write_rows(file, entries, map(raw.unless_failed, rows), packed=header.log_rounding > 0)
            raw.unless_failed()
            file.attrs.update(vars(header) | as_json, format=MEASUREMENT, code_version=__version__)
            file.attrs["format_version"] = max(_SINCE.get(name, 1) for name in file)
        raw.unless_failed()


def _write_rows(
    file: h5py.File, entries: Sequence[Entry], rows: Iterator[Values], packed: bool
) -> None:
    """Small rows go a chunk's worth at a time, since each call into HDF5 is slow."""
    first = {name: np.asarray(value) for name, value in next(rows).items()}
    shapes = {name: value.shape for name, value in first.items()}
    columns = {name: _column(file, name, it, len(entries), packed) for name, it in first.items()}
    step, rows = min(column.chunks[0] for column in columns.values()), chain([first], rows)
    for start in shown(range(0, len(entries), step), "Storing"):
        batch = list(islice(rows, step))
        for entry, values in zip(entries[start : start + step], batch, strict=True):
            if {name: np.shape(value) for name, value in values.items()} != shapes:
                raise InputError(
                    f"{entry.label}: its arrays differ in size from those of "
                    f"{entries[0].label}, so they cannot be one ensemble"
                )
        for name, column in columns.items():
            column[start : start + len(batch)] = [values[name] for values in batch]


def _write_entries(file: h5py.File, entries: Sequence[Entry]) -> None:
    text = h5py.string_dtype()
    file["configurations"] = np.array([entry.label for entry in entries], text)
    file["origins"] = np.array([_origin(entry) for entry in entries], text)
    inputs = {it.name: it for entry in entries for it in entry.inputs}.values()
    for key, kind in InputFile.__annotations__.items():
        values = [getattr(it, key) for it in inputs]
        file[f"inputs/{key}"] = np.array(values, text if kind is str else np.int64)
    if any(streams := [entry.place.stream for entry in entries]):
        file["streams"] = np.array(streams, text)
    if any(entry.place.weight is not None for entry in entries):
        weights = np.array([entry.place.weight for entry in entries], float)
        file.create_dataset("weights", data=weights, fletcher32=True)
    if any(unlisted := [entry.unlisted and bool(entry.inputs) for entry in entries]):
        file["unlisted"] = unlisted


def _origin(entry: Entry) -> str:
    files = [it.name for it in entry.inputs]
    known = {"number": entry.place.number, "notes": entry.notes or None}
    origin = {"files": files, "index": entry.index, "code_version": entry.code_version}
    return json.dumps(origin | {key: value for key, value in known.items() if value is not None})


def _column(file: h5py.File, name: str, first: Array, count: int, packed: bool) -> h5py.Dataset:
    chunks = min(count, max(1, _CHUNK_BYTES // max(first.nbytes, 1))), *first.shape
    packed |= name.startswith("hmc/")  # mostly padding
    filters = {"shuffle": True, "compression": "gzip"} if packed and first.ndim > 1 else {}
    return file.create_dataset(
        name, (count, *first.shape), first.dtype, chunks=chunks, fletcher32=True, **filters
    )


class _PatientFile(io.FileIO):
    """Keeps a failed write from HDF5, which cannot close such a file and may crash at exit."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        done = 0
        try:
            while done < len(view) and not self.failure:
                done += super().write(view[done:])
        except OSError as error:
            self.failure = error
        return len(view)

    def readinto(self, buffer: Any) -> int:
        """HDF5 reads back what it takes to be written, and would follow stray pointers in it."""
        view = memoryview(buffer).cast("B")
        done = 0 if self.failure else super().readinto(view)
        view[done:] = bytes(len(view) - done)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def unless_failed(self, value: Any = None) -> Any:
        """The value, unless a write has failed: then that failure is raised."""
        if self.failure:
            raise self.failure
        return value
