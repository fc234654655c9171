"""The likelihood of lives and repairs under a distribution, and its maximum."""

import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

from bayesrel.inference import default_priors
from bayesrel.inference.peak import climb
from bayesrel.logs.condense import condense
from bayesrel.logs.evidence import Times
from relmodels._backend.compiled import GRAPH_LOCK, BatchFunction, PointFunction
from relmodels.distributions import FAMILIES
from relmodels.parameters import Array

type Spells = dict[str, Array]  # for each way of being seen, a row for each time that it has and a last row of weights

FITTED = ("exponential", "weibull", "lognormal", "gamma", "inverse_gaussian")

_MOST_POINTS = 2_000

# A spell that was running when the watch began is taken as found at a random moment of a long series of like spells.
_WAYS: Mapping[str, Callable[..., Any]] = {
    "ended": lambda law, t: law.log_density(t),
    "outlasted": lambda law, t: law.log_survival(t),
    "ended_by": lambda law, t: law.log_cumulative(t),
    "between": lambda law, lower, upper: law.log_between(lower, upper),
    "running_ended": lambda law, t: law.log_survival(t) - law.log_mean,
    "running_outlasted": lambda law, t: law.log_excess(t),
}


class TimesFit(NamedTuple):
    """`fields` is None where the likelihood has no maximum; `log_likelihood` is then the highest that was found."""

    family: str
    fields: dict[str, float] | None
    log_likelihood: float


def shortest(times: Times) -> float:
    """The shortest time above 0 in a log."""
    lengths = np.concatenate([times.lower, times.upper])
    return float(lengths[lengths > 0].min(initial=math.inf))


def condensed(times: Times) -> Spells:
    """Most families have no density at 0, so a time of 0 is taken as less than half the shortest other."""
    times = times[times.weight > 0]
    if (zeros := times.upper == 0).any():
        times = replace(times, upper=np.where(zeros, shortest(times) / 2, times.upper), running=times.running & ~zeros)
    lower, upper, weight, running = times.lower, times.upper, times.weight, times.running
    exact, going, within = lower == upper, ~times.ended & (lower > 0), times.ended & (lower < upper)

    def part(chosen: Any, *columns: Array) -> Array:
        points, weights = condense(np.log([each[chosen] for each in columns]), weight[chosen], _MOST_POINTS)
        return np.vstack([np.exp(points), weights])

    between = part(within & (lower > 0), lower, np.where(within, upper - lower, 0.0))
    between[1] += between[0]
    spells = {
        "ended": part(exact & ~running, lower),
        # Late entry divides by the chance of having lasted until then.
        "outlasted": np.hstack([part(going & ~running, lower), part(times.entry > 0, times.entry) * [[1], [-1]]]),
        "ended_by": part(within & (lower == 0), upper),
        "between": between,
        "running_ended": part(exact & running, lower),
        "running_outlasted": part(going & running, lower),
    }
    return {way: rows for way, rows in spells.items() if rows.size}


def log_likelihood(family: str, fields: Mapping[str, Any], spells: Mapping[str, Any]) -> Any:
    law, total = FAMILIES[family](**fields), pt.constant(np.float64(0))
    for way, rows in spells.items():
        columns = [pt.as_tensor(rows[i]) for i in range(2 + (way == "between"))]
        total = total + (columns[-1] * _WAYS[way](law, *columns[:-1])).sum()
    return total


@functools.cache
def _compiled(family: str, ways: tuple[str, ...]) -> PointFunction:
    """Each field has several values. Their likelihoods are added up, so one call gives the gradient at each.

    The graph is built on scalars and vectorised, since a mixture's formulas do not broadcast over its fields.
    """
    with GRAPH_LOCK:
        fields, spells = (
            {key: pt.dscalar(key) for key in FAMILIES[family].FIELDS},
            {way: pt.dmatrix(way) for way in ways},
        )
        several = {each: pt.dvector(key) for key, each in fields.items()}
        heights = vectorize_graph(log_likelihood(family, fields, spells), several)
        return PointFunction(list(several.values()), heights.sum(), list(spells.values()))


def fit_family(
    family: str, times: Times, fixed: Mapping[str, float] | None = None, spells: Spells | None = None
) -> TimesFit:
    """The maximum over the family's fields that are not `fixed`, on these times alone.

    `spells` saves condensing them.
    """
    spells, fixed = spells or condensed(times), fixed or {}
    function, guesses = (
        _compiled(family, tuple(spells)),
        default_priors.of_fields(family, default_priors.size_of(times)),
    )
    scales = {key: each.prior.range for key, each in guesses.items() if key not in fixed}

    def values(points: Array) -> dict[str, Any]:
        free = {key: scale.value(u) for (key, scale), u in zip(scales.items(), points.T, strict=True)}
        return {key: free[key] if key in free else np.full(len(points), float(fixed[key])) for key in guesses}

    def surface(point: Array) -> tuple[float, Array]:
        """At one point; or at several, with their heights added up."""
        points = np.atleast_2d(point)
        height, gradient = function(list(values(points).values()), *spells.values())
        slopes = np.reshape(
            [scale.slope(u) for scale, u in zip(scales.values(), points.T, strict=True)], points.T.shape
        )
        return height, (gradient[[key in scales for key in guesses]] * slopes).T.reshape(point.shape)

    start = np.array([scale.free(guesses[key].start) for key, scale in scales.items()])
    peak = climb(surface, start, lambda points: surface(points)[1])
    fields = {key: float(each[0]) for key, each in values(peak.point[None]).items()}
    return TimesFit(family, fields if peak.reached else None, peak.height)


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
    return BatchFunction([t, *fields.values()], _WAYS[way](FAMILIES[family](**fields), t), derivatives=False)


def hazard_to(fit: TimesFit, t: Array, *, running: bool = False) -> Array:
    """Minus the log probability of lasting beyond each `t`."""
    assert fit.fields is not None
    function, hazards = _log_tail(fit.family, "running_outlasted" if running else "outlasted"), np.zeros(len(t))
    if (t > 0).any():
        hazards[t > 0] = -function([t[t > 0], *map(np.asarray, fit.fields.values())], t[t > 0].shape)[0]
    return hazards


def hazards(fit: TimesFit, times: Times) -> Array:
    """The number of events that the fit expects in the watched part of each spell (Cox and Snell 1968)."""
    ages, found = times.entry + times.watched, -hazard_to(fit, times.entry)
    for running in (False, True):
        found[times.running == running] += hazard_to(fit, ages[times.running == running], running=running)
    return found


def share_of_mean_beyond(family: str, fields: Mapping[str, Any], t: float) -> float:
    return float(np.exp(-hazard_to(TimesFit(family, dict(fields), 0.0), np.array([t]), running=True)[0]))
