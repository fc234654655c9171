"""Sequential Monte Carlo by tempering (Del Moral, Doucet and Jasra 2006), for a posterior with several peaks.

A population starts from a wide reference distribution, and is reweighted and moved in steps until it follows the
posterior. The moves are by differential evolution (ter Braak 2006), which can jump from one peak to another.
"""

import math

import numpy as np
from scipy import special

from bayesrel.inference.density import Density
from bayesrel.inference.mle import Optimum
from bayesrel.inference.samplers.importance import IrregularPosteriorError
from relmodels.errors import listing
from relmodels.parameters import Array

_POPULATION, _SMALL_POPULATION, _MANY_RECORDS = 4_000, 1_000, 300
_DEGREES, _WIDTH = 4, 2.0  # of the reference, a Student distribution on the unconstrained scale
_KEPT = 0.5  # the effective share of the population after each step
_MOST_STEPS, _MOST_SWEEPS = 100, 60
_MOVES = 0.5  # accepted for each particle and coefficient, between steps and between the draws that are kept


class _Population:
    def __init__(self, optimum: Optimum, rng: np.random.Generator, size: int) -> None:
        self._density, self._centre, self._rng = Density([optimum.block]), optimum.mode.point, rng
        self.points = self._centre + _WIDTH * rng.standard_t(_DEGREES, (size, len(self._centre)))
        self._reference, self._ratio = self._logs(self.points)
        self._stride, self.power = 2.38 / math.sqrt(2 * len(self._centre)), 0.0

    def _logs(self, points: Array) -> tuple[Array, Array]:
        """Of the reference's density, and of the posterior's over it."""
        reference = -(_DEGREES + 1) / 2 * np.log1p(((points - self._centre) / _WIDTH) ** 2 / _DEGREES).sum(axis=1)
        logs = self._density.log_posterior(points[None], np.zeros(1, dtype=np.intp), gradient=False)[0][0]
        return reference, np.where(np.isfinite(logs), logs, -np.inf) - reference

    def reweight(self) -> None:
        """Raise the power of the posterior as far as leaves enough of the population, and resample."""
        size, low, high = len(self.points), 1e-300, 1 - self.power
        wanted = _KEPT * np.isfinite(self._ratio).sum()

        def is_safe(step: float) -> bool:
            return bool(1 / (special.softmax(step * self._ratio) ** 2).sum() >= wanted)

        if is_safe(high):
            low, self.power = high, 1.0
        else:
            for _ in range(30):
                middle = math.sqrt(low) * math.sqrt(high)
                low, high = (middle, high) if is_safe(middle) else (low, middle)
            self.power += low
        weights = special.softmax(low * self._ratio)
        chosen = np.searchsorted(np.cumsum(weights), (self._rng.permutation(size) + self._rng.random()) / size)
        chosen = np.minimum(chosen, np.flatnonzero(weights)[-1])
        self.points, self._reference, self._ratio = self.points[chosen], self._reference[chosen], self._ratio[chosen]

    def move(self) -> None:
        moves = 0.0
        for _ in range(_MOST_SWEEPS):
            moves += self._sweep()
            if moves >= _MOVES * self.points.shape[1]:
                break

    def _sweep(self) -> float:
        """One Metropolis step of each particle, along the difference of two others. It gives the share accepted."""
        rng, size = self._rng, len(self.points)
        lengths = self._stride * np.exp(rng.uniform(-2, 0.3, (size, 1)))
        lengths[rng.random(size) < 0.1] = 1.0
        points = self.points + lengths * (self.points[rng.permutation(size)] - self.points[rng.permutation(size)])
        reference, ratio = self._logs(points)
        taken = np.log(rng.random(size)) < reference - self._reference + self.power * (ratio - self._ratio)
        self.points[taken], self._reference[taken], self._ratio[taken] = points[taken], reference[taken], ratio[taken]
        return float(taken.mean())


def sample(optimum: Optimum, rng: np.random.Generator, size: int) -> Array:
    """Unconstrained points of shape (draw, coefficient)."""
    is_large = sum(len(each.weights) for each in optimum.block.records) > _MANY_RECORDS
    with np.errstate(all="ignore"):
        population = _Population(optimum, rng, _SMALL_POPULATION if is_large else _POPULATION)
        for _ in range(_MOST_STEPS):
            population.reweight()
            population.move()
            if population.power == 1:
                break
        else:
            raise IrregularPosteriorError(
                f"the posterior of {listing(optimum.block.reported)} is too irregular to sample. Give them priors."
            )
        kept = []
        for _ in range(math.ceil(size / len(population.points))):
            population.move()
            kept.append(population.points.copy())
    return np.asarray(rng.permutation(np.vstack(kept))[:size])
