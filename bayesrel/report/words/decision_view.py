"""A decision's estimates as text, which its sentences, tables and plots share."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import cast

from bayesrel.decisions.records import (
    AlternativeRecord,
    Choice,
    ChoiceRecord,
    DecisionRecord,
    Design,
    SummaryRecord,
)
from bayesrel.report import digits
from bayesrel.report.words import plain, quantities
from bayesrel.report.words.quantities import QuantityView
from bayesrel.report.words.setting import toml_value
from bayesrel.results.result import Result
from bayesrel.time_units import TimeUnit
from bayesrel.wording import in_words
from relmodels.measures import split_measure_key

ERRORS = 2  # standard errors within which the value of knowing is not told from 0


@dataclass(frozen=True)
class DecisionView:
    """`measures` are the result's, by key. A variable that is the objective is not among them."""

    record: DecisionRecord
    measures: Mapping[str, QuantityView]
    time_unit: TimeUnit
    level: str

    @classmethod
    def of(cls, result: Result) -> "DecisionView | None":
        if not result.record.decision:
            return None
        measures = {each.name: each for each in quantities.measures_of(result)}
        return cls(
            cast("DecisionRecord", result.record.decision),
            measures,
            result.record.setting.time_unit,
            digits.percent(result.record.setting.interval),
        )

    @property
    def chosen(self) -> ChoiceRecord | AlternativeRecord:
        """The best design, or the closest to feasible."""
        record = self.record
        return record["choices"][record["criterion"]] if record["over"] else record["alternatives"][0]

    @property
    def is_uncertain(self) -> bool:
        intervals = [each["eti"] for each in (self.chosen, *self.chosen["constraints"])]
        return any(low != high for low, high in intervals) or len(self.record.get("choices") or ()) > 2

    def name(self, key: str) -> str:
        """A measure or a variable in words."""
        name, t = split_measure_key(key)
        words = "MTTF" if name == "mttf" else in_words(name)
        if t is None:
            return words
        return (
            f"{words} ({digits.stated(t)})"
            if self.measures[key].t_is_share
            else f"{words} at {digits.stated(t)} {self.time_unit.many}"
        )

    def unit(self, key: str) -> str:
        if key in self.measures:
            return self.measures[key].unit
        kind = self.record["units"].get(key) or self.record["units"].get(key.rpartition("[")[0])
        return {"time": self.time_unit.many, "rate": f"per {self.time_unit}"}.get(kind or "", "")

    def is_probability(self, key: str) -> bool:
        return key in self.measures and self.measures[key].estimates["unit"] == "probability"

    def amount(self, key: str, values: Sequence[float], precision: int = 3) -> str:
        """One value of a measure, or an interval, with its unit."""
        if self.is_probability(key):
            texts = [digits.near_one(1 - x, precision - 1) if x > 0.9 else digits.number(x, precision) for x in values]
            return plain.as_percent(digits.span(texts))
        texts = (
            [digits.stated(x, 12) for x in values]
            if all(x == round(x, 0) and abs(x) < 1e5 for x in values)
            else digits.numbers(values, precision)
        )
        return f"{digits.span(texts)} {self.unit(key)}".rstrip()

    def difference(self, size: float) -> str:
        """In the objective; for a share of time, as downtime."""
        key, size = self.record["objective"], abs(size)
        if key in self.measures and self.measures[key].time_share:
            return plain.downtime([size]) if size else "no downtime"
        if self.is_probability(key):
            return f"{digits.stated(100 * size, 2)} percentage points"
        return f"{digits.stated(size, 2)} {self.unit(key)}".rstrip()

    def worth(self, size: float) -> str:
        """The same, saying of what where it has no unit."""
        key = self.record["objective"]
        if self.unit(key) or self.is_probability(key):
            return self.difference(size)
        return f"{self.difference(size)} in the {self.name(key)}"

    def centre(self, outcome: SummaryRecord) -> float:
        return float(outcome["median"] if outcome["mean"] is None else outcome["mean"])

    def value(
        self, key: str, value: Choice | list[Choice] | dict[str, float], within: Sequence[Choice] | None = None
    ) -> str:
        """A variable's, rounded so that it stays `within` a range: rounding must not carry it past a limit."""
        if isinstance(value, dict):
            return " ".join(f"{word} {digits.stated(each)}" for word, each in value.items()) or "unchanged"
        if isinstance(value, list):
            return f"[{', '.join(_number(each, None) for each in value)}] {self.unit(key)}".rstrip()
        return f"{_number(value, within)} {self.unit(key)}".rstrip()

    def design(self, design: Design, *, is_best: bool = False) -> str:
        ranges = (self.record.get("near_best") or {}) if is_best else {}
        return "; ".join(
            f"{self.name(key)}{' ' if isinstance(each, dict) else ' = '}{self.value(key, each, ranges.get(key))}"
            for key, each in design.items()
        )

    def near_best(self, key: str) -> str:
        """Nothing where the range is one value."""
        ends = (self.record.get("near_best") or {}).get(key)
        texts = list(dict.fromkeys(_number(each, ends) for each in ends or ()))
        joined = " or ".join(texts) if ends and isinstance(ends[0], str | bool) else " to ".join(texts)
        return f"{joined} {self.unit(key)}".rstrip() if texts[1:] else ""


def _number(value: Choice, within: Sequence[Choice] | None) -> str:
    if isinstance(value, str | bool | int) or not math.isfinite(value):
        return toml_value(value) if isinstance(value, bool) else str(value)
    for precision in range(3, 8) if within else ():
        for rounding in (ROUND_HALF_EVEN, ROUND_FLOOR, ROUND_CEILING):
            rounded = float(Context(precision, rounding).create_decimal(repr(value)))
            if within and float(within[0]) <= rounded <= float(within[1]):
                return digits.stated(rounded)
    return digits.stated(value, 7 if within else 4)
