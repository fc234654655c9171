"""A fault tree, block diagram or network as a table of keys, from a TOML file or from Python."""

import numbers
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Annotated, Any, Literal

from pydantic import Field, StrictBool, StrictStr

from relmodels.core.capabilities import Stated
from relmodels.core.system import System
from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.io import expressions
from relmodels.io.chain_file import Declaration
from relmodels.parameters import Parameter
from relmodels.schema import Number, Table, Whole, one_of
from relmodels.structure import common_cause, units
from relmodels.structure.bdd.logic import Connective, Gate, check_name
from relmodels.structure.events import Event, Value
from relmodels.structure.layout import Layout
from relmodels.structure.network import TOP, Link, Network
from relmodels.structure.system import Structure
from relmodels.structure.voted import voted

type ModelBuilder = Callable[[object], System]

FORMS: Mapping[str, Literal["fault tree", "block diagram", "network"]] = {
    "gates": "fault tree",
    "blocks": "block diagram",
    "links": "network",
}
MAX_NESTING = 50

_GATES: Mapping[str, Connective] = {name: name for name in ("and", "or", "at_least", "not", "xor", "nand", "nor")}
_BLOCKS: Mapping[str, Connective] = {"series": "or", "parallel": "and", "min_operating": "at_least"}
_KINDS = ("probability", "life", "repairable", "tested", "voted")


class _LinkTable(Table):
    start: StrictStr = Field(alias="from")
    to: StrictStr
    event: StrictStr | None = None
    one_way: StrictBool = False


class _GroupTable(Table):
    members: list[StrictStr]
    model: Annotated[common_cause.Model, one_of("model", "beta_factor", "mgl", "alpha_factor")] = "beta_factor"
    factors: list[Number] | None = None
    counts: list[Annotated[Whole, Field(ge=0, le=10**12)]] | None = None
    split: Annotated[Literal["rate", "probability"], one_of("split", "rate", "probability")] | None = None
    staggered: StrictBool = False


class _Counts(Table):
    n_channels: Whole
    min_operating: Whole


class _Whole(Table):
    number: Whole


class StructureTable(Table):
    """The keys of a structure, in its own file or in a study's ``[model]``."""

    top: StrictStr | None = None
    gates: dict[StrictStr, object] | None = None
    blocks: dict[StrictStr, object] | None = None
    links: list[_LinkTable] | None = None
    source: StrictStr | None = None
    sink: StrictStr | None = None
    events: dict[StrictStr, object]
    classes: dict[StrictStr, object] = Field(default_factory=dict)
    common_cause: dict[StrictStr, _GroupTable] = Field(default_factory=dict)
    parameters: dict[StrictStr, Declaration] = Field(default_factory=dict)


def build_structure(content: Mapping[str, object], build_model: ModelBuilder, name: str) -> Structure:
    """The structure that a table describes. `build_model` reads an event's `model`."""
    table = StructureTable.parse(content)
    forms = [key for key in FORMS if getattr(table, key) is not None]
    if len(forms) != 1:
        raise InputError("a structure has one of `gates` (a fault tree), `blocks` (a block diagram) or `links`.")
    if (table.links is None) != (table.source is None) or (table.links is None) != (table.sink is None):
        raise InputError("`links` go with a `source` and a `sink`.")
    reader = _Reader(table, build_model)
    events, top, network = reader.events, table.top, None
    if table.links is not None:
        if top is not None:
            raise InputError("a network has no `top`: it is down when no path leads from its source to its sink.")
        links = tuple(Link(each.start, each.to, each.event, each.one_way) for each in table.links)
        network = Network(str(table.source), str(table.sink), links)
        reader.gates |= network.gates(events)
        events, top = {key: events[key] for key in network.events_in_order() if key in events} | events, TOP
    layout = Layout(FORMS[forms[0]], reader.gates, events, top, reader.groups, reader.declared, reader.stated, network)
    structure = Structure.of(layout, name)
    grouped = {member for group in reader.groups for member in group.members}
    unused = [key for key in events if key not in structure.units and key not in grouped]
    if unused and table.top is None:
        raise InputError(f"events: nothing uses {listing(unused)}.")
    return structure


