"""Independent systems, of which some number must be up."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Final, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import ancestors

from relmodels._backend.compiled import GRAPH_LOCK, BatchFunction
from relmodels.aliases import Tensor, TensorLike
from relmodels.core.capabilities import Traits
from relmodels.core.inputs import Input
from relmodels.core.system import Rebuild, System
from relmodels.ctmc.state_space import MAX_STATES
from relmodels.ctmc.terms import product
from relmodels.distributions import Distribution
from relmodels.errors import InputError, located
from relmodels.markov import MarkovChain, Move, as_chain
from relmodels.markov.measures import usual_measures
from relmodels.measures import Graph
from relmodels.parameters import Parameters, Requirement
from relmodels.structure import series_life
from relmodels.structure.series_life import Life, joined

type Values = Callable[[int, Parameters], Mapping[str, Tensor]]  # of a part's parameters, by its place

_SMALL_PRODUCT = 3_000  # states
_SECONDS_A_TRANSITION = 1e-4  # to build a chain and plan its solution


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
        rebuild: Rebuild,
        requirements: Sequence[Requirement] = (),
    ) -> None:
        traits = Traits(
            independent_units=all(part.traits.independent_units for part in parts.values()),
            synchronised=any(part.traits.synchronised for part in parts.values()),
            shares_times=all(part.traits.shares_times for part in parts.values()),
        )
        super().__init__("composed", inputs, requirements, rebuild=rebuild, traits=traits)
        self.components: Final = dict(parts)
        self.min_operating: Final = needed
        self.in_series: Final = needed == len(parts)
        self._values = values
        self._product: list[MarkovChain] = []  # once it is built; copies of this system share it
        for measure in usual_measures().values():
            if build := self._formula(measure.name):
                complement = measure.complement if measure.complement and self._formula(measure.complement) else None
                self._add(replace(measure, build=build, complement=complement))

    def _formula(self, name: str) -> Callable[[Tensor], Graph] | None:
        def all_have(*names: str) -> bool:
            return all(each in part.measures for part in self.components.values() for each in names)

        up = name.replace("un", "", 1)
        down = up.replace("availability", "unavailability").replace("reliability", "unreliability")
        if up in ("availability", "point_availability") or (up == "reliability" and self.in_series):
            if all_have(up, down):
                return lambda _: self._probability(up, down, failed=name == down)
            return (lambda _: self._all_up(up)) if name == up and self.in_series and all_have(up) else None
        if name in ("failure_frequency", "mean_up_time", "mean_down_time"):
            agree = all(map(counts_outages, self.components.values()))
            if agree and all_have("availability", "unavailability", "failure_frequency"):
                return lambda _: self._cycle(name)
        if name == "mttf" and self.in_series:
            return (lambda _: self._series_mttf()) if all_have("mttf", "reliability") else None
        return (lambda _: self._from_chain(name)) if all_have(name) else None

    def _of_part(self, place: int, expression: TensorLike, t: TensorLike) -> Tensor:
        """An expression of a part's parameters and time, in those of the whole and at the times `t`."""
        part, values = list(self.components.values())[place], self._values(place, self.symbols)
        used = set(ancestors([expression]))
        replacements = {symbol: values[name] for name, symbol in part.scalars.items() if symbol in used}
        found = vectorize_graph(expression, replacements | {part.time_symbol: t})
        return found if found.ndim == t.ndim else found * pt.ones_like(t)

    def _of_parts(self, name: str) -> tuple[list[Tensor], Graph]:
        """Each part's measure, and the graph of the first with the cost of them all."""
        in_step = [key for key, part in self.components.items() if part.traits.synchronised]
        if len(in_step) > 1 and name in ("availability", "unavailability"):
            raise InputError(
                f"{' and '.join(in_step[:2])} are inspected on fixed dates, so are down in step with each other, "
                f"and their "
                "steady-state measures cannot be combined. Use point_availability, or one model with all their modes."
            )
        graphs = [part.graph(name) for part in self.components.values()]
        found = [self._of_part(k, graph.value, self.time_symbol) for k, graph in enumerate(graphs)]
        return found, Graph(found[0], sum(g.cost for g in graphs), max(g.width for g in graphs))

    def _all_up(self, name: str) -> Graph:
        ups, graph = self._of_parts(name)
        return graph._replace(value=functools.reduce(pt.mul, ups))

    def _probability(self, up: str, down: str, *, failed: bool) -> Graph:
        (ups, graph), downs = self._of_parts(up), self._of_parts(down)[0]
        counts = _count_down(ups, downs, len(ups) - self.min_operating)
        return Graph(counts[-1] if failed else sum(counts[:-1]), 2 * graph.cost, graph.width)

    def _cycle(self, name: str) -> Graph:
        """A part's failure fails the system where exactly as many of the others are down as can be spared."""
        ups, downs = self._of_parts("availability")[0], self._of_parts("unavailability")[0]
        (frequencies, graph), spare = self._of_parts("failure_frequency"), len(ups) - self.min_operating
        frequency = sum(
            each * _count_down(ups[:k] + ups[k + 1 :], downs[:k] + downs[k + 1 :], spare)[spare]
            for k, each in enumerate(frequencies)
        )
        share = {"mean_up_time": "availability", "mean_down_time": "unavailability"}.get(name)
        return Graph(self.graph(share).value / frequency if share else frequency, 3 * graph.cost, graph.width)

    def _series_mttf(self) -> Graph:
        if len(self.components) == 1:
            return self._of_parts("mttf")[1]
        if self._chain_is_cheaper():
            return self._from_chain("mttf")
        means = self._of_parts("mttf")[0]
        lives = [self._life(alike, means) for alike in _alike(list(self.components.values()))]
        return series_life.mean_life(lives, self._distributions_in(means))

    def _life(self, alike: Sequence["_Lasting"], means: Sequence[TensorLike]) -> Life:
        graph, symbols = alike[0].graph, alike[0].symbols
        rows = [[self._values(each.place, self.symbols)[name] for name in each.names] for each in alike]
        columns = [joined([each[None] for each in column]) for column in zip(*rows, strict=True)]

        def reliability(times: TensorLike) -> Tensor:
            found = vectorize_graph(graph.value, dict(zip(symbols, [*columns, times[..., None]], strict=True)))
            spread = columns and found.ndim > times.ndim
            return found if spread else found + 0 * times[..., None] * np.ones(len(alike))

        paid = Graph(graph.value, graph.cost * len(alike), graph.width * len(alike))
        return Life(joined([means[each.place][None] for each in alike]), reliability, paid)

    def _distributions_in(self, expressions: Sequence[TensorLike]) -> list[Distribution]:
        used = set(ancestors(expressions)) & set(self.scalars.values())
        wholes = [self.symbols[name] for name in self.forms]
        found = [each for whole in wholes for each in (whole if isinstance(whole, list | tuple) else [whole])]
        return [
            distribution
            for distribution in found
            if isinstance(distribution, Distribution) and used.intersection(ancestors([distribution.middle]))
        ]

    def rough_reliability(self) -> Graph:
        if not self.in_series:
            return self.graph("reliability")
        graphs = [part.rough_reliability() for part in self.components.values()]
        value = functools.reduce(
            pt.mul, [self._of_part(k, graph.value, self.time_symbol) for k, graph in enumerate(graphs)]
        )
        return Graph(value, sum(graph.cost for graph in graphs), max(graph.width for graph in graphs))

    def _chain_is_cheaper(self) -> bool:
        """Whether building and solving the chain of all the states costs less than integrating the reliabilities."""
        try:
            chains = [as_chain(part) for part in self.components.values()]
        except InputError:
            return False
        size = math.prod(len(chain.states) * len(chain.process.start_probabilities) for chain in chains)
        if not _SMALL_PRODUCT < size <= MAX_STATES:
            return size <= _SMALL_PRODUCT
        transitions = size * sum(len(chain.process.space.edges) / len(chain.states) for chain in chains)
        integral = series_life.USUAL_TIMES * sum(part.rough_reliability().cost for part in self.components.values())
        return transitions * _SECONDS_A_TRANSITION < integral

    def _from_chain(self, name: str) -> Graph:
        with located(f"{name} needs the chain of all the parts' states together"):
            chain = self.as_chain()
            n_starts = len(chain.process.start_probabilities)
            if n_starts * len(chain.states) > MAX_STATES:
                raise InputError(
                    f"its {len(chain.states):,} states count once for each of the {n_starts:,} in which it "
                    f"may start, and the limit is {MAX_STATES:,}. Give the parts' first times fewer starting phases."
                )
        graph, used = chain.graph(name), chain.required_parameters(name)
        replacements = {chain.scalars[each]: self.scalars[each] for each in used} | {
            chain.time_symbol: self.time_symbol
        }
        return graph._replace(value=vectorize_graph(graph.value, replacements))

    def as_chain(self) -> MarkovChain:
        with GRAPH_LOCK:
            if not self._product:
                self._product.append(_product_chain(self, self._values))
        return self._product[0]

    def caveats(self, measures: Iterable[str]) -> dict[str, str]:
        asked = list(measures)
        if "mttf" in asked and self.in_series and len(self.components) > 1:
            asked.append("reliability")
        return {
            code: f"in {name}, {message}"
            for name, part in self.components.items()
            for code, message in part.caveats([each for each in asked if each in part.measures]).items()
        }

    def why_undefined(self, measure: str, point: Mapping[str, float]) -> str:
        symbols, values = [self.scalars[name] for name in point], [np.asarray(each) for each in point.values()]
        absent = set(self.scalars.values()) - set(symbols)
        for k, (name, part) in enumerate(self.components.items()):
            own = {
                key: float(BatchFunction(symbols, each, derivatives=False)(values, ())[0])
                for key, each in self._values(k, self.symbols).items()
                if absent.isdisjoint(ancestors([each]))
            }
            if measure in part.measures and not self._measures[measure].takes_t:
                try:
                    part.evaluate(measure, parameters=own)
                except InputError as error:
                    return f"in {name}, {error}"
            if isinstance(part, MarkovChain) and (problem := part.invalid_probabilities(own)):
                return f"in {name}, {problem}"
        if measure == "mttf" and self.in_series and not self._chain_is_cheaper():
            return (
                f"the integral of the parts' reliabilities cannot be trusted to {series_life.TOLERANCE:g}: one of them "
                "drops too sharply, has too long a tail, or has no value at some time. Ask for the reliability at "
                "given times, or give the parts phase-type times."
            )
        if self._measures[measure].takes_t:
            return "a part has no value there. Evaluate each by itself at that time to see why."
        if self._product:
            return self._product[0].why_undefined(measure, point)
        return super().why_undefined(measure, point)


