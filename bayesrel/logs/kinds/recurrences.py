"""Logs whose rows are the repeated events of units, and the ends of their observation. Repairs take no time."""

import re
from typing import ClassVar, NamedTuple

import numpy as np

from bayesrel.logs import by_values, covariates, vocabulary
from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Array, Codes, Mask
from bayesrel.logs.chart import Chart, Periods
from bayesrel.logs.conditions import Texts
from bayesrel.logs.covariates import Members
from bayesrel.logs.evidence import History, Observations, Times
from bayesrel.logs.headers import fold
from bayesrel.logs.kinds import windows
from bayesrel.logs.kinds.fleet import Fleet, FleetLog
from bayesrel.logs.kinds.timed import note_outside
from bayesrel.logs.kinds.windows import Rows, Windows
from bayesrel.logs.log import SingleParameterLog
from bayesrel.logs.order import by_unit_and_time
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.synonyms import TIME, UNIT_OR_ID
from bayesrel.logs.values import flags, labels
from bayesrel.logs.values.numbers import BlankCounts, counts, matches
from bayesrel.wording import plural
from relmodels.errors import listing, quote

INSTALLED = ("installed", "commissioned", "new")
ENTERED = ("start", "begin", "entry", "start of observation", "start of watch")

_MOST_EVENTS = 20_000_000  # each is given a place in the arrays


class _Meanings(NamedTuple):
    """Which rows are events, put a new unit into service, start its observation, end it, or only read its meter."""

    event: Mask
    installed: Mask
    entered: Mask
    end: Mask
    readings: bool = False


