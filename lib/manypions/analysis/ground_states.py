"""From decay rates to the equation of state, with no sources, window or backward wave."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy import special

from manypions import memory
from manypions.analysis import files, solver_bias
from manypions.analysis.chain import LONG_ENOUGH
from manypions.analysis.measured import Measured, checked_options, described
from manypions.analysis.ranges import describe_ranges
from manypions.analysis.state import NEGLIGIBLE
from manypions.analysis.systematics import Effect, change, derive, smooth_term
from manypions.analysis.truncation import truncation_share
from manypions.arguments import whole_number
from manypions.arrays import Array, Bools, Floats, Ints
from manypions.errors import InputError
from manypions.frozen import freeze
from manypions.lattice.free import free_decay_rates
from manypions.measurement.model import Measurement
from manypions.statistics import rates
from manypions.statistics.chains import average
from manypions.statistics.estimate import Estimate
from manypions.thermodynamics.eos import all_quantities, sound_speed_squared
from manypions.thermodynamics.local_fits import LocalFits, local_fits, sharpened

FEWEST_BLOCKS = 10
FEWEST_WINDOWS = 25  # lengths of the summed range 2W + 1 that a run should hold
SHORTEST_MARGIN = 3  # times 1 / m_pi
_SETTINGS = ("step", "margin", "burn_in")  # of the slabs, in timeslices


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GroundStates(Measured):
    """What `ground_states` finds. Its derivatives in n come from local fits."""

    summation_window: int  # W: correlations are summed over |s| <= W
    blocks: rates.Blocks
    doubled_window: Estimate  # E_n [n] with twice that W

    method = "ground states"
    samples_file, summary_file = "ground_states_samples.h5", "ground_states.json"

    def quantities(self, energy: Floats, fits: LocalFits | None = None) -> dict[str, Floats]:
        """Each quantity [..., n] of any E_n [..., n], with this result's `fits` or with others."""
        fits = fits or self.fits
        mu = energy @ fits.slope
        cs2 = sound_speed_squared(mu, energy @ fits.curvature)
        return all_quantities(energy, mu, cs2, self.volume, self.colours)

    @cached_property
    def fits(self) -> LocalFits:
        """The energies that enter each derivative, which is its resolution in n."""
        return local_fits(self._half_widths)

    @property
    def _half_widths(self) -> Ints:
        return np.clip(self.n // 2, 1, self.options.stencil or len(self.n))

    @cached_property
    def solver_correction(self) -> Estimate | None:
        """What E_n [n] lacks, if its rates are of a bundled run that was solved too loosely."""
        assert self.measurement.decay_rates is not None
        return solver_bias.correction(self.measurement.decay_rates, self.bootstrap, self.seed)

    @cached_property
    def omitted_terms(self) -> dict[str, Estimate]:
        """Also "truncation", the measured share of the variance term that two cumulants miss, and
        "solver" for any `solver_correction`.
        """
        term = np.broadcast_to(self.variance_term.value, self.energy.stacked.shape)
        terms = super().omitted_terms | {"truncation": Estimate(truncation_share() * term)}
        if self.solver_correction:  # its value alone, so that noise cannot cancel it
            stacked = np.broadcast_to(self.solver_correction.value, term.shape)
            terms["solver"] = Estimate(stacked)
        return terms

    @cached_property
    def effects(self) -> dict[str, Effect]:
        """By source, the systematic errors.

        "window" doubles the summation window, "resolution" halves the range of the fits, each of
        the `omitted_terms` is added to E_n, and "cutoff" is the tree-level correction.
        """

        def adding(term: Estimate, sigmas: float = 1) -> Effect:
            return change(self.eos, derive(self.quantities, self.energy + term), sigmas)

        sharper = partial(self.quantities, fits=sharpened(self.fits, self._half_widths))
        return {
            "window": adding(smooth_term(self.doubled_window - self.energy, self.variance_term), 2),
            "resolution": change(self.eos, derive(sharper, self.energy)),
            **{source: adding(term) for source, term in self.omitted_terms.items()},
            **super().effects,
        }

    def _free_levels(self) -> Floats:
        """Only unit links keep the momentum shells of their box."""
        if self.exact and (quarks := self.matter.quarks):
            return free_decay_rates(self.description.shape, quarks, len(self.n), self.colours)
        return super()._free_levels()

    @cached_property
    def flags(self) -> dict[str, Bools]:
        """Masks [n]: "beyond_cutoff", "one_sided" for a lopsided fit, and "unsettled"."""
        above, below = self.fits.last - self.n, self.n - self.fits.first
        one_sided = (2 * above < below) & (len(self.n) > 1)
        return freeze(super().flags | {"one_sided": one_sided, "unsettled": self._unsettled()})

    def _unsettled(self) -> Bools:
        """Where the excess left by the burn-in is real, and its effect is not far below the error.

        It fades over about as many timeslices as the burn-in had.
        """
        slabs, count = self.measurement.slabs, self.effective_configurations
        if "unsettled" not in slabs:
            return self.n < 0
        excess, noise = np.cumsum(slabs["unsettled"], axis=-1), 0.0
        if self.configurations > 1:  # two errors, as Student's t has them
            errors = special.stdtrit(self.configurations - 1, special.ndtr(2))
            noise = errors * excess.std(axis=0, ddof=1) / np.sqrt(count)
        share = min(max(slabs["burn_in"].mean(), 4) / self._extent, 1)
        effect = share * (np.abs(average(excess, self.measurement.weights)) - noise)
        return effect > self.energy.error / 2 + NEGLIGIBLE * np.abs(self.energy.value)

    @property
    def slices(self) -> int:
        """How many timeslices the run has in all."""
        return self.configurations * self._extent

    @property
    def too_short(self) -> bool:
        """Whether the run is too short for its variance term and errors to be relied on."""
        slices, blocks, needed = self._length
        return slices < needed or blocks < FEWEST_BLOCKS

    @property
    def _extent(self) -> int:
        """The timeslices that have rates, which between open boundaries are fewer than T."""
        assert self.measurement.decay_rates is not None
        return self.measurement.decay_rates.shape[1]

    @property
    def _length(self) -> tuple[int, int, int]:
        """The effective numbers of timeslices and of blocks, and the timeslices that are needed."""
        size = self.effective_configurations
        blocks = round(self.blocks.pieces * size) // self.block
        return round(size * self._extent), blocks, FEWEST_WINDOWS * (2 * self.summation_window + 1)

    @property
    def procedure(self) -> str:
        """The summation window and the blocks, in words that fit a caption."""
        chain = f" and {self.block} configurations" if self.block > 1 else ""
        reweighted = "" if self.measurement.weights is None else "; reweighted"
        return (
            f"ground states (two cumulants summed over |s| ≤ {self.summation_window}; bootstrap "
            f"in blocks of {self._extent // self.blocks.pieces} timeslices{chain}{reweighted})"
        )

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on the length of the run, its burn-in and its slabs."""
        told, slabs, mass = list(super().warnings), self.measurement.slabs, self.pion_mass.value
        if not self.exact:
            told += self._length_warnings()
        if self.flags["unsettled"].any():
            told.append(
                f"The modes had not settled for n = {describe_ranges(self.flags['unsettled'])}: "
                "the rates at the end of the burn-in are higher or lower than on the same "
                "timeslices a circuit later. Raise burn_in under [ground_states]."
            )
        if not mass > 0:
            told.append("The energy of one pion is not positive, so there is no pion mass.")
        elif "margin" in slabs and (reach := mass * slabs["margin"].mean()) < SHORTEST_MARGIN:
            told.append(
                f"The slab's wall is only {reach:.1f} / m_pi away, which can shift the lowest "
                "energies. Raise margin under [ground_states]."
            )
        return tuple(told)

    def _length_warnings(self) -> list[str]:
        (slices, blocks, needed), told = self._length, []
        if self.too_short:
            effective = "" if self.measurement.weights is None else "effective "
            told.append(
                f"The run is too short: its {slices} {effective}timeslices make {blocks} "
                f"independent {'block' if blocks == 1 else 'blocks'}, where {needed} timeslices "
                f"and {FEWEST_BLOCKS} blocks are needed. The variance term and the errors are "
                "unreliable."
            )
        if 2 * self.summation_window + 1 >= self._extent:
            why = f"T = {self._extent}. The sums run round all of it, and the energies depend on T"
            if not self.description.periodic:
                why = f"only {self._extent} timeslices have rates. The variance term is unreliable"
            told.append(f"The lattice is too short for the correlations in t to die away: {why}.")
        if self.block > 1 and blocks * self.block < LONG_ENOUGH * self.blocks.tau:
            told.append(
                f"The chain is too short for its autocorrelation, tau_int = {self.blocks.tau:.1f} "
                "configurations. The errors may be too small."
            )
        return told

    def _facts(self) -> dict[str, str]:
        facts = super()._facts()
        facts["configurations"] += f", with {self.slices} timeslices in all"
        width = f"at most {self.options.stencil}" if self.options.stencil else "n/2"
        facts["resolution"] = f"mu_I and c_s^2 come from fits over n +- {width}"
        return facts | {"slabs": slab_settings(self.measurement.slabs)}

    def _tables(self) -> dict[str, files.Columns]:
        columns = files.values(self, self.eos) | files.corrections(self) | self._cumulant_columns()
        columns |= {"fit_first_n": self.fits.first, "fit_last_n": self.fits.last}
        columns |= files.sizes(self) | files.physical_values(self) | files.shifts(self)
        return {"ground_states.csv": columns}

    def _sampled(self) -> files.InUnits:
        return {name: (x, "lattice") for name, x in self.eos.items()} | super()._sampled()

    def _summary(self) -> dict[str, Any]:
        slabs = self.measurement.slabs
        return super()._summary() | {
            **{key: slabs[key].tolist() for key in (*_SETTINGS, "tolerance") if key in slabs},
            "summation_window": self.summation_window,
            "block_timeslices": self._extent / self.blocks.pieces,
            "tau_int": self.blocks.tau,
        }

    # The arrays [1 + sample, n] that version 0.1 had in place of estimates
    energies = property(lambda self: self.energy.stacked)
    widened = property(lambda self: self.doubled_window.stacked)

    @property
    def terms(self) -> Floats:
        """The terms of E_n from each of three cumulants, as [3, 1 + sample, n]."""
        terms = self.energy - self.variance_term, self.variance_term, self.third_cumulant
        return np.array([term.stacked for term in terms])


def slab_settings(slabs: Mapping[str, Array]) -> str:
    """'step 2, margin 13..15, burn-in 40 timeslices', with the range over configurations."""
    spans = {
        key: np.unique([slabs[key].min(), slabs[key].max()]) for key in _SETTINGS if key in slabs
    }
    parts = [f"{key.replace('_', '-')} {'..'.join(map(str, span))}" for key, span in spans.items()]
    return f"{', '.join(parts)} timeslices" if parts else ""


def ground_states(
    measurement: Measurement,
    *,
    summation_window: int | None = None,
    bootstrap: int | None = None,
    block: int | None = None,
    seed: int | None = None,
    stencil: int | None = None,
) -> GroundStates:
    """The equation of state from a measurement's decay rates, with its errors.

    An option left at None is the description's key of that name under [analysis], or its default.

    Args:
        measurement: What `load` or `Measurement.from_arrays` gives for decay rates.
        summation_window: The W up to which correlations in t are summed. By default it follows
            from their range, as for an autocorrelation time.
        bootstrap: How many bootstrap samples to draw; 200 by default.
        block: How many neighbouring configurations are drawn together. By default it follows
            from the autocorrelation time.
        seed: Of the bootstrap; 0 by default. Central values do not depend on it.
        stencil: The largest half-width in n of the fits for mu_I and c_s^2, which is otherwise
            n / 2. With 1 they are the paper's differences. In a description, 1 is the window's
            default and leaves these fits alone.

    Raises:
        InputError: For a bad option, or a measurement without decay rates.
    """
    options = checked_options(
        "ground_states", measurement, bootstrap=bootstrap, block=block, seed=seed, stencil=stencil
    )
    if stencil is None and options.stencil == 1:
        options = options.model_copy(update={"stencil": None})
    name, weights = measurement.description.path.name, measurement.weights
    if measurement.decay_rates is None:
        raise InputError(f"{name}: there are no decay rates; they need links and [ground_states]")
    configurations, extent, pions = measurement.decay_rates.shape
    needed = 8 * pions * (20 * configurations * extent + 100 * options.bootstrap + 4 * pions)
    needed += 32 * options.bootstrap * (configurations + rates.ENOUGH_BLOCKS)
    memory.require(needed, f"{name}: analysing {pions} modes", "use fewer bootstrap samples")

    sums, periodic = np.cumsum(measurement.decay_rates, axis=-1), measurement.description.periodic
    window = automatic = rates.summation_window(sums, weights, periodic)
    if summation_window is not None:
        window = min(whole_number(summation_window, "summation_window", 1), extent // 2)
    notes = []
    if window < 2 * automatic // 3:
        notes.append(
            f"summation_window = {window} is too short: the correlations in t reach about "
            f"{automatic} timeslices, so the variance term and the errors are wrong."
        )
    if ends := [] if periodic else rates.ends_differ(sums, weights):
        notes.append(
            f"The rates of the {' and the '.join(ends)} quarter of the timeslices differ from "
            "those in the middle, so an end is still felt. Leave out more timeslices there."
        )
    terms = rates.cumulant_terms(sums, window, weights, periodic)
    rng = np.random.default_rng(options.seed)
    blocks = rates.choose_blocks(
        terms, window, options.bootstrap, rng, options.block, weights, measurement.streams, periodic
    )
    first, second, third = (blocks.mean(term, weights) for term in terms)
    doubled = rates.cumulant_terms(sums, 2 * window, weights, periodic)[:2].sum(axis=0)
    return GroundStates(
        **described(measurement.description, options),
        measurement=measurement,
        resampling=blocks.resampling,
        energy=first + second,
        pion_mass=(first + second)[0],
        variance_term=second,
        third_cumulant=third,
        summation_window=window,
        blocks=blocks,
        doubled_window=blocks.mean(doubled, weights),
        notes=tuple(notes),
    )
