"""JSON and JSON Lines. A nested field becomes a column with a dotted name, such as ``fault.level``."""

import itertools
import json
import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from bayesrel.diagnostics import info
from bayesrel.logs.files import columns
from bayesrel.logs.files.limits import check_table
from bayesrel.logs.sheet import Sheet
from relmodels.errors import InputError, listing, quote, unknown

_DEEPEST = 20


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    record = dict(pairs)
    if len(record) < len(pairs):
        repeated = next(key for key, value in pairs if sum(other == key for other, _ in pairs) > 1)
        raise ValueError(f"an object has the key {quote(repeated)} twice")
    return record


_DECODER = json.JSONDecoder(object_pairs_hook=_object)


def flatten(record: Mapping[object, object], prefix: str = "", depth: int = 0) -> dict[str, object]:
    flat: dict[str, object] = {}
    for key, value in record.items():
        if type(value) is dict and depth < _DEEPEST:
            flat |= flatten(value, f"{prefix}{key}.", depth + 1)
        else:
            flat[f"{prefix}{key}"] = value
    return flat


def read_json(text: str, name: str, part: str | None) -> Sheet:
    """Records are numbered by their line in JSON Lines, and otherwise from 1. `part` names a list among several."""
    try:
        start = len(text) - len(text.lstrip())
        document, end = _parse(text, start)
        if end < len(text) and not text[end:].isspace():
            check_table(text.count("\n"))
            return _sheet(_lines(text), name, "row")
        records, key = _records(document, part)
        check_table(len(records))
        sheet = _sheet(enumerate(records, start=1), name, "record")
    except RecursionError:
        raise InputError("this is not JSON that can be read: it is nested too deeply.") from None
    return sheet.noting(info("sheet_chosen", f"read the records under {quote(key)}.")) if key and not part else sheet


def _parse(text: str, start: int) -> tuple[object, int]:
    try:
        return _DECODER.raw_decode(text, start)
    except ValueError as error:
        where = (
            ""
            if isinstance(error, json.JSONDecodeError) and not start
            else f", in the record from line {text.count('\n', 0, start) + 1}"
        )
        raise InputError(f"this is not valid JSON: {error}{where}.") from None


def _lines(text: str) -> Iterator[tuple[int, object]]:
    line, position, gap = 1, 0, re.compile(r"[\s,\x1e]*")
    while (start := gap.match(text, position).end()) < len(text):  # type: ignore[union-attr]
        line += text.count("\n", position, start)
        record, position = _parse(text, start)
        yield line, record
        line += text.count("\n", start, position)


def _records(document: object, part: str | None) -> tuple[list[object], str]:
    """The records of any usual layout, and the key that they were found under."""
    if isinstance(document, list):
        is_grid = document and all(isinstance(row, list) for row in document)
        return _from_grid(document[0], document[1:]) if is_grid else document, ""
    if not isinstance(document, dict):
        raise InputError("it must hold a list of records.")
    for key in ("data", "rows"):
        grid, headers = document.get(key), document.get("columns")
        if isinstance(headers, list) and isinstance(grid, list) and all(isinstance(row, list) for row in grid):
            return _from_grid(headers, grid), ""
    lists = {
        key: value
        for key, value in flatten(document).items()
        if isinstance(value, list) and all(isinstance(each, dict) for each in value) and key != "schema.fields"
    }
    if part is not None:
        if part not in lists:
            raise InputError(unknown("list of records", part, lists))
        return lists[part], part
    if len(filled := [key for key in lists if lists[key]] or list(lists)) > 1:
        raise InputError(
            f"the log could be any of the lists {listing(filled)}. Name one: sheet = {quote(filled[0])}.",
            keys=["sheet"],
        )
    if filled:
        return lists[filled[0]], filled[0]
    values = list(document.values())
    if values and all(isinstance(value, list) for value in values):
        if len(set(map(len, values))) > 1:
            raise InputError("its columns are lists of different lengths.")
        return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)], ""
    if values and all(isinstance(value, dict) for value in values):
        if all(key.isdigit() for key in values[0]):  # columns, each by row number
            rows = dict.fromkeys(key for value in values for key in value)
            return [{header: column.get(row) for header, column in document.items()} for row in rows], ""
        return [{"key": key} | value for key, value in document.items()], ""
    return [document], ""


def _from_grid(headers: list[object], rows: list[list[object]]) -> list[object]:
    for number, row in enumerate(rows, start=1):
        if len(row) != len(headers):
            raise InputError(f"record {number} has {len(row)} values under {len(headers)} headers.")
    if len(set(map(str, headers))) < len(headers):
        raise InputError(f"two of its headers are the same: {listing(headers)}.")
    return [dict(zip(map(str, headers), row, strict=True)) for row in rows]


def _sheet(records: Iterable[tuple[int, object]], name: str, row_word: str) -> Sheet:
    parts: dict[str, list[columns.Column]] = {}
    numbers, count = [np.zeros(0, dtype=int)], 0
    for chunk in itertools.batched(records, columns.CHUNK):
        for number, record in chunk:
            if isinstance(record, list):
                raise InputError(f'{row_word} {number} is a list, where a record such as {{"time": 5}} is expected.')
        flat = [flatten(record) if isinstance(record, dict) else {"time": record} for _, record in chunk]
        keys = dict.fromkeys(itertools.chain(parts, *flat))
        check_table(count + len(chunk), len(keys))
        for key in keys:
            values = columns.from_values([record.get(key) for record in flat])
            parts.setdefault(key, [columns.blank(count)]).append(values)
        numbers.append(np.array([number for number, _ in chunk]))
        count += len(chunk)
    if not parts:
        raise InputError("it holds no records.")
    found = [columns.join(part) for part in parts.values()]
    return columns.make_sheet(name, list(parts), found, np.concatenate(numbers), row_word=row_word)
