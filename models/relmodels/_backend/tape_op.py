"""A tape as a PyTensor operation."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.gradient import disconnected_type
from pytensor.graph import Apply, FunctionGraph, node_rewriter
from pytensor.graph.rewriting.basic import in2out
from pytensor.graph.traversal import ancestors
from pytensor.tensor.basic import Join

from relmodels._backend import tape_kernel
from relmodels._backend.compiled import BATCH_REWRITES
from relmodels._backend.kernel_op import Forward, as_constants, stacked
from relmodels._backend.tape_kernel import OUTPUT, RESCALE, Floats, Layout, Steps
from relmodels._backend.tape_planning import differentiated, in_registers, rescaled
from relmodels.aliases import Tensor

_MOST_UNCOMPILED = 15_000  # steps that are planned in plain Python

# The way back needs most values again. Those of a long tape would not stay in the cache, so it is cut into segments.
# The registers in use at each cut are kept, so they must be few beside a segment's steps.
_MOST_UNCUT, _SHORTEST_SEGMENT, _STEPS_A_REGISTER = 4_000, 400, 25


def expression(
    steps: Steps, factors: Floats, constants: Floats, terms: Sequence[Tensor], n_rates: int
) -> pt.TensorVariable:
    """The one output of steps as recorded, given their terms' expressions."""
    plan = _plan(steps, factors, constants, len(terms), n_rates)
    return _Taped(tape_kernel.__name__, 1)(stacked(terms), *plan)[0]


def _run(planning: Any, steps: Steps, *others: Any) -> Any:
    return planning(steps, *others) if len(steps) > _MOST_UNCOMPILED else planning.py_func(steps, *others)


def _plan(
    steps: Steps, factors: Floats, constants: Floats, n_terms: int, n_rates: int, n_repeated: int = 0, source: int = 0
) -> list[Tensor]:
    n_given, n_outputs = n_terms + len(constants), int((steps[:, 0] == OUTPUT).sum())
    n_calculations = int((steps[:n_repeated, 0] != RESCALE).sum())  # finds where that part ends, once rescaled
    steps, factors = _run(rescaled, steps, factors, n_given)
    table = _run(in_registers, steps, n_given)
    n_repeated = int(np.flatnonzero(steps[:, 0] != RESCALE)[n_calculations - 1]) + 1 if n_repeated else 0
    layout = Layout(int(table[:, 1].max()) + 1, n_outputs, n_rates, n_repeated, n_terms, source)
    return as_constants(table, np.concatenate([factors.ravel(), constants]), layout)


def _derived_plan(plan: Sequence[Tensor]) -> list[Tensor]:
    table, numbers, layout = plan[0].data, plan[1].data, Layout(*plan[2].data.tolist())
    factors, constants = numbers[: 2 * len(table)].reshape(-1, 2), numbers[2 * len(table) :]
    segment = max(_SHORTEST_SEGMENT, _STEPS_A_REGISTER * layout.n_registers)
    segment = segment if len(table) > _MOST_UNCUT else len(table)
    n_given = layout.n_terms + 1 + len(constants)
    steps, factors, n_repeated = _run(differentiated, table, factors, layout.n_terms, n_given, segment)
    return _plan(steps, factors, constants, layout.n_terms + 1, layout.n_rates, n_repeated, _digest(plan))


class _Taped(Forward):
    """Its derivative is one more tape, which is planned only if it is asked for."""

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]) -> list[Tensor]:
        terms, plan, n_terms = inputs[0], _derived_plan(inputs[1:]), Layout(*inputs[3].data.tolist()).n_terms
        given = pt.concatenate([terms, cotangents[0].astype("float64")], axis=-1)
        found = _Adjoints(self.kernel, n_terms + 1)(given, *plan)
        return [found[..., :n_terms], *(disconnected_type() for _ in plan)]


class _Adjoints(Forward):
    """The terms and a cotangent to the derivatives and then the value."""

    def pullback(self, inputs: list[Tensor], outputs: list[Tensor], cotangents: list[Tensor]) -> list[Tensor]:
        raise NotImplementedError("a steady-state measure has first derivatives only.")


def _digest(plan: Sequence[Tensor]) -> int:
    return int.from_bytes(hashlib.sha256(b"".join(part.data.tobytes() for part in plan)).digest()[:8], signed=True)


@node_rewriter([_Taped])
def _take_value_from_gradients(graph: FunctionGraph, node: Apply) -> list[Tensor] | None:
    """The derivatives come with the value, so it need not be worked out twice unless their cotangent depends on it."""
    for joined, place in graph.clients[node.inputs[0]]:
        for other, _ in graph.clients[joined.outputs[0]] if isinstance(joined.op, Join) and place == 0 else ():
            is_own = isinstance(other.op, _Adjoints) and Layout(*other.inputs[3].data).source == _digest(
                node.inputs[1:]
            )
            if is_own and len(joined.inputs) == 2 and node.outputs[0] not in ancestors(other.inputs):
                return [other.outputs[0][..., other.op.n_outputs - 1, None]]
    return None


optdb.register("relmodels_take_value_from_slopes", in2out(_take_value_from_gradients), BATCH_REWRITES, position=47.5)
