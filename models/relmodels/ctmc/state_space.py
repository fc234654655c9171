"""The states and transitions that a rule reaches from its first state."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from relmodels.aliases import UserState
from relmodels.ctmc.terms import Terms, Weight, product
from relmodels.ctmc.transitions import Move
from relmodels.errors import InputError, quote

MAX_STATES = 100_000
MAX_TRANSITIONS = 5_000_000

_ADVICE = "Check that the rule has an end, count identical units instead of naming each, or compose independent parts."


class Edge(NamedTuple):
    """A transition between numbered states."""

    source: int
    target: int
    rate: Weight


@dataclass(frozen=True)
class StateSpace:
    """States numbered from 0, which is the first state, and the transitions between them."""

    size: int
    edges: Sequence[Edge]

    def starting_in(self, start: int) -> tuple["StateSpace", dict[int, int]]:
        """The same with another first state, and each state's new number."""
        number = {state: state for state in range(self.size)} | {0: start, start: 0}
        edges = [Edge(number[e.source], number[e.target], e.rate) for e in self.edges] if start else self.edges
        return StateSpace(self.size, edges), number

    def until(self, down: Sequence[bool], start: int) -> tuple["StateSpace", dict[int, int]]:
        """The states met before the first failure, then one for all the down ones; and their new numbers."""
        leaving: list[list[Edge]] = [[] for _ in range(self.size)]
        for edge in self.edges:
            leaving[edge.source].append(edge)
        reached, number = [start], {start: 0}
        for state in reached:
            for edge in leaving[state]:
                if not down[edge.target] and edge.target not in number:
                    number[edge.target] = len(reached)
                    reached.append(edge.target)
        failed = len(reached)
        edges = [Edge(number[s], number.get(e.target, failed), e.rate) for s in reached for e in leaving[s]]
        return StateSpace(failed + 1, edges), number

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


def check_size(n_states: int) -> None:
    """Refuse a chain whose size is known before its rule is followed."""
    if n_states > MAX_STATES:
        raise InputError(
            f"the chain would have {n_states:,} states, and the limit is {MAX_STATES:,}. Use fewer units or phases."
        )


def explore[S: Hashable](
    starts: Sequence[S], transitions: Callable[[S], Iterable[Move]], terms: Terms, label: Callable[[S], str]
) -> tuple[list[S], StateSpace, dict[str, list[tuple[int, Weight]]]]:
    """Follow a rule breadth first. Also gives the rate at which each state's transitions earn each reward.

    Only a rate that is 0 by its form (``0 * rate``) is no transition. One that is 0 at some parameter values stays, so
    that one plan serves all values and derivatives exist at 0.
    """
    states, number, edges = list(starts), {state: i for i, state in enumerate(starts)}, []
    earnings: dict[str, list[tuple[int, Weight]]] = {}
    for source, state in enumerate(states):
        for transition in transitions(state):
            target: UserState = transition.to
            try:
                what = "rate"
                weights = [weight for weight in terms.weights(transition.rate, signed=False) if weight.factor]
                if weights and weights[0].factor < 0:
                    raise InputError(f"is negative ({weights[0].factor:g}).")
                for name, amount in (transition.earns or {}).items():
                    what = f"reward {name}"
                    terms.weight(amount)
                    earned = terms.weights(product(transition.rate, amount), signed=True)
                    earnings.setdefault(name, []).extend((source, weight) for weight in earned)
            except InputError as error:
                raise InputError(f"the {what} from {quote(label(state))} to {quote(label(target))} {error}") from None
            if weights and target != state:
                if target not in number:
                    number[target] = len(states)
                    states.append(target)
                edges += [Edge(source, number[target], weight) for weight in weights]
        if len(states) > MAX_STATES or len(edges) > MAX_TRANSITIONS:
            excess = f"{MAX_STATES:,} states" if len(states) > MAX_STATES else f"{MAX_TRANSITIONS:,} transitions"
            raise InputError(
                f"the chain has more than {excess}; the last found is {quote(label(states[-1]))}. {_ADVICE}"
            )
    return states, StateSpace(len(states), edges), earnings
