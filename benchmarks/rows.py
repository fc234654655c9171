"""One line of the benchmark table, and the few tools that measuring one takes."""

import math
import time
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

import numpy as np


@dataclass(frozen=True)
class Row:
    """What some `work` takes here (`ours`) and with a `baseline` (`theirs`), in seconds unless `unit` is ``"B"``.

    The target is to be `faster` times as fast, or to take `at_most` times as much; a row with neither only informs.
    For a plain limit, make it the baseline: ``Row("demo", "the limit", 20, 30, at_most=1)``. `difference` is how far
    the two answers are apart, which may not exceed `tolerance`. `note` is printed under the table.
    """

    work: str
    baseline: str
    ours: float = math.nan
    theirs: float = math.nan
    _: KW_ONLY
    faster: float | None = None
    at_most: float | None = None
    unit: str = "s"
    difference: float | None = None
    tolerance: float = 1e-9
    note: str = ""
    skipped: str = ""  # why, such as "stormpy is not installed"

    @property
    def agrees(self) -> bool:
        return self.difference is None or self.difference <= self.tolerance

    @property
    def met(self) -> bool | None:
        if self.faster is not None:
            return self.theirs >= self.faster * self.ours
        return None if self.at_most is None else self.ours <= self.at_most * self.theirs


class Timing(NamedTuple):
    seconds: float
    answer: Any


def timed(call: Callable[[], Any], *, repeat: int = 3, clock: Callable[[], float] = time.process_time) -> Timing:
    """The best of some calls, and what the last returned. Warm the call first, or repeat it.

    The clock is this process's CPU time, which other jobs disturb least. Threads and subprocesses need another.
    """
    best, answer = math.inf, None
    for _ in range(repeat):
        start = clock()
        answer = call()
        best = min(best, clock() - start)
    return Timing(best, answer)


def relative_difference(ours: Any, theirs: Any) -> float:
    """The largest over all entries; NaN, which agrees with nothing, if any is not a number."""
    ours, theirs = np.asarray(ours, dtype=float), np.asarray(theirs, dtype=float)
    return float(np.max(np.abs(ours - theirs) / np.maximum(np.abs(theirs), np.finfo(float).tiny)))
