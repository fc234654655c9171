"""A prior on a mean time, as the prior that it implies for the rate."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from bayesrel.inference.expert_prior import ExpertPrior, expert_prior
from bayesrel.inference.marginal import Marginal, Tabulated
from bayesrel.inference.priors import BetaPrime, Gamma, Lognormal, Prior
from bayesrel.inference.transforms import POSITIVE
from bayesrel.logs.evidence import Exposure
from relmodels.aliases import Tensor
from relmodels.errors import InputError
from relmodels.parameters import Array


def of_rate(prior: Prior, factor: float) -> Prior:
    """That of `factor` over a time which has this prior."""
    match prior:
        case Lognormal(mu, sigma):
            return Lognormal(math.log(factor) - mu, sigma)
        case BetaPrime(alpha, beta, scale):
            return BetaPrime(beta, alpha, factor / scale)
        case Gamma(shape, rate) if prior.is_proper:
            return InverseGamma(shape, factor * rate)
        case ExpertPrior(number):
            return expert_prior(factor / number)
    raise InputError('a mean time takes a lognormal, a proper gamma, a beta_prime, a trapezoid or "jeffreys".')


@dataclass(frozen=True)
class InverseGamma(Prior):
    """That of a rate whose mean time has a gamma prior with this `shape`, and with `scale` as its rate."""

    shape: float
    scale: float
    dist, about = "inverse_gamma", "rate"

    def posterior(self, evidence: Exposure | None) -> Marginal:
        seen = evidence or Exposure(0, 0.0)
        shape = self.shape - seen.events
        if seen.exposure == 0:
            return Marginal(stats.invgamma(shape, scale=self.scale), order_at_top=shape)
        return Marginal(Tabulated(lambda u: -shape * u - self.scale * np.exp(-u), seen.exposure))

    def log_density(self, u: Array) -> tuple[Array, Array]:
        expected = self.scale * POSITIVE.backward(-u)
        return -self.shape * u - expected, expected - self.shape

    @property
    def median(self) -> float:
        return self.scale / float(special.gammaincinv(self.shape, 0.5))

    def to_pymc(self, name: str, start: float | None) -> Tensor:
        import pymc as pm

        return pm.InverseGamma(name, alpha=np.float64(self.shape), beta=np.float64(self.scale))
