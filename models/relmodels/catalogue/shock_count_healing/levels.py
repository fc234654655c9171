"""The values that the count can take before a passage ends, and where each kind of event leads from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relmodels.errors import InputError

MAX_LEVELS = 20_000


class Level(NamedTuple):
    """The stage's part, the shocks not yet cancelled, and the interventions towards cancelling the next."""

    part: int
    net: int
    credit: int


@dataclass(frozen=True, eq=False)
class Levels:
    """The `table` has a row for each level, the first being the start.

    Its columns are the next level after a shock (-1 for the end), the next after an intervention, and whether a shock
    there is marked for counting. It takes at least `shocks` shocks to reach the end.
    """

    table: NDArray[np.int32]
    shocks: int
    meets_interventions: bool = True

    def __len__(self) -> int:
        return len(self.table)

    @property
    def band(self) -> int:
        """The entries that elimination fills, counted in whole levels."""
        rows, targets = np.arange(len(self)), self.table[:, :2]
        last = np.maximum.accumulate(np.maximum(rows, targets.max(axis=1)))
        return int((last - np.minimum(rows, targets[:, 1]) + 1).sum())


def reachable(
    shock: Callable[[Level], Level],
    intervention: Callable[[Level], Level],
    *,
    end: int,
    marked: Callable[[Level], bool] = lambda _: True,
) -> Levels:
    """The levels met before the net count is `end`. In their order, an intervention leads one row back."""
    found, waiting = {Level(0, 0, 0)}, [Level(0, 0, 0)]
    while waiting:
        level = waiting.pop()
        fresh = {each for each in (shock(level), intervention(level)) if each.net < end} - found
        found |= fresh
        waiting += fresh
        if len(found) > MAX_LEVELS:
            raise InputError(
                f"the count has more than {MAX_LEVELS:,} levels. Lower the thresholds or interventions_per_heal."
            )
    rows = {level: row for row, level in enumerate(sorted(found, key=lambda each: (each.part, each.net, -each.credit)))}
    table = [(rows.get(shock(level), -1), rows[intervention(level)], marked(level)) for level in rows]
    return Levels(np.array(table, dtype=np.int32), end)


def straight(shocks: int) -> Levels:
    """A count that nothing lowers, so that interventions need not be followed."""
    levels = reachable(lambda level: level._replace(net=level.net + 1), lambda level: level, end=shocks)
    return replace(levels, meets_interventions=False)
