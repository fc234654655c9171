"""An objective and its constraints, each as a badness: a number of which less is better."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bayesrel.decide.tables import Constraint, DecisionTable, Target
from relmodels import System
from relmodels.measures import split_measure_key
from relmodels.parameters import Array

SLACK = 1e-12  # a limit that is missed by this share of itself is missed only by rounding
_NOTHING = 1e-200  # stands for a probability of 0 as the size of a limit


class Aim(NamedTuple):
    """The badness of the measure `key` is the greatest of some `lines`, each a slope and an offset.

    With `is_complement`, `key` is one minus the measure that was asked for, and keeps the digits that it would lose.
    """

    key: str
    is_complement: bool
    lines: tuple[tuple[float, float], ...]
    probability: float | None = None

    def badness(self, values: Array) -> Array:
        each = [slope * values + offset for slope, offset in self.lines]
        return each[0] if len(each) == 1 else np.maximum(*each)

    def slope(self, values: Array) -> Array:
        slopes, offsets = np.array(self.lines).T
        return slopes[np.argmax(slopes * values[..., None] + offsets, axis=-1)]

    def asked(self, values: Any) -> Any:
        """The measure that was asked for, from the values of `key`."""
        return 1 - values if self.is_complement else values

    def measure(self, badness: Any) -> Any:
        """The same from a badness of one line."""
        ((slope, offset),) = self.lines
        return self.asked((badness - offset) / slope + 0.0)


def limits(system: System, target: Target, probability: float | None = None) -> Aim:
    """The badness is the share of a limit by which it is missed, and is negative where there is room."""
    complement = system.complement_key(target.measure) if min(target.limits.values()) > 0.5 else None
    lines, is_probability = [], system.measures[split_measure_key(target.measure)[0]].unit == "probability"
    for side, limit in target.limits.items():
        sign, limit = (1.0 if side == "max" else -1.0) * (-1 if complement else 1), 1 - limit if complement else limit
        size = abs(limit) or (_NOTHING if is_probability else 1.0)
        lines.append((sign / size, -sign * limit / size))
    return Aim(complement or target.measure, bool(complement), tuple(lines), probability)


def _conditions(system: System, constraint: Constraint) -> Iterator[Aim]:
    """Two limits hold together with a probability, but on average each by itself."""
    aim = limits(system, constraint, constraint.probability)
    yield from [aim] if aim.probability else (aim._replace(lines=(line,)) for line in aim.lines)


class Goal(NamedTuple):
    """The `conditions` are by constraint."""

    objective: Aim
    conditions: list[list[Aim]]

    @classmethod
    def of(cls, system: System, table: DecisionTable, *, near_one: bool) -> "Goal":
        complement = system.complement_key(table.objective) if near_one else None
        sign = (1.0 if table.sense == "min" else -1.0) * (-1 if complement else 1)
        objective = Aim(complement or table.objective, bool(complement), ((sign, 0.0),))
        return cls(objective, [list(_conditions(system, each)) for each in table.constraints])

    @property
    def aims(self) -> list[Aim]:
        """The objective first."""
        return [self.objective, *(aim for each in self.conditions for aim in each)]

    @property
    def keys(self) -> list[str]:
        return list(dict.fromkeys(aim.key for aim in self.aims))
