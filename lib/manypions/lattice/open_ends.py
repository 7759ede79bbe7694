"""Decay rates between open boundaries, where the modes cannot go round the lattice.

A burn-in of 20 / m_pi would use up most such lattices. So the modes go to and fro in the timeslices
before the bulk, as through a row of their mirror images, and then cross the bulk once. Those images
hold nothing of the bulk: modes that had met its field before would be fitted to it, and too slow.
"""

from dataclasses import replace
from math import ceil
from typing import Any, cast

import numpy as np

from manypions.arrays import Complexes
from manypions.lattice.bulk import Bulk
from manypions.lattice.decay_rates import DecayRates, decay_rates
from manypions.lattice.parameters import GroundStates, Quarks

_BURN_IN = (32, 200)  # timeslices, if isotropic: the range of the rule for periodic fields
_SHORTEST_BURN_IN = 4  # with less, `decay_rates` would go on past the bulk


class Approach:
    """The links along the modes' way, made a timeslice at a time. Index `burn_in` is `turn`.

    The lattice's t = 0, 1, ... are preceded by images of t = 0..`turn`. The way ends with the
    lattice, whose last time links are zero. After those come the `lead` timeslices that precede
    index 0, which smearing needs.
    """

    def __init__(self, links: Complexes, turn: int, burn_in: int, lead: int) -> None:
        self._links, self._turn = links, turn
        self._times = np.roll(np.arange(turn - burn_in - lead, len(links)), -lead)
        self.shape = (len(self._times), *links.shape[1:])

    def __len__(self) -> int:
        return len(self._times)

    def __getitem__(self, index: int) -> Complexes:
        t, period = self._times[index], 2 * self._turn
        if t >= 0:
            return self._links[t]
        if t % period < self._turn:
            return self._links[t % period]
        image = self._links[-t % period].copy()  # on the way back, so its time link is the reverse
        image[..., 3, :, :] = self._links[-t % period - 1, ..., 3, :, :].conj().swapaxes(-1, -2)
        return image


def burn_in(bulk: Bulk, quarks: Quarks, asked: GroundStates) -> int:
    """The timeslices of the burn-in. It must end at the bulk, so it is fixed beforehand, as T."""
    if asked.burn_in is not None:
        return max(asked.burn_in, _SHORTEST_BURN_IN)
    stretch = max(1 / quarks.spatial_hop, 1)
    return ceil(np.clip(bulk.extent, *np.multiply(_BURN_IN, stretch)))


def bulk_rates(
    bulk: Bulk, links: Complexes, quarks: Quarks, asked: GroundStates, *more: Any, **options: Any
) -> DecayRates:
    """As `decay_rates`, with rates [t, k] for the bulk alone. `unsettled` then means nothing."""
    length, lead = burn_in(bulk, quarks, asked), 2 + (quarks.stout.steps if quarks.stout else 0)
    way = cast(Complexes, Approach(links, bulk.first, length, lead))
    asked = replace(asked, burn_in=length)
    options["extent"] = len(bulk)
    found = decay_rates(way, quarks, asked, *more, **options)
    return replace(found, rates=np.roll(found.rates, -length, axis=0))
