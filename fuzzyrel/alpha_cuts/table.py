"""The ends of a fuzzy number's cuts, at enough levels to invert them and to integrate them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, cast

import numpy as np
import skfuzzy
from numpy.typing import ArrayLike, NDArray

from relmodels.parameters import Array

FIRST_LEVELS = np.linspace(0, 1, 17)

_AREA_TOLERANCE = 1e-5  # of one panel by the trapezoid rule; Simpson's rule, which is used, does far better
_LEVEL_TOLERANCE = 1e-3  # in membership, across a panel; a quarter of it is left once the midpoint is in the table
_ROUNDING = 1e-12
_MAX_LEVELS = 2_000
_MOST_BENDS = 40
# An end that is infinite at level 0 is integrated from the first of these, if it grows slowly enough for that.
_NEAR_ZERO: Array = (0.25 ** np.arange(50, 1, -1)).astype(float)
_STEEPEST = 0.85


class CutTable(NamedTuple):
    """Rising levels from 0 to 1, and the ends at each.

    For each level and side, `status` says how the search stopped, and `at` has each parameter's value there.
    """

    levels: Array
    lower: Array
    upper: Array
    yager: float
    centroid: float
    converged: bool
    status: NDArray[np.str_]
    at: Mapping[str, Array]

    @property
    def outline(self) -> tuple[Array, Array]:
        """The membership function's vertices from left to right."""
        return np.concatenate([self.lower, self.upper[::-1]]), np.concatenate([self.levels, self.levels[::-1]])

    def cut(self, levels: Array) -> tuple[Array, Array]:
        """Between the table's levels the ends run straight, or stay infinite."""
        after = np.searchsorted(self.levels, levels)
        found = []
        for ends in (self.lower, self.upper):
            outer = np.where(self.levels[after] == levels, ends[after], ends[after - 1])
            found.append(np.where(np.isinf(outer), outer, np.interp(levels, self.levels, ends)))
        return found[0], found[1]

    def reaches(self, side: int, value: ArrayLike) -> Array:
        """The highest level whose upper end is at least `value` (side 1), or lower end at most that (side -1)."""
        ends, values = (-self.upper if side == 1 else self.lower), -side * np.asarray(value, dtype=float)
        finite = np.isfinite(ends)
        outermost = self.levels[ends == -np.inf].max(initial=0.0)
        if not finite.any():
            return np.where(values >= ends[-1], 1.0, outermost)
        ends, levels = ends[finite], self.levels[finite]
        # Where several levels share an end, interpolation gives the last of them, which is the highest.
        between = skfuzzy.interp_membership(ends, levels, values)
        return cast("Array", np.select([values >= ends[-1], values < ends[0]], [levels[-1], outermost], between))


def tabulate(cuts: Callable[[Array], Array], shown: Array, bends: ArrayLike = (), slack: float = 1.0) -> CutTable:
    """Halve the panels between levels until both the integral and the inverse of the cuts' ends are accurate.

    The first panels meet at the `bends`, if they are few. `slack` multiplies the tolerances.
    """
    edges = np.union1d(FIRST_LEVELS[::2], bends if np.size(bends) <= _MOST_BENDS else ())
    if (growth := _growth(cuts)) < _STEEPEST:
        edges = np.union1d(edges[1:], _NEAR_ZERO)
    while True:
        middles, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)[:, None]
        centre, at_edges = np.split(cuts(np.concatenate([middles, edges])), [len(middles)])
        left, right = at_edges[:-1], at_edges[1:]
        with np.errstate(invalid="ignore", over="ignore"):
            areas = (widths * (left + 4 * centre + right) / 6).sum(axis=0)
            bend = np.abs((left + right) / 2 - centre)
            scale = min(np.abs(areas).mean(), areas[1] - areas[0])
            rough = bend * widths / slack > np.fmin(_AREA_TOLERANCE * scale, _LEVEL_TOLERANCE * np.abs(right - left))
            rough &= bend > _ROUNDING * np.abs(centre)
        rough |= (np.isinf(left) != np.isinf(right)) & (widths > _LEVEL_TOLERANCE / 4)
        split = rough.any(axis=1) & (middles > edges[:-1]) & (middles < edges[1:])
        if not split.any() or 2 * len(edges) > _MAX_LEVELS:
            break
        edges = np.union1d(edges, middles[split])
    levels = np.unique(np.concatenate([[0.0], edges, middles, shown]))
    lower, upper = cuts(levels).T
    yager = float(lower[0] if lower[0] == upper[0] else sum(areas.tolist()) / 2)
    centroid = _centroid(np.stack([left, centre, right]), widths[:, 0], yager)
    if _STEEPEST / 2 < growth < _STEEPEST:
        centroid = float(lower[0]) + float(upper[0])
    return CutTable(levels, lower, upper, yager, centroid, not split.any(), np.full((len(levels), 2), "corner"), {})


def _growth(cuts: Callable[[Array], Array]) -> float:
    """The power of 1 / α with which an end grows that is infinite only at level 0; else infinity."""
    if not (infinite := np.isinf(cuts(np.zeros(1))[0])).any():
        return np.inf
    nearer, near = np.abs(cuts(_NEAR_ZERO[[0, 5]])[:, infinite])
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.log(nearer / near) / np.log(_NEAR_ZERO[5] / _NEAR_ZERO[0]), nan=np.inf).max())


def _centroid(ends: Array, widths: Array, yager: float) -> float:
    """The mean of the cuts' midpoints, weighted by their lengths. `ends` has each panel's three levels first."""
    if not np.isfinite(yager) or not (ends[..., 1] > ends[..., 0]).any():
        return yager
    weights = np.array([1, 4, 1])[:, None] * widths * (ends[..., 1] - ends[..., 0])
    return float((weights / weights.sum() * ends.mean(axis=2)).sum())
