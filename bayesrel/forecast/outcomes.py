"""Simulated futures, and the distributions of failures and downtime that they give."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.stats import qmc

from relmodels.parameters import Array

STEPS = 12
FUTURES = 1 << 18
DRAWS = 1 << 14


def even_levels(count: int, size: int = DRAWS) -> Array:
    """`count` rows of `size` probabilities, which fill their square more evenly than random ones (Sobol 1967)."""
    return np.asarray(qmc.Sobol(max(count, 1), scramble=False).random(size).T[:count] + 0.5 / size)


class Question(NamedTuple):
    horizon: float
    units: int
    replace: bool = True
    is_calendar: bool = True


class Repairs(NamedTuple):
    """For each posterior draw, the mean of a repair and its squared coefficient of variation.

    A sum of many varies more than that implies, by the factor `dispersion`: they come in batches, depend on the
    unit or the period, or have a tail that the log has missed.
    """

    mean: Array
    squared_cv: Array
    dispersion: float = 1.0

    def total(self, counts: Array, draws: NDArray[np.int64], rng: np.random.Generator) -> Array:
        """The sum of each count of repairs, under the posterior draw beside it.

        It is gamma, which is exact for exponential repairs. For any that vary more it is lognormal, with the same
        two moments (Fenton 1960).
        """
        totals, spread = counts * self.mean[draws], self.squared_cv[draws] * self.dispersion
        variance = spread / np.maximum(counts, 1)
        light, heavy = (counts > 0) & (spread > 0) & (spread <= 1 + 1e-9), (counts > 0) & (spread > 1 + 1e-9)
        totals[light] *= rng.gamma(1 / variance[light], variance[light])
        log_variance = np.log1p(np.minimum(variance[heavy], 1e300))
        totals[heavy] *= rng.lognormal(-log_variance / 2, np.sqrt(log_variance))
        return np.asarray(totals)


@dataclass(frozen=True)
class Outcomes:
    """`failures` and `downtime` are totals in each future, and `paths` the count so far at each step in some of them.

    Where the count is Poisson given a draw, `poisson_means` gives its distribution with no error of simulation.
    """

    failures: Array
    paths: Array
    mean_failures: float
    downtime: Array | None = None
    mean_downtime: float | None = None
    poisson_means: Array | None = None

    @classmethod
    def of_steps(cls, steps: Array, downtime: Array | None, scale: float) -> "Outcomes":
        """From the failures in each step of each future, in a part of the fleet, which is `scale` times as large."""
        paths = np.round(np.cumsum(steps, axis=1) * scale)
        if downtime is None:
            return cls(paths[:, -1], paths, float(paths[:, -1].mean()))
        return cls(paths[:, -1], paths, float(paths[:, -1].mean()), downtime * scale, float(downtime.mean() * scale))

    @property
    def sd_failures(self) -> float:
        if self.poisson_means is None:
            return float(self.failures.std())
        return float(np.sqrt(self.poisson_means.mean() + self.poisson_means.var()))

    def at_most(self, count: float) -> float:
        """The probability of no more than `count` failures."""
        if count < 0:
            return 0.0
        if self.poisson_means is None:
            return float(np.mean(self.failures <= count))
        return float(special.pdtr(np.floor(count), self.poisson_means).mean())

    def quantile(self, probability: float) -> int:
        """The least count that is not exceeded with this probability."""
        guess = int(np.quantile(self.failures, probability, method="inverted_cdf"))
        if self.poisson_means is None:
            return guess
        low, high, stride = guess - 1, guess, 1
        while self.at_most(low) >= probability:
            low, stride = low - stride, 2 * stride
        while self.at_most(high) < probability:
            high, stride = high + stride, 2 * stride
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.at_most(middle) >= probability else (middle, high)
        return high

    def fill_rate(self, stock: int) -> float | None:
        """The share of demands met from the shelf, if each is reordered and this is the count in one lead time."""
        if self.poisson_means is None or not self.poisson_means.any():
            return None
        if stock < 1:
            return 0.0
        return float(np.average(special.pdtr(stock - 1, self.poisson_means), weights=self.poisson_means))
