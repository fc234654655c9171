"""A measure's scalar graph in a user's own tensors."""

import functools
import math
from collections.abc import Iterable, Mapping

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Variable, vectorize_graph
from pytensor.graph.traversal import ancestors

from relmodels._backend.compiled import GRAPH_LOCK
from relmodels.aliases import Tensor, TensorLike
from relmodels.parameters import Parameter, Requirement

_ORDINARY = 0.5  # valid for every kind of parameter, and as a time or a share


def validity(parameter: Parameter, value: Tensor) -> Tensor:
    """Whether a tensor is in the parameter's range."""
    low, high = parameter.bounds
    above = value >= low if parameter.kind != "positive" and low > -math.inf else value > low
    return above & (value <= high if high < math.inf else value < high)


def possible_values(
    parameters: Iterable[Parameter], requirements: Iterable[Requirement], values: Mapping[str, TensorLike]
) -> tuple[dict[str, TensorLike], list[Tensor]]:
    """The values with an ordinary one in place of any that is out of range, and the conditions that they must meet.

    Kernels size their loops by the values, so none may be given an impossible one.
    """
    safe, conditions = dict(values), []
    for parameter in parameters:
        if isinstance(value := values[parameter.name], Variable):
            conditions.append(validity(parameter, value))
            ordinary = _ORDINARY if parameter.default is None else parameter.default
            safe[parameter.name] = pt.switch(conditions[-1], value, np.float64(ordinary))
    for requirement in requirements:
        given = [values[name] for name in requirement.names]
        if any(isinstance(each, Variable) for each in given):
            conditions.append(requirement.holds(*map(pt.as_tensor, given)))
    return safe, conditions


def possible_time(t: Tensor, *, is_share: bool) -> tuple[Tensor, Tensor]:
    """As `possible_values`, for a measure's argument."""
    is_valid = (t > 0) & (t < 1) if is_share else (t >= 0) & (t < math.inf)
    return pt.switch(is_valid, t, np.float64(_ORDINARY)), is_valid


def nan_unless(conditions: list[Tensor], value: Tensor) -> Tensor:
    return pt.switch(functools.reduce(pt.and_, conditions), value, np.nan) if conditions else value


def substituted(graph: Tensor, values: Mapping[Tensor, TensorLike]) -> Tensor:
    """The graph with a number, array or tensor for each symbol."""
    with GRAPH_LOCK:
        replacements = {symbol: pt.as_tensor(value).astype("float64") for symbol, value in values.items()}
        value = vectorize_graph(graph, replacements) if replacements else graph
        # A batch of a parameter that this measure does not depend on still gives the result its shape.
        used = set(ancestors([graph]))
        idle = [tensor for symbol, tensor in replacements.items() if tensor.ndim and symbol not in used]
        return pt.broadcast_arrays(value, *idle)[0] if idle else value
