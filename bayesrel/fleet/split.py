"""A log, read once and parted among its groups."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.diagnostics import Diagnostic
from bayesrel.fleet import conventions
from bayesrel.fleet.names import Groups, keys_of
from bayesrel.fleet.part import Part
from bayesrel.fleet.periods import period_windows
from bayesrel.fleet.sizes import Size, group_sizes
from bayesrel.logs.arrays import TEXT
from bayesrel.logs.conditions import meeting
from bayesrel.logs.kinds.fleet import FleetLog
from bayesrel.logs.kinds.lives import LivesLog
from bayesrel.logs.log import Log, PlannedLog
from bayesrel.logs.reading import Reading
from bayesrel.logs.sheet import Sheet
from bayesrel.time_units import TimeUnit
from bayesrel.wording import plural
from relmodels import System
from relmodels.errors import listing, quote

MOST_GROUPS = 20_000

_APART = ("planned", "others", "censored")


@dataclass
class Split:
    """By group key, each one's name, and its part or why it has none. The `notes` are about the whole file.

    `asked` are the groups that the log's `where` confines it to, if any.
    """

    file: str
    notes: list[Diagnostic]
    asked: set[str] | None
    names: dict[str, str] = field(default_factory=dict)
    parts: dict[str, Part] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)

    def is_about(self, key: str) -> bool:
        return key in self.names or self.asked is None or key in self.asked


def split(log: Log, opened: Sheet, header: str, group_size: int | None, unit: TimeUnit, system: System) -> Split:
    by = opened.column(header)
    # With no size stated, the rows of other causes are kept: they may be all that shows a group.
    sizeless = log.model_copy(update={"fleet_size": None}) if isinstance(log, FleetLog) else log
    narrow = replace(sizeless.select(*log.columns_of(opened), unit, system), log=log)
    chosen = replace(narrow.widened(), whole=narrow.whole)
    _check_column(chosen, by)
    groups = _named_rows(chosen, by)
    found = Split(opened.name, chosen.notes, _filter_on(chosen, by), dict(zip(groups.keys, groups.names, strict=True)))
    moments = conventions.read_moments(chosen)
    windows = period_windows(chosen, by, groups, moments)
    own = _own_keys(chosen, by, groups, group_size, found, are_periods=windows is not None)
    _on_filtered(chosen, by, found)

    spellings = conventions.spellings(chosen, dated=moments.dated)
    common: dict[str, Any] = {"file": opened.name, "where": {}, "assets": None}
    common |= {"planned": {}} if isinstance(log, PlannedLog) else {}
    common |= {"observed": observed} if (observed := conventions.observed(chosen, by)) else {}
    columns = {role: column for role, column in chosen.columns.items() if (role, column) != ("group", by)}
    # Without their headers, the columns that chose the rows are not taken for some that nothing reads.
    choosing = {by, *chosen.filter_columns} - {*columns.values()}
    order = np.argsort(groups.codes, kind="stable")
    sheet = chosen.sheet.as_parts({column: column for column in choosing})
    register = None if sheet.register is None else replace(_rows(sheet.register, slice(0)), path=None)
    sheet = _rows(replace(sheet, notes=(), overflow={}, path=None, register=register, checked=None), order)
    sorts = _sorts(narrow, sheet.cells.index)
    ends = np.searchsorted(groups.codes[order], np.arange(len(groups.keys) + 1))
    own_rows = dict(zip(groups.keys, map(slice, ends[:-1], ends[1:]), strict=True))
    for key, keys in own.items():
        # A period has every row, since an outage may run into it from the one before.
        places = slice(None) if windows else own_rows.get(key, slice(0))
        rows = _rows(sheet, places)
        times = moments.of(order[places], rows.cells.index)
        if windows:
            times = replace(times, line=replace(times.line, window=windows[key]))
        used, apart = _set_apart(rows, sorts[places])
        found.parts[key] = Part(log.model_copy(update=common | keys), used, columns, spellings, times, apart)
        if windows and windows[key][0] >= windows[key][1]:
            found.problems[key] = f"{opened.name}: {quote(found.names[key])} lies outside the window."
    return found


def _own_keys(
    chosen: Reading, by: int, groups: Groups, group_size: int | None, found: Split, *, are_periods: bool
) -> dict[str, dict[str, Size]]:
    """The keys in which each group's log differs from the file's. It adds to `found` the groups that have no rows."""
    if isinstance(chosen.log, LivesLog):
        return {key: {"fleet_size": None} for key in groups.keys}  # each life has its row
    if not isinstance(chosen.log, FleetLog) or (are_periods and not group_size):
        return {key: {} for key in groups.keys}
    if are_periods:
        return {key: {"fleet_size": group_size} for key in groups.keys}
    sizes, present = group_sizes(chosen, by, groups, group_size), {*groups.keys}
    own = {key: {"fleet_size": size} for key, size in sizes.items() if key in present}
    for key, name in _without_rows(chosen, by, groups).items():
        found.names[key], own[key] = name, {"fleet_size": sizes[key]}
    for key in found.names.keys() - own.keys():
        found.problems[key] = f"{found.file}: fleet_size gives no size for {quote(found.names[key])}."
    _on_shared_units(chosen, by, groups)
    return own


def _sorts(narrow: Reading, rows: pd.Index) -> np.ndarray:
    """For each row, the place in `_APART` of what the filters made of it, or -1 if it simply counts."""
    sorts = np.full(len(rows), -1)
    for place, name in enumerate(_APART):
        if (chosen := getattr(narrow, name)) is not None:
            sorts[rows.isin(chosen.cells.index if isinstance(chosen, Sheet) else chosen)] = place
    return sorts


def _set_apart(rows: Sheet, sorts: np.ndarray) -> tuple[Sheet, dict[str, Any]]:
    if (sorts < 0).all():
        return rows, {}
    apart: dict[str, Any] = {name: rows.keep(sorts == place) for place, name in enumerate(_APART) if place in sorts}
    if "censored" in apart:
        return rows, {"censored": apart["censored"].cells.index}
    return rows.keep(sorts < 0), apart


def _rows(sheet: Sheet, positions: Any) -> Sheet:
    typed = None if sheet.typed is None else sheet.typed.iloc[positions]
    return replace(sheet, cells=sheet.cells.iloc[positions], typed=typed)


def _check_column(chosen: Reading, by: int) -> None:
    header = quote(chosen.sheet.headers[by])
    for role, column in chosen.columns.items():
        if column == by and role not in conventions.NAMING_ROLES:
            chosen.sheet.fail(f"{header} is its {role} column, so cannot also name the groups.")
    if chosen.log.pooling == "partial" and by == chosen.columns.get("group", chosen.columns.get("unit")):
        chosen.sheet.fail(
            f"it is partially pooled by {header}, which needs all the groups in one fit. Run the study as a whole, "
            "which gives each group's estimates; or leave `pooling` out."
        )


def _named_rows(chosen: Reading, by: int) -> Groups:
    """Leave out the rows that name no group, and say so: they could be any group's failures."""
    groups, header = Groups.of(chosen.sheet.cells[by]), quote(chosen.sheet.headers[by])
    if len(groups.keys) > MOST_GROUPS:
        chosen.sheet.fail(f"{header} has {len(groups.keys):,} values, and a fleet has at most {MOST_GROUPS:,} groups.")
    if chosen.skipped:
        chosen.warn(
            "rows_skipped",
            f"skipped {plural(len(chosen.skipped), 'row')} with more cells than headers ({chosen.sheet.row_word} "
            f"{listing(sorted(chosen.skipped))}). Any failures in them count for no group.",
        )
    if (blank := groups.codes < 0).any():
        if blank.all():
            chosen.sheet.fail(f"{header} is blank in every row.")
        if (listed := blank & (chosen.sheet.cells.index < 0)).any():
            chosen.sheet.fail(f"{header} must name the unit's group, in the register too.", int(np.argmax(listed)))
        if len(counted := np.flatnonzero(blank[: chosen.sheet.checked])):
            chosen.warn(
                "rows_ungrouped",
                f"left out {plural(len(counted), 'row')} with a blank {header} ({chosen.rows(counted)}). Any failures "
                "in them count for no group, so some group looks too good: fill them in.",
            )
        chosen.sheet = chosen.sheet.keep(~blank)
    return groups._replace(codes=groups.codes[~blank])


