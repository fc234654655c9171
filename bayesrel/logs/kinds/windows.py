"""When each unit was observed: the log's window, cut to the unit's own time in service."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Array, Codes, Mask
from bayesrel.logs.headers import fold
from bayesrel.logs.reading import Reading
from bayesrel.logs.timeline import Timeline
from bayesrel.logs.values.dates import DAY
from bayesrel.logs.values.labels import Labels
from bayesrel.wording import plural
from relmodels.errors import listing, quote

SERVICE_ROLES = ("installed", "retired")

_OUTLYING = 10  # times the span of all the other records
_FEWEST_RECORDS = 6  # among which one can be seen to be outlying


class Rows(NamedTuple):
    """All the rows that bear on a fleet: first the `used` ones, then the planned, and from `checked` on the others."""

    reading: Reading
    line: Timeline
    units: Labels
    used: int
    checked: int

    def own(self, values: Array | Codes | Mask) -> np.ndarray:
        """The values of the rows in use."""
        return values[: self.used]

    @property
    def is_used(self) -> Mask:
        return self._between(0, self.used)

    @property
    def is_planned(self) -> Mask:
        return self._between(self.used, self.checked)

    def _between(self, first: int, stop: int) -> Mask:
        found = np.zeros(len(self.units.codes), dtype=bool)
        found[first:stop] = True
        return found

    def earliest(self, times: Array, among: Mask | slice = slice(None)) -> Array:
        """Each unit's first time in some rows, or minus infinity."""
        return -self.latest(-times, among)

    def latest(self, times: Array, among: Mask | slice = slice(None)) -> Array:
        """Each unit's last time in some rows, or infinity."""
        found, times = np.full(len(self.units.names), -np.inf), times[among]
        np.maximum.at(found, self.units.codes[among], np.where(np.isfinite(times), times, -np.inf))
        return np.where(np.isinf(found), np.inf, found)


@dataclass(frozen=True)
class Windows:
    """For each unit, when its observation `begins` and `ends`; infinite where only the log's window says.

    `born` is when it was new, where that is known, or else minus infinity.
    """

    begins: Array
    ends: Array
    born: Array

    @property
    def is_own(self) -> Mask:
        return np.isfinite(self.begins) | np.isfinite(self.ends)

    def of(self, units: Codes) -> tuple[Array, Array]:
        """The begins and ends of some units. Where all are the same, a large log is spared two arrays."""
        begins, ends = (
            np.broadcast_to(edges[0], units.shape) if len(edges) and (edges == edges[0]).all() else edges[units]
            for edges in (self.begins, self.ends)
        )
        return begins, ends

    def narrowed(self, begins: Array | float = -np.inf, ends: Array | float = np.inf) -> "Windows":
        return Windows(np.maximum(self.begins, begins), np.minimum(self.ends, ends), self.born)

    def within(self, window: tuple[float, float], size: int) -> "Windows":
        """Cut to the log's window, and with stand-ins for units not in the log, up to `size` in all."""
        begins, ends, born = (
            np.append(values, np.full(size - len(values), absent))
            for values, absent in ((self.begins, -np.inf), (self.ends, np.inf), (self.born, -np.inf))
        )
        begins = np.maximum(begins, window[0])
        return Windows(begins, np.maximum(np.minimum(ends, window[1]), begins), born)


def service_windows(rows: Rows, starts: Array) -> Windows:
    """From the columns `installed` and `retired`. `starts` are the times of the rows' own events."""
    n = len(rows.units.names)
    installed = _one_date(rows, "installed", -np.inf) if "installed" in rows.line.times else np.full(n, -np.inf)
    retired = _one_date(rows, "retired", np.inf) if "retired" in rows.line.times else np.full(n, np.inf)
    if (backwards := retired < installed).any():
        at = int(np.argmax(backwards[rows.units.codes] & ~np.isnan(rows.line.times["retired"])))
        rows.reading.sheet.fail(f"{rows.reading.show('retired', at)} is before its unit was installed.", at)
    if np.isfinite(retired).any() and (dates := rows.line.dates):
        # A unit that was retired on some day was still there for a failure later on that day.
        last_day = (starts > retired[rows.units.codes]) & (starts < retired[rows.units.codes] + DAY / dates.scale)
        np.maximum.at(retired, rows.units.codes[last_day], starts[last_day])
    words = set(fold(rows.reading.header("installed")).split()) if "installed" in rows.line.times else set()
    was_new = not words & {"observed", "observation", "monitored"}
    return Windows(installed, retired, installed if was_new else np.full(n, -np.inf))


