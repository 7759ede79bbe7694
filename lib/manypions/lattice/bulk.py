"""The timeslices that are measured on a field with open boundaries in time."""

from dataclasses import dataclass

import numpy as np

from manypions.arrays import Array, Ints
from manypions.errors import InputError
from manypions.lattice.parameters import Stout

FEWEST = 4  # timeslices in the bulk, and by default at each end
FAR_ENOUGH = 3  # from an end to the bulk, in units of 1 / m_pi


@dataclass(frozen=True)
class Bulk:
    """A lattice of `extent` timeslices, without the `first` few and as many at its other end."""

    first: int
    extent: int

    @property
    def last(self) -> int:
        """The last t that is measured."""
        return self.extent - 1 - self.first

    def __len__(self) -> int:
        return self.extent - 2 * self.first

    def __str__(self) -> str:
        return f"{len(self)} of the {self.extent} timeslices, t = {self.first}..{self.last}"

    def source_time(self, asked: int) -> int:
        """The sources' timeslice. Zero, the default and an open end, means the bulk's first."""
        if asked and not self.first <= asked <= self.last:
            raise InputError(
                f"[sources] time = {asked} is too near an open boundary: choose from "
                f"{self.first}..{self.last}, leave it out, or lower boundary_slices under [input]"
            )
        return asked or self.first

    def sinks(self, source_time: int) -> Ints:
        """The steps in time from a source to the farther end of the bulk: 0, 1, .. or 0, -1, .."""
        ahead, behind = self.last - source_time, source_time - self.first
        return np.arange(ahead + 1) if ahead >= behind else -np.arange(behind + 1)

    def padded(self, values: Array) -> Array:
        """Values [t, ...] on the `sinks`, continued with NaN to `extent` times."""
        missing = (self.extent - len(values), *values.shape[1:])
        return np.concatenate([values, np.full(missing, np.nan, values.dtype)])


def choose_bulk(extent: int, boundary_slices: int | None = None, *stouts: Stout | None) -> Bulk:
    """The bulk that leaves out `boundary_slices` at each end, or else a quarter of the lattice.

    The end changes one more timeslice with each step of the `stouts`, and one through the clover
    term. openQCD's action differs from the bulk's on two. None of those may be measured.
    """
    touched = 1 + max([1, *(it.steps for it in stouts if it and not it.spatial)])
    if boundary_slices is not None and boundary_slices < touched:
        raise InputError(
            f"[input] boundary_slices = {boundary_slices} is too few: an open end changes the "
            f"smeared links or the clover term on {touched} timeslices"
        )
    first = boundary_slices or max(extent // 4, FEWEST, touched)
    if extent - 2 * first < FEWEST:
        most = (extent - FEWEST) // 2
        cure = f"It takes T = {2 * touched + FEWEST} at the very least"
        if most >= touched:
            cure = f"boundary_slices = {most} under [input] would do, if that is far enough"
        raise InputError(
            f"T = {extent} is too short for open boundaries: without {first} timeslices at each "
            f"end, {max(extent - 2 * first, 0)} are left, and {FEWEST} are needed. {cure}"
        )
    return Bulk(first, extent)
