"""Independent systems, of which some number must be up."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import ancestors

from relmodels._backend.compiled import GRAPH_LOCK, BatchFunction
from relmodels.core.system import Input, System
from relmodels.ctmc.state_space import MAX_STATES
from relmodels.ctmc.terms import product
from relmodels.distributions import Distribution
from relmodels.errors import InputError, located
from relmodels.markov import MarkovChain, Move
from relmodels.markov.measures import usual_measures
from relmodels.measures import Graph
from relmodels.parameters import Parameters, Requirement
from relmodels.structure import series_life
from relmodels.structure.series_life import Life, joined

type Values = Callable[[int, Parameters], Mapping[str, Any]]  # of a part's parameters, by its place

_SMALL_PRODUCT = 3_000  # states
_SECONDS_A_MOVE = 1e-4  # to build a chain and plan its solution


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
        self._in_step = any(part._in_step for part in parts.values())
        self._shares_times = all(part._shares_times for part in parts.values())
        self._in_series = needed == len(parts)
        self._chain: MarkovChain | None = None
        for measure in usual_measures().values():
            if build := self._formula(measure.name):
                complement = measure.complement if measure.complement and self._formula(measure.complement) else None
                self._add(replace(measure, build=build, complement=complement))

    def _formula(self, name: str) -> Callable[[Any], Graph] | None:
        def all_have(*names: str) -> bool:
            return all(each in part.measures for part in self._parts.values() for each in names)

        up = name.replace("un", "", 1)
        down = up.replace("availability", "unavailability").replace("reliability", "unreliability")
        if up in ("availability", "point_availability") or (up == "reliability" and self._in_series):
            if all_have(up, down):
                return lambda _: self._probability(up, down, failed=name == down)
            return (lambda _: self._all_up(up)) if name == up and self._in_series and all_have(up) else None
        if name in ("failure_frequency", "mean_up_time", "mean_down_time"):
            agree = all(getattr(part, "_down", 0) == getattr(part, "_unavailable", 0) for part in self._parts.values())
            agree &= all(part._counts_outages for part in self._parts.values())
            if agree and all_have("availability", "unavailability", "failure_frequency"):
                return lambda _: self._cycle(name)
        if name == "mttf" and self._in_series:
            return (lambda _: self._series_mttf()) if all_have("mttf", "reliability") else None
        return (lambda _: self._from_chain(name)) if all_have(name) else None

    def _of_part(self, place: int, expression: Any, t: Any) -> Any:
        """An expression of a part's parameters and time, in those of the whole and at the times `t`."""
        part, values = list(self._parts.values())[place], self._values(place, self._symbols)
        used = set(ancestors([expression]))
        replacements = {symbol: values[name] for name, symbol in part._scalars.items() if symbol in used}
        found = vectorize_graph(expression, replacements | {part._t: t})
        return found if found.ndim == t.ndim else found * pt.ones_like(t)

    def _of_parts(self, name: str) -> tuple[list[Any], Graph]:
        """Each part's measure, and the graph of the first with the cost of them all."""
        in_step = [key for key, part in self._parts.items() if part._in_step]
        if len(in_step) > 1 and name in ("availability", "unavailability"):
            raise InputError(
                f"{' and '.join(in_step[:2])} are inspected on fixed dates, so are down in step with each other, "
                f"and their "
                "long-run measures cannot be combined. Use point_availability, or one model with all their modes."
            )
        graphs = [part._graph(name)[0] for part in self._parts.values()]
        found = [self._of_part(k, graph.value, self._t) for k, graph in enumerate(graphs)]
        return found, Graph(found[0], sum(g.cost for g in graphs), max(g.width for g in graphs))

    def _all_up(self, name: str) -> Graph:
        ups, graph = self._of_parts(name)
        return graph._replace(value=functools.reduce(pt.mul, ups))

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
        if len(self._parts) == 1:
            return self._of_parts("mttf")[1]
        if self._chain_is_cheaper():
            return self._from_chain("mttf")
        means = self._of_parts("mttf")[0]
        lives = [self._life(alike, means) for alike in _alike(list(self._parts.values()))]
        return series_life.mean_life(lives, self._laws_in(means))

    def _life(self, alike: Sequence["_Lasting"], means: Sequence[Any]) -> Life:
        graph, symbols = alike[0].graph, alike[0].symbols
        rows = [[self._values(each.place, self._symbols)[name] for name in each.names] for each in alike]
        columns = [joined([each[None] for each in column]) for column in zip(*rows, strict=True)]

        def reliability(times: Any) -> Any:
            found = vectorize_graph(graph.value, dict(zip(symbols, [*columns, times[..., None]], strict=True)))
            spread = columns and found.ndim > times.ndim
            return found if spread else found + 0 * times[..., None] * np.ones(len(alike))

        paid = Graph(graph.value, graph.cost * len(alike), graph.width * len(alike))
        return Life(joined([means[each.place][None] for each in alike]), reliability, paid)

    def _laws_in(self, expressions: Sequence[Any]) -> list[Distribution]:
        used = set(ancestors(expressions)) & set(self._scalars.values())
        wholes = [self._symbols[name] for name in self._forms]
        found = [each for whole in wholes for each in (whole if isinstance(whole, list | tuple) else [whole])]
        return [law for law in found if isinstance(law, Distribution) and used.intersection(ancestors([law.middle]))]

    def _rough_reliability(self) -> Graph:
        if not self._in_series:
            return self._graph("reliability")[0]
        graphs = [_lasting(part) for part in self._parts.values()]
        value = functools.reduce(pt.mul, [self._of_part(k, graph.value, self._t) for k, graph in enumerate(graphs)])
        return Graph(value, sum(graph.cost for graph in graphs), max(graph.width for graph in graphs))

    def _chain_is_cheaper(self) -> bool:
        """Whether building and solving the chain of all the states costs less than integrating the reliabilities."""
        try:
            chains = [part._as_chain() for part in self._parts.values()]
        except InputError:
            return False
        size = math.prod(len(chain.states) * len(chain._starts) for chain in chains)
        if not _SMALL_PRODUCT < size <= MAX_STATES:
            return size <= _SMALL_PRODUCT
        moves = size * sum(len(chain._space.edges) / len(chain.states) for chain in chains)
        integral = series_life.USUAL_TIMES * sum(_lasting(part).cost for part in self._parts.values())
        return moves * _SECONDS_A_MOVE < integral

    def _from_chain(self, name: str) -> Graph:
        with located(f"{name} needs the chain of all the parts' states together"):
            chain = self._as_chain()
            if len(chain._starts) * len(chain.states) > MAX_STATES:
                raise InputError(
                    f"its {len(chain.states):,} states count once for each of the {len(chain._starts):,} in which it "
                    f"may start, and the limit is {MAX_STATES:,}. Give the parts' first times fewer starting phases."
                )
        graph, used = chain._graph(name)
        replacements = {chain._scalars[each]: self._scalars[each] for each in used} | {chain._t: self._t}
        return graph._replace(value=vectorize_graph(graph.value, replacements))

    def _as_chain(self) -> MarkovChain:
        with GRAPH_LOCK:
            self._chain = self._chain or _product(self)
        return self._chain

    def _caveats(self, measures: Any) -> dict[str, str]:
        asked = list(measures)
        asked += ["reliability"] * ("mttf" in asked and self._in_series and len(self._parts) > 1)
        return {
            code: f"in {name}, {message}"
            for name, part in self._parts.items()
            for code, message in part._caveats([each for each in asked if each in part.measures]).items()
        }

    def _why_undefined(self, measure: str, point: Mapping[str, float]) -> str:
        symbols, values = [self._scalars[name] for name in point], [np.asarray(each) for each in point.values()]
        absent = set(self._scalars.values()) - set(symbols)
        for k, (name, part) in enumerate(self._parts.items()):
            own = {
                key: float(BatchFunction(symbols, each, derivatives=False)(values, ())[0])
                for key, each in self._values(k, self._symbols).items()
                if absent.isdisjoint(ancestors([each]))
            }
            if measure in part.measures and not self._measures[measure].takes_t:
                try:
                    part.evaluate(measure, parameters=own)
                except InputError as error:
                    return f"in {name}, {error}"
            if isinstance(part, MarkovChain) and (problem := part._bad_chances(own)):
                return f"in {name}, {problem}"
        if measure == "mttf" and self._in_series and not self._chain_is_cheaper():
            return (
                f"the integral of the parts' reliabilities cannot be trusted to {series_life.TOLERANCE:g}: one of them "
                "drops too sharply, has too long a tail, or has no value at some time. Ask for the reliability at "
                "given times, or give the parts phase-type times."
            )
        if self._measures[measure].takes_t:
            return "a part has no value there. Evaluate each by itself at that time to see why."
        return self._chain._why_undefined(measure, point) if self._chain else super()._why_undefined(measure, point)


