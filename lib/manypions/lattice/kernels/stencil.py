"""The compiled nearest-neighbour kernels: Wilson hops, the clover term and Gaussian smearing.

Each is compiled when first used, for one number of colours and one precision.
"""

from functools import cache
from itertools import product
from typing import Any

from numba import types
from numba.extending import intrinsic

from manypions.arrays import Array
from manypions.compiled import njit
from manypions.lattice.dirac import PROJECTORS
from manypions.lattice.kernels.codegen import Emitter, Lanes


def transport(emit: Emitter, link: Any, vector: list[Lanes], start: list[Lanes]) -> list[Lanes]:
    """start + link vector, for a square matrix of any size."""
    result = list(start)
    for column, entry in enumerate(vector):
        for row in range(len(vector)):
            element = emit.broadcast(link, row * len(vector) + column)
            result[row] = result[row].plus_product(element, entry)
    return result


def add_wilson_hop(
    emit: Emitter, total: Any, spinor: Any, link: Any, direction: int, colours: int
) -> None:
    """total += projector link spinor, for one of the eight hops.

    Each projector has rank two, so only two of the four spins cross a link. Both cross together, a
    real or an imaginary part at a time. That makes twelve independent sums, enough to hide the
    latency of the arithmetic, and still fits sixteen registers.
    """
    projector = PROJECTORS[direction]
    spins = [(upper, 2 if projector[upper, 2] else 3) for upper in (0, 1)]
    moved = [[emit.zero] * colours for _ in spins]
    for column, part in product(range(colours), (0, 1)):
        halves = [
            emit.load(spinor, upper * colours + column).plus(
                emit.load(spinor, lower * colours + column), projector[upper, lower]
            )
            for upper, lower in spins
        ]
        for row in range(colours):
            element = emit.broadcast(link, row * colours + column)
            for vector, half in zip(moved, halves, strict=True):
                vector[row] = vector[row].plus_part(element, half, part)
        emit.forget_loads()
    for (upper, lower), vector in zip(spins, moved, strict=True):
        for c, value in enumerate(vector):
            i, j = upper * colours + c, lower * colours + c
            total[i] = total[i].plus(value)
            total[j] = total[j].plus(value, projector[lower, upper])


def _wilson_hops(emit: Emitter, field: Any, links: Any, hops: Any, colours: int) -> list[Lanes]:
    total = [emit.zero] * (4 * colours)
    for direction in range(8):
        spinor = emit.row(field, emit.index(hops, direction), 4 * colours)
        link = emit.at(links, direction, colours**2)
        add_wilson_hop(emit, total, spinor, link, direction, colours)
        emit.prefetch_some(8 - direction)
    return total


def _spatial_hops(emit: Emitter, field: Any, links: Any, hops: Any, colours: int) -> list[Lanes]:
    total = [[emit.zero] * colours for _ in range(4)]
    for direction in (0, 4, 1, 5, 2, 6):
        spinor = emit.row(field, emit.index(hops, direction), 4 * colours)
        link = emit.at(links, direction, colours**2)
        for spin in range(4):
            vector = [emit.load(spinor, spin * colours + c) for c in range(colours)]
            total[spin] = transport(emit, link, vector, total[spin])
            emit.prefetch_some(16)
            emit.forget_loads()
    return [value for vector in total for value in vector]


@intrinsic(prefer_literal=True)
def _site(  # type: ignore[no-untyped-def]
    _, out, a, x, b, y, c, field, links, hops, blocks, site, later, colours, stencil, clover
):
    if not all(isinstance(kind, types.Literal) for kind in (colours, stencil, clover)):
        return None
    a, b, c = (types.float64,) * 3
    n, size = colours.literal_value, 4 * colours.literal_value
    gather = (None, _wilson_hops, _spatial_hops)[stencil.literal_value]

    def generate(*state: Any) -> None:
        emit = Emitter(*state)
        out, a, x, b, y, c, field, links, hops, blocks, site, later = emit.arguments[:12]
        if gather:  # what the next site needs and no cache holds yet
            ahead = emit.index(emit.at(hops, later, 8), 3)
            for array, index in (field, ahead), (x, later), (out, later):
                emit.will_need_rows(array, index, size)
            for array in (links, blocks)[: 1 + clover.literal_value]:
                emit.will_need(emit.at(array, later, 8 * n * n), 16 * n * n)
        with emit.each_register():
            if gather:
                values = gather(
                    emit, field, emit.at(links, site, 8 * n * n), emit.at(hops, site, 8), n
                )
            else:
                values = [emit.load(emit.row(field, site, size), row) for row in range(size)]
            for chirality in (0, 1):
                rows = range(2 * n * chirality, 2 * n * (chirality + 1))
                half = [values[row] for row in rows]
                if clover.literal_value:
                    block = emit.at(emit.at(blocks, site, 8 * n * n), chirality, 4 * n * n)
                    half = transport(emit, block, half, [emit.zero] * len(half))
                target, x_rows, y_rows = (
                    emit.row(emit.row(array, site, size), rows[0]) for array in (out, x, y)
                )
                emit.store_sum(target, (c, half), [(a, x_rows), (b, y_rows)])

    arguments = (
        out,
        a,
        x,
        b,
        y,
        c,
        field,
        links,
        hops,
        blocks,
        site,
        later,
        colours,
        stencil,
        clover,
    )
    return types.void(*arguments), generate


NO_HOPS, WILSON, SPATIAL = range(3)


@cache
def kernel(colours: int, stencil: int, clover: int) -> Any:
    """out = a x + b y + c [blocks] [hops] field on the given sites, taken in order.

    `out` may be `x` or `y`, and a term whose weight is zero is not read.
    """

    @njit(cache=True, nogil=True)
    def apply(
        out: Array,
        a: float,
        x: Array,
        b: float,
        y: Array,
        c: float,
        field: Array,
        links: Array,
        hops: Array,
        blocks: Array,
        sites: Array,
    ) -> None:
        for k, site in enumerate(sites):
            later = sites[min(k + 1, len(sites) - 1)]
            _site(
                out,
                a,
                x,
                b,
                y,
                c,
                field,
                links,
                hops,
                blocks,
                site,
                later,
                colours,
                stencil,
                clover,
            )

    return apply
