"""From down periods to evidence, for `outages` and `events` logs alike.

A unit that is neither down nor paused is taken as running, and all of an outage as repair. So the failure rate's
evidence is the outages that start in the window over the fleet's time up, and the repair rate's is those that end in
it over its time down.
"""

from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, NamedTuple, cast

import numpy as np
from pydantic import field_validator

from bayesrel.logs import covariates
from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Array, Codes, Mask
from bayesrel.logs.chart import Chart, Periods
from bayesrel.logs.conditions import Texts
from bayesrel.logs.covariates import Members
from bayesrel.logs.evidence import Exposure, History, Observations, Times, total
from bayesrel.logs.kinds.down_periods import DownPeriods, join_overlaps
from bayesrel.logs.kinds.fleet import Fleet, FleetLog
from bayesrel.logs.kinds.pauses import Pauses, joined
from bayesrel.logs.kinds.timed import note_outside
from bayesrel.logs.kinds.windows import Rows, Windows, warn_outside_service
from bayesrel.logs.reading import Reading
from bayesrel.wording import plural
from relmodels.errors import InputError
from relmodels.schema import one_of

if TYPE_CHECKING:
    from relmodels import System

_RATES, _DISTRIBUTIONS = ["failure_rate", "repair_rate"], ["lifetime", "repair_time"]
_TOUCHING = 1e-13  # of the size of the times: a gap this small comes from converting units


class Downtime(NamedTuple):
    """What a log's rows say. `record_of_row` gives the record of each row in use, or -1 for a row of none.

    A failure in `planned` time still counts, and so does its repair. Nothing at all is seen in `paused` time.
    """

    records: DownPeriods
    record_of_row: Codes
    planned: Periods
    paused: Periods


class _Outages(NamedTuple):
    """Cut to their units' windows, with whether the failure and the end of the repair were seen."""

    units: Codes
    start: Array
    end: Array
    failed: Mask
    repaired: Mask


