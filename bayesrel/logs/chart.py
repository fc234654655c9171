"""A log as it was read, unit by unit, for a timeline on which a misreading can be seen."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel.logs.arrays import Array, Codes


class Periods(NamedTuple):
    """Periods of units, which are given by their places in the fleet."""

    units: Codes
    start: Array
    end: Array

    @classmethod
    def none(cls) -> "Periods":
        return cls(np.zeros(0, dtype=int), np.zeros(0), np.zeros(0))


class Dates(NamedTuple):
    """The date of a time t is `origin` + t * `scale`, in microseconds since 1970. It is in UTC if `zoned`."""

    origin: float
    scale: float
    zoned: bool = False

    def of(self, time: float) -> pd.Timestamp:
        return pd.Timestamp(round((self.origin + time * self.scale) / 1e3) * 1_000, unit="us")


@dataclass(frozen=True)
class Chart:
    """Each of `names` stands for `copies` units, perhaps 0, observed from `begins` to `ends`.

    A failure is a period of no length where repairs take no time. Times are in the study's unit; they are `dates` or
    plain numbers.
    """

    names: pd.Index
    copies: Array
    begins: Array
    ends: Array
    failures: Periods
    planned: Periods = field(default_factory=Periods.none)
    dates: Dates | None = None
