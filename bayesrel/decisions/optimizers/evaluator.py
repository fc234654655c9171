"""Designs scored under a criterion, and put in order."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayesrel.decisions.criteria import Criterion
from bayesrel.decisions.losses import SLACK, Goal
from bayesrel.decisions.optimizers.measures import Landscape
from bayesrel.decisions.space import Whole
from relmodels.parameters import Array

_MOST_NUMBERS = 2_000_000  # designs times scenarios at once
_UNDEFINED = 1e3  # above the asinh of any float
_ERRORS = 3.5


class Tried(NamedTuple):
    """Designs, a row each, with the badness of the objective and then of each condition, and its standard error.

    `faults` is 0 for a design that has values.
    """

    wholes: Any
    points: Array
    scores: Array
    errors: Array
    faults: Array

    @classmethod
    def joined(cls, parts: Sequence["Tried"]) -> "Tried":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Any) -> "Tried":
        return Tried._make(each[rows] for each in self)

    @property
    def size(self) -> int:
        return len(self.faults)

    @property
    def loss(self) -> Array:
        return np.where(self.faults > 0, np.inf, self.scores[:, 0])

    @property
    def violation(self) -> Array:
        """0 for a design that meets every constraint."""
        missed = np.where(self.scores[:, 1:] > SLACK, np.arcsinh(self.scores[:, 1:]), 0.0)
        return np.where(self.faults > 0, _UNDEFINED * self.faults, missed.max(axis=1, initial=0.0))

    @property
    def may_be_feasible(self) -> Any:
        """As far as these scenarios show."""
        with np.errstate(invalid="ignore"):
            return (self.faults == 0) & ~(self.scores - _ERRORS * self.errors > SLACK)[:, 1:].any(axis=1)

    def order(self) -> Any:
        """Feasible designs first, by loss. Of those that tie, the one with most room to its limits comes first."""
        mantissa, exponent = np.frexp(self.loss)
        rounded = np.ldexp(np.round(mantissa * 2.0**44), exponent - 44)
        return np.lexsort((self.scores[:, 1:].max(axis=1, initial=-np.inf), rounded, self.violation))

    def best(self) -> "Tried":
        return self.take(self.order()[:1])

    @property
    def whole(self) -> Whole:
        """Of the first row."""
        return tuple(self.wholes[0].tolist())


@dataclass(frozen=True)
class Judge:
    landscape: Landscape
    goal: Goal
    criterion: Criterion

    @property
    def cost(self) -> float:
        """Seconds for one design."""
        return self.landscape.cost(self.goal.keys) * self.criterion.size

    def badness(self, wholes: Any, points: Array) -> list[Array]:
        """For each aim, with shape (design, scenario)."""
        values = {key: self.landscape.values(key, wholes, points, self.criterion.scenarios) for key in self.goal.keys}
        return [aim.badness(values[aim.key]) for aim in self.goal.aims]

    def score(self, wholes: Any, points: Array | None = None) -> Tried:
        """One structure may stand for all the points, and no points for a space with no continuous variable."""
        wholes = np.array(wholes, dtype=int, ndmin=2)
        points = np.empty((len(wholes), 0)) if points is None else points
        wholes = np.broadcast_to(wholes, (len(points), wholes.shape[1]))
        step, aims = max(_MOST_NUMBERS // self.criterion.size, 1), self.goal.aims
        scores, errors = np.zeros((2, len(points), len(aims)))
        for rows in (slice(start, start + step) for start in range(0, len(points), step)):
            for i, (aim, badness) in enumerate(zip(aims, self.badness(wholes[rows], points[rows]), strict=True)):
                scores[rows, i] = self.criterion.reduce(badness, aim)
                errors[rows, i] = self.criterion.error(badness, aim) if i and self.criterion.size > 1 else 0.0
        undefined = np.isnan(scores).any(axis=1)
        return Tried(wholes, points, scores, errors, np.maximum(self.landscape.faults(wholes), undefined))

    def gradient(self, whole: Whole, point: Array) -> tuple[Array, Array]:
        """Each aim's score, and its derivative in each continuous variable."""
        found = {key: self.landscape.slopes(key, whole, point, self.criterion.scenarios) for key in self.goal.keys}
        scores, gradients = [], []
        with np.errstate(all="ignore"):
            for aim in self.goal.aims:
                values, slopes = found[aim.key]
                badness = aim.badness(values)
                scores.append(self.criterion.reduce(badness, aim))
                gradients.append(self.criterion.gradient(badness, aim.slope(values)[:, None] * slopes, aim))
        return np.array(scores), np.array(gradients)
