"""Numbers with a decimal point or comma, and with or without thousands separators.

Most can be read in only one way. One such as 1.500 or 1,500 is settled by the log's `decimal`, or else by the other
numbers in its column, in the log's other columns, or by the custom that goes with the file's delimiter.
"""

from typing import Annotated, cast

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray
from pydantic import Field

from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Array
from bayesrel.logs.reading import Reading
from bayesrel.logs.sheet import Sheet
from relmodels.schema import Whole

_PLAIN = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_DOUBTFUL = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_WORDS = {".": "point", ",": "comma"}
_NOT_NUMBERS = ("unit", "group", "state", "fault")
_LARGEST_COUNT = 1e12

BlankCounts = Annotated[Whole, Field(ge=0, le=10**12)]


def matches(text: pd.Series, pattern: str) -> NDArray[np.bool_]:
    return cast("NDArray[np.bool_]", text.str.fullmatch(pattern).to_numpy(dtype=bool, copy=True))


def plain_numbers(text: pd.Series) -> Array:
    """Each cell's number if it is written like 1234.5 and finite, or else NaN."""
    try:
        values = pa.array(text).cast(pa.float64())
    except pa.ArrowInvalid:
        values = pa.array(text.where(matches(text, _PLAIN)).str.removeprefix("+")).cast(pa.float64())
    found = values.to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(found), found, np.nan)


def tidy(text: pd.Series) -> pd.Series:
    """Without what spreadsheets wrap around a number, and with plain digits, spaces and signs."""
    text = text.str.replace(r"""^(?:'|=")|"$""", "", regex=True)
    if not text.str.isascii().all():
        text = text.str.normalize("NFKC").str.replace("[\u2212\u2013]", "-", regex=True).str.replace("\u2019", "'")
    return text


def with_mark(text: pd.Series, mark: str) -> Array:
    """Each cell's number if `mark` is its decimal mark, or else NaN."""
    group = r"[, ']" if mark == "." else r"[. ']"
    grouped = rf"[+-]?[1-9][0-9]{{0,2}}(?:(?:{group}[0-9]{{3}})+|(?:,[0-9]{{2}})+{group}[0-9]{{3}})(?:[{mark}][0-9]*)?"
    if text.str.contains(group).any():
        bare = text.str.replace(group, "", regex=True)
        text = bare.where(matches(text, grouped) | (bare == text), "")
    return plain_numbers(text.str.replace(",", ".") if mark == "," else text)


def as_numbers(reading: Reading, column: int, *, integers: bool = False) -> Array:
    """Each cell's number, or NaN where it holds no finite one."""
    sheet, stated = reading.sheet, reading.log.decimal
    text, typed = sheet.cells[column], sheet.is_typed(column)
    values = plain_numbers(text)
    odd = ~typed & (text != "").to_numpy() & (np.isnan(values) | (stated == ",") | matches(text, _DOUBTFUL))
    if not odd.any():
        return values
    text = tidy(text[odd])
    if stated:
        values[odd] = with_mark(text, stated)
        return values
    readings = {mark: with_mark(text, mark) for mark in _WORDS}
    found = np.where(np.isnan(readings["."]), readings[","], readings["."])
    if (doubtful := matches(text, _DOUBTFUL)).any():
        position = int(np.flatnonzero(odd)[np.argmax(doubtful)])
        found[doubtful] = readings[_settle(reading, column, text[doubtful], position, integers)][doubtful]
    if sheet.delimiter == "\n" and (text.str.contains(",").to_numpy() & (found == readings[","])).any():
        reading.warn(
            "decimal_assumed",
            'it has one header, so its commas were read as decimal marks. If so, decimal = "," confirms it.',
        )
    values[odd] = found
    return values


def _marks_shown(sheet: Sheet, column: int) -> set[str]:
    """The decimal marks of the numbers in a column that can be read in only one way."""
    text = tidy(sheet.cells[column][~sheet.is_typed(column)])
    text = text[text.str.contains("[.,]")]
    point, comma = (~np.isnan(with_mark(text, mark)) for mark in _WORDS)
    return {mark for mark, shown in ((".", point & ~comma), (",", comma & ~point)) if shown.any()}


def _settle(reading: Reading, column: int, doubtful: pd.Series, position: int, integers: bool) -> str:
    sheet, used = reading.whole, {mark for mark in _WORDS if doubtful.str.contains(mark, regex=False).any()}
    marks = _marks_shown(sheet, column)
    if not marks:
        others = [each for role, each in reading.columns.items() if each != column and role not in _NOT_NUMBERS]
        marks = set().union(*(_marks_shown(sheet, each) for each in others))
    if len(marks) == 1:
        return marks.pop()
    separates = used == {","} or sheet.delimiter == ";"
    if not marks and integers and len(used) == 1 and not doubtful.str.endswith("000").all() and separates:
        return "," if used == {"."} else "."
    if not marks and used == {"."} and sheet.delimiter != ";" and not (integers and doubtful.str.endswith("000").any()):
        if sheet.delimiter in ("\t", "|"):
            message = f"the point in {reading.sheet.show(column, position)} was read as a decimal mark."
            reading.warn(
                "decimal_assumed", f'{message} If it parts thousands, set decimal = ","; if not, decimal = ".".'
            )
        return "."
    if not marks and used == {","} and sheet.delimiter in (",", ";"):
        mark, meaning = (".", "thousands separator") if sheet.delimiter == "," else (",", "decimal mark")
        reading.inform(
            "decimal_assumed",
            f"the comma in {reading.sheet.show(column, position)} was read as a {meaning}, as is usual with its "
            f'delimiter. If it is not, set decimal = "{"," if mark == "." else "."}".',
        )
        return mark
    reading.sheet.fail(
        f"{reading.sheet.show(column, position)} could have a decimal {_WORDS[min(used)]} or a thousands separator. "
        'Say which mark is the decimal one: decimal = "." or decimal = ",".',
        position,
        keys=["decimal"],
    )


def refuse_merged(reading: Reading, role: str) -> None:
    """An amount in merged cells may be each row's own, or the total of them all."""
    if rows := reading.sheet.merged.get(reading.columns[role]):
        found = np.flatnonzero(reading.sheet.cells.index.isin(rows))
        if len(found):
            reading.sheet.fail(
                f"{reading.show(role, found[0])} is merged with the cell above, so it could be each row's own or the "
                "total of them. Unmerge the cells, and give each row its own.",
                found[0],
            )


def counts(reading: Reading, role: str, *, blank: float | None = None) -> Array:
    """Integers of 0 or more. A blank stands for `blank`, or else for the log's `blank_counts`."""
    values, refuse = as_numbers(reading, reading.columns[role], integers=True), reading.sheet.refuse
    refuse_merged(reading, role)
    if np.isnan(values).any():
        missing = matches(reading.sheet.cells[reading.columns[role]], r"|[-–—]+")
        stated = getattr(reading.log, "blank_counts", None)
        if blank is None and stated is None:
            fix = setting("blank_counts", 0)
            refuse(missing, lambda i: f"{reading.show(role, i)} is not a count. If a blank means none, set {fix}.")
        values[missing] = blank if stated is None else stated
    refuse(values % 1 != 0, lambda i: f"{reading.show(role, i)} is not a plain integer.")
    refuse(values < 0, lambda i: f"{reading.show(role, i)} is negative.")
    refuse(values > _LARGEST_COUNT, lambda i: f"{reading.show(role, i)} is too large for a count.")
    return values
