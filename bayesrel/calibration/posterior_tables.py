"""The posteriors of a counted parameter in thousands of repeats, from a few dozen of the study's own.

With the events fixed, a rate's posterior changes smoothly with the log of the exposure. So it is computed at some
exposures and interpolated between them. A stretch is halved until its middle shows that to be accurate. The stretches
lie on a fixed lattice, so no result depends on which repeats came before.
"""

import math

import numpy as np
from scipy.special import ndtr

from bayesrel.calibration.source import BAYES, exact_figures
from bayesrel.inference.priors import Prior
from bayesrel.logs.evidence import Evidence, Exposure
from relmodels.parameters import Array

_REACH, _POINTS = 5.5, 441
_SCORES = np.linspace(-_REACH, _REACH, _POINTS)
_MIDDLE = _POINTS // 2
_CHECKED = np.flatnonzero(np.abs(_SCORES) <= 3.5)
_STRAIGHT = 4e-3  # posterior sds by which a middle may miss the chord; the parabola then used is far closer
_MOST_HALVINGS = 10
_MOST_KEPT = 4_000


class PosteriorTables:
    """A table is the log quantiles at `_SCORES`, and then the `BAYES` figures over the median."""

    def __init__(self, prior: Prior, level: float) -> None:
        self._prior, self._level = prior, level
        self._tables: dict[Evidence, Array] = {}
        self._stretches: dict[tuple[float, int, int], Array | None] = {}

    def exact(self, evidence: Evidence) -> Array:
        if evidence not in self._tables:
            if len(self._tables) >= _MOST_KEPT:
                self._tables, self._stretches = {}, {}
            posterior = self._prior.posterior(evidence)
            quantiles = posterior.quantile(ndtr(_SCORES))
            figures = exact_figures(posterior, self._level) / quantiles[_MIDDLE]
            self._tables[evidence] = np.concatenate([np.log(quantiles), figures])
        return self._tables[evidence]

    def interpolated(self, evidence: Exposure) -> Array:
        for depth in range(_MOST_HALVINGS):
            place, x = divmod(math.log(evidence.exposure) * 2**depth, 1)
            if (nodes := self._stretch(evidence.events, depth, int(place))) is not None:
                return np.array([(1 - x) * (1 - 2 * x), 4 * x * (1 - x), x * (2 * x - 1)]) @ nodes
        return self.exact(evidence)

    def _stretch(self, events: float, depth: int, place: int) -> Array | None:
        """The tables at its start, middle and end, or None where it is too long."""
        key = events, depth, place
        if key not in self._stretches:
            nodes = np.stack([self.exact(Exposure(events, math.exp((place + x) / 2**depth))) for x in (0, 0.5, 1)])
            start, middle, end = nodes[:, _CHECKED]
            sd = np.ptp(middle) / np.ptp(_SCORES[_CHECKED])
            self._stretches[key] = nodes if np.abs((start + end) / 2 - middle).max() <= _STRAIGHT * sd else None
        return self._stretches[key]


def figures_in(tables: Array) -> Array:
    return np.maximum(tables[:, -len(BAYES) :], 0) * np.exp(tables[:, [_MIDDLE]])


def draws_from(tables: Array, rng: np.random.Generator, draws: int) -> Array:
    """Independent draws from each row's posterior: its quantiles at normal scores."""
    places = rng.standard_normal((len(tables), draws))
    places *= _MIDDLE / _REACH
    places += _MIDDLE
    np.clip(places, 0, _POINTS - 1 - 1e-9, out=places)
    steps = np.diff(tables[:, :_POINTS])
    for row, table, step in zip(places, tables, steps, strict=True):
        below = row.astype(np.intp)
        row[:] = table[below] + (row - below) * step[below]
    return np.exp(places, out=places)
