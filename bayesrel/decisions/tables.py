"""The keys of a decision, and of a requirement on a measure."""

import itertools
import math
import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Self

from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from bayesrel.decisions.records import Choice
from relmodels import System
from relmodels.aliases import TensorLike
from relmodels.errors import InputError, quote
from relmodels.measures import split_measure_key
from relmodels.schema import Number, Table, Whole, one_of

CRITERIA = ("expected", "plug_in", "fuzzy", "worst_case")
METHODS = ("auto", "pso", "tlbo")
MODEL = "model"  # the key by which an alternative is another model

_MAX_COMBINATIONS = 5_000


class Target(Table):
    """A requirement on a measure."""

    measure: str
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _has_limit(self) -> Self:
        if self.min is None and self.max is None:
            raise InputError(f"a {type(self).__name__.lower()} needs a `min`, a `max`, or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InputError(f"min ({self.min:g}) cannot be above max ({self.max:g}).")
        return self

    @property
    def limits(self) -> dict[str, float]:
        return {key: value for key, value in (("min", self.min), ("max", self.max)) if value is not None}

    def checked(self, system: System) -> Self:
        """The same, with its measure written as results write it."""
        key = system.measure_key(self.measure)
        measure = system.measures[split_measure_key(key)[0]]
        low, high = measure.bounds
        for side, limit in self.limits.items():
            if measure.unit != "other" and not low <= limit <= high:
                raise InputError(f"{side} ({limit:g}) is outside the range of {key}, which is {low:g} to {high:g}.")
        return self.model_copy(update={"measure": key})


class Constraint(Target):
    """With a `probability`, the limits must hold with at least that probability; without, in expectation."""

    probability: Number | None = Field(None, gt=0, lt=1)


class Change(Table):
    """A value is multiplied by `times`, and then `plus` is added."""

    times: Number = Field(1.0, ge=0)
    plus: Number = 0.0

    def of(self, value: TensorLike) -> TensorLike:
        return self.times * value + self.plus if self.times else self.plus


def _range(given: object) -> list[Choice]:
    if isinstance(given, list | tuple) and given and all(isinstance(each, str | bool) for each in given):
        return list(dict.fromkeys(given))
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"needs its bounds, [lowest, highest], or a list of choices; not {quote(given)}.")
    low, high = (TypeAdapter(Number).validate_python(each) for each in given)
    if low > high:
        raise InputError(f"its lower bound ({low:g}) is above its upper bound ({high:g}).")
    return [low, high]


def combinations(over: Mapping[str, Sequence[Choice]]) -> Iterator[dict[str, Choice]]:
    """The first few thousand combinations of integers or categories within some bounds."""

    def values(bounds: Sequence[Choice]) -> Sequence[Choice]:
        if isinstance(bounds[0], str | bool):
            return bounds
        return range(math.ceil(float(bounds[0])), math.ceil(float(bounds[1])) + 1)[:_MAX_COMBINATIONS]

    every = itertools.islice(itertools.product(*map(values, over.values())), _MAX_COMBINATIONS)
    return (dict(zip(over, each, strict=True)) for each in every)


def _change(given: object) -> object:
    if isinstance(given, Mapping):
        return Change.model_validate(given)
    if isinstance(given, list | tuple):
        return TypeAdapter(list[Number]).validate_python(given)
    if not isinstance(given, str | numbers.Real):
        raise InputError(f"must be a new value, or a table with `times` or `plus`, not {quote(given)}.")
    return given if isinstance(given, str | bool) else TypeAdapter(Number).validate_python(given)


_CHANGES = TypeAdapter(dict[str, Annotated[object, PlainValidator(_change)]])


def _changes(given: object) -> dict[str, object]:
    if not isinstance(given, Mapping) or MODEL not in given:
        return _CHANGES.validate_python(given)
    return {MODEL: given[MODEL], **_changes({key: each for key, each in given.items() if key != MODEL})}


class DecisionTable(Table):
    objective: str
    sense: Annotated[str, one_of("sense", "min", "max")]
    over: dict[str, Annotated[list[Choice], PlainValidator(_range)]] = Field(default_factory=dict)
    constraints: list[Constraint] = Field(default_factory=list)
    alternatives: dict[str, Annotated[dict[str, object], PlainValidator(_changes)]] = Field(default_factory=dict)
    criterion: Annotated[str, one_of("criterion", *CRITERIA)] = "expected"
    cut: Number = Field(0.0, ge=0, le=1)
    near_best: Number = Field(0.01, gt=0, lt=1)
    method: Annotated[str, one_of("method", *METHODS)] = "auto"
    population: Whole | None = Field(None, ge=4, le=100_000)
    iterations: Whole | None = Field(None, ge=1, le=100_000)
    runs: Whole | None = Field(None, ge=1, le=1_000)

    @model_validator(mode="after")
    def _has_a_choice(self) -> Self:
        if not (self.over or self.alternatives):
            raise InputError(
                "there is nothing to choose. Give `over = { name = [lowest, highest] }`, or `alternatives`."
            )
        for key in ("population", "iterations", "runs") if self.method == "auto" else ():
            if getattr(self, key) is not None:
                raise InputError(f'`{key}` is a setting of method = "pso" or "tlbo".')
        return self

    @property
    def named(self) -> list[str]:
        """Everything that it may change."""
        return [*self.over, *(name for changes in self.alternatives.values() for name in changes)]
