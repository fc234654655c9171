"""Logs whose rows are a unit's failure and its restoration."""

from typing import ClassVar

import numpy as np
import pandas as pd

from bayesrel.logs.headers import unit_in
from bayesrel.logs.kinds.downtime import DowntimeLog, Stretches
from bayesrel.logs.kinds.synonyms import MOMENT, TIME, UNIT
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role, find_columns, not_found
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.values.dates import is_date
from bayesrel.logs.values.labels import are_flags
from bayesrel.logs.values.numbers import matches
from bayesrel.logs.values.spans import amounts
from bayesrel.notes import plural
from bayesrel.time_units import TimeUnit
from relmodels.errors import quote

_STARTS = ("start", "start time", "start date", "started", "started at", "outage start")
_ENDS = ("end", "end time", "end date", "ended", "ended at", "outage end")
_OUTAGE = (
    "(?:(?:outage|downtime|down|fault|failure|malfunction|malfunct|breakdown|incident|event|repair|actual|act) ?)?"
)
_FAILING = "failure|fault|failed|fail|breakdown|down|trip|tripped|stopped|offline|opened|out of service"
_MENDING = "restoration|restored|restore|repaired|up|fixed|resolved|recovered|recovery|closed|online|restart|restarted"
_MENDING += "|(?:back in|returned to|return to) service"


def _moment(words: str) -> str:
    return rf"(?:{MOMENT}(?: of)? )?(?:{words})(?: ?(?:{MOMENT}|ts|dt))?"


def _holds_times(sample: pd.Series) -> bool:
    return not len(sample) or (sample.str.contains("[0-9]").mean() > 0.5 and not are_flags(sample))


class OutagesLog(DowntimeLog):
    ROLES: ClassVar = {
        "unit": UNIT,
        "start": Role(
            (*_STARTS, "failed at", "failed", "failure time", "down", "down at", "from"),
            _moment(rf"(?!repair){_OUTAGE}(?:start|started|begin|began|from|since)|(?!down ?time$)(?:{_FAILING})")
            + r"|(?:störungs)?beginn|von|début",
            _holds_times,
            _moment("reported|report|created|raised|stop"),
        ),
        "end": Role(
            (*_ENDS, "restored at", "restored", "repaired at", "repaired", "up", "up at", "to"),
            _moment(rf"{_OUTAGE}(?:end|ended|finish|finished|until|to|completed|completion)|{_MENDING}")
            + "|repair date|(?:störungs)?ende|bis|fin",
            _holds_times,
            _moment("stop"),
        ),
        "duration": Role(
            (), rf"{_OUTAGE}(?:duration|length)|down ?time|repair time|time to repair|ttr|(?:hours|minutes) down|dauer"
        ),
        "group": Role(),
    }
    REQUIRED = ()

    def find_columns(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        sheet, found = super().find_columns(sheet)
        if "start" not in found and "duration" in found:
            dated = Role((), TIME.pattern, lambda sample: len(sample) > 0 and is_date(sample).mean() > 0.5)
            found |= find_columns(sheet, {"start": dated}, {}, passed=found.values())
        if "start" not in found:
            sheet.fail(not_found(sheet, "start", self.ROLES["start"]))
        if "end" in found and "duration" in found:
            del found["end" if "duration" in self.columns and "end" not in self.columns else "duration"]
        elif "end" not in found and "duration" not in found:
            sheet.fail(f"{not_found(sheet, 'end', self.ROLES['end'])} A duration column serves too.")
        return sheet, found

    def repeats_are_doubtful(self, reading: Reading) -> bool:
        return False  # they are joined

    def extract(self, reading: Reading) -> None:
        self.check_not_empty(reading)
        if "end" in reading.columns:
            line = self.timeline(reading, ["start", "end"], {"end": np.inf})
            start, end = line.times["start"], line.times["end"]
            if reading.sheet.shares_date and (overnight := end < start).any():
                end[overnight] += reading.in_study_units(TimeUnit("day"))
                message = f"{plural(overnight.sum(), 'outage')} ended at an earlier time of day, so on the next day"
                reading.inform("dates_assumed", f"{message} ({reading.rows(overnight)}).")
            reading.sheet.refuse(
                end < start, lambda i: f"{reading.show('end', i)} is before {reading.show('start', i)}."
            )
        else:
            line = self.timeline(reading, ["start"])
            start = line.times["start"]
            end = start + amounts(reading, "duration", blank=np.inf, own_unit=True)
        units, rows = self.units(reading), np.arange(len(start))
        reading.records |= {"start": start, "end": end}
        self.add_evidence(reading, units, Stretches(units.codes, start, end, rows), line.window, rows)
        self._warn_of_other_meanings(reading)

    def _warn_of_other_meanings(self, reading: Reading) -> None:
        sheet = reading.sheet
        if "duration" in reading.columns and reading.dated and not self.time_unit:
            header, plain = reading.header("duration"), matches(sheet.sample(reading.columns["duration"]), r"[\d.,' ]+")
            if plain.any() and not unit_in(header):
                message = f"{quote(header)} names no unit, and was read in {reading.study_unit.many}."
                reading.warn("unit_mismatch", f"{message} Give the log its own time_unit to say which it is.")
        for header in reading.spare_headers:
            if matches(sheet.sample(sheet.headers.index(header)), "(?i)censored|suspended|suspension|survived").any():
                message = f"every row was read as a time down, but {quote(header)} suggests that they are lives."
                reading.warn("columns_unused", f"{message} If so, write their lengths as a log of durations.")