def _filter_on(chosen: Reading, by: int) -> set[str] | None:
    """The keys that `where` asks for, if it is about the groups' own column."""
    asked = []
    for header, condition in chosen.log.where.items():
        if chosen.sheet.column(header) != by:
            continue
        if isinstance(condition, list):
            asked.append({*keys_of(condition)})
            continue
        stated = getattr(chosen.log, "fleet_size", None)
        names = [*chosen.whole.cells[by].unique(), *(stated if isinstance(stated, Mapping) else ())]
        cells = pd.DataFrame(dict.fromkeys(chosen.sheet.cells, names), dtype=TEXT)
        every = replace(chosen, sheet=replace(chosen.sheet, cells=cells, typed=None, checked=0), notes=[])
        asked.append({*keys_of(cells[by][meeting(every, "where", header, condition)])})
    return set.intersection(*asked) if asked else None


def _without_rows(chosen: Reading, by: int, groups: Groups) -> dict[str, str]:
    """The groups that fleet_size names but no row does. They were observed, and had no failure."""
    stated, asked, present = getattr(chosen.log, "fleet_size", None), _filter_on(chosen, by), {*groups.keys}
    if not isinstance(stated, Mapping) or chosen.columns.get("group", by) != by:
        return {}
    named = zip(keys_of(stated), stated, strict=True)
    found = {key: name for key, name in named if key not in present and (asked is None or key in asked)}
    if found:
        row = "row that `where` keeps" if chosen.log.where else "row"
        chosen.warn(
            "groups_without_rows",
            f"fleet_size names {listing(found.values())}, but no {row} "
            "does, so each is taken as observed throughout with no failure. If one was not, take it out.",
        )
    return found


def _on_filtered(chosen: Reading, by: int, found: Split) -> None:
    if not chosen.log.where:
        return
    everyone = Groups.of(chosen.whole.cells[by])
    pairs = zip(everyone.keys, everyone.names, strict=True)
    if gone := [name for key, name in pairs if key not in found.names and found.is_about(key)]:
        message = f"`where` keeps no row of {listing(gone)}."
        if isinstance(chosen.log, FleetLog):
            message += " To count them as having no failure, name them in fleet_size."
        chosen.warn("groups_left_out", message)


def _on_shared_units(chosen: Reading, by: int, groups: Groups) -> None:
    """Pump 1 is usually another pump at each site. But it may have moved, or the column may be its failure's cause."""
    if chosen.columns.get("unit", by) == by:
        return
    units = Groups.of(chosen.sheet.cells[chosen.columns["unit"]])
    one_group = np.zeros(len(units.keys) + 1, dtype=int)
    one_group[units.codes] = groups.codes
    if (shared := (one_group[units.codes] != groups.codes) & (units.codes >= 0)).any():
        chosen.inform(
            "units_in_several_groups",
            f"a unit such as {quote(units.names[units.codes[shared].min()])} has rows in several groups. In each it "
            "counts as a unit that was there for the whole window.",
        )
