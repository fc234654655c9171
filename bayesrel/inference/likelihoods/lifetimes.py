"""The likelihood of lives and repairs under a distribution, and its maximum."""

import functools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

from bayesrel.inference import default_priors
from bayesrel.inference.optimize import maximize
from bayesrel.logs.arrays import Mask
from bayesrel.logs.condense import condense
from bayesrel.logs.evidence import Times
from relmodels._backend.compiled import GRAPH_LOCK, BatchFunction, PointFunction
from relmodels.distributions import FAMILIES
from relmodels.parameters import Array

type CondensedTimes = dict[
    str, Array
]  # for each way of being seen, a row for each time that it has and a last row of weights

FITTED = ("exponential", "weibull", "lognormal", "gamma", "inverse_gaussian")

_MOST_POINTS = 2_000

# A duration that was running when observation began follows the equilibrium distribution of a renewal process.
WAYS: Mapping[str, Callable[..., Any]] = {
    "ended": lambda distribution, t: distribution.log_density(t),
    "right_censored": lambda distribution, t: distribution.log_survival(t),
    "left_censored": lambda distribution, t: distribution.log_cumulative(t),
    "between": lambda distribution, lower, upper: distribution.log_between(lower, upper),
    "running_ended": lambda distribution, t: distribution.log_survival(t) - distribution.log_mean,
    "running_right_censored": lambda distribution, t: distribution.log_excess(t),
}
DENSITIES = ("ended", "running_ended")


class TimesFit(NamedTuple):
    """`fields` is None where the likelihood has no maximum; `log_likelihood` is then the highest that was found."""

    family: str
    fields: dict[str, float] | None
    log_likelihood: float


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


def condensed(times: Times) -> CondensedTimes:
    durations: CondensedTimes = {}
    for way, rows, columns, sign in ways_observed(times):
        values = np.array([each[rows] for each in columns])
        values[1:] -= values[0]  # an interval is condensed by its start and its width
        points, weights = condense(np.log(values), times.weight[rows], _MOST_POINTS)
        part = np.vstack([np.exp(points), sign * weights])
        part[1:-1] += part[0]
        if part.size:
            durations[way] = np.hstack([durations[way], part]) if way in durations else part
    return durations


def log_likelihood(family: str, fields: Mapping[str, Any], durations: Mapping[str, Any]) -> Any:
    distribution, total = FAMILIES[family](**fields), pt.constant(np.float64(0))
    for way, rows in durations.items():
        columns = [pt.as_tensor(rows[i]) for i in range(2 + (way == "between"))]
        total = total + (columns[-1] * WAYS[way](distribution, *columns[:-1])).sum()
    return total


@functools.cache
def _compiled(family: str, ways: tuple[str, ...]) -> PointFunction:
    """Each field has several values. Their likelihoods are added up, so one call gives the gradient at each.

    The graph is built on scalars and vectorised, since a mixture's formulas do not broadcast over its fields.
    """
    with GRAPH_LOCK:
        fields, durations = (
            {key: pt.dscalar(key) for key in FAMILIES[family].FIELDS},
            {way: pt.dmatrix(way) for way in ways},
        )
        several = {each: pt.dvector(key) for key, each in fields.items()}
        log_densities = vectorize_graph(log_likelihood(family, fields, durations), several)
        return PointFunction(list(several.values()), log_densities.sum(), list(durations.values()))


def fit_family(
    family: str, times: Times, fixed: Mapping[str, float] | None = None, durations: CondensedTimes | None = None
) -> TimesFit:
    """The maximum over the family's fields that are not `fixed`, on these times alone.

    `durations` saves condensing them.
    """
    durations, fixed = durations or condensed(times), fixed or {}
    function, guesses = (
        _compiled(family, tuple(durations)),
        default_priors.of_fields(family, default_priors.size_of(times)),
    )
    scales = {key: each.prior.range for key, each in guesses.items() if key not in fixed}

    def values(points: Array) -> dict[str, Any]:
        free = {key: scale.backward(u) for (key, scale), u in zip(scales.items(), points.T, strict=True)}
        return {key: free[key] if key in free else np.full(len(points), float(fixed[key])) for key in guesses}

    def surface(point: Array) -> tuple[float, Array]:
        """At one point; or at several, with their log_densities added up."""
        points = np.atleast_2d(point)
        log_density, gradient = function(list(values(points).values()), *durations.values())
        slopes = np.reshape(
            [scale.derivative(u) for scale, u in zip(scales.values(), points.T, strict=True)], points.T.shape
        )
        return log_density, (gradient[[key in scales for key in guesses]] * slopes).T.reshape(point.shape)

    start = np.array([scale.forward(guesses[key].start) for key, scale in scales.items()])
    optimum = maximize(surface, start, lambda points: surface(points)[1])
    fields = {key: float(each[0]) for key, each in values(optimum.point[None]).items()}
    return TimesFit(family, fields if optimum.reached else None, optimum.log_density)


def are_all_equal(times: Times) -> bool:
    """Whether several times ended at one value, and nothing else shows any spread. No family then has a maximum."""
    times = times[times.weight > 0]
    exact = (times.lower == times.upper) & ~times.running
    if times.weight[exact].sum() < 2:
        return False
    value = times.lower[exact].max()
    return bool((times.lower <= value * (1 + 1e-9)).all() and (times.upper[~times.running] >= value * (1 - 1e-9)).all())


@functools.cache
def _log_tail(family: str, way: str) -> BatchFunction:
    t, fields = pt.dscalar("t"), {key: pt.dscalar(key) for key in FAMILIES[family].FIELDS}
    return BatchFunction([t, *fields.values()], WAYS[way](FAMILIES[family](**fields), t), derivatives=False)


def hazard_to(fit: TimesFit, t: Array, *, running: bool = False) -> Array:
    """Minus the log probability of lasting beyond each `t`."""
    assert fit.fields is not None
    function, hazards = (
        _log_tail(fit.family, "running_right_censored" if running else "right_censored"),
        np.zeros(len(t)),
    )
    if (t > 0).any():
        hazards[t > 0] = -function([t[t > 0], *map(np.asarray, fit.fields.values())], t[t > 0].shape)[0]
    return hazards


def hazards(fit: TimesFit, times: Times) -> Array:
    """The number of events that the fit expects in the watched part of each duration (Cox and Snell 1968)."""
    ages, found = times.entry + times.watched, -hazard_to(fit, times.entry)
    for running in (False, True):
        found[times.running == running] += hazard_to(fit, ages[times.running == running], running=running)
    return found


def share_of_mean_beyond(family: str, fields: Mapping[str, Any], t: float) -> float:
    return float(np.exp(-hazard_to(TimesFit(family, dict(fields), 0.0), np.array([t]), running=True)[0]))
