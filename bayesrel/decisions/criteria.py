"""How the losses in many scenarios reduce to one score: by expectation, by a fuzzy ranking, or by the worst case."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from bayesrel.decisions.losses import LossFunction
from bayesrel.decisions.parameter_values import Scenarios, size_of
from bayesrel.decisions.records import Integers
from relmodels.parameters import Array


@dataclass(frozen=True)
class Criterion(ABC):
    """`scenarios` has each uncertain parameter's value in each. Losses have the scenarios on their last axis."""

    scenarios: Scenarios

    @property
    def size(self) -> int:
        return size_of(self.scenarios)

    @abstractmethod
    def select(self, losses: Array, function: LossFunction) -> tuple[Integers, Array]:
        """The scenarios that count, and their weights."""

    def reduce(self, losses: Array, function: LossFunction) -> Array:
        indices, weights = self.select(losses, function)
        with np.errstate(invalid="ignore"):
            result = np.take_along_axis(losses, indices, axis=-1) @ weights
        return np.where(np.isnan(losses).any(axis=-1), np.nan, result)

    def gradient(self, losses: Array, derivatives: Array, function: LossFunction) -> Array:
        indices, weights = self.select(losses, function)
        return np.asarray(weights @ derivatives[indices])

    def error(self, losses: Array, function: LossFunction) -> Array:
        """The standard error of what `reduce` gives."""
        return np.zeros(losses.shape[:-1])


@dataclass(frozen=True)
class Expectation(Criterion):
    """The mean over draws, or a quantile for a chance constraint. The measures in `medians` have no usable mean."""

    medians: Collection[str] = ()

    def _level(self, function: LossFunction) -> float | None:
        return function.probability or (0.5 if function.key in self.medians else None)

    def _ranked(self, losses: Array, level: float, offsets: Sequence[int]) -> Integers:
        size = losses.shape[-1]
        ranks = np.clip(math.ceil(level * size - 1e-9) - 1 + np.asarray(offsets), 0, size - 1)
        return np.argpartition(losses, [ranks.min(), ranks.max()], axis=-1)[..., ranks]

    def select(self, losses: Array, function: LossFunction) -> tuple[Integers, Array]:
        if level := self._level(function):
            return self._ranked(losses, level, [0]), np.ones(1)
        size = losses.shape[-1]
        return np.broadcast_to(np.arange(size), losses.shape), np.full(size, 1 / size)

    def reduce(self, losses: Array, function: LossFunction) -> Array:
        if self._level(function):
            return super().reduce(losses, function)
        with np.errstate(invalid="ignore", over="ignore"):
            return np.where((losses == losses[..., :1]).all(axis=-1), losses[..., 0], losses.mean(axis=-1))

    def gradient(self, losses: Array, derivatives: Array, function: LossFunction) -> Array:
        """The draw at a quantile changes at every step, so the gradient is that of the draws around it."""
        if not (level := self._level(function)):
            return np.asarray(derivatives.mean(axis=0))
        half_width = int(_rank_sd(level, len(losses)))
        return np.asarray(derivatives[self._ranked(losses, level, range(-half_width, half_width + 1))].mean(axis=0))

    def error(self, losses: Array, function: LossFunction) -> Array:
        size = losses.shape[-1]
        with np.errstate(invalid="ignore", over="ignore"):
            if not (level := self._level(function)):
                return np.nan_to_num(losses.std(axis=-1) / math.sqrt(size))
            half_width = math.ceil(_rank_sd(level, size))
            around = np.take_along_axis(losses, self._ranked(losses, level, [-half_width, half_width]), axis=-1)
            return np.nan_to_num(around[..., 1] - around[..., 0]) / 2


def _rank_sd(level: float, size: int) -> float:
    return math.sqrt(size * level * (1 - level))


@dataclass(frozen=True)
class CutCriterion(Criterion):
    """The scenarios are rows of points, a row in the cut at each of some `levels`.

    With `weights` for the first rows, it is Yager's index, and a chance constraint must hold throughout the cut at one
    minus its probability. Without, it is the worst case in the only row.
    """

    levels: Array
    weights: Array | None

    def select(self, losses: Array, function: LossFunction) -> tuple[Integers, Array]:
        rows = losses.reshape(*losses.shape[:-1], len(self.levels), -1)
        starts = rows.shape[-1] * np.arange(len(self.levels))
        worst = rows.argmax(axis=-1) + starts
        if self.weights is None:
            return worst, np.ones(1)
        if function.probability:
            return worst[..., [np.abs(self.levels - 1 + function.probability).argmin()]], np.ones(1)
        count = len(self.weights)
        ends = np.concatenate([worst[..., :count], (rows.argmin(axis=-1) + starts)[..., :count]], axis=-1)
        return ends, np.tile(self.weights / 2, 2)
