"""Logs whose rows are a unit going down or coming up. A unit is down while any of its faults is open."""

from typing import ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import StrictBool

from bayesrel.logs.arrays import Array
from bayesrel.logs.kinds.downtime import DowntimeLog, Stretches
from bayesrel.logs.kinds.synonyms import TIME, UNIT_OR_ID
from bayesrel.logs.log import Texts
from bayesrel.logs.order import by_unit_and_time
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role
from bayesrel.logs.values import labels
from bayesrel.notes import plural
from relmodels.errors import listing

_FAULTS = ("fault", "failure", "outage", "downtime", "alarm")
DOWN_WORDS = ["down", "failed", "fail", "failure", "fault", "faulted", "trip", "tripped", "offline", "breakdown"]
DOWN_WORDS += ["broken", "stopped", "unavailable", "out of service"]
DOWN_WORDS += [f"{fault} {verb}" for fault in _FAULTS for verb in ("start", "begin", "raised")]
UP_WORDS = ["up", "restored", "restore", "repaired", "repair", "fixed", "online", "ok", "running", "working"]
UP_WORDS += ["recovered", "cleared", "resolved", "available", "in service"]
UP_WORDS += [f"{fault} {verb}" for fault in _FAULTS for verb in ("end", "cleared")]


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
    }
    REQUIRED = ("time", "event")

    down: Texts | None = None
    up: Texts | None = None
    nested: StrictBool = True

    def extract(self, reading: Reading) -> None:
        self.check_not_empty(reading)
        line, goes_down, units = self.timeline(reading, ["time"]), self._goes_down(reading), self.units(reading)
        time, tracks = line.times["time"], units.codes
        reading.records |= {"time": time, "down": goes_down}
        if "fault" in reading.columns:
            faults = labels.labels(reading.sheet.cells[reading.columns["fault"]])
            tracks = np.unique(tracks * len(faults.names) + faults.codes, return_inverse=True)[1]
        downs, ups, record_of_row = (_pair_nested if self.nested else _pair_alternating)(
            reading, tracks, time, goes_down
        )
        rows = np.where(downs >= 0, downs, ups)
        records = Stretches(
            units.codes[rows], np.where(downs >= 0, time[downs], -np.inf), np.where(ups >= 0, time[ups], np.inf), rows
        )
        reading.facts["faults"] = len(rows)
        self.add_evidence(reading, units, records, line.window, record_of_row)
        opens = line.window[0] if line.window else time.min()
        if (early := (downs < 0) & (records.end > opens)).any():
            reading.warn(
                "down_at_start",
                f"a unit comes up before any row has it going down ({reading.rows(ups[early])}), so was read as down "
                "since the window opened. If such a row marks a unit going into service, delete it.",
            )

    def _goes_down(self, reading: Reading) -> NDArray[np.bool_]:
        down, up = ([labels.word(each) for each in stated or ()] for stated in (self.down, self.up))
        if both := set(down) & set(up):
            reading.sheet.fail(f"{listing(sorted(both))} is in both `down` and `up`.")
        meaning = dict.fromkeys(() if down else DOWN_WORDS, 1) | dict.fromkeys(() if up else UP_WORDS, 0)
        text = reading.sheet.cells[reading.columns["event"]]
        flags = labels.meanings(text, meaning | dict.fromkeys(down, 1) | dict.fromkeys(up, 0))
        for key, flag in (("down", 1), ("up", 0)):
            seen = sorted(text[flags == flag].unique())
            reading.facts[key] = seen
            if not seen and np.isnan(flags).any():
                reading.sheet.fail(
                    f"no event is known to mean {key}. The events are {listing(text.unique()[:100])}. Name it: "
                    f'{key} = "...".'
                )
        advice = "Add it to `down` or `up`, or leave such rows out with `where`."
        reading.sheet.refuse(
            np.isnan(flags), lambda i: f"{reading.show('event', i)} is neither going down nor coming up. {advice}"
        )
        return flags == 1


type _Pairs = tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]


