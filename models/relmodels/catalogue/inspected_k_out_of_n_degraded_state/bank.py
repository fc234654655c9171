"""Exponential units whose failures add up over periodic inspections, until one finds enough to start a repair."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from scipy.special import betaincinv

from relmodels.aliases import Tensor, TensorLike
from relmodels.core.inspections import AgeIntervals
from relmodels.distributions.families import Exponential
from relmodels.renewal import embedded, equation, panels
from relmodels.renewal.first_failure import Restarts
from relmodels.renewal.modes import binomial


@dataclass(frozen=True)
class Bank:
    """An inspection passes fewer failed units than `limit`. `counts` are numbers of failed units."""

    unit: Exponential
    size: int
    limit: int
    interval: Tensor

    def points(self, refinement: int) -> int:
        return panels.size(2, refinement) * (2 + self.limit * self.size // 2)

    def from_new(self, counts: range, t: TensorLike) -> Tensor:
        return self._transitions(1, counts, t)[..., 0, :].sum(axis=-1)

    def in_cycle(self, passed: TensorLike, age: TensorLike, counts: range) -> Tensor:
        """The probability that it passed the inspection at one age and all before, and has `counts` later."""
        then = self._transitions(1, range(self.limit), passed)[..., 0, :]
        return (then * self._transitions(self.limit, counts, age - passed).sum(axis=-1)).sum(axis=-1)

    def steady_state_found(self, counts: range) -> Tensor:
        """The share of inspections that find `counts`."""
        return (self._left * self._transitions(self.limit, counts, self.interval).sum(axis=-1)).sum()

    def steady_state_time(self, counts: range, refinement: int) -> Tensor:
        """The mean time with `counts` in an interval."""
        first = Exponential(self.size * self.unit.rate)
        integral = panels.rule(
            self.interval,
            [panels.marks(distribution, self.interval) for distribution in (self.unit, first)],
            refinement,
        )
        return integral((self._transitions(self.limit, counts, integral.times).sum(axis=-1) * self._left).sum(axis=-1))

    def first_failure_cycle(
        self, failed: range, repair: Exponential, horizon: Tensor, cells: int
    ) -> tuple[Tensor, list[Restarts]]:
        """For `first_failure.probability`. A bank that is found short of `failed` restarts after `repair`."""
        every, groups = self.interval, cells // 2
        # The count reaches the limit at an order statistic of the units' lives, so all but surely by this age.
        reach = every - np.log(betaincinv(self.size - self.limit + 1, self.limit, 1e-16)) / self.unit.rate
        checks = equation.checks(np.zeros(1), every, pt.minimum(horizon, reach), groups)
        together = disconnected_grad(pt.round(checks.edges[1] / every))  # inspections in each group
        found_failed = together * self.in_cycle(checks.ages - every, checks.ages, failed)
        stopped = self.from_new(range(self.limit, self.size + 1), checks.edges)
        restarts = Restarts(groups, checks.ages, stopped[1:] - stopped[:-1] - found_failed, repair)

        ages = horizon * np.linspace(0, 1, cells + 1)
        passed = equation.previous_multiple(ages, every)
        group = pt.minimum(pt.floor(passed / together), groups - 1)
        index, to_come = group.astype("int64"), 1 - pt.minimum(passed / together - group, 1)
        earlier = pt.cumsum(found_failed)[index] - to_come * found_failed[index]
        return earlier + self.in_cycle(passed * every, pt.maximum(ages, passed * every), failed), [restarts]

    def log_probability(self, counts: range, seen: AgeIntervals) -> Tensor:
        """Where the last inspection only noted a pass, its count is any that passes at that age."""
        stated = seen.before[:, None] == np.arange(self.limit)
        then = pt.switch(
            seen.before[:, None] < 0, self._transitions(1, range(self.limit), seen.since)[..., 0, :], stated
        )
        now = self._transitions(self.limit, counts, seen.age - seen.since).sum(axis=-1)
        return pt.log((then * now).sum(axis=-1)) - pt.log(then.sum(axis=-1))

    @cached_property
    def _left(self) -> Tensor:
        """The steady-state share of intervals that start with each count. A repair leads back to none."""
        transitions = self._transitions(self.limit, range(self.size + 1), self.interval)
        repaired = transitions[:, self.limit :].sum(axis=1)[:, None] * (np.arange(self.limit) == 0)
        return embedded.shares(transitions[:, : self.limit] + repaired, self.limit)

    def _transitions(self, n_starts: int, counts: range, time: TensorLike) -> Tensor:
        """The probability of going in this time from each of the first few counts to `counts`, on two last axes."""
        start, time = np.arange(n_starts)[:, None], pt.as_tensor(time)[..., None, None]
        more = np.array(counts, dtype=int) - start
        return binomial(self.size - start, more, self.unit.cumulative(time), self.unit.survival(time))
