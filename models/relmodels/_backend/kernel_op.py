"""The compiled kernels as PyTensor operations: batched over leading axes, differentiable, and callable from numba.

A kernel is a module with two numba functions. ``forward(terms, table, factors, layout)`` takes a row of terms for each
draw and gives a row of outputs. ``adjoint(terms, cotangents, table, factors, layout)`` gives a row of derivatives in
the terms. The last three arguments are the model's plan, as constant arrays, so all models share one compiled code.
One that sets ``BY_COLUMNS`` has a column for each draw instead, which suits vector instructions.
"""

import importlib
import itertools
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import cast

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike, NDArray
from pytensor.compile import optdb
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply, FunctionGraph, Op, node_rewriter
from pytensor.graph.replace import _vectorize_node
from pytensor.graph.rewriting.basic import in2out
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key
from pytensor.tensor.basic import Join
from pytensor.tensor.elemwise import DimShuffle

from relmodels._backend.compiled import BATCH_REWRITES
from relmodels._backend.jit import helper, source_stamp
from relmodels.aliases import Array, IndexTable, Ints, Tensor, TensorLike

type Shape = tuple[TensorLike, ...]
type Storage = list[NDArray[np.generic] | None]  # the one cell in which an operation leaves an output

_NO_TABLE = np.zeros((0, 0), dtype=np.int32)


def apply_kernel(
    kernel: ModuleType,
    n_outputs: int,
    terms: Sequence[Tensor],
    table: NDArray[np.int32] = _NO_TABLE,
    factors: ArrayLike = (),
    layout: Sequence[int] = (),
) -> pt.TensorVariable:
    """The vector that a kernel's `forward` gives for this plan and these terms, of which a vector counts as several."""
    return Forward(kernel.__name__, n_outputs)(stacked(terms), *as_constants(table, factors, layout))


def as_constants(table: NDArray[np.int32], factors: ArrayLike, layout: Sequence[int]) -> list[pt.TensorVariable]:
    plan: list[NDArray[np.generic]] = [table, np.array(factors, dtype=np.float64), np.array(layout, dtype=np.int64)]
    return [pt.constant(part, dtype=part.dtype) for part in plan]


def stacked(terms: Sequence[TensorLike]) -> pt.TensorVariable:
    """A few at a time, since vectorising a stack broadcasts every entry against every other."""
    parts = []
    for ndim, run in itertools.groupby((pt.as_tensor(each).astype("float64") for each in terms), lambda x: x.ndim):
        parts += [each.ravel() for each in run] if ndim else [pt.stack(list(few)) for few in itertools.batched(run, 6)]
    while len(parts) > 1:
        parts = [pt.concatenate(few) for few in itertools.batched(parts, 6)]
    return parts[0]


def _module(name: str) -> ModuleType:
    return importlib.import_module(name)


def _by_columns(kernel: str) -> bool:
    return getattr(_module(kernel), "BY_COLUMNS", False)


def _run(
    kernel: str, name: str, batches: Sequence[NDArray[np.float64]], plan: Sequence[NDArray[np.generic]]
) -> NDArray[np.float64]:
    """A kernel's function on arrays whose leading axes are the batch."""
    turned = _by_columns(kernel)
    flat = [batch.reshape(-1, batch.shape[-1]) for batch in batches]
    given = [np.ascontiguousarray(each.T if turned else each) for each in flat]
    found = getattr(_module(kernel), name)(*(each if each.flags.writeable else each.copy() for each in given), *plan)
    return cast(
        "NDArray[np.float64]",
        (found.T if turned else found).reshape(*batches[0].shape[:-1], found.shape[0 if turned else 1]),
    )


class Forward(Op):
    """(..., terms) and a plan to (..., outputs)."""

    __props__ = ("kernel", "n_outputs")
    is_reentrant = True

    def __init__(self, kernel: str, n_outputs: int) -> None:
        self.kernel, self.n_outputs = kernel, n_outputs

    def make_node(self, terms: TensorLike, *plan: TensorLike) -> Apply:
        return Apply(self, [terms, *plan], [pt.tensor(dtype="float64", shape=(*terms.type.shape[:-1], self.n_outputs))])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[Storage]) -> None:
        outputs[0][0] = _run(self.kernel, "forward", inputs[:1], inputs[1:])

    def infer_shape(self, node: Apply, shapes: list[Shape]) -> list[Shape]:
        return [(*shapes[0][:-1], self.n_outputs)]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True], [False], [False], [False]]

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]) -> list[Tensor]:
        terms, *plan = inputs
        return [Adjoint(self.kernel)(terms, cotangents[0], *plan), *(disconnected_type() for _ in plan)]


