"""The paper's claims, each with the test that an ensemble puts it to.

The paper has one pion mass, so like must be compared with like. A feature of the pion condensate is
placed in pion masses, and one of dense quarks in GeV. A number that depends on the mass in no known
way is judged only at the paper's mass.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from manypions.analysis.result import Result
from manypions.analysis.window import Analysis
from manypions.description.matter import SAME_MASS
from manypions.errors import InputError
from manypions.paper import curves, quoted, scales, verdicts
from manypions.paper.landmarks import Landmark, Track
from manypions.paper.normality import normality, variance_track
from manypions.paper.ranking import Like, Subject
from manypions.paper.verdicts import MASSES, Finding, Verdict, untestable
from manypions.thermodynamics import theory

FEWEST_FOR_NORMALITY = 20
_NO_CURVE = untestable("it has no range of bulk matter")
_GEV = " GeV"
_PAPER_GEV = quoted.PION_MASS_MEV / 1000


@dataclass(frozen=True)
class Claim:
    """A statement of the paper's, and its test: of the best result, or of a window's analysis."""

    name: str
    statement: str
    unit: str  # of our value
    test: Callable[[Any], Finding]
    needs_correlators: bool = False
    needs_paper_mass: bool = False

    def judge(self, ensemble: Subject) -> Finding:
        """What this ensemble says of the claim."""
        result = ensemble.like_paper if self.needs_correlators else ensemble.result
        if self.needs_correlators and not isinstance(result, Analysis):
            return untestable("it has no correlators")
        if reason := curves.why_untestable(result):
            return untestable(reason)
        finding, mev = self.test(result), curves.pion_mev(result)
        same_mass = mev and abs(np.log(mev / quoted.PION_MASS_MEV)) <= SAME_MASS
        if self.needs_paper_mass and not same_mass:
            ours = "not the paper's" if mev else "not known in MeV"
            return untestable(f"our pion mass is {ours}", finding.ours)
        return finding

    def decisive(self, findings: Sequence[tuple[Like, Finding]]) -> tuple[Like, Finding]:
        """Of ranked ensembles, the first that can test the claim, or else that has a number for it.

        A claim about a distribution goes to the largest sample.
        """
        able = [pair for pair in findings if pair[1].verdict != Verdict.UNTESTABLE]
        able = able or [pair for pair in findings if pair[1].ours]
        if self.needs_correlators:
            able.sort(key=lambda pair: -getattr(pair[0].like_paper, "configurations", 0))
        return (able or findings)[0]


def peak(result: Result, quantity: str, resolved: bool = False) -> tuple[Landmark, Landmark] | None:
    """The place, in pion masses, and the height of the smooth curve's maximum, if it has one.

    With `resolved` the curve must be seen to fall on both sides. Otherwise it is enough that no
    other point is higher.
    """
    if (curve := curves.smoothed(result)) is None:
        return None
    try:
        found = curve.peak(quantity)
    except InputError:  # the curve has no maximum
        return None
    place, height = found.mu_mev / curve.pion_mass, found.height
    highest = height.value >= curves.smooth_track(curve, quantity).y[0, [0, -1]].max()
    if found.resolved or (highest and not resolved):
        return Landmark(place.value, place.error), Landmark(height.value, height.error)
    return None


def beyond(result: Result, quantity: str, level: float, side: int) -> Finding:
    """Whether any unsmoothed point of bulk matter is above (`side` = 1) or below (-1) the level."""
    track = curves.bulk_track(result, quantity, side)
    return verdicts.goes_beyond(track, level, above=side > 0) if track.x.size else _NO_CURVE


def _sign(result: Result, quantity: str, level: float, above: bool) -> Finding:
    if (curve := curves.smoothed(result)) is None:
        return _NO_CURVE
    return verdicts.goes_beyond(curves.smooth_track(curve, quantity), level, above=above)


def _peaks(result: Result, quantity: str, place: float, height: float | None = None) -> Finding:
    """The test of a peak's place in pion masses or, if that is given, of its height."""
    if (curve := curves.smoothed(result)) is None:
        return _NO_CURVE
    if found := peak(result, quantity, resolved=True):
        return verdicts.compare(found[1], height) if height else verdicts.compare(found[0], place)
    track = curves.smooth_track(curve, quantity)
    finding, unclear = (
        verdicts.missing(track, track.peak()[0], place),
        peak(result, quantity),
    )
    return replace(finding, ours=unclear[1 if height else 0]) if unclear else finding


def _crosses(
    result: Result, quantity: str, level: float, rising: bool, place: float, unit: str = MASSES
) -> Finding:
    """The test of where a curve first rises through a level, or falls through it for good."""
    if unit == _GEV and not result.unit_mev:
        return untestable("it needs a lattice spacing")
    if (curve := curves.smoothed(result)) is None:
        return _NO_CURVE
    track = curves.smooth_track(curve, quantity, in_gev=unit == _GEV)
    ours = track.crossing(level, rising=rising, last=not rising)
    if verdicts.found(ours) and track.x[0, 0] <= place <= track.x[0, -1]:
        return verdicts.compare(ours, place)
    finding = verdicts.missing(track, ours, place, unit)
    if finding.verdict != Verdict.UNDECIDED:
        return finding
    there = track.point(int(np.abs(track.x[0] - place).argmin()))
    return Finding(Verdict.UNDECIDED, f"no crossing is resolved, and the curve is at {there} there")


