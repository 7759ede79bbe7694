"""The time, memory and disk that measuring an ensemble will take, without measuring it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil, log2, prod
from typing import NamedTuple

import numpy as np
import psutil

from manypions import threads
from manypions.contraction.eigenvalues import log_eigenvalues
from manypions.description.model import Description
from manypions.errors import InputError
from manypions.inputs.arrays import MATRIX_SHAPE
from manypions.inputs.chain import Chain
from manypions.inputs.files import find_inputs
from manypions.inputs.gauge import Gauge
from manypions.inputs.kind import Job, Plan, kind_of, not_excluded
from manypions.inputs.quenched import Quenched
from manypions.lattice import decay_rates, effort, open_ends, propagator, trial
from manypions.lattice.bulk import Bulk
from manypions.lattice.burn_in import BurnIn
from manypions.lattice.flow import flow_times
from manypions.lattice.kernels.codegen import LANES
from manypions.lattice.slab_memory import slab_bytes
from manypions.lattice.slab_rules import expected_rates, precision
from manypions.measurement import footprint, pion_guess, work
from manypions.measurement.pion_guess import Guess
from manypions.measurement.runner import output_path

_SMALL_FIELD = 12**3 * 32  # sites; a file that a pilot run may read
_USUAL_SPACING_FM = 0.1
_LARGEST_MATRIX = 512  # rows or columns in the trial of a decomposition
_FILE_BYTES, _ROW_BYTES = 25_000, 500  # of a measurement, beside its numbers


class Step(NamedTuple):
    """One part of the work on a configuration."""

    name: str
    detail: str
    seconds: float  # on the cores of this machine, if it is idle
    core_seconds: float
    memory: int = 0  # bytes, at its peak
    stored: float = 0  # bytes
    checkpoint: int = 0  # bytes
    reserve: int = 0  # bytes of `memory` that are used only on a field where the sweeps stall


@dataclass(frozen=True)
class Forecast:
    """What an ensemble of so many `configurations` will take. Its `steps` are those of one."""

    description: Description
    configurations: int
    pion: Guess | None  # None if nothing depends on it
    steps: tuple[Step, ...]
    program: int  # bytes that Python and its libraries hold
    notes: tuple[str, ...]

    @property
    def memory(self) -> int:
        """Bytes, at the peak."""
        return self.program + max((step.memory for step in self.steps), default=0)

    @property
    def usual_memory(self) -> int:
        """The same without any `reserve`."""
        return self.program + max((step.memory - step.reserve for step in self.steps), default=0)

    @property
    def disk(self) -> float:
        """The bytes of the finished measurement."""
        row = _ROW_BYTES + sum(step.stored for step in self.steps)
        return _FILE_BYTES + self.configurations * row


def forecast(description: Description, pion_mass: float | None = None) -> Forecast:
    """Scale a trial of a few seconds up to the whole ensemble, for this a m_pi or a guess at it."""
    kind, notes = kind_of(description), []
    pion = None if pion_mass is None else pion_guess.given(description, pion_mass)
    if kind.copied or description.closed_form:
        why = "only copies its files" if kind.copied else "has a formula for it"
        return Forecast(description, 0, None, (), 0, (f"It needs no solver: `measure` {why}.",))
    plan, bulk = Plan([]), None
    if isinstance(kind, Gauge) and not _has_files(description):
        notes.append("No input file is here, so this is for one periodic configuration.")
    else:
        plan = kind.plan(description)
        bulk = kind.bulk(description) if isinstance(kind, Gauge) else None
    jobs = not_excluded(description, plan.jobs)
    if description.uses_solver or description.ground_states:
        pion = pion or _guessed(description, jobs)
    else:
        pion = None
    steps = list(_making(description, len(jobs)))
    if description.flow:
        steps.append(_flow(description))
    if pion and description.uses_solver:
        steps.append(_window(description, pion.mass, bulk))
    if pion and description.ground_states:
        steps.append(_ground_states(description, pion.mass, bulk))
    if MATRIX_SHAPE in plan.physics:
        steps.append(_given_propagators(description, *plan.physics[MATRIX_SHAPE]))
    program = psutil.Process().memory_info().rss
    notes += _caveats(description, pion)
    return Forecast(description, len(jobs) or 1, pion, tuple(steps), program, tuple(notes))


def _has_files(description: Description) -> bool:
    try:
        return bool(find_inputs(description))
    except InputError:
        return False


def _guessed(description: Description, jobs: list[Job]) -> Guess:
    job = jobs[0] if jobs and prod(description.shape) <= _SMALL_FIELD else None
    found = pion_guess.known(description, output_path(description))
    found = found or pion_guess.from_pilot(description, job) or pion_guess.assumed(description)
    lightest = pion_guess.LIGHTEST / max(description.anisotropy, 1)
    return found._replace(mass=max(found.mass, lightest))


def _caveats(description: Description, pion: Guess | None) -> Iterator[str]:
    if pion and pion.rough:
        yield "That pion mass may be far off, and the cost is steep in it: give --pion-mass."
    if pion and pion.mass * description.anisotropy < effort.LIGHTEST_FITTED:
        yield (
            f"Below a m_pi = {effort.LIGHTEST_FITTED} the solvers' effort is extrapolated, so the "
            "time may be off by a factor of a few."
        )
    if description.medium:
        yield "The time of a chain with [medium] is not estimated: its pion is not the vacuum's."
    elif isinstance(description.input, Chain) and not isinstance(description.input, Quenched):
        yield "Making the gauge fields is not included."
    if description.channels:
        yield "The contractions of [channels], and their results, are not included."
    if description.matter.free and description.ground_states:
        yield "On unit links the burn-in lasts until the rates stand still, which may be longer."


def _quark_mass(description: Description, pion_mass: float) -> float:
    assert description.quarks is not None
    spacing_fm = description.spacing_fm or _USUAL_SPACING_FM
    if not description.spacing_fm and isinstance(description.input, Quenched):
        beta = (description.input.beta or 0) if description.colours == 3 else 5.7
        spacing_fm = 0.17 * np.exp(-2 * (np.clip(beta, 5.6, 6.5) - 5.7))  # roughly, from r0
    in_time = 0 if description.matter.free else spacing_fm / description.anisotropy
    return effort.quark_mass(pion_mass, in_time, description.quarks)


def _making(description: Description, count: int) -> Iterator[Step]:
    """The heat bath, with each configuration's share of the thermalisation."""
    kind, shape = description.input, description.shape
    if isinstance(kind, Quenched) and not description.medium:
        first, between = kind.steps
        sweeps = (first + (count - 1) * between) / count
        core = (
            sweeps * prod(shape) * trial.heat_bath_time(shape, kind.beta or 0, description.colours)
        )
        workers = min(threads.count(), ceil(shape[3] / 8))  # each takes four of the even timeslices
        held = 2 * footprint.links_bytes(description)
        yield Step("Heat bath", f"{sweeps:.0f} sweeps on average", core / workers, core, held)


