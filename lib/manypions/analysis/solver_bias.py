"""The correction of the bundled decay rates that version 0.1 solved too loosely.

For each such run, the old solver and today's were set side by side on one field of its action and
volume. A run is known by its rates, so a copy is corrected too, and added configurations are not.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from manypions.arrays import Array, Floats
from manypions.resources import DATA
from manypions.statistics.bootstrap import checksum, unit_normal
from manypions.statistics.estimate import Estimate

FOLDER = DATA / "bias"


def checksums(rates: Floats) -> Array:
    """A number [conf] for each configuration of rates [conf, t, k], from its first mode."""
    return np.array([checksum(np.ascontiguousarray(it[:, 0], float)) for it in rates], np.uint64)
