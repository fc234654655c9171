"""Logs whose rows are the repeated events of units, and the ends of their watches. Repairs take no time."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from bayesrel.logs.arrays import Array
from bayesrel.logs.evidence import History, Observations, Times
from bayesrel.logs.kinds.fleet import Fleet, FleetLog
from bayesrel.logs.kinds.synonyms import TIME, UNIT_OR_ID
from bayesrel.logs.kinds.timed import guess_window, note_outside
from bayesrel.logs.log import SingleParameterLog, Texts
from bayesrel.logs.order import by_unit_and_time
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.values import labels
from bayesrel.notes import plural
from relmodels.errors import listing

INSTALLED = ("installed", "commissioned", "new")


class RecurrencesLog(FleetLog, SingleParameterLog):
    ROLES: ClassVar = {
        "unit": Role(UNIT_OR_ID.usual, UNIT_OR_ID.pattern),
        "time": TIME,
        "event": Role(
            ("event", "status", "failed", "failure", "censored"),
            "event type|type|state|flag|outcome|replaced|replacement",
        ),
        "group": Role(),
    }
    REQUIRED = ("time",)

    ended: Texts | None = None

    def find_columns(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        sheet, found = super().find_columns(sheet)
        if "event" in found and "event" not in self.columns and labels.are_work_orders(sheet.sample(found["event"])):
            del found["event"]
        return sheet, found

    def extract(self, reading: Reading) -> None:
        sheet = reading.sheet
        if not len(sheet) and not (self.window and self.fleet_size):
            sheet.fail("there are no rows under the headers. That is evidence only with a `fleet_size` and a `window`.")
        line, units = self.timeline(reading, ["time"]), self.units(reading)
        time, (is_event, is_start) = line.times["time"], _meanings(reading)
        reading.records |= {"time": time, "event": is_event}
        if not reading.dated and not line.window:
            sheet.refuse(time < 0, lambda i: f"{reading.show('time', i)} is negative.")
        born, gone = _own_watches(reading, units.codes, len(units.names), time, is_start, ~is_event & ~is_start)

        window = line.window
        if window is None and reading.dated and not (np.isfinite(born).all() and np.isfinite(gone).all()):
            window = guess_window(reading, time)
        opens, closes = window or (time.min() if reading.dated else 0.0, np.inf)
        outside = is_event & ((time < opens) | (time > closes))
        # A log that ends the watch of its units lists those without an event too.
        fleet = self.fleet(reading, units, ~outside, warn=not np.isfinite(gone).any())
        if np.isinf(closes) and fleet.copies[len(born) :].any():
            sheet.fail("fleet_size counts units that are not in the log. Give the `window` in which they were watched.")

        n, counted = len(fleet.names), is_event & ~outside
        born, gone = np.append(born, np.full(n - len(born), -np.inf)), np.append(gone, np.full(n - len(gone), np.inf))
        # With no end of its own, a unit's watch ends with the window; or with no window, at its last event.
        cut_short = np.isinf(gone) & np.isinf(closes) & (fleet.copies > 0)
        begins = np.maximum(born, opens)
        ends = np.maximum(np.minimum(gone, _last(units.codes, time, n) if np.isinf(closes) else closes), begins)
        from_new = not reading.dated and opens == 0 if self.new_at_start is None else self.new_at_start
        times, owners, began, stops = _gaps(
            units.codes[counted], time[counted], begins, ends, (born >= opens) | from_new, fleet
        )

        by_age = not reading.dated or bool(np.isfinite(born[fleet.copies > 0]).all())
        origin = np.where(np.isfinite(born), born, 0.0)[owners] if by_age else opens
        ended, starts, stops = times.ended, began - origin, stops - origin
        closing = cut_short[owners[ended]] & (owners[ended] != np.append(owners[ended][1:], -1))
        history = History(
            "age" if by_age else "time", stops[ended], owners[ended], starts, stops, owners, times.weight, closing
        )
        groups = fleet.grouped(owners, times, None if cut_short.any() else ends - begins)
        reading.observations.append(
            Observations(sheet.name, (self.parameter,), times.exposure, times, groups, history, "times between events")
        )

        note_outside(reading, outside)
        reading.facts |= {"fleet_size": fleet.size, "events": int(counted.sum())}
        if cut_short.any():
            reading.warn(
                "window_guessed",
                f"no row ends the watch of {plural(cut_short.sum(), 'unit')} ({listing(fleet.names[cut_short])}), so "
                "each is taken to end at its last event. If they ran on, the rate is too high: add those rows, or give "
                "a `window`.",
            )


def _meanings(reading: Reading) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which rows are events, and which put a new unit into service. The others end a watch."""
    if "event" not in reading.columns:
        if spare := reading.spare_headers:
            reading.warn(
                "columns_unused",
                f"no event column was recognised, so every row is an event. If {listing(spare)} says otherwise, "
                f"name it in `columns`.",
            )
        return np.ones(len(reading.sheet), dtype=bool), np.zeros(len(reading.sheet), dtype=bool)
    is_start = labels.meanings(reading.sheet.cells[reading.columns["event"]], dict.fromkeys(INSTALLED, 1)) == 1
    return labels.ended_flags(reading, also=(*INSTALLED, "repair", "fault", "breakdown")) & ~is_start, is_start


def _last(codes: NDArray[np.int64], time: Array, n: int) -> Array:
    latest = np.full(n, -np.inf)
    np.maximum.at(latest, codes, time)
    return latest


def _own_watches(
    reading: Reading,
    codes: NDArray[np.int64],
    n: int,
    time: Array,
    is_start: NDArray[np.bool_],
    is_end: NDArray[np.bool_],
) -> tuple[Array, Array]:
    """When each unit was installed and when its watch ended; infinite where no row says."""
    born, gone = _last(codes[is_start], time[is_start], n), _last(codes[is_end], time[is_end], n)
    gone[np.isinf(gone)] = np.inf

    def refuse(bad: NDArray[np.bool_], problem: str) -> None:
        reading.sheet.refuse(bad, lambda i: f"{reading.show('event', i)} at {reading.show('time', i)} {problem}")

    refuse(
        is_end & (time < gone[codes]),
        "ends the unit's watch, but a later row ends it too. If each row is one life, the kind is durations.",
    )
    refuse(time > gone[codes], "comes after the end of the unit's watch.")
    refuse(time < born[codes], "comes before the unit was installed.")
    return born, gone


def _gaps(
    codes: NDArray[np.int64], time: Array, begins: Array, ends: Array, is_new: NDArray[np.bool_], fleet: Fleet
) -> tuple[Times, NDArray[np.int64], Array, Array]:
    """The spell before each event, by unit and time, and then each unit's last; with their units, starts and stops."""
    order = by_unit_and_time(codes, time)
    codes, time, watched = codes[order], time[order], np.flatnonzero(fleet.copies)
    first = np.append(True, codes[1:] != codes[:-1])[: len(codes)]
    latest = _last(codes, time, len(begins))
    began = np.append(np.where(first, begins[codes], np.roll(time, 1)), np.maximum(latest, begins)[watched])
    owners, stops = np.append(codes, watched), np.append(time, ends[watched])
    times = Times.of(
        stops - began,
        np.arange(len(began)) < len(time),
        running=np.append(first, np.isinf(latest[watched])) & ~is_new[owners],
        weight=np.append(np.ones(len(time)), fleet.copies[watched]),
    )
    return times, owners, began, stops
