"""The equation of state at zero lattice spacing, from results at several, with its error budget.

Three primaries are extrapolated at each density: E_n / n, mu_I and c_s^2. The rest follows from
them. An array of primaries is [3, 1 + sample, n], in MeV.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

import numpy as np
from scipy import special

from manypions.analysis import series
from manypions.analysis.cutoff import Correction, cutoff_correction
from manypions.analysis.estimates import (
    Estimate,
    smooth_term,
    source_sizes,
    statistical_estimates,
)
from manypions.analysis.ground_states import GroundStates
from manypions.analysis.result import Analysis, Result
from manypions.analysis.series import Series, Single, box_fm, mass_mev, spacing_fm
from manypions.arrays import Bools, Floats, Ints
from manypions.errors import InputError
from manypions.frozen import freeze
from manypions.statistics.bootstrap import spread
from manypions.statistics.extrapolation import Lines, fit_lines
from manypions.statistics.pion import PionMass
from manypions.thermodynamics.eos import from_derivatives
from manypions.thermodynamics.theory import HBAR_C_MEV_FM

PRIMARIES = ("energy", "mu", "cs2")
OF_THE_CUTOFF = ("linear", "without_coarsest", "uncorrected")
_OF_THE_METHOD = ("window", "resolution", "precision")
_POOR_FIT = 0.01  # p


@dataclass(frozen=True, eq=False, repr=False)
class Continuum(Result):
    """The limit of a series, indexed like an `Analysis`, but in powers of MeV.

    n counts pions in the smallest box of the series. `measurement` is that of its finest lattice.
    """

    series: Series
    pion_mass_mev: float

    tree_level = None  # it is in the result already

    def __repr__(self) -> str:
        from manypions.report.continuum_files import render

        return render(self)

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write continuum.csv, its samples and its summary into `folder`."""
        from manypions.report.continuum_files import write

        write(self, folder)

    @property
    def members(self) -> tuple[Single, ...]:
        """The results that are extrapolated, coarsest first."""
        return self.series.members

    @property
    def spacings_fm(self) -> Floats:
        return np.array([spacing_fm(it) for it in self.members])

    @property
    def spacing_fm(self) -> float:
        """The length whose inverse is this result's unit of energy."""
        return HBAR_C_MEV_FM

    @property
    def box_fm(self) -> float:
        return min(map(box_fm, self.members))

    @property
    def volume(self) -> float:
        return (self.box_fm / HBAR_C_MEV_FM) ** 3

    @cached_property
    def n(self) -> Ints:
        most = min(series.reach(it) / self._stretch(it) for it in self.members)
        return freeze(np.arange(1, max(int(most + 1e-9), 1) + 1))

    @cached_property
    def eos(self) -> dict[str, Estimate]:
        return statistical_estimates(self.quantities(self.fit.intercept))

    @cached_property
    def pion_mass(self) -> PionMass:
        return PionMass(
            self.pion_mass_mev, 0.0, np.full(self._samples, self.pion_mass_mev), 0, 0, 0
        )

    @cached_property
    def points(self) -> Floats:
        """[member, 3, 1 + sample, n]: corrected at tree level, and moved to the common mass."""
        return freeze(self.primaries(self.members))

    @cached_property
    def uncorrected(self) -> Floats:
        """The same without the tree-level correction."""
        return freeze(self.primaries(self.members, corrected=False))

    @cached_property
    def fit(self) -> Lines:
        """Against the square of the spacing in fm."""
        return fit_lines(self.spacings_fm**2, self.points)

    @cached_property
    def alternatives(self) -> dict[str, Floats]:
        """The primaries that each other way to the limit gives."""
        a, members = self.spacings_fm, self.members
        found = {
            "linear": fit_lines(a, self.points),
            "without_coarsest": fit_lines(a[1:] ** 2, self.points[1:]),
            "uncorrected": fit_lines(a**2, self.uncorrected),
            "masses": fit_lines(a**2, self.primaries(members, retuned=False)),
            "third_cumulant": fit_lines(a**2, self.primaries(members, third=True)),
        }
        return freeze({name: it.intercept for name, it in found.items()} | self._in_larger_box())

    @cached_property
    def budget(self) -> dict[str, dict[str, Floats]]:
        """By quantity, the size [n] of each alternative's change, less that change's own noise."""
        here = self.quantities(self.fit.intercept)
        others = {source: self.quantities(it) for source, it in self.alternatives.items()}
        found = {
            name: source_sizes(name, x, others) | {"method": self._of_the_method(name)}
            for name, x in here.items()
        }
        return freeze(found)

    @cached_property
    def systematics(self) -> dict[str, dict[str, Floats]]:
        """The `budget`, with "cutoff" for the largest of the three that all estimate it."""
        found = {
            name: {"cutoff": np.max([sizes[it] for it in OF_THE_CUTOFF], axis=0)}
            | {source: size for source, size in sizes.items() if source not in OF_THE_CUTOFF}
            for name, sizes in self.budget.items()
        }
        return freeze(found)

    def total_error(self, name: str) -> Floats:
        """[n]: the statistical error and the systematics in quadrature."""
        return np.hypot.reduce([self[name].error, *self.systematics[name].values()])

    @property
    def trusted(self) -> Bools:
        return self.n > 0

    @property
    def flags(self) -> dict[str, Bools]:
        return {}

    def physical(self, name: str) -> Bools:
        return self.trusted

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        boxes, freedom, told = list(map(box_fm, self.members)), len(self.members) - 2, []
        if not freedom:
            told.append("A line through two spacings cannot be tested.")
        elif (
            poor := (special.chdtrc(freedom, self.fit.chi2) < _POOR_FIT).any(axis=0)
        ).mean() > 0.1:
            told.append(
                f"The fits in a^2 have p < {_POOR_FIT} at {poor.mean():.0%} of the densities."
            )
        if max(boxes) > (1 + series.SAME_BOX) * min(boxes):
            told.append(
                f"The boxes range from {min(boxes):.2f} to {max(boxes):.2f} fm, and the fits take "
                "any effect of that for one of the spacing."
            )
        if len({type(it) for it in self.members}) > 1:
            told.append("Windows and ground states are mixed, and their biases differ.")
        if not self.series.volumes:
            told.append("No larger box was given, so the errors leave out the volume's effect.")
        told += [f"{it.description.name}: {text}" for it in self.inputs for text in it.warnings]
        return tuple(told)

    @property
    def procedure(self) -> str:
        spacings = ", ".join(f"{a:.3g}" for a in self.spacings_fm)
        return f"a → 0 (linear in a² through {spacings} fm, after the tree-level correction)"

    def quantities(self, primaries: Floats) -> dict[str, Floats]:
        """From primaries [3, ..., n] to every quantity of eos.csv."""
        (energy, mu, cs2), n = primaries, self.n
        colours = self.description.colours
        return from_derivatives(n * energy, mu, cs2, n + 0 * cs2, self.volume, colours)

    def primaries(
        self,
        results: Iterable[Single],
        *,
        corrected: bool = True,
        retuned: bool = True,
        third: bool = False,
    ) -> Floats:
        """[result, 3, 1 + sample, n] of some of the `inputs`; NaN past a result's reach."""
        return np.array([self._primaries(it, corrected, retuned, third) for it in results])

    def _primaries(self, result: Single, corrected: bool, retuned: bool, third: bool) -> Floats:
        scale = self._scale(result)
        energy = self._stacked(result, result["energy"])
        if third:
            term = self._stacked(result, result.third_cumulant)
            energy += smooth_term(term, result.variance_term.value)
        if corrected:
            energy = self._corrections[result].apply(energy)
        energy *= HBAR_C_MEV_FM / (result.spacing_fm or np.nan) / scale
        if retuned:  # as for free quarks, and exact for the first pion
            mass = self._stacked(result, result.pion_mass)[:, None] / result.pion_mass.value
            change = self.pion_mass_mev**2 - (mass_mev(result) * mass / scale) ** 2
            steps = np.diff(energy, prepend=0)
            energy = np.cumsum(np.sign(steps) * np.sqrt(np.abs(steps**2 + change)), axis=-1)
        found, last = result.quantities(energy), series.reach(result)
        rows = np.array([energy / result.n, found["mu"], found["cs2"]])
        wanted = self.n * self._stretch(result) * scale**3
        at = np.clip(wanted, 1, last) - 1
        below = np.minimum(at.astype(int), last - 2)
        low, high = (np.take_along_axis(rows, (below + step)[None], axis=-1) for step in (0, 1))
        return np.where(wanted[0] <= last + 1e-6, low + (at - below) * (high - low), np.nan)

    @cached_property
    def _corrections(self) -> dict[Single, Correction]:
        return {
            it: cutoff_correction(
                len(it.n),
                int(np.prod(it.description.shape[:3])),
                it.pion_mass.value,
                anisotropy=it.description.anisotropy,
                colours=it.description.colours,
            )
            for it in self.inputs
        }

    def _stretch(self, result: Single) -> float:
        return (box_fm(result) / HBAR_C_MEV_FM) ** 3 / self.volume

    @property
    def inputs(self) -> list[Single]:
        return [*self.members, *(larger for _, larger in self.series.volumes)]

    @property
    def _samples(self) -> int:
        return min(len(it.pion_mass.samples) for it in self.inputs)

    def _stacked(self, result: Single, estimate: Estimate | PionMass) -> Floats:
        """The value and its samples, in an order of the result's own, since all share a seed."""
        order = np.roll(np.arange(len(estimate.samples)), self.inputs.index(result))
        return np.array([estimate.value, *estimate.samples[order[: self._samples]]])

    def _scale(self, result: Single) -> Floats:
        """[1 + sample, 1]: the spacing over its stated value. Equal spacings move together."""
        nearest = int(np.abs(self.spacings_fm - spacing_fm(result)).argmin())
        draws = np.random.default_rng([self.seed, nearest]).standard_normal(self._samples)
        size = result.description.spacing_error_fm / spacing_fm(result)
        return np.exp(size * np.append(0, (draws - draws.mean()) / spread(draws)))[:, None]

    @cached_property
    def volume_changes(self) -> list[Floats]:
        """For each pair of `series.volumes`, the larger box's primaries less the member's."""
        pairs = (self.primaries(pair, retuned=False) for pair in self.series.volumes)
        return freeze([larger - member for member, larger in pairs])

    def _in_larger_box(self) -> dict[str, Floats]:
        """Each density takes the largest box that reaches it; past all, the last change holds."""
        change = np.full_like(self.fit.intercept, np.nan)
        boxes = [box_fm(larger) for _, larger in self.series.volumes]
        for each in (self.volume_changes[i] for i in np.argsort(boxes)):
            change = np.where(np.isnan(each), change, each)
        if not (known := int(np.isfinite(change[0, 0]).sum())):
            return {}
        return {"volume": self.fit.intercept + change[..., np.minimum(self.n, known) - 1]}

    def _of_the_method(self, name: str) -> Floats:
        """The members' own systematics, which are alike at each spacing and so carry over."""
        squares, relative = [], name in ("energy", "mu", "energy_density", "pressure")
        for it in self.members:
            own, last = it.systematics[name], series.reach(it)
            square = np.nansum([own[key] ** 2 for key in _OF_THE_METHOD if key in own], axis=0)
            square /= np.where(it[name].value, it[name].value, np.inf) ** 2 if relative else 1
            squares.append(np.interp(self.n * self._stretch(it), it.n[:last], square[:last]))
        return np.sqrt(np.mean(squares, axis=0)) * (np.abs(self[name].value) if relative else 1)


