"""The posteriors of a counted parameter in thousands of data sets, from a few dozen exact ones.

With the events fixed, a rate's posterior changes smoothly with the log of the exposure. So it is computed at some
exposures and interpolated between them. A segment is halved until its middle shows that to be accurate. The segments
lie on a fixed lattice, so no result depends on which data sets came before.
"""

import functools
import math

import numpy as np
from scipy.special import ndtr

from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.priors import Prior
from bayesrel.inference.summary import POSTERIOR_COLUMNS, summarise_exact
from bayesrel.logs.evidence import Evidence, Exposure
from relmodels.parameters import Array

_REACH, _POINTS = 5.5, 441
_SCORES = np.linspace(-_REACH, _REACH, _POINTS)
_MIDDLE = _POINTS // 2
_CHECKED = np.flatnonzero(np.abs(_SCORES) <= 3.5)
_STRAIGHT = 4e-3  # posterior sds by which a middle may miss the chord; the parabola then used is far closer
_MAX_HALVINGS = 10
_MAX_KEPT = 4_000


class PosteriorTables:
    """A table is the log quantiles at `_SCORES`, and then the `POSTERIOR_COLUMNS` over the median."""

    def __init__(self, prior: Prior, level: float) -> None:
        self._prior, self._level = prior, level
        self._tables: dict[Evidence, Array] = {}
        self._segments: dict[tuple[float, int, int], Array | None] = {}

    def exact(self, evidence: Evidence) -> Array:
        if evidence not in self._tables:
            if len(self._tables) >= _MAX_KEPT:
                self._tables, self._segments = {}, {}
            posterior = self._prior.posterior(evidence)
            quantiles = posterior.quantile(ndtr(_SCORES))
            summaries = summarise_exact(posterior, self._level) / quantiles[_MIDDLE]
            self._tables[evidence] = np.concatenate([np.log(quantiles), summaries])
        return self._tables[evidence]

    def interpolated(self, evidence: Exposure) -> Array:
        for depth in range(_MAX_HALVINGS):
            index, x = divmod(math.log(evidence.exposure) * 2**depth, 1)
            if (nodes := self._segment(evidence.events, depth, int(index))) is not None:
                weights: Array = np.array([(1 - x) * (1 - 2 * x), 4 * x * (1 - x), x * (2 * x - 1)])
                return weights @ nodes
        return self.exact(evidence)

    def _segment(self, events: float, depth: int, index: int) -> Array | None:
        """The tables at its start, middle and end, or None where it is too long."""
        key = events, depth, index
        if key not in self._segments:
            nodes = np.stack([self.exact(Exposure(events, math.exp((index + x) / 2**depth))) for x in (0, 0.5, 1)])
            start, middle, end = nodes[:, _CHECKED]
            sd = np.ptp(middle) / np.ptp(_SCORES[_CHECKED])
            self._segments[key] = nodes if np.abs((start + end) / 2 - middle).max() <= _STRAIGHT * sd else None
        return self._segments[key]


_tables = functools.lru_cache(maxsize=64)(PosteriorTables)


def table_of(coefficient: Coefficient, level: float) -> Array:
    """With no events, as with trials, a batch has few distinct posteriors, so each is computed exactly.

    So is one of weighted events, which no other data set shares.
    """
    counts, tables = coefficient.counts, _tables(coefficient.prior, level)
    assert counts is not None
    if isinstance(counts, Exposure) and counts.events and float(counts.events).is_integer():
        return tables.interpolated(counts)
    return tables.exact(counts)


def summaries_in(table: Array) -> Array:
    return np.asarray(np.maximum(table[-len(POSTERIOR_COLUMNS) :], 0) * np.exp(table[_MIDDLE]))


def draws_from(table: Array, rng: np.random.Generator, draws: int) -> Array:
    """Independent draws from the posterior: its quantiles at normal scores."""
    positions = np.clip(rng.standard_normal(draws) * (_MIDDLE / _REACH) + _MIDDLE, 0, _POINTS - 1 - 1e-9)
    below = positions.astype(np.intp)
    return np.asarray(np.exp(table[below] + (positions - below) * np.diff(table[:_POINTS])[below]))
