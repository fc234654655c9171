"""Units that come from two populations: a mixture, or limited failure, in which the second population never fails."""

import functools
import re
from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relmodels.aliases import Tensor, TensorLike
from relmodels.distributions.composite import Composite
from relmodels.distributions.families import SIMPLE, Distribution, Field

_KEY = re.compile(r"(mixture|limited_failure)\((\w+)\)")
_GRIDS, _CELLS, _NEWTON_STEPS = 3, 48, 2


def _log_weighted(share: Tensor, first: Tensor, second: TensorLike) -> Tensor:
    """The log of a weighted mean of two probabilities, from their logs."""
    first, second = pt.maximum(first, -1e300), pt.maximum(second, -1e300)
    top = disconnected_grad(pt.maximum(first, second))
    return top + pt.log(share * pt.exp(first - top) + (1 - share) * pt.exp(second - top))


class Mixture(Composite):
    """A unit is of the first part with the probability `share`, and otherwise of the second."""

    NAME = "mixture"

    def __init__(self, **fields: Tensor) -> None:
        super().__init__(**fields)
        self.share, (self._first, self._second) = fields["share"], self.parts.values()
        self.reach = pt.maximum(self._first.reach, self._second.reach)
        self.mean = self._mixed(lambda part: part.mean)
        self.log_mean = pt.log(self.mean)
        self.variance = self._mixed(lambda part: part.variance + (part.mean - self.mean) ** 2)

    @property
    def is_ordered(self) -> Tensor:
        """Whether the first part has the shorter median. A fit requires it, or the parts could swap their labels."""
        return self._first.middle <= self._second.middle

    def _mixed(self, of: Callable[[Distribution], Tensor]) -> Tensor:
        return self.share * of(self._first) + (1 - self.share) * of(self._second)

    def _log_mixed(self, of: Callable[[Distribution], Tensor]) -> Tensor:
        return _log_weighted(self.share, of(self._first), of(self._second))

    def log_density(self, t: TensorLike) -> Tensor:
        return self._log_mixed(lambda part: part.log_density(t))

    def log_survival(self, t: TensorLike) -> Tensor:
        return self._log_mixed(lambda part: part.log_survival(t))

    def log_cumulative(self, t: TensorLike) -> Tensor:
        return self._log_mixed(lambda part: part.log_cumulative(t))

    def log_between(self, lower: TensorLike, upper: TensorLike) -> Tensor:
        return self._log_mixed(lambda part: part.log_between(lower, upper))

    def log_excess(self, t: TensorLike) -> Tensor:
        return pt.log(pt.maximum(self.mean_beyond(t), 0.0)) - self.log_mean

    def limited_mean(self, t: TensorLike) -> Tensor:
        return self._mixed(lambda part: part.limited_mean(t))

    def mean_beyond(self, t: TensorLike) -> Tensor:
        return self._mixed(lambda part: part.mean_beyond(t))

    def mean_short_of(self, t: TensorLike) -> Tensor:
        return self._mixed(lambda part: part.mean_short_of(t))

    def quantile(self, probability: TensorLike) -> Tensor:
        """It lies between the parts' own. The curve may be flat there, so finer grids come before Newton's method."""
        is_inside = (probability > 0) & (probability < 1)
        wanted = pt.switch(is_inside, probability, 0.5)
        ends = [pt.log(pt.clip(each.quantile(wanted), 1e-300, 1e300)) for each in self.parts.values()]
        low, high = disconnected_grad(pt.minimum(*ends) - 0.01), disconnected_grad(pt.maximum(*ends) + 0.01)

        def ended(time: Tensor) -> Tensor:
            return self._mixed(lambda part: part.cumulative(time))

        width = high - low
        for _ in range(_GRIDS):
            width = width / _CELLS
            grid = pt.exp(low[..., None] + width[..., None] * np.arange(1, _CELLS))
            low = disconnected_grad(low + width * (ended(grid) <= wanted[..., None]).sum(axis=-1))
        log_time = low + width / 2
        for _ in range(_NEWTON_STEPS):
            log_time = disconnected_grad(log_time)
            time = pt.exp(log_time)
            slope = disconnected_grad(pt.maximum(time * self.density(time), 1e-300))
            log_time = log_time - pt.clip((ended(time) - wanted) / slope, -width, width)
        return pt.switch(is_inside, pt.exp(log_time), pt.switch(probability > 0, np.inf, 0.0))


class LimitedFailure(Composite):
    """Only the share `susceptible` can fail (Meeker 1987). Unless that is all, the mean life is infinite."""

    NAME = "limited_failure"

    def __init__(self, **fields: Tensor) -> None:
        super().__init__(**fields)
        self.susceptible, (self._part,) = fields["susceptible"], self.parts.values()
        self.mean, self.variance, self.reach = (
            pt.switch(self.susceptible < 1, np.inf, each)
            for each in (self._part.mean, self._part.variance, self._part.reach)
        )
        self.log_mean = pt.log(self.mean)

    def log_density(self, t: TensorLike) -> Tensor:
        return pt.log(self.susceptible) + self._part.log_density(t)

    def log_cumulative(self, t: TensorLike) -> Tensor:
        return pt.log(self.susceptible) + self._part.log_cumulative(t)

    def log_between(self, lower: TensorLike, upper: TensorLike) -> Tensor:
        return pt.log(self.susceptible) + self._part.log_between(lower, upper)

    def log_survival(self, t: TensorLike) -> Tensor:
        own = self._part.log_survival(t)
        ended = -self.susceptible * pt.expm1(own)
        return pt.switch(ended < 0.5, pt.log1p(-pt.minimum(ended, 0.5)), _log_weighted(self.susceptible, own, 0.0))

    def log_excess(self, t: TensorLike) -> Tensor:
        """In the long run, every unit in service is one that cannot fail."""
        return 0 * self.susceptible * t

    def limited_mean(self, t: TensorLike) -> Tensor:
        return self.susceptible * self._part.limited_mean(t) + (1 - self.susceptible) * t

    def quantile(self, probability: TensorLike) -> Tensor:
        is_reached = probability < self.susceptible
        own = self._part.quantile(pt.switch(is_reached, probability / self.susceptible, 0.5))
        return pt.switch(is_reached, own, np.inf)


@functools.cache
def populations(key: str) -> type[Composite] | None:
    """The family that a key such as ``mixture(weibull)`` names, if it is one of these."""
    if not (match := _KEY.fullmatch(key)):
        return None
    family = SIMPLE[match[2]]
    if match[1] == LimitedFailure.NAME:
        parts, title = {"susceptible": {name: name for name in family.FIELDS}}, f"limited-failure {family.TITLE}"
        fields = {**family.FIELDS, "susceptible": Field("probability", "share of the units that can fail")}
    else:
        parts = {part: {name: f"{name}[part={part}]" for name in family.FIELDS} for part in "12"}
        fields = {
            names[name]: field._replace(meaning=f"{field.meaning} of part {part}")
            for part, names in parts.items()
            for name, field in family.FIELDS.items()
        }
        fields["share"], title = (
            Field("probability", "share of the units in part 1"),
            f"two-part {family.TITLE} mixture",
        )
    base = LimitedFailure if match[1] == LimitedFailure.NAME else Mixture
    return type(base.__name__, (base,), {"FAMILY": match[2], "PARTS": parts, "FIELDS": fields, "TITLE": title})
