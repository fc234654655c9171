"""The compiled interpreter of a `Tape`.

A tape is a list of steps on numbered registers, so the model is data and one cached kernel serves every chain and its
derivatives. Each step runs over a block of draws, in vector instructions.

A register holds a mantissa and a 64-bit exponent of its own. Nothing can overflow or underflow on the way, however far
apart the states' probabilities are. Scaling by powers of 2 is exact, so the rounding is that of plain floats. The range
also gives room for an infinitesimal: see `RESTART`.

The first registers are the terms, and the next are the constants. `factors` has j and k for each step, and then the
constants. `layout` is a `Layout`.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.jit import inline, inner, kernel
from relmodels._backend.simd import (
    SIMD_WIDTH,
    SimdVector,
    aligned,
    larger,
    load,
    multiply_add,
    recast,
    spread,
    store,
    where,
)

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]
type Steps = NDArray[np.int32]
type Wide = tuple[SimdVector, SimdVector]  # mantissas and exponents

BY_COLUMNS = True  # see `kernel_op`

# A step is (operation, result, a, b, c).
ADD_PRODUCT = 0  # k a b + j c
ADD = 1  # k a + j c
MULTIPLY = 2  # k a b
DIVIDE = 3  # k a / b
SHARE = 4  # k a / (k a + j c), a step of its own so that its derivative needs no subtraction
RESCALE = 5  # k a, with a mantissa from 1 to 2. No other step keeps it from drifting.
OUTPUT = 6  # k a is the next output; these steps come last

PLAIN = 2.0**40  # a factor of a value is within this of 1, so that j and k cannot take a mantissa out of range

# Every tape's constants. The first is 2 ** -(2 ** 34): lost in any sum with a real number, but safe to divide by.
RESTART, ONE, ZERO = range(3)
_RESTART_EXPONENT = -(1 << 34)
_ZERO_EXPONENT = -(1 << 52)  # a thousand of these still add up within 64 bits

_EXPONENT_BITS = 0x7FF << 52
_BIAS = 1023
_LARGEST = np.finfo(np.float64).max

_CELL = 2 * SIMD_WIDTH  # floats that hold one vector of a register
_VECTORS = 8  # of a full block. Fewer would not repay reading the step.
_MOST_CELLS = 250_000  # 32 MB


class Layout(NamedTuple):
    """The first `n_rates` terms are rates, and a negative one gives NaN.

    A tape of derivatives first repeats `n_repeated` steps for the values. Where rates of exactly 0 shut the chain away
    from its first state, the derivative in those rates is a ratio of infinitesimals that rounding can lose, so is NaN.
    """

    n_registers: int
    n_outputs: int
    n_rates: int
    n_repeated: int
    n_terms: int
    source: int  # of a tape of derivatives: a digest of the plan that it is derived from


@inline
def _rescaled(mantissa: SimdVector, exponent: SimdVector) -> Wide:
    bits = recast(mantissa)
    field = (bits & _EXPONENT_BITS) >> 52
    scaled = recast((bits & ~_EXPONENT_BITS) | (_BIAS << 52))
    ordinary = (field != 0) & (field != 0x7FF)  # zero, infinity and NaN stay what they are
    return where(ordinary, scaled, mantissa), where(field != 0, exponent + field - _BIAS, _ZERO_EXPONENT)


@inline
def _power_of_two(biased: SimdVector) -> SimdVector:
    """Of an exponent plus the bias; it is 0 below the range of floats."""
    return recast(larger(biased, 0) << 52)


@inline
def _sum(a: Wide, b: Wide) -> Wide:
    top = larger(a[1], b[1])
    base = top - _BIAS
    return multiply_add(a[0], _power_of_two(a[1] - base), b[0] * _power_of_two(b[1] - base)), top


@inline
def _product(a: Wide, b: Wide) -> Wide:
    return a[0] * b[0], a[1] + b[1]


@inline
def _quotient(a: Wide, b: Wide) -> Wide:
    return a[0] / b[0], a[1] - b[1]


@inline
def _narrowed(a: Wide) -> SimdVector:
    """As plain floats. The power is applied in two halves, since it may be out of range where the result is not."""
    mantissa, exponent = _rescaled(a[0], a[1])
    both = larger(where(exponent < 1100, exponent, 1100), -1100) + 2 * _BIAS
    return mantissa * _power_of_two(both >> 1) * _power_of_two(both - (both >> 1))


@inline
def _get(registers: Floats, at: int, factor: float) -> Wide:
    return load(registers, at) * factor, recast(load(registers, at + SIMD_WIDTH))


@inline
def _put(registers: Floats, at: int, value: Wide) -> None:
    store(registers, at, value[0])
    store(registers, at + SIMD_WIDTH, recast(value[1]))


@inline
def _read(rows: Floats, row: int, first: int, spare: Floats) -> SimdVector:
    """The draws from `first`. The last one stands in for any beyond the end."""
    n = rows.shape[1]
    if first + SIMD_WIDTH <= n:
        return load(rows, row * n + first)
    for lane in range(SIMD_WIDTH):
        spare[lane] = rows[row, min(first + lane, n - 1)]
    return load(spare, 0)


@inline
def _write(rows: Floats, row: int, first: int, spare: Floats, values: SimdVector) -> None:
    n = rows.shape[1]
    if first + SIMD_WIDTH <= n:
        store(rows, row * n + first, values)
    else:
        store(spare, 0, values)
        for lane in range(n - first):
            rows[row, first + lane] = spare[lane]


@inline
def _calculate(steps: Steps, start: int, stop: int, factors: Floats, r: Floats, size: int) -> None:
    """Run some steps in the registers `r`, each of `size` floats."""
    one = np.float64(1)
    for signed in range(start, stop):
        step = np.uint64(signed)  # spares the test for an index from the end
        operation, j, k = steps[step, 0], factors[step + step], factors[step + step + np.uint64(1)]
        result, a, b, c = steps[step, 1] * size, steps[step, 2] * size, steps[step, 3] * size, steps[step, 4] * size
        if operation == ADD_PRODUCT:
            for at in range(0, size, _CELL):
                _put(r, result + at, _sum(_product(_get(r, a + at, k), _get(r, b + at, one)), _get(r, c + at, j)))
        elif operation == ADD:
            for at in range(0, size, _CELL):
                _put(r, result + at, _sum(_get(r, a + at, k), _get(r, c + at, j)))
        elif operation == MULTIPLY:
            for at in range(0, size, _CELL):
                _put(r, result + at, _product(_get(r, a + at, k), _get(r, b + at, one)))
        elif operation == DIVIDE:
            for at in range(0, size, _CELL):
                _put(r, result + at, _quotient(_get(r, a + at, k), _get(r, b + at, one)))
        elif operation == SHARE:
            for at in range(0, size, _CELL):
                _put(r, result + at, _quotient(_get(r, a + at, k), _sum(_get(r, a + at, k), _get(r, c + at, j))))
        else:
            for at in range(0, size, _CELL):
                _put(r, result + at, _rescaled(*_get(r, a + at, k)))


@inner
def _run(steps: Steps, start: int, stop: int, factors: Floats, r: Floats, size: int) -> None:
    """The loops of a full block are compiled apart, with their length known."""
    if size == _VECTORS * _CELL:
        _calculate(steps, start, stop, factors, r, np.int64(_VECTORS * _CELL))
    else:
        _calculate(steps, start, stop, factors, r, size)


@inner
def _run_tracking_range(steps: Steps, stop: int, factors: Floats, r: Floats, size: int, largest: Floats) -> None:
    """The same from the start, noting the `largest` exponent of any result."""
    for at in range(0, size, _CELL):
        store(largest, at, recast(spread(0)))
    for step in range(stop):
        _run(steps, step, step + 1, factors, r, size)
        for at in range(0, size, _CELL):
            exponent = recast(load(r, steps[step, 1] * size + at + SIMD_WIDTH))
            store(largest, at, recast(larger(recast(load(largest, at)), exponent)))


@inner
def _take_terms(terms: Floats, first: int, n_rates: int, r: Floats, size: int, spare: Floats) -> bool:
    """Put the block of draws from `first` in their registers. Returns whether any of their rates is 0."""
    least = spread(1.0)
    for term in range(len(terms)):
        for at in range(0, size, _CELL):
            value = _read(terms, term, first + at // 2, spare)
            valid = (value >= (0.0 if term < n_rates else -_LARGEST)) & (value < math.inf)
            _put(r, term * size + at, _rescaled(where(valid, value, math.nan), spread(0)))
            least = where(value == 0, 0.0, least) if term < n_rates else least
    store(spare, 0, least)
    has_zero = False
    for lane in range(SIMD_WIDTH):
        has_zero |= spare[lane] == 0
    return has_zero


@kernel
def forward(terms: Floats, steps: Steps, factors: Floats, layout: Ints) -> Floats:
    """A column of outputs for each column of `terms`."""
    n_registers, n_outputs, n_rates, n_repeated = layout[0], layout[1], layout[2], layout[3]
    (n_terms, n_draws), n_steps = terms.shape, len(steps) - n_outputs
    size = _CELL * max(1, min(_VECTORS, _MOST_CELLS // n_registers, (n_draws + SIMD_WIDTH - 1) // SIMD_WIDTH))
    r, largest, spare = aligned(n_registers * size), aligned(size), aligned(np.int64(SIMD_WIDTH))
    outputs = np.empty((n_outputs, n_draws))
    for k in range(len(factors) - 2 * len(steps)):
        constant = _rescaled(spread(factors[2 * len(steps) + k]), spread(_RESTART_EXPONENT if k == RESTART else 0))
        for at in range(0, size, _CELL):
            _put(r, (n_terms + k) * size + at, constant)

    for first in range(0, n_draws, size // 2):
        window = n_repeated if _take_terms(terms, first, n_rates, r, size, spare) else 0
        if window:
            _run_tracking_range(steps, window, factors, r, size, largest)
        _run(steps, window, n_steps, factors, r, size)
        for row in range(n_outputs):
            step = n_steps + row
            for at in range(0, size, _CELL):
                value = _narrowed(_get(r, steps[step, 2] * size + at, factors[2 * step + 1]))
                if window and row < n_rates:
                    shut_away = recast(load(largest, at)) >= -_RESTART_EXPONENT // 2
                    value = where(shut_away & (load(r, row * size + at) == 0), math.nan, value)
                _write(outputs, row, first + at // 2, spare, value)
    return outputs
