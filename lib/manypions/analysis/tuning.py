"""The bare quark mass that gives a wanted pion mass, from a few gauge fields.

The pion mass is the energy of one pion by the ground-state method, which has no excited states.
Every trial mass sees the same fields, so the noise cancels in the slope.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

import numpy as np

from manypions import memory
from manypions.analysis.ground_states import ground_states
from manypions.description.model import Description
from manypions.errors import InputError, SolverError
from manypions.formatting import in_ascii, measured
from manypions.inputs.chain import Chain
from manypions.inputs.kind import Configuration, Job, kind_of, not_excluded
from manypions.measurement import footprint, loading, pion_guess, work
from manypions.measurement.runner import make_plan

SMALLEST_BOX = 3  # m_pi L

_MOST_TRIALS, _MOST_FAILURES = 20, 2
_LONGEST_STEP = 0.6  # m_pi falls to no less than this share of itself, so as not to pass zero
_STEEPEST = 4  # d m_pi^2 / dm is seldom more than this, or this times m_pi for a heavy pion
_EXACT = 1e-8  # of the pion mass, where it has no statistical error


class Trial(NamedTuple):
    """The pion's mass and its error at one bare mass, in lattice units; NaN if there is none."""

    mass: float
    pion: float
    error: float
    too_short: bool = False  # for that error to be relied on

    def __str__(self) -> str:
        found = f"a m_pi = {measured(self.pion, self.error)}" if self.pion > 0 else "no pion mass"
        return in_ascii(f"mass = {self.mass:.6g}: {found}")


@dataclass(frozen=True)
class Tuned:
    """The bare mass that `tune` found on so many `fields`, with its statistical error."""

    mass: float
    error: float
    fields: int
    warnings: tuple[str, ...]


def report(description: Description, tuned: Tuned) -> str:
    """The result in words, with which quarks it is the mass of."""
    mass, kappa, matter = tuned.mass, 1 / (2 * (tuned.mass + 4)), description.matter
    exact = tuned.error < _EXACT
    fields = f"{tuned.fields} gauge field{'' if tuned.fields == 1 else 's'}"
    lines = [
        f"Tuned on {'the free field' if matter.free else fields}: "
        f"mass = {f'{mass:.7g}' if exact else measured(mass, tuned.error)}, or "
        f"kappa = {f'{kappa:.7g}' if exact else measured(kappa, 2 * kappa**2 * tuned.error)}"
    ]
    if isinstance(description.input, Chain) and description.input.matter().sea:
        assert description.quarks is not None
        lines.append(
            f"That is the valence mass, on a sea of mass {description.quarks.mass:g}. The key mass "
            "sets both, and a lighter sea makes a lighter pion. So go only part of the way, and "
            "tune again until the two agree."
        )
    elif description.input.files:
        lines.append("That is the valence mass. Any sea quarks stay as the files have them.")
    elif description.medium:
        lines.append("That is in the vacuum, without the pions of [medium].")
    return in_ascii("\n".join(lines))


def tune(
    description: Description, pion_mass: float, fields: int, tell: Callable[[Trial], None]
) -> Tuned:
    """The bare mass at which a m_pi is `pion_mass`. The search starts from the description's.

    `tell` hears each trial. Raises InputError if no mass on these fields gives that pion.
    """
    name = description.path.name
    if not (description.input.has_links and description.quarks):
        raise InputError(f"{name}: tuning needs gauge fields, and [quarks] with a first mass")
    wanted, asked = pion_guess.given(description, pion_mass), description.ground_states
    one_mode = pion_guess.with_one_mode(description, asked.tolerance if asked else None)
    if description.matter.free:
        one_mode = replace(one_mode, shape=(2, 2, 2, 4))  # the pion is at rest in any box
    footprint.check_configuration(one_mode, pion=wanted)
    jobs = _jobs(one_mode, fields)

    def attempt(mass: float) -> Trial:
        tell(trial := _trial(one_mode, jobs, mass))
        return trial

    try:
        last, slope = search(attempt, description.quarks.mass, pion_mass)
    except _UnreachableError as error:
        raise InputError(f"{name}: a m_pi = {pion_mass:g} was not reached: {error}") from None
    warnings = []
    if last.too_short:
        warnings.append("these fields have too few timeslices for a reliable error; add --fields")
    box = pion_mass * description.anisotropy * min(description.shape[:3])
    if box < SMALLEST_BOX and not description.matter.free:
        warnings.append(f"m_pi L is only {box:.1f}, so a larger box will have another pion mass")
    mass = last.mass + (pion_mass**2 - last.pion**2) / slope
    return Tuned(mass, 2 * last.pion * last.error / slope, len(jobs), tuple(warnings))


