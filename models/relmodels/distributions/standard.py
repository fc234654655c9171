"""A kernel of two arguments as a PyTensor operation that broadcasts, has first derivatives, and runs under numba."""

import importlib
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.graph.replace import _vectorize_node
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from relmodels._backend.kernel_op import Shape, Storage
from relmodels.aliases import Array, Tensor, TensorLike
from relmodels.distributions import standard_kernel


def standard(family: int, what: int, shape: TensorLike, argument: TensorLike) -> pt.TensorVariable:
    """A log tail, log density or quantile of a standard distribution; see `standard_kernel.at_point`."""
    return Pointwise(standard_kernel.__name__, family, what)(shape, argument)[0]


class Pointwise(Op):
    """A shape and an argument to the value and its derivative in each, by the `at_points` of the module `kernel`."""

    __props__ = ("kernel", "family", "what")

    def __init__(self, kernel: str, family: int, what: int) -> None:
        self.kernel, self.family, self.what = kernel, family, what

    def make_node(self, *inputs: TensorLike) -> Apply:
        shape, argument = (pt.as_tensor(each).astype("float64") for each in inputs)
        if shape.ndim or argument.ndim:
            shape, argument = pt.broadcast_arrays(shape, argument)
        return Apply(self, [shape, argument], [argument.type() for _ in range(3)])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[Storage]) -> None:
        at_points = importlib.import_module(self.kernel).at_points
        results = at_points(self.family, self.what, *(np.array(each).ravel() for each in inputs))
        for output, result in zip(outputs, results, strict=True):
            output[0] = result.reshape(inputs[1].shape)

    def infer_shape(self, node: Apply, shapes: list[Shape]) -> list[Shape]:
        return [shapes[1]] * 3

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]) -> list[Tensor]:
        if not all(isinstance(each.type, DisconnectedType) for each in cotangents[1:]):
            return [grad_not_implemented(self, i, each, "no second derivatives") for i, each in enumerate(inputs)]
        # Where a tail is exactly 0 its logarithm's derivative is infinite, and nothing depends on it.
        return [pt.switch(pt.eq(cotangents[0], 0), 0.0, cotangents[0] * gradient) for gradient in outputs[1:]]


@_vectorize_node.register(Pointwise)
def _vectorize(op: Pointwise, node: Apply, *inputs: TensorLike) -> Apply:
    return op.make_node(*inputs)


@register_funcify_default_op_cache_key(Pointwise)
def _for_numba(op: Pointwise, **_: object) -> tuple[Callable[..., object], int]:
    module = importlib.import_module(op.kernel)
    kernel, family, what = module.at_points, np.int64(op.family), np.int64(op.what)

    @numba_njit
    def apply(shapes: Array, arguments: Array) -> tuple[Array, Array, Array]:
        results, shape = kernel(family, what, shapes.copy().reshape(-1), arguments.copy().reshape(-1)), arguments.shape
        return results[0].copy().reshape(shape), results[1].copy().reshape(shape), results[2].copy().reshape(shape)

    # PyTensor caches the compiled operation on disk under this number, so it must change whenever the code does.
    return apply, zlib.crc32(Path(__file__).read_bytes() + Path(str(module.__file__)).read_bytes())
