"""The rules by which a measured curve agrees with a claim, differs from it, or cannot say."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from manypions.paper.landmarks import SIGMAS, Landmark, Track

ALLOWANCE = 0.15  # our reading of the paper's "about", as a share of its value
RESOLVED = 0.68  # a feature counts as found if this share of the samples has it
ABSENT = 0.05  # and as absent if no more than this share has
INTERMEDIATE_MU = (2.0, 3.0)  # in pion masses: what a curve must span to deny a sign
MASSES = r" $m_\pi$"


class Verdict(StrEnum):
    """What our data say of a claim."""

    AGREES = "agrees"
    DIFFERS = "differs"
    UNDECIDED = "undecided"
    UNTESTABLE = "not tested"


@dataclass(frozen=True)
class Finding:
    """A verdict, with our value if we have one. `remark` explains it."""

    verdict: Verdict
    remark: str = ""
    ours: Landmark | None = None


def untestable(reason: str, ours: Landmark | None = None) -> Finding:
    """The finding that our data cannot test the claim, for this reason."""
    return Finding(Verdict.UNTESTABLE, reason, ours)


def found(landmark: Landmark) -> bool:
    """Whether the central curve has the feature, and enough of the samples have it too."""
    return bool(np.isfinite(landmark.value) and landmark.share >= RESOLVED)


def compare(ours: Landmark, theirs: float) -> Finding:
    """Judge our value against the paper's, within the ALLOWANCE.

    Agreement needs our whole error bar inside the allowance, so a wide one cannot earn it.
    """
    distance, allowed = abs(ours.value - theirs), ALLOWANCE * theirs
    remark = f"{distance / theirs:.0%} {'higher' if ours.value > theirs else 'lower'}"
    if distance + ours.total <= allowed:
        return Finding(Verdict.AGREES, remark, ours)
    if distance - SIGMAS * ours.total > allowed:
        return Finding(Verdict.DIFFERS, remark, ours)
    return Finding(Verdict.UNDECIDED, f"{remark}, ±{ours.total / theirs:.0%}", ours)


def missing(track: Track, ours: Landmark, place: float, unit: str = MASSES) -> Finding:
    """Judge a curve on which we do not find the feature that the paper sees at `place`."""
    first, last = track.x[0].min(), track.x[0].max()
    if last < (1 + ALLOWANCE) * place:
        return untestable(f"our range ends at {last:.3g}{unit}")
    if first > (1 - ALLOWANCE) * place:
        return untestable(f"our range starts at {first:.3g}{unit}")
    if ours.share <= ABSENT:
        return Finding(Verdict.DIFFERS, f"there is none up to {last:.3g}{unit}")
    return Finding(Verdict.UNDECIDED, "noise hides it")


def goes_beyond(track: Track, level: float, *, above: bool) -> Finding:
    """Judge the claim that the curve is on one side of `level` somewhere."""
    pulls, needed = track.excess(level, above=above), track.significance()
    top, first, last = int(np.argmax(pulls)), track.x[0].min(), track.x[0].max()
    ours, by = track.point(top), f"by {pulls[top]:.1f} errors at {track.x[0, top]:.2f}{MASSES}"
    if pulls[top] > needed:
        return Finding(Verdict.AGREES, by, ours)
    if pulls[top] > 0:
        return Finding(Verdict.UNDECIDED, f"{by}, and it takes {needed:.1f}", ours)
    unseen = f"not seen from {first:.3g} to {last:.3g}{MASSES}"
    if first > INTERMEDIATE_MU[0] or last < INTERMEDIATE_MU[1]:
        return untestable(unseen, ours)
    return Finding(Verdict.DIFFERS if pulls[top] < -SIGMAS else Verdict.UNDECIDED, unseen, ours)
