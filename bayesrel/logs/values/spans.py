"""Lengths of time: plain numbers in the log's unit, or text with units of its own such as "2h 30m" and "1:30"."""

import math
import re

import numpy as np
import pandas as pd

from bayesrel.logs.headers import unit_in
from bayesrel.logs.reading import Reading
from bayesrel.logs.values.labels import is_blank
from bayesrel.logs.values.numbers import as_numbers, matches, tidy
from bayesrel.time_units import SECONDS, TimeUnit, clock_word
from relmodels.parameters import Array

_NUMBER = r"[0-9]+(?:[.,'][0-9]+| [0-9]{3}(?![0-9:]))*(?:e[+-]?[0-9]+)?|[.,][0-9]+"
_PART = re.compile(rf"({_NUMBER})\s*([a-z]+)\.?[\s,]*(?:and )?")
_CLOCK = re.compile(
    r"(?:([0-9]+)[.:](?=[0-9]+:[0-9]+:))?([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]+)?))?\s*(?:h|hrs?|hours?)?"
)
_ISO = re.compile(r"p((?:[0-9.]+[ymwd])*)(?:t((?:[0-9.]+[hms])+))?")
_MORE_UNITS = {"m": 60.0, "ms": 1e-3, "std": 3_600.0} | dict.fromkeys(["w", "wk", "wks"], SECONDS["week"])
_MORE_UNITS |= {"mo": SECONDS["month"], "mos": SECONDS["month"], "y": SECONDS["year"]}


def seconds_in(text: str, *, mark: str | None = None, minutes_first: bool = False) -> float:
    """The seconds in a length of time that carries its units, in lower case; NaN for any other text."""
    if text.startswith("-"):
        return -seconds_in(text[1:].lstrip(), mark=mark, minutes_first=minutes_first)
    if len(text) > 100:
        return math.nan
    if long := re.fullmatch(r"1900-01-(\d\d)( [\d:.]+)?", text):  # as a spreadsheet holds a day or more
        return 86_400 * int(long[1]) + (seconds_in(long[2].strip()) if long[2] else 0)
    if iso := _ISO.fullmatch(text):
        text = iso[1].replace("m", "mo") + (iso[2] or "")
    total, position, sizes = 0.0, 0, [math.inf]
    while (part := _PART.match(text, position)) and (
        size := _MORE_UNITS.get(part[2]) or SECONDS.get(clock_word(part[2]) or "")
    ):
        if size >= sizes[-1]:
            return math.nan
        total, position = total + _number(part[1], mark) * size, part.end()
        sizes.append(size)
    rest = text[position:]
    if clock := _CLOCK.fullmatch(rest):
        days, first, second, third = (float((each or "0").replace(",", ".")) for each in clock.groups())
        return (
            total
            + 86_400 * days
            + (3_600 * first + 60 * second + third) / (60 if minutes_first and not clock[4] else 1)
        )
    if sizes[-1] == 3_600 and re.fullmatch("[0-5][0-9]", rest):  # 2h30
        return total + 60 * float(rest)
    return total if position and not rest else math.nan


def _number(text: str, mark: str | None) -> float:
    """A point is the decimal mark unless the log says otherwise. 1,500 alone could be either, so is no number."""
    text = re.sub("[ ']", "", text)
    if mark is None and re.fullmatch("[1-9][0-9]{0,2},[0-9]{3}", text):
        return math.nan
    if mark is None:
        mark = "," if text.rfind(",") > text.rfind(".") and text.count(",") == 1 else "."
    group = "," if mark == "." else "."
    if group in text and not re.fullmatch(rf"[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+(?:[{mark}][0-9]+)?", text):
        return math.nan
    try:
        return float(text.replace(group, "").replace(",", "."))
    except ValueError:
        return math.nan


def as_spans(reading: Reading, role: str, *, own_unit: bool = False) -> Array:
    """Each cell's length in the study's unit, or NaN. With `own_unit`, a unit in the header overrides the log's."""
    sheet, column = reading.sheet, reading.columns[role]
    values = as_numbers(reading, column)
    worded = np.isnan(values) & (sheet.cells[column] != "").to_numpy()
    if not np.isnan(values).all():
        named = unit_in(reading.header(role)) if own_unit or _units_differ(reading) else None
        values *= reading.in_study_units(named) if named else reading.time_scale(role)
    if not worded.any():
        return values
    codes, texts = pd.factorize(tidy(sheet.cells[column][worded]).str.lower())
    texts = pd.Series(texts)
    mark = reading.log.decimal or (
        "." if sheet.delimiter == "," and not matches(texts, r".*,[0-9]{1,2}(?:\D.*)?").any() else None
    )
    if mark is None and sheet.delimiter == ";":
        doubtful = np.flatnonzero(worded)[matches(texts, r"[1-9][0-9]{0,2}\.[0-9]{3}\s*[a-z]+")[codes]]
        if len(doubtful):
            sheet.fail(
                f"{reading.show(role, doubtful[0])} could have a decimal point or a thousands separator. "
                f'Set decimal = "." or ",".',
                doubtful[0],
            )
    minutes_first = bool(re.search(r"(?<![:\w])(?:mm?|min):(?:ss?|sec)", reading.header(role).lower()))
    found = np.array([seconds_in(text, mark=mark, minutes_first=minutes_first) for text in texts.tolist()])
    if not np.isnan(found).all():
        found *= reading.in_study_units(TimeUnit("second"))
    elif reading.study_unit.seconds is None:  # such as "1200 km" in a study that counts km
        own = re.compile(rf"({_NUMBER})\s*{re.escape(reading.study_unit.word.lower().removesuffix('s'))}s?")
        found = np.array([_number(m[1], mark) if (m := own.fullmatch(text)) else math.nan for text in texts.tolist()])
        found /= reading.study_unit.multiplier
    if not minutes_first and (clock := matches(texts, "[0-9]+:[0-5][0-9]")).any():
        reading.inform("clock_durations", f"a length such as {texts[clock].iloc[0]} was read as hours and minutes.")
    values[worded] = found[codes]
    return values


def _units_differ(reading: Reading) -> bool:
    """Whether the headers of its times name several units, so that no one unit can be the log's."""
    roles = [role for role in ("time", "entry", "lower", "upper", "start", "end") if role in reading.columns]
    return len({unit_in(reading.header(role)) for role in roles} - {None}) > 1


def amounts(reading: Reading, role: str, *, blank: float | None = None, own_unit: bool = False) -> Array:
    """Lengths of time of 0 or more, in the study's unit. Where `blank` is given, it stands for a missing one."""
    values, sheet = as_spans(reading, role, own_unit=own_unit), reading.sheet
    if blank is not None:
        text = sheet.cells[reading.columns[role]]
        values[is_blank(text) | (matches(text, r"(?i)\+?(?:inf|infinity|∞)") & (blank == math.inf))] = blank
    expected = 'a plain number such as 1234.5, or a length of time such as "2h 30m"'
    sheet.refuse(np.isnan(values), lambda i: f"{reading.show(role, i)} is not {expected}.")
    sheet.refuse(values < 0, lambda i: f"{reading.show(role, i)} is negative.")
    return values
