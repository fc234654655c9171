"""Weibull lives of a known shape (Weibayes; Nelson 1985, Abernethy and others 1983).

The lives raised to that shape are exponential, with the rate scale ** -shape. So the scale has an exact posterior and
exact confidence limits, even with no failure.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from scipy import special, stats

from bayesrel.inference import asymptotic
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.marginal import Marginal
from bayesrel.inference.priors import Prior
from bayesrel.logs.evidence import Exposure, Times
from relmodels.aliases import Tensor
from relmodels.parameters import Array

_PRIOR_SHARE = 1e-9  # of the data's own exposure, which makes Jeffreys' prior proper


@dataclass(frozen=True)
class PowerGamma(Prior):
    """A scale x for which (`scale` / x) ** `power` is gamma with this `shape`, and a rate of 1."""

    shape: float
    power: float
    scale: float
    dist, about = "power_gamma", "rate"

    def posterior(self, evidence: None) -> Marginal:
        return Marginal(stats.gengamma(self.shape, -self.power, scale=self.scale), order_at_top=self.shape * self.power)

    def log_density(self, u: Array) -> tuple[Array, Array]:
        log_gamma = self.power * (np.log(self.scale) - u)
        return self.shape * log_gamma - np.exp(log_gamma), self.power * (np.exp(log_gamma) - self.shape)

    def to_pymc(self, name: str, start: float | None) -> Tensor:
        import pymc as pm

        def logp(value: Tensor, shape: Tensor, power: Tensor, scale: Tensor) -> Tensor:
            log_gamma = power * pt.log(scale / value)
            return shape * log_gamma - pt.exp(log_gamma) + pt.log(power / value) - pt.gammaln(shape)

        return pm.CustomDist(
            name,
            *np.array([self.shape, self.power, self.scale]),
            logp=logp,
            support_point=lambda *_: pt.constant(np.float64(start or self.median)),
            default_transform=pm.distributions.transforms.log,
            class_name="PowerGamma",
        )


@dataclass(frozen=True)
class Weibayes:
    """The parameter `name` is the scale. `evidence` has the lives in units of `unit`, raised to the `shape`."""

    name: str
    shape: float
    unit: float
    evidence: Exposure

    @classmethod
    def of(cls, datasets: Sequence[Dataset], shape: float) -> "Weibayes | None":
        """None unless every life is of known age, and either ended at a known time or is right-censored."""
        parts = [(each.observations.times, each.dispersion) for each in datasets if each.is_timed]
        lives = [times for times, _ in parts if times is not None]
        if not lives or any(each.has_intervals or (each.running | (each.upper == 0)).any() for each in lives):
            return None
        unit, events, exposure = float(Times.joined(lives).lower.max()), 0.0, 0.0
        for times, (_, dispersion) in zip(lives, parts, strict=True):
            events += times.events / dispersion
            powered = (times.lower / unit) ** shape - (times.entry / unit) ** shape
            exposure += float(times.weight @ powered) / dispersion
        return cls(datasets[0].fields["scale"], shape, unit, Exposure(events, exposure)) if exposure else None

    def _scale(self, rate: Array | float) -> Array:
        with np.errstate(divide="ignore", over="ignore"):
            return np.asarray(self.unit * np.asarray(rate, dtype=float) ** (-1 / self.shape))

    @property
    def prior(self) -> PowerGamma:
        """Jeffreys' prior for the rate of the powered lives."""
        return PowerGamma(0.5, self.shape, float(self._scale(1 / (_PRIOR_SHARE * self.evidence.exposure))))

    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Array]:
        """Under that prior, one from each of `size` equally likely parts of the posterior."""
        levels = (rng.permutation(size) + rng.uniform(1e-6, 1 - 1e-6, size)) / size
        rates = special.gammaincinv(self.evidence.events + 0.5, levels) / self.evidence.exposure
        return {self.name: np.minimum(self._scale(rates), 1e300)}

    def limits(self, level: float) -> tuple[float, float, float, float]:
        """Of the scale: the ends of the two-sided interval, and the one-sided lower and upper limits."""
        rate = asymptotic.exact_limits(self.evidence, level)
        low, high, lower, upper = self._scale(
            np.array([*rate["interval"][::-1], rate["upper_limit"], rate["lower_limit"]])
        )
        return float(low), float(high), float(lower), float(upper)
