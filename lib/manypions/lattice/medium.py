"""Quenched gauge fields with n pions in their weight, exp(-S - s X).

X is the sum of the n lowest decay rates over all timeslices, and s is the strength. A proposal is
a few gauge moves that obey detailed balance for the action S, so it is accepted with the Metropolis
probability min(1, exp(-s dX)).

Nearly all of the cost is in X. The modes of the present field are a good start for the proposed
one, and the moves keep to the half of the lattice that lies ahead of them. So one circuit gives the
new X, with no burn-in. Every few proposals the modes move on, and the other half has its turn.
"""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce
from itertools import cycle, islice
from math import ceil, exp, inf, prod, sqrt

import numpy as np

from manypions.arrays import Array, Complexes, Floats
from manypions.errors import SolverError
from manypions.lattice import decay_rates
from manypions.lattice.circuit import circuit, follow
from manypions.lattice.gauge import plaquette
from manypions.lattice.heatbath import HeatBath
from manypions.lattice.kernels.codegen import LANES
from manypions.lattice.modes import Modes, workers
from manypions.lattice.parameters import GroundStates, Medium, Quarks
from manypions.lattice.slab_rules import Rules, choose_rules, first_rules, precision
from manypions.lattice.splitting import Timeslice, timeslices
from manypions.shapes import Shape

TOLERANCE = 2e-2  # of a single rate. Their errors mostly cancel in X, and more so in its changes.
START_SWEEPS = {"vacuum": 100, "ordered": 1}  # of the heat bath, from unit links
ACCEPTANCE = 0.35  # the aim of the tuning

_FEWEST_MOVES, _MOST_MOVES = 0.1, 40.0  # the most are as many as a sweep makes
_WARM, _COLD = 16, 48  # timeslices that the modes need after a proposal, and on an unrelated field
_WIDEST_SPREAD = 3  # the rules take no rate to be this much slower than the sixteenth
_TURN = 4  # proposals on one half of the lattice
_RENEWAL = 12  # proposals after which X is found afresh, while the rules are being tuned


