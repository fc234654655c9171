"""A model's gates, events and common-cause groups."""

from collections.abc import Mapping, Sequence

from relmodels.errors import located, quote
from relmodels.io.mef.definitions import Definitions
from relmodels.io.mef.elements import Element
from relmodels.io.mef.values import Values
from relmodels.parameters import Parameter
from relmodels.structure import common_cause
from relmodels.structure.bdd.logic import Connective, Gate
from relmodels.structure.events import Event
from relmodels.structure.layout import Layout

MODELS: Mapping[str, common_cause.Model] = {"beta-factor": "beta_factor", "MGL": "mgl", "alpha-factor": "alpha_factor"}
CONNECTIVES: Mapping[str, Connective] = {
    "and": "and",
    "or": "or",
    "atleast": "at_least",
    "not": "not",
    "xor": "xor",
    "nand": "nand",
    "nor": "nor",
}

_REFERENCES = ("event", "gate", "basic-event", "house-event")


def read_mef(roots: Sequence[Element], top: str | None) -> Layout:
    """The tree that the root elements of one or more files describe."""
    reader = _Reader(Definitions(roots))
    values = reader.values
    return Layout("fault tree", reader.gates, reader.events, top, reader.groups, values.declared, values.stated)


class _Reader:
    def __init__(self, definitions: Definitions) -> None:
        self._names = definitions.events
        self.values = Values(definitions.parameters)
        self.gates: dict[str, Gate] = {}
        self.events: dict[str, Event] = {}
        for name, element in self._names.elements.items():
            if element.tag == "define-gate":
                self.gates[name] = self._gate(name, element.only_child)
            elif element.tag == "define-house-event":
                self.gates[name] = _constant(element.only_child) if element.content else Gate("or", ())
            elif element.tag == "define-basic-event":
                self.events[name] = self.values.event(name, element.only_child if element.content else None)
        self.groups = [self._group(name, *each) for name, each in definitions.groups.items()]

    def _input(self, name: str, element: Element) -> str:
        """What a reference means; or `name`, which is given to a formula."""
        if element.tag not in _REFERENCES:
            return self._added(name, self._gate(name, element))
        found = self._names.meant_by(element)
        wanted = element.attributes.get("type", element.tag)
        defined = self._names.elements[found].tag.removeprefix("define-")
        if wanted not in ("event", defined):
            element.refuse(f"{quote(found)} is a {defined}, not a {wanted}.")
        if element.content:
            element.content[0].unsupported()
        return found

    def _added(self, name: str, gate: Gate) -> str:
        if name in self._names.elements:
            self._names.elements[name].refuse(f"the name {quote(name)} cannot have brackets.")
        self.gates[name] = gate
        return name

    def _gate(self, name: str, element: Element) -> Gate:
        if element.tag in _REFERENCES:
            return Gate("or", (self._input(name, element),))
        if element.tag == "constant":
            return _constant(element)
        if element.tag not in (*CONNECTIVES, "imply", "iff", "cardinality"):
            element.unsupported()
        inputs = tuple(self._input(f"{name}[{place}]", each) for place, each in enumerate(element.content))
        if not inputs or (element.tag in ("imply", "iff") and len(inputs) != 2):
            element.refuse(f"{element.tag} of {len(inputs)} inputs is not supported.")

        def part(label: str, gate: Gate) -> str:
            with located(element.place):
                gate.check()
            return self._added(f"{name}[{label}]", gate)

        if element.tag == "imply":
            return Gate("or", (part("not", Gate("not", inputs[:1])), inputs[1]))
        if element.tag == "iff":
            return Gate("not", (part("xor", Gate("xor", inputs)),))
        if element.tag == "cardinality":
            least, most, parts = element.integer("min"), element.integer("max"), []
            if least > most:
                element.refuse(f"cardinality has a min of {least}, which is above its max of {most}.")
            if least:
                parts.append(part("min", Gate("at_least", inputs, least)))
            if most < len(inputs):
                parts.append(part("max", Gate("not", (part("over", Gate("at_least", inputs, most + 1)),))))
            return Gate("and", tuple(parts))
        gate = Gate(CONNECTIVES[element.tag], inputs, element.integer("min") if element.tag == "atleast" else 0)
        with located(element.place):
            gate.check()
        return gate

    def _group(self, name: str, element: Element, members: tuple[str, ...]) -> common_cause.Group:
        if element["model"] not in MODELS:
            element.refuse(f"the model {quote(element['model'])} is not supported. These are: {', '.join(MODELS)}.")
        model = MODELS[element["model"]]
        for each in element.content:
            if each.tag not in ("members", "distribution", "factors", "factor"):
                each.unsupported()
        distributions = [each for each in element.content if each.tag == "distribution"]
        if len(distributions) != 1:
            element.refuse("a common-cause group has one distribution.")
        owner = f"{name}.member" if name in self._names.elements else name
        self.events |= dict.fromkeys(members, self.values.event(owner, distributions[0].only_child))
        factors = _factors(element, model, len(members))
        keys = common_cause.factor_names(model, len(members))
        if len(factors) != len(keys):
            element.refuse(f"with {len(members)} members this model has {len(keys)} factors, not {len(factors)}.")
        values = tuple(
            self.values.value(f"{name}.{key}", each, Parameter(key, kind="probability", meaning="common-cause factor"))
            for key, each in zip(keys, factors, strict=True)
        )
        with located(element.place):
            return common_cause.Group(name, members, model, values)


def _factors(group: Element, model: common_cause.Model, size: int) -> list[Element]:
    """Their expressions, by rising level."""
    written = [each for part in group.content for each in (part.content if part.tag == "factors" else [part])]
    written = [each for each in written if each.tag not in ("members", "distribution")]
    first = 1 if model == "alpha_factor" else 2
    by_level: dict[int, Element] = {}
    for place, each in enumerate(written, first):
        if each.tag != "factor":
            each.unsupported()
        level = each.integer("level") if "level" in each.attributes else place
        if level in by_level or not first <= level <= size:
            each.refuse(f"the factors have different levels from {first} to {size}, but this one has {level}.")
        by_level[level] = each.only_child
    return [by_level[level] for level in sorted(by_level)]


def _constant(element: Element) -> Gate:
    if element.tag != "constant":
        element.unsupported()
    if element["value"] not in ("true", "false"):
        element.refuse(f"a constant is true or false, not {quote(element['value'])}.")
    return Gate("and" if element["value"] == "true" else "or", ())
