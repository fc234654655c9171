"""Logs whose rows are a unit's failure and its restoration.

A unit that is not down is taken as running, and all of an outage as repair. So the failure rate's evidence is the
outages that start in the window over the fleet's time up, and the repair rate's is those that end in it over its
time down.
"""

from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import Field, field_validator

from bayesrel.logs import cells
from bayesrel.logs.evidence import Exposure
from bayesrel.logs.log import Log, Reading
from bayesrel.logs.timeline import Timeline, Window, read_timeline
from bayesrel.notes import plural
from relmodels.errors import InputError, listing
from relmodels.parameters import Array
from relmodels.schema import Whole

_UNITS = ("unit", "asset", "equipment", "machine", "node", "server", "device", "pump")
_STARTS = ("start", "start time", "start date", "started", "started at", "outage start")
_ENDS = ("end", "end time", "end date", "ended", "ended at", "outage end")


class OutagesLog(Log):
    ROLES: ClassVar = {
        "unit": (*(f"{word}{suffix}" for word in _UNITS for suffix in ("", " id", " name")), "tag"),
        "start": (*_STARTS, "failed at", "failed", "failure time", "down", "down at", "from"),
        "end": (*_ENDS, "restored at", "restored", "repaired at", "repaired", "up", "up at", "to"),
    }
    REQUIRED = ("start", "end")

    fleet_size: Whole | None = Field(None, ge=1)
    window: Window | None = None
    feeds: list[str] = Field(default_factory=lambda: ["failure_rate", "repair_rate"])

    @field_validator("feeds")
    @classmethod
    def _two_names(cls, feeds: list[str]) -> list[str]:
        if len(feeds) != 2 or feeds[0] == feeds[1]:
            raise InputError("must name two different parameters: the failure rate, and then the repair rate.")
        return feeds

    @property
    def targets(self) -> list[str]:
        return self.feeds

    def extract(self, reading: Reading) -> None:
        if not len(reading.sheet) and not (self.window and self.fleet_size):
            reading.sheet.fail("there are no outages in it. That is evidence only with a `fleet_size` and a `window`.")
        line = read_timeline(self, reading, self.window)
        units = self._units(reading)
        opens, closes = line.window or _guess_window(reading, line)
        # An outage that ends just as the window opens is outside it, unless it also starts then.
        inside = (line.start <= closes) & ((line.end > opens) | (line.start == opens))
        fleet_size = self._fleet_size(reading, len(np.unique(units[inside])), len(np.unique(units)))

        start, end = _join(reading, units, line, inside)
        failures, repairs = int((start >= opens).sum()), int((end <= closes).sum())
        downtime = float((np.minimum(end, closes) - np.maximum(start, opens)).sum())
        watched = fleet_size * (closes - opens)
        uptime = watched - downtime if watched - downtime > 1e-12 * watched else 0.0
        reading.evidence = {self.feeds[0]: Exposure(failures, uptime), self.feeds[1]: Exposure(repairs, downtime)}

        outside, used = int((~inside).sum()), int(inside.sum())
        reading.facts["rows"] |= {"used": used, "outside_window": outside, "joined": used - len(start)}
        reading.facts |= {"fleet_size": fleet_size, "window_length": closes - opens, "outages": len(start)}
        reading.facts |= {"downtime": downtime, "availability": uptime / watched}
        if outside:
            say = reading.inform if used else reading.warn
            say(
                "outside_window",
                f"left out {plural(outside, 'row')} outside the window (row {_rows(reading, ~inside)}).",
            )
        if early := len(start) - failures:
            reading.inform(
                "outages_clipped", f"{plural(early, 'outage')} began before the window: downtime, but no failure in it."
            )
        if unfinished := len(start) - repairs:
            say = reading.warn if np.isinf(end).any() else reading.inform  # a blank end may be only missing
            say(
                "repairs_censored",
                f"{plural(unfinished, 'outage')} had no end in the window: downtime, but no finished repair.",
            )

    def _units(self, reading: Reading) -> np.ndarray:
        sheet = reading.sheet
        if "unit" in reading.columns:
            column = reading.columns["unit"]
            names = cells.labels(sheet, column)
            sheet.refuse(names == "", lambda i: f"{sheet.show(column, i)} must name the unit.")
            return pd.factorize(names)[0]
        if len(sheet) and (self.fleet_size or (2 if self.spare_headers(reading) else 1)) > 1:
            sheet.fail(
                f"no unit column is recognised among {listing(sheet.headers)}. Name it in the study: "
                'columns = { unit = "..." }. For a log of one unit, set fleet_size = 1.'
            )
        return np.zeros(len(sheet), dtype=int)

    def _fleet_size(self, reading: Reading, in_window: int, in_log: int) -> int:
        if self.fleet_size is None:
            reading.warn(
                "fleet_size_guessed",
                f"no fleet_size is given, so the fleet is taken to be the {plural(in_log, 'unit')} in the log. "
                "Units that never failed are not in it: if there are any, the failure rate is too high.",
            )
            return in_log
        if self.fleet_size < in_window:
            reading.sheet.fail(
                f"fleet_size is {self.fleet_size}, but {in_window} different units have outages in the window."
            )
        return self.fleet_size


def _rows(reading: Reading, chosen: np.ndarray) -> str:
    return listing(sorted(reading.sheet.cells.index[chosen]))


def _guess_window(reading: Reading, line: Timeline) -> tuple[float, float]:
    times = np.concatenate([line.start, line.end[np.isfinite(line.end)]])
    if times.min() == times.max():
        reading.sheet.fail("its records span no time. Give the `window` over which the units were watched.")
    reading.warn(
        "window_guessed",
        f"no window is given, so it is taken to run from the first record to the last ({np.ptp(times):,.6g} "
        f"{reading.study_unit.many}). If the units were watched for longer, the failure rate is too high.",
    )
    return float(times.min()), float(times.max())


def _join(reading: Reading, units: np.ndarray, line: Timeline, inside: np.ndarray) -> tuple[Array, Array]:
    """The starts and ends of the outages in the window, with those of one unit that overlap or touch made one."""
    order = np.lexsort((line.start, units))
    units, start, end, inside = units[order], line.start[order], line.end[order], inside[order]
    down_until = pd.Series(end).groupby(units).cummax().to_numpy()
    continues = np.zeros(len(start), dtype=bool)
    continues[1:] = (units[1:] == units[:-1]) & (start[1:] <= down_until[:-1])
    outage = np.cumsum(~continues) - 1
    kept = np.unique(outage[inside])

    if (joined := continues & inside).any():
        reading.inform(
            "outages_joined",
            f"joined {plural(joined.sum(), 'record')} that overlapped or touched an earlier outage of the same unit "
            f"(row {_rows(reading, order[joined])}).",
        )
    if (swallowing := np.isinf(end) & np.append(continues[1:] & (start[1:] > start[:-1]), False)).any():
        reading.warn(
            "open_outage_followed",
            f"an outage has no end (row {_rows(reading, order[swallowing])}), yet its unit fails again later. "
            "The unit is counted as down from then on: fill in the end if it is only missing.",
        )
    last = np.append(~continues[1:], True)[: len(start)]
    return start[~continues][kept], down_until[last][kept]
