"""Finding the headers: under any title rows, in one row or two, and with any row of units."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.logs.headers import unit_in
from bayesrel.wording import plural
from relmodels.errors import InputError, quote

HEAD = 100  # rows in which the headers are sought

type Row = tuple[int, list[str]]  # its number in the file, and its cells

_LIKE_DATA = re.compile(r"[-+\d.,:/\s]*\d[-+\d.,:/\sTZeE]*")
_FORMAT = re.compile(
    r"(?i)date|time(?: of day)?|date ?/? ?time|text|string|number|integer|count|id|name|code|flag|local|utc|units?"
    r"|-+|#|%|no\.?|y/n|yes/no|[01]/[01]|[dmyhs]{2,4}(?:[-./: T]+[dmyhs]{2,4})+"
)


class Headers(NamedTuple):
    """The headers stand in the rows from `first` to `last`, by position among the file's first rows."""

    first: int
    last: int
    cells: list[str]


@dataclass(frozen=True)
class Wanted:
    """What is known of the headers: how many of a row's cells would be `recognised`, or the `row` that they are in."""

    recognised: Callable[[Sequence[str]], int]
    row: int | None = None

    def choose(self, rows: Sequence[Row]) -> Headers:
        """The headers among the first rows that are not blank."""
        best = self._best_row(rows)
        tops = [best] if self.row is not None else [best, best - 1]
        for top in tops:
            if cells := self._from_two_rows(rows, top, best):
                return Headers(top, top + 1, cells)
        return Headers(best, best, rows[best][1])

    def _best_row(self, rows: Sequence[Row]) -> int:
        """The row with the most recognised cells, then the most cells, and then the nearest to the data."""
        if not rows:
            raise InputError("the file is empty. It needs a row of headers at least.")
        if self.row is not None:
            found = [i for i, (number, _) in enumerate(rows) if number == self.row]
            if not found:
                raise InputError(
                    f"header_row is {self.row}, but that row is blank or past the end.", keys=["header_row"]
                )
            return found[0]
        data = [_data_columns(cells) for _, cells in rows]
        ranks = [(self.recognised(cells), not data[i], sum(map(bool, cells))) for i, (_, cells) in enumerate(rows)]
        # A row of data may hold words such as "failed" and "age". It has its numbers where its neighbours have theirs.
        for i in range(1, len(rows)):
            like_neighbour = data[i] in (data[i - 1], *data[i + 1 : i + 2])
            if data[i] and (ranks[i][0] < 2 or like_neighbour):
                ranks[i] = (-1, False, 0)
        best = ranks.index(max(ranks))
        while (
            best + 1 < len(rows)
            and ranks[best + 1] == ranks[best]
            and ranks[best][0]
            and rows[best + 1][1] != rows[best][1]
        ):
            best += 1
        return best

    def _from_two_rows(self, rows: Sequence[Row], top: int, best: int) -> list[str] | None:
        """Headers with their units under them, or under wider headers, if the rows from `top` are such a pair."""
        if top < 0 or top + 2 >= len(rows) or rows[top + 1][0] != rows[top][0] + 1:
            return None
        width = max(len(cells) for _, cells in rows[top : top + 3])
        upper, lower, data = ([*cells, *[""] * (width - len(cells))] for _, cells in rows[top : top + 3])
        has_digits = [i for i, cell in enumerate(data) if re.search(r"\d", cell)]
        if _data_columns(upper) or _data_columns(lower) or not has_digits or upper == lower:
            return None
        is_complete = all(upper[i] for i in has_digits) and _are_distinct(upper)
        units = [_is_unit(" ".join(cell.split())) for cell in lower]
        over_numbers = [units[i] for i in has_digits if lower[i]]
        is_of_units = all(unit for unit, cell in zip(units, lower, strict=True) if cell) or sum(over_numbers) > 1
        if is_complete and is_of_units and over_numbers and all(over_numbers):
            if not any(re.search(r"\w", cell) for cell in lower):  # a ruled line
                return None
            joined = [_with_unit(header, unit) for header, unit in zip(upper, lower, strict=True)]
            return joined if top == best or self.recognised(joined) >= self.recognised(lower) else None
        chosen = upper if top == best else lower
        if all(chosen[i] for i, cell in enumerate(data) if cell) and _are_distinct(chosen):
            return None
        if sum(map(bool, upper)) < 2 or not any(lower[i] for i in has_digits):
            return None
        if any(re.search(r"\d", lower[i]) and not _is_unit(lower[i]) for i in has_digits):
            return None
        joined = _under_wider(upper, lower)
        return joined if _are_distinct(joined) and all(joined[i] for i in has_digits) else None


def _data_columns(cells: Sequence[str]) -> list[int]:
    return [i for i, cell in enumerate(cells) if _LIKE_DATA.fullmatch(cell)]


def _are_distinct(cells: Sequence[str]) -> bool:
    filled = [cell.casefold() for cell in cells if cell]
    return len(set(filled)) == len(filled)


def _names_a_unit(cell: str) -> bool:
    return len(cell) < 20 and len(cell.split()) < 3 and unit_in(f"in {cell}") is not None and not cell[:-1].isdigit()


def _is_unit(cell: str) -> bool:
    """Whether a cell gives a column's unit or its format."""
    return bool(_FORMAT.fullmatch(cell) or re.fullmatch(r"[(\[].*[)\]]", cell)) or _names_a_unit(cell)


def _with_unit(header: str, unit: str) -> str:
    unit = unit.strip("()[]")
    return f"{header} ({unit})" if _names_a_unit(unit) or unit.lower() == "mm:ss" else header


def _under_wider(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """A wider header stands over the first of its columns, and reaches to the next one."""
    joined, wider = [], ""
    for above, below in zip(upper, lower, strict=True):
        wider = above or wider
        joined.append(f"{wider} {below}".strip() if below else above)
        if not below:
            wider = ""
    return joined


def header_notes(rows: Sequence[Row], headers: Headers) -> tuple[Diagnostic, ...]:
    notes = []
    first, last = rows[headers.first][0], rows[headers.last][0]
    if titles := rows[: headers.first]:
        width = sum(map(bool, headers.cells))
        message = (
            f"the headers are in row {first}. Left out {plural(len(titles), 'row')} above them, starting with "
            f"{quote(' '.join(filter(None, rows[0][1])))}."
        )
        if any(sum(map(bool, cells)) >= width and _data_columns(cells) for _, cells in titles):
            notes.append(warning("title_rows", f"{message} If that is wrong, set header_row."))
        else:
            notes.append(info("title_rows", message))
    if last != first:
        notes.append(info("title_rows", f"rows {first} and {last} were read together as the headers."))
    return tuple(notes)