def _pair_nested(reading: Reading, tracks: NDArray[np.int64], time: Array, goes_down: NDArray[np.bool_]) -> _Pairs:
    """For each fault its row going down and its row coming up, or -1; and for each row its fault.

    Coming up ends the latest fault that is open. At one instant, going down comes first, so row order does not matter.
    """
    order = by_unit_and_time(tracks, time, ~goes_down)
    tracks, down = tracks[order], goes_down[order]

    def running(values: NDArray[np.int64], how: str = "cumsum") -> NDArray[np.int64]:
        return getattr(pd.Series(values).groupby(tracks), how)().to_numpy()

    leading = running(down.astype(int)) == 0  # these end faults from before the log
    depth = running(np.where(leading, 0, np.where(down, 1, -1)))
    lowest = np.minimum(running(depth, "cummin"), 0)
    unmatched = np.zeros(len(order), dtype=bool)
    unmatched[order] = ~down & (
        depth < np.where(np.append(True, tracks[1:] != tracks[:-1])[: len(order)], 0, np.roll(lowest, 1))
    )
    advice = "If the log repeats a unit's status, set nested = false."
    reading.sheet.refuse(
        unmatched,
        lambda i: (
            f"{reading.show('event', i)} at {reading.show('time', i)} ends no fault: the unit is already up. {advice}"
        ),
    )

    # Within a track and a depth, going down and coming up alternate.
    paired = np.flatnonzero(~leading)
    paired = paired[np.lexsort((paired, (depth + ~down)[paired], tracks[paired]))]
    starts = down[paired]
    closed = np.append(~starts[1:], False)[: len(paired)][starts]
    downs = np.append(order[paired[starts]], np.full(leading.sum(), -1))
    ups = np.append(np.where(closed, order[np.roll(paired, -1)[starts]], -1), order[leading])
    if (ups[: len(closed)] < 0).any() and (depth > 1).any():
        repeated = np.isin(tracks[paired[starts]], tracks[depth > 1]) & ~closed
        if repeated.any():
            reading.warn(
                "open_outage_followed",
                f"a unit goes down more often than it comes up ({reading.rows(order[paired[starts]][repeated])}), so "
                "is counted as down from then on. If one coming up ends all its faults, set nested = false.",
            )
    record_of_row = np.zeros(len(order), dtype=int)
    for rows in (downs, ups):
        record_of_row[rows[rows >= 0]] = np.flatnonzero(rows >= 0)
    return downs, ups, record_of_row


def _pair_alternating(reading: Reading, tracks: NDArray[np.int64], time: Array, goes_down: NDArray[np.bool_]) -> _Pairs:
    """The same where a row that repeats its unit's status changes nothing. Such a row belongs to the last fault."""
    order = by_unit_and_time(tracks, time, ~goes_down)
    first = np.append(True, np.diff(tracks[order]) != 0)[: len(order)]
    down, instant = goes_down[order], np.cumsum(first | (time[order] != np.roll(time[order], 1))) - 1
    # A unit that is down, and both comes up and goes down at one instant, stays down; one that is up stays up.
    mixed = (np.bincount(instant, down) % np.bincount(instant).clip(1) > 0)[instant]
    was_down = pd.Series(np.where(mixed, np.nan, down)).groupby(tracks[order]).ffill().to_numpy() == 1
    down = np.where(mixed & was_down, True, down)
    changes = first | (down != np.roll(down, 1))
    begins = changes & (down | first)
    record = np.cumsum(begins) - 1
    downs, ups = np.where(down[begins], order[begins], -1), np.full(begins.sum(), -1)
    ups[record[changes & ~down]] = order[changes & ~down]
    if (repeats := ~changes).any():
        reading.inform(
            "outages_joined",
            f"{plural(repeats.sum(), 'row')} only repeated a unit's status ({reading.rows(order[repeats])}).",
        )
    record_of_row = np.zeros(len(order), dtype=int)
    record_of_row[order] = record
    return downs, ups, record_of_row
