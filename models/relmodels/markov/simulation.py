"""Random paths of a chain, by Gillespie's (1977) method."""

import bisect
import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.graph.traversal import ancestors

from relmodels._backend.compiled import BatchFunction
from relmodels.aliases import Array
from relmodels.errors import InputError, listing, misspelt, quote
from relmodels.markov.chain import MarkovChain


def dynamic_parameters(chain: MarkovChain) -> list[str]:
    """Those on which its paths depend."""
    used = set(ancestors(_expressions(chain)))
    return [name for name, symbol in chain.scalars.items() if symbol in used]


def _expressions(chain: MarkovChain) -> list[pt.TensorVariable]:
    terms = sorted({edge.rate.term for edge in chain.process.space.edges})
    return [
        pt.as_tensor(each).astype("float64")
        for each in (*(chain.process.terms.expressions[t] for t in terms), *chain.process.start_probabilities)
    ]


class Simulator:
    """A chain at given values, with its defaults for the rest."""

    def __init__(self, chain: MarkovChain, given: Mapping[str, object]) -> None:
        names = dynamic_parameters(chain)
        if missing := [name for name in names if name not in given and chain.parameters[name].default is None]:
            raise InputError(f"simulating needs a value for {listing(missing)}.{misspelt(missing, given)}")
        values = {name: chain.parameter(name).check(value) for name, value in given.items()}
        values = {name: np.asarray(chain.parameters[name].default) for name in names if name not in given} | values
        if batches := [name for name, value in values.items() if value.ndim]:
            raise InputError(f"simulating takes one number for each parameter, not a batch for {listing(batches)}.")
        for requirement in chain.requirements:
            if set(requirement.names) <= set(names):
                requirement.check(values)
        if problem := chain.invalid_probabilities(values):
            raise InputError(problem)
        symbols, point = [chain.scalars[name] for name in names], [values[name] for name in names]
        found = [float(BatchFunction(symbols, each, derivatives=False)(point, ())[0]) for each in _expressions(chain)]
        terms = dict(zip(sorted({edge.rate.term for edge in chain.process.space.edges}), found, strict=False))
        self._starts = list(itertools.accumulate(found[len(terms) :]))
        self._targets: list[list[int]] = [[] for _ in chain.states]
        self._totals: list[list[float]] = [[] for _ in chain.states]
        for source, target, (factor, term) in chain.process.space.edges:
            if not 0 <= (rate := factor * terms[term]) < math.inf:
                transition = f"from {quote(chain.states[source])} to {quote(chain.states[target])}"
                raise InputError(f"the rate {transition} is {'negative' if rate < 0 else 'not finite'} ({rate:.6g}).")
            if rate:
                self._targets[source].append(target)
                self._totals[source].append(rate + sum(self._totals[source][-1:]))

    def path(self, duration: float, most: int, probabilities: Iterator[float]) -> tuple[Array, NDArray[np.int64]]:
        """The times from 0 at which states are entered, and those states; it stops just past the `most` allowed."""
        time, state = 0.0, bisect.bisect(self._starts[:-1], next(probabilities))
        times, states = [time], [state]
        while (totals := self._totals[state]) and len(times) <= most:
            time -= math.log1p(-next(probabilities)) / totals[-1]
            if time >= duration:
                break
            state = self._targets[state][bisect.bisect(totals, next(probabilities) * totals[-1], hi=len(totals) - 1)]
            times.append(time)
            states.append(state)
        return np.array(times), np.array(states)

    def is_final(self, state: int) -> bool:
        return not self._totals[state]


def uniforms(seed: int) -> Iterator[float]:
    rng = np.random.default_rng(seed)
    while True:
        yield from rng.random(4_096).tolist()
