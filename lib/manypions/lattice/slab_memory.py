"""The memory that following modes takes, for given rules."""

from math import prod
from typing import NamedTuple

import numpy as np

from manypions import threads
from manypions.lattice import krylov
from manypions.lattice.kernels.codegen import LANES
from manypions.lattice.modes import SHARES
from manypions.lattice.slab import MOST_STALLED
from manypions.lattice.slab_rules import Rules
from manypions.shapes import Shape

_SMEARING = 30_000  # bytes for each site of a timeslice
_SCRATCH = 3  # timeslices that a thread works in


class SlabBytes(NamedTuple):
    """The parts of that memory, which add up to the whole."""

    slabs: int  # which a checkpoint holds too
    working: int  # the Dirac operator, the overlaps of the modes, and scratch
    reserve: int  # used only on a field where the sweeps stall


def slab_bytes(shape: Shape, colours: int, rules: Rules, real: type) -> SlabBytes:
    """On this machine's threads, each of which works on one slab."""
    sites, size, cores = prod(shape[:3]), np.dtype(real).itemsize, threads.count()
    timeslice = sites * 8 * colours * LANES * size  # of one slab
    depths, modes = rules.margins + 1, LANES * len(rules.margins)
    packed = np.maximum(depths - rules.unpacked, 0)
    saved = packed * (0.5 if real is np.float32 else 0)  # in whole timeslices
    stalled = krylov.BICGSTAB_FIELDS * depths[: min(cores, MOST_STALLED)].sum()
    operator = sites * (int(depths[0]) + 1) * 32 * colours**2 * size
    overlaps = sites * 32 * colours * modes * min(cores, SHARES) // SHARES + 256 * modes**2
    scratch = _SCRATCH * min(cores, len(depths)) * timeslice
    return SlabBytes(
        slabs=int((1 + depths - saved).sum()) * timeslice,
        working=operator + overlaps + scratch + sites * _SMEARING,
        reserve=int(stalled + saved[:cores].sum()) * timeslice,  # a stalled slab is unpacked
    )
