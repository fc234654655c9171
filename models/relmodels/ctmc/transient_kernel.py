"""The compiled solver for state probabilities at some times, or averaged up to them, and its adjoint.

Both methods here sum only numbers that are not negative, so small probabilities keep their relative accuracy, and
repeated eigenvalues are no special case. In both, the times of one draw share nearly all the work.

- Uniformisation: a Poisson-weighted sum of steps of the jump matrix. Its cost grows with the fastest rate.
- Shift-and-square: that same sum for a tick, a time so short that half a jump is expected, from every state. Squaring
  that matrix gives those of 2, 4, 8, ... ticks, and a time's binary digits say which of them it needs. Its cost grows
  with the cube of the states but only with the logarithm of the fastest rate, so stiffness does no harm.

Each draw takes the one that is estimated to be cheaper. `layout` is 1 for an average over time or else 0, the numbers
of groups and of states, and then by state: its group, its own number, and `into` and `out_of` as `Jumps` has them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.jit import helper, inner, kernel
from relmodels._backend.simd import SIMD_WIDTH, aligned, load, multiply_add, store
from relmodels.ctmc.squaring import double, double_adjoint, normalise, normalise_adjoint, padded, product
from relmodels.ctmc.uniformisation import (
    SEGMENT,
    SOURCE,
    TERM,
    Jumps,
    at_each_mean,
    blocks,
    fill,
    n_steps,
    poisson_weights,
    series,
    series_adjoint,
)

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]
type Edges = NDArray[np.int32]

MAX_DENSE_STATES = 2_500  # the adjoint keeps one matrix for each squaring
MAX_JUMPS = 2e6  # each jump rounds by 2e-16, so this keeps uniformisation within 1e-9

_TICK = np.float64(0.5)  # expected jumps


@helper
def _jumps(edges: Edges, layout: Ints) -> Jumps:
    n = layout[2]
    return Jumps(edges, layout[3 + 2 * n : 4 + 3 * n], layout[4 + 3 * n :], np.empty(len(edges)), np.empty(n))


@inner
def _fastest(terms: Floats, factors: Floats, jumps: Jumps) -> float:
    """The greatest total rate out of a state, or NaN if some rate is invalid. `jumps` is left holding the rates."""
    edges, _, _, rates, leaving = jumps
    fill(leaving, np.float64(0))
    fastest, valid = 1e-300, True
    for k in range(len(edges)):
        rates[k] = factors[k] * terms[edges[k, TERM]]
        leaving[edges[k, SOURCE]] += rates[k]
        fastest = max(fastest, leaving[edges[k, SOURCE]])
        valid &= rates[k] >= 0
    return fastest if valid and fastest < math.inf else math.nan


@inner
def _to_probabilities(jumps: Jumps, rate: float) -> None:
    """From rates to the probabilities at jumps that come at this `rate`."""
    for k in range(len(jumps.probability)):
        jumps.probability[k] /= rate
    for state in range(len(jumps.stays)):
        jumps.stays[state] = max(0.0, 1 - jumps.stays[state] / rate)


@inner
def _is_in_reach(mean: float, n: int) -> bool:
    return 0 <= mean <= (MAX_JUMPS if n > MAX_DENSE_STATES else 1e300)


@inner
def _squares(jumps: Jumps, mean: float, n_times: int, n_groups: int) -> bool:
    """Whether shift-and-square is the method for so many expected jumps. Costs are in cycles of a processor."""
    n, n_edges = len(jumps.stays), len(jumps.edges)
    if n > MAX_DENSE_STATES or mean > MAX_JUMPS or mean < 1:
        return mean > MAX_JUMPS
    jump, panels, vectors = 25 + 2 * n_edges + 2 * n, padded(n) / SIMD_WIDTH, padded(n_times) / SIMD_WIDTH
    tick = n_steps(_TICK, n) * (jump * (1 + 1.3 * panels) + vectors * 2 * n)
    doubling = 100 + (panels + vectors) * n * (0.7 * n + 8)
    return tick + math.log2(4 * mean) * doubling < n_steps(mean, n) * (jump + vectors * (6 + 2 * n_groups))


@helper
def _tick_weights(n: int, average: bool) -> Floats:
    """For the columns of any panel of a tick's matrix, and for those of the last, in which the average is."""
    weights = np.empty((2, n_steps(_TICK, n) + 1, SIMD_WIDTH))
    for lane in range(SIMD_WIDTH):
        poisson_weights(_TICK, np.bool_(False), weights[0], lane)
        poisson_weights(_TICK, average and lane == n % SIMD_WIDTH, weights[1], lane)
    return weights


