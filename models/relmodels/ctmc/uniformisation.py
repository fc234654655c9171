"""Compiled sums of the powers of a chain's jump matrix, weighted by the Poisson probability of so many jumps.

A block holds distributions over the states as its columns: one of them, or as many as a SIMD vector holds.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.jit import helper, inline, inner
from relmodels._backend.simd import SIMD_WIDTH, aligned, load, multiply_add, store, where

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]

SEGMENT = 256  # steps between the adjoint's checkpoints

# numba compiles a function again for each literal that it is given, so literals are passed as NumPy scalars.


SOURCE, TARGET, TERM, BY_SOURCE = range(4)


class Jumps(NamedTuple):
    """A jump takes each of the `edges` with its `probability`, or else the state `stays`.

    The edges are in order of target, and those into a state begin at its entry of `into`. Their last column lists them
    in order of source, with the same in `out_of`. So each state's sum is made in one go, and waits for no other's.
    """

    edges: NDArray[np.int32]
    into: Ints
    out_of: Ints
    probability: Floats
    stays: Floats


@inline
def _span(starts: Ints, state: int) -> range:
    """Unsigned, which spares each index the test for counting from the end."""
    return range(np.uint64(starts[state]), np.uint64(starts[state + 1]))


@inner
def n_steps(mean: float, n_states: int) -> int:
    """Terms of the Poisson sum: enough to reach the furthest state and converge, or for the weight to underflow."""
    spread = math.sqrt(mean)
    return int(mean + 9 * spread + 10 + min(n_states - 1.0, 135 + 30 * spread))


@inner
def poisson_weights(mean: float, average: bool, weights: Floats, column: int) -> None:
    """Fill a column with the probability of each number of jumps; for an average over time, that of more jumps."""
    mode = int(mean)
    weights[mode, column] = 1.0
    for k in range(mode + 1, len(weights)):
        weights[k, column] = weights[k - 1, column] * mean / k
    for k in range(mode, 0, -1):
        weights[k - 1, column] = weights[k, column] * k / mean
    beyond, total = 0.0, 0.0
    for k in range(len(weights) - 1, -1, -1):
        if average:
            weights[k, column], beyond = beyond, beyond + weights[k, column]
        total += weights[k, column]
    for k in range(len(weights)):
        weights[k, column] /= total


@inner
def _advance(jumps: Jumps, before: Floats, after: Floats) -> None:
    """One jump of a block."""
    edges, into, _, probability, stays = jumps
    if len(before) == len(stays):
        for state in range(len(stays)):
            total = stays[state] * before[state]
            for k in _span(into, state):
                total += probability[k] * before[np.uint64(edges[k, SOURCE])]
            after[state] = total
    else:
        for state in range(len(stays)):
            totals = load(before, state * SIMD_WIDTH) * stays[state]
            for k in _span(into, state):
                totals = multiply_add(probability[k], load(before, edges[k, SOURCE] * SIMD_WIDTH), totals)
            store(after, state * SIMD_WIDTH, totals)


@inner
def _retreat(jumps: Jumps, power: Floats, later: Floats, earlier: Floats, gradients: Floats) -> None:
    """The adjoint of a jump from `power`: from the `later` seed to the `earlier`, adding to the edges' `gradients`."""
    edges, _, out_of, probability, stays = jumps
    if len(later) == len(stays):
        for state in range(len(stays)):
            here, total = later[state], stays[state] * later[state]
            for place in _span(out_of, state):
                k = np.uint64(edges[place, BY_SOURCE])
                there = later[np.uint64(edges[k, TARGET])]
                gradients[k] += power[state] * (there - here)
                total += probability[k] * there
            earlier[state] = total
    else:
        for state in range(len(stays)):
            heres, powers = load(later, state * SIMD_WIDTH), load(power, state * SIMD_WIDTH)
            totals = heres * stays[state]
            for place in _span(out_of, state):
                k = np.uint64(edges[place, BY_SOURCE])
                theres, at = load(later, edges[k, TARGET] * SIMD_WIDTH), np.int64(k) * SIMD_WIDTH
                store(gradients, at, multiply_add(powers, theres - heres, load(gradients, at)))
                totals = multiply_add(probability[k], theres, totals)
            store(earlier, state * SIMD_WIDTH, totals)


@inner
def _add_weighted(total: Floats, weights: Floats, step: int, block: Floats) -> None:
    if weights.shape[1] == 1:
        weight = weights[step, 0]
        for state in range(len(block)):
            total[state] += weight * block[state]
    else:
        each = load(weights, step * SIMD_WIDTH)
        for at in range(0, len(block), SIMD_WIDTH):
            store(total, at, multiply_add(each, load(block, at), load(total, at)))


