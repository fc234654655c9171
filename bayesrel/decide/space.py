"""What may be chosen: the variables of a decision, their bounds, and the system that each choice gives."""

import contextlib
import functools
import itertools
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesrel.decide.beliefs import Setting
from bayesrel.decide.bounds import Bounds
from bayesrel.decide.tables import Change
from relmodels import InputError, System
from relmodels.catalogue import restructuring
from relmodels.core.lists import Listed
from relmodels.errors import listing, located, quote, unknown
from relmodels.measures import Graph, Measure
from relmodels.parameters import Array

type Whole = tuple[int, ...]  # a value for each discrete variable

_ENTRY = re.compile(r"(.+)\[(\d+)\]")
_MOST_CHECKED, _MOST_PROBED = 200_000, 50


class Family(NamedTuple):
    """A `system`, its structure's `options`, and what `plan`s its rebuilding with some of them changed."""

    system: System
    options: Mapping[str, Any]
    plan: Callable[[Mapping[str, Any]], Callable[[], System]]

    @classmethod
    def of(cls, system: System, form: Callable[[System], System]) -> "Family":
        """`form` gives a new system the distributions and lists that the parameters have."""

        def plan(changes: Mapping[str, Any]) -> Callable[[], System]:
            build = restructuring.restructured(system, changes)
            return (lambda: form(build())) if changes else build

        return cls(system, restructuring.options_of(system), plan)

    def with_objective(self, name: str) -> "Family":
        """The same, where each system has one of its own options or parameters as a measure."""
        option, entry = self.option(name) or (None, None)

        def measured(system: System, options: Mapping[str, Any]) -> System:
            if option:
                value = pt.constant(
                    float(options[option] if entry is None else options[option][entry]), dtype="float64"
                )
            else:
                value = system.scalars[name]
            return system.with_measures(Measure(name, name.replace("_", " "), lambda _: Graph(value)))

        def plan(changes: Mapping[str, Any]) -> Callable[[], System]:
            build = self.plan(changes)
            return lambda: measured(build(), {**self.options, **changes})

        return Family(measured(self.system, self.options), self.options, plan)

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
    """One number to choose. It is part of what `over` names as `key`. With `words`, it is the place of one of them."""

    name: str
    key: str
    low: float
    high: float
    words: Sequence[Any] = ()

    def shown(self, value: Any) -> Any:
        return self.words[value] if self.words else value


