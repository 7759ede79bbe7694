"""`kind = "gauge"`: gauge fields from other codes, one to a file."""

from collections.abc import Sequence

from manypions.description.matter import Matter
from manypions.description.model import Description
from manypions.errors import InputError
from manypions.formats.chain import chain_notes, file_duplicate_notes, places
from manypions.formats.files import labels, natural_key
from manypions.formats.gauge import probe_gauge, read_gauge
from manypions.inputs.files import find_inputs, input_names, storable
from manypions.inputs.kind import Configuration, Job, Kind, Plan, Progress, not_excluded
from manypions.lattice.bulk import Bulk, choose_bulk


class Gauge(Kind):
    """Links in any format of `formats.gauge`."""

    needs = ("files",)
    takes = ("boundary_slices", "weights", "exclude", "keep_deleted")

    def matter(self) -> Matter:
        """The files do not show which action or sea made them."""
        return Matter("read from files")

    def plan(self, description: Description) -> Plan:
        """A job for each file, one stream after another."""
        paths = list(find_inputs(description))
        names = input_names(paths, description.folder)
        short = [storable(label) for label in labels(paths)]
        jobs = [
            Job(label, 0, {names[path]: path}, place=place)
            for label, path, place in zip(short, paths, places(short), strict=True)
        ]
        jobs.sort(key=lambda job: natural_key(job.place.stream))
        return Plan(jobs, tuple(chain_notes(short)))

    def load(self, description: Description, job: Job, progress: Progress) -> Configuration:
        """The file's links, checked against its header."""
        field = read_gauge(job.file, description.shape, description.colours, description.path.name)
        if bulk := _bulk(description, job, field.open_boundary):
            field.links[-1, ..., 3, :, :] = 0  # some files say so only in their header
        return Configuration(field.links, notes=tuple(field.notes), bulk=bulk)

    def bulk(self, description: Description) -> Bulk | None:
        """What is measured if the first file's boundaries are open; None if they are periodic."""
        first = not_excluded(description, self.plan(description).jobs)[0]
        return _bulk(description, first, _is_open(description, first))

    def check_jobs(self, description: Description, jobs: Sequence[Job]) -> list[str]:
        """Refuse a file whose header shows another shape, group or boundary, and note copies."""
        every = not_excluded(description, self.plan(description).jobs)
        by_boundary = {_is_open(description, job): job for job in (every[0], *jobs)}
        if len(by_boundary) > 1:
            raise InputError(
                f"{by_boundary[True].file} has open boundaries in time, and "
                f"{by_boundary[False].file} is periodic, so they cannot be one ensemble"
            )
        notes = file_duplicate_notes({job.label: job.file for job in every})
        if bulk := _bulk(description, every[0], True in by_boundary):
            notes.append(f"open boundaries in time leave {bulk}")
        return notes


def _is_open(description: Description, job: Job) -> bool:
    header = probe_gauge(job.file, description.shape, description.colours, description.path.name)
    return header.open_boundary


def _bulk(description: Description, job: Job, is_open: bool) -> Bulk | None:
    """The bulk of an open field, if the description can be measured there."""
    quarks, sources, name = description.quarks, description.sources, description.path.name
    asked = description.input.boundary_slices
    if not is_open:
        if asked:
            raise InputError(
                f"{job.file}: the field is periodic in time, so boundary_slices in {name} has no "
                "meaning"
            )
        return None
    stouts = [it.stout for it in (quarks, sources.smearing if sources else None) if it]
    try:
        bulk = choose_bulk(description.shape[3], asked, *stouts)
        if sources:
            reach = len(bulk.sinks(bulk.source_time(sources.time))) - 1
            if (window := description.analysis.window) and window[1] > reach:
                raise InputError(
                    f"[analysis] window = {list(window)} ends too near an open boundary: only "
                    f"t = 0..{reach} from the source are measured"
                )
    except InputError as error:
        raise InputError(f"{name}, for {job.file}: {error}") from None
    return bulk
