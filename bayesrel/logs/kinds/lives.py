"""Logs whose rows are lives given by dates: when a unit went into service, when it left, and whether it had failed."""

from typing import ClassVar, cast

import numpy as np
from pydantic import Field

from bayesrel.logs import by_values, roles
from bayesrel.logs.arrays import Array, Codes, Mask
from bayesrel.logs.chart import Chart, Periods
from bayesrel.logs.evidence import Times
from bayesrel.logs.headers import INSTALLED, RETIRED
from bayesrel.logs.kinds.lifetimes import EVENT, GROUP, LifetimesLog
from bayesrel.logs.kinds.timed import TimedLog, note_outside
from bayesrel.logs.order import by_unit_and_time
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.synonyms import UNIT
from bayesrel.logs.timeline import Timeline
from bayesrel.logs.values import flags, labels
from bayesrel.logs.values.numbers import BlankCounts, counts
from bayesrel.logs.vocabulary import is_corrective
from bayesrel.wording import plural
from relmodels.errors import listing, quote
from relmodels.schema import Whole

_DATE = r"(?: ?(?:date|on|at|time|dt))?"
FAILED_ON = rf"(?:date(?: of)? )?(?:fail(?:ed|ure)?|died|death){_DATE}"


class LivesLog(TimedLog, LifetimesLog):
    ROLES: ClassVar = {
        "unit": UNIT,
        "start": Role(
            (),
            rf"(?:date )?(?:start|started|begin|from|first seen){_DATE}|date (?:on|in)|{INSTALLED}",
            flags.holds_times,
        ),
        "end": Role(
            (),
            rf"(?:date )?(?:end|ended|stop|to|until|last seen|replaced|replacement){_DATE}|date (?:off|out)|{RETIRED}",
            flags.holds_times,
        ),
        "failed_on": Role((), FAILED_ON, flags.holds_times),
        "event": Role((), f"{'|'.join(EVENT.usual)}|{EVENT.pattern}|(?:removal )?reason", flags.are_flags),
        "count": Role(("count", "quantity", "qty")),
        "mode": Role(),
        "group": GROUP,
    }
    REQUIRED = ("start",)

    fleet_size: Whole | None = Field(None, ge=1, le=10**12)
    blank_counts: BlankCounts | None = None

    def find_moments(self, sheet: Sheet, found: dict[str, int], passed: set[int]) -> tuple[Sheet, dict[str, int]]:
        """Beside a column that says which rows failed, two columns of dates are a life's start and its end."""
        if "event" not in found or found.keys() & {"end", "failed_on"}:
            return sheet, found
        taken = {*found.values(), *passed}
        starts = [found["start"]] if "start" in found else by_values.moment_columns(sheet, taken)
        pairs = [(start, end) for start in starts for end in by_values.later_columns(sheet, start, taken)]
        for role, column in zip(("start", "end"), pairs[0], strict=True) if len(pairs) == 1 else ():
            if self.is_free(role, found):
                sheet, found = by_values.assumed(sheet, role, column, doubtful=True), found | {role: column}
        return sheet, found

    def find_columns(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        sheet, found = super().find_columns(sheet)
        if self.ended and self.is_free("event", found):
            named = Role(EVENT.usual, "(?:removal )?reason|outcome|state|result")
            found |= roles.find_columns(sheet, {"event": named}, {}, passed=found.values())
        if not found.keys() & {"end", "failed_on"}:
            raise roles.not_found(sheet, "end", self.ROLES["end"])
        return sheet, found

    def extract(self, reading: Reading) -> None:
        sheet = reading.sheet
        if not len(sheet):
            sheet.fail("there are no rows under the headers.")
        ends = [role for role in ("end", "failed_on") if role in reading.columns]
        line = self.timeline(reading, ["start", *ends], dict.fromkeys(ends, np.inf))
        start, end = line.times["start"], np.minimum(line.times[ends[0]], line.times[ends[-1]])
        for role in ends:
            sheet.refuse(
                line.times[role] < start,
                lambda i, role=role: f"{reading.show(role, i)} is before {reading.show('start', i)}.",  # type: ignore[misc]
            )
        failed = self._failed(reading, line, end)
        failed &= ~self.of_other_causes(reading, failed)
        has_unit = "unit" in reading.columns
        units = labels.labels(sheet.cells[reading.columns["unit"]]) if has_unit else None
        born = start if units is None else _births(units.codes, start, end, failed)
        count = counts(reading, "count") if "count" in reading.columns else np.ones(len(sheet))
        reading.records = {"start": start, "end": end, "event": failed, "count": count}

        opens, closes = line.window or (-np.inf, _last_date(reading, line.span or start, end))
        inside = (start <= closes) & (end >= opens)
        if not inside.any():
            sheet.fail("all its rows lie outside the window.")
        note_outside(reading, ~inside)
        begins, stops, failed = np.maximum(start, opens), np.minimum(end, closes), failed & (end <= closes)
        age = stops - born
        times = Times(age, np.where(failed, age, np.inf), begins - born, count, np.zeros(len(age), dtype=bool))
        seen = float(count.sum()) if units is None or "count" in reading.columns else len(units.names)
        self._check_fleet(reading, seen, _most_at_once(begins[inside], stops[inside], count[inside]))
        self.add_times(reading, times[inside], np.flatnonzero(inside))

        names = f"{sheet.row_word} " + sheet.cells.index.astype(str) if units is None else units.names[units.codes]
        marks = np.flatnonzero(failed & inside)
        failures = Periods(marks, stops[marks], stops[marks])
        reading.chart = Chart(names, count * inside, begins, np.maximum(stops, begins), failures, dates=line.dates)

    def _failed(self, reading: Reading, line: Timeline, end: Array) -> Mask:
        sheet, is_over = reading.sheet, np.isfinite(end)
        if "event" in reading.columns:
            is_open = ~is_over & labels.is_blank(sheet.cells[reading.columns["event"]])
            failed = flags.ended_flags(reading, known=is_open)
            sheet.refuse(failed & ~is_over, lambda i: f"{reading.show('event', i)} says that it failed, but not when.")
            return failed
        if "failed_on" in reading.columns:
            return cast("Mask", is_over & (line.times["failed_on"] == end))
        header = reading.header("end")
        if not self.ROLES["failed_on"].fits(header) and not self._are_failures(reading, is_over):
            others = [*reading.spare_headers, *self.planned]
            advice = f" If {listing(others)} says otherwise, name it as `event` in `columns`, and list"
            advice = f"{advice} the failures in `ended`." if others else ""
            message = f"no event column was recognised, so every date under {quote(header)} is a failure.{advice}"
            reading.warn("columns_unused", message)
        return is_over

    def _are_failures(self, reading: Reading, is_over: Mask) -> bool:
        """Whether the filters leave only rows that are chosen by name, or that say that they are failures."""
        sheet = reading.sheet
        left = is_over if reading.censored is None else is_over & ~sheet.cells.index.isin(reading.censored)
        causes = [h for h, subject in reading.facts.get("filters", {}).items() if subject == "causes"]
        words = set().union(*(labels.words_in(sheet.cells[sheet.column(header)][left]) for header in self.planned))
        return bool(causes) or (bool(words) and all(w in flags.FAILED_WORDS or is_corrective(w) for w in words))

    def _check_fleet(self, reading: Reading, units: float, at_once: float) -> None:
        """The size may count the units, or the places that they fill in turn."""
        if self.fleet_size is not None and not at_once <= self.fleet_size <= units:
            reading.sheet.fail(
                f"fleet_size is {self.fleet_size}, but it has the lives of {plural(units, 'unit')}, at most "
                f"{at_once:,.0f} at once. A log of lives needs a row for every unit, since each has its own age: add "
                "the survivors with a blank end.",
                keys=["fleet_size"],
            )


def _last_date(reading: Reading, starts: Array | tuple[float, float], end: Array) -> float:
    last = float(max(np.max(starts), end[np.isfinite(end)].max(initial=-np.inf)))
    if (is_open := np.isinf(end)).any():
        reading.warn(
            "window_guessed",
            f"{plural(is_open.sum(), 'row')} had no end ({reading.rows(is_open)}), so ran to the log's last date. If "
            "those units ran on, the lives come out too short: give the `window`.",
        )
    return last


def _births(units: Codes, start: Array, end: Array, failed: Mask) -> Array:
    """When each row's life began. A row that takes up where its unit's last left off, with no failure, continues it."""
    order = by_unit_and_time(units, start)
    continues = np.append(
        False, (np.diff(units[order]) == 0) & ~failed[order][:-1] & (start[order][1:] == end[order][:-1])
    )
    born = np.empty(len(start))
    born[order] = start[order][np.maximum.accumulate(np.where(continues, 0, np.arange(len(start))))]
    return born


def _most_at_once(begins: Array, stops: Array, count: Array) -> float:
    changes = np.append(-count, count)[np.argsort(np.append(stops, begins), kind="stable")]
    return float(np.cumsum(changes).max())
