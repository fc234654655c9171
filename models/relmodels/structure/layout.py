"""What a structure is made of, and its solved logic, which all its variants share."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from relmodels.core.capabilities import Stated
from relmodels.core.inputs import Input
from relmodels.distributions import Slot
from relmodels.errors import InputError, quote
from relmodels.parameters import Parameter
from relmodels.structure import common_cause
from relmodels.structure.bdd.building import MAX_NODES, build_diagram
from relmodels.structure.bdd.cut_sets import CutSets
from relmodels.structure.bdd.diagram import TRUE, Diagram
from relmodels.structure.bdd.logic import Gate, Logic
from relmodels.structure.events import Event
from relmodels.structure.importance import cut_set_unions
from relmodels.structure.network import Network


@dataclass(frozen=True)
class Layout:
    """A structure as it was written. Its gates count failed inputs, whatever its `form`.

    `declared` are the parameters that belong to no one component, and `stated` is what its file says of any.
    """

    form: Literal["fault tree", "block diagram", "network"]
    gates: Mapping[str, Gate]
    events: Mapping[str, Event]
    top: str | None = None
    groups: Sequence[common_cause.Group] = ()
    declared: Mapping[str, Parameter] = field(default_factory=dict)
    stated: Mapping[str, Stated] = field(default_factory=dict)
    network: Network | None = None


class Solved:
    """A layout's logic as `written`; and its `events` and `diagram`, with common causes as events of their own."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.written = layout, Logic.of(layout.gates, layout.events, layout.top)
        whole = f"{self.written.top} (top)"
        rooted = {**self.written.gates, whole: Gate("or", (self.written.top,))}
        gates, events = common_cause.expanded(rooted, layout.events, layout.groups)
        logic = Logic.of(gates, events, whole)
        self.events = {name: events[name] for name in logic.events}
        self.diagram = build_diagram(logic)
        self.is_coherent = not logic.has_negation or self.diagram.is_monotone(MAX_NODES // 4)

    @property
    def is_series(self) -> bool:
        """Whether any one event fails it."""
        rows = self.diagram.flat.rows[2:]
        return bool(self.is_coherent and (rows[:, 2] == TRUE).all())

    @functools.cached_property
    def cut_sets(self) -> CutSets:
        return CutSets(self.diagram)

    @functools.cached_property
    def unions(self) -> list[Diagram | None]:
        return cut_set_unions(self.cut_sets, len(self.diagram.order))

    def inputs(self) -> list[Input]:
        """Those that its events use, with the stated values as their defaults."""
        found: dict[str, Input] = {}
        declared = self.layout.declared
        for event in dict.fromkeys(self.events.values()):
            for each in (*event.inputs, *(declared[name] for name in event.parameter_names if name in declared)):
                if found.setdefault(each.name, each) != each:
                    raise InputError(f"{quote(each.name)} names two different parameters.")
        return [self._with_defaults(each) for each in found.values()]

    def _with_defaults(self, given: Input) -> Input:
        stated = self.layout.stated
        if isinstance(given, Parameter):
            return replace(given, default=stated[given.name].value) if given.name in stated else given
        if isinstance(given, Slot):
            defaults = {key: stated[name].value for key, name in given.names.items() if name in stated}
            return replace(given, defaults=tuple((dict(given.defaults) | defaults).items()))
        if any(each.name in stated for each in given.parameters):
            raise InputError(f"{given.name} is a list, whose values belong in the call or the study, not in the model.")
        return given
