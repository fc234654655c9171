"""What the population methods share: the unit cube that they move in, and how two members compare."""

from typing import Any, NamedTuple

import numpy as np

from bayesrel.decisions.optimizers.evaluator import Judge, Tried
from relmodels.parameters import Array

_NUDGED = 0.1


class Members(NamedTuple):
    """With axes (run, member): places in the unit cube, and how good each is."""

    units: Array
    violation: Array
    loss: Array

    def beats(self, other: "Members") -> Any:
        """Feasibility comes before the objective (Deb 2000), so no penalty needs a size."""
        return (self.violation < other.violation) | ((self.violation == other.violation) & (self.loss < other.loss))

    def updated(self, other: "Members") -> "Members":
        """Each member, or its counterpart where that is no worse."""
        stays = self.beats(other)
        units = np.where(stays[..., None], self.units, other.units)
        return Members(units, *(np.where(stays, a, b) for a, b in zip(self[1:], other[1:], strict=True)))

    def at(self, places: Any) -> "Members":
        runs = np.arange(len(self.loss))[:, None]
        return Members._make(each[runs, places] for each in self)

    def leaders(self) -> "Members":
        """The best of each run."""
        return self.at(np.lexsort((self.loss, self.violation))[:, :1])


class Cube:
    """Every value of a whole number has an equal share of its side. All the runs' members are scored as one batch."""

    def __init__(self, judge: Judge) -> None:
        self._judge, self._space = judge, judge.landscape.space
        self.size = len(self._space.discrete) + len(self._space.continuous)
        self.cells = np.concatenate([1 / (self._space.highest - self._space.lowest + 1), 0 * self._space.box.lower])
        self._kept: list[Tried] = []

    def nudges(self, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """A few whole numbers move by one, so that a population that has settled still tries its neighbours."""
        chance = rng.random(shape)
        return ((chance < _NUDGED / 2) * 1.0 - (chance > 1 - _NUDGED / 2)) * self.cells

    def score(self, units: Array) -> Members:
        units, space, count = np.clip(units, 0, 1), self._space, len(self._space.discrete)
        flat = units.reshape(-1, self.size)
        wholes = np.minimum(space.lowest + (flat[:, :count] / self.cells[:count]).astype(int), space.highest)
        tried = self._judge.score(wholes, space.box.point(flat[:, count:]))
        self._kept = [_best_of_each(Tried.joined([*self._kept, tried]))]
        return Members(units, tried.violation.reshape(units.shape[:-1]), tried.loss.reshape(units.shape[:-1]))

    @property
    def tried(self) -> Tried:
        """The best design seen of each of the better structures."""
        return self._kept[0]


def _best_of_each(tried: Tried, most: int = 500) -> Tried:
    order = tried.order()
    first = dict(zip(map(bytes, tried.wholes[order[::-1]]), range(len(order) - 1, -1, -1), strict=True))
    return tried.take(order[sorted(first.values())[:most]])
