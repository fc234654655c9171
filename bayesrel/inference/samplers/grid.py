"""Draws from a posterior of one or two coefficients, by quadrature.

Each row of the grid fixes the first coefficient, and has its own centre and width in the second, so the grid follows a
curved ridge or a funnel. Nodes are spaced by sinh, to reach far into the tails. The rows' masses give the first
coefficient's quantile function, and each row the second's. Draws are these functions (Rosenblatt 1952) at a randomly
shifted lattice, whose quantiles are several times closer than those of independent draws.

The grid is refined until leaving out every other node changes next to nothing.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.interpolate import Akima1DInterpolator, CubicSpline
from scipy.special import ndtr, ndtri

from bayesrel.inference.samplers.target import Peak, Target
from bayesrel.logs.arrays import Mask
from relmodels.parameters import Array

# The log density at nodes of shape (row, node), where each row has the value beside it of the first coefficient.
type _Surface = Callable[[Array, Array], Array]

_REACH, _STRETCH = 3.6, 1.5  # nodes lie at stretch × sinh(t) widths, for t within the reach: 27 widths each way
_SCOUTS, _FEWEST, _MOST, _FINE = 17, 33, 257, 513  # nodes along one axis
_MAX_PASSES, _MAX_REFINEMENTS = 8, 8
_NEGLIGIBLE = 15.0  # in log density below the peak
_DEEPEST, _SOFTENING = 400.0, 8.0
_SCORES = np.linspace(-5, 5, 161)  # normal scores, at which a row's quantiles are kept
_CHECKED = np.linspace(-2.4, 2.4, 9)
_TOLERANCE = 0.03  # in widths, and in log units if that is less. The whole grid is some ten times closer than its half
_GOLDEN = (math.sqrt(5) - 1) / 2


class _Axes(NamedTuple):
    """The centre and width of each of some lines of nodes."""

    centre: Array
    width: Array

    def at(self, t: Array) -> Array:
        return np.asarray(self.centre[:, None] + self.width[:, None] * _STRETCH * np.sinh(t))

    def nodes(self, count: int) -> Array:
        return self.at(_steps(count))


class _Grid(NamedTuple):
    """`logs` has the log density at each row and node. With one coefficient, there is one row and no `outer`."""

    outer: _Axes | None
    inner: _Axes
    logs: Array

    def halved(self, axis: int) -> "_Grid":
        if axis:
            return self._replace(logs=self.logs[:, ::2])
        return _Grid(self.outer, _Axes(self.inner.centre[::2], self.inner.width[::2]), self.logs[::2])

    def points(self, first: Array, second: Array) -> Array:
        """Those with these normal scores: of the first coefficient, and of the second given the first."""
        masses, cumulative = _integrate(self.inner, self.logs)
        if self.outer is None:
            return self.inner.at(np.interp(ndtr(first), cumulative[0], _steps(_FINE))).T
        t = np.interp(ndtr(first), _integrate(self.outer, masses[None])[1][0], _steps(_FINE))
        levels = ndtr(_SCORES)
        quantiles = self.inner.at(np.array([np.interp(levels, each, _steps(_FINE)) for each in cumulative]))
        table = Akima1DInterpolator(_steps(len(masses)), quantiles, method="makima")(_steps(_FINE // 2))
        return np.column_stack([self.outer.at(t)[0], _look_up(table, t / _REACH, second / _SCORES[-1])])


def sample(target: Target, peak: Peak, rng: np.random.Generator, size: int) -> Array | None:
    """Points of shape (draw, coefficient), in random order; or None if no grid passes its check."""
    with np.errstate(all="ignore"):
        for order in ([0],) if len(peak.point) == 1 else ([0, 1], [1, 0]):
            if grid := _tabulate(target, peak, order):
                steps = rng.permutation(size)
                shares = np.array([(steps + rng.random()) / size, (steps * _GOLDEN + rng.random()) % 1])
                return grid.points(*ndtri(shares))[:, order]
    return None


def _tabulate(target: Target, peak: Peak, order: list[int]) -> _Grid | None:
    def surface(first: Array, nodes: Array) -> Array:
        points = np.stack([np.broadcast_to(first[:, None], nodes.shape), nodes][-len(order) :], axis=-1)
        return target.log_density(points[..., order].reshape(-1, len(order))).reshape(nodes.shape)

    centre, covariance = peak.point[order], peak.covariance[np.ix_(order, order)]
    axis = _Axes(centre[:1], np.sqrt(covariance[0, :1]))
    if len(order) == 1:
        return _refined(surface, None, axis)
    first, slope = axis.nodes(_SCOUTS)[0], covariance[0, 1] / covariance[0, 0]
    width = np.sqrt(covariance[1, 1] - slope * covariance[0, 1])
    inner = _Axes(centre[1] + slope * (first - centre[0]), np.full(_SCOUTS, width))
    for _ in range(_MAX_PASSES):
        inner, masses = _centred(surface, first, inner)
        moved, is_settled = _recentred(axis, masses[None])
        axis, inner, first = moved, _between(first, inner, moved.nodes(_SCOUTS)[0]), moved.nodes(_SCOUTS)[0]
        if is_settled[0]:
            return _refined(surface, axis, inner)
    return None


def _refined(surface: _Surface, outer: _Axes | None, inner: _Axes) -> _Grid | None:
    """An axis whose edge holds mass is widened, and one that is too coarse gets twice the nodes."""
    counts, widening = np.array([_FEWEST, _FEWEST] if outer else [1, _MOST // 2 + 1]), 1.0
    first = outer.nodes(_SCOUTS)[0] if outer else np.zeros(1)
    for _ in range(_MAX_REFINEMENTS):
        if outer and not np.array_equal(first, wanted := outer.nodes(counts[0])[0]):
            inner, first = _between(first, inner, wanted), wanted
        inner = _centred(surface, first, inner)[0]
        wide = inner._replace(width=inner.width * widening)
        grid = _Grid(outer, wide, surface(first, wide.nodes(counts[1])))
        masses = grid.logs + np.log(wide.width[:, None] * np.cosh(_steps(counts[1])))
        if outer:
            masses += np.log(np.cosh(_steps(counts[0])))[:, None]
        matters = masses > masses.max() - _NEGLIGIBLE
        if not matters.any() or _meets_a_wall(matters, np.isinf(grid.logs)):
            return None
        beside_mass = np.convolve(matters.any(axis=1), np.ones(3))[1:-1] > 0
        if matters[:, [0, -1]].any() or _peaks_at_an_end(grid.logs[beside_mass]).any():
            widening *= 2
        elif outer and matters[[0, -1]].any():
            outer = outer._replace(width=2 * outer.width)
        elif (is_coarse := _coarse_axes(grid)).any():
            counts = np.where(is_coarse, 2 * counts - 1, counts)
            if counts.max() > _MOST:
                return None
        else:
            return grid
    return None


def _meets_a_wall(matters: Mask, is_impossible: Mask) -> bool:
    """Interpolation would put draws where a user's rates make no sense."""
    along = (matters[:, 1:] & is_impossible[:, :-1]) | (matters[:, :-1] & is_impossible[:, 1:])
    across = (matters[1:] & is_impossible[:-1]) | (matters[:-1] & is_impossible[1:])
    return bool(along.any() or across.any())


