"""Local times in a time zone, of which the autumn clock change repeats an hour."""

import datetime

import numpy as np
import pandas as pd

from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Array, Mask
from bayesrel.logs.reading import Reading
from bayesrel.logs.values.dates import DAY, MINUTE

HINT = f"If the clocks went back then, name the zone, as in {setting('time_zone', 'Europe/Berlin')}."

_HOUR, _FIRST_SUNDAY = 60 * MINUTE, 3 * DAY


def offsets_in(zone: datetime.tzinfo, local: Array, *, fold: int = 0) -> Array:
    """In minutes. In an hour that a clock change repeats or skips, `fold` 0 takes the offset from before the change."""
    quarters, codes = np.unique(np.nan_to_num(local) // (15 * MINUTE), return_inverse=True)
    epoch = datetime.datetime(1970, 1, 1, tzinfo=zone)
    moments = ((epoch + datetime.timedelta(minutes=15 * each)).replace(fold=fold) for each in quarters)
    return np.array([(each.utcoffset() or datetime.timedelta()).total_seconds() / 60 for each in moments])[codes]


def may_repeat(local: Array) -> Mask:
    """Whether each time is in the small hours of a Sunday on which the clocks of many countries go back."""
    weeks = (local - _FIRST_SUNDAY - _HOUR) / (7 * DAY)
    found = weeks - np.floor(weeks) < 3 * _HOUR / (7 * DAY)
    stamps = pd.DatetimeIndex(local[found].astype("datetime64[us]"))
    found[found] = ((stamps.month == 10) & (stamps.day >= 25)) | (stamps.month.isin([4, 11]) & (stamps.day <= 7))
    return found


def zoned_offsets(reading: Reading, zone: datetime.tzinfo, local: dict[str, Array]) -> dict[str, Array]:
    """Each time's offset. One in the repeated hour is its second pass if it follows a later reading of the clock."""
    offsets = {role: offsets_in(zone, times) for role, times in local.items()}
    role = "end" if "end" in local else "time"
    if role not in local:
        return offsets
    suspects = np.flatnonzero(_steps_back(reading, local, np.nan_to_num(local[role]) % DAY < 4 * _HOUR, zone))
    later = offsets_in(zone, local[role][suspects], fold=1)
    if len(second := suspects[later < offsets[role][suspects]]):
        offsets[role][second] = later[later < offsets[role][suspects]]
        reading.inform(
            "clock_change", f"read a time in the hour that the clocks repeat as the later one ({reading.rows(second)})."
        )
    return offsets


def warn_of_steps_back(reading: Reading, local: dict[str, Array]) -> None:
    """For a log of single moments with no time zone, which sorting would put in the wrong order in silence."""
    if "time" in local and (back := _steps_back(reading, local, may_repeat(local["time"]), None)).any():
        reading.warn("clock_change", f"a time is earlier than that in the row before ({reading.rows(back)}). {HINT}")


def _steps_back(reading: Reading, local: dict[str, Array], suspects: Mask, zone: datetime.tzinfo | None) -> Mask:
    """Which `suspects` are up to an hour earlier than their start, or than an earlier row of their unit."""
    if "end" in local:
        return suspects & (local["end"] < local["start"]) & (local["end"] > local["start"] - _HOUR)
    found, times, rows = np.zeros(len(suspects), dtype=bool), local["time"], np.flatnonzero(suspects)
    if zone is not None:
        rows = rows[offsets_in(zone, times[rows]) > offsets_in(zone, times[rows], fold=1)]
    if len(rows) < 2:
        return found
    steps = np.diff(times[:: max(len(times) // 10_000, 1)])
    forwards, backwards = (steps > _HOUR).sum(), (steps < -_HOUR).sum()
    rows = rows[::-1] if backwards > forwards else rows
    unit = reading.sheet.cells[reading.columns["unit"]].iloc[rows].to_numpy() if "unit" in reading.columns else 0
    table = pd.DataFrame({"unit": unit, "day": times[rows] // DAY, "time": times[rows]})
    behind = (table.groupby(["unit", "day"])["time"].cummax() - table["time"]).to_numpy()
    table["back"] = (behind > 0) & (behind < _HOUR)
    found[rows] = table.groupby(["unit", "day"])["back"].cummax().to_numpy()
    return found
