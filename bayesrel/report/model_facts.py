"""What `bayesrel models NAME` and a model's page both say."""

from importlib import resources
from typing import NamedTuple

from bayesrel.report import digits
from bayesrel.report.words.setting import toml_value
from relmodels import Parameter, System
from relmodels.catalogue import describe, get, sketch
from relmodels.core.inputs import Input
from relmodels.distributions import FAMILIES, Slot, SlotList
from relmodels.markov import as_chain
from relmodels.markov.rate_text import transition_table

type Rows = list[tuple[str, ...]]  # the first is the header


class Diagram(NamedTuple):
    """The transitions of a small instance, and a caption that says which."""

    caption: str
    transitions: list[tuple[str, str, str]]
    states: tuple[str, ...]
    down: tuple[str, ...]


def prose(name: str) -> dict[str, str]:
    """A catalogue model's sections of Markdown, by heading. It need have none."""
    page = resources.files("relmodels.catalogue").joinpath("about", f"{name}.md")
    text = page.read_text(encoding="utf-8") if page.is_file() else ""
    sections = (section.partition("\n") for section in f"\n{text}".split("\n## ")[1:])
    return {heading: body.strip() for heading, _, body in sections}


def diagram(name: str) -> Diagram:
    entry = describe(name)
    if entry.outline:
        states = tuple(dict.fromkeys(state for transition in entry.outline.transitions for state in transition[:2]))
        return Diagram("In outline", list(entry.outline.transitions), states, entry.outline.down)
    chain = as_chain(sketch(entry))
    settings = ", ".join(f"{key} = {toml_value(value)}" for key, value in entry.sketch.items())
    return Diagram(f"With {settings or 'the defaults'}", transition_table(chain), chain.states, chain.down_states)


def structure_rows(system: System) -> Rows:
    entry = describe(system.name)
    rows = []
    for key, value in system.structure.items():
        meaning = entry.structure.model_fields[key].description or ""
        if key in entry.must_state:
            meaning += "; a study must state it"
        rows.append((key, toml_value(value), meaning))
    return [("name", "value", "meaning"), *rows] if rows else []


def parameter_rows(system: System) -> Rows:
    return [("name", "kind", "default", "meaning"), *(row for each in system.inputs for row in _rows_of(each))]


def _rows_of(each: Input) -> Rows:
    def defaults(parameters: list[Parameter]) -> str:
        return ", ".join("none" if p.default is None else digits.stated(p.default) for p in parameters)

    if isinstance(each, Parameter):
        return [(each.name, each.kind, defaults([each]), each.meaning)]
    if isinstance(each, Slot):
        return [
            (each.name, "distribution", FAMILIES[each.family].TITLE, each.meaning),
            *(_rows_of(p)[0] for p in each.parameters),
        ]
    if isinstance(each, SlotList):
        title = FAMILIES[each.forms[0].family].TITLE
        fields = [(*row[:3], row[3].removeprefix(f"{each.meaning}: ")) for p in each.parameters for row in _rows_of(p)]
        return [(each.name, f"distribution, or a list of {each.length}", title, each.meaning), *fields]
    return [
        (
            each.name,
            f"{each.parameter.kind}, or a list of {each.length}",
            defaults(each.parameters),
            each.parameter.meaning,
        )
    ]


def other_parameter_rows(system: System) -> Rows:
    """The parameters that a catalogue model has only under another choice in its structure."""
    rows: dict[str, tuple[str, ...]] = {}
    for key, value in describe(system.name).choices:
        for row in parameter_rows(get(system.name, **{key: value}))[1:]:
            if row[0] not in system.parameters and row[0] not in system.forms:
                rows.setdefault(row[0], (*row[:3], f"{row[3]}; with {key} = {toml_value(value)}"))
    return list(rows.values())


def measure_rows(system: System) -> Rows:
    return [
        ("name", "meaning"),
        *((f"{each.name}(t)" if each.takes_t else each.name, each.meaning) for each in system.measures.values()),
    ]
