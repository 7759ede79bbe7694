"""From decay rates to the equation of state, with no sources, window or backward wave."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np
from scipy import special

from manypions import memory
from manypions.analysis.chain import LONG_ENOUGH
from manypions.analysis.cutoff import (
    Correction,
    cutoff_correction,
    fermi_energy,
    fermi_momentum,
    matched_quarks,
)
from manypions.analysis.estimates import (
    Estimate,
    smooth_term,
    source_sizes,
    statistical_estimates,
)
from manypions.analysis.free_gas import LARGEST_CORRECTION
from manypions.analysis.result import Result, describe_ranges
from manypions.analysis.tree_level import TreeLevel
from manypions.arrays import Bools, Floats, Ints
from manypions.errors import InputError
from manypions.frozen import freeze
from manypions.lattice.free import free_decay_rates
from manypions.measurement.model import Measurement
from manypions.statistics import rates
from manypions.statistics.bootstrap import spread
from manypions.statistics.pion import PionMass
from manypions.thermodynamics.eos import from_derivatives
from manypions.thermodynamics.local_fits import LocalFits, local_fits, sharpened

FEWEST_BLOCKS = 10
FEWEST_WINDOWS = 25  # lengths of the summed range 2W + 1 that a run should hold
SHORTEST_MARGIN = 3  # times 1 / m_pi
_NEGLIGIBLE = 1e-4  # of an energy: what the solver's tolerance leaves


@dataclass(frozen=True, eq=False, repr=False)
class GroundStates(Result):
    """The equation of state from the ground-state method, indexed like an `Analysis`.

    Each array of energies here is [1 + sample, n]: the central value, then the samples.
    """

    summation_window: int  # W: correlations are summed over |s| <= W
    blocks: rates.Blocks
    terms: Floats  # [3, 1 + sample, n]: <l_n>, -kappa_2 / 2 and kappa_3 / 6
    widened: Floats  # E_n with twice the summation window

    def __repr__(self) -> str:
        from manypions.report.ground_state_files import render

        return render(self)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write ground_states.csv, its samples and its summary into `folder`."""
        from manypions.report.ground_state_files import write

        write(self, folder)

    @cached_property
    def energies(self) -> Floats:
        return freeze(self.terms[0] + self.terms[1])

    @cached_property
    def fits(self) -> LocalFits:
        """The energies that enter each derivative, which is its resolution in n."""
        return local_fits(self._half_widths)

    @cached_property
    def eos(self) -> dict[str, Estimate]:
        return statistical_estimates(self.quantities(self.energies))

    @cached_property
    def pion_mass(self) -> PionMass:
        value, samples = float(self.energies[0, 0]), self.energies[1:, 0]
        return PionMass(
            value, float(spread(samples)), samples, 0.0, 0, self.description.shape[3] - 1
        )

    @cached_property
    def variance_term(self) -> Estimate:
        return statistical_estimates({"": self.terms[1]})[""]

    @cached_property
    def third_cumulant(self) -> Estimate:
        """What kappa_3 / 6 would add to E_n."""
        return statistical_estimates({"": self.terms[2]})[""]

    @cached_property
    def tree_level(self) -> TreeLevel | None:
        """The free lattice gas, and the cutoff correction.

        An interaction washes the momentum shells out, so only unit links are set beside the box's.
        """
        if (correction := self._correction) is None:
            return None
        description, rng = self.description, np.random.default_rng(self.seed).spawn(2)[1]
        if self.exact and description.quarks:
            shape, quarks = description.shape, description.quarks
            levels = free_decay_rates(shape, quarks, len(self.n), description.colours)
        else:
            density = (self.n - 0.5) / np.prod(description.shape[:3])
            quarks = matched_quarks(self.pion_mass.value, description.anisotropy)
            levels = 2 * fermi_energy(fermi_momentum(density, description.colours), quarks)
        value, samples = self.energies[0], self.energies[1:]
        corrected = np.vstack([correction.apply(value), correction.apply_to_samples(samples, rng)])
        return TreeLevel(
            free=self.quantities(np.cumsum(levels)),
            corrected=statistical_estimates(self.quantities(corrected)),
            first_corrected=1,
            last_trusted=int(np.sum(~self.flags["beyond_cutoff"])),
            reason=f"the lattice moves the free gas's mu_I by over {LARGEST_CORRECTION:.0%}",
        )

    @cached_property
    def systematics(self) -> dict[str, dict[str, Floats]]:
        """By quantity, the size [n] of each effect that stands out from its own noise.

        "window" doubles the summation window, "resolution" halves the range of the fits,
        "third_cumulant" adds that term, and "cutoff" is the tree-level correction.
        """
        energy, variance = self.energies, self.variance_term.value
        others = {
            "window": self.quantities(energy + smooth_term(self.widened - energy, variance)),
            "resolution": self.quantities(energy, sharpened(self.fits, self._half_widths)),
            "third_cumulant": self.quantities(energy + smooth_term(self.terms[2], variance)),
        }
        found = {name: source_sizes(name, x, others) for name, x in self.quantities(energy).items()}
        if tree := self.tree_level:
            for name, sizes in found.items():
                sizes["cutoff"] = np.abs(tree.corrected[name].value - self[name].value)
        return freeze(found)

    def physical(self, name: str) -> Bools:
        """The trusted n, up to where the cutoff's effect outgrows the full width of the band."""
        sizes = dict(self.systematics[name])
        cutoff = sizes.pop("cutoff", np.zeros(len(self.n)))
        width = 2 * np.hypot.reduce([self[name].error, *sizes.values()])
        outgrown = cutoff > width + _NEGLIGIBLE * np.abs(self[name].value)
        return self.trusted & ~np.logical_or.accumulate(outgrown)

    @cached_property
    def flags(self) -> dict[str, Bools]:
        correction, beyond = self._correction, self.n < 0
        if correction is not None:
            beyond = np.abs(correction.lattice / correction.continuum - 1) > LARGEST_CORRECTION
        above, below = self.fits.last - self.n, self.n - self.fits.first
        flags = {
            "beyond_cutoff": np.logical_or.accumulate(beyond),
            "one_sided": (2 * above < below) & (len(self.n) > 1),
            "unsettled": self._unsettled(self.measurement.slabs),
        }
        return freeze(flags)

    @property
    def trusted(self) -> Bools:
        return ~(self.flags["beyond_cutoff"] | self.flags["one_sided"])

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        told, slabs = list(self.measurement.notes), self.measurement.slabs
        mass = self.pion_mass.value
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

    @property
    def n(self) -> Ints:
        return freeze(np.arange(1, self.terms.shape[-1] + 1))

    @property
    def slices(self) -> int:
        return self.configurations * self.description.shape[3]

    @property
    def procedure(self) -> str:
        """How the errors were made, in words that fit a caption."""
        length, block = (
            self.description.shape[3] // self.blocks.pieces,
            self.blocks.resampling.block,
        )
        chain = f" and {block} configurations" if block > 1 else ""
        return (
            f"ground states (two cumulants summed over |s| ≤ {self.summation_window}; "
            f"bootstrap in blocks of {length} timeslices{chain})"
        )

    def quantities(self, energy: Floats, fits: LocalFits | None = None) -> dict[str, Floats]:
        """From any E_n [..., n] to the equation of state, with this volume and these fits."""
        fits = fits or self.fits
        mu, curvature = energy @ fits.slope, energy @ fits.curvature
        return from_derivatives(energy, mu, curvature, mu, self.volume, self.description.colours)

    @property
    def _half_widths(self) -> Ints:
        return np.clip(self.n // 2, 1, self.options.stencil or len(self.n))

    @cached_property
    def _correction(self) -> Correction | None:
        description, mass = self.description, self.pion_mass.value
        if not 0 < mass < 20:
            return None
        sites = int(np.prod(description.shape[:3]))
        return cutoff_correction(
            len(self.n), sites, mass, anisotropy=description.anisotropy, colours=description.colours
        )

    def _unsettled(self, slabs: Mapping[str, Floats]) -> Bools:
        """Where the excess left by the burn-in is real, and its effect is not far below the error.

        It fades over about as many timeslices as the burn-in had.
        """
        if "unsettled" not in slabs:
            return self.n < 0
        excess, count = np.cumsum(slabs["unsettled"], axis=-1), self.configurations
        noise = np.zeros(len(self.n))
        if count > 1:  # two errors, as Student's t has them
            errors = special.stdtrit(count - 1, special.ndtr(2))
            noise = errors * excess.std(axis=0, ddof=1) / np.sqrt(count)
        share = min(max(slabs["burn_in"].mean(), 4) / self.description.shape[3], 1)
        effect = share * (np.abs(excess.mean(axis=0)) - noise)
        return effect > self["energy"].error / 2 + _NEGLIGIBLE * np.abs(self["energy"].value)

    @property
    def too_short(self) -> bool:
        """Whether the run is too short for its variance term and errors to be relied on."""
        return self.slices < self._slices_needed or self._block_count < FEWEST_BLOCKS

    @property
    def _slices_needed(self) -> int:
        return FEWEST_WINDOWS * (2 * self.summation_window + 1)

    @property
    def _block_count(self) -> int:
        return self.blocks.pieces * self.configurations // self.blocks.resampling.block

    def _length_warnings(self) -> list[str]:
        window, blocks, extent = self.summation_window, self.blocks, self.description.shape[3]
        count, needed, told = self._block_count, self._slices_needed, []
        if self.too_short:
            told.append(
                f"The run is too short: its {self.slices} timeslices make {count} independent "
                f"block{'s' * (count != 1)}, where {needed} timeslices and {FEWEST_BLOCKS} blocks "
                "are needed. The variance term and the errors are unreliable."
            )
        if 2 * window + 1 >= extent:
            told.append(
                f"The lattice is too short for the correlations in t to die away: T = {extent}. "
                "The sums run round all of it, and the energies depend on T."
            )
        if (
            blocks.resampling.block > 1
            and count * blocks.resampling.block < LONG_ENOUGH * blocks.tau
        ):
            told.append(
                f"The chain is too short for its autocorrelation, tau_int = {blocks.tau:.1f} "
                "configurations. The errors may be too small."
            )
        return told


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
        measurement: What `load` gives for a description with [ground_states].
        summation_window: The W up to which correlations in t are summed. By default it follows
            from their range, as for an autocorrelation time.
        bootstrap: How many bootstrap samples to draw; 200 by default.
        block: How many neighbouring configurations are drawn together. By default it follows
            from the autocorrelation time.
        seed: Of the bootstrap; 0 by default. Central values do not depend on it.
        stencil: The largest half-width in n of the fits for mu_I and c_s^2, which is otherwise
            n / 2. With 1 they are the paper's differences.

    Raises:
        InputError: For a bad option, or a measurement without decay rates.
    """
    if not isinstance(measurement, Measurement):
        kind = type(measurement).__name__
        raise InputError(f"ground_states needs a Measurement, not {kind}; manypions.load gives one")
    name, weights = measurement.description.path.name, measurement.weights
    if measurement.decay_rates is None:
        raise InputError(f"{name}: there are no decay rates; they need links and [ground_states]")
    options = measurement.description.analysis.changed(
        bootstrap=bootstrap, block=block, seed=seed, stencil=stencil
    )
    if summation_window is not None and not (
        isinstance(summation_window, Integral) and summation_window >= 1
    ):
        raise InputError(f"summation_window = {summation_window!r} should be a whole number from 1")
    configurations, extent, pions = measurement.decay_rates.shape
    if options.block and 1 < configurations < 2 * options.block:
        raise InputError(
            f"{name}: [analysis] block = {options.block} leaves fewer than two blocks in "
            f"{configurations} configurations; use at most {configurations // 2}"
        )
    needed = 8 * pions * (20 * configurations * extent + 60 * options.bootstrap + 4 * pions)
    needed += 32 * options.bootstrap * (configurations + rates.ENOUGH_BLOCKS)
    memory.require(needed, f"{name}: analysing {pions} modes", "use fewer bootstrap samples")

    sums = np.cumsum(measurement.decay_rates, axis=-1)
    window = min(summation_window or rates.summation_window(sums), extent // 2)
    terms, rng = rates.cumulant_terms(sums, window, weights), np.random.default_rng(options.seed)
    blocks = rates.choose_blocks(
        terms, window, options.bootstrap, rng, options.block, weights, measurement.streams
    )
    widened = rates.cumulant_terms(sums, 2 * window, weights)[:2].sum(axis=0)
    return GroundStates(
        measurement,
        options,
        window,
        blocks,
        np.array([blocks.stacked(term, weights) for term in terms]),
        blocks.stacked(widened, weights),
    )
