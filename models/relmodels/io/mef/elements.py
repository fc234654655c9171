"""XML as elements that know their line. No entity is expanded, and nothing outside the file is read."""

import re
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from relmodels.errors import InputError, quote

MAX_DEPTH = 100
MAX_ELEMENTS = 1_000_000

_DESCRIPTIVE = ("label", "attributes")
_ENTITY = re.compile(rb"&(?!#|(?:amp|lt|gt|quot|apos);)\w")


@dataclass(eq=False)
class Element:
    """`place` is its line, after its file's name if the model has several. `scope` names the containers around it."""

    tag: str
    attributes: dict[str, str]
    place: str
    scope: tuple[str, ...] = ()
    children: list["Element"] = field(default_factory=list)

    def refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.place}: {cause}")

    def unsupported(self, advice: str = "") -> NoReturn:
        self.refuse(f"the element {quote(self.tag)} is not supported here. {advice}".rstrip())

    def __getitem__(self, attribute: str) -> str:
        if not self.attributes.get(attribute, "").strip():
            self.refuse(f"{self.tag} needs the attribute {attribute}.")
        return self.attributes[attribute].strip()

    def integer(self, attribute: str) -> int:
        if not re.fullmatch(r"\+?[0-9]{1,9}", self[attribute]):
            self.refuse(f"{attribute} must be an integer of 0 or more, not {quote(self[attribute])}.")
        return int(self[attribute])

    @property
    def content(self) -> list["Element"]:
        """The children that bear on the model."""
        return [each for each in self.children if each.tag not in _DESCRIPTIVE]

    @property
    def only_child(self) -> "Element":
        if len(self.content) != 1:
            self.refuse(f"{self.tag} must hold one formula or expression, not {len(self.content)}.")
        return self.content[0]


def parse_xml(content: bytes, file: str = "") -> Element:
    """The root element. `file` goes before the line in messages."""
    parser, opened, count = expat.ParserCreate(), [Element("", {}, "")], 0

    def place() -> str:
        return f"{file}, line {parser.CurrentLineNumber}".removeprefix(", ")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal count
        count += 1
        if len(opened) > MAX_DEPTH or count > MAX_ELEMENTS:
            raise InputError(f"{place()}: the limits are {MAX_DEPTH} levels of nesting and {MAX_ELEMENTS:,} elements.")
        parent = opened[-1]
        is_contained = parent.tag in ("define-fault-tree", "define-component")
        element = Element(tag, attributes, place(), (*parent.scope, parent["name"]) if is_contained else parent.scope)
        parent.children.append(element)
        opened.append(element)

    def doctype(_name: str, _system: str | None, _public: str | None, has_subset: bool) -> None:
        if has_subset or _ENTITY.search(content.replace(b"\0", b"")):
            raise InputError(f"{place()}: a DOCTYPE with entities or declarations is not supported. Remove it.")

    def text(characters: str) -> None:
        if characters.strip() and not any(each.tag in _DESCRIPTIVE for each in opened):
            raise InputError(f"{place()}: the text {quote(characters.strip())} stands outside any label or attribute.")

    parser.StartElementHandler, parser.EndElementHandler = start, lambda _: opened.pop()
    parser.StartDoctypeDeclHandler, parser.CharacterDataHandler = doctype, text
    try:
        parser.Parse(content, True)
    except InputError:
        raise
    except expat.ExpatError as error:
        raise InputError(f"{place()}: this is not valid XML: {expat.ErrorString(error.code)}.") from None
    except (ValueError, LookupError):
        raise InputError(f"{place()}: its encoding is not supported. Save it as UTF-8.") from None
    return opened[0].children[0]
