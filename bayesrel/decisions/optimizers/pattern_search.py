"""The discrete variables, where they have too many combinations to try: a pattern search from several starts."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import qmc

from bayesrel.decisions.optimizers.evaluator import Tried
from bayesrel.decisions.optimizers.measures import Landscape

type Solve = Callable[[Any], Tried]  # the best design of each of some structures


def moves(size: int, together: int) -> Any:
    """Every change of so many variables by one each."""
    places = list(itertools.combinations(range(size), together))
    signs = list(itertools.product((1, -1), repeat=together))
    found = np.zeros((len(places), len(signs), size), dtype=int)
    for row, each in zip(found, places, strict=True):
        row[:, each] = signs
    return found.reshape(-1, size)


class Walk:
    """It solves each valid structure once, and no more than `budget` of them."""

    def __init__(self, landscape: Landscape, solve: Solve, budget: int) -> None:
        self._landscape, self._space, self._solve, self._budget = landscape, landscape.space, solve, budget
        self._seen: set[bytes] = set()
        self._found: list[Tried] = []

    @property
    def tried(self) -> Tried:
        return Tried.joined(self._found)

    def visit(self, wholes: Any) -> Tried | None:
        wholes = np.unique(np.clip(wholes, self._space.lowest, self._space.highest).astype(int), axis=0)
        wholes = wholes[self._landscape.faults(wholes) == 0]
        new = [each for each in wholes if each.tobytes() not in self._seen][: self._budget - len(self._seen)]
        if not new:
            return None
        self._seen.update(each.tobytes() for each in new)
        self._found.append(self._solve(np.array(new)))
        return self._found[-1]

    def scatter(self, count: int) -> None:
        """Points spread through the box and along its diagonal, where options that must not pass each other fit."""
        space = self._space
        units = np.concatenate(
            [np.linspace(0, 1, 5)[:, None] + 0 * space.lowest, qmc.Sobol(len(space.lowest), rng=0).random(1024)]
        )
        wholes = np.rint(space.lowest + units * (space.highest - space.lowest)).astype(int)
        self.visit([space.first, *wholes[self._landscape.faults(wholes) == 0][:count]])

    def descend(self, start: Tried, *, longest: float, together: int) -> None:
        """Steps of one variable shrink from a share of its range to 1; then several variables move at once."""
        best, size, share, count = start, len(self._space.lowest), longest, 1
        while count <= min(together, size):
            steps = np.maximum(np.rint(share * (self._space.highest - self._space.lowest)), 1)
            found = self.visit(best.wholes + steps * moves(size, count))
            both = Tried.joined([best, found or best])
            if both.order()[0]:
                best, count = both.best(), 1
            elif steps.max() > 1:
                share /= 2
            else:
                count += 1
