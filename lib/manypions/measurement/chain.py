"""A Markov chain that saves its state, so that a resumed run need not start from the seed."""

import json
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from manypions.description.model import Description
from manypions.inputs.chain import Chain
from manypions.inputs.kind import Job
from manypions.measurement.provenance import physics
from manypions.measurement.store import remove

WORTH_SAVING = 50_000  # heat-bath updates of one site; fewer are replayed within a second
_MOST_UNSAVED = 20  # steps
_DAMAGE = (OSError, ValueError, KeyError, EOFError, BadZipFile)


class SavedChain:
    """The configurations of a chain, asked for in order. Its states are files in `folder`.

    A saved state only spares time: one that is missing, damaged or of another chain is passed over.
    """

    def __init__(self, description: Description, kind: Chain, folder: Path) -> None:
        self._folder, self._identity = folder, physics(description)
        self._first, self._between = kind.steps
        self._start = lambda: kind.sampler(description)
        self._sampler = self._start()
        self._steps = self._saved = self._oldest_needed = 0
        self._given: int | None = None  # the steps at the last configuration that was handed out

    def made(self, job: Job, status: Callable[[str], None]) -> Job:
        """The job, with its field as its reader. The links hold until the chain is asked again."""
        wanted, start = self._steps_to(job.index), time.perf_counter()
        if self._given is None:
            self._oldest_needed = wanted
            self._resume(wanted)
        while self._steps < wanted:
            status(f"{self._sampler.step} {self._steps} of {wanted}")
            self._advance()
        self._given = wanted
        found = self._sampler.configuration()
        if found.links is None:  # the sampler has measured too, so its time is the one to record
            seconds = np.array(time.perf_counter() - start)
            found = replace(found, values={**found.values, "seconds": seconds})
        return replace(job, reader=found)

    def keep_for(self, todo: Callable[[], Sequence[Job]]) -> None:
        """Keep only the states from which the configurations still to measure can be reached."""
        if not (states := self._states()):
            return
        jobs = todo()
        if jobs or self._sampler.keep_last_state:
            self._oldest_needed = self._steps_to(jobs[0].index) if jobs else self._steps
            self._prune()
        else:
            remove(states.values())

    def _steps_to(self, index: int) -> int:
        return self._first + index * self._between

    def _advance(self) -> None:
        """Go on for about a second, but not past the next configuration."""
        sampler, past = self._sampler, self._steps - self._first
        if past >= 0 and past % self._between == 0 and self._steps != self._given:
            # A sampler may keep tallies from one configuration to the next, stored or not.
            sampler.configuration()
        left = -past if past < 0 else self._between - past % self._between
        count = min(max(int(WORTH_SAVING / sampler.cost), 1), left)
        sampler.advance(count)
        self._steps += count
        unsaved = self._steps - self._saved
        if (count == left or unsaved >= _MOST_UNSAVED) and unsaved * sampler.cost >= WORTH_SAVING:
            self._save()

    def _states(self) -> dict[int, Path]:
        """By their number of steps, latest first."""
        named = {it.stem.removeprefix("chain-"): it for it in self._folder.glob("chain-*.npz")}
        found = {int(number): path for number, path in named.items() if number.isdecimal()}
        return dict(sorted(found.items(), reverse=True))

    def _prune(self) -> None:
        earlier = [path for steps, path in self._states().items() if steps <= self._oldest_needed]
        remove(earlier[1:])

    def _resume(self, wanted: int) -> None:
        for steps, path in self._states().items():
            if steps > wanted:
                continue
            with suppress(*_DAMAGE), path.open("rb") as raw, np.load(raw) as file:
                if json.loads(file["identity"].item()) == [self._identity, steps]:
                    # The archive's checksums are verified as it is read.
                    state = {name: file[name] for name in file if name != "identity"}
                    self._sampler.restore(state)
                    self._steps = self._saved = steps
                    return
            self._sampler = self._start()  # it may be half restored
            remove([path])

    def _save(self) -> None:
        identity = json.dumps([self._identity, self._steps])
        arrays: dict[str, Any] = {**self._sampler.state(), "identity": identity}
        draft = self._folder / "chain.tmp"
        with suppress(OSError):  # a full disk is reported when a result cannot be stored
            self._folder.mkdir(exist_ok=True)
            with draft.open("wb") as file:
                np.savez(file, **arrays)
            draft.replace(self._folder / f"chain-{self._steps}.npz")
            self._saved = self._steps
        remove([draft])
        self._prune()
