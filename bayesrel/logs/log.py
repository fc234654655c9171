"""What every kind of log shares: its keys, finding its columns, and choosing its rows."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, field_validator

from bayesrel.logs import cells
from bayesrel.logs.evidence import Evidence
from bayesrel.logs.headers import fold, is_among, suggests_a_count, suggests_another_unit
from bayesrel.logs.sheet import Sheet, read_sheet
from bayesrel.notes import Note, plural, warning
from bayesrel.time_units import TimeUnit, TimeUnitField
from relmodels.errors import InputError, listing, located, quote, unknown
from relmodels.schema import PathText, Table

_TOTAL_ROW = r"(?:grand |sub-?)?totals?:?|sum:?"


def _wanted_values(value: Any) -> list[str]:
    values = value if isinstance(value, list | tuple) else [value]
    if not values or not all(isinstance(each, str | int | float | np.number) for each in values):
        raise InputError(f"must be text, a number, or a list of those, not {quote(value)}.")
    return [str(each) for each in values]


@dataclass
class Reading:
    """A log being read: the rows and columns in use, and what has been found in them."""

    sheet: Sheet
    study_unit: TimeUnit
    columns: dict[str, int] = field(default_factory=dict)
    evidence: dict[str, Evidence] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def inform(self, code: str, message: str) -> None:
        self.notes.append(Note(code, f"{self.sheet.name}: {message}"))

    def warn(self, code: str, message: str) -> None:
        self.notes.append(warning(code, f"{self.sheet.name}: {message}"))


class Log(Table):
    """One ``[[logs]]`` table. A subclass names its column roles with their usual headers, and extracts the evidence."""

    ROLES: ClassVar[Mapping[str, tuple[str, ...]]]
    REQUIRED: ClassVar[tuple[str, ...]]

    kind: str
    file: PathText
    columns: dict[str, str] = Field(default_factory=dict)
    where: dict[str, Annotated[list[str], BeforeValidator(_wanted_values)]] = Field(default_factory=dict)
    time_unit: TimeUnitField | None = None

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for role in columns:
            if role not in cls.ROLES:
                raise InputError(unknown("role", role, cls.ROLES))
        return columns

    @property
    def targets(self) -> list[str]:
        """The parameters that the log feeds."""
        raise NotImplementedError

    def extract(self, reading: Reading) -> None:
        """Add the evidence in the chosen rows to `reading`."""
        raise NotImplementedError

    def read(self, folder: Path, study_unit: TimeUnit) -> Reading:
        sheet = read_sheet(folder / self.file, self.file)
        reading = Reading(sheet, study_unit, self._find_columns(sheet))
        self._drop_totals(reading)
        self._filter(reading)
        reading.facts = {
            "file": self.file,
            "kind": self.kind,
            "feeds": self.targets,
            "columns": {role: sheet.headers[column] for role, column in reading.columns.items()},
            "rows": {"read": len(sheet), "filtered": len(sheet) - len(reading.sheet), "used": len(reading.sheet)},
        }
        with np.errstate(over="ignore"):
            self.extract(reading)
        if not all(np.isfinite(evidence.size) for evidence in reading.evidence.values()):
            sheet.fail("its times add up to more than a number can hold.")
        return reading

    def spare_headers(self, reading: Reading) -> list[str]:
        """The columns that nothing reads."""
        used = {*reading.columns.values(), *(reading.sheet.column(header) for header in self.where)}
        return [header for i, header in enumerate(reading.sheet.headers) if header and i not in used]

    def spare_counts(self, reading: Reading) -> list[str]:
        """The columns that nothing reads, though their headers suggest a number of units."""
        return [header for header in self.spare_headers(reading) if suggests_a_count(header)]

    def time_scale(self, reading: Reading, *roles: str) -> float:
        """The study's time units in one of the log's plain numbers, with a warning if a header says otherwise."""
        unit = self.time_unit or reading.study_unit
        for header in (reading.sheet.headers[reading.columns[role]] for role in roles if role in reading.columns):
            if not self.time_unit and unit != TimeUnit() and suggests_another_unit(header, unit):
                reading.warn(
                    "unit_mismatch",
                    f"the column {quote(header)} was read in the study's unit ({unit}), but its header suggests "
                    "another. Give the log its own time_unit.",
                )
        with located(reading.sheet.name):
            return unit.in_units_of(reading.study_unit)

    def _find_columns(self, sheet: Sheet) -> dict[str, int]:
        found = {role: sheet.column(header) for role, header in self.columns.items()}
        if len(set(found.values())) < len(found):
            sheet.fail("`columns` gives one column two roles.")
        for role, usual in self.ROLES.items():
            if role in found:
                continue
            matches = [
                i for i, header in enumerate(sheet.headers) if i not in found.values() and is_among(header, usual)
            ]
            # A header that is the role's own name settles it.
            matches = [i for i in matches if fold(sheet.headers[i]) == role] or matches
            advice = f'Name it in the study: columns = {{ {role} = "..." }}.'
            if len(matches) > 1:
                sheet.fail(f"the {role} column could be any of {listing(sheet.headers[i] for i in matches)}. {advice}")
            if matches:
                found[role] = matches[0]
            elif role in self.REQUIRED:
                sheet.fail(f"no {role} column is recognised among {listing(sheet.headers)} in its first row. {advice}")
        return found

    @staticmethod
    def _drop_totals(reading: Reading) -> None:
        sheet = reading.sheet
        totals = cells.labels(sheet, 0).str.fullmatch(_TOTAL_ROW).to_numpy(dtype=bool)
        if totals.any():
            rows = listing(sheet.cells.index[totals])
            reading.inform("total_rows", f"left out {plural(totals.sum(), 'row')} labelled as a total (row {rows}).")
            reading.sheet = sheet.keep(~totals)

    def _filter(self, reading: Reading) -> None:
        sheet = reading.sheet
        kept = np.ones(len(sheet), dtype=bool)
        for header, wanted in self.where.items():
            column = sheet.column(header)
            text, numbers = cells.labels(sheet, column), cells.as_numbers(sheet.cells[column])
            hits = [
                (text == " ".join(value.casefold().split())).to_numpy() | (numbers == number)
                for value, number in zip(wanted, cells.as_numbers(pd.Series(wanted, dtype=str)), strict=True)
            ]
            absent = [value for value, hit in zip(wanted, hits, strict=True) if not hit.any()]
            if absent and len(sheet):
                problem = f"where.{header}: {unknown('value', absent[0], sheet.cells[column].unique()[:1000])}"
                if len(absent) == len(wanted):
                    sheet.fail(f"{problem} If there is rightly none, state events = 0 and its exposure in the study.")
                reading.warn("filter_unmatched", f"no row has {listing(absent)}. {problem}")
            kept &= np.any(hits, axis=0)
        if len(sheet) and not kept.any():
            sheet.fail("no row meets all the conditions of `where`.")
        reading.sheet = sheet.keep(kept)


class SingleParameterLog(Log):
    """A log that feeds the one parameter that it names."""

    parameter: str

    @property
    def targets(self) -> list[str]:
        return [self.parameter]
