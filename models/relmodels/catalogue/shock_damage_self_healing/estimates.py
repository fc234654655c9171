"""The kernel's statistics as expressions of a unit's parameters, each checked against the limits of the method."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np
import pytensor.tensor as pt

from relmodels._backend.kernel_op import apply_kernel
from relmodels.accuracy import checked
from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue.shock_damage_self_healing import kernel, noise
from relmodels.catalogue.shock_damage_self_healing.statistics import (
    BELOW,
    CYCLE,
    MEAN,
    MEAN_ALARM,
    MEAN_COUNT,
    POINT,
    SD,
)
from relmodels.catalogue.shock_damage_self_healing.walk import NEVER
from relmodels.distributions import Distribution
from relmodels.measures import Graph

WORST_ERROR = 0.03  # the standard error, over the value, above which a mean is rough
FEWEST_PATHS = 10  # on which a probability may rest

_MOST_UNFAILED = 1e-3
_SMOOTHING, _MOST_SMOOTHING = 10, 0.15  # the relative half-width of a step in time: over the blur, and at most
_MORE_PATHS = "Raise the option `paths`."


class Stream(NamedTuple):
    gaps: Distribution
    sizes: Distribution


class Unit(NamedTuple):
    """A `healing_duration` of None is endless. The shocks of the `second` stream never heal."""

    shocks: Stream
    second: Stream | None
    healing_rate: Tensor
    healing_duration: Tensor | None
    permanent_prob: Tensor
    strength: Tensor
    slope: Tensor
    curvature: Tensor

    @property
    def streams(self) -> list[Stream]:
        return [self.shocks, self.second] if self.second else [self.shocks]

    @property
    def lasting_rate(self) -> Tensor:
        """How fast damage grows in the steady state."""
        endless = self.healing_duration is None
        kept = pt.eq(self.healing_rate, 0) if endless else pt.exp(-self.healing_rate * self.healing_duration)
        first, *second = (each.sizes.mean / each.gaps.mean for each in self.streams)
        return first * (self.permanent_prob + (1 - self.permanent_prob) * kept) + sum(second)


class Estimate(NamedTuple):
    """A value with its standard error and its bias."""

    value: Tensor
    error: Tensor
    bias: Tensor


@dataclass(frozen=True)
class Method:
    """The options that refine the estimates, and which set of paths they take."""

    paths: int
    shocks: int
    blur: float
    scrambling: int = 0


class Sample:
    """One run of all paths, and the statistics of the time from the alarm to the failure.

    Without a `margin`, that is the whole life. The time is cut off at a `wait`, or at the one that it survives with the
    probability `target`. With a `grid` in place of the margin, the statistics are averages over those margins. With
    `timed`, nothing after the wait matters, so a path need not fail.
    """

    def __init__(
        self,
        unit: Unit,
        method: Method,
        *,
        margin: Tensor | None = None,
        grid: Sequence[float] = (),
        wait: TensorLike = 0.0,
        target: Tensor | None = None,
        timed: bool = False,
    ) -> None:
        self._unit, self._method, self._target, self._timed = unit, method, target, timed
        self._margins, self._highest = len(grid) or 1, grid[-1] if grid else margin
        distributions = [distribution for stream in unit.streams for distribution in stream]
        duration = NEVER if unit.healing_duration is None else unit.healing_duration
        terms = [unit.healing_rate, duration, unit.permanent_prob, unit.strength, unit.slope, unit.curvature]
        terms += [self._blur(), 0.0 if margin is None else margin, wait if target is None else 1 - target]
        terms += [
            pt.minimum(distribution.quantile(noise.LEVELS), NEVER) + np.zeros(noise.KNOTS)
            for distribution in distributions
        ]
        most_unfailed = method.paths if timed else math.ceil(_MOST_UNFAILED * method.paths)
        layout = [method.paths, method.shocks, self._highest is not None, target is not None, most_unfailed]
        factors = [min(_SMOOTHING * method.blur, _MOST_SMOOTHING), *(grid or [0.0])]
        table = noise.directions(method.paths, method.scrambling)
        self._outputs = apply_kernel(kernel, kernel.OUTPUTS, terms, table, factors, layout)

    def _blur(self) -> Tensor:
        """The share `blur` of the strength, or less if shocks or the way to the alarm are under a fiftieth of it."""
        strength = self._unit.strength
        scales = [sum(stream.sizes.mean for stream in self._unit.streams)]
        scales += [] if self._highest is None else [strength - self._highest]
        squares = [(50 * pt.clip(each / strength, 1e-7, 1e7)) ** -2 for each in scales]
        return self._method.blur * strength / pt.sqrt(1 + sum(squares))

    def _estimate(self, statistic: int) -> Estimate:
        return Estimate(*(self._outputs[part + statistic] for part in (kernel.VALUES, kernel.ERRORS, kernel.BIASES)))

    def mean(self) -> Graph:
        return self._relative(self._estimate(MEAN), 0.003)

    def mean_after_alarm(self) -> Graph:
        """It is 0 with no margin. Otherwise a 0 means only that no path had a warning."""
        value, error, bias = self._estimate(MEAN)
        unseen = pt.eq(value, 0) & pt.gt(self._highest, 0)
        # Without blur a narrow margin may warn no path at all, so the worth of a few such paths is no sign of bias.
        one_path = (value + _ratio(self._estimate(SD).value ** 2, value)) / self._method.paths
        bias = pt.maximum(bias - 5 * one_path, 0.0)
        return self._relative(Estimate(value, pt.switch(unseen, 1.0, error), bias), 0.01)

    def sd(self) -> Graph:
        return self._relative(self._estimate(SD), 0.01)

    def mean_shocks(self) -> Graph:
        value, error, bias = self._estimate(MEAN_COUNT)
        return self._relative(Estimate(value, pt.switch(pt.eq(value, 0), 1.0, error), bias), 0.003)

    def mean_alarm_time(self) -> Graph:
        return self._relative(self._estimate(MEAN_ALARM), 0.003)

    def mean_cycle(self) -> Graph:
        return self._relative(self._cycle(), 0.003)

    def within_wait(self) -> Graph:
        """The probability of failing by the end of the wait."""
        return self._probability(self._estimate(BELOW).value)

    def beyond_wait(self) -> Graph:
        return self._probability(1 - self._estimate(BELOW).value)

    def wait(self) -> Graph:
        """Where it leaves 0 it has no relative accuracy, so there its error is judged against the times around it."""
        value, error, _ = self._estimate(POINT)
        around = pt.minimum(self._estimate(MEAN).value, self._unit.shocks.gaps.mean)
        cause = f"its standard error is above a tenth of it, and not small against a gap between shocks. {_MORE_PATHS}"
        value = checked(value, _ratio(error, pt.maximum(value, 0.7 * around)), warn=0.1, refuse=math.inf, cause=cause)
        target = cast(Tensor, self._target)
        return self._graph(self._resolved(value, pt.minimum(target, 1 - target)))

    def cost_rate(self, per_cycle: Tensor, per_failure: Tensor, per_time: Tensor) -> Graph:
        """Its accuracy is that of the costs of replacing, since the others are exact and may cancel them."""
        fails, cycle = self._estimate(BELOW), self._cycle()
        error = pt.maximum(fails.error, 1 / self._method.paths)
        if self._target is not None:  # a wait that is surely above 0 makes the probability of failing exact
            error = pt.switch(self._estimate(POINT).value > 3 * self._estimate(POINT).error, 0.0, error)
        rate = (per_cycle + per_failure * fails.value) / cycle.value
        errors = [
            (per_failure * a + rate * b) / cycle.value for a, b in ((error, cycle.error), (fails.bias, cycle.bias))
        ]
        graph = self._relative(Estimate(rate, *errors), 0.003)
        return graph._replace(value=graph.value + per_time)

    def _cycle(self) -> Estimate:
        value, error, bias = self._estimate(CYCLE)
        return Estimate(value, error + self._estimate(POINT).error * (1 - self._estimate(BELOW).value), bias)

    def _relative(self, estimate: Estimate, most_bias: float) -> Graph:
        value, error, bias = estimate
        cause = f"its standard error is above {WORST_ERROR:.0%}, as it rests on few of the paths. {_MORE_PATHS}"
        found = checked(value, _ratio(error, value), warn=WORST_ERROR, refuse=math.inf, cause=cause)
        return self._graph(_unblurred(found, _ratio(bias, value) / most_bias))

    def _probability(self, probability: Tensor) -> Graph:
        probability = pt.clip(probability, 0.0, 1.0)  # rounding may leave a sum of weights just outside
        return self._graph(self._resolved(_unblurred(probability, self._probability_bias(probability)), probability))

    def _probability_bias(self, probability: Tensor) -> Tensor:
        """Over what is allowed."""
        return self._estimate(BELOW).bias / (pt.minimum(0.03 * probability, 0.003) + 2 / self._method.paths)

    def _resolved(self, value: Tensor, probability: Tensor) -> Tensor:
        least = FEWEST_PATHS / self._method.paths
        cause = f"it rests on a probability below {least:.2g}, which {self._method.paths:,} paths do not resolve."
        return checked(value, least - probability, warn=0, refuse=math.inf, cause=f"{cause} {_MORE_PATHS}")

    def _graph(self, value: Tensor) -> Graph:
        """With the checks that all statistics share, its cost and its width."""
        method, streams = self._method, len(self._unit.streams)
        if self._target is not None:
            value = _unblurred(value, self._probability_bias(1 - self._target))
        if not self._timed:
            value = self._ending(value)
        cause = (
            f"some lives exceed the {method.shocks:,} shocks that are followed. Raise the option `shocks`, unless the "
            "strength is such that the unit may never fail."
        )
        unfailed = self._outputs[kernel.UNFAILED_EARLY if self._timed else kernel.UNFAILED]
        value = checked(value, unfailed, warn=0, refuse=_MOST_UNFAILED, cause=cause)
        # A path stops at its failure. It is counted at a thirty-second of `shocks`, and as no fewer than 64.
        a_path = 2.2e-8 * max(method.shocks / 32, 64) + 2.2e-7 * self._margins * (0.5 + 50 * method.blur)
        seconds = method.paths * a_path * (1 if self._unit.healing_duration is None else 1.6) + 1e-3 * (streams - 1)
        return Graph(value, cost=seconds, width=20 * streams * noise.KNOTS)

    def _ending(self, value: Tensor) -> Tensor:
        """Strength that outgrows the damage gives the rare life that survives its youth an age that no path shows."""
        unit, outputs = self._unit, self._outputs
        life = outputs[kernel.VALUES + MEAN] + outputs[kernel.VALUES + MEAN_ALARM]
        old_age = _ratio(pt.maximum(unit.slope - unit.lasting_rate, 0.0), unit.curvature)
        cause = (
            "the strength grows faster than the damage, so a life may last far longer than any that was sampled, or "
            "never end. Give the strength a curvature that ends it, or ask for reliability(t)."
        )
        error = pt.switch(pt.isinf(old_age), np.inf, old_age / (life * self._method.paths))
        return checked(value, error, warn=WORST_ERROR, refuse=1, cause=cause)


def _ratio(part: Tensor, whole: Tensor) -> Tensor:
    return pt.switch(pt.eq(part, 0), 0.0, part / pt.abs(whole))


def _unblurred(value: Tensor, bias: Tensor) -> Tensor:
    """`bias` is given over what is allowed."""
    cause = (
        "the method's blur changes it, since many lives are nearly alike. Lower the option `blur`. That cannot help "
        "where the time or the delay is one that many lives share exactly, such as a multiple of a fixed gap."
    )
    return checked(value, bias, warn=1, refuse=10, cause=cause)
