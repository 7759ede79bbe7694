"""Decay rates between open boundaries, where the modes cannot go round the lattice.

A burn-in of 20 / m_pi would use up most such lattices. So the modes first go to and fro in the
earliest timeslices, as through a row of their mirror images, and then cross the lattice once. They
must turn well before the bulk: modes that have met a field before are fitted to it, and decay too
slowly there. Turning at the bulk itself lowered the rates of its first four timeslices by 2%.
"""

from dataclasses import replace
from math import ceil
from typing import Any, cast

import numpy as np

from manypions.arrays import Complexes
from manypions.lattice.bulk import Bulk
from manypions.lattice.decay_rates import DecayRates, decay_rates
from manypions.lattice.parameters import GroundStates, Quarks

_TO_AND_FRO = 24  # timeslices of the burn-in that come before t = 0, if isotropic
_SHORTEST_BURN_IN = 4  # with less, `decay_rates` would go on past the bulk


class Approach:
    """The links along the modes' way, made a timeslice at a time. Index 0 is t = `start`.

    A negative t lies among the images of t = 0..`turn`. The way ends with the
    lattice, whose last time links are zero. After those come the `lead` timeslices that precede
    index 0, which smearing needs.
    """

    def __init__(self, links: Complexes, start: int, turn: int, lead: int) -> None:
        self._links, self._turn = links, turn
        self._times = np.roll(np.arange(start - lead, len(links)), -lead)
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
    """The timeslices of the burn-in. It must end at the bulk, so it is fixed beforehand."""
    if asked.burn_in is not None:
        return max(asked.burn_in, _SHORTEST_BURN_IN)
    return bulk.first + ceil(_TO_AND_FRO * max(1 / quarks.spatial_hop, 1))


def bulk_rates(
    bulk: Bulk, links: Complexes, quarks: Quarks, asked: GroundStates, *more: Any, **options: Any
) -> DecayRates:
    """As `decay_rates`, with rates [t, k] for the bulk alone. `unsettled` then means nothing."""
    length, lead = burn_in(bulk, quarks, asked), 2 + (quarks.stout.steps if quarks.stout else 0)
    way = cast(Complexes, Approach(links, bulk.first - length, max(bulk.first // 4, 1), lead))
    asked = replace(asked, burn_in=length)
    found = decay_rates(way, quarks, asked, *more, extent=len(bulk), **options)
    return replace(found, rates=np.roll(found.rates, -length, axis=0))
