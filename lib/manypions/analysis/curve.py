"""A smooth equation of state: reading it at any chemical potential, its peaks and its files."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import h5py
import numpy as np
from numpy.typing import ArrayLike

from manypions.analysis import files
from manypions.analysis.scale import Scale
from manypions.analysis.smoothing import LOG_MU, MASS, PRESSURE, SOUND, STEP
from manypions.arguments import real_array
from manypions.arrays import Floats
from manypions.description.matter import Matter
from manypions.errors import InputError
from manypions.formatting import in_ascii, listed
from manypions.frozen import Frozen
from manypions.statistics.estimate import Draws, Estimate, spread
from manypions.thermodynamics import theory
from manypions.thermodynamics.eos import QUANTITIES
from manypions.thermodynamics.sound_profile import SoundProfile, chiral_start
from manypions.version import __version__

NAMES = tuple(name for name in QUANTITIES if name != "energy")  # E_n alone needs a box
RESOLVED = 2  # errors by which a curve falls on both sides of a peak that is resolved
MOST_VALUES = 2 * 10**7  # points times samples, which take about 4 GB on the way
_IN_MEV = Scale(volume=1.0, unit_mev=1.0)
_SEARCHED, _WRITTEN, _BEYOND = 201, 101, 16  # points


@dataclass(frozen=True)
class Peak:
    """The height of a maximum and its chemical potential, each with its samples."""

    height: Estimate
    mu_mev: Estimate
    resolved: bool  # whether the curve falls by two errors on both sides, within its range


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SmoothCurve(Frozen):
    """What `smooth` finds. Each of its samples is a whole, consistent equation of state."""

    name: str
    procedure: str
    matter: Matter
    nodes: Floats  # the densities [node] of the profile, in 1/fm^3
    bulk: tuple[float, float]  # the densities between which it can be trusted
    profile: Floats  # the central one, as in `analysis.smoothing`
    deviations: dict[str, Floats]  # by source of error, each sample's distance from the profile
    sources: tuple[str, ...]  # those of the deviations that the samples hold
    draws: Draws
    leaves_out: tuple[str, ...]  # the known effects that no source covers, as phrases
    warnings: tuple[str, ...] = ()
    chiral: bool = False  # whether chiral perturbation theory leads it down to the vacuum

    @cached_property
    def lattice_range_mev(self) -> tuple[float, float]:
        """The chemical potentials between which the curve comes from the lattice.

        Every sample has to reach them, the upper one within a factor of 20 of its last density.
        """
        rows = self._with_sources(tuple(self.deviations))
        mu, furthest = rows.mu, rows.mu[:, -1] * 20 ** rows.cs2[:, -1]
        low, high = np.exp(
            np.interp(
                np.log(self.bulk), np.log(rows.density / theory.HBAR_C_MEV_FM**3), np.log(mu[0])
            )
        )
        return float(max(low, mu[:, 0].max())), float(min(high, furthest.min()))

    @property
    def mu_range_mev(self) -> tuple[float, float]:
        """Where it can be read: bulk matter that can be trusted, and any chiral start."""
        low, high = self.lattice_range_mev
        return min(self.pion_mass_mev, low) if self.chiral else low, high

    @property
    def pion_mass(self) -> Estimate:
        """The pion mass in MeV, with its samples."""
        return Estimate(self._rows(self.sources)[:, MASS], self.draws)

    @property
    def pion_mass_mev(self) -> float:
        """The central value of the pion mass."""
        return float(self.profile[MASS])

    def only(self, *sources: str) -> Self:
        """The same curve, with samples that hold only these `sources` of error."""
        if unknown := [it for it in sources if it not in tuple(self.deviations)]:
            choices = ", ".join(self.deviations)
            raise InputError(f"there is no source {unknown[0]!r:.60}; choose from {choices}")
        return replace(self, sources=tuple(dict.fromkeys(sources)))

    @cached_property
    def statistical(self) -> Self:
        """The same curve with its statistical error alone."""
        return self.only("statistics")

    def at(self, mu_mev: ArrayLike) -> dict[str, Estimate]:
        """Each quantity by name, at one isospin chemical potential in MeV or at an array of them.

        "pressure" and "energy_density" are in MeV/fm^3, "density" in 1/fm^3 and "mu" in MeV. In
        the vacuum, which only a chiral start reaches, "cs2" is zero and a ratio to P or eps NaN.

        Raises:
            InputError: Outside `mu_range_mev`.
        """
        mu = self._within(mu_mev, self.mu_range_mev, "mu_mev")
        flat, start = mu.ravel(), self.lattice_range_mev[0]
        state = self.sound_profile.at(np.maximum(flat, start), self.matter.colours)
        if (below := flat < start).any() and self.chiral:
            join = self.sound_profile.at(np.array([start]), self.matter.colours)
            chiral = chiral_start(np.minimum(flat, start), self.pion_mass.stacked, join)
            fields = ("mu", "pressure", "density", "susceptibility")
            joined = {x: np.where(below, getattr(chiral, x), getattr(state, x)) for x in fields}
            state = replace(state, **joined)
        found = {name: getattr(state, name) * _IN_MEV.physical(name)[1] for name in NAMES}
        found["cs2"] = np.where(state.density > 0, found["cs2"], 0.0)
        return {name: Estimate(x.reshape(-1, *mu.shape), self.draws) for name, x in found.items()}

    def peak(self, quantity: str = "cs2") -> Peak:
        """The highest maximum inside `lattice_range_mev`. Each sample climbs from it to its own.

        Raises:
            InputError: If the quantity has no maximum there, or is clearly higher at an end.
        """
        if not isinstance(quantity, str) or quantity not in NAMES:
            choices = ", ".join(NAMES)
            raise InputError(f"there is no quantity {quantity!r:.60}; choose from {choices}")
        mu = np.geomspace(*self.lattice_range_mev, _SEARCHED)
        y = self.at(mu)[quantity].stacked
        rises = np.diff(y, axis=1) > 0
        summits = 1 + np.flatnonzero(rises[0, :-1] & ~rises[0, 1:])
        top, rows = summits[y[0, summits].argmax()] if summits.size else 0, np.arange(len(y))
        falls = y[:, [top]] - y
        noise = RESOLVED * spread(falls[1:])
        if not summits.size or (falls[0] < -noise).any():
            side = "lower" if y[0, 0] > y[0, -1] else "upper"
            raise InputError(
                f"{self.name}: {quantity} has no peak from mu_I = {mu[0]:.0f} to {mu[-1]:.0f} MeV; "
                f"it is highest at the {side} end"
            )
        # Uphill, a row ends at its first fall to the right or its last rise to the left.
        steps = np.arange(_SEARCHED - 1)
        right = np.where(~rises & (steps >= top), steps, _SEARCHED - 1).min(axis=1)
        left = np.where(rises & (steps < top), steps + 1, 0).max(axis=1)
        best = np.where(y[rows, right] > y[rows, left], right, left)
        middle = np.clip(best, 1, _SEARCHED - 2)
        before, here, after = (y[rows, middle + i] for i in (-1, 0, 1))
        bend = 2 * here - before - after
        offset = (after - before) / np.where((best == middle) & (bend > 0), 2 * bend, np.inf)
        height = y[rows, best] + np.nan_to_num(offset * (after - before) / 4)
        place = mu[best] * (mu[1] / mu[0]) ** np.nan_to_num(offset)
        clear = falls[0] > noise
        resolved = bool(clear[:top].any() and clear[top:].any())
        return Peak(Estimate(height, self.draws), Estimate(place, self.draws), resolved)

    def nuclear_pressure_bound(self, mu_b_mev: ArrayLike) -> Estimate:
        """The most pressure, in MeV/fm^3, that symmetric nuclear matter can have at this mu_B.

        It is P_I at mu_I = 2 mu_B / 3 (Cohen, hep-ph/0304024), and holds for this quark mass only.

        Raises:
            InputError: Without two light quarks in the sea, or outside 3/2 of `mu_range_mev`.
        """
        matter, why = self.matter, None
        if matter.free or matter.colours != 3:
            why = f"this is {matter.label}"
        elif matter.sea is None:
            why = "the sea is not known; state sea_flavours"
        elif matter.sea < 2:
            why = f"this is {matter.adjective}"
        if why:
            raise InputError(
                f"{self.name}: the bound on nuclear matter needs QCD with the up and down quarks "
                f"in the sea, but {why}"
            )
        low, high = self.mu_range_mev
        mu_b = self._within(mu_b_mev, (1.5 * low, 1.5 * high), "mu_b_mev")
        return self.at(mu_b / 1.5)["pressure"]

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write curve.csv, curve_samples.h5 and curve.json into `folder`, made if need be."""
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"write needs the path of a folder, not {type(folder).__name__}")
        mu = np.linspace(*self.mu_range_mev, _WRITTEN)
        total, statistical = self.at(mu), self.statistical.at(mu)
        columns, facts = {"mu_mev": mu}, self._facts()
        with files.staged(Path(os.path.expanduser(folder))) as place:  # noqa: PTH111 - never raises
            with h5py.File(place / "curve_samples.h5", "w") as file:
                file.attrs.update({key: facts[key] for key in list(facts)[:4]})
                file["mu_mev"], file["pion_mass_mev"] = mu, self.pion_mass.samples
                for name in NAMES[1:]:
                    heading, _, unit = _IN_MEV.physical(name)
                    columns[heading] = total[name].value
                    columns[f"{heading}_err"] = total[name].error
                    columns[f"{heading}_err_stat"] = statistical[name].error
                    file[heading] = total[name].samples.astype(np.float32)
                    file[heading].attrs["unit"] = unit
            from_lattice = (mu >= self.lattice_range_mev[0]).astype(np.int8)
            files.write_csv(place / "curve.csv", columns | {"from_lattice": from_lattice})
            files.write_json(place / "curve.json", facts)

    def __repr__(self) -> str:
        low, high = self.mu_range_mev
        lines = {
            "pion mass": f"{self.pion_mass_mev:.0f} MeV",
            "range": f"mu_I = {low:.0f} to {high:.0f} MeV",
            "chiral start": self.chiral and f"below {self.lattice_range_mev[0]:.0f} MeV",
            "errors": ", ".join(self.sources),
            "left out": listed(self.leaves_out),
        }
        facts = (f"  {label:<15}{in_ascii(text)}" for label, text in lines.items() if text)
        told = (f"Warning: {warning}" for warning in self.warnings)
        return "\n".join([f"{self.name}: smooth curve", *facts, *told])

    def _facts(self) -> dict[str, Any]:
        return {
            "format_version": files.FORMAT_VERSION,
            "code_version": __version__,
            "name": self.name,
            "procedure": self.procedure,
            "pion_mass_mev": self.pion_mass_mev,
            "sea_flavours": self.matter.sea,
            "mu_range_mev": self.mu_range_mev,
            "lattice_range_mev": self.lattice_range_mev,
            "errors": self.sources,
            "leaves_out": self.leaves_out,
            "warnings": self.warnings,
        }

    def _within(self, given: Any, limits: tuple[float, float], name: str) -> Floats:
        mu = real_array([given], name, "one value or an array")[0, ...]
        if mu.size * len(self.sound_profile.cs2) > MOST_VALUES:
            most = MOST_VALUES // len(self.sound_profile.cs2)
            raise InputError(f"{name} has {mu.size} values; ask for at most {most} at a time")
        if (outside := ~((mu >= limits[0] * (1 - 1e-12)) & (mu <= limits[1] * (1 + 1e-12)))).any():
            hint = ""
            if mu[outside][0] < limits[0] and not self.chiral:
                hint = "; smooth(..., chiral=True) leads the curve down to the vacuum"
            raise InputError(
                f"{self.name}: {name} = {mu[outside][0]:g} is outside the curve's range, "
                f"{limits[0]:.1f} to {limits[1]:.1f} MeV{hint}"
            )
        return np.clip(mu, *limits)

    def _rows(self, sources: tuple[str, ...]) -> Floats:
        moved = sum((self.deviations[it] for it in sources), 0 * self.deviations["statistics"])
        return self.profile + np.pad(moved, ((1, 0), (0, 0)))

    @cached_property
    def sound_profile(self) -> SoundProfile:
        """The value and its samples on the nodes of the density, in powers of MeV."""
        return self._with_sources(self.sources)

    def _with_sources(self, sources: tuple[str, ...]) -> SoundProfile:
        """The value and its samples, each kept stable, and causal if the value is."""
        rows, error = self._rows(sources), spread(self._rows(tuple(self.deviations))[1:])
        floor = np.maximum(np.maximum(self.profile / 4, error / 2), 1e-8)
        # Below the floor a value bends away from zero, with no kink.
        positive = np.where(rows < floor, floor**2 / (2 * floor - np.minimum(rows, floor)), rows)
        cs2, share = (
            np.minimum(positive[:, part], np.maximum(positive[0, part], most))
            for part, most in ((SOUND, 1), (PRESSURE, 0.49))
        )
        # A soft sample needs more density than was fitted, and there returns to the value's c_s^2.
        beyond = np.linspace(cs2[:, -1], np.maximum(cs2[:, -1], cs2[0, -1]), _BEYOND, axis=1)
        steps = np.arange(len(self.nodes) + _BEYOND)
        density = self.nodes[0] * np.exp(STEP * steps) * theory.HBAR_C_MEV_FM**3
        mu = np.exp(rows[:, LOG_MU])
        return SoundProfile(density, np.hstack([cs2, beyond]), mu, share * mu * density[0])
