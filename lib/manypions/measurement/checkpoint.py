"""Saving the work within one configuration, so that a job that is killed loses only minutes.

A checkpoint is a ZIP archive of NumPy arrays, each with its checksum. It only spares time: one
that is damaged, or belongs to other work, is passed over with a message.
"""

import json
import signal
import threading
import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Self
from zipfile import ZipFile

import numpy as np

from manypions.arrays import Array, Complexes
from manypions.errors import ManyPionsError
from manypions.inputs.kind import Physics, Progress
from manypions.lattice.saving import Stage, State
from manypions.measurement import store
from manypions.version import __version__

SECONDS = 60.0  # the shortest time from one checkpoint to the next
SHARE = 0.05  # of the time, at most, goes on writing them

_VALUES, _RECORD = "values", "record.json"


class StoppedError(ManyPionsError):
    """The run has ended because SIGTERM asked it to."""


class Checkpoint:
    """The unfinished work on the configuration `label`, for the measurement at `output`.

    It holds the `values` that are final, and the state of each solver whose values are not. With
    no `output`, nothing is saved. Inside a `with` statement, SIGTERM saves the work at the next
    chance and raises StoppedError; a normal exit removes the file.
    """

    def __init__(
        self, output: Path | None = None, label: str = "", tell: Callable[[str], None] = print
    ) -> None:
        self._path = store.checkpoint_file(output, label) if output else None
        self._label, self._tell = label, tell
        self.values: dict[str, Any] = {}
        self.earlier_seconds = 0.0  # that other runs spent on what was restored
        self._states: dict[str, State] = {}
        self._unread: dict[str, _Arrays] = {}
        self._files, self._signals = ExitStack(), ExitStack()
        self._started = time.monotonic()
        self._due = self._started + SECONDS
        self._changed = self._on_disk = self._stopping = False

    def __enter__(self) -> Self:
        in_charge = threading.current_thread() is threading.main_thread()
        if in_charge and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL:
            signal.signal(signal.SIGTERM, lambda *_: setattr(self, "_stopping", True))
            self._signals.callback(signal.signal, signal.SIGTERM, signal.SIG_DFL)
        return self

    def __exit__(self, kind: Any, error: Any, trace: Any) -> None:
        self._signals.close()
        self._files.close()
        if kind is None and self._path:
            store.remove([self._path, *store.drafts_of(self._path)])
        if kind is None and self._stopping:
            raise StoppedError(f"stopped by SIGTERM after {self._label}; the same command resumes")

    def resume(self, physics: Physics, links: Complexes) -> None:
        """Say what is being measured, and take up the checkpoint of just that, if there is one."""
        self._physics, self._links = physics, links
        if not (self._path and self._path.exists()):
            return
        try:
            fault = self._read(self._path)
        except Exception as error:  # what zipfile raises depends on which byte is wrong
            fault = f"is damaged ({error})"
        if fault:
            self._files.close()
            store.remove([self._path])
            self._tell(f"Warning: {self._path} {fault}, so {self._label} starts afresh")
        else:
            spent = f"{self.earlier_seconds / 60:.1f} minutes"
            self._tell(f"{self._label} resumes from its checkpoint, which holds {spent} of work")

    def stage(self, name: str) -> Stage:
        """The part of the checkpoint that belongs to one solver."""
        return Stage(self._unread.get(name), partial(self._offer, name))

    def finish(self, values: Mapping[str, Any]) -> None:
        """Keep these values, in place of the states of the solvers that gave them."""
        self.values |= values
        self._states, self._unread, self._changed = {}, {}, True
        self._files.close()

    def poll(self) -> None:
        """Save if it is time to, and stop if SIGTERM has come. No solver may be in mid-step."""
        stopping = self._stopping
        if self._changed and not self._unread and (stopping or time.monotonic() >= self._due):
            self._save()
        if stopping:
            fate = "from its checkpoint" if self._on_disk else "with that configuration"
            raise StoppedError(
                f"stopped by SIGTERM in {self._label}; the same command resumes {fate}"
            )

    def polling(self, progress: Progress) -> Progress:
        """`progress`, with a `poll` at each call: for work that has no state of its own to save."""

        def both(fraction: float) -> None:
            progress(fraction)
            self.poll()

        return both

    def _offer(self, name: str, state: State) -> None:
        self._states[name] = state
        self._changed = True
        if self._unread.pop(name, None) is not None and not self._unread:
            self._files.close()
        self.poll()

    @cached_property
    def _identity(self) -> dict[str, Any]:
        """What the saved work depends on, by how to say that it differs."""
        checksum = 0
        for timeslice in self._links:
            checksum = zlib.crc32(np.ascontiguousarray(timeslice).data, checksum)
        return {
            "is from another release": __version__,
            "has other parameters": self._physics,
            "is of another gauge field": checksum,
        }

    def _read(self, path: Path) -> str | None:
        """Open the file, or else say what is wrong with it."""
        archive = self._files.enter_context(ZipFile(path))
        record = json.loads(archive.read(_RECORD))
        for fault, wanted in self._identity.items():
            if record["identity"].get(fault) != wanted:
                return fault
        # A solver cannot start again once it has taken up half a state, so all is checked first.
        if archive.testzip() or archive.namelist() != [*record["members"], _RECORD]:
            return "is damaged"
        names = dict.fromkeys(member.partition("/")[0] for member in record["members"])
        stages = {name: _Arrays(archive, name) for name in names}
        self.values, self._unread = dict(stages.pop(_VALUES, {})), stages
        self.earlier_seconds, self._on_disk = record["seconds"], True
        return None

    def _save(self) -> None:
        if self._path is None:
            return
        start = time.monotonic()
        store.remove(store.drafts_of(self._path))  # of runs that were killed while they wrote
        try:
            with store.replacing(self._path, store.draft_of(self._path)) as draft:
                self._write(draft, self.earlier_seconds + start - self._started)
            self._changed, self._on_disk = False, True
        except OSError as error:
            self._tell(f"Warning: {self._path} cannot be written: {error.strerror or error}")
        now = time.monotonic()
        self._due = now + max(SECONDS, (now - start) / SHARE)

    def _write(self, path: Path, seconds: float) -> None:
        """NumPy streams each array into the archive, so not even a strided view is copied."""
        with ZipFile(path, "w") as archive:
            for stage, state in {_VALUES: lambda: self.values, **self._states}.items():
                for name, array in state().items():
                    with archive.open(f"{stage}/{name}.npy", "w", force_zip64=True) as member:
                        np.lib.format.write_array(member, np.asarray(array), allow_pickle=False)
            record = {"identity": self._identity, "seconds": seconds, "members": archive.namelist()}
            archive.writestr(_RECORD, json.dumps(record))


class _Arrays(Mapping[str, Array]):
    """Those of one stage in an archive, each read when it is asked for."""

    def __init__(self, archive: ZipFile, stage: str) -> None:
        self._archive, self._prefix = archive, f"{stage}/"
        own = [name for name in archive.namelist() if name.startswith(self._prefix)]
        self._members = {name[len(self._prefix) : -len(".npy")]: name for name in own}

    def __getitem__(self, name: str) -> Array:
        with self._archive.open(self._members[name]) as member:
            return np.lib.format.read_array(member)

    def __contains__(self, name: object) -> bool:
        return name in self._members

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)