class Space:
    """Structure options are the `discrete` variables, and parameters the `continuous` ones."""

    def __init__(self, family: Family, over: Mapping[str, Sequence[Any]]) -> None:
        self.family, self.discrete, self.continuous = family, list[Variable](), list[Variable]()
        for key, bounds in over.items():
            with located(f"over.{key}"):
                self._add(key, bounds)
        names = [each.name for each in (*self.discrete, *self.continuous)]
        for name in (name for name in names if names.count(name) > 1):
            raise InputError(f"over: {name} is named twice, by itself and in its list.")
        self.box = Bounds.of(*np.array([(each.low, each.high) for each in self.continuous]).reshape(-1, 2).T)
        self.lowest, self.highest = np.array([each[2:4] for each in self.discrete], dtype=int).reshape(-1, 2).T
        self._builders: dict[Whole, Callable[[], System] | InputError] = {}
        self.systems: dict[Whole, System] = {}

    def _add(self, key: str, bounds: Sequence[Any]) -> None:
        are_words, found = isinstance(bounds[0], str | bool), self.family.option(key)
        if found is None:
            names = self.family.parameters(key)
            if are_words:
                raise InputError(f"it is a number, so needs its bounds, [lowest, highest], not {quote(bounds)}.")
            self.family.system.parameters[names[0]].check(np.array(bounds))
            self.continuous += [Variable(name, key, *bounds) for name in names]
            return
        value = self.family.options[found[0]]
        names = [f"{key}[{i}]" for i in range(len(value))] if isinstance(value, list) and found[1] is None else [key]
        first = value[0] if isinstance(value, list) else value
        if isinstance(first, str | bool):
            if not are_words:
                raise InputError(f"it is no number, so needs a list of choices such as {quote(first)}.")
            self.discrete.append(Variable(key, key, 0, len(bounds) - 1, bounds))
        elif not isinstance(first, int):
            raise InputError("this option cannot be searched. Compare its values as `alternatives`.")
        elif are_words or not all(float(each).is_integer() and abs(each) < 1e9 for each in bounds):
            raise InputError(f"it is a whole number, so its bounds must be whole too, not {quote(bounds)}.")
        else:
            self.discrete += [Variable(name, key, int(bounds[0]), int(bounds[1])) for name in names]

    @property
    def count(self) -> int:
        """Of the combinations of the discrete variables, valid or not."""
        return math.prod(int(each.high - each.low) + 1 for each in self.discrete)

    def options(self, whole: Whole) -> dict[str, Any]:
        changes: dict[str, Any] = {}
        for variable, value in zip(self.discrete, whole, strict=True):
            option, entry = self.family.option(variable.name) or ("", None)
            if entry is None:
                changes[option] = variable.shown(value)
            else:
                changes.setdefault(option, list(self.family.options[option]))[entry] = value
        return changes

    def objection(self, whole: Whole) -> InputError | None:
        """Why the model has no such structure, if it has none."""
        if whole not in self._builders:
            try:
                self._builders[whole] = self.family.plan(self.options(whole))
            except InputError as error:
                self._builders[whole] = error
        return found if isinstance(found := self._builders[whole], InputError) else None

    def system(self, whole: Whole) -> System:
        if whole not in self.systems:
            if error := self.objection(whole):
                raise error
            self.systems[whole] = self._builders[whole]()  # type: ignore[operator]
        return self.systems[whole]

    def valid(self) -> Iterator[Whole]:
        """The valid combinations in rising order, as far as they can be checked in a moment."""
        every = itertools.product(*(range(int(each.low), int(each.high) + 1) for each in self.discrete))
        return (whole for whole in itertools.islice(every, _MOST_CHECKED) if not self.objection(whole))

    @functools.cached_property
    def first(self) -> Whole:
        """A valid combination, if one is easily found: near the stated one, on the diagonal, or else in order."""
        diagonal = np.rint(self.lowest + np.linspace(0, 1, 9)[:, None] * (self.highest - self.lowest)).astype(int)
        stated = np.clip([each or 0 for each in self.stated], self.lowest, self.highest).astype(int)
        likely = (whole for whole in map(tuple, [stated.tolist(), *diagonal.tolist()]) if not self.objection(whole))
        return next(itertools.chain(likely, self.valid()), tuple(self.highest.tolist()))

    @property
    def stated(self) -> list[int | None]:
        """Each discrete variable's value in the family's own system; None for a word that cannot be chosen."""
        values = [self.family.value(each.name) for each in self.discrete]
        return [
            value if not each.words else each.words.index(value) if value in each.words else None
            for each, value in zip(self.discrete, values, strict=True)
        ]

    def every(self, most: int) -> list[Whole] | None:
        """All the valid combinations, unless there are more than `most`."""
        found = list(itertools.islice(self.valid(), most + 1)) if self.count <= _MOST_CHECKED else None
        return found if found is not None and len(found) <= most else None

    def check(self) -> None:
        """A mistyped word would otherwise pass for a combination that the model lacks."""
        lowest = tuple(self.lowest.tolist())
        if self.objection(self.first):
            raise InputError(f"over: the model has no structure within these bounds: {self.objection(lowest)}")
        for place, variable in enumerate(self.discrete):
            for index, word in enumerate(variable.words):
                if not any(whole[place] == index for whole in self.valid()):
                    cause = self.objection((*lowest[:place], index, *lowest[place + 1 :]))
                    raise InputError(f"over.{variable.key}: {quote(word)} gives no valid structure: {cause}")

    def in_use(self, whole: Whole, keys: Sequence[str]) -> list[Variable]:
        """The variables on which these measures can depend in this structure."""
        system = self.system(whole)
        idle, needed = restructuring.idle_options(system), {n for key in keys for n in system.required_parameters(key)}
        return [v for v in self.discrete if v.key not in idle] + [v for v in self.continuous if v.name in needed]

    def setting(self, whole: Whole, point: Array, keys: Sequence[str]) -> Setting:
        used, design = self.in_use(whole, keys), dict[str, Any]()
        values = dict(zip((each.name for each in self.continuous), point.tolist(), strict=True))
        values |= {each.name: each.shown(value) for each, value in zip(self.discrete, whole, strict=True)}
        for key, variables in itertools.groupby([*self.discrete, *self.continuous], key=lambda each: each.key):
            own = list(variables)
            if any(each in used for each in own):
                design[key] = values[key] if own[0].name == key else [values[each.name] for each in own]
        changes = {each.name: Change(times=0, plus=values[each.name]) for each in self.continuous if each in used}
        return Setting(self.system(whole), changes, design)

    def check_use(self, keys: Sequence[str]) -> None:
        """Refuse a variable on which these measures depend under none of the words that may be chosen."""
        places = [place for place, each in enumerate(self.discrete) if each.words]
        wholes = self.valid() if places else [self.first]
        kinds = {tuple(whole[place] for place in places): whole for whole in wholes}
        unused = dict.fromkeys(each.key for each in (*self.discrete, *self.continuous))
        for whole in itertools.chain(kinds.values(), itertools.islice(self.valid(), _MOST_PROBED)):
            with contextlib.suppress(InputError):  # the search tells of a structure that cannot be built
                for each in self.in_use(whole, keys):
                    unused.pop(each.key, None)
            if not unused:
                return
        for key in unused if self.systems else ():
            raise InputError(f"over.{key}: it has no effect on {listing(keys)}, so there is no best value.")
