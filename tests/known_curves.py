"""Synthetic runs of matter whose equation of state is known, with noise like the bundled runs'."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.integrate import cumulative_trapezoid

import manypions

HBAR_C, MASS, BOX = 197.3269804, 400.0, 2.04
SIDE = 2000  # so many sites that the tree-level correction is nothing


def _condensate(n):
    return n / (n + 14)


def _turning(width, middle):
    def cs2(n):
        quarks = (1 + np.tanh(np.log(n / middle) / width)) / 2
        return (1 - quarks) * n / (n + 8) + quarks / 3

    return cs2


SHAPES = {  # c_s^2 against the number of pions
    "broad peak": _turning(1.2, 20),
    "narrow peak": _turning(0.7, 26),
    "bump": lambda n: n / (n + 3) / 3 + 0.25 * np.exp(-(np.log(n / 20) ** 2) / 1.3),
    "no peak": lambda n: 0.6 * _condensate(n),
    "falling": lambda n: n / (n + 1) / 3 + 0.2 * np.exp(-(np.log(n / 5) ** 2) / 2),
}


@dataclass(frozen=True)
class Known:
    """Matter with one of the SHAPES in the standard box, in MeV and fm."""

    shape: str

    @cached_property
    def table(self):
        n = np.geomspace(1e-4, 1e4, 20001)
        cs2 = SHAPES[self.shape](n)
        mu = MASS * np.exp(cumulative_trapezoid(cs2, np.log(n), initial=0))
        energy = cumulative_trapezoid(mu, n, initial=0) + MASS * n[0]
        pressure = (n * mu - energy) / BOX**3
        return {"n": n, "mu": mu, "cs2": cs2, "energy": energy, "pressure": pressure}

    def at(self, mu, name):
        return np.interp(mu, self.table["mu"], self.table[name])

    @property
    def peak(self):
        top = self.table["cs2"].argmax()
        return self.table["cs2"][top], self.table["mu"][top]

    def energies(self, pions=64, box=BOX):
        ratio = (box / BOX) ** 3
        return ratio * np.interp(
            np.arange(1, pions + 1) / ratio, self.table["n"], self.table["energy"]
        )

    def run(self, rng, spacing=0.17, pions=64, slices=4096, box=BOX, stiffer=0.0, **options):
        """Ground states from Gaussian decay rates, for which two cumulants are exact.

        Each mode has noise of its own and two that all share, averaged over three timeslices.
        """
        k = np.arange(1, pions + 1)
        loadings = np.vstack(
            [np.diag(0.16 / (1 + k / 80)), 0.04 / (1 + k / 6), 0.012 * np.sqrt(k) / (3 + k / 8)]
        )
        white = rng.standard_normal((16, slices // 16, len(loadings))) @ loadings
        noise = (white + np.roll(white, 1, axis=1) + np.roll(white, 2, axis=1)) / np.sqrt(3)
        variance_term = 1.5 * np.sum(loadings.cumsum(axis=1) ** 2, axis=0)
        energy = self.energies(pions, box) * (1 + stiffer * (k - 1) / box**3) * spacing / HBAR_C
        side = round(box / spacing)
        measurement = manypions.Measurement.from_arrays(
            (side, side, side, slices // 16),
            decay_rates=np.diff(energy + variance_term, prepend=0) + noise,
            spacing_fm=spacing,
            check_laws=False,
            **options,
        )
        return manypions.ground_states(measurement)

    def given(self, rng, pions=64, noise=0.002, side=SIDE, box=BOX, stiffer=0.0, **options):
        """A result from energies whose steps have this relative noise, with 100 samples."""
        n = np.arange(1, pions + 1)
        energy = self.energies(pions, box) * (1 + stiffer * (n - 1) / box**3) * box / side / HBAR_C
        errors = np.cumsum(np.diff(energy, prepend=0) * rng.normal(0, noise, (101, pions)), axis=1)
        energy = energy + errors[0]
        return manypions.from_energies(
            energy, energy + errors[1:], (side, side, side, 8), spacing_fm=box / side, **options
        )
