"""A model with its structure fixed: named measures, each one PyTensor expression of named parameters."""

import copy
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Final, NamedTuple, Self, TypedDict, Unpack

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable
from pytensor.graph.traversal import ancestors

from relmodels import accuracy
from relmodels._backend.compiled import GRAPH_LOCK, BatchFunction, CurveFunction
from relmodels._backend.serialization import PickledByValue
from relmodels.aliases import Array, Numbers, TensorLike
from relmodels.core import notebook
from relmodels.core.capabilities import EventSimulator, Traits
from relmodels.core.inputs import Input, batch_shape, checked_time, filled_inputs, flat_parameters, slots_of
from relmodels.core.inspections import Findings
from relmodels.core.substitution import substituted
from relmodels.errors import InputError, listing, misspelt, quote, unknown
from relmodels.measures import Graph, Measure, measure_key, split_measure_key
from relmodels.parameters import Parameter, Parameters, Requirement, merge_arguments, scalars_of

type Rebuild = Callable[[Sequence[Input]], System]
type Extension = Callable[[System], Iterable[Measure]]

_NO_TRAITS = Traits()


class _Changes(TypedDict, total=False):
    name: str
    structure: Mapping[str, Any]
    requirements: Sequence[Requirement]
    rebuild: Rebuild
    traits: Traits
    simulator: EventSimulator | None
    inspections: Mapping[str, Findings]


class _Call(NamedTuple):
    """A checked request: the system that serves it, the measure, parameters with defaults filled in, and `t`."""

    system: "System"
    name: str
    values: dict[str, TensorLike]
    t: TensorLike


