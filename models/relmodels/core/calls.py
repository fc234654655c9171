"""A checked request for a measure."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from pytensor.graph import Variable

from relmodels._backend.compiled import GRAPH_LOCK
from relmodels.aliases import Array, Numbers, Tensor, TensorLike
from relmodels.core.expressions import Expressions
from relmodels.core.inputs import batch_shape
from relmodels.core.labels import Labels, is_labelled
from relmodels.core.substitution import nan_unless, possible_time, possible_values, substituted
from relmodels.parameters import Requirement

_TIME = "the argument t"  # no parameter of a file can have this name


class Call(NamedTuple):
    """The measure, its parameters with defaults filled in, and `t`, which adds a last axis if it `is_curve`."""

    name: str
    values: dict[str, TensorLike]
    t: TensorLike
    is_curve: bool
    labels: Labels | None

    @property
    def shape(self) -> tuple[int, ...]:
        if self.is_curve:
            return (*batch_shape(self.values), self.t.size)
        return batch_shape({**self.values, _TIME: self.t} if np.ndim(self.t) else self.values)

    def aligned(self, name: str) -> TensorLike:
        """A parameter's batch with room for the axis that a sequence of times adds."""
        return self.values[name][..., None] if self.is_curve else self.values[name]

    def labelled(self, values: Array) -> Numbers:
        if self.labels is None:
            return values
        return self.labels.attach(values, self.name, self.t if self.is_curve else None)

    def expression(self, system: Expressions, requirements: Iterable[Requirement]) -> Tensor:
        """The measure in these values, some of which are tensors. It is NaN where one of those is impossible."""
        required = system.required_parameters(self.name)
        with GRAPH_LOCK:
            values, conditions = possible_values(
                [system.parameters[name] for name in required],
                [each for each in requirements if set(each.names) <= set(required)],
                {name: self.aligned(name) for name in self.values},
            )
            by_symbol = {system.scalars[name]: value for name, value in values.items()}
            if isinstance(self.t, Variable):
                by_symbol[system.time_symbol], is_valid = possible_time(
                    self.t, is_share=system.measures[self.name].t_is_share
                )
                conditions.append(is_valid)
            elif self.t is not None:
                by_symbol[system.time_symbol] = self.t
            return nan_unless(conditions, substituted(system.graph(self.name).value, by_symbol))


def without_labels(given: Mapping[str, object], t: object) -> tuple[Labels | None, Mapping[str, object], Array | None]:
    """The labels of a call, if it has any; its values as aligned arrays; and likewise `t`, if that is labelled.

    Beside a batch that has no labels, `t` is only a sequence of times.
    """
    labelled = {name: value for name, value in given.items() if is_labelled(value)}
    if is_labelled(t) and not any(getattr(given[name], "ndim", 0) for name in given.keys() - labelled.keys()):
        labelled[_TIME] = t
    if not labelled:
        return None, given, None
    labels, arrays = Labels.aligned(labelled)
    times = arrays.pop(_TIME, None)
    return labels, {**given, **arrays}, times
