"""The types of a decision's data. Each record's keys are those of its JSON."""

from typing import Any, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

type Integers = NDArray[np.int64]
type Mask = NDArray[np.bool_]
type Choice = str | float  # the value of one variable

Design = dict[str, Any]  # by the user's key: a value, a list of values, or a table with `times` or `plus`


class SummaryRecord(TypedDict):
    mean: float | None
    median: float
    eti: list[float]


class GainRecord(SummaryRecord):
    probability: float


class ConstraintRecord(SummaryRecord):
    measure: str
    probability: float
    met: bool


class OutcomeRecord(SummaryRecord):
    """A design, with the posterior of its objective and of its constrained measures."""

    design: Design
    feasible: bool
    constraints: list[ConstraintRecord]


class ChoiceRecord(OutcomeRecord):
    """The best design under one criterion."""

    value: float
    admissible: bool
    regret: float | None


class AlternativeRecord(OutcomeRecord):
    name: str
    value: float
    admissible: bool
    probability_best: float


class ComparedAlternativeRecord(AlternativeRecord):
    """Where there is a current design to compare with."""

    gain: GainRecord


class CurrentRecord(OutcomeRecord):
    gain: GainRecord
    targets: list[float]


class CurveRecord(TypedDict):
    along: str
    of: str
    kind: str
    x: list[Choice]
    value: list[float]
    lower: list[float]
    upper: list[float]
    feasible: list[bool]
    best: int


class ValueRecord(TypedDict):
    value: float
    se: float


class ParameterValueRecord(ValueRecord):
    parameter: str


class InformationRecord(TypedDict):
    all: ValueRecord
    parameters: list[ParameterValueRecord]
    draws: int


class LimitRecord(TypedDict):
    """A constraint as it was asked."""

    measure: str
    min: NotRequired[float]
    max: NotRequired[float]
    probability: NotRequired[float]


class ProblemRecord(TypedDict):
    objective: str
    sense: str
    over: dict[str, list[Choice]]
    constraints: list[LimitRecord]
    criterion: str
    cut: float
    units: dict[str, str]


class SelectionRecord(TypedDict):
    """What was chosen and how. The keys from `choices` to `curves` come only from a search."""

    best: Design | None
    value: float | None
    method: str
    exhaustive: bool
    choices: NotRequired[dict[str, ChoiceRecord]]
    on_bound: NotRequired[dict[str, str]]
    near_best: NotRequired[dict[str, list[Choice]]]
    near_best_tolerance: NotRequired[float]
    curves: NotRequired[list[CurveRecord]]
    information: NotRequired[InformationRecord]


class DecisionRecord(ProblemRecord, SelectionRecord, total=False):
    alternatives: list[AlternativeRecord]
    current: CurrentRecord
    closest: OutcomeRecord
    describes: str
