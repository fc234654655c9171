"""A system's inputs, and the checks of the values that a call gives them."""

from collections.abc import Collection, Mapping, Sequence
from typing import Protocol, cast

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable

from relmodels.aliases import Array, TensorLike
from relmodels.core.lists import Listed
from relmodels.distributions import Slot, SlotList
from relmodels.errors import InputError, quote
from relmodels.measures import Measure
from relmodels.parameters import Parameter, Requirement

type Form = Slot | SlotList | Listed  # an input that stands for several scalar parameters
type Input = Parameter | Form

_TIME = Parameter("t")


class HasInputs(Protocol):
    """What a simulation needs of a system."""

    @property
    def inputs(self) -> Sequence[Input]: ...

    @property
    def requirements(self) -> Sequence[Requirement]: ...

    @property
    def parameters(self) -> Mapping[str, Parameter]: ...

    def parameter(self, name: str) -> Parameter: ...


def flat_parameters(inputs: Sequence[Input]) -> dict[str, Parameter]:
    """The scalar parameters by name, with those of each distribution and list."""
    forms = {each.name for each in inputs if not isinstance(each, Parameter)}
    found: dict[str, Parameter] = {}
    for each in inputs:
        for parameter in [each] if isinstance(each, Parameter) else each.parameters:
            if parameter.name in found or (each is parameter and each.name in forms):
                raise InputError(f"the parameter {quote(parameter.name)} is declared twice.")
            found[parameter.name] = parameter
    return found


def slots_of(inputs: Sequence[Input]) -> dict[str, Slot]:
    """Each distribution by name, with those in lists."""
    return {slot.name: slot for each in inputs if isinstance(each, Slot | SlotList) for slot in each.slots}


def filled_inputs[T](
    inputs: Sequence[Input], given: Mapping[str, T], named: Collection[str]
) -> tuple[tuple[Input, ...], dict[str, T]]:
    """The inputs in the forms that `given` and any other `named` parameters need, and the values by flat name."""
    forms = {each.name for each in inputs if not isinstance(each, Parameter)}
    forms.update(name for each in inputs if isinstance(each, SlotList) for name in each.entries)
    flat = {name: value for name, value in given.items() if name not in forms}
    filled = list(inputs)
    for place, each in enumerate(inputs):
        if not isinstance(each, Parameter):
            filled[place], values = each.filled(given, named)
            for name in values.keys() & flat.keys():
                raise InputError(f"{name} is given twice: in {each.name} and by itself.")
            flat |= cast("dict[str, T]", values)  # the entries of a list or a distribution
    return tuple(filled), flat


def batch_shape(batches: Mapping[str, Array]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(values.shape for values in batches.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {values.shape}" for name, values in batches.items() if values.ndim)
        raise InputError(f"the batches have shapes that do not broadcast together: {shapes}.") from None


def checked_time(measure: Measure, t: object) -> TensorLike:
    """The argument of a measure that takes one, as an array or a tensor of at most one axis."""
    name = measure.name
    if t is None:
        what, example = ("share", 0.1) if measure.t_is_share else ("time", 720)
        raise InputError(f'{name} needs a {what}, as in "{name}(t={example})".')
    if isinstance(t, list | tuple | range):
        t = pt.as_tensor(t) if any(isinstance(each, Variable) for each in t) else np.asarray(t)
    if not isinstance(t, Variable):
        t = _TIME.check(t)
        if measure.t_is_share and not ((t > 0) & (t < 1)).all():
            raise InputError(f"the t of {name} is a share between 0 and 1, such as 0.1 for the first tenth to fail.")
    if t.ndim > 1:
        raise InputError("t must be one time or a flat sequence of times.")
    return t
