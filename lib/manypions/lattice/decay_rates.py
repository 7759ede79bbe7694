"""The decay rates of quark modes over one circuit of the lattice."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from manypions import memory
from manypions.arrays import Complexes, Floats
from manypions.lattice.burn_in import BurnIn
from manypions.lattice.gauge import shape_of
from manypions.lattice.modes import Modes, workers
from manypions.lattice.parameters import GroundStates, Quarks
from manypions.lattice.saving import Stage
from manypions.lattice.slab_memory import slab_bytes
from manypions.lattice.slab_rules import (
    EXACT,
    TOLERANCE,
    Rules,
    choose_rules,
    expected_rates,
    precision,
)
from manypions.lattice.splitting import timeslices
from manypions.shapes import Shape

_TYPICAL_PION = 0.6
_COMPARED = 4  # timeslices that are passed twice, to see whether the modes had settled


@dataclass(frozen=True)
class DecayRates:
    """The decay rates on one gauge field, and how they were found."""

    rates: Floats  # [t, k]: from t - 1 to t
    burn_in: int
    step: int
    margin: int
    tolerance: float  # the relative error of a rate that the margin and the residuals allow
    residual: float  # the largest on any front timeslice, over the size of its mode
    sweeps: float  # applications of the Dirac operator to each timeslice of each mode
    unsettled: Floats  # [k]: the rates as the burn-in ends, less the same a circuit later


def decay_rates(
    links: Complexes,
    quarks: Quarks,
    asked: GroundStates,
    progress: Callable[[float], object] = lambda fraction: None,
    *,
    exact: bool = False,
    seed: int = 0,
    checkpoint: Stage | None = None,
    extent: int | None = None,
) -> DecayRates:
    """Follow the modes from random ones at t = 0, through the burn-in and then once round.

    What `asked` leaves open is chosen from the rates that the burn-in sees. `progress` hears the
    fraction done. `exact` is for unit links, where no statistical error hides that of the method.
    Going on from a `checkpoint` gives the same rates, bit for bit. An `extent` ends the run so
    many timeslices after the burn-in, in place of a circuit.
    """
    extent, tolerance = extent or len(links), tolerance_of(asked, exact)
    real, lattice = precision(tolerance), (shape_of(links), links.shape[-1])
    burn_in, saved = BurnIn(quarks, asked, tolerance, exact), checkpoint and checkpoint.saved
    history, fraction = burn_in.history, 0.0
    for rates in saved["history"] if saved else ():
        burn_in.see(rates)
    with workers() as pool:
        operator = timeslices(links, quarks, real, len(history))
        modes = Modes(operator, *lattice, asked.pions, real, pool)
        if saved:
            modes.restore(saved)
        else:
            modes.randomise(seed)
        while burn_in.length is None or modes.t < max(burn_in.length, _COMPARED) + extent:
            if burn_in.final_rules.margins[0] >= modes.slabs[0].depth:
                _require_growth(*lattice, modes, burn_in.final_rules, real)
            rates = modes.advance(burn_in.rules)
            if modes.t % burn_in.rules.step == 0:
                modes.orthonormalise()
            if burn_in.is_loose:
                modes.residual = 0.0  # it is to tell of the solves at the full tolerance
            burn_in.see(rates)
            planned = (
                max(burn_in.rules.burn_in, modes.t) if burn_in.length is None else burn_in.length
            )
            progress(fraction := max(fraction, min(modes.t / (planned + extent), 1)))
            if checkpoint:
                checkpoint.offer(lambda: modes.state() | {"history": np.array(history)})
    rates, start, end = np.array(history), burn_in.length, max(burn_in.length, _COMPARED)
    twice = np.arange(end - _COMPARED, end)
    return DecayRates(
        rates=np.roll(rates[start : start + extent], start, axis=0),
        burn_in=start,
        step=burn_in.rules.step,
        margin=int(burn_in.rules.margins[0]),
        tolerance=tolerance,
        residual=modes.residual,
        sweeps=float(np.mean([slab.work for slab in modes.slabs])) / modes.t,
        unsettled=(rates[twice] - rates[twice + extent]).mean(axis=0),
    )


def tolerance_of(asked: GroundStates, exact: bool) -> float:
    """The relative error that a rate is allowed."""
    return asked.tolerance or (EXACT if exact else TOLERANCE)


def memory_needed(
    shape: Shape,
    asked: GroundStates,
    colours: int,
    exact: bool = False,
    *,
    pion_mass: float | None = None,
    quarks: Quarks | None = None,
) -> int:
    """Bytes beyond the links, with the margins that this `pion_mass`, or a heavy one, will get."""
    quarks, tolerance = quarks or Quarks(0.0), tolerance_of(asked, exact)
    rates = expected_rates(shape, colours, quarks, asked.pions, pion_mass or _TYPICAL_PION)
    rules = choose_rules(rates, quarks, asked, tolerance)
    return sum(slab_bytes(shape, colours, rules, precision(tolerance)))


def _require_growth(shape: Shape, colours: int, modes: Modes, rules: Rules, real: type) -> None:
    depths, unpacked = np.array([(slab.depth, slab.unpacked) for slab in modes.slabs]).T
    now = replace(rules, margins=depths - 1, unpacked=unpacked)
    memory.require(
        sum(slab_bytes(shape, colours, rules, real)) - sum(slab_bytes(shape, colours, now, real)),
        f"a margin of {rules.margins[0]} timeslices",
        "set a shorter margin or fewer pions under [ground_states]. `manypions plan` with "
        f"--pion-mass {rules.pion:.2g} estimates the whole",
    )
