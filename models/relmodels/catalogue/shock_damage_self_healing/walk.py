"""One path's events, from new until it has surely failed.

Damage is held in two pools, one that is healing and one that lasts. An event is a shock, or the end of a shock's
healing, which transfers what is left of it to the other pool. The healing pool is decayed from each event to the next,
so no exponential grows.
"""

import math

from relmodels._backend.jit import inline, inner
from relmodels.aliases import Array
from relmodels.catalogue.shock_damage_self_healing.noise import (
    GAP,
    HEALS,
    KNOTS,
    SECOND_GAP,
    SECOND_SIZE,
    SIZE,
    Bits,
    draw,
    draw_adjoint,
    uniform,
)

# The kernel's terms. The quantiles of two or four distributions come last.
RATE, DURATION, PERMANENT, STRENGTH, SLOPE, CURVATURE, BLUR, MARGIN, ARGUMENT, QUANTILES = range(10)
# An event's columns: the pools and the count of shocks are those after it, and the gap is given before and after.
TIME, HEALING, LASTING, BEFORE, AFTER, COUNT, KIND, DECAY, AMOUNT, SHARE = range(10)
COLUMNS = 10
_SHOCK, _SECOND_SHOCK, _HEALED, _NOTHING = range(4)

NEVER = 1e100  # a time or a size this large stands for an infinite one
_RAMP = 0.04  # over p (1 - p): the share of shocks that heal in part, which makes a path continuous in p


@inner
def _horizon(terms: Array) -> float:
    """An age by which even an undamaged unit has failed."""
    strength, slope, curvature = terms[STRENGTH] + 2 * terms[BLUR], terms[SLOPE], terms[CURVATURE]
    root = math.sqrt(slope * slope + 4 * curvature * strength)
    age = (slope + root) / (2 * curvature) if slope > 0 else 2 * strength / (root - slope)
    return min(1.001 * abs(age), NEVER / 2)


@inline
def _healing_share(permanent: float, point: Bits, path: int, shock: int) -> float:
    if permanent == 0 or permanent == 1:
        return 1 - permanent
    width = _RAMP * permanent * (1 - permanent)
    return min(max((uniform(point, path, shock, HEALS) - permanent) / width + 0.5, 0.0), 1.0)


@inner
def walk(terms: Array, point: Bits, path: int, most: int, events: Array, queue: Array) -> int:
    """Fill `events` for at most `most` shocks, and give the last row. `queue` is room for each shock's healing."""
    quantiles, rate, duration, floor = terms[QUANTILES:], terms[RATE], terms[DURATION], -terms[BLUR]
    new, slope, curvature, permanent = terms[STRENGTH], terms[SLOPE], terms[CURVATURE], terms[PERMANENT]
    kept, horizon = math.exp(-rate * duration), _horizon(terms)
    row = shocks = seconds = healed = 0
    time = healing = lasting = 0.0
    next_shock, next_healed = draw(quantiles, point, path, 0, GAP), math.inf
    next_second = draw(quantiles, point, path, 0, SECOND_GAP) if len(quantiles) > 2 * KNOTS else math.inf
    for column in range(COLUMNS):
        events[0, column] = new if column in (BEFORE, AFTER) else 0.0
    while True:
        then, time, row = time, min(min(next_shock, next_second), min(next_healed, horizon)), row + 1
        decay, strength = math.exp(-rate * (time - then)), new + time * (slope - curvature * time)
        healing *= decay
        before = after = strength - healing - lasting
        kind, amount, share = _NOTHING, 0.0, 0.0
        if time == next_shock:
            kind, amount = _SHOCK, draw(quantiles, point, path, shocks, SIZE)
            share = _healing_share(permanent, point, path, shocks)
            healing, lasting, after = healing + amount * share, lasting + amount * (1 - share), before - amount
            if duration < NEVER:
                queue[shocks, 0], queue[shocks, 1] = time + duration, amount * share
                next_healed = queue[healed, 0]
            shocks += 1
            next_shock += draw(quantiles, point, path, shocks, GAP)
        elif time == next_healed:
            kind, amount, healed = _HEALED, queue[healed, 1], healed + 1
            healing, lasting = healing - amount * kept, lasting + amount * kept
            next_healed = queue[healed, 0] if healed < shocks else math.inf
        elif time == next_second:
            kind, amount, seconds = _SECOND_SHOCK, draw(quantiles, point, path, seconds, SECOND_SIZE), seconds + 1
            lasting, after = lasting + amount, before - amount
            next_second += draw(quantiles, point, path, seconds, SECOND_GAP)
        events[row, TIME], events[row, HEALING], events[row, LASTING] = time, healing, lasting
        events[row, BEFORE], events[row, AFTER], events[row, COUNT] = before, after, shocks + seconds
        events[row, KIND], events[row, DECAY], events[row, AMOUNT], events[row, SHARE] = kind, decay, amount, share
        if not after > floor or kind == _NOTHING or shocks + seconds >= most:
            return row


