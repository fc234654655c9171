"""The prior families: each one's density, its PyMC variable, and the posterior of one parameter under it.

PyMC is imported only when a variable is made, since exact sampling does without it.
"""

import math
from dataclasses import asdict, dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import special, stats

from bayesrel.inference.conjugate import BetaDistribution, GammaDistribution
from bayesrel.inference.marginal import Marginal, Tabulated
from bayesrel.inference.transforms import POSITIVE, PROBABILITY, REAL, Transform
from bayesrel.logs.evidence import Evidence, Exposure, Trials
from relmodels import InputError
from relmodels.aliases import Tensor
from relmodels.parameters import Array


@dataclass(frozen=True)
class Prior:
    """`about` is the kind of parameter that a family suits, or None for any."""

    dist: ClassVar[str]
    about: ClassVar[str | None]

    def to_dict(self) -> dict[str, object]:
        return {"dist": self.dist, **asdict(self)}

    def posterior(self, evidence: Any) -> Marginal:
        """The posterior under evidence of the kind that the family suits, or under None."""
        raise NotImplementedError

    @property
    def range(self) -> Transform:
        return {"rate": POSITIVE, "probability": PROBABILITY}.get(self.about or "", REAL)

    @property
    def is_proper(self) -> bool:
        return True

    def log_density(self, u: Array) -> tuple[Array, Array]:
        """The log density, but for a constant, of the parameter on its unconstrained scale; and its derivative."""
        raise NotImplementedError

    @property
    def median(self) -> float:
        return float(self.posterior(None).quantile(0.5))

    def to_pymc(self, name: str, start: float | None) -> Tensor:
        """A variable of the current model. An improper prior has no centre, so needs a `start`."""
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
        return Marginal(GammaDistribution(shape, 1 / rate), order_at_zero=shape)

    @property
    def is_proper(self) -> bool:
        return self.rate > 0

    def log_density(self, u: Array) -> tuple[Array, Array]:
        expected = self.rate * POSITIVE.backward(u)
        return self.shape * u - expected, self.shape - expected

    def to_pymc(self, name: str, start: float | None) -> Tensor:
        import pymc as pm

        from bayesrel.inference.improper_gamma import ImproperGamma

        if self.is_proper:
            return pm.Gamma(name, alpha=np.float64(self.shape), beta=np.float64(self.rate))
        assert start is not None
        return ImproperGamma(name, self.shape, start)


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

    def log_density(self, u: Array) -> tuple[Array, Array]:
        return Beta(self.alpha, self.beta).log_density(u - np.log(self.scale))

    @property
    def median(self) -> float:
        return self.scale * float(
            special.betaincinv(self.alpha, self.beta, 0.5) / special.betaincinv(self.beta, self.alpha, 0.5)
        )

    def to_pymc(self, name: str, start: float | None) -> Tensor:
        from bayesrel.inference import beta_prime

        return beta_prime.BetaPrime(name, self.alpha, self.beta, self.scale)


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

    def log_density(self, u: Array) -> tuple[Array, Array]:
        return Normal(self.mu, self.sigma).log_density(u)

    @property
    def median(self) -> float:
        return math.exp(self.mu)

    def to_pymc(self, name: str, start: float | None) -> Tensor:
        import pymc as pm

        return pm.LogNormal(name, mu=np.float64(self.mu), sigma=np.float64(self.sigma))


@dataclass(frozen=True)
class Normal(Prior):
    mu: float
    sigma: float
    dist, about = "normal", "number of either sign"

    def posterior(self, evidence: None) -> Marginal:
        return Marginal(stats.norm(self.mu, self.sigma))

    def log_density(self, u: Array) -> tuple[Array, Array]:
        score = (u - self.mu) / self.sigma
        return -(score**2) / 2, -score / self.sigma

    @property
    def median(self) -> float:
        return self.mu

    def to_pymc(self, name: str, start: float | None) -> Tensor:
        import pymc as pm

        return pm.Normal(name, mu=np.float64(self.mu), sigma=np.float64(self.sigma))


@dataclass(frozen=True)
class Beta(Prior):
    alpha: float
    beta: float
    dist, about = "beta", "probability"

    def posterior(self, evidence: Trials | None) -> Marginal:
        seen = evidence or Trials(0, 0)
        alpha, beta = self.alpha + seen.events, self.beta + seen.trials - seen.events
        return Marginal(BetaDistribution(alpha, beta), order_at_zero=alpha, order_at_top=beta, top=1.0)

    def log_density(self, u: Array) -> tuple[Array, Array]:
        log_density = self.alpha * special.log_expit(u) + self.beta * special.log_expit(-u)
        return log_density, self.alpha * special.expit(-u) - self.beta * special.expit(u)

    def to_pymc(self, name: str, start: float | None) -> Tensor:
        import pymc as pm

        return pm.Beta(name, alpha=np.float64(self.alpha), beta=np.float64(self.beta))


def jeffreys(evidence: Evidence) -> Prior:
    return Beta(0.5, 0.5) if isinstance(evidence, Trials) else Gamma(0.5, 0.0)