@inline
def _add_by_group(power: Floats, groups: Ints, grouped: Floats) -> None:
    """A run of states in one group is summed first, since each addition in memory would wait for the last."""
    group, run = groups[0], 0.0
    for state in range(len(power)):
        if groups[state] != group:
            grouped[np.uint64(group)] += run
            group, run = groups[state], 0.0
        run += power[state]
    grouped[np.uint64(group)] += run


@inner
def fill(block: Floats, value: float) -> None:
    for at in range(len(block)):
        block[at] = value


@inner
def _copy(given: Floats, made: Floats) -> None:
    for at in range(len(given)):
        made[at] = given[at]


@inner
def series(jumps: Jumps, weights: Floats, checkpoints: Floats, work: Floats, total: Floats) -> None:
    """The `total` of a block's weighted powers, with a column of `weights` for each of its own.

    The block is the first of the `checkpoints`, and the rest are filled in. `work` has room for two blocks.
    """
    power, spare = work[0], work[1]
    _copy(checkpoints[0], power)
    fill(total, np.float64(0))
    for step in range(len(weights)):
        if step and step % SEGMENT == 0:
            _copy(power, checkpoints[step // SEGMENT])
        _add_weighted(total, weights, step, power)
        _advance(jumps, power, spare)
        power, spare = spare, power


@inner
def series_adjoint(
    jumps: Jumps, weights: Floats, checkpoints: Floats, work: Floats, seed: Floats, gradients: Floats
) -> None:
    """Add to `gradients`, a block of edges, `seed` times the derivative of `series` in each one's probability.

    `work` has room for two blocks and a segment.
    """
    later, spare, powers = work[0], work[1], work[2:]
    fill(later, np.float64(0))
    for step in range(len(weights) - 1, -1, -1):
        if step == len(weights) - 1 or step % SEGMENT == SEGMENT - 1:
            _copy(checkpoints[step // SEGMENT], powers[0])
            for k in range(step % SEGMENT):
                _advance(jumps, powers[k], powers[k + 1])
        _retreat(jumps, powers[step % SEGMENT], later, spare, gradients)
        later, spare = spare, later
        _add_weighted(later, weights, step, seed)


@helper
def blocks(count: int, size: int) -> Floats:
    """Unfilled rows."""
    return aligned(count * size).reshape(count, size)


@inline
def _fewest_jumps(mean: float) -> float:
    """Fewer have a probability that underflows, by Chernoff's bound."""
    jumps = mean if mean > 700 else 0.0
    while jumps > 0 and jumps * math.log(jumps / mean) - jumps + mean < 750:
        jumps -= math.sqrt(mean)
    return float(int(max(jumps, 0.0)))


@inner
def at_each_mean(
    jumps: Jumps, means: Floats, average: bool, groups: Ints, work: Floats, windows: Floats, found: Floats
) -> None:
    """From the first state, the probability of each group (a row of `found`) by expected jumps (a column).

    The powers serve every column. A column's weights are built up as the powers pass, from a start that keeps them in
    range, so it is left to be divided by its sum. An average over time takes the mean of the powers so far in place of
    the last. `work` has room for three vectors of states, and `windows` for four of means.
    """
    n, width, earliest, latest = len(jumps.stays), len(means), math.inf, 0.0
    first, last, opening, weights = windows[0], windows[1], windows[2], windows[3]
    for column in range(width):
        if column and means[column] == means[column - 1]:
            first[column], last[column] = first[column - 1], last[column - 1]
        else:
            first[column], last[column] = _fewest_jumps(means[column]), n_steps(means[column], n)
        opening[column], weights[column] = 1.0 if means[column] < 500 else 1e-200, 0.0
        earliest, latest = min(earliest, first[column]), max(latest, last[column])
    power, spare, grouped = work[0], work[1], work[2, : len(found)]
    fill(power, np.float64(0))
    fill(grouped, np.float64(0))
    for group in range(len(found)):
        fill(found[group], np.float64(0))
    power[0] = 1.0
    for step in range(int(latest) + 1):
        if average or step >= earliest:
            _add_by_group(power, groups, grouped)
        for at in range(0, width if step >= earliest else 0, SIMD_WIDTH):
            weight = load(weights, at) * (load(means, at) / step)
            weight = where((load(first, at) < step) & (load(last, at) >= step), weight, 0.0)
            weight = where(load(first, at) == step, load(opening, at), weight)
            store(weights, at, weight)
            weight = weight / (step + 1) if average else weight
            for group in range(len(found)):
                store(found, group * width + at, multiply_add(grouped[group], weight, load(found, group * width + at)))
        if not average:
            fill(grouped, np.float64(0))
        _advance(jumps, power, spare)
        power, spare = spare, power
