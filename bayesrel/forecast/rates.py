"""Futures of units that fail at a rate: a Poisson process, given each draw of the rate.

`rates` has a row for each posterior draw, with the mean rate of one running unit in each of equal steps of the
horizon. A constant rate, a drift and a trend differ only in that array.
"""

import numpy as np
from numpy.typing import NDArray

from bayesrel.forecast.outcomes import FUTURES, Outcomes, Repairs
from relmodels.parameters import Array

_PATHS = 10_000
_LARGEST_MEAN = 1e15  # that a Poisson count can be drawn for


def running_fleet(
    rates: Array, unit_time: float, repairs: Repairs | None, rng: np.random.Generator, *, is_calendar: bool = True
) -> Outcomes:
    """Units that are repaired or replaced as they fail, for `unit_time` in all.

    In calendar time a unit cannot fail while it is down, so it runs for its steady-state share of that time.
    """
    means = rates * (unit_time / rates.shape[1])
    if repairs is not None and is_calendar:
        with np.errstate(over="ignore"):
            means = means / (1 + rates.mean(axis=1) * repairs.mean)[:, None]
    cumulative = np.minimum(np.cumsum(means, axis=1), _LARGEST_MEAN)
    expected = cumulative[:, -1]
    draws = np.resize(np.arange(len(rates)), max(FUTURES, len(rates)))
    failures = rng.poisson(expected[draws]).astype(float)
    paths = np.cumsum(rng.poisson(np.diff(cumulative[draws[:_PATHS]], prepend=0)), axis=1).astype(float)
    if repairs is None:
        return Outcomes(failures, paths, float(expected.mean()), poisson_means=expected)
    with np.errstate(over="ignore"):
        downtime = np.minimum(repairs.total(failures, draws, rng), unit_time if is_calendar else np.inf)
        return Outcomes(
            failures, paths, float(expected.mean()), downtime, float(np.mean(expected * repairs.mean)), expected
        )


def dwindling_fleet(rates: Array, units: int, horizon: float, rng: np.random.Generator) -> Outcomes:
    """Units that are not replaced, so that each fails once at most."""
    failed = -np.expm1(-np.cumsum(rates, axis=1) * (horizon / rates.shape[1]))
    return first_failures(failed[:, None, :], np.array([units]), FUTURES, rng)


def first_failures(failed: Array, counts: NDArray[np.int64], futures: int, rng: np.random.Generator) -> Outcomes:
    """`failed` is the probability of failing by each step, for each draw and each class of `counts` units.

    All units share a draw, so their binomials are added within it. Future i has draw i modulo their number.
    """
    draws = np.resize(np.arange(len(failed)), futures)
    failures = np.zeros(futures, dtype=np.int64)
    for index, count in enumerate(counts):
        failures += rng.binomial(count, failed[draws, index, -1])
    expected = np.einsum("dcs,c->ds", failed, counts)
    shares = np.maximum(np.diff(expected, prepend=0), 0) + 1e-300
    steps = rng.multinomial(failures, (shares / shares.sum(axis=1, keepdims=True))[draws])
    return Outcomes(failures.astype(float), np.cumsum(steps, axis=1).astype(float), float(expected[:, -1].mean()))