class RecurrencesLog(FleetLog, SingleParameterLog):
    ROLES: ClassVar = {
        "unit": Role(UNIT_OR_ID.usual, UNIT_OR_ID.pattern),
        "time": TIME,
        "event": Role(
            ("event", "status", "failed", "failure", "censored"),
            "event type|type|state|flag|outcome|replaced|replacement",
        ),
        "count": Role(
            (),
            r"count|anzahl|(?:(?:n|no|num|number)(?: of)? )?(?:events|failures|faults|breakdowns|replacements)"
            r"|(?:event|failure) (?:count|qty)",
            lambda sample: bool(len(sample) and matches(sample, r"\d{1,6}(?:\.0)?").mean() > 0.9),
        ),
        "group": Role(),
        "installed": Role(),
        "retired": Role(),
    }
    REQUIRED = ("time",)

    ended: Texts | None = None
    blank_counts: BlankCounts | None = None

    def find_columns(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        sheet, found = super().find_columns(sheet)
        is_guessed = "event" in found and "event" not in self.columns and not self.ended
        if is_guessed and flags.describe_jobs(sheet.sample(found["event"])):
            del found["event"]
        return sheet, found

    def extract(self, reading: Reading) -> None:
        if not self.shows_exposure(reading):
            reading.sheet.fail(
                "there are no rows under the headers. That is evidence only with a `fleet_size` and a `window`.",
                keys=["fleet_size", "window"],
            )
        rows = self.survey(reading, ["time"])
        sheet, time, codes = rows.reading.sheet, rows.line.times["time"], rows.units.codes
        meanings = self._meanings(reading, rows)
        weights = _event_counts(reading, rows, meanings)
        reading.records |= {"time": rows.own(time), "event": rows.own(weights > 0)}
        if not reading.dated and not rows.line.window:
            sheet.refuse(time < 0, lambda i: f"{rows.reading.show('time', i)} is negative.")
        own = _own_windows(rows, meanings)
        if self.is_per_unit or meanings.readings:
            own = windows.per_unit(rows, own, time, time, (weights > 0) & (not meanings.readings))

        opens, closes = window = self._window(rows, own)
        outside = (weights > 0) & ((time < opens) | (time > closes))
        begins, ends = own.of(codes)
        retired = (weights > 0) & ~outside & ((time < begins) | (time > ends))
        windows.warn_outside_service(rows, retired)
        counted = (weights > 0) & ~outside & ~retired
        # A log that ends the observation of its units lists those without an event too.
        lists_all = bool(meanings.end.any()) or meanings.readings
        fleet = self.fleet(rows, rows.own(codes)[~rows.own(outside | retired)], own, window, warn=not lists_all)
        if np.isinf(closes) and fleet.copies[len(own.begins) :].any():
            sheet.fail(
                "fleet_size counts units that are not in the log. Give the `window` in which they were observed.",
                keys=["fleet_size", "window"],
            )

        # With no end of its own, a unit is observed to the end of the window; or with no window, to its last row.
        observed = own.within(window, len(fleet.names))
        cut_short = np.isinf(observed.ends) & (fleet.copies > 0)
        if np.isinf(closes):
            last = np.append(rows.latest(time), np.full(len(fleet.names) - len(own.begins), np.inf))
            ends = np.where(np.isinf(observed.ends), np.where(np.isinf(last), opens, last), observed.ends)
            observed = Windows(observed.begins, np.maximum(ends, observed.begins), observed.born)
        events = np.repeat(np.flatnonzero(counted), weights[counted]) if "count" in reading.columns else counted
        self._observe(reading, rows, codes[events], time[events], fleet, observed, opens, cut_short)
        failures = (
            Periods(codes, time, time) if counted.all() else Periods(codes[counted], time[counted], time[counted])
        )
        reading.chart = Chart(
            fleet.names, fleet.copies, observed.begins, observed.ends, failures, dates=rows.line.dates
        )

        note_outside(reading, rows.own(outside | retired))
        reading.facts |= {"fleet_size": fleet.size, "events": int(weights[counted].sum())}
        if cut_short.any():
            reading.warn(
                "window_guessed",
                f"no row ends the observation of {plural(cut_short.sum(), 'unit')} "
                f"({listing(fleet.names[cut_short])}), so each is taken to end at its last event. If they ran on, the "
                "rate is too high: add those rows, or give a `window`.",
            )

    def _window(self, rows: Rows, own: Windows) -> tuple[float, float]:
        """Ages need no window: each unit's start at 0."""
        if rows.line.window or rows.reading.dated:
            return windows.common_window(rows, own, rows.line.times["time"])
        return 0.0, np.inf

    def _meanings(self, reading: Reading, rows: Rows) -> _Meanings:
        wide, nothing = rows.reading, np.zeros(len(rows.units.codes), dtype=bool)
        if "event" not in reading.columns:
            _warn_of_no_event_column(reading)
            return _Meanings(rows.is_used, nothing, nothing, nothing)
        text, header = wide.sheet.cells[reading.columns["event"]], reading.header("event")
        installed, entered = (labels.meanings(text, dict.fromkeys(words, 1)) == 1 for words in (INSTALLED, ENTERED))
        event, starts = nothing.copy(), installed | entered
        also = ("repair", "fault", "breakdown", *self._lone_word(reading))
        event[: rows.used] = flags.ended_flags(reading, also=also, known=rows.own(starts))
        # A row that ends a unit's observation has no cause, so a filter on causes does not remove it.
        end = np.where(rows.is_used, ~event & ~starts, labels.meanings(text, flags.flag_meanings(header)) == 0)
        end &= ~np.isnan(rows.line.times["time"])

        time, codes = rows.line.times["time"], rows.units.codes
        early = end & (time < rows.latest(time)[codes])
        is_named = labels.meanings(text, dict.fromkeys(flags.END_WORDS, 1)) == 1 if end.any() else nothing
        if self.ended:  # of the values that are not events, those that come in mid-history end nothing
            passing = text.isin(text[(early | labels.holding(text, vocabulary.is_job_type)) & ~is_named].unique())
            end &= ~passing.to_numpy() | labels.holding(text, lambda word: word in flags.YES_OR_NO)
        if (early & end & ~is_named).any() and (self.is_per_unit or _holds_readings(header, event, end, codes)):
            if not self.is_per_unit:
                reading.warn(
                    "readings",
                    f"units have several rows with no event under {quote(header)}, so the rows were read as repeated "
                    "readings, and each unit as observed from its first to its last. To confirm it, set "
                    f"{setting('window', 'per_unit')}.",
                )
            return _Meanings(event, installed, entered, end & is_named, readings=True)
        return _Meanings(event, installed, entered, end)

    def _lone_word(self, reading: Reading) -> tuple[str, ...]:
        """Beside rows that say "End", the one other word in the column can only name the event."""
        words = labels.words_in(reading.whole.cells[reading.columns["event"]])
        others = words - {*flags.END_WORDS, *INSTALLED, *ENTERED}
        if len(others) == 1 and words & {*flags.END_WORDS} and others.isdisjoint({"", *flags.flag_meanings("")}):
            return tuple(others)
        return ()

    def _observe(
        self,
        reading: Reading,
        rows: Rows,
        codes: Codes,
        time: Array,
        fleet: Fleet,
        own: Windows,
        opens: float,
        cut_short: Mask,
    ) -> None:
        from_new = (own.begins == 0) & (not reading.dated) if self.new_at_start is None else self.new_at_start
        times, owners, began, stops = _gaps(codes, time, own, (own.born >= opens) | from_new, fleet)
        if not (times.exposure.exposure > 0 or times.events == 0) and reading.dated:
            reading.sheet.fail(
                "its units were observed for no time. Give the `window` over which they were observed.", keys=["window"]
            )
        by_age = not reading.dated or bool(np.isfinite(own.born[fleet.copies > 0]).all())
        origin = np.where(np.isfinite(own.born), own.born, 0.0)[owners] if by_age else opens
        ended, starts, stops = times.ended, began - origin, stops - origin
        closing = cut_short[owners[ended]] & (owners[ended] != np.append(owners[ended][1:], -1))
        history = History(
            "age" if by_age else "time",
            stops[ended],
            owners[ended],
            starts,
            stops,
            owners,
            times.weight,
            closing,
            np.where(from_new & np.isinf(own.born) & reading.dated, own.begins, own.born) - opens,
        )
        windows = None if cut_short.any() else own.ends - own.begins
        groups = fleet.grouped(owners, times, windows)
        reading.observations.append(
            Observations(
                reading.sheet.name,
                (self.parameter,),
                times.exposure,
                times,
                groups,
                history,
                "times between events",
                covariates=covariates.of_units(rows.reading, self.parameter, Members(rows.units.codes, owners)),
                units=fleet.units_in_groups(owners, times, windows),
            )
        )


def _warn_of_no_event_column(reading: Reading) -> None:
    """Only a column of few values could be flags. Dates and counts have warnings of their own."""
    sheet = reading.sheet
    spare = [sheet.headers[column] for column in reading.spare_columns if not by_values.holds_dates(sheet, column)]
    if spare and "count" not in reading.columns and reading.log.columns.get("event") != "":
        reading.warn(
            "columns_unused",
            f"no event column was recognised, so every row is an event. If {listing(spare)} says otherwise, "
            f"name it in `columns`. If every row is one, {by_values.naming('event', '')} confirms it.",
        )


def _holds_readings(header: str, event: Mask, end: Mask, codes: Codes) -> bool:
    """Under "status", 1 and 0 may as well be up and down."""
    is_failure = re.search("fail|fault", fold(header))
    return bool(is_failure and end.sum() > event.sum() and np.bincount(codes[end]).max() > 1)


def _event_counts(reading: Reading, rows: Rows, meanings: _Meanings) -> Codes:
    """How many events each row stands for."""
    weights = meanings.event.astype(int)
    if "count" in reading.columns:
        is_event, text = rows.own(meanings.event), reading.sheet.cells[reading.columns["count"]]
        values = counts(reading, "count", blank=0 if not (labels.is_blank(text) & is_event).any() else None)
        reading.sheet.refuse(
            ~is_event & (values > 1),
            lambda i: f"{reading.show('count', i)} is in a row that is no event. Give each unit a row of its own.",
        )
        if values.sum() > _MOST_EVENTS:
            reading.sheet.fail(f"it counts more than {_MOST_EVENTS:,} events. Give it as a log of counts.")
        weights[: rows.used] *= values.astype(int)
        reading.records["count"] = rows.own(weights)
    return weights


def _own_windows(rows: Rows, meanings: _Meanings) -> Windows:
    """From the units' dates in service, and from the rows that start and end their observation."""
    reading, time, codes = rows.reading, rows.line.times["time"], rows.units.codes
    born, began = (_latest_start(rows, each) for each in (meanings.installed, meanings.entered))
    began, gone = np.maximum(born, began), rows.latest(time, meanings.end)

    def refuse(bad: Mask, problem: str) -> None:
        reading.sheet.refuse(bad, lambda i: f"{reading.show('event', i)} at {reading.show('time', i)} {problem}")

    begins, ends = Windows(began, gone, born).of(codes)
    refuse(
        meanings.end & (time < ends),
        "ends the unit's observation, but a later row ends it too. If each row is one life, the kind is durations. "
        + _other_reading(reading),
    )
    refuse(time > ends, "comes after the end of the unit's observation.")
    refuse(time < begins, "comes before the unit was installed.")
    service = windows.service_windows(rows, time).narrowed(began, gone)
    return Windows(service.begins, service.ends, np.maximum(service.born, born))


def _other_reading(reading: Reading) -> str:
    readings = f"repeated readings in which 1 is a failure, set {setting('window', 'per_unit')}."
    if "event" in reading.columns and reading.dated and re.search("stat", fold(reading.header("event"))):
        status = " and ".join([setting("kind", "events"), setting("up", 1), setting("down", 0)])
        return f"If 1 is up and 0 is down, set {status}; if the rows are {readings}"
    return f"If the rows are {readings}"


def _latest_start(rows: Rows, among: Mask) -> Array:
    latest = rows.latest(rows.line.times["time"], among)
    return np.where(np.isinf(latest), -np.inf, latest)


def _gaps(codes: Codes, time: Array, own: Windows, is_new: Mask, fleet: Fleet) -> tuple[Times, Codes, Array, Array]:
    """The time before each event, by unit and time, and then each unit's last; with their units, starts and stops."""
    order = by_unit_and_time(codes, time)
    codes, time, observed = codes[order], time[order], np.flatnonzero(fleet.copies)
    first = np.append(True, codes[1:] != codes[:-1])[: len(codes)]
    latest = np.full(len(own.begins), -np.inf)
    latest[codes[np.roll(first, -1)]] = time[np.roll(first, -1)]
    began = np.append(np.where(first, own.of(codes)[0], np.roll(time, 1)), np.maximum(latest, own.begins)[observed])
    owners, stops = np.append(codes, observed), np.append(time, own.ends[observed])
    times = Times.of(
        stops - began,
        np.arange(len(began)) < len(time),
        running=np.append(first, np.isinf(latest[observed])) & ~is_new[owners],
        weight=np.append(np.ones(len(time)), fleet.copies[observed]),
    )
    return times, owners, began, stops
