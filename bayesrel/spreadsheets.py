"""Rows as CSV or as a workbook. Numbers stay numbers, and no text becomes a formula."""

import csv
import io
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from openpyxl.cell import Cell

type Rows = Iterable[Sequence[object]]

# Where a spreadsheet could start a cell: also after a semicolon or tab, at which some split a line whatever its quotes.
_FORMULA = re.compile(r"(^|[;\t\n])(?=[\s\"]*[=+\-@＝＋－＠])")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_LONGEST_CELL, _WIDEST_COLUMN = 32_767, 60
_EXACT_IN_A_CELL = 10**15


def _plain(value: object) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float) and math.isnan(value):
        return None
    return value if value is None or isinstance(value, int | float) else _NOT_IN_XML.sub(" ", str(value))


def inert(cell: object) -> object:
    """In CSV, text that could be taken for a formula gets an apostrophe before it."""
    return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell


def inert_label(label: str) -> str:
    """A name for a log that is printed or opened in a spreadsheet, and is to be read back. A number stays one."""
    if re.fullmatch(r"[+-]?[0-9.]+", label):
        return label
    return str(inert("".join(c if c.isprintable() else repr(c)[1:-1] for c in label)))


def as_csv(rows: Rows) -> bytes:
    """The byte-order mark is for Excel."""
    stream = io.StringIO()
    writer = csv.writer(stream, quoting=csv.QUOTE_STRINGS)
    for row in rows:
        writer.writerow([inert(_plain(cell)) for cell in row])
    return stream.getvalue().encode("utf-8-sig")


def as_workbook(sheets: Mapping[str, Rows]) -> bytes:
    """Each starts with its header. A cell cannot hold infinity, so that is the text "inf"."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    from bayesrel.workbook_writer import workbook_bytes

    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for number, row in enumerate(rows, start=1):
            for column, value in enumerate(map(_plain, row), start=1):
                _fill(sheet.cell(number, column), value)
        for cells in sheet.columns:
            longest = max(len(cell.value) if cell.data_type == "s" else 12 for cell in cells)
            sheet.column_dimensions[cells[0].column_letter].width = min(longest + 2, _WIDEST_COLUMN)
            cells[0].font = Font(bold=True)
        sheet.freeze_panes = "B2"
    return workbook_bytes(book)


def _fill(cell: "Cell", value: object) -> None:
    too_large = abs(value) >= _EXACT_IN_A_CELL if isinstance(value, int) else value in (math.inf, -math.inf)
    if (isinstance(value, str) and value) or too_large:
        cell.value = str(value)[:_LONGEST_CELL]
        cell.data_type, cell.quotePrefix = "s", True  # the prefix keeps it text when someone edits the cell
    elif value != "":
        cell.value = value
