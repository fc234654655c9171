"""The design space: the variables of a decision, their bounds, and the system that each choice gives."""

import contextlib
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike

from bayesrel.decisions.bounds import Bounds
from bayesrel.decisions.parameter_values import Scenarios, size_of, values_for
from bayesrel.decisions.records import Choice, Design
from bayesrel.decisions.tables import Change
from bayesrel.inference.posterior import Posterior
from fuzzyrel.numbers import FuzzyNumber
from relmodels import InputError, System
from relmodels.aliases import TensorLike
from relmodels.catalogue import restructuring
from relmodels.core.lists import Listed
from relmodels.errors import listing, located, quote, unknown
from relmodels.measures import Graph, Measure
from relmodels.parameters import Array

type Structure = tuple[int, ...]  # a value for each discrete variable

_ENTRY = re.compile(r"(.+)\[(\d+)\]")
_MAX_CHECKED, _MAX_PROBED = 200_000, 50


@dataclass(frozen=True)
class _Changed(FuzzyNumber):
    number: FuzzyNumber
    change: Change

    def cut(self, alpha: ArrayLike) -> tuple[Array, Array]:
        lower, upper = self.number.cut(alpha)
        return self.change.of(lower), self.change.of(upper)

    @property
    def bends(self) -> Array:
        return self.number.bends


class Alternative(NamedTuple):
    """One choice: a system, the changes to its parameters, and the `design` as a result writes it."""

    system: System
    changes: Mapping[str, Change]
    design: Design

    def values(self, posterior: Posterior, key: str, given: Mapping[str, TensorLike]) -> dict[str, TensorLike]:
        """`given` are arrays or fuzzy numbers."""
        known: dict[str, TensorLike] = {**posterior.fixed, **given}
        for name, change in self.changes.items():
            old = known.get(name, self.system.parameters[name].default)
            known[name] = _Changed(old, change) if isinstance(old, FuzzyNumber) and change.times else change.of(old)
        return values_for(self.system, key, posterior, known)

    def evaluate(self, posterior: Posterior, key: str, scenarios: Scenarios) -> Array:
        size = size_of(scenarios)
        return np.broadcast_to(self.system.evaluate(key, parameters=self.values(posterior, key, scenarios)), size)


class SystemFamily(NamedTuple):
    """A `system`, its structure's `options`, and what `plan`s its rebuilding with some of them changed."""

    system: System
    options: Design
    plan: Callable[[Mapping[str, object]], Callable[[], System]]

    @classmethod
    def of(cls, system: System, form: Callable[[System], System]) -> "SystemFamily":
        """`form` gives a new system the distributions and lists that the parameters have."""

        def plan(changes: Mapping[str, object]) -> Callable[[], System]:
            build = restructuring.restructured(system, changes)
            return (lambda: form(build())) if changes else build

        return cls(system, restructuring.options_of(system), plan)

    def with_objective(self, name: str) -> "SystemFamily":
        """The same, where each system has one of its own options or parameters as a measure."""
        option, entry = self.option(name) or (None, None)

        def measured(system: System, options: Design) -> System:
            if option:
                value = pt.constant(
                    float(options[option] if entry is None else options[option][entry]), dtype="float64"
                )
            else:
                value = system.scalars[name]
            return system.with_measures(Measure(name, name.replace("_", " "), lambda _: Graph(value)))

        def plan(changes: Mapping[str, object]) -> Callable[[], System]:
            build = self.plan(changes)
            return lambda: measured(build(), {**self.options, **changes})

        return SystemFamily(measured(self.system, self.options), self.options, plan)

    def option(self, name: str) -> tuple[str, int | None] | None:
        """The option that a name means, and the entry if it is of a list."""
        match = _ENTRY.fullmatch(name)
        if match and isinstance(entries := self.options.get(match[1]), list) and int(match[2]) < len(entries):
            return match[1], int(match[2])
        return (name, None) if name in self.options else None

    def value(self, name: str) -> Any:
        """Of an option, or of one entry of it."""
        option, entry = self.option(name) or (name, None)
        return self.options[option] if entry is None else self.options[option][entry]

    def parameters(self, name: str) -> list[str]:
        """The flat names that a name means: itself, or the entries of its list."""
        form = self.system.forms.get(name)
        if isinstance(form, Listed):
            return [each.name for each in form.parameters]
        if name not in (*self.system.parameters, *self.system.forms, *self.system.slots):
            raise InputError(unknown("option or parameter", name, [*self.options, *self.system.parameters]))
        return [self.system.parameter(name).name]


