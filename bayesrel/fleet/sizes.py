"""How many units each group has. A log's one `fleet_size` is the whole fleet's, which no group may take for its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesrel.fleet.names import Groups, keys_of
from bayesrel.logs.kinds.fleet import FleetLog
from bayesrel.logs.reading import Reading
from bayesrel.wording import plural
from relmodels.errors import listing, quote, toml_key

type Size = int | dict[str, int] | None


def group_sizes(chosen: Reading, by: int, groups: Groups, each: int | None) -> dict[str, Size]:
    """By the key of each group that the log has a size for; None where it is left to be guessed."""
    log, sheet = chosen.log, chosen.sheet
    assert isinstance(log, FleetLog)
    stated, by_unit = log.fleet_size, chosen.columns.get("unit") == by
    if isinstance(stated, Mapping):
        if each:
            sheet.fail("its fleet_size is given for each group, so `group_size` is not needed.")
        if chosen.columns.get("group", by) != by:
            return _of_subgroups(chosen, groups, stated)
        sizes: dict[str, Size] = dict(zip(keys_of(stated), stated.values(), strict=True))
        if len(sizes) < len(stated):
            sheet.fail("fleet_size names one group twice, in different spellings.")
        return sizes
    if by_unit:
        if each not in (None, 1):
            sheet.fail(f"its groups are single units, so `group_size` cannot be {each}.")
        _on_absent_units(chosen, stated, len(groups.keys))
        return dict.fromkeys(groups.keys, 1)
    if each and stated and each * len(groups.keys) != stated:
        chosen.warn(
            "fleet_size_guessed",
            f"its rows show {plural(len(groups.keys), 'group')}, which at {each} units each do not make its fleet_size "
            f"of {stated}. Each was given {each}. Groups that never failed have no row, and are not ranked.",
        )
    if each or stated in (None, 1):
        return dict.fromkeys(groups.keys, each or stated)
    seen = _units_seen(chosen, groups)
    if seen.sum() != stated:
        example = ", ".join(f"{toml_key(name)} = ..." for name in groups.names[:2])
        sheet.fail(
            f"fleet_size = {stated} is the whole fleet's, and does not say how many units each "
            f"{quote(sheet.headers[by])} has. Write fleet_size = {{ {example} }}; or if all have the same number, give "
            "it as `group_size` (--group-size)."
        )
    return dict(zip(groups.keys, seen.tolist(), strict=True))


def _on_absent_units(chosen: Reading, stated: Any, seen: int) -> None:
    if (stated is None and chosen.sheet.register is None) or (stated or 0) > seen:
        which = "any units" if stated is None else f"the other {plural(stated - seen, 'unit')} of its fleet_size"
        chosen.warn(
            "groups_left_out",
            f"it has rows for {plural(seen, 'unit')}, so {which} that never failed are not ranked. To rank them, name "
            "every unit in fleet_size, each with a size of 1.",
        )


def _units_seen(chosen: Reading, groups: Groups) -> np.ndarray:
    columns = [chosen.columns[role] for role in ("group", "unit") if role in chosen.columns]
    codes = [groups.codes, *(Groups.of(chosen.sheet.cells[column]).codes for column in columns)]
    units = pd.DataFrame(np.transpose(codes)).drop_duplicates()
    return np.bincount(units[0], minlength=len(groups.keys))


def _of_subgroups(chosen: Reading, groups: Groups, stated: Mapping[str, int]) -> dict[str, Size]:
    """The sizes are those of the log's own group column. Each must lie in one group of the fleet."""
    inner = Groups.of(chosen.sheet.cells[chosen.columns["group"]])
    homes: dict[str, list[str]] = {}
    for code, home in np.unique(np.transpose([inner.codes, groups.codes]), axis=0):
        if code >= 0:
            homes.setdefault(inner.keys[code], []).append(groups.keys[home])
    named = dict(zip(stated, keys_of(stated), strict=True))
    if unplaced := [name for name, key in named.items() if len(homes.get(key, ())) != 1]:
        chosen.sheet.fail(
            f"fleet_size is by {quote(chosen.header('group'))}, and the rows do not put {listing(unplaced)} in exactly "
            "one group. Leave `group` out of `columns`, and give fleet_size for each group of the fleet."
        )
    sizes: dict[str, Any] = {}
    for name, key in named.items():
        sizes.setdefault(homes[key][0], {})[name] = stated[name]
    return sizes
