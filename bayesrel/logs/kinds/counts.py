"""Logs whose rows are events in an exposure, or in a number of trials."""

from dataclasses import replace
from typing import ClassVar

import numpy as np
import pandas as pd

from bayesrel.logs import covariates
from bayesrel.logs.arrays import TEXT, Array
from bayesrel.logs.evidence import Exposure, Groups, Observations, Trials, total
from bayesrel.logs.headers import SITE, fold
from bayesrel.logs.kinds import running_totals
from bayesrel.logs.log import SingleParameterLog
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role, advice
from bayesrel.logs.synonyms import UNIT_PATTERN
from bayesrel.logs.values import labels
from bayesrel.logs.values.numbers import BlankCounts
from relmodels.errors import listing, quote

_USUAL_EVENTS = ("events", "failures", "failed", "faults", "count", "n events", "n failures", "number of failures")
_EVENTS = "(?:failure|fault|event|breakdown|incident|outage|trip)"
_NOT_EXPOSURE = "avg|average|mean|age|down|downtime|repair|per|mtbf|mttf|mttr|idle|standby|labou?r|man|work|lost"


class CountsLog(SingleParameterLog):
    ROLES: ClassVar = {
        "events": Role(
            (*_USUAL_EVENTS, "repairs"),
            rf"(?:(?:n|no|num|number|total|count|cum|cumulative|accumulated|running total)(?: of)? )?"
            rf"{_EVENTS}s(?: to date| cumulative)?|{_EVENTS} count|ausfälle",
        ),
        "exposure": Role(
            ("exposure", "", "time", "operating", "operating time", "running", "run time", "service"),
            rf"(?!.*\b(?:{_NOT_EXPOSURE})\b)(?:.+ (?:hour|hr|day|week|month|year)s"
            r"|(?:exposure|total|cumulative|running|service|up) ?time"
            r"|time (?:at risk|in service)|(?:hours|days) (?:run|operated|in service|to date)"
            r"|cycles|km|miles|betriebsstunden)",
        ),
        "trials": Role(
            ("trials", "demands", "attempts", "tests", "n trials"),
            "(?:n|no|num|number)(?: of)? (?:trials|demands|tests)",
        ),
        "group": Role(
            ("group", "site", "unit", "asset", "equipment"), rf"{SITE}|{UNIT_PATTERN}|model(?: \w+)?|id|name"
        ),
    }
    REQUIRED = ("events",)

    blank_counts: BlankCounts | None = None
    cumulative: running_totals.Cumulative | None = None

    def repeats_are_doubtful(self, reading: Reading) -> bool:
        return len(reading.sheet.headers) > 2

    def extract(self, reading: Reading) -> None:
        sheet, base = reading.sheet, self._base(reading)
        if not len(sheet):
            sheet.fail("there are no rows under the headers.")
        events, sizes = running_totals.amounts_by_row(reading, base, self.cumulative)

        def cause(relation: str, i: int) -> str:
            return f"{reading.show('events', i)} {relation} {reading.show(base, i)}."

        if base == "trials":
            sheet.refuse(events > sizes, lambda i: cause("is more than", i))
        else:
            sheet.refuse((events > 0) & (sizes == 0), lambda i: cause("cannot happen in no", i))
        evidence = (
            Trials(int(events.sum()), int(sizes.sum()))
            if base == "trials"
            else Exposure(int(events.sum()), total(sizes))
        )
        reading.records = {"events": events, base: sizes}
        groups = self._groups(reading, events, sizes)
        seen = Observations(sheet.name, (self.parameter,), evidence, groups=groups, counts=(events, sizes))
        reading.observations.append(replace(seen, covariates=covariates.of_rows(reading, self.parameter)))
        _warn_of_other_meanings(reading, base, events, sizes)

    def _base(self, reading: Reading) -> str:
        found = [role for role in ("exposure", "trials") if role in reading.columns]
        usual = [role for role in found if self.ROLES[role].is_usual(reading.header(role))]
        bases = [role for role in found if role in self.columns] or usual or found
        if len(bases) != 1:
            seen = "both are" if bases else "neither is"
            reading.sheet.fail(
                f"it needs either an exposure or a trials column, and {seen} recognised "
                f"among {listing(reading.sheet.headers)}. {advice('exposure')}",
                keys=["columns"],
            )
        return bases[0]

    def _groups(self, reading: Reading, events: Array, sizes: Array) -> Groups:
        sheet, partial = reading.sheet, self.pooling == "partial"
        if "group" in reading.columns:
            found = labels.names(reading, "group") if partial else labels.labels(sheet.cells[reading.columns["group"]])
            reading.records["group"] = pd.Categorical.from_codes(*found)
            if len(found.names) > 1 and not partial and not reading.covariates:
                reading.warn(
                    "groups_pooled",
                    f"its {len(found.names)} groups were added up, which assumes that they share one "
                    f"{self.parameter}. If "
                    'they differ, the intervals are too narrow: set pooling = "partial", or choose one with `where`.',
                )
            if len(found.names) > 1 or partial:
                return Groups.added_up("group", found.codes, found.names, events, sizes)
        if partial:
            reading.inform("rows_pooled", f"no group column is recognised, so each row is a group. {advice('group')}")
        elif len(sheet) > 1 and not reading.covariates:
            reading.inform("rows_pooled", f"its {len(sheet)} rows were added up, as sharing one {self.parameter}.")
        names = f"{sheet.row_word} " + sheet.cells.index.astype(TEXT)
        return Groups("row", names, events, sizes, np.ones(len(sheet)), of_record=np.arange(len(sheet)))


def _warn_of_other_meanings(reading: Reading, base: str, events: Array, sizes: Array) -> None:
    sheet, header = reading.sheet, quote(reading.header(base))
    if counted := reading.spare_counts:
        reading.warn(
            "columns_unused", f"{header} was read as each row's total, and not multiplied by {listing(counted)}."
        )
    totals = np.flatnonzero((2 * events == events.sum()) & np.isclose(sizes, sizes.sum() / 2, rtol=1e-3, atol=0))
    if len(sheet) > 2 and len(totals) and not any(note.code == "total_rows" for note in reading.notes):
        reading.warn(
            "total_rows", f"{reading.rows(totals[-1:])} equals the sum of the others. If it is their total, delete it."
        )
    if len(sheet) > 5 and len(sheet.headers) == 2 and base == "exposure" != fold(header) and (np.diff(sizes) > 0).all():
        reading.warn(
            "columns_unused",
            f"{header} only rises, but was read as each row's own exposure. If it is the age at an inspection, write a "
            "durations log with lower, upper and count, and a last row for the units that were still sound.",
        )
