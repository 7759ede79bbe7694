"""The Dirac equation on a slab of timeslices that slides forward, for sixteen modes.

The slab keeps its solution as it slides. Only the timeslice that enters at the far end is new, and
by the time it reaches the front it has been swept dozens of times. So a few sweeps a timeslice do
the work of a whole solve. BiCGStab takes over where they stop gaining.
"""

from collections.abc import Callable, Iterable, Sequence
from threading import Semaphore

import numpy as np
from numpy.typing import DTypeLike

from manypions.arrays import Array, Floats
from manypions.errors import SolverError
from manypions.lattice import krylov
from manypions.lattice.kernels import fields
from manypions.lattice.kernels.codegen import LANES
from manypions.lattice.splitting import Timeslice

MOST_STALLED = 2  # slabs that may run BiCGStab at once, since it takes six times their memory

_STALLED = Semaphore(MOST_STALLED)
_SWEEPS = 30  # there and back; BiCGStab takes over once so many fail to halve the residual
_DIVERGING = 100  # or once it is this much above its least
_MOST_GROWTH = 300  # the norm of a sound slab over that of its source
_BICGSTAB_STEPS = 300
_BEST_GAIN = 1e-5  # that one restart is asked for
_OVERSHOOT = 100  # BiCGStab aims so far below what is allowed, as a stall hints at a zero mode
_PATIENCE = 3  # restarts in a row that may fail to halve the residual


