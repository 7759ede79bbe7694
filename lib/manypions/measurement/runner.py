"""From a description to its measurement, doing only the work that has not been done."""

import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from manypions.description.model import Description
from manypions.errors import InputError, ManyPionsError
from manypions.formats.files import on_disk
from manypions.formats.outputs import is_measurement
from manypions.inputs.chain import Chain
from manypions.inputs.files import find_inputs
from manypions.inputs.kind import Job, Plan, kind_of, not_excluded
from manypions.inputs.kinds import load_description
from manypions.measurement import (
    cluster,
    footprint,
    layout,
    loading,
    pion_guess,
    provenance,
    store,
    work,
)
from manypions.measurement.chain import SavedChain
from manypions.measurement.checkpoint import Checkpoint
from manypions.measurement.model import Measurement
from manypions.measurement.progress import Bar
from manypions.measurement.shards import Shard, require_files
from manypions.measurement.survey import Survey, look
from manypions.measurement.weights import weighted, weights_file


class Outcome(NamedTuple):
    """What a run did: it `measured` some configurations, and the file now has `stored`."""

    path: Path
    measured: int
    stored: int


class ShardOutcome(NamedTuple):
    """What a shard did: it `measured` some of its `share`, and the ensemble has so many `left`."""

    path: Path
    share: int
    measured: int
    left: int


def output_path(description: Description) -> Path:
    """`[output] file`, else NAME.h5 beside the description, unless that is one of the inputs."""
    if description.output.file:
        return description.folder / os.path.expanduser(on_disk(description.output.file))  # noqa: PTH111
    path = description.folder / on_disk(f"{description.slug}.h5")
    other = path.with_suffix(".measured.h5")
    with suppress(InputError):
        if path.is_file() and any(map(path.samefile, find_inputs(description))):
            if not is_measurement(path):
                return other
            with layout.opened(path) as contents:  # a pattern may catch the run's own output
                return path if contents.header.physics["kind"] == description.input.kind else other
    return other if other.exists() and not path.exists() else path


def load_measurement(given: str | os.PathLike[str] | Description) -> Measurement:
    """The measurement of a description, or of its file or name. What it lacks is measured first.

    The exact free field is computed and not stored. A bundled ensemble is read as it is.
    """
    description = given if isinstance(given, Description) else load_description(given)
    if description.closed_form:
        footprint.check_configuration(description)
        (job,) = make_plan(description).jobs
        values = kind_of(description).load(description, job, lambda fraction: None).values
        fields = loading.as_fields({name: it[None] for name, it in values.items()})
        return Measurement(description, (job.label,), **fields)
    path, plan = Path(os.path.realpath(output_path(description))), None
    if store.holds_measurement(path):
        with layout.opened(path) as contents:
            if measurement := loading.without_inputs(description, contents):
                return measurement
            found = Survey(description, plan := make_plan(description), [contents])
            stale = found.todo() or (found.outdated and os.access(path.parent, os.W_OK))
            if description.bundled or not stale:
                return _read(found, contents)
    elif description.bundled:
        raise InputError(f"{path}: missing; `manypions measure {description.path.stem}` makes it")
    plan = plan or make_plan(description)
    measure(description, path, plan=plan, wait=True)
    with layout.opened(path) as contents:
        return _read(Survey(description, plan, [contents]), contents)


def _read(found: Survey, contents: layout.Contents) -> Measurement:
    header = replace(found.header, notes=tuple(found.notes()))
    return loading.read(found.description, contents, header, found.entries())


def make_plan(description: Description) -> Plan:
    """The configurations that a description asks for, each with its weight if a file gives one."""
    plan = kind_of(description).plan(description)
    path, sha256 = weights_file(description)
    if path and any(job.place.weight is not None for job in plan.jobs):
        raise InputError(
            f"{description.path.name}: the table has a column of weights, and `weights` names a "
            "file of them too; keep one"
        )
    return replace(plan, jobs=weighted(path, plan.jobs), weights_sha256=sha256) if path else plan


