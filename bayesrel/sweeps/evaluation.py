"""Measures at all the points of a grid, for one structure, where every other parameter is a plain number."""

from collections.abc import Collection, Mapping
from typing import NamedTuple, Protocol

import numpy as np

from bayesrel.diagnostics import Diagnostic
from relmodels import System
from relmodels.aliases import Array


class Points(NamedTuple):
    """The values that a sweep gives: a number for each that its structure `sets`, and a vector for each `batched`."""

    sets: Mapping[str, object]
    batched: Mapping[str, Array]
    times: Array | None

    def replaces(self, name: str) -> bool:
        """Whether a parameter is one of these, or an entry of a list that is."""
        return any(name == own or name.startswith(f"{own}[") for own in (*self.sets, *self.batched))


class Source(Protocol):
    """What is swept: a system, with what is known of the parameters that do not vary."""

    @property
    def system(self) -> System: ...

    @property
    def usual_measures(self) -> list[str]: ...

    @property
    def interval(self) -> float | None: ...

    @property
    def notes(self) -> list[Diagnostic]: ...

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

    def __init__(self, system: System, values: Mapping[str, object]) -> None:
        self.system, self.values = system.specialise(values)
        self.usual_measures = self.system.usual_measures()
        self.notes: list[Diagnostic] = []

    def columns(self, system: System, key: str, points: Points, share: float) -> dict[str, Array]:
        values = {**kept(self.values, system.parameters, points), **points.sets, **points.batched}
        found = system.evaluate(key, t=points.times, parameters=values)
        return {"": np.reshape(found, (-1, 1 if points.times is None else len(points.times)))}
