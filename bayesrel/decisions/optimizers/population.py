"""What the population methods share: the unit cube that they move in, and how two members compare."""

from typing import NamedTuple

import numpy as np

from bayesrel.decisions.optimizers.evaluator import Evaluations, Evaluator
from bayesrel.decisions.records import Integers, Mask
from relmodels.parameters import Array

_MUTATION_RATE = 0.1


class Population(NamedTuple):
    """With axes (run, member): positions in the unit cube, with their violations and losses."""

    units: Array
    violation: Array
    loss: Array

    def is_better_than(self, other: "Population") -> Mask:
        """Feasibility comes before the objective (Deb 2000), so there is no penalty weight."""
        is_tied = self.violation == other.violation
        return np.where(is_tied, self.loss < other.loss, self.violation < other.violation)

    def updated(self, other: "Population") -> "Population":
        """Each member, or its counterpart where that is no worse."""
        stays = self.is_better_than(other)
        units = np.where(stays[..., None], self.units, other.units)
        return Population(units, *(np.where(stays, a, b) for a, b in zip(self[1:], other[1:], strict=True)))

    def at(self, indices: Integers) -> "Population":
        runs = np.arange(len(self.loss))[:, None]
        return Population._make(each[runs, indices] for each in self)

    def best_of_runs(self) -> "Population":
        """The best of each run."""
        return self.at(np.lexsort((self.loss, self.violation))[:, :1])


class UnitCube:
    """Every value of an integer has an equal share of its side. All the runs' members are scored as one batch."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator, self._space = evaluator, evaluator.measures.space
        self.size = len(self._space.discrete) + len(self._space.continuous)
        self.cells = np.concatenate([1 / (self._space.highest - self._space.lowest + 1), 0 * self._space.box.lower])
        self._kept: list[Evaluations] = []

    def mutations(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """A few integers move by one, so that a population that has converged still tries its neighbours."""
        uniform = rng.random(shape)
        steps = (uniform < _MUTATION_RATE / 2) * 1.0 - (uniform > 1 - _MUTATION_RATE / 2)
        return np.asarray(steps * self.cells)

    def score(self, units: Array) -> Population:
        units, space, count = np.clip(units, 0, 1), self._space, len(self._space.discrete)
        flat = units.reshape(-1, self.size)
        integers = np.minimum(space.lowest + (flat[:, :count] / self.cells[:count]).astype(int), space.highest)
        evaluated = self._evaluator.score(integers, space.box.point(flat[:, count:]))
        self._kept = [_best_of_each(Evaluations.concatenate([*self._kept, evaluated]))]
        return Population(
            units, evaluated.violation.reshape(units.shape[:-1]), evaluated.loss.reshape(units.shape[:-1])
        )

    @property
    def evaluated(self) -> Evaluations:
        """The best design seen of each of the better structures."""
        return self._kept[0]


def _best_of_each(evaluated: Evaluations, most: int = 500) -> Evaluations:
    order = evaluated.order()
    first = dict(zip(map(bytes, evaluated.integers[order[::-1]]), range(len(order) - 1, -1, -1), strict=True))
    return evaluated.take(order[sorted(first.values())[:most]])
