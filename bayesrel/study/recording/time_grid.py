"""The times at which to draw a probability, found from its shortfall from 1 at one set of parameter values.

Nothing here knows the model. A life is followed until most have failed. An availability is followed until it has
settled, or for a few of its teeth where inspections keep it from settling.
"""

import math
from collections.abc import Callable

import numpy as np

from relmodels import InputError
from relmodels.parameters import Array

type Shortfall = Callable[[Array], Array]

_MOSTLY_FAILED = 0.95
_MOST_STEPS = 60
_MOST_ROUNDS = 24
_MOST_TURNS = 12  # two to a tooth
_SETTLED = 0.02  # of the greatest shortfall
_CLOSE = 0.003  # of the curve's range, between it and the straight lines that draw it
_GOLDEN = (math.sqrt(5) - 1) / 2


def end_of_life(shortfall: Shortfall, start: float, longest: float) -> float:
    """About when nearly all have failed; or the `longest`, or the last time that the model can compute, if sooner."""
    t, reached = min(start, longest), None
    for _ in range(_MOST_STEPS):
        try:
            is_over = shortfall(np.array([t]))[0] >= _MOSTLY_FAILED
        except InputError:
            if reached is not None:
                return reached
            if t < start * 1e-12:
                raise
            t /= 16
            continue
        if (is_over and reached is not None) or (not is_over and t >= longest):
            break
        reached, t = (None, t / 8) if is_over else (t, min(1.5 * t, longest))
    return t


def end_of_change(shortfall: Shortfall, start: float, probes: int) -> float:
    """A time up to `start` by which the curve has shown its shape.

    The probes are unevenly spaced, since even ones could fall in step with the teeth and hide them.
    """
    end, places = start, (np.arange(probes) + np.arange(1, probes + 1) * _GOLDEN % 1) / probes
    for remaining in reversed(range(_MOST_ROUNDS)):
        try:
            values = shortfall(end * places)
        except InputError:
            if not remaining:
                raise
            end /= 8
            continue
        if not values.any():
            break
        steps = np.diff(values)
        turns = np.count_nonzero(np.diff(np.sign(steps[np.abs(steps) > _SETTLED * values.max() / 10])))
        changing = places[np.abs(values - values[-1]) > _SETTLED * values.max()].max(initial=places[0])
        if turns > min(_MOST_TURNS, probes // 4):
            end /= 4 if turns > max(probes // 3, 2 * _MOST_TURNS) else 2
        elif changing < 0.3:
            end *= 2 * changing
        else:
            break
    return end


def telling_times(shortfall: Shortfall, end: float, probes: int, most: int) -> tuple[Array, Array, float]:
    """Of many times up to `end`, a few even ones and then those that straight lines would miss by most.

    It gives the times, the values there, and the share of the curve's range by which the lines still miss it.
    """
    times = np.linspace(0, end, probes)
    values, chosen = shortfall(times), set(np.linspace(0, probes - 1, 6).round().astype(int).tolist())
    while True:
        kept = sorted(chosen)
        missed = np.abs(values - np.interp(times, times[kept], values[kept]))
        if missed.max() <= _CLOSE * np.ptp(values) or len(chosen) >= most:
            return times[kept], values[kept], float(missed.max() / (np.ptp(values) or 1))
        chosen.add(int(missed.argmax()))


def rounded_up(time: float) -> float:
    """To a number whose tenths are easy to read."""
    power = 10.0 ** math.floor(math.log10(time))
    return next(step * power for step in (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10, 15) if step * power >= time)
