"""The units that a log watched, those that never failed and so have no row included."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, StrictBool, TypeAdapter

from bayesrel.logs.arrays import TEXT, Array
from bayesrel.logs.evidence import Groups, Times
from bayesrel.logs.kinds.timed import TimedLog
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import advice
from bayesrel.logs.values.labels import Labels, comparable
from bayesrel.notes import plural
from relmodels.errors import listing
from relmodels.schema import Whole

UNLISTED = "(units not in the log)"

_Size = Annotated[Whole, Field(ge=1, le=10**12)]


def _sizes(value: Any) -> int | dict[str, int]:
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

    def grouped(self, owners: NDArray[np.int64], times: Times, watched: Array | None = None) -> Groups:
        """The totals of spells that belong to `owners`: by group if there are groups, else by unit."""
        if self.groups is None:
            return Groups.of_spells("unit", owners, self.names, times, copies=self.copies, watched=watched)
        codes, names = self.groups
        watched = None if watched is None else np.bincount(codes, watched * self.copies, len(names))
        return Groups.of_spells("group", codes[owners], names, times, watched=watched)


class FleetLog(TimedLog):
    fleet_size: Annotated[int | dict[str, int], PlainValidator(_sizes)] | None = None
    new_at_start: StrictBool | None = None

    @property
    def is_one_unit(self) -> bool | None:
        return None if self.fleet_size is None or isinstance(self.fleet_size, dict) else self.fleet_size == 1

    def fleet(self, reading: Reading, units: Labels, active: NDArray[np.bool_], *, warn: bool = True) -> Fleet:
        """`active` marks the rows in the window. With a stated size, a unit that has no such row may have left."""
        n, groups = len(units.names), reading.records.get("group")
        group_of = np.zeros(n, dtype=int)
        if groups is not None:
            group_of[units.codes] = groups.codes
        if self.fleet_size is None:
            if warn:
                reading.warn(
                    "fleet_size_guessed",
                    f"no fleet_size is given, so the fleet is taken to be the {plural(n, 'unit')} in the log. "
                    "Units that never failed are not in it: if there are any, the failure rate is too high.",
                )
            return Fleet(units.names, np.ones(n), None if groups is None else Labels(group_of, groups.categories))
        present = np.bincount(units.codes[active], minlength=n) > 0
        sizes = self._by_group(reading, None if groups is None else groups.categories, group_of[present])
        listed = np.bincount(group_of[present], minlength=len(sizes))
        for name, size, seen in zip(sizes.index, sizes, listed, strict=True):
            if size < seen:
                reading.sheet.fail(
                    f"fleet_size{name and f' of {listing([name])}'} is {size}, but {seen} different units have rows in "
                    f"the window."
                )
        # Units whose rows are all outside the window keep their names, if the fleet has room for them all.
        present |= (np.bincount(group_of, minlength=len(sizes)) <= sizes.to_numpy())[group_of]
        unlisted = sizes.to_numpy() - np.bincount(group_of[present], minlength=len(sizes))
        names = units.names.append(pd.Index([UNLISTED] * len(sizes), dtype=TEXT))
        members = Labels(np.append(group_of, np.arange(len(sizes))), sizes.index) if groups is not None else None
        return Fleet(names, np.append(present, unlisted).astype(float), members)

    def _by_group(self, reading: Reading, groups: pd.Index | None, members: NDArray[np.int64]) -> pd.Series:
        """The stated size of each group in the log, and then of any other."""
        if groups is None:
            if isinstance(self.fleet_size, dict):
                reading.sheet.fail(f"a fleet_size for each group needs a group column. {advice('group')}")
            return pd.Series({"": self.fleet_size})
        if not isinstance(self.fleet_size, dict):
            if self.fleet_size != len(members):
                example = ", ".join(f"{listing([name])} = ..." for name in groups[:2])
                reading.sheet.fail(f"with a group column, give each group's size: fleet_size = {{ {example} }}.")
            return pd.Series(np.bincount(members, minlength=len(groups)), groups)
        stated = dict(zip(comparable(pd.Series(list(self.fleet_size), dtype=TEXT)), self.fleet_size, strict=True))
        keys = comparable(pd.Series(groups, dtype=TEXT)).tolist()
        if missing := [name for name, key in zip(groups, keys, strict=True) if key not in stated]:
            reading.sheet.fail(f"fleet_size gives no size for {listing(missing)}.")
        others = [name for key, name in stated.items() if key not in keys]
        return pd.Series([self.fleet_size[name] for name in (*map(stated.get, keys), *others)], [*groups, *others])  # type: ignore[index]
