"""The minimal solutions of a BDD as a zero-suppressed diagram (Rauzy 1993; Minato 1993)."""

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.jit import inner, kernel
from relmodels.aliases import IndexTable, Ints
from relmodels.structure.bdd.store_kernel import (
    FIRST_CAPACITY,
    FULL,
    enlarged,
    mixed,
    new_store,
    reached,
    unique,
)

_CALLS_A_NODE = 30  # of the budget


@inner
def _without(stack: Ints, nodes: IndexTable, buckets: IndexTable, cache: IndexTable, calls: Ints) -> int:
    """The sets of one family that hold no set of another; or `FULL`. Both stand in the first row of `stack`.

    A row is the two families, the stage that it has reached, and the result of its low branch.
    """
    depth, result = 0, 0
    stack[0, 2] = 0
    while depth >= 0:
        kept, barred, stage = stack[depth, 0], stack[depth, 1], stack[depth, 2]
        if stage == 0:
            while kept > 1 and nodes[barred, 0] < nodes[kept, 0]:
                barred = nodes[barred, 1]
            stack[depth, 1] = barred
        line = mixed(kept, barred, kept, len(cache))
        is_shared = nodes[kept, 0] == nodes[barred, 0]
        first, second = np.int64(nodes[kept, 1]), np.int64(nodes[barred, 1]) if is_shared else barred
        if stage == 0:
            if kept < 2 or barred < 2 or kept == barred:
                result = 0 if barred == 1 or kept == barred else kept
                depth -= 1
                continue
            if cache[line, 0] == kept and cache[line, 1] == barred:
                result = cache[line, 2]
                depth -= 1
                continue
            calls[0] -= 1
            if calls[0] < 0:
                return FULL
        elif stage == 1:
            stack[depth, 3] = result
            first = nodes[kept, 2]
        elif stage == 2 and is_shared:
            first, second = np.int64(result), nodes[barred, 2]
        else:
            low = stack[depth, 3]
            result = unique(np.int64(nodes[kept, 0]), low, result, nodes, buckets) if result else low
            if result == FULL:
                return FULL
            cache[line, 0], cache[line, 1], cache[line, 2] = kept, barred, result
            depth -= 1
            continue
        stack[depth, 2] = stage + 1
        depth += 1
        stack[depth, 0], stack[depth, 1], stack[depth, 2] = first, second, 0
    return result


@kernel
def minimal_solutions(rows: IndexTable, n_levels: int, budget: int) -> tuple[IndexTable, NDArray[np.uint8], int]:
    """For the last of a BDD's `rows`: the nodes of its family, which of them that reaches, and its root or `FULL`."""
    capacity = FIRST_CAPACITY + 0 * budget
    nodes, buckets = new_store(capacity)
    cache = np.zeros((capacity, 4), np.int32)
    families = np.arange(len(rows))
    stack = np.zeros((n_levels + 2, 4), np.int64)
    calls = np.zeros(1, np.int64)
    calls[0] = _CALLS_A_NODE * budget
    node, result = 2, 0
    while node < len(rows):
        low = families[rows[node, 1]]
        stack[0, 0], stack[0, 1] = families[rows[node, 2]], low
        result = _without(stack, nodes, buckets, cache, calls)
        if result != FULL:
            result = unique(np.int64(rows[node, 0]), low, result, nodes, buckets) if result else low
        if result != FULL:
            families[node] = result
            node += 1
        elif capacity >= budget or calls[0] < 0:
            break
        else:
            capacity *= 2
            nodes, buckets = enlarged(nodes, capacity)
            cache = np.zeros((capacity, 4), np.int32)
    return nodes, reached(nodes, max(result, 0)), result
