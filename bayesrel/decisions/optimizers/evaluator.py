"""Designs scored under a criterion, and ranked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.decisions.criteria import Criterion
from bayesrel.decisions.losses import FEASIBILITY_TOLERANCE, Formulation
from bayesrel.decisions.optimizers.measures import DesignMeasures
from bayesrel.decisions.records import Integers, Mask
from bayesrel.decisions.space import Structure
from relmodels.parameters import Array

_MAX_NUMBERS = 2_000_000  # designs times scenarios at once
_UNDEFINED = 1e3  # above the asinh of any float
_STANDARD_ERRORS = 3.5


class Evaluations(NamedTuple):
    """Designs, a row each, with the score of the objective and then of each constraint, and its standard error.

    `invalid` is 0 for a design that has values.
    """

    integers: Integers
    points: Array
    scores: Array
    errors: Array
    invalid: Array

    @classmethod
    def concatenate(cls, parts: Sequence["Evaluations"]) -> "Evaluations":
        return cls._make(map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Integers | Mask | list[int]) -> "Evaluations":
        return Evaluations._make(each[rows] for each in self)

    @property
    def size(self) -> int:
        return len(self.invalid)

    @property
    def loss(self) -> Array:
        return np.where(self.invalid > 0, np.inf, self.scores[:, 0])

    @property
    def violation(self) -> Array:
        """0 for a design that meets every constraint."""
        violated = np.where(self.scores[:, 1:] > FEASIBILITY_TOLERANCE, np.arcsinh(self.scores[:, 1:]), 0.0)
        return np.where(self.invalid > 0, _UNDEFINED * self.invalid, violated.max(axis=1, initial=0.0))

    @property
    def may_be_feasible(self) -> Mask:
        """As far as these scenarios show."""
        with np.errstate(invalid="ignore"):
            is_violated = (self.scores - _STANDARD_ERRORS * self.errors > FEASIBILITY_TOLERANCE)[:, 1:].any(axis=1)
        return np.asarray((self.invalid == 0) & ~is_violated)

    def order(self) -> Integers:
        """Feasible designs first, by loss. Ties go to the one with most slack in its constraints."""
        mantissa, exponent = np.frexp(self.loss)
        rounded = np.ldexp(np.round(mantissa * 2.0**44), exponent - 44)
        return np.lexsort((self.scores[:, 1:].max(axis=1, initial=-np.inf), rounded, self.violation))

    def best(self) -> "Evaluations":
        return self.take(self.order()[:1])

    @property
    def structure(self) -> Structure:
        """Of the first row."""
        return tuple(self.integers[0].tolist())


@dataclass(frozen=True)
class Evaluator:
    measures: DesignMeasures
    formulation: Formulation
    criterion: Criterion

    @property
    def cost(self) -> float:
        """Seconds for one design."""
        return self.measures.cost(self.formulation.keys) * self.criterion.size

    def losses(self, integers: Integers, points: Array) -> list[Array]:
        """For each loss function, with shape (design, scenario)."""
        values = {
            key: self.measures.values(key, integers, points, self.criterion.scenarios) for key in self.formulation.keys
        }
        return [function.loss(values[function.key]) for function in self.formulation.functions]

    def score(self, structures: ArrayLike, points: Array | None = None) -> Evaluations:
        """One structure may stand for all the points, and no points for a space with no continuous variable."""
        integers = np.array(structures, dtype=int, ndmin=2)
        points = np.empty((len(integers), 0)) if points is None else points
        integers = np.broadcast_to(integers, (len(points), integers.shape[1]))
        step, functions = max(_MAX_NUMBERS // self.criterion.size, 1), self.formulation.functions
        scores, errors = np.zeros((2, len(points), len(functions)))
        for rows in (slice(start, start + step) for start in range(0, len(points), step)):
            for i, (function, losses) in enumerate(
                zip(functions, self.losses(integers[rows], points[rows]), strict=True)
            ):
                scores[rows, i] = self.criterion.reduce(losses, function)
                errors[rows, i] = self.criterion.error(losses, function) if i and self.criterion.size > 1 else 0.0
        undefined = np.isnan(scores).any(axis=1)
        return Evaluations(integers, points, scores, errors, np.maximum(self.measures.invalid(integers), undefined))

    def gradient(self, structure: Structure, point: Array) -> tuple[Array, Array]:
        """Each loss function's score, and its derivative in each continuous variable."""
        result = {
            key: self.measures.derivatives(key, structure, point, self.criterion.scenarios)
            for key in self.formulation.keys
        }
        scores, gradients = [], []
        with np.errstate(all="ignore"):
            for function in self.formulation.functions:
                values, derivatives = result[function.key]
                losses = function.loss(values)
                scores.append(self.criterion.reduce(losses, function))
                gradients.append(
                    self.criterion.gradient(losses, function.derivative(values)[:, None] * derivatives, function)
                )
        return np.array(scores), np.array(gradients)
