"""Logs whose rows are a unit going down or coming up. A unit is down while any of its faults is open."""

import re
from typing import ClassVar

import numpy as np
from pydantic import StrictBool

from bayesrel.logs import by_values, vocabulary
from bayesrel.logs.arrays import Array, Codes, Mask
from bayesrel.logs.chart import Periods
from bayesrel.logs.headers import fold
from bayesrel.logs.kinds import statuses, windows
from bayesrel.logs.kinds.down_periods import DownPeriods
from bayesrel.logs.kinds.downtime import Downtime, DowntimeLog
from bayesrel.logs.kinds.pairing import Changes, alternate, pair_alternating, pair_nested
from bayesrel.logs.kinds.statuses import DOWN, PAUSED, UNKNOWN, UP
from bayesrel.logs.kinds.windows import Rows, Windows
from bayesrel.logs.order import by_unit_and_time
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role
from bayesrel.logs.synonyms import TIME, UNIT_OR_ID
from bayesrel.logs.values import labels
from bayesrel.wording import plural
from relmodels.errors import quote

_CHECK = re.compile(r"(?:service|check|sensor|probe|monitor|alert|alarm|trigger)(?: (?:name|id|description))?")
_MOST_CHECKS = 200
_RECOVERIES = {*vocabulary.UP_WORDS} - {*vocabulary.RUNNING_WORDS}


class EventsLog(DowntimeLog):
    ROLES: ClassVar = {
        "unit": UNIT_OR_ID,
        "time": TIME,
        "event": Role(
            ("event", "event type"),
            "status|state|action|type|transition|change|new (?:state|status)|event name|ereignis",
        ),
        "fault": Role(),
        "group": Role(),
        "installed": Role(),
        "retired": Role(),
    }
    REQUIRED = ("time", "event")

    nested: StrictBool = True

    def extract(self, reading: Reading) -> None:
        self.check_not_empty(reading)
        rows = self.survey(reading, ["time"])
        time, codes = rows.line.times["time"], rows.units.codes
        states = np.where(np.isnan(time), UNKNOWN, statuses.of_events(rows, self.up, self.down))
        reading.records |= {"time": rows.own(time), "down": rows.own(states) == DOWN}
        changes = self._changes(rows, states)
        pairs = (pair_nested if self.nested else pair_alternating)(rows.reading, changes)
        downs, ups = (np.where(each >= 0, changes.places[each], -1) for each in (pairs.downs, pairs.ups))
        places = np.where(downs >= 0, downs, ups)
        start, end = np.where(downs >= 0, time[downs], -np.inf), np.where(ups >= 0, time[ups], np.inf)

        # A log of statuses may begin by saying that a unit is up. That ends no outage.
        is_status = (downs < 0) & (not self.nested)
        if is_status.any():
            text = rows.reading.sheet.cells[reading.columns["event"]].iloc[places[is_status]]
            is_status[is_status] = labels.holding(text, lambda word: word not in _RECOVERIES)
        own = windows.service_windows(rows, time)
        if self.is_per_unit:
            own = windows.per_unit(rows, own, time, time, rows.is_used & (states == DOWN))
        window = windows.common_window(rows, own, time)
        own = _from_first_status(rows, own, places[is_status], window)

        counted, is_planned = (places < rows.used) & ~is_status, rows.is_planned[places] & ~is_status
        record_of_row = np.full(len(time), -1)
        record_of_row[changes.places] = np.where(counted, np.cumsum(counted) - 1, -1)[pairs.faults]
        records = DownPeriods(codes[places], start, end, places).only(counted)
        planned = Periods(codes[places][is_planned], start[is_planned], end[is_planned])
        reading.facts["faults"] = int(counted.sum())
        found = Downtime(records, rows.own(record_of_row), planned, _pauses(rows, time, states))
        self.add_evidence(reading, rows, found, own, window)
        if (early := counted & (downs < 0) & (end > np.maximum(own.begins[codes[places]], window[0]))).any():
            reading.warn(
                "down_at_start",
                f"a unit comes up before any row has it going down ({rows.reading.rows(ups[early])}), so was read as "
                "down since the window opened. If such a row marks a unit going into service, give that date in an "
                "`installed` column.",
            )

    def _changes(self, rows: Rows, states: Codes) -> Changes:
        """The rows to pair. Those that are planned, or of another cause, pair among themselves where they can."""
        is_change = (states == UP) | (states == DOWN)
        tracks = rows.units.codes.astype(np.int64, copy=False)
        if not rows.is_used.all():
            sorts = np.where(rows.is_used, 0, np.where(rows.is_planned, 1, 2))
            ups, downs = (np.bincount(sorts[states == state], minlength=3) > 0 for state in (UP, DOWN))
            if (ups == downs).all():
                tracks, is_change = 2 * tracks + sorts, is_change & (sorts < 2)
        changes = Changes(np.arange(len(tracks)), tracks, rows.line.times["time"], states == DOWN)
        if not is_change.all():
            changes = Changes._make(each[is_change] for each in changes)
        if self.is_free("fault", rows.reading.columns) and not self.nested:
            _find_checks(rows.reading, changes)
        if "fault" in rows.reading.columns:
            return _by_fault(rows.reading, changes, rows.reading.columns["fault"])
        return changes


