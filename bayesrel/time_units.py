"""Units of time, and other words that exposure is counted in."""

import difflib
import math
import re
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from pydantic import PlainValidator

from relmodels.errors import InputError, quote, unknown

YEAR = 365 * 86_400.0
SECONDS = {
    "second": 1.0,
    "minute": 60.0,
    "hour": 3_600.0,
    "day": 86_400.0,
    "week": 7 * 86_400.0,
    "month": YEAR / 12,
    "year": YEAR,
}
_SHORT = {"s": "second", "sec": "second", "min": "minute", "h": "hour", "hr": "hour", "d": "day", "yr": "year"}
_UNIT = re.compile(r"([0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?)?\s*([^\d\s.,+-].*)")
AMOUNT = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_WITH_UNIT = re.compile(rf"\s*((?>[+-]?{AMOUNT}))(\s*)(?:(?:per\s|/)\s*(\S.*)|([^\W\d].*))")


def standard_unit_word(word: str) -> str | None:
    """The unit of time that a word names, in the singular; None for any other word."""
    for form in (word.casefold(), word.casefold().removesuffix("s")):
        if form in SECONDS or form in _SHORT:
            return _SHORT.get(form, form)
    return None


@dataclass(frozen=True)
class TimeUnit:
    """`multiplier` times a `word`: a unit of time, or a label such as "cycle" that converts to nothing else."""

    word: str = "time unit"
    multiplier: float = 1.0

    @classmethod
    def parse(cls, text: object) -> "TimeUnit":
        match = _UNIT.fullmatch(text.strip()) if isinstance(text, str) else None
        if not match or not 0 < float(match[1] or 1) < math.inf:
            raise InputError(f'must be a unit such as "hour", "1000 hours" or "cycle", not {quote(text)}.')
        word = standard_unit_word(match[2]) or match[2]
        stem = word.casefold().removesuffix("s")
        misspelt = difflib.get_close_matches(stem, SECONDS, cutoff=0.8) or sorted(stem) in map(sorted, SECONDS)
        if word not in SECONDS and misspelt:
            raise InputError(unknown("unit of time", word, SECONDS))
        return cls(word, float(match[1] or 1))

    @property
    def seconds(self) -> float | None:
        return self.multiplier * SECONDS[self.word] if self.word in SECONDS else None

    @property
    def many(self) -> str:
        """The unit as it follows a number."""
        if self.multiplier != 1:
            return f"x {self}"
        return self.word + ("s" if self.word in (*SECONDS, "time unit", "cycle", "demand", "start", "mile") else "")

    def __str__(self) -> str:
        return self.word if self.multiplier == 1 else f"{self.multiplier:.12g} {TimeUnit(self.word).many}"

    def in_units_of(self, study: "TimeUnit") -> float:
        """How many of the study's unit one of this is."""
        if self.seconds and study.seconds:
            return self.seconds / study.seconds
        if self.word.casefold().removesuffix("s") == study.word.casefold().removesuffix("s"):
            return self.multiplier / study.multiplier
        if study == TimeUnit():
            raise InputError(
                'its times need a unit to be converted to. Give the study one, as in time_unit = "hour".',
                keys=["time_unit"],
            )
        problem = unknown("unit of time", study.word if self.seconds else self.word, SECONDS)
        raise InputError(f"its times cannot be converted to the study's time_unit: {problem}")


TimeUnitField = Annotated[TimeUnit, PlainValidator(TimeUnit.parse)]


class Amount(NamedTuple):
    """A time such as "8 hours", or a rate such as "2 per year" or "3 / 1000 h"."""

    number: float
    unit: TimeUnit
    is_rate: bool

    @classmethod
    def read(cls, text: object) -> "Amount | None":
        """None for anything else. Only a unit of time may follow its number with no space, so "2oo3" is a word."""
        match = _WITH_UNIT.fullmatch(text) if isinstance(text, str) else None
        if not match or not _UNIT.fullmatch(unit := (match[3] or match[4]).strip()):
            return None
        if match[4] and not match[2] and not standard_unit_word(unit):
            return None
        return cls(float(match[1]), TimeUnit.parse(unit), bool(match[3]))

    def in_units_of(self, study: TimeUnit) -> float:
        if self.unit.seconds and study.seconds:  # in this order, whole numbers stay whole
            own, other = self.unit.seconds, study.seconds
        else:
            own, other = self.unit.in_units_of(study), 1.0
        return self.number * other / own if self.is_rate else self.number * own / other
