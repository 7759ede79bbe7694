"""The bundled two-flavour ensembles, each beside quenched ones of its box and spacing."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from manypions.analysis.chain import LONG_ENOUGH
from manypions.analysis.curve import SmoothCurve
from manypions.analysis.ground_states import GroundStates, ground_states
from manypions.analysis.smooth import smooth_at_mass
from manypions.arrays import Floats
from manypions.measurement.model import Measurement
from manypions.measurement.runner import load_measurement
from manypions.resources import DATA
from manypions.statistics.bootstrap import unit_normal
from manypions.statistics.estimate import Estimate
from manypions.statistics.flow import FlowScales
from manypions.thermodynamics.theory import HBAR_C_MEV_FM

# Each was tuned towards its last quenched partner. Two partners lie on either side of its mass.
PARTNERS = {"sea-8": ("ground-8",), "sea-12": ("b570-12", "b570-12-light")}
MATCHED = 0.05  # the aim for t0 / a^2 and t0 m_pi^2, relative to the partner's
# Both theories have one Dirac operator and one estimator, so these errors move them alike.
_SHARED = ("cutoff", "truncation")


@dataclass(frozen=True, eq=False)
class Comparison:
    """An ensemble with sea quarks, and one or two quenched partners with its box and spacing."""

    sea: GroundStates
    partners: tuple[GroundStates, ...]

    @property
    def pion_mass_mev(self) -> float:
        """That with the sea, at which the theories are compared."""
        return self.sea.pion_mass_mev or np.nan

    @cached_property
    def flows(self) -> tuple[FlowScales, FlowScales]:
        """The flow's scales in the quenched theory, and with the sea."""
        by_beta = {it.description.matter.beta: it.flow_scales for it in quenched_flows()}
        quenched, sea = by_beta[self.partners[0].matter.beta], self.sea.measurement.flow_scales
        assert quenched
        assert sea
        return quenched, sea

    @property
    def spacing_mismatch(self) -> Estimate:
        """The fraction by which t0 / a^2 lies above the quenched one."""
        return self.flows[1].t0 / self.flows[0].t0 - 1

    @property
    def other_scale(self) -> Estimate:
        """The fraction by which the sea's spacing would grow, were w0 the unit in place of t0."""
        quenched, sea = (it.t0**0.5 / it.w0 for it in self.flows)
        return sea / quenched - 1

    @property
    def chain_is_short(self) -> bool:
        """Whether the sea's fields span too few autocorrelation times for a firm error."""
        return self.sea.too_short or self.sea.configurations < LONG_ENOUGH * self.sea.blocks.tau

    def mass_mismatch(self, partner: GroundStates) -> Estimate:
        """The fraction by which t0 m_pi^2 lies above a partner's."""
        return (1 + self.spacing_mismatch) * (self.sea.pion_mass / partner.pion_mass) ** 2 - 1

    @property
    def density_range(self) -> tuple[float, float]:
        """The pions per fm^3 that all the curves cover."""
        first, last = zip(*(it.bulk for it in (self._sea_curve, *self._curves)), strict=True)
        return max(first), min(last)

    def at(self, quantity: str, density: Floats) -> tuple[Estimate, Estimate]:
        """The quenched and the two-flavour "mu" in MeV, or "cs2", at these densities."""
        found = [_at_density(it, quantity, density) for it in self._curves]
        return self._interpolated(found), _at_density(self._sea_curve, quantity, density)

    @cached_property
    def peak_density(self) -> float | None:
        """Where the quenched c_s^2 is highest, unless that is at an end of the range."""
        density = np.geomspace(*self.density_range, 101)
        top = self.at("cs2", density)[0].value.argmax()
        return float(density[top]) if 0 < top < len(density) - 1 else None

    @property
    def quoted_densities(self) -> Floats:
        """Those over which one change is quoted: the peak, or else the last doubling."""
        if self.peak_density:
            return np.array([self.peak_density])
        first, last = self.density_range
        return np.geomspace(max(last / 2, first), last, 20)

    @property
    def sound_change(self) -> Estimate:
        """What the sea adds to c_s^2, on average over the `quoted_densities`."""
        quenched, sea = self.at("cs2", self.quoted_densities)
        return (sea - quenched).mean()

    @property
    def mu_change(self) -> Estimate:
        """The fraction that the sea adds to mu_I there."""
        quenched, sea = self.at("mu", self.quoted_densities)
        return (sea / quenched - 1).mean()

    @cached_property
    def _sea_curve(self) -> SmoothCurve:
        return _without(smooth_at_mass(self.sea, self.pion_mass_mev), *_SHARED)

    @cached_property
    def _curves(self) -> list[SmoothCurve]:
        """The partners', moved to the sea's mass. Their t0 is the unit, so it has no error."""
        dropped = [*_SHARED, "scale"]
        if len(self.partners) > 1:  # `_interpolated` has the error of the move instead
            dropped.append("masses")
        return [_without(smooth_at_mass(it, self.pion_mass_mev), *dropped) for it in self.partners]

    def _interpolated(self, values: list[Estimate]) -> Estimate:
        """Linearly in m_pi^2. The error of that is a parabola as steep as their difference."""
        if len(values) == 1:
            return values[0]
        first, second = ((it.pion_mass_mev or np.nan) ** 2 for it in self.partners)
        share = (self.pion_mass_mev**2 - first) / (second - first)
        line = (1 - share) * values[0] + share * values[1]
        bend = share * (1 - share) * (values[1] - values[0]).value
        drawn = unit_normal(np.random.default_rng(self.sea.seed), len(line.samples))
        return line + Estimate(np.multiply.outer(np.append(0, drawn), bend))


def _without(curve: SmoothCurve, *sources: str) -> SmoothCurve:
    return curve.only(*(it for it in curve.sources if it not in sources))


def _at_density(curve: SmoothCurve, quantity: str, density: Floats) -> Estimate:
    """Each sample is read where its own density has these values."""
    profile = curve.sound_profile
    rows = np.log(profile.mu) if quantity == "mu" else profile.cs2
    nodes = np.log(profile.density / HBAR_C_MEV_FM**3)
    found = np.array([np.interp(np.log(density), nodes, row) for row in rows])
    return Estimate(np.exp(found) if quantity == "mu" else found, curve.draws)


@cache
def bundled_comparisons() -> tuple[Comparison, ...]:
    """The smaller box comes first."""

    def result(name: str) -> GroundStates:
        return ground_states(load_measurement(name))

    return tuple(Comparison(result(sea), tuple(map(result, it))) for sea, it in PARTNERS.items())


@cache
def quenched_flows() -> tuple[Measurement, ...]:
    """The runs that measure the flow at each quenched coupling, coarsest first."""
    return tuple(map(load_measurement, sorted((DATA / "sea").glob("flow-*.toml"))))