def _flow(description: Description) -> Step:
    assert description.flow is not None
    shape, count = description.shape, len(flow_times(description.flow.time))
    core = count * prod(shape) * trial.flow_time(shape, description.colours)
    held = sum(term.size for term in footprint.flow_terms(description))
    return Step("Flow", f"{count} steps", core / threads.count(), core, held, 24 * count)


def _ground_states(description: Description, pion_mass: float, bulk: Bulk | None) -> Step:
    shape, colours = description.shape, description.colours
    quarks, asked, exact = description.quarks, description.ground_states, description.matter.free
    assert quarks is not None
    assert asked is not None
    extent, sites, cores = len(bulk) if bulk else shape[3], prod(shape[:3]), threads.count()
    if bulk:
        asked = replace(asked, burn_in=open_ends.burn_in(bulk, quarks, asked))
    tolerance = decay_rates.tolerance_of(asked, exact)
    rates = expected_rates(shape, colours, quarks, asked.pions, footprint.CAUTION * pion_mass)
    mass, burn_in = _quark_mass(description, pion_mass), BurnIn(quarks, asked, tolerance, exact)
    needed = effort.slab_work(burn_in, rates, mass, extent, quarks.diagonal)
    real = precision(tolerance)
    times = trial.slab_times(shape, colours, quarks, real, len(needed.sweeps), cores)
    tasks = sites * np.append(needed.sweeps * times.sweep, needed.timeslices * times.operator)
    products = sites * needed.products * times.product
    held = slab_bytes(shape, colours, burn_in.rules, real)
    return Step(
        "Ground states",
        f"{asked.pions} modes, margin {burn_in.rules.margins[0]}, burn-in {burn_in.length}",
        seconds=max(tasks.max(), tasks.sum() / cores) + products / cores,  # a slab takes one thread
        core_seconds=tasks.sum() + products,
        memory=sum(term.size for term in footprint.slab_terms(description, pion_mass)),
        stored=extent * asked.pions * _bytes_of_a_number(description),
        checkpoint=held.slabs,
        reserve=held.reserve,
    )


