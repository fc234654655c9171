"""A system's parameters as symbols, and its measures as expressions of them."""

import copy
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Final, Self

import pytensor.tensor as pt
from pytensor.graph.traversal import ancestors

from relmodels._backend.compiled import GRAPH_LOCK
from relmodels._backend.serialization import PickledByValue
from relmodels.aliases import TensorLike
from relmodels.core import life
from relmodels.core.inputs import Input, checked_time, flat_parameters, slots_of
from relmodels.errors import InputError, listing, quote, unknown
from relmodels.measures import MAINTAINED, Conditions, Graph, Measure, measure_key, split_measure_key
from relmodels.parameters import Parameter, Parameters, scalars_of

STATE_PROBABILITIES = ("state_probability", "point_state_probability")


class _Measures(Mapping[str, Measure]):
    """It lists the plain names, and also finds a name with conditions, such as ``reliability(age=500)``."""

    def __init__(self, names: Callable[[], list[str]], find: Callable[[str], Measure]) -> None:
        self._names, self._find = names, find

    def __getitem__(self, name: str) -> Measure:
        if "(" not in str(name) and name not in self._names():
            raise KeyError(name)
        try:
            return self._find(name)
        except InputError:
            raise KeyError(name) from None

    def __iter__(self) -> Iterator[str]:
        return iter(self._names())

    def __len__(self) -> int:
        return len(self._names())

    def __repr__(self) -> str:
        return repr({name: each.meaning for name, each in self.items()})


