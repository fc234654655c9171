"""The probabilities of all a structure's events as vectors. Events of one component share one vectorised formula."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

from relmodels._backend.stack_op import Concatenate, Stack
from relmodels.aliases import Tensor
from relmodels.core.system import System
from relmodels.distributions.families import Deterministic
from relmodels.structure.events import TIME, Event, built

# At a time; at a time in the long run; or by a time, with every event taken as lasting once it has occurred.
type View = Literal["point", "long_run", "first_failure"]

DOWN, UP, FREQUENCY = range(3)

_STEADY = ("unavailability", "availability", "failure_frequency")
_POINT = ("point_unavailability", "point_availability")
_PERIODIC = ("periodic_unavailability", "periodic_availability", "periodic_frequency")
_LIFE = ("unreliability", "reliability")
_LONG_RUN: Mapping[str, Sequence[str | float]] = {"life": (1.0, 0.0, 0.0), "repaired": _STEADY, "tested": _PERIODIC}


def sources(event: Event, view: View) -> Sequence[str | float]:
    """The component's measures that give the event's probability, its complement and its frequency; or those values."""
    behaviour = event.component.behaviour
    if behaviour == "constant":
        return _STEADY
    if event.behaviour == "constant":
        return (*(_LIFE if behaviour == "life" else _POINT), 0.0)
    if view == "long_run":
        return _LONG_RUN[behaviour]
    return _LIFE if view == "first_failure" or behaviour == "life" else _POINT


def gives(event: Event, view: View, which: int) -> bool:
    if event.behaviour == "varying" and view != "point":
        return False
    source = sources(event, view)[which]
    return isinstance(source, float) or source in event.component.system.measures


class Vector(NamedTuple):
    """A value for each distinct event, the seconds that they take, and the most numbers held at once."""

    value: Tensor
    cost: float
    width: int


class Schedule(NamedTuple):
    """The dates on which an event's probability jumps or bends. A single date has an infinite interval."""

    first: Tensor
    interval: Tensor


class EventTerms:
    """The distinct events among those of a diagram's levels. `places` gives each level's."""

    def __init__(self, events: Sequence[Event], scalars: Mapping[str, Tensor], t: Tensor) -> None:
        self._symbols, self._t = {**scalars, TIME: t}, t
        groups: dict[object, dict[Event, None]] = defaultdict(dict)
        for event in events:
            groups[event.component, event.behaviour, event.time is None, event.probability_share is None][event] = None
        self._groups = [list(group) for group in groups.values()]
        self.distinct = [event for group in self._groups for event in group]
        number = {event: place for place, event in enumerate(self.distinct)}
        self.places = [number[event] for event in events]

    def terms(self, view: View) -> Vector:
        """The probabilities, and then their complements."""
        pairs = [self._pair(group, view) for group in self._groups]
        return _joined([pair[which] for which in (DOWN, UP) for pair in pairs], 2 * self._groups)

    def frequencies(self) -> Vector:
        """How often each occurs in the long run."""
        found = [self._measure(group, self._stacked(group), "long_run", FREQUENCY) for group in self._groups]
        shares = [self._shares(group) for group in self._groups]
        parts = [each._replace(value=each.value * share) for each, share in zip(found, shares, strict=True)]
        return _joined(parts, self._groups)

    def _shares(self, group: Sequence[Event]) -> Tensor:
        shares = [event.probability_share.build(self._symbols) for event in group if event.probability_share]
        return Stack()(*shares) if shares else 1.0

    def _pair(self, group: Sequence[Event], view: View) -> tuple[Vector, Vector]:
        stacked = self._stacked(group)  # once, so that the two's derivatives are added as vectors, not one by one
        down, up = self._measure(group, stacked, view, DOWN), self._measure(group, stacked, view, UP)
        if group[0].probability_share is None:
            return down, up
        shares = self._shares(group)
        return down._replace(value=shares * down.value), up._replace(value=up.value + (1 - shares) * down.value)

    def _stacked(self, group: Sequence[Event]) -> dict[str, Tensor]:
        """Each of the component's parameters, with an entry for each event."""
        values = [event.built_values(self._symbols) for event in group]
        return {name: Stack()(*(each[name] for each in values)) for name in values[0]}

    def _measure(self, group: Sequence[Event], stacked: Mapping[str, Tensor], view: View, which: int) -> Vector:
        source, system = sources(group[0], view)[which], group[0].component.system
        if not isinstance(source, str):
            return Vector(pt.constant(np.full(len(group), source)), 0.0, len(group))
        graph = system.graph(source)
        replacements = {system.scalars[name]: stacked[name] for name in system.required_parameters(source)}
        times = [event.time.build(self._symbols) for event in group if event.time]
        replacements[system.time_symbol] = Stack()(*times) if times else self._t
        value = vectorize_graph(graph.value, replacements)
        if not value.ndim:
            value = value * np.ones(len(group))
        return Vector(value, graph.cost * len(group), (graph.width + len(replacements) + 2) * len(group))

    def schedules(self, view: View) -> list[Schedule]:
        found: dict[object, Schedule] = {}
        for event in self.distinct:
            values, system = event.values, event.component.system
            interval = values.get("test_interval") or values.get("inspection_interval")
            if event.behaviour == "tested" and view == "first_failure":
                continue
            if interval and (event.behaviour == "tested" or view != "long_run") and event.behaviour != "constant":
                first = values.get("first_test", interval)
                found[first, interval] = Schedule(built(first, self._symbols), built(interval, self._symbols))
            elif view != "long_run":
                for name in _fixed_times(system):
                    found[values[name]] = Schedule(built(values[name], self._symbols), np.inf)
        return list(found.values())


def _fixed_times(system: System) -> list[str]:
    return [slot.names["value"] for slot in system.slots.values() if slot.family == Deterministic.NAME]


def _joined(parts: Sequence[Vector], groups: Sequence[Sequence[Event]]) -> Vector:
    cost, width = sum(part.cost for part in parts), sum(part.width for part in parts)
    return Vector(Concatenate(tuple(map(len, groups)))(*(part.value for part in parts)), cost, width)
