"""Logs whose rows are lives, repairs or inspections: perhaps unfinished, perhaps watched from a later age."""

from typing import ClassVar

import numpy as np

from bayesrel.logs import cells
from bayesrel.logs.evidence import Exposure
from bayesrel.logs.headers import fold
from bayesrel.logs.log import Reading, SingleParameterLog
from bayesrel.logs.sheet import Sheet
from relmodels.errors import listing, quote

_CENSORED = ("censored", "is censored", "right censored", "suspended")


class DurationsLog(SingleParameterLog):
    ROLES: ClassVar = {
        "time": (
            "time",
            "",
            "duration",
            "exit",
            "exit age",
            "age",
            "life",
            "lifetime",
            "repair time",
            "time to failure",
        ),
        "event": ("event", "failed", "failure", "status", "observed", "completed", *_CENSORED),
        "entry": ("entry", "entry age", "entry time", "age at entry"),
        "count": ("count", "quantity", "qty"),
    }
    REQUIRED = ("time",)

    def _find_columns(self, sheet: Sheet) -> dict[str, int]:
        if "time" not in self.columns and {"lower", "upper"} <= set(map(fold, sheet.headers)):
            sheet.fail("times known only between a lower and an upper limit are not supported.")
        return super()._find_columns(sheet)

    def extract(self, reading: Reading) -> None:
        sheet, columns = reading.sheet, reading.columns
        if not len(sheet):
            sheet.fail("there are no rows under the headers.")
        time = cells.amounts(sheet, columns["time"])
        entry = cells.amounts(sheet, columns["entry"], blank=0) if "entry" in columns else np.zeros(len(sheet))
        sheet.refuse(
            time < entry, lambda i: f"{sheet.show(columns['time'], i)} is before {sheet.show(columns['entry'], i)}."
        )
        count = cells.counts(sheet, columns["count"]) if "count" in columns else np.ones(len(sheet))
        ended = self._ended(reading)
        exposure = float((count * (time - entry)).sum()) * self.time_scale(reading, "time", "entry")
        reading.evidence[self.parameter] = Exposure(int(count[ended].sum()), exposure)
        reading.facts |= {"censored": int(count[~ended].sum()), "late_entries": int(count[entry > 0].sum())}

        if "count" not in columns and (counted := self.spare_counts(reading)):
            advice = f'If {listing(counted)} is a number of units, name it: columns = {{ count = "..." }}.'
            reading.warn("columns_unused", f"each row was counted as one unit. {advice}")
        if spare := self.spare_headers(reading):
            assumed = {"event": "ended in the event", "entry": "was watched from age 0"}
            if absent := [role for role in assumed if role not in columns]:
                say = reading.warn if "event" in absent else reading.inform
                say(
                    "columns_unused",
                    f"no {' or '.join(absent)} column was recognised, so every row "
                    f"{' and '.join(assumed[role] for role in absent)}. If {listing(spare)} says otherwise, "
                    "name it in `columns`.",
                )

    @staticmethod
    def _ended(reading: Reading) -> np.ndarray:
        sheet = reading.sheet
        if "event" not in reading.columns:
            return np.ones(len(sheet), dtype=bool)
        column = reading.columns["event"]
        header = sheet.headers[column]
        inverted = fold(header).replace(" ", "") in (each.replace(" ", "") for each in _CENSORED)
        if inverted:
            reading.inform("censored_column", f"in the column {quote(header)}, 1 or yes was read as not having ended.")
        elif "cens" in fold(header):
            reading.warn(
                "censored_column", f"in the column {quote(header)}, 1 or yes was read as having ended in the event."
            )
        return cells.failed_flags(sheet, column, yes_means_censored=inverted)
