"""How an approximate method says, from inside its expression, that it has left the range in which it is accurate."""

import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply, Op
from pytensor.graph.replace import _vectorize_node
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from relmodels._backend.kernel_op import Shape, Storage
from relmodels.aliases import Array, Tensor, TensorLike


class AccuracyWarning(UserWarning):
    """A value may miss the accuracy that its model states. The message says why, and how to refine it."""


@dataclass
class Inaccuracies:
    """By cause, at how many points a value was `rough`; and the causes for which one was `refused`."""

    rough: dict[str, int] = field(default_factory=dict)
    refused: list[str] = field(default_factory=list)


class Rough(NamedTuple):
    """Why a measure may miss its accuracy, and at how many points."""

    cause: str
    points: int


_COLLECTOR: ContextVar[list[Rough] | None] = ContextVar("rough", default=None)
_LISTENER: ContextVar[Inaccuracies | None] = ContextVar("inaccuracies", default=None)


def checked(value: TensorLike, error: TensorLike, *, warn: float, refuse: float, cause: str) -> pt.TensorVariable:
    """The scalar `value`, which is rough where `error` is above `warn`, and NaN where it is above `refuse`.

    `error` is an estimate of the error, or whatever else shows the method's limit. `cause` is one or two sentences that
    say what is wrong and which option mends it. `System.evaluate` makes it a warning or an error. A user's own graph
    has nobody to tell, so there a rough value is NaN too.
    """
    return _Checked(float(warn), float(refuse), cause)(value, error)


@contextmanager
def listening() -> Iterator[Inaccuracies]:
    """Collect the inaccuracies of the expressions that are evaluated inside."""
    token = _LISTENER.set(inaccuracies := Inaccuracies())
    try:
        yield inaccuracies
    finally:
        _LISTENER.reset(token)


@contextmanager
def collecting() -> Iterator[list[Rough]]:
    """Inside, what would be an `AccuracyWarning` goes into a list. Unlike a warnings filter, it suits threads."""
    token = _COLLECTOR.set(found := list[Rough]())
    try:
        yield found
    finally:
        _COLLECTOR.reset(token)


def report(measure: str, inaccuracies: Inaccuracies, size: int) -> None:
    for cause, count in inaccuracies.rough.items():
        if (collector := _COLLECTOR.get()) is not None:
            collector.append(Rough(cause, min(count, size)))
        else:
            where = f" at {min(count, size):,} of {size:,} points" if size > 1 else ""
            warnings.warn(f"{measure} may miss its stated accuracy{where}: {cause}", AccuracyWarning, stacklevel=4)


class _Checked(Op):
    __props__ = ("warn", "refuse", "cause")

    def __init__(self, warn: float, refuse: float, cause: str) -> None:
        self.warn, self.refuse, self.cause = warn, refuse, cause

    def make_node(self, *inputs: TensorLike) -> Apply:
        value, error = (pt.as_tensor(each).astype("float64") for each in inputs)
        if value.ndim or error.ndim:
            value, error = pt.broadcast_arrays(value, error)
        return Apply(self, [value, error], [value.type()])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[Storage]) -> None:
        (value, error), listener = inputs, _LISTENER.get()
        rough = error > self.warn
        refused = rough if listener is None else error > self.refuse
        if listener is not None and refused.any():
            listener.refused.append(self.cause)
        elif listener is not None and rough.any():
            listener.rough[self.cause] = listener.rough.get(self.cause, 0) + int(rough.sum())
        outputs[0][0] = np.where(refused, np.nan, value)

    def infer_shape(self, node: Apply, shapes: list[Shape]) -> list[Shape]:
        return [shapes[0]]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True], [False]]

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]) -> list[Tensor]:
        return [cotangents[0], disconnected_type()]

    def do_constant_folding(self, *_: object) -> bool:
        return False


@_vectorize_node.register(_Checked)
def _vectorize(op: _Checked, node: Apply, *inputs: TensorLike) -> Apply:
    return op.make_node(*inputs)


@register_funcify_default_op_cache_key(_Checked)
def _for_numba(op: _Checked, **_: object) -> tuple[Callable[..., object], int]:
    warn = op.warn

    @numba_njit
    def apply(value: Array, error: Array) -> Array:
        flat = value.copy().reshape(-1)
        flat[error.copy().reshape(-1) > warn] = np.nan
        return flat.reshape(value.shape)

    return apply, zlib.crc32(Path(__file__).read_bytes())
