"""A log's times and its window, on one axis: from dates in any spelling, or from plain numbers."""

import datetime
import functools
import zoneinfo
from dataclasses import dataclass
from typing import Annotated, cast

import numpy as np
import pandas as pd
from pydantic import PlainValidator, TypeAdapter

from bayesrel.logs import daylight_saving
from bayesrel.logs.arrays import Array, Mask
from bayesrel.logs.chart import Dates
from bayesrel.logs.headers import names_a_date, unit_in
from bayesrel.logs.placeholder_dates import find_placeholders
from bayesrel.logs.reading import Reading
from bayesrel.logs.values import dates
from bayesrel.logs.values.calendar import ORDERS
from bayesrel.logs.values.date_order import choose_order
from bayesrel.logs.values.labels import is_blank
from bayesrel.logs.values.numbers import as_numbers, matches
from bayesrel.logs.values.spans import as_spans
from bayesrel.time_units import Amount, TimeUnit
from bayesrel.wording import plural
from relmodels.errors import InputError, located, quote
from relmodels.schema import Number, one_of

PER_UNIT = "per_unit"

_SERVICE = ("installed", "retired")
_COMPACT = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{4}|\d{6})?"
_NO_DATE = r"(?:0+[-./]0+[-./]0+|9999-12-31|31[./]12[./]9999|12/31/9999|99991231)(?:[ T].*)?"  # as databases write it


type Moment = pd.Timestamp | float | Amount


def _moment(value: object) -> Moment:
    if isinstance(value, datetime.date | np.datetime64) and not pd.isna(value):
        return pd.Timestamp(value)
    if not isinstance(value, str):
        return TypeAdapter(Number).validate_python(value)
    if (moment := dates.parse_timestamp(value)) is None:
        if (amount := Amount.read(value)) and not amount.is_rate:
            return amount
        raise InputError(f"{quote(value)} is not a date and time such as 2024-01-01T00:00:00.")
    return moment


def _window(value: object) -> tuple[Moment, Moment] | str:
    if isinstance(value, str) and value.replace("-", "_") == PER_UNIT:
        return PER_UNIT
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError(f'must be [start, end], as two dates or two numbers, or "per_unit", not {quote(value)}.')
    start, end = map(_moment, value)
    if isinstance(start, Amount) or isinstance(end, Amount):
        if pd.Timestamp in (type(start), type(end)):
            raise InputError("its start and end must be alike: two lengths of time, or two dates.")
        return start, end  # their order is checked once they are in one unit
    has_zone = [getattr(each, "tz", None) is not None for each in (start, end)]
    if type(start) is not type(end) or has_zone[0] != has_zone[1]:
        raise InputError("its start and end must be alike: two numbers, or two dates with or without an offset.")
    if end <= start:
        raise InputError(f"its end ({end}) must be after its start ({start}).")
    return start, end


def _zone(name: str) -> datetime.tzinfo:
    try:
        return zoneinfo.ZoneInfo(name)
    except (KeyError, ValueError, TypeError, OSError):
        raise InputError(f'must be a time zone such as "Europe/Berlin" or "UTC", not {quote(name)}.') from None


Window = Annotated[tuple[Moment, Moment] | str, PlainValidator(_window)]
Zone = Annotated[datetime.tzinfo, PlainValidator(_zone)]
DateFormat = Annotated[str, one_of("date_format", *ORDERS, "spreadsheet", "unix")]


@dataclass(frozen=True)
class Calendar:
    """The keys of a log that bear on its times."""

    window: tuple[Moment, Moment] | None
    date_format: str | None
    time_zone: datetime.tzinfo | None

    @property
    def has_dated_window(self) -> bool:
        return self.window is not None and isinstance(self.window[0], pd.Timestamp)


@dataclass(frozen=True)
class Timeline:
    """Times by role, in the study's unit, and the window if one was given. Dates count from its start, or the first.

    Where the rows are a part of a file, `span` is the window that was guessed for the whole.
    """

    times: dict[str, Array]
    window: tuple[float, float] | None
    dates: Dates | None = None
    span: tuple[float, float] | None = None


