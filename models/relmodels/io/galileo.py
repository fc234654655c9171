"""Static fault trees in the Galileo format (Sullivan, Dugan and Coppit 1999). Dynamic gates are refused."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from relmodels.core.capabilities import Stated
from relmodels.errors import InputError, located, quote, unknown
from relmodels.parameters import Parameter
from relmodels.structure import units
from relmodels.structure.bdd.logic import Gate, check_name
from relmodels.structure.events import Event
from relmodels.structure.layout import Layout

_TOKEN = re.compile(r'\s+|//[^\n]*|/\*.*?(?P<closed>\*/|\Z)|"(?P<quoted>[^"\n]*)"|(?P<word>[;="]|[^\s;="]+)', re.DOTALL)
_VOTE = re.compile(r"(\d{1,6})(?:of|/)(\d{1,6})|vot(\d{1,6})", re.ASCII)
_PARAMETERS = {"lambda": "failure_rate", "repair": "repair_rate", "prob": "probability"}
_NEUTRAL = {"cov": 1.0, "res": 0.0, "repl": 1.0, "phases": 1.0}  # the values at which these change nothing


class _Statement(NamedTuple):
    line: int
    words: list[str]


def _statements(text: str) -> Iterator[_Statement]:
    line, statement = 1, _Statement(1, [])
    for token in _TOKEN.finditer(text):
        if token["closed"] == "" or token["word"] == '"':
            raise InputError(f"line {line}: a comment or a quotation is not closed.")
        if token["word"] == ";":
            if statement.words:
                yield statement
            statement = _Statement(line, [])
        elif token.lastgroup in ("word", "quoted"):
            statement = statement if statement.words else _Statement(line, [])
            statement.words.append(token[token.lastgroup])
        line += token[0].count("\n")
    if statement.words:
        raise InputError(f"line {statement.line}: the statement does not end with a semicolon.")


def read_galileo(text: str, top: str | None) -> Layout:
    """The tree that a file's text describes, below its `toplevel` unless another `top` is named."""
    gates: dict[str, Gate] = {}
    events: dict[str, Event] = {}
    declared: dict[str, Parameter] = {}
    stated: dict[str, Stated] = {}
    lines: dict[str, int] = {}
    for line, (name, *rest) in _statements(text):
        with located(f"line {line}"):
            if name in lines:
                raise InputError(f"{quote(name)} is already defined on line {lines[name]}.")
            lines[check_name(name)] = line
            if name == "toplevel":
                if len(rest) != 1:
                    raise InputError("toplevel takes one name, and then a semicolon.")
                gates[name] = Gate("or", tuple(rest))
            elif name == "param":
                raise InputError("param is not supported. Write a number, which becomes a parameter of its event.")
            elif rest[1:2] == ["="] and rest[0] in (*_PARAMETERS, *_NEUTRAL, "dorm"):
                events[name] = _event(name, rest, declared, stated)
            else:
                gates[name] = _gate(name, rest)
    for name, gate in gates.items():
        for each in gate.inputs:
            if each not in lines:
                raise InputError(f"line {lines[name]}: {unknown('event or gate', each, lines)}")
    if "toplevel" not in gates:
        raise InputError("it has no toplevel statement, so is no Galileo file.")
    (toplevel,) = gates.pop("toplevel").inputs
    return Layout("fault tree", gates, events, top or toplevel, declared=declared, stated=stated)


def _gate(name: str, words: list[str]) -> Gate:
    if len(words) < 2:
        raise InputError(f"{quote(name)} needs a gate and its inputs, or an attribute such as lambda=0.001.")
    kind, inputs = words[0].lower(), tuple(words[1:])
    if vote := _VOTE.fullmatch(kind):
        if vote[2] and int(vote[2]) != len(inputs):
            raise InputError(f"{quote(name)} is {kind}, but has {len(inputs)} inputs.")
        gate = Gate("at_least", inputs, int(vote[1] or vote[3]))
    elif kind in ("and", "or"):
        gate = Gate("and" if kind == "and" else "or", inputs)
    else:
        raise InputError(
            f"{quote(words[0])} in {quote(name)} is not supported. Only static trees are read: and, or and votes such "
            "as 2of3. Write spares, orders and inspections as a chain."
        )
    gate.check()
    return gate


def _event(name: str, words: list[str], declared: dict[str, Parameter], stated: dict[str, Stated]) -> Event:
    """Dormancy is read and has no effect, since a static tree has no spares."""
    if len(words) % 3 or set(words[1::3]) != {"="} or len(set(words[::3])) < len(words) // 3:
        raise InputError(f"{quote(name)} must have different attributes, each written as in lambda=0.001.")
    values = {}
    for key, text in zip(words[::3], words[2::3], strict=True):
        try:
            value = float(text)
        except ValueError:
            raise InputError(f"{quote(key)} must be a number, not {quote(text)}.") from None
        if key in _PARAMETERS:
            values[_PARAMETERS[key]] = value
        elif key != "dorm" and _NEUTRAL.get(key) != value:
            raise InputError(f"the attribute {quote(f'{key}={text}')} of {quote(name)} is not supported.")
    if values.get("repair_rate") == 0:
        del values["repair_rate"]
    if values.keys() == {"probability"}:
        declared[name] = Parameter(name, kind="probability", meaning=f"probability of {name}")
        event = Event(units.probability(), name, (("probability", name),))
    elif values.keys() - {"repair_rate"} == {"failure_rate"}:
        event = Event(
            units.repairable(may_start_down=False) if "repair_rate" in values else units.exponential_life(), name
        )
    else:
        raise InputError(f"{quote(name)} takes either prob, or lambda with or without repair.")
    for key, value in values.items():
        stated[str(event.values[key])] = Stated(float(event.component.system.parameter(key).check(value)))
    return event
