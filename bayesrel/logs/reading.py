"""A log being read: the rows and columns in use, and what has been found in them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.logs.arrays import Selection
from bayesrel.logs.chart import Chart
from bayesrel.logs.evidence import ChainEvidence, InspectionEvidence, Observations, StateGaps
from bayesrel.logs.facts import LogFacts
from bayesrel.logs.headers import suggests_a_count, suggests_another_unit
from bayesrel.logs.roles import Role
from bayesrel.logs.sheet import BadRowsError, Sheet
from bayesrel.time_units import TimeUnit
from relmodels.errors import listing, located, quote

if TYPE_CHECKING:
    from relmodels import System


# The values to keep; or by operator, the values to leave out and the limits.
type Condition = list[str] | dict[str, Any]
type Subject = Literal["units", "period", "causes"]


class LogKeys(Protocol):
    """What the steps of a reading need of the log that they serve."""

    ROLES: ClassVar[Mapping[str, Role]]

    kind: str
    columns: dict[str, str]
    where: dict[str, Condition]
    decimal: str | None
    time_unit: TimeUnit | None
    skip_bad_rows: bool
    pooling: str
    pooled: list[str]
    hyperpriors: dict[str, object]

    @property
    def by_class(self) -> str | None: ...

    @property
    def of_class(self) -> str: ...

    @property
    def filtered_headers(self) -> list[str]: ...

    def targets(self, system: "System | None") -> list[str]: ...

    def subject_of_filter(self, reading: "Reading", column: int) -> Subject: ...

    def select(
        self, sheet: Sheet, columns: dict[str, int], study_unit: TimeUnit, system: "System | None"
    ) -> "Reading": ...


@dataclass
class Reading:
    """`sheet` holds the rows in use, and `whole` also those filtered out, which still show how the file is written.

    Of the rows filtered out, the `planned` are neither operation nor repair, and the `others` still show which units
    were observed, and when. `censored` numbers the rows in use that ended in planned work or from another cause.
    `records` are the rows in use as plain values by role, with times in the study's unit.
    """

    log: LogKeys
    sheet: Sheet
    whole: Sheet
    columns: dict[str, int]
    study_unit: TimeUnit
    system: "System | None"
    observations: list[Observations] = field(default_factory=list)
    chain: ChainEvidence | None = None
    inspections: InspectionEvidence | None = None
    gaps: StateGaps | None = None
    records: dict[str, np.ndarray | pd.Categorical] = field(default_factory=dict)
    facts: LogFacts = field(default_factory=LogFacts)
    notes: list[Diagnostic] = field(default_factory=list)
    skipped: dict[int, str] = field(default_factory=dict)
    dated: bool = False
    planned: Sheet | None = None
    others: Sheet | None = None
    censored: pd.Index | None = None
    chart: Chart | None = None
    covariates: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the headers of each parameter's

    @property
    def groups(self) -> pd.Categorical | None:
        """Each row's group, where the log has a column of them."""
        return self.records.get("group")

    def widened(self) -> "Reading":
        """A view whose rows are those in use, the planned and the others, in that order. Others are never refused."""
        sheet = self.sheet.followed_by(self.planned)
        sheet = replace(sheet.followed_by(self.others), checked=len(sheet))
        if len(sheet) == len(self.sheet):
            return self
        whole = self.whole.followed_by(self.whole.register)
        return replace(self, sheet=sheet, whole=sheet if len(sheet) == len(whole) else whole, planned=None, others=None)

    def leave_out(self, rows: pd.Index) -> None:
        self.sheet = self.sheet.keep(~self.sheet.cells.index.isin(rows))
        if self.planned is not None:
            self.planned = self.planned.keep(~self.planned.cells.index.isin(rows))

    def inform(self, code: str, message: str) -> None:
        self.notes.append(info(code, f"{self.sheet.name}: {message}", log=self.sheet.name))

    def warn(self, code: str, message: str) -> None:
        self.notes.append(warning(code, f"{self.sheet.name}: {message}", log=self.sheet.name))

    def show(self, role: str, position: int) -> str:
        return self.sheet.show(self.columns[role], position)

    def header(self, role: str) -> str:
        return self.sheet.headers[self.columns[role]]

    def rows(self, chosen: Selection | list[int]) -> str:
        """The numbers of some rows, as a message lists them."""
        return f"{self.sheet.row_word} {listing(np.sort(self.sheet.cells.index[chosen]))}"

    def set_aside(self, bad: ArrayLike, cause: Callable[[int], str], *, keys: Sequence[str] = ()) -> None:
        """Like `Sheet.refuse`, for rows that the caller itself leaves out if bad rows may be skipped."""
        try:
            self.sheet.refuse(bad, cause, keys=keys)
        except BadRowsError as error:
            if not self.log.skip_bad_rows:
                raise
            self.skipped |= error.causes

    @property
    def filter_columns(self) -> set[int]:
        return {self.sheet.column(header) for header in self.log.filtered_headers}

    @property
    def covariate_columns(self) -> set[int]:
        return {self.sheet.column(header) for headers in self.covariates.values() for header in headers}

    @property
    def spare_columns(self) -> list[int]:
        """The columns that nothing reads."""
        used = {*self.columns.values(), *self.filter_columns, *self.covariate_columns}
        return [i for i, header in enumerate(self.sheet.headers) if header and i not in used]

    @property
    def spare_headers(self) -> list[str]:
        return [self.sheet.headers[column] for column in self.spare_columns]

    @property
    def spare_counts(self) -> list[str]:
        """The columns that nothing reads, though their headers suggest a number of units."""
        return [header for header in self.spare_headers if suggests_a_count(header)]

    def time_scale(self, *roles: str) -> float:
        """The study's time units in one of the log's plain numbers, with a warning if a header says otherwise."""
        unit = self.log.time_unit or self.study_unit
        for header in (self.header(role) for role in roles if role in self.columns):
            if not self.log.time_unit and unit != TimeUnit() and suggests_another_unit(header, unit):
                self.warn(
                    "unit_mismatch",
                    f"the column {quote(header)} was read in the study's unit ({unit}), but its header suggests "
                    "another. Give the log its own time_unit.",
                )
        return self.in_study_units(unit)

    def in_study_units(self, unit: TimeUnit) -> float:
        with located(self.sheet.name):
            return unit.in_units_of(self.study_unit)
