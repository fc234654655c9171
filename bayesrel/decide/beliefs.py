"""What is known of the parameters, and a system with some of them decided."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.decide.tables import Change
from bayesrel.inference.marginal import Marginal
from fuzzyrel.numbers import FuzzyNumber
from relmodels import InputError, System
from relmodels.errors import listing
from relmodels.parameters import Array

type Scenarios = Mapping[str, Array]


def size_of(scenarios: Scenarios) -> int:
    return max(map(len, scenarios.values()), default=1)


@dataclass(frozen=True)
class Beliefs:
    """Each uncertain parameter has flat `draws`, a point estimate and a marginal. A fixed one may still be fuzzy.

    Only with `takes_defaults` may a parameter be left to the model's default.
    """

    fixed: Mapping[str, float]
    draws: Mapping[str, Array]
    estimates: Mapping[str, float]
    marginals: Mapping[str, Marginal]
    numbers: Mapping[str, FuzzyNumber]
    level: float
    takes_defaults: bool

    @property
    def size(self) -> int:
        return size_of(self.draws)

    def some(self, count: float) -> dict[str, Array]:
        """At most so many draws, evenly spaced so that a Markov chain's are as good as independent."""
        taken = np.linspace(0, self.size - 1, int(min(count, self.size))).astype(int)
        return {name: each[taken] for name, each in self.draws.items()}

    def values(self, system: System, key: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """The parameters that a measure needs: as `given`, or else fixed."""
        known, needed = {**self.fixed, **given}, system.required_parameters(key)
        if (missing := [name for name in needed if name not in known]) and not self.takes_defaults:
            raise Unknown(
                f"nothing is known of {listing(missing)}, needed for {key} under some of the choices. "
                "Give each under [parameters]."
            )
        return {name: known[name] for name in needed if name in known}


class Unknown(InputError):
    """A parameter has no value. Unlike a model's refusal of one design, this stops the search."""


@dataclass(frozen=True)
class _Changed(FuzzyNumber):
    number: FuzzyNumber
    change: Change

    def cut(self, alpha: ArrayLike) -> tuple[Any, Any]:
        lower, upper = self.number.cut(alpha)
        return self.change.of(lower), self.change.of(upper)

    @property
    def _bends(self) -> Array:
        return self.number.bends


class Setting(NamedTuple):
    """One course of action: a system, the changes to its parameters, and the `design` as a result writes it."""

    system: System
    changes: Mapping[str, Change]
    design: dict[str, Any]

    def values(self, beliefs: Beliefs, key: str, given: Mapping[str, Any]) -> dict[str, Any]:
        """`given` are arrays or fuzzy numbers."""
        known: dict[str, Any] = {**beliefs.fixed, **given}
        for name, change in self.changes.items():
            old = known.get(name, self.system.parameters[name].default)
            known[name] = _Changed(old, change) if isinstance(old, FuzzyNumber) and change.times else change.of(old)
        return beliefs.values(self.system, key, known)

    def evaluate(self, beliefs: Beliefs, key: str, scenarios: Scenarios) -> Array:
        size = size_of(scenarios)
        return np.broadcast_to(self.system.evaluate(key, parameters=self.values(beliefs, key, scenarios)), size)
