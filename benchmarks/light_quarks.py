"""Decay rates with the light quarks of b595-20-light, beside version 0.1.0."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import ModuleType

import numpy as np

import manypions
import released
from harness import Contender, Job, Row, Timed
from manypions.lattice import decay_rates, slab_rules
from manypions.lattice.circuit import follow
from manypions.lattice.heatbath import chain
from manypions.lattice.modes import Modes, workers
from manypions.lattice.parameters import GroundStates, Quarks, Stout
from manypions.lattice.splitting import timeslices

BETA, QUARKS, SWEEPS = 5.95, Quarks(-0.032, 1.0, Stout(0.125, 3)), 30
EXTENT, MODES, MANY_MODES = 32, 64, 512
OLD_TOLERANCE = 1e-4  # a residual, at which the old rates are right to about 0.1% as well


def solver(old: bool) -> ModuleType:
    return released.module("lattice.decay_rates") if old else decay_rates


def warm_up(old: bool) -> None:
    links = next(chain((2, 2, 2, 4), BETA, 0, 1, 1))
    solver(old).decay_rates(links, Quarks(0.5, 1.0, QUARKS.stout), GroundStates(1))


def configuration(old: bool, side: int, extent: int) -> Job:
    """The time of the burn-in and of `extent` timeslices, of which EXTENT are run."""
    links = next(chain((side, side, side, EXTENT), BETA, 0, SWEEPS, 1))
    asked = GroundStates(MODES, tolerance=OLD_TOLERANCE if old else None)

    def job() -> Timed:
        clock = [time.perf_counter()]
        found = solver(old).decay_rates(
            links, QUARKS, asked, lambda _: clock.append(time.perf_counter())
        )
        burn_in, each = clock[-1 - EXTENT] - clock[0], (clock[-1] - clock[-1 - EXTENT]) / EXTENT
        return Timed(burn_in + extent * each, np.log(found.rates.mean(axis=0).sum(keepdims=True)))

    return job


def many_modes(old: bool) -> Job:
    """One step with the slabs as deep as they get, which is when the most memory is held."""
    links = next(chain((16, 16, 16, 8), BETA, 0, SWEEPS, 1))
    shape, asked = (16, 16, 16, 8), GroundStates(MANY_MODES, tolerance=None)
    pion = manypions.load("b595-20-light").decay_rates[..., 0].mean()
    rates = slab_rules.expected_rates(shape, 3, QUARKS, MANY_MODES, pion)

    def job() -> None:
        with workers() as pool:
            if old:
                modes = released.module("lattice.modes").Modes(
                    links, QUARKS, MANY_MODES, np.float32, pool, 0
                )
                modes.resize(solver(old)._choose(rates[None], QUARKS, asked, False).margins)
                for _ in range(3):  # its slabs slide through their buffers
                    modes.advance(1.0)
                    modes.orthonormalise()
            else:
                modes = Modes(
                    timeslices(links, QUARKS, np.float32), shape, 3, MANY_MODES, np.float32, pool
                )
                modes.randomise(0)
                rules = slab_rules.choose_rules(rates, QUARKS, asked, slab_rules.TOLERANCE)
                follow(modes, replace(rules, residuals=np.ones(MANY_MODES), reach=np.inf), 3)

    return job


def both(prepare: Callable[..., Job], *arguments: int) -> list[Contender]:
    return [
        Contender(name, partial(prepare, old, *arguments), partial(warm_up, old))
        for name, old in (("today", False), ("version 0.1.0", True))
    ]


ROWS = [
    Row(
        "light-long",
        f"a configuration of b595-20-light, from its burn-in and {EXTENT} of its 256 timeslices",
        both(configuration, 20, 256),
        target="2 times, aim 5",
        tolerance=2e-3,
    ),
    Row(
        "light-short",
        f"{MODES} modes on 16^3 x {EXTENT}, where the burn-in dominates",
        both(configuration, 16, EXTENT),
        target="3 times, aim 8",
        tolerance=2e-3,
    ),
    Row(
        "light-memory",
        f"the peak memory of {MANY_MODES} modes on 16^3; the times mean nothing",
        both(many_modes),
        target="0.7 of the memory, aim half",
    ),
]
