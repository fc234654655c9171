"""What the pieces say of the time from alarm to failure.

The probability that it is at most some point would jump as a piece passes that point, so a cubic step stands for the
indicator. Its width is small against both the point and the time's spread. At the point 0 it is exact.
"""

import math

from relmodels._backend.jit import inline, inner
from relmodels.aliases import Array
from relmodels.catalogue.shock_damage_self_healing.pieces import ALARM, COUNT, FIRST, LAST, PATH, WEIGHT

# BELOW is the probability that the time is at most the POINT, and CYCLE the mean of the alarm's time plus the lesser
# one.
MEAN, SD, MEAN_ALARM, MEAN_COUNT, BELOW, CYCLE, POINT = range(7)
STATISTICS = 7


@inline
def _step(x: float) -> tuple[float, float, float, float]:
    """The derivative of a step from -1 to 1, the step, and its first and second integrals."""
    if x <= -1:
        return 0.0, 0.0, 0.0, 0.0
    if x >= 1:
        return 0.0, 1.0, x, x * x / 2 + 0.1
    y = 1 + x
    return 0.75 * y * (2 - y), y * y * (3 - y) / 4, y * y * y * (4 - y) / 16, y * y * y * y * (5 - y) / 80


@inline
def _across(first: float, last: float, point: float, width: float) -> tuple[float, float, float, float, float, float]:
    """A piece's share below the point and its mean shortfall from it, with their derivatives in `first` and `last`."""
    if min(first, last) > point + width or (width == 0 and first + last > 2 * point):
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    if max(first, last) <= point - width or width == 0:
        return 1.0, 0.0, 0.0, point - (first + last) / 2, -0.5, -0.5
    span = last - first
    if abs(span) < 1e-4 * width:
        slope, step, once, _ = _step((point - (first + last) / 2) / width)
        return step, -slope / (2 * width), -slope / (2 * width), once * width, -step / 2, -step / 2
    _, step_0, once_0, twice_0 = _step((point - first) / width)
    _, step_1, once_1, twice_1 = _step((point - last) / width)
    share, short = (once_0 - once_1) * width / span, (twice_0 - twice_1) * width * width / span
    short_0, short_1 = (short - once_0 * width) / span, (once_1 * width - short) / span
    return share, (share - step_0) / span, (step_1 - share) / span, short, short_0, short_1


@inner
def _square(first: float, last: float, mean: float) -> float:
    """A piece's mean squared distance from the mean."""
    off, span = (first + last) / 2 - mean, last - first
    return off * off + span * span / 12


@inner
def moments(pieces: Array, paths: int) -> tuple[float, float]:
    """The mean and the standard deviation."""
    mean = variance = 0.0
    for n in range(len(pieces)):
        mean += pieces[n, WEIGHT] * (pieces[n, FIRST] + pieces[n, LAST])
    mean /= 2 * paths
    for n in range(len(pieces)):
        variance += pieces[n, WEIGHT] * _square(pieces[n, FIRST], pieces[n, LAST], mean)
    return mean, math.sqrt(variance / paths)


@inner
def step_width(point: float, sd: float, smoothing: float) -> tuple[float, float, float]:
    """Half the step's width, and the derivatives of its logarithm in the point and in the standard deviation."""
    if point == 0 or sd == 0:
        return 0.0, 0.0, 0.0
    both = math.hypot(point, sd)
    return smoothing * point * (sd / both), (sd / both) ** 2 / point, (point / both) ** 2 / sd


@inner
def _below(pieces: Array, paths: int, point: float, sd: float, smoothing: float) -> tuple[float, float]:
    """The probability of being at most the point, and its derivative in the point."""
    width, widening, _ = step_width(point, sd, smoothing)
    probability = slope = 0.0
    for n in range(len(pieces)):
        first, last = pieces[n, FIRST], pieces[n, LAST]
        share, in_first, in_last, _, _, _ = _across(first, last, point, width)
        probability += pieces[n, WEIGHT] * share
        slope -= pieces[n, WEIGHT] * (
            in_first + in_last + widening * (in_first * (first - point) + in_last * (last - point))
        )
    return probability / paths, slope / paths


@inner
def quantile(pieces: Array, paths: int, level: float, sd: float, smoothing: float, guess: float, rtol: float) -> float:
    """The least point with this probability below it, by Newton's method inside a bracket."""
    point, low, high = 0.0, 0.0, math.inf
    for attempt in range(200):
        probability, slope = _below(pieces, paths, point, sd, smoothing)
        if attempt == 0:
            if probability >= level:
                return 0.0
            point = guess
            continue
        low, high = (point, high) if probability < level else (low, point)
        step = (level - probability) / slope
        if abs(step) < rtol * point:
            return point + step
        if high - low < 1e-14 * point:
            break
        if low < point + step < min(high, 4 * point):
            point += step
        else:
            if high == math.inf:
                point = 4 * point
            elif low:
                point = math.sqrt(low) * math.sqrt(high)
            else:
                point = high / 8
    return point


