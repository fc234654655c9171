"""Steady-state measures, as ratios of sums over the states' steady-state weights.

The weights come from the elimination of Grassmann, Taksar and Heyman (1985). It only adds, multiplies and divides
numbers that are not negative, so every weight keeps its relative accuracy, however small it is. This file writes that
elimination as a `Tape`, or leaves a chain in which it would fill in too much to `stationary`.

Every state also returns to the first at an infinitesimal rate. That changes nothing where all states reach each
other. Elsewhere (a state that is never left, several closed classes, a rate that happens to be 0) it gives the limit
that the chain reaches from its first state, with no case to tell apart.
"""

from collections.abc import Sequence

import numpy as np

from relmodels._backend.tape import Tape, Value
from relmodels.aliases import Tensor
from relmodels.ctmc import stationary
from relmodels.ctmc.elimination import Pivot, pivots
from relmodels.ctmc.state_space import Edge, StateSpace
from relmodels.ctmc.terms import Reward, Terms, Weight, count
from relmodels.measures import Graph

_SECONDS_A_STEP = 1.5e-9
_SHARE_OF_SWEEPS = 0.33  # of their cost, that a tape may have: a long one leaves the cache, and is slow to plan
_ALWAYS_TAPED = 200_000  # steps
_MOST_TAPED = 3_000_000  # planning them takes about two seconds a million


def ratio(space: StateSpace, terms: Terms, numerator: Reward, denominator: Reward) -> Graph:
    """The steady-state mean of one reward over that of another."""
    return _solve(space, terms, numerator, denominator)


def share(space: StateSpace, terms: Terms, inside: Sequence[bool]) -> Graph:
    """The steady-state probability of a set of states."""
    states = range(space.size)
    within, without = count(s for s in states if inside[s]), count(s for s in states if not inside[s])
    return _solve(space, terms, within, without, is_share=True)


def until_last_state(space: StateSpace, terms: Terms, reward: Reward) -> Graph:
    """What is earned from the first state until the last: its steady-state mean for each arrival, if each restarts."""
    last = space.size - 1
    edges = [Edge(e.source, e.target % last, e.rate) for e in space.edges if e.source or e.target != last]
    arrivals = [(edge.source, edge.rate) for edge in space.edges if edge.target == last]
    return _solve(StateSpace(last, edges), terms, reward, arrivals, more_rates=arrivals)


class _Recorder(Tape):
    """A tape whose inputs are the terms of some rates and rewards."""

    def __init__(self, rates: Sequence[Weight], rewards: Sequence[Weight]) -> None:
        rate_terms = dict.fromkeys([weight.term for weight in rates if weight.term] or [0])
        self.terms = list(rate_terms | dict.fromkeys(weight.term for weight in rewards if weight.term))
        super().__init__(len(self.terms), len(rate_terms), [weight.factor for weight in (*rates, *rewards)])
        self.term = {term: (1.0, value) for value, term in enumerate(self.terms)} | {0: self.one}

    def weight(self, weight: Weight) -> Value:
        return self.times(weight.factor, self.term[weight.term])

    def totals(self, space: StateSpace, order: Sequence[Pivot], rewards: Sequence[Reward]) -> list[Value]:
        """Record the elimination, and give each reward's sum over the weights, relative to the first state's.

        An eliminated state hands what it earns to those that lead to it, as it does its transitions. So nothing need be
        kept for a pass back through the states, and a banded chain of any length stays in the cache.
        """
        # A state's row has its rate to each state, and then what it earns of each reward.
        columns = range(space.size, space.size + len(rewards))
        given: list[dict[int, list[Weight]]] = [{} for _ in range(space.size)]
        earnings = ((state, k, each) for k, reward in zip(columns, rewards, strict=True) for state, each in reward)
        for state, column, weight in (*space.edges, *earnings):
            given[state].setdefault(column, []).append(weight)
        rows: list[dict[int, Value]] = [{} for _ in range(space.size)]

        def entry(state: int, column: int) -> Tensor:
            """Worked out only when first needed, so that few values are held at once. None is nothing."""
            if (total := rows[state].get(column)) is None:
                total = self.restart if column == 0 else None
                for weight in given[state].get(column, ()):
                    total = self.add(total, self.weight(weight))
            return total

        for state, sources, targets in order:
            row = {column: value for column in (*targets, *columns) if (value := entry(state, column))}
            leaving = self.sum(row[target] for target in targets)
            for source in sources:
                inflow, changed = self.divide(entry(source, state), leaving), rows[source]
                for column, value in row.items():
                    if column != source:
                        changed[column] = self.add_product(changed.get(column) or entry(source, column), inflow, value)
            rows[state].clear()
        return [entry(0, column) or self.zero for column in columns]


def _solve(
    space: StateSpace, terms: Terms, a: Reward, b: Reward, *, is_share: bool = False, more_rates: Reward = ()
) -> Graph:
    """`a` over `b`, or over their sum. By a tape, unless that would cost more than sweeps are expected to."""
    budget = np.clip(_SHARE_OF_SWEEPS * stationary.seconds(space) / _SECONDS_A_STEP, _ALWAYS_TAPED, _MOST_TAPED)
    if (order := pivots(space, int(budget))) is None:
        above, below = stationary.means(space, terms, [a, b])
        return Graph(above if is_share else above / below, cost=stationary.seconds(space))
    rates = [edge.rate for edge in space.edges] + [weight for _, weight in more_rates]
    tape = _Recorder(rates, [weight for _, weight in (*a, *b)])
    result = (tape.share if is_share else tape.divide)(*tape.totals(space, order, [a, b]))
    value = tape.expression(result, [terms.expressions[term] for term in tape.terms])
    return Graph(value, cost=len(tape) * _SECONDS_A_STEP)
