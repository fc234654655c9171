"""A reduced ordered BDD by if-then-else, with a unique table and a cache (Brace, Rudell and Bryant 1990)."""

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

_CALLS_A_NODE = 6  # of the budget: a step can take long without making nodes
_LARGEST_CACHE = 2**20


@inner
def _ite(stack: Ints, nodes: IndexTable, buckets: IndexTable, cache: IndexTable, calls: Ints) -> int:
    """If f then g else h, which stand in the first row of `stack`; or `FULL`. `calls` counts down the work allowed.

    A row is f, g, h, how many of its two branches have been asked for, its level, and the result of its low branch.
    """
    depth, result = 0, 0
    stack[0, 3] = 0
    while depth >= 0:
        f, g, h, stage = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
        if stage == 0:
            g = 1 if g == f else g
            h = 0 if h == f else h
            if f < 2 or g == h or (g == 1 and h == 0):
                result = h if f == 0 else g if f == 1 or g == h else f
                depth -= 1
                continue
            if g == 1 and h < f:  # "or" and "and" commute, so one order serves the cache
                f, h = h, f
            elif h == 0 and g < f:
                f, g = g, f
            line = mixed(f, g, h, len(cache))
            if cache[line, 0] == f and cache[line, 1] == g and cache[line, 2] == h:
                result = cache[line, 3]
                depth -= 1
                continue
            calls[0] -= 1
            if calls[0] < 0:
                return FULL
            stack[depth, 0], stack[depth, 1], stack[depth, 2] = f, g, h
            stack[depth, 4] = min(nodes[f, 0], nodes[g, 0], nodes[h, 0])
        elif stage == 1:
            stack[depth, 5] = result
        else:
            if result != stack[depth, 5]:
                result = unique(stack[depth, 4], stack[depth, 5], result, nodes, buckets)
            if result == FULL:
                return FULL
            line = mixed(f, g, h, len(cache))
            cache[line, 0], cache[line, 1], cache[line, 2], cache[line, 3] = f, g, h, result
            depth -= 1
            continue
        for place in range(3):
            node = stack[depth, place]
            stack[depth + 1, place] = nodes[node, 1 + stage] if nodes[node, 0] == stack[depth, 4] else node
        stack[depth, 3], stack[depth + 1, 3] = stage + 1, 0
        depth += 1
    return result


@kernel
def run_steps(steps: IndexTable, n_levels: int, budget: int) -> tuple[IndexTable, NDArray[np.uint8], int, int]:
    """The nodes, which of them the last step's result reaches, that result or `FULL`, and the steps that were done.

    A step is if-then-else of three registers: false, true, a variable for each level, then each step's result.
    """
    capacity = FIRST_CAPACITY
    while capacity < 2 * n_levels:
        capacity *= 2
    nodes, buckets = new_store(capacity)
    cache = np.zeros((capacity, 4), np.int32)
    registers = np.arange(2 + n_levels + len(steps))
    for level in range(n_levels):
        unique(level, registers[0], registers[1], nodes, buckets)
    stack = np.zeros((n_levels + 2, 6), np.int64)
    calls = np.zeros(1, np.int64)
    calls[0] = _CALLS_A_NODE * budget
    done, result = 0, 0
    while done < len(steps):
        for place in range(3):
            stack[0, place] = registers[steps[done, place]]
        result = _ite(stack, nodes, buckets, cache, calls)
        if result != FULL:
            registers[2 + n_levels + done] = result
            done += 1
        elif capacity >= budget or calls[0] < 0:
            break
        else:
            capacity *= 2
            nodes, buckets = enlarged(nodes, capacity)
            if capacity <= _LARGEST_CACHE:
                cache = np.zeros((capacity, 4), np.int32)
    return nodes, reached(nodes, max(result, 0)), result, done


@kernel
def assign_slots(rows: IndexTable) -> IndexTable:
    """A place for each node's value while a sweep needs it. The place is used again once its last parent is done."""
    last_parent = np.zeros(len(rows), np.int32)
    for node in range(2, len(rows)):
        last_parent[rows[node, 1]], last_parent[rows[node, 2]] = node, node
    slots, free = np.zeros(len(rows), np.int32), np.zeros(len(rows), np.int32)
    slots[1] = 1
    n_free, n_slots = 0, 2
    for node in range(2, len(rows)):
        if n_free:
            n_free -= 1
            slots[node] = free[n_free]
        else:
            slots[node] = n_slots
            n_slots += 1
        for side in range(1, 3):
            child = rows[node, side]
            if child > 1 and last_parent[child] == node:
                free[n_free] = slots[child]
                n_free += 1
    return slots
