"""The pion mass of an ensemble before it is measured, on which the cost depends."""

from manypions.description.model import Description
from manypions.errors import InputError

LIGHTEST, HEAVIEST = 0.05, 6.0  # a m_pi; the slabs' rules end there


def checked_pion_mass(description: Description, pion_mass: float) -> None:
    """Refuse a pion mass that a user gave, if the solver could not follow it."""
    lightest = LIGHTEST / max(description.anisotropy, 1)
    if not lightest <= pion_mass <= HEAVIEST:
        raise InputError(
            f"--pion-mass {pion_mass:g} should lie from {lightest:.2g} to {HEAVIEST:g}. It is "
            "a m_pi, in lattice units: the mass in MeV, times the spacing in fm, over 197.3"
        )
