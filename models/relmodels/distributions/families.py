"""The families of distributions.

Most are a standard distribution of a shifted and scaled log time, so share their formulas.
"""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np
import pytensor.tensor as pt

from relmodels.aliases import Tensor, TensorLike
from relmodels.distributions import decay
from relmodels.distributions.standard import standard
from relmodels.distributions.standard_kernel import ABOVE, BELOW, DENSITY, EXTREME, GAMMA, NORMAL, QUANTILE, WALD
from relmodels.errors import InputError
from relmodels.parameters import Kind


class Field(NamedTuple):
    """`dimension` is the power of time in its unit: 1 for a time, -1 for a rate, and None for the log of a time."""

    kind: Kind
    meaning: str
    dimension: int | None = 0


class PhaseForm(NamedTuple):
    """The initial phases with their probabilities; each phase's transitions to others; and its exit rate."""

    starts: list[tuple[int, TensorLike]]
    transitions: list[list[tuple[int, TensorLike]]]
    exits: list[TensorLike]


class Distribution:
    """The distribution of a time, given a tensor for each of its `FIELDS`. Times `t` are 0 or more."""

    NAME: ClassVar[str]
    TITLE: ClassVar[str]
    FIELDS: ClassVar[Mapping[str, Field]]
    has_quantiles: ClassVar[bool] = True

    mean: Tensor
    variance: Tensor
    middle: Tensor  # a length on whose scale the survival first changes
    reach: Tensor  # a length that it all but never exceeds
    _form: PhaseForm | None = None

    @property
    def is_phase_type(self) -> bool:
        return self._form is not None

    @property
    def phases(self) -> PhaseForm:
        if self._form is None:
            raise InputError(f"a Markov chain cannot take a {self.TITLE} time.")
        return self._form

    def log_survival(self, t: TensorLike) -> Tensor:
        """The log probability of lasting beyond `t`."""
        raise NotImplementedError

    def log_cumulative(self, t: TensorLike) -> Tensor:
        """The log probability of ending by `t`."""
        raise NotImplementedError

    def log_density(self, t: TensorLike) -> Tensor:
        """For `t` above 0."""
        raise NotImplementedError

    def survival(self, t: TensorLike) -> Tensor:
        return pt.exp(self.log_survival(t))

    def cumulative(self, t: TensorLike) -> Tensor:
        return pt.exp(self.log_cumulative(t))

    def density(self, t: TensorLike) -> Tensor:
        return pt.exp(self.log_density(t))

    def log_between(self, lower: TensorLike, upper: TensorLike) -> Tensor:
        """The log probability of ending in an interval above 0, as the difference of the two tails that are smaller."""
        beyond = self.log_survival(lower)
        late = beyond < -0.7
        larger = pt.switch(late, beyond, self.log_cumulative(upper))
        smaller = pt.switch(late, self.log_survival(upper), self.log_cumulative(lower))
        return _log_difference(larger, smaller)

    def quantile(self, probability: TensorLike) -> Tensor:
        raise NotImplementedError

    def limited_mean(self, t: TensorLike) -> Tensor:
        """The mean of the time or of `t`, whichever is less."""
        raise NotImplementedError

    def mean_beyond(self, t: TensorLike) -> Tensor:
        """The mean of the part of the time that lies beyond `t`."""
        return self.mean - self.limited_mean(t)

    def mean_short_of(self, t: TensorLike) -> Tensor:
        """The mean time from the event to `t`, which is 0 where it ends later."""
        return t - self.limited_mean(t)

    def landmarks(self, levels: TensorLike) -> Tensor:
        """Times between which the distribution changes smoothly: its quantiles at `levels`, where it has those."""
        return self.quantile(levels)


class Deterministic(Distribution):
    NAME, TITLE = "deterministic", "fixed"
    FIELDS: ClassVar = {"value": Field("nonnegative", "length", 1)}

    def __init__(self, value: Tensor) -> None:
        self.mean = self.middle = self.reach = value
        self.variance = 0 * value

    def log_survival(self, t: TensorLike) -> Tensor:
        return pt.switch(t < self.mean, np.float64(0), -np.inf)

    def log_cumulative(self, t: TensorLike) -> Tensor:
        return pt.switch(t < self.mean, -np.inf, np.float64(0))

    def quantile(self, probability: TensorLike) -> Tensor:
        return self.mean

    def limited_mean(self, t: TensorLike) -> Tensor:
        return pt.minimum(self.mean, t)

    def landmarks(self, levels: TensorLike) -> Tensor:
        return self.mean[None]


