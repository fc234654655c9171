"""Integrals of exponential decays, for rates of 0 or more. They keep their digits at rates that are tiny or equal."""

import pytensor.tensor as pt

from relmodels.aliases import TensorLike
from relmodels.distributions import decay_kernel
from relmodels.distributions.standard import Pointwise


def integrated(y: TensorLike) -> pt.TensorVariable:
    """(1 - exp(-y)) / y."""
    return Pointwise(decay_kernel.__name__, 0, 0)(0.0, y)[0]


def twice_integrated(y: TensorLike) -> pt.TensorVariable:
    """(y - 1 + exp(-y)) / y ** 2."""
    return Pointwise(decay_kernel.__name__, 1, 0)(0.0, y)[0]


def through_two(first: TensorLike, second: TensorLike, order: int) -> pt.TensorVariable:
    """The convolution of exp(-first x) and exp(-second x), integrated `order` times (0 to 2), at x = 1."""
    return Pointwise(decay_kernel.__name__, order, 1)(first, second)[0]
