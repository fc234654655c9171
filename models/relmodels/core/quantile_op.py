"""The time at which a probability of failure reaches a level, as a PyTensor operation.

The root is bracketed and then found by Chandrupatla's (1997) method, in log time. Its derivatives follow from the
implicit function theorem.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Op
from pytensor.graph.replace import _vectorize_node
from pytensor.graph.traversal import ancestors
from scipy.optimize.elementwise import find_root

from relmodels import accuracy
from relmodels._backend.compiled import BatchFunction
from relmodels._backend.kernel_op import Storage, stacked
from relmodels.aliases import Array, Tensor
from relmodels.measures import Graph

_EVALUATIONS = 16  # that a root usually takes
_STEPS = (2.0,) * 16 + (8.0,) * 8 + (60.0,) * 9  # in log time. Short at first, since a far time can be expensive
_TOLERANCE = 1e-12
_FAR = 50.0  # a residual, beyond which its size does not help


def time_to_reach(probability: Graph, time: Tensor, symbols: Sequence[Tensor], *, rises: bool) -> Graph:
    """The least time at which the probability of failure is `time`, which so stands for a share in the result.

    `probability` is that of failure if it `rises`, and else the reliability.
    """
    used = set(ancestors([probability.value]))
    inputs = [*(each for each in symbols if each in used), time]
    value = _Quantile(_Solver(probability, inputs, rises), False)(stacked(inputs))[0]
    return Graph(value, _EVALUATIONS * probability.cost + 2e-6)


class _Solver:
    def __init__(self, probability: Graph, symbols: Sequence[Tensor], rises: bool) -> None:
        self._graph, self._symbols, self._rises = probability, symbols, rises

    def __getstate__(self) -> dict[str, object]:
        return {"_graph": self._graph, "_symbols": self._symbols, "_rises": self._rises}

    def _compiled(self, derivatives: bool) -> BatchFunction:
        value, cost, width = self._graph
        return BatchFunction(self._symbols, value, derivatives=derivatives, width=width, cost=cost)

    @cached_property
    def _value(self) -> BatchFunction:
        return self._compiled(False)

    @cached_property
    def _gradient(self) -> BatchFunction:
        return self._compiled(True)

    def _residual(self, log_time: Array, *columns: Array) -> Array:
        """In the log cumulative hazard, which is nearly straight in log time. NaN where the model has no value."""
        *values, share = columns
        found = np.clip(self._value([*values, np.exp(log_time)], log_time.shape)[0], 0, 1)
        hazard = -np.log1p(-found) if self._rises else -np.log(found)
        residual: Array = np.clip(np.log(hazard) - np.log(-np.log1p(-share)), -_FAR, _FAR)
        return residual

    def _signed(self, log_time: Array, *columns: Array) -> Array:
        """Approximate methods give up at late times, so no value counts as too late."""
        return np.nan_to_num(self._residual(log_time, *columns), nan=_FAR)

    def _bracket(self, columns: Array) -> tuple[Array, Array]:
        """Log times before and after the root. One is infinite where the root is 0 or does not exist."""
        size = columns.shape[1]
        early, late, point = np.full(size, -math.inf), np.full(size, math.inf), np.zeros(size)
        waiting = np.arange(size)
        for step in _STEPS:
            is_late = self._signed(point[waiting], *columns[:, waiting]) >= 0
            late[waiting[is_late]] = point[waiting[is_late]]
            early[waiting[~is_late]] = point[waiting[~is_late]]
            point[waiting] += np.where(is_late, -step, step)
            waiting = np.flatnonzero(np.isinf(late - early))
            if not waiting.size:
                break
        return early, late

    def times(self, columns: Array) -> Array:
        """`columns` has a row for each parameter, and last for the share."""
        with accuracy.listening():  # on the way, only the side matters
            early, late = self._bracket(columns)
            roots = np.where(np.isinf(late), math.inf, -math.inf)
            if (inside := np.isfinite(late - early)).any():
                ends, tolerances = (early[inside], late[inside]), {"xatol": _TOLERANCE, "xrtol": 0.0}
                found = find_root(self._signed, ends, args=tuple(columns[:, inside]), tolerances=tolerances)
                roots[inside] = found.x
                late[inside] = np.where(found.f_x == 0, found.x, found.bracket[1])
        is_defined = ~np.isnan(self._residual(np.minimum(late, sum(_STEPS)), *columns))
        return np.where(is_defined, np.exp(roots), np.nan)

    def slopes(self, columns: Array, times: Array) -> Array:
        """The derivative of each of the `times` in each row of `columns`."""
        with accuracy.listening():
            _, *in_values, in_time = self._gradient([*columns[:-1], times], times.shape)
        in_share = np.full(times.shape, -1.0 if self._rises else 1.0)
        slopes: Array = -np.array([*in_values, in_share]) / in_time
        return slopes


class _Quantile(Op):
    """(..., terms) to the time (..., 1). For `slopes`, the terms and that time to its derivative in each term."""

    __props__ = ("solver", "slopes")
    is_reentrant = True

    def __init__(self, solver: _Solver, slopes: bool) -> None:
        self.solver, self.slopes = solver, slopes

    def make_node(self, terms: Tensor, *time: Tensor) -> Apply:
        shape = terms.type.shape if self.slopes else (*terms.type.shape[:-1], 1)
        return Apply(self, [terms, *time], [pt.tensor(dtype="float64", shape=shape)])

    def perform(self, node: Apply, inputs: list[Array], outputs: list[Storage]) -> None:
        terms = inputs[0]
        columns = terms.reshape(-1, terms.shape[-1]).T
        with np.errstate(all="ignore"):
            if self.slopes:
                outputs[0][0] = self.solver.slopes(columns, inputs[1].ravel()).T.reshape(terms.shape)
            else:
                outputs[0][0] = self.solver.times(columns).reshape(*terms.shape[:-1], 1)

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]) -> list[Tensor]:
        return [cotangents[0] * _Quantile(self.solver, True)(inputs[0], outputs[0])]

    def do_constant_folding(self, *_: object) -> bool:
        return False


@_vectorize_node.register(_Quantile)
def _vectorize(op: _Quantile, node: Apply, *inputs: Tensor) -> Apply:
    return op.make_node(*inputs)