class _Reader:
    def __init__(self, table: StructureTable, build_model: ModelBuilder) -> None:
        self._build_model = build_model
        self.gates: dict[str, Gate] = {}
        self.events: dict[str, Event] = {}
        self.declared: dict[str, Parameter] = {}
        self.stated: dict[str, Stated] = {}
        self._read_events(table)
        for key, connectives in (("gates", _GATES), ("blocks", _BLOCKS)):
            for name, content in (getattr(table, key) or {}).items():
                with located(f"{key}.{check_name(name)}"):
                    self._add_gate(name, content, connectives, 0)
        self.groups = []
        for name, group in table.common_cause.items():
            with located(f"common_cause.{check_name(name)}"):
                self.groups.append(self._group(name, group))
        for name, declaration in table.parameters.items():
            with located("parameters"):
                if name not in self.declared:
                    raise InputError(unknown("parameter", name, self.declared))
                self.declared[name] = replace(self.declared[name], **declaration.model_dump(exclude_unset=True))

    def _read_events(self, table: StructureTable) -> None:
        classes = {}
        for name, content in table.classes.items():
            with located(f"classes.{check_name(name)}"):
                if name in table.events:
                    raise InputError("it names both a class and an event.")
                classes[name] = self._event(name, content)
        for name, content in table.events.items():
            with located(f"events.{check_name(name)}"):
                if isinstance(content, bool):
                    self.gates[name] = Gate("and" if content else "or", ())
                elif isinstance(content, str):
                    if content not in classes:
                        raise InputError(unknown("class", content, classes))
                    self.events[name] = classes[content]
                else:
                    self.events[name] = self._event(name, content)

    def _event(self, owner: str, content: object) -> Event:
        if isinstance(content, System):
            content = {"model": content}
        elif isinstance(content, numbers.Real):
            content = {"probability": content}
        if not isinstance(content, Mapping):
            raise InputError(f"must be a probability, or a table with a `kind` or a `model`, not {quote(content)}.")
        given = dict(content)
        component = self._component(given)
        system, values = component.system.specialise(given)
        own = {name: f"{owner}.{name}" for name in system.parameters}
        bound: dict[str, Value] = {}
        if component.behaviour == "constant" and not isinstance(values.get("probability"), str):
            own["probability"] = bound["probability"] = owner
            self.declared[owner] = Parameter(owner, kind="probability", meaning=f"probability of {owner}")
        for name, stated in system.traits.stated.items():
            self.stated[own[name]] = stated
        for name, value in values.items():
            parameter = system.parameter(name)
            if isinstance(value, str) and parameter in system.inputs:
                bound[name] = self._expression(value, parameter)
            elif (checked := parameter.check(value)).ndim:
                raise InputError(f"{name} takes one number here, not a batch.")
            else:
                self.stated[own[name]] = Stated(float(checked))
        if "first_test" in own and component.behaviour == "tested" and "first_test" not in values:
            bound["first_test"] = bound.get("test_interval", own["test_interval"])
        return Event(component._replace(system=system), owner, tuple(bound.items()))

    def _component(self, given: dict[str, Any]) -> units.Component:
        """What is left in `given` are the component's parameters."""
        if "model" in given:
            repaired = given.pop("repaired", True)
            if not isinstance(repaired, bool):
                raise InputError(f"repaired must be true or false, not {quote(repaired)}.")
            with located("model"):
                return units.Component.of(self._build_model(given.pop("model")), repaired=repaired)
        if "kind" not in given and "probability" not in given:
            raise InputError(f"it needs a `model`, or a `kind`: one of {listing(_KINDS)}.")
        match given.pop("kind", "probability"):
            case "probability":
                return units.probability()
            case "life":
                return units.life() if "lifetime" in given else units.exponential_life()
            case "repairable":
                return units.repairable(may_start_down=False)
            case "tested":
                return units.proof_tested(takes_repair="repair_rate" in given)
            case "voted":
                counts = _Counts.parse({key: given.pop(key) for key in _Counts.model_fields if key in given})
                return voted(counts.n_channels, counts.min_operating)
            case other:
                raise InputError(unknown("kind", other, _KINDS))

    def _expression(self, text: str, role: Parameter) -> Value:
        """A name by itself takes the range of the parameter that it stands for."""
        expression = expressions.parse(text)
        if isinstance(expression.head, str) and not expression.operands:
            if self.declared.get(expression.head) in (None, Parameter(expression.head)):
                self.declared[expression.head] = replace(role, name=expression.head, default=None)
            return expression.head
        for name in expression.names():
            self.declared.setdefault(name, Parameter(name))
        return expression

    def _add_gate(self, name: str, content: object, connectives: Mapping[str, Connective], depth: int) -> None:
        if depth > MAX_NESTING:
            raise InputError(f"it is nested more than {MAX_NESTING} deep. Give the inner parts names.")
        if name in self.gates:
            raise InputError(f"{quote(name)} names two things.")
        if not isinstance(content, Mapping) or not content:
            example = next(iter(connectives))
            raise InputError(f'must be a table such as {{ {example} = ["A", "B"] }}, not {quote(content)}.')
        for key in content:
            if key not in (*connectives, "of"):
                raise InputError(unknown("key", key, [*connectives, "of"]))
        keys = [key for key in content if key != "of"]
        if len(keys) != 1 or (connectives[keys[0]] == "at_least") != ("of" in content):
            counted = next(key for key, each in connectives.items() if each == "at_least")
            raise InputError(f"it takes one of {listing(connectives)}; and `of` goes with {counted}.")
        (key,), inputs = keys, []
        written = content.get("of", content[key])
        for place, each in enumerate(written if isinstance(written, list | tuple) else [written]):
            inputs.append(each if isinstance(each, str) else f"{name}[{place}]")
            if not isinstance(each, str):
                self._add_gate(inputs[-1], each, connectives, depth + 1)
        if not inputs:
            raise InputError(f"{key} has no inputs.")
        least = 0
        if "of" in content:
            least = _Whole.parse({"number": content[key]}).number
            if not 1 <= least <= len(inputs):
                raise InputError(f"{key} must be from 1 to {len(inputs)}, not {least}.")
        self.gates[name] = Gate(
            connectives[key], tuple(inputs), len(inputs) - least + 1 if key == "min_operating" else least
        )
        self.gates[name].check()

    def _group(self, name: str, table: _GroupTable) -> common_cause.Group:
        size = len(table.members)
        if table.staggered and table.model != "alpha_factor" and table.counts is None:
            raise InputError("`staggered` goes with alpha factors or `counts`.")
        if table.counts is None:
            meanings = {key: f"common-cause factor {key}" for key in common_cause.factor_names(table.model, size)}
            stated = [Stated(each) for each in table.factors or ()]
            if table.factors is not None and len(stated) != len(meanings):
                raise InputError(f"factors must have a value for each of {listing(meanings)}.")
            if table.factors and table.model == "alpha_factor" and abs(sum(table.factors) - 1) > 0.01:
                raise InputError(f"alpha factors must add up to 1, not {sum(table.factors):.6g}.")
        else:
            if table.factors is not None or len(table.counts) != size:
                raise InputError(f"`counts` are the events that failed 1 to {size} members, in place of `factors`.")
            meanings = {
                f"beyond_{k}": f"share of events failing {k} or more members that fail more" for k in range(1, size)
            }
            stated = common_cause.counted_factors(table.counts)
        factors = tuple(f"{name}.{key}" for key in meanings)
        for factor, meaning in zip(factors, meanings.values(), strict=True):
            self.declared[factor] = Parameter(factor, kind="probability", meaning=meaning)
        for factor, each in zip(factors, stated, strict=False):
            self.declared[factor].check(each.value)
            self.stated[factor] = each
        has_rate = any("failure_rate" in self.events[each].values for each in table.members if each in self.events)
        splits = table.split or ("rate" if has_rate else "probability")
        is_counted = table.counts is not None
        return common_cause.Group(name, tuple(table.members), table.model, factors, splits, table.staggered, is_counted)
