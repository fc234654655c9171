"""The measures of a series that comes apart into subsystems, from a table of each one's options."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from bayesrel.decide.beliefs import Beliefs, Scenarios, size_of
from bayesrel.decide.searching.landscape import Landscape
from bayesrel.decide.space import Space
from relmodels import System
from relmodels.catalogue import restructuring
from relmodels.catalogue.entry import Separable
from relmodels.measures import split_measure_key
from relmodels.parameters import Array

_MOST_OPTIONS = 20_000  # of one subsystem

type Option = tuple[int, ...]  # a subsystem's entry of each list


def landscape_of(space: Space, beliefs: Beliefs, keys: list[str]) -> Landscape:
    """One of subsystems, if the model, the variables and the measures allow it."""
    entry = restructuring.entry_of(space.family.system)
    if entry and entry.separable and space.discrete and not space.continuous:
        found = Subsystems(space, beliefs, entry.separable)
        if all(found.kind(key) for key in keys) and found.fits:
            return found
    return Landscape(space, beliefs)


class Subsystems(Landscape):
    """Each measure is a function of a sum over the subsystems: a cost itself, or the logarithm of a product."""

    def __init__(self, space: Space, beliefs: Beliefs, separable: Separable) -> None:
        super().__init__(space, beliefs)
        self._separable = separable
        self._stated = np.array([space.family.options[name] for name in separable.options]).T
        self._places = [space.family.option(each.name) or ("", None) for each in space.discrete]
        self._tables: dict[tuple[int, str, int, Option], Array] = {}
        self._scenarios: dict[int, Scenarios] = {}

    @property
    def count(self) -> int:
        return len(self._stated)

    @property
    def fits(self) -> bool:
        if not all(option in self._separable.options for option, _ in self._places):
            return False
        lowest, highest = self.entries(np.stack([self.space.lowest, self.space.highest]))
        return bool(np.prod(highest - lowest + 1.0, axis=1).max() <= _MOST_OPTIONS)

    def kind(self, key: str) -> str | None:
        name, measures = split_measure_key(key)[0], self.space.family.system.measures
        kinds = dict.fromkeys(self._separable.sums, "sum") | dict.fromkeys(self._separable.products, "product")
        return (kinds | {measures[each].complement or "": "complement" for each in self._separable.products}).get(name)

    def _index(self) -> tuple[Any, Any]:
        return [entry for _, entry in self._places], [self._separable.options.index(name) for name, _ in self._places]

    def entries(self, wholes: Any) -> Any:
        """With shape (design, subsystem, list)."""
        found = np.tile(self._stated, (len(wholes), 1, 1))
        found[:, *self._index()] = wholes
        return found

    def wholes(self, entries: Any) -> Any:
        return entries[:, *self._index()]

    def options(self, place: int) -> list[Option]:
        lowest, highest = self.entries(np.stack([self.space.lowest, self.space.highest]))[:, place].tolist()
        every = itertools.product(*(range(low, high + 1) for low, high in zip(lowest, highest, strict=True)))
        return [each for each in every if self._separable.part(*each)]

    def term(self, key: str, values: Array) -> Array:
        """What adds over the subsystems, from one's own measure. It rises with the measure."""
        with np.errstate(divide="ignore"):
            if self.kind(key) == "complement":
                return -np.log1p(-np.minimum(values, 1))
            return np.log(values) if self.kind(key) == "product" else values

    def faults(self, wholes: Any) -> Array:
        distinct, places = _distinct(self.entries(wholes).reshape(-1, self._stated.shape[1]))
        is_invalid = np.array([self._separable.part(*each) is None for each in distinct])
        return is_invalid[places].reshape(len(wholes), -1).sum(axis=1, dtype=float)

    def values(self, key: str, wholes: Any, points: Array, scenarios: Scenarios) -> Array:
        entries, total = self.entries(wholes), np.zeros((len(wholes), size_of(scenarios)))
        for place in range(self.count):
            distinct, places = _distinct(entries[:, place])
            total += self.term(key, self.table(key, place, distinct, scenarios))[places]
        kind = self.kind(key)
        return -np.expm1(-total) if kind == "complement" else np.exp(total) if kind == "product" else total

    def table(self, key: str, place: int, options: list[Option], scenarios: Scenarios) -> Array:
        """One subsystem's own measure, for each option in each scenario."""
        self._scenarios[id(scenarios)] = scenarios  # kept, so that its id stays its own
        size, head, new = size_of(scenarios), (id(scenarios), key, place), defaultdict(list)
        for option in options:
            if (*head, option) not in self._tables:
                self._tables[*head, option] = np.broadcast_to(np.nan, size)
                if part := self._separable.part(*option):
                    new[part[0]].append((option, part[1]))
        for system, own in new.items():
            sizes = {name: np.array([[values[name]] for _, values in own], dtype=float) for name in own[0][1]}
            found = system.evaluate(key, parameters=self._of_part(system, key, place, scenarios) | sizes)
            for (option, _), row in zip(own, np.broadcast_to(found, (len(own), size)), strict=True):
                self._tables[*head, option] = row
        return np.stack([self._tables[*head, option] for option in options])

    def _of_part(self, part: System, key: str, place: int, scenarios: Scenarios) -> dict[str, Any]:
        whole = self.space.family.system
        defaults = {name: each.default for name, each in whole.parameters.items() if each.default is not None}
        known = defaults | self.beliefs.values(whole, key, scenarios)
        names = {name: name if name in whole.parameters else f"{name}[{place}]" for name in part.parameters}
        return {name: known[flat] for name, flat in names.items() if flat in known}


def _distinct(rows: Any) -> tuple[list[Option], Any]:
    """As `np.unique` by row, which is slow."""
    shifted = rows - rows.min(axis=0)
    _, first, places = np.unique(np.ravel_multi_index(shifted.T, shifted.max(axis=0) + 1), True, True)
    return list(map(tuple, rows[first].tolist())), places