class _Lasting(NamedTuple):
    """A part's reliability, the `names` of the parameters in it, and their symbols followed by that of the time."""

    place: int
    graph: Graph
    names: list[str]
    symbols: list[Tensor]


def _alike(parts: Sequence[System]) -> list[list[_Lasting]]:
    """The parts, in groups whose reliabilities are one formula. Compiling a copy for each would take minutes."""
    groups: list[list[_Lasting]] = []
    for place, part in enumerate(parts):
        graph = part.rough_reliability()
        used = set(ancestors([graph.value]))
        names = [name for name, symbol in part.scalars.items() if symbol in used]
        own = _Lasting(place, graph, names, [*(part.scalars[name] for name in names), part.time_symbol])
        for group in groups:
            if group[0].names == names and equal_computations(
                [graph.value], [group[0].graph.value], own.symbols, group[0].symbols
            ):
                group.append(own)
                break
        else:
            groups.append([own])
    return groups


def counts_outages(part: System) -> bool:
    """Whether its failure frequency counts exactly the periods that its unavailability measures."""
    if isinstance(part, MarkovChain) and part.process.is_down != part.is_unavailable:
        return False
    return part.traits.counts_outages


def _count_down(ups: Sequence[TensorLike], downs: Sequence[TensorLike], spare: int) -> list[Tensor]:
    """The probabilities that 0 to `spare` parts are down, and then that more are."""
    counts: list[TensorLike] = [pt.constant(np.float64(1))] + [0.0] * (spare + 1)
    for up, down in zip(ups, downs, strict=True):
        kept = [each * up for each in counts[:-1]] + counts[-1:]
        counts = [each + (counts[i - 1] * down if i else 0.0) for i, each in enumerate(kept)]
    return counts


def _product_chain(system: Composed, values_of: Values) -> MarkovChain:
    chains = [as_chain(part) for part in system.components.values()]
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
        return lambda states: (
            sum(not each[state] for each, state in zip(flags, states, strict=True)) < system.min_operating
        )

    return MarkovChain(
        transitions,
        initial=(0,) * len(chains),
        down=too_few([chain.process.is_down for chain in chains]),
        unavailable=too_few([chain.is_unavailable for chain in chains]),
        parameters=system.inputs,
        _starting=starting,
        label=lambda states: " | ".join(chain.states[state] for chain, state in zip(chains, states, strict=True)),
    )
