"""A scalar expression compiled for NumPy, safe to call from several threads."""

import functools
import gc
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.graph import node_rewriter, vectorize_graph
from pytensor.graph.rewriting.basic import in2out

from relmodels.parameters import Array


class _GraphLock:
    """PyTensor's graph tools share global state, so all building and compiling takes this lock.

    Meanwhile no stack trace is stored with each new variable, and the garbage collector rests. That halves the time.
    """

    def __init__(self) -> None:
        self._lock, self._settings = threading.RLock(), list[tuple[int, bool]]()

    def __enter__(self) -> None:
        self._lock.acquire()
        self._settings.append((pytensor.config.traceback__limit, gc.isenabled()))
        pytensor.config.traceback__limit = 0
        gc.disable()

    def __exit__(self, *_: object) -> None:
        pytensor.config.traceback__limit, collects = self._settings.pop()
        if collects:
            gc.enable()
        self._lock.release()


GRAPH_LOCK = _GraphLock()

# Draws a call: few enough that the intermediate arrays stay in cache and memory does not grow with the batch.
_CHUNK, _MOST_NUMBERS = 16_384, 1_000_000


@node_rewriter([pt.add, pt.mul])
def _split_wide_sum(_: Any, node: Any) -> list[Any] | None:
    """A gradient has an addend for each use of a parameter, and the Python back end takes at most 32 operands."""
    if len(node.inputs) < 30:
        return None
    return [functools.reduce(node.op, node.inputs).astype(node.outputs[0].dtype)]


# For every function in that mode, so that users' own gradients of a measure work in it too.
pytensor.compile.optdb.register("relmodels_split_wide_sum", in2out(_split_wide_sum), "fast_compile", position=47)

# Without this rewrite, broadcasting a constant over the batch runs as a Python loop.
_MODE = pytensor.compile.get_mode("FAST_COMPILE").including("local_second_to_alloc")
# These search the whole graph for special matrices at every product, which takes seconds and finds none.
_MODE = _MODE.excluding("dot_diag_to_elemwise", "selection_dot_to_indexing", "orthogonal_dot_transpose_to_eye")
_MODE = _MODE.excluding("ShapeOpt")  # every array whose shape is asked for is computed anyway


class BatchFunction:
    """Values of a scalar expression, and optionally its derivative in each input, at many points at once.

    It is compiled in ``FAST_COMPILE`` mode. The work is inside kernels that are compiled once for all models, so a
    JIT pass for each model would cost seconds and gain nothing.
    """

    def __init__(
        self, symbols: Sequence[pt.TensorVariable], value: pt.TensorVariable, *, derivatives: bool, width: int = 1
    ) -> None:
        self._chunk = max(1, min(_CHUNK, _MOST_NUMBERS // width))
        with GRAPH_LOCK:
            columns = [pt.dvector(symbol.name) for symbol in symbols]
            outputs = [vectorize_graph(value, dict(zip(symbols, columns, strict=True))) if symbols else value]
            if derivatives and columns:
                seed = {outputs[0]: pt.ones(outputs[0].shape)}
                outputs += pytensor.grad(None, columns, known_grads=seed, disconnected_inputs="ignore")
            self._function = pytensor.function(columns, outputs, mode=_MODE, on_unused_input="ignore")
        self._n_outputs = len(outputs)
        # A compiled function keeps its intermediate values in itself: unguarded, threads get each other's numbers.
        self._lock = threading.Lock()

    def __call__(self, inputs: Sequence[Array], shape: tuple[int, ...]) -> Array:
        """The value and then each derivative along the first axis, with every input broadcast to `shape`."""
        columns = [np.broadcast_to(values, shape).reshape(-1) for values in inputs]
        results = np.empty((self._n_outputs, int(np.prod(shape))))
        for start in range(0, results.shape[1], self._chunk):
            part = slice(start, start + self._chunk)
            with self._lock, np.errstate(all="ignore"):
                for row, output in zip(results, self._function(*(column[part] for column in columns)), strict=True):
                    row[part] = output
        return results.reshape(self._n_outputs, *shape)


class PointFunction:
    """A scalar expression and its gradient at one point. It may also take arrays of `data`."""

    def __init__(
        self, symbols: Sequence[pt.TensorVariable], value: pt.TensorVariable, data: Sequence[pt.TensorVariable] = ()
    ) -> None:
        with GRAPH_LOCK:
            slopes = pytensor.grad(value, list(symbols), disconnected_inputs="ignore") if symbols else []
            self._function = pytensor.function(
                [*symbols, *data], [value, *slopes], mode=_MODE, on_unused_input="ignore"
            )
        self._lock = threading.Lock()

    def __call__(self, point: Sequence[float], *data: Array) -> tuple[float, Array]:
        with self._lock, np.errstate(all="ignore"):
            value, *slopes = self._function(*point, *data)
        return float(value), np.array(slopes, dtype=float)
