"""Rows of a unit going down matched with those of it coming up."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Array, Codes, Mask
from bayesrel.logs.order import by_unit_and_time
from bayesrel.logs.reading import Reading
from bayesrel.wording import plural

_LIKE_POLLING = 0.2  # the share of the rows coming up that repeat the status
_LONG = 3  # times the median of the other outages


class Changes(NamedTuple):
    """Some rows, by their `places` in the sheet. Only rows of one track can be paired."""

    places: Codes
    tracks: Codes
    time: Array
    goes_down: Mask


class Pairs(NamedTuple):
    """For each fault, its change going down and its change coming up, or -1; and for each change, its fault."""

    downs: Codes
    ups: Codes
    faults: Codes


def _firsts(tracks: Codes) -> Mask:
    return np.append(True, tracks[1:] != tracks[:-1])[: len(tracks)]


def alternate(changes: Changes) -> bool:
    """Whether every track goes down and comes up by turns."""
    order = by_unit_and_time(changes.tracks, changes.time, ~changes.goes_down)
    down = changes.goes_down[order]
    return bool((_firsts(changes.tracks[order]) | (down != np.roll(down, 1))).all())


def pair_nested(reading: Reading, changes: Changes) -> Pairs:
    """Coming up ends the latest fault that is open. At one instant going down comes first, whatever the rows' order."""
    order = by_unit_and_time(changes.tracks, changes.time, ~changes.goes_down)
    tracks, down, places = changes.tracks[order], changes.goes_down[order], changes.places[order]

    starts_of_tracks = np.flatnonzero(_firsts(tracks))
    sizes = np.diff(starts_of_tracks, append=len(tracks))

    def running(values: Codes) -> Codes:
        """The sum so far within each track."""
        sums = np.cumsum(values)
        return sums - np.repeat((sums - values)[starts_of_tracks], sizes)

    leading = running(down.astype(int)) == 0  # these end faults from before the log
    depth = running(np.where(leading, 0, np.where(down, 1, -1)))
    lowest = np.minimum(depth, 0)
    if lowest.any():
        lowest = pd.Series(lowest).groupby(tracks).cummin().to_numpy()
    unmatched = np.zeros(len(reading.sheet), dtype=bool)
    unmatched[places] = ~down & (depth < np.where(_firsts(tracks), 0, np.roll(lowest, 1)))
    advice = "If the log repeats a unit's status, set nested = false."

    def cause(i: int) -> str:
        return (
            f"{reading.show('event', i)} at {reading.show('time', i)} ends no fault: the unit is already up. {advice}"
        )

    reading.sheet.refuse(unmatched, cause, keys=["nested"])
    if unmatched.any():  # in a row of another cause, which cannot be skipped
        reading.sheet.fail(cause(int(np.argmax(unmatched))), int(np.argmax(unmatched)), keys=["nested"])

    # Within a track and a depth, going down and coming up alternate.
    paired = np.flatnonzero(~leading)
    if (depth > 1).any():
        paired = paired[np.lexsort((paired, (depth + ~down)[paired], tracks[paired]))]
    starts = down[paired]
    closed = np.append(~starts[1:], False)[: len(paired)][starts]
    downs = np.append(order[paired[starts]], np.full(leading.sum(), -1))
    ups = np.append(np.where(closed, order[np.roll(paired, -1)[starts]], -1), order[leading])
    if not closed.all() and (depth > 1).any() and getattr(reading.log, "open_ends", None) != "unknown":
        repeated = np.isin(tracks[paired[starts]], tracks[depth > 1]) & ~closed
        if repeated.any():
            reading.warn(
                "open_outage_followed",
                f"a unit goes down more often than it comes up ({reading.rows(places[paired[starts]][repeated])}), so "
                f"is counted as down from then on. If a row coming up was lost, set {setting('open_ends', 'unknown')}. "
                "If one coming up ends all its faults, set nested = false.",
            )
    faults = np.zeros(len(order), dtype=int)
    for rows in (downs, ups):
        faults[rows[rows >= 0]] = np.flatnonzero(rows >= 0)
    return Pairs(downs, ups, faults)


def pair_alternating(reading: Reading, changes: Changes) -> Pairs:
    """The same where a row that repeats its unit's status changes nothing. Such a row belongs to the last fault."""
    order = by_unit_and_time(changes.tracks, changes.time, ~changes.goes_down)
    places, tracks, time, down = Changes._make(each[order] for each in changes)
    first = _firsts(tracks)
    instant = np.cumsum(first | (time != np.roll(time, 1))) - 1
    # A unit that is down, and both comes up and goes down at one instant, stays down; one that is up stays up.
    mixed = (np.bincount(instant, down) % np.bincount(instant).clip(1) > 0)[instant]
    was_down = pd.Series(np.where(mixed, np.nan, down)).groupby(tracks).ffill().to_numpy() == 1
    down = np.where(mixed & was_down, True, down)
    turns = first | (down != np.roll(down, 1))
    if (again := _lost_recoveries(time, down, turns, first)).any():
        if getattr(reading.log, "open_ends", None) == "unknown":
            turns |= again
        else:
            reading.warn(
                "recovery_missing",
                f"a row coming up may be missing after {reading.rows(places[np.roll(again, -1)])}: the unit's next row "
                "goes down again, long afterwards. It is counted as down in between. If it was not, set "
                f"{setting('open_ends', 'unknown')}.",
            )
    begins = turns & (down | first)
    record = np.cumsum(begins) - 1
    downs, ups = np.where(down[begins], order[begins], -1), np.full(begins.sum(), -1)
    ups[record[turns & ~down]] = order[turns & ~down]
    if (repeats := ~turns).any():
        reading.inform(
            "outages_joined",
            f"{plural(repeats.sum(), 'row')} only repeated a unit's status ({reading.rows(places[repeats])}).",
        )
    faults = np.zeros(len(order), dtype=int)
    faults[order] = record
    return Pairs(downs, ups, faults)


def _lost_recoveries(time: Array, down: Mask, turns: Mask, first: Mask) -> Mask:
    """The rows that repeat "down" after an unusually long time, in a log that otherwise only has changes."""
    repeats, steps = down & ~turns, time - np.roll(time, 1)
    if not repeats.any() or (~down & ~turns).sum() > max(_LIKE_POLLING * (~down).sum(), first.sum()):
        return np.zeros(len(time), dtype=bool)
    repairs = steps[~down & turns & ~first]
    return repeats & (steps > _LONG * np.median(repairs) if len(repairs) else False) & (steps > repairs.max(initial=0))
