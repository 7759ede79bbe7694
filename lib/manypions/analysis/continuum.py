"""The equation of state at zero lattice spacing, from results at several, with its error budget."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from manypions.analysis import files, series
from manypions.analysis.primaries import PRIMARIES, CommonGrid
from manypions.analysis.result import Result, checked_results
from manypions.analysis.scale import Scale
from manypions.analysis.series import Series, box_fm, mass_mev, spacing_fm
from manypions.analysis.state import BULK
from manypions.analysis.systematics import Effect, Systematic, by_quantity, change, largest
from manypions.arguments import positive_number
from manypions.arrays import Bools, Floats
from manypions.description.matter import SAME_MASS
from manypions.errors import InputError
from manypions.frozen import freeze
from manypions.statistics.estimate import Estimate
from manypions.statistics.extrapolation import Lines, fit_lines
from manypions.thermodynamics.eos import QUANTITIES, all_quantities
from manypions.thermodynamics.theory import HBAR_C_MEV_FM

OF_THE_CUTOFF = ("linear", "without_coarsest", "uncorrected")  # three estimates of one error
LARGE_SHIFT = 0.1  # of a member's pion mass
FEW_SAMPLES = 50  # with which a variance, and so a weight in the fits, is known to 20%
_POOR_FIT = 0.01  # p


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Continuum(Result):
    """What `continuum` finds, in powers of MeV. n counts pions in the smallest box of the series.

    Arrays of primaries are [3, 1 + sample, n], as in `analysis.primaries`.
    """

    grid: CommonGrid
    points: Floats  # [member, primaries]: corrected at tree level, and moved to the common mass
    fit: Lines  # through them, against the square of the spacing in fm
    left_out: tuple[tuple[str, str], ...]  # the name of each result that has no part, and why

    method = "continuum limit"
    samples_file, summary_file = "continuum_samples.h5", "continuum.json"

    @property
    def series(self) -> Series:
        """The results behind the limit, and the part that each plays."""
        return self.grid.series

    @property
    def members(self) -> tuple[Result, ...]:
        """The results that are extrapolated, coarsest first."""
        return self.series.members

    @property
    def inputs(self) -> list[Result]:
        """The members, and then the larger boxes."""
        return self.series.inputs

    @property
    def spacings_fm(self) -> Floats:
        """The spatial spacing of each member."""
        return np.array([spacing_fm(it) for it in self.members])

    def primaries(
        self,
        results: Iterable[Result],
        *,
        corrected: bool = True,
        retuned: bool = True,
        third: bool = False,
    ) -> Floats:
        """The primaries of some of the `inputs`, with the `third` cumulant if that is asked for."""
        adding = "third_cumulant" if third else ""
        return np.array([self.grid.primaries(it, corrected, retuned, adding) for it in results])

    def quantities(self, primaries: Floats) -> dict[str, Floats]:
        """Each quantity [..., n] of any primaries [3, ..., n], in this result's box."""
        per_pion, mu, cs2 = primaries
        return all_quantities(self.n * per_pion, mu, cs2, self.volume, self.colours)

    def _estimates(self, primaries: Floats | None = None) -> dict[str, Estimate]:
        found = self.quantities(self.fit.intercept if primaries is None else primaries)
        return {name: Estimate(x, self.grid.draws) for name, x in found.items()}

    @cached_property
    def flags(self) -> dict[str, Bools]:
        """Only "few_pions", since a limit stops where a member ceases to be usable."""
        return freeze({"few_pions": self.n < BULK})

    def physical(self, name: str) -> Bools:
        """Every n: the lattice's artefacts are gone, and their error is among the systematics."""
        return self.usable

    @cached_property
    def uncorrected(self) -> Floats:
        """The `points` without the tree-level correction."""
        return freeze(self.primaries(self.members, corrected=False))

    @cached_property
    def alternatives(self) -> dict[str, Floats]:
        """By source of error, the primaries that another way to the limit gives."""
        a = self.spacings_fm
        found = {
            "linear": fit_lines(a, self.points),
            "without_coarsest": fit_lines(a[1:] ** 2, self.points[1:]),
            "uncorrected": fit_lines(a**2, self.uncorrected),
            "masses": fit_lines(a**2, self.primaries(self.members, retuned=False)),
        }
        for source in dict.fromkeys(source for it in self.members for source in it.omitted_terms):
            points = [self.grid.primaries(it, adding=source) for it in self.members]
            found[source] = fit_lines(a**2, np.array(points))
        return freeze({name: it.intercept for name, it in found.items()} | self._in_larger_box())

    @cached_property
    def volume_changes(self) -> list[Floats]:
        """For each pair of `series.volumes`, the larger box's primaries less the member's."""
        pairs = (self.primaries(pair, retuned=False) for pair in self.series.volumes)
        return [freeze(larger - member) for member, larger in pairs]

    def _in_larger_box(self) -> dict[str, Floats]:
        """Each density takes the largest box that reaches it; past all, the last change holds."""
        shift = np.full_like(self.fit.intercept, np.nan)
        boxes = [box_fm(larger) for _, larger in self.series.volumes]
        for each in (self.volume_changes[i] for i in np.argsort(boxes)):
            shift = np.where(np.isnan(each), shift, each)
        if not (known := int(np.isfinite(shift[0, 0]).sum())):
            return {}
        return {"volume": self.fit.intercept + shift[..., np.minimum(self.n, known) - 1]}

    @cached_property
    def _itemised(self) -> dict[str, Effect]:
        found = {
            source: change(self.eos, self._estimates(it), 2 if source == "without_coarsest" else 1)
            for source, it in self.alternatives.items()
        }
        return found | {"method": {name: self._of_the_method(name) for name in self.eos}}

    def _of_the_method(self, name: str) -> Systematic:
        """The root mean square of the members' remaining systematics, which no limit removes.

        A quantity with a dimension carries them over as shares of its value.
        """
        squares, relative = [], QUANTITIES[name].power != 0
        for it in self.members:
            handled, last = {"cutoff", *it.omitted_terms}, series.reach(it)
            own = [
                size**2 for source, size in it.systematics[name].items() if source not in handled
            ]
            square = np.nansum([0.0 * it.n, *own], axis=0)
            if relative:
                square /= np.where(it[name].value, it[name].value, np.inf) ** 2
            squares.append(
                np.interp(self.n * self.grid.pions_for_one(it), it.n[:last], square[:last])
            )
        size = np.sqrt(np.mean(squares, axis=0))
        return Systematic(size * np.abs(self[name].value) if relative else size)

    @cached_property
    def effects(self) -> dict[str, Effect]:
        """Each of the `alternatives`, with "cutoff" for the largest of three, and "method"."""
        found = dict(self._itemised)
        return {"cutoff": largest([found.pop(source) for source in OF_THE_CUTOFF]), **found}

    @cached_property
    def budget(self) -> dict[str, dict[str, Floats]]:
        """The `systematics`, but with all three estimates of the cutoff's error."""
        return by_quantity(self._itemised, "size")

    @property
    def procedure(self) -> str:
        """The form of the fit and its spacings, in words that fit a caption."""
        spacings = ", ".join(f"{a:.3g}" for a in self.spacings_fm)
        return f"a → 0 (linear in a² through {spacings} fm, after the tree-level correction)"

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what was left out, on the fits, and on each input."""
        told = [f"{name} is left out, because {reason}." for name, reason in self.left_out]
        boxes, freedom = list(map(box_fm, self.members)), len(self.members) - 2
        if not freedom:
            told.append("A line through two spacings cannot be tested.")
        elif (poor := (self.fit.p < _POOR_FIT).any(axis=0).mean()) > 0.1:
            told.append(f"The fits in a^2 have p < {_POOR_FIT} at {poor:.0%} of the densities.")
        if max(boxes) > (1 + series.SAME_BOX) * min(boxes):
            told.append(
                f"The boxes range from {min(boxes):.2f} to {max(boxes):.2f} fm, and the fits take "
                "any effect of that for one of the spacing."
            )
        if len(methods := sorted({it.method for it in self.members})) > 1:
            told.append(f"Methods are mixed ({', '.join(methods)}), and their biases differ.")
        if not self.series.volumes:
            told.append("No larger box was given, so the errors leave out the volume's effect.")
        for it in self.members:
            if abs(shift := self.pion_mass.value / mass_mev(it) - 1) > LARGE_SHIFT:
                told.append(
                    f"{it.name}: its pion mass is shifted by {abs(shift):.0%}, from "
                    f"{mass_mev(it):.0f} to {self.pion_mass:.0f} MeV, by a rule that is exact only "
                    "for free quarks."
                )
        for it in self.inputs:
            if it.bootstrap < FEW_SAMPLES and not it.exact:
                told.append(
                    f"{it.name}: it has only {it.bootstrap} samples, so the limit has no more, and "
                    "its errors and the weights of its fits are uncertain."
                )
            told += [f"{it.name}: {text}" for text in it.warnings]
        return tuple(told)

    def _facts(self) -> dict[str, str]:
        lines = [f"{it.name}: {_describe(it)}" for it in self.inputs]
        count, next_line = len(self.members), f"\n{'':17}"
        members, larger = next_line.join(lines[:count]), next_line.join(lines[count:])
        return super()._facts() | {"members": members, "larger boxes": larger}

    def _tables(self) -> dict[str, files.Columns]:
        columns = files.physical_values(self)
        for name in files.VARYING:
            heading, factor, _ = self.scale.physical(name)
            for source, size in self.budget[name].items():
                columns[f"{heading}_sys_{source}"] = size * factor
            columns[f"{heading}_err_total"] = self.total_error(name) * factor
        columns |= {f"{name}_chi2": it for name, it in zip(PRIMARIES, self.fit.chi2, strict=True)}
        return {"continuum.csv": columns | files.shifts(self, physical=True)}

    def _summary(self) -> dict[str, Any]:
        inputs = [
            {
                "name": it.name,
                "spacing_fm": spacing_fm(it),
                "box_fm": it.box_fm,
                "pion_mass_mev": it.pion_mass_mev,
                "procedure": it.procedure,
                "checksums": getattr(it, "checksums", {}),
            }
            for it in self.inputs
        ]
        return super()._summary() | {
            "degrees_of_freedom": len(self.members) - 2,
            "members": inputs[: len(self.members)],
            "larger_boxes": inputs[len(self.members) :],
            "left_out": [{"name": name, "reason": reason} for name, reason in self.left_out],
        }

    if not TYPE_CHECKING:  # or any misspelt attribute would pass

        def __getattr__(self, name: str) -> Any:
            """In version 0.1 a limit had these attributes of its finest member."""
            borrowed = "measurement description configurations effective_configurations checksums"
            if name not in borrowed.split():
                return object.__getattribute__(self, name)
            message = f"a continuum limit has no {name} of its own; this is members[-1].{name}"
            warnings.warn(message, DeprecationWarning, stacklevel=2)
            return getattr(self.members[-1], name)


def continuum(
    results: Iterable[Result], *, pion_mass_mev: float | None = None, name: str | None = None
) -> Continuum:
    """The equation of state at zero lattice spacing, with its errors.

    One result is taken at each spacing, with pion masses within 15% and boxes as alike as there
    are. Larger boxes of the same matter give the volume's effect. A warning names each of the rest.

    Args:
        results: Results of any method that have `spacing_fm`. A window's errors are those of its
            mean.
        pion_mass_mev: The mass to which all are moved. By default it is the mean of those that
            have the most spacings.
        name: What reports and figures call the limit; by default "continuum limit at ... MeV".

    Raises:
        InputError: If fewer than two spacings share a pion mass, or they share no density.
    """
    if not isinstance(name, str | None):
        raise InputError(f"name = {name!r:.60} should be text")
    if isinstance(pion_mass_mev, Estimate):  # such as another limit's pion_mass
        pion_mass_mev = pion_mass_mev.value
    asked = None if pion_mass_mev is None else positive_number(pion_mass_mev, "pion_mass_mev")
    given = list(dict.fromkeys(it.best for it in checked_results(results, "continuum")))
    found = series.find_series(given, asked)
    if not found or len(found[0].members) < 2:
        listing = "; ".join(f"{it.name}: {_describe(it, given)}" for it in given) or "nothing"
        raise InputError(
            f"a continuum limit takes two spacings with pion masses within {SAME_MASS:.0%} of "
            f"{f'{asked:g} MeV' if asked else 'one value'}, but was given {listing}"
        )
    return limit_of(found[0], asked, name, given)


def limits_of(results: Sequence[Result]) -> list[Continuum]:
    """A limit for each theory and pion mass at which the results allow one; the longest first."""
    limits = []
    for found in series.find_series([it.best for it in results]):
        if len(found.members) > 1:
            with suppress(InputError):  # its members share no density
                limits.append(limit_of(found))
    return limits


def limit_of(
    found: Series, mass: float | None = None, name: str | None = None, given: Sequence[Result] = ()
) -> Continuum:
    """The limit of a series at this pion mass in MeV, or at the weighted mean of its members'.

    It records why each of the `given` results that is not in the series was left out.
    """
    masses = np.array([mass_mev(it) for it in found.members])
    errors = masses * [it.pion_mass.error / it.pion_mass.value for it in found.members]
    mass = mass or float(np.average(masses, weights=errors**-2.0 if errors.all() else None))
    grid, finest = CommonGrid(found, mass), found.members[-1]
    if not len(grid.n):
        listing = "; ".join(
            f"{it.name}: {box_fm(it) ** -3:.3g} to {series.reach(it) / box_fm(it) ** 3:.3g}"
            for it in found.members
        )
        raise InputError(
            f"the members of a continuum limit share no density. In 1/fm^3 they reach {listing}. "
            "Use boxes that are more alike, or more pions in the larger ones"
        )
    points = np.array([grid.primaries(it) for it in found.members])
    fit = fit_lines(np.array([spacing_fm(it) for it in found.members]) ** 2, points)
    return Continuum(
        name=name or f"continuum limit at {mass:.0f} MeV",
        energy=Estimate(grid.n * fit.intercept[0], grid.draws),
        pion_mass=Estimate(np.full(1 + grid.samples, mass)),
        scale=Scale(volume=(grid.box_fm / HBAR_C_MEV_FM) ** 3, unit_mev=1.0),
        matter=replace(finest.matter, beta=None, quarks=None, spacing_fm=None),
        options=finest.options,
        grid=grid,
        points=points,
        fit=fit,
        left_out=tuple((it.name, found.why_left_out(it)) for it in given if it not in found.inputs),
    )


def _describe(result: Result, others: Sequence[Result] = ()) -> str:
    """A result's spacing, box and pion mass, or why it cannot join the first usable of `others`."""
    first = next((it for it in others if not series.why_unusable(it)), result)
    return (
        series.why_unusable(result)
        or first.matter.why_other_theory(result.matter)
        or f"a = {spacing_fm(result):g} fm, L = {box_fm(result):.2f} fm, "
        f"m_pi = {mass_mev(result):.0f} MeV"
    )
