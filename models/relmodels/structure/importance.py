"""Importance measures of a diagram's events, at one time or averaged over many. None is found by cancellation."""

from typing import NamedTuple

import numpy as np

from relmodels.parameters import Array
from relmodels.structure.bdd.cut_sets import CutSets
from relmodels.structure.bdd.diagram import Diagram

MAX_UNION_NODES = 2**19  # for the cut sets of one event
MAX_ALL_UNION_NODES = 2**23

_APART = 1e-4  # a difference that is this share of its terms keeps enough digits


class Conditionals(NamedTuple):
    """The top probability, and for each level (a row) and draw (a column) what its importances are ratios of.

    Each is linear, so its mean over time is that of a mean top probability.
    """

    top: Array
    probability: Array
    birnbaum: Array
    removable: Array  # the top probability, less that without the event
    with_event: Array
    without_event: Array
    in_cut_sets: Array

    @classmethod
    def of(cls, diagram: Diagram, q: Array, p: Array, unions: list[Diagram | None]) -> "Conditionals":
        """`unions` are those of `cut_set_unions`, or none."""
        top, birnbaum = diagram.probability(q, p), diagram.birnbaum(q, p)
        given = {1.0: top + p * birnbaum, 0.0: top - q * birnbaum}
        for state, found in given.items():
            for level in np.flatnonzero((found < _APART * top).any(axis=1)).tolist():
                fixed_q, fixed_p = q.copy(), p.copy()
                fixed_q[level], fixed_p[level] = state, 1 - state
                found[level] = diagram.probability(fixed_q, fixed_p)
        in_cut_sets = np.full(q.shape, np.nan)
        for level, union in enumerate(unions):
            if union is not None:
                in_cut_sets[level] = union.probability(q, p)
        return cls(top[None], q, birnbaum, q * birnbaum, given[1.0], given[0.0], in_cut_sets)

    def measures(self) -> dict[str, Array]:
        with np.errstate(all="ignore"):
            return {
                "probability": self.probability,
                "birnbaum": self.birnbaum,
                "criticality": self.removable / self.top,
                "fussell_vesely": self.in_cut_sets / self.top,
                "raw": self.with_event / self.top,
                "rrw": self.top / self.without_event,
            }


def cut_set_unions(cut_sets: CutSets, n_levels: int) -> list[Diagram | None]:
    """For each level, the function "a minimal cut set with its event has occurred"; None where that is too large."""
    found: list[Diagram | None] = []
    spent = 0
    for level in range(n_levels):
        union = cut_sets.union_with(level, MAX_UNION_NODES) if spent < MAX_ALL_UNION_NODES else None
        spent += MAX_UNION_NODES if union is None else union.n_nodes
        found.append(union)
    return found
