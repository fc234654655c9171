"""The probability of a BDD's function by one sweep, and its derivative in each event's by a second.

The terms have a column for each draw. Their first half are the probabilities that events have occurred, and the second
half those that they have not, so nothing is subtracted. The table has a row for each node, deepest first: its level,
its two children, and the slots of it and of them. The layout is the outcome asked for (1 or 0), the number of slots,
the root, and then the row of terms for each level.

A derivative is a sum of differences of two nodes' probabilities. Where those cancel, each difference is expanded over
the events below it, until what is left to subtract is well apart. So it keeps its digits however small it is.
"""

import numpy as np

from relmodels._backend.jit import helper, inline, inner, kernel
from relmodels.aliases import Array, IndexTable, Ints
from relmodels.structure.bdd.store_kernel import FULL, new_store, unique

BY_COLUMNS = True
HEAD = 3  # entries of the layout before those of the levels

_LANES, _GRADIENT_LANES = 64, 16  # draws that are swept together
_APART = 1e-6  # a difference that is this share of its terms has nine digits
_FEWEST_PAIRS, _MOST_PAIRS = 2**10, 2**22


@inline
def _mix(values: Array, to: int, low: int, high: int, block: Array, term: int) -> None:
    other = term + len(block) // 2
    for lane in range(values.shape[1]):
        values[to, lane] = block[term, lane] * values[high, lane] + block[other, lane] * values[low, lane]


@inner
def _load(block: Array, terms: Array, start: int) -> None:
    """Some draws' terms, with NaN for any that is no probability. The last draw fills the lanes that are left."""
    count = min(block.shape[1], terms.shape[1] - start)
    for term in range(len(block)):
        source = terms[term, start:]
        for lane in range(count):
            block[term, lane] = source[lane] if source[lane] >= 0 else np.nan
        for lane in range(count, block.shape[1]):
            block[term, lane] = block[term, count - 1]


