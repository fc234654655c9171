"""The compiled interpreter of an elimination tape, and its adjoint.

A tape is a list of steps on numbered registers, so the model is data and one cached kernel serves every chain. Each
step runs over a block of draws, which lets the compiler use vector instructions.

A register holds a mantissa of size 1 to 2 and a 64-bit exponent of its own, and is rescaled at every step. Nothing
can overflow or underflow on the way, however far apart the states' probabilities are. Scaling by powers of 2 is
exact, so the rounding is that of plain floats. The range also gives room for an infinitesimal: see `RESTART`.

Everything that the kernels call is in this file, because numba's cache notices changes to no other.
"""

import math

import numba
import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]
type Steps = NDArray[np.int32]

# A step is (operation, result, a, b). No register changes after it has been read, which the adjoint relies on.
ADD_PRODUCT = 0  # result += a * b
DIVIDE = 1  # result = a / b
SHARE = 2  # result = a / (a + b), a step of its own so that its derivative needs no subtraction

# The first constant of every tape is 2 ** -(2 ** 40): lost in any sum with a real number, but safe to divide by.
RESTART = 0
_RESTART_EXPONENT = -(1 << 40)
_ZERO_EXPONENT = -(1 << 60)

_EXPONENT_BITS = 0x7FF << 52
_BIAS = 1023

_helper = numba.njit(error_model="numpy", forceinline=True)
_kernel = numba.njit(error_model="numpy", cache=True, nogil=True)


@_helper
def _rescale(mantissa: float, exponent: int) -> tuple[float, int]:
    bits = np.float64(mantissa).view(np.int64)
    field = (bits & _EXPONENT_BITS) >> 52
    scaled = np.int64((bits & ~_EXPONENT_BITS) | (_BIAS << 52)).view(np.float64)
    ordinary = (field != 0) & (field != 0x7FF)  # zero, infinity and NaN stay what they are
    return scaled if ordinary else mantissa, exponent + field - _BIAS if field != 0 else _ZERO_EXPONENT  # type: ignore[return-value]


@_helper
def _power_of_two(exponent: int) -> float:
    """For an exponent of at most 0; it is 0 below the range of floats."""
    return np.int64((max(exponent, -_BIAS) + _BIAS) << 52).view(np.float64)


@_helper
def _sum(mantissa_a: float, exponent_a: int, mantissa_b: float, exponent_b: int) -> tuple[float, int]:
    top = max(exponent_a, exponent_b)
    return _rescale(mantissa_a * _power_of_two(exponent_a - top) + mantissa_b * _power_of_two(exponent_b - top), top)


@_helper
def _accumulate(mantissas: Floats, exponents: Ints, row: int, lane: int, mantissa: float, exponent: int) -> None:
    mantissas[row, lane], exponents[row, lane] = _sum(mantissas[row, lane], exponents[row, lane], mantissa, exponent)


@_helper
def _to_float(mantissa: float, exponent: int) -> float:
    return (
        mantissa * _power_of_two(exponent)
        if -_BIAS < exponent <= 0
        else math.ldexp(mantissa, min(max(exponent, -4096), 4096))
    )


@_kernel
def _registers(n_draws: int, n_registers: int) -> tuple[Floats, Ints]:
    """Mantissas and exponents for a block of draws that is wide enough for vectors and small enough for the cache."""
    lanes = 64 if n_registers < 2_000 else 16 if n_registers < 500_000 else 4
    shape = (n_registers, max(1, min(lanes, n_draws)))
    return np.empty(shape), np.empty(shape, np.int64)


@_kernel
def _run(terms: Floats, first: int, steps: Steps, constants: Floats, n_rates: int, m: Floats, e: Ints) -> int:
    """Run the tape on the draws from `first`, leaving mantissas in `m` and exponents in `e`. Returns how many."""
    lanes, n_terms = min(m.shape[1], len(terms) - first), terms.shape[1]
    for term in range(n_terms):
        for i in range(lanes):
            value = terms[first + i, term]
            valid = math.isfinite(value) and (value >= 0 or term >= n_rates)
            m[term, i], e[term, i] = _rescale(value if valid else np.nan, 0)
    for row in range(n_terms, len(m)):
        constant = row - n_terms
        mantissa, exponent = _rescale(
            constants[constant] if constant < len(constants) else 0.0, _RESTART_EXPONENT if constant == RESTART else 0
        )
        for i in range(lanes):
            m[row, i], e[row, i] = mantissa, exponent

    for step in range(len(steps)):
        operation, result, a, b = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
        if operation == ADD_PRODUCT:
            for i in range(lanes):
                _accumulate(m, e, result, i, m[a, i] * m[b, i], e[a, i] + e[b, i])
        elif operation == DIVIDE:
            for i in range(lanes):
                m[result, i], e[result, i] = _rescale(m[a, i] / m[b, i], e[a, i] - e[b, i])
        else:
            for i in range(lanes):
                mantissa, exponent = _sum(m[a, i], e[a, i], m[b, i], e[b, i])
                m[result, i], e[result, i] = _rescale(m[a, i] / mantissa, e[a, i] - exponent)
    return lanes


