"""Partial pooling of many groups' values, under a population whose heavy tails let an outlier stand apart.

On an unconstrained scale each value is normal about a common centre, with a spread that a few groups have several times
over: a discrete Student's t. The spread has a half-Cauchy prior (Gelman 2006), so groups that show no difference are
pooled almost completely. The values are integrated out, exactly for normal estimates (Fay and Herriot 1979) and by
Laplace's method for counts. The centre and the spread are tabulated, so there is no Markov chain.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import expit, log_expit, logsumexp, wrightomega

from relmodels.aliases import Array

_MULTIPLES, _WEIGHTS = np.array([1.0, 3.0, 9.0, 27.0]), np.array([0.93, 0.05, 0.015, 0.005])
_SPREADS, _CENTRES, _MAX_ZOOMS = 28, 17, 12
_MAX_NEWTON_STEPS, _BISECTIONS = 100, 16
_NEGLIGIBLE = 9.0  # in log density below the peak


class Update(NamedTuple):
    """Under a normal population: each group's log marginal likelihood, and the mode of its value, with the sd there."""

    log_marginal: Array
    mode: Array
    sd: Array


class GroupData(Protocol):
    """The groups are along the last axis."""

    @property
    def estimates(self) -> Array: ...

    @property
    def errors(self) -> Array:
        """Standard errors of the `estimates`; infinite for a group with no data."""

    def log_likelihood(self, values: Array) -> Array:
        """It is concave."""

    def update(self, centre: Array, variance: Array) -> Update: ...


@dataclass(frozen=True)
class NormalEstimates:
    estimates: Array
    errors: Array

    def log_likelihood(self, values: Array) -> Array:
        return -(((values - self.estimates) / self.errors) ** 2) / 2

    def update(self, centre: Array, variance: Array) -> Update:
        precision, gap = self.errors**-2.0, self.estimates - centre
        widening = 1 + variance * precision
        log_marginal = -(np.log(widening) + gap**2 * precision / widening) / 2
        return Update(log_marginal, centre + gap * (1 - 1 / widening), np.sqrt(variance / widening))


@dataclass(frozen=True)
class PoissonCounts:
    """The values are the logs of the rates."""

    events: Array
    exposures: Array

    @property
    def estimates(self) -> Array:
        return np.log((self.events + 0.5) / np.where(self.exposures > 0, self.exposures, 1.0))

    @property
    def errors(self) -> Array:
        return np.where(self.exposures > 0, (self.events + 0.5) ** -0.5, np.inf)

    def log_likelihood(self, values: Array) -> Array:
        return self.events * (self.exposures > 0) * values - self.exposures * np.exp(np.minimum(values, 300))

    def update(self, centre: Array, variance: Array) -> Update:
        """The mode has a closed form in Lambert's W."""
        events, is_observed = self.events * (self.exposures > 0), self.exposures > 0
        log_scale = np.log(variance * np.where(is_observed, self.exposures, 1.0))
        omega = wrightomega(log_scale + centre + variance * events) * is_observed
        # Where omega is large, the usual form of the mode would be the difference of two large numbers.
        mode = np.where(omega > 1, np.log(np.maximum(omega, 1)) - log_scale, centre + variance * events - omega)
        log_likelihood = events * (mode - self.estimates + 1) - omega / variance
        log_marginal = log_likelihood - (mode - centre) ** 2 / (2 * variance) - np.log1p(omega) / 2
        return Update(log_marginal, mode, np.sqrt(variance / (1 + omega)))


@dataclass(frozen=True)
class BinomialCounts:
    """The values are the logits of the probabilities."""

    events: Array
    trials: Array

    @property
    def estimates(self) -> Array:
        return np.log((self.events + 0.5) / (self.trials - self.events + 0.5))

    @property
    def errors(self) -> Array:
        variances = 1 / (self.events + 0.5) + 1 / (self.trials - self.events + 0.5)
        return np.where(self.trials > 0, np.sqrt(variances), np.inf)

    def log_likelihood(self, values: Array) -> Array:
        return np.asarray(self.events * values + self.trials * log_expit(-values))

    def update(self, centre: Array, variance: Array) -> Update:
        """The mode is found by Newton's method, damped so that it converges from any start (Bach 2010)."""
        events, misses = self.events, self.trials - self.events
        mode = NormalEstimates(self.estimates, self.errors).update(centre, variance).mode
        for _ in range(_MAX_NEWTON_STEPS):
            hit, miss = expit(mode), expit(-mode)
            widening = 1 + variance * self.trials * hit * miss
            step = (variance * (events * miss - misses * hit) - (mode - centre)) / widening
            mode = mode + np.sign(step) * np.log1p(np.abs(step))
            if np.abs(step).max() < 1e-8:
                break
        log_marginal = self.log_likelihood(mode) - (mode - centre) ** 2 / (2 * variance) - np.log(widening) / 2
        return Update(log_marginal, mode, np.sqrt(variance / widening))


