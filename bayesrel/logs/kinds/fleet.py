"""The units that a log observed, those that never failed and so have no row included."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, StrictBool, TypeAdapter

from bayesrel.logs import by_values
from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import TEXT, Array, Codes, Mask
from bayesrel.logs.evidence import Groups, Times
from bayesrel.logs.filters import Filtered, subject_in_fleet
from bayesrel.logs.headers import names_a_site
from bayesrel.logs.kinds.timed import TimedLog
from bayesrel.logs.kinds.windows import SERVICE_ROLES, Rows, Windows
from bayesrel.logs.log import PlannedLog
from bayesrel.logs.reading import Reading, Subject
from bayesrel.logs.roles import advice
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.timeline import PER_UNIT
from bayesrel.logs.values.labels import Labels, comparable, is_blank
from bayesrel.wording import plural
from relmodels.errors import listing, quote
from relmodels.schema import Whole

UNLISTED = "(units not in the log)"

_Size = Annotated[Whole, Field(ge=1, le=10**12)]


def _sizes(value: object) -> int | dict[str, int]:
    if isinstance(value, Mapping):
        return TypeAdapter(Annotated[dict[str, _Size], Field(min_length=1)]).validate_python(
            {str(k): v for k, v in value.items()}
        )
    return TypeAdapter(_Size).validate_python(value)


@dataclass(frozen=True)
class Fleet:
    """The units in the log, then stand-ins for those that are not. Each stands for `copies`, and may be in a group."""

    names: pd.Index
    copies: Array
    groups: Labels | None = None

    @property
    def size(self) -> int:
        return int(self.copies.sum())

    def grouped(self, owners: NDArray[np.int64], times: Times, window_lengths: Array | None = None) -> Groups:
        """The totals of durations that belong to `owners`: by group if there are groups, else by unit."""
        if self.groups is None:
            return Groups.of_records(
                "unit", owners, self.names, times, copies=self.copies, window_lengths=window_lengths
            )
        codes, names = self.groups
        window_lengths = (
            None if window_lengths is None else np.bincount(codes, window_lengths * self.copies, len(names))
        )
        return Groups.of_records("group", codes[owners], names, times, window_lengths=window_lengths)

    def units_in_groups(self, owners: NDArray[np.int64], times: Times, watched: Array | None = None) -> Groups | None:
        """The totals by unit, where `grouped` gives them by group."""
        return None if self.groups is None else replace(self, groups=None).grouped(owners, times, watched)


class FleetLog(TimedLog, PlannedLog):
    FROM_FIRST_ROW: ClassVar = False

    fleet_size: Annotated[int | dict[str, int], PlainValidator(_sizes)] | None = None
    new_at_start: StrictBool | None = None

    @property
    def is_one_unit(self) -> bool | None:
        return None if self.fleet_size is None or isinstance(self.fleet_size, dict) else self.fleet_size == 1

    @property
    def is_per_unit(self) -> bool:
        return self.window == PER_UNIT

    def find_units(self, sheet: Sheet, found: dict[str, int]) -> tuple[Sheet, dict[str, int]]:
        """Also finds the units' dates in service, which count only if each unit has one of each."""
        lead = found.get("start", found.get("time"))
        is_dated = lead is not None and (not len(sheet.sample(lead)) or self.date_format or self._is_dated(sheet, lead))
        service = by_values.service_columns(sheet, found, self.columns) if is_dated else {}
        if "unit" in found and "unit" not in {*self.columns, *sheet.roles} and not self.is_one_unit:
            sheet, unit = by_values.check_unit(sheet, found, service)
            found = found | {"unit": unit}
        sheet, found = super().find_units(sheet, found | service)
        owners = [found[role] for role in ("unit", "group") if role in found]
        for role, column in service.items():
            if not by_values.is_of_unit(sheet, column, owners):
                del found[role]
        return sheet, found

    def _is_dated(self, sheet: Sheet, column: int) -> bool:
        has_dated_window = self.common_window is not None and isinstance(self.common_window[0], pd.Timestamp)
        return has_dated_window or by_values.holds_dates(sheet, column)

    def subject_of_filter(self, reading: Reading, column: int) -> Subject:
        return subject_in_fleet(reading, column)

    def needs_other_rows(self, reading: Reading) -> bool:
        """Whether the rows of other causes can show anything that the log's keys do not state."""
        return True

    def set_apart(self, reading: Reading, found: Filtered) -> None:
        sheet = reading.sheet
        listed = found.kept & _lists_a_unit(reading)
        others = (found.others & self.needs_other_rows(reading)) | listed
        reading.sheet = sheet.keep(found.kept & ~listed)
        reading.planned = sheet.keep(found.planned) if found.planned.any() else None
        if others.any() or found.register is not None:
            reading.others = sheet.keep(others).followed_by(found.register)
        if listed.any():
            reading.facts["rows"] = {"unit_only": int(listed.sum())}
        if self.common_window and found.out_of_period.any():
            self._warn_of_period(reading, sheet.keep(found.out_of_period))

    def _warn_of_period(self, reading: Reading, left_out: Sheet) -> None:
        """A filter on the date, in a window that covers the rows that it leaves out, loses failures but no exposure."""
        role = "start" if "start" in reading.columns else "time"
        others = replace(reading, sheet=replace(left_out, checked=0), notes=[])
        line = self.timeline(others, [role])
        assert line.window is not None
        if (lost := (line.times[role] >= line.window[0]) & (line.times[role] < line.window[1])).any():
            periods = [header for header, subject in reading.facts["filters"].items() if subject == "period"]
            reading.warn(
                "filter_on_time",
                f"`where` on {listing(periods)} leaves out {plural(lost.sum(), 'row')} inside the window "
                f"({others.rows(lost)}), but not their time. To study a period, make it the `window`.",
            )

    def shows_exposure(self, reading: Reading) -> bool:
        """Whether there is anything to read. With no rows, only the keys or a register can say what was observed."""
        has_rows = any(each is not None and len(each) for each in (reading.sheet, reading.planned, reading.others))
        return has_rows or bool(self.common_window and self.fleet_size)

    def survey(self, reading: Reading, names: list[str], blank: dict[str, float] | None = None) -> Rows:
        """The times and units of the rows in use, and of those that only show the fleet and its exposure."""
        wide, used = reading.widened(), len(reading.sheet)
        service = {role: np.nan for role in SERVICE_ROLES if role in reading.columns}
        wide.records = {}
        line = self.timeline(wide, [*names, *service], (blank or {}) | service)
        units = self.units(wide)
        reading.dated = wide.dated
        rows = Rows(wide, line, units, used, len(wide.sheet) if wide.sheet.checked is None else wide.sheet.checked)
        reading.records = {role: _first(values, used) for role, values in wide.records.items()}
        return rows

    def fleet(
        self, rows: Rows, observed: Codes, own: Windows, window: tuple[float, float], *, warn: bool = True
    ) -> Fleet:
        """`observed` are the units that have a record in the window. With a stated size, another may have left."""
        reading, units = rows.reading, rows.units
        n, groups = len(units.names), reading.groups
        group_of, named = np.zeros(n, dtype=int), _is_named(rows)
        if groups is not None:
            group_of[units.codes] = groups.codes
        others = units.codes[rows.checked :]
        is_listed = np.bincount(others[reading.sheet.cells.index[rows.checked :] < 0], minlength=n) > 0
        if self.fleet_size is None:
            if warn and not is_listed.any() and not reading.facts["rows"].get("unit_only"):
                reading.warn(
                    "fleet_size_guessed",
                    f"no fleet_size is given, so the fleet is taken to be the {plural(named.sum(), 'unit')} in the "
                    "log. Units that never failed are not in it: if there are any, the failure rate is too high."
                    + _on_filters(reading),
                )
            members = None if groups is None else Labels(group_of, groups.categories)
            return Fleet(units.names, named.astype(float), members)

        in_window = np.minimum(own.ends, window[1]) > np.maximum(own.begins, window[0])
        present = (np.bincount(observed, minlength=n) > 0) | (named & (is_listed | own.is_own) & in_window)
        has_rows = np.bincount(units.codes[: rows.checked], minlength=n) > 0 if len(others) else np.True_
        known = named & (present | is_listed | own.is_own | has_rows)
        sizes = self._by_group(
            reading, None if groups is None else groups.categories, group_of[present], group_of[known]
        )
        listed = np.bincount(group_of[present], minlength=len(sizes))
        for name, size, seen in zip(sizes.index, sizes, listed, strict=True):
            if size < seen:
                how = "are in service" if is_listed.any() else "have rows"
                reading.sheet.fail(
                    f"fleet_size{name and f' of {listing([name])}'} is {size}, but {seen} different units {how} in "
                    f"the window."
                )
        # Units whose rows are all outside the window keep their names, if the fleet has room for them all.
        present |= known & (np.bincount(group_of[known], minlength=len(sizes)) <= sizes.to_numpy())[group_of]
        unlisted = sizes.to_numpy() - np.bincount(group_of[present], minlength=len(sizes))
        self._warn_of_chosen_units(reading, int(sizes.sum()))
        if unlisted.any() and self.is_per_unit:
            reading.sheet.fail(
                f'fleet_size counts {plural(unlisted.sum(), "unit")} with no row, for which window = "per_unit" gives '
                "no window. Give the `window` as two dates, or list all the units with their dates in `assets`.",
                keys=["fleet_size", "window", "assets"],
            )
        names = units.names.append(pd.Index([UNLISTED] * len(sizes), dtype=TEXT))
        members = Labels(np.append(group_of, np.arange(len(sizes))), sizes.index) if groups is not None else None
        return Fleet(names, np.append(present, unlisted).astype(float), members)

    def _warn_of_chosen_units(self, reading: Reading, size: int) -> None:
        """After a filter on units, the size must be that of the chosen ones."""
        unit, filters = reading.columns.get("unit"), reading.facts.get("filters", {})
        if unit is None or "group" in reading.columns or "units" not in filters.values():
            return
        named = [each for header, each in self.where.items() if reading.sheet.column(header) == unit]
        if named and isinstance(named[0], list) and size > len(named[0]):
            problem = f"`where` chooses {plural(len(named[0]), 'unit')}, but fleet_size is {size}"
        elif reading.sheet.register is None and _is_size_of_whole_log(reading, unit, size):
            problem = f"`where` chooses some units, but fleet_size is {size}, the number in the whole log"
        else:
            return
        reading.warn(
            "fleet_size_guessed", f"{problem}. The others count as running with no failure: leave them out of it."
        )

    def _by_group(self, reading: Reading, groups: pd.Index | None, members: Codes, known: Codes) -> pd.Series:
        """The stated size of each group in the log, and then of any other. The groups of `known` units need one."""
        if groups is None:
            if isinstance(self.fleet_size, dict):
                reading.sheet.fail(
                    f"a fleet_size for each group needs a group column. {advice('group')}",
                    keys=["fleet_size", "columns"],
                )
            return pd.Series({"": self.fleet_size})
        if not isinstance(self.fleet_size, dict):
            if self.fleet_size != len(members):
                seen = dict(zip(groups[:2], np.bincount(members, minlength=len(groups)).tolist(), strict=False))
                reading.sheet.fail(
                    "with a group column, give each group's size, with the units that have no row. The form is "
                    f"{setting('fleet_size', seen)}."
                )
            return pd.Series(np.bincount(members, minlength=len(groups)), groups)
        stated = dict(zip(comparable(pd.Series(list(self.fleet_size), dtype=TEXT)), self.fleet_size, strict=True))
        keys = comparable(pd.Series(groups, dtype=TEXT)).tolist()
        if missing := [groups[code] for code in np.unique(known) if keys[code] not in stated]:
            reading.sheet.fail(f"fleet_size gives no size for {listing(missing)}.", keys=["fleet_size"])
        others = [name for key, name in stated.items() if key not in keys]
        sizes = [self.fleet_size.get(stated.get(key, ""), 0) for key in keys] + [self.fleet_size[n] for n in others]
        return pd.Series(sizes, [*groups, *others])


