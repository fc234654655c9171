"""CSV and its kin, with commas, semicolons, tabs, bars or spaces between the cells."""

import contextlib
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from bayesrel.logs.files import columns, spaces
from bayesrel.logs.files.header_row import HEAD, Row, Wanted, header_notes
from bayesrel.logs.files.limits import check_table
from bayesrel.logs.sheet import Sheet
from relmodels.errors import InputError, located

_DELIMITERS = ",;\t|"
_DECLARED = re.compile(rb'"?sep=([,;\t|])"?[,;\t ]*\n', re.IGNORECASE)
HEAD_SIZE = 2_000_000


def read_delimited(text: bytes, name: str, wanted: Wanted) -> Sheet:
    """From UTF-8 with plain line ends. Rows are numbered by the line on which they start."""
    choices = _DELIMITERS
    if declared := _DECLARED.match(text):
        choices, text = declared[1].decode(), text[declared.end() - 1 :]
    with located(name):
        check_table(lines := _count_lines(text))
        heads = {delimiter: _head(text, delimiter, wanted) for delimiter in choices}
        delimiter = max(choices, key=lambda each: _fitness(heads[each], wanted))
        head = heads[delimiter]
        if not declared and (respelt := _with_plain_tabs(text, delimiter, wanted.choose(head).cells)):
            text, delimiter, head = respelt, "\t", _head(respelt, "\t", wanted)
        header = wanted.choose(head)
        line, headers = head[header.last][0], header.cells
        check_table(lines, len(headers))
    start, first = _after(text, line, delimiter, name)
    rows = np.arange(first, lines + 1 + (not text.endswith(b"\n")))
    found = _regular_rows(text, start, rows, len(headers), delimiter) or _any_rows(
        text[start:].decode(), first, len(headers), delimiter, name
    )
    options = {"delimiter": delimiter if len(headers) > 1 else "\n", "notes": header_notes(head, header)}
    return columns.make_sheet(name, headers, found[0], found[1], overflow=found[2], **options)


def _with_plain_tabs(text: bytes, delimiter: str, headers: list[str]) -> bytes | None:
    if len(headers) == 1:
        return spaces.parted_by_spaces(text)
    return spaces.lined_up_with_tabs(text) if delimiter == "\t" else None


def _count_lines(text: bytes) -> int:
    codes = np.frombuffer(text, np.uint8)
    return sum(int(np.count_nonzero(part == ord("\n"))) for part in np.array_split(codes, len(codes) // 250_000 + 1))


def _first_lines(text: bytes) -> Iterator[str]:
    return (line.decode(errors="ignore") for line in io.BytesIO(text[:HEAD_SIZE]))


def _reader(lines: Iterable[str], delimiter: str, *, strict: bool = True) -> "csv.Reader":  # type: ignore[name-defined]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _head(text: bytes, delimiter: str, wanted: Wanted) -> list[Row]:
    reader, rows, line = _reader(_first_lines(text), delimiter, strict=False), [], 1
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
    headers, below = header.cells, rows[header.last + 1 :]
    fitting = sum(not any(cells[len(headers) :]) for _, cells in below) / len(below) if below else 1.0
    return wanted.recognised(headers), len(headers) > 1 and fitting > 0.5, fitting, len(headers)


def _after(text: bytes, line: int, delimiter: str, name: str) -> tuple[int, int]:
    """The offset and line of what follows the row that starts on `line`."""
    reader = _reader(itertools.islice(_first_lines(text), line - 1, None), delimiter)
    try:
        next(reader)
    except csv.Error as error:
        raise _unreadable(name, line, error) from None
    following = line + reader.line_num
    return sum(map(len, itertools.islice(io.BytesIO(text), following - 1))), following


type _Body = tuple[list[columns.Column], np.ndarray, dict[int, int]]


def _regular_rows(text: bytes, start: int, rows: np.ndarray, width: int, delimiter: str) -> _Body | None:
    """By Arrow, which is ten times as fast, where every line from `start` on is one whole row with plain quoting."""
    is_quoted = text.find(b'"', start) >= 0
    if is_quoted and (
        any(text.find(f'{before} "'.encode(), start) >= 0 for before in (delimiter, " ", "\n"))
        or text.startswith(b" ", start)
        or text.count(b'"', start) % 2
    ):
        return None
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(text).slice(start)),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False, newlines_in_values=is_quoted),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
        )
    except pa.ArrowException:
        return None
    return ([columns.from_arrow(each) for each in table.columns], rows, {}) if len(table) == len(rows) else None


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
    reader, line = _reader(io.StringIO(text), delimiter), first
    try:
        for row in reader:
            yield line, row
            line = first + reader.line_num
    except csv.Error as error:
        raise _unreadable(name, line, error) from None


def _unreadable(name: str, line: int, error: csv.Error) -> InputError:
    return InputError(f"{name}, row {line}: cannot be read as CSV ({error}). Check its quotation marks.")
