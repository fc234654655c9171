"""Each path's fixed random numbers, and the gaps and sizes that they stand for.

The first shocks take scrambled Sobol points, and later ones a hash of their place, so long lives need no memory.
Inverting a distribution at every shock would be expensive. Its quantiles are taken once, at `LEVELS`, and joined by
parabolas: four to each halving of the probability of either tail, which are found from the bits of a float.
"""

import functools
from typing import cast

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.jit import inline, inner
from relmodels.aliases import Array

type Bits = NDArray[np.int32]

# The numbers of one shock. All but the last are also the places of the distributions among the quantiles.
GAP, SIZE, SECOND_GAP, SECOND_SIZE, HEALS = range(5)

_PER_SHOCK, _SOBOL_SHOCKS, _BITS, _HALVINGS = 5, 128, 30, 24
_HALF, _RAREST = 1 << (_BITS - 1), 1 << (_BITS - 1 - _HALVINGS)
_FIRST_PARABOLA = 4 * (1023 + _BITS - 1 - _HALVINGS)  # the exponent and two leading bits of _RAREST as a float

_TAIL = (2.0 ** np.arange(-1 - _HALVINGS, -1)[:, None] * (1 + np.arange(8) / 8)).ravel()
LEVELS = np.concatenate([_TAIL, [0.5], 1 - _TAIL[::-1]])
KNOTS = len(LEVELS)


@functools.cache
def directions(paths: int, seed: int = 0) -> Bits:
    """The first Sobol point, and then for each b what changes at a path whose number ends in b zero bits."""
    from scipy.stats import qmc

    sobol = qmc.Sobol(_PER_SHOCK * _SOBOL_SHOCKS, bits=_BITS, rng=seed)

    def point(path: int) -> Bits:
        if path > sobol.num_generated:
            sobol.fast_forward(path - sobol.num_generated)
        return cast("NDArray[np.int32]", (sobol.random(1)[0] * 2**_BITS).astype(np.int32))

    points = {path: point(path) for b in range(paths.bit_length()) for path in (2**b - 1, 2**b) if b != 1 or path > 1}
    rows = np.array([points[0], *(points[2**b - 1] ^ points[2**b] for b in range(paths.bit_length()))])
    # The leading coordinates are the most even, so they go to the numbers that every structure uses.
    first, second, heals = np.split(np.arange(rows.shape[1]), [2 * _SOBOL_SHOCKS, 4 * _SOBOL_SHOCKS])
    return np.ascontiguousarray(rows[:, np.c_[first.reshape(-1, 2), second.reshape(-1, 2), heals].ravel()])


@inner
def advance(point: Bits, table: Bits, path: int) -> None:
    """Turn the point of the path before, or zeros, into that of this one."""
    row = 1 if path else 0
    while path and not (path >> (row - 1)) & 1:
        row += 1
    for i in range(len(point)):
        point[i] ^= table[row, i]


@inline
def _number(point: Bits, path: int, shock: int, kind: int) -> int:
    """Beyond the Sobol point it is the output of the generator SplitMix64 at a place of its own."""
    place = shock * _PER_SHOCK + kind
    if place < len(point):
        return np.int64(point[place])  # type: ignore[return-value]
    mixed = np.uint64((path << 32) + place) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64(mixed >> np.uint64(64 - _BITS))  # type: ignore[return-value]


@inline
def uniform(point: Bits, path: int, shock: int, kind: int) -> float:
    return (_number(point, path, shock, kind) + 0.5) / (2 * _HALF)


@inline
def _position(number: int, distribution: int) -> tuple[int, int, float]:
    """The outer knot of a number's parabola, the step to the next knot, and how far along the parabola it lies."""
    upper = number >> (_BITS - 1)
    bits = np.float64(max((number ^ -upper) & (_HALF - 1), _RAREST)).view(np.int64)
    inward, step = 2 * ((bits >> 50) - _FIRST_PARABOLA), 1 - 2 * upper
    knot = distribution * KNOTS + upper * (KNOTS - 1) + step * inward
    return knot, step, (bits & ((1 << 50) - 1)) * 2.0**-50  # type: ignore[return-value]


@inline
def draw(quantiles: Array, point: Bits, path: int, shock: int, distribution: int) -> float:
    knot, step, along = _position(_number(point, path, shock, distribution), distribution)
    outer = quantiles[np.uint64(knot)]
    half, whole = quantiles[np.uint64(knot + step)] - outer, quantiles[np.uint64(knot + 2 * step)] - outer
    return max(outer + along * (4 * half - whole + along * (2 * whole - 4 * half)), 0.0)


@inline
def draw_adjoint(d_quantiles: Array, point: Bits, path: int, shock: int, distribution: int, d_value: float) -> None:
    knot, step, along = _position(_number(point, path, shock, distribution), distribution)
    d_half, d_whole = d_value * 4 * along * (1 - along), d_value * along * (2 * along - 1)
    d_quantiles[np.uint64(knot)] += d_value - d_half - d_whole
    d_quantiles[np.uint64(knot + step)] += d_half
    d_quantiles[np.uint64(knot + 2 * step)] += d_whole