def _is_size_of_whole_log(reading: Reading, unit: int, size: int) -> bool:
    """Where each site has its own "Pump 1", the names in the whole log do not count its units."""
    names = reading.whole.cells[unit]
    is_kept = names.index.isin(reading.sheet.cells.index)
    return names.nunique() == size and not is_kept.all() and not names[~is_kept].isin(names[is_kept]).any()


def _on_filters(reading: Reading) -> str:
    """What a filter was taken to choose, where only its values suggested that."""
    filters = reading.facts.get("filters", {})
    plain = {*map(reading.header, reading.columns)}
    for header in (each for each in filters if each not in plain and not names_a_site(each)):
        if filters[header] == "units":
            return f" `where` on {quote(header)} was taken to choose units: if it chooses causes, count them all."
    return ""


def _first(values: np.ndarray | pd.Categorical, count: int) -> np.ndarray | pd.Categorical:
    if count == len(values):
        return values
    return values[:count].remove_unused_categories() if isinstance(values, pd.Categorical) else values[:count]


def _is_named(rows: Rows) -> Mask:
    """A row of another cause may name no unit, and then shows none."""
    named = np.ones(len(rows.units.names), dtype=bool)
    for role in {"unit", "group"} & rows.reading.columns.keys() if rows.checked < len(rows.units.codes) else ():
        named[rows.units.codes[(rows.reading.sheet.cells[rows.reading.columns[role]] == "").to_numpy()]] = False
    return named


def _lists_a_unit(reading: Reading) -> Mask:
    """The rows that have a unit's date in service and no event, as a register joined to its failures has."""
    sheet, columns = reading.sheet, reading.columns
    found = np.zeros(len(sheet), dtype=bool)
    if "installed" in columns and columns["installed"] not in sheet.from_register:
        found = (sheet.cells[columns["installed"]] != "").to_numpy(copy=True)
        for role in {"time", "start", "end", "duration"} & columns.keys():
            found &= is_blank(sheet.cells[columns[role]])
    return found
