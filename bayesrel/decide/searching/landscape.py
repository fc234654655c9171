"""The measures of many designs in many scenarios. A design is a row of `wholes` with a row of `points`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.decide.beliefs import Beliefs, Scenarios, Unknown, size_of
from bayesrel.decide.space import Space, Whole
from relmodels import InputError, System
from relmodels.parameters import Array


class Landscape:
    """All the designs that share a structure are one batch. A design that the model refuses has the value NaN.

    `refusals` counts those that it should have had a value for, and `first_refusal` says why one had none.
    """

    def __init__(self, space: Space, beliefs: Beliefs) -> None:
        self.space, self.beliefs = space, beliefs
        self.first_refusal, self.refusals = "", 0

    def cost(self, keys: list[str]) -> float:
        """Seconds for one design in one scenario."""
        return max(sum(map(self.space.family.system.cost, keys)), 1e-7)

    def faults(self, wholes: Any) -> Array:
        """For each design, a count that is 0 where the model has such a structure."""
        distinct, places = np.unique(wholes, axis=0, return_inverse=True)
        return np.array([bool(self.space.objection(tuple(each))) for each in distinct.tolist()], dtype=float)[places]

    def values(self, key: str, wholes: Any, points: Array, scenarios: Scenarios) -> Array:
        found = np.full((len(wholes), size_of(scenarios)), np.nan)
        distinct, places = np.unique(wholes, axis=0, return_inverse=True)
        for place, whole in enumerate(map(tuple, distinct.tolist())):
            if not self.space.objection(whole):
                rows = np.flatnonzero(places == place)
                found[rows] = self._of_structure(key, whole, points[rows], scenarios)
        return found

    def slopes(self, key: str, whole: Whole, point: Array, scenarios: Scenarios) -> tuple[Array, Array]:
        """The value in each scenario, and its derivative in each continuous variable; NaN where there is none."""
        system, size = self.space.system(whole), size_of(scenarios)
        try:
            value, slopes = system.gradient(key, self._given(system, key, point, scenarios))
        except InputError:
            return np.full(size, np.nan), np.full((size, len(point)), np.nan)
        columns = [np.broadcast_to(slopes.get(each.name, 0.0), size) for each in self.space.continuous]
        return np.broadcast_to(value, size), np.stack(columns, axis=-1)

    def _given(self, system: System, key: str, points: Array, scenarios: Scenarios) -> dict[str, Any]:
        chosen = {each.name: points[..., [i]] for i, each in enumerate(self.space.continuous)}
        return self.beliefs.values(system, key, {**scenarios, **chosen})

    def _of_structure(self, key: str, whole: Whole, points: Array, scenarios: Scenarios) -> Array:
        found = np.full((len(points), size_of(scenarios)), np.nan)
        try:
            system = self.space.system(whole)
            allowed = self._allowed(system, self._given(system, key, points, scenarios), found.shape)
        except Unknown:
            raise
        except InputError as error:
            self._refuse(error, len(points))
            return found
        pending = [np.flatnonzero(allowed)] if allowed.any() else []
        while pending:  # halving finds the designs that spoil a batch
            rows = pending.pop()
            try:
                found[rows] = system.evaluate(key, parameters=self._given(system, key, points[rows], scenarios))
            except InputError as error:
                if len(rows) > 1:
                    pending += np.array_split(rows, 2)
                else:
                    self._refuse(error, 1)
        return found

    def _allowed(self, system: System, given: Mapping[str, Any], shape: tuple[int, ...]) -> Any:
        """The designs that keep to the model's requirements in every scenario."""
        allowed = np.ones(shape[0], dtype=bool)
        for names, holds, text in system.requirements:
            if given.keys() >= set(names):
                allowed &= np.broadcast_to(holds(*(given[name] for name in names)), shape).all(axis=1)
                if not allowed.any():
                    self.first_refusal = self.first_refusal or f"{text}."
        return allowed

    def _refuse(self, error: InputError, count: int) -> None:
        if not self.refusals:
            self.first_refusal = str(error)
        self.refusals += count
