"""The measures of a series system that is separable into subsystems, from a table of each one's options."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from bayesrel.decisions.optimizers.measures import DesignMeasures
from bayesrel.decisions.parameter_values import Scenarios, size_of, values_for
from bayesrel.decisions.records import Integers
from bayesrel.decisions.space import DesignSpace
from bayesrel.inference.posterior import Posterior
from relmodels import System
from relmodels.catalogue import restructuring
from relmodels.catalogue.entry import Separable
from relmodels.measures import split_measure_key
from relmodels.parameters import Array

_MAX_OPTIONS = 20_000  # of one subsystem

type Option = tuple[int, ...]  # a subsystem's entry of each list


def measures_of(space: DesignSpace, posterior: Posterior, keys: list[str]) -> DesignMeasures:
    """The separable form, if the model, the variables and the measures allow it."""
    entry = restructuring.entry_of(space.family.system)
    if entry and entry.separable and space.discrete and not space.continuous:
        result = SeparableMeasures(space, posterior, entry.separable)
        if all(result.kind(key) for key in keys) and result.fits:
            return result
    return DesignMeasures(space, posterior)


class SeparableMeasures(DesignMeasures):
    """Each measure is a function of a sum over the subsystems: a cost itself, or the logarithm of a product."""

    def __init__(self, space: DesignSpace, posterior: Posterior, separable: Separable) -> None:
        super().__init__(space, posterior)
        self._separable = separable
        self._stated = np.array([space.family.options[name] for name in separable.options]).T
        self._positions = [space.family.option(each.name) or ("", None) for each in space.discrete]
        self._tables: dict[tuple[int, str, int, Option], Array] = {}
        self._scenarios: dict[int, Scenarios] = {}

    @property
    def count(self) -> int:
        return len(self._stated)

    @property
    def fits(self) -> bool:
        if not all(option in self._separable.options for option, _ in self._positions):
            return False
        lowest, highest = self.entries(np.stack([self.space.lowest, self.space.highest]))
        return bool(np.prod(highest - lowest + 1.0, axis=1).max() <= _MAX_OPTIONS)

    def kind(self, key: str) -> str | None:
        name, measures = split_measure_key(key)[0], self.space.family.system.measures
        kinds = dict.fromkeys(self._separable.sums, "sum") | dict.fromkeys(self._separable.products, "product")
        return (kinds | {measures[each].complement or "": "complement" for each in self._separable.products}).get(name)

    def _index(self) -> tuple[Any, list[int]]:
        return [entry for _, entry in self._positions], [
            self._separable.options.index(name) for name, _ in self._positions
        ]

    def entries(self, integers: Integers) -> Integers:
        """With shape (design, subsystem, list)."""
        result = np.tile(self._stated, (len(integers), 1, 1))
        result[:, *self._index()] = integers
        return result

    def integers(self, entries: Integers) -> Integers:
        return entries[:, *self._index()]

    def options(self, index: int) -> list[Option]:
        lowest, highest = self.entries(np.stack([self.space.lowest, self.space.highest]))[:, index].tolist()
        every = itertools.product(*(range(low, high + 1) for low, high in zip(lowest, highest, strict=True)))
        return [each for each in every if self._separable.part(*each)]

    def term(self, key: str, values: Array) -> Array:
        """What adds over the subsystems, from one's own measure. It rises with the measure."""
        with np.errstate(divide="ignore"):
            if self.kind(key) == "complement":
                return -np.log1p(-np.minimum(values, 1))
            return np.log(values) if self.kind(key) == "product" else values

    def invalid(self, integers: Integers) -> Array:
        distinct, indices = _distinct(self.entries(integers).reshape(-1, self._stated.shape[1]))
        is_invalid = np.array([self._separable.part(*each) is None for each in distinct])
        return is_invalid[indices].reshape(len(integers), -1).sum(axis=1, dtype=float)

    def values(self, key: str, integers: Integers, points: Array, scenarios: Scenarios) -> Array:
        entries, total = self.entries(integers), np.zeros((len(integers), size_of(scenarios)))
        for index in range(self.count):
            distinct, indices = _distinct(entries[:, index])
            total += self.term(key, self.table(key, index, distinct, scenarios))[indices]
        kind = self.kind(key)
        if kind == "complement":
            return -np.expm1(-total)
        return np.exp(total) if kind == "product" else total

    def table(self, key: str, index: int, options: list[Option], scenarios: Scenarios) -> Array:
        """One subsystem's own measure, for each option in each scenario."""
        self._scenarios[id(scenarios)] = scenarios  # kept, so that its id stays its own
        size, head, new = size_of(scenarios), (id(scenarios), key, index), defaultdict(list)
        for option in options:
            if (*head, option) not in self._tables:
                self._tables[*head, option] = np.broadcast_to(np.nan, size)
                if part := self._separable.part(*option):
                    new[part[0]].append((option, part[1]))
        for system, own in new.items():
            sizes = {name: np.array([[values[name]] for _, values in own], dtype=float) for name in own[0][1]}
            result = system.evaluate(key, parameters=self._of_part(system, key, index, scenarios) | sizes)
            for (option, _), row in zip(own, np.broadcast_to(result, (len(own), size)), strict=True):
                self._tables[*head, option] = row
        return np.stack([self._tables[*head, option] for option in options])

    def _of_part(self, part: System, key: str, index: int, scenarios: Scenarios) -> dict[str, float | Array]:
        system = self.space.family.system
        defaults = {name: each.default for name, each in system.parameters.items() if each.default is not None}
        known = defaults | values_for(system, key, self.posterior, scenarios)
        names = {name: name if name in system.parameters else f"{name}[{index}]" for name in part.parameters}
        return {name: known[flat] for name, flat in names.items() if flat in known}


def _distinct(rows: Integers) -> tuple[list[Option], Integers]:
    """As `np.unique` by row, which is slow."""
    shifted = rows - rows.min(axis=0)
    _, first, indices = np.unique(np.ravel_multi_index(shifted.T, shifted.max(axis=0) + 1), True, True)
    return list(map(tuple, rows[first].tolist())), indices
