"""The things that a model's files define, and what each reference means."""

from collections.abc import Iterable

from relmodels.errors import located, quote, unknown
from relmodels.io.mef.elements import Element
from relmodels.structure.bdd.logic import check_name

_EVENTS = ("define-gate", "define-basic-event", "define-house-event")
_TIME_UNITS = {"hours": "hours", "hours-1": "hours", "years": "years", "years-1": "years", "fit": "FIT"}
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")


class Names:
    """Definitions by name. A private one's name starts with those of its containers."""

    def __init__(self, what: str) -> None:
        self._what, self._by_path = what, dict[str, str]()
        self.elements: dict[str, Element] = {}

    def add(self, element: Element, *, is_private: bool) -> str:
        with located(element.place):
            path = ".".join((*element.scope, check_name(element["name"])))
        name = path if is_private else element["name"]
        if name in self.elements:
            element.refuse(f"{quote(name)} is already defined, at {self.elements[name].place}.")
        self.elements[name], self._by_path[path] = element, name
        return name

    def meant_by(self, reference: Element) -> str:
        written = reference["name"]
        for depth in range(len(reference.scope), -1, -1):
            if found := self._by_path.get(".".join((*reference.scope[:depth], written))):
                return found
        if written not in self.elements:
            reference.refuse(unknown(self._what, written, self.elements))
        return written


class Definitions:
    """Of all a model's files. `groups` has each common-cause group's element and its members."""

    def __init__(self, roots: Iterable[Element]) -> None:
        self.events, self.parameters = Names("event or gate"), Names("parameter")
        self.groups: dict[str, tuple[Element, tuple[str, ...]]] = {}
        for root in roots:
            if root.tag != "opsa-mef":
                root.refuse(f"this is no Open-PSA model: its root is {quote(root.tag)}, not opsa-mef.")
            self._collect(root, inherited="public")
        _check_one_time_unit(self.parameters.elements.values())

    def _collect(self, container: Element, inherited: str) -> None:
        for element in container.content:
            role = element.attributes.get("role", inherited)
            if role not in ("public", "private"):
                element.refuse(unknown("role", role, ["public", "private"]))
            if element.tag in _CONTAINERS:
                self._collect(element, role)
            elif element.tag in _EVENTS:
                self.events.add(element, is_private=role == "private")
            elif element.tag == "define-parameter":
                self.parameters.add(element, is_private=role == "private")
            elif element.tag == "define-CCF-group":
                self._add_group(element, is_private=role == "private")
            else:
                element.unsupported("Fault trees, their data and common-cause groups are read.")

    def _add_group(self, group: Element, *, is_private: bool) -> None:
        if group["name"] in self.groups:
            group.refuse(f"the group {quote(group['name'])} is defined twice.")
        members = [member for each in group.content if each.tag == "members" for member in each.content]
        for member in members:
            if member.tag != "basic-event":
                member.unsupported()
        self.groups[group["name"]] = group, tuple(self.events.add(each, is_private=is_private) for each in members)


def _check_one_time_unit(parameters: Iterable[Element]) -> None:
    """The format converts nothing, so a rate a year would be multiplied by a time in hours."""
    first: dict[str, Element] = {}
    for element in parameters:
        if unit := _TIME_UNITS.get(element.attributes.get("unit", "")):
            first.setdefault(unit, element)
            other, earlier = next(iter(first.items()))
            if other != unit:
                element.refuse(
                    f"its unit is in {unit}, but that at {earlier.place} is in {other}, and units are not converted. "
                    "Give all in one unit; or if the formulas convert them, remove the attribute `unit`."
                )
