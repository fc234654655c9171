"""Tests for a trend in the rate of events."""

from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from bayesrel.checks.check import Check
from bayesrel.checks.overdispersion import check_overdispersion
from bayesrel.logs.evidence import Groups, History, Times
from relmodels.parameters import Array

_MIN_EVENTS = 5
_PERIODS = 12
_MAX_POINTS = 1_000


def check_trend(history: History, strata: NDArray[np.int64] | None = None, dispersion: float = 1.0) -> Check | None:
    """Laplace's test: at a constant rate, events fall evenly over the time at risk (Cox and Lewis 1966).

    Periods in different `strata` may have different rates. `dispersion` is how much more the gaps between events
    vary than exponential ones, which would otherwise pass for a trend (Lewis and Robinson 1974).
    """
    counted = np.ones(len(history.event_times), dtype=bool) if history.closing is None else ~history.closing
    length = float(history.ends.max(initial=0))
    if counted.sum() < _MIN_EVENTS or length <= 0:
        return None
    strata = np.zeros(len(history.starts), dtype=int) if strata is None else strata
    of_unit = np.zeros(history.units.max() + 1, dtype=int)
    of_unit[history.units] = strata
    events = np.bincount(of_unit[history.event_units[counted]], minlength=strata.max() + 1)
    widths, middles = (history.ends - history.starts) / length, (history.starts + history.ends) / 2 / length
    at_risk = np.bincount(strata, history.weights * widths)
    shares = history.weights * widths / np.where(at_risk > 0, at_risk, 1)[strata]
    means = np.bincount(strata, shares * middles)
    apart, expected = middles - means[strata], shares * events[strata]
    usable = counted & (at_risk > 0)[of_unit[history.event_units]]
    score = (history.event_times[usable] / length - means[of_unit[history.event_units[usable]]]).sum()
    variance, third = expected @ (apart**2 + widths**2 / 12), expected @ (apart * (apart**2 + widths**2 / 4))
    return _check(history, score / np.sqrt(dispersion), variance, third, is_homogeneous=True)


def check_fitted_trend(history: History, title: str) -> Check | None:
    """Whether the events fall evenly over periods of a history in which the fitted trend has been made constant."""
    count = min(_PERIODS, len(history.event_times) // _MIN_EVENTS)
    if count < 3:
        return None
    events, sizes = history.by_period(count)
    check = check_overdispersion(Groups("group", pd.RangeIndex(count), events, sizes, np.ones(count)))
    if check is None:
        return None
    finding = f"the events do not follow {title} from period to period"
    return replace(check, code="trend_misfit", finding=finding, details=check.details | {"by": "period"})


def check_renewal_trend(history: History, times: Times, hazards: Array) -> Check | None:
    """The same for times of any family: whether those that began later end sooner than the fit's `hazards` expect."""
    length, known = float(history.ends.max(initial=0)), ~times.running
    expected, ended = history.weights * hazards * known, times.ended & known
    if ended.sum() < _MIN_EVENTS or not expected.sum() > 0 or (history.closing is not None and history.closing.any()):
        return None
    apart = (history.starts - np.average(history.starts, weights=expected)) / length
    squares = expected * apart**2
    return _check(history, apart @ (history.weights * ended), squares.sum(), squares @ apart, is_homogeneous=False)


def _check(
    history: History, score: Array | float, variance: Array | float, third: Array | float, *, is_homogeneous: bool
) -> Check | None:
    if not variance > 1e-18:
        return None
    z, distribution = float(score / np.sqrt(variance)), stats.pearson3(np.clip(third / variance**1.5, -2, 2))
    # On its short side a skewed distribution ends abruptly, where the normal is the safer guide.
    tail = max(distribution.sf(z) if z > 0 else distribution.cdf(z), stats.norm.sf(abs(z)))
    direction = "rising" if z > 0 else "falling"
    times, means = mean_cumulative(history)
    rate = len(history.event_times) / (history.weights @ (history.ends - history.starts))
    return Check(
        "trend",
        f"the rate of events is {direction} with {history.axis}",
        min(2 * float(tail), 1.0),
        {
            "statistic": z,
            "direction": direction,
            "axis": history.axis,
            "mean_cumulative": {"time": times.tolist(), "value": means.tolist()},
        },
        {
            "rate": float(rate) if is_homogeneous else None,
            "span": (float(history.starts.min()), float(history.ends.max())),
        },
    )


def weight_below(values: Array, weights: Array, points: Array, *, inclusive: bool = False) -> Array:
    """The weight of the values below each point."""
    side: Literal["left", "right"] = "right" if inclusive else "left"
    others = np.flatnonzero(weights != 1)  # the rest need only be counted, and sorting is quicker than ordering
    others = others[np.argsort(values[others])]
    heavy = np.append(0, np.cumsum(weights[others]))[np.searchsorted(values[others], points, side)]
    ones = values[weights == 1]
    ones.sort()
    return np.asarray(heavy + np.searchsorted(ones, points, side))


def thinned(count: int) -> NDArray[np.int64]:
    """Enough of a curve's points to draw it."""
    return np.unique(np.linspace(0, count - 1, min(count, _MAX_POINTS)).astype(int))


def mean_cumulative(history: History) -> tuple[Array, Array]:
    """The mean cumulative function at the time of each event (Nelson 1988)."""
    times, counts = np.unique(history.event_times, return_counts=True)
    slack = 1e-13 * np.abs(history.ends).max()  # a period's end may differ from its event's time by rounding
    over = weight_below(history.ends, history.weights, times - slack)
    at_risk = weight_below(history.starts, history.weights, times - slack) - over
    if (first := at_risk < 1e-9 * history.weights.min(initial=1)).any():  # at the start of an observation window
        at_risk[first] = weight_below(history.starts, history.weights, times[first], inclusive=True) - over[first]
    kept = thinned(len(times))
    return times[kept], np.cumsum(counts / np.where(at_risk > 0, at_risk, counts))[kept]