def _one_date(rows: Rows, role: str, absent: float) -> Array:
    times, codes = rows.line.times[role], rows.units.codes
    latest = rows.latest(times)
    if (differs := times < latest[codes]).any():
        at = int(np.argmax(differs))
        rows.reading.sheet.fail(
            f"{rows.reading.show(role, at)} is not the only such date of {quote(rows.units.names[codes[at]])}. A unit "
            "has one period in service: give a unit that came back another name.",
            at,
        )
    return np.where(np.isinf(latest), absent, latest)


def per_unit(rows: Rows, windows: Windows, starts: Array, ends: Array, is_failure: Mask) -> Windows:
    """Each unit from its first row to its last, unless it has dates of its own."""
    first, last = rows.earliest(starts), rows.latest(np.where(np.isfinite(ends), ends, starts))
    first = np.where(np.isfinite(windows.begins), windows.begins, first)
    last = np.where(np.isfinite(windows.ends), windows.ends, last)
    if (unknown := ~np.isfinite(first) | ~np.isfinite(last))[rows.units.names != ""].any():
        rows.reading.sheet.fail(
            f'window = "per_unit" needs a row or dates in service for every unit, and '
            f"{listing(rows.units.names[unknown])} has none. Give the `window` as two dates.",
            keys=["window"],
        )
    opening = is_failure & (starts == first[rows.units.codes]) & ~np.isfinite(windows.begins)[rows.units.codes]
    if opening.any():
        rows.reading.warn(
            "window_guessed",
            f"the window of {plural(len(np.unique(rows.units.codes[opening])), 'unit')} opens with a failure "
            f"({rows.reading.rows(opening)}). The time before that is not counted, so the failure rate is too high.",
        )
    return Windows(first, last, windows.born)


def common_window(rows: Rows, windows: Windows, *times: Array) -> tuple[float, float]:
    """The window that is given; or else one that holds each unit's own, or the span of all the records."""
    if rows.line.window:
        return rows.line.window
    named = np.asarray(rows.units.names != "")
    begins, ends = windows.begins[named], windows.ends[named]
    if np.isfinite(begins).all() and np.isfinite(ends).all() and named.any():
        _warn_of_late_log(rows, begins, ends, times[0])
        return float(begins.min()), float(ends.max())
    return rows.line.span or guess_window(rows.reading, rows.line, *times)


def _warn_of_late_log(rows: Rows, begins: Array, ends: Array, starts: Array) -> None:
    """Units are often older than their log. Then a long time in service passes with no record."""
    starts = starts[np.isfinite(starts)]
    if "installed" in rows.line.times and len(starts):
        before = (np.minimum(ends, starts.min()) - begins).clip(0).sum()
        if (1 - before / max((ends - begins).sum(), 1e-300)) ** len(starts) < 0.01:
            rows.reading.warn(
                "window_guessed",
                "no window is given, so each unit is taken as observed since it was installed. But the first record "
                "comes long after that. If the log began later, the failure rate is too low: give the `window`.",
            )


def guess_window(reading: Reading, line: Timeline, *times: Array) -> tuple[float, float]:
    known = np.concatenate([each[np.isfinite(each)] for each in times])
    if not len(known) or known.min() == known.max():
        reading.sheet.fail(
            "its records span no time. Give the `window` over which the units were observed.", keys=["window"]
        )
    opens, closes = float(known.min()), float(known.max())
    message = (
        f"no window is given, so it is taken to run from the first record to the last ({closes - opens:,.6g} "
        f"{reading.study_unit.many})."
    )
    if (outlying := _outlying(known, times, opens, closes)) is not None:
        message += (
            f" One record lies far from all the others ({reading.rows(outlying)}). If its date is wrong, the failure "
            "rate is far too low: correct it, or give the `window`."
        )
    else:
        message += " If the units were observed for longer, the failure rate is too high."
    reading.warn("window_guessed", message)
    return opens, closes


def _outlying(known: Array, times: tuple[Array, ...], opens: float, closes: float) -> Mask | None:
    if len(known) < _FEWEST_RECORDS * len(times):
        return None
    inner = np.partition(known, [len(times), len(known) - 1 - len(times)])[[len(times), -1 - len(times)]]
    for gap, edge in ((inner[0] - opens, opens), (closes - inner[1], closes)):
        if gap > _OUTLYING * (inner[1] - inner[0]) > 0:
            return np.any([each == edge for each in times], axis=0)
    return None


def warn_outside_service(rows: Rows, outside: Mask) -> None:
    """A failure of a unit that was not in service shows that one of the dates is wrong."""
    places = np.flatnonzero(outside)
    if len(places) and (columns := [role for role in SERVICE_ROLES if role in rows.line.times]):
        fix = setting("columns", dict.fromkeys(columns, ""))
        rows.reading.warn(
            "outside_service",
            f"left out {plural(outside.sum(), 'row')} from when the unit was not in service, by "
            f"{listing(map(rows.reading.header, columns))} ({rows.reading.rows(places)}). Correct the dates; or "
            f"to leave those columns unread, set {fix}.",
        )
