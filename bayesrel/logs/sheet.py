"""A log as rows of text, each of which remembers its place in the file."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.diagnostics import Diagnostic
from bayesrel.logs.headers import fold
from bayesrel.wording import plural
from relmodels.errors import InputError, quote, unknown

_CAUSES_KEPT = 1_000


class AmbiguousError(InputError):
    """Two readings of a log are both plausible and differ, so that only its user can choose."""


class SeveralColumnsError(InputError):
    """More than one column fits a role."""


class BadRowsError(InputError):
    """Rows that cannot be right. `causes` holds each row's number; past the first thousand, they refer to the first."""

    def __init__(
        self, sheet: "Sheet", positions: np.ndarray, cause: Callable[[int], str], keys: Sequence[str] = ()
    ) -> None:
        others = f" The same goes for {plural(len(positions) - 1, 'other row')}." if len(positions) > 1 else ""
        self.rows, self._positions, self._cause = sheet.cells.index[positions], positions, cause
        super().__init__(f"{sheet.place(positions[0])}: {cause(positions[0])}{others}", keys=keys)

    @property
    def causes(self) -> dict[int, str]:
        told = dict(zip(self.rows.tolist(), map(self._cause, self._positions[:_CAUSES_KEPT]), strict=False))
        return told | dict.fromkeys(self.rows[_CAUSES_KEPT:].tolist(), f"as in row {self.rows[0]}.")


@dataclass(frozen=True)
class Sheet:
    """`cells` has a column of trimmed text for each of `headers`, by position, and the file's row numbers as index.

    `typed` marks the cells that the file held as numbers, whose decimal point is not in doubt. `overflow` gives the
    number of cells in each row that has more than there are headers. `notes` tell how the file was read. With
    `shares_date`, several columns of times of day took their date from one.

    `merged` lists, by column, the rows whose cell is merged with the one above. `parts` gives the header of each
    column that was read as part of another, and that other. `register` has a row under the same headers for each unit
    of an asset register, which fills the columns `from_register`, adds those
    `only_in_register`, and settles some `roles`.
    Only the first `checked` rows can be refused. `covariates` are folded headers, for which no role is guessed.
    """

    name: str
    headers: list[str]
    cells: pd.DataFrame
    typed: pd.DataFrame | None = None
    delimiter: str = ""
    overflow: Mapping[int, int] = field(default_factory=dict)
    row_word: str = "row"
    notes: tuple[Diagnostic, ...] = ()
    path: Path | None = None
    shares_date: bool = False
    merged: Mapping[int, list[int]] = field(default_factory=dict)
    since_1904: bool = False
    parts: Mapping[int, tuple[str, int]] = field(default_factory=dict)
    register: "Sheet | None" = None
    from_register: frozenset[int] = frozenset()
    only_in_register: frozenset[int] = frozenset()
    roles: Mapping[str, int] = field(default_factory=dict)
    checked: int | None = None
    covariates: frozenset[str] = frozenset()

    def __len__(self) -> int:
        return len(self.cells)

    def keep(self, rows: ArrayLike) -> "Sheet":
        rows = np.asarray(rows)
        if rows.all():
            return self
        checked = None if self.checked is None else int(rows[: self.checked].sum())
        typed = None if self.typed is None else self.typed[rows]
        return replace(self, cells=self.cells[rows], typed=typed, checked=checked)

    def noting(self, *notes: Diagnostic) -> "Sheet":
        return replace(self, notes=(*self.notes, *notes))

    def without_headers(self, columns: Collection[int]) -> "Sheet":
        return replace(self, headers=["" if i in columns else header for i, header in enumerate(self.headers)])

    def as_parts(self, wholes: Mapping[int, int]) -> "Sheet":
        """With some columns marked as parts of others, such as a time of day of its date."""
        parts = {column: (self.headers[column], whole) for column, whole in wholes.items()}
        return replace(self.without_headers(parts), parts={**self.parts, **parts})

    def followed_by(self, other: "Sheet | None") -> "Sheet":
        """With the rows of another sheet that has the same columns."""
        if other is None or not len(other):
            return self
        cells, typed = pd.concat([self.cells, other.cells]), None
        if self.typed is not None or other.typed is not None:
            flags = {column: np.append(self.is_typed(column), other.is_typed(column)) for column in cells}
            typed = pd.DataFrame(flags, cells.index)
        return replace(self, cells=cells, typed=typed)

    @property
    def overflowing(self) -> np.ndarray:
        return self.cells.index.isin(list(self.overflow)) if self.overflow else np.zeros(len(self), dtype=bool)

    def is_typed(self, column: int) -> np.ndarray:
        return np.zeros(len(self), dtype=bool) if self.typed is None else self.typed[column].to_numpy()

    def sample(self, column: int) -> pd.Series:
        """The first cells of a column that are not blank, by which to tell what it holds."""
        text = self.cells[column].iloc[:5_000]
        return text if (filled := text.array != "").all() else text[filled]

    def _columns_headed(self, header: str) -> list[int]:
        key = fold(header).replace(" ", "")
        folded = [[fold(part).replace(" ", "") for part in (each, each.rpartition(".")[2])] for each in self.headers]
        return (
            [i for i, each in enumerate(self.headers) if each == header.strip()]
            or [i for i, (whole, _) in enumerate(folded) if key and whole == key]
            or [i for i, (_, last) in enumerate(folded) if key and last == key]
        )

    def has_column(self, header: str) -> bool:
        return bool(self._columns_headed(header))

    def column(self, header: str) -> int:
        """The position of the one column with this header, in any case and spacing, or with this nested field."""
        found = self._columns_headed(header)
        if not found:
            self.fail(unknown("column", header, filter(None, self.headers)))
        if len(found) > 1:
            self.fail(f"{len(found)} columns are headed {quote(header)}. Rename all but one.")
        return found[0]

    def show(self, column: int, position: int) -> str:
        """A cell as messages cite it."""
        return f"{quote(self.headers[column])} ({quote(self.cells[column].iloc[position])[1:-1] or 'blank'})"

    def fail(self, cause: str, position: int | None = None, *, keys: Sequence[str] = ()) -> NoReturn:
        """Stop for a reason that skipping rows would not mend."""
        raise InputError(f"{self.name if position is None else self.place(position)}: {cause}", keys=keys)

    def ask(self, question: str, *, keys: Sequence[str] = ()) -> NoReturn:
        raise AmbiguousError(f"{self.name}: {question}", keys=keys)

    def place(self, position: int) -> str:
        """A row's file and number."""
        row = self.cells.index[position]
        if row < 0 and self.register is not None:
            return f"{self.register.name}, row {-row}"
        return f"{self.name}, {self.row_word} {row}"

    def refuse(self, bad: ArrayLike, cause: Callable[[int], str], *, keys: Sequence[str] = ()) -> None:
        """If any row is `bad`, stop with the first, and its `cause` given its position."""
        if len(positions := np.flatnonzero(np.asarray(bad)[: self.checked])):
            raise BadRowsError(self, positions, cause, keys)
