"""An expert's fuzzy number, scaled to area 1, as a prior."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from scipy import special, stats
from scipy.integrate import cumulative_trapezoid

from bayesrel.inference.marginal import Marginal
from bayesrel.inference.priors import Prior
from bayesrel.inference.transforms import Transform
from bayesrel.logs.evidence import Evidence, Exposure, Trials
from fuzzyrel import PiecewiseLinear, Trapezoid
from fuzzyrel.numbers import Polygon, Reciprocal
from relmodels import InputError
from relmodels.aliases import Tensor
from relmodels.parameters import Array

_NEGLIGIBLE = 40.0  # in log density below the peak


@dataclass(frozen=True)
class ExpertPrior(Prior):
    """No data can move the posterior outside the number's support."""

    number: Polygon
    dist, about = "trapezoid", None

    def to_dict(self) -> dict[str, object]:
        dist = "piecewise_linear" if isinstance(self.number, PiecewiseLinear) else self.dist
        return {"dist": dist, **asdict(self.number)}  # type: ignore[call-overload]

    @property
    def range(self) -> Transform:
        return Transform(*map(float, self.number.cut(0.0)))

    def log_density(self, u: Array) -> tuple[Array, Array]:
        (values, heights), (low, high) = self.number.vertices, self.range
        u = np.clip(u, -700, 700)
        # Each half is measured from its own end, where the membership falls to 0 and needs the digits.
        halves = [
            _line(abs(values[::side] - end) / (high - low), heights[::side], special.expit(-np.abs(u)))
            for side, end in ((1, low), (-1, high))
        ]
        height, rise = np.where(u < 0, halves[0][0], halves[1][0]), np.where(u < 0, halves[0][1], -halves[1][1])
        jacobian = special.expit(u) * special.expit(-u)
        return np.log(height) + np.log(jacobian), rise * jacobian / height - np.tanh(u / 2)

    def posterior(self, evidence: Evidence | None) -> Marginal:
        (low, high), values = self.range, self.number.vertices[0]
        seen = evidence or Exposure(0, 0.0)
        misses = seen.trials - seen.events if isinstance(seen, Trials) else 0
        if evidence and (low < 0 or (isinstance(seen, Trials) and high > 1)):
            raise InputError(f"its trapezoid, from {low:g} to {high:g}, holds values that its evidence cannot have.")
        at_zero = math.inf if low != 0 else seen.events + (1.0 if values[1] == 0 else 2.0)
        at_one = math.inf if high != 1 else misses + (1.0 if values[-2] == 1 else 2.0)

        def log_density(u: Array) -> Array:
            x = self.range.backward(u)
            rest = special.xlog1py(misses, -x) if isinstance(seen, Trials) else -seen.exposure * (x - low)
            return self.log_density(u)[0] + special.xlogy(seen.events, x) + rest

        if isinstance(self.number, Trapezoid) and not evidence:
            distribution = stats.trapezoid(*(values[1:3] - low) / (high - low), loc=low, scale=high - low)
        else:
            distribution = TabulatedInRange(log_density, self.range)
        return Marginal(distribution, order_at_zero=at_zero, order_at_top=at_one, top=high)

    def logp(self, value: Tensor) -> Tensor:
        values, heights = self.number.vertices
        wide = np.diff(values) > 0
        starts, ends, first, last = values[:-1][wide], values[1:][wide], heights[:-1][wide], heights[1:][wide]
        area, at = np.trapezoid(heights, values), value[..., None]
        lines = (first * (ends - at) + last * (at - starts)) / (ends - starts)
        return pt.log(pt.switch((at >= starts) & (at <= ends), lines, 0.0).max(axis=-1) / area)

    def to_pymc(self, name: str, start: float | None) -> Tensor:
        import pymc as pm

        distribution = self.posterior(None).distribution
        return pm.CustomDist(
            name,
            logp=lambda value: self.logp(value),
            random=lambda rng=None, size=None: distribution.rvs(size=size, random_state=rng),
            support_point=lambda *_: pt.constant(np.float64(self.number.centroid())),
            default_transform=pm.distributions.transforms.Interval(*np.array(self.range)),
            class_name="Trapezoidal",
        )


@dataclass(frozen=True)
class _OfMeanTime(ExpertPrior):
    """The expert's number is the density of the mean time, and not of the rate."""

    number: Reciprocal

    @property
    def _of_time(self) -> ExpertPrior:
        return ExpertPrior(self.number.number)

    def to_dict(self) -> dict[str, object]:
        return {**self._of_time.to_dict(), "of": "mean_time"}

    def log_density(self, u: Array) -> tuple[Array, Array]:
        """The two unconstrained scales are mirror images."""
        log_density, derivative = self._of_time.log_density(math.log(self.range.low / self.range.high) - u)
        return log_density, -derivative

    def logp(self, value: Tensor) -> Tensor:
        time = self.number.numerator / value
        return self._of_time.logp(time) + pt.log(time / value)


def expert_prior(number: Polygon) -> ExpertPrior:
    """On the scale on which the expert gave the number."""
    return _OfMeanTime(number) if isinstance(number, Reciprocal) else ExpertPrior(number)


def _line(places: Array, heights: Array, at: Array) -> tuple[Array, Array]:
    """The height and slope of a polygon."""
    after = np.clip(np.searchsorted(places, at), 1, len(places) - 1)
    slope = (heights[after] - heights[after - 1]) / (places[after] - places[after - 1])
    return heights[after - 1] + slope * (at - places[after - 1]), slope


class TabulatedInRange:
    """By its log density on the unconstrained scale of a finite range, where the mass is found by zooming in."""

    def __init__(self, log_density: Callable[[Array], Array], scale: Transform) -> None:
        u = np.linspace(-700, 40, 4_096)
        for size in (4_096, 4_096, 1 << 16):
            heights = log_density(u)
            held = np.flatnonzero(heights >= heights.max() - _NEGLIGIBLE)
            u = np.linspace(u[max(held[0] - 1, 0)], u[min(held[-1] + 1, len(u) - 1)], size)
        heights = log_density(u)
        density = np.exp(heights - heights.max())
        mass = cumulative_trapezoid(density, initial=0)
        self._values, self._cdf, self._weights = scale.backward(u), mass / mass[-1], density / density.sum()

    def ppf(self, probability: ArrayLike) -> Array:
        return np.interp(np.asarray(probability, dtype=float), self._cdf, self._values)

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        return self.ppf(random_state.random(size))

    def mean(self) -> float:
        return float(self._weights @ self._values)

    def std(self) -> float:
        return math.sqrt(self._weights @ (self._values - self.mean()) ** 2)
