"""The two conjugate posteriors, with the methods and the numbers of SciPy's.

A study asks for their quantiles hundreds of times. SciPy's distributions spend a millisecond on being made, and ten
times as long on checking each call as on answering it.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from relmodels.parameters import Array


class GammaDistribution(NamedTuple):
    shape: float
    scale: float

    def ppf(self, probability: ArrayLike) -> Array:
        return np.asarray(special.gammaincinv(self.shape, probability) * self.scale)

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        return random_state.standard_gamma(self.shape, size) * self.scale

    def mean(self) -> float:
        return self.shape * self.scale

    def std(self) -> float:
        return math.sqrt(self.shape) * self.scale


class BetaDistribution(NamedTuple):
    alpha: float
    beta: float

    def ppf(self, probability: ArrayLike) -> Array:
        return np.asarray(special.betaincinv(self.alpha, self.beta, probability))

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        return random_state.beta(self.alpha, self.beta, size)

    def mean(self) -> float:
        return self.alpha / (self.alpha + self.beta)

    def std(self) -> float:
        total = self.alpha + self.beta
        return math.sqrt(self.alpha / total) * math.sqrt(self.beta / total) / math.sqrt(total + 1)


def beta_prime_shapes(mean: Any, sd: Any) -> tuple[Any, Any]:
    """Alpha and beta of the beta-prime with scale 1 that has this mean and standard deviation."""
    return mean * (mean + mean**2 + sd**2) / sd**2, 2 + mean * (1 + mean) / sd**2