def _window(description: Description, pion_mass: float, bulk: Bulk | None) -> Step:
    shape, colours, cores = description.shape, description.colours, threads.count()
    quarks, sources, channels = description.quarks, description.sources, description.channels
    assert quarks is not None
    assert sources is not None
    (rows, columns), sites = sources.matrix_shape(shape, colours), prod(shape)
    batches, mass = ceil(columns / LANES), _quark_mass(description, pion_mass)
    with_multigrid, workers, extra = propagator.resources(shape, sources, colours)
    times = trial.propagator_times(shape, colours, with_multigrid, workers)
    smearing = sources.smearing
    steps = (smearing.steps if smearing else 0) / (1 if sources.smear_sink else shape[3])
    stouts = sum(it.stout.steps for it in (quarks, smearing) if it and it.stout)

    def solve(tolerance: float) -> float:
        solving = effort.iterations(mass, tolerance, with_multigrid) * times.iteration
        return sites * (solving + steps * times.smearing_step)

    alone = sites * (times.setup + stouts * times.stout_step) + solve(propagator.PROBE_TOLERANCE)
    batch = solve(description.tolerance)
    masses = 2 if channels and channels.strange_mass is not None else 1
    slices = len(bulk.sinks(bulk.source_time(sources.time))) if bulk else shape[3]
    decompositions = slices * _decomposition(rows, columns)
    return Step(
        "Window",
        f"{columns} sources by {'multigrid' if with_multigrid else 'BiCGStab'}",
        seconds=masses * (alone + ceil(batches / workers) * batch) + decompositions / cores,
        core_seconds=masses * (alone + batches * batch) + decompositions,
        memory=sum(term.size for term in footprint.propagator_terms(description)) + extra,
        stored=slices * min(rows, columns) * _bytes_of_a_number(description),
        checkpoint=masses * (16 * shape[3] * rows * columns + 16 * colours * LANES * sites),
    )


def _given_propagators(description: Description, rows: int, columns: int) -> Step:
    extent = description.shape[3]
    core = extent * _decomposition(rows, columns)
    stored = extent * min(rows, columns) * _bytes_of_a_number(description)
    detail = f"S of {rows} x {columns}, without reading it"
    return Step("Window", detail, core / threads.count(), core, 64 * rows * columns, stored)


def _decomposition(rows: int, columns: int) -> float:
    """The core-seconds for the eigenvalues of one S(t)."""
    short, long = sorted((rows, columns))
    small = min(short, _LARGEST_MATRIX)
    size = min(round(long * small / short), 8 * _LARGEST_MATRIX), small
    matrix = np.random.default_rng(0).normal(size=(*size, 2)) @ [1, 1j]
    return trial.seconds(lambda: log_eigenvalues(matrix)) * long / size[0] * (short / small) ** 2


def _bytes_of_a_number(description: Description) -> float:
    """Rounded numbers compress to about their bits after the point, and two more."""
    step = work.rounding_step(description)
    return min(max(2 - log2(step), 4) / 8, 8) if step else 8
