"""The Dirac operator as M = A1 + A2, where each part can be solved in one pass over the sites.

A1 has the hops from earlier sites, and A2 those from later ones. The alternating-direction
iteration of Peaceman and Rachford solves M x = b by turns with the two:

    (rho + A1) x' = (rho - A2) x + b,        (rho + A2) x'' = (rho - A1) x' + b.

Each right-hand side is 2 rho times the last solution, less the last right-hand side. So only the
right-hand side w is kept, and a sweep there and back applies each hop once. Symmetric Gauss-Seidel
is the same iteration, but is usually written so that it applies each twice.

How the site term is shared is free to choose. Each part takes the clover term of one chirality,
which halves that work too. Each also takes a share of the spin projectors of its own hops, which
makes it more like an upwind difference, and lets rho be smaller before the sweeps diverge.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from manypions.arrays import Array, Complexes
from manypions.lattice.dirac import (
    PROJECTORS,
    clover_term,
    hop_weights,
    hopping_links,
    invert_site_term,
)
from manypions.lattice.gauge import shape_of, smeared_slices
from manypions.lattice.geometry import neighbours
from manypions.lattice.kernels.sweep import half_sweep
from manypions.lattice.parameters import Quarks
from manypions.shapes import Shape

RHO = 0.17  # over the diagonal of M; less helps the slow modes, until the rough ones diverge
UPWIND = 0.5  # the share of the projectors


class Timeslice(NamedTuple):
    """What the sweeps need of the Dirac operator on one timeslice."""

    links: Array  # [site, hop, colour, colour]
    inverse: Array  # [site, part, row, column]: see `Splitting.inverse`
    splitting: "Splitting"


class Splitting:
    """What the two parts have in common on every timeslice.

    On a site, rho + A is K = a + G + the clover term of one chirality. The number a is rho plus
    half the diagonal of M. The spin matrix G joins the chiralities, and its square is a number.
    """

    def __init__(self, shape: Shape, colours: int, quarks: Quarks, real: type) -> None:
        hops = neighbours((*shape[:3], 1))
        sites = np.arange(len(hops))[:, None]
        earlier, later = hops < sites, hops > sites
        earlier[:, 7] = later[:, 3] = True  # the hops in time
        self._hops = [np.where(it, hops, -1).astype(np.int32) for it in (earlier, later)]
        self._to_itself = np.flatnonzero(~(earlier | later)[0])  # along an extent of 1
        self._colours, self.diagonal = colours, quarks.diagonal
        self.rho = RHO * quarks.diagonal
        self._a = self.rho + quarks.diagonal / 2
        weights = UPWIND * np.tile(hop_weights(quarks), 2)
        upwind = np.einsum("xh,h,hij->xij", earlier, weights, PROJECTORS - np.eye(4))
        self._upwind = np.stack([upwind, -upwind], axis=1)  # G as [site, part, spin, spin]
        up, down = -upwind[:, :2, 2:] / self._a, -upwind[:, 2:, :2] / self._a
        self._kind = np.result_type(real, np.complex64)
        self._spin = [np.stack(it, axis=1).astype(self._kind) for it in ((up, down), (-down, -up))]
        self._kernel = half_sweep(colours, bool(len(self._to_itself)))

    def timeslice(self, hops: Complexes, term: Complexes) -> Timeslice:
        """From the weighted links [site, hop, a, b] and the site term C of one timeslice."""
        return Timeslice(hops.astype(self._kind), self.inverse(hops, term).astype(self._kind), self)

    def inverse(self, hops: Complexes, term: Complexes) -> Complexes:
        """For each part, the inverse of K once the chirality without a clover term is eliminated.

        Along an extent of 1 a site hops to itself. K is then a full matrix, and is inverted whole.
        """
        size = 2 * self._colours
        clover = term - self.diagonal * np.eye(size)
        if not len(self._to_itself):
            square = (np.abs(self._upwind[:, 0, 0]) ** 2).sum(axis=-1).reshape(-1, 1, 1, 1)
            return invert_site_term(clover + (self._a - square / self._a) * np.eye(size))
        own = self._to_itself
        loops = np.einsum("hij,xhab->xiajb", PROJECTORS[own], hops[:, own])
        whole = (
            np.einsum("xpij,ab->xpiajb", self._upwind, np.eye(self._colours)) - loops[:, None] / 2
        )
        whole = whole.reshape(-1, 2, 2 * size, 2 * size) + self._a * np.eye(2 * size)
        whole[:, 0, :size, :size] += clover[:, 0]
        whole[:, 1, size:, size:] += clover[:, 1]
        return invert_site_term(whole)

    def solve(self, part: int, operator: Timeslice, w: Array, x: Array, behind: Array) -> None:
        """Solve (rho + A) x = w on a timeslice, and make `w` the right-hand side of the other part.

        `part` is 0 for A1 and 1 for A2. `behind` is the solution on the timeslice that the sweep
        has just left, and may be `x` itself.
        """
        tables = operator.links, operator.inverse, self._spin[part], self._hops[part]
        self._kernel(w, x, behind, *tables, part, 1 / self._a, self.rho)


def timeslices(links: Complexes, quarks: Quarks, real: type, first: int = 0) -> Iterator[Timeslice]:
    """From t = `first` on, without end. A slab can gauge the antiperiodic sign away."""
    splitting = Splitting(shape_of(links), links.shape[-1], quarks, real)
    for pair, strength in smeared_slices(links, quarks.stout, first):
        pair[-1, ..., 3, :, :] *= -1  # undoes the sign that `hopping_links` gives a last slice
        hops = hopping_links(pair, hop_weights(quarks))[len(strength) :]
        yield splitting.timeslice(hops, clover_term(strength, quarks))