def _coarse_axes(grid: _Grid) -> Array:
    """For each axis, whether half of its nodes would move any of some central and outlying points."""
    scores = np.array(np.meshgrid(_CHECKED, _CHECKED)).reshape(2, -1)
    scores = scores[:, np.hypot(*scores) <= _CHECKED[-1] * 1.1]
    points = grid.points(*scores)
    allowed = _TOLERANCE * np.minimum(points.std(axis=0) / scores[0].std(), 1)
    return np.array([not (np.abs(grid.halved(axis).points(*scores) - points) <= allowed).all() for axis in (0, 1)])


def _centred(surface: _Surface, first: Array, guess: _Axes) -> tuple[_Axes, Array]:
    """Each row's median and width, and the log of its mass. A row that is far below the rest is soon left alone."""
    centre, width, masses = guess.centre.copy(), guess.width.copy(), np.full(len(first), -np.inf)
    rows = np.arange(len(first))
    for _ in range(_MAX_PASSES):
        axes = _Axes(centre[rows], width[rows])
        logs = surface(first[rows], axes.nodes(_SCOUTS))
        before, masses[rows] = masses[rows], _integrate(axes, logs)[0]
        (centre[rows], width[rows]), is_settled = _recentred(axes, logs)
        may_matter = masses[rows] + 3 * (masses[rows] - before) > masses.max() - 4 * _NEGLIGIBLE
        rows = rows[~is_settled & may_matter]
        if not len(rows):
            break
    return _Axes(centre, width), masses


