"""The statistics of all paths, with their errors, and their adjoint; see `relmodels._backend.kernel_op`.

Each statistic comes with the standard error that independent paths would give it, and with its bias: how far it lies,
beyond probability, from what the same paths give with no blur and no smoothing. The adjoint walks each path again, so
that memory does not grow with the length of a life.

The `table` is that of `noise.directions`. The `factors` are the smoothing, and then what to add to the margin, with an
entry for each margin over which the outputs are averaged.
"""

import math

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.jit import helper, inner, kernel
from relmodels.aliases import Array
from relmodels.catalogue.shock_damage_self_healing import ladder, pieces, walk
from relmodels.catalogue.shock_damage_self_healing.noise import Bits, advance
from relmodels.catalogue.shock_damage_self_healing.statistics import (
    BELOW,
    POINT,
    SD,
    STATISTICS,
    by_path,
    moments,
    quantile,
    statistics_adjoint,
    step_width,
)
from relmodels.catalogue.shock_damage_self_healing.walk import ARGUMENT, BLUR, MARGIN, PERMANENT, SLOPE, STRENGTH

type Whole = NDArray[np.int64]

# The layout. With SOLVES the argument is a probability, whose quantile is the point. The walk is given up when more
# than MOST_UNFAILED paths have survived their shocks.
PATHS, SHOCKS, ALARMED, SOLVES, MOST_UNFAILED = range(5)
# Where the outputs begin. The last two are the shares of paths that never failed, and that ended so before the point.
VALUES, ERRORS, BIASES, UNFAILED, UNFAILED_EARLY = 0, STATISTICS, 2 * STATISTICS, 3 * STATISTICS, 3 * STATISTICS + 1
OUTPUTS = 3 * STATISTICS + 2

_FEWEST_PARTIAL = 10  # shocks that heal in part, without which nothing shows the effect of their probability


@inner
def _is_valid(terms: Array, layout: Whole) -> bool:
    valid = terms[BLUR] > 0 and terms[PERMANENT] <= 1 and terms[MARGIN] < terms[STRENGTH]
    for i in range(len(terms)):
        valid = valid and abs(terms[i]) < math.inf and (terms[i] >= 0 or i == SLOPE)
    return valid and (not layout[SOLVES] or 0 < terms[ARGUMENT] < 1)


@helper
def _ladders(terms: Array, table: Bits, factors: Array, layout: Whole) -> tuple[Array, Whole, int]:
    """All paths' rungs, where each path's begin, and how many paths did not fail."""
    paths, most = layout[PATHS], layout[SHOCKS]
    events, queue = np.empty((2 * most + 2, walk.COLUMNS)), np.empty((most, 2))
    rungs, starts = np.empty((8 * paths, ladder.COLUMNS)), np.zeros(paths + 1, np.int64)
    point, top, unfailed = np.zeros(table.shape[1], np.int32), terms[MARGIN] + factors[-1] + 2 * terms[BLUR], 0
    for path in range(paths):
        advance(point, table, path)
        last = walk.walk(terms, point, path, most, events, queue)
        if starts[path] + 2 * last + 2 > len(rungs):
            full, rungs = rungs, np.empty((2 * (len(rungs) + last + 1), ladder.COLUMNS))
            for rung in range(starts[path]):
                for column in range(ladder.COLUMNS):
                    rungs[rung, column] = full[rung, column]
        starts[path + 1] = ladder.descend(events, last, top, -terms[BLUR], rungs, starts[path])
        unfailed += rungs[starts[path + 1] - 1, ladder.LEVEL] == -math.inf
        if unfailed > layout[MOST_UNFAILED]:
            break
    return rungs, starts, unfailed


@inner
def _point(terms: Array, found: Array, layout: Whole, smoothing: float, guess: float) -> tuple[float, float, float]:
    """The mean, the standard deviation and the point. A `guess` of 0 is none."""
    mean, sd = moments(found, layout[PATHS])
    if not layout[SOLVES]:
        return mean, sd, terms[ARGUMENT]
    return mean, sd, quantile(found, layout[PATHS], terms[ARGUMENT], sd, smoothing, guess if guess else mean / 2, 1e-9)


@inner
def _compare(smooth: Array, sharp: Array, column: int) -> tuple[float, float, float]:
    """A column's mean and standard error, and by how much it differs between the two beyond three standard errors."""
    paths, mean, shift, spread, scatter = len(smooth), 0.0, 0.0, 0.0, 0.0
    for path in range(paths):
        mean, shift = mean + smooth[path, column], shift + (smooth[path, column] - sharp[path, column])
    mean, shift = mean / paths, shift / paths
    for path in range(paths):
        off, apart = smooth[path, column] - mean, smooth[path, column] - sharp[path, column] - shift
        spread, scatter = spread + off * off, scatter + apart * apart
    return mean, math.sqrt(spread) / paths, max(abs(shift) - 3 * math.sqrt(scatter) / paths, 0.0)


@inner
def _point_error(
    found: Array, paths: int, level: float, error: float, sd: float, smoothing: float, guess: float
) -> float:
    """From the quantiles on either side, since the density may be 0 or the point about to leave 0."""
    low = quantile(found, paths, level - error, sd, smoothing, guess, 0.03)
    return (quantile(found, paths, min(level + error, 1 - 1e-9), sd, smoothing, guess, 0.03) - low) / 2


