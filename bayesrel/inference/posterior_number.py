"""A posterior as a fuzzy number."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.inference.marginal import SMALLEST, Marginal
from fuzzyrel.numbers import FuzzyNumber, check_levels
from relmodels.parameters import Array

FUZZY_SUPPORT = 0.999


@dataclass(frozen=True)
class PosteriorNumber(FuzzyNumber):
    """The fuzzy number whose cut at α is a posterior's equal-tailed 1 - α interval.

    Equal tails give nested cuts, and the same number whether a rate or a mean time is cut. The interval at α = 0
    would be the whole range, so no cut is wider than the `FUZZY_SUPPORT` interval.
    """

    posterior: Marginal

    def cut(self, alpha: ArrayLike) -> tuple[Array, Array]:
        tail = np.maximum(check_levels(alpha), 1 - FUZZY_SUPPORT) / 2
        ends = self.posterior.quantile(np.stack([tail, 1 - tail]))
        lower, upper = np.where(ends <= SMALLEST, 0.0, ends)
        return lower, upper

    @property
    def bends(self) -> Array:
        """Where the support is cut off, and the levels just above, at which the ends turn fastest."""
        return (1 - FUZZY_SUPPORT) * 4.0 ** np.arange(4)
