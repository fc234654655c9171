"""On awkward posteriors whose quantiles are known, a fast sampler is right or declines."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

from bayesrel.inference.optimize import maximize
from bayesrel.inference.samplers import fast
from bayesrel.inference.samplers.target import Target

LEVELS = np.array([0.005, 0.025, 0.25, 0.5, 0.75, 0.975, 0.995])
DRAWS = 8_000


def target_of(log_density, dimension):
    def function(points, _):
        steps = 1e-6 * np.eye(dimension)
        with np.errstate(all="ignore"):
            slopes = [(log_density(points + each) - log_density(points - each)) / 2e-6 for each in steps]
            return log_density(points), np.stack(slopes, axis=-1)

    (mode,) = maximize(function, np.full((1, dimension), 0.3), np.zeros(1, dtype=np.intp))
    return Target(function, lambda points, _: (log_density(points), None), mode, np.full(dimension, 1.5), 16)


def normal(x):
    return -(x**2).sum(axis=-1) / 2


def funnel(spread):
    """Neal's: the first coefficient is the log of the others' sd."""
    return lambda x: (
        normal(x[..., :1] / spread) + normal(x[..., 1:] * np.exp(-x[..., :1])) - (x.shape[-1] - 1) * x[..., 0]
    )


def banana(x):
    return normal(x[..., :1]) + normal((x[..., 1:2] - x[..., :1] ** 2) / 0.2) + normal(x[..., 2:])


def two_peaks(x):
    return logsumexp([np.log(0.8) + normal(x / 0.1), np.log(0.2) + normal((x + 2) / 0.1)], axis=0)


def student(degrees):
    return lambda x: -(degrees + x.shape[-1]) / 2 * np.log1p((x**2).sum(axis=-1) / degrees)


def walled(x):
    return np.where(x[..., 0] > -0.5, normal(x), -np.inf)


def stepped(x):
    return normal(x) + np.log(3) * (x[..., 0] > 0)


def two_peaks_cdf(x):
    return 0.8 * stats.norm.cdf(x, 0, 0.1) + 0.2 * stats.norm.cdf(x, -2, 0.1)


def stepped_cdf(x):
    return (stats.norm.cdf(x) + 2 * np.maximum(stats.norm.cdf(x) - 0.5, 0)) / 2


# The log density, its dimension, the first coefficient's distribution function, and the samplers that may take it.
ANY = {"grid", "importance", None}
CASES = {
    "normal 1": (normal, 1, stats.norm.cdf, {"grid"}),
    "normal 10": (normal, 10, stats.norm.cdf, {"importance"}),
    "normal 20": (normal, 20, stats.norm.cdf, {"importance"}),
    "normal 41": (normal, 41, stats.norm.cdf, {None}),
    "funnel 2": (funnel(1.5), 2, stats.norm(0, 1.5).cdf, {"grid"}),
    "funnel 3": (funnel(1.5), 3, stats.norm(0, 1.5).cdf, ANY),
    "funnel 10": (funnel(1.5), 10, stats.norm(0, 1.5).cdf, ANY),
    "mild funnel 10": (funnel(0.5), 10, stats.norm(0, 0.5).cdf, ANY),
    "banana 2": (banana, 2, stats.norm.cdf, {"grid"}),
    "banana 5": (banana, 5, stats.norm.cdf, ANY),
    "two peaks 1": (two_peaks, 1, two_peaks_cdf, {"importance"}),
    "two peaks 2": (two_peaks, 2, two_peaks_cdf, {"importance"}),
    "two peaks 5": (two_peaks, 5, two_peaks_cdf, {"importance"}),
    "cauchy 1": (student(1), 1, stats.cauchy.cdf, ANY),
    "cauchy 2": (student(1), 2, stats.cauchy.cdf, ANY),
    "cauchy 4": (student(1), 4, stats.cauchy.cdf, ANY),
    "student 4": (student(3), 4, stats.t(3).cdf, {"importance"}),
    "wall 2": (walled, 2, stats.truncnorm(-0.5, np.inf).cdf, {"importance"}),
    "step 1": (stepped, 1, stepped_cdf, ANY),
    "step 2": (stepped, 2, stepped_cdf, ANY),
}


@pytest.mark.parametrize("seed", [0, *(pytest.param(each, marks=pytest.mark.slow) for each in range(1, 6))])
@pytest.mark.parametrize("name", CASES)
def test_it_is_right_or_declines(name, seed):
    log_density, dimension, cdf, samplers = CASES[name]
    drawn = fast.sample(target_of(log_density, dimension), np.random.default_rng(seed), DRAWS)
    assert (drawn and drawn.sampler) in samplers
    if drawn:
        errors = (cdf(np.quantile(drawn.points[:, 0], LEVELS)) - LEVELS) / np.sqrt(LEVELS * (1 - LEVELS) / DRAWS)
        assert np.abs(errors).max() < (1 if drawn.sampler == "grid" else 4)
        assert np.isfinite(log_density(drawn.points)).all()


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_draws_are_in_random_order_so_that_blocks_are_independent(dimension):
    one, other = (fast.sample(target_of(normal, dimension), np.random.default_rng(k), DRAWS).points for k in (0, 1))
    series = [one[1:, 0], one[:-1, 0], other[1:, 0], np.arange(DRAWS - 1)]
    assert np.corrcoef(series) == pytest.approx(np.eye(4), abs=0.05)
