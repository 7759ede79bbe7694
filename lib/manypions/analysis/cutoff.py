"""The tree-level correction: what the lattice spacing does to a Fermi sea of free Wilson quarks.

The book's chapter on lattice artefacts derives it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import CubicSpline

from manypions.arrays import Floats
from manypions.errors import InputError
from manypions.frozen import Frozen
from manypions.lattice.parameters import Quarks
from manypions.statistics.bootstrap import unit_normal
from manypions.statistics.estimate import Estimate

NEXT_ORDER = 1 / 3  # of the correction: about alpha_s at the cutoff of today's lattices
LARGEST_CORRECTION = 0.2  # of mu_I; what a tree-level correction leaves behind grows with it
TOO_LARGE = f"the lattice moves the free gas's chemical potential by over {LARGEST_CORRECTION:.0%}"
HEAVIEST = 20  # a m_pi; a larger one is no mass in lattice units
_RAYS, _SURFACES, _BISECTIONS = 10, 64, 44


@dataclass(frozen=True, eq=False)
class Correction:
    """Turns E_n [..., n], for n = 1..N, into what it would be without the free gas's artefacts."""

    lattice: Floats  # [n]: the free E_n - E_(n-1) on the lattice
    continuum: Floats  # [n]: the same in the continuum
    uncertainty: Floats  # [n]: the correction's own error, as a share of it

    def apply(self, energy: Floats, deviation: Floats | float = 0.0) -> Floats:
        """The corrected E_n [..., n]: each step in n is scaled by continuum / lattice.

        The correction overshoots by `deviation` [..., 1] times its own error.
        """
        pions = energy.shape[-1]
        lattice, continuum = self.lattice[:pions], self.continuum[:pions]
        # Massless quarks at rest cost nothing, and a ratio would then only amplify rounding.
        factor = continuum / np.where(lattice > continuum / 10, lattice, continuum)
        steps = np.diff(energy, prepend=0)
        change = continuum + (steps - lattice) * factor - steps
        return energy + np.cumsum(change * (1 + deviation * self.uncertainty[:pions]), axis=-1)

    def apply_to_samples(self, samples: Floats, rng: np.random.Generator) -> Floats:
        """`apply` for [sample, n], so that the spread includes the correction's own error."""
        return self.apply(samples, unit_normal(rng, len(samples))[:, None])


@dataclass(frozen=True, eq=False)
class TreeLevel(Frozen):
    """A result beside the free gas on its lattice, and with that gas's cutoff effects taken out."""

    free: dict[str, Floats]  # each quantity [n] of the gas, through the result's derivatives
    corrected: dict[str, Estimate]  # their samples hold the correction's own error too
    last_trusted: int  # past this n the cutoff dominates
    reason: str  # why it does

    first_corrected = 1  # the correction grows smoothly from zero


def cutoff_correction(
    pions: int, sites: int, pion_mass: float, *, anisotropy: float = 1.0, colours: int = 3
) -> Correction:
    """The correction for n = 1..pions in a box of so many spatial sites.

    It compares ground states in infinite volume, so it knows no sources, window or boundary. Step n
    is taken at the density of the n - 1 pions already there, which leaves the pion's mass alone.

    Two things are left out, and set its error: the next order in the coupling, and the binding of
    quarks into pions, which is everything at threshold and is taken to fade like m_pi / mu_I.
    """
    quarks = matched_quarks(pion_mass, anisotropy)
    momentum = fermi_momentum(np.arange(pions) / sites, colours)
    continuum = np.hypot(pion_mass, 2 * momentum / anisotropy)
    uncertainty = np.hypot(NEXT_ORDER, pion_mass / continuum)
    return Correction(2 * fermi_energy(momentum, quarks), continuum, uncertainty)


def matched_quarks(pion_mass: float, anisotropy: float = 1.0) -> Quarks:
    """Free quarks whose energy at rest, ln(1 + m), is half the pion mass.

    An ensemble's bare mass and bare anisotropy are shifted by the interaction, and mean nothing on
    unit links. Only the measured ones enter.
    """
    if not 0 < pion_mass < HEAVIEST:
        raise InputError(f"no free quark matches a pion mass of {pion_mass:g}")
    return Quarks(float(np.expm1(pion_mass / 2)), xi=anisotropy)


def fermi_momentum(density: Floats, colours: int = 3) -> Floats:
    """The radius of the Fermi sphere that holds so many pions a site, in spatial lattice units."""
    return np.cbrt(3 * np.pi**2 * density / colours)


def quark_energy(momentum: Floats, quarks: Quarks) -> Floats:
    """The energy [...] of a free Wilson quark of `momentum` [..., 3], its propagator's pole."""
    wilson = quarks.mass + quarks.spatial_hop * 2 * (np.sin(momentum / 2) ** 2).sum(axis=-1)
    squares = wilson**2 + quarks.spatial_hop**2 * (np.sin(momentum) ** 2).sum(axis=-1)
    return 2 * np.arcsinh(np.sqrt(squares / (4 * (1 + wilson))))


def fermi_energy(momentum: Floats, quarks: Quarks) -> Floats:
    """The quark energy below which lie as many lattice momenta as in a sphere of this radius.

    A surface of equal energy is found along rays through a quarter of one face of the Brillouin
    zone. Past a full zone, the result is the top of the band.
    """
    rest, kinetic = _fermi_surfaces(quarks)
    return np.hypot(rest, kinetic(np.minimum(momentum, kinetic.x[-1])))


@lru_cache(maxsize=64)  # every result asks at least twice
def _fermi_surfaces(quarks: Quarks) -> tuple[float, CubicSpline]:
    """The energy at rest, and sqrt(E^2 - rest^2) as a function of the sphere's radius."""
    nodes, weights = np.polynomial.legendre.leggauss(_RAYS)
    u, v = (x.ravel() for x in np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2))
    rays = np.stack([np.ones_like(u), u, v], axis=-1)
    rest, top = quark_energy(np.array([[0.0], [np.pi]]) * np.ones(3), quarks)
    kinetic = np.linspace(0, np.sqrt(top**2 - rest**2), _SURFACES)  # nearly linear in the radius
    reach = np.zeros((_SURFACES, len(rays)))
    for step in np.pi / 2.0 ** np.arange(1, _BISECTIONS):
        energy = quark_energy((reach + step)[..., None] * rays, quarks)
        reach += step * (energy < np.hypot(rest, kinetic)[:, None])
    radius = np.cbrt(1.5 / np.pi * reach**3 @ np.outer(weights, weights).ravel())
    radius[0] = 0
    rising = np.append(True, np.diff(radius) > 1e-3)
    return rest, CubicSpline(radius[rising], kinetic[rising])
