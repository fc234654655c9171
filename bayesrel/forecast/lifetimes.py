"""Futures of units that age: survivors at their present ages, and the renewals of those that are replaced.

Escobar and Meeker (1999) give the prediction for survivors of several ages.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayesrel.forecast.outcomes import STEPS, Outcomes, Repairs
from bayesrel.forecast.rates import first_failures
from bayesrel.logs.condense import merge_equal
from relmodels.parameters import Array

# The cumulative hazard at some times, with a row for each posterior draw. With True, it is that of the time left to a
# unit that is met at a random moment.
type Hazard = Callable[[Array, bool], Array]

_MOST_CLASSES = 60
_GRID, _SHORTEST = 256, 1e-8  # the lives at which the hazard is tabulated, from this share of the horizon
# A first failure is placed evenly between two of these shares of the horizon. Lives may be far shorter than that.
_FIRST_EDGES = np.concatenate([[0], np.geomspace(1e-5, 1 / (2 * STEPS), 16)[:-1], np.linspace(0, 1, 2 * STEPS + 1)[1:]])
_MOST_EVENTS, _FEWEST_FUTURES, _MOST_FUTURES = 3_000_000, 2_000, 1 << 16
_MOST_RENEWALS = 1_000


@dataclass(frozen=True)
class Ages:
    """`counts` units at each of `ages`, and `unknown` more that were already running when observation began."""

    ages: Array
    counts: NDArray[np.int64]
    unknown: int = 0

    @classmethod
    def of(cls, ages: Array, weights: Array, unknown: float = 0) -> "Ages":
        """Many ages are put in classes, each at its mean: half evenly spaced, and half at quantiles."""
        (ages,), weights = merge_equal(ages[None], weights)
        if len(ages) > _MOST_CLASSES:
            levels = np.linspace(0, 1, _MOST_CLASSES // 2)
            edges = np.union1d(ages[0] + levels * np.ptp(ages), np.quantile(ages, levels))
            classes = np.unique(np.searchsorted(edges, ages), return_inverse=True)[1]
            totals = np.bincount(classes, weights)
            ages, weights = np.bincount(classes, weights * ages) / totals, totals
        return cls(ages, np.round(weights).astype(np.int64), round(unknown))

    @property
    def size(self) -> int:
        return int(self.counts.sum()) + self.unknown

    def resized(self, size: int) -> "Ages":
        """Another number of units, at evenly spaced quantiles of these ages."""
        so_far = np.floor(np.cumsum(np.append(self.counts, self.unknown)) * (size / self.size) + 0.5)
        counts = np.diff(so_far, prepend=0).astype(np.int64)
        return Ages(self.ages[counts[:-1] > 0], counts[:-1][counts[:-1] > 0], int(counts[-1]))


def survivors(hazard: Hazard, ages: Ages, horizon: float, rng: np.random.Generator) -> Outcomes:
    """Units that are not replaced. One of age t fails with probability 1 - S(t + h) / S(t)."""
    return first_failures(*_failed_by(hazard, ages, np.linspace(0, horizon, STEPS + 1)), _MOST_FUTURES, rng)


def _failed_by(hazard: Hazard, ages: Ages, ahead: Array) -> tuple[Array, NDArray[np.int64]]:
    """The probability of failing by each time `ahead` but the first, which is 0; and the size of each class."""
    classes = [hazard(age + ahead, False) for age in ages.ages]
    counts = ages.counts
    if ages.unknown:
        classes, counts = [*classes, hazard(ahead, True)], np.append(counts, ages.unknown)
    hazards = np.stack(classes, axis=1)
    with np.errstate(invalid="ignore"):
        added = np.nan_to_num(hazards[:, :, 1:] - hazards[:, :, :1], nan=np.inf)  # no unit should have lasted so long
    return -np.expm1(-np.maximum(added, 0)), counts


def renewals(
    hazard: Hazard,
    ages: Ages,
    horizon: float,
    repairs: Repairs | None,
    rng: np.random.Generator,
    *,
    is_calendar: bool = True,
) -> Outcomes:
    """Units that are as good as new after each failure, simulated from their present ages.

    Of a fleet with very many failures only a part is simulated, which errs on the wide side.
    """
    lives = _Lives(hazard, horizon)
    expected = lives.rough_count * ages.size + 1e-9
    edges = horizon * _FIRST_EDGES
    first, counts = _failed_by(hazard, ages, edges)
    expected += float(np.mean(first[:, :, -1] @ counts))
    futures = int(np.clip(_MOST_EVENTS / expected, max(_FEWEST_FUTURES, len(first)), _MOST_FUTURES))
    part = int(np.clip(ages.size * _MOST_EVENTS / (expected * futures), 1, ages.size))
    if part < ages.size:
        first, counts = _failed_by(hazard, ages.resized(part), edges)

    by_step = np.diff(first_failures(first, counts, futures, rng).paths, prepend=0).astype(np.int64)
    future, step = np.divmod(np.repeat(np.arange(by_step.size), by_step.ravel()), by_step.shape[1])
    time = edges[step] + (1 - rng.random(len(step))) * np.diff(edges)[step]
    steps, downtime = np.zeros(futures * STEPS), np.zeros(futures)
    for renewal in range(1, _MOST_RENEWALS + 1):
        draws = future % len(first)
        # A unit that is still failing at the last renewal goes on at the same pace.
        worth = 1 + renewal * (horizon / time - 1) if renewal == _MOST_RENEWALS else np.ones(len(time))
        np.add.at(steps, future * STEPS + np.minimum(time / horizon * STEPS, STEPS - 1).astype(np.int64), worth)
        if repairs is not None:
            lengths = repairs.total(worth, draws, rng)
            np.add.at(downtime, future, np.minimum(lengths, horizon - time) if is_calendar else lengths)
            time = time + lengths if is_calendar else time
        time = time + lives.draw(draws, rng)
        future, time = future[time < horizon], time[time < horizon]
        if not len(time):
            break
    return Outcomes.of_steps(steps.reshape(futures, STEPS), None if repairs is None else downtime, ages.size / part)


class _Lives:
    """New lives, by inverting a table of the cumulative hazard. Between its points they are Weibull."""

    def __init__(self, hazard: Hazard, horizon: float) -> None:
        self._times = np.log(np.geomspace(_SHORTEST * horizon, horizon, _GRID))
        hazards = np.clip(hazard(np.exp(self._times), False), 1e-300, 1e300)
        self._hazards = np.log(hazards)
        widths = np.diff(np.exp(self._times), prepend=0)
        lived = np.exp(-hazards) @ widths + widths[0]
        self.rough_count = float(np.minimum(-np.expm1(-hazards[:, -1]) * horizon / lived, _MOST_RENEWALS).mean())

    def draw(self, draws: NDArray[np.int64], rng: np.random.Generator) -> Array:
        """A life under each of these posterior draws; infinite if it outlasts the horizon."""
        wanted, table, rows = np.log(rng.standard_exponential(len(draws))), self._hazards.ravel(), draws * _GRID
        lives = np.full(len(draws), np.inf)
        ends = np.flatnonzero(wanted < table[rows + _GRID - 1])
        wanted, rows = wanted[ends], rows[ends]
        below, stride = np.zeros(len(ends), dtype=np.int64), _GRID // 2
        while stride:
            below += stride * (table[rows + below + stride] <= wanted)
            stride //= 2
        low, high = table[rows + below], table[rows + below + 1]
        share = np.clip((wanted - low) / np.maximum(high - low, 1e-300), 0, 1)
        lives[ends] = np.exp(self._times[below] + share * (self._times[1] - self._times[0]))
        return lives
