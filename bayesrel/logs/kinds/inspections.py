"""Logs whose rows are results of inspections: each with its unit and time, or with the age at which it came."""

from typing import TYPE_CHECKING, Annotated, ClassVar, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, StrictBool

from bayesrel.logs import roles
from bayesrel.logs.kinds import service
from bayesrel.logs.kinds.service import RENEWED, Results
from bayesrel.logs.kinds.timed import TimedLog
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.synonyms import TIME, UNIT_OR_ID
from bayesrel.logs.values.labels import is_blank, word
from bayesrel.logs.values.numbers import BlankCounts, counts
from bayesrel.logs.values.spans import amounts
from relmodels.core.inspections import FAILED, NEW, AgeIntervals, Findings
from relmodels.errors import quote, unknown
from relmodels.schema import one_of

if TYPE_CHECKING:
    from relmodels import System

_PASSES = ("working", "pass", "passed", "ok", "good", "sound", "normal", "healthy", "sat", "no fault found", "p")
_FAILS = ("failed", "fail", "failure", "faulty", "defective", "cracked", "nok", "not ok", "unsat", "f")
_RENEWALS = (NEW, "installed", "renewed", "repaired", "restored", "commissioned", "returned to service")


class InspectionsLog(TimedLog):
    ROLES: ClassVar = {
        "unit": UNIT_OR_ID,
        "age": Role(("age",), "age at (?:inspection|test)|(?:time|hours|days) since (?:new|renewal)"),
        "time": TIME,
        "result": Role(
            ("result", "finding", "outcome"),
            r"(?:test|inspection) (?:result|outcome)|as found|state|status|condition|event",
        ),
        "mode": Role(("mode", "failure mode")),
        "previous": Role(("previous",), "previous age|age at (?:last|previous) \\w+"),
        "count": Role(("count", "quantity", "qty"), "(?:number|no) of units|n units"),
        "group": Role(),
    }
    REQUIRED = ("result",)

    inspected: Annotated[str, one_of("thing to be inspected", "system", "unit")] | None = None
    new_at_start: StrictBool | None = None
    labels: dict[str, str | int] = Field(default_factory=dict)
    blank_counts: BlankCounts | None = None

    def targets(self, system: "System | None") -> list[str]:
        return []  # what it feeds depends on the results that were seen

    def repeats_are_doubtful(self, reading: Reading) -> bool:
        return "time" in reading.columns

    def find_columns(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        sheet, found = super().find_columns(sheet)
        if {"age", "time"} <= set(found) and not {"age", "time"} & set(self.columns):
            age, time = (quote(sheet.headers[found[role]]) for role in ("age", "time"))
            sheet.fail(
                f"a result can be placed by its time or by the age since new, and this has both. Choose: "
                f"columns = {{ time = {time} }}, or {{ age = {age} }}.",
                keys=["columns"],
            )
        if "age" in found and "time" not in self.columns:
            return sheet, {role: column for role, column in found.items() if role != "time"}
        if "time" not in found:
            raise roles.not_found(sheet, "time", TIME, "For the age since a unit was new, name age.")
        for role in {"age", "previous", "count"} & set(self.columns):
            sheet.fail(
                f"in `columns`, {role} does not go with time. Give each result its age instead.", keys=["columns"]
            )
        return sheet, {role: column for role, column in found.items() if role not in ("age", "previous", "count")}

    def _may_hide_units(self, reading: Reading) -> bool:
        return any(reading.sheet.sample(reading.sheet.headers.index(h)).nunique() > 1 for h in reading.spare_headers)

    def extract(self, reading: Reading) -> None:
        from bayesrel.logs.kinds.findings import add_findings  # loads PyTensor, which most kinds of log do not need

        sheet, findings = reading.sheet, self._findings(reading)
        if not len(sheet):
            sheet.fail("there are no rows under the headers.")
        if self.pooling == "partial":
            sheet.fail("partial pooling needs counted events, which a log of inspections does not give.")
        codes = self._results(reading, findings)
        reading.records["result"] = pd.Categorical.from_codes(codes + 1, [NEW, *(f.label for f in findings.results)])
        if "time" in reading.columns:
            line, units = self.timeline(reading, ["time"]), self.units(reading)
            reading.records["time"] = line.times["time"]
            results = service.follow(reading, findings, codes, units.codes, line, self.new_at_start)
        else:
            results = _at_ages(reading, findings, codes)
        add_findings(reading, findings, results)

    def _findings(self, reading: Reading) -> Findings:
        assert reading.system is not None
        known = reading.system.inspections
        if not known:
            reading.sheet.fail(
                f"the model {reading.system.name} has no results of inspections to fit. Choose a model of inspections; "
                "or log ages as the lower and upper limits of `durations`, or a chain's `states` as panel data."
            )
        if len(known) > 1 and self.inspected is None:
            reading.sheet.fail(
                'say whether each row is the result for the whole group, with inspected = "system", or for one of '
                'its units, with inspected = "unit".',
                keys=["inspected"],
            )
        return known.get(self.inspected or "system", known["system"])

    def _results(self, reading: Reading, findings: Findings) -> NDArray[np.int64]:
        """Each row's place among the model's results, or `RENEWED`."""
        places = {word(each.label): place for place, each in enumerate(findings.results)}
        meaning = dict.fromkeys(_PASSES, 0) | dict.fromkeys(_FAILS, places[FAILED]) | dict.fromkeys(_RENEWALS, RENEWED)
        meaning |= {str(f.failed_units): place for place, f in enumerate(findings.results) if f.failed_units >= 0}
        meaning |= places | ({"mode 1": places[FAILED]} if "mode 1" not in places else {})
        renamed = {word(key): word(str(value)) for key, value in self.labels.items()}
        labels = [each.label for each in findings.results]
        for key, value in self.labels.items():
            if not {renamed[word(key)], f"mode {value}"} & meaning.keys():
                reading.sheet.fail(
                    f"in `labels`, for {quote(key)}: {unknown('result', value, [NEW, *labels])}", keys=["labels"]
                )

        def read(role: str, needed: NDArray[np.bool_]) -> NDArray[np.int64]:
            codes, spellings = pd.factorize(reading.sheet.cells[reading.columns[role]])
            words = [renamed.get(each, each) for each in map(word, spellings.tolist())]
            words = [f"mode {each}" if role == "mode" and each.isdigit() else each for each in words]
            found = np.array([meaning.get(each, RENEWED - 1) for each in words])[codes]
            choices = [each.label for each in findings.results if each.stops] if role == "mode" else [NEW, *labels]
            reading.sheet.refuse(
                needed & (found < RENEWED),
                lambda i: (
                    f"{unknown(role, spellings[codes[i]], choices)} If the log has other names, give them: "
                    'labels = { "in the log" = "in the model" }.'
                ),
                keys=["labels"],
            )
            return cast("NDArray[np.int64]", found)

        results = read("result", np.ones(len(reading.sheet), dtype=bool))
        if "mode" not in reading.columns or not {"mode 1", "wear"} & set(places):
            return results
        named = (results == places[FAILED]) & ~is_blank(reading.sheet.cells[reading.columns["mode"]])
        modes = read("mode", named)
        stops = np.array([each.stops for each in findings.results] + [False] * 2)[modes]
        reading.sheet.refuse(named & ~stops, lambda i: f"{reading.show('mode', i)} is no way to fail.")
        return np.where(named, modes, results)


def _at_ages(reading: Reading, findings: Findings, codes: NDArray[np.int64]) -> Results:
    sheet, columns = reading.sheet, reading.columns
    if findings.can_miss:
        sheet.fail(
            "tests that can miss a failure must be followed in order. Give each row a unit and a time, not an age."
        )
    sheet.refuse(
        codes == RENEWED, lambda i: f"{reading.show('result', i)} is no result. A log of ages needs no such row."
    )
    age = amounts(reading, "age")
    since = amounts(reading, "previous", blank=0) if "previous" in columns else np.zeros(len(sheet))
    count = counts(reading, "count") if "count" in columns else np.ones(len(sheet))
    sheet.refuse(age < since, lambda i: f"{reading.show('age', i)} is before {reading.show('previous', i)}.")
    reading.records |= {"age": age, "previous": since, "count": count}
    repeats = "unit" in columns and not sheet.cells[columns["unit"]].is_unique
    if repeats and findings.stays_failed:
        sheet.fail("a unit has several rows, and may have stayed failed between them. Give times in place of ages.")
    if "previous" not in columns:
        # Where a pass renews, equal ages can only be the gaps between inspections.
        if repeats and not (findings.renews and np.ptp(age) == 0):
            sheet.fail(
                "a unit has several rows, which may lie in one life. Add a column previous with its age at the last "
                "pass (blank after a renewal), or give times in place of ages."
            )
        reading.inform("previous_assumed", "it has no column previous, so each row is a new unit's first inspection.")
    if findings.renews:
        age, since = age - since, 0 * since
    if "count" not in columns and (counted := reading.spare_counts):
        reading.warn(
            "columns_unused",
            f"each row was counted as one unit. If {counted[0]!r} is a number of units, name it as count.",
        )
    intervals = AgeIntervals(since, age, np.full(len(age), -1.0), np.zeros((len(age), 0)), np.zeros(len(age)))
    return Results(np.arange(len(age)), codes, intervals, count, np.zeros(len(age), dtype=bool))
