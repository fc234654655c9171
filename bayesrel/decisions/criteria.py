"""How a badness in many scenarios becomes one number: by expectation, by a fuzzy ranking, or by the worst case."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.decisions.losses import Aim
from bayesrel.decisions.posterior import Scenarios, size_of
from relmodels.parameters import Array


@dataclass(frozen=True)
class Criterion(ABC):
    """`scenarios` has each uncertain parameter's value in each. Badnesses have them on their last axis."""

    scenarios: Scenarios

    @property
    def size(self) -> int:
        return size_of(self.scenarios)

    @abstractmethod
    def picks(self, badness: Array, aim: Aim) -> tuple[Any, Array]:
        """The scenarios that count, and their weights."""

    def reduce(self, badness: Array, aim: Aim) -> Array:
        places, weights = self.picks(badness, aim)
        with np.errstate(invalid="ignore"):
            found = np.take_along_axis(badness, places, axis=-1) @ weights
        return np.where(np.isnan(badness).any(axis=-1), np.nan, found)

    def gradient(self, badness: Array, slopes: Array, aim: Aim) -> Array:
        places, weights = self.picks(badness, aim)
        return weights @ slopes[places]

    def error(self, badness: Array, aim: Aim) -> Array:
        """The standard error of what `reduce` gives."""
        return np.zeros(badness.shape[:-1])


@dataclass(frozen=True)
class Expectation(Criterion):
    """The mean over draws, or a quantile for a chance constraint. The measures in `medians` have no usable mean."""

    medians: Collection[str] = ()

    def _level(self, aim: Aim) -> float | None:
        return aim.probability or (0.5 if aim.key in self.medians else None)

    def _ranked(self, badness: Array, level: float, offsets: Any) -> Any:
        size = badness.shape[-1]
        ranks = np.clip(math.ceil(level * size - 1e-9) - 1 + np.asarray(offsets), 0, size - 1)
        return np.argpartition(badness, [ranks.min(), ranks.max()], axis=-1)[..., ranks]

    def picks(self, badness: Array, aim: Aim) -> tuple[Any, Array]:
        if level := self._level(aim):
            return self._ranked(badness, level, [0]), np.ones(1)
        size = badness.shape[-1]
        return np.broadcast_to(np.arange(size), badness.shape), np.full(size, 1 / size)

    def reduce(self, badness: Array, aim: Aim) -> Array:
        if self._level(aim):
            return super().reduce(badness, aim)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where((badness == badness[..., :1]).all(axis=-1), badness[..., 0], badness.mean(axis=-1))

    def gradient(self, badness: Array, slopes: Array, aim: Aim) -> Array:
        """The draw at a quantile changes at every step, so the slope is that of the draws around it."""
        if not (level := self._level(aim)):
            return slopes.mean(axis=0)
        reach = int(_spread_of_rank(level, len(badness)))
        return slopes[self._ranked(badness, level, range(-reach, reach + 1))].mean(axis=0)

    def error(self, badness: Array, aim: Aim) -> Array:
        size = badness.shape[-1]
        with np.errstate(invalid="ignore", over="ignore"):
            if not (level := self._level(aim)):
                return np.nan_to_num(badness.std(axis=-1) / math.sqrt(size))
            reach = math.ceil(_spread_of_rank(level, size))
            around = np.take_along_axis(badness, self._ranked(badness, level, [-reach, reach]), axis=-1)
            return np.nan_to_num(around[..., 1] - around[..., 0]) / 2


def _spread_of_rank(level: float, size: int) -> float:
    return math.sqrt(size * level * (1 - level))


@dataclass(frozen=True)
class Cuts(Criterion):
    """The scenarios are rows of points, a row in the cut at each of some `levels`.

    With `weights` for the first rows, it is Yager's index, and a chance constraint must hold throughout the cut at one
    minus its probability. Without, it is the worst case in the only row.
    """

    levels: Array
    weights: Array | None

    def picks(self, badness: Array, aim: Aim) -> tuple[Any, Array]:
        rows = badness.reshape(*badness.shape[:-1], len(self.levels), -1)
        starts = rows.shape[-1] * np.arange(len(self.levels))
        worst = rows.argmax(axis=-1) + starts
        if self.weights is None:
            return worst, np.ones(1)
        if aim.probability:
            return worst[..., [np.abs(self.levels - 1 + aim.probability).argmin()]], np.ones(1)
        count = len(self.weights)
        ends = np.concatenate([worst[..., :count], (rows.argmin(axis=-1) + starts)[..., :count]], axis=-1)
        return ends, np.tile(self.weights / 2, 2)
