"""What a measure is, and how one is written with its argument: ``reliability(t=720)``."""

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

_WITH_ARGUMENT = re.compile(r"\s*(\w+)\s*\(\s*t\s*=([^()]*)\)\s*")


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


@dataclass(frozen=True)
class Measure:
    """One output of a model.

    `build` is given the symbol of ``t``, and runs only when the measure is first asked for. `complement` names the
    measure that is one minus this one, which keeps its digits when this one rounds to 1. `share_of_time` marks a
    probability whose complement can be told as downtime a year, and `shorter_is_better` a time whose upper limit
    is the cautious one. With `t_is_share`, the argument is a probability and not a time.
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


def measure_key(name: str, t: float | None) -> str:
    """A measure with its argument, as results and targets write it."""
    return name if t is None else f"{name}(t={t + 0.0:.12g})"


def split_measure_key(key: str) -> tuple[str, float | None]:
    """The name and the argument of ``"reliability(t=720)"``; the argument of a bare name is None."""
    if not isinstance(key, str):
        raise InputError(f'a measure is named by text such as "mttf", not {quote(key)}.')
    if "(" not in key:
        return key.strip(), None
    try:
        if match := _WITH_ARGUMENT.fullmatch(key):
            return match[1], float(match[2])
    except ValueError:
        pass
    raise InputError(f'cannot read the measure {quote(key)}. Write one with its argument as "reliability(t=720)".')
