"""One group's rows of one log, which can be read far from the file."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayesrel.fleet.conventions import Moments
from bayesrel.logs.log import Log
from bayesrel.logs.reading import Reading
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.timeline import Timeline
from bayesrel.time_units import TimeUnit
from relmodels import System


@dataclass(frozen=True)
class Part:
    """`sheet` keeps the file's row numbers. `log` has the group's own keys, and the rest is from the whole file.

    `apart` gives the group's planned rows, its other rows and its censored ones, by their names in a `Reading`.
    """

    log: Log
    sheet: Sheet
    columns: dict[str, int]
    spellings: pd.DataFrame
    moments: Moments
    apart: dict[str, Any]

    def read(self, unit: TimeUnit, system: System, covariates: Mapping[str, Sequence[str]]) -> Reading:
        log = _settled(type(self.log)).model_construct(None, **dict(self.log) | {"file": self})
        return log.read(Path(), unit, system, covariates=covariates)


class _Settled:
    """Put before a kind of log whose `file` is a part, it replaces the steps that the whole file has been through."""

    file: Any

    def open(self, *_: Any) -> Sheet:
        return self.file.sheet

    def columns_of(self, sheet: Sheet) -> tuple[Sheet, dict[str, int]]:
        return sheet, dict(self.file.columns)

    def select(self: Any, sheet: Sheet, columns: dict[str, int], unit: TimeUnit, system: System | None) -> Reading:
        others = self.file.spellings
        typed = sheet.typed
        if typed is not None:
            typed = pd.concat([pd.DataFrame(False, others.index, typed.columns), typed], ignore_index=True)
        whole = replace(sheet, cells=pd.concat([others, sheet.cells], ignore_index=True), typed=typed)
        return Reading(self, sheet, whole, columns, unit, system, **self.file.apart)

    def timeline(self, reading: Reading, names: list[str], blank: Any = None) -> Timeline:
        moments, rows = self.file.moments, reading.sheet.cells.index
        reading.sheet.refuse(rows.isin(list(moments.causes)), lambda i: moments.causes[rows[i]])
        reading.dated, positions = moments.dated, pd.Index(moments.rows).get_indexer(rows)
        return replace(moments.line, times={role: moments.line.times[role][positions] for role in names})


@functools.cache
def _settled(kind: type[Log]) -> type[Log]:
    return type(kind.__name__, (_Settled, kind), {"__module__": __name__})
