"""A structure as a fault tree that other tools read."""

import re
from collections import Counter
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from relmodels.errors import InputError, located
from relmodels.io.expressions import Expression
from relmodels.io.identifiers import Identifiers
from relmodels.io.mef.reader import CONNECTIVES, MODELS
from relmodels.io.mef.values import BUILT_INS, FOLDED
from relmodels.structure import common_cause, units
from relmodels.structure.bdd.logic import Gate, Logic
from relmodels.structure.events import TIME, Computed, Event, Value, names_in
from relmodels.structure.system import Structure

_OPERATIONS = {sign: tag for tag, sign in FOLDED.items()} | {"^": "pow"}
_DEVIATES = {
    "lognormal": ("lognormal-deviate", "mu", "sigma"),
    "gamma": ("gamma-deviate", "shape", "scale"),
    "beta": ("beta-deviate", "alpha", "beta"),
    "normal": ("normal-deviate", "mu", "sigma"),
    "trapezoid": ("uniform-deviate", "a", "d"),
}


def mef_text(system: Structure, given: Mapping[str, float]) -> str:
    """With the `given` values, and otherwise the file's own values and deviates."""
    root = _Writer(system, given).root
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _identifier(name: str) -> str:
    found = "-".join(re.findall(r"\w+", name, re.ASCII))
    return found if re.match(r"[A-Za-z_]", found) else f"_{found}"


def _number(value: float) -> Element:
    return Element("float", value=repr(float(value)))


def _holding(tag: str, *children: Element, **attributes: str) -> Element:
    element = Element(tag, attributes)
    element.extend(children)
    return element


