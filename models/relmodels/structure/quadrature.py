"""Integrals over time of a function of many draws, by Clenshaw-Curtis panels that are halved until they agree.

A panel has the rule of 17 points, whose distance from that of 9 shows the error. Both hold its ends, so a drop cannot
hide between their points. The first panels end on the dates of tests, where a probability jumps.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relmodels.parameters import Array
from relmodels.structure.series_life import ERROR_WEIGHTS, INSIDE, POINTS, WEIGHTS

type Draws = NDArray[np.intp]
type Integrand = Callable[[Draws, Array], Array]  # of each row's draw, and its times

MAX_DATES = 20_000  # of one draw

_MOST_HALVINGS, _MOST_PANELS = 45, 2_000  # the second is how many more than at first one draw may have at once
_NARROWEST = 1e-11  # of a panel's end: dates closer than this are one
_SCOUTED = np.exp(np.arange(-45.0, 140.0, 1.25))
_NEGLIGIBLE = 1e-14


class Panels(NamedTuple):
    """Each panel's draw and ends."""

    draws: Draws
    lows: Array
    highs: Array

    @classmethod
    def between(cls, edges: Array) -> "Panels":
        """From a row of edges for each draw, in any order. NaN is no edge."""
        edges = np.sort(edges, axis=1)
        lows, highs = edges[:, :-1], edges[:, 1:]
        kept = highs - lows > _NARROWEST * highs
        return cls(np.nonzero(kept)[0], lows[kept], highs[kept])

    @property
    def times(self) -> Array:
        """The ends are on the panel's own side of a jump."""
        found: Array = (self.lows[:, None] + (self.highs - self.lows)[:, None] * POINTS) * INSIDE
        return found

    @property
    def weights(self) -> Array:
        found: Array = (self.highs - self.lows)[:, None] * WEIGHTS
        return found

    def where(self, chosen: NDArray[np.bool_] | slice) -> "Panels":
        return Panels(self.draws[chosen], self.lows[chosen], self.highs[chosen])

    def halved(self) -> "Panels":
        middles = (self.lows + self.highs) / 2
        return Panels(np.tile(self.draws, 2), np.r_[self.lows, middles], np.r_[middles, self.highs])


def refine(integrand: Integrand, panels: Panels, n_draws: int, tolerance: float) -> tuple[Array, Panels]:
    """Each draw's integral, which is NaN where the panels do not come to agree; and the panels that give it."""
    totals, settled = np.zeros(n_draws), [panels.where(slice(0))]
    most = np.bincount(panels.draws, minlength=n_draws) * 4 + _MOST_PANELS
    for _ in range(_MOST_HALVINGS):
        if not len(panels.draws):
            break
        values = integrand(panels.draws, panels.times) * (panels.highs - panels.lows)[:, None]
        areas = (values * WEIGHTS).sum(axis=1)
        estimates = totals + np.bincount(panels.draws, areas, n_draws)
        is_rough = np.abs((values * ERROR_WEIGHTS).sum(axis=1)) > tolerance * np.abs(estimates[panels.draws])
        is_rough &= panels.highs - panels.lows > _NARROWEST * panels.highs
        totals += np.bincount(panels.draws[~is_rough], areas[~is_rough], n_draws)
        settled.append(panels.where(~is_rough))
        totals[np.bincount(panels.draws[is_rough], minlength=n_draws) > most] = np.nan
        panels = panels.where(is_rough & ~np.isnan(totals[panels.draws])).halved()
    totals[panels.draws] = np.nan
    return totals, Panels._make(map(np.concatenate, zip(*settled, strict=True)))


def n_dates(firsts: Array, intervals: Array, ends: Array) -> Array:
    """How many dates of each schedule (a column) come before each draw's end."""
    counts = np.floor((ends[:, None] - firsts) / intervals) + 1
    return np.where(firsts < ends[:, None], counts, 0.0)


def edges_up_to(firsts: Array, intervals: Array, ends: Array) -> Array:
    """0, the dates and the end of each draw."""
    edges = [np.zeros((len(ends), 1)), ends[:, None]]
    for first, interval, counts in zip(firsts.T, intervals.T, n_dates(firsts, intervals, ends).T, strict=True):
        steps = np.arange(counts.max(initial=0))
        dates = first[:, None] + np.where(steps > 0, interval[:, None] * steps, 0.0)
        edges.append(np.where(dates < ends[:, None], dates, np.nan))
    return np.hstack(edges)


def common_periods(intervals: Array) -> Array:
    """For each draw, the least time that is a multiple of all its intervals; or NaN."""
    distinct, places = np.unique(intervals, axis=0, return_inverse=True)
    periods = []
    for row in distinct:
        if not (np.isfinite(row) & (row > 0)).all():
            periods.append(math.nan)
            continue
        ratios = [Fraction(each).limit_denominator(MAX_DATES) for each in row / row.max()]
        is_exact = np.allclose(np.array(ratios, dtype=float), row / row.max(), rtol=1e-14, atol=0)
        periods.append(row.max() * math.lcm(*(each.numerator for each in ratios)) if is_exact else math.nan)
    return np.array(periods)[places.ravel()]


def edges_of_life(integrand: Integrand, n_draws: int) -> tuple[Array, Array]:
    """Edges for a falling function up to where nothing is left of it, and what lies beyond: 0, infinity or NaN."""
    values = integrand(np.arange(n_draws), np.tile(_SCOUTED, (n_draws, 1)))
    areas = values * _SCOUTED
    size = areas.max(axis=1, keepdims=True)
    matters = (areas > _NEGLIGIBLE * size) & (size < 100 * _SCOUTED)
    matters[:, 1:] |= matters[:, :-1].copy()
    is_flat = values[:, -1] > 0.999 * values[:, -2]
    beyond = np.select([np.isnan(size[:, 0]), is_flat, matters[:, -1]], [np.nan, np.inf, np.nan], 0.0)
    edges = np.where(matters & (beyond == 0)[:, None], _SCOUTED, np.nan)
    return np.column_stack([np.zeros(n_draws), edges]), beyond
