"""An objective and its constraints, each as a loss to minimise."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bayesrel.decisions.tables import Constraint, DecisionTable, Target
from relmodels import System
from relmodels.measures import split_measure_key
from relmodels.parameters import Array

FEASIBILITY_TOLERANCE = 1e-12  # a limit that is violated by this fraction of itself is violated only by rounding
_TINY = 1e-200  # stands for a probability of 0 as the size of a limit


class LossFunction(NamedTuple):
    """The loss of the measure `key` is the maximum of its linear `pieces`, each a slope and an offset.

    With `is_complement`, `key` is one minus the measure that was asked for, and keeps the digits that it would lose.
    """

    key: str
    is_complement: bool
    pieces: tuple[tuple[float, float], ...]
    probability: float | None = None

    def loss(self, values: Array) -> Array:
        each = [slope * values + offset for slope, offset in self.pieces]
        return each[0] if len(each) == 1 else np.maximum(*each)

    def derivative(self, values: Array) -> Array:
        gradients, offsets = np.array(self.pieces).T
        return np.asarray(gradients[np.argmax(gradients * values[..., None] + offsets, axis=-1)])

    def requested[T: (float, Array)](self, values: T) -> T:
        """The measure that was asked for, from the values of `key`."""
        return 1 - values if self.is_complement else values

    def measure[T: (float, Array)](self, losses: T) -> T:
        """The same from the loss of a function with one piece."""
        ((slope, offset),) = self.pieces
        return self.requested((losses - offset) / slope + 0.0)


def limits(system: System, target: Target, probability: float | None = None) -> LossFunction:
    """The loss is the relative violation of a limit, and is negative where the constraint is slack."""
    complement = system.complement_key(target.measure) if min(target.limits.values()) > 0.5 else None
    pieces, is_probability = [], system.measures[split_measure_key(target.measure)[0]].unit == "probability"
    for side, limit in target.limits.items():
        sign, limit = (1.0 if side == "max" else -1.0) * (-1 if complement else 1), 1 - limit if complement else limit
        size = abs(limit) or (_TINY if is_probability else 1.0)
        pieces.append((sign / size, -sign * limit / size))
    return LossFunction(complement or target.measure, bool(complement), tuple(pieces), probability)


def _constraint_functions(system: System, constraint: Constraint) -> Iterator[LossFunction]:
    """Two limits hold together with a probability, but on average each by itself."""
    function = limits(system, constraint, constraint.probability)
    yield from [function] if function.probability else (function._replace(pieces=(piece,)) for piece in function.pieces)


class Formulation(NamedTuple):
    """The loss function of the objective, and those of each constraint."""

    objective: LossFunction
    constraints: list[list[LossFunction]]

    @classmethod
    def of(cls, system: System, table: DecisionTable, *, near_one: bool) -> "Formulation":
        complement = system.complement_key(table.objective) if near_one else None
        sign = (1.0 if table.sense == "min" else -1.0) * (-1 if complement else 1)
        objective = LossFunction(complement or table.objective, bool(complement), ((sign, 0.0),))
        return cls(objective, [list(_constraint_functions(system, each)) for each in table.constraints])

    @property
    def functions(self) -> list[LossFunction]:
        """The objective first."""
        return [self.objective, *(function for each in self.constraints for function in each)]

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(function.key for function in self.functions))