class Normal(Distribution):
    """A normal variable, or 0 where that is negative. The fields are those of the variable."""

    NAME, TITLE = "normal", "normal"
    FIELDS: ClassVar = {"mean": Field("positive", "normal mean", 1), "sd": Field("positive", "normal sd", 1)}

    def __init__(self, mean: Tensor, sd: Tensor) -> None:
        self._centre, self._sd = mean, sd
        self.mean, self.middle, self.reach = self.mean_beyond(0.0), mean, mean + 8 * sd
        self.log_mean = pt.log(self.mean)
        self.variance = sd**2 * self.survival(0.0) + self.mean * (mean - self.mean)

    def _standard(self, what: int, t: TensorLike) -> Tensor:
        return standard(NORMAL, what, 1.0, (t - self._centre) / self._sd)

    def log_density(self, t: TensorLike) -> Tensor:
        return self._standard(DENSITY, t) - pt.log(self._sd)

    def log_survival(self, t: TensorLike) -> Tensor:
        return self._standard(ABOVE, t)

    def log_cumulative(self, t: TensorLike) -> Tensor:
        return self._standard(BELOW, t)

    def log_excess(self, t: TensorLike) -> Tensor:
        return pt.log(self.mean_beyond(t)) - self.log_mean

    def quantile(self, probability: TensorLike) -> Tensor:
        return pt.maximum(self._centre + self._sd * standard(NORMAL, QUANTILE, 1.0, probability), 0.0)

    def mean_beyond(self, t: TensorLike) -> Tensor:
        return self._sd**2 * self.density(t) + (self._centre - t) * self.survival(t)

    def mean_short_of(self, t: TensorLike) -> Tensor:
        def from_far_below(x: TensorLike) -> Tensor:
            return self._sd**2 * self.density(x) + (x - self._centre) * self.cumulative(x)

        return from_far_below(t) - from_far_below(0.0)

    def limited_mean(self, t: TensorLike) -> Tensor:
        return pt.switch(t < self._centre, t - self.mean_short_of(t), self.mean - self.mean_beyond(t))


class Continuous(Distribution):
    """A time t for which ``u = power * (log(t) - location)`` follows a standard `distribution` with this `shape`."""

    def __init__(
        self, distribution: int, *, log_mean: Tensor, location: Tensor, power: Tensor = 1.0, shape: Tensor = 1.0
    ) -> None:
        self.distribution, self.shape, self.location, self.power = distribution, shape, location, power
        self.log_mean, self.mean = log_mean, pt.exp(log_mean)
        self.middle, self.reach = self.quantile(np.float64(0.5)), self.quantile(np.float64(1 - 1e-15))

    def log_density(self, t: TensorLike) -> Tensor:
        return standard(self.distribution, DENSITY, self.shape, self._u(t)) + pt.log(self.power) - pt.log(t)

    def log_survival(self, t: TensorLike) -> Tensor:
        return pt.switch(pt.gt(t, 0), standard(self.distribution, ABOVE, self.shape, self._u(t)), 0.0)

    def log_cumulative(self, t: TensorLike) -> Tensor:
        return pt.switch(pt.gt(t, 0), standard(self.distribution, BELOW, self.shape, self._u(t)), -np.inf)

    def log_excess(self, t: TensorLike) -> Tensor:
        """The log probability that a time which is found running at a random moment lasts for `t` more, above 0."""
        return _log_difference(self._log_share(ABOVE, self._u(t)), pt.log(t) + self.log_survival(t) - self.log_mean)

    def quantile(self, probability: TensorLike) -> Tensor:
        return pt.exp(self.location + standard(self.distribution, QUANTILE, self.shape, probability) / self.power)

    def limited_mean(self, t: TensorLike) -> Tensor:
        return self._part_of_mean(BELOW, t) + t * self.survival(t)

    def mean_beyond(self, t: TensorLike) -> Tensor:
        return self._part_of_mean(ABOVE, t) - t * self.survival(t)

    def mean_short_of(self, t: TensorLike) -> Tensor:
        return t * self.cumulative(t) - self._part_of_mean(BELOW, t)

    def _part_of_mean(self, side: int, t: TensorLike) -> Tensor:
        at_zero = self.mean if side == ABOVE else 0.0
        return pt.switch(pt.gt(t, 0), pt.exp(self.log_mean + self._log_share(side, self._u(t))), at_zero)

    def _u(self, t: TensorLike) -> Tensor:
        """A time of 0 is replaced, since its logarithm would spoil derivatives even where it is not used."""
        return self.power * (pt.log(pt.switch(pt.gt(t, 0), t, np.float64(1))) - self.location)

    def _log_share(self, side: int, u: Tensor) -> Tensor:
        """The log of the share of the mean that comes from times on one side of `u`."""
        raise NotImplementedError


