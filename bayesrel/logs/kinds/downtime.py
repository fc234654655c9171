"""From stretches of downtime to evidence, for `outages` and `events` logs alike.

A unit that is not down is taken as running, and all of an outage as repair. So the failure rate's evidence is the
outages that start in the window over the fleet's time up, and the repair rate's is those that end in it over its
time down.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import field_validator

from bayesrel.logs.arrays import Array
from bayesrel.logs.evidence import Exposure, History, Observations, Times, total
from bayesrel.logs.kinds.fleet import Fleet, FleetLog
from bayesrel.logs.kinds.timed import guess_window, note_outside
from bayesrel.logs.order import by_unit_and_time
from bayesrel.logs.reading import Reading
from bayesrel.logs.values.labels import Labels
from bayesrel.notes import plural
from relmodels.errors import InputError

if TYPE_CHECKING:
    from relmodels import System

_RATES, _DISTRIBUTIONS = ["failure_rate", "repair_rate"], ["lifetime", "repair_time"]
_TOUCHING = 1e-13  # of the size of the times: a gap this small comes from converting units


class Stretches(NamedTuple):
    """Times down, with an infinite end where that is not known. `rows` are where in the sheet they begin."""

    units: NDArray[np.int64]
    start: Array
    end: Array
    rows: NDArray[np.int64]


class DowntimeLog(FleetLog):
    feeds: list[str] | None = None

    @field_validator("feeds")
    @classmethod
    def _two_names(cls, feeds: list[str]) -> list[str]:
        if feeds is None or len(feeds) != 2 or feeds[0] == feeds[1]:
            raise InputError("must name two different parameters: the failure rate, and then the repair rate.")
        return feeds

    def targets(self, system: "System | None") -> list[str]:
        return self.feeds or (_DISTRIBUTIONS if system and set(_DISTRIBUTIONS) <= set(system._slots) else _RATES)

    def check_not_empty(self, reading: Reading) -> None:
        if not len(reading.sheet) and not (self.window and self.fleet_size):
            reading.sheet.fail("there are no outages in it. That is evidence only with a `fleet_size` and a `window`.")

    def add_evidence(
        self,
        reading: Reading,
        units: Labels,
        records: Stretches,
        window: tuple[float, float] | None,
        record_of_row: NDArray[np.int64],
    ) -> None:
        opens, closes = window or guess_window(reading, records.start, records.end)
        slack = _TOUCHING * max(abs(opens), abs(closes))
        for times in (records.start, records.end):
            for edge in (opens, closes):
                times[(times >= edge - slack) & (times <= edge + slack)] = edge
        # An outage that ends just as the window opens is outside it, unless it also starts then.
        inside = (records.start <= closes) & ((records.end > opens) | (records.start == opens))
        fleet = self.fleet(reading, units, active := inside[record_of_row])
        outages = _join(reading, records, inside, slack)
        note_outside(reading, ~active)
        reading.facts["rows"]["joined"] = int(inside.sum()) - len(outages.start)

        failed, repaired = outages.start >= opens, outages.end <= closes
        start, end = np.maximum(outages.start, opens), np.minimum(outages.end, closes)
        downtime, watched = total(end - start), fleet.size * (closes - opens)
        uptime = watched - downtime if watched - downtime > 1e-12 * watched else 0.0
        reading.facts |= {"fleet_size": fleet.size, "window_length": closes - opens, "outages": len(start)}
        reading.facts |= {"downtime": downtime, "availability": uptime / watched}

        lives, owners, began = _spells_up(
            outages.units, start, end, failed, repaired, fleet, (opens, closes), new=bool(self.new_at_start)
        )
        n, name, feeds = len(fleet.names), reading.sheet.name, self.targets(reading.system)
        history = History(
            "time",
            start[failed] - opens,
            outages.units[failed],
            began - opens,
            began + lives.lower - opens,
            owners,
            lives.weight,
        )
        by_unit = fleet.grouped(owners, lives, np.full(n, closes - opens))
        repairs = Times.of(end - start, repaired, running=~failed)
        reading.observations += [
            Observations(
                name, (feeds[0],), Exposure(int(failed.sum()), uptime), lives, by_unit, history, "running times"
            ),
            Observations(
                name,
                (feeds[1],),
                Exposure(int(repaired.sum()), downtime),
                repairs,
                fleet.grouped(outages.units, repairs),
                None,
                "repair times",
            ),
        ]
        if early := int((~failed).sum()):
            reading.inform(
                "outages_clipped", f"{plural(early, 'outage')} began before the window: downtime, but no failure in it."
            )
        if unfinished := int((~repaired).sum()):
            say = reading.warn if np.isinf(outages.end).any() else reading.inform  # a blank end may be only missing
            say(
                "repairs_censored",
                f"{plural(unfinished, 'outage')} had no end in the window: downtime, but no finished repair.",
            )


def _join(reading: Reading, records: Stretches, inside: NDArray[np.bool_], slack: float) -> Stretches:
    """The outages in the window, by unit and time, with those of one unit that overlap or touch made one."""
    order = by_unit_and_time(records.units, records.start)
    units, start, end, rows = ordered = Stretches._make(each[order] for each in records)
    inside, same_unit = inside[order], units[1:] == units[:-1]
    if not (same_unit & (start[1:] <= end[:-1] + slack)).any():
        return ordered if inside.all() else Stretches._make(each[inside] for each in ordered)
    down_until = pd.Series(end).groupby(units).cummax().to_numpy()
    continues = np.zeros(len(start), dtype=bool)
    continues[1:] = same_unit & (start[1:] <= down_until[:-1] + slack)
    kept = np.bincount(np.cumsum(~continues) - 1, inside) > 0

    if (joined := continues & inside).any():
        reading.inform(
            "outages_joined",
            f"joined {plural(joined.sum(), 'record')} that overlapped or touched an earlier outage of the same unit "
            f"({reading.rows(rows[joined])}).",
        )
    if (swallowing := np.isinf(end) & np.append(continues[1:] & (start[1:] > start[:-1]), False)[: len(start)]).any():
        reading.warn(
            "open_outage_followed",
            f"an outage has no end ({reading.rows(rows[swallowing])}), yet its unit fails again later. "
            "The unit is counted as down from then on: fill in the end if it is only missing.",
        )
    first = np.flatnonzero(~continues)
    first, last = first[kept], np.append(first[1:] - 1, len(start) - 1)[: len(first)][kept]
    return Stretches(units[first], start[first], down_until[last], rows[first])


def _spells_up(
    units: NDArray[np.int64],
    start: Array,
    end: Array,
    failed: NDArray[np.bool_],
    repaired: NDArray[np.bool_],
    fleet: Fleet,
    window: tuple[float, float],
    *,
    new: bool,
) -> tuple[Times, NDArray[np.int64], Array]:
    """The spells that end in a failure, then each unit's last; with their units, and when they began."""
    first = np.append(True, units[1:] != units[:-1])[: len(units)]
    since = np.where(first, window[0], np.roll(end, 1))
    n, last = len(fleet.names), np.roll(first, -1)
    last_since, up_at_end = np.full(n, window[0]), fleet.copies > 0
    last_since[units[last]], up_at_end[units[last]] = end[last], repaired[last]
    untouched = np.bincount(units, minlength=n) == 0

    began = np.append(since[failed], last_since[up_at_end])
    times = Times.of(
        np.append(start[failed], np.full(up_at_end.sum(), window[1])) - began,
        np.arange(len(began)) < failed.sum(),
        running=np.append(first[failed], untouched[up_at_end]) & (not new),
        weight=np.append(np.ones(failed.sum()), fleet.copies[up_at_end]),
    )
    return times, np.append(units[failed], np.flatnonzero(up_at_end)), began
