"""Whether units are down together more than independent ones would be."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesrel.checks.check import Check
from bayesrel.logs.chart import Chart
from relmodels.parameters import Array

_MIN_OUTAGES, _MAX_OUTAGES = 4, 5_000
_BATCHES, _BATCH, _ENOUGH_EXCEEDANCES = 40, 25, 15


class _Outages(NamedTuple):
    """With the observation window of each one's unit."""

    units: NDArray[np.int64]
    start: Array
    end: Array
    opens: Array
    closes: Array


def time_down(chart: Chart, at_least: int) -> tuple[float, int]:
    """For how long, and on how many occasions, that many units or more were down at once."""
    lasting = chart.failures.end > chart.failures.start
    times, down = _levels(chart.failures.start[lasting], chart.failures.end[lasting])
    widths = np.diff(times)
    is_down = (down[:-1] >= at_least)[widths > 0]
    return float(widths[widths > 0] @ is_down), int((np.diff(is_down.astype(int), prepend=0) > 0).sum())


def check_dependence(chart: Chart) -> Check | None:
    """The time that pairs of units were down together, against random circular shifts of each unit's history.

    A shift keeps a unit's own outages, however long or clustered, and breaks only their timing against the others'
    (Lotwick and Silverman 1982). The p-value is sequential (Besag and Clifford 1991).
    """
    outages = _latest(chart)
    if len(outages.start) < _MIN_OUTAGES or outages.units.max() == 0:
        return None
    observed = float(_pair_time(outages.start, outages.end))
    rng, shifted = np.random.default_rng(0), np.zeros(0)
    for _ in range(_BATCHES):
        shifted = np.append(shifted, _shifted_pair_times(outages, rng))
        if (exceedances := int((shifted >= observed * (1 - 1e-9)).sum())) >= _ENOUGH_EXCEEDANCES:
            break
    p_value, expected = (exceedances + 1) / (len(shifted) + 1), float(shifted.mean())
    finding = "units were down together more than independent ones would be"
    if expected > 0:
        finding = f"units were down together {observed / expected:,.1f} times as long as independent ones would be"
    return Check("dependent_failures", finding, p_value, {"statistic": observed, "expected": expected})


def _latest(chart: Chart) -> _Outages:
    """Of a very long log, only the last stretch. Units are numbered by their first outage, whatever the rows' order."""
    units, start, end = chart.failures
    since = np.sort(start)[-_MAX_OUTAGES] if len(start) > _MAX_OUTAGES else -np.inf
    kept = np.flatnonzero(end > np.maximum(start, since))
    kept = kept[np.lexsort((end[kept], start[kept]))]
    _, firsts, codes = np.unique(units[kept], return_index=True, return_inverse=True)
    opens = np.maximum(chart.begins[units[kept]], since)
    numbers = np.argsort(np.argsort(firsts))[codes]
    return _Outages(numbers, np.maximum(start[kept], since), end[kept], opens, chart.ends[units[kept]])


def _shifted_pair_times(outages: _Outages, rng: np.random.Generator) -> Array:
    units, start, end, opens, closes = outages
    lengths = closes - opens
    shifts = rng.random((_BATCH, units.max() + 1))[:, units] * lengths
    moved = opens + (start - opens + shifts) % lengths
    stops = moved + (end - start)
    wraps = (stops > closes).any(axis=0)  # such an outage goes on from the start of the window
    again = np.broadcast_to(opens[wraps], (_BATCH, int(wraps.sum())))
    rest = np.maximum(stops - closes, 0)[:, wraps]
    return _pair_time(np.hstack([moved, again]), np.hstack([np.minimum(stops, closes), again + rest]))


def _levels(start: Array, end: Array) -> tuple[Array, Array]:
    """The times of change along the last axis, and the number of units down after each."""
    times = np.concatenate([start, end], axis=-1, dtype=np.float64)
    # Sorting values is several times as fast as finding their order, so a time's last bit says whether it is a start.
    bits = times.view(np.int64)
    bits &= ~1
    bits[..., : start.shape[-1]] |= 1
    times.sort(axis=-1)
    down = np.cumsum(2 * (bits & 1) - 1, axis=-1)
    bits &= ~1
    return times, down


def _pair_time(start: Array, end: Array) -> Array:
    times, down = _levels(start, end)
    return np.asarray((np.diff(times) * (down * (down - 1) / 2)[..., :-1]).sum(axis=-1))
