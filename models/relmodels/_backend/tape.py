"""Recording sums, products and quotients as steps for `tape_kernel`."""

from array import array
from collections.abc import Iterable, Sequence

import numpy as np
import pytensor.tensor as pt

from relmodels._backend.tape_kernel import ADD, ADD_PRODUCT, DIVIDE, MULTIPLY, OUTPUT, PLAIN, RESCALE, SHARE
from relmodels._backend.tape_op import expression
from relmodels.aliases import TensorLike

# A factor times one of the numbered values: the terms, the constants, and then the result of each step.
type Value = tuple[float, int]

_UNUSED: Value = (1.0, 0)


class Tape:
    """Steps being recorded, on `n_terms` inputs of which the first `n_rates` are rates.

    Each step multiplies by factors at little cost, so ``3 * rate`` takes no step. Those of the model's `factors` that
    are too great or small for that become constants.
    """

    def __init__(self, n_terms: int, n_rates: int, factors: Iterable[float]) -> None:
        extreme = dict.fromkeys(each for each in factors if each and not _is_plain(each))
        self._n_rates, self._constants = n_rates, [1.0, 1.0, 0.0, *extreme]
        self._next = n_terms + len(self._constants)
        self.restart, self.one, self.zero, *others = ((1.0, each) for each in range(n_terms, self._next))
        self._extreme = dict(zip(extreme, others, strict=True))
        self._steps, self._factors = array("i"), array("d")

    def __len__(self) -> int:
        return len(self._factors) // 2

    def _step(self, operation: int, a: Value, b: Value = _UNUSED, c: Value = _UNUSED) -> Value:
        self._steps.extend((operation, a[1], b[1], c[1]))
        self._factors.extend((c[0], a[0] / b[0] if operation == DIVIDE else a[0] * b[0]))
        self._next += 1
        return 1.0, self._next - 1

    def times(self, factor: float, a: Value) -> Value:
        if not factor:
            return self.zero
        if factor in self._extreme:
            return self.add_product(None, self._extreme[factor], a)
        scaled = factor * a[0], a[1]
        return scaled if _is_plain(scaled[0]) else self._step(RESCALE, scaled)

    def add(self, total: Value | None, a: Value) -> Value:
        return a if total is None else self._step(ADD, a, _UNUSED, total)

    def add_product(self, total: Value | None, a: Value, b: Value) -> Value:
        """``total + a * b``, where a total of None is nothing yet."""
        if b[1] == self.one[1]:
            return self.add(total, self.times(b[0], a))
        return self._step(MULTIPLY, a, b) if total is None else self._step(ADD_PRODUCT, a, b, total)

    def sum(self, parts: Iterable[Value]) -> Value:
        total = None
        for each in parts:
            total = self.add(total, each)
        return total or self.zero

    def divide(self, a: Value, b: Value) -> Value:
        return self._step(DIVIDE, a, b)

    def share(self, a: Value, b: Value) -> Value:
        """``a / (a + b)``"""
        return self._step(SHARE, a, _UNUSED, b)

    def expression(self, result: Value, terms: Sequence[TensorLike]) -> pt.TensorVariable:
        """A result, given the terms' expressions. It ends the recording."""
        self._step(OUTPUT, result)
        steps, factors = np.array(self._steps, dtype=np.int32).reshape(-1, 4), np.array(self._factors).reshape(-1, 2)
        return expression(steps, factors, np.array(self._constants), terms, self._n_rates)


def _is_plain(factor: float) -> bool:
    return 1 / PLAIN < abs(factor) < PLAIN
