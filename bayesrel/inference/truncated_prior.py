"""A prior cut off at the ends of its parameter's range, as a fault tree's lognormal probabilities need."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from bayesrel.inference.expert_prior import TabulatedInRange
from bayesrel.inference.marginal import Marginal, Tabulated
from bayesrel.inference.priors import Gamma, Lognormal, Normal, Prior
from bayesrel.logs.evidence import Evidence, Trials
from relmodels import InputError
from relmodels.aliases import Array, Tensor

_SCORES = np.linspace(-8, 8, 401)  # of the normal distribution, at whose quantiles the moments are summed


@dataclass(frozen=True)
class Truncated(Prior):
    """The `whole` distribution, given that its value is above 0."""

    whole: Gamma | Lognormal | Normal
    about: ClassVar[str] = "rate"

    @property
    def dist(self) -> str:  # type: ignore[override]
        return self.whole.dist

    def to_dict(self) -> dict[str, object]:
        upper = {"upper": self.range.high} if np.isfinite(self.range.high) else {}
        return {**self.whole.to_dict(), "lower": 0.0, **upper}

    @property
    def distribution(self) -> "_Within":
        return _Within(self.whole, self.range.high)

    def _log_kernel(self, x: Array) -> tuple[Array, Array]:
        """The log density of the value itself, but for a constant; and its derivative."""
        if isinstance(self.whole, Normal):
            return self.whole.log_density(x)
        of_log, slope = self.whole.log_density(np.log(x))
        return of_log - np.log(x), (slope - 1) / x

    def log_density(self, u: Array) -> tuple[Array, Array]:
        x = self.range.backward(u)
        kernel, slope = self._log_kernel(x)
        return kernel + u, slope * x + 1

    def posterior(self, evidence: Evidence | None) -> Marginal:
        if not self.distribution.mass > 0:
            raise InputError(f"its {self.dist} prior has no probability in the range of a {self.about}.")
        order = {Normal: 1.0, Lognormal: np.inf}.get(type(self.whole)) or getattr(self.whole, "shape", 1.0)
        if not evidence:
            return Marginal(self.distribution, order_at_zero=order, top=self.range.high)
        order += evidence.events
        if isinstance(evidence, Trials):
            hits, misses = evidence.events, evidence.trials - evidence.events

            def log_density(u: Array) -> Array:
                return self.log_density(u)[0] + hits * special.log_expit(u) + misses * special.log_expit(-u)

            return Marginal(TabulatedInRange(log_density, self.range), order_at_zero=order, top=1.0)
        table = Tabulated(lambda u: self.log_density(u)[0] + evidence.events * u, evidence.size, order)
        return Marginal(table, order_at_zero=order)

    def to_pymc(self, name: str, start: float | None) -> Tensor:
        import pymc as pm

        keys = {key: np.float64(value) for key, value in vars(self.whole).items()}
        if isinstance(self.whole, Gamma):
            whole = pm.Gamma.dist(alpha=keys["shape"], beta=keys["rate"])
        else:
            whole = (pm.Normal if isinstance(self.whole, Normal) else pm.LogNormal).dist(**keys)
        upper = self.range.high if np.isfinite(self.range.high) else None
        return pm.Truncated(name, whole, lower=0.0, upper=upper, initval=self.median)


@dataclass(frozen=True)
class TruncatedProbability(Truncated):
    """And below 1."""

    about: ClassVar[str] = "probability"

    def log_density(self, u: Array) -> tuple[Array, Array]:
        x, rest = special.expit(u), special.expit(-u)
        kernel, slope = self._log_kernel(x)
        return kernel + special.log_expit(u) + special.log_expit(-u), slope * x * rest + rest - x


class _Within:
    """A distribution between 0 and `high`, which hold the probability `mass` of the whole."""

    def __init__(self, whole: Gamma | Lognormal | Normal, high: float) -> None:
        self._whole, self._high = whole, high
        if isinstance(whole, Gamma):
            ends = special.gammainc(whole.shape, whole.rate * np.array([0, high]))
        else:
            values = np.array([0, high]) if isinstance(whole, Normal) else np.array([-np.inf, np.log(high)])
            ends = special.ndtr((values - whole.mu) / whole.sigma)
        self._below, self.mass = float(ends[0]), float(ends[1] - ends[0])

    def ppf(self, probability: ArrayLike) -> Array:
        whole, level = self._whole, self._below + self.mass * np.asarray(probability, dtype=float)
        if isinstance(whole, Gamma):
            values = special.gammaincinv(whole.shape, level) / whole.rate
        else:
            values = whole.mu + whole.sigma * special.ndtri(level)
        return np.clip(np.exp(values) if isinstance(whole, Lognormal) else values, 0, self._high)

    def rvs(self, size: int, random_state: np.random.Generator) -> Array:
        return self.ppf(random_state.random(size))

    def mean(self) -> float:
        return float(np.average(self.ppf(special.ndtr(_SCORES)), weights=stats.norm.pdf(_SCORES)))

    def std(self) -> float:
        squares = (self.ppf(special.ndtr(_SCORES)) - self.mean()) ** 2
        return float(np.sqrt(np.average(squares, weights=stats.norm.pdf(_SCORES))))


def within_range(prior: Prior, kind: str) -> Prior:
    """The prior as a parameter of this kind can take it."""
    if kind == "probability" and isinstance(prior, Gamma | Lognormal | Normal) and prior.is_proper:
        return TruncatedProbability(prior)
    return Truncated(prior) if kind != "real" and isinstance(prior, Normal) else prior
