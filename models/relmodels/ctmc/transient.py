"""Measures at a time t, or averaged up to it, as expressions around `transient_kernel`."""

from collections.abc import Callable, Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply, Op
from pytensor.graph.replace import _vectorize_node
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_default_op_cache_key

from relmodels._backend.kernel_op import Adjoint, Shape, Storage, as_constants, source_version, stacked
from relmodels.aliases import Array, IndexTable, Ints, Tensor, TensorLike
from relmodels.ctmc import transient_kernel
from relmodels.ctmc.state_space import StateSpace
from relmodels.ctmc.terms import Grouping, Reward, Terms
from relmodels.measures import Graph

_MISMATCH = "the batches of parameters and of times have shapes that do not broadcast together."


def expected_reward(
    space: StateSpace, terms: Terms, reward: Reward, t: pt.TensorVariable, *, average: bool = False
) -> Graph:
    """The mean of a reward at time `t`, or over the time up to it."""
    grouping = Grouping(space.size, [reward])
    found = probabilities(space, terms, grouping.of_state, t, average=average)
    return Graph(grouping.means(found, terms)[0], cost=_seconds(space))


def probabilities(
    space: StateSpace, terms: Terms, groups: Sequence[int], t: Tensor, *, average: bool = False
) -> Tensor:
    """The probability of each group, given each state's."""
    n_groups = max(groups) + 1
    column = {term: i for i, term in enumerate(dict.fromkeys([edge.rate.term for edge in space.edges] or [0]))}
    transitions = sorted(space.edges, key=lambda edge: edge.target)
    sources, targets, columns = (
        np.array([(e.source, e.target, column[e.rate.term]) for e in transitions], int).reshape(-1, 3).T
    )
    by_source, ends = np.argsort(sources, kind="stable"), np.arange(space.size + 1)
    by_state: list[Tensor] = [
        groups,
        ends[:-1],
        targets.searchsorted(ends),
        sources[by_source].searchsorted(ends),
    ]
    plan = as_constants(
        np.column_stack([sources, targets, columns, by_source]).astype(np.int32),
        [edge.rate.factor for edge in transitions],
        [average, n_groups, space.size, *np.concatenate(by_state).tolist()],
    )
    rates = stacked([terms.expressions[term] for term in column])
    return _AtTimes(n_groups)(rates, pt.as_tensor(t).astype("float64")[None], *plan)[0]


def _seconds(space: StateSpace) -> float:
    """The cost of one draw by shift-and-square, at a typical 20 squarings."""
    n = space.size
    return 5e-6 + 1e-9 * (min(n, 135) + 16) * (len(space.edges) + n) * (25 + n / 4) + 1e-9 * n**3


class _AtTimes(Op):
    """Rates (..., terms), times (..., times) and a plan to probabilities (..., times, groups)."""

    __props__ = ("n_groups",)
    is_reentrant = shares_times = True

    def __init__(self, n_groups: int) -> None:
        self.n_groups = n_groups

    def make_node(self, rates: TensorLike, times: TensorLike, *plan: TensorLike) -> Apply:
        return Apply(
            self, [rates, times, *plan], [pt.tensor(dtype="float64", shape=(*times.type.shape, self.n_groups))]
        )

    def perform(self, node: Apply, inputs: list[Array], outputs: list[Storage]) -> None:
        rates, times, *plan = inputs
        if rates.shape[:-1] != times.shape[:-1]:
            raise ValueError(_MISMATCH)
        rows = np.array(rates, order="C").reshape(-1, rates.shape[-1])
        found = transient_kernel.forward(rows, np.array(times, order="C").reshape(len(rows), times.shape[-1]), *plan)
        outputs[0][0] = found.reshape(*times.shape, self.n_groups)

    def infer_shape(self, node: Apply, shapes: list[Shape]) -> list[Shape]:
        return [(*shapes[1], self.n_groups)]

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[True], [True], [False], [False], [False]]

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]) -> list[Tensor]:
        """Only the products of rates and times matter. Through them, a small derivative in t keeps its digits."""
        rates, times, plan = pt.expand_dims(inputs[0], -2), pt.expand_dims(inputs[1], -1), inputs[2:]
        gradients = Adjoint(transient_kernel.__name__)(rates * times, cotangents[0], *plan)
        return [(gradients * times).sum(-2), (gradients * rates).sum(-1), *(disconnected_type() for _ in plan)]


@_vectorize_node.register(_AtTimes)
def _vectorize(op: _AtTimes, node: Apply, rates: TensorLike, times: TensorLike, *plan: TensorLike) -> list[Tensor]:
    """An axis of the batch along which only the time changes becomes the operation's own axis of times."""
    rates, times = (pt.atleast_Nd(each, n=max(rates.ndim, times.ndim)) for each in (rates, times))
    axes = range(times.ndim - 1)
    only_times = [axis for axis in axes if rates.type.broadcastable[axis] and not times.type.broadcastable[axis]]
    own = times.ndim - 1
    axis = only_times[-1] if only_times and times.type.broadcastable[own] else own
    times = pt.swapaxes(times, axis, own)
    if rates.type.broadcastable[:-1] != times.type.broadcastable[:-1]:
        rates, times = rates + _zero_for_each(times), times + _zero_for_each(rates)
    return [pt.swapaxes(op(rates, times, *plan), axis, own)]


def _zero_for_each(rows: TensorLike) -> Tensor:
    return pt.zeros_like(rows.sum(-1, keepdims=True))


@register_funcify_default_op_cache_key(_AtTimes)
def _for_numba(op: _AtTimes, **_: object) -> tuple[Callable[..., object], int]:
    kernel, n_groups = transient_kernel.forward, op.n_groups

    @numba_njit
    def at_times(rates: Array, times: Array, edges: IndexTable, factors: Array, layout: Ints) -> Array:
        if rates.shape[:-1] != times.shape[:-1]:
            raise ValueError(_MISMATCH)
        rows = rates.copy().reshape(-1, rates.shape[-1])
        found = kernel(
            rows, times.copy().reshape(len(rows), times.shape[-1]), edges.copy(), factors.copy(), layout.copy()
        )
        values: Array = found.reshape(times.shape + (n_groups,))  # noqa: RUF005 (numba cannot unpack a tuple)
        return values

    return at_times, source_version(transient_kernel.__name__, __file__)
