"""One working unit and a cold spare, with any distributions of life X and repair Y.

When a unit starts work, the other is still owed a repair time W. When it fails, V = max(W - X, 0) is owed. With one
repairer the system then stands idle for V, and the next W is a whole Y. With two it is idle for min(V, Y), and the
next W is |Y - V|.
"""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relmodels.accuracy import checked
from relmodels.aliases import Tensor, TensorLike
from relmodels.distributions import Distribution
from relmodels.distributions.families import Deterministic
from relmodels.errors import InputError
from relmodels.renewal import embedded, lattice, panels

NODES = 64


class Idle(NamedTuple):
    """For each failure of a unit: the system's mean idle time, and the probability that it stands idle."""

    time: Tensor
    probability: Tensor


def one_repairer(life: Distribution, repair: Distribution, refinement: int) -> Idle:
    if isinstance(repair, Deterministic):
        in_time = life.mean < repair.mean if isinstance(life, Deterministic) else life.cumulative(repair.mean)
        return Idle(life.mean_short_of(repair.mean), pt.as_tensor(in_time).astype("float64"))
    if isinstance(life, Deterministic):
        return Idle(repair.mean_beyond(life.mean), repair.survival(life.mean))
    # Where lives are seldom as short as repairs, most outages come from far out in the repair's tail.
    end = disconnected_grad(repair.reach)
    beyond = end * np.array([1.1, 1.2, 1.35, 1.5, 1.75, 2, 2.5, 3, 4, 6, 10, 20])
    edges = [beyond, repair.landmarks(panels.LEVELS), panels.marks(life, 30 * end), panels.marks(life, end)]
    integral = panels.rule(30 * end, edges, 2 * refinement)
    failed = life.cumulative(integral.times)
    time, probability = (integral(failed * each(integral.times)) for each in (repair.survival, repair.density))
    cause = "the repair time's tail is too heavy for the quadrature."
    lost = repair.mean_beyond(30 * end) / (time + 1e-300)
    return Idle(checked(time, lost, warn=1e-6, refuse=1e-2, cause=cause), probability)