@inner
def _start_panel(first: int, n: int, block: Floats) -> None:
    """Columns that start in each state from the `first`; those beyond the last start in state 0."""
    fill(block, np.float64(0))
    for lane in range(SIMD_WIDTH):
        block[(first + lane if first + lane < n else 0) * SIMD_WIDTH + lane] = 1.0


@inner
def _tick(jumps: Jumps, weights: Floats, work: Floats, matrix: Floats) -> None:
    """The transition matrix of one tick. `work` has room for four blocks."""
    n, width = matrix.shape
    for first in range(0, width, SIMD_WIDTH):
        _start_panel(first, n, work[0])
        series(jumps, weights[int(first + SIMD_WIDTH == width)], work[:1], work[2:], work[1])
        for state in range(n):
            store(matrix[state], first, load(work[1], state * SIMD_WIDTH))
    normalise(matrix)


@inner
def _lengthen(
    matrix: Floats, span: float, average: bool, ticks: Floats, shares: Floats, now: Floats, moved: Floats
) -> None:
    """Add the `span` of ticks that `matrix` covers to each time (a column of `now`) that has this binary digit."""
    (n, width), kept, through, fresh, any_has = now.shape, shares[0], shares[1], shares[2], False
    for column in range(width):
        reached = ticks[column] - np.floor(ticks[column] * (0.5 / span)) * (2 * span)
        has = reached >= span
        kept[column], any_has = 0.0 if has else 1.0, any_has | has
        share = (reached - span) / reached if average else 1.0
        through[column] = share if has else 0.0
        fresh[column] = span / reached if has and average else 0.0
    if any_has:
        product(matrix, now, moved, np.bool_(False))
        for state in range(n):
            mean = matrix[state, n] if average else 0.0
            for at in range(0, width, SIMD_WIDTH):
                value = multiply_add(load(kept, at), load(now[state], at), load(fresh, at) * mean)
                store(now[state], at, multiply_add(load(through, at), load(moved[state], at), value))


@kernel
def forward(terms: Floats, times: Floats, edges: Edges, factors: Floats, layout: Ints) -> Floats:
    """By draw, time and group, the probability; NaN for a negative rate or time, or one out of reach."""
    average, n_groups, n, n_times = layout[0] == 1, layout[1], layout[2], times.shape[1]
    groups, states, jumps, width = layout[3 : 3 + n], layout[3 + n : 3 + 2 * n], _jumps(edges, layout), padded(n_times)
    probabilities, found = np.empty((len(terms), n_times, n_groups)), blocks(n_groups, width)
    vectors, column_blocks = blocks(np.int64(3), n), blocks(np.int64(6), width)
    means, ticks, n_dense = column_blocks[4], column_blocks[5], n if n <= MAX_DENSE_STATES else 0
    weights, work = _tick_weights(n, average), blocks(np.int64(4), n_dense * SIMD_WIDTH)
    matrix, doubled = blocks(n_dense, padded(n + average)), blocks(n_dense, padded(n + average))
    now, moved = blocks(n_dense, width), blocks(n_dense, width)

    for draw in range(len(terms)):
        fastest, longest = _fastest(terms[draw], factors, jumps), 0.0
        for column in range(width):
            mean = fastest * times[draw, min(column, n_times - 1)]
            means[column] = mean if _is_in_reach(mean, n) else 0.0
            longest = max(longest, means[column])
        _to_probabilities(jumps, fastest)
        if _squares(jumps, longest, n_times, n_groups):
            for column in range(width):
                ticks[column] = means[column] / _TICK
                means[column] = (ticks[column] - np.floor(ticks[column])) * _TICK
            at_each_mean(jumps, means, average, states, vectors, column_blocks, now)
            normalise(now)
            _tick(jumps, weights, work, matrix)
            span = 1.0
            while True:
                _lengthen(matrix, span, average, ticks, column_blocks, now, moved)
                if (span := 2 * span) > longest / _TICK:
                    break
                double(matrix, average, doubled)
                matrix, doubled = doubled, matrix
            _gather(now, groups, found)
        else:
            at_each_mean(jumps, means, average, groups, vectors, column_blocks, found)
        normalise(found)
        for column in range(n_times):
            valid = times[draw, column] >= 0 and _is_in_reach(fastest * times[draw, column], n)
            for group in range(n_groups):
                probabilities[draw, column, group] = found[group, column] if valid else math.nan
    return probabilities


