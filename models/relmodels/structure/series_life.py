"""The mean life of independent parts that are not repaired: the integral of the system's reliability.

It is taken over panels in log time, which end at the quantiles and fixed values of the parts' distributions. Each panel
has the Clenshaw-Curtis rule of 17 points, whose distance from that of 9 shows the error. Both hold the panel's ends,
so a drop cannot hide between their points. The worst panels are then divided. In a series, what lies beyond the last
is bounded by the parts' own means.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import ancestors

from relmodels.aliases import Array, Tensor, TensorLike
from relmodels.core.system import System
from relmodels.distributions import Distribution
from relmodels.distributions.composite import Composite
from relmodels.distributions.families import Continuous, Deterministic, Exponential
from relmodels.measures import Graph

TOLERANCE = 1e-6  # of the estimated error, which is that of the coarser rule
LOOSE_TOLERANCE = 2e-3  # where a reliability has a kink at every inspection, or is itself approximate
USUAL_TIMES = 700  # at which each reliability is taken

_SCOUTED = np.exp(np.r_[-60:-4:4, -4:6, 6:20:2, 20:121:4])  # times, over the mean if all parts were exponential
_EARLY, _LATE = np.exp([-23, -15, -10, -6.5, -4, -2.5, -1.25]), np.linspace(0, 1, 13)
_LEVELS = np.array([1e-10, 1e-5, 3e-3, 0.1, 0.6, 0.97, 1 - 1e-5, 1 - 1e-12])
_MOST_DISTRIBUTIONS, _DIVIDED, _PIECES = 4, 3, 6
_COSTLY, _WIDE = 1e-3, 10_000  # the seconds and the numbers of one reliability
_TAIL = 10  # what lies beyond the last time, over that time and the reliability there
_COSTLY_REACH = 60  # means, beyond which a costly part is not asked


def _clenshaw_curtis(n: int) -> tuple[Array, Array]:
    """Points from 0 to 1, and their weights."""
    points = -np.cos(np.pi * np.arange(n) / (n - 1))
    return (points + 1) / 2, np.linalg.solve(np.polynomial.legendre.legvander(points, n - 1).T, np.eye(n)[0])


POINTS, WEIGHTS = _clenshaw_curtis(17)
ERROR_WEIGHTS = WEIGHTS - np.kron(_clenshaw_curtis(9)[1], [1, 0])[:-1]
INSIDE = 1 + 1e-13 * np.r_[1, np.zeros(15), -1]  # a panel's ends are on its own side of a jump


class Life(NamedTuple):
    """Parts whose reliabilities are one formula, each with its own values.

    They are the last axis of their `means` and of their `reliability` at an array of times. `graph` holds the cost of
    that at one time.
    """

    means: Tensor
    reliability: Callable[[Tensor], Tensor]
    graph: Graph
    size: int


class _Panels(NamedTuple):
    """The integral over each and its error; and for each part, that of its own reliability and the last value."""

    values: Tensor
    errors: Tensor
    own: Tensor
    lasts: Tensor


def mean_life(parts: Sequence[Life], distributions: Sequence[Distribution], spare: int, tolerance: float) -> Graph:
    """The system lasts while at most `spare` parts have failed. NaN where the estimated error is above the tolerance.

    `distributions` are those on which the reliabilities depend.
    """
    means = joined([part.means for part in parts])
    deciding = pt.sort(disconnected_grad(means))[spare] if spare else means.min()
    ordinary = (deciding > 0) & ~pt.isinf(deciding)
    most = pt.switch(pt.isinf(means), 0.0, means).sum() if spare else 1 / (1 / means).sum()
    scale = disconnected_grad(pt.switch(ordinary, most, 1.0))
    edges = _edges(*_extent(parts, scale, spare), distributions, spare)
    lows, highs = edges[:-1], edges[1:]
    panels = _integrate(parts, lows, highs, spare)
    value, error = panels.values.sum(), panels.errors.sum()
    width = max(part.graph.width for part in parts)
    if width < _WIDE:
        worst = _largest(panels.errors, _DIVIDED)
        low, high = ((worst * each).sum(axis=1)[:, None] for each in (lows, highs))
        cuts = low * (high / low) ** np.linspace(0, 1, _PIECES + 1)
        finer, kept = _integrate(parts, cuts[:, :-1], cuts[:, 1:], spare), 1 - worst.sum(axis=0)
        value = (kept * panels.values).sum() + finer.values.sum()
        error = (kept * panels.errors).sum() + finer.errors.sum()
    beyond = _TAIL * edges[-1] * _lasting(parts, [panels.lasts], spare) if spare else _beyond(means, panels)
    error += edges[0] + beyond
    value = pt.switch(disconnected_grad(error <= tolerance * value), value + edges[0], np.nan)
    cost = USUAL_TIMES * sum(part.graph.cost for part in parts)
    return Graph(pt.switch(ordinary, value, deciding), cost, width * USUAL_TIMES)


def _extent(parts: Sequence[Life], scale: TensorLike, spare: int) -> tuple[Tensor, Tensor]:
    """Roughly the integral, and a time after which nothing adds to it. Only parts that are cheap are looked at."""
    cheap = [part for part in parts if part.graph.cost < _COSTLY and part.graph.width < _WIDE]
    times = scale * _SCOUTED
    areas = times * _lasting(cheap, [part.reliability(times) for part in cheap], spare)
    areas = pt.switch(pt.isnan(areas), 0.0, areas)
    size = pt.clip(areas.max(), times[0], scale)
    end = pt.switch(areas[:-1] > 1e-13 * size, times[1:], size).max()
    reaches = [_COSTLY_REACH * part.means.min() for part in parts if not any(part is each for each in cheap)]
    if spare and reaches:  # the system may outlast any one part
        reaches = [_COSTLY_REACH * scale]
    return disconnected_grad(size), disconnected_grad(functools.reduce(pt.minimum, reaches, end))


def _edges(size: TensorLike, end: TensorLike, distributions: Sequence[Distribution], spare: int) -> Tensor:
    """Only those at a fixed time vary with the parameters, since only there may the reliability jump."""
    fixed = [distribution.mean for distribution in distributions if isinstance(distribution, Deterministic)]
    rows = [
        distribution.quantile(_LEVELS)
        for whole in distributions
        for distribution in (whole.parts.values() if isinstance(whole, Composite) else [whole])
        if isinstance(distribution, Continuous) and not isinstance(distribution, Exponential)
    ]
    if len(rows) > _MOST_DISTRIBUTIONS:  # those that end first, or last where parts can be spared
        table = joined([row[None] for row in rows])
        order = table[:, -1] if spare else -table[:, -1]
        rows = [pt.switch(_largest(order, _MOST_DISTRIBUTIONS)[..., None], table, 0.0).sum(axis=1).ravel()]
    found = joined([size * _EARLY, size * (end / size) ** _LATE, *rows, *(each[None] for each in fixed)])
    edges = disconnected_grad(pt.sort(pt.clip(found, size * _EARLY[0], end)))
    if not fixed:
        return edges
    at = [pt.eq(edges, each) for each in fixed]
    transitions = sum(here * (each - disconnected_grad(each)) for here, each in zip(at, fixed, strict=True))
    return edges + transitions / pt.maximum(sum(here.astype("float64") for here in at), 1)


def _largest(values: TensorLike, count: int) -> Tensor:
    """A row for each of the `count` largest values, which is true in its place."""
    values = disconnected_grad(values)
    place = pt.ones_like(values).cumsum(axis=0)
    ahead = (values > values[:, None]) | (pt.eq(values, values[:, None]) & (place < place[:, None]))
    return pt.eq(ahead.sum(axis=1), np.arange(count)[:, None])


def _integrate(parts: Sequence[Life], lows: TensorLike, highs: TensorLike, spare: int) -> _Panels:
    spans = pt.log(highs / lows)[..., None]
    times = lows[..., None] * pt.exp(spans * POINTS)
    each = [part.reliability(times * INSIDE) for part in parts]
    integrand = spans * times * _lasting(parts, each, spare)
    return _Panels(
        (integrand * WEIGHTS).sum(axis=-1),
        pt.abs((integrand * ERROR_WEIGHTS).sum(axis=-1)),
        joined([((spans * times * WEIGHTS)[..., None] * own).sum(axis=(-3, -2)).T for own in each]),
        joined([own[..., -1, -1, :].T for own in each]),
    )


def _lasting(parts: Sequence[Life], reliabilities: Sequence[Tensor], spare: int) -> TensorLike:
    """The probability that at most `spare` parts have failed. They lie along the last axes of the `reliabilities`."""
    if not spare or not parts:
        return functools.reduce(pt.mul, map(_product, reliabilities), np.float64(1))
    each = pt.concatenate(reliabilities, axis=-1)
    counts = pt.ones_like(each[..., :1]) * np.eye(spare + 1)[0]
    for place in range(sum(part.size for part in parts)):
        lasts = each[..., place, None]
        one_more = pt.concatenate([0 * lasts, counts[..., :-1]], axis=-1)
        counts = counts * lasts + one_more * (1 - lasts)
    return counts.sum(axis=-1)


def _product(reliabilities: TensorLike) -> Tensor:
    """Over the last axis. Logarithms keep its derivative cheap where one of them is 0."""
    return pt.exp(pt.log(pt.maximum(reliabilities, 1e-300)).sum(axis=-1))


def _beyond(means: TensorLike, panels: _Panels) -> Tensor:
    """At most what is left of any one part's mean, times the probability that the others have lasted."""
    logs = pt.log(pt.maximum(panels.lasts, 1e-300))
    bounds = (pt.abs(means - panels.own) + 1e-13 * means) * pt.exp(logs.sum() - logs)
    return pt.switch(pt.isinf(means), np.inf, bounds).min()


def joined(parts: Sequence[TensorLike]) -> Tensor:
    """A few at a time, since vectorising a concatenation broadcasts every entry against every other."""
    while len(parts) > 1:
        parts = [pt.concatenate(few) for few in itertools.batched(parts, 4)]
    return parts[0]


class Lasting(NamedTuple):
    """A part's reliability, the `names` of the parameters in it, and their symbols followed by that of the time."""

    place: int
    graph: Graph
    names: list[str]
    symbols: list[Tensor]


def alike(parts: Sequence[System], prefix: str) -> list[list[Lasting]]:
    """The parts, in groups whose reliabilities are one formula. Compiling a copy for each would take minutes."""
    groups: list[list[Lasting]] = []
    for place, part in enumerate(parts):
        graph = part.rough_reliability(prefix)
        used = set(ancestors([graph.value]))
        names = [name for name, symbol in part.scalars.items() if symbol in used]
        own = Lasting(place, graph, names, [*(part.scalars[name] for name in names), part.time_symbol])
        for group in groups:
            if group[0].names == names and equal_computations(
                [graph.value], [group[0].graph.value], own.symbols, group[0].symbols
            ):
                group.append(own)
                break
        else:
            groups.append([own])
    return groups