def read_timeline(
    reading: Reading, calendar: Calendar, roles: list[str], *, blank: dict[str, float] | None = None
) -> Timeline:
    """`blank` gives what a missing time stands for, in the roles that may lack one."""
    sheet, blank = reading.sheet, blank or {}
    form = _form(reading, calendar, roles[0] if len(reading.whole.sample(reading.columns[roles[0]])) else roles[-1])
    if calendar.window and (form != "numbers") != calendar.has_dated_window:
        forms = ("numbers", "dates") if form == "numbers" else ("dates", "numbers")
        sheet.fail(
            f"its times are {forms[0]}, but `window` is given as {forms[1]}. Write both in the same way.",
            keys=["window"],
        )
    if form == "numbers":
        times, expected = {role: as_spans(reading, role) for role in roles}, "a number, as the log's other times are"
        window = _plain_window(reading, calendar.window) if calendar.window else None
        line, placeholders = Timeline(times, window), dict[str, Mask]()
    else:
        line, placeholders = _from_dates(reading, calendar, roles, form)
        expected = "a date and time such as 2024-03-01 08:00"
    for role, values in line.times.items():
        if (bad := ~np.isfinite(values)).any():
            _settle_missing(reading, role, values, bad, placeholders.get(role), blank.get(role), expected)
    reading.dated = form != "numbers"
    return line


def _settle_missing(
    reading: Reading, role: str, values: Array, bad: Mask, placeholders: Mask | None, blank: float | None, expected: str
) -> None:
    """Put `blank` for the times that are missing, where the role may lack one, and refuse any other that is no time."""
    sheet, text = reading.sheet, reading.sheet.cells[reading.columns[role]]
    missing = is_blank(text) | (bad & matches(text, _NO_DATE))
    placeholders = np.zeros(len(sheet), dtype=bool) if placeholders is None else placeholders & ~missing
    if blank is None:
        problem = "is a placeholder for a missing date. Fill it in, or set skip_bad_rows = true (--skip-bad-rows)."
        sheet.refuse(placeholders, lambda i: f"{reading.show(role, i)} {problem}")
    else:
        values[missing | placeholders], bad = blank, bad & ~missing & ~placeholders
        if (named := placeholders & (sheet.cells.index >= 0)).any():
            say = reading.inform if role in _SERVICE else reading.warn
            say(
                "placeholder_dates",
                f"{reading.show(role, int(np.argmax(named)))} is a placeholder, and was read as a blank in "
                f"{plural(named.sum(), 'row')} ({reading.rows(named)}).",
            )
    if role in _SERVICE and sheet.checked is not None and bad[sheet.checked :].any():
        position = int(np.flatnonzero(bad)[-1])  # the register's own row, if it has one, comes last
        sheet.fail(f"{reading.show(role, position)} is not {expected}.", position)
    sheet.refuse(bad, lambda i: f"{reading.show(role, i)} is not {expected}.")


def _form(reading: Reading, calendar: Calendar, role: str) -> str:
    """Whether the times are "numbers", "dates" as text, or dates as "spreadsheet" or "unix" numbers."""
    if calendar.date_format:
        return "dates" if calendar.date_format in ORDERS else calendar.date_format
    sheet, column = reading.whole, reading.columns[role]
    sample = sheet.sample(column)
    if not len(sample):
        return "dates" if calendar.has_dated_window else "numbers"
    if matches(sample, _COMPACT).mean() > 0.9:
        if reading.log.time_unit and not calendar.has_dated_window:
            return "numbers"
        if calendar.window and not calendar.has_dated_window:
            sheet.fail(
                f"times such as {sample.iloc[0]} could be dates or numbers. Give `window` as dates, "
                f"or the log a time_unit if they are numbers.",
                keys=["window"],
            )
        reading.inform(
            "dates_assumed",
            f"times such as {sample.iloc[0]} were read as dates. If they are numbers, give the log a time_unit.",
        )
        return "dates"
    if (dates.is_date(sample) | matches(sample, r"[0-9]+[-/]\w+[-/][0-9].*|/?Date\(.*")).mean() >= 0.3:
        return "dates"
    if matches(sample, r"(?:[01]?\d|2[0-3]):\d\d(?::\d\d)?").all() and not calendar.window:
        sheet.fail(
            f"times such as {sample.iloc[0]} have no date. Add the dates; or if they count from one start, "
            f"give a `window`.",
            keys=["window"],
        )
    if calendar.window and not calendar.has_dated_window:
        return "numbers"
    return _numbered_dates(reading, calendar, role)