def _log_difference(larger: Tensor, smaller: Tensor) -> Tensor:
    return larger + pt.log(-pt.expm1(pt.maximum(smaller - larger, -700.0)))


class Weibull(Continuous):
    NAME, TITLE = "weibull", "Weibull"
    FIELDS: ClassVar = {"shape": Field("positive", "Weibull shape"), "scale": Field("positive", "Weibull scale", 1)}

    def __init__(self, shape: Tensor, scale: Tensor) -> None:
        log_mean = pt.log(scale) + pt.gammaln(1 + 1 / shape)
        super().__init__(EXTREME, log_mean=log_mean, location=pt.log(scale), power=shape)
        self.variance = self.mean**2 * pt.expm1(pt.gammaln(1 + 2 / shape) - 2 * pt.gammaln(1 + 1 / shape))

    def _log_share(self, side: int, u: Tensor) -> Tensor:
        return standard(GAMMA, side, 1 + 1 / self.power, u)


class Exponential(Weibull):
    NAME, TITLE = "exponential", "exponential"
    FIELDS: ClassVar = {"rate": Field("rate", "constant rate", -1)}

    def __init__(self, rate: Tensor) -> None:
        Continuous.__init__(self, EXTREME, log_mean=-pt.log(rate), location=-pt.log(rate))
        self.rate, self.mean, self._form = rate, 1 / rate, PhaseForm([(0, 1)], [[]], [rate])
        self.variance = self.mean**2

    def log_survival(self, t: TensorLike) -> Tensor:
        return -self.rate * t

    log_excess = log_survival

    def cumulative(self, t: TensorLike) -> Tensor:
        return -pt.expm1(-self.rate * t)

    def density(self, t: TensorLike) -> Tensor:
        return self.rate * self.survival(t)

    def mean_beyond(self, t: TensorLike) -> Tensor:
        return self.survival(t) / self.rate

    def mean_short_of(self, t: TensorLike) -> Tensor:
        return self.rate * t**2 * decay.twice_integrated(self.rate * t)

    def limited_mean(self, t: TensorLike) -> Tensor:
        return pt.switch(self.rate > 0, -pt.expm1(-self.rate * t) / self.rate, t)


class Gamma(Continuous):
    NAME, TITLE = "gamma", "gamma"
    FIELDS: ClassVar = {"shape": Field("positive", "gamma shape"), "rate": Field("positive", "gamma rate", -1)}

    def __init__(self, shape: Tensor, rate: Tensor) -> None:
        super().__init__(GAMMA, log_mean=pt.log(shape) - pt.log(rate), location=-pt.log(rate), shape=shape)
        self.variance = shape / rate**2

    def _log_share(self, side: int, u: Tensor) -> Tensor:
        return standard(GAMMA, side, self.shape + 1, u)


class Lognormal(Continuous):
    NAME, TITLE = "lognormal", "lognormal"
    FIELDS: ClassVar = {
        "mu": Field("real", "mean of the log time", None),
        "sigma": Field("positive", "sd of the log time"),
    }

    def __init__(self, mu: Tensor, sigma: Tensor) -> None:
        super().__init__(NORMAL, log_mean=mu + sigma**2 / 2, location=mu, power=1 / sigma)
        self.variance = self.mean**2 * pt.expm1(sigma**2)

    def _log_share(self, side: int, u: Tensor) -> Tensor:
        return standard(NORMAL, side, 1.0, u - 1 / self.power)


class InverseGaussian(Continuous):
    NAME, TITLE = "inverse_gaussian", "inverse Gaussian"
    FIELDS: ClassVar = {"mean": Field("positive", "mean", 1), "shape": Field("positive", "inverse Gaussian shape", 1)}

    def __init__(self, mean: Tensor, shape: Tensor) -> None:
        super().__init__(WALD, log_mean=pt.log(mean), location=pt.log(mean), shape=shape / mean)
        self.mean, self.variance = mean, mean**3 / shape

    def _log_share(self, side: int, u: Tensor) -> Tensor:
        """Weighted by its length, the time is distributed like the squared mean over it."""
        return standard(WALD, ABOVE if side == BELOW else BELOW, self.shape, -u)


SIMPLE: Mapping[str, type[Distribution]] = {
    family.NAME: family for family in (Exponential, Weibull, Lognormal, Gamma, InverseGaussian, Normal, Deterministic)
}
