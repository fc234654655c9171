"""Passes over a tape's steps: placing its values in registers, and deriving the tape of its derivatives.

Steps as recorded are rows of operation, a, b and c, with rows of the factors j and k. Their values are numbered once
and for all: the `n_given` terms and constants, and then each step's result. A short tape is planned by these same
functions run as plain Python, which is quicker than compiling them.
"""

import math

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from relmodels._backend import tape_kernel as code
from relmodels._backend.jit import kernel

type Floats = NDArray[np.float64]
type Steps = NDArray[np.int32]
type Ints = NDArray[np.int64]
type Draft = tuple[Steps, Floats, Ints]  # room for steps and their factors; and how many there are, and `n_given`

_MOST_DRIFT = 200  # powers of 2 between a mantissa and 1. Two of these and some factors stay far from overflow.
_NONE, _UNWANTED = (
    np.int64(-1),
    np.int64(-2),
)  # in place of a value: there is none yet, or it is a constant's derivative


@register_jitable
def _draft(room: int, n_given: int) -> Draft:
    counts = np.empty(2, np.int64)
    counts[0], counts[1] = 0, n_given
    return np.empty((room, 4), np.int32), np.empty((room, 2)), counts


@register_jitable
def _append(draft: Draft, operation: int, a: int, b: int, c: int, j: float, k: float) -> int:
    """Returns the number of the step's result."""
    steps, factors, counts = draft
    at = counts[0]
    steps[at, 0], steps[at, 1], steps[at, 2], steps[at, 3], factors[at, 0], factors[at, 1] = operation, a, b, c, j, k
    counts[0] += 1
    return int(counts[1] + at)


@register_jitable
def _drift(factor: float) -> int:
    return 0 if abs(factor) == 1 else abs(math.frexp(factor)[1]) + 1


@kernel
def rescaled(steps: Steps, factors: Floats, n_given: int) -> tuple[Steps, Floats]:
    """With a rescaling wherever a bound on a mantissa's drift calls for one. At every step it would double the work."""
    draft, n_values = _draft(2 * len(steps), n_given), n_given + len(steps)
    number, drift = np.arange(n_values), np.ones(n_values, np.int64)
    for at in range(len(steps)):
        operation, a, b, c, j, k = (
            steps[at, 0],
            steps[at, 1],
            steps[at, 2],
            steps[at, 3],
            factors[at, 0],
            factors[at, 1],
        )
        result = _append(draft, operation, number[a], number[b], number[c], j, k)
        bound = max(drift[a] + drift[b] + _drift(k), drift[c] + _drift(j)) + 1
        if operation >= code.RESCALE:
            bound = 1
        elif operation == code.SHARE:
            bound = 2 * bound
        if bound > _MOST_DRIFT:
            result, bound = _append(draft, np.int32(code.RESCALE), result, number[0], number[0], 1.0, 1.0), 1
        number[n_given + at], drift[n_given + at] = result, bound
    return draft[0][: draft[2][0]], draft[1][: draft[2][0]]


@kernel
def in_registers(steps: Steps, n_given: int) -> Steps:
    """The kernel's table. A register passes to another value after its own is last used, so few are needed."""
    table, n_values = np.empty((len(steps), 5), np.int32), n_given + len(steps)
    register, last_use, free = np.arange(n_values), np.arange(-n_given, len(steps)), np.empty(n_values, np.int64)
    for at in range(len(steps)):
        for place in range(1, 4):
            last_use[steps[at, place]] = at
    n_free, n_registers = 0, n_given
    for at in range(len(steps)):
        for place in range(1, 4):
            value = steps[at, place]
            table[at, place + 1] = register[value]
            if value >= n_given and last_use[value] == at:
                free[n_free], last_use[value], n_free = register[value], -1, n_free + 1
        if not n_free:
            free[0], n_free, n_registers = n_registers, 1, n_registers + 1
        table[at, 0], table[at, 1], register[n_given + at] = steps[at, 0], free[n_free - 1], free[n_free - 1]
        n_free -= int(last_use[n_given + at] != at)  # a result that is never used keeps no register
    return table


@register_jitable
def _numbered(table: Steps, factors: Floats, n_terms: int, n_given: int) -> tuple[Steps, Floats]:
    """A table's steps as recorded, with room for one more term. A new tape needs rescaling at other places."""
    draft, held = _draft(len(table), n_given), np.arange(n_given + len(table))
    for register in range(n_terms, n_given):
        held[register] += 1
    for at in range(len(table)):
        operation, a, b, c = table[at, 0], held[table[at, 2]], held[table[at, 3]], held[table[at, 4]]
        is_idle = operation == code.RESCALE and factors[at, 1] == 1
        result = a if is_idle else _append(draft, operation, a, b, c, factors[at, 0], factors[at, 1])
        held[table[at, 1]] = result
    return draft[0][: draft[2][0]], draft[1][: draft[2][0]]


