"""Independent systems, of which some number must be up."""

import functools
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Final

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import vectorize_graph
from pytensor.graph.traversal import ancestors

from relmodels._backend.compiled import GRAPH_LOCK, BatchFunction
from relmodels.aliases import Tensor, TensorLike
from relmodels.core import defaults
from relmodels.core.capabilities import HasComponents, Traits
from relmodels.core.inputs import Input
from relmodels.core.system import Rebuild, System
from relmodels.ctmc.state_space import MAX_STATES
from relmodels.distributions import Distribution
from relmodels.errors import InputError, located
from relmodels.markov import HasChain, MarkovChain, as_chain, states
from relmodels.markov.measures import usual_measures
from relmodels.measures import MAINTAINED, UNDER_POLICY, Conditions, Graph, Measure
from relmodels.parameters import Parameter, Requirement, merge_arguments
from relmodels.structure import series_life
from relmodels.structure.product_chain import Values, product_chain
from relmodels.structure.series_life import Lasting, Life, alike, joined

if TYPE_CHECKING:
    import pandas as pd

REPAIRS_IGNORED = "repairs_ignored"

_LIFE = ("mttf", "reliability", "unreliability")
_FEW_PARTS = 6  # whose chain is quick, and has derivatives even at a rate of 0
_SMALL_PRODUCT = 3_000  # states
_SECONDS_A_TRANSITION = 1e-4  # to build a chain and plan its solution


