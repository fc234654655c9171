"""Measures at all the points of a grid, for one structure, where every other parameter is a plain number."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from bayesrel.diagnostics import Diagnostic
from bayesrel.sweeps.grid import MOST_STRUCTURES, as_list, names_of
from relmodels import InputError, System, get
from relmodels.aliases import Array
from relmodels.catalogue import describe, restructuring
from relmodels.errors import located


class Points(NamedTuple):
    """The values that a sweep gives: a number for each that its structure `sets`, and a vector for each `batched`."""

    sets: Mapping[str, object]
    batched: Mapping[str, Array]
    times: Array | None
    conditions: Mapping[str, object] = {}

    def replaces(self, name: str) -> bool:
        """Whether a parameter is one of these, or an entry of a list that is."""
        return any(name == own or name.startswith(f"{own}[") for own in (*self.sets, *self.batched))


class Source(Protocol):
    """What is swept: a system, with what is known of the parameters that do not vary."""

    @property
    def system(self) -> System: ...

    @property
    def values(self) -> Mapping[str, object]:
        """Those that the call gives to parameters that do not vary."""

    @property
    def files(self) -> Sequence[Path]:
        """Those of a study, which no output may replace."""

    @property
    def conditions(self) -> Sequence[str]:
        """The variables of a study's scenario."""

    @property
    def usual_measures(self) -> list[str]: ...

    @property
    def interval(self) -> float | None: ...

    @property
    def notes(self) -> list[Diagnostic]: ...

    def restructured(self, options: Mapping[str, object]) -> System:
        """The system with these structure options in place of its own."""

    def columns(self, system: System, key: str, points: Points, share: float) -> dict[str, Array]:
        """By the suffix of their names, arrays with an axis for the points and one for the times.

        This call is that `share` of the sweep's work.
        """


def kept[T](values: Mapping[str, T], known: Collection[str], points: Points) -> dict[str, T]:
    """Those that this structure has, and the sweep does not give."""
    return {name: value for name, value in values.items() if name in known and not points.replaces(name)}


class Known:
    """A system whose other parameters are given, or are left at its defaults."""

    interval = None
    files = conditions = ()

    def __init__(self, system: System, values: Mapping[str, object]) -> None:
        self.system, self.values = system.specialise(values)
        self.usual_measures = self.system.usual_measures()
        self.notes: list[Diagnostic] = []

    def restructured(self, options: Mapping[str, object]) -> System:
        return restructuring.restructured(self.system, options)()

    def columns(self, system: System, key: str, points: Points, share: float) -> dict[str, Array]:
        values = {**kept(self.values, names_of(system), points), **points.sets, **points.batched}
        found = system.evaluate(key, t=points.times, parameters=values)
        return {"": np.reshape(found, (-1, 1 if points.times is None else len(points.times)))}


class Named(Known):
    """A catalogue model by its name. `settings` are parameters and options, which need fit only with those swept."""

    def __init__(self, name: str, settings: Mapping[str, object], over: Mapping[str, object]) -> None:
        fields = describe(name).structure.model_fields
        self._name, self._stated = name, {key: value for key, value in settings.items() if key in fields}
        swept = {}
        for key in (key for key in over if key in fields):
            with located(f"over.{key}"):
                swept[key] = as_list(over[key])
        super().__init__(self._first(swept), {key: value for key, value in settings.items() if key not in fields})

    def _first(self, swept: Mapping[str, list[object]]) -> System:
        errors = []
        for values in itertools.islice(itertools.product(*swept.values()), MOST_STRUCTURES):
            try:
                return self.restructured(dict(zip(swept, values, strict=True)))
            except InputError as error:
                errors.append(error)
        raise errors[0]

    def restructured(self, options: Mapping[str, object]) -> System:
        return get(self._name, **self._stated, **options)
