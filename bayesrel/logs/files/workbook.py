"""Excel workbooks (xlsx). Formulas are never computed: their saved values are read."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import TYPE_CHECKING

import openpyxl

from bayesrel.diagnostics import info
from bayesrel.logs.files import columns, limits
from bayesrel.logs.files.header_row import HEAD, Row, Wanted, header_notes
from bayesrel.logs.files.sheet_choice import choose_sheet
from bayesrel.logs.sheet import Sheet
from relmodels.errors import InputError, UnsupportedLibraryError, listing, quote

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_MOST_ROWS = 1 << 20  # that the format allows
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]+(\d+)"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def read_workbook(content: bytes, name: str, wanted: Wanted, title: str | None) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
            return _read(content, name, wanted, title)
    except (InputError, UnsupportedLibraryError):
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
    chosen = choose_sheet(heads, wanted, title)
    header = wanted.choose(heads[chosen])
    line, headers = heads[chosen][header.last][0], header.cells

    parts: list[list[columns.Column]] = [[] for _ in headers]
    numbers: list[int] = []
    rows = _rows(values[chosen], *(book[chosen] for book in formulas))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        merged = _MERGED.findall(archive.read(_path_in_archive(values[chosen])))
    since_1904, filled = values.epoch.year == 1904, dict[int, list[int]]()
    body = _filled_down(((number, row) for number, row in rows if number > line), merged, filled)
    if since_1904:
        body = ((number, list(map(_as_in_1900, row))) for number, row in body)
    for chunk in itertools.batched(body, columns.CHUNK):
        limits.check_table(len(numbers) + len(chunk), width := max(len(parts), *(len(row) for _, row in chunk)))
        parts += [[columns.blank(len(numbers))] for _ in range(width - len(parts))]
        for i, part in enumerate(parts):
            part.append(columns.from_values([row[i] if i < len(row) else None for _, row in chunk]))
        numbers += [number for number, _ in chunk]
    notes = header_notes(heads[chosen], header)
    if title is None and (others := [each for each in heads if heads[each] and each != chosen]):
        notes += (info("sheet_chosen", f"read the sheet {quote(chosen)}, and not {listing(others)}."),)
    headers = headers + [""] * (len(parts) - len(headers))
    found = [columns.join(part) for part in parts]
    return columns.make_sheet(name, headers, found, numbers, notes=notes, merged=filled, since_1904=since_1904)


def _path_in_archive(sheet: "Worksheet") -> str:
    """A sheet that is opened read-only does not list its merged cells, so they are looked up in its XML."""
    if not isinstance(path := getattr(sheet, "_worksheet_path", None), str):
        raise UnsupportedLibraryError("openpyxl", "_worksheet_path")
    return path


def _as_in_1900(value: object) -> object:
    """A time of 24 hours or more is held as a date just after the workbook's epoch. Give it as most workbooks do."""
    if isinstance(value, datetime.datetime) and (value.year, value.month) == (1904, 1):
        return value - datetime.timedelta(days=1_461)
    return value


def _rows(sheet: "Worksheet", formulas: "Worksheet | None" = None) -> Iterator[tuple[int, list[object]]]:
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
    rows: Iterator[tuple[int, list[object]]], merged: list[tuple[bytes, ...]], filled: dict[int, list[int]]
) -> Iterator[tuple[int, list[object]]]:
    """A value in cells that are merged down a column belongs to each of their rows. `filled` gets those, by column."""
    ends: dict[int, dict[int, int]] = {}
    for letters, top, bottom in merged:
        ends.setdefault(int(top), {})[openpyxl.utils.column_index_from_string(letters.decode()) - 1] = int(bottom)
    carried: dict[int, tuple[object, int]] = {}
    for number, row in rows:
        carried = {i: each for i, each in carried.items() if each[1] >= number}
        for i in carried:
            filled.setdefault(i, []).append(number)
        carried |= {i: (row[i], end) for i, end in ends.get(number, {}).items() if i < len(row) and row[i] is not None}
        row += [None] * (max(carried, default=-1) + 1 - len(row))
        for i, (value, _) in carried.items():
            row[i] = value
        yield number, row


def _head(sheet: "Worksheet", wanted: Wanted) -> list[Row]:
    rows = ((number, [columns.trim(columns.cell_text(value)) for value in row]) for number, row in _rows(sheet))
    return list(itertools.islice((row for row in rows if any(row[1])), HEAD + (wanted.row or 0)))
