"""Reordering a finished BDD, so that each of its many sweeps has fewer nodes to visit."""

from collections.abc import Sequence

import numpy as np

from relmodels.aliases import Ints
from relmodels.structure.bdd import sift_kernel
from relmodels.structure.bdd.diagram import Flat

_WORTHWHILE = range(2_000, 500_000)  # nodes
_VISITS = 30_000_000  # to nodes, after which no other variable is moved
_ROOM = 4  # rows for each node, since the diagram grows while a variable is on its way
_PASSES = 3


def sifted(order: Sequence[str], flat: Flat) -> tuple[Sequence[str], Flat]:
    """The order and the diagram, reordered if that is worth its time and makes the diagram smaller."""
    if len(flat.rows) not in _WORTHWHILE:
        return order, flat
    by_level, found = _reordered(flat, len(order))
    return ([order[each] for each in by_level], found) if len(found.rows) < len(flat.rows) else (order, flat)


def _reordered(flat: Flat, n_levels: int) -> tuple[Ints, Flat]:
    """The old level of each new one, and the new diagram."""
    rows = flat.rows
    size, capacity = len(rows), _ROOM * len(rows)
    nodes = np.zeros((capacity, 5), np.int32)
    nodes[:size, :3] = rows
    nodes[2:-1, 3] = np.arange(3, capacity)
    variables, firsts, counts = np.unique(rows[2:, 0], return_index=True, return_counts=True)
    nodes[firsts + counts + 1, 3] = 0
    nodes[:size, 4] = np.bincount(np.append(rows[:, 1:], flat.root))
    heads = np.zeros(n_levels + 1, np.int64)
    heads[variables], heads[-1] = firsts + 2, size

    by_level, widest_first = np.arange(n_levels), variables[np.argsort(-counts, kind="stable")]
    turns, space = np.tile(widest_first, _PASSES).astype(np.int64), np.empty(4 * capacity, np.int64)
    sift_kernel.sift(nodes, heads, by_level, turns, space, np.array([size, _VISITS]))

    nodes[2:, 0] = np.argsort(by_level)[nodes[2:, 0]]
    return by_level, Flat.of(nodes, (nodes[:, 4] > 0).astype(np.uint8), flat.root)
