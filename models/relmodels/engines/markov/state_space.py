"""The states and moves that a rule reaches from its first state."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from relmodels.engines.markov.terms import Terms, Weight
from relmodels.errors import InputError, quote
from relmodels.parameters import Parameters

MAX_STATES = 100_000


class Move(NamedTuple):
    """A way out of a state: the state that it leads `to`, and its `rate`, a number or an expression of parameters."""

    to: Hashable
    rate: Any


type Rule = Callable[[Any, Parameters], Iterable[Move]]


class Edge(NamedTuple):
    """A move between numbered states."""

    source: int
    target: int
    rate: Weight


@dataclass(frozen=True)
class StateSpace:
    """States numbered from 0, which is the first state, and the moves between them."""

    size: int
    edges: Sequence[Edge]

    def until(self, down: Sequence[bool]) -> "StateSpace":
        """The states met before the first failure, then one last state that stands for all the down ones."""
        leaving: list[list[Edge]] = [[] for _ in range(self.size)]
        for edge in self.edges:
            leaving[edge.source].append(edge)
        reached, number = [0], {0: 0}
        for state in reached:
            for edge in leaving[state]:
                if not down[edge.target] and edge.target not in number:
                    number[edge.target] = len(reached)
                    reached.append(edge.target)
        failed = len(reached)
        edges = [Edge(number[s], number.get(e.target, failed), e.rate) for s in reached for e in leaving[s]]
        return StateSpace(failed + 1, edges)

    def closed_classes(self) -> list[list[int]]:
        """The sets of states that reach each other and are never left."""
        sources, targets = np.array([edge[:2] for edge in self.edges], dtype=int).reshape(-1, 2).T
        graph = coo_array((np.ones(len(sources)), (sources, targets)), shape=(self.size, self.size))
        _, group = connected_components(graph, connection="strong")
        left = set(group[sources[group[sources] != group[targets]]].tolist())
        classes: dict[int, list[int]] = {}
        for state, each in enumerate(group.tolist()):
            if each not in left:
                classes.setdefault(each, []).append(state)
        return list(classes.values())


def _moves_of(state: Hashable, moves: Rule, symbols: Parameters) -> list[Move]:
    try:
        return list(moves(state, symbols))
    except TypeError as error:
        if "Python boolean" not in str(error):
            raise
        raise InputError(
            "a rule cannot branch on a parameter's value, which is not known when the rule runs. For `min`, `max` and "
            "`if`, use pytensor.tensor's `minimum`, `maximum` and `switch`."
        ) from error


def explore(
    initial: Hashable, moves: Rule, symbols: Parameters, terms: Terms, label: Callable[[Any], str]
) -> tuple[list[Hashable], StateSpace]:
    """Follow a rule breadth first.

    Only a rate that is 0 by its form (``0 * rate``) is no move. One that is 0 at some parameter values stays, so
    that one plan serves all values and derivatives exist at 0.
    """
    states, number, edges = [initial], {initial: 0}, []
    for source, state in enumerate(states):
        for target, rate in _moves_of(state, moves, symbols):
            try:
                weight = terms.weight(rate)
                if weight.factor < 0:
                    raise InputError(f"is negative ({weight.factor:g}).")
            except InputError as error:
                raise InputError(f"the rate from {quote(label(state))} to {quote(label(target))} {error}") from None
            if weight.factor == 0 or target == state:
                continue
            if target not in number:
                number[target] = len(states)
                states.append(target)
            edges.append(Edge(source, number[target], weight))
        if len(states) > MAX_STATES:
            raise InputError(
                f"the chain has more than {MAX_STATES:,} states; the last found is {quote(label(states[-1]))}. "
                "Check that the rule has an end, and count identical units instead of naming each."
            )
    return states, StateSpace(len(states), edges)
