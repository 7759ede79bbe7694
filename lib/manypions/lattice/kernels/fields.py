"""Compiled linear algebra on fields, with one independent right-hand side in each vector lane."""

from collections.abc import Sequence
from functools import cache
from math import prod
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy.typing import ArrayLike, DTypeLike

from manypions.arrays import Array, Complexes, Floats, Ints
from manypions.compiled import njit
from manypions.lattice.kernels.codegen import LANES, Emitter

PACKED = np.uint32
_CHUNK = 24  # rows summed in single precision before they join a sum in double


def zeros(*shape: int, dtype: DTypeLike = np.float32) -> Array:
    """A field that starts on a cache line."""
    shape = (*shape, LANES) if dtype == PACKED else (*shape, 2, LANES)
    size = prod(shape)
    memory = np.zeros(size + 16, dtype=dtype)
    start = -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + size].reshape(shape)


def to_complex(field: Array) -> Array:
    """A field [..., 2, lane] as complex numbers [..., lane]."""
    return field[..., 0, :] + 1j * field[..., 1, :]


def from_complex(values: Array) -> Array:
    """Complex numbers [..., lane] as a field [..., 2, lane]."""
    return np.stack([values.real, values.imag], axis=-2)


def normalise(out: Array, field: Array) -> Floats:
    """out = field with every lane scaled to norm one. Returns the norms."""
    sizes = norms(field)
    rescale(out, field, 1 / np.where(sizes > 0, sizes, 1))
    return sizes


def combine(stack: Array, out: int, terms: Sequence[int], weights: Sequence[ArrayLike]) -> None:
    """stack[out] = sum of weights[j] stack[terms[j]], each weight a number or one for each lane."""
    packed = np.empty((len(terms), 2, LANES), dtype=stack.dtype)
    for parts, weight in zip(packed, map(np.asarray, weights), strict=True):
        parts[0], parts[1] = weight.real, weight.imag
    rows = stack[0].size // (2 * LANES)
    _combine(stack.ravel(), out * rows, np.array(terms) * rows, packed, rows)


def dots(stack: Array, pairs: Sequence[tuple[int, int]]) -> Complexes:
    """[pair, lane]: stack[i]^+ stack[j] for every pair (i, j), in one pass over memory."""
    rows = stack[0].size // (2 * LANES)
    return to_complex(_dots(stack.ravel(), np.array(pairs) * rows, rows))


def norms(field: Array) -> Floats:
    """The norm [lane] of each right-hand side, over all other axes."""
    return np.sqrt(dots(field[None], [(0, 0)])[0].real)


def rescale(out: Array, field: Array, factors: Floats, add: bool = False) -> None:
    """out = factors field, or out += factors field, across precisions."""
    _rescale(out.reshape(-1, LANES), field.reshape(-1, LANES), factors, add)


def copy(out: Array, field: Array, column: int = 0, columns: int = 1) -> Array:
    """out = field, where either may be packed. Returns `out`.

    With several `columns`, `out` is [row, column, 2, lane], and only this `column` is written.
    """
    rows = field.size // (LANES if field.dtype == PACKED else 2 * LANES)
    _copy(out.ravel(), field.ravel(), rows, column, columns)
    return out


@intrinsic
def _copy_row(_, out, target, field, row):  # type: ignore[no-untyped-def]
    def generate(*state: Any) -> None:
        emit = Emitter(*state)
        out, target, field, row = emit.arguments
        with emit.each_register():
            emit.store(out, target, emit.load(field, row))

    return types.void(out, target, field, row), generate


@njit(cache=True, nogil=True)
def _copy(out: Array, field: Array, rows: int, column: int, columns: int) -> None:
    for row in range(rows):
        _copy_row(out, row * columns + column, field, row)


@njit(cache=True, nogil=True)
def _rescale(out: Array, field: Array, factors: Floats, add: bool) -> None:
    for row in range(len(out)):
        for lane in range(out.shape[1]):
            out[row, lane] = factors[lane] * field[row, lane] + (out[row, lane] if add else 0)


