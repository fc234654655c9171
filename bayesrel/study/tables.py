"""The keys of a study file."""

import numbers
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainValidator

from bayesrel.decisions.tables import DecisionTable, Target
from bayesrel.forecast.table import ForecastTable
from bayesrel.inference.fit import SAMPLERS
from bayesrel.inference.widening import Robust
from bayesrel.logs.kinds import AnyLog
from bayesrel.study.definitions import Definition
from bayesrel.study.parameter_models import ScenarioTable
from bayesrel.time_units import TimeUnit, TimeUnitField
from fuzzyrel.propagation import DEFAULT_LEVELS
from relmodels.errors import InputError, quote
from relmodels.schema import NonNegative, Number, Table, Whole, one_of

MAX_DRAWS = 10_000_000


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


def _hybrid(choice: Any) -> Any:
    if isinstance(choice, bool) or (isinstance(choice, list) and choice and all(isinstance(n, str) for n in choice)):
        return choice
    raise InputError(f"must be true, false, or a list of the parameters to keep fuzzy, not {quote(choice)}.")


def _robust(choice: object) -> Robust:
    if isinstance(choice, bool):
        return choice
    if isinstance(choice, str) and choice == "auto":
        return "auto"
    raise InputError(f'must be "auto", true or false, not {quote(choice)}.')


class StudyTable(Table):
    title: str = ""
    description: str = ""
    time_unit: TimeUnitField = TimeUnit()
    measures: (
        list[Annotated[MeasureTable, BeforeValidator(lambda m: {"name": m} if isinstance(m, str) else m)]] | None
    ) = None
    interval: Number = Field(0.95, gt=0, lt=1)
    draws: Whole | None = Field(None, ge=100, le=MAX_DRAWS)
    seed: Whole = Field(0, ge=0)
    sampler: Annotated[str, one_of("sampler", *SAMPLERS)] = "auto"
    robust: Annotated[Robust, PlainValidator(_robust)] = "auto"
    hybrid: Annotated[bool | list[str], PlainValidator(_hybrid)] | None = None
    alpha: list[Annotated[Number, Field(ge=0, le=1)]] = Field(list(DEFAULT_LEVELS), min_length=1, max_length=1001)
    targets: list[Target] = Field(default_factory=list)
    decision: DecisionTable | None = None
    forecast: ForecastTable | None = None
    scenario: ScenarioTable = ScenarioTable()
    define: dict[str, Definition] = Field(default_factory=dict)
    model: Any
    parameters: dict[str, Any] = Field(default_factory=dict)
    logs: list[AnyLog] = Field(default_factory=list)
