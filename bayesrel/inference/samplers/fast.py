"""The fastest sampler that passes its own check on a block's posterior."""

from typing import NamedTuple

import numpy as np

from bayesrel.inference.mle import Optimum
from bayesrel.inference.samplers import adaptive_importance, grid
from bayesrel.inference.samplers.target import Peak, Target
from relmodels.parameters import Array

_GRID_COEFFICIENTS = 2
_NARROW = 0.4  # an sd on the unconstrained scale


class Drawn(NamedTuple):
    """`points` has the shape (draw, coefficient), on the unconstrained scale."""

    sampler: str
    points: Array


def useful_draws(optimum: Optimum) -> int:
    """Enough to bring the ends of an interval within about 1%; or 0, where more than the usual would be slow."""
    if len(optimum.block.names) > _GRID_COEFFICIENTS:
        return 32_000 if optimum.block.is_cheap else 0
    return 100_000 if Peak.at(optimum.mode).covariance.diagonal().max() > _NARROW**2 else 8_000


def sample(target: Target, rng: np.random.Generator, size: int) -> Drawn | None:
    """A grid is laid around one peak. None leaves the posterior to MCMC."""
    peaks = target.peaks()
    suits_a_grid = len(peaks) == 1 and len(peaks[0].point) <= _GRID_COEFFICIENTS
    if suits_a_grid and (points := grid.sample(target, peaks[0], rng, size)) is not None:
        return Drawn("grid", points)
    if (points := adaptive_importance.sample(target, peaks, rng, size)) is not None:
        return Drawn("importance", points)
    return None
