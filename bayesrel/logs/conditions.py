"""The conditions of `where` and `planned`: how they are written, and which rows meet them."""

import datetime
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, cast

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, PlainValidator

from bayesrel.logs.advice import SIGNS, setting
from bayesrel.logs.arrays import TEXT, Array, Mask
from bayesrel.logs.reading import Condition as Condition
from bayesrel.logs.reading import Reading
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.values import dates
from bayesrel.logs.values.calendar import ORDERS
from bayesrel.logs.values.date_order import choose_order
from bayesrel.logs.values.labels import comparable, is_blank
from bayesrel.logs.values.numbers import as_numbers, plain_numbers
from bayesrel.wording import plural
from relmodels.errors import InputError, listing, located, quote, unknown

_COMPARISONS = {"gt": operator.gt, "ge": operator.ge, "lt": operator.lt, "le": operator.le}
_OPERATOR_SIGNS = set("!<>=~^*≠≤≥")
_HOW = 'Write a condition as Type = { not = "PM" } or Minutes = { gt = 0 }; in a flag, "Type!=PM" or "Minutes>0".'


def texts(value: object) -> list[str]:
    values = value if isinstance(value, list | tuple) else [value]
    if not values or not all(isinstance(each, str | int | float | np.number) for each in values):
        raise InputError(f"must be text, a number, or a list of those, not {quote(value)}.")
    return [str(each) for each in values]


def _dotted(conditions: object) -> object:
    return _flattened(conditions) if isinstance(conditions, Mapping) else conditions


def _flattened(conditions: Mapping[str, object]) -> dict[str, object]:
    """TOML reads the key ``fault.level`` as a table within a table. A table of operators is a condition."""
    flat: dict[str, object] = {}
    for key, each in conditions.items():
        if isinstance(each, Mapping) and each and not each.keys() & SIGNS.keys():
            flat |= {f"{key}.{inner}": value for inner, value in _flattened(each).items()}
        else:
            flat[key] = each
    return flat


def _condition(value: object) -> Condition:
    if not isinstance(value, Mapping) or not value:
        return texts(value)
    condition: dict[str, object] = {}
    for name, operand in value.items():
        if name not in SIGNS:
            raise InputError(unknown("operator", name, SIGNS))
        with located(name):
            condition[name] = texts(operand) if name == "not" else _limit(operand)
    return condition


def _limit(value: object) -> float | str:
    """A number, or a date as text."""
    if isinstance(value, datetime.date | int | float | np.number | str) and not isinstance(value, bool):
        text = str(value).strip()
        if np.isfinite(number := plain_numbers(pd.Series([text], dtype=TEXT))[0]):
            return float(number)
        if dates.parse_timestamp(text) is not None:
            return text
    raise InputError(f"must be one number such as 1234.5, or one date such as 2024-01-31, not {quote(value)}.")


Texts = Annotated[list[str], BeforeValidator(texts)]
Conditions = Annotated[dict[str, Annotated[Condition, PlainValidator(_condition)]], BeforeValidator(_dotted)]


def named_values(conditions: Mapping[str, Condition]) -> Iterator[str]:
    for condition in conditions.values():
        yield from condition if isinstance(condition, list) else condition.get("not", ())


def column_of(sheet: Sheet, key: str, header: str) -> int:
    """Headers are matched without their punctuation, so an operator that strayed into one must be caught here."""
    if header.strip() not in sheet.headers:
        outer, _, last = header.rpartition(".")
        if outer and sheet.has_column(outer) and not sheet.has_column(header):
            sheet.fail(f"{key}.{outer}: {unknown('operator', last, SIGNS)}")
    column = sheet.column(header)
    if stray := _OPERATOR_SIGNS & (set(header) - set(sheet.headers[column])):
        sheet.fail(f"{key}: {quote(header)} is no header, and {quote(min(stray))} is not understood there. {_HOW}")
    return column


def meeting(reading: Reading, key: str, header: str, condition: Condition) -> Mask:
    """Which rows meet one condition of the log's `key`."""
    column = column_of(reading.sheet, key, header)
    if isinstance(condition, list):
        return _among(reading, key, header, column, condition, excluding=False)
    met = np.ones(len(reading.sheet), dtype=bool)
    if "not" in condition:
        met &= ~_among(reading, key, header, column, condition["not"], excluding=True)
    if limits := {name: limit for name, limit in condition.items() if name != "not"}:
        met &= _within(reading, key, column, limits)
    return met


