"""Which of the planned configurations a measurement already holds, and whether it still may."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from manypions.description.model import Description
from manypions.errors import InputError
from manypions.formats.chain import some
from manypions.formats.files import natural_key
from manypions.inputs.kind import Job, Physics, Plan, not_excluded
from manypions.measurement import layout, provenance, store, work
from manypions.measurement.layout import Contents, Entry, Header

COSTLY_CHECKSUMS = 2**28  # bytes; reading more again is worth a rewrite that records new stamps


class Survey:
    """The configurations in some measurement `files`, matched to the jobs of a plan.

    They are matched by their input files' names or, after a move, by their checksums. Raises
    InputError if the parameters or an input have changed since they were measured.
    """

    def __init__(self, description: Description, plan: Plan, files: Sequence[Contents]) -> None:
        self.description, self.jobs = description, plan.jobs
        physics = provenance.physics(description) | plan.physics
        tables, step = provenance.public_tables(description), work.rounding_step(description)
        # What the file's attributes will be, when it is next written.
        self.header = Header(
            physics, tables, step / 2, plan.notes, len(plan.jobs), plan.weights_sha256
        )
        for file in files:
            check_physics(description, physics, file)
        stored = [entry for file in files for entry in file.entries]
        # A run that was killed just after a merge leaves parts that the file already holds.
        self._stored = {entry.key: entry for entry in reversed(stored)}
        reread = self._match()
        unlisted = [entry.label for entry in self._stored.values() if entry.unlisted]
        check_exclusions(description, [job.label for job in plan.jobs] + unlisted)
        # Whether the file's labels, order, weights or stamps deserve a rewrite.
        changed = list(map(_recorded, self.entries())) != list(map(_recorded, stored))
        self.outdated = changed or reread > COSTLY_CHECKSUMS

    def todo(self, first: int | None = None) -> list[Job]:
        """The jobs still to do, of all that are not excluded or of the `first` few of those."""
        wanted = not_excluded(self.description, self.jobs)[:first]
        return [job for job in wanted if not self.holds(job)]

    def holds(self, job: Job) -> bool:
        """Whether this job is done."""
        return job.key in self._stored

    def entries(self) -> list[Entry]:
        """Everything stored, in chain order. What is unlisted comes last, unless it is kept."""
        listed = [self._stored[job.key] for job in self.jobs if self.holds(job)]
        unlisted = [entry for entry in reversed(self._stored.values()) if entry.unlisted]
        if unlisted and self.description.input.keep_deleted:
            return sorted(listed + unlisted, key=_chain_order)
        return listed + unlisted

    def record(self, entries: Iterable[Entry]) -> None:
        """Take note of entries that were added, or have moved to another file."""
        self._stored |= {entry.key: entry for entry in entries}

    def notes(self) -> list[str]:
        """What the plan showed, and how much of it is left to do."""
        missing = len(self.todo())
        left = f"{missing} of {len(self.jobs)} configurations are not measured yet"
        return [*self.header.notes, left] if missing else [*self.header.notes]

    def refuse_mixing(self, output: Path) -> None:
        """Refuse to add configurations to ones whose files have left the ensemble."""
        gone = [entry.label for entry in self.entries() if entry.unlisted and entry.inputs]
        if gone and not self.description.input.keep_deleted:
            raise InputError(
                f"{output}: it holds {some(gone)}, which the input files no longer include. "
                "If they belong to the ensemble, set keep_deleted = true under [input]; if not, "
                "delete the measurement or name another output"
            )

    def _match(self) -> int:
        """Give each entry its job's label, names and place. Returns the bytes of touched inputs."""
        left = self._stored
        pairs = [(job, left.pop(job.key)) for job in self.jobs if job.key in left]
        matched = {job.key for job, _ in pairs}
        for job, entry in _moved(
            [job for job in self.jobs if job.key not in matched], left.values()
        ):
            pairs.append((job, left.pop(entry.key)))
        self._stored = {key: replace(entry, unlisted=True) for key, entry in left.items()}
        now = {}  # each input is looked at once, however many configurations it holds
        for job, entry in pairs:
            for known, (name, path) in zip(entry.inputs, job.paths.items(), strict=True):
                if known not in now:
                    since = f"since it was measured into {entry.file}. Restore it, or delete that "
                    now[known] = known.verified(
                        name, path, since + "measurement or name another output"
                    )
            inputs = tuple(now[known] for known in entry.inputs)
            entry = replace(entry, label=job.label, inputs=inputs, place=job.place, unlisted=False)
            self._stored[job.key] = entry
        return sum(it.size for known, it in now.items() if it != known)


def look(description: Description, plan: Plan, path: Path, parts: Sequence[Path]) -> Survey:
    """The survey of the measurement at `path` and of its `parts`, which needs no lock.

    Another run deletes a part only once the measurement holds it. So the parts are read first.
    """
    files = []
    for part in parts:
        try:
            with layout.opened(part) as contents:
                files.append(contents)
        except (OSError, InputError):  # over NFS, even a file that is open can vanish
            if part.exists():
                raise
    if store.holds_measurement(path):
        with layout.opened(path) as contents:
            files.insert(0, contents)
    return Survey(description, plan, files)


def _moved(jobs: Sequence[Job], entries: Collection[Entry]) -> Iterator[tuple[Job, Entry]]:
    """The jobs whose files have the contents, though not the names, of one of the entries."""
    waiting = defaultdict(list)
    for entry in entries:
        waiting[tuple(it.sha256 for it in entry.inputs), entry.index].append(entry)
    sizes = {it.size for entry in entries for it in entry.inputs}
    for job in jobs if sizes else ():
        if all(it.is_file() and it.stat().st_size in sizes for it in job.paths.values()):
            contents = tuple(provenance.identify(*named).sha256 for named in job.paths.items())
            if same := waiting[contents, job.index]:
                yield job, same.pop()


def _chain_order(entry: Entry) -> tuple[object, ...]:
    stream, number = entry.place.order
    return stream, natural_key(entry.inputs[0].name), number, entry.index


def _recorded(entry: Entry) -> tuple[object, ...]:
    return entry.label, entry.key, entry.place.weight, entry.unlisted and bool(entry.inputs)


def check_physics(description: Description, wanted: Physics, file: Contents) -> None:
    """Refuse a file that was measured with other parameters than those `wanted`, and name them."""
    stored = file.header.physics
    changes = [
        f"{key} was {stored.get(key, 'not set')} and is now {wanted.get(key, 'not set')}"
        for key in sorted(stored.keys() | wanted.keys())
        if stored.get(key) != wanted.get(key)
    ]
    if changes:
        what = store.alike(file.path) if file.path.parent.suffix == ".partial" else "it"
        raise InputError(
            f"{file.path}: measured with other parameters than {description.path.name} gives: "
            f"{'; '.join(changes)}. Delete {what} to start again, or use another name or output"
        )


def check_exclusions(description: Description, present: Sequence[str]) -> None:
    """Refuse an `exclude` that names none of the labels `present`, or all of them."""
    known = set(present)
    for label in description.input.exclude:
        if label not in known:
            nearest = get_close_matches(label, present[:10_000], n=1) or present[:1]
            raise InputError(
                f"{description.path.name}: [input] exclude names {label!r}, which is not one of "
                f"the configurations; the nearest is {nearest[0]!r}"
            )
    if known <= set(description.input.exclude):
        raise InputError(f"{description.path.name}: [input] exclude leaves no configuration")
