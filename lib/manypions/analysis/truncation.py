"""The error of keeping two cumulants, from the bundled chains with pions in their weight."""

from dataclasses import dataclass
from functools import cache
from itertools import groupby

import numpy as np

from manypions.analysis.medium import MediumEnergy, medium_energy, setting
from manypions.formatting import listed
from manypions.lattice.free import free_decay_rates
from manypions.lattice.parameters import Quarks
from manypions.measurement.runner import load_measurement
from manypions.resources import DATA
from manypions.statistics.estimate import Estimate
from manypions.statistics.integration import SIGNIFICANT

FAILURE = 0.25  # of the second cumulant's term; a smaller miss is a correction
_SAME_BOX = 0.03


@dataclass(frozen=True)
class Trial:
    """Two cumulants against all of them, for one number of pions in one box."""

    found: MediumEnergy

    @property
    def box_fm(self) -> float:
        """The side of the box."""
        description = self.found.runs[0].description
        return description.shape[0] * (description.spacing_fm or np.nan)

    @property
    def missing(self) -> tuple[Estimate, Estimate]:
        """The least and the most that two cumulants leave out, over the second one's term."""
        found = self.found
        term = (found.two_cumulants - found.first_cumulant).value
        return (found.high - found.two_cumulants) / term, (found.low - found.two_cumulants) / term

    @property
    def free_quarks_energy(self) -> float:
        """E_n of massless free quarks in this box, which is about the least that order can give."""
        description = self.found.runs[0].description
        return float(free_decay_rates(description.shape, Quarks(0.0), self.found.pions, 3).sum())

    @property
    def fails(self) -> bool:
        """Whether all that the runs allow is far, and significantly, from two cumulants."""
        least, most = self.missing
        return any(x.value > max(FAILURE, SIGNIFICANT * x.error) for x in (least, -most))

    @property
    def passes(self) -> bool:
        """Whether the gluons keep to one state, in which two cumulants do not fail."""
        return not (self.found.bracket or self.fails)


@cache
def bundled_trials() -> tuple[Trial, ...]:
    """One for each box and number of pions that the bundled chains cover, smallest box first."""
    runs = [load_measurement(path) for path in sorted((DATA / "medium").glob("*.toml"))]
    runs.sort(key=lambda run: run.description.shape)
    trials = []
    for _, group in groupby(runs, key=lambda run: run.description.shape):
        strengths = {run: setting(run)[0] for run in group}
        for pions in sorted({run.max_pions for run, s in strengths.items() if s > 0}):
            chosen = [run for run, s in strengths.items() if s == 0 or run.max_pions == pions]
            trials.append(Trial(medium_energy(chosen)))
    return tuple(trials)


@cache
def missing_share() -> tuple[float, float]:
    """What two cumulants leave out, over the second one's term, and its error.

    It is the weighted mean of the trials that do not fail. Half of a bracket counts as an error.
    """
    ends = [trial.missing for trial in bundled_trials() if not trial.fails]
    middles = [(least + most) / 2 for least, most in ends]
    halves = [(most - least).value / 2 for least, most in ends]
    weights = np.hypot([middle.error for middle in middles], halves) ** -2
    mean = np.average([middle.value for middle in middles], weights=weights)
    return float(mean), float(weights.sum() ** -0.5)


def truncation_share() -> float:
    """The `missing_share` and its error in quadrature, so that it counts even if unresolved."""
    share, error = missing_share()
    return float(np.copysign(np.hypot(share, error), share))


def small_box_warning(box_fm: float) -> str | None:
    """Sentences for a box that is smaller than any in which all trials passed."""
    trials = bundled_trials()
    failed = {it.box_fm for it in trials if it.fails}
    undecided = {it.box_fm for it in trials if not it.passes} - failed
    passed = {it.box_fm for it in trials} - failed - undecided
    if not (failed or undecided) or box_fm >= (1 - _SAME_BOX) * min(passed):
        return None
    outcomes = {"two cumulants failed": failed, "the test stayed undecided": undecided}
    seen = listed(f"{what} in {max(boxes):.1f} fm" for what, boxes in outcomes.items() if boxes)
    return (
        f"The box of {box_fm:.1f} fm may be too small for the log-normal estimator. With the pions "
        f"in the weight, {seen}; the smallest box that passed has {min(passed):.1f} fm."
    )
