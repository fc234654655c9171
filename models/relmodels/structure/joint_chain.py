"""The chain of all a structure's events together, up to its first failure. With repair, nothing less gives R(t)."""

import functools
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

from relmodels.aliases import Tensor, UserState
from relmodels.core.inputs import Input
from relmodels.errors import InputError, located, quote
from relmodels.markov import MarkovChain, Move, as_chain
from relmodels.parameters import Parameters, scalars_of
from relmodels.structure.bdd.diagram import FALSE, Diagram
from relmodels.structure.events import Event

MAX_UP_STATES = 5_000
MAX_WORK = 100_000  # those states times the events

_FAILED = "failed"


class JointChain:
    """It refuses events that are no chains, and a structure with too many states in which it is up."""

    def __init__(self, diagram: Diagram, events: Mapping[str, Event]) -> None:
        self._diagram, self._events = diagram, [events[name] for name in diagram.order]
        chain_of = functools.cache(as_chain)
        self._chains: list[MarkovChain] = []
        for name, event in zip(diagram.order, self._events, strict=True):
            is_plain = event.time is None and event.probability_share is None
            if not (event.component.is_smooth and is_plain and event.behaviour in ("life", "repaired")):
                raise InputError(f"the event {quote(name)} is no Markov chain.")
            with located(f"the event {quote(name)}"):
                self._chains.append(chain := chain_of(event.component.system))
                if len(chain.process.start_probabilities) > 1:
                    raise InputError("it may start in several states.")
        self._is_down = [
            chain.process.is_down if event.behaviour == "life" else chain.is_unavailable
            for event, chain in zip(self._events, self._chains, strict=True)
        ]
        shares = np.array([[sum(flags) / len(flags)] for flags in self._is_down])
        up = max(float(diagram.probability(shares, 1 - shares, FALSE)[0]), 1e-320)
        log_size = math.log(up) + sum(math.log(len(flags)) for flags in self._is_down)
        limit = min(MAX_UP_STATES, MAX_WORK // len(self._events))
        if log_size > math.log(limit + 0.5):
            raise InputError(f"the system is up in more than {limit:,} of its states, which is the limit.")
        self.n_states = round(math.exp(log_size)) + 1

    def build(self, inputs: Sequence[Input]) -> MarkovChain:
        leaving = functools.cache(self._leaving)

        def transitions(state: UserState, p: Parameters) -> Iterator[Move]:
            for level, own in enumerate(() if state == _FAILED else state):
                for target, rate in leaving(level, p)[own]:
                    yield Move(self._lumped((*state[:level], target, *state[level + 1 :])), rate)

        initial = self._lumped((0,) * len(self._events))
        return MarkovChain(transitions, initial=initial, down=lambda state: state == _FAILED, parameters=inputs)

    def _lumped(self, state: tuple[int, ...]) -> Hashable:
        occurred = [flags[own] for flags, own in zip(self._is_down, state, strict=True)]
        return _FAILED if self._diagram.holds(occurred) else state

    def _leaving(self, level: int, p: Parameters) -> list[list[tuple[int, Tensor]]]:
        """From each of an event's states, its transitions in the structure's parameters."""
        event, chain = self._events[level], self._chains[level]
        values = event.built_values(scalars_of(p))
        replacements = {symbol: pt.as_tensor(values[name]) for name, symbol in chain.scalars.items()}
        terms = chain.process.terms.expressions
        terms = vectorize_graph(terms, replacements) if replacements else terms
        found: list[list[tuple[int, Tensor]]] = [[] for _ in chain.states]
        for source, target, (factor, term) in chain.process.space.edges:
            if not (event.behaviour == "life" and self._is_down[level][source]):
                found[source].append((target, factor * terms[term]))
        return found
