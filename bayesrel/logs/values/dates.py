"""Columns of dates as microseconds since 1970. Each distinct day and time of day is parsed once."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesrel.logs.arrays import TEXT, Array
from bayesrel.logs.values.calendar import ORDERS, read_day, read_time_of_day
from bayesrel.logs.values.numbers import matches, plain_numbers, tidy

MINUTE, DAY = 60e6, 86_400e6

_PARTS = r"^(?P<before>.*?)(?:^|t|[\s,_@-]+)(?P<time_of_day>\d\d?:\d\d(?::\d\d)?)(?P<fraction>[.,]\d+)?(?P<after>.*)$"
# Other ways to write the time of day, each with its usual form.
_RESPELLINGS = (
    (r"(\d)[ -](\d\d?)\.(\d\d)\.(\d\d)(\.\d+)", r"\1 \2:\3:\4\5"),
    (r"^(\d+[-/.]\w+[-/.]\d+) (\d\d)(\d\d)( ?hrs)?$", r"\1 \2:\3"),
    (r"^(\d{8})[t _-]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4"),
    (r"^(\d{8})[t _-]?(\d\d)(\d\d)", r"\1 \2:\3"),
    (r"(\d) (\d\d?)\.(\d\d)\.(\d\d)$", r"\1 \2:\3:\4"),
    (r"(\d) (\d\d?)[.h](\d\d)$", r"\1 \2:\3"),
    (r"(\d,?) (\d\d?) ?([ap]\.?m)", r"\1 \2:00 \3"),
)
# A colon before the time of day, or before its milliseconds.
_DATABASES = ((r"^(\d\d?/?[a-z]{3}/?\d+):", r"\1 "), (r"(:\d\d:\d\d):(\d{3})", r"\1.\2"))


class Moments(NamedTuple):
    """Each cell's local time under each of `ORDERS`, or NaN, and its offset in minutes, or NaN."""

    local: dict[str, Array]
    offset: Array

    @property
    def is_date(self) -> np.ndarray:
        return ~np.isnan(list(self.local.values())).all(axis=0)

    @property
    def depends_on_order(self) -> bool:
        first, *others = self.local.values()
        return not all(each is first or np.array_equal(each, first, equal_nan=True) for each in others)


def read_moments(text: pd.Series) -> Moments:
    try:
        filled = text != ""
        iso = pa.array(text if filled.all() else text.where(filled)).cast(pa.timestamp("us"))
        local = iso.cast(pa.int64()).cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        return Moments(dict.fromkeys(ORDERS, local), np.full(len(text), np.nan))
    except pa.ArrowInvalid:
        text = tidy(text).str.lower()
    for pattern, usual in _DATABASES:
        if text.iloc[:1000].str.count(pattern).any():
            text = text.str.replace(pattern, usual, regex=True)
    if (no_colon := ~text.str.contains(":", regex=False) & (text.str.len() > 10)).any():
        for pattern, usual in _RESPELLINGS:
            text = text.where(~no_colon, text[no_colon].str.replace(pattern, usual, regex=True))
    parts = pc.extract_regex(pa.array(text), _PARTS)
    before, time_of_day, fraction, after = (
        pd.Series(pc.struct_field(parts, i), index=text.index, dtype=TEXT) for i in range(4)
    )

    codes, spellings = pd.factorize(before.fillna(text) + "\0" + after.fillna(""))
    days = [read_day(*each.split("\0", 1)) for each in spellings.tolist()]
    time_codes, spellings_of_times = pd.factorize(time_of_day.fillna(""))
    seconds = np.array([read_time_of_day(each) for each in spellings_of_times.tolist()], dtype=float)[time_codes]
    half = np.array([{"": np.nan, "a": 0, "p": 43_200}[day.half] for day in days], dtype=float)[codes]
    # 13:00 PM is merely redundant; 13:00 AM is no time.
    seconds = np.where(
        np.isnan(half), seconds, np.where(seconds < np.where(half > 0, 86_401, 46_800), seconds % 43_200 + half, np.nan)
    )
    time = np.round(1e6 * (seconds + plain_numbers("0" + fraction.fillna("").str.replace(",", "."))))
    by_order = np.array([day.days for day in days], dtype=float).reshape(-1, 3)
    local = {order: by_order[codes, i] * DAY + time for i, order in enumerate(ORDERS)}
    return Moments(local, np.array([day.offset for day in days], dtype=float)[codes])


def is_date(text: pd.Series) -> np.ndarray:
    """Whether each cell is a date, and not also a plain number."""
    # Reading dates is slow to start, so decimal numbers with too few digits for a day and a time are ruled out too.
    found = ~matches(text, r"[0-9]+|[0-9]+(?:[ .,][0-9]{3})+|[0-9]{1,11}\.[0-9]+")
    return found & read_moments(text).is_date if found.any() else found


def from_spreadsheet(serials: Array, *, since_1904: bool = False) -> Array:
    """Days since the end of 1899, or 1904. They are rounded to a hundredth of a second, below which they are noise."""
    return np.round((serials - (24_107 if since_1904 else 25_569)) * DAY, -4)


def from_unix(stamps: Array) -> Array:
    """Seconds since 1970, or their thousandths, millionths or billionths, as their size shows."""
    size = np.nanmedian(np.abs(stamps)) if not np.isnan(stamps).all() else 0
    microseconds = next((factor for below, factor in ((1e11, 1e6), (1e14, 1e3), (1e17, 1.0)) if size < below), 1e-3)
    return np.round(stamps * microseconds)


def parse_timestamp(text: str) -> pd.Timestamp | None:
    """One moment that can be read in only one way, with its offset if it has one."""
    moments = read_moments(pd.Series([text.strip()], dtype=TEXT))
    found = {each[0] for each in moments.local.values() if not np.isnan(each[0])}
    if len(found) != 1:
        return None
    stamp, offset = pd.Timestamp(int(found.pop()), unit="us"), moments.offset[0]
    return stamp if np.isnan(offset) else stamp.tz_localize(int(60 * offset))