@_kernel
def forward(terms: Floats, steps: Steps, constants: Floats, layout: Ints) -> Floats:
    """The last step's result for each row of `terms`.

    `layout` is the number of registers, and the number of leading terms that are rates. The registers are the terms,
    the constants, and then zeros to work in. A negative rate gives NaN.
    """
    m, e = _registers(len(terms), layout[0])
    values, last = np.empty((len(terms), 1)), steps[-1, 1]
    for first in range(0, len(terms), m.shape[1]):
        for i in range(_run(terms, first, steps, constants, layout[1], m, e)):
            values[first + i, 0] = _to_float(m[last, i], e[last, i])
    return values


@_kernel
def _run_backwards(steps: Steps, fixed: range, lanes: int, m: Floats, e: Ints, dm: Floats, de: Ints) -> None:
    """Carry derivatives, held in `dm` and `de`, from each step's result to its operands, but for the `fixed` ones."""
    for step in range(len(steps) - 1, -1, -1):
        operation, result, a, b = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
        if operation == ADD_PRODUCT:
            for operand, other in ((a, b), (b, a)):
                if not fixed.start <= operand < fixed.stop:
                    for i in range(lanes):
                        _accumulate(dm, de, operand, i, dm[result, i] * m[other, i], de[result, i] + e[other, i])
        elif operation == DIVIDE:
            for i in range(lanes):
                _accumulate(dm, de, a, i, dm[result, i] / m[b, i], de[result, i] - e[b, i])
            for i in range(lanes):
                mantissa, exponent = dm[result, i] / m[b, i], de[result, i] - e[b, i]
                _accumulate(dm, de, b, i, -mantissa * m[result, i], exponent + e[result, i])
        else:
            for i in range(lanes):
                total, total_exponent = _sum(m[a, i], e[a, i], m[b, i], e[b, i])
                mantissa, exponent = dm[result, i] / total**2, de[result, i] - 2 * total_exponent
                _accumulate(dm, de, a, i, mantissa * m[b, i], exponent + e[b, i])
                _accumulate(dm, de, b, i, -mantissa * m[a, i], exponent + e[a, i])


@_kernel
def adjoint(terms: Floats, cotangent: Floats, steps: Steps, constants: Floats, layout: Ints) -> Floats:
    """`cotangent` times the derivative of `forward` in each term.

    Where rates of exactly 0 shut the chain away from its first state, the derivative in those rates is a ratio of
    infinitesimals that rounding can lose, so it is NaN.
    """
    m, e = _registers(len(terms), layout[0])
    dm, de = _registers(len(terms), layout[0])
    slopes, last, n_terms = np.empty(terms.shape), steps[-1, 1], terms.shape[1]
    for first in range(0, len(terms), m.shape[1]):
        lanes = _run(terms, first, steps, constants, layout[1], m, e)
        dm.fill(0.0)
        de.fill(_ZERO_EXPONENT)
        for i in range(lanes):
            dm[last, i], de[last, i] = _rescale(cotangent[first + i, 0], 0)
        _run_backwards(steps, range(n_terms, n_terms + len(constants)), lanes, m, e, dm, de)
        for i in range(lanes):
            for term in range(n_terms):
                lost = term < layout[1] and m[term, i] == 0 and _is_shut_away(e, i)
                slopes[first + i, term] = np.nan if lost else _to_float(dm[term, i], de[term, i])
    return slopes


@_helper
def _is_shut_away(e: Ints, lane: int) -> bool:
    """Whether some step divided by the infinitesimal."""
    largest = 0
    for row in range(len(e)):
        largest = max(largest, e[row, lane])
    return largest > -_RESTART_EXPONENT // 2
