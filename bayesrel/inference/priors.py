"""The prior families, and the posterior of one parameter under each."""

import math
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special, stats

from bayesrel.inference.conjugate import BetaLaw, GammaLaw
from bayesrel.inference.marginal import Marginal, Tabulated
from bayesrel.inference.transforms import POSITIVE, REAL, SHARE, Transform
from bayesrel.logs.evidence import Evidence, Exposure, Trials
from relmodels import InputError


@dataclass(frozen=True)
class Prior:
    """`about` is the kind of parameter that a family suits, or None for any."""

    dist: ClassVar[str]
    about: ClassVar[str | None]

    def to_dict(self) -> dict[str, Any]:
        return {"dist": self.dist, **asdict(self)}

    def posterior(self, evidence: Any) -> Marginal:
        """The posterior under evidence of the kind that the family suits, or under None."""
        raise NotImplementedError

    @property
    def range(self) -> Transform:
        return {"rate": POSITIVE, "probability": SHARE}.get(self.about or "", REAL)

    @property
    def is_proper(self) -> bool:
        return True

    def on_free_scale(self, u: Any) -> tuple[Any, Any]:
        """The log density, but for a constant, of the parameter on its free scale; and the slope of that."""
        raise NotImplementedError


@dataclass(frozen=True)
class Gamma(Prior):
    """A `rate` of 0 is improper, as in Jeffreys' prior."""

    shape: float
    rate: float
    dist, about = "gamma", "rate"

    def posterior(self, evidence: Exposure | None) -> Marginal:
        seen = evidence or Exposure(0, 0.0)
        shape, rate = self.shape + seen.events, self.rate + seen.exposure
        if rate == 0:
            raise InputError("its prior is improper and its evidence has no exposure.")
        return Marginal(GammaLaw(shape, 1 / rate), order_at_zero=shape)

    @property
    def is_proper(self) -> bool:
        return self.rate > 0

    def on_free_scale(self, u: Any) -> tuple[Any, Any]:
        expected = self.rate * POSITIVE.backward(u)
        return self.shape * u - expected, self.shape - expected


@dataclass(frozen=True)
class BetaPrime(Prior):
    alpha: float
    beta: float
    scale: float = 1.0
    dist, about = "beta_prime", "rate"

    def posterior(self, evidence: Exposure | None) -> Marginal:
        seen = evidence or Exposure(0, 0.0)
        alpha, beta = self.alpha + seen.events, self.beta - seen.events
        if seen.exposure == 0:
            if beta <= 0:
                raise InputError("its events have no exposure, and its prior's tail is too heavy to make up for that.")
            return Marginal(stats.betaprime(alpha, beta, scale=self.scale), order_at_zero=alpha, order_at_top=beta)
        log_scale, power = math.log(self.scale), self.alpha + self.beta
        table = Tabulated(lambda u: alpha * u - power * np.logaddexp(0, u - log_scale), seen.exposure, order=alpha)
        return Marginal(table, order_at_zero=alpha)

    def on_free_scale(self, u: Any) -> tuple[Any, Any]:
        return Beta(self.alpha, self.beta).on_free_scale(u - math.log(self.scale))


@dataclass(frozen=True)
class Lognormal(Prior):
    mu: float
    sigma: float
    dist, about = "lognormal", "rate"

    def posterior(self, evidence: Exposure | None) -> Marginal:
        seen = evidence or Exposure(0, 0.0)
        if seen.exposure == 0 and not seen.events:
            return Marginal(stats.lognorm(self.sigma, scale=math.exp(self.mu)))
        return Marginal(Tabulated(lambda u: seen.events * u - ((u - self.mu) / self.sigma) ** 2 / 2, seen.exposure))

    def on_free_scale(self, u: Any) -> tuple[Any, Any]:
        return Normal(self.mu, self.sigma).on_free_scale(u)


@dataclass(frozen=True)
class Normal(Prior):
    mu: float
    sigma: float
    dist, about = "normal", "number of either sign"

    def posterior(self, evidence: None) -> Marginal:
        return Marginal(stats.norm(self.mu, self.sigma))

    def on_free_scale(self, u: Any) -> tuple[Any, Any]:
        score = (u - self.mu) / self.sigma
        return -(score**2) / 2, -score / self.sigma


@dataclass(frozen=True)
class Beta(Prior):
    alpha: float
    beta: float
    dist, about = "beta", "probability"

    def posterior(self, evidence: Trials | None) -> Marginal:
        seen = evidence or Trials(0, 0)
        alpha, beta = self.alpha + seen.events, self.beta + seen.trials - seen.events
        return Marginal(BetaLaw(alpha, beta), order_at_zero=alpha, order_at_top=beta, top=1.0)

    def on_free_scale(self, u: Any) -> tuple[Any, Any]:
        log_density = self.alpha * special.log_expit(u) + self.beta * special.log_expit(-u)
        return log_density, self.alpha * special.expit(-u) - self.beta * special.expit(u)


def jeffreys(evidence: Evidence) -> Prior:
    return Beta(0.5, 0.5) if isinstance(evidence, Trials) else Gamma(0.5, 0.0)


def beta_prime_shapes(mean: Any, sd: Any) -> tuple[Any, Any]:
    """Alpha and beta of the beta-prime with scale 1 that has this mean and standard deviation."""
    return mean * (mean + mean**2 + sd**2) / sd**2, 2 + mean * (1 + mean) / sd**2
