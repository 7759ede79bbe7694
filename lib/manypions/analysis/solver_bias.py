"""The correction of the bundled decay rates that version 0.1 solved too loosely.

For each such run, the old solver and today's were set side by side on one field of its action and
volume. A run is known by its rates, so a copy is corrected too, and added configurations are not.
"""

from functools import cache

import numpy as np

from manypions.arrays import Array, Floats
from manypions.resources import DATA
from manypions.statistics.bootstrap import checksum, unit_normal
from manypions.statistics.estimate import Estimate

FOLDER = DATA / "bias"
BLOCKS = 4  # of the paired timeslices, whose scatter gives the error
_WIDTH = 0.3  # in ln n, of the Gaussian over which the relative bias is averaged


def checksums(rates: Floats) -> Array:
    """A number [conf] for each configuration of rates [conf, t, k], from its first mode."""
    return np.array([checksum(np.ascontiguousarray(it[:, 0], float)) for it in rates], np.uint64)


def correction(rates: Floats, samples: int, seed: int) -> Estimate | None:
    """What to add to E_n [n] from these rates [conf, t, k]; None if they have no known bias."""
    known = checksums(rates)
    for paired in _paired_runs():
        if share := np.isin(known, paired["configurations"]).mean():
            blocks = relative_bias(paired["old"], paired["new"])[:, : rates.shape[-1]]
            rng = np.random.default_rng([seed, int(paired["configurations"][0])])
            drawn = np.transpose([unit_normal(rng, samples) for _ in blocks])
            bias = blocks.mean(axis=0)
            noise = drawn @ (blocks - bias) / np.sqrt(BLOCKS * (BLOCKS - 1))
            sums = rates.mean(axis=(0, 1)).cumsum()
            return Estimate(-share * sums * np.vstack([bias, bias + noise]))
    return None


def relative_bias(old: Floats, new: Floats) -> Floats:
    """The share [block, n] by which the sums of `old` rates [t, k] lie above those of `new` ones.

    Close levels mix a little differently under the two solvers. That noise averages out on a long
    lattice, so here it is averaged over neighbouring n.
    """
    excess = (old - new).astype(float).reshape(BLOCKS, -1, new.shape[-1]).mean(axis=1)
    shares = excess.cumsum(axis=-1) / new.mean(axis=0, dtype=float).cumsum()
    log_n = np.log(np.arange(1, new.shape[-1] + 1))
    weights = np.exp(-(((log_n[:, None] - log_n) / _WIDTH) ** 2) / 2)
    return shares @ weights / weights.sum(axis=0)


@cache
def _paired_runs() -> list[dict[str, Array]]:
    found = []
    for path in sorted(FOLDER.glob("*.npz")):
        with np.load(path) as file:
            found.append(dict(file))
    return found