class MediumChain:
    """A Markov chain of gauge fields in a medium.

    During the first `thermalisation` proposals it tunes their size, and the rules by which the
    modes are followed. Both are then fixed. `asked.burn_in` adds timeslices after each proposal.
    """

    def __init__(
        self,
        shape: Shape,
        beta: float,
        seed: int,
        colours: int,
        quarks: Quarks,
        asked: GroundStates,
        medium: Medium,
        thermalisation: int,
    ) -> None:
        self._shape, self._colours, self._quarks = shape, colours, quarks
        self._asked, self._medium, self._thermalisation = asked, medium, thermalisation
        self._count = _followed(shape, asked, colours)
        self._tolerance = asked.tolerance or TOLERANCE
        self._bath = HeatBath(shape, beta, seed, colours)
        self._rng = np.random.default_rng([seed, 1])
        self.proposals = 0
        self._accepted = self._tried = 0  # since the last record
        self._moves = min(4 / max(medium.strength**2, 1e-6), _MOST_MOVES)
        self._x = 0.0  # of the present field
        self._typical = np.empty(0)  # rates [k], from which the rules follow
        self._modes: dict[str, Array] = {}  # their state on the present field
        self._operator: list[Timeslice] = []  # of the present field, once it is needed

    @property
    def links(self) -> Complexes:
        """The present field, as a view that the next proposal changes."""
        return self._bath.links

    def propose(self) -> None:
        """Make one proposal, and accept or reject it. The first also prepares the start."""
        try:
            self._propose()
        except SolverError as error:
            raise SolverError(f"proposal {self.proposals + 1}: {error}") from None

    def _propose(self) -> None:
        if self.proposals == 0:
            self._bath.sweep(START_SWEEPS[self._medium.start])
            self._settle()
        if self._medium.strength == 0:  # nothing is rejected, so X can wait for the record
            self._bath.move(self._moves, np.arange(self._shape[3]), self._rng)
            self._operator = []
            self._accepted += 1
        else:
            self._accepted += self._metropolis()
            if (self.proposals + 1) % _TURN == 0:
                with self._following() as modes:
                    follow(modes, self._rules(), ceil(self._shape[3] / 2))
                    self._modes = modes.state()
            if self.proposals < self._thermalisation and (self.proposals + 1) % _RENEWAL == 0:
                # X moves with the rules. A stale one that is too low would reject all proposals.
                self._settle(_WARM)
        self.proposals += 1
        self._tried += 1

    def record(self) -> dict[str, Array]:
        """Measure the present field, under the names that a measurement file uses.

        The rates come from going round once more. "medium/drift" is how far that moves X from the
        value in the weight: if its scatter is well below that of X, the warm start does not matter.
        """
        if self._medium.strength == 0:
            self._settle(_COLD - _WARM)
        with self._following() as modes:
            rates = self._circuits(modes, _WARM)
        values = {
            "decay_rates": rates[:, : self._asked.pions],
            "plaquette": plaquette(self.links),
            "medium/acceptance": self._accepted / max(self._tried, 1),
            "medium/polyakov": polyakov_loops(self.links),
            "medium/moves": self._moves,
            "medium/drift": self._summed(rates) - self._x,
        }
        self._accepted = self._tried = 0
        return {name: np.asarray(value) for name, value in values.items()}

    def state(self) -> dict[str, Array]:
        """All that `restore` needs to go on bit for bit."""
        numbers = [self.proposals, self._accepted, self._tried, self._moves, self._x]
        text = json.dumps([*numbers, self._rng.bit_generator.state])
        own = {"field": self._bath.field, "typical": self._typical, "numbers": np.array(text)}
        return own | {f"modes: {name}": array for name, array in self._modes.items()}

    def restore(self, state: Mapping[str, Array]) -> None:
        """Go on from a `state` of a chain with the same parameters."""
        *numbers, self._rng.bit_generator.state = json.loads(state["numbers"].item())
        self.proposals, self._accepted, self._tried, self._moves, self._x = numbers
        self._bath.field, self._typical, self._operator = state["field"], state["typical"], []
        self._modes = {
            name.removeprefix("modes: "): state[name] for name in state if name.startswith("modes")
        }

    def _metropolis(self) -> bool:
        extent, before = self._shape[3], (self._bath.field.copy(), self._operator)
        # The gap before the moved half keeps the start of the circuit as it is; the one after it
        # lets the modes recover before they come round.
        times = (self._modes["t"] + extent // 5 + np.arange(ceil(extent / 2))) % extent
        self._bath.move(self._moves, times, self._rng)
        self._operator = []
        with self._following() as modes:
            rates = self._circuits(modes, _WARM + (self._asked.burn_in or 0))
        change = self._medium.strength * (self._summed(rates) - self._x)
        if accepted := bool(self._rng.random() < exp(min(-change, 0))):
            self._x, self._modes = self._summed(rates), modes.state()
        else:
            self._bath.field, self._operator = before
        if self.proposals < self._thermalisation:
            # The acceptance of such a change in equilibrium. While X still falls, more is accepted.
            chance = 2 / (1 + exp(min(abs(change), 50)))
            gain = 0.5 / sqrt(1 + self.proposals / 4)
            moves = self._moves * exp(gain * (chance - ACCEPTANCE))
            self._moves = min(max(moves, _FEWEST_MOVES), _MOST_MOVES)
            self._typical = self._typical + gain / 4 * (rates.mean(axis=0) - self._typical)
        return accepted

    def _settle(self, least: int = _COLD) -> None:
        """Find the modes and X of a field that they have not seen."""
        with self._following() as modes:
            if not self._modes:
                modes.randomise(0)
                rules = first_rules(self._count, self._quarks, self._asked, self._tolerance)
                follow(modes, rules, _WARM)
                self._typical = circuit(modes, rules, self._shape[3]).mean(axis=0)
            rates = self._circuits(modes, least)
        self._x, self._modes = self._summed(rates), modes.state()
        if self.proposals <= self._thermalisation:
            self._typical = (self._typical + rates.mean(axis=0)) / 2

    @contextmanager
    def _following(self) -> Iterator[Modes]:
        """A copy of the kept modes, on the links as they now are."""
        real, extent = precision(self._tolerance), self._shape[3]
        if not self._operator:
            self._operator = list(islice(timeslices(self.links, self._quarks, real), extent))
        ahead = islice(cycle(self._operator), int(self._modes.get("t", 0)) % extent, None)
        with workers() as pool:
            modes = Modes(ahead, self._shape, self._colours, self._count, real, pool)
            if self._modes:
                modes.restore(self._modes)
            yield modes

    def _circuits(self, modes: Modes, least: int) -> Floats:
        """The rates [t, k] of the last of as many circuits as hold `least` timeslices."""
        extent, rules = self._shape[3], self._rules()
        follow(modes, rules, (ceil(least / extent) - 1) * extent)
        return circuit(modes, rules, extent)

    def _rules(self) -> Rules:
        # An ordered field has rates near zero beside fast ones. Their relative error matters little
        # to X, and a slab deep enough to bound it would cost ten times as much.
        rates = np.maximum(self._typical, self._typical[:LANES].max() / _WIDEST_SPREAD)
        return replace(choose_rules(rates, self._quarks, self._asked, self._tolerance), reach=inf)

    def _summed(self, rates: Floats) -> float:
        return float(rates[:, : self._medium.pions].sum())


def polyakov_loops(links: Complexes) -> Complexes:
    """The mean of tr(U U ... U) / colours round the box, along x, y and z."""
    loops = []
    for direction in range(3):
        line = np.moveaxis(links[..., direction, :, :], 3 - direction, 0)
        loops.append(np.trace(reduce(np.matmul, line), axis1=-2, axis2=-1).mean())
    return np.array(loops) / links.shape[-1]


def memory_needed(shape: Shape, asked: GroundStates, medium: Medium, colours: int) -> int:
    """Bytes: the links and the Dirac operator of two fields, and three copies of the slabs."""
    tolerance = asked.tolerance or TOLERANCE
    followed = GroundStates(_followed(shape, asked, colours), None, asked.margin, tolerance)
    per_site = 4 * 9 * 16 + 32 * colours**2 * np.dtype(precision(tolerance)).itemsize
    return 2 * per_site * prod(shape) + 3 * decay_rates.memory_needed(shape, followed, colours)


def _followed(shape: Shape, asked: GroundStates, colours: int) -> int:
    """The modes asked for, and enough beyond them that the rest die away within a circuit."""
    wanted = asked.pions + max(asked.pions // 3, LANES // 2)
    return min(LANES * ceil(wanted / LANES), 2 * colours * prod(shape[:3]))
