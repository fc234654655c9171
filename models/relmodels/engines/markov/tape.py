"""Recording sums, products and quotients as steps for `tape_kernel`, and the steps that give their derivatives."""

import math
from array import array
from collections.abc import Iterable, Sequence
from itertools import batched
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numpy.typing import NDArray
from pytensor.gradient import disconnected_type

from relmodels.engines.kernel_op import Forward, as_constants, stacked
from relmodels.engines.markov import tape_kernel
from relmodels.engines.markov.tape_kernel import ADD, ADD_PRODUCT, DIVIDE, MULTIPLY, OUTPUT, RESCALE, SHARE, Layout

# A factor times one of the numbered values: the terms, the constants, and then the result of each step.
type Value = tuple[float, int]
type Plan = tuple[NDArray[np.int32], NDArray[np.float64], Layout]

_UNUSED: Value = (1.0, 0)
_MOST_DRIFT = 200  # powers of 2 between a mantissa and 1. Two of these and two factors stay far from overflow.
_LEAST_FACTOR, _GREATEST_FACTOR = 2.0**-40, 2.0**40


class Tape:
    """Steps being recorded, on `n_terms` inputs of which the first `n_rates` are rates.

    Each step multiplies by plain factors at no cost, so ``3 * rate`` takes no step. Rescaling a mantissa would be half
    of a step's work, so it is done only where a bound on its drift calls for it.
    """

    def __init__(self, n_terms: int, n_rates: int, factors: Iterable[float] = ()) -> None:
        extreme = dict.fromkeys(each for each in factors if each and not _is_plain(each))
        self._n_terms, self._n_rates, self._constants = n_terms, n_rates, [1.0, 1.0, 0.0, *extreme]
        self._n_given = n_terms + len(self._constants)
        self.restart, self.one, self.zero, *others = ((1.0, each) for each in range(n_terms, self._n_given))
        self._extreme = dict(zip(extreme, others, strict=True))
        self._steps, self._factors, self._drift = array("i"), array("d"), [1] * self._n_given

    def __len__(self) -> int:
        return len(self._drift) - self._n_given

    def _step(self, operation: int, a: Value, b: Value = _UNUSED, c: Value = _UNUSED) -> Value:
        k, drift = a[0] / b[0] if operation == DIVIDE else a[0] * b[0], self._drift
        self._steps.extend((operation, a[1], b[1], c[1]))
        self._factors.extend((c[0], k))
        of_a = drift[a[1]] + drift[b[1]] + (0 if k == 1 else abs(math.frexp(k)[1]) + 1)
        of_c = drift[c[1]] + (0 if c[0] == 1 else abs(math.frexp(c[0])[1]) + 1)
        drift.append(1 if operation >= RESCALE else (max(of_a, of_c) + 1) * (2 if operation == SHARE else 1))
        result = 1.0, len(drift) - 1
        return self._step(RESCALE, result) if drift[-1] > _MOST_DRIFT else result

    def times(self, factor: float, a: Value) -> Value:
        """`factor` is of a plain size, or is one that the tape was made with."""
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
        if self.one[1] in (a[1], b[1]):
            return self.add(total, self.times(a[0], b) if a[1] == self.one[1] else self.times(b[0], a))
        return self._step(MULTIPLY, a, b) if total is None else self._step(ADD_PRODUCT, a, b, total)

    def sum_of_products(self, pairs: Iterable[tuple[Value, Value]]) -> Value:
        total = None
        for a, b in pairs:
            total = self.add_product(total, a, b)
        return total or self.zero

    def divide(self, a: Value, b: Value) -> Value:
        return self._step(DIVIDE, a, b)

    def share(self, a: Value, b: Value) -> Value:
        """``a / (a + b)``"""
        return self._step(SHARE, a, _UNUSED, b)

    def expression(self, result: Value, terms: Sequence[Any]) -> pt.TensorVariable:
        """A result, given the terms' expressions."""
        return _Taped(tape_kernel.__name__, 1)(stacked(terms), *as_constants(*self._plan([result])))[0]

    def _plan(self, outputs: Sequence[Value], n_repeated: int = 0) -> Plan:
        for each in outputs:
            self._step(OUTPUT, each)
        steps = np.frombuffer(self._steps, dtype=np.int32).reshape(-1, 4)
        registers = _registers(steps[:, 1:], self._n_given)
        table = np.column_stack([steps[:, 0], registers[self._n_given :], registers[steps[:, 1:]]]).astype(np.int32)
        layout = Layout(registers.max() + 1, len(outputs), self._n_rates, n_repeated, self._n_terms)
        return table, np.concatenate([self._factors, self._constants]), layout