class Slab:
    """Sixteen modes on some timeslices, each as [site, component, 2, lane].

    `window[0]` is the timeslice that was solved last, which is the source. The others hold the
    right-hand sides w of `lattice.splitting`, which are linear in the solution and stand for it.
    The wall lies beyond the last. Those far from the front may be packed into half the memory,
    since their rounding dies away before it reaches the front.
    """

    def __init__(self, sites: int, colours: int, real: type) -> None:
        self.window = [fields.zeros(sites, 4 * colours, dtype=real)]
        self.work = 0  # timeslices to which the operator was applied

    @property
    def depth(self) -> int:
        """The number of timeslices between the source and the wall."""
        return len(self.window) - 1

    @property
    def unpacked(self) -> int:
        """How many of those are held in full precision. They are the nearest to the front."""
        return sum(timeslice.dtype != fields.PACKED for timeslice in self.window[1:])

    def resize(self, depth: int, unpacked: int) -> None:
        """Hold `depth` timeslices, and pack all but the first `unpacked`. New ones are zero.

        Nothing is packed in double precision.
        """
        del self.window[1 + depth :]
        real = self.window[0].dtype
        for t in range(1, 1 + depth):
            kind = fields.PACKED if t > unpacked and real == np.float32 else real
            if t > self.depth:
                self.window.append(self._zeros(kind=kind))
            elif self.window[t].dtype != kind:
                self.window[t] = fields.copy(self._zeros(kind=kind), self.window[t])

    def restore(self, window: Iterable[Array]) -> None:
        """Hold a copy of a saved `window`."""
        self.window = []
        for saved in window:
            self.window.append(fields.zeros(*saved.shape[:2], dtype=saved.dtype))
            self.window[-1][:] = saved

    @np.errstate(all="ignore")  # a divergence shows in the residual
    def advance(self, operator: Sequence[Timeslice], sizes: Floats, allowed: Floats) -> float:
        """Solve for the front timeslice, make it the source, and add an empty one at the far end.

        Each mode's residual on the front is brought below `allowed` times its size. Both are
        [lane]. Returns the largest residual over its mode's size. The residual is the
        preconditioned one, which is the change that a sweep makes, over the diagonal of M.
        """
        residuals, unpacked = np.empty(LANES), self.unpacked
        front, change = self._zeros(2)

        def sweep() -> float:
            """Sweep once, and say by what factor the residuals exceed those allowed."""
            source, *ahead = self.window
            change[:] = ahead[0]
            self._sweep(operator, source, ahead, front)
            np.subtract(change, ahead[0], out=change)
            residuals[:] = fields.norms(change) / (operator[0].splitting.diagonal * sizes)
            return float((residuals / allowed).max())

        if not _relax(sweep):
            self.resize(self.depth, self.depth)  # in case it is the rounding that has stalled them
            # Errors far from the front can outgrow a fast mode unseen, until their rounding shows.
            norms = np.linalg.norm([fields.norms(it) for it in self.window[1:]], axis=0)
            if not (residuals.max() < 1 and (norms < _MOST_GROWTH * sizes).all()):
                for timeslice in self.window[1:]:
                    timeslice[:] = 0
            best, stalls, gain = np.inf, 0, 1.0
            while not (factor := sweep()) <= 1:
                best, stalls = (factor, 0) if factor < best / 2 else (best, stalls + 1)
                if stalls >= _PATIENCE and gain == _BEST_GAIN:
                    raise SolverError(
                        f"the solver stalled at a residual of {residuals.max():.1e}, short of "
                        f"{allowed.min():.1e}: the quark mass may be at or below its critical "
                        "value on this field, or the tolerance below what double precision allows"
                    )
                # The gain is the whole slab's, whose far end may hold nearly all of the error. So
                # the front has not stalled until the most has been asked.
                wanted = 1 / (_OVERSHOOT * factor * 10**stalls) if factor < np.inf else 0
                with _STALLED:
                    self._accelerate(operator, gain := max(wanted, _BEST_GAIN))
            self.resize(self.depth, unpacked)
        self._slide(front)
        return float(residuals.max())

    def reach(self) -> float:
        """The squared norm of the first mode near the wall, over that at the front.

        It is for the first slab, which is never packed.
        """
        if not self.depth:
            return 0.0
        front, far = (fields.norms(self.window[t])[0] for t in (1, max(self.depth - 2, 1)))
        return float((far / front) ** 2) if front else 0.0

    def _slide(self, front: Array) -> None:
        """Make the solution on the `front` the source. The old source's memory is used again."""
        first_packed, spare = self.unpacked, self.window.pop(0)
        self.window[0][:] = front
        if first_packed < len(self.window):
            packed = self.window[first_packed]
            self.window[first_packed], spare = fields.copy(spare, packed), packed
        spare[:] = 0
        self.window.append(spare)

    def _sweep(
        self, operator: Sequence[Timeslice], source: Array, ahead: Sequence[Array], x: Array
    ) -> None:
        """Go to the wall and back, which leaves the solution on the front timeslice in `x`."""
        splitting = operator[0].splitting
        for t in range(len(ahead)):
            splitting.solve(0, operator[t], ahead[t], x, x if t else source)
        x[:] = 0
        for t in reversed(range(len(ahead))):
            splitting.solve(1, operator[t], ahead[t], x, x)
        self.work += len(ahead)

    def _accelerate(self, operator: Sequence[Timeslice], gain: float) -> None:
        """BiCGStab for the right-hand sides that a sweep leaves as they are."""
        source, *ahead = self.window
        stack, (x, no_source) = self._zeros(krylov.BICGSTAB_FIELDS, self.depth), self._zeros(2)
        change, correction = stack[krylov.RESIDUAL], stack[krylov.SOLUTION]

        def undone(out: Array, field: Array, behind: Array = no_source) -> None:
            out[:] = field
            self._sweep(operator, behind, list(out), x)
            np.subtract(field, out, out=out)

        undone(change, np.stack(ahead, out=correction), source)
        sizes = fields.normalise(change, change)
        krylov.bicgstab(undone, stack, gain, _BICGSTAB_STEPS)
        if np.isfinite(fields.norms(correction)).all():
            for timeslice, part in zip(ahead, correction, strict=True):
                fields.rescale(timeslice, part, -sizes, add=True)

    def _zeros(self, *counts: int, kind: DTypeLike | None = None) -> Array:
        source = self.window[0]
        return fields.zeros(
            *counts, *source.shape[:2], dtype=source.dtype if kind is None else kind
        )


def _relax(sweep: Callable[[], float]) -> bool:
    """Sweep while it pays, and say whether the excess that `sweep` returns has fallen to 1.

    It often rises tenfold at first, as the error of the new timeslice travels to the front.
    """
    history: list[float] = []
    while len(history) < _SWEEPS or history[-1] < max(history[-_SWEEPS:]) / 2:
        history.append(sweep())
        if history[-1] <= 1:
            return True
        if not history[-1] < _DIVERGING * min(history):
            break
    return False
