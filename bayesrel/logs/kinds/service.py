"""Each unit followed through its inspections and repairs, to find the age at every result."""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from bayesrel.logs.arrays import Array, Codes, Selection
from bayesrel.logs.evidence import Observations, Times
from bayesrel.logs.kinds.timed import note_outside
from bayesrel.logs.reading import Reading
from bayesrel.logs.timeline import Timeline
from bayesrel.wording import plural
from relmodels.core.inspections import AgeIntervals, Findings

RENEWED = -1

_MOST_MISSES = 64  # tests in a row that a failure is taken to be able to pass


class Results(NamedTuple):
    """The position of each result's row, its place among the model's, its age interval and how many it stands for.

    One that `continues` is a pass from which the next age interval goes on.
    """

    rows: NDArray[np.int64]
    codes: NDArray[np.int64]
    intervals: AgeIntervals
    weights: Array
    continues: NDArray[np.bool_]


class _Rows(NamedTuple):
    """In order of unit and time. The `position` of a row that was added is -1."""

    position: NDArray[np.int64]
    unit: NDArray[np.int64]
    time: Array
    code: NDArray[np.int64]

    def only(self, kept: Selection) -> "_Rows":
        return _Rows._make(each[kept] for each in self)

    def with_more(self, units: Codes, time: float, code: int) -> "_Rows":
        more = (np.full(len(units), -1), units, np.full(len(units), time), np.full(len(units), code))
        rows = _Rows._make(map(np.append, self, more))
        # At one moment a result comes before the renewal that it leads to.
        return rows.only(np.lexsort((rows.code, rows.position < 0, rows.code == RENEWED, rows.time, rows.unit)))

    @property
    def is_first(self) -> NDArray[np.bool_]:
        return np.append(True, self.unit[1:] != self.unit[:-1])

    @property
    def is_last(self) -> NDArray[np.bool_]:
        return np.roll(self.is_first, -1)


def follow(
    reading: Reading,
    findings: Findings,
    codes: NDArray[np.int64],
    units: Codes,
    line: Timeline,
    new_at_start: bool | None,
) -> Results:
    time, (opens, closes) = line.times["time"], line.window or (-np.inf, np.inf)
    note_outside(reading, outside := (time < opens) | (time > closes))
    if outside.all():
        reading.sheet.fail("all its rows lie outside the window.")
    if new_at_start and reading.dated and not line.window:
        reading.sheet.fail("new_at_start needs the `window`, whose start is when the units were new.", keys=["window"])
    rows = _Rows(np.arange(len(time)), units, time, codes).only(~outside)
    rows = rows.with_more(np.unique(rows.unit)[: None if new_at_start else 0], opens if line.window else 0.0, RENEWED)
    stops = np.array([each.stops for each in findings.results] + [False])
    rows = rows.only(~_tests_after_repair(rows, stops[rows.code]))
    if findings.stays_failed:
        rows = _leave_out_repeats(reading, rows, stops[rows.code])
    _add_repairs(reading, findings, rows, stops[rows.code], closes)
    if findings.can_miss and line.window:  # those still in service had no breakdown until the end
        rows = rows.with_more(rows.unit[rows.is_last & ~stops[rows.code]], closes, 0)

    renews = (rows.code == RENEWED) | stops[rows.code] | findings.renews
    origin = _latest_before(renews, rows)
    is_result = rows.code != RENEWED
    _leave_out_unknown_ages(reading, findings, rows, is_result & (origin < 0), new_at_start)
    is_pass, goes_on = is_result & ~renews, ~rows.is_last & np.roll(is_result, -1)
    if not findings.can_miss:
        used = np.flatnonzero(is_result & (origin >= 0))
        start, passes, n_passes = used - 1, np.zeros((len(used), 0)), np.zeros(len(used))
    else:
        used = np.flatnonzero(is_result & (origin >= 0) & ~((rows.code == 0) & goes_on))
        start = _latest_before(rows.code != 0, rows)[used]
        last = used - ((rows.code[used] != 0) | (rows.position[used] < 0))
        n_passes = (last - start).astype(float)
        earlier = np.arange(min(int(n_passes.max(initial=0)), _MOST_MISSES))[::-1]
        passes = rows.time[np.maximum(last[:, None] - earlier, start[:, None])] - rows.time[origin[used], None]
    counted = np.array([each.failed_units for each in findings.results] + [-1.0])[rows.code]
    since, age = (rows.time[each] - rows.time[origin[used]] for each in (start, used))
    intervals = AgeIntervals(since, age, np.where(renews, -1.0, counted)[start], passes, n_passes)
    reading.facts |= {
        "units": len(np.unique(rows.unit)),
        "inspections": int((is_result & (origin >= 0) & (rows.position >= 0)).sum()),
    }
    return Results(rows.position[used], rows.code[used], intervals, np.ones(len(used)), (is_pass & goes_on)[used])