@inner
def by_path(pieces: Array, mean: float, point: float, width: float, scores: Array) -> None:
    """Each path's value of each statistic but the point. That of SD is the square."""
    for path in range(len(scores)):
        for column in range(POINT):
            scores[path, column] = 0.0
    for n in range(len(pieces)):
        path, weight, first, last = int(pieces[n, PATH]), pieces[n, WEIGHT], pieces[n, FIRST], pieces[n, LAST]
        share, _, _, short, _, _ = _across(first, last, point, width)
        scores[path, MEAN] += weight * (first + last) / 2
        scores[path, SD] += weight * _square(first, last, mean)
        scores[path, MEAN_ALARM] += weight * pieces[n, ALARM]
        scores[path, MEAN_COUNT] += weight * pieces[n, COUNT]
        scores[path, BELOW] += weight * share
        scores[path, CYCLE] += weight * (pieces[n, ALARM] + _limited(first, last, point, width, short))


@inner
def _limited(first: float, last: float, point: float, width: float, short: float) -> float:
    """A piece's mean, limited to the point. Taking its shortfall from a far point would lose the digits."""
    return (first + last) / 2 if max(first, last) <= point - width else point - short


@inner
def _in_point(pieces: Array, paths: int, point: float, width: float) -> tuple[float, float, float, float]:
    """The derivatives of BELOW and of CYCLE in the point, and in the logarithm of the width."""
    below_point = below_width = cycle_point = cycle_width = 0.0
    for n in range(len(pieces)):
        weight, first, last = pieces[n, WEIGHT] / paths, pieces[n, FIRST], pieces[n, LAST]
        share, share_0, share_1, short, short_0, short_1 = _across(first, last, point, width)
        below_point -= weight * (share_0 + share_1)
        below_width -= weight * (share_0 * (first - point) + share_1 * (last - point))
        cycle_point += weight * (1 + short_0 + short_1)
        if 0 < share < 1:
            cycle_width -= weight * (short - short_0 * (first - point) - short_1 * (last - point))
    return below_point, below_width, cycle_point, cycle_width


@inner
def statistics_adjoint(
    pieces: Array, paths: int, point: float, solved: bool, smoothing: float, seeds: Array, d_pieces: Array
) -> float:
    """Fill `d_pieces`, and give the derivative in the point, or in the level for which it was `solved`."""
    mean, sd = moments(pieces, paths)
    width, with_point, with_sd = step_width(point, sd, smoothing)
    below_point, below_width, cycle_point, cycle_width = _in_point(pieces, paths, point, width)
    below_point, cycle_point = below_point + below_width * with_point, cycle_point + cycle_width * with_point
    if point == 0 and sd > 0:  # there the step has no width, so the density is taken from a short interval
        near = smoothing * sd / 3
        below_point = (
            _below(pieces, paths, near, sd, smoothing)[0] - _below(pieces, paths, point, sd, smoothing)[0]
        ) / near
    d_below, d_cycle = seeds[BELOW], seeds[CYCLE]
    d_argument = seeds[POINT] + d_below * below_point + d_cycle * cycle_point
    if solved:
        d_argument = d_argument / below_point if point > 0 else 0.0
        d_below -= d_argument
    d_variance = (seeds[SD] + (d_below * below_width + d_cycle * cycle_width) * with_sd) / (2 * sd) if sd else 0.0
    for n in range(len(pieces)):
        weight, first, last = pieces[n, WEIGHT] / paths, pieces[n, FIRST], pieces[n, LAST]
        share, share_0, share_1, short, short_0, short_1 = _across(first, last, point, width)
        d_weight = seeds[MEAN] * (first + last) / 2 + d_variance * _square(first, last, mean) + d_below * share
        d_weight += (seeds[MEAN_ALARM] + d_cycle) * pieces[n, ALARM] + seeds[MEAN_COUNT] * pieces[n, COUNT]
        d_pieces[n, WEIGHT] = (d_weight + d_cycle * _limited(first, last, point, width, short)) / paths
        d_both, d_span = seeds[MEAN] / 2 + d_variance * ((first + last) / 2 - mean), d_variance * (last - first) / 6
        d_pieces[n, FIRST] = weight * (d_both - d_span + d_below * share_0 - d_cycle * short_0)
        d_pieces[n, LAST] = weight * (d_both + d_span + d_below * share_1 - d_cycle * short_1)
        d_pieces[n, ALARM] = weight * (seeds[MEAN_ALARM] + d_cycle)
    return float(d_argument)
