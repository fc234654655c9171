"""Integrals from 0 to an end, by Gauss-Legendre panels in log time that follow the distributions in the integrand.

Panels end at the distributions' quantiles, so a sharp distribution, a density that is infinite at 0, and an end far
beyond the mean all keep their accuracy. Only the end varies with the parameters: where the panels meet does not change
the integral.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from pytensor.tensor import get_vector_length

from relmodels.aliases import Tensor, TensorLike
from relmodels.distributions import Distribution

LEVELS = np.array([1e-13, 1e-10, 1e-8, 1e-6, 1e-4, 3e-3, 0.03, 0.15, 0.35, 0.6, 0.8, 0.94, 0.99, 0.9995])
LEVELS = np.append(LEVELS, 1 - np.array([1e-5, 1e-8, 1e-11, 1e-15]))

_FIXED = -np.array([0, 0.25, 0.5, 1, 2, 3, 4.5, 6, 8, 11, 14, 18, 23, 29, 36])
_NODES = 8


class Rule(NamedTuple):
    times: Tensor
    weights: Tensor

    def __call__(self, values: TensorLike) -> Tensor:
        """The integral of what has these values at the `times`, on its last axis."""
        return (values * self.weights).sum(axis=-1)


def size(n_distributions: int, refinement: int) -> int:
    """About how many times a rule has."""
    return _NODES * refinement * (len(_FIXED) + n_distributions * len(LEVELS))


def exact_size(edges: Sequence[Tensor], refinement: int) -> int:
    """How many times `rule` has for these edges, whose lengths do not depend on any value."""
    lengths = [each.type.shape[0] or int(get_vector_length(each)) for each in edges]
    return _NODES * refinement * (len(_FIXED) - 1 + sum(lengths))


def marks(distribution: Distribution, end: TensorLike) -> Tensor:
    """Times that divide the part of a distribution that lies before `end`."""
    return distribution.landmarks(pt.clip(LEVELS * distribution.cumulative(end), 1e-300, LEVELS[-1]))


def rule(end: TensorLike, edges: Sequence[TensorLike], refinement: int) -> Rule:
    """`edges` are vectors of times at which panels should meet; those outside the range are idle."""
    shares = [pt.log(pt.clip(each / pt.maximum(end, 1e-300), 1e-280, 1.0)) for each in edges]
    shares = [pt.switch(each > -640, each, 0.0) for each in shares]
    logs = disconnected_grad(pt.sort(pt.concatenate([_FIXED, *shares])))
    nodes, weights = np.polynomial.legendre.leggauss(_NODES * refinement)
    widths = (logs[1:] - logs[:-1])[:, None]
    times = pt.exp(logs[:-1, None] + widths * (nodes + 1) / 2).ravel() * end
    return Rule(times, (widths * weights / 2).ravel() * times)
