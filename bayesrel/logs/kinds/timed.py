"""What logs of moments share: their units, their calendar, and the observation window."""

from typing import ClassVar

import numpy as np
import pandas as pd
from pydantic import field_validator

from bayesrel.logs import by_values, roles
from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import TEXT, Mask
from bayesrel.logs.headers import names_a_site
from bayesrel.logs.log import Log
from bayesrel.logs.reading import Reading
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.synonyms import ASSET_PATTERN
from bayesrel.logs.timeline import PER_UNIT, Calendar, DateFormat, Moment, Timeline, Window, Zone, read_timeline
from bayesrel.logs.times_of_day import join_dates_and_times
from bayesrel.logs.values import labels
from bayesrel.logs.values.labels import Labels
from bayesrel.wording import plural
from relmodels.errors import InputError, listing, quote

_MOMENTS = ("time", "start", "end")


class TimedLog(Log):
    # Whether each unit is observed from its own first row anyway, so that "per_unit" is the same as no window.
    FROM_FIRST_ROW: ClassVar[bool] = True

    window: Window | None = None
    date_format: DateFormat | None = None
    time_zone: Zone | None = None

    @field_validator("window")
    @classmethod
    def _per_unit_is_default(cls, window: Window | None) -> Window | None:
        return None if cls.FROM_FIRST_ROW and window == PER_UNIT else window

    @property
    def common_window(self) -> tuple[Moment, Moment] | None:
        return None if isinstance(self.window, str) else self.window

    @property
    def is_one_unit(self) -> bool | None:
        """Whether the log is said to be of one unit; None if it does not say."""
        return None

    def find_columns(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        sheet, twins = join_dates_and_times(sheet)
        known = dict(self.ROLES) | ({"unit": roles.Role(self.ROLES["unit"].usual)} if self.is_one_unit else {})
        found = roles.find_columns(sheet, known, self.columns, passed=twins)
        free = {role: each for role, each in known.items() if role in _MOMENTS and self.is_free(role, found)}
        taken = {column for pair in twins.items() if {*pair} & {*found.values()} for column in pair}
        found |= roles.find_columns(sheet, free, {}, passed={*found.values(), *taken}) if twins else {}
        sheet = _without_halves(sheet, twins, found)
        sheet, found = self.find_moments(sheet, found, {*twins})
        return self.find_units(_without_halves(sheet, twins, found), found)

    def is_free(self, role: str, found: dict[str, int]) -> bool:
        """Whether a role has no column yet, and has not been switched off."""
        return role not in found and role not in self.columns

    def find_moments(self, sheet: Sheet, found: dict[str, int], passed: set[int]) -> tuple[Sheet, dict[str, int]]:
        """Look among the values for the times that no header names. The columns `passed` are times of day."""
        if "time" in self.ROLES and self.is_free("time", found) and "age" not in found:
            dated = by_values.moment_columns(sheet, {*found.values(), *passed})
            if len(dated) == 1:
                return by_values.assumed(sheet, "time", dated[0], doubtful=False), found | {"time": dated[0]}
        return sheet, found

    def find_units(self, sheet: Sheet, found: dict[str, int]) -> tuple[Sheet, dict[str, int]]:
        if self.is_free("unit", found) and not self.is_one_unit and found.keys() & {"time", "start"}:
            filtered = [sheet.column(header) for header in self.filtered_headers if sheet.has_column(header)]
            sheet, unit = by_values.find_unit(sheet, {*found.values(), *filtered})
            return sheet, found if unit is None else found | {"unit": unit}
        return sheet, found

    def timeline(self, reading: Reading, names: list[str], blank: dict[str, float] | None = None) -> Timeline:
        calendar = Calendar(self.common_window, self.date_format, self.time_zone)
        return read_timeline(reading, calendar, names, blank=blank)

    def units(self, reading: Reading) -> Labels:
        """Each row's unit. With a group column, units of the same name in different groups are different."""
        sheet = reading.sheet
        if "unit" in reading.columns:
            units = labels.names(reading, "unit")
        elif len(sheet) and self._needs_unit_column(reading):
            raise InputError(f"{sheet.name}: {self._no_unit_column(reading)}")
        else:
            units = Labels(np.zeros(len(sheet), dtype=int), pd.Index(["the unit"][: len(sheet)], dtype=TEXT))
        if "unit" in reading.columns:
            _warn_of_like_names(reading, units)
        if "group" in reading.columns:
            groups, n = labels.names(reading, "group"), max(len(units.names), 1)
            pairs, codes = np.unique(groups.codes * n + units.codes, return_inverse=True)
            units = Labels(codes, groups.names[pairs // n] + " / " + units.names[pairs % n])
            reading.records["group"] = pd.Categorical.from_codes(*groups)
        elif "unit" in reading.columns:
            _warn_of_shared_names(reading, units)
        reading.records["unit"] = (
            pd.Categorical.from_codes(units.codes, units.names.astype(object)) if units.names.is_unique else units.codes
        )
        return units

    def _needs_unit_column(self, reading: Reading) -> bool:
        if self.is_one_unit is None:
            return self.columns.get("unit") != "" and self._may_hide_units(reading)
        return not self.is_one_unit

    def _may_hide_units(self, reading: Reading) -> bool:
        return bool(reading.spare_headers)

    def _no_unit_column(self, reading: Reading) -> str:
        sheet = reading.sheet
        likely = [sheet.headers[c] for c in by_values.identifier_columns(sheet, reading.columns.values())]
        if likely:
            problem = (
                f"the unit column could be {listing(likely)}. Name it, as in {by_values.naming('unit', likely[0])}."
            )
        else:
            problem = f"no unit column is recognised among {listing(sheet.headers)}. {roles.advice('unit')}"
        if "fleet_size" in type(self).model_fields:
            problem += f" For a log of one unit, set {setting('fleet_size', 1)}."
        return problem


def _without_halves(sheet: Sheet, twins: dict[int, int], found: dict[str, int]) -> Sheet:
    """Of a date and its time of day, the one that has no role is part of the one that has."""
    used, pairs = {*found.values()}, [*twins.items(), *((date, time) for time, date in twins.items())]
    return sheet.as_parts({half: whole for half, whole in pairs if whole in used and half not in {*used, *sheet.parts}})


def _warn_of_like_names(reading: Reading, units: Labels) -> None:
    """Punctuation between two digits counts, so that 1-11 is not 11-1."""
    names = pd.Series(units.names, dtype=TEXT)
    marks = names.str.replace(r"[^-_.,;:'\" ]+", "", regex=True)
    if len(names) < 2 or (marks == marks.iloc[0]).all():
        return
    bare = labels.comparable(names).str.replace(r"([0-9])[-_.,;:'\" ]+([0-9])", "\\1\x01\\2", regex=True)
    bare = bare.str.replace(r"[-_.,;:'\" ]+", "", regex=True)
    if (alike := bare.duplicated(keep=False) & (bare != "")).any():
        pair = names[bare == bare[alike].iloc[0]]
        reading.warn(
            "unit_names_alike",
            f"{listing(pair)} differ only in punctuation, and were taken as different units. If they are one, write "
            "its name in one way.",
        )


def _warn_of_shared_names(reading: Reading, units: Labels) -> None:
    is_asset = roles.Role((), ASSET_PATTERN).fits
    is_guessed = "unit" not in reading.log.columns and not any(note.code == "column_assumed" for note in reading.notes)
    for column in reading.spare_columns:
        header = reading.sheet.headers[column]
        if not names_a_site(header) and not (is_asset(header) and is_guessed):
            continue
        rows = slice(reading.sheet.checked)
        codes, sites = units.codes[rows], labels.labels(reading.sheet.cells[column]).codes[rows]
        one_site = np.zeros(len(units.names), dtype=int)
        one_site[codes] = sites
        if (shared := one_site[codes] != sites).any():
            fix = by_values.naming("group" if names_a_site(header) else "unit", header)
            reading.warn(
                "columns_unused",
                f"{quote(units.names[codes[shared].min()])} appears under several values of {quote(header)}, and was "
                f"taken as one unit. If those are different units, name the column: {fix}.",
            )


def note_outside(reading: Reading, outside: Mask) -> None:
    """Account for the rows that lie outside the window."""
    count, rows = int(outside.sum()), reading.facts["rows"]
    rows |= {"used": rows["used"] - count, "outside_window": count}
    if count:
        say = reading.inform if rows["used"] else reading.warn
        say("outside_window", f"left out {plural(count, 'row')} outside the window ({reading.rows(outside)}).")
