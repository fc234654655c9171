"""The keys of a study's ``[forecast]``."""

from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from relmodels.errors import InputError
from relmodels.schema import NonNegative, Number, Table, Whole, one_of

_MOST_UNITS = 10**12


class ForecastTable(Table):
    horizon: Number = Field(gt=0)
    units: Whole | None = Field(None, ge=1, le=_MOST_UNITS)
    replace: StrictBool = True
    service_level: Number = Field(0.95, gt=0, le=0.9999)
    lead_time: Number | None = Field(None, gt=0)
    age: NonNegative | None = None
    clock: Annotated[str, one_of("clock", "calendar", "running")] = "calendar"

    @model_validator(mode="after")
    def _reorders_replacements(self) -> Self:
        if self.lead_time is not None and not self.replace:
            raise InputError("a `lead_time` is for spares that are reordered, so needs replace = true.")
        return self
