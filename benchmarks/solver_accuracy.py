"""The error of the slowest rate where it is largest: on rough fields near their critical mass."""

import numpy as np

from manypions.lattice.decay_rates import decay_rates
from manypions.lattice.heatbath import chain
from manypions.lattice.parameters import GroundStates, Quarks, Stout
from manypions.lattice.slab_rules import TOLERANCE

SHAPE, BETA, SWEEPS, FIELDS = (4, 4, 4, 48), 5.6, 20, 60
QUARKS = Quarks(-0.15, 1.0, Stout(0.125, 3))
USUAL = GroundStates(1, burn_in=60)
CAREFUL = GroundStates(1, burn_in=60, margin=48, tolerance=1e-6)


def compared(seed: int) -> tuple[float, float]:
    """The careful rate of one field, and the relative error of the usual one."""
    links = next(chain(SHAPE, BETA, seed, SWEEPS, 1))
    usual, careful = (decay_rates(links, QUARKS, it).rates.mean() for it in (USUAL, CAREFUL))
    return careful, usual / careful - 1


if __name__ == "__main__":
    rates, errors = np.transpose([compared(seed) for seed in range(FIELDS)])
    print(f"The rate scatters by {rates.std() / rates.mean():.0%} over {FIELDS} fields.")
    print(
        f"{(abs(errors) > TOLERANCE).sum()} miss the tolerance, by up to {abs(errors).max():.1%}."
    )
    print(f"The mean rate is off by {np.average(errors, weights=rates):.2%}.")