class _Lasting(NamedTuple):
    """A part's reliability, the `names` of the parameters in it, and their symbols followed by that of the time."""

    place: int
    graph: Graph
    names: list[str]
    symbols: list[Any]


def _alike(parts: Sequence[System]) -> list[list[_Lasting]]:
    """The parts, in groups whose reliabilities are one formula. Compiling a copy for each would take minutes."""
    groups: list[list[_Lasting]] = []
    for place, part in enumerate(parts):
        graph = _lasting(part)
        used = set(ancestors([graph.value]))
        names = [name for name, symbol in part._scalars.items() if symbol in used]
        own = _Lasting(place, graph, names, [*(part._scalars[name] for name in names), part._t])
        for group in groups:
            if group[0].names == names and equal_computations(
                [graph.value], [group[0].graph.value], own.symbols, group[0].symbols
            ):
                group.append(own)
                break
        else:
            groups.append([own])
    return groups


def _lasting(part: System) -> Graph:
    """A part's reliability, in the cheaper form that it may have for an integral."""
    rough = getattr(part, "_rough_reliability", None)
    return rough() if rough else part._graph("reliability")[0]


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

    def starting(p: Parameters) -> Iterator[tuple[tuple[int, ...], Any]]:
        """A chain's first states are those in which it may start."""
        options = []
        for k, chain in enumerate(chains):
            values = system._values(k, p)
            replacements = {symbol: values[name] for name, symbol in chain._scalars.items()}
            options.append(
                [each if isinstance(each, int) else vectorize_graph(each, replacements) for each in chain._starts]
            )
        for choice in itertools.product(*map(enumerate, options)):
            yield tuple(state for state, _ in choice), product(*(chance for _, chance in choice))

    def too_few(flags: list[list[bool]]) -> Callable[[tuple[int, ...]], bool]:
        return lambda states: sum(not each[state] for each, state in zip(flags, states, strict=True)) < system._needed

    return MarkovChain(
        moves,
        initial=(0,) * len(chains),
        down=too_few([chain._down for chain in chains]),
        unavailable=too_few([chain._unavailable for chain in chains]),
        parameters=system._inputs,
        _starting=starting,
        label=lambda states: " | ".join(chain.states[state] for chain, state in zip(chains, states, strict=True)),
    )
