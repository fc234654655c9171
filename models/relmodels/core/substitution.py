"""A measure's scalar graph in a user's own tensors."""

from collections.abc import Mapping

import pytensor.tensor as pt
from pytensor.graph import vectorize_graph
from pytensor.graph.traversal import ancestors

from relmodels._backend.compiled import GRAPH_LOCK
from relmodels.aliases import TensorLike


def substituted(
    graph: pt.TensorVariable,
    values: Mapping[pt.TensorVariable, TensorLike],
    time_symbol: pt.TensorVariable,
    t: TensorLike,
) -> pt.TensorVariable:
    """The graph with a number, array or tensor for each symbol. A sequence of times `t` adds a last axis."""
    with GRAPH_LOCK:
        tensors = {symbol: pt.as_tensor(value).astype("float64") for symbol, value in values.items()}
        replacements = {}
        if t is not None:
            replacements[time_symbol] = pt.as_tensor(t).astype("float64")
            if t.ndim:
                tensors = {symbol: pt.expand_dims(tensor, -1) for symbol, tensor in tensors.items()}
        replacements |= tensors
        value = vectorize_graph(graph, replacements) if replacements else graph
        # A batch of a parameter that this measure does not depend on still gives the result its shape.
        used = set(ancestors([graph]))
        idle = [tensor for symbol, tensor in replacements.items() if tensor.ndim and symbol not in used]
        return pt.broadcast_arrays(value, *idle)[0] if idle else value
