"""Exponential units whose failures add up over periodic inspections, until one finds enough to start a repair."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from relmodels.aliases import Tensor, TensorLike
from relmodels.core.inspections import AgeIntervals
from relmodels.distributions.families import Exponential
from relmodels.renewal import embedded, panels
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