class Variable(NamedTuple):
    """One number to choose: part of what `over` names as `key`. With `categories`, it is an index into them."""

    name: str
    key: str
    low: float
    high: float
    categories: Sequence[Choice] = ()

    def decoded(self, value: Any) -> Any:
        return self.categories[value] if self.categories else value

    def encoded(self, value: Choice) -> int | None:
        if not self.categories:
            return int(value)
        return self.categories.index(value) if value in self.categories else None


class DesignSpace:
    """Structure options are the `discrete` variables, and parameters the `continuous` ones."""

    def __init__(self, family: SystemFamily, over: Mapping[str, Sequence[Choice]]) -> None:
        self.family, self.discrete, self.continuous = family, list[Variable](), list[Variable]()
        for key, bounds in over.items():
            with located(f"over.{key}"):
                self._add(key, bounds)
        names = [each.name for each in (*self.discrete, *self.continuous)]
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(f"over: {name} is named twice, by itself and in its list.")
        self.box = Bounds.of(*np.array([(each.low, each.high) for each in self.continuous]).reshape(-1, 2).T)
        self.lowest, self.highest = np.array([each[2:4] for each in self.discrete], dtype=int).reshape(-1, 2).T
        self._builders: dict[Structure, Callable[[], System] | InputError] = {}
        self.systems: dict[Structure, System] = {}

    def _add(self, key: str, bounds: Sequence[Choice]) -> None:
        is_categorical, result = isinstance(bounds[0], str | bool), self.family.option(key)
        if result is None:
            names = self.family.parameters(key)
            if is_categorical:
                raise InputError(f"it is a number, so needs its bounds, [lowest, highest], not {quote(bounds)}.")
            self.family.system.parameters[names[0]].check(np.array(bounds))
            self.continuous += [Variable(name, key, *cast("tuple[float, float]", bounds)) for name in names]
            return
        value = self.family.options[result[0]]
        names = [f"{key}[{i}]" for i in range(len(value))] if isinstance(value, list) and result[1] is None else [key]
        first = value[0] if isinstance(value, list) else value
        if isinstance(first, str | bool):
            if not is_categorical:
                raise InputError(f"it is not a number, so needs a list of choices such as {quote(first)}.")
            self.discrete.append(Variable(key, key, 0, len(bounds) - 1, bounds))
        elif not isinstance(first, int):
            raise InputError("this option cannot be searched. Compare its values as `alternatives`.")
        elif is_categorical or not all(float(each).is_integer() for each in bounds):
            raise InputError(f"it is an integer, so its bounds must be integers too, not {quote(bounds)}.")
        elif (largest := max(abs(float(each)) for each in bounds)) >= 1e9:
            raise InputError(f"a bound of {largest:,.15g} is too large: an integer's must be below 1,000,000,000.")
        else:
            self.discrete += [Variable(name, key, int(bounds[0]), int(bounds[1])) for name in names]

    @property
    def count(self) -> int:
        """Of the combinations of the discrete variables, valid or not."""
        return math.prod(int(each.high - each.low) + 1 for each in self.discrete)

    def options(self, structure: Structure) -> Design:
        changes: Design = {}
        for variable, value in zip(self.discrete, structure, strict=True):
            option, entry = self.family.option(variable.name) or ("", None)
            if entry is None:
                changes[option] = variable.decoded(value)
            else:
                changes.setdefault(option, list(self.family.options[option]))[entry] = value
        return changes

    def rejection(self, structure: Structure) -> InputError | None:
        """Why the model has no such structure, if it has none."""
        if structure not in self._builders:
            try:
                self._builders[structure] = self.family.plan(self.options(structure))
            except InputError as error:
                self._builders[structure] = error
        return result if isinstance(result := self._builders[structure], InputError) else None

    def system(self, structure: Structure) -> System:
        if structure not in self.systems:
            if error := self.rejection(structure):
                raise error
            self.systems[structure] = self._builders[structure]()  # type: ignore[operator]
        return self.systems[structure]

    def valid(self) -> Iterator[Structure]:
        """The valid combinations in rising order, as far as they can be checked in a moment."""
        every = itertools.product(*(range(int(each.low), int(each.high) + 1) for each in self.discrete))
        return (structure for structure in itertools.islice(every, _MAX_CHECKED) if not self.rejection(structure))

    @functools.cached_property
    def first(self) -> Structure:
        """A valid combination, if one is easily found: near the stated one, on the diagonal, or else in order."""
        diagonal = np.rint(self.lowest + np.linspace(0, 1, 9)[:, None] * (self.highest - self.lowest)).astype(int)
        stated = np.clip([each or 0 for each in self.stated], self.lowest, self.highest).astype(int)
        likely = (
            structure
            for structure in map(tuple, [stated.tolist(), *diagonal.tolist()])
            if not self.rejection(structure)
        )
        return next(itertools.chain(likely, self.valid()), tuple(self.highest.tolist()))

    @property
    def stated(self) -> list[int | None]:
        """Each discrete variable's value in the family's own system; None for a category that cannot be chosen."""
        values = [self.family.value(each.name) for each in self.discrete]
        return [each.encoded(value) for each, value in zip(self.discrete, values, strict=True)]

    def every(self, most: int) -> list[Structure] | None:
        """All the valid combinations, unless there are more than `most`."""
        result = list(itertools.islice(self.valid(), most + 1)) if self.count <= _MAX_CHECKED else None
        return result if result is not None and len(result) <= most else None

    def check(self) -> None:
        """A mistyped category would otherwise pass for a combination that the model lacks."""
        lowest = tuple(self.lowest.tolist())
        if self.rejection(self.first):
            raise InputError(f"over: the model has no structure within these bounds: {self.rejection(lowest)}")
        for index, variable in enumerate(self.discrete):
            for code, category in enumerate(variable.categories):
                if not any(structure[index] == code for structure in self.valid()):
                    cause = self.rejection((*lowest[:index], code, *lowest[index + 1 :]))
                    raise InputError(f"over.{variable.key}: {quote(category)} gives no valid structure: {cause}")

    def in_use(self, structure: Structure, keys: Sequence[str]) -> list[Variable]:
        """The variables on which these measures can depend in this structure."""
        system = self.system(structure)
        idle, needed = restructuring.idle_options(system), {n for key in keys for n in system.required_parameters(key)}
        return [v for v in self.discrete if v.key not in idle] + [v for v in self.continuous if v.name in needed]

    def alternative(self, structure: Structure, point: Array, keys: Sequence[str]) -> Alternative:
        used, design = self.in_use(structure, keys), Design()
        values = dict(zip((each.name for each in self.continuous), point.tolist(), strict=True))
        values |= {each.name: each.decoded(value) for each, value in zip(self.discrete, structure, strict=True)}
        for key, variables in itertools.groupby([*self.discrete, *self.continuous], key=lambda each: each.key):
            own = list(variables)
            if any(each in used for each in own):
                design[key] = values[key] if own[0].name == key else [values[each.name] for each in own]
        changes = {each.name: Change(times=0, plus=values[each.name]) for each in self.continuous if each in used}
        return Alternative(self.system(structure), changes, design)

    def check_use(self, keys: Sequence[str]) -> None:
        """Refuse a variable on which these measures depend under none of the categories that may be chosen."""
        indices = [index for index, each in enumerate(self.discrete) if each.categories]
        integers = self.valid() if indices else [self.first]
        kinds = {tuple(structure[index] for index in indices): structure for structure in integers}
        unused = dict.fromkeys(each.key for each in (*self.discrete, *self.continuous))
        for structure in itertools.chain(kinds.values(), itertools.islice(self.valid(), _MAX_PROBED)):
            with contextlib.suppress(InputError):  # the search tells of a structure that cannot be built
                for each in self.in_use(structure, keys):
                    unused.pop(each.key, None)
            if not unused:
                return
        for key in unused if self.systems else ():
            raise InputError(f"over.{key}: it has no effect on {listing(keys)}, so there is no best value.")
