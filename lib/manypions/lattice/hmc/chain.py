"""The Markov chain: trajectories, the Metropolis test, and the choice of the step."""

from collections.abc import Mapping
from math import ceil, inf, prod
from typing import NamedTuple

import numpy as np

from manypions.arrays import Array, Complexes
from manypions.errors import SolverError
from manypions.lattice import heatbath
from manypions.lattice.hmc import gluons
from manypions.lattice.hmc.actions import GaugeAction, QuarkAction
from manypions.lattice.hmc.dynamics import Dynamics, UnstableError
from manypions.lattice.kernels.folded import Folded
from manypions.lattice.parameters import Quarks
from manypions.shapes import Shape

LENGTH = 2.0  # of a trajectory; shorter ones only diffuse
GAUGE_STEPS = 1  # in each half of a step for the quarks
STARTING_SWEEPS = 10
TARGET_DH = 0.5  # the root mean square, at which 80% of the trajectories are accepted
MOST_STEPS = 100
SHORTEST_EXTENT = 16  # for the thermalisation; the decay rates must not feel the repetition

_RAN_AWAY = 1.2  # the largest dH that the tuning sees, at which one in six may run away


class Trajectory(NamedTuple):
    """The record of one trajectory. `dH` is infinite if it ran away."""

    steps: int
    dH: float
    accepted: bool
    plaquette: float  # after the Metropolis test


class HybridMonteCarlo:
    """Gauge fields with two sea quarks.

    It starts from a quenched field at the same beta. That is rougher than the fields to come, so
    the quarks start too heavy and never pass through zero mass. The number of steps is tuned
    during the first `thermalisation` trajectories, and then fixed. To save time, all but the last
    tenth of those run on a `short_shape`, whose field is then repeated along t.
    """

    def __init__(
        self, shape: Shape, beta: float, quarks: Quarks, seed: int, thermalisation: int
    ) -> None:
        self._beta, self._seed, self._thermalisation = beta, seed, thermalisation
        self._shape, self._parameters = shape, quarks
        self._on_short = 9 * thermalisation // 10  # trajectories
        self.history: list[Trajectory] = []
        self._field: Array | None = None
        self._set_lattice()

    @property
    def field(self) -> Array:
        """The present links, folded and in double precision."""
        if self._field is None:  # a restored chain never needs the start
            start = heatbath.chain(self.lattice.shape, self._beta, self._seed, STARTING_SWEEPS, 1)
            self._field = self.lattice.fold(next(start), float)
        return self._field

    @field.setter
    def field(self, field: Array) -> None:
        self._field = field

    @property
    def links(self) -> Complexes:
        """A copy of the present links, as [t, z, y, x, mu, colour, colour]."""
        return self.lattice.unfold(self.field)

    def state(self) -> dict[str, Array]:
        """All that `restore` needs. A trajectory's random numbers follow from its number."""
        return {"field": self.field, "history": np.array(self.history, dtype=float)}

    def restore(self, state: Mapping[str, Array]) -> None:
        """Go back to a `state`."""
        self.field = state["field"]
        rows = state["history"].tolist()
        self.history = [Trajectory(int(n), dH, bool(taken), p) for n, dH, taken, p in rows]
        self._set_lattice()

    def advance(self) -> Trajectory:
        """Run one trajectory. If a solve fails, the chain stays as it was."""
        number = len(self.history) + 1
        rng = np.random.default_rng(np.random.SeedSequence(self._seed, spawn_key=(0, number)))
        steps = next_steps(self._comparable(), self._thermalisation, prod(self.lattice.shape))
        try:
            proposed, change = self.propose(steps, rng)
        except UnstableError:
            proposed, change = self.field, inf
        except SolverError as error:
            raise SolverError(f"trajectory {number}: {error}") from None
        accepted = rng.exponential() > change  # with probability min(1, exp(-dH))
        if accepted:
            self.field = proposed
        self.history.append(Trajectory(steps, change, accepted, self.gauge.plaquette(self.field)))
        if number == self._on_short and self.lattice.shape != self._shape:
            links = np.concatenate([self.links] * (self._shape[3] // self.lattice.shape[3]))
            self._set_lattice()
            self.field = self.lattice.fold(links, float)
        return self.history[-1]

    def propose(self, steps: int, rng: np.random.Generator) -> tuple[Array, float]:
        """The end of a trajectory from the present field, and the change dH of the energy."""
        start, point = self.field, Dynamics(self.lattice, self.field, rng)
        before = point.kinetic_energy() + self.gauge.value(start) + self.quarks.refresh(start, rng)
        point.evolve(LENGTH, [(self.quarks, steps), (self.gauge, GAUGE_STEPS)])
        end = point.links.astype(float)
        for _ in range(2):
            gluons.reunitarise(self.lattice.all, end)
        after = point.kinetic_energy() + self.gauge.value(end) + self.quarks.value(end)
        return end, after - before

    def _set_lattice(self) -> None:
        """Make the actions for the lattice of the next trajectory."""
        short = len(self.history) < self._on_short
        self.lattice = Folded(short_shape(self._shape) if short else self._shape)
        self.gauge = GaugeAction(self.lattice, self._beta)
        self.quarks = QuarkAction(self.lattice, self._parameters)

    def _comparable(self) -> list[Trajectory]:
        """The history, with the steps that would have given each dH on the present lattice."""
        growth = (self.lattice.shape[3] / short_shape(self._shape)[3]) ** (1 / 8)
        early = [
            it._replace(steps=round(growth * it.steps)) for it in self.history[: self._on_short]
        ]
        return early + self.history[self._on_short :]


def short_shape(shape: Shape) -> Shape:
    """The shortest even fraction in t that is no shorter than the box is wide, and so is cold."""
    x, y, z, t = shape
    least = max(x, y, z, SHORTEST_EXTENT)
    return x, y, z, next((it for it in range(least, t, 2) if t % it == 0), t)


def next_steps(history: list[Trajectory], thermalisation: int, volume: int) -> int:
    """The number of steps that should give TARGET_DH, from the law dH ~ sqrt(volume) / steps^4.

    It is judged on the later half of the history. It may not fall in the last quarter of the
    thermalisation, so that the final choice has been tried, and it never changes afterwards.
    """
    if not history:
        return ceil(3 * volume ** (1 / 8))
    last = history[-1].steps
    if len(history) >= thermalisation:
        return last
    # Light quarks make some trajectories run away. Each costs one rejection, however large its dH.
    sizes = [min(abs(it.dH), _RAN_AWAY) * it.steps**4 for it in history[len(history) // 2 :]]
    wanted = ceil((np.sqrt(np.mean(np.square(sizes))) / TARGET_DH) ** (1 / 4))
    fewest = last - 1 if len(history) < 0.75 * thermalisation else last
    return min(max(wanted, fewest, 2), MOST_STEPS)


def memory_needed(shape: Shape, quarks: Quarks) -> int:
    """About how many bytes the chain holds at its peak."""
    levels = quarks.stout.steps if quarks.stout else 0
    return (40 + 6 * levels) * 288 * prod(shape)  # 288 is a site's links in single precision
