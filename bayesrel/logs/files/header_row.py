"""Finding the headers under any title rows."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bayesrel.notes import Note, plural
from relmodels.errors import InputError, quote

HEAD = 100  # rows in which the headers are sought

type Row = tuple[int, list[str]]  # its number in the file, and its cells

_LIKE_DATA = re.compile(r"[-+\d.,:/\s]*\d[-+\d.,:/\sTZeE]*")


@dataclass(frozen=True)
class Wanted:
    """What is known of the headers: how many of a row's cells would be `recognised`, or the `row` that they are in."""

    recognised: Callable[[Sequence[str]], int]
    row: int | None = None

    def choose(self, rows: Sequence[Row]) -> int:
        """The position of the headers among the first rows that are not blank.

        It is the row with the most recognised cells, then the most cells, and then the nearest to the data.
        """
        if not rows:
            raise InputError("the file is empty. It needs a row of headers at least.")
        if self.row is not None:
            found = [i for i, (number, _) in enumerate(rows) if number == self.row]
            if not found:
                raise InputError(f"header_row is {self.row}, but that row is blank or past the end.")
            return found[0]
        data = [any(map(_LIKE_DATA.fullmatch, cells)) for _, cells in rows]
        ranks = [(self.recognised(cells), not data[i], sum(map(bool, cells))) for i, (_, cells) in enumerate(rows)]
        # A row of data may hold a word such as "failed"; it takes more than that to pass over the first row.
        ranks = [rank if rank[1] or rank[0] > 1 or i == 0 else (-1, False, 0) for i, rank in enumerate(ranks)]
        best = ranks.index(max(ranks))
        while (
            best + 1 < len(rows)
            and ranks[best + 1] == ranks[best]
            and ranks[best][0]
            and rows[best + 1][1] != rows[best][1]
        ):
            best += 1
        return best


def title_notes(rows: Sequence[Row], header: int) -> tuple[Note, ...]:
    if not header:
        return ()
    width = sum(map(bool, rows[header][1]))
    like_data = any(
        sum(map(bool, cells)) >= width and any(map(_LIKE_DATA.fullmatch, cells)) for _, cells in rows[:header]
    )
    message = (
        f"the headers are in row {rows[header][0]}. Left out {plural(header, 'row')} above them, starting with "
        f"{quote(' '.join(filter(None, rows[0][1])))}.{' If that is wrong, set header_row.' * like_data}"
    )
    return (Note("title_rows", message, "warning" if like_data else "info"),)