@register_jitable
def _repeat(draft: Draft, steps: Steps, factors: Floats, start: int, stop: int, values: Ints) -> None:
    """Record some steps again, noting where their `values` now stand."""
    for at in range(start, stop):
        a, b, c = values[steps[at, 1]], values[steps[at, 2]], values[steps[at, 3]]
        values[draft[2][1] + at] = _append(draft, steps[at, 0], a, b, c, factors[at, 0], factors[at, 1])


@register_jitable
def _pass_on(draft: Draft, gradients: Ints, scales: Floats, to: int, k: float, gradient: int, through: int) -> None:
    """Add k times a `gradient`, times any value `through`, to another's. Each derivative is its scale times a value."""
    total, unused = gradients[to], np.int64(0)
    if total == _UNWANTED:
        return
    if total == _NONE and through == _NONE and 1 / code.PLAIN < abs(k) < code.PLAIN:
        gradients[to], scales[to] = gradient, k
        return
    if total == _NONE:
        operation = code.RESCALE if through == _NONE else code.MULTIPLY
    else:
        operation = code.ADD if through == _NONE else code.ADD_PRODUCT
    gradients[to] = _append(
        draft, np.int32(operation), gradient, max(through, unused), max(total, unused), scales[to], k
    )
    scales[to] = 1.0


@register_jitable
def _reverse(
    draft: Draft, step: Steps, j: float, k: float, result: int, values: Ints, gradients: Ints, scales: Floats
) -> None:
    """Carry the derivative of a step's `result` to its operands."""
    operation, a, b, c, unused = step[0], np.int64(step[1]), np.int64(step[2]), np.int64(step[3]), np.int64(0)
    gradient, scale, divide = gradients[result], scales[result], np.int32(code.DIVIDE)
    if operation == code.DIVIDE:
        over_b = _append(draft, divide, gradient, values[b], unused, 1.0, scale)
        _pass_on(draft, gradients, scales, a, k, over_b, _NONE)
        _pass_on(draft, gradients, scales, b, -1.0, over_b, values[result])
    elif operation == code.SHARE:
        total = _append(draft, np.int32(code.ADD), values[a], unused, values[c], j, k)
        common = _append(
            draft, divide, _append(draft, divide, gradient, total, unused, 1.0, scale), total, unused, 1.0, 1.0
        )
        _pass_on(draft, gradients, scales, a, j * k, common, values[c])
        _pass_on(draft, gradients, scales, c, -j * k, common, values[a])
    elif operation == code.ADD or operation == code.RESCALE:
        _pass_on(draft, gradients, scales, a, k * scale, gradient, _NONE)
    else:
        _pass_on(draft, gradients, scales, a, k * scale, gradient, values[b])
        _pass_on(draft, gradients, scales, b, k * scale, gradient, values[a])
    if operation == code.ADD or operation == code.ADD_PRODUCT:
        _pass_on(draft, gradients, scales, c, j * scale, gradient, _NONE)


@kernel
def differentiated(
    table: Steps, given_factors: Floats, n_terms: int, n_given: int, segment: int
) -> tuple[Steps, Floats, int]:
    """From a table of one output, steps that run it and then go back through it; and how many the first part has.

    The cotangent is one more term, which `n_given` counts. The outputs are the derivatives, and then the value. Each
    `segment` of steps is run again just before the way back reaches it, so that its values need not be held till then.
    """
    steps, factors = _numbered(table, given_factors, n_terms, n_given)
    n_steps, output, factor, unused = len(steps) - 1, np.int64(steps[-1, 1]), factors[-1, 1], np.int64(0)
    draft, values = _draft(7 * len(steps) + n_terms + 1, n_given), np.arange(n_given + n_steps)
    gradients, scales = np.full(len(values), _NONE), np.ones(len(values))
    for constant in range(n_terms, n_given):
        gradients[constant] = _UNWANTED
    _repeat(draft, steps, factors, unused, n_steps, values)
    value = values[output]
    _pass_on(draft, gradients, scales, output, factor, n_terms, _NONE)
    for stop in range(n_steps, 0, -segment):
        start = max(stop - segment, 0)
        if stop < n_steps:
            _repeat(draft, steps, factors, start, stop, values)
        for at in range(stop - 1, start - 1, -1):
            if gradients[n_given + at] != _NONE:
                _reverse(draft, steps[at], factors[at, 0], factors[at, 1], n_given + at, values, gradients, scales)
    zero, give = n_terms + 1 + code.ZERO, np.int32(code.OUTPUT)
    for term in range(n_terms):
        _append(draft, give, zero if gradients[term] == _NONE else gradients[term], unused, unused, 1.0, scales[term])
    _append(draft, give, value, unused, unused, 1.0, factor)
    return draft[0][: draft[2][0]], draft[1][: draft[2][0]], n_steps
