"""When the gap between strength and damage first reaches each level.

A path's ladder has a rung for each new low of the gap. A shock reaches all the levels of its rung at once. Between
events the gap is concave, so it sets a new low only if it ends on one, and Newton's method from that end closes in on
a level from one side.
"""

import math

from relmodels._backend.jit import inline, inner
from relmodels.aliases import Array
from relmodels.catalogue.shock_damage_self_healing.walk import (
    AFTER,
    BEFORE,
    COUNT,
    CURVATURE,
    HEALING,
    LASTING,
    RATE,
    SLOPE,
    STRENGTH,
    TIME,
)

# A rung begins with the TIME, HEALING and LASTING of the event in ROW. It reaches LEVEL at END, which is the time of
# the next event if it DRIFTS.
LEVEL, END, SHOCKS, ROW, DRIFTS = range(3, 8)
COLUMNS = 8


@inline
def _set(rungs: Array, rung: int, events: Array, row: int, drifts: int, level: float) -> None:
    for column in (TIME, HEALING, LASTING):
        rungs[rung, column] = events[row, column]
    rungs[rung, LEVEL], rungs[rung, END] = level, events[row + drifts, TIME]
    rungs[rung, SHOCKS], rungs[rung, ROW], rungs[rung, DRIFTS] = events[row, COUNT], row, drifts


@inner
def descend(events: Array, last: int, top: float, floor: float, rungs: Array, rung: int) -> int:
    """Add a path's rungs below `top` from `rung` on, and give the next free one.

    A path that has not reached the `floor` gets a rung without a bottom, as if it failed at its last event.
    """
    low = top
    for node in range(1, 2 * last + 2):
        row, drifts = (node - 1) >> 1, 1 - (node & 1)
        level = events[row + 1, BEFORE] if drifts else events[row, AFTER]
        if level < low:
            _set(rungs, rung, events, row, drifts, level)
            low, rung = level, rung + 1
    if low > floor:
        _set(rungs, rung, events, last, 0, -math.inf)
        rung += 1
    return rung


@inline
def _gap(terms: Array, rungs: Array, rung: int, time: float) -> tuple[float, float, float]:
    """The gap, its slope, and the share that is left of the healing pool."""
    left = math.exp(-terms[RATE] * (time - rungs[rung, TIME]))
    healing = rungs[rung, HEALING] * left
    gap = terms[STRENGTH] + time * (terms[SLOPE] - terms[CURVATURE] * time) - healing - rungs[rung, LASTING]
    return gap, terms[SLOPE] - 2 * terms[CURVATURE] * time + terms[RATE] * healing, left


@inner
def _gap_adjoint(
    terms: Array, rungs: Array, rung: int, time: float, left: float, d_gap: float, d_rungs: Array, d_terms: Array
) -> None:
    """With `time` held fixed."""
    d_exponent = d_gap * rungs[rung, HEALING] * left
    d_terms[STRENGTH] += d_gap
    d_terms[SLOPE] += d_gap * time
    d_terms[CURVATURE] -= d_gap * time * time
    d_terms[RATE] += d_exponent * (time - rungs[rung, TIME])
    d_rungs[rung, TIME] -= d_exponent * terms[RATE]
    d_rungs[rung, HEALING] -= d_gap * left
    d_rungs[rung, LASTING] -= d_gap


@inline
def passage(terms: Array, rungs: Array, rung: int, level: float) -> float:
    """When a level of this rung is reached."""
    time = rungs[rung, END]
    if rungs[rung, DRIFTS]:
        for _ in range(100):
            gap, slope, _left = _gap(terms, rungs, rung, time)
            if not (gap < level and slope < 0):
                break
            step = (gap - level) / slope
            time = max(time - step, rungs[rung, TIME])
            if step <= 1e-10 * (time - rungs[rung, TIME]) + 1e-15 * time:
                break
    return float(time)


@inner
def passage_adjoint(
    terms: Array, rungs: Array, rung: int, time: float, d_time: float, d_rungs: Array, d_terms: Array
) -> float:
    """Gives the derivative in the level."""
    if not rungs[rung, DRIFTS] or d_time == 0:
        d_rungs[rung, TIME] += d_time
        return 0.0
    _, slope, left = _gap(terms, rungs, rung, time)
    _gap_adjoint(terms, rungs, rung, time, left, -d_time / slope, d_rungs, d_terms)
    return d_time / slope


@inner
def rung_adjoint(terms: Array, rungs: Array, rung: int, d_rungs: Array, d_events: Array, d_terms: Array) -> None:
    """Pass what a rung carries to its events."""
    row, d_level = int(rungs[rung, ROW]), d_rungs[rung, LEVEL]
    if d_level != 0:
        _, slope, left = _gap(terms, rungs, rung, rungs[rung, END])
        _gap_adjoint(terms, rungs, rung, rungs[rung, END], left, d_level, d_rungs, d_terms)
        d_events[row + int(rungs[rung, DRIFTS]), TIME] += d_level * slope
    for column in (TIME, HEALING, LASTING):
        d_events[row, column] += d_rungs[rung, column]
