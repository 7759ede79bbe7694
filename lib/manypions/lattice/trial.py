"""How fast this machine is, from running each kernel briefly on a small lattice.

Every time is in seconds of one core, for each site. It is CPU time, so other work on the machine
hardly changes it. The solvers are timed on several threads at once, since those share the memory.
"""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from math import prod
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from manypions import memory
from manypions.lattice import multigrid
from manypions.lattice.evenodd import Operator
from manypions.lattice.flow import wilson_flow
from manypions.lattice.gauge import stout, unit_links
from manypions.lattice.heatbath import HeatBath
from manypions.lattice.kernels.codegen import LANES
from manypions.lattice.modes import Modes
from manypions.lattice.parameters import Quarks, Smearing, Stout
from manypions.lattice.slab import Slab
from manypions.lattice.smearing import Smearer
from manypions.lattice.solver import Solver
from manypions.lattice.splitting import timeslices
from manypions.shapes import Shape

SECONDS = 0.4  # for each kernel

_SITES, _DEPTH = 16384, 12  # of a trial's slab, at most; so large a timeslice is out of the cache
_OUT_OF_CACHE = 16, 16, 8, 8  # a lattice on which BiCGStab waits for memory, as on a large one
_THREAD_BYTES = 2**30  # more than a thread of a trial holds, even in double precision
_QUARKS = Quarks(-0.05, csw=1.0, stout=Stout(0.125, 3))  # safe on the fields of `_BETA`
_BETA = {2: 2.4, 3: 5.7}


class SlabTimes(NamedTuple):
    """For each site of a timeslice, in the units of `effort.SlabWork`."""

    sweep: float
    product: float
    operator: float  # smearing a timeslice, and inverting its clover term


class PropagatorTimes(NamedTuple):
    """For each site of the lattice."""

    iteration: float  # for sixteen sources
    smearing_step: float  # the same
    stout_step: float
    setup: float  # the Dirac operator, and any coarse space


def seconds(work: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    """The median CPU time of `work`, once a first call has compiled it."""
    work()
    ticks = [clock()]
    while len(ticks) < 2 or ticks[-1] - ticks[0] < SECONDS:
        work()
        ticks.append(clock())
    return float(np.median(np.diff(ticks)) or np.mean(np.diff(ticks)))  # a coarse clock gives 0


def _on_threads(count: int, prepare: Callable[[], Callable[[], object]]) -> float:
    """The `seconds` of the work that `prepare` returns, while `count` threads each do their own."""
    count = max(min(count, memory.available() // _THREAD_BYTES), 1)
    with ThreadPoolExecutor(count) as pool:
        times = pool.map(lambda _: seconds(prepare(), time.thread_time), range(count))
        return float(np.mean(list(times)))


def slab_times(
    shape: Shape, colours: int, quarks: Quarks, real: type, slabs: int, threads: int
) -> SlabTimes:
    """On the lattice's own timeslice or a part of it: its size decides what stays in the cache."""
    x, y = (min(extent, 64) for extent in shape[:2])
    small = x, y, min(shape[2], max(_SITES // (x * y), 3)), 2
    sites, any_residual = prod(small[:3]), np.full(LANES, np.inf)
    # The time of a sweep depends on neither the links nor the mass.
    heavy = Quarks(0.5, quarks.csw, quarks.stout)
    stream = timeslices(unit_links(small, colours), heavy, real)
    operator = list(islice(stream, 4)) * (_DEPTH // 4)

    def sweeping() -> Callable[[], None]:
        slab = Slab(sites, colours, real)
        slab.resize(_DEPTH, _DEPTH // 2)  # about half is packed

        def sweep() -> None:
            slab.window[0][:] = 1  # or else it would decay into subnormal numbers
            slab.advance(operator, np.ones(LANES), any_residual)

        return sweep

    few = min(slabs, 4, max(2 * colours * sites // LANES, 1))
    with ThreadPoolExecutor(1) as pool, threadpool_limits(1):
        modes = Modes(stream, small, colours, few * LANES, real, pool)
        product = seconds(modes.orthonormalise) / (few * (few + 1) / 2)
        sweep = _on_threads(min(threads, slabs), sweeping) / _DEPTH
        return SlabTimes(sweep / sites, product / sites, seconds(lambda: next(stream)) / sites)


def propagator_times(
    shape: Shape, colours: int, with_multigrid: bool, threads: int
) -> PropagatorTimes:
    """On a quenched field, since multigrid's coarse solves depend on the links."""
    small = (8, 8, 8, 8) if with_multigrid else _small(shape, _OUT_OF_CACHE)
    bath = HeatBath(small, _BETA[colours], 0, colours)
    bath.sweep(6)
    links = stout(bath.links, _QUARKS.stout)
    quarks = _QUARKS if with_multigrid else Quarks(0.5, csw=1.0)
    operator, coarse, steps = Operator.on(links, quarks), None, []

    def set_up() -> None:
        nonlocal coarse
        Operator.on(links, quarks)
        if with_multigrid:
            with ThreadPoolExecutor(1) as pool:
                coarse = multigrid.find_coarse_space(operator, (4, 4, 4, 4), pool)

    def solving() -> Callable[[], None]:
        solver = Solver(operator, coarse)
        solver.source[:] = np.random.default_rng(0).normal(size=solver.source.shape[1:])
        return lambda: steps.append(solver.solve(1e-5 if with_multigrid else 1e-10)[1])

    with threadpool_limits(1):
        setup = seconds(set_up)
        iteration = _on_threads(threads, solving) / steps[-1]
    smearer = Smearer(links, Smearing(1.0, 8))
    pair, everywhere = smearer.zeros(), [np.arange(prod(small[:3]), dtype=np.int32)] * 8
    smearing = seconds(lambda: smearer.smear(0, pair, everywhere)) / 8 * small[3]
    stout_step = seconds(lambda: stout(links, Stout(0.1, 1)))
    return PropagatorTimes(*(it / prod(small) for it in (iteration, smearing, stout_step, setup)))


def heat_bath_time(shape: Shape, beta: float, colours: int) -> float:
    """Of one sweep."""
    return seconds(HeatBath(_small(shape), beta, 0, colours).sweep) / prod(_small(shape))


def flow_time(shape: Shape, colours: int) -> float:
    """Of one step."""
    links, times = unit_links(_small(shape), colours), np.linspace(0, 0.1, 5)
    return seconds(lambda: wilson_flow(links, times)) / (4 * prod(_small(shape)))


def _small(shape: Shape, most: Shape = (8, 8, 8, 8)) -> Shape:
    """No larger than `most`. An odd extent stays odd, since the kernels treat those differently."""
    x, y, z, t = (max(min(n, limit - n % 2), 2) for n, limit in zip(shape, most, strict=True))
    return x, y, z, t