def _tests_after_repair(rows: _Rows, stops: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A pass at the moment at which a repair ends is the test of the new unit, and shows nothing of its life."""
    moments = np.cumsum(rows.is_first | (rows.time != np.roll(rows.time, 1)))
    is_pass = ~stops & (rows.code != RENEWED)
    was_stopped = np.isin(moments, moments[stops]) | (np.roll(stops, 1) & ~rows.is_first)
    return cast("NDArray[np.bool_]", is_pass & was_stopped & np.isin(moments, moments[rows.code == RENEWED]))


def _leave_out_repeats(reading: Reading, rows: _Rows, stops: NDArray[np.bool_]) -> _Rows:
    if (again := stops & np.roll(stops, 1) & ~rows.is_first).any():
        count = int(again.sum())
        reading.facts["rows"] |= {"used": reading.facts["rows"]["used"] - count, "still_failed": count}
        reading.inform(
            "still_failed",
            f"{plural(count, 'result')} found a unit still failed ({reading.rows(rows.position[again])}), and counted "
            'as no new failure. If it had been repaired, add a row "new".',
        )
    return rows.only(~again)


def _latest_before(marked: NDArray[np.bool_], rows: _Rows) -> NDArray[np.int64]:
    """The place of the unit's last marked row before each, or -1."""
    latest = np.append(-1, np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))[:-1])
    return np.where(rows.unit[latest] == rows.unit, latest, -1)


def _leave_out_unknown_ages(
    reading: Reading, findings: Findings, rows: _Rows, unknown: NDArray[np.bool_], new_at_start: bool | None
) -> None:
    unknown &= rows.position >= 0
    if not unknown.any():
        return
    at_renewal = (np.roll(rows.code, -1) == RENEWED) & (np.roll(rows.time, -1) == rows.time) & ~rows.is_last
    if new_at_start is None and not findings.renews and (doubtful := unknown & ~at_renewal).any():
        reading.sheet.fail(
            'no earlier row says when this unit was new, so its age is unknown. Add a row with the result "new"; or '
            "set new_at_start = true if all units were new when observation began, or false to leave such rows out.",
            rows.position[doubtful][0],
            keys=["new_at_start"],
        )
    reading.facts["rows"] |= {
        "used": reading.facts["rows"]["used"] - int(unknown.sum()),
        "age_unknown": int(unknown.sum()),
    }
    reading.inform(
        "age_unknown",
        f"left out {plural(unknown.sum(), 'result')} before a unit was known to be new "
        f"({reading.rows(rows.position[unknown])})."
        + (" Set new_at_start = true if the units were new when observation began." if new_at_start is None else ""),
    )


def _add_repairs(reading: Reading, findings: Findings, rows: _Rows, stops: NDArray[np.bool_], closes: float) -> None:
    """A repair lasts from the result that starts it to the unit's next row, if that says that it is new."""
    ended = stops & ~rows.is_last & (np.roll(rows.code, -1) == RENEWED)
    if (unrecorded := stops & ~rows.is_last & ~ended).any():
        say = reading.warn if any(each.repair for each in findings.results) else reading.inform
        say(
            "renewal_assumed",
            f'no row "new" follows {plural(unrecorded.sum(), "failure")} ({reading.rows(rows.position[unrecorded])}), '
            "so each unit was taken as new again at once. If repairs took time, the rates of failure come out too low.",
        )
    lengths = np.where(ended, np.roll(rows.time, -1), closes) - rows.time
    seen = ended | (stops & rows.is_last & np.isfinite(lengths) & ended.any())
    repairs = np.array([each.repair or "" for each in findings.results] + [""])[rows.code]
    for name in filter(None, np.unique(repairs[seen]).tolist()):
        times = Times.of(lengths[seen & (repairs == name)], ended[seen & (repairs == name)])
        if times.exposure.exposure > 0:
            reading.observations.append(
                Observations(reading.sheet.name, (name,), times.exposure, times, subject="repairs")
            )
        else:
            reading.inform("repairs_unused", f"all its repairs for {name} take no time, so were not fitted.")
    if any(each.repair for each in findings.results) and (unnamed := ended & (repairs == "")).any():
        message = f"the lengths of {plural(unnamed.sum(), 'repair')} were not used, since their modes are not named"
        reading.warn("repairs_unused", f"{message} ({reading.rows(rows.position[unnamed])}).")
