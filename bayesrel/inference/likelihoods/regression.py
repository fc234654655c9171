"""The likelihoods of records that differ in their covariates, and of events under a trend.

A `design` has a row for each record, and a column for each effect. Records that are equal in it and in their times are
merged. Each form takes the baseline's fields, then the effects, and then any coefficients of a trend.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt
from scipy.special import gammaln, xlogy

from bayesrel.inference.likelihoods import lifetimes
from bayesrel.inference.likelihoods.likelihood import Records
from bayesrel.inference.terms.term import Trend
from bayesrel.logs.condense import merge_equal
from bayesrel.logs.evidence import History, Times
from relmodels.aliases import Tensor
from relmodels.distributions import FAMILIES
from relmodels.parameters import Array


def linear_predictor(effects: Sequence[Tensor], row: Sequence[Tensor] | Array) -> Tensor:
    return sum((effect * x for effect, x in zip(effects, row, strict=True)), start=pt.constant(np.float64(0)))


@dataclass(frozen=True)
class _Poisson:
    """`sign` is 1 where effects act on the log of the rate, and -1 where they act on the log of the life."""

    sign: int
    has_one_peak = True

    def __call__(self, values: Sequence[Tensor], columns: Sequence[Tensor]) -> Tensor:
        (rate, *effects), (events, exposure, *row) = values, columns
        log_rate = pt.log(rate) + self.sign * linear_predictor(effects, row)
        return events * log_rate - exposure * pt.exp(log_rate)


def poisson(names: tuple[str, ...], sign: int, design: Array, events: Array, exposure: Array) -> list[Records]:
    """A constant rate for each distinct row of the design."""
    rows, strata = np.unique(design, axis=0, return_inverse=True)
    totals = [np.bincount(strata.ravel(), each) for each in (events, exposure)]
    return [Records(_Poisson(sign), names, np.vstack([*totals, rows.T]), np.ones(len(rows)))]


def poisson_constant(events: Array, exposure: Array) -> float:
    """What makes the likelihood of counts their probability, in place of the density of their times."""
    return float((xlogy(events, exposure) - gammaln(events + 1)).sum())


@dataclass(frozen=True)
class PoissonProcess:
    """The log rate at an event; or minus the expected count up to an edge of the time at risk."""

    trend: Trend | None
    sign: int
    at_event: bool

    def __call__(self, values: Sequence[Tensor], columns: Sequence[Tensor]) -> Tensor:
        (rate, *coefficients), (t, *row) = values, columns
        log_rate = pt.log(rate) + self.sign * linear_predictor(coefficients[: len(row)], row)
        if self.trend is None:
            return log_rate + 0 * t if self.at_event else -pt.exp(log_rate) * t
        of_trend = self.trend.named(rate, coefficients[len(row) :])
        if self.at_event:
            return log_rate + self.trend.log_factor(of_trend, t)
        return -pt.exp(log_rate) * self.trend.integral(of_trend, t)


def poisson_process(
    names: tuple[str, ...], sign: int, design: Array, times: Times, history: History, trend: Trend
) -> list[Records]:
    """The log rate at each event, less the rate's integral over the time at risk."""
    events, counts = merge_equal(
        np.vstack([trend.coarsened(history.event_times), design[times.ended].T]),
        times.weight[times.ended].astype(float),
    )
    # Where one period at risk ends as the next starts, the two edges cancel.
    edges, signs = merge_equal(
        np.vstack([np.append(history.starts, history.ends), np.tile(design.T, 2)]),
        np.append(-history.weights, history.weights).astype(float),
    )
    return [
        Records(PoissonProcess(trend, sign, at_event=True), names, events, counts),
        Records(PoissonProcess(trend, sign, at_event=False), names, edges[:, signs != 0], signs[signs != 0]),
    ]


@dataclass(frozen=True)
class Accelerated:
    """A record that was observed in one `way`, on the time scale that its covariates give it."""

    family: str
    way: str
    sign: int

    def __call__(self, values: Sequence[Tensor], columns: Sequence[Tensor]) -> Tensor:
        family = FAMILIES[self.family]
        fields, effects = values[: len(family.FIELDS)], values[len(family.FIELDS) :]
        times, row = columns[: len(columns) - len(effects)], columns[len(columns) - len(effects) :]
        log_speed = self.sign * linear_predictor(effects, row)
        distribution = family(**dict(zip(family.FIELDS, fields, strict=True)))
        log_likelihood = lifetimes.log_likelihood(distribution, self.way, *(t * pt.exp(log_speed) for t in times))
        return log_likelihood + log_speed if self.way in lifetimes.DENSITIES else log_likelihood


def accelerated(names: tuple[str, ...], sign: int, design: Array, times: Times, family: str) -> list[Records]:
    """Accelerated failure time: each record follows the baseline's distribution, on a time scale of its own."""
    found = []
    for way, rows, columns, direction in lifetimes.ways_observed(times):
        if rows.any():
            points, weights = merge_equal(
                np.vstack([*(each[rows] for each in columns), design[rows].T]), times.weight[rows]
            )
            found.append(Records(Accelerated(family, way, sign), names, points, direction * weights))
    return found
