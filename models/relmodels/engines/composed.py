"""Independent systems, of which some number must be up."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph

from relmodels.compiled import GRAPH_LOCK
from relmodels.engines.markov import MarkovChain, Move
from relmodels.engines.markov.measures import usual_measures
from relmodels.engines.markov.state_space import MAX_STATES
from relmodels.errors import InputError, located
from relmodels.measures import Graph
from relmodels.parameters import Parameters, Requirement
from relmodels.system import Input, System

type Values = Callable[[int, Parameters], Mapping[str, Any]]  # of a part's parameters, by its place

_SMALL_PRODUCT = 3_000  # states
_LOG_TIMES = np.arange(-30, 12, 0.1)  # about the first failure of a series, for the trapezoid rule


class Composed(System):
    """The parts fail and are repaired whatever the others do.

    So probabilities at one time combine from the parts' own, with no subtraction. So does the reliability of a series.
    What depends on the parts' whole paths comes from the chain of all their states together, built when first needed.
    """

    def __init__(
        self,
        parts: Mapping[str, System],
        needed: int,
        inputs: Sequence[Input],
        values: Values,
        remade: Callable[[Sequence[Input]], System],
        requirements: Sequence[Requirement] = (),
    ) -> None:
        super().__init__("composed", inputs, requirements)
        self._parts, self._needed, self._values, self._again = dict(parts), needed, values, remade
        self._independent_units = all(part._independent_units for part in parts.values())
        self._in_series = needed == len(parts)
        self._chain: MarkovChain | None = None
        for measure in usual_measures().values():
            if build := self._formula(measure.name):
                self._add(replace(measure, build=build))

    def _formula(self, name: str) -> Callable[[Any], Graph] | None:
        def all_have(*names: str) -> bool:
            return all(each in part.measures for part in self._parts.values() for each in names)

        up = name.replace("un", "", 1)
        down = up.replace("availability", "unavailability").replace("reliability", "unreliability")
        if up in ("availability", "point_availability") or (up == "reliability" and self._in_series):
            return (lambda _: self._probability(up, down, failed=name == down)) if all_have(up, down) else None
        if name in ("failure_frequency", "mean_up_time", "mean_down_time"):
            agree = all(getattr(part, "_down", 0) == getattr(part, "_unavailable", 0) for part in self._parts.values())
            if agree and all_have("availability", "unavailability", "failure_frequency"):
                return lambda _: self._cycle(name)
        if name == "mttf" and self._in_series:
            return lambda _: self._from_chain(name) if self._product_size() <= _SMALL_PRODUCT else self._series_mttf()
        return (lambda _: self._from_chain(name)) if all_have(name) else None

    def _of_parts(self, name: str, t: Any = None) -> tuple[list[Any], Graph]:
        """Each part's measure, and a graph that holds only their cost."""
        found, graphs = [], [part._graph(name) for part in self._parts.values()]
        for k, (part, (graph, used)) in enumerate(zip(self._parts.values(), graphs, strict=True)):
            values = self._values(k, self._symbols)
            replacements = {part._scalars[each]: values[each] for each in used} | {part._t: self._t if t is None else t}
            found.append(vectorize_graph(graph.value, replacements))
        return found, Graph(found[0], sum(g.cost for g, _ in graphs), max(g.width for g, _ in graphs))

    def _probability(self, up: str, down: str, *, failed: bool) -> Graph:
        (ups, graph), downs = self._of_parts(up), self._of_parts(down)[0]
        counts = _count_down(ups, downs, len(ups) - self._needed)
        return Graph(counts[-1] if failed else sum(counts[:-1]), 2 * graph.cost, graph.width)

    def _cycle(self, name: str) -> Graph:
        """A part's failure fails the system where exactly as many of the others are down as can be spared."""
        ups, downs = self._of_parts("availability")[0], self._of_parts("unavailability")[0]
        (frequencies, graph), spare = self._of_parts("failure_frequency"), len(ups) - self._needed
        frequency = sum(
            each * _count_down(ups[:k] + ups[k + 1 :], downs[:k] + downs[k + 1 :], spare)[spare]
            for k, each in enumerate(frequencies)
        )
        share = {"mean_up_time": "availability", "mean_down_time": "unavailability"}.get(name)
        return Graph(self._graph(share)[0].value / frequency if share else frequency, 3 * graph.cost, graph.width)

    def _series_mttf(self) -> Graph:
        """The integral of the product of the reliabilities. The trapezoid rule in log time converges exponentially."""
        scale = 1 / sum(1 / each for each in self._of_parts("mttf")[0])
        times = pt.switch(pt.isinf(scale), 0.0, scale) * np.exp(_LOG_TIMES)
        lasting, graph = self._of_parts("reliability", times)
        integral = 0.1 * (times * functools.reduce(pt.mul, lasting)).sum()
        return Graph(
            pt.switch(pt.isinf(scale), np.inf, integral), graph.cost * len(_LOG_TIMES), graph.width * len(_LOG_TIMES)
        )

    def _product_size(self) -> float:
        try:
            return math.prod(len(part._as_chain().states) for part in self._parts.values())
        except InputError:
            return math.inf

    def _from_chain(self, name: str) -> Graph:
        with located(f"{name} needs the chain of all the parts' states together"):
            chain = self._as_chain()
        graph, used = chain._graph(name)
        replacements = {chain._scalars[each]: self._scalars[each] for each in used} | {chain._t: self._t}
        return graph._replace(value=vectorize_graph(graph.value, replacements))

    def _as_chain(self) -> MarkovChain:
        with GRAPH_LOCK:
            self._chain = self._chain or _product(self)
        return self._chain

    def _caveats(self, measures: Any) -> dict[str, str]:
        asked = list(measures)
        return {
            code: f"in {name}, {message}"
            for name, part in self._parts.items()
            for code, message in part._caveats([each for each in asked if each in part.measures]).items()
        }


