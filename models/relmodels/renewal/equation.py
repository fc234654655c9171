"""Measures at a time, from the renewal equation A(t) = c(t) + integral of A(t - x) dH(x).

c is what the first cycle earns at each age, and H the distribution of a cycle's length. The first cycle is exact. The
rest is solved for the means of A over equal cells, which divide the inspection interval: the jumps and kinks at its
multiples then lie between cells, and a repair shorter than a cell keeps its mean. The value at t comes from the four
cells nearest to it in the same interval. A second solution with half the cells extrapolates the result and shows its
error.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relmodels._backend.kernel_op import apply_kernel
from relmodels.accuracy import checked
from relmodels.aliases import Tensor, TensorLike
from relmodels.distributions import Distribution
from relmodels.distributions.families import Deterministic
from relmodels.measures import Graph
from relmodels.renewal import cycle_kernel, equation_kernel
from relmodels.renewal.lattice import ON_TIME

CELLS = 2_048
TOLERANCE = 1e-2  # of the probability of being down, or of `_LARGEST_SCALE` if that is less
_LARGEST_SCALE = 0.05

# From the means of a cubic over the cells 0 to 3, to its coefficients.
_TO_CUBIC = np.linalg.inv(np.diff(np.arange(5.0)[:, None] ** np.arange(1, 5), axis=0) / np.arange(1, 5))
_THIRD_DIFFERENCE = np.array([-1.0, 3, -3, 1])


class Endings(NamedTuple):
    """`size` ages at which a cycle may stop; and each repair's distribution, with its probability at each age."""

    size: int
    ages: Tensor
    repairs: Sequence[tuple[Distribution, Tensor]]


@dataclass(frozen=True)
class Course:
    """One cycle. It ends no sooner than the `interval`. One of its `repairs` all but surely starts by the age `reach`.

    `endings` takes the age up to which they are needed and about how many there may be. `earned` takes an age or a
    vector of them. `over_cells` gives its means between some edges, where its values at their middles will not do.
    """

    interval: Tensor
    reach: Tensor
    repairs: Sequence[Distribution]
    endings: Callable[[Tensor, int], Endings]
    earned: Callable[[Tensor], Tensor]
    over_cells: Callable[[Tensor], Tensor] | None = None


class Checks(NamedTuple):
    """Inspections at `ages`, each of which finds what happened between two of the `edges`."""

    edges: Tensor
    ages: Tensor


def checks(early: TensorLike, gap: TensorLike, horizon: TensorLike, count: int) -> Checks:
    """Those at the `early` ages after the first, which is 0, and then `count` more that reach the `horizon`.

    The later ones are `gap` apart. Where that is less than a cell, several are taken together at their mean age.
    """
    step = gap * disconnected_grad(pt.maximum(pt.ceil(horizon / (gap * count)), 1))
    later = early[-1] + step * np.arange(1, count + 1)
    return Checks(pt.concatenate([early, later]), pt.concatenate([early[1:], later - (step - gap) / 2]))


def one_interval(
    interval: TensorLike, outcomes: Sequence[tuple[Distribution, TensorLike]], *earned: Callable[[Tensor], Tensor]
) -> Course:
    """For a system that is as new after every inspection, or after the repair that it starts by each of `outcomes`."""
    passed = (Deterministic(pt.constant(np.float64(0))), 1 - sum(probability for _, probability in outcomes))
    distributions = [distribution for distribution, _ in outcomes]
    return Course(interval, interval, distributions, lambda *_: Endings(1, interval, [passed, *outcomes]), *earned)


def by(age: TensorLike, interval: TensorLike) -> Tensor:
    """Whether an age is in the first interval, or at its very end."""
    return age <= interval * ON_TIME


def recur(
    last: TensorLike,
    steps: TensorLike,
    first: TensorLike,
    *,
    lags: int,
    size: int = 1,
    outputs: int = 1,
    whole: bool = True,
) -> Tensor:
    """The last few terms of a discrete renewal equation; see `equation_kernel`."""
    terms = [disconnected_grad(last), steps, first]
    return apply_kernel(equation_kernel, outputs, terms, layout=[lags, size, outputs, whole])


def within_steps(value: TensorLike, last: TensorLike) -> Tensor:
    """Says why `recur` gave no value, where that is for want of steps."""
    cause = (
        "t is too many inspections ahead for a system that has not settled by then. Use the steady-state availability."
    )
    return checked(value, pt.isnan(value) & (last > equation_kernel.MOST_STEPS), warn=0, refuse=0, cause=cause)