def _recentred(axes: _Axes, logs: Array) -> tuple[_Axes, Mask]:
    """Axes at the lines' quantiles, and whether each is about where it was. A line with no mass stays."""
    masses, cumulative = _integrate(axes, logs)
    places = (cumulative[:, None] < np.array([[0.1], [0.5], [0.9]])).sum(axis=2)
    low, middle, high = axes.at(_steps(_FINE)[np.minimum(places, _FINE - 1)]).T
    has_mass = np.isfinite(masses)
    centre = np.where(has_mass, middle, axes.centre)
    width = np.where(has_mass, np.maximum((high - low) / (2 * ndtri(0.9)), axes.width / 30), axes.width)
    # Mass that lies beyond an end is sought there, with longer steps.
    is_beyond = has_mass & _peaks_at_an_end(logs)
    width = np.where(is_beyond, 4 * axes.width, width)
    is_settled = (np.abs(centre - axes.centre) < 1.5 * width) & (np.abs(np.log(width / axes.width)) < 0.6)
    return _Axes(centre, width), is_settled


def _peaks_at_an_end(logs: Array) -> Mask:
    return np.asarray(np.maximum(logs[:, 0], logs[:, -1]) > logs[:, 1:-1].max(axis=1))


def _between(first: Array, axes: _Axes, wanted: Array) -> _Axes:
    return _Axes(np.interp(wanted, first, axes.centre), np.exp(np.interp(wanted, first, np.log(axes.width))))


def _integrate(axes: _Axes, logs: Array) -> tuple[Array, Array]:
    """The log of each line's mass, and its distribution function at `_FINE` steps.

    A spline goes through the log of the depth below the peak, which stays tame where a density falls like exp(-exp(x)).
    """
    peaks = logs.max(axis=1, keepdims=True)
    depths = np.log(_SOFTENING + np.fmin(peaks - logs, _DEEPEST))
    density = np.exp(_SOFTENING - np.exp(depths @ _spline(logs.shape[1]))) * np.cosh(_steps(_FINE))
    cumulative = np.cumsum(density, axis=1) - (density + density[:, :1]) / 2
    return peaks[:, 0] + np.log(cumulative[:, -1] * axes.width), cumulative / cumulative[:, -1:]


def _look_up(table: Array, down: Array, across: Array) -> Array:
    """Bilinear interpolation, at places from -1 to 1 along each axis."""
    n_rows, n_columns = table.shape
    down = np.clip((down + 1) / 2, 0, 1 - 1e-12) * (n_rows - 1)
    across = np.clip((across + 1) / 2, 0, 1 - 1e-12) * (n_columns - 1)
    row, column = down.astype(np.intp), across.astype(np.intp)
    flat, corner, share = table.ravel(), row * n_columns + column, across - column
    above, below = (flat[each] * (1 - share) + flat[each + 1] * share for each in (corner, corner + n_columns))
    return np.asarray(above + (down - row) * (below - above))


@functools.cache
def _steps(count: int) -> Array:
    return np.linspace(-_REACH, _REACH, count)


@functools.cache
def _spline(count: int) -> Array:
    """The matrix that takes values at so many steps to their cubic spline at `_FINE` steps."""
    return np.ascontiguousarray(CubicSpline(_steps(count), np.eye(count))(_steps(_FINE)).T)