def _count_down(ups: Sequence[Any], downs: Sequence[Any], spare: int) -> list[Any]:
    """The probabilities that 0 to `spare` parts are down, and then that more are."""
    counts: list[Any] = [pt.constant(np.float64(1))] + [0.0] * (spare + 1)
    for up, down in zip(ups, downs, strict=True):
        kept = [each * up for each in counts[:-1]] + counts[-1:]
        counts = [each + (counts[i - 1] * down if i else 0.0) for i, each in enumerate(kept)]
    return counts


def _product(system: Composed) -> MarkovChain:
    chains = [part._as_chain() for part in system._parts.values()]
    if (size := math.prod(len(chain.states) for chain in chains)) > MAX_STATES:
        raise InputError(
            f"together they have {size:,} states, and the limit is {MAX_STATES:,}. Availability needs no such chain. "
            "Count identical parts in one chain, as k_out_of_n does."
        )
    if any(len(chain._starts) > 1 for chain in chains):
        raise InputError("a part starts in one of several phases. Give its first time a single starting phase.")

    @functools.cache
    def leaving(k: int, p: Parameters) -> list[list[tuple[int, Any]]]:
        chain, values = chains[k], system._values(k, p)
        replacements = {symbol: values[name] for name, symbol in chain._scalars.items()}
        terms = vectorize_graph(chain._terms.expressions, replacements) if replacements else chain._terms.expressions
        found: list[list[tuple[int, Any]]] = [[] for _ in chain.states]
        for source, target, (factor, term) in chain._space.edges:
            found[source].append((target, factor * terms[term]))
        return found

    def moves(states: tuple[int, ...], p: Parameters) -> Iterator[Move]:
        for k, state in enumerate(states):
            yield from (Move((*states[:k], target, *states[k + 1 :]), rate) for target, rate in leaving(k, p)[state])

    def too_few(flags: list[list[bool]]) -> Callable[[tuple[int, ...]], bool]:
        return lambda states: sum(not each[state] for each, state in zip(flags, states, strict=True)) < system._needed

    return MarkovChain(
        moves,
        initial=(0,) * len(chains),
        down=too_few([chain._down for chain in chains]),
        unavailable=too_few([chain._unavailable for chain in chains]),
        parameters=system._inputs,
        label=lambda states: " | ".join(chain.states[state] for chain, state in zip(chains, states, strict=True)),
    )
