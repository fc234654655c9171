"""Rates and rewards as a number times one of a few distinct expressions.

A rule builds a fresh expression for every transition, but most differ only by a count: ``3 * rate``, ``2 * rate``. The
graph holds each distinct term once and the kernels apply the counts, so its size does not grow with the chain's.
"""

import functools
import math
import operator
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph import Constant, Variable

from relmodels.aliases import Array, Tensor, TensorLike
from relmodels.errors import InputError, quote


class Weight(NamedTuple):
    """`factor` times the term at index `term`."""

    factor: float
    term: int


type Reward = Sequence[tuple[int, Weight]]  # states and what each earns; a state may stand more than once

ONE = Weight(1.0, 0)


def count(states: Iterable[int]) -> Reward:
    """The reward that is 1 in these states."""
    return [(state, ONE) for state in states]


def product(first: TensorLike, *others: TensorLike) -> Tensor:
    """A factor that is the integer 1 is left out of the graph."""
    for other in others:
        first = first if isinstance(other, int) and other == 1 else first * other
    return first


class Grouping:
    """States grouped by what they earn of some rewards, so that a kernel need give only each group's probability."""

    def __init__(self, n_states: int, rewards: Sequence[Reward]) -> None:
        earned: list[dict[tuple[int, int], float]] = [defaultdict(float) for _ in range(n_states)]
        for which, reward in enumerate(rewards):
            for state, (factor, term) in reward:
                earned[state][which, term] += factor
        groups: dict[frozenset[tuple[tuple[int, int], float]], int] = {}
        self.of_state = [groups.setdefault(frozenset(each.items()), len(groups)) for each in earned]
        self.size, self._n_rewards = len(groups), len(rewards)
        self._factors: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros(self.size))
        for items, group in groups.items():
            for key, factor in items:
                self._factors[key][group] = factor

    def means(self, probabilities: pt.TensorVariable, terms: "Terms") -> list[pt.TensorVariable]:
        parts: list[list[Tensor]] = [[] for _ in range(self._n_rewards)]
        for (which, term), factors in sorted(self._factors.items()):
            earning = np.flatnonzero(factors).tolist()
            only = len(earning) == 1  # NumPy is slow to sum along a short axis
            mean = probabilities[earning[0]] * factors[earning[0]] if only else (probabilities * factors).sum()
            parts[which].append(terms.expressions[term] * mean)
        return [functools.reduce(operator.add, each) if each else 0.0 * probabilities[0] for each in parts]


class Terms:
    """The distinct terms met so far.

    The first is the constant 1. Symbols that are `never_negative` may be summed apart.
    """

    def __init__(self, never_negative: Collection[Variable] = ()) -> None:
        self.expressions: list[pt.TensorVariable] = [pt.constant(np.float64(1))]
        self._index: dict[tuple[bool, tuple[int, ...]], int] = {(False, ()): 0}
        self._identities: dict[Hashable, int] = {}
        self._never_negative = set(never_negative)
        self._split: dict[tuple[Variable, bool], list[Weight]] = {}

    def weights(self, value: TensorLike, *, signed: bool) -> list[Weight]:
        """A sum as a weight for each of its parts, or ``i * a + j * b`` would be a new term in every state.

        A rate is not `signed`, and is taken apart only where no part can be negative.
        """
        if not isinstance(value, pt.TensorVariable):
            return [self.weight(value)]
        if (value, signed) not in self._split:
            parts = _addends(value)
            plain = all(
                factor >= 0 and self._never_negative.issuperset(rest) for factor, rest in map(_factorise, parts)
            )
            self._split[value, signed] = [self.weight(part) for part in (parts if signed or plain else [value])]
        return self._split[value, signed]

    def weight(self, value: TensorLike) -> Weight:
        """A number or scalar expression, split. An expression keeps its sign in the term, where kernels check it."""
        factor, parts = _factorise(value)
        if not math.isfinite(factor):
            raise InputError(f"must be finite, not {factor}.")
        if factor == 0 or not parts:
            return Weight(factor, 0)
        key = (factor < 0, tuple(sorted(self._identity(part) for part in parts)))
        if key not in self._index:
            self._index[key] = len(self.expressions)
            term = functools.reduce(operator.mul, [part.astype("float64") for part in parts])
            self.expressions.append(-term if factor < 0 else term)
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


def _addends(value: pt.TensorVariable) -> list[pt.TensorVariable]:
    parts, pending = [], [value]
    while pending:
        part = pending.pop()
        is_sum = (
            part.owner
            and isinstance(part.owner.op, pt.elemwise.Elemwise)
            and isinstance(part.owner.op.scalar_op, ps.Add)
        )
        pending += part.owner.inputs if is_sum else []
        parts += [] if is_sum else [part]
    return parts[::-1]


def _factorise(value: TensorLike) -> tuple[float, list[Variable]]:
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
