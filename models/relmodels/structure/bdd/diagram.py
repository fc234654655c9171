"""A flattened BDD, and its sweeps on numbers and on tensors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relmodels._backend.kernel_op import apply_kernel
from relmodels.aliases import Array, IndexTable, Tensor
from relmodels.structure.bdd import birnbaum_kernel, build_kernel, probability_kernel
from relmodels.structure.bdd.store_kernel import FULL

FALSE, TRUE = 0, 1

_SECONDS_A_NODE, _SECONDS_AN_EVENT = 1e-9, 1e-8


class Flat(NamedTuple):
    """The level and the two children of each node: the terminals, then the deepest first. The root is the last."""

    rows: IndexTable
    root: int

    @classmethod
    def of(cls, nodes: IndexTable, reached: NDArray[np.uint8], root: int) -> "Flat":
        kept = np.flatnonzero(reached)
        kept = kept[np.argsort(-nodes[kept, 0], kind="stable")]
        number = np.zeros(len(reached), np.int32)
        number[kept] = np.arange(len(kept))
        return cls(np.column_stack([nodes[kept, 0], number[nodes[kept, 1:3]]]), int(number[root]))


def run(steps: IndexTable, n_levels: int, budget: int) -> tuple[Flat | None, float]:
    """The BDD of the last of some if-then-else steps, or None beyond the budget of nodes; and the share done."""
    nodes, reached, root, done = build_kernel.run_steps(np.ascontiguousarray(steps, np.int32), n_levels, budget)
    return None if root == FULL else Flat.of(nodes, reached, root), done / len(steps)


@dataclass(frozen=True, eq=False)
class Diagram:
    """A function of the events in `order`, which has one for each level from the root down."""

    order: tuple[str, ...]
    flat: Flat
    table: IndexTable

    @classmethod
    def of(cls, order: Sequence[str], flat: Flat) -> "Diagram":
        slots = build_kernel.assign_slots(flat.rows)
        return cls(tuple(order), flat, np.column_stack([flat.rows, slots, slots[flat.rows[:, 1:]]]))

    @property
    def n_nodes(self) -> int:
        return len(self.table) - 2

    @property
    def cost(self) -> float:
        """Roughly the seconds of one sweep."""
        return _SECONDS_A_NODE * self.n_nodes + _SECONDS_AN_EVENT * len(self.order)

    def _layout(self, outcome: int, places: Sequence[int]) -> list[int]:
        return [outcome, int(self.table[:, 3].max()) + 1, self.flat.root, *places]

    def probability_graph(self, terms: Tensor, places: Sequence[int], outcome: int) -> Tensor:
        """`terms` are probabilities and then their complements, and `places` says which serves each level."""
        return apply_kernel(probability_kernel, 1, [terms], self.table, layout=self._layout(outcome, places))[0]

    def birnbaum_graph(self, terms: Tensor, places: Sequence[int]) -> Tensor:
        return apply_kernel(birnbaum_kernel, len(places), [terms], self.table, layout=self._layout(TRUE, places))

    def probability(self, q: Array, p: Array, outcome: int = TRUE) -> Array:
        """For each draw. `q` and its complement `p` have a row for each level and a column for each draw."""
        layout = np.array(self._layout(outcome, range(len(q))), np.int64)
        found: Array = probability_kernel.forward(_terms(q, p), self.table, np.zeros(0), layout)[0]
        return found

    def birnbaum(self, q: Array, p: Array) -> Array:
        """For each level and draw."""
        layout = np.array(self._layout(TRUE, range(len(q))), np.int64)
        found: Array = probability_kernel.level_slopes(_terms(q, p), self.table, layout)
        return found

    def holds(self, occurred: Sequence[bool]) -> bool:
        """The function's value, where the event of each level has or has not occurred."""
        node, rows = self.flat.root, self.flat.rows
        while node > TRUE:
            node = rows[node, 1 + occurred[rows[node, 0]]]
        return bool(node)

    def is_monotone(self, budget: int) -> bool:
        """Whether no event's occurrence can end the function's. One that the budget cannot show counts as not."""
        n_levels, n_nodes = len(self.order), self.n_nodes
        if not n_nodes:
            return True
        level, low, high = self.flat.rows[2:].T
        low, high = (np.where(each > TRUE, each + n_levels, each) for each in (low, high))
        same = np.column_stack([level + 2, high, low])
        only_low = np.column_stack([high, np.full(n_nodes, FALSE), low])
        first = 2 + n_levels + n_nodes
        any_so_far = np.r_[FALSE, first + n_nodes + np.arange(n_nodes - 1)]
        unions = np.column_stack([first + np.arange(n_nodes), np.full(n_nodes, TRUE), any_so_far])
        found, _ = run(np.vstack([same, only_low, unions]), n_levels, budget)
        return found is not None and found.root == FALSE


def _terms(q: Array, p: Array) -> Array:
    return np.ascontiguousarray(np.vstack([q, p]), dtype=np.float64)