class _Writer:
    """A group that the format cannot express is written as its events, with its factors as numbers."""

    def __init__(self, system: Structure, given: Mapping[str, float]) -> None:
        self._system, self._given = system, given
        self._names, self._parameter_names = Identifiers(_identifier), Identifiers(_identifier)
        self._parameters: dict[str, Element] = {}
        layout, written = system.solved.layout, system.solved.written
        groups = [each for each in layout.groups if not system.units.keys().isdisjoint(each.members)]
        native = [
            each for each in groups if each.splits == "probability" and not (each.is_staggered or each.is_counted)
        ]
        top = written.top if written.top in written.gates else "top event"
        gates = {top: Gate("or", (written.top,)), **written.gates}
        inputs = {each.name: each for each in system.inputs}
        events = {name: event.with_forms(inputs) for name, event in layout.events.items()}
        gates, events = common_cause.expanded(gates, events, [each for each in groups if each not in native])
        self._logic = logic = Logic.of(gates, events, top)
        members = {member for group in native for member in group.members}
        basic = {name: events[name] for name in logic.events if name not in members}
        users = [*basic.values(), *(events[group.members[0]] for group in native)]
        self._uses = Counter(name for event in users for value in event.values.values() for name in names_in(value))
        self._uses.update(name for group in native for value in group.factors for name in names_in(value))
        self._uses.update(name for event in users if event.time for name in names_in(event.time))

        self.root = Element("opsa-mef")
        tree = SubElement(self.root, "define-fault-tree", name=_identifier(system.name))
        for name, gate in reversed(list(logic.gates.items())):
            tree.append(_holding("define-gate", self._formula(gate), name=self._names[name]))
        self.root.extend([self._group(group, events[group.members[0]]) for group in native])
        data = SubElement(self.root, "model-data")
        for name, event in basic.items():
            with located(f"the event {name}"):
                data.append(_holding("define-basic-event", self._probability(event), name=self._names[name]))
        data.extend(self._parameters.values())

    def _formula(self, gate: Gate) -> Element:
        inputs = [
            Element("gate" if name in self._logic.gates else "basic-event", name=self._names[name])
            for name in dict.fromkeys(gate.inputs)
        ]
        connective = gate.connective
        if connective == "at_least" and gate.least in (1, len(inputs)):
            connective = "or" if gate.least == 1 else "and"
        if not inputs:
            return Element("constant", value="true" if connective == "and" else "false")
        if len(inputs) == 1:
            return inputs[0] if connective in ("and", "or") else _holding("not", *inputs)
        tag = next(tag for tag, each in CONNECTIVES.items() if each == connective)
        return _holding(tag, *inputs, **({"min": str(gate.least)} if tag == "atleast" else {}))

    def _group(self, group: common_cause.Group, event: Event) -> Element:
        first = {"alpha_factor": 1, "mgl": 2, "beta_factor": len(group.members)}[group.model]
        factors = [_holding("factor", self._value(each), level=str(k)) for k, each in enumerate(group.factors, first)]
        return _holding(
            "define-CCF-group",
            _holding("members", *(Element("basic-event", name=self._names[each]) for each in group.members)),
            _holding("distribution", self._probability(event)),
            _holding("factors", *factors),
            name=self._names[f"{group.name} group" if group.name in self._logic.gates else group.name],
            model=next(tag for tag, each in MODELS.items() if each == group.model),
        )

    def _probability(self, event: Event) -> Element:
        tag = _built_in(event)
        values = {key.removeprefix("lifetime."): self._value(each) for key, each in event.values.items()}
        if "rate" in values:
            values["failure_rate"] = values["rate"]
        if event.rate_share:
            values["failure_rate"] = _holding("mul", self._share(event.rate_share), values["failure_rate"])
        if tag is None:
            found = values["probability"]
        else:
            time = self._value(event.time) if event.time else Element("system-mission-time")
            found = _holding(tag, *(values.get(key, _number(0)) for key in BUILT_INS[tag]), time)
        return _holding("mul", self._share(event.probability_share), found) if event.probability_share else found

    def _share(self, share: Computed) -> Element:
        return _number(share.build({name: self._point(name) for name in share.names()}))

    def _value(self, value: Value) -> Element:
        if isinstance(value, str):
            return Element("system-mission-time") if value == TIME else self._parameter(value)
        assert isinstance(value, Expression)
        if not value.operands:
            return self._value(value.head) if isinstance(value.head, str) else _number(value.head)
        return _holding(_OPERATIONS.get(str(value.head), str(value.head)), *map(self._value, value.operands))

    def _parameter(self, name: str) -> Element:
        """One that is used once, under the name of its event, is written in its place."""
        stated = self._system.traits.stated.get(name)
        if stated and stated.prior and name not in self._given:
            tag, *keys = _DEVIATES[str(stated.prior["dist"])]
            body = _holding(tag, *(_number(float(stated.prior[key])) for key in keys))
        else:
            body = _number(self._point(name))
        if self._uses[name] == 1 and (name in self._system.units or "." in name):
            return body
        self._parameters[name] = _holding("define-parameter", body, name=self._parameter_names[name])
        return Element("parameter", name=self._parameter_names[name])

    def _point(self, name: str) -> float:
        value = self._given.get(name, self._system.parameter(name).default)
        if value is None:
            raise InputError(f"{name} needs a value.")
        return value


def _built_in(event: Event) -> str | None:
    """None for a plain probability."""
    system, behaviour = event.component
    if isinstance(system, units.Unit) or system.name == "repairable_unit":
        keys = {key.removeprefix("lifetime.") for key in system.parameters}
        family = system.slots["lifetime"].family if system.slots else None
        if behaviour == "constant":
            return None
        if behaviour == "life" and (family == "exponential" or "failure_rate" in keys):
            return "exponential"
        if family == "weibull" or "shift" in keys:
            return "Weibull"
        if behaviour == "repaired":
            return "GLM"
        if keys == set(BUILT_INS["periodic-test"]):
            return "periodic-test"
    raise InputError(
        "the format has no expression for it. It has probabilities, exponential and Weibull lives, repairable units, "
        "and tested units whose repair takes no time."
    )
