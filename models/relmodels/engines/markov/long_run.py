"""Long-run measures, as ratios of sums over the states' long-run weights.

The weights come from the elimination of Grassmann, Taksar and Heyman (1985). It only adds, multiplies and divides
numbers that are not negative, so every weight keeps its relative accuracy, however small it is. This file writes that
elimination as a tape for `tape_kernel`, or leaves a chain in which it would fill in too much to `stationary`.

Every state also returns to the first at an infinitesimal rate. That changes nothing where all states reach each
other. Elsewhere (a state that is never left, several closed classes, a rate that happens to be 0) it gives the limit
that the chain reaches from its first state, with no case to tell apart.
"""

from array import array
from collections.abc import Iterable, Sequence

import numpy as np

from relmodels.engines.kernel_op import apply_kernel
from relmodels.engines.markov import stationary, tape_kernel
from relmodels.engines.markov.elimination import Pivot, pivots
from relmodels.engines.markov.state_space import Edge, StateSpace
from relmodels.engines.markov.tape_kernel import ADD_PRODUCT, DIVIDE, SHARE
from relmodels.engines.markov.terms import Reward, Terms, Weight, count
from relmodels.measures import Graph

_SECONDS_A_STEP = 1.5e-9
_ALWAYS_TAPED = 200_000  # steps
_MOST_TAPED = 3_000_000  # planning them takes about a second a million


def ratio(space: StateSpace, terms: Terms, numerator: Reward, denominator: Reward) -> Graph:
    """The long-run mean of one reward over that of another."""
    return _solve(space, terms, DIVIDE, numerator, denominator)


def share(space: StateSpace, terms: Terms, inside: Sequence[bool]) -> Graph:
    """The long-run probability of a set of states."""
    states = range(space.size)
    return _solve(space, terms, SHARE, count(s for s in states if inside[s]), count(s for s in states if not inside[s]))


def until_last_state(space: StateSpace, terms: Terms, reward: Reward) -> Graph:
    """What is earned from the first state until the last: its long-run mean for each arrival, if each restarts."""
    last = space.size - 1
    edges = [Edge(e.source, e.target % last, e.rate) for e in space.edges if e.source or e.target != last]
    arrivals = [(edge.source, edge.rate) for edge in space.edges if edge.target == last]
    return _solve(StateSpace(last, edges), terms, DIVIDE, reward, arrivals, more_rates=arrivals)


class _Tape:
    """Steps being recorded, on registers in the kernel's order: terms, constants, then working values."""

    def __init__(self, rates: Sequence[Weight], others: Sequence[Weight]) -> None:
        rate_terms = dict.fromkeys([0, *(weight.term for weight in rates)])
        self.n_rates = len(rate_terms)
        self.terms = list(rate_terms | dict.fromkeys(weight.term for weight in others))
        factors = list(dict.fromkeys([1.0, *(weight.factor for weight in (*rates, *others))]))
        self.constants = [1.0, *factors]
        self.term = {term: register for register, term in enumerate(self.terms)}
        self.factor = {factor: register for register, factor in enumerate(factors, len(self.terms) + 1)}
        self.restart = len(self.terms) + tape_kernel.RESTART
        self.one = self.factor[1.0]
        self.n_registers = len(self.terms) + len(self.constants)
        self.steps = array("i")

    def fresh(self) -> int:
        self.n_registers += 1
        return self.n_registers - 1

    def step(self, operation: int, a: int, b: int, *, into: int | None = None) -> int:
        result = self.fresh() if into is None else into
        self.steps.extend((operation, result, a, b))
        return result

    def sum_of_products(self, pairs: Iterable[tuple[int, int]]) -> int:
        total = self.fresh()
        for a, b in pairs:
            self.step(ADD_PRODUCT, a, b, into=total)
        return total


def _state_weights(space: StateSpace, order: Sequence[Pivot], tape: _Tape) -> dict[int, int]:
    """Record the elimination. Returns the register of each state's weight, relative to the first state's."""
    rate: list[dict[int, int]] = [{} for _ in range(space.size)]

    def add_rate(source: int, target: int, a: int, b: int) -> None:
        rate[source][target] = tape.step(ADD_PRODUCT, a, b, into=rate[source].get(target))

    for source, target, weight in space.edges:
        add_rate(source, target, tape.factor[weight.factor], tape.term[weight.term])
    for state in range(1, space.size):
        add_rate(state, 0, tape.restart, tape.one)

    eliminated = []
    for state, sources, targets in order:
        leaving = tape.sum_of_products((rate[state][target], tape.one) for target in targets)
        inflow = {source: tape.step(DIVIDE, rate[source][state], leaving) for source in sources}
        for source in sources:
            for target in targets:
                if target != source:
                    add_rate(source, target, inflow[source], rate[state][target])
        rate[state].clear()
        eliminated.append((state, inflow))

    weights = {0: tape.one}
    for state, inflow in reversed(eliminated):
        weights[state] = tape.sum_of_products((weights[source], flow) for source, flow in inflow.items())
    return weights


def _total(tape: _Tape, weights: dict[int, int], reward: Reward) -> int:
    by_term: dict[int, list[tuple[int, int]]] = {}
    for state, (factor, term) in reward:
        by_term.setdefault(term, []).append((weights[state], tape.factor[factor]))
    return tape.sum_of_products([(tape.sum_of_products(pairs), tape.term[term]) for term, pairs in by_term.items()])


def _solve(space: StateSpace, terms: Terms, operation: int, a: Reward, b: Reward, *, more_rates: Reward = ()) -> Graph:
    """By a tape, unless that would cost more than sweeps are expected to."""
    budget = np.clip(stationary.seconds(space) / _SECONDS_A_STEP, _ALWAYS_TAPED, _MOST_TAPED)
    if (order := pivots(space, int(budget))) is None:
        above, below = stationary.means(space, terms, [a, b])
        return Graph(above / below if operation == DIVIDE else above, cost=stationary.seconds(space))
    rates = [edge.rate for edge in space.edges] + [weight for _, weight in more_rates]
    tape = _Tape(rates, [weight for _, weight in (*a, *b)])
    weights = _state_weights(space, order, tape)
    tape.step(operation, _total(tape, weights, a), _total(tape, weights, b))
    steps = np.frombuffer(tape.steps, dtype=np.int32).reshape(-1, 4)
    inputs = [terms.expressions[term] for term in tape.terms]
    value = apply_kernel(tape_kernel, 1, inputs, steps, tape.constants, [tape.n_registers, tape.n_rates])
    return Graph(value[0], cost=len(steps) * _SECONDS_A_STEP)