def measure(
    description: Description,
    out: Path | None = None,
    *,
    scheduler: str | None = None,
    first: int | None = None,
    warn: Callable[[str], None] = lambda note: None,
    plan: Plan | None = None,
    wait: bool = False,
) -> Outcome:
    """Measure what the file `out` lacks of the ensemble, or of its `first` configurations.

    `warn` hears what is odd about the inputs, before the work starts and again after it. With
    `wait`, another run on the same file is waited for; otherwise this one is refused.
    """
    if scheduler and description.medium:
        raise InputError(
            f"{description.path.name}: a chain with [medium] cannot be spread over a cluster, "
            "since each proposal needs the last; leave out --scheduler, or run several seeds"
        )
    plan, kind = plan or make_plan(description), kind_of(description)
    path = _checked_output(description, plan, out)
    # A look without the lock, so that bad input or a complete measurement writes nothing at all.
    found, early = look(description, plan, path, parts := store.parts_of(path)), []
    wait = wait or not found.todo()  # then the other run can only be merging
    if parts and found.todo(first):  # what is finished need not wait for the rest, or its refusal
        with store.locked(path, wait) as target:
            _merge(target, look(description, plan, path, target.parts))
    if todo := found.todo(first):
        early = _check_jobs(description, path, todo, elsewhere=scheduler is not None)
    measured = 0
    if todo or found.outdated or store.partial_folder(path).exists():
        dask = cluster.connected(scheduler) if scheduler and todo else nullcontext()
        with dask as client, store.locked(path, wait) as target:
            found = look(description, plan, path, target.parts)
            if todo := found.todo(first):
                found.refuse_mixing(path)
                for note in (*plan.notes, *early):
                    warn(note)
            if todo and kind.copied:
                entries, read = _copies(description, todo)
                found.record(entries)
                target.merge(found.header, found.entries(), read)
                measured = len(todo)
            elif todo:
                found, measured = _fill(target, plan, found, todo, client)
            else:
                _merge(target, found)
    for note in found.notes() + loading.notes(description, found.entries()):
        warn(note)
    return Outcome(path, measured, len(found.entries()))


def measure_shard(
    description: Description,
    shard: Shard,
    out: Path | None = None,
    *,
    first: int | None = None,
    warn: Callable[[str], None] = lambda note: None,
) -> ShardOutcome:
    """Measure what one shard lacks. It takes no lock, and leaves its results as parts.

    Only a shard that finds the whole ensemble finished tries to merge them.
    """
    require_files(description)
    plan, kind = make_plan(description), kind_of(description)
    path = _checked_output(description, plan, out)
    found = look(description, plan, path, store.parts_of(path))
    wanted = {job.key for job in not_excluded(description, plan.jobs)[:first]}
    share = [job for job in shard.share(plan.jobs) if job.key in wanted]
    measured = 0
    if todo := [job for job in share if not found.holds(job)]:
        found.refuse_mixing(path)
        for note in (*plan.notes, *_check_jobs(description, path, todo)):
            warn(note)
        store.require_writable(path)
        if kind.copied:
            entries, read = _copies(description, todo)
            store.add_part(path, found.header, entries, map(read, entries))
            measured = len(todo)
        else:
            measured = _fill_shard(path, plan, found, todo)
        found = look(description, plan, path, store.parts_of(path))
    if not found.todo(first) and store.parts_of(path):
        with ExitStack() as stack:
            try:
                target = stack.enter_context(store.locked(path))
            except InputError:
                pass  # another run has the lock, and it or the next will merge
            else:
                _merge(target, look(description, plan, path, target.parts))
    return ShardOutcome(path, len(share), measured, len(found.todo(first)))


def _checked_output(description: Description, plan: Plan, out: Path | None) -> Path:
    path = Path(os.path.realpath(out or output_path(description)))
    if any(path == it.resolve() for it in {p for job in plan.jobs for p in job.paths.values()}):
        raise InputError(f"{path}: this is one of the inputs; name another output")
    return path


def _check_jobs(
    description: Description, path: Path, todo: Sequence[Job], elsewhere: bool = False
) -> list[str]:
    """Refuse bad files, or work that would not fit in memory. Returns notes."""
    in_doubt = not elsewhere and footprint.margin_decides(description)
    pion = pion_guess.known(description, path) if in_doubt else None
    footprint.check_configuration(description, elsewhere, pion)
    notes = kind_of(description).check_jobs(description, todo)
    # A pilot run takes a while, and a checkpoint shows that an earlier run was let through.
    if in_doubt and not pion and not store.checkpoint_file(path, todo[0].label).exists():
        footprint.check_configuration(description, pion=pion_guess.from_pilot(description, todo[0]))
    return notes