@inner
def _gather(by_state: Floats, groups: Ints, by_group: Floats) -> None:
    for group in range(len(by_group)):
        fill(by_group[group], np.float64(0))
    for state in range(len(groups)):
        for at in range(0, by_state.shape[1], SIMD_WIDTH):
            store(by_group[groups[state]], at, load(by_group[groups[state]], at) + load(by_state[state], at))


@helper
def _summed_adjoint(jumps: Jumps, mean: float, average: bool, seed: Floats, gradients: Floats) -> None:
    """Add to `gradients` the derivative in each edge's probability by uniformisation, given a `seed` for each state."""
    n, weights = len(seed), blocks(n_steps(mean, len(seed)) + 1, np.int64(1))
    poisson_weights(mean, average, weights, np.int64(0))
    checkpoints, work = blocks((len(weights) - 1) // SEGMENT + 1, n), blocks(3 + min(SEGMENT, len(weights)), n)
    fill(checkpoints[0], np.float64(0))
    checkpoints[0, 0], final, likeliest = 1.0, work[2], 0
    series(jumps, weights, checkpoints, work, final)
    for state in range(n):
        likeliest = state if final[state] > final[likeliest] else likeliest
    offset = seed[likeliest]  # taken out exactly, so that little can cancel
    for state in range(n):
        seed[state] -= offset
    series_adjoint(jumps, weights, checkpoints, work, seed, gradients)


@helper
def _squared_adjoint(
    jumps: Jumps, squarings: int, average: bool, weights: Floats, seed: Floats, gradients: Floats
) -> None:
    """The same by shift-and-square, where the time is a tick doubled so many times. `gradients` is a block of edges."""
    n, width, column = len(seed), padded(len(seed) + average), len(seed) if average else 0
    room, work = blocks((squarings + 4) * n + 1, width), blocks(4 + weights.shape[1], n * SIMD_WIDTH)
    later, earlier, turned, matrices = room[:n], room[n : 2 * n], room[2 * n : 3 * n + average], room[3 * n + 1 :]
    for row in range(3 * n + 1):
        fill(room[row], np.float64(0))
    _tick(jumps, weights, work, matrices[:n])
    for k in range(0, squarings * n, n):
        double(matrices[k : k + n], average, matrices[k + n : k + 2 * n])
    for state in range(n):
        later[state, column] = seed[state]
    normalise_adjoint(matrices[squarings * n :], later)
    for k in range((squarings - 1) * n, -1, -n):
        double_adjoint(matrices[k : k + n], average, later, turned, earlier)
        later, earlier = earlier, later
    for first in range(0, width, SIMD_WIDTH):
        _start_panel(first, n, work[0])
        for state in range(n):
            store(work[1], state * SIMD_WIDTH, load(later[state], first))
        series_adjoint(jumps, weights[int(first + SIMD_WIDTH == width)], work[:1], work[2:], work[1], gradients)


@kernel
def adjoint(terms: Floats, cotangent: Floats, edges: Edges, factors: Floats, layout: Ints) -> Floats:
    """`cotangent` times the derivative in each term of the probabilities at time 1."""
    average, n, groups = layout[0] == 1, layout[2], layout[3:]
    jumps, weights = _jumps(edges, layout), _tick_weights(n, average)
    gradients, seed, of_probabilities = np.empty(terms.shape), np.empty(n), aligned(len(edges) * SIMD_WIDTH)
    for draw in range(len(terms)):
        fastest = _fastest(terms[draw], factors, jumps)
        fill(gradients[draw], 0.0 if _is_in_reach(fastest, n) else math.nan)
        if not _is_in_reach(fastest, n):
            continue
        for state in range(n):
            seed[state] = cotangent[draw, groups[state]]
        squares = _squares(jumps, fastest, np.int64(1), layout[1])
        squarings = math.ceil(math.log2(fastest / _TICK)) if squares else 0
        rate, columns = (_TICK * 2.0**squarings, SIMD_WIDTH) if squares else (max(fastest, _TICK), 1)
        _to_probabilities(jumps, rate)
        fill(of_probabilities[: len(edges) * columns], np.float64(0))
        if squares:
            _squared_adjoint(jumps, squarings, average, weights, seed, of_probabilities)
        else:
            _summed_adjoint(jumps, rate, average, seed, of_probabilities)
        for k in range(len(edges)):
            total = 0.0
            for lane in range(columns):
                total += of_probabilities[k * columns + lane]
            gradients[draw, edges[k, TERM]] += total / rate * factors[k]
    return gradients
