"""Lengths of time: plain numbers in the log's unit, or text with units of its own such as "2h 30m" and "1:30"."""

import math
import re

import numpy as np
import pandas as pd

from bayesrel.logs.arrays import Array
from bayesrel.logs.headers import unit_in
from bayesrel.logs.reading import Reading
from bayesrel.logs.values.labels import is_blank
from bayesrel.logs.values.lengths import NUMBER, number_in, seconds_in
from bayesrel.logs.values.numbers import as_numbers, matches, refuse_merged, tidy
from bayesrel.time_units import TimeUnit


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
                keys=["decimal"],
            )
    minutes_first = bool(re.search(r"(?<![:\w])(?:mm?|min):(?:ss?|sec)", reading.header(role).lower()))
    found = np.array([seconds_in(text, mark=mark, minutes_first=minutes_first) for text in texts.tolist()])
    if not np.isnan(found).all():
        found *= reading.in_study_units(TimeUnit("second"))
    elif reading.study_unit.seconds is None:  # such as "1200 km" in a study that counts km
        own = re.compile(rf"({NUMBER})\s*{re.escape(reading.study_unit.word.lower().removesuffix('s'))}s?")
        found = np.array([number_in(m[1], mark) if (m := own.fullmatch(text)) else math.nan for text in texts.tolist()])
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
    if role in ("exposure", "duration"):
        refuse_merged(reading, role)
    if blank is not None:
        text = sheet.cells[reading.columns[role]]
        values[is_blank(text) | (matches(text, r"(?i)\+?(?:inf|infinity|∞)") & (blank == math.inf))] = blank
    expected = 'a plain number such as 1234.5, or a length of time such as "2h 30m"'
    sheet.refuse(np.isnan(values), lambda i: f"{reading.show(role, i)} is not {expected}.")
    sheet.refuse(values < 0, lambda i: f"{reading.show(role, i)} is negative.")
    return values
