"""Fuzzy numbers that come out: cuts at the levels asked for, over a table fine enough to invert and integrate."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import skfuzzy
from numpy.typing import ArrayLike

from fuzzyrel.numbers import polygon_centroid
from relmodels.parameters import Array

FIRST_LEVELS = np.linspace(0, 1, 17)

_AREA_TOLERANCE = 1e-5  # of one panel by the trapezoid rule; Simpson's rule, which is used, does far better
_LEVEL_TOLERANCE = 1e-3  # in membership, across a panel; a quarter of it is left once the midpoint is in the table
_ROUNDING = 1e-12
_MAX_LEVELS = 2_000


class CutTable(NamedTuple):
    """Rising levels from 0 to 1, the ends at each, and Yager's index."""

    levels: Array
    lower: Array
    upper: Array
    yager: float
    converged: bool


def tabulate(cuts: Callable[[Array], Array], shown: Array, slack: float = 1.0) -> CutTable:
    """Halve the panels between levels until both the integral and the inverse of the cuts' ends are accurate.

    `slack` multiplies the tolerances.
    """
    edges = FIRST_LEVELS[::2]
    while True:
        middles, widths = (edges[:-1] + edges[1:]) / 2, np.diff(edges)[:, None]
        centre = cuts(middles)
        at_edges = cuts(edges)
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
    levels = np.unique(np.concatenate([edges, middles, shown]))
    lower, upper = cuts(levels).T
    yager = lower[0] if lower[0] == upper[0] else sum(areas.tolist()) / 2
    return CutTable(levels, lower, upper, float(yager), converged=not split.any())


@dataclass(frozen=True, eq=False)
class FuzzyMeasure:
    """A measure under fuzzy parameters.

    Attributes
    ----------
    alpha : ndarray
        The levels asked for.
    lower, upper : ndarray
        The measure's least and greatest value at each level. A sequence of times adds a last axis, here and to what
        the methods return.
    converged : bool
        False when a search did not come to rest, so that a cut may be too narrow.
    """

    alpha: Array
    lower: Array
    upper: Array
    converged: bool
    _tables: Sequence[CutTable] = field(repr=False)

    @classmethod
    def _from_tables(cls, alpha: Array, tables: Sequence[CutTable], *, timed: bool = False) -> "FuzzyMeasure":
        rows = [np.searchsorted(table.levels, alpha) for table in tables]
        lower = np.stack([table.lower[row] for table, row in zip(tables, rows, strict=True)], axis=-1)
        upper = np.stack([table.upper[row] for table, row in zip(tables, rows, strict=True)], axis=-1)
        ends = (lower, upper) if timed else (lower[..., 0], upper[..., 0])
        return cls(alpha, *ends, all(table.converged for table in tables), tables)

    def _each(self, compute: Callable[[CutTable], Any]) -> Any:
        results = np.stack([compute(table) for table in self._tables], axis=-1)
        return results if self.lower.ndim > 1 else results[..., 0][()]

    def yager(self) -> Any:
        """Yager's index: the mean over all levels from 0 to 1 of the cut's midpoint, whichever levels are shown."""
        return self._each(lambda table: table.yager)

    def centroid(self) -> Any:
        """The centre of the area under the membership function."""

        def centre(table: CutTable) -> float:
            if not np.isfinite(table.yager):
                return table.yager
            return polygon_centroid(*outline(table))

        return self._each(centre)

    def membership(self, value: ArrayLike) -> Any:
        """The highest level whose cut holds a value, or each of an array of values; 0 outside the widest cut."""
        return self._each(lambda table: np.minimum(_reaches(table, 1, value), _reaches(table, -1, value)))

    def possibility(self, *, min: float = -np.inf, max: float = np.inf) -> Any:
        """The highest level at which some value of the cut is from `min` to `max`."""
        return self._each(lambda table: np.minimum(_reaches(table, 1, min), _reaches(table, -1, max)))

    def necessity(self, *, min: float = -np.inf, max: float = np.inf) -> Any:
        """One minus the possibility of being below `min` or above `max`."""

        def outside(table: CutTable) -> Any:
            below = _reaches(table, -1, np.nextafter(min, -np.inf)) if min > -np.inf else 0.0
            above = _reaches(table, 1, np.nextafter(max, np.inf)) if max < np.inf else 0.0
            return np.maximum(below, above)

        return 1 - self._each(outside)


def outline(table: CutTable) -> tuple[Array, Array]:
    """The membership function's vertices from left to right."""
    return np.concatenate([table.lower, table.upper[::-1]]), np.concatenate([table.levels, table.levels[::-1]])


def _reaches(table: CutTable, side: int, value: ArrayLike) -> Array:
    """The highest level whose upper end is at least `value` (side 1), or whose lower end is at most it (side -1)."""
    ends, values = (-table.upper if side == 1 else table.lower), -side * np.asarray(value, dtype=float)
    finite = np.isfinite(ends)
    outermost = table.levels[ends == -np.inf].max(initial=0.0)
    if not finite.any():
        return np.where(values >= ends[-1], 1.0, outermost)
    ends, levels = ends[finite], table.levels[finite]
    # Where several levels share an end, interpolation gives the last of them, which is the highest.
    between = skfuzzy.interp_membership(ends, levels, values)
    return np.select([values >= ends[-1], values < ends[0]], [levels[-1], outermost], between)
