"""Long-run measures, as ratios of sums over the states' long-run weights.

The weights come from the elimination of Grassmann, Taksar and Heyman (1985). It only adds, multiplies and divides
numbers that are not negative, so every weight keeps its relative accuracy, however small it is. This file writes that
elimination as a tape for `tape_kernel`, or leaves a chain in which it would fill in too much to `stationary`.

Every state also returns to the first at an infinitesimal rate. That changes nothing where all states reach each
other. Elsewhere (a state that is never left, several closed classes, a rate that happens to be 0) it gives the limit
that the chain reaches from its first state, with no case to tell apart.
"""

from collections.abc import Sequence

import numpy as np

from relmodels.engines.markov import stationary
from relmodels.engines.markov.elimination import Pivot, pivots
from relmodels.engines.markov.state_space import Edge, StateSpace
from relmodels.engines.markov.tape import Tape, Value
from relmodels.engines.markov.terms import Reward, Terms, Weight, count
from relmodels.measures import Graph

_SECONDS_A_STEP = 1.5e-9
_ALWAYS_TAPED = 200_000  # steps
_MOST_TAPED = 3_000_000  # planning them takes about a second a million


def ratio(space: StateSpace, terms: Terms, numerator: Reward, denominator: Reward) -> Graph:
    """The long-run mean of one reward over that of another."""
    return _solve(space, terms, numerator, denominator)


def share(space: StateSpace, terms: Terms, inside: Sequence[bool]) -> Graph:
    """The long-run probability of a set of states."""
    states = range(space.size)
    within, without = count(s for s in states if inside[s]), count(s for s in states if not inside[s])
    return _solve(space, terms, within, without, is_share=True)


def until_last_state(space: StateSpace, terms: Terms, reward: Reward) -> Graph:
    """What is earned from the first state until the last: its long-run mean for each arrival, if each restarts."""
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

    def state_weights(self, space: StateSpace, order: Sequence[Pivot]) -> dict[int, Value]:
        """Record the elimination. Returns each state's weight, relative to the first state's."""
        rate: list[dict[int, Value]] = [{0: self.restart} for _ in range(space.size)]
        for source, target, (factor, term) in space.edges:
            rate[source][target] = self.add(rate[source].get(target), self.times(factor, self.term[term]))

        eliminated = []
        for state, sources, targets in order:
            onward = rate[state]
            leaving = self.sum_of_products((onward[target], self.one) for target in targets)
            inflow = {source: self.divide(rate[source][state], leaving) for source in sources}
            for source, flow in inflow.items():
                row = rate[source]
                for target in targets:
                    if target != source:
                        row[target] = self.add_product(row.get(target), flow, onward[target])
            onward.clear()
            eliminated.append((state, inflow))

        weights = {0: self.one}
        for state, inflow in reversed(eliminated):
            weights[state] = self.sum_of_products((weights[source], flow) for source, flow in inflow.items())
        return weights

    def total(self, weights: dict[int, Value], reward: Reward) -> Value:
        by_term: dict[int, Value] = {}
        for state, (factor, term) in reward:
            by_term[term] = self.add(by_term.get(term), self.times(factor, weights[state]))
        return self.sum_of_products((each, self.term[term]) for term, each in by_term.items())


def _solve(
    space: StateSpace, terms: Terms, a: Reward, b: Reward, *, is_share: bool = False, more_rates: Reward = ()
) -> Graph:
    """`a` over `b`, or over their sum. By a tape, unless that would cost more than sweeps are expected to."""
    budget = np.clip(stationary.seconds(space) / _SECONDS_A_STEP, _ALWAYS_TAPED, _MOST_TAPED)
    if (order := pivots(space, int(budget))) is None:
        above, below = stationary.means(space, terms, [a, b])
        return Graph(above if is_share else above / below, cost=stationary.seconds(space))
    rates = [edge.rate for edge in space.edges] + [weight for _, weight in more_rates]
    tape = _Recorder(rates, [weight for _, weight in (*a, *b)])
    weights = tape.state_weights(space, order)
    result = (tape.share if is_share else tape.divide)(tape.total(weights, a), tape.total(weights, b))
    value = tape.expression(result, [terms.expressions[term] for term in tape.terms])
    return Graph(value, cost=len(tape) * _SECONDS_A_STEP)