def two_repairers(life: Distribution, repair: Distribution, refinement: int, negligible: float = 0.0) -> Idle:
    """On graded nodes, with each value shared between its two so that means are kept; extrapolated from two grids.

    Where a density is infinite the grids converge more slowly than that assumes, which a third one shows. An idle
    time below the share `negligible` of a life need not have any digits.
    """
    if isinstance(life, Deterministic) and isinstance(repair, Deterministic):
        raise InputError("with two repairers, the lifetime and the repair time cannot both be deterministic.")
    grids = [_on_nodes(life, repair, n * NODES * refinement // 2) for n in (1, 2, 4)]
    cause = "the lifetime or the repair time is too sharp, or outages too rare, for the grid. Raise the refinement."

    def limit(a: TensorLike, b: TensorLike, c: TensorLike, least: TensorLike) -> Tensor:
        ratio = pt.switch((b - a) / (c - b) > 2, (b - a) / (c - b), 2.0)  # the extrapolation takes it as 4
        left = pt.abs(1 / (ratio - 1) - 1 / 3)
        error = pt.abs(c - b) * pt.maximum(1.0, 10 * left) / (pt.abs(c) + least + 1e-300)
        return checked((4 * c - b) / 3, error, warn=1e-2, refuse=0.5, cause=cause)

    return Idle(*(limit(*each) for each in zip(*grids, (negligible * life.mean, 0.0), strict=True)))


def _index(places: TensorLike) -> Tensor:
    """Flat, and as a constant: PyTensor would search an array for booleans one element at a time, in Python."""
    return pt.constant(places.ravel())


def _on_nodes(life: Distribution, repair: Distribution, n: int) -> Idle:
    top = repair.quantile(np.float64(1 - 1e-10)) if repair.has_quantiles else repair.reach
    scale = 1 / (1 / life.mean + 1 / repair.mean)
    nodes = scale * pt.expm1(np.linspace(0, 1, n + 1) * pt.log1p(top / scale))
    larger, smaller = np.tril_indices(n + 1)
    pair = np.zeros((n + 1, n + 1), dtype=int)
    pair[larger, smaller] = pair[smaller, larger] = np.arange(len(larger))
    larger, smaller = _index(larger), _index(smaller)
    apart, together, below = nodes[larger] - nodes[smaller], nodes[larger] + nodes[smaller], np.tri(n + 1, k=-1)

    def masses(beyond: TensorLike) -> Tensor:
        """Of variables whose mean parts beyond each node are the rows of `beyond`."""
        lasting = (beyond[:, :-1] - beyond[:, 1:]) / (nodes[1:] - nodes[:-1])
        return pt.concatenate([1 - lasting[:, :1], lasting[:, :-1] - lasting[:, 1:], lasting[:, -1:]], axis=1)

    def square(values: TensorLike) -> Tensor:
        return values[_index(pair)].reshape((n + 1, n + 1))

    to_failure = masses(square(life.mean_short_of(apart)) * below)
    to_start = masses(square(repair.mean_beyond(together)) + square(repair.mean_short_of(apart)) * below)
    owed = embedded.shares(pt.maximum(to_failure @ to_start, 0.0), n + 1)  # rounding can go below 0
    left = (owed[:, None] * to_failure).sum(axis=0)
    if isinstance(life, Deterministic):
        probability = left * (repair.survival(nodes + life.mean) + repair.cumulative(pt.maximum(nodes - life.mean, 0)))
    else:
        probability = owed * life.cumulative(nodes)
    return Idle((left * repair.limited_mean(nodes)).sum(), probability.sum())


class Lattice(NamedTuple):
    """Times that are rounded up to whole `step`s, of which `size` are tracked. `renormalised` drops the rest."""

    life: Distribution
    repair: Distribution
    step: Tensor
    size: int
    renormalised: bool

    def masses(self, distribution: Distribution) -> tuple[Tensor, Tensor]:
        """The probability of taking each number of steps from 0 to `size`, and that of taking more."""
        ends = self.step * lattice.ON_TIME * np.arange(self.size + 1)
        ended, lasting = distribution.cumulative(ends), distribution.survival(ends)
        between = pt.switch(ended[1:] < 0.5, ended[1:] - ended[:-1], lasting[:-1] - lasting[1:])
        masses = pt.concatenate([ended[:1], between])
        return (masses / ended[-1], 0 * lasting[-1]) if self.renormalised else (masses, lasting[-1])

    def idle(self, repairers: int) -> Idle:
        steps, n = np.arange(self.size + 1), self.size
        lives, (repairs, longer) = self.masses(self.life)[0], self.masses(self.repair)
        repairs += longer * (steps == n)

        def at(masses: TensorLike, index: TensorLike, counted: TensorLike) -> Tensor:
            return masses[_index(np.clip(index, 0, n))].reshape((n + 1, n + 1)) * (
                counted & (index >= 0) & (index <= n)
            )

        start, end = steps[:, None], steps[None, :]
        to_failure = at(lives, start - end, end > 0)
        to_failure += (1 - to_failure.sum(axis=1))[:, None] * (end == 0)
        owed, waits = repairs, steps
        if repairers == 2:
            owed = embedded.shares(
                to_failure @ (at(repairs, start + end, True) + at(repairs, start - end, end > 0)), n + 1
            )
            waits = (np.minimum(start, end) * repairs).sum(axis=1)
        left = (owed[:, None] * to_failure).sum(axis=0)
        time = self.step * (left * waits).sum()
        if not self.renormalised:
            cause = f"repairs can exceed the {n:,} checks that are tracked. Raise lattice_size."
            lost = self.repair.mean_beyond(n * self.step) / (time + 1e-300)
            time = checked(time, lost, warn=1e-4, refuse=5e-2, cause=cause)
        return Idle(time, left[1:].sum())
