"""What logs of moments share: their units, their calendar, and the fleet and window that they were watched in."""

import numpy as np
import pandas as pd

from bayesrel.logs import roles
from bayesrel.logs.arrays import TEXT, Array
from bayesrel.logs.clocks import join_dates_and_times
from bayesrel.logs.kinds.synonyms import ASSET_PATTERN, SITE_PATTERN
from bayesrel.logs.log import Log
from bayesrel.logs.reading import Reading
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.timeline import Calendar, DateFormat, Timeline, Window, Zone, read_timeline
from bayesrel.logs.values import labels
from bayesrel.logs.values.labels import Labels
from bayesrel.notes import plural
from relmodels.errors import listing, quote


class TimedLog(Log):
    window: Window | None = None
    date_format: DateFormat | None = None
    time_zone: Zone | None = None

    @property
    def is_one_unit(self) -> bool | None:
        """Whether the log is said to be of one unit; None if it does not say."""
        return None

    def find_columns(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        sheet, twins = join_dates_and_times(sheet)
        known = dict(self.ROLES) | ({"unit": roles.Role(self.ROLES["unit"].usual)} if self.is_one_unit else {})
        found = roles.find_columns(sheet, known, self.columns, passed=twins)
        free = {role: each for role, each in known.items() if role not in found and role in ("time", "start", "end")}
        taken = {column for pair in twins.items() if {*pair} & {*found.values()} for column in pair}
        found |= roles.find_columns(sheet, free, {}, passed={*found.values(), *taken}) if twins else {}
        halves = {column for pair in twins.items() if {*pair} & {*found.values()} for column in pair}
        return sheet.without_headers(halves - {*found.values()}), found

    def timeline(self, reading: Reading, names: list[str], blank: dict[str, float] | None = None) -> Timeline:
        return read_timeline(reading, Calendar(self.window, self.date_format, self.time_zone), names, blank=blank)

    def units(self, reading: Reading) -> Labels:
        """Each row's unit. With a group column, units of the same name in different groups are different."""
        sheet = reading.sheet
        if "unit" in reading.columns:
            units = labels.names(reading, "unit")
        elif len(sheet) and (self.is_one_unit is False or (self.is_one_unit is None and self._may_hide_units(reading))):
            one = " For a log of one unit, set fleet_size = 1." * ("fleet_size" in type(self).model_fields)
            sheet.fail(f"no unit column is recognised among {listing(sheet.headers)}. {roles.advice('unit')}{one}")
        else:
            units = Labels(np.zeros(len(sheet), dtype=int), pd.Index(["the unit"][: len(sheet)], dtype=TEXT))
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

    def _may_hide_units(self, reading: Reading) -> bool:
        return bool(reading.spare_headers)


def _warn_of_shared_names(reading: Reading, units: Labels) -> None:
    is_site, is_asset = roles.Role((), SITE_PATTERN).fits, roles.Role((), ASSET_PATTERN).fits
    for header in [
        each
        for each in reading.spare_headers
        if is_site(each) or (is_asset(each) and "unit" not in reading.log.columns)
    ]:
        sites = labels.labels(reading.sheet.cells[reading.sheet.headers.index(header)]).codes
        one_site = np.zeros(len(units.names), dtype=int)
        one_site[units.codes] = sites
        if (shared := one_site[units.codes] != sites).any():
            name = quote(units.names[units.codes[shared].min()])
            reading.warn(
                "columns_unused",
                f"{name} appears under several values of {quote(header)}, and was taken as one unit. If those are "
                f"different units, name the column: columns = {{ {'group' if is_site(header) else 'unit'} = "
                f"{quote(header)} }}.",
            )


def guess_window(reading: Reading, *times: Array) -> tuple[float, float]:
    known = np.concatenate([each[np.isfinite(each)] for each in times])
    if known.min() == known.max():
        reading.sheet.fail("its records span no time. Give the `window` over which the units were watched.")
    reading.warn(
        "window_guessed",
        f"no window is given, so it is taken to run from the first record to the last ({np.ptp(known):,.6g} "
        f"{reading.study_unit.many}). If the units were watched for longer, the failure rate is too high.",
    )
    return float(known.min()), float(known.max())


def note_outside(reading: Reading, outside: np.ndarray) -> None:
    """Account for the rows that lie outside the window."""
    count, rows = int(outside.sum()), reading.facts["rows"]
    rows |= {"used": rows["used"] - count, "outside_window": count}
    if count:
        say = reading.inform if rows["used"] else reading.warn
        say("outside_window", f"left out {plural(count, 'row')} outside the window ({reading.rows(outside)}).")