def _is_plain(factor: float) -> bool:
    return _LEAST_FACTOR < abs(factor) < _GREATEST_FACTOR


def _registers(operands: NDArray[np.int32], n_given: int) -> NDArray[np.int64]:
    """Each value's register. It passes to another after the value's last use, which keeps a long chain in the cache."""
    last_use = np.arange(-n_given, len(operands))
    np.maximum.at(last_use, operands.ravel(), np.arange(len(operands)).repeat(3))
    ending = n_given + np.argsort(last_use[n_given:], kind="stable")
    step = np.arange(len(operands))
    n_ended = np.searchsorted(last_use[ending], step, side="right") - (last_use[n_given:] == step)
    registers, free, n_registers, released, ended = list(range(n_given)), list[int](), n_given, 0, ending.tolist()
    for count in n_ended.tolist():
        while released < count:
            free.append(registers[ended[released]])
            released += 1
        if not free:
            free.append(n_registers)
            n_registers += 1
        registers.append(free.pop())
    return np.array(registers)


def _derivative_plan(table: NDArray[np.int32], factors: NDArray[np.float64], layout: Layout) -> Plan:
    """A plan of one output run again and then backwards. Its last term is the cotangent, and its outputs the slopes."""
    n_terms = layout.n_terms
    tape = Tape(n_terms + 1, layout.n_rates, factors[2 * len(table) :].tolist())
    held = [*range(n_terms), *range(n_terms + 1, tape._n_given), *[0] * layout.n_registers]
    history = []
    for (operation, result, a, b, c), (j, k) in zip(table.tolist(), batched(factors.tolist(), 2), strict=False):
        a, b, c = held[a], held[b], held[c]
        if operation == OUTPUT or (operation == RESCALE and k == 1):
            held[result], output = a, (k, a)
        else:
            held[result] = tape._step(operation, (k, a), (1.0, b), (j, c))[1]
            history.append((operation, held[result], a, b, c, j, k))
    n_repeated, slopes = len(tape), {output[1]: tape.times(output[0], (1.0, n_terms))}

    def pass_on(value: int, slope: Value, through: Value = tape.one) -> None:
        if not n_terms <= value < tape._n_given:
            slopes[value] = tape.add_product(slopes.get(value), slope, through)

    for operation, result, a, b, c, j, k in reversed(history):
        if (slope := slopes.pop(result, None)) is None:
            continue
        if operation == DIVIDE:
            pass_on(a, tape.times(k, over_b := tape.divide(slope, (1.0, b))))
            pass_on(b, over_b, (-1.0, result))
        elif operation == SHARE:
            total = tape.add((j, c), (k, a))
            common = tape.times(j, tape.times(k, tape.divide(tape.divide(slope, total), total)))
            pass_on(a, common, (1.0, c))
            pass_on(c, common, (-1.0, a))
        elif operation in (ADD, RESCALE):
            pass_on(a, tape.times(k, slope))
        else:
            pass_on(a, scaled := tape.times(k, slope), (1.0, b))
            pass_on(b, scaled, (1.0, a))
        if operation in (ADD, ADD_PRODUCT):
            pass_on(c, tape.times(j, slope))
    return tape._plan([slopes.get(term, tape.zero) for term in range(n_terms)], n_repeated)


class _Taped(Forward):
    """Its derivative is one more tape, which is planned only if it is asked for."""

    def pullback(self, inputs: list[Any], outputs: list[Any], cotangents: list[Any]) -> list[Any]:
        terms, table, factors, layout = inputs[0], inputs[1].data, inputs[2].data, Layout(*inputs[3].data.tolist())
        if layout.n_repeated:
            raise NotImplementedError("a long-run measure has first derivatives only.")
        plan = _derivative_plan(table, factors, layout)
        given = pt.concatenate([terms, cotangents[0].astype("float64")], axis=-1)
        slopes = _Taped(self.kernel, layout.n_terms)(given, *as_constants(*plan))
        return [slopes, *(disconnected_type() for _ in inputs[1:])]