class DowntimeLog(FleetLog):
    feeds: list[str] | None = None
    down: Texts | None = None
    up: Texts | None = None
    open_ends: Annotated[str, one_of("meaning of a blank end", "down", "unknown")] = "down"

    @field_validator("feeds")
    @classmethod
    def _two_names(cls, feeds: list[str]) -> list[str]:
        if feeds is None or len(feeds) != 2 or feeds[0] == feeds[1]:
            raise InputError("must name two different parameters: the failure rate, and then the repair rate.")
        return feeds

    def targets(self, system: "System | None") -> list[str]:
        return self.feeds or (_DISTRIBUTIONS if system and set(_DISTRIBUTIONS) <= set(system.slots) else _RATES)

    def check_not_empty(self, reading: Reading) -> None:
        if not self.shows_exposure(reading):
            reading.sheet.fail(
                "there are no outages in it. That is evidence only with a `fleet_size` and a `window`.",
                keys=["fleet_size", "window"],
            )

    def add_evidence(
        self, reading: Reading, rows: Rows, found: Downtime, own: Windows, window: tuple[float, float]
    ) -> None:
        records, slack = found.records, _TOUCHING * max(map(abs, window))
        lost = np.isinf(records.end) & np.isfinite(records.start) & (self.open_ends == "unknown")
        if lost.any():
            records = records._replace(end=np.where(lost, records.start, records.end))
        inside = _inside(records, own.within(window, len(own.begins)), slack)
        active = np.append(inside, True)[found.record_of_row]
        if not active.all():
            in_common = (records.start <= window[1]) & (records.end > window[0])
            warn_outside_service(rows, ~active & np.append(in_common, False)[found.record_of_row])

        observed = rows.units.codes[: rows.used][active & (found.record_of_row >= 0)]
        fleet = self.fleet(rows, observed, own, window)
        windows = own.within(window, len(fleet.names))
        paused = Pauses(found.paused, windows.begins, windows.ends)
        planned = self._closed(rows, found.planned, window[1])
        pauses = Pauses(joined(found.paused, planned), windows.begins, windows.ends)
        if paused:  # a repair that runs into a pause may end at any time in it, or go on after it
            records = records._replace(end=np.fmax(records.end, paused.resumption(records.units, records.end)))
        whole = join_overlaps(rows.reading, records, inside, slack, rows.line.dates)
        note_outside(reading, ~active)
        reading.facts["rows"]["joined"] = int(inside.sum()) - len(whole.start)

        opens, closes = windows.of(whole.units)
        unknown = np.isin(whole.rows, records.rows[lost]) & (whole.end == whole.start) if lost.any() else False
        interrupted = np.zeros(len(whole.end), dtype=bool)
        if paused:
            interrupted = ~np.isnan(paused.resumption(whole.units, whole.end)) & (whole.end > whole.start)
        repaired = (whole.end <= closes) & ~interrupted & ~np.asarray(unknown)
        start, end = np.maximum(whole.start, opens), np.minimum(whole.end, closes)
        outages = _Outages(whole.units, start, end, whole.start >= opens, repaired)
        self._observe(reading, outages, fleet, windows, window, paused, pauses)
        if reading.covariates:
            _add_covariates(reading, rows, whole.rows)
        failures = paused.taken_from(Periods(whole.units, start, end))
        reading.chart = Chart(
            fleet.names, fleet.copies, windows.begins, windows.ends, failures, pauses.periods, rows.line.dates
        )

        if early := int((~outages.failed).sum()):
            reading.inform(
                "outages_clipped", f"{plural(early, 'outage')} began before the window: downtime, but no failure in it."
            )
        _note_unfinished(rows.reading, whole, whole.end > closes, interrupted, records.rows[lost & inside])

    def _closed(self, rows: Rows, planned: Periods, closes: float) -> Periods:
        if not (is_open := np.isinf(planned.end) & (planned.start < closes)).any():
            return planned
        if self.open_ends == "unknown":
            return planned._replace(end=np.where(is_open, planned.start, planned.end))
        rows.reading.warn(
            "planned_open",
            f"{plural(is_open.sum(), 'planned stop')} had no end, and lasted to the end of the window. If the ends are "
            f"only missing, set {setting('open_ends', 'unknown')}.",
        )
        return planned

    def _observe(
        self,
        reading: Reading,
        outages: _Outages,
        fleet: Fleet,
        windows: Windows,
        window: tuple[float, float],
        paused: Pauses,
        pauses: Pauses,
    ) -> None:
        (units, start, end, failed, repaired), (opens, closes) = outages, window
        lengths = np.maximum(paused.running_time(units, end) - paused.running_time(units, start), 0)
        is_new = (windows.born >= windows.begins) & (self.new_at_start is not False) | bool(self.new_at_start)
        lives, owners, began = _up_periods(outages, fleet, windows, pauses, is_new)

        spans, downtime = windows.ends - windows.begins, total(lengths)
        is_common = (spans == closes - opens).all()
        observed_time = fleet.size * (closes - opens) if is_common else total(fleet.copies * spans)
        uptime = lives.exposure.exposure if pauses else observed_time - downtime
        uptime = uptime if uptime > 1e-12 * observed_time else 0.0
        if not uptime + downtime > 0:
            reading.sheet.fail("no unit was observed for any time in the window.")
        reading.facts |= {"fleet_size": fleet.size, "window_length": closes - opens, "outages": len(start)}
        reading.facts |= {
            "downtime": downtime,
            "availability": uptime / (uptime + downtime if pauses else observed_time),
        }
        if not is_common:
            reading.facts["observed_time"] = observed_time
        if pauses:
            reading.facts["planned_time"] = max(observed_time - uptime - downtime, 0.0)
            every = np.arange(len(spans))
            spans = pauses.running_time(every, windows.ends) - windows.begins

        name, feeds = reading.sheet.name, self.targets(reading.system)
        events = pauses.running_time(units[failed], start[failed]) - opens
        history = History(
            "time",
            events,
            units[failed],
            began - opens,
            began + lives.lower - opens,
            owners,
            lives.weight,
            births=np.where(is_new & np.isinf(windows.born), windows.begins, windows.born) - opens,
        )
        up, down = Exposure(int(failed.sum()), uptime), Exposure(int(repaired.sum()), downtime)
        repairs = Times.of(lengths, repaired, running=~failed)
        by_group = fleet.grouped(owners, lives, spans)
        failing = Observations(name, (feeds[0],), up, lives, by_group, history, onsets=start[failed] - opens)
        repairing = Observations(name, (feeds[1],), down, repairs, fleet.grouped(units, repairs), onsets=start - opens)
        reading.observations += [
            replace(failing, subject="running times", units=fleet.units_in_groups(owners, lives, spans)),
            replace(repairing, subject="repair times", units=fleet.units_in_groups(units, repairs)),
        ]


