"""A function of time from its Laplace transform, with an estimate of the error.

It is the damped Fourier series of Abate and Whitt (1995), whose terms are tapered by a normal tail in place of Euler's
binomial one. That confines the harm of a kink to the times near it. PyTensor differentiates only real numbers, so
complex ones are carried as pairs.
"""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np
import pytensor.tensor as pt
from scipy.special import ndtr

from relmodels.aliases import Array, Tensor, TensorLike
from relmodels.distributions import Distribution
from relmodels.distributions.families import Deterministic, Exponential, Gamma
from relmodels.distributions.quadrature import survival_rule

_DAMPING = 18.4  # the value at 3 t leaks in, times exp(-_DAMPING)


@dataclass(frozen=True)
class Complex:
    re: Tensor
    im: Tensor

    __array_priority__ = 1_000

    def __add__(self, other: "Complex | TensorLike") -> "Complex":
        return (
            Complex(self.re + other.re, self.im + other.im)
            if isinstance(other, Complex)
            else Complex(self.re + other, self.im)
        )

    def __mul__(self, other: "Complex | TensorLike") -> "Complex":
        if not isinstance(other, Complex):
            return Complex(self.re * other, self.im * other)
        return Complex(self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re)

    def __truediv__(self, other: "Complex") -> "Complex":
        return self * other.inverse()

    def inverse(self) -> "Complex":
        size = self.re**2 + self.im**2
        return Complex(self.re / size, -self.im / size)

    def exp(self) -> "Complex":
        return Complex(pt.exp(self.re) * pt.cos(self.im), pt.exp(self.re) * pt.sin(self.im))

    def expm1(self) -> "Complex":
        return Complex(pt.expm1(self.re) * pt.cos(self.im) - 2 * pt.sin(self.im / 2) ** 2, self.exp().im)

    def log(self) -> "Complex":
        """That of 0 is finite, and so is its derivative."""
        re = pt.switch(self.re**2 + self.im**2 > 1e-280, self.re, 1e-140)
        return Complex(pt.log(re**2 + self.im**2) / 2, pt.arctan2(self.im, re))

    def log1p(self) -> "Complex":
        return Complex(pt.log1p(self.re * (2 + self.re) + self.im**2) / 2, pt.arctan2(self.im, 1 + self.re))

    def where(self, condition: TensorLike, otherwise: "Complex") -> "Complex":
        return Complex(pt.switch(condition, self.re, otherwise.re), pt.switch(condition, self.im, otherwise.im))

    def __getitem__(self, index: object) -> "Complex":
        return Complex(self.re[index], self.im[index])

    def sum(self) -> "Complex":
        """Over the last axis."""
        return Complex(self.re.sum(axis=-1), self.im.sum(axis=-1))


ZERO = Complex(pt.zeros(1), pt.zeros(1))


@dataclass(frozen=True)
class Series:
    """It has `side` squared terms, which fade over some `taper` of them about the term `cut`.

    The terms from `check` to `cut` show the error. Nothing after `horizon` times t matters to the value at t.
    """

    side: int
    cut: float
    check: float
    taper: float
    horizon: float

    @property
    def size(self) -> int:
        return self.side**2

    @property
    def swings(self) -> int:
        """Of the fastest term that counts, before the horizon."""
        return math.ceil(self.cut * self.horizon / 2)

    def points(self, t: TensorLike) -> Complex:
        """Where the transform is needed, for a time above 0."""
        return Complex(np.full(self.size, _DAMPING / 2) / t, np.pi * np.arange(self.size) / t)

    def invert(self, transform: Complex, t: TensorLike) -> tuple[Tensor, Tensor]:
        """The value at t, and its error as the last terms show it.

        That is the modulus of their complex sum, which unlike its real part does not pass through 0 as t changes.
        """
        weights = self._weights(self.cut)
        last = (transform * (weights - self._weights(self.check))).sum()
        return (weights * transform.re).sum() / t, 2 * pt.sqrt((last.re / t) ** 2 + (last.im / t) ** 2)

    def _weights(self, cut: float) -> Array:
        steps = np.arange(self.size)
        weights: Array = (
            ndtr((cut - steps) / self.taper) * (-1.0) ** steps * np.where(steps, 1, 0.5) * np.exp(_DAMPING / 2)
        )
        return weights

    def ripple(self, shortfall: Complex) -> Tensor:
        """About what is left at t of swings too fast for the terms to show, from a cycle that repeats regularly.

        `shortfall` is 1 less the transform of the cycle's length. Its first two points give the mean and the variance.
        The cycle is taken as a fixed time and an exponential one, whose swings fade slowly for that variance.
        """
        logs = (shortfall[:2] * -1.0).log1p()
        turn = -logs.im[1]
        cycles, spread = np.pi / turn, pt.maximum(2 * (logs.re[0] - logs.re[1]) / turn**2, 1e-7)
        harmonic = pt.ceil(self.cut / (2 * cycles))
        left = 2 * pt.exp(logs.re[0] - cycles / 2 * pt.log1p((2 * np.pi * harmonic) ** 2 * spread))
        repeats = logs.re.min() > -12  # a cycle that all but never ends by t has only rounding to show
        return pt.switch(repeats & (turn > 0) & (2 * cycles > self.cut - self.check), left, 0.0)

    def rule(self, distribution: Distribution, fastest: TensorLike, t: TensorLike) -> tuple[Tensor, Tensor]:
        """Times and weights for integrals against a distribution's survival function, which follow all the terms."""
        return survival_rule(distribution, fastest + _DAMPING / (2 * t), self.horizon * t, self.swings)

    def kernel(self, s: Complex, times: TensorLike, weights: TensorLike) -> Complex:
        """exp(-s x) times the weights, with a row for each s. Rows are products of a few, since sines are slow."""
        size, angle = pt.exp(-s.re[0] * times) * weights, -s.im[: self.side, None] * times
        coarse = Complex(size * pt.cos(self.side * angle), size * pt.sin(self.side * angle))
        found = coarse[:, None] * Complex(pt.cos(angle), pt.sin(angle))[None]
        return Complex(pt.join_dims(found.re, 0, 2), pt.join_dims(found.im, 0, 2))

    def survival(self, distribution: Distribution, t: TensorLike) -> Complex:
        """The transform of a distribution's survival function."""
        s = self.points(t)
        if isinstance(distribution, Exponential):
            return cast("Complex", (s + distribution.rate).inverse())
        if isinstance(distribution, Deterministic):
            return cast("Complex", (s * -distribution.mean).expm1() / s * -1.0)
        if isinstance(distribution, Gamma):
            return cast(
                "Complex", ((s * pt.exp(distribution.location)).log1p() * -distribution.shape).expm1() / s * -1.0
            )
        return self.kernel(s, *self.rule(distribution, 0.0, t)).sum()


FINE = Series(side=14, cut=143, check=105, taper=8, horizon=1.3)
ROUGH = Series(side=6, cut=19.5, check=16, taper=2.3, horizon=2)  # for integrals over time, which forgive a ripple


def transform(kernel: Complex, rows: TensorLike) -> Complex:
    """The integral of each of `rows` against the kernel, with a row for each s and a column for each of them."""
    return Complex(kernel.re @ rows.T, kernel.im @ rows.T)
