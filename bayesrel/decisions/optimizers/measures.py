"""The measures of many designs in many scenarios. A design is a row of `integers` with a row of `points`."""

from collections.abc import Mapping

import numpy as np

from bayesrel.decisions.parameter_values import MissingParameterError, Scenarios, size_of, values_for
from bayesrel.decisions.records import Integers, Mask
from bayesrel.decisions.space import DesignSpace, Structure
from bayesrel.inference.posterior import Posterior
from relmodels import InputError, System
from relmodels.parameters import Array


class DesignMeasures:
    """All the designs that share a structure are one batch. A design that the model rejects has the value NaN.

    `rejections` counts those that it should have had a value for, and `first_rejection` says why one had none.
    """

    def __init__(self, space: DesignSpace, posterior: Posterior) -> None:
        self.space, self.posterior = space, posterior
        self.first_rejection, self.rejections = "", 0

    def cost(self, keys: list[str]) -> float:
        """Seconds for one design in one scenario."""
        return max(sum(map(self.space.family.system.cost, keys)), 1e-7)

    def invalid(self, integers: Integers) -> Array:
        """For each design, a count that is 0 where the model has such a structure."""
        distinct, indices = np.unique(integers, axis=0, return_inverse=True)
        return np.array([bool(self.space.rejection(tuple(each))) for each in distinct.tolist()], dtype=float)[indices]

    def values(self, key: str, integers: Integers, points: Array, scenarios: Scenarios) -> Array:
        result = np.full((len(integers), size_of(scenarios)), np.nan)
        distinct, indices = np.unique(integers, axis=0, return_inverse=True)
        for index, structure in enumerate(map(tuple, distinct.tolist())):
            if not self.space.rejection(structure):
                rows = np.flatnonzero(indices == index)
                result[rows] = self._of_structure(key, structure, points[rows], scenarios)
        return result

    def derivatives(self, key: str, structure: Structure, point: Array, scenarios: Scenarios) -> tuple[Array, Array]:
        """The value in each scenario, and its derivative in each continuous variable; NaN where there is none."""
        system, size = self.space.system(structure), size_of(scenarios)
        try:
            value, derivatives = system.gradient(key, self._given(system, key, point, scenarios))
        except InputError:
            return np.full(size, np.nan), np.full((size, len(point)), np.nan)
        columns = [np.broadcast_to(derivatives.get(each.name, 0.0), size) for each in self.space.continuous]
        return np.broadcast_to(value, size), np.stack(columns, axis=-1)

    def _given(self, system: System, key: str, points: Array, scenarios: Scenarios) -> dict[str, float | Array]:
        chosen = {each.name: points[..., [i]] for i, each in enumerate(self.space.continuous)}
        return values_for(system, key, self.posterior, {**scenarios, **chosen})

    def _of_structure(self, key: str, structure: Structure, points: Array, scenarios: Scenarios) -> Array:
        result = np.full((len(points), size_of(scenarios)), np.nan)
        try:
            system = self.space.system(structure)
            allowed = self._allowed(system, self._given(system, key, points, scenarios), result.shape)
        except MissingParameterError:
            raise
        except InputError as error:
            self._reject(error, len(points))
            return result
        pending = [np.flatnonzero(allowed)] if allowed.any() else []
        while pending:  # bisection finds the designs that spoil a batch
            rows = pending.pop()
            try:
                result[rows] = system.evaluate(key, parameters=self._given(system, key, points[rows], scenarios))
            except InputError as error:
                if len(rows) > 1:
                    pending += np.array_split(rows, 2)
                else:
                    self._reject(error, 1)
        return result

    def _allowed(self, system: System, given: Mapping[str, float | Array], shape: tuple[int, ...]) -> Mask:
        """The designs that meet the model's requirements in every scenario."""
        allowed = np.ones(shape[0], dtype=bool)
        for names, holds, text in system.requirements:
            if given.keys() >= set(names):
                allowed &= np.broadcast_to(holds(*(given[name] for name in names)), shape).all(axis=1)
                if not allowed.any():
                    self.first_rejection = self.first_rejection or f"{text}."
        return allowed

    def _reject(self, error: InputError, count: int) -> None:
        if not self.rejections:
            self.first_rejection = str(error)
        self.rejections += count
