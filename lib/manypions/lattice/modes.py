"""Quark modes that decay forward in time, followed one timeslice after another.

Orthonormalising them as they go is the QR method for Lyapunov exponents. Here R comes from the
Cholesky factor of their overlaps.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from math import prod

import numpy as np
from scipy.linalg import solve_triangular
from threadpoolctl import threadpool_limits

from manypions import threads
from manypions.arrays import Array, Complexes, Floats
from manypions.errors import SolverError
from manypions.lattice.kernels import fields
from manypions.lattice.kernels.codegen import LANES
from manypions.lattice.slab import Slab
from manypions.lattice.slab_rules import Rules
from manypions.lattice.splitting import Timeslice
from manypions.shapes import Shape

SHARES = 4  # of the overlaps; fixed, so that the threads do not change the rounding
_SITES = 80  # of one matrix product, so that it stays in the cache


@contextmanager
def workers() -> Iterator[Executor]:
    """The threads that `Modes` needs. BLAS is held to one in each."""
    with ThreadPoolExecutor(threads.count()) as pool, threadpool_limits(1):
        yield pool


class Modes:
    """`count` solutions of the Dirac equation, the columns of Psi(t), with sixteen to a slab.

    On the timeslice that was solved last, P+ Psi = Q R, and `upper` is R. `operator` must give
    the timeslices from t = 0 on or, after `restore`, from the t of that state.
    """

    def __init__(
        self,
        operator: Iterator[Timeslice],
        shape: Shape,
        colours: int,
        count: int,
        real: type,
        pool: Executor,
    ) -> None:
        self.t, self._count, self._pool, self._extent = 0, count, pool, shape[3]
        self._stream = operator
        self._operator: deque[Timeslice] = deque()
        self.slabs = [Slab(prod(shape[:3]), colours, real) for _ in range(0, count, LANES)]
        self.upper = np.eye(count, dtype=complex)
        self.residual = 0.0  # the largest so far, over its mode's size

    def randomise(self, seed: int) -> None:
        """Start from Gaussian noise on the timeslice before t = 0."""
        # A stream for each mode, so that the first modes do not depend on how many follow.
        for mode in range(self._count):
            column = self.slabs[mode // LANES].window[0][..., mode % LANES]
            column[:] = np.random.default_rng([seed, mode]).normal(size=column.shape)
        self.upper = self._factor()
        self.orthonormalise()

    def state(self) -> dict[str, Array]:
        """All that `restore` needs to go on from here, as views that the next `advance` changes."""
        state = {
            f"slab {index} {t}": timeslice
            for index, slab in enumerate(self.slabs)
            for t, timeslice in enumerate(slab.window)
        }
        sizes = np.array([(slab.depth, slab.work) for slab in self.slabs])
        numbers = {"sizes": sizes, "t": np.array(self.t), "residual": np.array(self.residual)}
        return state | numbers | {"upper": self.upper}

    def restore(self, state: Mapping[str, Array]) -> None:
        """Take up a `state`. If the gauge field has changed since, it is a first guess."""
        self.t, self.upper = int(state["t"]), state["upper"]
        self.residual = float(state["residual"])
        for index, (depth, work) in enumerate(state["sizes"].tolist()):
            self.slabs[index].restore(state[f"slab {index} {t}"] for t in range(1 + depth))
            self.slabs[index].work = work

    def advance(self, rules: Rules) -> Floats:
        """Solve for the next timeslice, and return each mode's decay rate from the one before."""
        rules = rules.adapted(self.slabs[0].depth, self.slabs[0].reach())
        for slab, *lengths in zip(self.slabs, rules.margins + 1, rules.unpacked, strict=True):
            slab.resize(*lengths)
        depth = self.slabs[0].depth
        while len(self._operator) < depth:
            self._operator.append(next(self._stream))
        before = self.upper.diagonal().real
        sizes, allowed = (
            np.pad(values, (0, -self._count % LANES), constant_values=1).reshape(-1, LANES)
            for values in (before, rules.residuals)
        )
        solves = [
            self._pool.submit(slab.advance, list(self._operator), *limits)
            for slab, *limits in zip(self.slabs, sizes, allowed, strict=True)
        ]
        if len(self._operator) == depth:  # work for another core, even with a single slab
            self._operator.append(self._pool.submit(next, self._stream).result())
        try:
            self.residual = max(self.residual, *(solve.result() for solve in solves))
            self.upper = self._factor()
        except SolverError as error:
            where = f"the slab of {depth} timeslices from t = {self.t % self._extent}"
            raise SolverError(f"in {where}, {error}") from None
        self._operator.popleft()
        self.t += 1
        return -2 * np.log(self.upper.diagonal().real / before)

    def orthonormalise(self) -> None:
        """Replace Psi by Psi R^-1 on every timeslice held, which keeps it a solution."""
        inverse = np.zeros((len(self.slabs) * LANES,) * 2, dtype=complex)
        inverse[: self._count, : self._count] = solve_triangular(self.upper, np.eye(self._count))
        blocks = inverse.reshape(len(self.slabs), LANES, len(self.slabs), LANES)
        parts = np.array([[blocks.real, blocks.imag], [-blocks.imag, blocks.real]])
        matrix = parts.transpose(2, 0, 3, 4, 1, 5).reshape(2 * len(inverse), -1)
        transform = partial(self._transform, matrix.astype(self.slabs[0].window[0].dtype))
        list(self._pool.map(transform, range(max(self.slabs[0].depth, 1))))
        self.upper = np.eye(self._count, dtype=complex)

    def forward_part(self) -> Complexes:
        """P+ Psi on the timeslice that was solved last, as [site and component, mode]."""
        columns = [fields.to_complex(slab.window[0]) for slab in self.slabs]
        upper_spins, lower_spins = np.split(np.concatenate(columns, axis=-1), 2, axis=1)
        return (upper_spins + lower_spins)[..., : self._count].reshape(-1, self._count)

    def _transform(self, matrix: Array, t: int) -> None:
        """`matrix` is real, and acts on rows of (slab, real or imaginary part, lane)."""
        held, width = [slab.window[t] for slab in self.slabs if t <= slab.depth], 2 * LANES
        for start in range(0, len(held[0]), _SITES):
            pieces = [timeslice[start : start + _SITES] for timeslice in held]
            old = np.empty((prod(pieces[0].shape[:2]), len(held) * width), matrix.dtype)
            for column, piece in enumerate(pieces):
                fields.copy(old, piece, column, len(held))
            for end, piece in zip(range(width, old.shape[1] + 1, width), pieces, strict=True):
                fields.copy(piece, old[:, :end] @ matrix[:end, end - width : end])

    def _factor(self) -> Complexes:
        """R, from the overlaps of P+ Psi on the timeslice behind the slabs."""
        edges = np.unique(np.linspace(0, len(self.slabs[0].window[0]), SHARES + 1).astype(int))
        gram = np.sum(list(self._pool.map(self._overlaps, map(slice, edges, edges[1:]))), axis=0)
        parts = gram.reshape(2, len(self.slabs) * LANES, 2, -1)[:, : self._count, :, : self._count]
        overlaps = parts[0, :, 0] + parts[1, :, 1] + 1j * (parts[0, :, 1] - parts[1, :, 0])
        try:
            return np.linalg.cholesky(overlaps, upper=True)
        except np.linalg.LinAlgError:
            raise SolverError("the modes became linearly dependent") from None

    def _overlaps(self, sites: slice) -> Floats:
        behind = [slab.window[0][sites] for slab in self.slabs]
        half = behind[0].shape[1] // 2
        forward = np.empty((len(behind[0]), half, 2, len(behind), LANES))
        for batch, field in enumerate(behind):  # gamma_t swaps the upper spins with the lower
            np.add(field[:, :half], field[:, half:], out=forward[..., batch, :])
        rows = forward.reshape(-1, 2 * len(behind) * LANES)
        return rows.T @ rows
