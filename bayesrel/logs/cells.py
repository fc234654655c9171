"""Columns of text as numbers, flags and moments. A cell that is not plainly one stops the run."""

import re
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.logs.sheet import Sheet
from relmodels.parameters import Array

_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_POINT_IN_THOUSANDS = r"[1-9][0-9]{0,2}\.[0-9]{3}"
_OFFSET = r"\s*(?:Z|[+-][0-9]{2}(?::?[0-9]{2})?)"
_CLOCK = r"[T ][0-9]{1,2}:[0-9]{2}(?::[0-9]{2}(?:\.[0-9]+)?)?"
_TIMESTAMP = rf"[0-9]{{4}}[-/][0-9]{{2}}[-/][0-9]{{2}}(?:{_CLOCK}(?:{_OFFSET})?)?"

_YES_OR_NO = dict.fromkeys(["1", "1.0", "yes", "y", "true"], True) | dict.fromkeys(
    ["0", "0.0", "no", "n", "false"], False
)
_FAILED = dict.fromkeys(["f", "failed", "failure"], True) | dict.fromkeys(["s", "c", "censored", "suspended"], False)
_LARGEST_COUNT = 1e12


def is_number(text: pd.Series) -> NDArray[np.bool_]:
    return text.str.fullmatch(_NUMBER).to_numpy(dtype=bool)


def as_numbers(text: pd.Series) -> Array:
    """Each cell's number, or NaN where it holds no finite one."""
    values = np.array(text.where(is_number(text), "nan").to_numpy(dtype=object), dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def refuse_doubtful_points(sheet: Sheet, *columns: int) -> None:
    """Semicolons come from countries where 1.500 is fifteen hundred; a number such as 1.5 shows that it is not here."""
    if sheet.delimiter != ";":
        return

    def cause(column: int, i: int) -> str:
        advice = "Save the file with commas between its cells."
        return f"{sheet.show(column, i)} could have a decimal point or a thousands separator. {advice}"

    doubtful = {column: sheet.cells[column].str.fullmatch(_POINT_IN_THOUSANDS) for column in columns}
    if all(doubtful[column].equals(sheet.cells[column].str.contains(".", regex=False)) for column in columns):
        for column in columns:
            sheet.refuse(doubtful[column], partial(cause, column))


def amounts(sheet: Sheet, column: int, *, blank: float | None = None) -> Array:
    """Numbers of 0 or more."""
    text = sheet.cells[column]
    refuse_doubtful_points(sheet, column)
    values = as_numbers(text)
    if blank is not None:
        values[(text == "").to_numpy()] = blank
    sheet.refuse(np.isnan(values), lambda i: f"{sheet.show(column, i)} is not a plain number such as 1234.5.")
    sheet.refuse(values < 0, lambda i: f"{sheet.show(column, i)} is negative.")
    return values


def counts(sheet: Sheet, column: int) -> Array:
    """Whole numbers of 0 or more."""
    values = amounts(sheet, column)
    # 1.000 is one in some countries and a thousand in others.
    doubtful = sheet.cells[column].str.fullmatch(r"[1-9][0-9]{0,2}\.000").to_numpy(dtype=bool)
    sheet.refuse((values % 1 != 0) | doubtful, lambda i: f"{sheet.show(column, i)} is not a plain whole number.")
    sheet.refuse(values > _LARGEST_COUNT, lambda i: f"{sheet.show(column, i)} is too large for a count.")
    return values


def failed_flags(sheet: Sheet, column: int, *, yes_means_censored: bool) -> NDArray[np.bool_]:
    """Whether each row ended in the event. Words such as "failed" mean the same under any header."""
    meaning = {word: yes != yes_means_censored for word, yes in _YES_OR_NO.items()} | _FAILED
    flags = sheet.cells[column].str.casefold().map(meaning)
    choices = "1 or 0, yes or no, true or false, failed or censored, F or S"
    sheet.refuse(flags.isna(), lambda i: f"{sheet.show(column, i)} is not a flag. Write {choices}.")
    return flags.to_numpy(dtype=bool)


def labels(sheet: Sheet, column: int) -> pd.Series:
    """Text as labels are compared: in any case, and with any spacing between words."""
    return sheet.cells[column].str.casefold().str.replace(r"\s+", " ", regex=True)


def timestamps(sheet: Sheet, column: int, *, skip: NDArray[np.bool_]) -> tuple[pd.Series, NDArray[np.bool_]]:
    """Moments in UTC, where one without an offset is taken as it stands; and which of them have an offset."""
    text = sheet.cells[column]
    moments = pd.to_datetime(text.where(text.str.fullmatch(_TIMESTAMP)), format="ISO8601", utc=True, errors="coerce")
    sheet.refuse(
        moments.isna().to_numpy() & ~skip,
        lambda i: f"{sheet.show(column, i)} is not a date and time such as 2024-03-01 08:00.",
    )
    return moments, text.str.contains(f"{_CLOCK}{_OFFSET}$").to_numpy(dtype=bool)


def parse_timestamp(text: str) -> pd.Timestamp | None:
    """One moment, with its offset if it has one."""
    try:
        return pd.Timestamp(text) if re.fullmatch(_TIMESTAMP, text.strip()) else None
    except ValueError:
        return None