def _merge(target: store.Store, found: Survey) -> None:
    """Bring the file up to date with all that was surveyed."""
    if target.parts or found.outdated:
        found.record(target.merge(found.header, found.entries()))
        found.outdated = False
    target.tidy([*(it.label for it in found.entries()), *found.description.input.exclude])


def _copies(
    description: Description, todo: Sequence[Job]
) -> tuple[list[layout.Entry], Callable[[layout.Entry], layout.Values]]:
    """Entries to write straight from the inputs, and what reads each. Nothing is slow to redo."""
    left = {job.key: job for job in todo}
    paths = {name: path for job in todo for name, path in job.paths.items()}
    inputs = {name: provenance.identify(name, path) for name, path in paths.items()}

    def read(entry: layout.Entry) -> layout.Values:
        values, _ = work.measured(description, left.pop(entry.key))
        for name, path in () if left else paths.items():
            inputs[name].verified(name, path, "during the run")
        return values

    def entry(job: Job) -> layout.Entry:
        own = tuple(inputs[name] for name in job.paths)
        return layout.Entry(job.label, own, job.index, place=job.place)

    return list(map(entry, todo)), read


def _fill(
    target: store.Store, plan: Plan, found: Survey, todo: Sequence[Job], client: Any
) -> tuple[Survey, int]:
    """Measure the jobs, and put each result on the disk as it comes. Also says how many it did."""
    description, header, count = found.description, found.header, 0
    checksums = {it.name: it.sha256 for entry in found.entries() for it in entry.inputs}
    chain, kind = None, kind_of(description)
    if isinstance(kind, Chain):
        chain = SavedChain(description, kind, store.partial_folder(target.path))

    def merge() -> None:
        nonlocal found
        if set(parts := store.parts_of(target.path)) - set(target.parts):  # shards have added some
            found, target.parts = look(description, plan, target.path, parts), parts
        _merge(target, found)

    try:
        with Bar(description.name, len(todo)) as bar:
            jobs = bar.skipping(todo, lambda job: found.holds(job))  # as `found` is by then
            for entry, values in _results(description, target.path, jobs, bar, chain, client):
                for it in entry.inputs:
                    if checksums.setdefault(it.name, it.sha256) != it.sha256:
                        raise InputError(f"{it.name}: this file has changed during the run")
                found.record([target.add(header, entry, values)])
                count += 1
                bar.finished()
                if chain:
                    chain.keep_for(found.todo)
                if target.merge_is_due():
                    merge()
    except (ManyPionsError, KeyboardInterrupt):
        with suppress(ManyPionsError):  # the parts are safe either way
            merge()
        raise
    merge()
    return found, count


def _fill_shard(path: Path, plan: Plan, found: Survey, todo: Sequence[Job]) -> int:
    """Measure the jobs that no other run finishes first, and say how many those were."""
    description, count, next_look = found.description, 0, 0.0

    def is_done(job: Job) -> bool:
        nonlocal found, next_look
        if count and (start := time.monotonic()) >= next_look:
            found = look(description, plan, path, store.parts_of(path))
            next_look = start + (time.monotonic() - start) / store.MERGE_SHARE
        return found.holds(job)

    with Bar(description.name, len(todo)) as bar:
        for entry, values in _results(description, path, bar.skipping(todo, is_done), bar):
            store.add_part(path, found.header, [entry], [values])
            count += 1
            bar.finished()
    return count


def _results(
    description: Description,
    path: Path,
    todo: Iterable[Job],
    bar: Bar,
    chain: SavedChain | None = None,
    client: Any = None,
) -> Iterator[work.Result]:
    made = (chain.made(job, bar.status) if chain else job for job in todo)
    jobs = bar.timed(made, come_measured=description.medium is not None)
    if client:
        yield from cluster.results(client, description, jobs, bar.status, path)
        return
    for job in jobs:
        bar.status(job.label)
        with Checkpoint(path, job.label, bar.tell) as checkpoint:  # kept until the result is stored
            yield work.run(description, job, partial(_show, bar, checkpoint), checkpoint)


def _show(bar: Bar, checkpoint: Checkpoint, fraction: float) -> None:
    bar.within(fraction, checkpoint.earlier_seconds)
