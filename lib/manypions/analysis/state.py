"""The numbers of a result: estimates, systematics and masks.

Arrays over n hold n = 1..N, so n pions are at index n - 1.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from manypions.analysis import cutoff
from manypions.analysis.cutoff import Correction, TreeLevel
from manypions.analysis.scale import Scale
from manypions.analysis.systematics import Effect, by_quantity, change, derive
from manypions.arrays import Bools, Floats, Ints
from manypions.description.matter import Matter
from manypions.description.options import AnalysisOptions
from manypions.frozen import Frozen, freeze
from manypions.statistics.bootstrap import sample_order
from manypions.statistics.estimate import Estimate, SplitEstimate
from manypions.thermodynamics.eos import equation_of_state
from manypions.thermodynamics.theory import HBAR_C_MEV_FM

BULK = 10  # pions; with fewer, one more changes the density by over a tenth
FLAGS = {
    "imprecise": "the precision bracket is not small beside the statistical error",
    "beyond_cutoff": "the lattice cutoff or the sparse basis dominates",
    "one_sided": "the last n has no neighbour above, so its derivatives are one-sided",
    "few_pions": "the box holds too few pions for bulk matter",
    "no_plateau": "the effective energy drifts across the window by more than its noise",
}
UNUSABLE = ("imprecise", "beyond_cutoff", "one_sided")  # where the method itself fails
NEGLIGIBLE = 1e-4  # of a value: about what a solver's tolerance leaves


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class EquationOfState(Frozen):
    """Every quantity that follows from the energies E_n of a box, and how far to trust it.

    It needs only the fields. A method that knows more overrides `quantities`, `flags` or `effects`.
    Each is worked out when it is first asked for.
    """

    name: str
    energy: Estimate  # E_n [n]
    pion_mass: Estimate
    scale: Scale
    matter: Matter
    options: AnalysisOptions

    __iter__ = None  # or Python would try result[0], result[1], ...

    def __getitem__(self, name: str) -> SplitEstimate:
        if name not in self:
            raise KeyError(f"there is no quantity {name!r}; choose from {', '.join(self.eos)}")
        return self.eos[name]

    def __contains__(self, name: str) -> bool:
        return name in self.eos

    def quantities(self, energy: Floats) -> dict[str, Floats]:
        """Each quantity [..., n] of any E_n [..., n], with this result's box and derivatives."""
        return equation_of_state(energy, self.volume, self.options.stencil or 1, self.colours)

    @cached_property
    def eos(self) -> dict[str, SplitEstimate]:
        """Each quantity [n] with its samples, by name. `result[name]` is short for `eos[name]`."""
        found = {}
        for name, x in self._estimates().items():
            parts = {"statistical": x.error, "timeslice": self._drift(name)}
            found[name] = SplitEstimate(x.stacked, x.draws, **parts)
        return freeze(found)

    def _drift(self, name: str) -> Floats:
        """A quantity's error [n] from the choice of timeslices, which only a window has."""
        return np.zeros(len(self.n))

    def _estimates(self) -> dict[str, Estimate]:
        return derive(self.quantities, self.energy)

    @cached_property
    def omitted_terms(self) -> dict[str, Estimate]:
        """By source, what E_n [n] is known to leave out, smooth in n.

        A continuum limit extrapolates each again, so that it keeps its sign.
        """
        return {}

    @cached_property
    def effects(self) -> dict[str, Effect]:
        """By source, the systematic errors. Here they are the tree-level correction alone."""
        tree = self.tree_level
        return {"cutoff": change(self.eos, tree.corrected, sigmas=0)} if tree else {}

    @cached_property
    def shifts(self) -> dict[str, dict[str, Estimate]]:
        """By quantity and source, the signed systematic [n]: add it to get the other result.

        A shift is given whole, with its own error. A source that is only a bound has none.
        """
        return by_quantity(self.effects, "shift")

    @cached_property
    def systematics(self) -> dict[str, dict[str, Floats]]:
        """By quantity and source, the size [n] of a systematic, without its noise and its sign."""
        return by_quantity(self.effects, "size")

    def error_sources(self, name: str) -> dict[str, Floats]:
        """By source, every error [n] of a quantity: "statistics", and then the systematics."""
        return {"statistics": self[name].error, **self.systematics[name]}

    def total_error(self, name: str) -> Floats:
        """The `error_sources` of a quantity in quadrature, [n]. Those not known are left out."""
        sizes = np.array(list(self.error_sources(name).values()))
        total = np.hypot.reduce(np.where(np.isnan(sizes), 0, sizes))
        return np.where(np.isnan(self[name].error), np.nan, total)

    @cached_property
    def tree_level(self) -> TreeLevel | None:
        """The free lattice gas and the cutoff correction; None without a lattice and a pion."""
        if not (self.scale.sites and 0 < self.pion_mass.value < cutoff.HEAVIEST):
            return None
        correction, free = self.cutoff_correction, np.cumsum(self._free_levels())
        beyond = np.abs(correction.lattice / correction.continuum - 1) > cutoff.LARGEST_CORRECTION
        last = int(beyond.argmax()) if beyond.any() else len(self.n)
        return self._tree_level(free, correction, last, cutoff.TOO_LARGE, stream=1)

    def _tree_level(
        self, free: Floats, correction: Correction, last: int, reason: str, stream: int
    ) -> TreeLevel:
        """From the free E_n. The correction's own error is drawn from this stream of the seed."""
        rng, energy = np.random.default_rng(self.seed).spawn(stream + 1)[stream], self.energy
        order = sample_order(min(energy.draws), self.bootstrap)  # for this ensemble's own error
        samples = correction.apply_to_samples(energy.samples[np.argsort(order)], rng)[order]
        corrected = Estimate(np.vstack([correction.apply(energy.value), samples]), energy.draws)
        return TreeLevel(self.quantities(free), derive(self.quantities, corrected), last, reason)

    @cached_property
    def cutoff_correction(self) -> Correction:
        """What a Fermi sea of free quarks with this pion mass suffers on this lattice."""
        lattice, mass = self.scale, self.pion_mass.value
        return cutoff.cutoff_correction(
            len(self.n), lattice.sites, mass, anisotropy=lattice.anisotropy, colours=self.colours
        )

    def _free_levels(self) -> Floats:
        """E_n - E_(n-1) [n] of free quarks, without the momentum shells that gluons wash out."""
        quarks = cutoff.matched_quarks(self.pion_mass.value, self.scale.anisotropy)
        momentum = cutoff.fermi_momentum((self.n - 0.5) / self.scale.sites, self.colours)
        return 2 * cutoff.fermi_energy(momentum, quarks)

    @cached_property
    def flags(self) -> dict[str, Bools]:
        """By name, the n [n] at which something is amiss."""
        last, tree = len(self.n), self.tree_level
        beyond = self.n > (tree.last_trusted if tree else last)
        lopsided = (self.n == last) & (last > 1)
        return freeze({"beyond_cutoff": beyond, "one_sided": lopsided, "few_pions": self.n < BULK})

    @property
    def usable(self) -> Bools:
        """The n [n] at which the method works, so that the numbers are those of this box."""
        flagged = [self.flags[name] for name in UNUSABLE if name in self.flags]
        return ~np.any([self.n < 0, *flagged], axis=0)

    @property
    def trusted(self) -> Bools:
        """The `usable` n [n] that are enough pions to stand for bulk matter."""
        return self.usable & ~self.flags["few_pions"]

    def physical(self, name: str) -> Bools:
        """The `usable` n [n], until the lattice's artefacts outgrow the full width of the band."""
        return self.usable & ~np.logical_or.accumulate(self._outgrown(name))

    def _outgrown(self, name: str) -> Bools:
        sizes = self.error_sources(name)
        artefact = sizes.pop("cutoff", 0.0)
        width = 2 * np.hypot.reduce(list(sizes.values()))
        return artefact > width + NEGLIGIBLE * np.abs(self[name].value)

    @cached_property
    def n(self) -> Ints:
        """The numbers of pions, 1..N."""
        return freeze(np.arange(1, len(self.energy) + 1))

    @property
    def bootstrap(self) -> int:
        """The number of samples."""
        return len(self.energy.samples)

    @property
    def seed(self) -> int:
        """The seed of the samples."""
        return self.options.seed

    @property
    def colours(self) -> int:
        """The number of colours."""
        return self.matter.colours

    @property
    def exact(self) -> bool:
        """Whether the quarks are free, so that nothing fluctuates and no error is missing."""
        return self.matter.free

    @property
    def volume(self) -> float:
        """The spatial volume, in the inverse cube of the unit of energy."""
        return self.scale.volume

    @property
    def unit_mev(self) -> float | None:
        """The unit of energy in MeV: 1 for a continuum limit, and None without a spacing."""
        return self.scale.unit_mev

    @property
    def spacing_fm(self) -> float | None:
        """The temporal lattice spacing; None if it is not known, and for a continuum limit."""
        spatial = self.scale.spatial_spacing_fm
        return spatial and spatial / self.scale.anisotropy

    @property
    def box_fm(self) -> float | None:
        """The side of a cube with the volume of the box."""
        return self.unit_mev and float(np.cbrt(self.volume)) * HBAR_C_MEV_FM / self.unit_mev

    @property
    def pion_mass_mev(self) -> float | None:
        """The central value of the pion mass in MeV."""
        return self.unit_mev and self.pion_mass.value * self.unit_mev
