"""What every kind of log shares: its keys, and the steps from its file to its evidence."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, PlainValidator, StrictBool, TypeAdapter, field_validator, model_validator

from bayesrel.logs import filters, register, roles, rows, unread
from bayesrel.logs.conditions import Conditions, Texts, named_values
from bayesrel.logs.facts import LogFacts
from bayesrel.logs.files import Wanted, read_file, read_frame
from bayesrel.logs.filters import Filtered
from bayesrel.logs.headers import fold
from bayesrel.logs.other_rows import drop_other_rows
from bayesrel.logs.reading import Reading, Subject
from bayesrel.logs.roles import Role
from bayesrel.logs.sheet import BadRowsError, Sheet
from bayesrel.time_units import TimeUnit, TimeUnitField
from bayesrel.wording import plural
from relmodels.errors import InputError, listing, located, unknown
from relmodels.schema import PathText, Table, Whole, one_of
from relmodels.text import check_encoding

if TYPE_CHECKING:
    from relmodels import System


def _source(value: object) -> str | pd.DataFrame | Sheet:
    if hasattr(value, "to_pandas") and not isinstance(value, pd.DataFrame):  # Arrow's and Polars' tables
        value = value.to_pandas()
    if isinstance(value, pd.Series):
        return value.to_frame("time" if value.name is None else value.name)
    return value if isinstance(value, pd.DataFrame | Sheet) else TypeAdapter(PathText).validate_python(value)


class Source(Table):
    """The keys that say where a log's rows are, and how they are written."""

    file: Annotated[Any, PlainValidator(_source)]
    sheet: str | None = None
    header_row: Whole | None = Field(None, ge=1, le=100_000)
    encoding: Annotated[str, PlainValidator(check_encoding)] | None = None
    decimal: Annotated[str, one_of("decimal mark", ".", ",")] | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    where: Conditions = Field(default_factory=dict)
    assets: Annotated[Any, PlainValidator(_source)] | None = None
    time_unit: TimeUnitField | None = None
    skip_bad_rows: StrictBool = False

    @property
    def filtered_headers(self) -> list[str]:
        return list(self.where)

    def open(self, folder: Path, known: Iterable[Role], frame_name: str = "DataFrame") -> Sheet:
        """The sheet, whose headers are the row that has most of the `known` roles, joined to any asset register."""
        if isinstance(self.file, Sheet):
            return self.file
        any_role, named = roles.any_of(list(known)), [*filter(None, self.columns.values()), *self.filtered_headers]
        wanted = Wanted(lambda cells: roles.count_recognised(cells, any_role, named), self.header_row)
        expected = [*named, *named_values(self.where)]
        sheet = self._sheet(self.file, folder, frame_name, wanted, self.sheet, expected)
        if self.assets is None:
            return sheet
        wanted = Wanted(
            lambda _: 0
        )  # a register's cells are words such as "Pump", so its first full row is its headers
        assets = self._sheet(self.assets, folder, "the DataFrame of assets", wanted, None, expected)
        return register.join_register(sheet, assets, self.columns)

    def _sheet(
        self,
        file: str | pd.DataFrame,
        folder: Path,
        frame_name: str,
        wanted: Wanted,
        part: str | None,
        expected: list[str],
    ) -> Sheet:
        if isinstance(file, pd.DataFrame):
            with located(frame_name):
                return read_frame(file, frame_name)
        return read_file(folder / file, file, wanted, part=part, encoding=self.encoding, expected=expected)


