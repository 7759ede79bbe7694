"""The quark propagator from a sparse grid of sources to a sparse grid of sinks."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from math import ceil, prod
from threading import local

import numpy as np

from manypions import memory, threads
from manypions.arrays import Array, Complexes, Floats
from manypions.errors import InputError
from manypions.lattice import multigrid
from manypions.lattice.evenodd import EVEN, Operator
from manypions.lattice.gauge import shape_of, stout
from manypions.lattice.geometry import sparse_grid
from manypions.lattice.kernels import fields
from manypions.lattice.kernels.codegen import LANES
from manypions.lattice.parameters import DEFAULT_TOLERANCE, Quarks, Sources
from manypions.lattice.saving import Stage
from manypions.lattice.smearing import Smearer
from manypions.lattice.solver import Solver
from manypions.shapes import Shape

MULTIGRID_FROM = 96  # sources; with fewer, finding the coarse space costs more than it saves

# Peak bytes for each site of a three-colour lattice.
_OPERATOR_BYTES = 9_000
_BICGSTAB_THREAD_BYTES = 15_000
_COARSE_SPACE_BYTES = 20_000
_MULTIGRID_THREAD_BYTES = 27_000

PROBE_TOLERANCE = 1e-3
_PROBE_MARGIN = 2  # sixteen random probes can fall short of the norm they estimate


@dataclass(frozen=True)
class Propagator:
    """The propagator S from a grid of sources to a grid of sinks, and how well it is known.

    `matrix` is [t, sink, source], with t counted from the source and each index running over (site,
    spin, colour). `error[t]` is a cautious estimate, not a bound, of the spectral norm of the error
    in S(t). `residual` and `iterations` are those of the worst right-hand side.
    """

    matrix: Complexes
    error: Floats
    residual: float
    iterations: int


def memory_needed(shape: Shape, sources: Sources, colours: int = 3) -> int:
    """The least memory, in bytes, that `sparse_propagator` can work in."""
    sinks, columns = sources.matrix_shape(shape, colours)
    matrix = 16 * shape[3] * sinks * (columns + 2 * LANES)  # with two copies of a batch of columns
    return matrix + prod(shape) * (_OPERATOR_BYTES + _BICGSTAB_THREAD_BYTES)


def resources(shape: Shape, sources: Sources, colours: int) -> tuple[bool, int, int]:
    """Whether multigrid will be used, on how many threads, and the bytes beyond `memory_needed`.

    If the lattice does not fit here at all, they are for a machine with memory to spare.
    """
    available = memory.available()
    fits = available >= memory_needed(shape, sources, colours)
    block, workers = _plan(shape, sources, colours, available if fits else 2**100)
    workers = min(workers, ceil(sources.matrix_shape(shape, colours)[1] / LANES))
    held = workers * _BICGSTAB_THREAD_BYTES
    if block:
        held = _COARSE_SPACE_BYTES + workers * _MULTIGRID_THREAD_BYTES
    return bool(block), workers, prod(shape) * (held - _BICGSTAB_THREAD_BYTES)


def _plan(shape: Shape, sources: Sources, colours: int, available: int) -> tuple[Shape | None, int]:
    """The multigrid block, if multigrid pays and fits, and the threads that memory allows."""
    spare = (available - memory_needed(shape, sources, colours)) // prod(shape)
    spare += _BICGSTAB_THREAD_BYTES  # now all the bytes a site that solvers may take
    many = sources.matrix_shape(shape, colours)[1] >= MULTIGRID_FROM
    fits = spare >= _COARSE_SPACE_BYTES + _MULTIGRID_THREAD_BYTES
    block = multigrid.block_shape(shape) if many and fits else None
    if block:
        return block, min(threads.count(), (spare - _COARSE_SPACE_BYTES) // _MULTIGRID_THREAD_BYTES)
    return None, max(1, min(threads.count(), spare // _BICGSTAB_THREAD_BYTES))


class _Grid:
    """Makes smeared sources on the sparse grid, and reads solutions on the grid of sinks."""

    def __init__(self, links: Complexes, operator: Operator, sources: Sources) -> None:
        shape = operator.shape
        self._smearer = Smearer(links, sources.smearing)
        self._slices = operator.position.reshape(shape[3], -1)
        self._sources = sparse_grid(shape, sources.sparsening)
        self._sinks = sparse_grid(shape, sources.sink_step)
        # Towards the sinks each step needs fewer sites, and the last only the sinks themselves.
        self._inwards = self._smearer.cone(self._sinks)[-2::-1] if sources.smear_sink else []

    def write_sources(self, out: Array, columns: range) -> None:
        """Write the sources of these `columns` of S into timeslice 0 of `out`, one a lane."""
        pair = self._smearer.zeros()
        index, component = np.divmod(columns, pair.shape[2])
        sites = self._sources[index]
        pair[0, sites, component, 0, np.arange(len(columns))] = 1
        smeared = self._smearer.smear(0, pair, self._smearer.cone(np.unique(sites))[1:])
        out.reshape(-1, *smeared.shape[1:])[self._slices[0]] = smeared

    def read_sinks(self, solution: Array) -> Complexes:
        """A full field on the sinks, smeared if they are, as [t, sink, lane]."""
        pair = self._smearer.zeros()
        solution = solution.reshape(-1, *pair.shape[2:])
        slices = []
        for t, sites in enumerate(self._slices):
            np.take(solution, sites, axis=0, out=pair[0], mode="clip")  # "raise" would copy twice
            smeared = self._smearer.smear(t, pair, self._inwards)
            slices.append(fields.to_complex(smeared[self._sinks]).reshape(-1, LANES))
        return np.array(slices)


def sparse_propagator(
    links: Complexes,
    quarks: Quarks,
    sources: Sources,
    tolerance: float = DEFAULT_TOLERANCE,
    progress: Callable[[float], object] | None = None,
    checkpoint: Stage | None = None,
) -> Propagator:
    """The `Propagator` of `quarks` on `links`, between the grids that `sources` describes.

    `links` are not yet smeared. Each source is solved until its true residual is below `tolerance`
    times its norm, or else SolverError is raised. `progress` is called with the fraction that is
    done. The `checkpoint` is offered the columns of S after each sixteen, and may supply some.
    """
    shape, colours = shape_of(links), links.shape[-1]
    sinks, columns = sources.matrix_shape(shape, colours)
    if not np.isfinite(links).all():
        raise InputError("the links hold NaN or infinity")
    block, workers = _plan(shape, sources, colours, memory.available())
    links = np.roll(np.asarray(links, dtype=complex), -sources.time, axis=0)
    operator = Operator.on(stout(links, quarks.stout), quarks)
    grid = _Grid(links, operator, sources)
    matrix = np.empty((shape[3], sinks, columns), dtype=complex)
    per_thread = local()

    def solver() -> Solver:
        if not hasattr(per_thread, "solver"):
            per_thread.solver = Solver(operator, coarse)
        return per_thread.solver

    def solve_batch(start: int) -> tuple[float, int, Array]:
        batch, mine = range(start, min(start + LANES, columns)), solver()
        grid.write_sources(mine.source, batch)
        residual, iterations = mine.solve(tolerance)
        matrix[..., start : batch.stop] = grid.read_sinks(mine.solution)[..., : len(batch)]
        (signed,) = operator.zeros(1)
        signs = np.random.default_rng(start).choice([-1, 1], LANES)
        fields.rescale(signed, mine.residual, signs / tolerance)
        return residual, iterations, signed

    def frobenius_error() -> Floats:
        """The error in S is M^-1 times the residuals; sums with random signs probe its norm."""
        mine = solver()
        mine.source[:] = 0
        mine.source[EVEN] = probes
        mine.solve(PROBE_TOLERANCE)
        return tolerance * np.linalg.norm(grid.read_sinks(mine.solution), axis=(1, 2))

    def state() -> dict[str, Array]:
        solved = {f"S {t}": timeslice[:, :done] for t, timeslice in enumerate(matrix)}
        return solved | {"probes": probes, "numbers": np.array([done, worst, most])}

    (probes,) = operator.zeros(1)
    done, worst, most = 0, 0.0, 0
    if checkpoint and (saved := checkpoint.saved):
        numbers, probes[:] = saved["numbers"], saved["probes"]
        done, worst, most = int(numbers[0]), float(numbers[1]), int(numbers[2])
        for t, timeslice in enumerate(matrix):
            timeslice[:, :done] = saved[f"S {t}"]
        checkpoint.offer(state)
    with ThreadPoolExecutor(workers) as pool:
        coarse = multigrid.find_coarse_space(operator, block, pool) if block else None
        for residual, iterations, signed in pool.map(solve_batch, range(done, columns, LANES)):
            probes += signed
            done, worst = min(done + LANES, columns), max(worst, residual)
            most = max(most, iterations)
            if checkpoint:
                checkpoint.offer(state)
            if progress:
                progress(done / columns)
        error = _PROBE_MARGIN * pool.submit(frobenius_error).result()
    rounding = np.finfo(float).eps * np.array([np.linalg.norm(s) for s in matrix])
    return Propagator(matrix, error + rounding, worst, most)
