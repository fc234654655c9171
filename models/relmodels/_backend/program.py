"""A compiled PyTensor function as a list of steps that several threads can run at once.

PyTensor keeps a function's intermediate values in the function itself, so that threads would get each other's numbers,
and it spends some microseconds on checks at every operation. Here the values belong to the call.
"""

import functools
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, cast

import numpy as np
from pytensor.compile import Function
from pytensor.graph import Apply, Constant, FunctionGraph, Variable
from pytensor.scalar import Add, Mul, Switch
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Sum

from relmodels.aliases import Array


class _Step(NamedTuple):
    """`run` takes the values at the places `inputs`, and gives a list for `outputs`. Then the `spent` are let go."""

    run: Callable[..., Sequence[Array]]
    inputs: list[int]
    outputs: list[int]
    spent: list[int]


def reentrant(function: Function) -> Callable[..., Sequence[Array]]:
    """The same function of float64 arrays. One with a loop, a branch or a shared variable is run by turns instead."""
    has_state = any(each.implicit for each in function.maker.inputs)
    if not has_state and all(hasattr(thunk, "perform") for thunk in function.vm.thunks):
        return _Program(function.maker.fgraph)
    lock = threading.Lock()

    def by_turns(*inputs: Array) -> Sequence[Array]:
        with lock:
            return cast("Sequence[Array]", function(*inputs))

    return by_turns


class _Program:
    def __init__(self, graph: FunctionGraph) -> None:
        places: dict[Variable, int] = defaultdict(lambda: len(places), {each: k for k, each in enumerate(graph.inputs)})
        locks: dict[Hashable, threading.Lock] = defaultdict(threading.Lock)
        self._steps = [
            _Step(
                _direct(node) or _performed(node, locks),
                [places[each] for each in node.inputs],
                [places[each] for each in node.outputs],
                [],
            )
            for node in graph.toposort()
        ]
        self._outputs = [places[each] for each in graph.outputs]
        self._constants = [each.data if isinstance(each, Constant) else None for each in places][len(graph.inputs) :]
        last_use = {place: step for step in self._steps for place in step.outputs + step.inputs}
        for place in last_use.keys() - set(self._outputs):
            last_use[place].spent.append(place)

    def __call__(self, *given: Array) -> list[Array]:
        values = [*given, *self._constants]
        for run, inputs, outputs, spent in self._steps:
            for place, value in zip(outputs, run(*[values[place] for place in inputs]), strict=False):
                values[place] = value
            for place in spent:
                values[place] = None
        return cast("list[Array]", [values[place] for place in self._outputs])


def _direct(node: Apply) -> Callable[..., Sequence[Array]] | None:
    """NumPy's own call, for the operations that make up most of a graph."""
    op = node.op
    if isinstance(op, DimShuffle) and node.outputs[0].ndim and list(op.shuffle) == sorted(op.shuffle):
        kept = tuple(0 if axis in op.drop else slice(None) for axis in range(node.inputs[0].ndim))
        widened = tuple(None if axis == "x" else slice(None) for axis in op.new_order)
        return (lambda value: [value[kept][widened]]) if op.drop else (lambda value: [value[widened]])
    if isinstance(op, Elemwise) and not op.inplace_pattern and len(node.outputs) == 1:
        return _elementwise(op, [each.dtype for each in node.inputs], node.outputs[0].dtype)
    if isinstance(op, Sum) and node.inputs[0].dtype == node.outputs[0].dtype == "float64":
        return lambda value: [np.asarray(np.add.reduce(value, axis=op.axis))]
    return None


def _elementwise(op: Elemwise, inputs: list[str], output: str) -> Callable[..., Sequence[Array]] | None:
    scalar, ufunc = op.scalar_op, op.nfunc
    if isinstance(scalar, Switch) and inputs[1:] == [output, output]:
        return lambda *values: [np.where(*values)]
    if set(inputs) != {"float64"}:
        return None
    if isinstance(scalar, Add | Mul) and output == "float64" and len(inputs) > 2:
        pair = np.add if isinstance(scalar, Add) else np.multiply
        return lambda *values: [np.asarray(functools.reduce(pair, values))]
    if isinstance(ufunc, np.ufunc) and f"{'d' * len(inputs)}->{np.dtype(output).char}" in ufunc.types:
        return lambda *values: [np.asarray(ufunc(*values))]
    return None


def _performed(node: Apply, locks: dict[Hashable, threading.Lock]) -> Callable[..., Sequence[Array]]:
    """An operation may keep values in itself, so it has a lock unless it says that it `is_reentrant`."""
    perform, outputs = node.op.perform, node.outputs

    def run(*values: Array) -> list[Array]:
        cells = [[None] for _ in outputs]
        perform(node, list(values), cells)
        return cast("list[Array]", [cell[0] for cell in cells])

    if getattr(node.op, "is_reentrant", False):
        return run
    lock = locks[node.op]

    def guarded(*values: Array) -> list[Array]:
        with lock:
            return run(*values)

    return guarded