class _UnreachableError(Exception):
    pass


def search(attempt: Callable[[float], Trial], start: float, wanted: float) -> tuple[Trial, float]:
    """A trial within half its error of the `wanted` pion, and d m_pi^2 / dm there.

    It is the secant method on m_pi^2, which is nearly linear in the bare mass. Below the critical
    mass the pion grows heavier again, so the steps down are short.
    """
    good, floor, failures = [attempt(start)], -inf, 0
    too_light = f"mass = {start:g} seems to lie at or below the critical one; start from a heavier"
    if not good[0].pion > 0:
        raise _UnreachableError(too_light)
    for _ in range(_MOST_TRIALS):
        last = min(good, key=lambda it: abs(it.pion - wanted))
        slope, aim = _slope(good, last), max(wanted, _LONGEST_STEP * last.pion)
        if abs(last.pion - wanted) <= max(last.error / 2, _EXACT * wanted):
            if len(good) > 1:
                return last, slope
            aim = 1.2 * wanted  # the error needs a slope
        mass = last.mass + (aim**2 - last.pion**2) / slope
        trial = attempt(mass if mass > floor else (floor + last.mass) / 2)
        if trial.pion > 0 and (trial.pion - last.pion) * (trial.mass - last.mass) > 0:
            good.append(trial)
        elif abs(trial.pion - last.pion) <= last.error and len(good) > 1 and _near(good, wanted):
            return last, slope  # the noise hides any finer step
        elif len(good) == 1 and trial.pion > 0:
            raise _UnreachableError(too_light)
        elif (failures := failures + 1) == _MOST_FAILURES or trial.mass > last.mass:
            break
        else:
            floor = trial.mass
    nearest = min(good, key=lambda it: abs(it.pion - wanted))
    why = "; below it the solver fails or the pion grows no lighter, which a larger box may cure"
    raise _UnreachableError(f"the nearest is at {nearest}{why if nearest.pion > wanted else ''}")


def _near(trials: Sequence[Trial], wanted: float) -> bool:
    return any(abs(it.pion - wanted) <= it.error for it in trials)


def _slope(trials: Sequence[Trial], at: Trial) -> float:
    """d m_pi^2 / dm, to the nearest trial that lies well outside the error."""
    others = [it for it in trials if (it.pion - at.pion) * (it.mass - at.mass) > 0]
    if not others:
        return _STEEPEST * max(at.pion, 1)
    others.sort(key=lambda it: abs(it.mass - at.mass))
    other = next((it for it in others if abs(it.pion - at.pion) > 2 * at.error), others[-1])
    return (other.pion**2 - at.pion**2) / (other.mass - at.mass)


def _jobs(description: Description, count: int) -> list[Job]:
    """Files from all over the ensemble, or a chain's first fields, which are kept in memory."""
    kind, jobs = kind_of(description), not_excluded(description, make_plan(description).jobs)
    if not isinstance(kind, Chain):
        places = np.linspace(0, len(jobs) - 1, min(count, len(jobs))).round().astype(int)
        kind.check_jobs(description, chosen := [jobs[place] for place in places])
        return chosen
    longer = kind.model_copy(update={"configurations": count + len(kind.exclude)})
    needed = (count + 2) * footprint.links_bytes(description)
    memory.require(needed, f"{description.path.name}: holding {count} fields", "lower --fields")
    jobs = not_excluded(description, longer.plan(description).jobs)[:count]
    kind.check_jobs(description, jobs)
    sampler, (first, between), steps, made = kind.sampler(description), kind.steps, 0, []
    for job in jobs:
        sampler.advance((wanted := first + job.index * between) - steps)
        made.append(replace(job, reader=Configuration(np.array(sampler.configuration().links))))
        steps = wanted
    return made


def _trial(description: Description, jobs: Sequence[Job], mass: float) -> Trial:
    assert description.quarks is not None
    description = replace(description, quarks=replace(description.quarks, mass=mass))
    try:
        rows = [work.measured(description, job)[0] for job in jobs]
    except SolverError:
        return Trial(mass, np.nan, np.nan)
    values = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    if jobs[0].place.weight is not None:
        values["weights"] = np.array([job.place.weight for job in jobs])
    found = ground_states(loading.assembled(description, tuple(job.label for job in jobs), values))
    pion, too_short = found.pion_mass, found.too_short and not found.exact
    return Trial(mass, float(pion.value), float(pion.error), too_short)