@kernel
def forward(terms: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    n_draws = terms.shape[1]
    lanes = max(min(_LANES, n_draws), 1)
    found, values, block = np.empty((1, n_draws)), np.zeros((layout[1], lanes)), np.empty((len(terms), lanes))
    for lane in range(lanes):
        values[layout[0], lane] = 1.0
    for start in range(0, n_draws, lanes):
        _load(block, terms, start)
        for node in range(2, len(table)):
            _mix(values, table[node, 3], table[node, 4], table[node, 5], block, layout[HEAD + table[node, 0]])
        for lane in range(min(lanes, n_draws - start)):
            found[0, start + lane] = values[table[layout[2], 3], lane]
    return found


@inner
def _difference(
    node: int,
    values: Array,
    block: Array,
    table: IndexTable,
    layout: Ints,
    pairs: IndexTable,
    buckets: IndexTable,
    differences: Array,
    stack: Ints,
) -> int:
    """The row of `differences` that holds a node's high branch less its low one; or `FULL`. Row 0 is zero.

    A row of `stack` is a pair of nodes, its stage, its number in the store of `pairs`, and that of its low branch.
    """
    depth, result = 0, 0
    stack[0, 0], stack[0, 1], stack[0, 2] = table[node, 2], table[node, 1], 0
    while depth >= 0:
        first, second, stage = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        level = np.int64(min(table[first, 0], table[second, 0]))
        if stage == 0:
            n_known = pairs[len(buckets), 0]
            result = 0 if first == second else unique(level, first, second, pairs, buckets)
            if result == FULL:
                return FULL
            n_close = 0
            if result >= n_known:
                for lane in range(values.shape[1]):
                    differences[result, lane] = values[first, lane] - values[second, lane]
                    n_close += abs(differences[result, lane]) < _APART * values[first, lane]
            if not n_close:
                depth -= 1
                continue
            stack[depth, 3] = result
        elif stage == 1:
            stack[depth, 4] = result
        else:
            _mix(differences, stack[depth, 3], stack[depth, 4], result, block, layout[HEAD + level])
            result = stack[depth, 3]
            depth -= 1
            continue
        for side in range(2):
            each = stack[depth, side]
            stack[depth + 1, side] = table[each, 1 + stage] if table[each, 0] == level else each
        stack[depth, 2], stack[depth + 1, 2] = stage + 1, 0
        depth += 1
    return result


@inner
def _sweep_back(
    slopes: Array,
    values: Array,
    reach: Array,
    block: Array,
    table: IndexTable,
    layout: Ints,
    pairs: IndexTable,
    buckets: IndexTable,
    differences: Array,
    stack: Ints,
) -> bool:
    """Fill in each level's derivative, and say whether the store of pairs was large enough. NaN marks where it was not.

    `reach` is the probability of coming to a node from the root, by slot. The last row of `slopes` is working space.
    """
    lanes, sizes, fits = values.shape[1], len(slopes) - 1, True
    last = len(table) - 1
    while last > 1:
        level, first = table[last, 0], last
        for lane in range(lanes):
            slopes[level, lane], slopes[sizes, lane] = 0.0, 0.0
        while table[first, 0] == level:
            low, high, slot = table[first, 1], table[first, 2], table[first, 3]
            for lane in range(lanes):
                slopes[level, lane] += reach[slot, lane] * (values[high, lane] - values[low, lane])
                slopes[sizes, lane] += reach[slot, lane] * values[high, lane]
            first -= 1
        n_lost = 0
        for lane in range(lanes):
            n_lost += abs(slopes[level, lane]) < _APART * slopes[sizes, lane]
        if n_lost:
            for lane in range(lanes):
                slopes[level, lane] = 0.0
            for node in range(last, first, -1):
                row = _difference(node, values, block, table, layout, pairs, buckets, differences, stack)
                fits = fits and row != FULL
                for lane in range(lanes):
                    slopes[level, lane] += reach[table[node, 3], lane] * differences[row, lane] if fits else np.nan
        term = layout[HEAD + level]
        other = term + len(block) // 2
        for node in range(last, first, -1):
            slot, low, high = table[node, 3], table[node, 4], table[node, 5]
            for lane in range(lanes):
                here = reach[slot, lane]
                reach[high, lane] += here * block[term, lane]
                reach[low, lane] += here * block[other, lane]
                reach[slot, lane] = 0.0
        last = first
    return fits


@kernel
def level_slopes(terms: Array, table: IndexTable, layout: Ints) -> Array:
    """The derivative in the probability of each level's event, whose complement moves with it."""
    n_draws, n_levels = terms.shape[1], len(layout) - HEAD
    lanes = max(min(_GRADIENT_LANES, n_draws), 1)
    found, slopes, block = np.empty((n_levels, n_draws)), np.zeros((n_levels + 1, lanes)), np.empty((len(terms), lanes))
    values, reach = np.zeros((len(table), lanes)), np.zeros((layout[1], lanes))
    stack = np.zeros((n_levels + 2, 5), np.int64)
    capacity, start = _FEWEST_PAIRS + 0 * n_draws, 0
    differences = np.zeros((capacity, lanes))
    while start < n_draws:
        _load(block, terms, start)
        for lane in range(lanes):
            values[layout[0], lane], reach[table[layout[2], 3], lane] = 1.0, 1.0
        for node in range(2, len(table)):
            _mix(values, node, table[node, 1], table[node, 2], block, layout[HEAD + table[node, 0]])
        pairs, buckets = new_store(capacity)
        fits = _sweep_back(slopes, values, reach, block, table, layout, pairs, buckets, differences, stack)
        if not fits and capacity < _MOST_PAIRS:
            capacity *= 4
            differences = np.zeros((capacity, lanes))
            continue
        for level in range(n_levels):
            for lane in range(min(lanes, n_draws - start)):
                found[level, start + lane] = slopes[level, lane]
        start += lanes
    return found


@helper
def by_term(slopes: Array, terms: Array, layout: Ints) -> Array:
    """Each level's derivative, given to the smaller of its two terms, whose own derivative has more digits."""
    found, half = np.zeros(terms.shape), len(terms) // 2
    for level in range(len(slopes)):
        term = layout[HEAD + level]
        for draw in range(terms.shape[1]):
            is_rare = terms[term, draw] <= 0.5
            found[term, draw] += slopes[level, draw] if is_rare else 0.0
            found[term + half, draw] -= 0.0 if is_rare else slopes[level, draw]
    return found


@kernel
def adjoint(terms: Array, cotangents: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
    slopes = level_slopes(terms, table, layout)
    for level in range(len(slopes)):
        for draw in range(slopes.shape[1]):
            slopes[level, draw] *= cotangents[0, draw]
    return by_term(slopes, terms, layout)
