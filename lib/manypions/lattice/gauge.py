"""Gauge fields and what is built from them: stout links and the clover field strength."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from math import frexp
from typing import Any

import numpy as np

from manypions import threads
from manypions.arrays import Array, Complexes
from manypions.compiled import njit
from manypions.formats.plaquette import plaquette
from manypions.lattice.geometry import neighbours
from manypions.lattice.kernels.matrices import (
    Matrix,
    called,
    constant,
    dagger,
    diagonal,
    embed,
    extract,
    four_from,
    get,
    inlined,
    moved,
    plus,
    put,
    scaled,
    staples,
    times,
)
from manypions.lattice.kernels.quads import Sites, conj, multiple, split
from manypions.lattice.parameters import Stout
from manypions.shapes import Shape

__all__ = ["field_strength", "plaquette", "random_gauge_transform", "stout", "unit_links"]

PLANES = ((0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3))


def shape_of(links: Complexes) -> Shape:
    """The extents (x, y, z, t) of the lattice of `links`, whose own axes run the other way."""
    t, z, y, x = links.shape[:4]
    return x, y, z, t


def unit_links(shape: Shape, colours: int = 3) -> Complexes:
    """The links of the free field, all unit matrices, as [t, z, y, x, mu, colour, colour]."""
    return np.tile(np.eye(colours, dtype=complex), (*shape[::-1], 4, 1, 1))


def random_gauge_transform(links: Complexes, rng: np.random.Generator) -> Complexes:
    """The links g(x) U_mu(x) g(x + mu)^+, with a random special unitary g on each site."""
    colours = links.shape[-1]
    size = (*links.shape[:4], colours, colours)
    g = np.linalg.qr(rng.normal(size=size) + 1j * rng.normal(size=size))[0]
    g /= np.linalg.det(g)[..., None, None] ** (1 / colours)
    ahead = np.stack([np.roll(g, -1, axis=3 - mu) for mu in range(4)], axis=4)
    return g[..., None, :, :] @ links @ ahead.conj().swapaxes(-1, -2)


def stout(links: Complexes, smearing: Stout | None) -> Complexes:
    """The stout-smeared links, in the layout of `links`, or `links` itself if `smearing` is None.

    A step is U <- exp(-rho A) U, where A is the traceless antihermitian part of the sum of the
    plaquettes that start with U (Morningstar and Peardon, hep-lat/0311018).
    """
    if smearing is None:
        return links
    field, hops = embed(links), neighbours(shape_of(links))
    dimensions = 3 if smearing.spatial else 4
    for _ in range(smearing.steps):
        old, field = field, field.copy()
        rho = float(smearing.rho)
        _over_sites(_stout_step, field, old, hops, rho, dimensions, links.shape[-1])
    return extract(field, links.shape)


def field_strength(links: Complexes) -> Complexes:
    """The antihermitian field strength F = (Q - Q^+) / 8, as [site, plane, colour, colour].

    Q is the clover: the sum of the four plaquettes round a site, in one of the `PLANES`.
    """
    field = embed(links)
    strength = np.empty((len(field), len(PLANES), 9), dtype=complex)
    _over_sites(_clover_leaves, strength, field, neighbours(shape_of(links)))
    return extract(strength, (len(field), len(PLANES), *links.shape[-2:]))


def smeared_slices(
    links: Complexes, smearing: Stout | None, first: int = 0
) -> Iterator[tuple[Complexes, Complexes]]:
    """Yield the stout links and their field strength for each t from `first`, without end.

    The links are those of timeslices t - 1 and t, as [2, z, y, x, mu, colour, colour], and the
    field strength is that of t, as [site, plane, colour, colour]. Only three timeslices are held
    for each step of smearing, however long the lattice is.
    """
    colours, steps = links.shape[-1], smearing.steps if smearing else 0
    hops = neighbours((*shape_of(links)[:3], 3))
    volume = len(hops) // 3
    middle = slice(volume, 2 * volume)
    levels: list[deque[Complexes]] = [deque(maxlen=3) for _ in range(steps + 1)]
    for t in count(first - steps - 1):
        newest = embed(links[t % len(links)])
        for level in levels:  # level k holds the last three timeslices after k steps of smearing
            level.append(newest)
            if len(level) < 3:
                break
            three = np.concatenate(level)
            if smearing and level is not levels[-1]:
                out, dimensions = three.copy(), 3 if smearing.spatial else 4
                rho = float(smearing.rho)
                _stout_step(volume, 2 * volume, out, three, hops, rho, dimensions, colours)
                newest = out[middle].copy()
        else:  # every level is full
            strength = np.empty((2 * volume, len(PLANES), 9), dtype=complex)
            _clover_leaves(volume, 2 * volume, strength, three, hops)
            yield (
                extract(three[: 2 * volume], (2, *links.shape[1:])),
                extract(strength[middle], (volume, len(PLANES), colours, colours)),
            )


def _over_sites(kernel: Any, out: Complexes, *arguments: Any) -> None:
    """Run `kernel(start, stop, out, *arguments)` on all sites, a range of them on each thread."""
    # Whole fours of sites, so that the rounding does not depend on the number of threads.
    edges = np.append(
        np.linspace(0, len(out) / 4, threads.count() + 1).astype(int)[:-1] * 4, len(out)
    )
    with ThreadPoolExecutor(threads.count()) as pool:
        list(pool.map(lambda start, stop: kernel(start, stop, out, *arguments), edges, edges[1:]))


@called
def _exponential(a: Matrix) -> Matrix:
    """exp(a) by a Taylor series, scaled and squared. At norm 1/4, twelve terms reach rounding."""
    squares = a[0] * conj(a[0])
    for entry in a[1:]:
        squares = squares + entry * conj(entry)
    largest = 0.0
    for square in split(squares):
        largest = max(largest, square.real)
    halvings = max(0, frexp(4 * np.sqrt(largest))[1])
    result = one = constant(1 + 0j)
    for order in range(12, 0, -1):
        result = plus(one, scaled(times(a, result), 0.5**halvings / order))
    for _ in range(halvings):
        result = times(result, result)
    return result


@njit(cache=True, nogil=True, _nrt=False)
def _stout_step(
    start: int,
    stop: int,
    out: Complexes,
    links: Complexes,
    hops: Array,
    rho: float,
    dimensions: int,
    colours: int,
) -> None:
    for site in range(start, stop, 4):
        sites = four_from(site, stop)
        for mu in range(dimensions):
            link = get(links, sites, mu)
            loops = times(link, staples(links, hops, sites, mu, dimensions))
            force = scaled(plus(dagger(loops), scaled(loops, -1.0)), rho / 2)
            trace = multiple(-1 / colours, force[0] + force[4] + force[8])
            put(out, sites, mu, times(_exponential(plus(force, diagonal(trace, colours))), link))


@inlined
def _link_along(links: Complexes, hops: Array, sites: Sites, direction: int) -> Matrix:
    """The link from `sites` one step along a direction, numbered as in `geometry.neighbours`."""
    if direction < 4:
        return get(links, sites, direction)
    return dagger(get(links, moved(hops, sites, direction), direction - 4))


@njit(cache=True, nogil=True, _nrt=False)
def _clover_leaves(start: int, stop: int, out: Complexes, links: Complexes, hops: Array) -> None:
    for site in range(start, stop, 4):
        sites = four_from(site, stop)
        for plane, (mu, nu) in enumerate(PLANES):
            turn = (mu, nu, mu + 4, nu + 4)
            total = constant(0j)
            for leaf in range(4):
                path = _link_along(links, hops, sites, turn[leaf])
                here = moved(hops, sites, turn[leaf])
                for side in range(1, 4):
                    direction = turn[(leaf + side) % 4]
                    path = times(path, _link_along(links, hops, here, direction))
                    here = moved(hops, here, direction)
                total = plus(total, path)
            put(out, sites, plane, scaled(plus(total, scaled(dagger(total), -1.0)), 1 / 8))
