"""The failure rate ahead, where it may wander and some periods are worse than others.

A dynamic Poisson model (West, Harrison and Migon 1985). The log of the rate is a random walk, and the rate in any
stretch of time is that level times gamma noise. An exact filter on a grid of levels averages over the sizes of both,
with even prior odds that there is neither. The log is cut into equal periods, so no unit of time enters.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from relmodels.parameters import Array

MIN_EVENTS = 5

_STEADY = 0.5  # the prior probability of one constant rate
# For one period: the walk's sd and the noise's coefficient of variation, with their prior weights.
_WALKS, _WALK_WEIGHTS = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.6]), np.array([0.3, 0.2, 0.2, 0.15, 0.1, 0.05])
_NOISES, _NOISE_WEIGHTS = np.array([0, 0.15, 0.3, 0.5, 0.8, 1.2]), np.array([0.4, 0.15, 0.15, 0.15, 0.1, 0.05])
_LEVELS = 301


@dataclass(frozen=True)
class Drift:
    """The posterior `weights` of each walk, noise and log rate in `levels`, in the last of `periods` of `period`."""

    levels: Array
    weights: Array
    period: float
    periods: int

    @property
    def probability_steady(self) -> float:
        """That the rate was constant."""
        return float(self.weights[0, 0].sum())

    def rates(self, horizon: float, steps: int, draws: int, rng: np.random.Generator) -> Array:
        """Draws of the mean rate in each of equal `steps` of the horizon.

        The walk's variance stops growing after the length of the log, which shows nothing of slower changes.
        """
        chosen = np.searchsorted(np.cumsum(self.weights), (rng.permutation(draws) + 0.5) / draws)
        walk, noise, level = np.unravel_index(np.minimum(chosen, self.weights.size - 1), self.weights.shape)
        start = self.levels[level] + (self.levels[1] - self.levels[0]) * rng.uniform(-0.5, 0.5, draws)
        step = horizon / steps / self.period
        elapsed = np.minimum(0.5 + step * (np.arange(steps) + 0.5), self.periods)
        moves = rng.standard_normal((draws, steps)) * np.sqrt(np.diff(elapsed, prepend=0))
        rates = np.exp(start[:, None] + _WALKS[walk, None] * np.cumsum(moves, axis=1))
        variance = np.broadcast_to(_NOISES[noise, None] ** 2 / step, rates.shape)
        return np.asarray(rates * gamma_noise(variance, rng))


def gamma_noise(variance: Array, rng: np.random.Generator) -> Array:
    """Factors with a mean of 1."""
    factors, varies = np.ones(variance.shape), variance > 0
    factors[varies] = rng.gamma(1 / variance[varies], variance[varies])
    return factors


def filter_drift(
    events: Array, exposure: Array, period: float, log_prior: Callable[[Array], Array], likely: tuple[float, float]
) -> Drift:
    """Filter the counts of a log's periods.

    Parameters
    ----------
    events, exposure
        For each period in turn.
    period
        The length of one.
    log_prior
        The log density of the rate at the start, from all that is known without this log.
    likely
        A range of rates that the grid must hold, since a prior may pull the rate away from the counts.
    """
    seen = exposure > 0
    own = np.log((events[seen] + 0.5) / exposure[seen])
    margins = 7 / np.sqrt(events[seen] + 1)
    full = exposure[seen] >= 0.1 * exposure[seen].mean()  # a period with hardly any exposure bounds nothing
    lowest, highest = (own - margins)[full].min(), (own + margins / 2)[full].max()
    levels = np.linspace(min(lowest, np.log(likely[0])), max(highest, np.log(likely[1])), _LEVELS)

    prior = np.outer(_WALK_WEIGHTS, _NOISE_WEIGHTS)
    prior *= (1 - _STEADY) / (1 - prior[0, 0])
    prior[0, 0] = _STEADY
    start = log_prior(np.exp(levels)) + levels
    weights = prior[:, :, None] * np.exp(start - start.max())
    moves = np.stack([_transitions(levels, sd) for sd in _WALKS])
    for index, (count, size) in enumerate(zip(events, exposure, strict=True)):
        if index:
            weights = weights @ moves
        if size > 0:
            with np.errstate(divide="ignore"):
                logs = np.log(weights) + _log_likelihoods(count, size * np.exp(levels))
            weights = np.exp(logs - logs.max())
    return Drift(levels, weights / weights.sum(), period, len(events))


def _transitions(levels: Array, sd: float) -> Array:
    """What leaves the grid is lost, since the counts rule it out."""
    if sd == 0:
        return np.eye(len(levels))
    spacing = levels[1] - levels[0]
    reach = int(6 * sd / spacing) + 1
    whole = np.exp(-0.5 * (np.arange(-reach, reach + 1) * spacing / sd) ** 2).sum()
    return np.asarray(np.exp(-0.5 * ((levels[:, None] - levels) / sd) ** 2) / whole)


def _log_likelihoods(count: float, means: Array) -> Array:
    """Poisson, and then negative binomial for each size of noise; without the factorial that they share."""
    sizes = 1 / _NOISES[1:, None] ** 2
    mixed = special.gammaln(count + sizes) - special.gammaln(sizes) - sizes * np.log1p(means / sizes)
    return np.vstack([special.xlogy(count, means) - means, mixed + special.xlogy(count, means / (means + sizes))])
