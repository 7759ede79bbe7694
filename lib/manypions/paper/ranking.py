"""Which of several ensembles speaks for QCD, by rules that do not look at their verdicts."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

import numpy as np

from manypions.analysis.continuum import Continuum
from manypions.analysis.result import Result
from manypions.analysis.series import SAME_BOX
from manypions.analysis.window import Analysis
from manypions.description.matter import SAME_MASS
from manypions.paper import curves


class Subject(Protocol):
    """What a verdict needs of an ensemble of the book."""

    @property
    def result(self) -> Result:
        """Its best equation of state."""

    @property
    def like_paper(self) -> Result:
        """The analysis of its correlators if it has any, and otherwise the `result`."""


Like = TypeVar("Like", bound=Subject)


def is_tested(ensemble: Subject) -> bool:
    """Whether it is a continuum limit whose fits have a degree of freedom."""
    return isinstance(ensemble.result, Continuum) and len(ensemble.result.members) > 2


def ranked(ensembles: Sequence[Like]) -> list[Like]:
    """The ensembles, with those nearest to bulk QCD first. Of the results only m_pi counts."""
    boxes = [e.result.box_fm or 0 for e in ensembles]

    def merit(ensemble: Subject) -> tuple[Any, ...]:
        result = ensemble.result
        return (
            curves.why_untestable(result) is None,
            curves.has_pion(result),
            not curves.is_short(result),
            max(box for box in boxes if box <= (1 + SAME_BOX) * (result.box_fm or 0)),
            is_tested(ensemble),
            not isinstance(result, Continuum),  # a line through two spacings is the least sure
            not isinstance(result, Analysis),
            -round(curves.pion_mev(result) or 0, -2),
            result.volume,
        )

    return sorted(ensembles, key=merit, reverse=True)


def one_for_each_mass(ensembles: Sequence[Like]) -> list[Like]:
    """The best ensemble of all, and then the best at each other pion mass."""
    kept = (order := ranked(ensembles))[:1]
    for ensemble in order:
        known = [mass for e in kept if (mass := curves.pion_mev(e.result))]
        mass = curves.pion_mev(ensemble.result)
        if mass and all(abs(np.log(mass / other)) > SAME_MASS for other in known):
            kept.append(ensemble)
    return kept


def representatives(ensembles: Sequence[Like]) -> list[Like]:
    """The best at each pion mass, then the tested limits, then the rest by their precision."""

    def noise(ensemble: Subject) -> float:
        errors = ensemble.result["cs2"].error[curves.physical(ensemble.result, "cs2")]
        return float(np.median(errors)) if errors.size else np.inf

    order = ranked(ensembles)
    choices = *one_for_each_mass(order), *filter(is_tested, order), *sorted(order, key=noise)
    return list(dict.fromkeys(choices))
