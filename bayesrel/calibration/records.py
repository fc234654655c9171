"""The types of a calibration's data. Each record's keys are those of its JSON."""

from collections.abc import Mapping
from typing import NotRequired, TypedDict


class BlockRecord(TypedDict):
    """A finished block, as a resume file holds it."""

    rows: dict[str, str]
    without_mean: list[str]
    failures: dict[str, str]
    rough: dict[str, str]


class BiasRecord(TypedDict):
    mean_bias: float | None
    mean_bias_mcse: float | None
    median_bias: float | None
    median_bias_mcse: float | None
    relative_bias: float | None
    relative_bias_mcse: float | None


class IntervalRecord(TypedDict):
    coverage: float
    coverage_mcse: float
    too_low: float
    too_low_mcse: float
    too_high: float
    too_high_mcse: float
    missing: float
    missing_mcse: float
    mean_width: float | None
    mean_width_mcse: float | None
    median_width: float | None
    median_width_mcse: float | None
    relative_width: float | None
    relative_width_mcse: float | None


class CellRecord(TypedDict):
    """One quantity, under one set of priors at one size."""

    prior: str
    size: int | None
    of_shortfall: bool
    estimates: dict[str, BiasRecord]
    intervals: dict[str, IntervalRecord]


class SampleSizeRecord(TypedDict):
    """The size that a precision takes. The optional keys depend on the `status`."""

    prior: str
    measure: str
    wanted: float
    observed: list[str]
    others: list[str]
    limit: float
    status: str
    size: int | None
    largest_size: NotRequired[int]
    repeats: NotRequired[int]
    reached: NotRequired[float | None]
    reached_mcse: NotRequired[float | None]
    reached_by_90_percent: NotRequired[float]
    coverage: NotRequired[float]
    coverage_mcse: NotRequired[float]


class ScoresRecord(TypedDict):
    measures: dict[str, list[CellRecord]]
    parameters: dict[str, list[CellRecord]]
    precision: list[SampleSizeRecord]


class TrueValueRecord(TypedDict):
    value: float | None
    origin: str
    inferred: bool


class TruthRecord(TypedDict):
    kind: str
    parameters: dict[str, TrueValueRecord]
    measures: dict[str, float]


class ModelRecord(TypedDict):
    name: str
    structure: Mapping[str, object]


class EvidenceRecord(TypedDict):
    kind: str
    size: str | int | None


class SettingsRecord(TypedDict):
    title: str
    time_unit: str | None
    model: ModelRecord
    interval: float
    sizes: list[int]
    repeats: int
    draws: int
    seed: int
    truth: TruthRecord
    departures: dict[str, float]
    evidence: dict[str, EvidenceRecord]
    priors: dict[str, dict[str, Mapping[str, object] | None]]


class CalibrationRecord(SettingsRecord, ScoresRecord):
    pass
