"""Adding configurations to a measurement so that no crash, full disk or second run harms it.

No file is ever changed in place. A finished configuration becomes a small file of its own in
`NAME.h5.partial/`. From time to time these are merged with `NAME.h5` into a new file, which then
takes its name. Each file is flushed to the disk before it is renamed. Any run may add such a part
at any time; only merging needs the lock.
"""

import glob
import hashlib
import json
import os
import re
import shutil
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any
from uuid import uuid4

from manypions import locks
from manypions.description.model import slug
from manypions.errors import InputError, ManyPionsError
from manypions.formats.outputs import is_measurement
from manypions.measurement import layout
from manypions.measurement.layout import Entry, Header, Values

SMALL_FILE = 64 * 2**20  # bytes; a file below this is kept up to date during a run
MERGE_SHARE = 0.05  # of the run's time, at most, goes on doing so

_LEFT_OVER = re.compile(
    r"(checkpoint-(?P<saved>.+)\.zip|finished-(?P<finished>.+?))(\.\w{32}\.tmp)?"
)


def holds_measurement(path: Path) -> bool:
    """True if the file is ours and false if there is none to lose. Any other file is refused."""
    with _write_failure_reported(path, InputError):
        if not path.exists() or (path.is_file() and path.stat().st_size == 0):
            return False
    if not is_measurement(path):
        what = "a folder" if path.is_dir() else "not a manypions measurement, or is a damaged one"
        raise InputError(
            f"{path}: this is {what}. It is left as it is; move it, or name another output with "
            "--out or with file under [output]"
        )
    return True


def partial_folder(path: Path) -> Path:
    """Where a measurement keeps what is not merged yet, its checkpoints and its chain's state."""
    return path.with_name(f"{path.name}.partial")


def parts_of(path: Path) -> list[Path]:
    """The files of finished configurations that wait to be merged into a measurement."""
    try:
        return sorted(partial_folder(path).glob("part-*.h5"))
    except FileNotFoundError:  # another run has just merged the last
        return []


def alike(part: Path) -> Path:
    """A pattern for all the parts that were measured with the same parameters as this one."""
    return part.with_name(f"{part.name.rpartition('-')[0]}-*.h5")


def checkpoint_file(path: Path, label: str) -> Path:
    """Where the unfinished work on a configuration of this measurement is kept."""
    return partial_folder(path) / f"checkpoint-{slug(label)}.zip"


def draft_of(file: Path) -> Path:
    """A name under which to write a file, that no other run will use."""
    return file.with_name(f"{file.name}.{uuid4().hex}.tmp")


def drafts_of(file: Path) -> list[Path]:
    """Those that exist of the names that `draft_of` gives."""
    return list(map(Path, glob.glob(f"{glob.escape(str(file))}.{'?' * 32}.tmp")))  # noqa: PTH207


def remove(paths: Iterable[Path]) -> None:
    """Delete files that are of no more use, if they are still there."""
    for path in paths:
        with suppress(OSError):
            path.unlink()


@contextmanager
def replacing(target: Path, draft: Path) -> Iterator[Path]:
    """Write to `draft`, which then becomes `target` whole, or not at all."""
    try:
        for attempts_left in (2, 1, 0):  # a run that ends removes the folder, if it is empty
            try:
                draft.parent.mkdir(exist_ok=True)
                draft.touch()
                break
            except (FileNotFoundError, FileExistsError):
                if not attempts_left:
                    raise
        yield draft
        _flush(draft, os.O_RDWR)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        remove([draft])
    for folder in draft.parent, draft.parent.parent:
        with suppress(OSError):  # not every file system can
            _flush(folder, os.O_RDONLY)


def require_writable(path: Path) -> None:
    """Refuse a measurement whose folder cannot be made or written."""
    with _write_failure_reported(path, InputError):
        path.parent.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=path.parent).close()


