"""Exponential units whose failures add up over periodic inspections, until one finds enough to start a repair."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from relmodels.core.inspections import Stretches
from relmodels.distributions.families import Exponential
from relmodels.renewal import embedded, panels
from relmodels.renewal.modes import binomial


@dataclass(frozen=True)
class Bank:
    """An inspection passes fewer failed units than `limit`. `counts` are numbers of failed units."""

    unit: Exponential
    size: int
    limit: int
    interval: Any

    def points(self, refinement: int) -> int:
        return panels.size(2, refinement) * (2 + self.limit * self.size // 2)

    def from_new(self, counts: range, t: Any) -> Any:
        return self._moves(1, counts, t)[..., 0, :].sum(axis=-1)

    def in_cycle(self, passed: Any, age: Any, counts: range) -> Any:
        """The chance that it passed the inspection at one age, and so all before, and has `counts` at a later one."""
        then = self._moves(1, range(self.limit), passed)[..., 0, :]
        return (then * self._moves(self.limit, counts, age - passed).sum(axis=-1)).sum(axis=-1)

    def long_run_found(self, counts: range) -> Any:
        """The share of inspections that find `counts`."""
        return (self._left * self._moves(self.limit, counts, self.interval).sum(axis=-1)).sum()

    def long_run_time(self, counts: range, refinement: int) -> Any:
        """The mean time with `counts` in an interval."""
        first = Exponential(self.size * self.unit.rate)
        integral = panels.rule(
            self.interval, [panels.marks(law, self.interval) for law in (self.unit, first)], refinement
        )
        return integral((self._moves(self.limit, counts, integral.times).sum(axis=-1) * self._left).sum(axis=-1))

    def log_chance(self, counts: range, seen: Stretches) -> Any:
        """Where the last inspection only noted a pass, its count is any that passes at that age."""
        stated = seen.before[:, None] == np.arange(self.limit)
        then = pt.switch(seen.before[:, None] < 0, self._moves(1, range(self.limit), seen.since)[..., 0, :], stated)
        now = self._moves(self.limit, counts, seen.age - seen.since).sum(axis=-1)
        return pt.log((then * now).sum(axis=-1)) - pt.log(then.sum(axis=-1))

    @cached_property
    def _left(self) -> Any:
        """The long-run share of intervals that start with each count. A repair leads back to none."""
        moves = self._moves(self.limit, range(self.size + 1), self.interval)
        repaired = moves[:, self.limit :].sum(axis=1)[:, None] * (np.arange(self.limit) == 0)
        return embedded.shares(moves[:, : self.limit] + repaired, self.limit)

    def _moves(self, n_starts: int, counts: range, time: Any) -> Any:
        """The chance of going in this time from each of the first few counts to each of `counts`, on two last axes."""
        start, time = np.arange(n_starts)[:, None], pt.as_tensor(time)[..., None, None]
        more = np.array(counts, dtype=int) - start
        return binomial(self.size - start, more, self.unit.cumulative(time), self.unit.survival(time))