def _add_covariates(reading: Reading, rows: Rows, first_rows: Codes) -> None:
    """A failure's covariates are its unit's. A repair's are those of its outage's first row."""
    up, down = reading.observations[-2:]
    assert up.history is not None
    of_units = covariates.of_units(rows.reading, up.parameters[0], Members(rows.units.codes, up.history.units))
    of_outages = covariates.of_rows(rows.reading, down.parameters[0], first_rows)
    reading.observations[-2:] = [replace(up, covariates=of_units), replace(down, covariates=of_outages)]


def _inside(records: DownPeriods, windows: Windows, slack: float) -> Mask:
    """Which records lie in their unit's window. Times that differ from its edges only by rounding are moved there."""
    opens, closes = windows.of(records.units)
    for times in (records.start, records.end):
        for edge in (opens, closes):
            near = np.flatnonzero(np.abs(times - edge) <= slack)
            times[near] = edge[near]
    # An outage that ends just as the window opens is outside it, unless it also starts then.
    return cast("Mask", (records.start <= closes) & ((records.end > opens) | (records.start == opens)))


def _note_unfinished(reading: Reading, outages: DownPeriods, unfinished: Mask, interrupted: Mask, lost: Codes) -> None:
    if unfinished.any():
        message = f"{plural(unfinished.sum(), 'outage')} had no end in the window: downtime, but no finished repair."
        if (is_open := np.isinf(outages.end)).any():
            fix = setting("open_ends", "unknown")
            message += f" If an end is only missing ({reading.rows(outages.rows[is_open])}), set {fix}."
        (reading.warn if is_open.any() else reading.inform)("repairs_censored", message)
    if (interrupted := interrupted & ~unfinished).any():
        reading.inform(
            "repairs_censored",
            f"{plural(interrupted.sum(), 'outage')} ran into a pause ({reading.rows(outages.rows[interrupted])}). Its "
            "repair is right-censored there.",
        )
    if len(lost):
        reading.inform(
            "repairs_unknown",
            f"{plural(len(lost), 'outage')} with no end counted as a failure with a repair of unknown length "
            f"({reading.rows(lost)}). That repair's time is left in the time up.",
        )


def _up_periods(
    outages: _Outages, fleet: Fleet, windows: Windows, pauses: Pauses, is_new: Mask
) -> tuple[Times, Codes, Array]:
    """The periods that end in a failure, then each unit's last; with their units, and their starts in running time."""
    units, start, end, failed, repaired = outages
    first = np.append(True, units[1:] != units[:-1])[: len(units)]
    since, last = np.where(first, windows.of(units)[0], np.roll(end, 1)), np.roll(first, -1)
    last_since, up_at_end = windows.begins.copy(), (fleet.copies > 0) & (windows.ends > windows.begins)
    last_since[units[last]] = end[last]
    up_at_end[units[last]] = repaired[last] | (end[last] < windows.ends[units[last]])
    untouched = np.bincount(units, minlength=len(fleet.names)) == 0

    owners = np.append(units[failed], np.flatnonzero(up_at_end))
    began = pauses.running_time(owners, np.append(since[failed], last_since[up_at_end]))
    stopped = pauses.running_time(owners, np.append(start[failed], windows.ends[up_at_end]))
    times = Times.of(
        np.maximum(stopped - began, 0),
        np.arange(len(began)) < failed.sum(),
        running=np.append(first[failed], untouched[up_at_end]) & ~(is_new[owners] if is_new.any() else np.False_),
        weight=np.append(np.ones(failed.sum()), fleet.copies[up_at_end]),
    )
    return times, owners, began
