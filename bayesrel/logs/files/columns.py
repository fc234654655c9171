"""Cells of any type as the columns of text that a sheet holds."""

import datetime
import decimal
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayesrel.logs.arrays import TEXT
from bayesrel.logs.files.limits import check_table
from bayesrel.logs.sheet import Sheet

type Column = tuple[pa.Array, np.ndarray]  # Arrow text, and which cells were numbers

CHUNK = 100_000  # rows that are held as Python objects at once

_SPACE = " \t\n\r\v\f\u00a0\u2007\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"


def trim(text: str) -> str:
    return text.strip(_SPACE)


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if (
        value is None
        or value is pd.NaT
        or value is pd.NA
        or (isinstance(value, float | np.floating) and value != value)
    ):
        return ""
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()!r} s"
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value).removesuffix(".0") if _is_number(value) else cell_text(str(value))


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real | decimal.Decimal)


def from_values(values: Sequence[object]) -> Column:
    kinds = set(map(type, values)) - {type(None)}
    if kinds <= {str} or kinds <= {int, float}:
        try:
            return from_arrow(pa.array(values))
        except (pa.ArrowException, OverflowError, UnicodeError):
            pass
    return pa.array(map(cell_text, values), pa.large_string()), np.array([_is_number(v) for v in values], dtype=bool)


def from_arrow(array: pa.Array) -> Column:
    if pa.types.is_dictionary(array.type):
        array = array.cast(pa.large_string() if pa.types.is_string(array.type.value_type) else array.type.value_type)
    kind = array.type
    if pa.types.is_floating(kind):
        array = pc.if_else(pc.is_nan(array), None, array)
    if pa.types.is_duration(kind):
        seconds = pc.divide(
            array.cast(pa.int64()).cast(pa.float64(), safe=False), {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[kind.unit]
        )
        array = pc.binary_join_element_wise(seconds.cast(pa.string()), "s", " ")
    try:
        text = array.cast(pa.large_string()).fill_null("")
    except pa.ArrowException:  # lists, and bytes that are not UTF-8
        text = pa.array(map(cell_text, array.to_pylist()), pa.large_string())
    return text, np.full(
        len(array), pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind)
    )


def blank(length: int) -> Column:
    return pa.repeat(pa.scalar("", pa.large_string()), length), np.zeros(length, dtype=bool)


def join(parts: Sequence[Column]) -> Column:
    """One column from its parts."""
    typed = np.concatenate([np.zeros(0, dtype=bool), *(part[1] for part in parts)])
    return pa.chunked_array([part[0] for part in parts], pa.large_string()), typed


def _trimmed(text: pa.Array) -> pa.Array:
    """Nearly always each cell starts and ends with a visible ASCII character, which is quicker to see than to trim."""
    text = text.cast(pa.large_string())
    for chunk in text.chunks if isinstance(text, pa.ChunkedArray) else [text]:
        _, offsets, data = chunk.buffers()
        if not (len(chunk) and data is not None and data.size):
            continue
        bounds = np.frombuffer(offsets, np.int64)[chunk.offset : chunk.offset + len(chunk) + 1]
        characters = np.frombuffer(data, np.int8)  # signed, so that other bytes are below the space too
        if min(characters.take(ends, mode="clip").min() for ends in (bounds[:-1], bounds[1:] - 1)) <= ord(" "):
            return pc.utf8_trim(text, _SPACE)
    return text


def make_sheet(
    name: str,
    headers: Sequence[object],
    columns: Sequence[Column],
    rows: Sequence[int] | np.ndarray | pd.Index,
    **fields: Any,
) -> Sheet:
    """A sheet of trimmed text, less its blank rows, which hold nothing."""
    check_table(len(rows), len(headers))
    index = pd.Index(rows)
    cells = pd.DataFrame({i: pd.array(_trimmed(text), dtype=TEXT) for i, (text, _) in enumerate(columns)}, index)
    typed = (
        pd.DataFrame(dict(enumerate(each for _, each in columns)), index) if any(c[1].any() for c in columns) else None
    )
    sheet = Sheet(name, [trim(cell_text(header)) for header in headers], cells, typed, **fields)
    kept = sheet.overflowing
    for column in cells:
        if (kept := kept | (cells[column] != "").to_numpy()).all():
            break
    return sheet.keep(kept)
