"""The units that a study's logs leave in service, their ages, and their count of failures so far."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bayesrel.checks.trend import thinned
from bayesrel.forecast.lifetimes import Ages
from bayesrel.forecast.records import Past
from bayesrel.logs.evidence import Observations
from bayesrel.logs.reading import Reading


class Fleet(NamedTuple):
    """`units` is None where no log shows their number. `duty` is the share of their time outside planned stops."""

    units: int | None = None
    survivors: Ages | None = None
    duty: float = 1.0
    past: Past | None = None


def fleet_of(readings: Sequence[Reading], target: str) -> Fleet:
    """From the logs of failures that feed `target`. The units of several logs are added up."""
    logs = [
        (reading, seen)
        for reading in readings
        for seen in reading.observations
        if seen.parameters[:1] == (target,) and seen.times is not None and not (seen.in_state or seen.across_states)
    ]
    units, unknown, ages, weights = 0.0, 0.0, [np.zeros(0)], [np.zeros(0)]
    for reading, seen in logs:
        assert seen.times is not None
        times, alive = seen.times, ~seen.times.ended & (seen.times.weight > 0)
        if reading.chart and seen.history:
            in_service = _in_service(reading)
            alive &= in_service[seen.history.units]
            size = float(reading.chart.copies[in_service].sum())
        else:
            size = float(reading.facts.get("units", times.weight[alive].sum()))
        known, renewed = alive & ~times.running, size - times.weight[alive].sum()
        ages.append(times.lower[known])
        weights.append(times.weight[known])
        if renewed > 0:  # those under repair come back as new
            ages.append(np.zeros(1))
            weights.append(np.array([renewed]))
        units, unknown = units + size, unknown + times.weight[alive & times.running].sum()
    if not units:
        return Fleet()
    survivors = Ages.of(np.concatenate(ages), np.concatenate(weights), unknown)
    return Fleet(round(units), survivors, _duty(logs), _past(*logs[0]) if len(logs) == 1 else None)


def _in_service(reading: Reading) -> NDArray[np.bool_]:
    """A unit whose record merely ends earlier than the others' is still there, unless it was retired."""
    chart = reading.chart
    assert chart is not None
    present = (chart.copies > 0) & (chart.ends > chart.begins)
    if "retired" not in reading.columns:
        return present
    return present & (chart.ends >= chart.ends[present].max(initial=-np.inf))


def _duty(logs: Sequence[tuple[Reading, Observations]]) -> float:
    planned = sum(reading.facts.get("planned_time", 0.0) for reading, _ in logs)
    observed = sum(each.copies @ (each.ends - each.begins) for reading, _ in logs if (each := reading.chart))
    return float(1 - planned / observed) if planned else 1.0


def _past(reading: Reading, seen: Observations) -> Past | None:
    """Units that were observed to different ages have no common end from which to go on."""
    if not (chart := reading.chart) or not seen.history:
        return None
    present = chart.copies > 0
    first, last = float(chart.begins[present].min()), float(chart.ends[present].max())
    if not chart.dates and not is_on_one_clock(seen):
        return None
    if seen.onsets is not None:
        times = seen.onsets - float(reading.facts["window_length"])
    elif seen.history.axis == "time":
        times = seen.history.event_times - seen.history.span[1]
    else:
        times = chart.failures.start[(chart.failures.start >= first) & (chart.failures.start <= last)] - last
    kept = thinned(len(times)) if len(times) else np.zeros(0, dtype=int)
    return {
        "time": [first - last, *np.clip(np.sort(times)[kept], first - last, 0).tolist(), 0.0],
        "count": [0.0, *(kept + 1.0).tolist(), float(len(times))],
    }


def is_on_one_clock(seen: Observations) -> bool:
    """Whether the end of a log's history is the present for all its units."""
    if seen.history is None or not len(seen.history.ends):
        return False
    return seen.history.axis == "time" or len(last_ages(seen).ages) == 1


def last_ages(seen: Observations) -> Ages:
    """Where on its history's axis each unit's record ends."""
    history = seen.history
    assert history is not None
    ends, copies = np.zeros(history.units.max() + 1), np.zeros(history.units.max() + 1)
    np.maximum.at(ends, history.units, history.ends)
    np.maximum.at(copies, history.units, history.weights)
    return Ages.of(np.round(ends[copies > 0] / (ends.max() or 1), 12) * ends.max(), copies[copies > 0])
