"""The convolution of exp(-a x) and exp(-b x) at x = 1, and its integrals, by series where closed forms would cancel.

A tiny imaginary part carries each derivative.
"""

import cmath

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.jit import helper, kernel

_SMALL, _STEP = 0.25, 1e-60


@helper
def _series(a: complex, b: complex, order: int) -> complex:
    factor = 1 / (1.0, 2.0, 6.0)[order]
    total, power, products = factor + 0j, 1 + 0j, 1 + 0j
    for k in range(1, 14):
        power *= -a
        products, factor = power - products * b, factor / (k + order + 1)
        total += products * factor
    return total


@helper
def _alone(y: complex, order: int) -> complex:
    """The same with the other rate at 0."""
    if y.real < _SMALL:
        return _series(0j, y, order)
    once = (1 - cmath.exp(-y)) / y
    return (1 - once) / y if order else once


@helper
def _convolved(a: complex, b: complex, order: int) -> complex:
    low, high = (a, b) if a.real < b.real else (b, a)
    if high.real < _SMALL:
        return _series(low, high, order)
    found = cmath.exp(-low) * _alone(high - low, 0)
    for k in range(order):
        found = (_alone(low, k) - found) / high
    return found


@kernel
def at_points(order: int, both: int, firsts: NDArray[np.float64], seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    """Values, and derivatives in each rate; unless `both`, the first is taken as constant."""
    results = np.zeros((3, len(firsts)))
    for i in range(len(firsts)):
        found = _convolved(complex(firsts[i], 0), complex(seconds[i], _STEP), order)
        results[0, i], results[2, i] = found.real, found.imag / _STEP
        if both:
            results[1, i] = _convolved(complex(firsts[i], _STEP), complex(seconds[i], 0), order).imag / _STEP
    return results
