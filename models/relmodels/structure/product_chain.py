"""The Markov chain of all the states of independent parts together."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from pytensor.graph import vectorize_graph

from relmodels.aliases import Tensor, TensorLike
from relmodels.core.system import System
from relmodels.ctmc.state_space import MAX_STATES
from relmodels.ctmc.terms import product
from relmodels.errors import InputError
from relmodels.markov import MarkovChain, Move, as_chain
from relmodels.parameters import Parameters

type Values = Callable[[int, Parameters], Mapping[str, Tensor]]  # of a part's parameters, by its place


def product_chain(system: System, needed: int, parts: Iterable[System], values_of: Values) -> MarkovChain:
    chains = [as_chain(part) for part in parts]
    if (size := math.prod(len(chain.states) for chain in chains)) > MAX_STATES:
        raise InputError(
            f"together they have {size:,} states, and the limit is {MAX_STATES:,}. Availability needs no such chain. "
            "Count identical parts in one chain, as k_out_of_n does."
        )

    @functools.cache
    def leaving(k: int, p: Parameters) -> list[list[tuple[int, TensorLike]]]:
        chain, values = chains[k], values_of(k, p)
        replacements = {symbol: values[name] for name, symbol in chain.scalars.items()}
        terms = (
            vectorize_graph(chain.process.terms.expressions, replacements)
            if replacements
            else chain.process.terms.expressions
        )
        found: list[list[tuple[int, TensorLike]]] = [[] for _ in chain.states]
        for source, target, (factor, term) in chain.process.space.edges:
            found[source].append((target, factor * terms[term]))
        return found

    def transitions(states: tuple[int, ...], p: Parameters) -> Iterator[Move]:
        for k, state in enumerate(states):
            yield from (Move((*states[:k], target, *states[k + 1 :]), rate) for target, rate in leaving(k, p)[state])

    def starting(p: Parameters) -> Iterator[tuple[tuple[int, ...], TensorLike]]:
        """A chain's first states are those in which it may start."""
        options = []
        for k, chain in enumerate(chains):
            values = values_of(k, p)
            replacements = {symbol: values[name] for name, symbol in chain.scalars.items()}
            options.append(
                [
                    each if isinstance(each, int) else vectorize_graph(each, replacements)
                    for each in chain.process.start_probabilities
                ]
            )
        for choice in itertools.product(*map(enumerate, options)):
            yield tuple(state for state, _ in choice), product(*(probability for _, probability in choice))

    def too_few(flags: Sequence[Sequence[bool]]) -> Callable[[tuple[int, ...]], bool]:
        return lambda states: sum(not each[state] for each, state in zip(flags, states, strict=True)) < needed

    return MarkovChain(
        transitions,
        initial=(0,) * len(chains),
        down=too_few([chain.process.is_down for chain in chains]),
        unavailable=too_few([chain.is_unavailable for chain in chains]),
        parameters=system.inputs,
        _starting=starting,
        label=lambda states: " | ".join(chain.states[state] for chain, state in zip(chains, states, strict=True)),
    )
