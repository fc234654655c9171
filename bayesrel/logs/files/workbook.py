"""Excel workbooks (xlsx). Formulas are never computed: their saved values are read."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import openpyxl

from bayesrel.logs.files import columns, limits
from bayesrel.logs.files.header_row import HEAD, Row, Wanted, title_notes
from bayesrel.logs.sheet import Sheet
from bayesrel.notes import Note
from relmodels.errors import InputError, listing, quote, unknown

_MOST_ROWS = 1 << 20  # that the format allows
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def read_workbook(content: bytes, name: str, wanted: Wanted, title: str | None) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return _read(content, name, wanted, title)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise on a damaged file
        raise InputError(
            f"this is not an xlsx workbook that can be read ({quote(error)}). Save the sheet as CSV."
        ) from None


def _read(content: bytes, name: str, wanted: Wanted, title: str | None) -> Sheet:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limit = min(limits.MAX_WORKBOOK_BYTES, max(limits.MAX_EXPANSION * len(content), 20_000_000))
        limits.check_unpacked(sum(part.file_size for part in archive.infolist()), limit)
        has_formulas = any(_FORMULA.search(archive.read(part)) for part in archive.namelist() if "sheet" in part)
    values, *formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=saved, keep_links=False)
        for saved in [True, False][: 1 + has_formulas]
    )
    heads = {each.title: _head(each, wanted) for each in values.worksheets}
    chosen = _choose(heads, wanted, title)
    header = wanted.choose(heads[chosen])
    line, headers = heads[chosen][header]

    parts: list[list[columns.Column]] = [[] for _ in headers]
    numbers: list[int] = []
    rows = _rows(values[chosen], *(book[chosen] for book in formulas))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        merged = _MERGED.findall(archive.read(values[chosen]._worksheet_path))
    body = _filled_down(((number, row) for number, row in rows if number > line), merged)
    for chunk in itertools.batched(body, columns.CHUNK):
        limits.check_table(len(numbers) + len(chunk), width := max(len(parts), *(len(row) for _, row in chunk)))
        parts += [[columns.blank(len(numbers))] for _ in range(width - len(parts))]
        for i, part in enumerate(parts):
            part.append(columns.from_values([row[i] if i < len(row) else None for _, row in chunk]))
        numbers += [number for number, _ in chunk]
    notes = title_notes(heads[chosen], header)
    if title is None and (others := [each for each in heads if heads[each] and each != chosen]):
        notes += (Note("sheet_chosen", f"read the sheet {quote(chosen)}, and not {listing(others)}."),)
    headers = headers + [""] * (len(parts) - len(headers))
    return columns.make_sheet(name, headers, [columns.join(part) for part in parts], numbers, notes=notes)


def _rows(sheet: Any, formulas: Any = None) -> Iterator[tuple[int, list[Any]]]:
    """The rows that hold anything. A formula with no saved value stands as its text, so is not taken for a blank."""
    for each in filter(None, (sheet, formulas)):
        each.reset_dimensions()  # the stated size is often wrong
    written, seen = formulas.iter_rows(values_only=True) if formulas else itertools.repeat(()), 0
    for number, (cells, texts) in enumerate(zip(sheet.iter_rows(), written, strict=False), start=1):
        seen += len(cells)
        if number > _MOST_ROWS or seen > limits.MAX_WORKBOOK_CELLS:
            raise InputError(
                f"its sheet is past the limit of {_MOST_ROWS:,} rows or {limits.MAX_WORKBOOK_CELLS:,} cells. "
                f"Save it as CSV."
            )
        row = [cell.value for cell in cells]
        for i, text in enumerate(texts):
            if row[i] is None and text is not None and cells[i].data_type != "str":
                row[i] = f"{text} with no saved value"
        while row and row[-1] is None:
            row.pop()
        if row:
            yield number, row


def _filled_down(
    rows: Iterator[tuple[int, list[Any]]], merged: list[tuple[bytes, ...]]
) -> Iterator[tuple[int, list[Any]]]:
    """A label in cells that are merged down a column belongs to each of their rows. An amount would count twice."""
    ends: dict[int, dict[int, int]] = {}
    for letters, top, bottom in merged:
        ends.setdefault(int(top), {})[openpyxl.utils.column_index_from_string(letters.decode()) - 1] = int(bottom)
    carried: dict[int, tuple[str, int]] = {}
    for number, row in rows:
        carried = {i: each for i, each in carried.items() if each[1] >= number}
        carried |= {
            i: (row[i], end) for i, end in ends.get(number, {}).items() if i < len(row) and isinstance(row[i], str)
        }
        row += [None] * (max(carried, default=-1) + 1 - len(row))
        for i, (label, _) in carried.items():
            row[i] = label
        yield number, row


def _head(sheet: Any, wanted: Wanted) -> list[Row]:
    rows = ((number, [columns.trim(columns.cell_text(value)) for value in row]) for number, row in _rows(sheet))
    return list(itertools.islice((row for row in rows if any(row[1])), HEAD + (wanted.row or 0)))


def _choose(heads: dict[str, list[Row]], wanted: Wanted, title: str | None) -> str:
    """The named sheet, or the only one that has the most recognised headers."""
    if title is not None:
        for each in heads:
            if each.strip().casefold() == title.strip().casefold():
                return each
        raise InputError(unknown("sheet", title, heads))
    scores = {each: max(wanted.recognised(cells) for _, cells in rows) for each, rows in heads.items() if rows}
    best = [each for each, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise InputError(f"the log could be in any of the sheets {listing(best)}. Name one: sheet = {quote(best[0])}.")
    return (best or list(heads))[0]