@inner
def walk_adjoint(
    terms: Array, point: Bits, path: int, events: Array, last: int, d_events: Array, d_queue: Array, d_terms: Array
) -> int:
    """Add to `d_terms` what the events' times and pools carry, and give the number of shocks that healed in part."""
    d_quantiles, rate, duration, permanent = d_terms[QUANTILES:], terms[RATE], terms[DURATION], terms[PERMANENT]
    kept = math.exp(-rate * duration)
    shocks = seconds = healed = partial = 0
    for row in range(1, last + 1):
        kind = events[row, KIND]
        shocks, seconds, healed = (
            shocks + (kind == _SHOCK),
            seconds + (kind == _SECOND_SHOCK),
            healed + (kind == _HEALED),
        )
    all_healed = healed
    d_healing = d_lasting = d_next_shock = d_next_second = d_then = d_rate = d_kept = 0.0
    for row in range(last, 0, -1):
        kind, amount, share = events[row, KIND], events[row, AMOUNT], events[row, SHARE]
        d_healing, d_lasting = d_healing + d_events[row, HEALING], d_lasting + d_events[row, LASTING]
        d_exponent = d_healing * events[row - 1, HEALING] * events[row, DECAY]
        d_time, d_then = d_events[row, TIME] + d_then - rate * d_exponent, rate * d_exponent
        d_rate -= d_exponent * (events[row, TIME] - events[row - 1, TIME])
        if kind == _SHOCK:
            shocks, d_part = shocks - 1, d_healing
            if shocks < all_healed:
                d_time, d_part = d_time + d_queue[shocks, 0], d_part + d_queue[shocks, 1]
            d_next_shock += d_time
            draw_adjoint(d_quantiles, point, path, shocks, GAP, d_next_shock)
            if amount > 0:
                draw_adjoint(d_quantiles, point, path, shocks, SIZE, d_part * share + d_lasting * (1 - share))
            if 0 < share < 1:
                d_share, partial = amount * (d_part - d_lasting), partial + 1
                widening = (share - 0.5) * (1 - 2 * permanent)
                d_terms[PERMANENT] -= d_share * (1 / _RAMP + widening) / (permanent * (1 - permanent))
        elif kind == _HEALED:
            healed, d_kept = healed - 1, d_kept + amount * (d_lasting - d_healing)
            d_queue[healed, 0], d_queue[healed, 1] = d_time, kept * (d_lasting - d_healing)
            d_terms[DURATION] += d_time
        elif kind == _SECOND_SHOCK:
            seconds, d_next_second = seconds - 1, d_next_second + d_time
            draw_adjoint(d_quantiles, point, path, seconds, SECOND_GAP, d_next_second)
            if amount > 0:
                draw_adjoint(d_quantiles, point, path, seconds, SECOND_SIZE, d_lasting)
        d_healing *= events[row, DECAY]
    d_terms[RATE] += d_rate - d_kept * kept * duration
    d_terms[DURATION] -= d_kept * kept * rate
    return partial