AnyResult = Analysis | GroundStates | Continuum


def continuum(results: Iterable[Single], *, pion_mass_mev: float | None = None) -> Continuum:
    """The equation of state at zero lattice spacing, with its errors.

    One result is taken at each spacing, with pion masses within 15% and boxes as alike as there
    are. Larger boxes of the same matter give the volume's effect. The others are not used.

    Args:
        results: What `analyze` or `ground_states` returned for ensembles that have `spacing_fm`.
            A window's errors are those of its mean.
        pion_mass_mev: The mass to which all are moved. By default it is the mean of those that
            have the most spacings.

    Raises:
        InputError: If fewer than two spacings share a pion mass.
    """
    given = list(results) if isinstance(results, Iterable) else [results]
    if not all(isinstance(it, Analysis | GroundStates) for it in given):
        raise InputError("continuum takes a list of what analyze or ground_states returns")
    asked = pion_mass_mev
    if asked is not None and not (isinstance(asked, Real) and 0 < asked < np.inf):
        raise InputError(f"pion_mass_mev = {asked!r:.60} should be a positive number")
    given = [it.best if isinstance(it, Analysis) else it for it in given]
    found = series.find_series(given, asked)
    if not found or len(found[0].members) < 2:
        listing = "; ".join(f"{it.description.name}: {_describe(it)}" for it in given) or "nothing"
        raise InputError(
            "a continuum limit takes two spacings with pion masses within "
            f"{series.SAME_MASS:.0%} of {f'{asked:g} MeV' if asked else 'one value'}, "
            f"but was given {listing}"
        )
    return limit_of(found[0], asked)


def limit_of(found: Series, pion_mass_mev: float | None = None) -> Continuum:
    masses = np.array([mass_mev(it) for it in found.members])
    errors = masses * [it.pion_mass.error / it.pion_mass.value for it in found.members]
    mean = np.average(masses, weights=errors**-2.0 if errors.all() else None)
    finest = found.members[-1]
    return Continuum(finest.measurement, finest.options, found, float(pion_mass_mev or mean))


def _describe(result: Single) -> str:
    return series.why_unusable(result) or f"{spacing_fm(result):g} fm, {mass_mev(result):.0f} MeV"
