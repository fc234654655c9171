"""The first failure of a system that maintenance renews, time after time, until a cycle ends in a failure.

Its distribution solves the defective renewal equation F(t) = c(t) + integral of F(t - x) dH(x) (Feller 1971). c is the
probability that the first cycle fails by an age, and H that it ends without a failure by then. The grid always has the
same number of cells from 0 to t, and keeps the mean of each cycle, so t may be any number of cycles ahead.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from relmodels._backend.kernel_op import apply_kernel
from relmodels.accuracy import checked
from relmodels.aliases import Tensor, TensorLike
from relmodels.distributions import Distribution
from relmodels.measures import Graph
from relmodels.renewal import cycle_kernel, equation

CELLS = 2_048
TOLERANCE = 5e-3  # of the probability of a failure
FLOOR = 0.01  # a reliability below this has few digits, since it is one minus that probability

type Curve = Callable[[Tensor], Tensor]


class Restarts(NamedTuple):
    """`size` ages at which a cycle stops without a failure, their probabilities, and any `repair` that follows."""

    size: int
    ages: Tensor
    probabilities: Tensor
    repair: Distribution | None = None


def renewed_every(interval: Tensor, lasts: Curve, fails: Curve, t: Tensor) -> tuple[Tensor, Tensor]:
    """The reliability and its complement, where a working system is renewed at once after each interval."""
    renewals = equation.previous_multiple(t, interval)
    age, risk = pt.clip(t - renewals * interval, 0, 2 * interval), fails(interval)
    log_each = pt.switch(risk < 0.5, pt.log1p(-pt.minimum(risk, 0.5)), pt.log(pt.maximum(lasts(interval), 1e-300)))
    reached = pt.exp(renewals * log_each)
    return reached * lasts(age), reached * fails(age) - pt.expm1(renewals * log_each)


def on_nodes(restarts: Restarts, then: Tensor, width: Tensor, nodes: int) -> Tensor:
    """The restarts' probabilities, each shared among the nodes around its age, convolved with `then`."""
    terms = [restarts.ages / width, restarts.probabilities, then]
    return apply_kernel(cycle_kernel, nodes, terms, layout=[nodes, restarts.size, 0])


def probability(
    t: Tensor, cycle: Callable[[Tensor, int], tuple[Tensor, Sequence[Restarts]]], refinement: int, effort: float
) -> Graph:
    """F(t). `cycle` takes a horizon and a number of cells, and gives c at their edges and the restarts before it.

    `effort` is the work in one value of c, where one distribution's survival takes 1.
    """
    cells, horizon = CELLS * refinement, pt.switch(t > 0, t, 1.0)
    failed, restarts = cycle(horizon, cells)
    coarse, _ = _solve(failed[::2], restarts, horizon, cells // 2)
    fine, within_cell = _solve(failed, restarts, horizon, cells)
    # The error falls with the square of a cell, or only with the cell where that is longer than a cycle.
    value = pt.clip(fine + (fine - coarse) * (1 + 2 * within_cell) / 3, 0, 1)
    cause = (
        "the grid of the renewal equation is too coarse here, since the cycles are so regular that t lies near a "
        "jump. Raise the model's refinement, or change t a little."
    )
    error = (t > 0) * pt.abs(fine - coarse) / (value + 1e-250)
    value = checked(pt.switch(t > 0, value, 0.0), error, warn=TOLERANCE, refuse=40 * TOLERANCE, cause=cause)
    points = int(cells * (effort + 8))
    return Graph(value, 3e-10 * cells**2 + 7e-8 * points, points)


def _solve(failed: Tensor, restarts: Sequence[Restarts], t: Tensor, cells: int) -> tuple[Tensor, Tensor]:
    """F(t), and the share of the cycles that the grid gives no length."""
    nodes, width = cells + 1, t / cells
    lengths: Tensor = sum(on_nodes(each, _masses(each.repair, width, nodes), width, nodes) for each in restarts)
    # Where nearly all cycles are within one cell, the rest is a sum of small terms and not a difference from 1.
    counted = failed[-1] + lengths[1:].sum()
    leaving = pt.switch(1 - lengths[0] - counted < 1e-12, counted, 1 - lengths[0])
    return equation.recur(pt.constant(np.float64(cells)), lengths / leaving, failed / leaving, lags=nodes)[0], lengths[
        0
    ]


def _masses(repair: Distribution | None, width: Tensor, nodes: int) -> TensorLike:
    if repair is None:
        return (np.arange(nodes) == 0).astype(float)
    return equation.node_masses(repair, width * np.arange(nodes + 1), width)
