"""A scalar expression compiled for NumPy, safe to call from several threads."""

import functools
import gc
import itertools
import math
import threading
from collections.abc import Callable, Sequence
from typing import cast

import numpy as np
import pytensor
import pytensor.tensor as pt
from numpy.typing import ArrayLike, NDArray
from pytensor.graph import Apply, FunctionGraph, node_rewriter, vectorize_graph
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.traversal import ancestors

from relmodels._backend import kernel_cache, memory  # noqa: F401  (the first makes PyTensor's cache heal itself)
from relmodels._backend.program import reentrant
from relmodels._backend.threads import share_out
from relmodels.aliases import Array, Tensor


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
# An expensive measure has fewer, so that a few thousand can be shared among threads. These seconds are counted, not
# timed.
_SECONDS_A_CHUNK, _FEWEST = 0.1, 64
# A small chain has more, or threads would spend a third of their time waiting for the interpreter.
_SMALL_CHAIN = 2e-7
_LEAST_COST, _WORTH_THREADS = 2e-8, 5e-3  # seconds of a draw, and of a batch
_MOST_TERMS = 32_768  # of a sum over records, times the points, in one call
_MOST_TIMES = 1_024  # of a sequence that are solved together

# The tag of rewrites that serve only the functions of this file.
BATCH_REWRITES = "relmodels_batch"


@node_rewriter([pt.add, pt.mul])
def _split_wide_sum(_: FunctionGraph, node: Apply) -> list[Tensor] | None:
    """A gradient has an addend for each use of a parameter, and the Python back end takes at most 32 operands."""
    if len(node.inputs) < 30:
        return None
    return [functools.reduce(node.op, node.inputs).astype(node.outputs[0].dtype)]


# For every function in that mode, so that users' own gradients of a measure work in it too.
pytensor.compile.optdb.register("relmodels_split_wide_sum", in2out(_split_wide_sum), "fast_compile", position=47)

# Without this rewrite, broadcasting a constant over the batch runs as a Python loop.
_MODE = pytensor.compile.get_mode("FAST_COMPILE").including("local_second_to_alloc", BATCH_REWRITES)
# These search the whole graph for special matrices at every product, which takes seconds and finds none.
_MODE = _MODE.excluding("dot_diag_to_elemwise", "selection_dot_to_indexing", "orthogonal_dot_transpose_to_eye")
_MODE = _MODE.excluding("ShapeOpt")  # every array whose shape is asked for is computed anyway


def _compile(
    inputs: Sequence[pt.TensorVariable], outputs: Sequence[pt.TensorVariable]
) -> Callable[..., Sequence[Array]]:
    return reentrant(pytensor.function(list(inputs), list(outputs), mode=_MODE, on_unused_input="ignore"))


