"""The compiled half-sweep of `lattice.splitting`, over one timeslice."""

from functools import cache
from itertools import product
from typing import Any

from numba import types
from numba.extending import intrinsic

from manypions.arrays import Array
from manypions.compiled import njit
from manypions.lattice.kernels.codegen import Emitter, Lanes
from manypions.lattice.kernels.stencil import add_wilson_hop, transport


def _spin_product(emit: Emitter, matrix: Any, half: list[Lanes], start: list[Lanes]) -> list[Lanes]:
    """start + matrix half, for a 2 x 2 matrix in spin and the two spins of one chirality."""
    result, colours = list(start), len(half) // 2
    for row, column in product((0, 1), repeat=2):
        element = emit.broadcast(matrix, 2 * row + column)
        for c in range(colours):
            i = row * colours + c
            result[i] = result[i].plus_product(element, half[column * colours + c])
    return result


@intrinsic(prefer_literal=True)
def _site(  # type: ignore[no-untyped-def]
    _, w, x, behind, links, inverse, spin, hops, site, back, a, rho, colours, dense
):
    if not all(isinstance(kind, types.Literal) for kind in (colours, dense)):
        return None
    a = rho = types.float64
    n, size = colours.literal_value, 4 * colours.literal_value
    entries = size**2 if dense.literal_value else size**2 // 4  # of one inverse

    def generate(*state: Any) -> None:
        emit = Emitter(*state)
        build = emit.builder
        w, x, behind, links, inverse, spin, hops, site, back, a, rho = emit.arguments[:11]
        links, hops, spin = (
            emit.at(links, site, 8 * n * n),
            emit.at(hops, site, 8),
            emit.at(spin, site, 8),
        )
        inverse = emit.at(emit.at(inverse, site, 2 * entries), back, entries)
        own, out = emit.row(w, site, size), emit.row(x, site, size)
        step = build.sub(back.type(1), build.add(back, back))  # to the next site
        emit.will_need_rows(own, step, size)
        emit.will_need_rows(emit.row(behind, site, size), step, size)
        emit.will_need(emit.at(links, step, 8 * n * n), 16 * n * n)
        emit.will_need(emit.at(inverse, step, 2 * entries), 2 * entries)

        def store(first: int, values: list[Lanes]) -> None:
            for row, value in enumerate(values, first):
                emit.store(out, row, value)
                doubled = emit.zero.plus_multiple(emit.splat(build.fadd(rho, rho)), value)
                emit.store(own, row, doubled.plus(emit.load(own, row), -1))

        def solve(total: Any, clover: int, plain: int) -> None:
            """Eliminate the chirality whose rows start at `plain`, which has no clover term."""
            rest = [total[plain + row] for row in range(2 * n)]
            reduced = _spin_product(emit, spin, rest, [total[clover + row] for row in range(2 * n)])
            found = transport(emit, inverse, reduced, [emit.zero] * (2 * n))
            store(clover, found)
            scaled = [emit.zero.plus_multiple(emit.splat(a), value) for value in rest]
            store(plain, _spin_product(emit, emit.at(spin, 4), found, scaled))

        with emit.each_register():
            total = emit.variables([emit.load(own, row) for row in range(size)])
            for direction in range(8):
                neighbour = emit.index(hops, direction)
                emit.prefetch_some(8 - direction)
                with build.if_then(build.icmp_signed(">=", neighbour, neighbour.type(0))):
                    spinor = emit.row(behind if direction % 4 == 3 else x, neighbour, size)
                    link = emit.at(links, direction, n * n)
                    add_wilson_hop(emit, total, spinor, link, direction, n)
            if dense.literal_value:
                right = [total[row] for row in range(size)]
                store(0, transport(emit, inverse, right, [emit.zero] * size))
            else:
                with build.if_else(build.icmp_signed("==", back, back.type(0))) as (there, home):
                    with there:
                        solve(total, 0, 2 * n)
                    with home:
                        solve(total, 2 * n, 0)

    arguments = w, x, behind, links, inverse, spin, hops, site, back, a, rho, colours, dense
    return types.void(*arguments), generate


@cache
def half_sweep(colours: int, dense: bool) -> Any:
    """x = K^-1 (w + hops) and w = 2 rho x - w on each site, in order or, if `back`, in reverse.

    A hop reads `x` in space and `behind` in time, which may be `x` too. One whose neighbour is
    negative is left out. `lattice.splitting` describes the tables that stand for K^-1.
    """

    @njit(cache=True, nogil=True)
    def apply(
        w: Array,
        x: Array,
        behind: Array,
        links: Array,
        inverse: Array,
        spin: Array,
        hops: Array,
        back: int,
        a: float,
        rho: float,
    ) -> None:
        for k in range(len(w)):
            site = len(w) - 1 - k if back else k
            _site(w, x, behind, links, inverse, spin, hops, site, back, a, rho, colours, dense)

    return apply
