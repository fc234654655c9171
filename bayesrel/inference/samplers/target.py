"""A block's posterior as the samplers see it: a log density on the unconstrained scale, and its peaks."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesrel.inference.density import Density
from bayesrel.inference.mle import Optimum
from bayesrel.inference.optimize import LogDensity, OptimizeResult, maximize
from bayesrel.inference.priors import Normal
from relmodels.parameters import Array

WIDEST = 5.0  # the sd on the unconstrained scale with which a sampler starts

_SPREAD = 1.5  # of the starts, on the log or logit scale
_CANDIDATES = 16  # for each start
_ITERATIONS = 30
_LEAST_SHARE = 1e-5  # of the highest peak's mass


class Peak(NamedTuple):
    """A local maximum, with the covariance and log mass of the normal distribution that matches it (Laplace)."""

    point: Array
    log_density: float
    covariance: Array

    @classmethod
    def at(cls, mode: OptimizeResult) -> "Peak":
        curvatures, axes = np.linalg.eigh(mode.information)
        least = max(WIDEST**-2, 1e-13 * curvatures.max())
        return cls(mode.point, mode.log_density, axes / np.maximum(curvatures, least) @ axes.T)

    @property
    def log_mass(self) -> float:
        return self.log_density + float(np.linalg.slogdet(self.covariance)[1]) / 2

    def holds(self, point: Array) -> bool:
        """Whether the point is within one sd."""
        return bool((point - self.point) @ np.linalg.solve(self.covariance, point - self.point) < 1)


@dataclass(frozen=True)
class Target:
    """Other peaks than the `mode` are sought from `n_starts` points, each coefficient scattered by its `spread`."""

    function: LogDensity
    values_only: LogDensity
    mode: OptimizeResult
    spread: Array
    n_starts: int

    @classmethod
    def of(cls, optimum: Optimum) -> "Target":
        block, density = optimum.block, Density([optimum.block])
        spread = [each.prior.sigma if isinstance(each.prior, Normal) else _SPREAD for each in block.coefficients]
        n_starts = min(8 + 4 * len(spread), 24) if block.is_cheap else 6
        return cls(
            density.log_posterior,
            lambda points, rows: density.log_posterior(points, rows, gradient=False),
            optimum.mode,
            np.array(spread),
            0 if block.has_one_peak else n_starts,
        )

    def log_density(self, points: Array) -> Array:
        """At points of shape (point, coefficient). It is minus infinity where they are impossible."""
        logs = self.values_only(points[None], np.zeros(1, dtype=np.intp))[0][0]
        return np.where(np.isfinite(logs), logs, -np.inf)

    def peaks(self) -> list[Peak]:
        """Those that hold some of the mass, the heaviest first. The search is the same under every seed."""
        found = [Peak.at(self.mode)]
        if self.n_starts:
            starts = self._starts()
            ends = maximize(self.function, starts, np.zeros(len(starts), dtype=np.intp), _ITERATIONS)
            for end in sorted(ends, key=lambda each: -each.log_density):
                is_peak = end.reached or end.log_density > self.mode.log_density
                if is_peak and not any(each.holds(end.point) for each in found):
                    found.append(Peak.at(end))
        found.sort(key=lambda each: -each.log_mass)
        return [each for each in found if each.log_mass > found[0].log_mass + math.log(_LEAST_SHARE)]

    def _starts(self) -> Array:
        """Each is the likeliest of some candidates in its own direction from the mode, so that they stay far apart."""
        rng, shape = np.random.default_rng(0), (self.n_starts, _CANDIDATES, len(self.spread))
        directions = rng.standard_normal((self.n_starts // 2, 1, len(self.spread)))
        directions *= math.sqrt(len(self.spread)) / np.linalg.norm(directions, axis=2, keepdims=True)
        offsets = np.concatenate([directions, -directions]) * rng.uniform(0.5, 2.5, (self.n_starts, 1, 1))
        candidates = self.mode.point + self.spread * (offsets + 0.3 * rng.standard_normal(shape))
        logs = self.log_density(candidates.reshape(-1, shape[2])).reshape(shape[:2])
        return np.asarray(candidates[np.arange(self.n_starts), logs.argmax(axis=1)])