def previous_multiple(t: TensorLike, interval: TensorLike) -> Tensor:
    """How many whole intervals lie before `t`. One that ends at `t` does not count."""
    return disconnected_grad(pt.maximum(pt.ceil(t / interval / ON_TIME) - 1, 0))


def at_time(course: Course, t: TensorLike, scale: TensorLike, refinement: int, effort: float = 1.0) -> Graph:
    """A(t). Its error is judged against `scale`, the steady-state probability of being down, or that at t if more.

    `effort` is the work in one value of `earned`, where one distribution's survival takes 1.
    """
    cells, interval = CELLS * refinement, course.interval
    reach = course.reach + functools.reduce(pt.maximum, [distribution.reach for distribution in course.repairs])
    # Far ahead the grid is made coarser than a cycle needs, which bounds the work.
    horizon = pt.maximum(pt.minimum(t, reach), pt.clip(t / 4, interval, interval * CELLS / 32))
    room = (cells / 2 - 4) * interval / horizon
    per_interval = disconnected_grad(pt.switch(room < 32, pt.maximum(pt.floor(room), 2), 8 * pt.floor(room / 8)))
    endings = course.endings(cells / 2 * interval / per_interval, cells // 4)
    until = pt.switch(room < 2, 0.0, t)
    coarse, _ = _later_cycles(course, endings, until, per_interval, cells // 2)
    fine, roughness = _later_cycles(course, endings, until, 2 * per_interval, cells)
    value = course.earned(t) + fine + (fine - coarse) / 3
    down, up = pt.maximum(pt.abs(1 - value), scale), pt.maximum(pt.abs(value), 1 - scale)
    error = (pt.abs(fine - coarse) / 2 + roughness / 4) / pt.clip(pt.minimum(down, up / 5), 1e-10, _LARGEST_SCALE)
    value = checked(
        within_steps(value, 2 * per_interval * t / interval),
        error,
        warn=TOLERANCE,
        refuse=20 * TOLERANCE,
        cause="the grid of the renewal equation is too coarse here: t lies just after an inspection or at a jump, or "
        "repairs are too short or too regular for so long a time. Raise the model's refinement, or change t a little.",
    )
    cause = (
        f"both t and a cycle can span more than {cells // 4 - 2:,} inspection intervals, which is all that the grid "
        "holds. Raise the model's refinement, or use the steady-state availability."
    )
    points = cells * (effort + 2 * len(endings.repairs))
    return Graph(checked(value, room < 2, warn=0, refuse=0, cause=cause), 1e-10 * cells**2 + 7e-8 * points, int(points))


def _later_cycles(
    course: Course, endings: Endings, t: TensorLike, per_interval: TensorLike, cells: int
) -> tuple[Tensor, Tensor]:
    """What the cycles after the first add to A(t), and how far from smooth that is near t.

    Cycles too long for the grid would be lost at every renewal, so they count as roughness too.
    """
    width = course.interval / per_interval
    edges = width * np.arange(cells + 1)
    first = course.over_cells(edges) if course.over_cells else course.earned(edges[:-1] + width / 2)
    lengths: Tensor = sum(
        apply_kernel(
            cycle_kernel,
            cells,
            [endings.ages / width, probabilities, node_masses(repair, edges, width)],
            layout=[cells, endings.size, 1],
        )
        for repair, probabilities in endings.repairs
    )
    opening = previous_multiple(t, course.interval) * per_interval
    start = pt.minimum(pt.maximum(pt.floor(t / width + 0.5) - 2, opening), opening + per_interval - 4)
    start = disconnected_grad(pt.maximum(start, 0))
    means = recur(start + 3, lengths, first, lags=cells, outputs=4, whole=False)
    x, (a, b, c, d) = t / width - start, ((row * means).sum() for row in _TO_CUBIC)
    lost = (t > edges[-1]) * pt.maximum(1 - lengths.sum() - 1e-11, 0) * t / course.interval
    return a + x * (b + x * (c + x * d)), pt.abs((_THIRD_DIFFERENCE * means).sum()) + 4 * lost


def node_masses(distribution: Distribution, edges: TensorLike, width: TensorLike) -> Tensor:
    """Each value is shared between the two nodes around it, so the mean is kept."""
    limited = distribution.limited_mean(edges)
    lasting = (limited[1:] - limited[:-1]) / width
    return pt.concatenate([1 - lasting[:1], lasting[:-1] - lasting[1:]])
