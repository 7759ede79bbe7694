"""What is extrapolated in the spacing: E_n / n, mu_I and c_s^2, at densities common to a series.

Every other quantity follows from these three primaries. An array of them is [3, 1 + sample, n], in
MeV, with the value first and then its samples. The book's continuum chapter has the method.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from manypions.analysis.result import Result
from manypions.analysis.series import Series, box_fm, reach, spacing_fm
from manypions.analysis.systematics import derive
from manypions.arrays import Floats, Ints
from manypions.frozen import freeze
from manypions.statistics.bootstrap import checksum, sample_order, unit_normal
from manypions.statistics.estimate import Draws, Estimate

PRIMARIES = ("energy", "mu", "cs2")


@dataclass(frozen=True, eq=False)
class CommonGrid:
    """Brings the results of a series to one pion mass, one set of densities and one of samples."""

    series: Series
    pion_mass_mev: float

    @property
    def box_fm(self) -> float:
        """The side of the smallest box among the members, whose pions `n` counts."""
        return min(map(box_fm, self.series.members))

    @cached_property
    def n(self) -> Ints:
        """1..N, as far as every member is usable; empty if they share no density."""
        most = min(reach(it) / self.pions_for_one(it) for it in self.series.members)
        return freeze(np.arange(1, int(most + 1e-9) + 1))

    def pions_for_one(self, result: Result) -> float:
        """How many pions this result's box holds, at the density of one in the smallest."""
        return (box_fm(result) / self.box_fm) ** 3

    @cached_property
    def samples(self) -> int:
        """How many samples the limit has: the fewest of any input."""
        return min(it.bootstrap for it in self.series.inputs)

    @cached_property
    def draws(self) -> Draws:
        """The data behind the limit. Its samples are in an order of their own, so a new label."""
        pairs = [pair for it in self.series.inputs for pair in it.energy.draws.items()]
        return dict.fromkeys(dict(pairs), checksum(np.array(pairs, dtype=np.uint64)))

    def primaries(
        self, result: Result, corrected: bool = True, retuned: bool = True, adding: str = ""
    ) -> Floats:
        """The primaries [3, 1 + sample, n] of one input; NaN past its reach.

        They are `corrected` at tree level and `retuned` to the common pion mass. `adding` names one
        of the result's `omitted_terms` to put into E_n.
        """
        stretch, last = self._spacing_ratio(result), reach(result)
        energy = self.paired(result, result.energy + result.omitted_terms.get(adding, 0))
        if corrected:
            energy = energy.transform(result.cutoff_correction.apply)
        energy = energy * result.unit_mev / stretch
        if retuned:  # each step squared moves with m_pi^2, as for free quarks and the first pion
            mass = self.paired(result, result.pion_mass) * result.unit_mev / stretch
            steps = energy.transform(partial(np.diff, prepend=0))
            moved = np.sign(steps) * np.sqrt(np.abs(steps**2 + self.pion_mass_mev**2 - mass**2))
            energy = moved.transform(partial(np.cumsum, axis=-1))
        found = derive(result.quantities, energy) | {"energy": energy / result.n}
        wanted = self.n * self.pions_for_one(result) * stretch**3
        rows = [np.interp(wanted, result.n[:last], found[name][:last]) for name in PRIMARIES]
        return np.where(wanted <= last + 1e-6, [row.stacked for row in rows], np.nan)

    def paired(self, result: Result, estimate: Estimate) -> Estimate:
        """The estimate with its samples in the order of the limit's.

        Each input's are taken as they were drawn, and shifted by its place in the series. That
        keeps them independent even where a user drew them with the same random numbers.
        """
        as_drawn = np.argsort(sample_order(min(result.energy.draws), result.bootstrap))
        order = np.roll(as_drawn, self.series.inputs.index(result))[self._order]
        return Estimate(estimate.stacked[np.append(0, 1 + order)], self.draws)

    def _spacing_ratio(self, result: Result) -> Estimate:
        """The true spacing over its stated value. Equal spacings move together."""
        members = self.series.members
        nearest = int(np.argmin([abs(spacing_fm(it) - spacing_fm(result)) for it in members]))
        drawn = unit_normal(np.random.default_rng([members[-1].seed, nearest]), self.samples)
        error = result.scale.spacing_error_fm / spacing_fm(result)
        return Estimate(np.exp(error * np.append(0, drawn[self._order])), self.draws)

    @cached_property
    def _order(self) -> Ints:
        """Of the limit's samples. It makes them independent of those of any other series."""
        return sample_order(min(self.draws.values()), self.samples)
