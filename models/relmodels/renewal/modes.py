"""Independent failure modes that compete in each unit, and groups of such units of which some must work."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from scipy.special import comb

from relmodels.accuracy import checked
from relmodels.aliases import Tensor, TensorLike
from relmodels.distributions import Distribution
from relmodels.distributions.families import Exponential
from relmodels.renewal import panels


def binomial(trials: TensorLike, events: TensorLike, happens: TensorLike, misses: TensorLike) -> Tensor:
    """The probability of so many `events`, given the probability of one and that of none.

    The counts are plain numbers.
    """

    def power(base: TensorLike, exponent: TensorLike) -> Tensor:  # a power of 0 has no derivative at 0
        return pt.switch(np.greater(exponent, 0), base ** np.maximum(exponent, 1).astype(float), 1.0)

    return comb(trials, events) * power(happens, events) * power(misses, trials - events)


class IntervalOutcome(NamedTuple):
    """From new to some age: the probability of working then and of having failed by each mode; the time up and down."""

    lasts: Tensor
    failed: list[Tensor]
    up: Tensor
    down: Tensor


@dataclass(frozen=True)
class Modes:
    """A group fails by the mode of the unit that it could not spare. With `apart`, each mode has a vote of its own."""

    distributions: Sequence[Distribution]
    units: int = 1
    needed: int = 1
    apart: bool = False

    def points(self, refinement: int) -> int:
        return panels.size(len(self.distributions), refinement) * (len(self.distributions) + self.units // 2)

    def lasts(self, t: TensorLike) -> Tensor:
        return math.prod(self._vote(each, working=True) for each in self._voters(t))

    def fails(self, t: TensorLike) -> Tensor:
        total = 0.0
        for each in self._voters(t):
            total = self._vote(each, working=False) + self._vote(each, working=True) * total
        return total

    def densities(self, t: TensorLike) -> list[Tensor]:
        """Of failing by each mode."""
        logs, found = self._logs(t), []
        for mode, distribution in enumerate(self.distributions):
            others, own = logs[:mode] + logs[mode + 1 :], logs[mode] if self.apart else sum(logs)
            rest = math.prod(self._vote(each, working=True) if self.apart else pt.exp(each) for each in others)
            if self.units > 1:
                rest *= self.units * binomial(self.units - 1, self.needed - 1, pt.exp(own), -pt.expm1(own))
            found.append(distribution.density(t) * rest)
        return found

    def marks(self, end: TensorLike) -> list[Tensor]:
        return [panels.marks(distribution, end) for distribution in self.distributions]

    def checked(self, value: TensorLike, failed: Sequence[TensorLike], end: TensorLike) -> Tensor:
        """The probabilities of the modes must add up to that of failing, which is known exactly."""
        cause = "the lifetimes are too sharp for the quadrature over an interval. Raise the model's refinement."
        error = pt.abs(sum(failed) - self.fails(end)) / (self.fails(end) + 1e-250)
        return checked(value, error, warn=1e-6, refuse=1e-2, cause=cause)

    def interval_outcome(self, end: TensorLike, refinement: int) -> IntervalOutcome:
        integral = panels.rule(end, self.marks(end), refinement)
        failed = [integral(each) for each in self.densities(integral.times)]
        up, down = integral(self.lasts(integral.times)), integral(self.fails(integral.times))
        return IntervalOutcome(self.lasts(end), failed, self.checked(up, failed, end), self.checked(down, failed, end))

    def failed_by(self, mode: int, ages: TensorLike) -> Tensor:
        """The probability of having failed by one mode at each of some plain `ages`, for a likelihood.

        The exact probability of failing in each panel is split by the modes' densities, so a crude rule is enough.
        """
        if len(self.distributions) == 1:
            return self.fails(ages)
        if not self.apart and all(isinstance(distribution, Exponential) for distribution in self.distributions):
            rates = [1 / distribution.mean for distribution in self.distributions]
            return self.fails(ages) * rates[mode] / sum(rates)
        low, high = np.log(ages.min()), np.log(ages.max())
        edges = np.unique([*(low - np.geomspace(0.1, 30, 16)), *np.arange(low, high, 0.15), *np.log(ages)])
        nodes, weights = np.polynomial.legendre.leggauss(3)
        times = np.exp(edges[:-1, None] + np.diff(edges)[:, None] * (nodes + 1) / 2)
        parts = [(each * (times * weights)).sum(axis=-1) + 1e-150 for each in self.densities(times)]
        failed = self.fails(np.exp(edges))
        shares = parts[mode] / sum(parts)
        total = failed[0] * shares[0] + pt.cumsum((failed[1:] - failed[:-1]) * shares)
        return total[np.searchsorted(edges, np.log(ages)) - 1]

    def _logs(self, t: TensorLike) -> list[Tensor]:
        return [pt.maximum(distribution.log_survival(t), -700.0) for distribution in self.distributions]

    def _voters(self, t: TensorLike) -> list[Tensor]:
        return self._logs(t) if self.apart else [sum(self._logs(t))]

    def _vote(self, log_lasts: TensorLike, *, working: bool) -> Tensor:
        lasts, fails = pt.exp(log_lasts), -pt.expm1(log_lasts)
        if self.units == 1:
            return lasts if working else fails
        counts = np.arange(self.needed, self.units + 1) if working else np.arange(self.needed)
        return binomial(self.units, counts, lasts[..., None], fails[..., None]).sum(axis=-1)
