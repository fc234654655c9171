"""The starts and ends of a log's rows, and its window, as numbers on one axis in the study's time unit."""

import datetime
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import PlainValidator, TypeAdapter

from bayesrel.logs import cells
from bayesrel.logs.log import Log, Reading
from bayesrel.time_units import TimeUnit
from relmodels.errors import InputError, located, quote
from relmodels.parameters import Array
from relmodels.schema import Number

_STILL_OPEN = ("", "open", "ongoing", "-", "na", "n/a", "nan", "nat", "null")


def _moment(value: Any) -> Any:
    if isinstance(value, datetime.date):
        return pd.Timestamp(value)
    if not isinstance(value, str):
        return TypeAdapter(Number).validate_python(value)
    if (moment := cells.parse_timestamp(value)) is None:
        raise InputError(f"{quote(value)} is not a date and time such as 2024-01-01T00:00:00.")
    return moment


def _window(value: Any) -> tuple[Any, Any]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f"must be [start, end], as two dates or two numbers, not {quote(value)}.")
    start, end = map(_moment, value)
    if type(start) is not type(end) or (isinstance(start, pd.Timestamp) and (start.tz is None) != (end.tz is None)):
        raise InputError("its start and end must be alike: two numbers, or two dates with or without an offset.")
    if end <= start:
        raise InputError(f"its end ({end}) must be after its start ({start}).")
    return start, end


Window = Annotated[tuple[Any, Any], PlainValidator(_window)]


@dataclass(frozen=True)
class Timeline:
    """Each row's start and end, which is infinite while it is open, and the window if one was given."""

    start: Array
    end: Array
    window: tuple[float, float] | None


def read_timeline(log: Log, reading: Reading, window: tuple[Any, Any] | None) -> Timeline:
    sheet, start, end = reading.sheet, reading.columns["start"], reading.columns["end"]
    is_open = cells.labels(sheet, end).isin(_STILL_OPEN).to_numpy()
    dated_window = window is not None and isinstance(window[0], pd.Timestamp)
    dated = cells.is_number(sheet.cells[start]).mean() < 0.5 if len(sheet) else dated_window
    line = (
        _from_dates(reading, is_open, window if dated_window else None)
        if dated
        else _from_numbers(log, reading, is_open)
    )
    if window and dated != dated_window:
        forms = ("dates", "numbers") if dated else ("numbers", "dates")
        sheet.fail(f"its times are {forms[0]}, but `window` is given as {forms[1]}. Write both in the same way.")
    sheet.refuse(line.end < line.start, lambda i: f"{sheet.show(end, i)} is before {sheet.show(start, i)}.")
    if dated:
        return line
    scale = log.time_scale(reading, "start", "end")
    return Timeline(line.start * scale, line.end * scale, (window[0] * scale, window[1] * scale) if window else None)


def _from_numbers(log: Log, reading: Reading, is_open: NDArray[np.bool_]) -> Timeline:
    sheet = reading.sheet

    def column(role: str, skip: Any) -> Array:
        position = reading.columns[role]
        values = np.where(skip, np.inf, cells.as_numbers(sheet.cells[position]))
        sheet.refuse(
            np.isnan(values), lambda i: f"{sheet.show(position, i)} is not a number, as the log's other times are."
        )
        return values

    cells.refuse_doubtful_points(sheet, reading.columns["start"], reading.columns["end"])
    starts = sheet.cells[reading.columns["start"]]
    if (
        len(sheet)
        and not log.time_unit
        and starts.str.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?").all()
    ):
        sheet.fail(
            f"times such as {starts.iloc[0]} could be dates or numbers. Write dates as 2024-03-01, or give the log a "
            "time_unit if they are numbers."
        )
    return Timeline(column("start", False), column("end", is_open), None)


def _from_dates(reading: Reading, is_open: NDArray[np.bool_], window: tuple[Any, Any] | None) -> Timeline:
    sheet, start, end = reading.sheet, reading.columns["start"], reading.columns["end"]
    starts, start_offsets = cells.timestamps(sheet, start, skip=np.zeros(len(sheet), dtype=bool))
    ends, end_offsets = cells.timestamps(sheet, end, skip=is_open)
    has_offsets = bool(start_offsets[:1].any())
    mixed = f"has {'no' if has_offsets else 'a'} time-zone offset, unlike the log's first time. Give all or none one."
    sheet.refuse(start_offsets != has_offsets, lambda i: f"{sheet.show(start, i)} {mixed}")
    sheet.refuse((end_offsets != has_offsets) & ~is_open, lambda i: f"{sheet.show(end, i)} {mixed}")
    with located(sheet.name):
        per_second = TimeUnit("second").in_units_of(reading.study_unit)

    edges = _window_in_utc(reading, window, starts, has_offsets) if window else None
    origin = edges[0] if edges else starts.min()

    def numbers(moments: Any) -> Any:
        return (moments - origin) / pd.Timedelta(seconds=1) * per_second

    finished = np.where(is_open, np.inf, numbers(ends).to_numpy())
    return Timeline(numbers(starts).to_numpy(), finished, (0.0, numbers(edges[1])) if edges else None)


def _window_in_utc(
    reading: Reading, window: tuple[Any, Any], starts: pd.Series, has_offsets: bool
) -> list[pd.Timestamp]:
    """The window on the log's clock. Where only one of the two has offsets, the other is taken to be in its zone."""
    if window[0].tz is not None:
        if has_offsets or not len(starts):
            return [edge.tz_convert("UTC") for edge in window]
        reading.inform("time_zone_assumed", "its times have no offset, and were read as in the time zone of `window`.")
    elif has_offsets:
        earliest = pd.Timestamp(reading.sheet.cells[reading.columns["start"]][starts.idxmin()])
        reading.inform(
            "time_zone_assumed", f"`window` has no offset, and was read as in {earliest.tz}, like its first time."
        )
        return [edge.tz_localize(earliest.tz).tz_convert("UTC") for edge in window]
    return [edge.tz_localize(None).tz_localize("UTC") for edge in window]