@intrinsic
def _combine_row(_, stack, out, starts, weights, count, row):  # type: ignore[no-untyped-def]
    def generate(*state: Any) -> None:
        emit = Emitter(*state)
        stack, out, starts, weights, count, row = emit.arguments
        here = emit.row(stack, row)
        with emit.each_register():
            total = emit.variables([emit.zero])
            with emit.loop(count) as j:
                term = emit.load(here, emit.index(starts, j))
                total[0] = total[0].plus_product(emit.load(weights, j), term)
            emit.store(here, out, total[0])

    return types.void(stack, out, starts, weights, count, row), generate


@njit(cache=True, nogil=True)
def _combine(stack: Array, out: int, starts: Ints, weights: Array, rows: int) -> None:
    for row in range(rows):
        _combine_row(stack, out, starts, weights, len(starts), row)


@intrinsic
def _dot_rows(_, out, stack, left, right, count):  # type: ignore[no-untyped-def]
    def generate(*state: Any) -> None:
        emit = Emitter(*state)
        out, stack, left, right, count = emit.arguments
        with emit.each_register():
            total = emit.variables([emit.zero])
            with emit.loop(count) as row:
                a, b = (emit.load(emit.row(stack, start), row) for start in (left, right))
                total[0] = total[0].plus(emit.zero.plus_product(a, b, conjugate=True))
            emit.store(out, 0, total[0])

    return types.void(out, stack, left, right, count), generate


@njit(cache=True, nogil=True)
def _dots(stack: Array, starts: Ints, rows: int) -> Floats:
    totals = np.zeros((len(starts), 2, LANES))
    partial = np.empty((2, LANES), dtype=stack.dtype)
    for row in range(0, rows, _CHUNK):
        for pair in range(len(starts)):
            left, right = starts[pair, 0] + row, starts[pair, 1] + row
            _dot_rows(partial, stack, left, right, min(_CHUNK, rows - row))
            for part in range(2):
                for lane in range(LANES):
                    totals[pair, part, lane] += partial[part, lane]
    return totals


@intrinsic(prefer_literal=True)
def _block_row(  # type: ignore[no-untyped-def]
    _, out, a, b, y, c, field, matrix, sources, target, entries, columns, height
):
    if not isinstance(height, types.Literal):
        return None
    a, b, c = (types.float64,) * 3
    rows = range(height.literal_value)

    def generate(*state: Any) -> None:
        emit = Emitter(*state)
        out, a, b, y, c, field, matrix, sources, target, entries, columns = emit.arguments[:11]
        with emit.each_register():
            total = emit.variables([emit.zero for _ in rows])
            with emit.loop(entries) as entry:
                vector = emit.row(field, emit.index(sources, entry))
                block = emit.at(matrix, emit.builder.mul(entry, columns), len(rows))
                with emit.loop(columns) as column:
                    value, elements = emit.load(vector, column), emit.at(block, column, len(rows))
                    emit.will_need(emit.at(elements, 256), 2 * len(rows))
                    emit.prefetch_some(1)
                    for row in rows:
                        total[row] = total[row].plus_product(emit.broadcast(elements, row), value)
            emit.store_sum(
                emit.row(out, target),
                (c, [total[row] for row in rows]),
                [(a, emit.row(out, target)), (b, emit.row(y, target))],
            )

    arguments = out, a, b, y, c, field, matrix, sources, target, entries, columns, height
    return types.void(*arguments), generate


@cache
def block_product(height: int) -> Any:
    """out = a out + b y + c matrix field, for a block-sparse matrix [block, entry, column, row].

    Block i, taken in order, writes `height` rows from `targets[i]`. Its entry j reads its columns
    from `sources[i, j]`.
    """

    @njit(cache=True, nogil=True, _nrt=False)
    def apply(
        out: Array,
        a: float,
        b: float,
        y: Array,
        c: float,
        field: Array,
        matrix: Array,
        sources: Array,
        targets: Array,
    ) -> None:
        _, entries, columns, _ = matrix.shape
        for i, target in enumerate(targets):
            _block_row(
                out, a, b, y, c, field, matrix[i], sources[i], target, entries, columns, height
            )

    return apply
