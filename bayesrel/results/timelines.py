"""A log's units against time, reduced to what a plot can show. Its size does not grow with the log's."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesrel.logs.arrays import Array, Codes, Mask
from bayesrel.logs.chart import Chart, Periods
from bayesrel.logs.kinds.fleet import UNLISTED

MOST_ROWS = 30
RESOLUTION = 400  # marks that are closer than the time axis divided by this are merged

_MOST_EXTREME = 5
_LONGEST_NAME = 80

type Spans = Sequence[Sequence[float]]


@dataclass(frozen=True)
class TimelineRow:
    """One name, which stands for `copies` units. Each span is a start and an end; `failures` took no time."""

    name: str
    copies: int
    is_stand_in: bool
    windows: Spans
    outages: Spans
    failures: Sequence[float]
    planned: Spans


@dataclass(frozen=True)
class LogTimeline:
    """Times are in the study's unit. `start` and `end` are those of the whole log, and `dates` are a `Dates`' fields.

    `units` counts the log's units, drawn or not. Where some are not drawn, `most_failed` and `longest_down` say how
    many rows were chosen for those reasons. The first and the last failure are always drawn, and so is the stand-in.
    The other rows are evenly spaced in the order of the windows.
    """

    rows: Sequence[TimelineRow]
    start: float
    end: float
    dates: tuple[float, float, bool] | None
    units: int
    most_failed: int = 0
    longest_down: int = 0


def timeline_of(chart: Chart | None) -> LogTimeline | None:
    """None if the log has no chart, or if its units were observed for no time."""
    if chart is None:
        return None
    kept = chart.copies > 0
    observed = np.flatnonzero(kept & (chart.ends > chart.begins))
    if not len(observed):
        return None

    # A log of lives has an entry for each life, and a grouped fleet a stand-in for each group. They share a row.
    row_of, names = pd.factorize(chart.names[kept])
    rows = np.full(len(kept), -1)
    rows[kept] = row_of
    is_stand_in = np.asarray(names == UNLISTED)
    copies = np.where(
        is_stand_in, np.bincount(row_of, chart.copies[kept]), _greatest(row_of, chart.copies[kept], names)
    )

    windows = _by_row(Periods(observed, chart.begins[observed], chart.ends[observed]), rows)
    failures, planned = _by_row(chart.failures, rows), _by_row(chart.planned, rows)
    start = float(min(windows.start.min(), failures.start.min(initial=np.inf)))
    end = float(max(windows.end.max(), failures.end.max(initial=-np.inf)))
    gap = (end - start) / RESOLUTION

    def drawn(row: int) -> TimelineRow:
        own = _only(failures, failures.units == row)
        is_instant = own.end == own.start
        return TimelineRow(
            shortened(str(names[row]), _LONGEST_NAME),
            int(copies[row]),
            bool(is_stand_in[row]),
            windows=_merged(_only(windows, windows.units == row), gap),
            outages=_merged(_only(own, ~is_instant), gap),
            failures=_thinned(own.start[is_instant], start, gap),
            planned=_merged(_only(planned, planned.units == row), gap),
        )

    chosen, most_failed, longest_down = _choose(names, is_stand_in, windows, failures)
    chosen.sort(key=lambda row: (is_stand_in[row], _natural(str(names[row]))))
    dates = None if chart.dates is None else (chart.dates.origin, chart.dates.scale, bool(chart.dates.zoned))
    return LogTimeline([drawn(row) for row in chosen], start, end, dates, int(copies.sum()), most_failed, longest_down)


def shortened(name: str, longest: int) -> str:
    """Cut in the middle, since the names of one fleet often differ only at their ends."""
    if len(name) <= longest:
        return name
    tail = longest // 2
    return f"{name[: longest - tail - 1]}…{name[-tail:]}"


def _choose(names: pd.Index, is_stand_in: Mask, windows: Periods, failures: Periods) -> tuple[list[int], int, int]:
    """The rows to draw, and how many were chosen for their failures and for their downtime.

    A misreading tends to show in an extreme unit, so those come first. The others show what is usual.
    """
    if len(names) <= MOST_ROWS:
        return list(range(len(names))), 0, 0
    most_failed = _leaders(np.bincount(failures.units, minlength=len(names)))
    longest_down = _leaders(np.bincount(failures.units, failures.end - failures.start, len(names)))
    # One mistyped date can stretch the window of the whole fleet.
    outermost = failures.units[[failures.start.argmin(), failures.end.argmax()] if len(failures.units) else []]
    chosen = np.unique(np.concatenate([most_failed, longest_down, outermost, np.flatnonzero(is_stand_in)]))

    opens, closes = -_greatest(windows.units, -windows.start, names), _greatest(windows.units, windows.end, names)
    others = np.lexsort((closes, opens))
    others = others[~np.isin(others, chosen)]
    spaced = np.linspace(0, len(others) - 1, MOST_ROWS - len(chosen)).round().astype(int)
    return [*chosen.tolist(), *others[spaced].tolist()], len(most_failed), len(longest_down)


def _leaders(scores: Array | Codes) -> Codes:
    """The few rows of the highest scores. None leads if it only ties with many, as where each unit fails once."""
    order = np.argsort(-scores, kind="stable")
    first = order[:_MOST_EXTREME]
    leaders: Codes = first[scores[first] > scores[order[MOST_ROWS]]]
    return leaders


def _greatest(rows: Codes, values: Array, names: pd.Index) -> Array:
    found = np.full(len(names), -np.inf)
    np.maximum.at(found, rows, values)
    return found


def _by_row(periods: Periods, rows: Codes) -> Periods:
    """With rows in place of units, and without the units that have no row."""
    own = rows[periods.units]
    return _only(periods._replace(units=own), own >= 0)


def _only(periods: Periods, chosen: Mask) -> Periods:
    return Periods._make(each[chosen] for each in periods)


def _merged(periods: Periods, gap: float) -> list[list[float]]:
    """One row's periods in order, with those that are less than `gap` apart made one."""
    if not len(periods.start):
        return []
    order = np.argsort(periods.start, kind="stable")
    start, until = periods.start[order], np.maximum.accumulate(periods.end[order])
    is_first = np.append(True, start[1:] - until[:-1] >= gap)
    merged: list[list[float]] = np.column_stack([start[is_first], until[np.roll(is_first, -1)]]).tolist()
    return merged


def _thinned(times: Array, start: float, gap: float) -> list[float]:
    """The first moment in each step of `gap`. Moments are not merged into a period, which would look like downtime."""
    times = np.sort(times)
    kept: list[float] = times[np.unique((times - start) // gap, return_index=True)[1]].tolist()
    return kept


def _natural(name: str) -> list[tuple[int, str]]:
    """A key that puts "P2" before "P10". Numbers are compared as digits, since they may be of any length."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return [(len(part.lstrip("0")), part.lstrip("0")) if i % 2 else (0, part) for i, part in enumerate(parts)]
