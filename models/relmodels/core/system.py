"""A model with its structure fixed: named measures, each one PyTensor expression of named parameters."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable, vectorize_graph
from pytensor.graph.traversal import ancestors

from relmodels import accuracy
from relmodels._backend.compiled import GRAPH_LOCK, BatchFunction, CurveFunction
from relmodels._backend.serialization import PickledByValue
from relmodels.core import notebook
from relmodels.core.inspections import Findings
from relmodels.core.lists import Listed
from relmodels.distributions import Slot, SlotList
from relmodels.errors import InputError, listing, misspelt, quote, unknown
from relmodels.measures import Graph, Measure, measure_key, split_measure_key
from relmodels.parameters import Array, Parameter, Parameters, Requirement, merge_arguments

type Input = Parameter | Slot | SlotList | Listed

_TIME = Parameter("t")


class _Call(NamedTuple):
    """A checked request: the system that serves it, the measure, parameters with defaults filled in, and `t`."""

    system: "System"
    name: str
    values: dict[str, Any]
    t: Any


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

    # True where units neither wait as spares nor queue for repair, so an outage log shows their rates without bias.
    _independent_units = False
    # Builds the same model with its distributions and lists in other forms. One that has any must set it.
    _again: Callable[[Sequence[Input]], "System"]
    # The code and message of a limit to the accuracy of its measures at a time.
    _timed_caveat: tuple[str, str] | None = None
    # For a model that is no Markov chain: one random history, given `runs.Drawn` parameters and a duration.
    _live: Callable[[Any, float], Any] | None = None
    # What its inspections can find: of the "system", and where that is a group also of one "unit".
    _findings: Mapping[str, Findings] = MappingProxyType({})
    # True where it is inspected on dates that never shift, so its downtime stays in step with that of others like it.
    _in_step = False
    # Whether its failure_frequency counts every time that it goes down, and nothing else.
    _counts_outages = True
    # Whether its graphs can take draws and times on two axes. Other engines reshape, which hides an axis of length 1.
    _shares_times = False
    # The inputs of which the long-run measures take only the mean time.
    _only_by_mean: tuple[str, ...] = ()
    # The parameters that are the mean of a time, which a log of such times can feed.
    _mean_times: tuple[str, ...] = ()

    def __init__(self, name: str, inputs: Iterable[Input], requirements: Sequence[Requirement] = ()) -> None:
        self.name = name
        self.structure: Mapping[str, Any] = {}
        self._inputs, self._requirements = tuple(inputs), requirements
        self._forms = {each.name: each for each in self._inputs if not isinstance(each, Parameter)}
        self._slots = {slot.name: slot for each in self._inputs for slot in getattr(each, "slots", ())}
        self._variants: dict[tuple[Input, ...], System] = {}
        self._parameters: dict[str, Parameter] = {}
        for each in self._inputs:
            for parameter in [each] if isinstance(each, Parameter) else each.parameters:
                if parameter.name in self._parameters or (each is parameter and each.name in self._forms):
                    raise InputError(f"the parameter {quote(parameter.name)} is declared twice.")
                self._parameters[parameter.name] = parameter
        self._symbols = Parameters(self._parameters)
        self._scalars = self._symbols._scalars
        self._symbols._wholes = {name: each.value(self._scalars) for name, each in self._forms.items()}
        self._t = pt.dscalar("t")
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
        parameters = [
            (each.name, each.kind, "" if each.default is None else f"{each.default:.12g}", each.meaning)
            for each in self.parameters.values()
        ]
        measures = [(f"{name}(t)" if each.takes_t else name, each.meaning) for name, each in self.measures.items()]
        return [
            [("Structure", "Value"), *self.structure.items()],
            [("Parameter", "Kind", "Default", "Meaning"), *parameters],
            [("Measure", "Meaning"), *measures],
        ]

    def __deepcopy__(self, memo: Any) -> "System":
        return self  # it never changes, and its measures are tied to its own symbols

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_functions": {}}  # compiled functions hold locks, and are quick to make again

    def measure(
        self, measure: str, /, *, t: Any = None, parameters: Mapping[str, Any] | None = None, **values: Any
    ) -> pt.TensorVariable:
        """A measure as a PyTensor expression of numbers, arrays or tensors, for use in a PyMC model.

        Tensors cannot be checked beforehand: where they make a rate negative, or take an approximate method out of its
        range, the value is NaN.
        """
        call = self._call(measure, t, merge_arguments(parameters, values), tensors=True)
        return call.system._expression(call)

    def evaluate(
        self, measure: str, /, *, t: Any = None, parameters: Mapping[str, Any] | None = None, **values: Any
    ) -> Any:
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
        t: Any = None,
        parameters: Mapping[str, Any] | None = None,
        **values: Any,
    ) -> Any:
        """The derivative of a measure in the parameter `wrt`, by automatic differentiation.

        With `relative`, it is multiplied by parameter / measure: the per cent change for a change of one per cent.
        """
        entry = [wrt] if isinstance(wrt, str) and "[" in wrt else []
        system, given = self._specialise(merge_arguments(parameters, values), entry)
        call = system._call(measure, t, given)
        call.system._parameter(wrt)
        return call.system._sensitivities(call, [wrt], relative)[wrt]

    def sensitivities(
        self,
        measure: str,
        /,
        *,
        relative: bool = False,
        t: Any = None,
        parameters: Mapping[str, Any] | None = None,
        **values: Any,
    ) -> dict[str, Any]:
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

    def _usual_measures(self) -> list[str]:
        return [name for name in ("mttf", "availability") if name in self._measures]

    def _add(self, measure: Measure) -> None:
        if measure.name in self._measures or measure.name in self._parameters or measure.name in self._forms:
            raise InputError(f"{quote(measure.name)} names a measure, so cannot name a parameter or another measure.")
        self._measures[measure.name] = measure

    def _measure(self, name: str) -> Measure:
        if name not in self._measures:
            raise InputError(unknown("measure", name, self._measures))
        return self._measures[name]

    def _parameter(self, name: str) -> Parameter:
        if not isinstance(name, str):
            raise InputError(f"a parameter is named by text, one at a time, not by {quote(name)}.")
        if name in self.structure:
            raise InputError(f"{name} is part of the structure, which is fixed where the model is chosen.")
        if name not in self._parameters and (form := self._forms.get(name) or self._slots.get(name)):
            raise InputError(f"{name} has several values. Name one: {listing(p.name for p in form.parameters)}.")
        if name not in self._parameters:
            raise InputError(unknown("parameter", name, dict.fromkeys([*self._forms, *self._parameters])))
        return self._parameters[name]

    def _specialise[T](self, given: Mapping[str, T], named: Collection[str] = ()) -> tuple["System", dict[str, T]]:
        """The system in the form that `given` and any other `named` parameters need, and the values by flat name."""
        wholes = {*self._forms, *(n for each in self._inputs if isinstance(each, SlotList) for n in each.entries)}
        flat, inputs = {name: value for name, value in given.items() if name not in wholes}, list(self._inputs)
        for place, each in enumerate(self._inputs):
            if not isinstance(each, Parameter):
                inputs[place], values = each.filled(given, named)
                for name in values.keys() & flat.keys():
                    raise InputError(f"{name} is given twice: in {each.name} and by itself.")
                flat |= values
        return self._variant(tuple(inputs)), flat

    def _variant(self, key: tuple[Input, ...]) -> "System":
        if not self._forms or key == self._inputs:
            return self
        with GRAPH_LOCK:
            if key not in self._variants:
                variant = self._again(key)
                variant.name, variant.structure = self.name, self.structure
                variant._independent_units = self._independent_units
                self._variants[key] = variant
        return self._variants[key]

    def _as_chain(self) -> Any:
        """The `MarkovChain` with the same parameters that moves as this system does."""
        raise InputError(f"the model {self.name} is no Markov chain with these distributions, so has no states.")

    def _graph(self, name: str) -> tuple[Graph, tuple[str, ...]]:
        """A measure's graph, built once, and the parameters in it."""
        if name not in self._graphs:
            with GRAPH_LOCK:
                if name not in self._graphs:
                    graph = self._measures[name].build(self._t)
                    used = set(ancestors([graph.value]))
                    self._graphs[name] = graph, tuple(n for n in self._parameters if self._scalars[n] in used)
        return self._graphs[name]

    def _argument(self, measure: str, t: Any) -> tuple[str, Any]:
        """A measure's name and checked argument, which is written in `measure` or given as `t`."""
        name, written = split_measure_key(measure)
        takes_t, is_share = self._measure(name).takes_t, self._measures[name].t_is_share
        if written is not None and t is not None:
            raise InputError(f"t is given twice: in {quote(measure)} and by itself.")
        t = written if t is None else t
        if t is None:
            if takes_t:
                raise InputError(
                    f'{name} needs a {"share" if is_share else "time"}, as in "{name}(t={0.1 if is_share else 720})".'
                )
            return name, None
        if not takes_t:
            timed = [other.name for other in self._measures.values() if other.takes_t]
            raise InputError(f"{name} takes no t." + (f" These do: {listing(timed)}." if timed else ""))
        if isinstance(t, list | tuple | range):
            t = pt.as_tensor(t) if any(isinstance(each, Variable) for each in t) else np.asarray(t)
        t = t if isinstance(t, Variable) else _TIME.check(t)
        if is_share and not isinstance(t, Variable) and not ((t > 0) & (t < 1)).all():
            raise InputError(f"the t of {name} is a share between 0 and 1, such as 0.1 for the first tenth to fail.")
        if t.ndim > 1:
            raise InputError("t must be one time or a flat sequence of times.")
        return name, t

    def _key(self, measure: str, t: float | None = None) -> str:
        """A checked measure with its one argument, as results write it."""
        name, time = self._argument(measure, t)
        return measure_key(name, None if time is None else float(time))

    def _complement_key(self, key: str) -> str | None:
        """The measure that is one minus this one, if the model has it."""
        name, t = split_measure_key(key)
        complement = self._measures[name].complement
        return measure_key(complement, t) if complement else None

    def _call(self, measure: str, t: Any, given: Mapping[str, Any], *, tensors: bool = False) -> _Call:
        system, given = self._specialise(given)
        if system is not self:
            return system._call(measure, t, given, tensors=tensors)
        name, t = self._argument(measure, t)
        if not tensors and any(isinstance(value, Variable) for value in (t, *given.values())):
            raise InputError("this call takes numbers and arrays. For an expression of tensors, call `measure`.")
        values = {}
        for key, value in given.items():
            parameter = self._parameter(key)
            values[key] = value if isinstance(value, Variable) else parameter.check(value)
        left_out = [self._parameters[key] for key in self._graph(name)[1] if key not in values]
        if missing := [parameter.name for parameter in left_out if parameter.default is None]:
            raise InputError(f"{name} needs a value for {listing(missing)}.{misspelt(missing, values)}")
        values |= {p.name: np.asarray(p.default, dtype=float) for p in left_out}
        for requirement in self._requirements:
            if set(requirement.names) <= set(self._graph(name)[1]):
                requirement.check(values)
        return _Call(self, name, values, t)

    @staticmethod
    def _aligned(call: _Call, values: Array) -> Array:
        """A parameter's batch with room for the axis that a sequence of times adds."""
        return values[..., None] if np.ndim(call.t) else values

    def _expression(self, call: _Call) -> pt.TensorVariable:
        with GRAPH_LOCK:
            tensors = {name: pt.as_tensor(value).astype("float64") for name, value in call.values.items()}
            replacements = {}
            if call.t is not None:
                replacements[self._t] = pt.as_tensor(call.t).astype("float64")
                if call.t.ndim:
                    tensors = {name: pt.expand_dims(tensor, -1) for name, tensor in tensors.items()}
            replacements |= {self._scalars[name]: tensor for name, tensor in tensors.items()}
            graph = self._graph(call.name)[0].value
            value = vectorize_graph(graph, replacements) if replacements else graph
            # A batch of a parameter that this measure does not depend on still gives the result its shape.
            used = set(ancestors([graph]))
            idle = [tensor for symbol, tensor in replacements.items() if tensor.ndim and symbol not in used]
            return pt.broadcast_arrays(value, *idle)[0] if idle else value

    def _function(self, name: str, derivatives: bool, curve: bool) -> BatchFunction | CurveFunction:
        """A measure compiled once, for one time or for a `curve` of them."""
        key = name, derivatives, curve
        if key not in self._functions:
            (value, cost, width), required = self._graph(name)
            symbols = [self._scalars[each] for each in required] + [self._t] * self._measures[name].takes_t
            if not curve:
                self._functions[key] = BatchFunction(symbols, value, derivatives=derivatives, width=width, cost=cost)
            elif not derivatives and self._shares_times and CurveFunction.suits(value):
                self._functions[key] = CurveFunction(symbols, value, width=width, cost=cost)
            else:
                self._functions[key] = self._function(name, derivatives, False)
        return self._functions[key]

    def _compute(self, call: _Call, *, derivatives: bool) -> Array:
        required, timed = self._graph(call.name)[1], call.t is not None
        function = self._function(call.name, derivatives, np.size(call.t) > 1)
        try:
            shape = np.broadcast_shapes(*(values.shape for values in call.values.values())) + np.shape(call.t)
        except ValueError:
            shapes = ", ".join(f"{name} {values.shape}" for name, values in call.values.items() if values.ndim)
            raise InputError(f"the batches have shapes that do not broadcast together: {shapes}.") from None
        inputs = [self._aligned(call, call.values[name]) for name in required] + [call.t] * timed
        with accuracy.listening() as doubts:
            results = function(inputs, shape)
        if np.isnan(results[0].max(initial=0)):
            first = np.unravel_index(np.argmax(np.isnan(results[0])), shape)
            point = [float(np.broadcast_to(values, shape)[first]) for values in inputs]
            key = measure_key(call.name, point.pop() if timed else None)
            at = dict(zip(required, point, strict=True))
            where = " at " + ", ".join(f"{name} = {value:.6g}" for name, value in at.items()) if at else ""
            cause = doubts.refused[0] if doubts.refused else self._why_undefined(call.name, at)
            raise InputError(f"{key} has no value{where}: {cause}")
        accuracy.report(call.name, doubts, results[0].size)
        return results

    def _slopes(self, call: _Call) -> tuple[Array, dict[str, Array]]:
        value, *slopes = self._compute(call, derivatives=True)
        return value, dict(zip(self._graph(call.name)[1], slopes, strict=False))  # the slope in t comes last

    def _sensitivities(self, call: _Call, names: Iterable[str], relative: bool) -> dict[str, Any]:
        (value, slopes), found = self._slopes(call), {}
        for name in names:
            found[name] = slopes[name] if name in slopes else np.zeros_like(value)[()]
            if relative and name in slopes:
                with np.errstate(all="ignore"):
                    found[name] = slopes[name] * self._aligned(call, call.values[name]) / value
            if not np.isfinite(found[name]).all():
                raise InputError(
                    f"{call.name} has no finite {'relative ' * relative}derivative in {name} at these values: "
                    f"the measure is {'0 or ' * relative}infinite there, or a rate of exactly 0 cuts the model in two."
                )
        return found

    def _gradient(self, measure: str, values: Mapping[str, Any]) -> tuple[Array, dict[str, Array]]:
        """A measure and its derivative in each parameter that it depends on; NaN where there is no derivative."""
        call = self._call(measure, None, values)
        return call.system._slopes(call)

    def _cost(self, measure: str) -> float:
        """Roughly the seconds that one evaluation takes. It is counted, not timed, so results do not depend on load."""
        return self._graph(split_measure_key(measure)[0])[0].cost

    def _caveats(self, measures: Iterable[str]) -> dict[str, str]:
        """By code, what in the model's form could make these measures, though right, not what was meant."""
        is_timed = any(self._measures[name].takes_t for name in measures)
        return dict([self._timed_caveat]) if self._timed_caveat and is_timed else {}

    def _only_slows(self, name: str) -> bool:
        """Whether every rate that a parameter enters falls as it grows, as with a mean time in ``1 / mttr``."""
        return False

    def _needs_only_means(self, measure: str) -> bool:
        """Whether a measure is the same for all distributions of the times that have the same means."""
        return False

    def _why_undefined(self, measure: str, point: Mapping[str, float]) -> str:
        return "the expression is undefined there."
