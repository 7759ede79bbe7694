"""The Wilson flow of a gauge field, with its energy density and topological charge.

The links move down the gradient of the Wilson action, which smooths them over a radius sqrt(8 t).
See Lüscher, arXiv:1006.4518, and appendix D of arXiv:1302.5246 for the integrator.
"""

from collections.abc import Callable
from math import pi, prod
from typing import NamedTuple

import numpy as np

from manypions.arrays import Complexes, Floats
from manypions.lattice.bulk import Bulk
from manypions.lattice.gauge import shape_of
from manypions.lattice.hmc import gluons
from manypions.lattice.kernels.folded import Folded
from manypions.lattice.kernels.matrices import embed
from manypions.lattice.kernels.sitewise import Number, Planes, Site, sitewise
from manypions.shapes import Shape

# Third-order Runge-Kutta. A stage sets X = keep X + weight step Z(U), and then U = exp(X) U.
_STAGES = ((0.0, 1 / 4), (-17 / 9, 8 / 9), (-1.0, 3 / 4))


class Flowed(NamedTuple):
    """What is measured along the flow, each [flow time]. Both use the clover field strength."""

    time: Floats
    energy: Floats  # the density E = G^a_mu_nu G^a_mu_nu / 4, averaged over the sites
    charge: Floats


def flow_times(end: float) -> Floats:
    """Times from 0 to `end`. The steps start short, while the field is rough, and grow to 0.1."""
    times = [0.0]
    while times[-1] < end:
        times.append(times[-1] + min(0.02 + 0.1 * times[-1], 0.1))
    return np.array(times) * (end / times[-1])


def wilson_flow(
    links: Complexes,
    times: Floats,
    progress: Callable[[float], None] = lambda fraction: None,
    bulk: Bulk | None = None,
) -> Flowed:
    """Flow `links` through `times`, which start at 0, in single precision.

    With open boundaries the zero links stay zero, and energy and charge are those of the `bulk`.
    """
    shape = shape_of(links)
    lattice = Folded(_made_even(shape))
    field = embed(links).reshape(*links.shape[:5], 3, 3)
    if lattice.shape != shape:  # two periods flow as one does
        field = np.tile(field, (*(1 + extent % 2 for extent in shape[::-1]), 1, 1, 1))
    field, everywhere = lattice.fold(field), lattice.all
    exponent, loops, strength = (lattice.zeros(count, 3, 3) for count in (4, 4, 6))

    measured = bulk or Bulk(0, shape[3])
    t = lattice.sites // prod(lattice.shape[:3]) % shape[3]
    blocks, lanes = np.nonzero((t < measured.first) | (t > measured.last))

    def densities() -> Floats:
        gluons.field_strength(everywhere, strength, field)
        strength[blocks, ..., lanes] = 0
        return np.real(_energy_and_charge(everywhere, strength)) / prod(lattice.shape)

    found = [densities()]
    for step in np.diff(times):
        for keep, weight in _STAGES:
            gluons.plaquettes(everywhere, loops, field)
            gluons.add(everywhere, exponent, keep, -weight * step, loops)
            gluons.rotate(everywhere, field, 1.0, exponent, field)
        found.append(densities())
        progress(len(found) / len(times))
    energy, charge = np.transpose(found)
    return Flowed(times, energy * (shape[3] / len(measured)), charge * prod(shape))


def memory_needed(shape: Shape) -> int:
    """About how many bytes the flow holds at its peak, with the links that it is given."""
    return 2400 * prod(_made_even(shape))


def _made_even(shape: Shape) -> Shape:
    x, y, z, t = (extent * (1 + extent % 2) for extent in shape)
    return x, y, z, t


@sitewise
def _energy_and_charge(x: Site, strength: Planes) -> tuple[Number, Number]:
    """E = -sum_(a < b) tr F_ab^2, and q = -epsilon_abcd tr F_ab F_cd / (32 pi^2)."""
    xy, xz, xt, yz, yt, zt = planes = [gluons.algebra(it) for it in strength[x]]
    energy = -np.trace(sum(it @ it for it in planes))
    charge = np.trace(xy @ zt - xz @ yt + xt @ yz) * (-1 / (4 * pi**2))
    return energy.real, charge.real