def compile_graph(inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> Callable[..., Sequence[Array]]:
    """A graph as it stands, as a function of float64 arrays that several threads may call."""
    with GRAPH_LOCK:
        return _compile(inputs, outputs)


def map_function(
    symbols: Sequence[pt.TensorVariable], values: Sequence[pt.TensorVariable]
) -> Callable[..., Sequence[NDArray[np.float64]]]:
    """Several cheap scalar expressions as one function, from a vector for each symbol to a vector for each value."""
    with GRAPH_LOCK:
        columns = [pt.dvector(symbol.name) for symbol in symbols]
        outputs = vectorize_graph(list(values), dict(zip(symbols, columns, strict=True)))
        return _compile(columns, [each + pt.zeros_like(columns[0]) for each in outputs])


def vector_function(symbols: Sequence[pt.TensorVariable], value: pt.TensorVariable) -> Callable[..., Array]:
    """An expression of any shape, as a function of a number for each symbol."""
    with GRAPH_LOCK:
        function = _compile(symbols, [value])

    def at_point(*numbers: float) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(function(*(np.asarray(each, dtype=float) for each in numbers))[0])

    return at_point


def _chunk(width: int, cost: float) -> int:
    """It does not depend on the threads, and so neither does any result."""
    affordable = max(int(_SECONDS_A_CHUNK / max(cost, 1e-9)) // _FEWEST, 1) * _FEWEST
    most = 4 * _CHUNK if 0 < cost < _SMALL_CHAIN else _CHUNK
    return max(1, min(most, _MOST_NUMBERS // width, affordable))


def _column(values: ArrayLike, shape: tuple[int, ...]) -> NDArray[np.float64]:
    values = np.asarray(values, dtype=np.float64)
    if values.size != math.prod(shape):
        values = np.broadcast_to(values, shape)
    return cast("NDArray[np.float64]", values.reshape(-1))


def _require_room(n_arrays: int, shape: tuple[int, ...]) -> None:
    if math.prod(shape) > _MOST_NUMBERS:
        what = " × ".join(f"{length:,}" for length in shape) + " values"
        memory.require(n_arrays * math.prod(shape), what, "Evaluate fewer draws or times at once.")


def _in_chunks(work: Callable[[slice], None], size: int, chunk: int, cost: float) -> None:
    parts = [slice(start, start + chunk) for start in range(0, size, chunk)]
    with np.errstate(all="ignore"):
        if len(parts) > 1 and size * max(cost, _LEAST_COST) >= _WORTH_THREADS:
            share_out(work, parts)
        else:
            for part in parts:
                work(part)


class BatchFunction:
    """Values of a scalar expression, and optionally its derivative in each input, at many points at once.

    It is compiled in ``FAST_COMPILE`` mode. The work is inside kernels that are compiled once for all models, so a
    JIT pass for each model would cost seconds and gain nothing. `width` and `cost` are those of a `Graph`.
    """

    def __init__(
        self,
        symbols: Sequence[pt.TensorVariable],
        value: pt.TensorVariable,
        *,
        derivatives: bool,
        width: int = 1,
        cost: float = 0.0,
    ) -> None:
        self._chunk, self._cost = _chunk(width, cost), cost
        with GRAPH_LOCK:
            columns = [pt.dvector(symbol.name) for symbol in symbols]
            outputs = [vectorize_graph(value, dict(zip(symbols, columns, strict=True))) if symbols else value]
            if derivatives and columns:
                # The seed does not take its shape from the value, which can then come out with the derivatives.
                seed = {outputs[0]: pt.ones(columns[0].shape if outputs[0].type.shape == (None,) else outputs[0].shape)}
                outputs += pytensor.grad(None, columns, known_grads=seed, disconnected_inputs="ignore")
            self._function = _compile(columns, outputs)
        self._n_outputs = len(outputs)

    def __call__(self, inputs: Sequence[NDArray[np.float64]], shape: tuple[int, ...]) -> NDArray[np.float64]:
        """The value and then each derivative along the first axis, with every input broadcast to `shape`."""
        _require_room(self._n_outputs + sum(1 < np.size(each) < math.prod(shape) for each in inputs), shape)
        columns = [_column(values, shape) for values in inputs]
        results = np.empty((self._n_outputs, math.prod(shape)))

        def work(part: slice) -> None:
            for row, output in zip(results, self._function(*[column[part] for column in columns]), strict=True):
                row[part] = output

        _in_chunks(work, results.shape[1], self._chunk, self._cost)
        return results.reshape(self._n_outputs, *shape)


class CurveFunction:
    """As `BatchFunction`, of values only, where the last input is a sequence of times along the last axis.

    The other inputs are not repeated for each time, so an operation that `shares_times` does a draw's work once.
    """

    def __init__(
        self, symbols: Sequence[pt.TensorVariable], value: pt.TensorVariable, *, width: int, cost: float
    ) -> None:
        self._points, self._draws = min(_MOST_NUMBERS // width, 4 * _CHUNK), _chunk(width, cost)
        self._cost = cost
        with GRAPH_LOCK:
            grid = [*(pt.dcol(symbol.name) for symbol in symbols[:-1]), pt.drow("t")]
            self._function = _compile(grid, [vectorize_graph(value, dict(zip(symbols, grid, strict=True)))])

    @staticmethod
    def suits(value: pt.TensorVariable) -> bool:
        return any(getattr(each.owner.op, "shares_times", False) for each in ancestors([value]) if each.owner)

    def __call__(self, inputs: Sequence[NDArray[np.float64]], shape: tuple[int, ...]) -> NDArray[np.float64]:
        _require_room(1, shape)
        columns, times = [_column(values, (*shape[:-1], 1))[:, None] for values in inputs[:-1]], inputs[-1]
        results = np.empty((math.prod(shape[:-1]), len(times)))
        together = max(1, min(len(times), _MOST_TIMES, self._points))

        def work(part: slice) -> None:
            for start in range(0, len(times), together):
                some = slice(start, start + together)
                (results[part, some],) = self._function(*[column[part] for column in columns], times[None, some])

        _in_chunks(work, len(results), max(1, min(self._draws, self._points // together)), self._cost)
        return results.reshape(1, *shape)


class SumFunction:
    """A weighted sum over records of a scalar expression, and optionally its derivative in each of `symbols`.

    The `columns` are the records' data. Each of several data sets is evaluated at several points. `width` is the
    size of any arrays that the expression holds.
    """

    def __init__(
        self,
        symbols: Sequence[pt.TensorVariable],
        columns: Sequence[pt.TensorVariable],
        value: pt.TensorVariable,
        *,
        derivatives: bool,
        width: int = 1,
    ) -> None:
        self._most = max(_MOST_TERMS // width, 1)
        with GRAPH_LOCK:
            points = [pt.tensor(dtype="float64", shape=(None, None, 1)) for _ in symbols]
            *data, weights = (pt.tensor(dtype="float64", shape=(None, 1, None)) for _ in range(len(columns) + 1))
            inputs = dict(zip([*symbols, *columns], [*points, *data], strict=True))
            sums = ((vectorize_graph(value, inputs) if inputs else value) * weights).sum(axis=-1, keepdims=True)
            gradients = pytensor.grad(sums.sum(), points, disconnected_inputs="ignore") if derivatives else []
            self._function = _compile([*points, *data, weights], [sums, *gradients])
        self._n_outputs = 1 + len(gradients)

    def __call__(
        self,
        values: Sequence[NDArray[np.float64]],
        columns: NDArray[np.float64],
        weights: NDArray[np.float64],
        shape: tuple[int, ...],
    ) -> NDArray[np.float64]:
        """The sum and then each derivative. Like each of the `values`, they have the `shape` (data set, point).

        Each column, like the `weights`, has the shape (data set, record).
        """
        results = np.empty((self._n_outputs, *shape))
        n_points = max(min(self._most // weights.shape[1], shape[1]), 1)
        n_sets = max(self._most // (weights.shape[1] * n_points), 1)
        for first_set, first_point in itertools.product(range(0, shape[0], n_sets), range(0, shape[1], n_points)):
            sets, points = slice(first_set, first_set + n_sets), slice(first_point, first_point + n_points)
            inputs = [each[sets, points, None] for each in values] + [each[sets, None] for each in (*columns, weights)]
            for row, output in zip(results, self._function(*inputs), strict=True):
                row[sets, points] = output[..., 0]
        return results
