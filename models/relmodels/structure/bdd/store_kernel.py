"""A store of nodes, in which each triple (level, low, high) has one number.

`nodes` has a row for each, whose fourth column chains those with the same hash. The last row holds how many are in use.
Nodes 0 and 1 are the terminals, and a node comes after its children.
"""

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.jit import helper, inline
from relmodels.aliases import IndexTable

FULL = -1
TERMINAL_LEVEL = 2**30
FIRST_CAPACITY = 4096


@inline
def mixed(a: int, b: int, c: int, size: int) -> int:
    """A hash below `size`, which is a power of 2."""
    return ((a * 0x2545F4914F6CDD1D + b * 0x1E3779B97F4A7C15 + c * 0x369DEA0F31A53F85) >> 32) & (size - 1)


@inline
def unique(level: int, low: int, high: int, nodes: IndexTable, buckets: IndexTable) -> int:
    """The number of a node, which is added if it is not there; or `FULL`."""
    bucket = mixed(level, low, high, len(buckets))
    found = np.int64(buckets[bucket])
    while found:
        if nodes[found, 0] == level and nodes[found, 1] == low and nodes[found, 2] == high:
            return int(found)
        found = nodes[found, 3]
    count = np.int64(nodes[len(buckets), 0])
    if count == len(buckets):
        return FULL
    nodes[count, 0], nodes[count, 1], nodes[count, 2], nodes[count, 3] = level, low, high, buckets[bucket]
    buckets[bucket] = count
    nodes[len(buckets), 0] = count + 1
    return int(count)


@helper
def new_store(capacity: int) -> tuple[IndexTable, IndexTable]:
    """The nodes and buckets of a store with only the terminals."""
    nodes = np.empty((capacity + 1, 4), np.int32)
    for terminal in range(2):
        nodes[terminal, 0], nodes[terminal, 1], nodes[terminal, 2] = TERMINAL_LEVEL, terminal, terminal
    nodes[capacity, 0] = 2
    return nodes, np.zeros(capacity, np.int32)


@helper
def enlarged(old: IndexTable, capacity: int) -> tuple[IndexTable, IndexTable]:
    """A larger store in which every node keeps its number."""
    nodes, buckets = new_store(capacity)
    for node in range(2, old[len(old) - 1, 0]):
        unique(np.int64(old[node, 0]), np.int64(old[node, 1]), np.int64(old[node, 2]), nodes, buckets)
    return nodes, buckets


@helper
def reached(nodes: IndexTable, root: int) -> NDArray[np.uint8]:
    """Whether each node up to the root lies below it. The terminals count."""
    found = np.zeros(max(root, 1) + 1, np.uint8)
    found[0], found[1], found[root] = 1, 1, 1
    for node in range(root, 1, -1):
        if found[node]:
            found[nodes[node, 1]], found[nodes[node, 2]] = 1, 1
    return found