def add_part(path: Path, header: Header, entries: Sequence[Entry], rows: Iterable[Values]) -> Path:
    """Put finished configurations safely on the disk, beside their measurement."""
    physics = hashlib.sha256(json.dumps(header.physics, sort_keys=True).encode()).hexdigest()
    part = partial_folder(path) / f"part-{physics[:8]}-{uuid4().hex}.h5"
    draft = draft_of(part.with_name(f"finished-{slug(entries[0].label)}"))
    with _write_failure_reported(path), replacing(part, draft):
        layout.write(draft, header, entries, rows)
    return part


@contextmanager
def locked(path: Path, wait: bool = False) -> Iterator["Store"]:
    """Sole use of a measurement. If another run has it, wait or refuse."""
    with ExitStack() as stack:
        with _write_failure_reported(path, InputError):
            path.parent.mkdir(parents=True, exist_ok=True)
            require_lock = stack.enter_context(
                locks.held(path.with_name(f"{path.name}.lock"), path, wait)
            )
        try:
            yield Store(path, require_lock)
        finally:
            with suppress(OSError):
                partial_folder(path).rmdir()


class Store:
    """A measurement file and the `parts` that are not merged into it yet, under their lock."""

    def __init__(self, path: Path, require_lock: Callable[[], None]) -> None:
        self.path, self._require_lock = path, require_lock
        self.parts = parts_of(path)
        self._next_merge = 0.0
        remove(partial_folder(path).glob("draft*.tmp"))  # of a merge that was killed

    def add(self, header: Header, entry: Entry, values: Values) -> Entry:
        """Put one configuration safely on the disk. Returns its entry, which now says where."""
        self._require_lock()
        self.parts.append(part := add_part(self.path, header, [entry], [values]))
        return replace(entry, file=part, row=0)

    def merge_is_due(self) -> bool:
        """Soon for a small file. A large one waits until it would grow by half."""
        merged = self.path.stat().st_size if self.path.exists() else 0
        if merged < SMALL_FILE:
            return time.monotonic() >= self._next_merge
        return 2 * sum(part.stat().st_size for part in self.parts) >= merged

    def merge(self, header: Header, entries: Sequence[Entry], read: Any = None) -> list[Entry]:
        """Replace the file and its parts by one file with these entries, and return them as moved.

        `read(entry)` gives the values of an entry that is not stored yet.
        """
        start = time.monotonic()
        holds_measurement(self.path)  # in a long run, someone may have put their own file there
        self._require_lock()
        with _write_failure_reported(self.path):
            with replacing(self.path, draft_of(partial_folder(self.path) / "draft")) as draft:
                layout.write(draft, header, entries, _values(entries, read))
            while self.parts:
                self.parts.pop().unlink(missing_ok=True)
        self._next_merge = start + (time.monotonic() - start) / MERGE_SHARE
        return [replace(entry, file=self.path, row=row) for row, entry in enumerate(entries)]

    def tidy(self, labels: Iterable[str]) -> None:
        """Remove what killed runs have left of these configurations, which need no more work."""
        names = set(map(slug, labels))
        for file in partial_folder(self.path).glob("*"):
            found = _LEFT_OVER.fullmatch(file.name)
            if found and (found["saved"] or found["finished"]) in names:
                remove([file])


def _values(entries: Sequence[Entry], read: Callable[[Entry], Values]) -> Iterator[Values]:
    """Each entry's numbers, with one file open at a time."""
    for file, together in groupby(entries, lambda entry: entry.file):
        if file is None:
            yield from map(read, together)
        else:
            with layout.opened(file) as contents:
                yield from (contents.row(entry.row) for entry in together)


def _flush(path: Path, mode: int) -> None:
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _write_failure_reported(
    path: Path, kind: type[ManyPionsError] = ManyPionsError
) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        advice = ". Nothing stored so far is lost; the same command resumes"
        if kind is InputError:
            advice = "; name another output with --out or with file under [output]"
        raise kind(f"{path}: cannot be written: {error.strerror or error}{advice}") from None
