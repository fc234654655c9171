"""Hundreds of scalars as one vector. PyTensor's own stack takes seconds to vectorise at that size."""

import itertools
from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.graph import Apply, Op, node_rewriter
from pytensor.graph.replace import _vectorize_node
from pytensor.graph.rewriting.basic import in2out

from relmodels.aliases import Array, Tensor


class Stack(Op):
    """Arrays that broadcast together, along a new last axis. Each lies in one piece, as vector instructions need."""

    __props__ = ()
    is_reentrant = True

    def make_node(self, *entries: Tensor) -> Apply:
        tensors = [pt.as_tensor(each).astype("float64") for each in entries]
        shape = _broadcast([each.type.shape for each in tensors])
        return Apply(self, tensors, [pt.tensor(dtype="float64", shape=(*shape, len(tensors)))])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Array]]) -> None:
        found = np.empty((len(inputs), *np.broadcast_shapes(*{each.shape for each in inputs})))
        for place, each in enumerate(inputs):
            found[place] = each
        outputs[0][0] = np.moveaxis(found, 0, -1)

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]) -> list[Tensor]:
        parts = _Unstack(len(inputs))(cotangents[0], return_list=True)
        return [_summed_to(part, each) for part, each in zip(parts, inputs, strict=True)]


class Concatenate(Op):
    """Vectors of these `lengths` end to end. PyTensor's own loops in Python over batches that differ in shape."""

    __props__ = ("lengths",)
    is_reentrant = True

    def __init__(self, lengths: tuple[int, ...]) -> None:
        self.lengths = lengths

    def make_node(self, *parts: Tensor) -> Apply:
        shape = (*_broadcast([each.type.shape[:-1] for each in parts]), sum(self.lengths))
        return Apply(self, parts, [pt.tensor(dtype="float64", shape=shape)])

    @property
    def _places(self) -> list[slice]:
        return [slice(*ends) for ends in itertools.pairwise([0, *itertools.accumulate(self.lengths)])]

    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Array]]) -> None:
        batch = np.broadcast_shapes(*{each.shape[:-1] for each in inputs})
        outputs[0][0] = found = np.moveaxis(np.empty((sum(self.lengths), *batch)), 0, -1)
        for place, each in zip(self._places, inputs, strict=True):
            found[..., place] = each

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]) -> list[Tensor]:
        return [_summed_to(cotangents[0][..., place], each) for place, each in zip(self._places, inputs, strict=True)]


def _broadcast(shapes: Sequence[tuple[int | None, ...]]) -> list[int | None]:
    ndim = max(map(len, shapes))
    padded = {(1,) * (ndim - len(each)) + each for each in shapes}
    return [1 if set(lengths) == {1} else None for lengths in zip(*padded, strict=True)]


def _summed_to(part: Tensor, entry: Tensor) -> Tensor:
    """A derivative, summed over the axes along which its entry was broadcast."""
    if part.ndim > entry.ndim:
        part = part.sum(axis=tuple(range(part.ndim - entry.ndim)))
    spread = tuple(axis for axis in range(entry.ndim) if entry.type.shape[axis] == 1 != part.type.shape[axis])
    return part.sum(axis=spread, keepdims=True) if spread else part


class _Unstack(Op):
    __props__ = ("length",)
    is_reentrant = True

    def __init__(self, length: int) -> None:
        self.length = length

    def make_node(self, whole: Tensor) -> Apply:
        kind = pt.TensorType("float64", whole.type.shape[:-1])
        return Apply(self, [whole.astype("float64")], [kind() for _ in range(self.length)])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[list[Array]]) -> None:
        rows = np.moveaxis(inputs[0], -1, 0).copy()
        for place, output in enumerate(outputs):
            output[0] = rows[place, ...]


@_vectorize_node.register(Stack)
@_vectorize_node.register(Concatenate)
@_vectorize_node.register(_Unstack)
def _vectorize(op: Op, node: Apply, *inputs: Tensor) -> Apply:
    return op.make_node(*inputs)


@node_rewriter([Stack, Concatenate, _Unstack])
def _as_standard(_: object, node: Apply) -> list[Tensor]:
    """The compiling back ends take PyTensor's own operations."""
    if isinstance(node.op, _Unstack):
        return [node.inputs[0][..., place] for place in range(node.op.length)]
    if isinstance(node.op, Concatenate):
        column = sum(pt.zeros_like(each[..., :1]) for each in node.inputs)
        return [pt.concatenate([each + column for each in node.inputs], axis=-1)]
    distinct = list(dict.fromkeys(node.inputs))
    zeros = sum(pt.zeros_like(each) for each in {each.type: each for each in distinct}.values())
    widened = {each: each if each.type == zeros.type else each + zeros for each in distinct}  # type: ignore[union-attr]
    return [pt.stack([widened[each] for each in node.inputs], axis=-1)]


optdb.register("relmodels_stack_as_standard", in2out(_as_standard), "fast_run", position=0.05)