class PooledDraws(NamedTuple):
    """Each has the shape (draw, group), and the same marginals.

    Those that are `joint` are the posterior's. Those that are `paired` take the same random numbers for every group,
    so that Monte Carlo error never reorders the groups, and equal data give equal estimates.
    """

    joint: Array
    paired: Array


def pool(
    data: GroupData, rng: np.random.Generator, size: int, log_prior: Callable[[Array], Array] | None = None
) -> PooledDraws:
    """`log_prior` is that of the centre, which is otherwise flat. At least one group must have data."""
    observed = np.isfinite(data.errors)
    estimates, errors = data.estimates[observed], data.errors[observed]
    typical = float(np.median(errors))
    reach = float(np.ptp(estimates)) + 3 * typical
    spreads = np.geomspace(errors.min() / 20, reach, _SPREADS)
    variances = np.minimum(spreads[:, None] * _MULTIPLES, reach) ** 2

    def log_density(centres: Array, own: Array) -> Array:
        logs = data.update(centres[:, None, None], own[:, None]).log_marginal + np.log(_WEIGHTS)[:, None]
        return np.asarray(logsumexp(logs, axis=1).sum(axis=1) + (log_prior(centres) if log_prior else 0.0))

    bounds = estimates.min() - 3 * reach, estimates.max() + 3 * reach
    tables = [_tabulate(lambda centres, own=own: log_density(centres, own), *bounds) for own in variances]  # type: ignore[misc]
    centres, logs = (np.array(each) for each in zip(*tables, strict=True))
    steps = centres[:, 1] - centres[:, 0]
    logs += np.log(steps * spreads / (1 + (spreads / typical) ** 2))[:, None]
    cumulative = np.cumsum(np.exp(logs - logs.max()))
    cells = np.searchsorted(cumulative, (np.arange(size) + rng.random()) / size * cumulative[-1])
    rows = (cells := rng.permutation(cells)) // _CENTRES
    drawn = centres.ravel()[cells] + steps[rows] * (rng.random(size) - 0.5)
    centre, variance = drawn[:, None], variances[rows][:, :, None]
    update = data.update(centre[:, None], variance)
    return PooledDraws(*(_draw(data, update, centre, variance, rng, (size, width)) for width in (len(observed), 1)))


def _tabulate(log_density: Callable[[Array], Array], low: float, high: float) -> tuple[Array, Array]:
    """An even grid that has zoomed in until the mass fills half of it, and the log density there."""
    for _ in range(_MAX_ZOOMS):
        grid = np.linspace(low, high, _CENTRES)
        logs = log_density(grid)
        held = np.flatnonzero(logs >= logs.max() - _NEGLIGIBLE)
        if held[-1] - held[0] >= _CENTRES // 2:
            break
        low, high = grid[max(held[0] - 1, 0)], grid[min(held[-1] + 1, _CENTRES - 1)]
    return grid, logs


def _draw(
    data: GroupData, update: Update, centre: Array, variances: Array, rng: np.random.Generator, shape: tuple[int, int]
) -> Array:
    """Each value lies where the signed root of its deviance is a standard normal draw (Sweeting 1995).

    Unlike a normal about the mode, that keeps a group with no event below what its exposure rules out.
    """
    logs = update.log_marginal + np.log(_WEIGHTS)[:, None]
    cumulative = np.cumsum(np.exp(logs - logs.max(axis=1, keepdims=True)), axis=1)
    chosen = (cumulative < rng.random(shape)[:, None] * cumulative[:, -1:]).sum(axis=1, keepdims=True)
    mode, sd, variance = (
        np.take_along_axis(np.broadcast_to(each, logs.shape), chosen, 1)[:, 0]
        for each in (update.mode, update.sd, variances)
    )

    def log_posterior(values: Array) -> Array:
        return data.log_likelihood(values) - (values - centre) ** 2 / (2 * variance)

    scores = rng.standard_normal(shape)
    level = log_posterior(mode) - scores**2 / 2
    near, far = sd / 100, np.sqrt(variance)  # distances from the mode, for a score of 1
    for _ in range(_BISECTIONS):
        middle = np.sqrt(near * far)
        is_short = log_posterior(mode + scores * middle) > level
        near, far = np.where(is_short, middle, near), np.where(is_short, far, middle)
    return np.asarray(mode + scores * np.sqrt(near * far))
