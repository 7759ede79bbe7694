"""Which curves the front page shows and quotes."""

from dataclasses import dataclass

import numpy as np

from manypions.analysis.curve import Peak, SmoothCurve
from manypions.chapters.continuum.limits import summit
from manypions.description.matter import SAME_MASS
from manypions.notebook import Ensemble, Ensembles
from manypions.paper import curves, ranking

MOST = 4  # bands in the figure


@dataclass(frozen=True)
class Shown:
    """An ensemble with its smooth curve, and that curve's peak in c_s^2 if it has one."""

    ensemble: Ensemble
    curve: SmoothCurve
    peak: Peak | None

    @property
    def pion_mass_mev(self) -> float | None:
        """None if the ensemble has no spacing, and so its curve no true MeV."""
        return curves.pion_mev(self.ensemble.result)


def shown(ensembles: Ensembles) -> list[Shown]:
    """The tested limits, the best at each other pion mass, and the best where a limit has no peak.

    Short runs count only if there is nothing else. If there are few ensembles, all are shown.
    """
    able = [e for e in ranking.ranked(ensembles) if curves.why_untestable(e.result) is None]
    found = [Shown(e, curve, summit(curve)) for e in able if (curve := curves.smoothed(e.result))]
    found = [it for it in found if not curves.is_short(it.ensemble.result)] or found
    chosen = [it for it in found if ranking.is_tested(it.ensemble)]
    for it in found:
        alike = [other for other in chosen if _same_mass(it, other)]
        if it not in chosen and (not alike or (it.peak and not any(x.peak for x in alike))):
            chosen.append(it)
    if len(found) <= MOST:
        chosen += [it for it in found if it not in chosen]
    return chosen[:MOST]


def leading(chosen: list[Shown]) -> Shown:
    """The one whose c_s^2 answers the question: a tested limit first, and then one with a peak."""
    return max(chosen, key=lambda it: (ranking.is_tested(it.ensemble), bool(it.peak)))


def densest(chosen: list[Shown]) -> Shown:
    """The one that reaches the highest chemical potential in MeV, and a limit if there is one."""
    with_scale = [it for it in chosen if it.pion_mass_mev] or chosen[:1]
    return max(with_scale, key=lambda it: (bool(it.ensemble.limit), it.curve.mu_range_mev[1]))


def _same_mass(one: Shown, other: Shown) -> bool:
    if not (one.pion_mass_mev and other.pion_mass_mev):
        return False
    return bool(abs(np.log(one.pion_mass_mev / other.pion_mass_mev)) <= SAME_MASS)
