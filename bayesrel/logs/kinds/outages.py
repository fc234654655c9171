"""Logs whose rows are a unit's failure and its restoration, or all its periods with the state in each."""

import re
from typing import ClassVar

import numpy as np
import pandas as pd

from bayesrel.logs import by_values, daylight_saving, vocabulary
from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Array, Mask
from bayesrel.logs.chart import Periods
from bayesrel.logs.headers import fold, unit_in
from bayesrel.logs.kinds import pauses, statuses, windows
from bayesrel.logs.kinds.down_periods import DownPeriods
from bayesrel.logs.kinds.downtime import Downtime, DowntimeLog
from bayesrel.logs.kinds.periods import settle_state_column
from bayesrel.logs.kinds.statuses import DOWN, PAUSED
from bayesrel.logs.kinds.windows import Rows
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role, find_columns, not_found
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.synonyms import MOMENT, TIME, UNIT
from bayesrel.logs.values import flags, labels
from bayesrel.logs.values.dates import is_date
from bayesrel.logs.values.numbers import matches
from bayesrel.logs.values.spans import amounts
from bayesrel.time_units import TimeUnit
from bayesrel.wording import plural
from relmodels.errors import listing, quote

_STARTS = ("start", "start time", "start date", "started", "started at", "outage start")
_ENDS = ("end", "end time", "end date", "ended", "ended at", "outage end")
_OUTAGE = (
    "(?:(?:outage|downtime|down|fault|failure|malfunction|malfunct|breakdown|incident|event|repair|actual|act) ?)?"
)
_FAILING = "failure|fault|failed|fail|breakdown|down|trip|tripped|stopped|offline|opened|out of service"
_MENDING = "restoration|restored|restore|repaired|up|fixed|resolved|resolution|recovered|recovery|closed|online"
_MENDING += "|restart|restarted|(?:back in|returned to|return to) service"
_SAYS_OUTAGE = re.compile(rf"\b(?:{_FAILING}|outage|downtime|incident|malfunction|störungs\w*)\b")
_MANY_ZEROS = 0.2  # of the rows


def _moment(words: str) -> str:
    return rf"(?:{MOMENT}(?: of)? )?(?:{words})(?: ?(?:{MOMENT}|ts|dt))?"


def says_outage(header: str) -> bool:
    """Whether the header of a start says that what starts is an outage, and not just any period."""
    return bool(_SAYS_OUTAGE.search(fold(header)))


def _are_both_guessed(reading: Reading) -> bool:
    """Whether neither the start nor the end has a header that is known for an outage's."""
    log = reading.log
    known = (role in log.columns or _is_known(log.ROLES[role], reading.header(role)) for role in ("start", "end"))
    return not any(known)


def _is_known(role: Role, header: str) -> bool:
    return role.fits(header) or Role((), role.failing_that or "(?!)").fits(header)


