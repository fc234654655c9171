"""The variables of a sweep, and the system that each combination of its structure options gives."""

import itertools
import math
import numbers
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayesrel.study.amounts import MEAN_TIME
from relmodels import InputError, Parameter, System
from relmodels.aliases import Array
from relmodels.catalogue import restructuring
from relmodels.errors import located, quote, unknown

TIME = "t"
MOST_ROWS, MOST_STRUCTURES = 10_000_000, 10_000

type Restructure = Callable[[Mapping[str, object]], System]


class Structure(NamedTuple):
    """One combination of the variables that change the model's form: its `place` along each, and its `system`.

    `values` are the distributions and lists among them. `system` is the cause instead where there is no such model.
    """

    place: tuple[int, ...]
    settings: dict[str, object]
    values: dict[str, object]
    system: System | InputError

    def __str__(self) -> str:
        return ", ".join(f"{name} = {quote(value)}" for name, value in self.settings.items())


class Grid:
    """`outer` variables change the model's form. The `batched` ones, and then any `times`, go into one call.

    Those among the `conditions` change a study's scenario, and are outer too.
    """

    def __init__(
        self, system: System, over: Mapping[str, object], restructured: Restructure, conditions: Collection[str] = ()
    ) -> None:
        self.conditions = [name for name in conditions if name not in names_of(system)]
        self._system, self._options, self._restructured = system, restructuring.options_of(system), restructured
        self.variables: dict[str, Sequence[object]] = {}
        self.outer: list[str] = []
        self.batched: dict[str, Array] = {}
        self._batched_variables: list[str] = []
        self.times: Array | None = None
        for name, values in over.items():
            with located(f"over.{name}"):
                self._add(name, as_list(values))
        n_structures = math.prod(len(self.variables[name]) for name in self.outer)
        for count, most, what in ((self.size, MOST_ROWS, "rows"), (n_structures, MOST_STRUCTURES, "structures")):
            if count > most:
                raise InputError(f"over: the grid has {count:,} {what}, and the limit is {most:,}.")

    def _add(self, name: str, values: Sequence[object]) -> None:
        are_numbers = all(isinstance(each, numbers.Real) and not isinstance(each, bool) for each in values)
        if name == TIME and name not in self._system.parameters:
            self.times = Parameter(TIME).check(np.array(values) if are_numbers else str(values))
        elif name.endswith(f".{MEAN_TIME}"):
            times = Parameter(name, kind="positive").check(np.array(values) if are_numbers else str(values))
            self._batch(name.removesuffix(f".{MEAN_TIME}"), name, 1 / times)
        elif name in self.conditions:
            self.outer.append(name)
        elif name in self._options:
            self.outer.append(name)
            if isinstance(self._options[name], int) and are_numbers:
                values = [int(each) if each % 1 == 0 else each for each in np.array(values).tolist()]
        elif are_numbers:
            self._batch(name, name, np.array(values, dtype=float))
        else:
            self.outer.append(name)
        self.variables[name] = values

    def _batch(self, parameter: str, variable: str, values: Array) -> None:
        if parameter in self.batched:
            raise InputError(f"{parameter} is given twice: by itself and by its {MEAN_TIME}.")
        self.batched[parameter] = values
        self._batched_variables.append(variable)

    @property
    def size(self) -> int:
        return math.prod(map(len, self.variables.values()))

    @property
    def points(self) -> dict[str, Array]:
        """Every combination of the batched variables, as a vector for each."""
        columns = np.meshgrid(*self.batched.values(), indexing="ij")
        return {name: column.ravel() for name, column in zip(self.batched, columns, strict=True)}

    def structures(self) -> list[Structure]:
        """Refused where some value gives no model with any of the others, as a mistyped one would."""
        found = list(self._structures())
        for axis, name in enumerate(self.outer):
            for index in range(len(self.variables[name])):
                own = [each for each in found if each.place[axis] == index]
                if all(isinstance(each.system, InputError) for each in own):
                    raise InputError(f"over: there is no model with {own[0]}: {own[0].system}")
        known = {name for each in found if isinstance(each.system, System) for name in names_of(each.system)}
        for name in (*self.batched, *self.outer):
            if name not in (*known, *self._options, *self.conditions):
                choices = dict.fromkeys([*self._system.parameters, *self._options, *self.conditions, TIME])
                raise InputError(f"over: {unknown('parameter or option', name, choices)}")
        return found

    def _structures(self) -> Iterator[Structure]:
        for place in itertools.product(*(range(len(self.variables[name])) for name in self.outer)):
            settings = {name: self.variables[name][index] for name, index in zip(self.outer, place, strict=True)}
            options = {name: value for name, value in settings.items() if name in self._options}
            values = {name: value for name, value in settings.items() if name not in (*options, *self.conditions)}
            try:
                built = restructuring.in_forms_of(
                    self._system, self._restructured(options) if options else self._system
                )
                system, values = built.specialise(values) if values.keys() <= names_of(built) else (built, values)
            except InputError as error:
                yield Structure(place, settings, values, error)
            else:
                yield Structure(place, settings, values, system)

    def blank(self) -> Array:
        """An array with an axis for each outer variable, one for all the points, and one for the times."""
        n_points = math.prod(map(len, self.batched.values()))
        n_times = 1 if self.times is None else len(self.times)
        return np.full((*(len(self.variables[name]) for name in self.outer), n_points, n_times), np.nan)

    def in_order(self, values: Array) -> Array:
        """A filled `blank` as a column, in which the last variable changes fastest."""
        names = [*self.outer, *self._batched_variables, *([] if self.times is None else [TIME])]
        shaped = values.reshape([len(self.variables[name]) for name in names])
        return shaped.transpose([names.index(name) for name in self.variables]).ravel()


def names_of(system: System) -> set[str]:
    """All that a call can give a value to, in any form of the system's lists."""
    entries = {name for form in system.forms.values() for name in getattr(form, "entries", ())}
    return {*system.parameters, *system.forms, *system.slots, *entries}


def as_list(values: object) -> list[object]:
    if hasattr(values, "__array__"):
        values = np.asarray(values).tolist()
    if not isinstance(values, list | tuple | range) or not len(values):
        raise InputError(f"it needs a list of one value or more, not {quote(values)}.")
    if len(values) > MOST_ROWS:
        raise InputError(f"it has {len(values):,} values, and the limit is {MOST_ROWS:,}.")
    return [each.item() if isinstance(each, np.generic) else each for each in values]
