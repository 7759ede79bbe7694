"""The result of the paper's method, which reads energies off a window of timeslices."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from manypions.analysis import files, plateau, precision
from manypions.analysis.budget import SOURCES
from manypions.analysis.chain import Autocorrelation, chain_warnings
from manypions.analysis.channels import Spectrum, channel_names, describe, spectrum, table
from manypions.analysis.cutoff import TreeLevel
from manypions.analysis.fit import Effective, Fit, effective
from manypions.analysis.free_gas import FreeGas
from manypions.analysis.measured import Measured
from manypions.analysis.ranges import describe_ranges
from manypions.analysis.state import FLAGS
from manypions.analysis.survey import read_slices
from manypions.analysis.systematics import Effect, Systematic, change, derive, largest
from manypions.arrays import Bools, Complexes, Floats
from manypions.frozen import freeze
from manypions.statistics.chains import shares
from manypions.statistics.estimate import SplitEstimate, spread
from manypions.statistics.pion import PionMass
from manypions.statistics.window import BACKWARD_WAVE, Window

_ADVICE = {
    "imprecise": "do not use them, or try an earlier window or a tighter solver",
    "no_plateau": "there is no plateau, so the result depends on the window",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Measured):
    """What `analyze` finds. Its flags and masks do not depend on `options.errors`."""

    fit: Fit
    window_rule: str  # how the window was chosen
    pion_mass: PionMass
    free_gas: FreeGas | None  # None where the sources' geometry is unknown
    step_errors: Floats | None  # [n]: how far numerical error can move E_n - E_(n-1), if known

    method = "window"

    @cached_property
    def best(self) -> "Analysis":
        """This analysis with `errors="mean"`: the same values, with calibrated errors."""
        if self.options.errors == "mean":
            return self
        return replace(self, options=self.options.changed(errors="mean"), **self.fit.terms("mean"))

    @cached_property
    def paper(self) -> dict[str, SplitEstimate]:
        """Each quantity with the paper's errors, whatever `options.errors` is."""
        energies = self.fit.energies
        fixed = self.quantities(energies.statistical_samples)
        by_time, found = self.quantities(energies.by_time), {}
        for name, x in derive(self.quantities, self.fit.terms("paper")["energy"]).items():
            scatter = np.std(by_time[name] - by_time[name][0], axis=0)
            parts = {"statistical": spread(fixed[name]), "timeslice": scatter}
            found[name] = SplitEstimate(x.stacked, x.draws, **parts)
        return freeze(found)

    @cached_property
    def eos(self) -> dict[str, SplitEstimate]:
        """Each quantity [n] by name, with the errors of `options.errors`."""
        return self.paper if self.options.errors == "paper" else super().eos

    def _drift(self, name: str) -> Floats:
        return self._moved_window[name].size

    @cached_property
    def _moved_window(self) -> Effect:
        """The larger change of the window's mean on moving it either way; NaN if it cannot move."""
        here = derive(self.quantities, self.fit.terms("mean")["energy"])
        moved = [replace(self.energy, stacked=x) for x in self.fit.moved.values()]
        if not moved:
            return dict.fromkeys(here, Systematic(np.full(len(self.n), np.nan)))
        return largest([change(here, derive(self.quantities, energy)) for energy in moved])

    @cached_property
    def effects(self) -> dict[str, Effect]:
        """By source: "window" moves it, "cutoff" corrects it, and "precision" is a bound."""
        bounds = {name: Systematic(size) for name, size in (self.precision or {}).items()}
        return {"window": self._moved_window, **super().effects, "precision": bounds}

    def error_sources(self, name: str) -> dict[str, Floats]:
        """The size [n] of each of `budget.SOURCES`; NaN where this ensemble cannot tell.

        The paper's error holds the first two, and its "window" is the scatter between timeslices.
        The error of the mean is the first alone, and its "window" is the effect of moving it.
        """
        x = self[name]
        sources = dict.fromkeys(SOURCES, np.full(len(self.n), np.nan))
        sources |= {**self.systematics[name], "window": x.timeslice}
        if self.configurations > 1 or self.exact:
            sources["statistics"] = x.statistical
        if self.configurations > 2 or self.exact:
            with_third = self.quantities(self.energy.value + self.third_cumulant.value)
            sources["third_cumulant"] = np.abs(with_third[name] - x.value)
        return sources

    @cached_property
    def tree_level(self) -> TreeLevel | None:
        """The free gas with these sources and this window, and its cutoff correction."""
        if not (gas := self.free_gas):
            return None
        free = gas.energy[1 : len(self.n) + 1]
        # The fit has used the first two streams of the seed.
        return self._tree_level(free, gas.correction, gas.last_trusted, gas.reason, stream=2)

    @property
    def correctable(self) -> Bools:
        """The n [n] that have a tree-level correction, which is all of them or none."""
        return np.full(len(self.n), self.tree_level is not None)

    @cached_property
    def precision(self) -> dict[str, Floats] | None:
        """By quantity, how far [n] numerical error can move it; None if the input does not say."""
        if self.step_errors is None:
            return None
        return freeze(precision.propagate(self.step_errors, self.paper, self.stencil))

    @property
    def compatibility(self) -> Floats:
        """The paper's measure [n] of the plateau; up to about one is flat.

        It cannot fail, as the paper's error holds the scatter that it is set against.
        """
        return plateau.compatibility(self.fit, self.paper["energy"].error)

    @property
    def flatness(self) -> Floats:
        """The `compatibility` [n] with the statistical error alone, so that it can fail."""
        return plateau.compatibility(self.fit, plateau.noise(self.fit, self.paper["energy"]))

    @cached_property
    def flags(self) -> dict[str, Bools]:
        """A mask [n] for each of `FLAGS`."""
        noisy = precision.imprecise(self.precision, self.paper) if self.precision else self.n < 0
        drifts = plateau.drifts(self.fit, self.paper["energy"], self.pion_mass.value)
        return freeze({"imprecise": noisy, **super().flags, "no_plateau": drifts})

    @property
    def trusted(self) -> Bools:
        """Every `usable` n [n], as the paper draws them. Scripts count these to find the last."""
        return self.usable

    def _outgrown(self, name: str) -> Bools:
        """Against the paper's band, which holds the window's drift as well as the noise."""
        width = precision.NEGLIGIBLE * np.abs(self[name].value) + 2 * self.paper[name].error
        artefacts = [size for source, size in self.systematics[name].items() if source != "window"]
        return np.sqrt(np.nansum(np.square(artefacts), axis=0)) > width

    @property
    def last_precise(self) -> int:
        """The largest n that is not numerical noise; 0 if there is none."""
        return int(np.sum(~self.flags["imprecise"]))

    @cached_property
    def _effective(self) -> tuple[Effective, Effective]:
        return effective(partial(read_slices, self.measurement, pions=len(self.n)), self.fit)

    @property
    def effective_energy(self) -> Effective:
        """E_n(t) at every t, as [t, n]."""
        return self._effective[0]

    @property
    def effective_mu(self) -> Effective:
        """The chemical potential from E_n(t) at every t, as [t, n]."""
        return self._effective[1]

    @cached_property
    def channels(self) -> dict[str, Spectrum]:
        """By name, the energies of each channel beyond pions."""
        stored = self.measurement.channels
        return {
            name: self.spectrum(stored[f"{name}/log_correlators"], stored[f"{name}/error"])
            for name in channel_names(self.measurement)
        }

    def spectrum(self, log_c: Complexes, error: Floats) -> Spectrum:
        """The energies of any ln C [conf, t, ...] with its error, by this window and bootstrap."""
        drawn = self.fit.energies.drawn if self.options.errors == "paper" else None
        return spectrum(log_c, error, self.window, self.resampling, drawn)

    @property
    def weights(self) -> Floats:
        """Each configuration's share [conf] of an average; equal without reweighting factors."""
        return shares(self.measurement.weights, self.configurations)

    @property
    def window(self) -> Window:
        """The timeslices that the energies come from."""
        return self.fit.window

    @property
    def autocorrelation(self) -> Autocorrelation:
        """The autocorrelation times of the chain."""
        return self.fit.autocorrelation

    @property
    def stencil(self) -> int:
        """The half-width in n of the differences in c_s^2."""
        return self.options.stencil or 1

    @property
    def as_published(self) -> bool:
        """Whether every step is that of arXiv:2307.15014."""
        return self.block == 1 and self.stencil == 1 and self.options.errors == "paper"

    @property
    def procedure(self) -> str:
        """How the errors were made, and whether that is the paper's way."""
        paper = self.options.errors == "paper"
        how = "one random timeslice a sample in" if paper else "the mean over"
        parts = [f"{how} t = {self.window.first}–{self.window.last}"]
        if self.configurations == 1:
            parts.append("one configuration, so no statistical error")
        elif self.block > 1:
            parts.append(f"bootstrap in blocks of {self.block} configurations")
        else:
            parts.append("bootstrap over single configurations")
        if self.measurement.weights is not None:
            parts.append("reweighted")
        if self.stencil > 1:
            parts.append(f"speed of sound from n ± {self.stencil}")
        whose = "the paper's" if self.as_published else "modified from the paper's"
        return f"{whose} ({'; '.join(parts)})"

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on the chain, the pion's mass and the flagged n."""
        told, mass, window = list(super().warnings), self.pion_mass.value, self.window
        if not self.exact:
            told += chain_warnings(self.autocorrelation, self.configurations, self.options.block)
        if not mass > 0:
            told.append(
                "The one-pion correlator does not fall across the window, so there is no pion "
                "mass. Check the source time, and whether the input holds logarithms."
            )
        elif (backward := window.backward_wave(mass)) >= 5 * BACKWARD_WAVE:
            told.append(
                f"At t = {window.last} the pion's backward wave is {backward:.0%} of its forward "
                "one, which lowers the energies at small n. The pion mass allows for it."
            )
        for name, advice in _ADVICE.items():
            if self.flags[name].any():
                told.append(
                    f"For n = {describe_ranges(self.flags[name])}, {FLAGS[name]}: {advice}."
                )
        return tuple(told)

    def _facts(self) -> dict[str, str]:
        facts, mass, tau = super()._facts(), self.pion_mass, self.autocorrelation
        if tau.chain_error:
            facts["configurations"] += f", tau_int = {tau.chain:.2f} +- {tau.chain_error:.2f}"
        if self.configurations > 1:
            facts["configurations"] += f", block length {self.block}"
        fitted = "a cosh" if self.window.periodic else "an exponential"
        facts["pion mass"] += f", from {fitted} through t = {mass.first} and {mass.last}"
        if not self.tree_level:
            facts["cutoff"] = "not estimated: it needs [sources] and more than one pion"
        if not self.precision:
            facts["precision"] = "not estimated: the input carries no numerical error"
        times = " and ".join(f"{first}..{last}" for first, last in self.window.spans)
        facts["window"] = f"t = {times} ({self.window_rule})"
        return facts | {name: describe(it) for name, it in self.channels.items()}

    def _tables(self) -> dict[str, files.Columns]:
        columns = files.values(self, self.eos)
        for name in files.VARYING:
            columns[f"{name}_err_stat"] = self[name].statistical
            columns[f"{name}_err_window"] = self[name].timeslice
        columns |= files.corrections(self) | self._cumulant_columns()
        columns |= {"tau_int": self.autocorrelation.tau, "tau_int_err": self.autocorrelation.error}
        columns |= {"compatibility": self.compatibility, "flatness": self.flatness}
        columns |= files.sizes(self, but="precision")
        if self.precision:
            columns |= {f"{name}_precision": self.precision[name] for name in ("energy", "mu")}
        tables = {
            "eos.csv": columns | files.marks(self) | files.shifts(self),
            "eos_physical.csv": files.physical_values(self),
        }
        return tables | {"channels.csv": table(self.channels)} if self.channels else tables

    def _summary(self) -> dict[str, Any]:
        window, tree = self.window, self.tree_level
        return super()._summary() | {
            "pion_mass_range": [self.pion_mass.first, self.pion_mass.last],
            "window": [window.first, window.last],
            "window_mirror": window.mirror if window.periodic else None,
            "window_rule": self.window_rule,
            "errors": self.options.errors,
            "tau_int": self.autocorrelation.chain,
            "tau_int_err": self.autocorrelation.chain_error,
            "stencil": self.stencil,
            "first_corrected": tree and tree.first_corrected,
            "cutoff_reason": tree and tree.reason,
        }
