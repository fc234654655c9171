"""The keys of a study file."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from bayesrel.inference.prior_table import PriorField
from bayesrel.inference.sampling import SAMPLERS
from bayesrel.logs.evidence import Evidence, Exposure, Trials
from bayesrel.logs.kinds import AnyLog
from bayesrel.time_units import TimeUnit, TimeUnitField
from fuzzyrel import Trapezoid
from fuzzyrel.propagation import DEFAULT_LEVELS
from relmodels.errors import InputError, quote
from relmodels.schema import NonNegative, Number, Table, Whole, one_of

MAX_DRAWS = 10_000_000


def _trapezoid(corners: Any) -> Trapezoid:
    if isinstance(corners, Trapezoid):
        return corners
    if not isinstance(corners, list | tuple) or len(corners) != 4:
        raise InputError(f"must be four numbers, [lowest, likely from, likely to, highest], not {quote(corners)}.")
    return Trapezoid(*TypeAdapter(list[Number]).validate_python(corners))


class ParameterTable(Table):
    """What is known of a parameter. A `value` fixes it for the Bayesian analysis, and leaves its trapezoid free."""

    value: Number | None = None
    prior: PriorField | None = None
    events: Whole | None = Field(None, ge=0, le=10**15)
    exposure: NonNegative | None = None
    trials: Whole | None = Field(None, ge=0, le=10**15)
    fuzzy: Annotated[Trapezoid, PlainValidator(_trapezoid)] | None = None

    @model_validator(mode="after")
    def _whole_evidence(self) -> Self:
        if (self.exposure is not None) + (self.trials is not None) != (self.events is not None):
            raise InputError(
                "evidence is `events` with either `exposure` (for a rate) or `trials` (for a probability)."
            )
        if self.trials is not None and (self.events or 0) > self.trials:
            raise InputError(f"events ({self.events}) cannot be more than trials ({self.trials}).")
        if self.value is not None and (self.prior or self.events is not None):
            raise InputError("a parameter with a `value` is not inferred, so takes no prior or evidence.")
        if self.exposure == 0 and self.events:
            raise InputError(f"exposure must be above 0 where there are events ({self.events}).")
        return self

    @property
    def evidence(self) -> Evidence | None:
        if self.events is None:
            return None
        return (
            Trials(self.events, self.trials) if self.trials is not None else Exposure(self.events, self.exposure or 0.0)
        )


def _parameter(content: Any) -> ParameterTable:
    if isinstance(content, Mapping):
        return ParameterTable.model_validate(content)
    if not isinstance(content, numbers.Real):
        hint = " A trapezoid is written { fuzzy = [a, b, c, d] }." if isinstance(content, list | Trapezoid) else ""
        raise InputError(
            f"must be a number, or a table with a prior, evidence or a trapezoid, not {quote(content)}.{hint}"
        )
    return ParameterTable.parse({"value": TypeAdapter(Number).validate_python(content)})


class MeasureTable(Table):
    name: str
    t: (
        Annotated[
            list[NonNegative], Field(min_length=1), BeforeValidator(lambda t: [t] if isinstance(t, numbers.Real) else t)
        ]
        | None
    ) = None

    @property
    def times(self) -> Sequence[float | None]:
        return self.t or [None]


class Target(Table):
    """A requirement on a measure."""

    measure: str
    min: Number | None = None
    max: Number | None = None

    @model_validator(mode="after")
    def _has_limit(self) -> Self:
        if self.min is None and self.max is None:
            raise InputError("a target needs a `min`, a `max`, or both.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise InputError(f"min ({self.min:g}) cannot be above max ({self.max:g}).")
        return self

    @property
    def limits(self) -> dict[str, float]:
        return {key: value for key, value in (("min", self.min), ("max", self.max)) if value is not None}


class StudyTable(Table):
    title: str = ""
    description: str = ""
    time_unit: TimeUnitField = TimeUnit()
    measures: list[Annotated[MeasureTable, BeforeValidator(lambda m: {"name": m} if isinstance(m, str) else m)]] = (
        Field(default_factory=lambda: [MeasureTable(name="mttf"), MeasureTable(name="availability")])
    )
    interval: Number = Field(0.95, gt=0, lt=1)
    draws: Whole | None = Field(None, ge=100, le=MAX_DRAWS)
    seed: Whole = Field(0, ge=0)
    sampler: Annotated[str, one_of("sampler", *SAMPLERS)] = "auto"
    alpha: list[Annotated[Number, Field(ge=0, le=1)]] = Field(list(DEFAULT_LEVELS), min_length=1, max_length=1001)
    targets: list[Target] = Field(default_factory=list)
    model: Any
    parameters: dict[str, Annotated[ParameterTable, PlainValidator(_parameter)]] = Field(default_factory=dict)
    logs: list[AnyLog] = Field(default_factory=list)
