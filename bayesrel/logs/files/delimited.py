"""CSV and its kin, with commas, semicolons, tabs or bars between the cells."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from bayesrel.logs.files import columns
from bayesrel.logs.files.header_row import HEAD, Row, Wanted, title_notes
from bayesrel.logs.files.limits import check_table
from bayesrel.logs.sheet import Sheet
from relmodels.errors import InputError, located

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=([,;\t|])"?[,;\t ]*\n', re.IGNORECASE)
_HEAD_SIZE = 2_000_000


def read_delimited(text: str, name: str, wanted: Wanted) -> Sheet:
    """Rows are numbered by the line on which they start."""
    choices = _DELIMITERS
    if declared := _DECLARED.match(text):
        choices, text = declared[1], text[declared.end() - 1 :]
    with located(name):
        check_table(lines := text.count("\n"))
        heads = {delimiter: _head(text, delimiter, wanted) for delimiter in choices}
        delimiter = max(choices, key=lambda each: _fitness(heads[each], wanted))
        header = wanted.choose(heads[delimiter])
        line, headers = heads[delimiter][header]
        check_table(lines, len(headers))
    start, first = _after(text, line, delimiter, name)
    found = _regular_rows(text[start:], first, len(headers), delimiter) or _any_rows(
        text[start:], first, len(headers), delimiter, name
    )
    options = {"delimiter": delimiter if len(headers) > 1 else "\n", "notes": title_notes(heads[delimiter], header)}
    return columns.make_sheet(name, headers, found[0], found[1], overflow=found[2], **options)


def _reader(text: str, delimiter: str, *, strict: bool = True) -> "csv.Reader":  # type: ignore[name-defined]
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _head(text: str, delimiter: str, wanted: Wanted) -> list[Row]:
    reader, rows, line = _reader(text[:_HEAD_SIZE], delimiter, strict=False), [], 1
    with contextlib.suppress(csv.Error):
        for row in reader:
            check_table(1, len(row))
            if any(cells := list(map(columns.trim, row))):
                rows.append((line, cells))
            line = reader.line_num + 1
            if len(rows) >= HEAD and line > (wanted.row or 0):
                break
    return rows


def _fitness(rows: list[Row], wanted: Wanted) -> tuple[float, ...]:
    """A delimiter is judged by the headers that it reveals, and then by how well the rows fit under them."""
    try:
        header = wanted.choose(rows)
    except InputError:
        return (-1,)
    headers, below = rows[header][1], rows[header + 1 :]
    fitting = sum(not any(cells[len(headers) :]) for _, cells in below) / len(below) if below else 1.0
    return wanted.recognised(headers), len(headers) > 1 and fitting > 0.5, fitting, len(headers)


def _after(text: str, line: int, delimiter: str, name: str) -> tuple[int, int]:
    """The offset and line of what follows the row that starts on `line`."""
    starts = [0, *(match.end() for match in re.finditer("\n", text[:_HEAD_SIZE]))]
    reader = _reader(text[starts[line - 1] : _HEAD_SIZE], delimiter)
    try:
        next(reader)
    except csv.Error as error:
        raise _unreadable(name, line, error) from None
    following = line + reader.line_num
    return starts[following - 1] if following <= len(starts) else len(text), following


type _Body = tuple[list[columns.Column], np.ndarray, dict[int, int]]


def _regular_rows(text: str, first: int, width: int, delimiter: str) -> _Body | None:
    """By Arrow, which is ten times as fast, where every line is one whole row with plain quoting."""
    if '"' in text and (
        f'{delimiter} "' in text or '  "' in text or '\n "' in text or text[0] == " " or text.count('"') % 2
    ):
        return None
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text.encode(errors="replace")),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values='"' in text),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowException:
        return None
    if len(table) != text.count("\n") + (not text.endswith("\n")):
        return None
    return [columns.from_arrow(each) for each in table.columns], np.arange(first, first + len(table)), {}


def _any_rows(text: str, first: int, width: int, delimiter: str, name: str) -> _Body:
    parts: list[list[columns.Column]] = [[] for _ in range(width)]
    numbers = [np.zeros(0, dtype=int)]
    overflow: dict[int, int] = {}
    for chunk in itertools.batched(_records(text, first, delimiter, name), columns.CHUNK):
        overflow |= {line: len(row) for line, row in chunk if len(row) > width and any(map(columns.trim, row[width:]))}
        rows = [row if len(row) == width else (row + [""] * width)[:width] for _, row in chunk]
        for part, values in zip(parts, zip(*rows, strict=True), strict=True):
            part.append(columns.from_values(values))
        numbers.append(np.array([line for line, _ in chunk]))
    return [columns.join(part) for part in parts], np.concatenate(numbers), overflow


def _records(text: str, first: int, delimiter: str, name: str) -> Iterator[Row]:
    # A space after a closing quotation mark is stray, and would be the one thing that strict reading refuses wrongly.
    text = re.sub(rf'" +(?=[{re.escape(delimiter)}\n]|\Z)', '"', text) if '" ' in text else text
    reader, line = _reader(text, delimiter), first
    try:
        for row in reader:
            yield line, row
            line = first + reader.line_num
    except csv.Error as error:
        raise _unreadable(name, line, error) from None


def _unreadable(name: str, line: int, error: csv.Error) -> InputError:
    return InputError(f"{name}, row {line}: cannot be read as CSV ({error}). Check its quotation marks.")
