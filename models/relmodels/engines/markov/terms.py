"""Rates and rewards as a number times one of a few distinct expressions.

A rule builds a fresh expression for every move, but most differ only by a count: ``3 * rate``, ``2 * rate``. The
graph holds each distinct term once and the kernels apply the counts, so its size does not grow with the chain's.
"""

import functools
import math
import operator
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph import Constant, Variable

from relmodels.errors import InputError, quote


class Weight(NamedTuple):
    """`factor` times the term at index `term`."""

    factor: float
    term: int


class Terms:
    """The distinct terms met so far. The first is the constant 1."""

    def __init__(self) -> None:
        self.expressions: list[pt.TensorVariable] = [pt.constant(np.float64(1))]
        self._index: dict[tuple[bool, tuple[int, ...]], int] = {(False, ()): 0}
        self._identities: dict[Hashable, int] = {}

    def weight(self, value: Any) -> Weight:
        """A number or scalar expression, split. An expression keeps its sign in the term, where kernels check it."""
        factor, parts = _factorise(value)
        if not math.isfinite(factor):
            raise InputError(f"must be finite, not {factor}.")
        if factor == 0 or not parts:
            return Weight(factor, 0)
        key = (factor < 0, tuple(sorted(self._identity(part) for part in parts)))
        if key not in self._index:
            self._index[key] = len(self.expressions)
            product = functools.reduce(operator.mul, [part.astype("float64") for part in parts])
            self.expressions.append(-product if factor < 0 else product)
        return Weight(abs(factor), self._index[key])

    def _identity(self, root: Variable) -> int:
        """A number that expressions share exactly when they have the same form."""
        found: dict[Variable, int] = {}
        pending = [root]
        while pending:
            variable = pending[-1]
            inputs = variable.owner.inputs if variable.owner else []
            if unseen := [each for each in inputs if each not in found]:
                pending += unseen
                continue
            if variable.owner:
                form: Hashable = (variable.owner.op, variable.index, tuple(found[each] for each in inputs))
            else:
                form = variable.signature() if isinstance(variable, Constant) else variable
            found[pending.pop()] = self._identities.setdefault(form, len(self._identities))
        return found[root]


def _factorise(value: Any) -> tuple[float, list[Variable]]:
    """The constant factor of a product, and its other factors."""
    if isinstance(value, int | float | np.number | np.bool_):
        return float(value), []
    if not isinstance(value, pt.TensorVariable) or value.ndim:
        raise InputError(f"must be one number or one expression of the parameters, not {quote(value)}.")
    factor, parts, pending = 1.0, [], [value]
    while pending:
        part = pending.pop()
        operation = getattr(part.owner.op, "scalar_op", None) if part.owner else None
        inputs = part.owner.inputs if part.owner and isinstance(part.owner.op, pt.elemwise.Elemwise) else []
        last = float(inputs[-1].data) if inputs and isinstance(inputs[-1], Constant) else None
        if isinstance(part, Constant):
            factor *= float(part.data)
        elif inputs and isinstance(operation, ps.Mul):
            pending += inputs
        elif isinstance(operation, ps.TrueDiv) and last:
            factor /= last
            pending.append(inputs[0])
        elif not (isinstance(operation, ps.Pow) and last == 0):  # q ** 0 is 1, but its derivative at 0 would be NaN
            parts.append(part)
    return factor, parts