def _by_fault(reading: Reading, changes: Changes, column: int) -> Changes:
    faults = labels.labels(reading.sheet.cells[column])
    tracks = changes.tracks * len(faults.names) + faults.codes[changes.places]
    return changes._replace(tracks=np.unique(tracks, return_inverse=True)[1])


def _find_checks(reading: Reading, changes: Changes) -> None:
    """A monitor may run several checks of one host. Each has its own status, and one's recovery ends no other's."""
    sheet = reading.sheet
    columns = [c for c in reading.spare_columns if 1 < sheet.sample(c).nunique() <= _MOST_CHECKS]
    columns = [column for column in columns if (sheet.cells[column].iloc[changes.places[:5_000]] != "").all()]
    if not columns or alternate(changes):
        return
    for column in columns:
        is_named, own = _CHECK.fullmatch(fold(sheet.headers[column])), _by_fault(reading, changes, column)
        ends_each = np.isin(own.tracks[own.goes_down], own.tracks[~own.goes_down]).mean() > 0.5
        if ends_each and (is_named or alternate(own)):
            reading.columns["fault"] = column
            reading.inform(
                "column_assumed",
                f"{quote(sheet.headers[column])} was read as the fault column: a unit is down while any of its values "
                f"is. If not, set {by_values.naming('fault', '')}.",
            )
            return


def _from_first_status(rows: Rows, own: Windows, places: Codes, window: tuple[float, float]) -> Windows:
    """A unit whose first row says that it is up was not observed before that row."""
    time, codes = rows.line.times["time"], rows.units.codes
    if not len(places):
        return own
    places = places[(time[places] == rows.earliest(time)[codes[places]]) & np.isinf(own.begins[codes[places]])]
    late: Mask = time[places] > window[0]
    begins = np.full(len(own.begins), -np.inf)
    begins[codes[places[late]]] = time[places[late]]
    if (late := time[places] > window[0] + 0.01 * (window[1] - window[0])).any():
        rows.reading.warn(
            "late_first_row",
            f"the first row of {plural(len(np.unique(codes[places[late]])), 'unit')} says that it is up, well after "
            f"the window opens ({rows.reading.rows(places[late])}). It is taken as observed only from that row. "
            "If it was down until then, set nested = true.",
        )
    return own.narrowed(begins)


def _pauses(rows: Rows, time: Array, states: Codes) -> Periods:
    """From each row that pauses a unit to its next row."""
    if not (states == PAUSED).any():
        return Periods.none()
    known = np.flatnonzero(states != UNKNOWN)
    order = known[by_unit_and_time(rows.units.codes[known], time[known], states[known] == PAUSED)]
    units, time, is_paused = rows.units.codes[order], time[order], states[order] == PAUSED
    until = np.where(np.append(units[1:] == units[:-1], False), np.roll(time, -1), np.inf)
    return Periods(units[is_paused], time[is_paused], until[is_paused])
