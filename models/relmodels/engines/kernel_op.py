"""The compiled kernels as PyTensor operations: batched over leading axes, differentiable, and callable from numba.

A kernel is a module with two numba functions. ``forward(terms, table, factors, layout)`` takes a row of terms for each
draw and gives a row of outputs. ``adjoint(terms, cotangents, table, factors, layout)`` gives a row of derivatives in
the terms. The last three arguments are the model's plan, as constant arrays, so all models share one compiled code.
"""

import importlib
import itertools
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike, NDArray
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply, Op
from pytensor.graph.replace import _vectorize_node
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

_NO_TABLE = np.zeros((0, 0), dtype=np.int32)


def apply_kernel(
    kernel: ModuleType,
    n_outputs: int,
    terms: Sequence[Any],
    table: NDArray[np.int32] = _NO_TABLE,
    factors: ArrayLike = (),
    layout: Sequence[int] = (),
) -> pt.TensorVariable:
    """The vector that a kernel's `forward` gives for this plan and these terms, of which a vector counts as several."""
    plan: list[NDArray[Any]] = [table, np.array(factors, dtype=np.float64), np.array(layout, dtype=np.int64)]
    return Forward(kernel.__name__, n_outputs)(_stacked(terms), *(pt.constant(part, dtype=part.dtype) for part in plan))


def _stacked(terms: Sequence[Any]) -> pt.TensorVariable:
    """A few at a time, since vectorising a stack broadcasts every entry against every other."""
    parts = []
    for ndim, run in itertools.groupby((pt.as_tensor(each).astype("float64") for each in terms), lambda x: x.ndim):
        parts += [each.ravel() for each in run] if ndim else [pt.stack(list(few)) for few in itertools.batched(run, 6)]
    while len(parts) > 1:
        parts = [pt.concatenate(few) for few in itertools.batched(parts, 6)]
    return parts[0]


def _module(name: str) -> Any:
    return importlib.import_module(name)


def _rows(batch: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.require(batch, requirements=["C", "W"]).reshape(-1, batch.shape[-1])


class Forward(Op):
    """(..., terms) and a plan to (..., outputs)."""

    __props__ = ("kernel", "n_outputs")

    def __init__(self, kernel: str, n_outputs: int) -> None:
        self.kernel, self.n_outputs = kernel, n_outputs

    def make_node(self, terms: Any, *plan: Any) -> Apply:
        return Apply(self, [terms, *plan], [pt.tensor(dtype="float64", shape=(*terms.type.shape[:-1], self.n_outputs))])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[Any]) -> None:
        terms, *plan = inputs
        outputs[0][0] = _module(self.kernel).forward(_rows(terms), *plan).reshape(*terms.shape[:-1], self.n_outputs)

    def infer_shape(self, node: Apply, shapes: list[Any]) -> list[Any]:
        return [(*shapes[0][:-1], self.n_outputs)]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True], [False], [False], [False]]

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        terms, *plan = inputs
        return [Adjoint(self.kernel)(terms, cotangents[0], *plan), *(disconnected_type() for _ in plan)]


class Adjoint(Op):
    """(..., terms), the cotangent (..., outputs) and a plan to the derivative in each term."""

    __props__ = ("kernel",)

    def __init__(self, kernel: str) -> None:
        self.kernel = kernel

    def make_node(self, terms: Any, cotangent: Any, *plan: Any) -> Apply:
        return Apply(self, [terms, cotangent.astype("float64"), *plan], [terms.type()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[Any]) -> None:
        terms, cotangent, *plan = inputs
        outputs[0][0] = _module(self.kernel).adjoint(_rows(terms), _rows(cotangent), *plan).reshape(terms.shape)

    def infer_shape(self, node: Apply, shapes: list[Any]) -> list[Any]:
        return [shapes[0]]


@_vectorize_node.register(Forward)
def _vectorize_forward(op: Forward, node: Apply, *inputs: Any) -> Apply:
    return op.make_node(*inputs)


@_vectorize_node.register(Adjoint)
def _vectorize_adjoint(op: Adjoint, node: Apply, terms: Any, cotangent: Any, *plan: Any) -> Apply:
    terms_batch, cotangent_batch = pt.zeros_like(terms[..., :1]), pt.zeros_like(cotangent[..., :1])
    return op.make_node(terms + cotangent_batch, cotangent + terms_batch, *plan)


def _source_version(kernel: str) -> int:
    """PyTensor caches compiled operations on disk under this number, so it must change whenever their code does."""
    return zlib.crc32(Path(__file__).read_bytes() + Path(_module(kernel).__file__).read_bytes())


@register_funcify_default_op_cache_key(Forward)
def _forward_for_numba(op: Forward, **_: Any) -> tuple[Callable[..., Any], int]:
    kernel, n_outputs = _module(op.kernel).forward, op.n_outputs

    @numba_njit
    def forward(terms: Any, table: Any, factors: Any, layout: Any) -> Any:
        # Copies have the one array type that the kernel is already compiled for; constants are typed read-only.
        values = kernel(terms.copy().reshape(-1, terms.shape[-1]), table.copy(), factors.copy(), layout.copy())
        return values.reshape(terms.shape[:-1] + (n_outputs,))  # noqa: RUF005 (numba cannot unpack a tuple)

    return forward, _source_version(op.kernel)


@register_funcify_default_op_cache_key(Adjoint)
def _adjoint_for_numba(op: Adjoint, **_: Any) -> tuple[Callable[..., Any], int]:
    kernel = _module(op.kernel).adjoint

    @numba_njit
    def adjoint(terms: Any, cotangent: Any, table: Any, factors: Any, layout: Any) -> Any:
        rows, seeds = terms.copy().reshape(-1, terms.shape[-1]), cotangent.copy().reshape(-1, cotangent.shape[-1])
        return kernel(rows, seeds, table.copy(), factors.copy(), layout.copy()).reshape(terms.shape)

    return adjoint, _source_version(op.kernel)