class Composed(System):
    """The parts fail and are repaired whatever the others do.

    So probabilities at one time combine from the parts' own, with no subtraction. So does the reliability of a series.
    What depends on the parts' whole paths comes from the chain of all their states together, built when first needed.
    Where the parts have no chains, the life of any arrangement is that with no repair of a part that has failed.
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
            example_defaults=any(part.traits.example_defaults for part in parts.values()),
            synchronised=any(part.traits.synchronised for part in parts.values()),
            shares_times=all(part.traits.shares_times for part in parts.values()),
        )
        super().__init__("composed", inputs, requirements, rebuild=rebuild, traits=traits)
        self.components: Final = dict(parts)
        self.min_operating: Final = needed
        self.in_series: Final = needed == len(parts)
        self._values = values
        self._product: list[MarkovChain] = []  # once it is built; copies of this system share it
        self._has_chain = all(map(_has_chain, parts.values()))
        for usual in usual_measures().values():
            self._add_combined(usual, "")
            if any(MAINTAINED + usual.name in part.measures for part in parts.values()):
                self._add_combined(usual, MAINTAINED)

    def _add_combined(self, usual: Measure, prefix: str) -> None:
        name = prefix + usual.name
        if not (build := self._formula(usual.name, prefix)):
            return
        sources = [part.measures[own] for part in self.components.values() if (own := _own_name(part, name))]
        if usual.name == "mttf":
            sources += [part.measures["reliability"] for part in self.components.values()]
        ignores_policy = any(each.ignores_policy for each in sources[: len(self.components)])
        meaning = usual.meaning
        if prefix:
            meaning += UNDER_POLICY
        elif ignores_policy:
            meaning += ", with no preventive maintenance"
        if self._leaves_failed(name):
            meaning += ", if no failed part is repaired"
        has_complement = usual.complement is not None and self._formula(usual.complement, prefix) is not None
        measure = replace(
            usual,
            name=name,
            meaning=meaning,
            build=build,
            complement=f"{prefix}{usual.complement}" if has_complement else None,
            ignores_policy=ignores_policy,
            on_request=any(each.on_request for each in sources),
            floor=max(each.floor for each in sources),
        )
        self._add(measure)

    def _leaves_failed(self, name: str) -> bool:
        """Whether a measure takes each part's first failure as final, though the system could outlast its repair."""
        base = Conditions.of(name).base
        is_life = base.removeprefix(MAINTAINED) in (*_LIFE, "life_quantile")
        return is_life and not self.in_series and (base.startswith(MAINTAINED) or not self._has_chain)

    def _formula(self, name: str, prefix: str) -> Callable[[Tensor], Graph] | None:
        def all_have(*names: str) -> bool:
            return all(_own_name(part, prefix + each) for part in self.components.values() for each in names)

        up = name.replace("un", "", 1)
        down = up.replace("availability", "unavailability").replace("reliability", "unreliability")
        first_failures = self.in_series or self._leaves_failed(prefix + name)
        if up in ("availability", "point_availability") or (up == "reliability" and first_failures):
            if all_have(up, down):
                return lambda _: self._probability(prefix + up, prefix + down, failed=name == down)
            return (lambda _: self._up_only(prefix + up)) if name == up and all_have(up) else None
        if name in ("failure_frequency", "mean_up_time", "mean_down_time"):
            agree = all(map(counts_outages, self.components.values()))
            if agree and all_have("availability", "unavailability", "failure_frequency"):
                return lambda _: self._cycle(name, prefix)
        if name == "mttf" and first_failures:
            return (lambda _: self._mean_life(prefix)) if all_have("mttf", "reliability") else None
        return (lambda _: self._from_chain(name)) if all_have(name) and not prefix else None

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
        if len(in_step) > 1 and name.removeprefix(MAINTAINED) in ("availability", "unavailability"):
            raise InputError(
                f"{' and '.join(in_step[:2])} are inspected on fixed dates, so are down in step with each other, "
                f"and their "
                "steady-state measures cannot be combined. Use point_availability, or one model with all their modes."
            )
        graphs = [part.graph(_own_name(part, name) or name) for part in self.components.values()]
        found = [self._of_part(k, graph.value, self.time_symbol) for k, graph in enumerate(graphs)]
        return found, Graph(found[0], sum(g.cost for g in graphs), max(g.width for g in graphs))

    def _up_only(self, name: str) -> Graph:
        """Where some part does not give the complement."""
        ups, graph = self._of_parts(name)
        return graph._replace(value=self._enough_up(ups))

    def _enough_up(self, ups: Sequence[Tensor]) -> Tensor:
        if self.in_series:
            return functools.reduce(pt.mul, ups)
        return sum(_count_down(ups, [1 - each for each in ups], len(ups) - self.min_operating)[:-1])

    def _probability(self, up: str, down: str, *, failed: bool) -> Graph:
        (ups, graph), downs = self._of_parts(up), self._of_parts(down)[0]
        counts = _count_down(ups, downs, len(ups) - self.min_operating)
        return Graph(counts[-1] if failed else sum(counts[:-1]), 2 * graph.cost, graph.width)

    def _cycle(self, name: str, prefix: str) -> Graph:
        """A part's failure fails the system where exactly as many of the others are down as can be spared."""
        ups, downs = self._of_parts(f"{prefix}availability")[0], self._of_parts(f"{prefix}unavailability")[0]
        (frequencies, graph), spare = self._of_parts(f"{prefix}failure_frequency"), len(ups) - self.min_operating
        frequency = sum(
            each * _count_down(ups[:k] + ups[k + 1 :], downs[:k] + downs[k + 1 :], spare)[spare]
            for k, each in enumerate(frequencies)
        )
        share = {"mean_up_time": "availability", "mean_down_time": "unavailability"}.get(name)
        return Graph(self.graph(prefix + share).value / frequency if share else frequency, 3 * graph.cost, graph.width)

    def _mean_life(self, prefix: str) -> Graph:
        if len(self.components) == 1:
            return self._of_parts(f"{prefix}mttf")[1]
        if not prefix and self._is_long_exponential_series():
            means, graph = self._of_parts("mttf")
            return graph._replace(value=1 / sum(1 / each for each in means))
        if not prefix and self._chain_is_cheaper():
            return self._from_chain("mttf")
        means, parts = self._of_parts(f"{prefix}mttf")[0], list(self.components.values())
        lives = [self._life(group, means) for group in alike(parts, prefix)]
        spare = len(parts) - self.min_operating
        return series_life.mean_life(lives, self._distributions_in(means), spare, self._tolerance(prefix))

    def _tolerance(self, prefix: str) -> float:
        def is_smooth(part: System) -> bool:
            if isinstance(part, Composed):
                return part._tolerance(prefix) == series_life.TOLERANCE
            measure = part.measures[part.reliability_of(prefix)]
            is_exact = not measure.floor and (self.in_series or measure.complement is not None)
            return is_exact and not measure.name.startswith(MAINTAINED)

        return series_life.TOLERANCE if all(map(is_smooth, self.components.values())) else series_life.LOOSE_TOLERANCE

    def _life(self, group: Sequence[Lasting], means: Sequence[TensorLike]) -> Life:
        graph, symbols = group[0].graph, group[0].symbols
        rows = [[self._values(each.place, self.symbols)[name] for name in each.names] for each in group]
        columns = [joined([each[None] for each in column]) for column in zip(*rows, strict=True)]

        def reliability(times: TensorLike) -> Tensor:
            found = vectorize_graph(graph.value, dict(zip(symbols, [*columns, times[..., None]], strict=True)))
            spread = columns and found.ndim > times.ndim
            return found if spread else found + 0 * times[..., None] * np.ones(len(group))

        paid = Graph(graph.value, graph.cost * len(group), graph.width * len(group))
        return Life(joined([means[each.place][None] for each in group]), reliability, paid, len(group))

    def _distributions_in(self, expressions: Sequence[TensorLike]) -> list[Distribution]:
        used = set(ancestors(expressions)) & set(self.scalars.values())
        wholes = [self.symbols[name] for name in self.forms]
        found = [each for whole in wholes for each in (whole if isinstance(whole, list | tuple) else [whole])]
        return [
            distribution
            for distribution in found
            if isinstance(distribution, Distribution) and used.intersection(ancestors([distribution.middle]))
        ]

    def rough_reliability(self, prefix: str = "") -> Graph:
        prefix = prefix if f"{prefix}mttf" in self.measures else ""
        if not self.in_series and not self._leaves_failed(f"{prefix}mttf"):
            return self.graph("reliability")
        graphs = [part.rough_reliability(prefix) for part in self.components.values()]
        value = self._enough_up([self._of_part(k, graph.value, self.time_symbol) for k, graph in enumerate(graphs)])
        return Graph(value, sum(graph.cost for graph in graphs), max(graph.width for graph in graphs))

    def _is_long_exponential_series(self) -> bool:
        """Parts with one up state have exponential lives, so their rates add."""
        parts = self.components.values()
        are_exponential = all(
            isinstance(each, MarkovChain) and each.process.is_down.count(False) == 1 for each in parts
        )
        return self.in_series and are_exponential and len(parts) > _FEW_PARTS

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
        return states.borrowed_graph(self, chain, name)

    def _in_states(self, asked: Conditions) -> Measure:
        with located(f"{asked.key()} needs the chain of all the parts' states together"):
            chain = self.as_chain()
        return states.borrowed(self, chain, asked)

    def state_probabilities(
        self,
        *,
        t: object = None,
        start: str | None = None,
        parameters: Mapping[str, object] | None = None,
        **values: object,
    ) -> "pd.Series | pd.DataFrame":
        """As `MarkovChain.state_probabilities`. A state's label has each part's own, with bars between."""
        system, given = self.specialise(merge_arguments(parameters, values))
        return as_chain(system).state_probabilities(t=t, start=start, parameters=given)

    def as_chain(self) -> MarkovChain:
        with GRAPH_LOCK:
            if not self._product:
                self._product.append(product_chain(self, self.min_operating, self.components.values(), self._values))
        return self._product[0]

    def caveats(self, measures: Iterable[str]) -> dict[str, str]:
        asked = [Conditions.of(each).base for each in measures]
        found = {}
        if unrepaired := [each for each in asked if self._leaves_failed(each)]:
            found[REPAIRS_IGNORED] = _unrepaired(unrepaired[0])
        if "mttf" in asked and len(self.components) > 1 and (self.in_series or not self._has_chain):
            asked.append("reliability")
        for name, part in self.components.items():
            for code, message in part.caveats([each for each in asked if each in part.measures]).items():
                found[code] = f"in {name}, {message}"
        return found

    def _warn_of_values(self, measure: str, given: Collection[str], left_out: Sequence[Parameter]) -> None:
        super()._warn_of_values(measure, given, left_out)
        if self._leaves_failed(measure):
            idle = set(given) - set(self.required_parameters(measure))
            if any("repair" in name or "restoration" in name for name in idle):
                defaults.warn(_unrepaired(measure))

    def why_undefined(self, measure: str, point: Mapping[str, float]) -> str:
        symbols, values = [self.scalars[name] for name in point], [np.asarray(each) for each in point.values()]
        absent = set(self.scalars.values()) - set(symbols)
        for k, (name, part) in enumerate(self.components.items()):
            own = {
                key: float(BatchFunction(symbols, each, derivatives=False)(values, ())[0])
                for key, each in self._values(k, self.symbols).items()
                if absent.isdisjoint(ancestors([each]))
            }
            if measure in part.measures and not self.measures[measure].takes_t:
                try:
                    part.evaluate(measure, parameters=own)
                except InputError as error:
                    return f"in {name}, {error}"
            if isinstance(part, MarkovChain) and (problem := part.invalid_probabilities(own)):
                return f"in {name}, {problem}"
        prefix = MAINTAINED if measure.startswith(MAINTAINED) else ""
        if measure == f"{prefix}mttf" and (
            prefix or not self._has_chain or (self.in_series and not self._chain_is_cheaper())
        ):
            return (
                f"the integral of the parts' reliabilities cannot be trusted to {self._tolerance(prefix):g}: one "
                "of them drops too sharply, has too long a tail, or has no value at some time. Ask for the reliability "
                "at given times, or give the parts phase-type times."
            )
        if self.measures[measure].takes_t:
            return "a part has no value there. Evaluate each by itself at that time to see why."
        if self._product:
            return self._product[0].why_undefined(measure, point)
        return super().why_undefined(measure, point)


def _has_chain(system: System) -> bool:
    """Whether its form allows a Markov chain, which this does not build. That may still have too many states."""
    if isinstance(system, MarkovChain):
        return True
    if not isinstance(system, HasChain):
        return False
    if isinstance(system, HasComponents):
        return all(isinstance(part, System) and _has_chain(part) for part in system.components.values())
    return all(slot.value(system.scalars).is_phase_type for slot in system.slots.values())


def _own_name(part: System, name: str) -> str | None:
    """A part's measure for the whole's. One that no policy changes serves for its maintained twin too."""
    if name in part.measures:
        return name
    plain = name.removeprefix(MAINTAINED)
    return plain if plain in part.measures and not part.measures[plain].ignores_policy else None


def _unrepaired(measure: str) -> str:
    return (
        f"{measure} takes each part's first failure as final, so repairs that would restore the redundancy do not "
        "count, and it is a cautious value. They count where every part is a Markov chain or has phase-type times, "
        "such as erlang."
    )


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
