"""Compiled products of dense matrices whose columns are distributions over the states.

Rows are padded to whole vectors. The product is written here, since a call of BLAS costs more than all of a small
chain's arithmetic, and its threads would compete with those that share out the draws.
"""

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.jit import inline, inner
from relmodels._backend.simd import SIMD_WIDTH, SimdVector, load, multiply_add, spread, store, where

type Floats = NDArray[np.float64]
type Four[T] = tuple[T, T, T, T]

_DEPTH, _HEIGHT = 128, 128  # of the part of the left matrix that is worked on at a time, so that it stays in the cache


@inline
def padded(count: int) -> int:
    return (count + SIMD_WIDTH - 1) // SIMD_WIDTH * SIMD_WIDTH


@inline
def _four_rows(first: int, n: int) -> Four[np.uint64]:
    """The last stands in for any beyond the end."""
    return (
        np.uint64(min(first, n - 1)),
        np.uint64(min(first + 1, n - 1)),
        np.uint64(min(first + 2, n - 1)),
        np.uint64(min(first + 3, n - 1)),
    )


@inline
def _taken(out: Floats, rows: Four[np.uint64], at: int, kept: bool) -> Four[SimdVector]:
    zero = spread(0.0)
    if not kept:
        return zero, zero, zero, zero
    a, b, c, d = rows
    return load(out[a], at), load(out[b], at), load(out[c], at), load(out[d], at)


@inline
def _added(sums: Four[SimdVector], left: Floats, rows: Four[np.uint64], k: int, right: SimdVector) -> Four[SimdVector]:
    return (
        multiply_add(left[rows[0], k], right, sums[0]),
        multiply_add(left[rows[1], k], right, sums[1]),
        multiply_add(left[rows[2], k], right, sums[2]),
        multiply_add(left[rows[3], k], right, sums[3]),
    )


@inline
def _given(out: Floats, rows: Four[np.uint64], at: int, sums: Four[SimdVector]) -> None:
    store(out[rows[0]], at, sums[0])
    store(out[rows[1]], at, sums[1])
    store(out[rows[2]], at, sums[2])
    store(out[rows[3]], at, sums[3])


@inner
def product(left: Floats, right: Floats, out: Floats, add: bool) -> None:
    """Put or `add` into `out` the product with as many of the left's columns as the right has rows.

    Eight rows are summed at once, since each multiplication must wait for the last that went into its sum.
    """
    n, width = out.shape
    for shallow in range(0, len(right), _DEPTH):
        for high in range(0, n, _HEIGHT):
            for at in range(0, width, SIMD_WIDTH):
                for first in range(high, min(high + _HEIGHT, n), 8):
                    upper, lower, kept = _four_rows(first, n), _four_rows(first + 4, n), add or shallow > 0
                    above, below = _taken(out, upper, at, kept), _taken(out, lower, at, kept)
                    for k in range(shallow, min(shallow + _DEPTH, len(right))):
                        vector = load(right, k * width + at)
                        above = _added(above, left, upper, np.uint64(k), vector)
                        below = _added(below, left, lower, np.uint64(k), vector)
                    _given(out, upper, at, above)
                    _given(out, lower, at, below)


@inner
def normalise(matrix: Floats) -> None:
    """Divide each column by its sum, so that rounding cannot build up."""
    for at in range(0, matrix.shape[1], SIMD_WIDTH):
        total = spread(0.0)
        for place in range(at, matrix.size, matrix.shape[1]):
            total = total + load(matrix, place)
        for place in range(at, matrix.size, matrix.shape[1]):
            store(matrix, place, load(matrix, place) / total)


@inner
def normalise_adjoint(matrix: Floats, seed: Floats) -> None:
    """Take each column's mean out of `seed`: first the likeliest state's entry, exactly, so that little can cancel."""
    for at in range(0, matrix.shape[1], SIMD_WIDTH):
        greatest, offset, mean = spread(0.0), spread(0.0), spread(0.0)
        for place in range(at, matrix.size, matrix.shape[1]):
            likelier = greatest < load(matrix, place)
            greatest, offset = (
                where(likelier, load(matrix, place), greatest),
                where(likelier, load(seed, place), offset),
            )
        for place in range(at, matrix.size, matrix.shape[1]):
            mean = multiply_add(load(seed, place) - offset, load(matrix, place), mean)
        for place in range(at, matrix.size, matrix.shape[1]):
            store(seed, place, load(seed, place) - offset - mean)


@inner
def double(matrix: Floats, average: bool, doubled: Floats) -> None:
    """The transition matrix of twice the time.

    With `average`, one more column holds the distribution averaged over that time, which is the mean of its halves'.
    """
    n = len(matrix)
    product(matrix, matrix, doubled, np.bool_(False))
    for state in range(n if average else 0):
        doubled[state, n] += matrix[state, n]
    normalise(doubled)


@inner
def double_adjoint(matrix: Floats, average: bool, seed: Floats, turned: Floats, earlier: Floats) -> None:
    """From the `seed` of the doubled matrix, which is spoiled, to the `earlier` one of `matrix`.

    `turned` has room for its transpose, and is 0 beyond that.
    """
    n = len(matrix)
    for state in range(n):
        for column in range(n + average):
            turned[column, state] = matrix[state, column]
    for state in range(n if average else 0):
        seed[state, n] /= 2
    product(turned, seed, earlier, np.bool_(False))
    product(seed, turned, earlier, np.bool_(True))
    for state in range(n if average else 0):
        earlier[state, n] += seed[state, n]
    normalise_adjoint(matrix, earlier)