class System(PickledByValue):
    """What `relmodels.get`, `relmodels.load` and `MarkovChain` give.

    Every method takes a measure's name, its argument `t` where it has one, and parameter values as keywords or as
    ``parameters={...}``. A NumPy array is a batch and broadcasts; a sequence of `t` adds a last axis; a parameter
    left out takes its default. A distribution is a dict such as ``{"dist": "weibull", "shape": 2, "scale": 5}``, and
    its fields are parameters with names such as ``lifetime.shape``. A list is a value for each stage or subsystem,
    whose entries have names such as ``failure_rate[0]``.

    A system never changes, and can be pickled, even where its rule is a lambda.

    Attributes
    ----------
    name : str
    structure : Mapping
        The options that it was built with.
    parameters : Mapping[str, Parameter]
    measures : Mapping
        By name; each has a `meaning`.
    """

    def __init__(
        self,
        name: str,
        inputs: Iterable[Input],
        requirements: Sequence[Requirement] = (),
        *,
        rebuild: Rebuild | None = None,
        traits: Traits = _NO_TRAITS,
        simulator: EventSimulator | None = None,
    ) -> None:
        self.name: Final = name
        self.structure: Final[Mapping[str, Any]] = {}
        self.inputs: Final = tuple(inputs)
        self.requirements: Final = requirements
        # Builds the same model with its distributions and lists in other forms. One that has any must give it.
        self.rebuild: Final = rebuild
        # Gives the measures that a user has added, which its other forms and structures get too.
        self.extension: Final[Extension | None] = None
        self.traits: Final = traits
        self.simulator: Final = simulator
        # What its inspections can find: of the "system", and where that is a group also of one "unit".
        self.inspections: Final[Mapping[str, Findings]] = {}
        self.forms: Final = {each.name: each for each in self.inputs if not isinstance(each, Parameter)}
        self.slots: Final = slots_of(self.inputs)
        self._parameters = flat_parameters(self.inputs)
        self.symbols: Final = Parameters(self._parameters, self.forms)
        self.scalars: Final = scalars_of(self.symbols)
        self.time_symbol: Final = pt.dscalar("t")
        self._variants: dict[tuple[Input, ...], System] = {}
        self._measures: dict[str, Measure] = {}
        self._graphs: dict[str, tuple[Graph, tuple[str, ...]]] = {}
        self._functions: dict[tuple[str, bool, bool], BatchFunction | CurveFunction] = {}

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return MappingProxyType(self._parameters)

    @property
    def measures(self) -> Mapping[str, Measure]:
        return MappingProxyType(self._measures)

    def __repr__(self) -> str:
        return f"<{self.name}({', '.join(f'{key}={value!r}' for key, value in self.structure.items())})>"

    def _repr_html_(self) -> str:
        return notebook.tables_html(self.name, self._tables())

    def _tables(self) -> list[notebook.Rows]:
        return notebook.system_tables(self.structure, self._parameters.values(), self._measures.values())

    def __deepcopy__(self, memo: object) -> "System":
        return self  # it never changes, and its measures are tied to its own symbols

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_functions": {}}  # compiled functions hold locks, and are quick to make again

    def measure(
        self, measure: str, /, *, t: object = None, parameters: Mapping[str, object] | None = None, **values: object
    ) -> pt.TensorVariable:
        """A measure as a PyTensor expression of numbers, arrays or tensors, for use in a PyMC model.

        Tensors cannot be checked beforehand: where they make a rate negative, or take an approximate method out of its
        range, the value is NaN.
        """
        call = self._call(measure, t, merge_arguments(parameters, values), tensors=True)
        system = call.system
        values_by_symbol = {system.scalars[name]: value for name, value in call.values.items()}
        return substituted(system.graph(call.name).value, values_by_symbol, system.time_symbol, call.t)

    def evaluate(
        self, measure: str, /, *, t: object = None, parameters: Mapping[str, object] | None = None, **values: object
    ) -> Numbers:
        """A measure's value: a float, or an array for a batch. Several threads may call it at once.

        A mean time that is infinite, or beyond the largest float (1.8e308), is ``inf``. Where an approximate method
        may miss its stated accuracy it gives an `AccuracyWarning`, and where it would be far out, an error.

        Examples
        --------
        >>> import relmodels
        >>> unit = relmodels.get("repairable_unit")
        >>> print(unit.evaluate("mttf", failure_rate=0.25))
        4.0
        """
        call = self._call(measure, t, merge_arguments(parameters, values))
        return call.system._compute(call, derivatives=False)[0]

    def sensitivity(
        self,
        measure: str,
        /,
        *,
        wrt: str,
        relative: bool = False,
        t: object = None,
        parameters: Mapping[str, object] | None = None,
        **values: object,
    ) -> Numbers:
        """The derivative of a measure in the parameter `wrt`, by automatic differentiation.

        With `relative`, it is multiplied by parameter / measure: the per cent change for a change of one per cent.
        """
        entry = [wrt] if isinstance(wrt, str) and "[" in wrt else []
        system, given = self.specialise(merge_arguments(parameters, values), entry)
        call = system._call(measure, t, given)
        call.system.parameter(wrt)
        return call.system._sensitivities(call, [wrt], relative)[wrt]

    def sensitivities(
        self,
        measure: str,
        /,
        *,
        relative: bool = False,
        t: object = None,
        parameters: Mapping[str, object] | None = None,
        **values: object,
    ) -> dict[str, Numbers]:
        """The `sensitivity` to each parameter that the measure depends on, by name, for the cost of one.

        Examples
        --------
        >>> import relmodels
        >>> unit = relmodels.get("repairable_unit")
        >>> slopes = unit.sensitivities("availability", failure_rate=1, repair_rate=3)
        >>> print(slopes["failure_rate"], slopes["repair_rate"])
        -0.1875 0.0625
        """
        call = self._call(measure, t, merge_arguments(parameters, values))
        return call.system._sensitivities(call, call.system._graph(call.name)[1], relative)

    def required_parameters(self, measure: str) -> tuple[str, ...]:
        """The parameters that a measure depends on."""
        return self._graph(self._measure(split_measure_key(measure)[0]).name)[1]

    # What follows serves subclasses and the fuzzy and Bayesian layers. It is not public.

    def replace(self, **changes: Unpack[_Changes]) -> Self:
        """A copy with other attributes, and the same symbols and measures."""
        twin = copy.copy(self)
        vars(twin).update(changes, _variants={})
        return twin

    def with_measures(self, *measures: Measure) -> Self:
        """A copy with more measures. Copies share what is compiled, so a name must mean one formula in them all."""
        twin = copy.copy(self)
        vars(twin).update(_measures=self._measures | {each.name: each for each in measures})
        return twin

    def usual_measures(self) -> list[str]:
        return [name for name in ("mttf", "availability") if name in self._measures]

    def _add(self, measure: Measure) -> None:
        if measure.name in self._measures or measure.name in self._parameters or measure.name in self.forms:
            raise InputError(f"{quote(measure.name)} names a measure, so cannot name a parameter or another measure.")
        self._measures[measure.name] = measure

    def _measure(self, name: str) -> Measure:
        if name not in self._measures:
            raise InputError(unknown("measure", name, self._measures))
        return self._measures[name]

    def extended(self, extension: Extension | None) -> Self:
        """A copy with a user's own measures. It compiles for itself, since another user's may have the same names."""
        if extension is None:
            return self
        twin = self.with_measures(*extension(self))
        vars(twin).update(extension=extension, _variants={}, _graphs={**self._graphs}, _functions={**self._functions})
        return twin

    def parameter(self, name: str) -> Parameter:
        if not isinstance(name, str):
            raise InputError(f"a parameter is named by text, one at a time, not by {quote(name)}.")
        if name in self.structure:
            raise InputError(f"{name} is part of the structure, which is fixed where the model is chosen.")
        if name not in self._parameters and (form := self.forms.get(name) or self.slots.get(name)):
            raise InputError(f"{name} has several values. Name one: {listing(p.name for p in form.parameters)}.")
        if name not in self._parameters:
            raise InputError(unknown("parameter", name, dict.fromkeys([*self.forms, *self._parameters])))
        return self._parameters[name]

    def specialise[T](self, given: Mapping[str, T], named: Collection[str] = ()) -> tuple["System", dict[str, T]]:
        """The system in the form that `given` and any other `named` parameters need, and the values by flat name."""
        inputs, flat = filled_inputs(self.inputs, given, named)
        return self.variant(inputs), flat

    def variant(self, inputs: tuple[Input, ...]) -> "System":
        """The same model with its inputs in other forms."""
        if not self.forms or inputs == self.inputs:
            return self
        assert self.rebuild is not None
        with GRAPH_LOCK:
            if inputs not in self._variants:
                built = self.rebuild(inputs)
                traits = replace(built.traits, independent_units=self.traits.independent_units)
                built = built.replace(name=self.name, structure=self.structure, traits=traits)
                self._variants[inputs] = built.extended(self.extension)
        return self._variants[inputs]

    def graph(self, name: str) -> Graph:
        """A measure as an expression of `scalars` and `time_symbol`."""
        return self._graph(name)[0]

    def rough_reliability(self) -> Graph:
        """The reliability, in the cheaper form that a model may have for an integral over time."""
        return self.graph("reliability")

    def _graph(self, name: str) -> tuple[Graph, tuple[str, ...]]:
        """A measure's graph, built once, and the parameters in it."""
        if name not in self._graphs:
            with GRAPH_LOCK:
                if name not in self._graphs:
                    graph = self._measures[name].build(self.time_symbol)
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
            timed = [other.name for other in self._measures.values() if other.takes_t]
            raise InputError(f"{name} takes no t." + (f" These do: {listing(timed)}." if timed else ""))
        return name, checked_time(found, t) if found.takes_t else None

    def measure_key(self, measure: str, t: float | None = None) -> str:
        """A checked measure with its one argument, as results write it."""
        name, time = self.parse_measure(measure, t)
        return measure_key(name, None if time is None else float(time))

    def complement_key(self, key: str) -> str | None:
        """The measure that is one minus this one, if the model has it."""
        name, t = split_measure_key(key)
        complement = self._measures[name].complement
        return measure_key(complement, t) if complement else None

    def _call(self, measure: str, t: object, given: Mapping[str, object], *, tensors: bool = False) -> _Call:
        system, given = self.specialise(given)
        if system is not self:
            return system._call(measure, t, given, tensors=tensors)
        name, t = self.parse_measure(measure, t)
        if not tensors and any(isinstance(value, Variable) for value in (t, *given.values())):
            raise InputError("this call takes numbers and arrays. For an expression of tensors, call `measure`.")
        values = {}
        for key, value in given.items():
            parameter = self.parameter(key)
            values[key] = value if isinstance(value, Variable) else parameter.check(value)
        left_out = [self._parameters[key] for key in self._graph(name)[1] if key not in values]
        if missing := [parameter.name for parameter in left_out if parameter.default is None]:
            raise InputError(f"{name} needs a value for {listing(missing)}.{misspelt(missing, values)}")
        values |= {p.name: np.asarray(p.default, dtype=float) for p in left_out}
        for requirement in self.requirements:
            if set(requirement.names) <= set(self._graph(name)[1]):
                requirement.check(values)
        return _Call(self, name, values, t)

    @staticmethod
    def _aligned(call: _Call, values: Array) -> Array:
        """A parameter's batch with room for the axis that a sequence of times adds."""
        return values[..., None] if np.ndim(call.t) else values

    def _function(self, name: str, derivatives: bool, curve: bool) -> BatchFunction | CurveFunction:
        """A measure compiled once, for one time or for a `curve` of them."""
        key = name, derivatives, curve
        if key not in self._functions:
            (value, cost, width), required = self._graph(name)
            symbols = [self.scalars[each] for each in required]
            if self._measures[name].takes_t:
                symbols.append(self.time_symbol)
            if not curve:
                self._functions[key] = BatchFunction(symbols, value, derivatives=derivatives, width=width, cost=cost)
            elif not derivatives and self.traits.shares_times and CurveFunction.suits(value):
                self._functions[key] = CurveFunction(symbols, value, width=width, cost=cost)
            else:
                self._functions[key] = self._function(name, derivatives, False)
        return self._functions[key]

    def _compute(self, call: _Call, *, derivatives: bool) -> Array:
        required, timed = self._graph(call.name)[1], call.t is not None
        function = self._function(call.name, derivatives, np.size(call.t) > 1)
        shape = batch_shape(call.values) + np.shape(call.t)
        inputs = [self._aligned(call, call.values[name]) for name in required]
        if timed:
            inputs.append(call.t)
        with accuracy.listening() as inaccuracies:
            results = function(inputs, shape)
        if np.isnan(results[0].max(initial=0)):
            first = np.unravel_index(np.argmax(np.isnan(results[0])), shape)
            point = [float(np.broadcast_to(values, shape)[first]) for values in inputs]
            key = measure_key(call.name, point.pop() if timed else None)
            at = dict(zip(required, point, strict=True))
            where = " at " + ", ".join(f"{name} = {value:.6g}" for name, value in at.items()) if at else ""
            cause = inaccuracies.refused[0] if inaccuracies.refused else self.why_undefined(call.name, at)
            raise InputError(f"{key} has no value{where}: {cause}")
        accuracy.report(call.name, inaccuracies, results[0].size)
        return results

    def _gradients(self, call: _Call) -> tuple[Array, dict[str, Array]]:
        value, *gradients = self._compute(call, derivatives=True)
        return value, dict(zip(self._graph(call.name)[1], gradients, strict=False))  # the derivative in t comes last

    def _sensitivities(self, call: _Call, names: Iterable[str], relative: bool) -> dict[str, Numbers]:
        (value, gradients), found = self._gradients(call), {}
        for name in names:
            found[name] = gradients[name] if name in gradients else np.zeros_like(value)[()]
            if relative and name in gradients:
                with np.errstate(all="ignore"):
                    found[name] = gradients[name] * self._aligned(call, call.values[name]) / value
            if not np.isfinite(found[name]).all():
                what, cause = ("relative derivative", "0 or infinite") if relative else ("derivative", "infinite")
                raise InputError(
                    f"{call.name} has no finite {what} in {name} at these values: "
                    f"the measure is {cause} there, or a rate of exactly 0 cuts the model in two."
                )
        return found

    def gradient(self, measure: str, values: Mapping[str, object]) -> tuple[Array, dict[str, Array]]:
        """A measure and its derivative in each parameter that it depends on; NaN where there is no derivative."""
        call = self._call(measure, None, values)
        return call.system._gradients(call)

    def cost(self, measure: str) -> float:
        """Roughly the seconds that one evaluation takes. It is counted, not timed, so results do not depend on load."""
        return self._graph(split_measure_key(measure)[0])[0].cost

    def caveats(self, measures: Iterable[str]) -> dict[str, str]:
        """By code, what in the model's form could make these measures, though right, not what was meant."""
        return {}

    def only_slows(self, name: str) -> bool:
        """Whether every rate that a parameter enters falls as it grows, as with a mean time in ``1 / mttr``."""
        return False

    def needs_only_means(self, measure: str) -> bool:
        """Whether a measure is the same for all distributions of the times that have the same means."""
        return False

    def why_undefined(self, measure: str, point: Mapping[str, float]) -> str:
        return "the expression is undefined there."
