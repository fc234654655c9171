"""The likelihood of lives and repairs under a distribution."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference.likelihoods.likelihood import Records
from bayesrel.logs.arrays import Mask
from bayesrel.logs.condense import condense
from bayesrel.logs.evidence import Times
from relmodels.aliases import Tensor
from relmodels.distributions import FAMILIES, Distribution
from relmodels.distributions.populations import Mixture
from relmodels.parameters import Array

# For each way of being observed: a row for each time that it has, and a last row of weights.
type CondensedTimes = dict[str, Array]

_MOST_POINTS = 2_000

# A duration that was running when observation began follows the equilibrium distribution of a renewal process.
WAYS: Mapping[str, Callable[..., Tensor]] = {
    "ended": lambda distribution, t: distribution.log_density(t),
    "right_censored": lambda distribution, t: distribution.log_survival(t),
    "left_censored": lambda distribution, t: distribution.log_cumulative(t),
    "between": lambda distribution, lower, upper: distribution.log_between(lower, upper),
    "running_ended": lambda distribution, t: distribution.log_survival(t) - distribution.log_mean,
    "running_right_censored": lambda distribution, t: distribution.log_excess(t),
}
DENSITIES = ("ended", "running_ended")


def log_likelihood(distribution: Distribution, way: str, *times: Tensor) -> Tensor:
    """Of one record. A mixture whose parts are out of order is impossible."""
    found = WAYS[way](distribution, *times)
    return pt.switch(distribution.is_ordered, found, np.nan) if isinstance(distribution, Mixture) else found


def shortest(times: Times) -> float:
    """The shortest time above 0 in a log."""
    lengths = np.concatenate([times.lower, times.upper])
    return float(lengths[lengths > 0].min(initial=math.inf))


def ways_observed(times: Times) -> list[tuple[str, Mask, tuple[Array, ...], int]]:
    """For each of `WAYS`: the records observed so, the columns of their times, and the sign of their weights.

    Most families have no density at 0, so a time of 0 is taken as less than half the shortest other.
    """
    counts, zeros = times.weight > 0, times.upper == 0
    lower, running = times.lower, times.running & ~zeros
    upper = np.where(zeros, shortest(times[counts]) / 2, times.upper) if zeros.any() else times.upper
    exact, going, within = (
        counts & (lower == upper),
        counts & ~times.ended & (lower > 0),
        counts & times.ended & (lower < upper),
    )
    return [
        ("ended", exact & ~running, (lower,), 1),
        ("right_censored", going & ~running, (lower,), 1),
        # Left truncation divides by the probability of having survived until then.
        ("right_censored", counts & (times.entry > 0), (times.entry,), -1),
        ("left_censored", within & (lower == 0), (upper,), 1),
        ("between", within & (lower > 0), (lower, upper), 1),
        ("running_ended", exact & running, (lower,), 1),
        ("running_right_censored", going & running, (lower,), 1),
    ]


def condensed(times: Times, most: int = _MOST_POINTS) -> CondensedTimes:
    durations: CondensedTimes = {}
    for way, rows, columns, sign in ways_observed(times):
        values = np.array([each[rows] for each in columns])
        values[1:] -= values[0]  # an interval is condensed by its start and its width
        points, weights = condense(np.log(values), times.weight[rows], most)
        part = np.vstack([np.exp(points), sign * weights])
        part[1:-1] += part[0]
        if part.size:
            durations[way] = np.hstack([durations[way], part]) if way in durations else part
    return durations


@dataclass(frozen=True)
class _Lifetime:
    """With `by_mean`, the value is one over an exponential's rate."""

    family: str
    way: str
    by_mean: bool

    @property
    def has_one_peak(self) -> bool:
        """These are of location and scale in log time, with a log-concave density (Burridge 1981)."""
        return self.family in ("exponential", "weibull", "lognormal")

    def __call__(self, values: Sequence[Tensor], columns: Sequence[Tensor]) -> Tensor:
        family, fields = FAMILIES[self.family], [1 / each for each in values] if self.by_mean else values
        return log_likelihood(family(**dict(zip(family.FIELDS, fields, strict=True))), self.way, *columns)


def records(
    family: str, fields: Mapping[str, str], durations: CondensedTimes, *, by_mean: bool = False
) -> list[Records]:
    """`fields` gives the parameter for each field of the family."""
    names = tuple(fields[key] for key in FAMILIES[family].FIELDS)
    return [Records(_Lifetime(family, way, by_mean), names, rows[:-1], rows[-1]) for way, rows in durations.items()]


def are_all_equal(times: Times) -> bool:
    """Whether several times ended at one value, and nothing else shows any spread. No family then has a maximum."""
    times = times[times.weight > 0]
    exact = (times.lower == times.upper) & ~times.running
    if times.weight[exact].sum() < 2:
        return False
    value = times.lower[exact].max()
    return bool((times.lower <= value * (1 + 1e-9)).all() and (times.upper[~times.running] >= value * (1 - 1e-9)).all())
