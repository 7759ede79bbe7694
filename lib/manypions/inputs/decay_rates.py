"""`kind = "decay_rates"`: the rates of the ground-state method, from another solver."""

import re
from collections.abc import Iterable, Sequence
from math import prod

import numpy as np

from manypions.arrays import Array, Floats
from manypions.description.model import Description
from manypions.errors import InputError
from manypions.formats.axes import Group
from manypions.formats.binary import require_memory
from manypions.formats.outputs import is_measurement, stored_tables
from manypions.formats.timing import Timing
from manypions.inputs import checks
from manypions.inputs.arrays import FILE_KEYS, ArrayKind, Readers, require_alike
from manypions.inputs.kind import Configuration, Job, Physics, Plan, Progress, Stored

FASTEST = 20.0  # a timeslice; the rates of Wilson quarks end near 4, and any in MeV are far above


class DecayRates(ArrayKind):
    """Stored as they are, [t, k], with the slowest mode first; if periodic, for all T."""

    takes = (*FILE_KEYS, "columns", "where", "periodic", "times")

    def plan(self, description: Description) -> Plan:
        """As for any arrays, but no refusal suggests a key that only correlators have."""
        try:
            return super().plan(description)
        except InputError as error:
            raise InputError(re.sub(r"; if [^;]*(folded = true|`times`)", "", str(error))) from None

    def readers(self, description: Description, groups: list[Group], timing: Timing) -> Readers:
        """Each configuration's array, if it has every timeslice and comes from the vacuum."""
        if timing.times and timing.periodic:
            raise InputError(
                f"{groups[0].views[0].array}: holds only t = {timing.times[0]}..{timing.times[1]}, "
                f"but decay rates are summed over all {timing.extent} timeslices, unless "
                "periodic = false"
            )
        for path in {group.views[0].array.path for group in groups}:
            if is_measurement(path) and "medium" in stored_tables(path):
                raise InputError(
                    f"{path}: its fields were sampled with pions in the weight, so they are not a "
                    "vacuum ensemble; use the description with [medium] that made it"
                )
        require_alike(description, groups, "k")
        return [group.views[0] for group in groups], {}

    def examine(self, description: Description, jobs: Sequence[Job]) -> list[str]:
        """Read every value now, so that a bad file leaves nothing behind."""
        each = (_read(description, job) for job in jobs)
        return examine_rates(jobs[0].file, each, [job.label for job in jobs], self.check_laws)

    def load(self, description: Description, job: Job, progress: Progress) -> Configuration:
        """`decay_rates` [t, k]."""
        return Configuration(values={"decay_rates": _read(description, job)})

    def review(
        self, description: Description, values: Stored, labels: Sequence[str], physics: Physics
    ) -> list[str]:
        """Nothing: the rates were examined before they were stored."""
        return []


def _read(description: Description, job: Job) -> Floats:
    view = job.reader
    size = view.length("t") * view.length("k")
    require_memory(view.array, f"a configuration of {size} values", 32 * size)
    return as_rates(f"{view.array} ({job.label})", view.read(("t", "k")), description)


def as_rates(where: object, values: Array, description: Description) -> Floats:
    """A copy in double precision of `values` [..., t, k], if they can be decay rates at all."""
    if np.iscomplexobj(values):
        raise InputError(f"{where}: decay rates are real, and these are complex")
    modes = 2 * description.colours * prod(description.shape[:3])
    if values.shape[-1] > modes:
        raise InputError(
            f"{where}: there are {values.shape[-1]} rates a timeslice, but a timeslice of this "
            f"lattice has only {modes} quark modes; check the shape and the order of the axes"
        )
    if not np.isfinite(values).all():
        place = np.argwhere(~np.isfinite(values))[0].tolist()
        named = zip(("conf", "t", "k")[-values.ndim :], place, strict=True)
        at = ", ".join(f"{axis} = {index}" for axis, index in named)
        raise InputError(f"{where}: the rate at {at} is {values[tuple(place)]}")
    return np.array(values, dtype=np.float64)


def examine_rates(
    where: object, rates: Iterable[Floats], labels: Sequence[str], check_laws: bool
) -> list[str]:
    """Refuse the rates [t, k] of an ensemble if they are plainly something else. Returns notes."""
    means = np.array([each.mean(axis=0) for each in rates])
    if check_laws and (reason := _why_not_rates(means.mean(axis=0))):
        raise InputError(f"{where}: {reason}. If nothing is amiss, turn check_laws off")
    return checks.duplicates(labels, means) + ([] if check_laws else [checks.UNCHECKED])


def _why_not_rates(means: Floats) -> str | None:
    """What is wrong with rates whose means over the ensemble and t are `means` [k], or None.

    The means must be positive and, but for noise, ascend in k. Single timeslices need do neither.
    """
    first, last = means[0], means[-1]
    if means.min() <= 0:
        return (
            f"mode {means.argmin()} has a mean rate of {means.min():.3g}, which is not positive. A "
            "rate is ln of a mode's squared norm at t - 1, less that at t"
        )
    if last < 0.9 * first:
        return f"the mean rates fall from {first:.3g} to {last:.3g}; put the slowest mode first"
    if len(means) >= 4 and np.all(np.diff(means) > 0.9 * first):
        return (
            "each mean rate exceeds the one before by a pion's mass, as the energies E_n do; give "
            "the rates, which are their differences in n"
        )
    if means.max() > FASTEST:
        return f"a mean rate is {means.max():.3g}; give the rates in lattice units"
    return None
