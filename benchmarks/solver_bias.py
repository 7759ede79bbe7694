"""Measure how far version 0.1 misplaced the rates of bundled runs: solver_bias.py NAME...

Its solver and today's go on from the same modes, over a short field with the run's action and
spatial volume. Both sets of rates go to data/bias/NAME.npz, from which the analysis corrects the
run. That takes one core a few minutes for each.
"""

import argparse
from math import ceil

import numpy as np

import manypions
import released
from manypions.analysis.solver_bias import FOLDER, checksums
from manypions.arrays import Complexes, Floats
from manypions.description.model import Description
from manypions.lattice.burn_in import LOOSE
from manypions.lattice.circuit import follow
from manypions.lattice.heatbath import chain
from manypions.lattice.modes import Modes, workers
from manypions.lattice.parameters import GroundStates
from manypions.lattice.slab_rules import TOLERANCE, choose_rules
from manypions.lattice.splitting import timeslices

PAIRED, SWEEPS = 16, 40  # the timeslices of the field, and the sweeps of its heat bath
SKIPPED = 1.5  # in units of 1 / m_pi, while each solver fills its slab


def paired_rates(links: Complexes, run: Description, typical: Floats) -> tuple[Floats, Floats]:
    """The rates [t, k] by the old solver and by today's, with the rules for `typical` rates [k]."""
    quarks, count, skipped = run.quarks, len(typical), ceil(SKIPPED / typical[0])
    loose, tight = (
        choose_rules(typical, quarks, GroundStates(count), it) for it in (LOOSE, TOLERANCE)
    )
    choice = released.module("lattice.decay_rates")._choose(
        typical[None], quarks, run.ground_states, False
    )
    with workers() as pool:
        new = Modes(timeslices(links, quarks, np.float32), run.shape, 3, count, np.float32, pool)
        new.randomise(0)
        follow(new, loose, len(links))
        old = released.module("lattice.modes").Modes(links, quarks, count, np.float32, pool, 0)
        for theirs, ours in zip(old.slabs, new.slabs, strict=True):
            theirs.window[0] = ours.window[0]
        old.resize(choice.margins)
        biased = []
        for t in range(1, skipped + PAIRED + 1):
            biased.append(old.advance(choice.tolerance))
            if t % choice.step == 0:
                old.orthonormalise()
        steps = follow(new, tight, skipped + PAIRED)
    right = [-2 * np.log(np.abs(step.diagonal())) for step in steps]
    return np.array(biased[skipped:]), np.array(right[skipped:])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="+", metavar="NAME")
    for name in parser.parse_args().names:
        measurement = manypions.load(name)
        run, rates = measurement.description, measurement.decay_rates
        links = next(chain((*run.shape[:3], PAIRED), run.input.beta, run.input.seed, SWEEPS, 1))
        old, new = paired_rates(links, run, rates.mean(axis=(0, 1)))
        np.savez_compressed(
            FOLDER / f"{name}.npz",
            old=old.astype(np.float32),
            new=new.astype(np.float32),
            configurations=checksums(rates),
        )
        print(
            f"{name}: the sum of all rates is off by {old.sum() / new.sum() - 1:+.2%}", flush=True
        )


if __name__ == "__main__":
    main()