def _among(reading: Reading, key: str, header: str, column: int, wanted: list[str], *, excluding: bool) -> Mask:
    sheet = reading.sheet
    codes, spellings = pd.factorize(sheet.cells[column])
    present = pd.Series(spellings, dtype=TEXT)
    text = comparable(present)
    numbers = plain_numbers(present.str.replace(",", ".") if sheet.delimiter == ";" else present)

    def hits(values: list[str]) -> list[Mask]:
        asked = pd.Series(values, dtype=TEXT)
        pairs = zip(comparable(asked), plain_numbers(asked), strict=True)
        return [(text == word).to_numpy() | (numbers == number) for word, number in pairs]

    found = hits(wanted)
    absent = [value for value, hit in zip(wanted, found, strict=True) if not hit.any()]
    if absent and len(sheet):
        problem = f"{key}.{header}: {unknown('value', absent[0], spellings[:1000])}"
        for value in absent:
            parts = re.split(r"\s*[,;|]\s*", value)
            if len(parts) > 1 and np.any(hits(parts)):
                fix = setting(key, {header: {"not": parts} if excluding else parts})
                sheet.fail(f"{problem} For several values, set {fix}.")
            if value[:1] in _OPERATOR_SIGNS or "*" in value:
                sheet.fail(f"{problem} {_HOW} There are no wildcards.")
        if len(absent) == len(wanted) and key == "where" and not excluding:
            sheet.fail(f"{problem} If there is rightly none, state events = 0 and its exposure in the study.")
        reading.warn("filter_unmatched", f"no row has {listing(absent)}. {problem}")
    return cast("Mask", np.any(found, axis=0)[codes])


def _within(reading: Reading, key: str, column: int, limits: Mapping[str, float | str]) -> Mask:
    sheet = reading.sheet
    blank, met = is_blank(sheet.cells[column]), np.ones(len(sheet), dtype=bool)
    for name, limit in limits.items():
        if isinstance(limit, str):
            values, compare, edge = _against_date(reading, column, name, limit)
        else:
            values, compare, edge = as_numbers(reading, column), _COMPARISONS[name], limit
        problem = f"is not a {'date' if isinstance(limit, str) else 'plain number'}, so `{key}` cannot compare it."
        reading.set_aside(np.isnan(values) & ~blank, lambda i, problem=problem: f"{sheet.show(column, i)} {problem}")  # type: ignore[misc]
        met &= compare(values, edge)
    if (blank := blank & (sheet.cells.index >= 0)).any():
        reading.warn(
            "filter_blank",
            f"{quote(sheet.headers[column])} is blank in {plural(blank.sum(), 'row')} ({reading.rows(blank)}). A blank "
            f"meets no limit of `{key}`: fill in any that should.",
        )
    return met


def _against_date(
    reading: Reading, column: int, name: str, limit: str
) -> tuple[Array, Callable[[Array, float], Mask], float]:
    """The column's moments, the comparison and the limit. A date alone is its whole day."""
    sheet, stamp = reading.sheet, dates.parse_timestamp(limit)
    assert stamp is not None
    columns = {role: each for role, each in reading.columns.items() if role in ("time", "start", "end")}
    columns["compared"] = column
    moments = {role: dates.read_moments(sheet.cells[each]) for role, each in columns.items()}
    order = getattr(reading.log, "date_format", None)
    if order not in ORDERS:
        order = choose_order(replace(reading, whole=sheet, columns=columns, notes=[]), moments)
    values, offsets = moments["compared"].local[order], moments["compared"].offset
    edge = float(stamp.tz_localize(None).as_unit("us").asm8.astype(np.int64))
    if (shift := stamp.utcoffset()) is not None:
        values = values - np.nan_to_num(offsets - shift.total_seconds() / 60) * dates.MINUTE
    if ":" not in limit and name in ("gt", "le"):
        return values, operator.ge if name == "gt" else operator.lt, edge + dates.DAY
    return values, _COMPARISONS[name], edge
