"""What a measure is, and how one is written with its argument: ``reliability(t=720)``."""

import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypedDict

import pytensor.tensor as pt

from relmodels.errors import InputError, quote

# Closer to 1 than this, a probability has too few digits left to tell how far it falls short: ask its complement.
NEARLY_ONE = 1 - 1e-9

type Unit = Literal["time", "rate", "probability", "other"]

# The prefix of a measure that follows the maintenance policy, where the one without it does not; and their wording.
MAINTAINED = "maintained_"
UNDER_POLICY, NO_POLICY = ", under the maintenance policy", ", with no maintenance"

_WITH_ARGUMENTS = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)
_ARGUMENT = re.compile(r"""\s*(\w+)\s*=\s*("(?:[^"\\]|\\.)*"|'[^']*'|[^,"']*)\s*(?:,|\Z)""")


class Graph(NamedTuple):
    """A measure as a scalar expression, and roughly how many seconds one evaluation of it takes.

    `width` is about the most numbers that it holds at once for one draw.
    """

    value: pt.TensorVariable
    cost: float = 0.0
    width: int = 1


class MeasureOptions(TypedDict, total=False):
    """The optional fields of a `Measure`, but for its unit."""

    bounds: tuple[float, float]
    takes_t: bool
    complement: str | None
    share_of_time: bool
    shorter_is_better: bool
    t_is_share: bool
    ignores_policy: bool
    on_request: bool
    floor: float


@dataclass(frozen=True)
class Measure:
    """One output of a model.

    `build` is given the symbol of ``t``, and runs only when the measure is first asked for. `complement` names the
    measure that is one minus this one, which keeps its digits when this one rounds to 1. `share_of_time` marks a
    probability whose complement can be told as downtime a year, and `shorter_is_better` a time whose upper limit
    is the cautious one. With `t_is_share`, the argument is a probability and not a time.

    One that `ignores_policy` describes a system that is never maintained; its twin, if the model has one, has the
    prefix `MAINTAINED`. One that is `on_request` is not among a study's default measures. A reliability below its
    `floor` has too few digits to divide by.
    """

    name: str
    meaning: str
    build: Callable[[pt.TensorVariable], Graph]
    unit: Unit = "other"
    bounds: tuple[float, float] = (-math.inf, math.inf)
    takes_t: bool = False
    complement: str | None = None
    share_of_time: bool = False
    shorter_is_better: bool = False
    t_is_share: bool = False
    ignores_policy: bool = False
    on_request: bool = False
    floor: float = 0.0


class Conditions(NamedTuple):
    """A measure's `base` name, and its arguments other than t. Each set of them makes a measure of its own.

    They are the `age` up to which there has been no failure, the state in which a chain is to `start`, and the `state`
    whose probability is wanted.
    """

    base: str
    age: float | None = None
    start: str | None = None
    state: str | None = None

    @classmethod
    def of(cls, key: str) -> "Conditions":
        return _parse(key)[0]

    def key(self, t: float | None = None) -> str:
        numbers, labels = {"t": t, "age": self.age}, {"state": self.state, "start": self.start}
        arguments = [f"{name}={value + 0.0:.12g}" for name, value in numbers.items() if value is not None]
        for name, label in labels.items():
            if label is not None:
                arguments.append(f"{name}={json.dumps(label, ensure_ascii=False)}")
        return f"{self.base}({', '.join(arguments)})" if arguments else self.base

    def applied_to(self, base: str) -> str:
        """The name of another measure under the same conditions."""
        return self._replace(base=base).key()


def measure_key(name: str, t: float | None) -> str:
    """A measure with its argument, as results and targets write it."""
    return Conditions.of(name).key(t)


def exact_key(name: str, t: float) -> str:
    """As `measure_key`, with all the digits of t."""
    base, _, others = name.partition("(")
    return f"{base}(t={t!r}, {others}" if others else f"{base}(t={t!r})"


def split_measure_key(key: str) -> tuple[str, float | None]:
    """The name and the argument of ``"reliability(t=720)"``; the argument of a bare name is None.

    Any other arguments stay with the name, as in ``"reliability(age=500)"``.
    """
    conditions, t = _parse(key)
    return conditions.key(), t


def _parse(key: str) -> tuple[Conditions, float | None]:
    if not isinstance(key, str):
        raise InputError(f'a measure is named by text such as "mttf", not {quote(key)}.')
    if "(" not in key:
        return Conditions(key.strip()), None
    try:
        if match := _WITH_ARGUMENTS.fullmatch(key):
            given = _arguments(match[2])
            t, age = (float(given[name]) if name in given else None for name in ("t", "age"))
            start, state = (_label(given[name]) if name in given else None for name in ("start", "state"))
            return Conditions(match[1], age, start, state), t
    except ValueError:
        pass
    raise InputError(
        f'cannot read the measure {quote(key)}. Write one with its argument as "reliability(t=720)". '
        "It may also take `age`, `start` or `state`; put a state in quotes if it has a comma."
    )


def _arguments(text: str) -> dict[str, str]:
    found: dict[str, str] = {}
    position = 0
    while position < len(text) or not found:
        match = _ARGUMENT.match(text, position)
        if not match or match[1] in found or match[1] not in ("t", "age", "start", "state"):
            raise ValueError(text)
        found[match[1]], position = match[2].strip(), match.end()
    return found


def _label(text: str) -> str:
    return str(json.loads(text)) if text.startswith('"') else text.strip("'")
