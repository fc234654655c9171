"""The discrete variables, where they have too many combinations to enumerate: a pattern search from several starts."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import qmc

from bayesrel.decisions.optimizers.evaluator import Evaluations
from bayesrel.decisions.optimizers.measures import DesignMeasures
from bayesrel.decisions.records import Integers

type Solve = Callable[[Integers], Evaluations]  # the best design of each of some structures


def directions(size: int, together: int) -> Integers:
    """Every change of so many variables by one each."""
    indices = list(itertools.combinations(range(size), together))
    signs = list(itertools.product((1, -1), repeat=together))
    result = np.zeros((len(indices), len(signs), size), dtype=int)
    for row, each in zip(result, indices, strict=True):
        row[:, each] = signs
    return result.reshape(-1, size)


class PatternSearch:
    """It solves each valid structure once, and no more than `budget` of them."""

    def __init__(self, measures: DesignMeasures, solve: Solve, budget: int) -> None:
        self._measures, self._space, self._solve, self._budget = measures, measures.space, solve, budget
        self._seen: set[bytes] = set()
        self._batches: list[Evaluations] = []

    @property
    def evaluated(self) -> Evaluations:
        return Evaluations.concatenate(self._batches)

    def visit(self, structures: ArrayLike) -> Evaluations | None:
        integers = np.unique(np.clip(structures, self._space.lowest, self._space.highest).astype(int), axis=0)
        integers = integers[self._measures.invalid(integers) == 0]
        new = [each for each in integers if each.tobytes() not in self._seen][: self._budget - len(self._seen)]
        if not new:
            return None
        self._seen.update(each.tobytes() for each in new)
        self._batches.append(self._solve(np.array(new)))
        return self._batches[-1]

    def scatter(self, count: int) -> None:
        """Points spread through the box and along its diagonal, where options that must not pass each other fit."""
        space = self._space
        units = np.concatenate(
            [np.linspace(0, 1, 5)[:, None] + 0 * space.lowest, qmc.Sobol(len(space.lowest), rng=0).random(1024)]
        )
        integers = np.rint(space.lowest + units * (space.highest - space.lowest)).astype(int)
        self.visit([space.first, *integers[self._measures.invalid(integers) == 0][:count]])

    def descend(self, start: Evaluations, *, longest: float, together: int) -> None:
        """Steps of one variable shrink from a fraction of its range to 1; then several variables move at once."""
        best, size, share, count = start, len(self._space.lowest), longest, 1
        while count <= min(together, size):
            steps = np.maximum(np.rint(share * (self._space.highest - self._space.lowest)), 1)
            result = self.visit(best.integers + steps * directions(size, count))
            both = Evaluations.concatenate([best, result or best])
            if both.order()[0]:
                best, count = both.best(), 1
            elif steps.max() > 1:
                share /= 2
            else:
                count += 1
