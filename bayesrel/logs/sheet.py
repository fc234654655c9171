"""A log file as rows of text, each of which remembers its place in the file."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from bayesrel.logs.headers import fold
from bayesrel.notes import plural
from relmodels.errors import InputError, located, quote, unknown
from relmodels.schema import decode, read_bytes

_DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class Sheet:
    """`cells` has a column of trimmed text for each of `headers`, by position, and the file's row numbers as index."""

    name: str
    headers: list[str]
    cells: pd.DataFrame
    delimiter: str

    def __len__(self) -> int:
        return len(self.cells)

    def keep(self, rows: Any) -> "Sheet":
        return replace(self, cells=self.cells[np.asarray(rows)])

    def column(self, header: str) -> int:
        """The position of the one column with this header, in any case and spacing."""
        exact = [i for i, each in enumerate(self.headers) if each == header.strip()]
        key = fold(header).replace(" ", "")
        found = exact or [i for i, each in enumerate(self.headers) if key and fold(each).replace(" ", "") == key]
        if not found:
            self.fail(unknown("column", header, self.headers))
        if len(found) > 1:
            self.fail(f"{len(found)} columns are headed {quote(header)}. Rename all but one.")
        return found[0]

    def show(self, column: int, position: int) -> str:
        """A cell as messages cite it."""
        return f"{quote(self.headers[column])} ({quote(self.cells[column].iloc[position])[1:-1] or 'blank'})"

    def fail(self, cause: str) -> NoReturn:
        raise InputError(f"{self.name}: {cause}")

    def refuse(self, bad: Any, cause: Callable[[int], str]) -> None:
        """If any row is `bad`, stop with the first, and its `cause` given its position."""
        positions = np.flatnonzero(np.asarray(bad))
        if len(positions):
            others = f" The same goes for {plural(len(positions) - 1, 'other row')}." if len(positions) > 1 else ""
            raise InputError(f"{self.name}, row {self.cells.index[positions[0]]}: {cause(positions[0])}{others}")


def read_sheet(path: Path, name: str) -> Sheet:
    """A CSV file whose first row that is not blank holds the headers. Blank rows hold nothing, and are passed over."""
    with located(name):
        content = read_bytes(path)
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise InputError("this is a workbook or an archive. Save the sheet as CSV.")
        text = decode(content)
    first_line = re.sub(r'"[^"]*"', "", text.lstrip().partition("\n")[0])
    delimiter = max(_DELIMITERS, key=first_line.count)
    records = _records(text, delimiter, name)
    _, headers = next(records, (0, []))
    if not headers:
        raise InputError(f"{name}: the file is empty. It needs a row of headers at least.")
    width, numbers, rows = len(headers), [], []
    for number, row in records:
        if any(row[width:]):
            raise InputError(
                f"{name}, row {number}: it has {len(row)} cells under {plural(width, 'header')}. The headers "
                "must be the first row, numbers take a decimal point, and text with a comma goes in double quotes."
            )
        numbers.append(number)
        rows.append(row if len(row) == width else (row + [""] * width)[:width])
    return Sheet(name, headers, pd.DataFrame(rows, index=numbers, columns=range(width), dtype=str), delimiter)


def _records(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {number}: cannot be read as CSV ({error}). Check its quotation marks.") from None
