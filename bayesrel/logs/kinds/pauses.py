"""Time in which a unit was neither operating nor under repair, so that it did not age."""

import numpy as np
import pandas as pd

from bayesrel.logs.arrays import Array, Codes
from bayesrel.logs.chart import Periods
from bayesrel.logs.order import by_unit_and_time


def joined(*parts: Periods) -> Periods:
    return Periods._make(np.concatenate(each) for each in zip(*parts, strict=True))


def merged(periods: Periods) -> Periods:
    """In order of unit and time, with those of a unit that overlap or touch made one."""
    kept = np.flatnonzero(periods.end > periods.start)
    if not len(kept):
        return Periods.none()
    order = kept[by_unit_and_time(periods.units[kept], periods.start[kept])]
    units, start, end = Periods._make(each[order] for each in periods)
    until = pd.Series(end).groupby(units).cummax().to_numpy()
    first = np.flatnonzero(np.append(True, (units[1:] != units[:-1]) | (start[1:] > until[:-1])))
    return Periods(units[first], start[first], until[np.append(first[1:], len(units)) - 1])


def gaps_between(periods: Periods) -> Periods:
    """The times between each unit's periods."""
    units, start, end = merged(periods)
    follows = units[1:] == units[:-1]
    return Periods(units[1:][follows], end[:-1][follows], start[1:][follows])


class Pauses:
    """Each unit's pauses within its observation window."""

    def __init__(self, periods: Periods, begins: Array, ends: Array) -> None:
        units, start, end = periods
        self.periods = merged(Periods(units, np.maximum(start, begins[units]), np.minimum(end, ends[units])))
        units, start, end = self.periods
        self._keys = units + 1j * start  # complex numbers sort by their real parts first
        self._before = pd.Series(end - start).groupby(units).cumsum().to_numpy() - (end - start)

    def __bool__(self) -> bool:
        return len(self._keys) > 0

    def _latest(self, units: Codes, times: Array) -> tuple[Codes, np.ndarray]:
        """The last pause to start by each time, and whether that is the same unit's."""
        places = np.searchsorted(self._keys, units + 1j * times, "right") - 1
        return places, (places >= 0) & (self.periods.units[places] == units)

    def running_time(self, units: Codes, times: Array) -> Array:
        """Finite times, less what their units had spent in pauses by then."""
        if not self:
            return times
        places, found = self._latest(units, times)
        within = np.minimum(times, self.periods.end[places]) - self.periods.start[places]
        return times - np.where(found, self._before[places] + within, 0)

    def taken_from(self, periods: Periods) -> Periods:
        """The parts of some finite periods that lie in no pause. Each keeps its start, if only as a moment."""
        if not self:
            return periods
        units, start, end = periods
        first = np.searchsorted(self.periods.units + 1j * self.periods.end, units + 1j * start, "right")
        crossed = np.maximum(np.searchsorted(self._keys, units + 1j * end) - first, 0)
        owners = np.repeat(np.arange(len(units)), crossed + 1)
        steps = np.arange(len(owners)) - np.repeat(np.cumsum(crossed + 1) - crossed - 1, crossed + 1)
        places = first[owners] + steps
        begins = np.where(steps == 0, start[owners], self.periods.end.take(places - 1, mode="clip"))
        ends = np.where(steps == crossed[owners], end[owners], self.periods.start.take(places, mode="clip"))
        kept = (steps == 0) | (ends > begins)
        return Periods(units[owners][kept], begins[kept], np.maximum(ends, begins)[kept])

    def resumption(self, units: Codes, times: Array) -> Array:
        """When the pause ends that holds each time, its own edges included; NaN for a time in none."""
        places, found = self._latest(units, np.nan_to_num(times))
        return np.where(found & (times <= self.periods.end[places]), self.periods.end[places], np.nan)
