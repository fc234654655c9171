"""The posterior of one parameter: in closed form, tabulated where it has none, or from draws."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import cumulative_trapezoid
from scipy.special import expit

from bayesrel.inference.empirical import Empirical
from bayesrel.inference.transforms import Transform
from relmodels import InputError
from relmodels.aliases import Array, Ints

SMALLEST, _LARGEST = 1e-300, 1e300
_NEGLIGIBLE = 45.0  # in log density below the optimum
_POINTS = 1 << 15
_AT_ONCE = 1 << 14  # draws, so that the arrays on the way stay in the cache


@dataclass(frozen=True)
class Marginal:
    """A distribution with SciPy's `ppf`, `rvs`, `mean` and `std`, and how it behaves at the ends of its range.

    The probability of being within x of 0 falls like x to the power `order_at_zero`. `order_at_top` is the same for
    being within x of a finite `top`, or beyond 1 / x. An infinite order means faster than any power.
    """

    distribution: Any
    order_at_zero: float = math.inf
    order_at_top: float = math.inf
    top: float = math.inf

    def quantile(self, probability: ArrayLike) -> Any:
        with np.errstate(all="ignore"):
            return _within_floats(self.distribution.ppf(probability))

    @property
    def is_exact(self) -> bool:
        """If not, it has only quantiles."""
        return not isinstance(self.distribution, Empirical)

    def beside(self, values: Array) -> dict[str, Array]:
        """The likely values of the parameters that this one is tied to, when it has `values`."""
        return {} if self.is_exact else self.distribution.beside(values)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        with np.errstate(all="ignore"):
            draws = np.empty(size)
            for part in np.split(draws, range(_AT_ONCE, size, _AT_ONCE)):
                part[:] = _within_floats(self.distribution.rvs(size=len(part), random_state=rng))
        return draws

    def shortest_interval(self, probability: float) -> list[float]:
        """The HPD interval. The share of the rest that lies below it is sought on a logit scale, as it can be tiny."""
        low, high = -30.0, 30.0
        for _ in range(4):
            logits = np.linspace(low, high, 121)
            below = (1 - probability) * expit(logits)
            ends = self.quantile(np.stack([below, below + probability]))
            widths = ends[1] - ends[0]
            shortest = np.flatnonzero(widths <= widths.min() * (1 + 1e-14))
            best = shortest[len(shortest) // 2]  # a flat density has many
            low, high = logits[max(best - 1, 0)], logits[min(best + 1, len(logits) - 1)]
        return ends[:, best].tolist()

    def exceeds_floats(self, tail: float) -> bool:
        """Whether either `tail` of it is cut off at the range of floats."""
        return bool(np.isin(self.quantile([tail, 1 - tail]), [SMALLEST, _LARGEST]).any())

    def moments(self) -> tuple[float, float]:
        """The mean and standard deviation, which may be infinite."""
        with np.errstate(all="ignore"):
            mean, sd = float(self.distribution.mean()), float(self.distribution.std())
        return mean, math.inf if math.isnan(sd) else sd


def from_draws(draws: Array, scale: Transform, others: Mapping[str, tuple[Array, Transform]] | None = None) -> Marginal:
    """`others` are the draws of the quantities that this one depends on, with their ranges."""
    return Marginal(Empirical(np.asarray(draws), scale, others), top=scale.high)


def _within_floats(values: Any) -> Any:
    """A very diffuse posterior underflows to 0, which would change a chain's structure; the nearest float does not."""
    if np.size(values) and SMALLEST <= values.min() <= values.max() <= _LARGEST:
        return values
    return np.where(values < 0, values, np.clip(values, SMALLEST, _LARGEST))[()]


class Tabulated:
    """The distribution of a rate whose logarithm u has the log density ``log_kernel(u) - exposure * exp(u)``.

    That must be concave, so the region that holds the mass can be found by zooming in. Draws invert the cumulative
    distribution on a fine grid, so they are independent; quantiles are good to about 1e-6. `order` is the slope of
    the log density far to the left, which accounts for any mass below the range of floats.
    """

    def __init__(self, log_kernel: Callable[[Array], Array], exposure: float, order: float = math.inf) -> None:
        def log_density(u: Array) -> Array:
            with np.errstate(over="ignore"):
                return log_kernel(u) - exposure * np.exp(u)

        low, high = math.log(SMALLEST), math.log(_LARGEST) / 2
        for _ in range(5):
            u = np.linspace(low, high, 1024)
            heights = log_density(u)
            tilted = heights + 2 * u  # the variance can lie further out than the mass
            held = np.flatnonzero((heights >= heights.max() - _NEGLIGIBLE) | (tilted >= tilted.max() - _NEGLIGIBLE))
            low, high = u[max(held[0] - 1, 0)], u[min(held[-1] + 1, len(u) - 1)]
        self._u = np.linspace(low, high, _POINTS)
        heights = log_density(self._u)
        density = np.exp(heights - heights.max())
        if density[-1] > 1e-15 or (density[0] > 1e-15 and order == math.inf):
            raise InputError("its posterior reaches beyond the range of floating-point numbers.")
        mass = cumulative_trapezoid(density, self._u, initial=0) + density[0] / order
        self._cdf, self._density = mass / mass[-1], density / mass[-1]

    def ppf(self, probability: ArrayLike) -> Array:
        return np.exp(np.interp(np.asarray(probability, dtype=float), self._cdf, self._u, left=-np.inf))

    @cached_property
    def _guide(self) -> Ints:
        """The point of the grid just below each of some evenly spaced probabilities."""
        return np.maximum(np.searchsorted(self._cdf, np.arange(_POINTS) / _POINTS, "right") - 1, 0)

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        """`ppf` at random, where a guide table (Chen and Asau 1974) saves all but a few of its searches."""
        probability, cdf, u = random_state.random(size), self._cdf, self._u
        place = self._guide[(probability * _POINTS).astype(int)]
        place += cdf[1:][place] <= probability
        low, high, start = cdf[place], cdf[1:][place], u[place]
        draws = np.exp((u[1:][place] - start) / (high - low) * (probability - low) + start)
        missed = np.flatnonzero((high <= probability) | (probability < low))
        draws[missed] = self.ppf(probability[missed])
        return draws

    def mean(self) -> float:
        return float(np.trapezoid(np.exp(self._u) * self._density, self._u))

    def std(self) -> float:
        mean = self.mean()
        relative_variance = np.trapezoid((np.exp(self._u) / mean - 1) ** 2 * self._density, self._u) + self._cdf[0]
        return mean * math.sqrt(relative_variance)
