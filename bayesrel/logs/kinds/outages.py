"""Logs whose rows are a unit's failure and its restoration."""

from typing import ClassVar

import numpy as np

from bayesrel.logs.kinds.downtime import DowntimeLog, Stretches
from bayesrel.logs.kinds.synonyms import MOMENT, UNIT
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role, advice
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.values.spans import amounts
from relmodels.errors import listing

_STARTS = ("start", "start time", "start date", "started", "started at", "outage start")
_ENDS = ("end", "end time", "end date", "ended", "ended at", "outage end")
_OUTAGE = "(?:(?:outage|downtime|down|fault|failure|malfunction|malfunct|breakdown|incident|event|repair) )?"
_FAILING = "failure|fault|failed|fail|breakdown|down|trip|tripped|stopped|offline|opened|out of service"
_MENDING = (
    "restoration|restored|restore|repaired|up|fixed|resolved|recovered|recovery|closed|online|(?:back in|returned to"
    "|return to) service"
)


class OutagesLog(DowntimeLog):
    ROLES: ClassVar = {
        "unit": UNIT,
        "start": Role(
            (*_STARTS, "failed at", "failed", "failure time", "down", "down at", "from"),
            rf"(?:{MOMENT}(?: of)? )?(?:(?!repair){_OUTAGE}(?:start|started|begin|began|from|since)"
            rf"|{_FAILING})(?: ?{MOMENT})?|beginn|von|début",
        ),
        "end": Role(
            (*_ENDS, "restored at", "restored", "repaired at", "repaired", "up", "up at", "to"),
            rf"(?:{MOMENT}(?: of)? )?(?:{_OUTAGE}(?:end|ended|finish|finished|until|to|completed)"
            rf"|{_MENDING})(?: ?{MOMENT})?"
            r"|repair date|ende|bis|fin",
        ),
        "duration": Role(
            (), rf"{_OUTAGE}(?:duration|length)|down ?time|repair time|time to repair|ttr|(?:hours|minutes) down|dauer"
        ),
        "group": Role(),
    }
    REQUIRED = ("start",)

    def find_columns(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        sheet, found = super().find_columns(sheet)
        if "end" in found and "duration" in found:
            del found["end" if "duration" in self.columns and "end" not in self.columns else "duration"]
        elif "start" in found and "end" not in found and "duration" not in found:
            sheet.fail(
                f"no end column is recognised among {listing(sheet.headers)}. {advice('end')} A duration column "
                f"serves too."
            )
        return sheet, found

    def repeats_are_doubtful(self, reading: Reading) -> bool:
        return False  # they are joined

    def extract(self, reading: Reading) -> None:
        self.check_not_empty(reading)
        if "end" in reading.columns:
            line = self.timeline(reading, ["start", "end"], {"end": np.inf})
            start, end = line.times["start"], line.times["end"]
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
