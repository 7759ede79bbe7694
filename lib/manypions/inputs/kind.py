"""What every kind of input provides: its keys, its configurations, and their links or numbers."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from manypions.arrays import Array, Complexes
from manypions.description.model import Description
from manypions.description.schema import Input
from manypions.formats.chain import Place
from manypions.inputs import checks
from manypions.lattice.bulk import Bulk

Key = tuple[tuple[str, ...], int]  # the input files' names, and the place in them or in the chain
Physics = dict[str, Any]  # the parameters that stored numbers depend on, by dotted name
Stored = Mapping[str, Array]  # a measurement's datasets by path, each [conf, ...]
Progress = Callable[[float], None]  # takes the fraction done


@dataclass(frozen=True, slots=True)
class Job:
    """One configuration to measure. It may be sent to another machine."""

    label: str
    index: int = 0  # among the configurations of its files, or of the chain
    paths: Mapping[str, Path] = field(default_factory=dict)  # by the names that are stored
    reader: Any = None  # whatever else the kind needs to load it
    place: Place = Place()  # noqa: RUF009 (a tuple)

    @property
    def key(self) -> Key:
        """What finds this configuration among the stored ones."""
        return tuple(self.paths), self.index

    @property
    def file(self) -> Path:
        """Its first input file."""
        return next(iter(self.paths.values()))


@dataclass(frozen=True)
class Plan:
    """All the configurations of an ensemble, with what their files showed."""

    jobs: Sequence[Job]  # in chain order
    notes: tuple[str, ...] = ()  # for the user: gaps, duplicates, assumptions
    physics: Physics = field(default_factory=dict)  # what the files decide, not the description
    weights_sha256: str = ""


@dataclass(frozen=True)
class Configuration:
    """What an input gives for one job: links to measure on, numbers to store, or both."""

    links: Complexes | None = None  # [t, z, y, x, direction, colour, colour]
    values: Mapping[str, Array] = field(default_factory=dict)  # by dataset, without the conf axis
    notes: tuple[str, ...] = ()
    bulk: Bulk | None = None  # what to measure of links whose last time links are zero


class Kind(Input):
    """The base of every kind. An instance is a checked `[input]` table.

    A kind sets `takes` and `needs`, declares any keys of its own as fields, and writes `matter`,
    `plan` and `load`. The other methods are optional.
    """

    copied: ClassVar[bool] = False  # `load` computes nothing, so a crash loses no work

    def plan(self, description: Description) -> Plan:
        """List the configurations, without reading more than is needed to tell them apart."""
        raise NotImplementedError

    def load(self, description: Description, job: Job, progress: Progress) -> Configuration:
        """The links or the numbers of one configuration. This may run on a cluster's worker."""
        raise NotImplementedError

    def check(self, description: Description) -> None:
        """Refuse a description that makes no sense for this kind, without opening any file."""

    def check_jobs(self, description: Description, jobs: Sequence[Job]) -> list[str]:
        """Refuse bad files among those to measure, before hours go into a run. Returns notes."""
        return []

    def physics(self) -> Physics:
        """The keys of `[input]` that the stored numbers depend on, and all of the kind's own."""
        own = type(self).model_fields.keys() - Input.model_fields.keys()
        return self.changed_physics() | self.model_dump(include=own, exclude_defaults=True)

    def review(
        self, description: Description, values: Stored, labels: Sequence[str], physics: Physics
    ) -> list[str]:
        """Check the stored arrays, each [conf, ...], whenever they are loaded. Returns notes."""
        if not {"log_correlators", "log_eigenvalues"} & values.keys():
            return []
        return checks.exceptional_notes(checks.of_stored(values)[..., 0], labels)


def not_excluded(description: Description, labelled: Iterable[Any]) -> list[Any]:
    """Those jobs, or other things with a `label`, that the description does not exclude."""
    excluded = set(description.input.exclude)
    return [it for it in labelled if it.label not in excluded]


def kind_of(description: Description) -> Kind:
    """The description's `[input]` table, with the methods of its kind."""
    assert isinstance(description.input, Kind)
    return description.input