def _needs_high_density(result: Result) -> Finding:
    """Whether the energy ratio is seen outside the first-order band, beyond the paper's bound."""
    if not result.unit_mev or (sea := scales.sea(result)) is None:
        return untestable(r"it needs a lattice spacing and $\Lambda$")
    if (curve := curves.smoothed(result)) is None:
        return _NO_CURVE
    track = curves.smooth_track(curve, "energy_over_sb", in_gev=True)
    start = max(quoted.PERTURBATIVE_FROM_MU * _PAPER_GEV, theory.perturbative_from(sea) / 1000)
    if not (kept := track.x[0] > start).any():
        return untestable(f"our range ends at {track.x[0, -1]:.1f} GeV, before the band starts")
    track = Track(track.x[:, kept], track.y[:, kept])
    low, high = theory.perturbative_band("energy_over_sb", 1000 * track.x[0], sea)
    pulls = np.maximum(track.y[0] - high, low - track.y[0]) / track.error
    i = int(pulls.argmax())
    verdict = Verdict.AGREES if pulls[i] > track.significance() else Verdict.UNDECIDED
    remark = f"at {track.x[0, i]:.1f} GeV the band of {_RATIO} is {low[i]:.2f} to {high[i]:.2f}"
    return Finding(verdict, remark, track.point(i))


def _looks_normal(analysis: Analysis) -> Finding:
    tests = normality(analysis.measurement, analysis)
    if tests.configurations < FEWEST_FOR_NORMALITY:
        return untestable(f"it takes {FEWEST_FOR_NORMALITY} independent configurations")
    if tests.first < quoted.NORMAL_FROM_N or np.isnan(tests.joint.p):
        return untestable("no such correlator fluctuates")
    verdict = {"consistent": Verdict.AGREES, "rejected": Verdict.DIFFERS}
    remark = f"{tests.joint.verdict} on {tests.configurations} configurations"
    ours = Landmark(tests.joint.p, tests.joint.error)
    return Finding(verdict.get(tests.joint.verdict, Verdict.UNDECIDED), remark, ours)


def _mean_fails(analysis: Analysis) -> Finding:
    """Where N_min = exp(sigma^2) - 1 passes the size of the paper's ensemble A."""
    track = variance_track(analysis)
    ours = track.crossing(np.log1p(quoted.ENSEMBLES[0].configurations), rising=True)
    if verdicts.found(ours):
        return verdicts.compare(ours, quoted.MEAN_FAILS_N)
    return verdicts.missing(track, ours, quoted.MEAN_FAILS_N, " pions")


_RATIO, _PION = r"$\epsilon/\epsilon_\mathrm{SB}$", MASSES.strip()
_sound_crosses = partial(_crosses, quantity="cs2", level=1 / 3)
_sound_peaks = partial(_peaks, quantity="cs2", place=quoted.SOUND_PEAK_MU)
_index_falls = partial(_crosses, quantity="polytropic_index", rising=False)

CLAIMS = (
    Claim(
        "energy-peak",
        f"{_RATIO} peaks near 1.5{MASSES}",
        _PION,
        partial(_peaks, quantity="energy_over_sb", place=quoted.ENERGY_PEAK_MU),
    ),
    Claim(
        "sound-exceeds",
        "$c_s^2$ exceeds 1/3",
        "",
        partial(_sign, quantity="cs2", level=1 / 3, above=True),
    ),
    Claim(
        "sound-rises",
        f"$c_s^2$ passes 1/3 near 1.5{MASSES}",
        _PION,
        partial(_sound_crosses, rising=True, place=quoted.SOUND_RISES_MU),
    ),
    Claim(
        "sound-peak-place",
        f"$c_s^2$ peaks near 2{MASSES}",
        _PION,
        _sound_peaks,
        needs_paper_mass=True,
    ),
    Claim(
        "sound-peak-height",
        "That peak is about 0.6",
        "",
        partial(_sound_peaks, height=quoted.SOUND_PEAK),
        needs_paper_mass=True,
    ),
    Claim(
        "sound-falls",
        f"$c_s^2$ is back at 1/3 near 14{MASSES}, or 2.4 GeV",
        "GeV",
        partial(_sound_crosses, rising=False, place=quoted.SOUND_FALLS_MU * _PAPER_GEV, unit=_GEV),
    ),
    Claim(
        "index-falls",
        rf"$\gamma$ falls to 1.75 near 1.5{MASSES}",
        _PION,
        partial(_index_falls, level=quoted.QUARK_INDEX, place=quoted.QUARK_INDEX_MU),
    ),
    Claim(
        "anomaly-negative",
        r"$\Delta$ turns negative",
        "",
        partial(_sign, quantity="trace_anomaly", level=0, above=False),
    ),
    Claim(
        "perturbative",
        f"Perturbation theory fails up to at least 10{MASSES}, or 1.7 GeV",
        "",
        _needs_high_density,
    ),
    Claim(
        "log-normal", r"$\ln C_n$ looks normal for $n \ge 5$", "(joint $p$)", _looks_normal, True
    ),
    Claim("mean-fails", "A plain mean fails from about 100 pions", "", _mean_fails, True, True),
)
