"""The burn-in of the modes: how long it lasts, and how the rules tighten as it ends."""

from dataclasses import replace
from math import exp, inf, log

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from manypions.arrays import Floats
from manypions.lattice.parameters import GroundStates, Quarks
from manypions.lattice.slab_rules import EXACT, choose_rules, first_rules

LOOSE = 0.1  # the tolerance while the modes only have to forget their start
LONGEST_EXACT = 1000  # timeslices

_STRETCH = 12  # timeslices
_RULES_LAST = 4  # timeslices, before they are chosen afresh


class BurnIn:
    """Chooses the rules from the rates seen so far, and from nothing else.

    Most of it is solved loosely. The tolerance then falls by a factor e in each 1 / m_pi, so that
    the wall recedes as fast as the slab slides. A burn-in that is asked for, or is `exact`, has the
    full tolerance throughout.
    """

    def __init__(self, quarks: Quarks, asked: GroundStates, tolerance: float, exact: bool) -> None:
        self._quarks, self._asked, self._tolerance, self._exact = quarks, asked, tolerance, exact
        self._present = tolerance if exact or asked.burn_in is not None else max(LOOSE, tolerance)
        self._settled = False
        self.history: list[Floats] = []  # the rates [k] on each timeslice
        self.length = asked.burn_in  # in timeslices; None until it is known
        self.rules = first_rules(
            asked.pions, quarks, asked, self._present
        )  # for the next timeslice
        self.final_rules = self.rules  # those that the burn-in is heading for

    @property
    def is_loose(self) -> bool:
        """Whether the `rules` are still those of a larger tolerance."""
        return self._present > self._tolerance

    def see(self, rates: Floats) -> None:
        """Take in the rates [k] of the next timeslice."""
        self.history.append(rates)
        if self._settled or (t := len(self.history)) % _RULES_LAST:
            return
        typical = _cautious(self.history[t // 3 :])
        final = choose_rules(typical, self._quarks, self._asked, self._tolerance)
        if self.is_loose:
            tightening = log(self._present / self._tolerance) / final.pion  # timeslices
            if t + tightening + _RULES_LAST >= final.burn_in:
                self._present = max(self._present * exp(-final.pion * _RULES_LAST), self._tolerance)
        elif t >= final.burn_in and (not self._exact or self._is_steady()):
            self._settled = True
            self.length = t if self.length is None else self.length
        self.final_rules = final
        self.rules = choose_rules(typical, self._quarks, self._asked, self._present)
        if self.is_loose and self._present == LOOSE:  # the wall need not recede yet
            self.rules = replace(self.rules, reach=inf)

    def _is_steady(self) -> bool:
        change = np.abs(self.history[-1] - self.history[-2]).max()
        return bool(change < 100 * EXACT) or len(self.history) >= LONGEST_EXACT


def _cautious(recent: list[Floats]) -> Floats:
    """The mean rates [k]. The first is from its slowest stretch, where the wall is felt most."""
    means, first = np.mean(recent, axis=0), np.array(recent)[:, 0]
    stretches = sliding_window_view(first, min(_STRETCH, len(first))).mean(axis=1)
    means[0] = max(stretches.min(), means[0] / 2)
    return means
