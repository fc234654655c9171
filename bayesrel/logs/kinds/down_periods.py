"""Records of downtime joined into outages."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Array, Codes, Mask
from bayesrel.logs.chart import Dates
from bayesrel.logs.order import by_unit_and_time
from bayesrel.logs.reading import Reading
from bayesrel.logs.values.dates import DAY, MINUTE
from bayesrel.wording import plural

_SECOND, _QUARTER = MINUTE / 60, 15 * MINUTE
_ROUNDING = 1e3  # microseconds


class DownPeriods(NamedTuple):
    """Times down, with an infinite end where that is not known. `rows` are where in the sheet they begin."""

    units: Codes
    start: Array
    end: Array
    rows: Codes

    def only(self, kept: Mask | Codes) -> "DownPeriods":
        return DownPeriods._make(each[kept] for each in self)


def join_overlaps(
    reading: Reading, records: DownPeriods, inside: Mask, slack: float, dates: Dates | None
) -> DownPeriods:
    """The outages in the window, by unit and time, with those of one unit that overlap or touch made one."""
    order = by_unit_and_time(records.units, records.start)
    units, start, end, rows = ordered = records.only(order)
    inside, same_unit = inside[order], units[1:] == units[:-1]
    reach = slack + (0 if dates is None else (2 * MINUTE + _ROUNDING) / dates.scale)
    close = np.flatnonzero(same_unit & (start[1:] <= end[:-1] + reach))
    is_apart = (start[close + 1] > end[close] + slack).all()
    if is_apart and (dates is None or not _is_split(end[close], start[close + 1], dates).any()):
        return ordered if inside.all() else ordered.only(inside)
    down_until = pd.Series(end).groupby(units).cummax().to_numpy()
    continues, split = np.zeros((2, len(start)), dtype=bool)
    continues[1:] = same_unit & (start[1:] <= down_until[:-1] + slack)
    if dates is not None:
        near = np.flatnonzero(same_unit & ~continues[1:] & (start[1:] <= down_until[:-1] + reach))
        split[near + 1] = _is_split(down_until[near], start[near + 1], dates)
    kept = np.bincount(np.cumsum(~(continues | split)) - 1, inside) > 0

    if (joined := continues & inside).any():
        reading.inform(
            "outages_joined",
            f"joined {plural(joined.sum(), 'record')} that overlapped or touched an earlier outage of the same unit "
            f"({reading.rows(rows[joined])}).",
        )
    if (joined := split & inside).any():
        reading.inform(
            "outages_joined",
            f"joined {plural(joined.sum(), 'record')} that carried an outage on past midnight or a shift's end "
            f"({reading.rows(rows[joined])}).",
        )
    if (swallowing := np.isinf(end) & np.append(continues[1:] & (start[1:] > start[:-1]), False)[: len(start)]).any():
        reading.warn(
            "open_outage_followed",
            f"an outage has no end ({reading.rows(rows[swallowing])}), yet its unit fails again later. The unit is "
            f"counted as down from then on. If the end is only missing, set {setting('open_ends', 'unknown')}.",
        )
    first = np.flatnonzero(~(continues | split))
    first, last = first[kept], np.append(first[1:] - 1, len(start) - 1)[: len(first)][kept]
    return DownPeriods(units[first], start[first], down_until[last], rows[first])


def _is_split(end: Array, start: Array, dates: Dates) -> Mask:
    """Which gaps are only a tick of the clock at the end of a day or a shift, as from 23:59:59 to 00:00:00.

    Where a unit often fails again within a minute at other times, one that does so on the hour may be a coincidence.
    """
    end, start = (np.round(dates.origin + each * dates.scale, -3) for each in (end, start))
    boundary = np.round(start / _QUARTER) * _QUARTER
    before, after = boundary - end, start - boundary
    is_second = (before >= 0) & (before <= _SECOND) & (after >= 0) & (after <= _SECOND)
    is_minute = np.isin(before, (0, MINUTE)) & np.isin(after, (0, MINUTE))
    found = is_second | is_minute
    return found if 2 * found.sum() >= len(start) else found & ((boundary % DAY == 0) | is_second)