def _numbered_dates(reading: Reading, calendar: Calendar, role: str) -> str:
    """Spreadsheets count days and computers seconds. Between 1990 and 2060, such dates lie in narrow ranges."""
    values = as_numbers(reading, reading.columns[role])
    values = values[~np.isnan(values)]
    low, high = np.quantile(values, [0.05, 0.95]) if len(values) else (0, 0)
    is_unix = any(6.3e8 * scale < low <= high < 2.85e9 * scale for scale in (1, 1e3, 1e6, 1e9))
    if not is_unix and not (20_000 if calendar.window else 32_874) < low <= high < 58_441:
        return "numbers"
    form, header = "unix" if is_unix else "spreadsheet", reading.header(role)
    example = quote(reading.whole.sample(reading.columns[role]).iloc[0])
    if not calendar.window:
        natural = TimeUnit("second" if is_unix else "day")
        if (
            reading.log.time_unit
            or unit_in(header)
            or not reading.study_unit.seconds
            or (reading.study_unit == natural and high < 3e9)
        ):
            return "numbers"
        if not is_unix and not names_a_date(header):
            reading.warn(
                "dates_assumed",
                f"times such as {example} were read as {reading.study_unit.many}, but look like a spreadsheet's dates. "
                'If they are, set date_format = "spreadsheet"; if not, give the log a time_unit.',
            )
            return "numbers"
    say = reading.inform if calendar.window else reading.warn
    say(
        "dates_assumed",
        f"times such as {example} were read as {form} dates. If they are plain numbers, give the log a time_unit.",
    )
    return form


def _local_times(
    reading: Reading, calendar: Calendar, roles: list[str], form: str
) -> tuple[dict[str, Array], dict[str, Array]]:
    """By role, each local time, and its offset in minutes or NaN."""
    sheet = reading.sheet
    from_spreadsheet = functools.partial(dates.from_spreadsheet, since_1904=sheet.since_1904)
    if form != "dates":
        convert = dates.from_unix if form == "unix" else from_spreadsheet
        local = {role: convert(as_numbers(reading, reading.columns[role])) for role in roles}
        for role in {*roles} & {*_SERVICE}:  # a register may write its dates as text
            written = dates.read_moments(sheet.cells[reading.columns[role]])
            if not written.depends_on_order:
                local[role] = np.where(np.isnan(local[role]), written.local[ORDERS[0]], local[role])
        return local, {role: np.full(len(sheet), 0.0 if form == "unix" else np.nan) for role in roles}
    moments = {role: dates.read_moments(sheet.cells[reading.columns[role]]) for role in roles}
    order = calendar.date_format or choose_order(reading, moments)
    local = {role: each.local[order] for role, each in moments.items()}
    for role in roles:
        # A workbook's column may hold dates, some of which have lost their format.
        if (bare := np.isnan(local[role]) & (sheet.is_typed(reading.columns[role]) | (role in _SERVICE))).any():
            serials = as_numbers(reading, reading.columns[role])
            is_date = bare & (serials > 20_000) & (serials < 60_000)
            local[role] = np.where(is_date, from_spreadsheet(serials), local[role])
    return local, {role: each.offset for role, each in moments.items()}


