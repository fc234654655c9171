"""A model with its structure fixed: named measures, each one PyTensor expression of named parameters."""

import copy
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Final, Self, TypedDict, Unpack

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.graph import Variable

from relmodels import accuracy
from relmodels._backend.compiled import GRAPH_LOCK, BatchFunction, CurveFunction
from relmodels.aliases import Array, Numbers
from relmodels.core import defaults, display, life, notebook
from relmodels.core.calls import Call, without_labels
from relmodels.core.capabilities import EventSimulator, Traits
from relmodels.core.expressions import Expressions
from relmodels.core.inputs import Input, filled_inputs
from relmodels.core.inspections import Findings
from relmodels.errors import InputError, listing, misspelt, quote, unknown
from relmodels.measures import Measure, measure_key
from relmodels.parameters import Parameter, Requirement, merge_arguments

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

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


class System(Expressions):
    """What `relmodels.get`, `relmodels.load` and `MarkovChain` give.

    Every method takes a measure's name, its argument `t` where it has one, and parameter values as keywords or as
    ``parameters={...}``. A NumPy array is a batch and broadcasts; a sequence of `t` adds a last axis; a parameter
    left out takes its default. A distribution is a dict such as ``{"dist": "weibull", "shape": 2, "scale": 5}``, and
    its fields are parameters with names such as ``lifetime.shape``. A list is a value for each stage or subsystem,
    whose entries have names such as ``failure_rate[0]``.

    Series, DataFrames and DataArrays are batches too. They are aligned by label, and the result keeps the labels.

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
        super().__init__(inputs)
        self.name: Final = name
        self.structure: Final[Mapping[str, Any]] = {}
        self.requirements: Final = requirements
        # Builds the same model with its distributions and lists in other forms. One that has any must give it.
        self.rebuild: Final = rebuild
        # Gives the measures that a user has added, which its other forms and structures get too.
        self.extension: Final[Extension | None] = None
        self.traits: Final = traits
        self.simulator: Final = simulator
        # What its inspections can find: of the "system", and where that is a group also of one "unit".
        self.inspections: Final[Mapping[str, Findings]] = {}
        self._variants: dict[tuple[Input, ...], System] = {}
        self._functions: dict[tuple[str, bool, bool], BatchFunction | CurveFunction] = {}

    def __repr__(self) -> str:
        return f"<{self.name}({', '.join(f'{key}={value!r}' for key, value in self.structure.items())})>"

    def _repr_html_(self) -> str:
        return notebook.tables_html(self.name, self._tables())

    def _tables(self) -> list[notebook.Rows]:
        return notebook.system_tables(self.structure, self._parameters.values(), self.measures.values())

    def __deepcopy__(self, memo: object) -> "System":
        return self  # it never changes, and its measures are tied to its own symbols

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_functions": {}}  # compiled functions hold locks, and are quick to make again

    def measure(
        self, measure: str, /, *, t: object = None, parameters: Mapping[str, object] | None = None, **values: object
    ) -> pt.TensorVariable:
        """A measure as a PyTensor expression of numbers, arrays or tensors, for use in a PyMC model.

        Tensors cannot be checked beforehand: where one is outside its parameter's range, makes a rate negative, or
        takes an approximate method out of its range, the value is NaN.
        """
        system, call = self._call(measure, t, merge_arguments(parameters, values), tensors=True)
        return call.expression(system, system.requirements)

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
        system, call = self._call(measure, t, merge_arguments(parameters, values))
        return call.labelled(system._compute(call, derivatives=False)[0])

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
        system, call = system._call(measure, t, given)
        system.parameter(wrt)
        return system._sensitivities(call, [wrt], relative)[wrt]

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
        system, call = self._call(measure, t, merge_arguments(parameters, values))
        return system._sensitivities(call, system.required_parameters(call.name), relative)

    @defaults.warning_once()
    def to_frame(
        self, *, t: ArrayLike = (), parameters: Mapping[str, object] | None = None, **values: object
    ) -> "pd.DataFrame":
        """Every measure at one set of values: those over time at each `t`, and a quantile at a tenth.

        Returns
        -------
        pandas.DataFrame
            The `value` and `meaning` of each. One that cannot be computed is NaN, and a column `note` says why.

        Examples
        --------
        >>> import relmodels
        >>> frame = relmodels.get("repairable_unit").to_frame(failure_rate=0.25, repair_rate=1)
        >>> print(frame.loc["availability", "value"])
        0.8
        """
        system, given = self.specialise(merge_arguments(parameters, values))
        if batches := [name for name, value in given.items() if system.parameter(name).check(value).ndim]:
            raise InputError(f"to_frame takes one number for {listing(batches)}. For several, use bayesrel.sweep.")
        times = Parameter("t").check(np.ravel(t)).tolist()
        return display.measure_table(system.measures, partial(system._value, given), times)

    @defaults.warning_once()
    def plot(
        self,
        *measures: str,
        t: ArrayLike | None = None,
        ax: "Axes | None" = None,
        parameters: Mapping[str, object] | None = None,
        **values: object,
    ) -> "Axes":
        """Draw measures over time, and return the matplotlib axes.

        With none named, it is the reliability, and also that under the policy where the model has one. With no `t`,
        the times run until 99% of such systems have failed. `bayesrel.plots.diagram` draws the states.
        """
        system, given = self.specialise(merge_arguments(parameters, values))
        names = measures or [name for name in life.QUANTILES.values() if name in system.measures] or ["reliability"]
        return display.draw_curves(system.measures, partial(system._value, given), names, t, ax)

    def _value(self, given: Mapping[str, object], measure: str, t: object) -> Numbers:
        return self.evaluate(measure, t=t, parameters=given)

    # What follows serves subclasses and the fuzzy and Bayesian layers. It is not public.

    def replace(self, **changes: Unpack[_Changes]) -> Self:
        """A copy with other attributes, and the same symbols and measures."""
        twin = copy.copy(self)
        vars(twin).update(changes, _variants={})
        return twin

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
                own = self.traits
                traits = replace(
                    built.traits, independent_units=own.independent_units, example_defaults=own.example_defaults
                )
                built = built.replace(name=self.name, structure=self.structure, traits=traits)
                self._variants[inputs] = built.extended(self.extension)
        return self._variants[inputs]

    def _call(
        self, measure: str, t: object, given: Mapping[str, object], *, tensors: bool = False
    ) -> tuple["System", Call]:
        """The system in the form that the values need, and the checked request."""
        system, given = self.specialise(given)
        if system is not self:
            return system._call(measure, t, given, tensors=tensors)
        labels, given, paired_t = without_labels(given, t)
        name, times = self.parse_measure(measure, t if paired_t is None else paired_t.ravel())
        if not tensors and any(isinstance(value, Variable) for value in (times, *given.values())):
            raise InputError("this call takes numbers and arrays. For an expression of tensors, call `measure`.")
        values = {}
        for key, value in given.items():
            parameter = self.parameter(key)
            values[key] = value if isinstance(value, Variable) else parameter.check(value)
        required = self._graph(name)[1]
        left_out = [self._parameters[key] for key in required if key not in values]
        if missing := [parameter.name for parameter in left_out if parameter.default is None]:
            raise InputError(f"{name} needs a value for {listing(missing)}.{misspelt(missing, values)}")
        self._warn_of_values(name, values.keys(), left_out)
        values |= {p.name: np.asarray(p.default, dtype=float) for p in left_out}
        for requirement in self.requirements:
            if set(requirement.names) <= set(required):
                requirement.check(values)
        if paired_t is not None:
            return self, Call(name, values, times.reshape(paired_t.shape), False, labels)
        return self, Call(name, values, times, times is not None and times.ndim > 0, labels)

    def _warn_of_values(self, measure: str, given: Collection[str], left_out: Sequence[Parameter]) -> None:
        if given and left_out and self.traits.example_defaults:
            timed = defaults.in_units_of_time(self._parameters, self.slots, self.traits.mean_times)
            examples = [each for each in left_out if each.name in timed]
            if examples and timed.intersection(given):
                defaults.warn_of_defaults(examples)

    def _function(self, name: str, derivatives: bool, curve: bool) -> BatchFunction | CurveFunction:
        """A measure compiled once, for one time or for a `curve` of them."""
        key = name, derivatives, curve
        if key not in self._functions:
            (value, cost, width), required = self._graph(name)
            symbols = [self.scalars[each] for each in required]
            if self._measure(name).takes_t:
                symbols.append(self.time_symbol)
            if not curve:
                self._functions[key] = BatchFunction(symbols, value, derivatives=derivatives, width=width, cost=cost)
            elif not derivatives and self.traits.shares_times and CurveFunction.suits(value):
                self._functions[key] = CurveFunction(symbols, value, width=width, cost=cost)
            else:
                self._functions[key] = self._function(name, derivatives, False)
        return self._functions[key]

    def _compute(self, call: Call, *, derivatives: bool) -> Array:
        required, timed = self._graph(call.name)[1], call.t is not None
        function = self._function(call.name, derivatives, call.is_curve and np.size(call.t) > 1)
        shape = call.shape
        inputs = [call.aligned(name) for name in required]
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

    def _gradients(self, call: Call) -> tuple[Array, dict[str, Array]]:
        value, *gradients = self._compute(call, derivatives=True)
        return value, dict(zip(self._graph(call.name)[1], gradients, strict=False))  # the derivative in t comes last

    def _sensitivities(self, call: Call, names: Iterable[str], relative: bool) -> dict[str, Numbers]:
        (value, gradients), found = self._gradients(call), {}
        for name in names:
            found[name] = gradients[name] if name in gradients else np.zeros_like(value)[()]
            if relative and name in gradients:
                with np.errstate(all="ignore"):
                    found[name] = gradients[name] * call.aligned(name) / value
            if not np.isfinite(found[name]).all():
                what, cause = ("relative derivative", "0 or infinite") if relative else ("derivative", "infinite")
                raise InputError(
                    f"{call.name} has no finite {what} in {name} at these values: "
                    f"the measure is {cause} there, or a rate of exactly 0 cuts the model in two."
                )
        return {name: call.labelled(each) for name, each in found.items()}

    def gradient(self, measure: str, values: Mapping[str, object]) -> tuple[Array, dict[str, Array]]:
        """A measure and its derivative in each parameter that it depends on; NaN where there is no derivative."""
        system, call = self._call(measure, None, values)
        return system._gradients(call)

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