@helper
def _summarise(terms: Array, rungs: Array, starts: Whole, factors: Array, layout: Whole, outputs: Array) -> None:
    paths, smoothing, margins, point = layout[PATHS], factors[0], len(factors) - 1, 0.0
    room, plain = np.empty((2 * starts[paths], pieces.COLUMNS)), np.empty((paths, pieces.COLUMNS))
    smooth, sharp = np.empty((paths, POINT)), np.empty((paths, POINT))
    for each in range(1, margins + 1):
        margin = terms[MARGIN] + factors[each] if layout[ALARMED] else pieces.NO_ALARM
        found = room[: pieces.cut(terms, rungs, starts, margin, terms[BLUR], room)]
        mean, sd, point = _point(terms, found, layout, smoothing, point)
        by_path(found, mean, point, step_width(point, sd, smoothing)[0], smooth)
        pieces.cut(terms, rungs, starts, margin, 0.0, plain)
        by_path(plain, moments(plain, paths)[0], point, 0.0, sharp)
        for column in range(POINT):
            value, error, bias = _compare(smooth, sharp, column)
            if column == SD and sd > 0:
                value, error, bias = sd, error / (2 * sd), bias / (2 * sd)
            if column == BELOW and layout[SOLVES]:
                guess = point if point else mean / 8
                outputs[ERRORS + POINT] += (
                    _point_error(found, paths, terms[ARGUMENT], error, sd, smoothing, guess) / margins
                )
                if point > 0:  # it misses the level by more than rounding only where all lives are alike
                    value, bias = terms[ARGUMENT], bias + abs(value - terms[ARGUMENT])
            outputs[VALUES + column] += value / margins
            outputs[ERRORS + column] += error / margins
            outputs[BIASES + column] += bias / margins
        outputs[VALUES + POINT] += point / margins


@kernel
def forward(terms: Array, table: Bits, factors: Array, layout: Whole) -> Array:
    outputs = np.zeros((len(terms), OUTPUTS))
    for draw in range(len(terms)):
        if _is_valid(terms[draw], layout):
            rungs, starts, unfailed = _ladders(terms[draw], table, factors, layout)
            outputs[draw, UNFAILED] = unfailed / layout[PATHS]
            if unfailed <= layout[MOST_UNFAILED]:
                _summarise(terms[draw], rungs, starts, factors, layout, outputs[draw])
                for rung in range(starts[-1] if unfailed else 0):
                    early = rungs[rung, ladder.END] <= terms[draw, ARGUMENT] * (1 + factors[0])
                    outputs[draw, UNFAILED_EARLY] += (early and rungs[rung, ladder.LEVEL] == -math.inf) / layout[PATHS]
                continue
        for column in range(UNFAILED):
            outputs[draw, column] = math.nan
    return outputs


@helper
def _summarise_adjoint(
    terms: Array, rungs: Array, starts: Whole, factors: Array, layout: Whole, cotangents: Array, d_terms: Array
) -> Array:
    """Gives the derivatives in the rungs."""
    paths, smoothing, margins, point = layout[PATHS], factors[0], len(factors) - 1, 0.0
    room, d_pieces = np.empty((2 * starts[paths], pieces.COLUMNS)), np.empty((2 * starts[paths], pieces.ALARM + 1))
    d_rungs, seeds = np.zeros((starts[paths], ladder.LEVEL + 1)), np.zeros(STATISTICS)
    for column in range(STATISTICS):
        seeds[column] = cotangents[VALUES + column] / margins
    for each in range(1, margins + 1):
        margin = terms[MARGIN] + factors[each] if layout[ALARMED] else pieces.NO_ALARM
        found = room[: pieces.cut(terms, rungs, starts, margin, terms[BLUR], room)]
        point = _point(terms, found, layout, smoothing, point)[2]
        d_terms[ARGUMENT] += statistics_adjoint(found, paths, point, layout[SOLVES] > 0, smoothing, seeds, d_pieces)
        pieces.cut_adjoint(terms, rungs, layout[ALARMED] > 0, found, d_pieces, d_rungs, d_terms)
    return d_rungs


@helper
def _ladders_adjoint(
    terms: Array, table: Bits, layout: Whole, rungs: Array, starts: Whole, d_rungs: Array, d_terms: Array
) -> None:
    most, point, partial = layout[SHOCKS], np.zeros(table.shape[1], np.int32), 0
    events, d_events = np.empty((2 * most + 2, walk.COLUMNS)), np.empty((2 * most + 2, walk.LASTING + 1))
    queue = np.empty((most, 2))
    for path in range(layout[PATHS]):
        advance(point, table, path)
        last = walk.walk(terms, point, path, most, events, queue)
        for row in range(last + 1):
            d_events[row, walk.TIME] = d_events[row, walk.HEALING] = d_events[row, walk.LASTING] = 0.0
        for rung in range(starts[path], starts[path + 1]):
            ladder.rung_adjoint(terms, rungs, rung, d_rungs, d_events, d_terms)
        partial += walk.walk_adjoint(terms, point, path, events, last, d_events, queue, d_terms)
    if partial < _FEWEST_PARTIAL:
        d_terms[PERMANENT] = math.nan


@kernel
def adjoint(terms: Array, cotangents: Array, table: Bits, factors: Array, layout: Whole) -> Array:
    d_terms = np.zeros(terms.shape)
    for draw in range(len(terms)):
        if _is_valid(terms[draw], layout):
            rungs, starts, unfailed = _ladders(terms[draw], table, factors, layout)
            if unfailed <= layout[MOST_UNFAILED]:
                d_rungs = _summarise_adjoint(
                    terms[draw], rungs, starts, factors, layout, cotangents[draw], d_terms[draw]
                )
                _ladders_adjoint(terms[draw], table, layout, rungs, starts, d_rungs, d_terms[draw])
                continue
        for column in range(terms.shape[1]):
            d_terms[draw, column] = math.nan
    return d_terms