class Expressions(PickledByValue):
    """The part of a `System` that needs no values. Of it, only `parameters`, `measures` and `required_parameters` are
    public.
    """

    def __init__(self, inputs: Iterable[Input]) -> None:
        self.inputs: Final = tuple(inputs)
        self.forms: Final = {each.name: each for each in self.inputs if not isinstance(each, Parameter)}
        self.slots: Final = slots_of(self.inputs)
        self._parameters = flat_parameters(self.inputs)
        self.symbols: Final = Parameters(self._parameters, self.forms)
        self.scalars: Final = scalars_of(self.symbols)
        self.time_symbol: Final = pt.dscalar("t")
        self._measures: dict[str, Measure] = {}
        self._implied: dict[str, Measure] = {}  # those that follow from the others, once they have been asked for
        self._graphs: dict[str, tuple[Graph, tuple[str, ...]]] = {}

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return MappingProxyType(self._parameters)

    @property
    def measures(self) -> Mapping[str, Measure]:
        return _Measures(self._measure_names, self._measure)

    def required_parameters(self, measure: str) -> tuple[str, ...]:
        """The parameters that a measure depends on."""
        return self._graph(split_measure_key(measure)[0])[1]

    def with_measures(self, *measures: Measure) -> Self:
        """A copy with more measures. Copies share what is compiled, so a name must mean one formula in them all."""
        twin = copy.copy(self)
        vars(twin).update(_measures=self._measures | {each.name: each for each in measures}, _implied={})
        return twin

    def usual_measures(self) -> list[str]:
        """Those that a study or a command gives when it names none."""
        found = [self._measures[name] for name in ("mttf", "availability") if name in self._measures]
        return [each.name for each in found if not each.on_request]

    def _add(self, measure: Measure) -> None:
        if measure.name in self._measures or measure.name in self._parameters or measure.name in self.forms:
            raise InputError(f"{quote(measure.name)} names a measure, so cannot name a parameter or another measure.")
        self._measures[measure.name] = measure

    def _measure_names(self) -> list[str]:
        quantiles = [name for name, source in life.QUANTILES.items() if source in self._measures]
        return list(dict.fromkeys([*self._measures, *(name for name in quantiles if name not in self._parameters)]))

    def _measure(self, name: str) -> Measure:
        if name in self._measures:
            return self._measures[name]
        if name not in self._implied:
            self._implied[name] = self._implied_measure(Conditions.of(name))
        return self._implied[name]

    def _implied_measure(self, asked: Conditions) -> Measure:
        if asked.base not in (*self._measure_names(), *STATE_PROBABILITIES):
            raise InputError(unknown("measure", asked.base, self._measure_names()))
        if asked.base in life.QUANTILES:
            reliability = self._measure(asked.applied_to(life.QUANTILES[asked.base]))
            measure = life.life_quantile(asked.key(), reliability, self, list(self.scalars.values()))
        elif asked.age is not None:
            measure = self._from_age(asked, asked.age)
        else:
            measure = self._in_states(asked)
        meaning = measure.meaning
        if asked.age is not None:
            meaning += f", counted from the age {asked.age:.12g} with no failure so far"
        if asked.start is not None and (asked.age is None or asked.base in life.QUANTILES):
            meaning += f", starting in {quote(asked.start)}"
        complement = measure.complement and asked.applied_to(Conditions.of(measure.complement).base)
        return replace(measure, name=asked.key(), meaning=meaning, complement=complement)

    def _from_age(self, asked: Conditions, age: float) -> Measure:
        reliability = asked.base.replace("unreliability", "reliability")
        if reliability not in life.QUANTILES.values():
            raise InputError(f"{asked.base} takes no age. Reliability, unreliability and life_quantile do.")
        if not 0 <= age < math.inf:
            raise InputError(f"age must be a finite number of 0 or more, not {age:.12g}.")
        from_new = asked._replace(age=None)
        return life.from_age(self._measure(from_new.key()), self._measure(from_new.applied_to(reliability)), age, self)

    def _in_states(self, asked: Conditions) -> Measure:
        """A measure from another first state, or the probability of a state. A system with a chain overrides it."""
        raise InputError(f"{asked.key()} needs the states of a Markov chain, which this model is not.")

    def under_policy(self, key: str, known: Iterable[str] | None = None) -> str | None:
        """The measure that follows the maintenance policy where this one does not, if the model has it.

        Where the `known` parameters are given, it must depend on no other.
        """
        name, t = split_measure_key(key)
        asked = Conditions.of(name)
        twin = asked.applied_to(MAINTAINED + asked.base)
        if not self._measure(name).ignores_policy or twin not in self.measures:
            return None
        return measure_key(twin, t) if known is None or set(self.required_parameters(twin)) <= set(known) else None

    def graph(self, name: str) -> Graph:
        """A measure as an expression of `scalars` and `time_symbol`."""
        return self._graph(name)[0]

    def reliability_of(self, prefix: str) -> str:
        """The reliability whose integral is the `mttf`, or with the `prefix` of `MAINTAINED`, that under the policy."""
        twin = f"{MAINTAINED}reliability"
        is_maintained = bool(prefix) or not self._measure("mttf").ignores_policy
        return twin if is_maintained and twin in self._measures else "reliability"

    def rough_reliability(self, prefix: str = "") -> Graph:
        """That reliability, in the cheaper form that a model may have for an integral over time."""
        return self.graph(self.reliability_of(prefix))

    def _graph(self, name: str) -> tuple[Graph, tuple[str, ...]]:
        """A measure's graph, built once, and the parameters in it."""
        if name not in self._graphs:
            with GRAPH_LOCK:
                if name not in self._graphs:
                    graph = self._measure(name).build(self.time_symbol)
                    used = set(ancestors([graph.value]))
                    self._graphs[name] = graph, tuple(n for n in self._parameters if self.scalars[n] in used)
        return self._graphs[name]

    def parse_measure(self, measure: str, t: object) -> tuple[str, TensorLike]:
        """A measure's name and checked argument, which is written in `measure` or given as `t`."""
        name, written = split_measure_key(measure)
        found = self._measure(name)
        if written is not None and t is not None:
            raise InputError(f"t is given twice: in {quote(measure)} and by itself.")
        t = written if t is None else t
        if t is not None and not found.takes_t:
            timed = [other.name for other in self.measures.values() if other.takes_t]
            raise InputError(f"{name} takes no t." + (f" These do: {listing(timed)}." if timed else ""))
        return name, checked_time(found, t) if found.takes_t else None

    def measure_key(self, measure: str, t: float | None = None) -> str:
        """A checked measure with its arguments, as results write it."""
        name, time = self.parse_measure(measure, t)
        return measure_key(name, None if time is None else float(time))

    def complement_key(self, key: str) -> str | None:
        """The measure that is one minus this one, if the model has it."""
        name, t = split_measure_key(key)
        complement = self._measure(name).complement
        return measure_key(complement, t) if complement else None

    def cost(self, measure: str) -> float:
        """Roughly the seconds that one evaluation takes. It is counted, not timed, so results do not depend on load."""
        return self._graph(split_measure_key(measure)[0])[0].cost
