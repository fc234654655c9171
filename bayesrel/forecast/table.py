"""The keys of a study's ``[forecast]``."""

import math
import numbers
from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, PlainValidator, StrictBool, model_validator

from bayesrel.time_units import TimeUnit
from relmodels.errors import InputError, quote
from relmodels.schema import NonNegative, Number, Table, Whole, one_of

_MOST_UNITS = 10**12


class Length(NamedTuple):
    """A length of time: `amount` of its own `unit`, or with None of the study's."""

    amount: float
    unit: TimeUnit | None = None

    @classmethod
    def parse(cls, value: Any) -> "Length":
        problem = f'must be a time above 0, such as 8760 or "6 months", not {quote(value)}.'
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise InputError(problem)
        try:
            amount = float(value)
        except (ValueError, OverflowError):
            if not str(value).strip()[:1].isdigit():
                raise InputError(problem) from None
            return cls(1.0, TimeUnit.parse(value))
        if not 0 < amount < math.inf:
            raise InputError(problem)
        return cls(amount)

    def in_units_of(self, study: TimeUnit) -> float:
        return self.amount if self.unit is None else self.amount * self.unit.in_units_of(study)


type LengthField = Annotated[Length, PlainValidator(Length.parse)]


class ForecastTable(Table):
    horizon: LengthField
    units: Whole | None = Field(None, ge=1, le=_MOST_UNITS)
    replace: StrictBool = True
    service_level: Number = Field(0.95, gt=0, le=0.9999)
    lead_time: LengthField | None = None
    age: NonNegative | None = None
    clock: Annotated[str, one_of("clock", "calendar", "running")] = "calendar"

    @model_validator(mode="before")
    @classmethod
    def _from_horizon(cls, given: Any) -> Any:
        return {"horizon": given} if isinstance(given, str | numbers.Real) else given

    @model_validator(mode="after")
    def _reorders_replacements(self) -> Self:
        if self.lead_time is not None and not self.replace:
            raise InputError("a `lead_time` is for spares that are reordered, so needs replace = true.")
        return self
