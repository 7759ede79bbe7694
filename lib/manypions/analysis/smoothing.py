"""The fit in n of one lattice's energies, and the other ways to it that give its systematics.

A fit is kept as a *profile*, an array [1 + sample, 3 + node]: the pion mass in MeV; ln mu_I and
P / (mu_I rho_I) at the first density; and c_s^2 at every density. Profiles may be added and scaled,
and `curve.SmoothCurve` turns any of them into a consistent equation of state.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from manypions.analysis.ground_states import GroundStates
from manypions.analysis.measured import Measured
from manypions.analysis.result import Result
from manypions.analysis.series import box_fm, reach, spacing_fm
from manypions.analysis.systematics import smooth_term
from manypions.analysis.truncation import truncation_share
from manypions.analysis.window import Analysis
from manypions.arrays import Floats
from manypions.errors import InputError
from manypions.statistics.estimate import Estimate
from manypions.statistics.splines import SlopeFit, fit_slope

MASS, LOG_MU, PRESSURE, SOUND = 0, 1, 2, slice(3, None)  # the parts of a profile
STEP = 1 / 32  # between its nodes, in ln rho

# The order of the penalised derivative and its expected size, fixed by tests/check_smooth.py
FIRST_CUMULANT, VARIANCE_TERM, WHOLE_ENERGY = (4, 1.5), (3, 1.5), (4, 1.75)
LOOSER = 3  # times the roughness, for the error of the smoothing
FEWEST_PIONS = 14
_EDGE = 0.9  # of the last n; closer to it a slope is one-sided

Shifts = dict[tuple[str, str], Floats]  # by source and variant, the change of a profile


@dataclass(frozen=True, eq=False)
class LatticeFit:
    """A result's energies as smooth functions of the density."""

    result: Result
    corrected: bool  # at tree level
    pion_mass_mev: float | None = None  # that it is moved to

    @cached_property
    def pions(self) -> int:
        """How many energies are fitted: those that are precise, to half again the usable ones."""
        result = self.result
        precise = np.isfinite(result.energy.error) & ~result.flags.get("imprecise", result.n < 0)
        count = min(int(np.logical_and.accumulate(precise).sum()), 3 * reach(result) // 2)
        if count < FEWEST_PIONS:
            raise InputError(
                f"{result.name}: a smooth curve takes usable energies of up to {FEWEST_PIONS} "
                f"pions or more, and these end at {count}"
            )
        return count

    @property
    def last_density(self) -> float:
        """The highest density that can be trusted, in 1/fm^3."""
        return min(reach(self.result), _EDGE * self.pions) / box_fm(self.result) ** 3

    @property
    def end_density(self) -> float:
        """The highest density that is fitted, in 1/fm^3."""
        return self.pions / box_fm(self.result) ** 3

    def profile(
        self,
        density: Floats,
        to_first: Floats | float = 0.0,
        to_variance: Floats | float = 0.0,
        loosened: float = 1.0,
        stretch: float = 1.0,
        overshoot: float = 0.0,
    ) -> Floats:
        """The profile at these densities [node] in 1/fm^3; NaN where mu_I is not positive.

        Something [..., n] may be added to either term of E_n, the fits may be `loosened`, the
        spacing may be `stretch` times its stated value, and the tree-level correction may
        `overshoot` by so many of its errors.
        """
        result, (first, variance) = self.result, self._terms
        unit = (result.unit_mev or np.nan) / stretch
        mass = result.pion_mass.stacked[:, None] * unit
        terms = [first + to_first, variance + to_variance]
        if self.corrected:
            whole = result.cutoff_correction.apply(terms[0] + terms[1], overshoot)
            terms[0] = result.cutoff_correction.apply(terms[0], overshoot)
            terms[1] = whole - terms[0]
        n = density * (box_fm(result) * stretch) ** 3
        fitted = [fit.loosened(loosened)(x, n) for fit, x in zip(self._fits, terms, strict=True)]
        mu, rising = np.sum(fitted, axis=0) * unit
        energy, nearest = (terms[0] + terms[1]) * unit, min(round(n[0]), self.pions)
        first_energy = energy[:, [nearest - 1]] + (n[0] - nearest) * mu[:, :1]
        if self.pion_mass_mev:  # mu_I^2 moves with m_pi^2, as for free quarks and the first pion
            gain, mass = self.pion_mass_mev**2 - mass**2, np.full_like(mass, self.pion_mass_mev)
            per_pion = first_energy / n[0]
            first_energy = n[0] * _moved(per_pion, gain)
            mu, rising = _moved(mu, gain), rising * mu / _moved(mu, gain)
        mu = np.where(mu > 0, mu, np.nan)
        pressure = 1 - first_energy / (n[0] * mu[:, :1])
        return np.hstack([mass, np.log(mu[:, :1]), pressure, rising / mu])

    def shifts(self, density: Floats) -> Shifts:
        """The systematics of the method, which no continuum limit removes."""
        result, last = self.result, self.pions
        others = {("smoothing", ""): self.profile(density, loosened=LOOSER)}
        if isinstance(result, Measured):
            omitted = self._omitted_share() * self._terms[1][0]
            others["truncation", ""] = self.profile(density, to_variance=omitted)
        if isinstance(result, GroundStates):
            term = smooth_term(result.doubled_window - result.energy, result.variance_term)
            others["window", ""] = self.profile(density, to_variance=term.stacked[:, :last])
        if isinstance(result, Analysis):
            for way, energy in result.fit.moved.items():
                if np.isfinite(moved := (energy - result.energy.stacked)[:, :last]).all():
                    others["window", way] = self.profile(density, moved)
            if result.step_errors is not None:
                others["precision", ""] = self.profile(density, result.step_errors[:last].cumsum())
        here = self.profile(density)
        return {key: other - here for key, other in others.items()}

    def solver_shift(self, density: Floats) -> Floats | None:
        """The scatter of the profile from the error of any correction for the solver."""
        if not (added := self._solver_correction):
            return None
        return self.profile(density, (added - added.value).stacked) - self.profile(density)

    def scale_shift(self, density: Floats) -> Floats:
        """The change of the profile if the spacing is larger by its error."""
        stretch = np.exp(self.result.scale.spacing_error_fm / spacing_fm(self.result))
        return _exactly(self.profile(density, stretch=stretch) - self.profile(density))

    def mass_shift(self, density: Floats) -> Floats:
        """The change of the profile, but for its mass, if the move to another mass is not made."""
        shift = replace(self, pion_mass_mev=None).profile(density) - self.profile(density)
        shift[:, MASS] = 0
        return _exactly(shift)

    def cutoff_shift(self, density: Floats) -> Floats:
        """The tree-level correction if it is not applied, and otherwise that correction's error."""
        other = replace(self, corrected=True).profile(density, overshoot=float(self.corrected))
        return _exactly(other - self.profile(density))

    def _omitted_share(self) -> float:
        """What the higher cumulants add, over the variance term.

        Direct sampling measured all of them together, so this ensemble's third cumulant would count
        twice. It takes over only where it is larger by two of its errors.
        """
        assert isinstance(self.result, Measured)
        term, weights = self.result.variance_term[: self.pions], 1 / self.result.n[: self.pions]
        if not (size := np.abs(term.value) @ weights):
            return 0.0
        third = self.result.third_cumulant[: self.pions].transform(lambda x: x @ weights / size)
        return float(np.fmax(abs(truncation_share()), abs(third.value) - 2 * third.error))

    @property
    def _solver_correction(self) -> Estimate | None:
        added = self.result.solver_correction if isinstance(self.result, GroundStates) else None
        return added and added[: self.pions]

    @cached_property
    def _terms(self) -> tuple[Floats, Floats]:
        """The first cumulant, with any correction for the solver, and the variance term.

        Each is [1 + sample, n].
        """
        energy = self.result.energy.stacked[:, : self.pions]
        if added := self._solver_correction:
            energy = energy + added.value
        if not isinstance(self.result, Measured):
            return energy, np.zeros_like(energy)
        variance = self.result.variance_term.stacked[:, : self.pions]
        return energy - variance, variance

    @cached_property
    def _fits(self) -> tuple[SlopeFit, SlopeFit]:
        first, variance = map(Estimate, self._terms)
        rule = FIRST_CUMULANT if isinstance(self.result, Measured) else WHOLE_ENERGY
        return fit_slope(first, *rule), fit_slope(variance, *VARIANCE_TERM)


def _exactly(shift: Floats) -> Floats:
    """A shift without its noise, for an effect whose size is given and not measured."""
    return np.broadcast_to(shift[0], shift.shape)


def _moved(energy: Floats, gain: Floats) -> Floats:
    square = energy**2 + gain
    return np.sqrt(np.where((energy > 0) & (square > 0), square, np.nan))