class OutagesLog(DowntimeLog):
    ROLES: ClassVar = {
        "unit": UNIT,
        "start": Role(
            (*_STARTS, "failed at", "failed", "failure time", "down", "down at", "from"),
            _moment(rf"(?!repair){_OUTAGE}(?:start|started|begin|began|from|since)|(?!down ?time$)(?:{_FAILING})")
            + r"|(?:störungs)?beginn|von|début",
            flags.holds_times,
            _moment("reported|report|created|raised|stop"),
        ),
        "end": Role(
            (*_ENDS, "restored at", "restored", "repaired at", "repaired", "up", "up at", "to"),
            _moment(rf"{_OUTAGE}(?:end|ended|finish|finished|until|to|completed|completion|restoration)|{_MENDING}")
            + "|repair date|(?:störungs)?ende|bis|fin",
            flags.holds_times,
            _moment("stop"),
        ),
        "duration": Role(
            (),
            rf"{_OUTAGE}(?:duration|length)|down ?time|repair time|time to repair|ttr|dauer"
            r"|(?:hours|minutes|days|time) (?:down|lost|out(?: of service)?)|lost(?: time)?"
            r"|outage (?:hours|minutes)|stillstand(?:szeit)?",
        ),
        "state": Role(),
        "group": Role(),
        "installed": Role(),
        "retired": Role(),
    }
    REQUIRED = ()

    def find_moments(self, sheet: Sheet, found: dict[str, int], passed: set[int]) -> tuple[Sheet, dict[str, int]]:
        if self.is_free("start", found) and "duration" in found:
            dated = Role((), TIME.pattern, lambda sample: len(sample) > 0 and is_date(sample).mean() > 0.5)
            found |= find_columns(sheet, {"start": dated}, {}, passed={*found.values(), *passed})
        has_length = bool(found.keys() & {"end", "duration"})
        if self.is_free("start", found):
            dates = by_values.moment_columns(sheet, {*found.values(), *passed})
            if not has_length and len(dates) == 2:
                dates = [
                    column for column in dates if by_values.later_columns(sheet, column, {*found.values(), *passed})
                ]
            elif not has_length:
                dates = []
            if len(dates) == 1:
                sheet, found = by_values.assumed(sheet, "start", dates[0], doubtful=True), found | {"start": dates[0]}
        if "start" in found and not has_length and self.is_free("end", found):
            later = by_values.later_columns(sheet, found["start"], {*found.values(), *passed})
            if len(later) == 1:
                sheet, found = by_values.assumed(sheet, "end", later[0], doubtful=True), found | {"end": later[0]}
        if "start" in found and self.is_free("state", found) and not says_outage(sheet.headers[found["start"]]):
            states = [c for c in by_values.free_columns(sheet, found.values()) if self._holds_states(sheet, c, found)]
            if len(states) > 1:
                headers = [sheet.headers[column] for column in states]
                fix = by_values.naming("state", headers[0])
                sheet.ask(f"the state column could be any of {listing(headers)}. Name it, as in {fix}.")
            found |= {"state": states[0]} if states else {}
        return sheet, found

    def _holds_states(self, sheet: Sheet, column: int, found: dict[str, int]) -> bool:
        """In a list of outages, a status of "down" marks those that have no end yet. In periods, they have one."""
        text = sheet.cells[column].iloc[:5_000]
        words = labels.words_in(text)
        up, down = ({labels.word(each) for each in stated or ()} for stated in (self.up, self.down))
        if up or down:
            return bool(words & (up | down))
        if not words & {*vocabulary.OPERATING_WORDS} or not words & {*vocabulary.OUT_WORDS, *vocabulary.PAUSE_WORDS}:
            return False
        is_down = labels.meanings(text, dict.fromkeys((*vocabulary.OUT_WORDS, *vocabulary.PAUSE_WORDS), 1)) == 1
        length = found.get("end", found.get("duration"))
        return length is not None and not labels.is_blank(sheet.cells[length].iloc[:5_000][is_down]).all()

    def find_columns(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        sheet, found = super().find_columns(sheet)
        if "start" not in found:
            raise not_found(sheet, "start", self.ROLES["start"])
        if "end" in found and "duration" in found:
            del found["end" if "duration" in self.columns and "end" not in self.columns else "duration"]
        elif "end" not in found and "duration" not in found:
            raise not_found(sheet, "end", self.ROLES["end"], "A duration column serves too.")
        if (self.up or self.down) and "state" not in found:
            sheet.fail(
                f"no column holds the states that `up` and `down` name. {by_values.naming('state', '...')}.",
                keys=["up", "down"],
            )
        return sheet, found

    def repeats_are_doubtful(self, reading: Reading) -> bool:
        return False  # they are joined

    def needs_other_rows(self, reading: Reading) -> bool:
        is_stated = self.common_window and self.fleet_size
        return not is_stated or bool(reading.columns.keys() & {"state", *windows.SERVICE_ROLES})

    def extract(self, reading: Reading) -> None:
        self.check_not_empty(reading)
        rows, start, end = self._periods(reading)
        if "state" not in self.columns and not (self.up or self.down or says_outage(reading.header("start"))):
            settle_state_column(reading, rows, start, end)
        reading.records |= {"start": rows.own(start), "end": rows.own(end)}
        codes, own = rows.units.codes, windows.service_windows(rows, start)
        is_down, is_planned, paused = rows.is_used, rows.is_planned, Periods.none()
        if "state" in reading.columns:
            states = statuses.of_periods(rows, self.up, self.down)
            reading.records["state"] = pd.Categorical.from_codes(rows.own(states), statuses.NAMES)
            is_down, is_paused = is_down & (states == DOWN), (states == PAUSED) & ~is_planned
            every = Periods(codes, start, end)
            paused = pauses.joined(pauses.gaps_between(every), Periods(*(each[is_paused] for each in every)))
            is_open = np.bincount(codes[np.isposinf(end)], minlength=len(own.ends)) > 0
            own = own.narrowed(rows.earliest(start), np.where(is_open, np.inf, rows.latest(end)))
        if self.is_per_unit:
            own = windows.per_unit(rows, own, start, end, is_down & ("state" not in reading.columns))
        window = windows.common_window(rows, own, start, end)

        records = DownPeriods(codes, start, end, np.arange(len(codes)))
        record_of_row = records.rows
        if not is_down.all():
            records = records.only(is_down)
            record_of_row = np.where(rows.own(is_down), np.cumsum(rows.own(is_down)) - 1, -1)
        planned = Periods(codes[is_planned], start[is_planned], end[is_planned])
        self.add_evidence(reading, rows, Downtime(records, record_of_row, planned, paused), own, window)
        self._warn_of_other_meanings(reading, rows.own(end) == rows.own(start))

    def _periods(self, reading: Reading) -> tuple[Rows, Array, Array]:
        if "duration" in reading.columns:
            rows = self.survey(reading, ["start"])
            start = rows.line.times["start"]
            lengths = amounts(rows.reading, "duration", blank=np.inf, own_unit=True)
            return rows, start, start + np.where(lengths >= 0, lengths, 0)
        rows = self.survey(reading, ["start", "end"], {"end": np.inf})
        wide, start, end = rows.reading, rows.line.times["start"], rows.line.times["end"]
        if wide.sheet.shares_date and (overnight := end < start).any():
            end[overnight] += reading.in_study_units(TimeUnit("day"))
            message = f"{plural(overnight.sum(), 'outage')} ended at an earlier time of day, so on the next day"
            reading.inform("dates_assumed", f"{message} ({wide.rows(overnight)}).")

        def cause(i: int) -> str:
            dates, problem = rows.line.dates, f"{wide.show('end', i)} is before {wide.show('start', i)}."
            if dates and not dates.zoned and daylight_saving.may_repeat(dates.origin + end[[i]] * dates.scale)[0]:
                return f"{problem} {daylight_saving.HINT}"
            return problem

        wide.sheet.refuse(end < start, cause)
        if rows.checked < len(start):  # of another cause, an outage that ends before it starts is no record
            start, end = np.where(end < start, np.nan, start), np.where(end < start, np.nan, end)
        return rows, start, end

    def _warn_of_other_meanings(self, reading: Reading, is_instant: Mask) -> None:
        sheet = reading.sheet
        if "duration" in reading.columns:
            header, plain = reading.header("duration"), matches(sheet.sample(reading.columns["duration"]), r"[\d.,' ]+")
            if reading.dated and not self.time_unit and plain.any() and not unit_in(header):
                message = f"{quote(header)} names no unit, and was read in {reading.study_unit.many}."
                reading.warn("unit_mismatch", f"{message} Give the log its own time_unit to say which it is.")
            if is_instant.sum() > max(_MANY_ZEROS * len(sheet), 1) and "state" not in reading.columns:
                reading.warn(
                    "zero_outages",
                    f"{quote(header)} is 0 in {plural(is_instant.sum(), 'row')}, and each counted as a failure. If 0 "
                    f"means that the unit did not fail, set {setting('where', {header: {'gt': 0}})}.",
                )
        if {"start", "end"} <= reading.columns.keys() and _are_both_guessed(reading):
            fix = setting("columns", {role: reading.header(role) for role in ("start", "end")})
            message = f"its rows were read as outages. If each is a life, set {setting('kind', 'lives')} and {fix}."
            reading.warn("column_assumed", message)
        is_unsaid = "state" not in reading.columns and not says_outage(reading.header("start"))
        is_closed = np.isfinite(reading.records["end"]).all()
        if is_unsaid and is_closed and "end" in reading.columns and reading.facts["availability"] < 0.5:
            reading.warn(
                "mostly_down",
                f"read as outages, its rows keep the units down for {1 - reading.facts['availability']:.0%} of the "
                f"time. If a column says which rows are down, name it as `state` in `columns`. If each row is a life, "
                f"set {setting('kind', 'lives')}.",
            )
        for column in reading.spare_columns:
            if matches(sheet.sample(column), "(?i)censored|suspended|suspension|survived").any():
                header = sheet.headers[column]
                fix = f"{setting('kind', 'lives')} and {by_values.naming('event', header)}"
                message = f"every row was read as a time down, but {quote(header)} suggests that they are lives."
                reading.warn("columns_unused", f"{message} If so, set {fix}.")