class Adjoint(Op):
    """(..., terms), the cotangent (..., outputs) and a plan to the derivative in each term."""

    __props__ = ("kernel",)
    is_reentrant = True

    def __init__(self, kernel: str) -> None:
        self.kernel = kernel

    def make_node(self, terms: TensorLike, cotangent: TensorLike, *plan: TensorLike) -> Apply:
        return Apply(self, [terms, cotangent.astype("float64"), *plan], [terms.type()])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[Storage]) -> None:
        outputs[0][0] = _run(self.kernel, "adjoint", inputs[:2], inputs[2:])

    def infer_shape(self, node: Apply, shapes: list[Shape]) -> list[Shape]:
        return [shapes[0]]


@_vectorize_node.register(Forward)
def _vectorize_forward(op: Forward, node: Apply, *inputs: TensorLike) -> Apply:
    return op.make_node(*inputs)


@_vectorize_node.register(Adjoint)
def _vectorize_adjoint(op: Adjoint, node: Apply, terms: TensorLike, cotangent: TensorLike, *plan: TensorLike) -> Apply:
    terms_batch, cotangent_batch = pt.zeros_like(terms[..., :1]), pt.zeros_like(cotangent[..., :1])
    return op.make_node(terms + cotangent_batch, cotangent + terms_batch, *plan)


class _Columns(Op):
    """Vectors as the columns of a matrix, each lying in one piece, as a kernel `BY_COLUMNS` takes them."""

    __props__ = ()
    is_reentrant = True

    def make_node(self, *columns: TensorLike) -> Apply:
        return Apply(self, columns, [pt.tensor(dtype="float64", shape=(None, len(columns)))])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[Storage]) -> None:
        outputs[0][0] = np.array(inputs).T


@node_rewriter([Forward, Adjoint])
def _join_at_once(_: FunctionGraph, node: Apply) -> list[Tensor] | None:
    """Joining narrow rows, level by level, takes longer than a small chain takes to solve."""
    columns, pending = [], [node.inputs[0]]
    while pending:
        part = pending.pop()
        op = part.owner.op if part.owner and part.ndim == 2 else None
        if isinstance(op, Join) and op.axis == 1:
            pending += reversed(part.owner.inputs)
        elif isinstance(op, DimShuffle) and op.new_order == (0, "x"):
            columns.append(part.owner.inputs[0])
        elif op is not None and part.type.shape[1] == 1 and not isinstance(op, _Columns):
            columns.append(part[:, 0])
        else:
            return None
    return cast("list[Tensor] | None", node.op(_Columns()(*columns), *node.inputs[1:], return_list=True))


optdb.register("relmodels_join_at_once", in2out(_join_at_once), BATCH_REWRITES, position=48)


def source_version(kernel: str, wrapper: str = __file__) -> int:
    """PyTensor caches compiled operations on disk under this number, so it must change whenever their code does."""
    return zlib.crc32(Path(wrapper).read_bytes(), source_stamp(kernel))


@helper
def _transposed(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    return rows.T.copy()


@helper
def _unchanged(rows: NDArray[np.float64]) -> NDArray[np.float64]:
    return rows


@register_funcify_default_op_cache_key(Forward)
def _forward_for_numba(op: Forward, **_: object) -> tuple[Callable[..., object], int]:
    kernel, n_outputs = _module(op.kernel).forward, op.n_outputs
    arranged = _transposed if _by_columns(op.kernel) else _unchanged

    @numba_njit
    def forward(terms: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
        # Copies have the one array type that the kernel is already compiled for; constants are typed read-only.
        rows = arranged(terms.copy().reshape(-1, terms.shape[-1]))
        values = arranged(kernel(rows, table.copy(), factors.copy(), layout.copy()))
        return values.reshape(terms.shape[:-1] + (n_outputs,))  # noqa: RUF005 (numba cannot unpack a tuple)

    return forward, source_version(op.kernel)


@register_funcify_default_op_cache_key(Adjoint)
def _adjoint_for_numba(op: Adjoint, **_: object) -> tuple[Callable[..., object], int]:
    kernel = _module(op.kernel).adjoint
    arranged = _transposed if _by_columns(op.kernel) else _unchanged

    @numba_njit
    def adjoint(terms: Array, cotangent: Array, table: IndexTable, factors: Array, layout: Ints) -> Array:
        rows, seeds = terms.copy().reshape(-1, terms.shape[-1]), cotangent.copy().reshape(-1, cotangent.shape[-1])
        derivatives: Array = kernel(arranged(rows), arranged(seeds), table.copy(), factors.copy(), layout.copy())
        return arranged(derivatives).reshape(terms.shape)

    return adjoint, source_version(op.kernel)
