"""Which of a set of results make a series in the lattice spacing, and which vary its volume."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from manypions.analysis.cutoff import HEAVIEST
from manypions.analysis.result import Result
from manypions.description.matter import SAME_MASS

SAME_BOX, SAME_SPACING = 0.1, 0.03  # relative differences


@dataclass(frozen=True, eq=False)
class Series:
    """Results for one theory and about one pion mass, and the part that each plays."""

    members: tuple[Result, ...]  # one for each spacing, coarsest first
    volumes: tuple[tuple[Result, Result], ...]  # a member, and its matter in a larger box
    passed_over: dict[Result, str]  # why each of the others has no part

    @property
    def inputs(self) -> list[Result]:
        """The members, and then the larger boxes."""
        return [*self.members, *(larger for _, larger in self.volumes)]

    @property
    def typical_box_fm(self) -> float:
        """The mean side of the members' boxes."""
        return float(np.mean([box_fm(it) for it in self.members]))

    def why_left_out(self, result: Result) -> str:
        """Why a result is not among the `inputs`, as a clause about it."""
        masses = [mass_mev(it) for it in self.members]
        return (
            why_unusable(result)
            or self.members[0].matter.why_other_theory(result.matter)
            or self.passed_over.get(result)
            or f"its pion mass of {mass_mev(result):.0f} MeV is too far from the "
            f"{np.mean(masses):.0f} MeV of the rest"
        )


def spacing_fm(result: Result) -> float:
    """The spatial spacing, which is the coarser one; NaN if there is none."""
    return result.scale.spatial_spacing_fm or np.nan


def box_fm(result: Result) -> float:
    """The side of the box; NaN without a spacing."""
    return result.box_fm or np.nan


def mass_mev(result: Result) -> float:
    """The pion mass; NaN without a spacing."""
    return result.pion_mass_mev or np.nan


def reach(result: Result) -> int:
    """The n up to which every energy is usable."""
    return int(np.logical_and.accumulate(result.usable & np.isfinite(result["cs2"].error)).sum())


def why_unusable(result: Result) -> str | None:
    """Why a result can be in no series, as a clause about it; None if it can."""
    if result.scale.shape is None:
        return "it is a continuum limit already"
    if result.unit_mev is None:
        return "it has no spacing_fm"
    if not 0 < result.pion_mass.value < HEAVIEST:
        return "it has no pion mass in lattice units"
    if not (result.exact or result["energy"].error[0] > 0):
        return "it has no statistical error"
    return "it has fewer than two trusted energies" if reach(result) < 2 else None


def find_series(results: Sequence[Result], pion_mass_mev: float | None = None) -> list[Series]:
    """A series for each pion mass, or for the one that is asked for; the longest first."""
    left, found = [it for it in results if why_unusable(it) is None], []
    while left:
        groups = []
        for one in left:
            alike = [it for it in left if not one.matter.why_other_theory(it.matter)]
            for centre in [pion_mass_mev] if pion_mass_mev else _centres(left, one):
                groups.append([it for it in alike if _near(mass_mev(it), centre, SAME_MASS)])
        group = max(groups, key=lambda it: (len(_by_spacing(it)), len(it)))
        if not group:
            break
        found.append(_series(group))
        left = [it for it in left if it not in group]
    return found


def _centres(results: Sequence[Result], one: Result) -> list[float]:
    """Masses that a series might gather round: this one's, and the middle of those near it."""
    masses = [mass_mev(it) for it in results if _near(mass_mev(it), mass_mev(one), 2 * SAME_MASS)]
    return [mass_mev(one), float(np.sqrt(min(masses) * max(masses)))]


def _series(group: Sequence[Result]) -> Series:
    """One member for each spacing, from the largest of the boxes that most spacings share."""
    spacings = _by_spacing(group)

    def sharing(box: float) -> int:
        return sum(any(_near(box_fm(it), box, SAME_BOX) for it in each) for each in spacings)

    box = max(map(box_fm, group), key=lambda it: (sharing(it), it))
    mass = np.median([mass_mev(it) for it in group])

    def rank(it: Result) -> tuple[float, ...]:
        """Lowest for the nearest box, then the nearest mass, ground states, and the least error."""
        apart = abs(np.log(box_fm(it) / box)) // SAME_BOX, abs(mass_mev(it) / mass - 1) // 0.1
        return *apart, it.method == "window", it.energy.error[1] / it.energy.value[1]

    members, volumes, passed_over = [min(each, key=rank) for each in spacings], [], {}
    for member, each in zip(members, spacings, strict=True):
        for other in sorted(each, key=box_fm):
            if reason := _why_no_larger_box(member, other):
                passed_over[other] = f"{member.name} already stands for its spacing, and {reason}"
            else:
                volumes.append((member, other))
        del passed_over[member]
    return Series(tuple(members), tuple(volumes), passed_over)


def _why_no_larger_box(member: Result, other: Result) -> str | None:
    """Another method or quark mass would pass for an effect of the volume."""
    if box_fm(other) <= (1 + SAME_BOX) * box_fm(member):
        return "its box is no larger"
    if other.method != member.method:
        return "its larger box was analysed by another method"
    return member.matter.why_different(replace(other.matter, spacing_fm=None))


def _by_spacing(results: Sequence[Result]) -> list[list[Result]]:
    groups: list[list[Result]] = []
    for result in sorted(results, key=spacing_fm, reverse=True):
        if not (groups and _near(spacing_fm(result), spacing_fm(groups[-1][0]), SAME_SPACING)):
            groups.append([])
        groups[-1].append(result)
    return groups


def _near(one: float, other: float, within: float) -> bool:
    return bool(abs(np.log(one / other)) <= within)
