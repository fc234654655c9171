"""Moments that are written in two columns: a date, and a time of day."""

import functools
import re
from dataclasses import replace

import pandas as pd

from bayesrel.logs.headers import names_a_date, names_service_date, stem
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.values.dates import from_spreadsheet, read_moments
from bayesrel.logs.values.lengths import seconds_in
from bayesrel.logs.values.numbers import matches, plain_numbers

_TIME_OF_DAY = r"(?i)(?:[0-3]?\d|4[0-7]):\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?\s*(?:z|utc|[+-]\d\d:?\d\d)?"
_BARE_TIME_OF_DAY = r"([01]\d|2[0-4])([0-5]\d)([0-5]\d)?"
# A workbook holds a time past midnight as a date just after its epoch, or as a length of time.
_HELD = r"1900-01-01(?: \d\d:\d\d:\d\d(?:\.\d+)?)?|\d{1,6}\.\d+ s"
_SERIAL = r"[345]\d{4}(?:\.0+)?"
_LENGTH = re.compile(r"duration|down ?time|length|dauer|durée|hours|ttr|repair time|time to|elapsed|labou?r")


def join_dates_and_times(sheet: Sheet) -> tuple[Sheet, dict[int, int]]:
    """Both columns get the whole moment. Also gives each time's date column, unless several times share one.

    A time goes with the date of a like header, as "Start time" with "Start date", or else with the one just before it.
    """
    keys = [stem(header).replace(" ", "") for header in sheet.headers]
    times_of_day = [i for i in range(len(keys)) if _holds_times_of_day(sheet, i)]
    sheet = _with_serials_as_dates(sheet) if times_of_day else sheet
    days = [i for i in range(len(keys)) if times_of_day and i not in times_of_day and _holds_days(sheet.sample(i))]
    days = [i for i in days if not names_service_date(sheet.headers[i]) and i not in sheet.roles.values()] or days
    twins = {}
    for time in times_of_day:
        alike = [
            d for d in days if re.sub("date|day|datum", "", keys[d]) == re.sub("time|uhrzeit|zeit", "", keys[time])
        ]
        if (
            found := [d for d in alike if len(alike) == 1 and keys.count(keys[time]) == 1]
            or [d for d in days if d == time - 1]
            or days * (len(days) == 1)
        ):
            twins[time] = found[0]
    shared = len(twins) > 1 and len(days) == 1
    cells = sheet.cells.copy(deep=False)
    for time, date in twins.items():
        day = sheet.cells[date].str.replace(r"[ T]00:00(?::00(?:\.0+)?)?$", "", regex=True)
        time_of_day = (
            _as_times_of_day(sheet.cells[time])
            .str.replace(r"^(\d\d)(\d\d)(\d\d)$", r"\1:\2:\3", regex=True)
            .str.replace(r"^(\d\d)(\d\d)$", r"\1:\2", regex=True)
        )
        cells[time] = (day + " " + time_of_day).str.strip().where(time_of_day != "" if shared else day != "", "")
        cells[date] = cells[date] if shared else cells[time]
    if shared:
        return replace(sheet, cells=cells, shares_date=True).as_parts({days[0]: min(twins)}), {}
    return replace(sheet, cells=cells), twins


def _with_serials_as_dates(sheet: Sheet) -> Sheet:
    """Beside times of day, a spreadsheet's day numbers under a header that names a date can only be dates."""
    cells = sheet.cells.copy(deep=False)
    for column, header in enumerate(sheet.headers):
        if names_a_date(header) and len(sample := sheet.sample(column)) and matches(sample, _SERIAL).all():
            is_serial = matches(cells[column], _SERIAL)
            moments = from_spreadsheet(plain_numbers(cells[column][is_serial]), since_1904=sheet.since_1904)
            days = cells[column].copy()
            days[is_serial] = moments.astype("datetime64[us]").astype("datetime64[D]").astype(str)
            cells[column] = days
    return replace(sheet, cells=cells)


def _as_times_of_day(text: pd.Series) -> pd.Series:
    if not (held := text.str.fullmatch(_HELD)).any():
        return text
    seconds = (round(seconds_in(each)) for each in text[held].tolist())
    times_of_day = text.copy()
    times_of_day[held] = [f"{each // 3_600:02}:{each // 60 % 60:02}:{each % 60:02}" for each in seconds]
    return times_of_day


def _holds_times_of_day(sheet: Sheet, column: int) -> bool:
    return _are_times_of_day(tuple(sheet.sample(column).array[:200].tolist()), stem(sheet.headers[column]))


@functools.lru_cache(maxsize=64)  # each kind of log asks in turn
def _are_times_of_day(sample: tuple[str, ...], header: str) -> bool:
    pattern = f"{_TIME_OF_DAY}|{_BARE_TIME_OF_DAY}" if re.search("time|zeit", header) else _TIME_OF_DAY
    is_moment = re.search("start|end|stop|from|to\\b|begin|finish", header)
    if is_moment or any(map(re.compile(_TIME_OF_DAY, re.ASCII).fullmatch, sample)):
        pattern += f"|{_HELD}"
    times_of_day = sum(map(bool, map(re.compile(pattern, re.ASCII).fullmatch, sample)))
    return 2 * times_of_day > len(sample) and not _LENGTH.search(header)


def _holds_days(sample: pd.Series) -> bool:
    return (
        len(sample) > 0
        and read_moments(sample.iloc[:200]).is_date.mean() > 0.5
        and not sample.str.contains(r"[1-9]\d?:\d|:\d?[1-9]").any()
    )
