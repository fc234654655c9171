"""The minimal cut sets of a function, held as a zero-suppressed diagram, so that billions can be counted."""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from relmodels.aliases import Array
from relmodels.errors import InputError
from relmodels.structure.bdd import cut_set_kernel
from relmodels.structure.bdd.building import MAX_NODES
from relmodels.structure.bdd.diagram import FALSE, TRUE, Diagram, Flat, run
from relmodels.structure.bdd.store_kernel import FULL

_IMPOSSIBLE = 1e4  # stands for minus the log of a probability of 0, so that such sets are still ordered


class CutSets:
    """The least sets of events whose occurrence, with that of no other, makes the function true."""

    def __init__(self, diagram: Diagram) -> None:
        self._order, self._flat = diagram.order, diagram.flat
        if diagram.n_nodes:
            nodes, reached, root = cut_set_kernel.minimal_solutions(diagram.flat.rows, len(diagram.order), MAX_NODES)
            if root == FULL:
                raise InputError(f"its minimal cut sets need more than {MAX_NODES:,} nodes, which is the limit.")
            self._flat = Flat.of(nodes, reached, root)

    def count(self) -> int:
        counts = [0, 1]
        for _, low, high in self._flat.rows[2:].tolist():
            counts.append(counts[low] + counts[high])
        return counts[self._flat.root]

    def most_probable(self, q: Array) -> Iterator[list[int]]:
        """The levels of each set, from the most probable down, by a best-first search."""
        costs = [-math.log(each) if each > 0 else _IMPOSSIBLE for each in q.tolist()]
        rows, least = self._flat.rows.tolist(), [math.inf, 0.0]
        for level, low, high in rows[2:]:
            least.append(min(least[low], costs[level] + least[high]))
        ticket = itertools.count()
        waiting = [(0.0, next(ticket), 0.0, self._flat.root, list[int]())] if self._flat.root != FALSE else []
        while waiting:
            _, _, spent, node, taken = heapq.heappop(waiting)
            while node != TRUE:  # follow the best branch to its end, so that ties do not widen the search
                level, low, high = rows[node]
                branches = [(spent + costs[level], high, [*taken, level]), (spent, low, taken)]
                (spent, node, taken), other = sorted(branches, key=lambda each: each[0] + least[each[1]])
                if other[1] != FALSE:
                    heapq.heappush(waiting, (other[0] + least[other[1]], next(ticket), *other))
            yield taken

    def union_with(self, level: int, budget: int) -> Diagram | None:
        """The function "some minimal cut set with this level's event has occurred", or None beyond the budget."""
        levels, low, high = self._flat.rows[2:].T
        n_levels, is_own = len(self._order), levels == level
        if not is_own.any():
            return Diagram.of(self._order, Flat(self._flat.rows[:2], FALSE))
        # A node's second step is the union of its sets; at or above the level, of those among them that have the event.
        unions = np.r_[FALSE, TRUE, 3 + n_levels + 2 * np.arange(len(levels))]
        having = np.where(self._flat.rows[:, 0] <= level, unions, FALSE)
        without = np.where(levels > level, unions[low], having[low])
        within = np.where(levels >= level, unions[high], having[high])
        either = np.column_stack([within, np.full(len(levels), TRUE), without])
        chosen = np.column_stack([levels + 2, unions[2:] - 1, without])
        steps = np.stack([either, chosen], axis=1)
        steps[~self._below(is_own) & (levels > level)] = FALSE
        flat, _ = run(steps.reshape(-1, 3), n_levels, budget)
        return Diagram.of(self._order, flat) if flat else None

    def _below(self, chosen: np.ndarray) -> np.ndarray:
        """Which nodes lie under the high branches of the `chosen` ones."""
        rows = self._flat.rows
        found = np.zeros(len(rows), bool)
        fresh = rows[2:, 2][chosen]
        while len(fresh):
            found[fresh] = True
            children = rows[fresh, 1:].ravel()
            fresh = np.unique(children[~found[children]])
        return found[2:]
