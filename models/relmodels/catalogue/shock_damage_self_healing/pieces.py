"""The lives of one path as its strength is shifted by every amount within the blur.

With a shift z, failure is the passage of the level z and the alarm that of z plus the margin. The shifts fall into
pieces within which neither changes its rung. A piece's weight is its share of the blur, and the time from alarm to
failure is taken as linear across it. With no alarm, that time is the whole life.
"""

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.jit import inline, inner
from relmodels.aliases import Array
from relmodels.catalogue.shock_damage_self_healing.ladder import LEVEL, SHOCKS, passage, passage_adjoint
from relmodels.catalogue.shock_damage_self_healing.walk import BLUR, MARGIN

# FIRST and LAST are the times from alarm to failure at the two ends, and ALARM is the mean time of the alarm.
WEIGHT, FIRST, LAST, ALARM, COUNT, PATH, _FIRST_ALARM, _FAILS_ON, _ALARMS_ON, _ENDED_BY = range(10)
COLUMNS = 10
_FLOOR, _FAILURE_RUNG, _ALARM_RUNG = range(3)

NO_ALARM = -1.0  # as a margin


@inline
def _times(terms: Array, rungs: Array, fails: int, alarms: int, shift: float, margin: float) -> tuple[float, float]:
    """The time of the alarm and what follows it, which is above 0 on two rungs even if rounding joins their times."""
    alarm = 0.0 if margin == NO_ALARM else passage(terms, rungs, alarms, shift + margin)
    return alarm, max(passage(terms, rungs, fails, shift) - alarm, 0.0 if fails == alarms else 1e-17 * alarm)


@inner
def cut(terms: Array, rungs: Array, starts: NDArray[np.int64], margin: float, blur: float, pieces: Array) -> int:
    """Fill `pieces` for every path, and give their number. Without blur a path is one piece."""
    n = 0
    for path in range(len(starts) - 1):
        fails = alarms = starts[path]
        while rungs[fails, LEVEL] > blur:
            fails += 1
        while margin != NO_ALARM and rungs[alarms, LEVEL] - margin > blur:
            alarms += 1
        top, ended_by = blur, _FAILURE_RUNG
        while ended_by != _FLOOR:
            bottom, ended_by = -blur, _FLOOR
            if rungs[fails, LEVEL] > bottom:
                bottom, ended_by = rungs[fails, LEVEL], _FAILURE_RUNG
            if margin != NO_ALARM and rungs[alarms, LEVEL] - margin > bottom:
                bottom, ended_by = rungs[alarms, LEVEL] - margin, _ALARM_RUNG
            first_alarm, pieces[n, FIRST] = _times(terms, rungs, fails, alarms, top, margin)
            last_alarm, pieces[n, LAST] = _times(terms, rungs, fails, alarms, bottom, margin)
            pieces[n, WEIGHT] = (top - bottom) / (2 * blur) if blur else 1.0
            pieces[n, ALARM], pieces[n, _FIRST_ALARM] = (first_alarm + last_alarm) / 2, first_alarm
            pieces[n, COUNT], pieces[n, PATH] = rungs[fails, SHOCKS], path
            pieces[n, _FAILS_ON], pieces[n, _ALARMS_ON], pieces[n, _ENDED_BY] = fails, alarms, ended_by
            fails, alarms = fails + (ended_by == _FAILURE_RUNG), alarms + (ended_by == _ALARM_RUNG)
            top, n = bottom, n + 1
    return n


@inner
def _end_adjoint(
    terms: Array, rungs: Array, piece: Array, d_piece: Array, end: int, alarmed: bool, d_rungs: Array, d_terms: Array
) -> float:
    """For the times at the `end` FIRST or LAST. Gives the derivative in the shift there."""
    alarm = piece[_FIRST_ALARM] if end == FIRST else 2 * piece[ALARM] - piece[_FIRST_ALARM]
    d_shift = passage_adjoint(terms, rungs, int(piece[_FAILS_ON]), alarm + piece[end], d_piece[end], d_rungs, d_terms)
    if alarmed:
        d_alarm = d_piece[ALARM] / 2 - d_piece[end]
        d_level = passage_adjoint(terms, rungs, int(piece[_ALARMS_ON]), alarm, d_alarm, d_rungs, d_terms)
        d_terms[MARGIN] += d_level
        d_shift += d_level
    return d_shift


@inner
def cut_adjoint(
    terms: Array, rungs: Array, alarmed: bool, pieces: Array, d_pieces: Array, d_rungs: Array, d_terms: Array
) -> None:
    d_next_top = 0.0
    for n in range(len(pieces) - 1, -1, -1):
        piece, d_piece = pieces[n], d_pieces[n]
        d_length = d_piece[WEIGHT] / (2 * terms[BLUR])
        d_terms[BLUR] -= 2 * d_length * piece[WEIGHT]
        d_top = d_bottom = 0.0
        for end in range(FIRST, LAST + 1):
            d_top, d_bottom = d_bottom, _end_adjoint(terms, rungs, piece, d_piece, end, alarmed, d_rungs, d_terms)
        d_bottom -= d_length
        if piece[_ENDED_BY] == _FLOOR:
            d_terms[BLUR] += d_next_top - d_bottom  # the next piece is another path's first
        elif piece[_ENDED_BY] == _FAILURE_RUNG:
            d_rungs[int(piece[_FAILS_ON]), LEVEL] += d_bottom + d_next_top
        else:
            d_rungs[int(piece[_ALARMS_ON]), LEVEL] += d_bottom + d_next_top
            d_terms[MARGIN] -= d_bottom + d_next_top
        d_next_top = d_top + d_length
    d_terms[BLUR] += d_next_top