def _from_dates(reading: Reading, calendar: Calendar, roles: list[str], form: str) -> tuple[Timeline, dict[str, Mask]]:
    """Also gives the placeholders, whose times are NaN."""
    sheet, lead = reading.sheet, roles[0]
    local, offsets = _local_times(reading, calendar, roles, form)
    placeholders = find_placeholders(local)
    for role in roles:
        remote = (local[role] <= -6e16) | (local[role] >= 2.5e17)  # beyond the years 69 to 9892
        if (remote := remote | placeholders[role]).any():
            local[role] = np.where(remote, np.nan, local[role])
    if calendar.time_zone:
        found = daylight_saving.zoned_offsets(reading, calendar.time_zone, local)
        offsets = {role: np.where(np.isnan(offsets[role]), found[role], offsets[role]) for role in roles}

    valid = ~np.isnan(local[lead])
    zoned = bool(valid.any() and 2 * np.count_nonzero(valid & ~np.isnan(offsets[lead])) >= valid.sum())
    if not zoned:
        daylight_saving.warn_of_steps_back(reading, local)
    mixed = (
        f"has {'no' if zoned else 'a'} time-zone offset, unlike the log's other times. Set time_zone for those without."
    )
    for role in (each for each in roles if each not in _SERVICE):
        sheet.refuse(
            (np.isnan(offsets[role]) == zoned) & ~np.isnan(local[role]),
            lambda i, role=role: f"{reading.show(role, i)} {mixed}",  # type: ignore[misc]
            keys=["time_zone"],
        )
    utc = {role: local[role] - np.nan_to_num(offsets[role]) * dates.MINUTE for role in roles} if zoned else local
    own = utc[lead][: sheet.checked] if valid[: sheet.checked].any() else utc[lead]
    first = int(np.nanargmin(own)) if valid.any() else None
    edges = _window_edges(reading, calendar, offsets[lead][first] if first is not None else None)
    earliest = 0.0 if first is None else utc[lead][first]
    origin = edges[0] if edges else earliest
    per_second = reading.in_study_units(TimeUnit("second"))
    times = {role: (values - origin) / 1e6 * per_second for role, values in utc.items()}
    window = (0.0, (edges[1] - origin) / 1e6 * per_second) if edges else None
    return Timeline(times, window, Dates(float(origin), 1e6 / per_second, zoned)), placeholders


def _plain_window(reading: Reading, window: tuple[Moment, Moment]) -> tuple[float, float]:
    """In the study's unit. A number with no unit of its own is in the log's."""
    with located("window"):
        start, end = (
            each.in_units_of(reading.study_unit) if isinstance(each, Amount) else each * reading.time_scale()
            for each in window
        )
        if end <= start:
            raise InputError(f"its end ({end:g}) must be after its start ({start:g}).")
    return start, end


def _window_edges(reading: Reading, calendar: Calendar, offset: float | None) -> list[float] | None:
    """The window in the log's local time, whose first time has this `offset`. One without a zone takes the other's."""
    if not calendar.window:
        return None
    window = cast("tuple[pd.Timestamp, pd.Timestamp]", calendar.window)  # that of a log of dates
    local: Array = np.array(
        [edge.tz_localize(None).as_unit("us").asm8.astype(np.int64) for edge in window], dtype=float
    )
    offsets = np.zeros(2)
    if window[0].tz is not None:
        if offset is None or not np.isnan(offset):
            offsets = np.array([edge.utcoffset().total_seconds() / 60 for edge in window])
        else:
            reading.inform(
                "time_zone_assumed", "its times have no offset, and were read as in the time zone of `window`."
            )
    elif calendar.time_zone:
        offsets = daylight_saving.offsets_in(calendar.time_zone, np.clip(local, -6e16, 2.5e17))
    elif offset is not None and not np.isnan(offset):
        offsets += offset
        zone = datetime.timezone(datetime.timedelta(minutes=offset))
        reading.inform("time_zone_assumed", f"`window` has no offset, and was read as in {zone}, like its first time.")
    return [float(edge) for edge in local - offsets * dates.MINUTE]