class Log(Source):
    """One ``[[logs]]`` table. A subclass names its column roles, and extracts the evidence."""

    ROLES: ClassVar[Mapping[str, Role]]
    REQUIRED: ClassVar[tuple[str, ...]]

    kind: str
    pooling: Annotated[str, one_of("pooling", "complete", "partial")] = "complete"
    pooled: list[str] = Field(default_factory=list)
    hyperpriors: dict[str, object] = Field(default_factory=dict)
    by_class: str | None = None
    classes: dict[str, Texts] = Field(default_factory=dict)

    of_class: ClassVar[str] = ""  # a study sets it on each copy that it makes of a log with `by_class`

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, str]) -> dict[str, str]:
        for role in columns:
            if role not in cls.ROLES:
                raise InputError(unknown("role", role, cls.ROLES))
        return columns

    @model_validator(mode="after")
    def _hyperpriors_need_pooling(self) -> Self:
        if (self.hyperpriors or self.pooled) and self.pooling != "partial":
            raise InputError('`hyperpriors` and `pooled` are used only with pooling = "partial".', keys=["pooling"])
        return self

    @model_validator(mode="after")
    def _classes_need_a_column(self) -> Self:
        if self.classes and self.by_class is None:
            raise InputError("`classes` goes with `by_class`, the column that holds those values.")
        return self

    def targets(self, system: "System | None") -> list[str]:
        """The parameters or distributions that the log says it feeds."""
        raise NotImplementedError

    def extract(self, reading: Reading) -> None:
        """Add the evidence in the chosen rows to `reading`."""
        raise NotImplementedError

    def find_columns(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        return sheet, roles.find_columns(sheet, self.ROLES, self.columns)

    def repeats_are_doubtful(self, reading: Reading) -> bool:
        return True

    def subject_of_filter(self, reading: Reading, column: int) -> Subject:
        """What a condition of `where` on this column chooses."""
        return "units"

    def filter_rows(self, reading: Reading) -> Filtered:
        return filters.apply_filters(reading, self.where, {})

    def set_apart(self, reading: Reading, found: Filtered) -> None:
        """Keep the rows that count, and whatever this kind of log needs of the others."""
        reading.sheet = reading.sheet.keep(found.kept)
        if found.register is not None:
            register.warn_of_unused_units(reading, found.register)

    def columns_of(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        sheet, columns = self.find_columns(sheet)
        for role in self.REQUIRED:
            if role not in columns:
                raise roles.not_found(sheet, role, self.ROLES[role])
        return sheet, columns

    def select(self, sheet: Sheet, columns: dict[str, int], study_unit: TimeUnit, system: "System | None") -> Reading:
        """The rows that are data, and that `where` keeps."""
        chosen = Reading(self, sheet, sheet, columns, study_unit, system)
        chosen.notes += [replace(note, message=f"{sheet.name}: {note.message}") for note in sheet.notes]
        drop_other_rows(chosen)
        # A row with too many cells has them under the wrong headers, so `where` cannot judge it.
        overflowing = chosen.sheet.overflowing
        chosen.set_aside(overflowing, lambda i: _overflow(chosen.sheet, i))
        chosen.sheet = chosen.whole = chosen.sheet.keep(~overflowing)
        found = self.filter_rows(chosen)
        self.set_apart(chosen, found)
        if chosen.censored is None and (planned := int(found.planned.sum())):  # censored lives stay in use
            chosen.facts["rows"] = chosen.facts.get("rows", {}) | {"planned": planned}
        return chosen

    def read(
        self,
        folder: Path,
        study_unit: TimeUnit,
        system: "System | None",
        frame_name: str = "DataFrame",
        covariates: Mapping[str, Sequence[str]] | None = None,
    ) -> Reading:
        """`covariates` are the headers of those that each of its parameters has."""
        if self.by_class is not None and not self.of_class:
            raise InputError("`by_class` needs a study whose model has classes. Choose one type with `where`.")
        opened = self.open(folder, self.ROLES.values(), frame_name)
        headers = frozenset(fold(header) for each in (covariates or {}).values() for header in each)
        sheet, columns = self.columns_of(replace(opened, covariates=headers))
        chosen = self.select(sheet, columns, study_unit, system)
        chosen.covariates = covariates or {}
        apart = chosen.facts.get("rows", {})
        filtered = len(sheet) - len(chosen.sheet) - len(chosen.skipped) - sum(apart.values())

        def extracted(reading: Reading) -> Reading:
            counts = {"read": len(sheet), "filtered": filtered, "used": len(reading.sheet), **apart}
            if reading.planned is not None and apart.get("planned"):
                counts["planned"] = len(reading.planned)
            about: LogFacts = {"file": sheet.name, "kind": self.kind, "feeds": self.targets(system), "columns": {}}
            reading.facts = about | chosen.facts | {"rows": counts}
            self.extract(reading)
            return reading

        reading = self.skipping(chosen, extracted)
        reading.facts["columns"] = {role: reading.header(role) for role in self.ROLES if role in reading.columns}
        unread.account_for_columns(reading)
        totals = [each.total.size for each in reading.observations if each.total]
        if not np.isfinite(totals).all():
            sheet.fail("its times add up to more than a number can hold.")
        rows.report_identical(reading, doubtful=self.repeats_are_doubtful(reading))
        if self.skip_bad_rows:
            _report_skipped(reading, len(sheet) - filtered)
        return reading

    def skipping[T](self, chosen: Reading, work: Callable[[Reading], T]) -> T:
        """Do some work on a copy of the rows. Where bad ones may be skipped, start again without each lot of them."""
        while True:
            copy = replace(chosen, observations=[], records={}, notes=list(chosen.notes), skipped=dict(chosen.skipped))
            copy.columns = dict(chosen.columns)
            try:
                with np.errstate(over="ignore", invalid="ignore"):
                    return work(copy)
            except BadRowsError as error:
                if not self.skip_bad_rows or chosen.sheet.cells.index.isin(error.rows).all():
                    raise
                chosen.skipped |= error.causes
                chosen.leave_out(error.rows)


def _overflow(sheet: Sheet, position: int) -> str:
    cells = sheet.overflow[sheet.cells.index[position]]
    return (
        f"it has {cells} cells under {plural(len(sheet.headers), 'header')}. "
        f"Put quotation marks round a cell that holds the delimiter."
    )


def _report_skipped(reading: Reading, offered: int) -> None:
    skipped = dict(sorted(reading.skipped.items()))
    reading.facts["rows"]["skipped"] = len(skipped)
    reading.facts["skipped"] = [{"row": row, "cause": cause} for row, cause in skipped.items()]
    if skipped:
        word, (first, cause) = reading.sheet.row_word, next(iter(skipped.items()))
        reading.warn(
            "rows_skipped",
            f"skipped {len(skipped):,} of {plural(offered, 'row')} as impossible ({word} {listing(skipped)}). Any "
            f"failures in them are not counted. In {word} {first}, {cause}",
        )


class PlannedLog(Log):
    """A log in which some rows may be planned work, and so no failures."""

    planned: Conditions = Field(default_factory=dict)

    @property
    def filtered_headers(self) -> list[str]:
        return [*self.where, *self.planned]

    def filter_rows(self, reading: Reading) -> Filtered:
        return filters.apply_filters(reading, self.where, self.planned)


class SingleParameterLog(PlannedLog):
    """A log that feeds the one parameter or distribution that it names."""

    parameter: str

    def targets(self, system: "System | None") -> list[str]:
        return [self.parameter]
