"""A function of time from its Laplace transform, by Euler summation (Abate and Whitt 1995).

The error is about 1e-8 of the function's largest value where it is smooth, and some 1e-4 near a kink. PyTensor
differentiates only real numbers, so complex ones are carried as pairs.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy.special import comb

_DAMPING, _PLAIN, _AVERAGED = 18.4, 15, 11
_STEPS = np.arange(_PLAIN + _AVERAGED + 1)
_WEIGHTS = np.append(np.ones(_PLAIN), comb(_AVERAGED, np.arange(_AVERAGED + 1))[::-1].cumsum()[::-1] / 2**_AVERAGED)
_WEIGHTS *= (-1.0) ** _STEPS * np.where(_STEPS, 1, 0.5) * np.exp(_DAMPING / 2)

SIZE = len(_STEPS)


@dataclass(frozen=True)
class Complex:
    re: Any
    im: Any

    __array_priority__ = 1_000

    def __add__(self, other: Any) -> "Complex":
        return (
            Complex(self.re + other.re, self.im + other.im)
            if isinstance(other, Complex)
            else Complex(self.re + other, self.im)
        )

    def __mul__(self, other: Any) -> "Complex":
        if not isinstance(other, Complex):
            return Complex(self.re * other, self.im * other)
        return Complex(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)

    def __truediv__(self, other: "Complex") -> "Complex":
        return self * other.inverse()

    def inverse(self) -> "Complex":
        size = self.re**2 + self.im**2
        return Complex(self.re / size, -self.im / size)

    def __getitem__(self, index: Any) -> "Complex":
        return Complex(self.re[index], self.im[index])

    def sum(self) -> "Complex":
        """Over the last axis."""
        return Complex(self.re.sum(axis=-1), self.im.sum(axis=-1))


def points(t: Any) -> Complex:
    """Where the transform is needed, for a time above 0."""
    return Complex(np.full(SIZE, _DAMPING / 2) / t, np.pi * _STEPS / t)


ZERO = Complex(pt.zeros(1), pt.zeros(1))


def invert(transform: Complex, t: Any) -> pt.TensorVariable:
    return (_WEIGHTS * transform.re).sum() / t


def kernel(s: Complex, times: Any, weights: Any) -> Complex:
    """exp(-s x) times the weights of a quadrature rule, with a row for each s."""
    size, angle = pt.exp(-s.re[:, None] * times) * weights, s.im[:, None] * times
    return Complex(size * pt.cos(angle), -size * pt.sin(angle))


def transform(kernel: Complex, rows: Any) -> Complex:
    """The integral of each of `rows` against the kernel, with a row for each s and a column for each of them."""
    return Complex(kernel.re @ rows.T, kernel.im @ rows.T)
