"""Eight numbers that a kernel treats as one, so that each operation on them is a vector instruction.

The compiler vectorises a plain loop only if it can prove that the arrays do not overlap, and its checks cost more than
a short loop does. These types say it outright. LLVM splits them to suit any processor. No lane ever sees another, so
a result does not depend on the lane that it was computed in.

Operators work as on numbers, and a number on either side stands for eight of it. Only compiled code can call these.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.typing import Signature
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from relmodels._backend.jit import helper

type SimdVector = Any  # it exists only in compiled code, so has no Python class
type _Typed = tuple[Signature, Callable[..., ir.Value]] | None  # an intrinsic, or None for other argument types

SIMD_WIDTH = 8


class _Vector(types.Type):
    def __init__(self, scalar: types.Type) -> None:
        self.scalar = scalar
        super().__init__(f"SimdVector({scalar})")


_FLOATS, _INTS, _FLAGS = _Vector(types.float64), _Vector(types.int64), _Vector(types.boolean)
_MACHINE = {
    kind: ir.VectorType(element, SIMD_WIDTH)
    for kind, element in [(_FLOATS, ir.DoubleType()), (_INTS, ir.IntType(64)), (_FLAGS, ir.IntType(1))]
}


@register_model(_Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, kind: _Vector) -> None:
        super().__init__(manager, kind, _MACHINE[kind])


def _widened(
    context: BaseContext, builder: ir.IRBuilder, value: ir.Value, given: types.Type, kind: _Vector
) -> ir.Value:
    if given == kind:
        return value
    empty, number = ir.Constant(_MACHINE[kind], None), context.cast(builder, value, given, kind.scalar)
    first = builder.insert_element(empty, number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), SIMD_WIDTH), None))


def _define(
    operation: Callable[..., object], emit: dict[_Vector, Callable[..., ir.Value]], result: _Vector | None = None
) -> None:
    """Give an operation of two operands its instruction for each kind of vector."""

    def kind_of(*operands: types.Type) -> _Vector | None:
        kinds = {each for each in operands if not isinstance(each, types.Number)}
        return kinds.pop() if len(kinds) == 1 and kinds <= emit.keys() else None

    def lower(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        kind: Any = kind_of(*signature.args)
        operands = (_widened(context, builder, *each, kind) for each in zip(values, signature.args, strict=True))
        return emit[kind](builder, *operands)

    type_callable(operation)(lambda _: lambda a, b: kind_of(a, b) and (result or kind_of(a, b)))
    for pair in [(_Vector, _Vector), (_Vector, types.Number), (types.Number, _Vector)]:
        lower_builtin(operation, *pair)(lower)


def _comparison(sign: str) -> dict[_Vector, Callable[..., ir.Value]]:
    return {_FLOATS: lambda b, x, y: b.fcmp_ordered(sign, x, y), _INTS: lambda b, x, y: b.icmp_signed(sign, x, y)}


def larger(a: SimdVector, b: SimdVector) -> SimdVector:
    """Of integers, in each lane."""
    raise TypeError("only compiled code can call this")


_Builder = ir.IRBuilder
_define(operator.add, {_FLOATS: _Builder.fadd, _INTS: _Builder.add})
_define(operator.sub, {_FLOATS: _Builder.fsub, _INTS: _Builder.sub})
_define(operator.mul, {_FLOATS: _Builder.fmul})
_define(operator.truediv, {_FLOATS: _Builder.fdiv})
_define(operator.and_, {_INTS: _Builder.and_, _FLAGS: _Builder.and_})
_define(operator.or_, {_INTS: _Builder.or_})
_define(operator.lshift, {_INTS: _Builder.shl})
_define(operator.rshift, {_INTS: _Builder.lshr})  # fills with zeros
_define(larger, {_INTS: lambda b, x, y: b.select(b.icmp_signed(">", x, y), x, y)})
for _operation, _sign in [(operator.eq, "=="), (operator.ne, "!="), (operator.lt, "<"), (operator.ge, ">=")]:
    _define(_operation, _comparison(_sign), _FLAGS)


@intrinsic
def spread(_: object, number: types.Type) -> _Typed:
    """A float or an integer in every lane."""
    kind = _FLOATS if isinstance(number, types.Float) else _INTS
    return kind(number), lambda context, builder, _, values: _widened(context, builder, values[0], number, kind)


@intrinsic
def where(_: object, flags: types.Type, chosen: types.Type, other: types.Type) -> _Typed:
    """As NumPy's. One of the two choices may be a number."""
    kind = chosen if isinstance(chosen, _Vector) else other

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]) -> ir.Value:
        return builder.select(
            values[0], *(_widened(context, builder, values[k], signature.args[k], kind) for k in (1, 2))
        )

    return kind(flags, chosen, other), emit


@intrinsic
def multiply_add(_: object, a: types.Type, b: types.Type, c: types.Type) -> _Typed:
    """``a * b + c``, in one instruction where the processor has it."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]) -> ir.Value:
        form = ir.FunctionType(_MACHINE[_FLOATS], [_MACHINE[_FLOATS]] * 3)
        function = cgutils.get_or_insert_function(builder.module, form, f"llvm.fmuladd.v{SIMD_WIDTH}f64")
        pairs = zip(values, signature.args, strict=True)
        return builder.call(function, [_widened(context, builder, *each, _FLOATS) for each in pairs])

    return _FLOATS(a, b, c), emit


@intrinsic
def recast(_: object, vector: types.Type) -> _Typed:
    """The bits of floats as integers, or the reverse."""
    kind = _INTS if vector == _FLOATS else _FLOATS
    return kind(vector), lambda _, builder, __, values: builder.bitcast(values[0], _MACHINE[kind])


def _address(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]) -> ir.Value:
    start = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(start, [values[1]]), _MACHINE[_FLOATS].as_pointer())


def _is_flat(array: types.Type) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype == types.float64


@intrinsic
def load(_: object, array: types.Type, offset: types.Type) -> _Typed:
    """The floats from this place in the flattened array. Nothing checks that they are inside it."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]) -> ir.Value:
        return builder.load(_address(context, builder, signature, values), align=8)

    return (_FLOATS(array, types.int64), emit) if _is_flat(array) else None


@intrinsic
def store(_: object, array: types.Type, offset: types.Type, vector: types.Type) -> _Typed:
    """The reverse of `load`."""

    def emit(context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=8)

    return (types.none(array, types.int64, _FLOATS), emit) if _is_flat(array) else None


@helper
def aligned(size: int) -> NDArray[np.float64]:
    """An unfilled array that starts on a cache line, since a vector that lies across two costs double."""
    space = np.empty(size + SIMD_WIDTH)
    skipped = -(np.int64(space.ctypes.data) // 8) % SIMD_WIDTH
    return space[skipped : skipped + size]
