"""Fuzzy numbers that come out: a measure's cuts at the levels asked for, and what follows from all its levels."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from fuzzyrel import display
from fuzzyrel.alpha_cuts.table import CutTable
from fuzzyrel.numbers import check_levels, sampled
from relmodels import InputError
from relmodels.aliases import Numbers
from relmodels.parameters import Array

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class FuzzyMeasure:
    """A measure under fuzzy parameters.

    Attributes
    ----------
    alpha : ndarray
        The levels asked for.
    lower, upper : ndarray
        The measure's least and greatest value at each level. A sequence of times adds a last axis, here and to what
        the methods return, so that each level is a band over time.
    lower_at, upper_at : dict of ndarray
        For each fuzzy parameter that the measure depends on, its value where that end is attained.
    lower_status, upper_status : ndarray of str
        For each end: ``"corner"`` where every parameter is at an end of its cut, ``"interior"`` where some are not,
        ``"infinite"``, or ``"not_converged"``.
    converged : bool
        False when a search did not come to rest, so that a cut may be too narrow.
    name : str
    times : ndarray or None
        The measure, and the sequence of times if it was given one.
    """

    alpha: Array
    lower: Array
    upper: Array
    converged: bool
    tables: Sequence[CutTable] = field(repr=False)
    name: str = "value"
    times: Array | None = None

    @classmethod
    def from_tables(
        cls, alpha: Array, tables: Sequence[CutTable], *, name: str = "value", times: Array | None = None
    ) -> "FuzzyMeasure":
        rows = [np.searchsorted(table.levels, alpha) for table in tables]
        lower = np.stack([table.lower[row] for table, row in zip(tables, rows, strict=True)], axis=-1)
        upper = np.stack([table.upper[row] for table, row in zip(tables, rows, strict=True)], axis=-1)
        ends = (lower, upper) if times is not None else (lower[..., 0], upper[..., 0])
        return cls(alpha, *ends, all(table.converged for table in tables), tables, name, times)

    def to_frame(self) -> "pd.DataFrame":
        """The `lower` and `upper` end of the cut at each level; for a sequence of times, at each of those."""
        return display.cut_frame(self.alpha, self.lower, self.upper, self.times)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the membership function, or for a sequence of times each level's band. Returns the matplotlib axes."""
        if self.times is not None:
            return display.draw_bands(self.alpha, self.lower, self.upper, self.times, self.name, ax)
        table = self.tables[0]
        values = np.r_[table.lower[0], table.lower, table.upper[::-1], table.upper[0]]
        return display.draw_membership(values, np.r_[0, table.levels, table.levels[::-1], 0], self.name, ax)

    def _repr_html_(self) -> str:
        return display.frame_html(f"Cuts of {self.name}", self.to_frame())

    def _each(self, compute: Callable[[CutTable], Numbers]) -> Numbers:
        results = np.stack([compute(table) for table in self.tables], axis=-1)
        return results if self.lower.ndim > 1 else results[..., 0][()]

    def _shown(self, side: int, column: Callable[[CutTable], Numbers]) -> Numbers:
        return self._each(lambda table: column(table)[np.searchsorted(table.levels, self.alpha), side])

    def _at(self, side: int) -> dict[str, Array]:
        return {name: self._shown(side, lambda table: table.at[name]) for name in self.tables[0].at}  # noqa: B023

    @property
    def lower_at(self) -> dict[str, Array]:
        return self._at(0)

    @property
    def upper_at(self) -> dict[str, Array]:
        return self._at(1)

    @property
    def lower_status(self) -> Numbers:
        return self._shown(0, lambda table: table.status)

    @property
    def upper_status(self) -> Numbers:
        return self._shown(1, lambda table: table.status)

    def cut(self, alpha: ArrayLike) -> tuple[Numbers, Numbers]:
        """The lower and upper end at any levels. Between those that were solved, they are interpolated."""
        levels = check_levels(alpha)
        return self._each(lambda table: table.cut(levels)[0]), self._each(lambda table: table.cut(levels)[1])

    def yager(self) -> Numbers:
        """Yager's index: the mean over all levels from 0 to 1 of the cut's midpoint, whichever levels are shown."""
        return self._each(lambda table: table.yager)

    def centroid(self) -> Numbers:
        """The centre of the area under the membership function."""
        return self._each(lambda table: table.centroid)

    def mean_of_maxima(self) -> Numbers:
        """The middle of the fully plausible values."""
        return self._each(lambda table: table.lower[-1] / 2 + table.upper[-1] / 2)

    def to_skfuzzy(self, universe: ArrayLike | None = None) -> tuple[Array, Array]:
        """scikit-fuzzy's pair of arrays: a `universe`, by default over the finite cuts, and the memberships on it."""
        if self.lower.ndim > 1:
            raise InputError("scikit-fuzzy's arrays hold one fuzzy number. Propagate a single t.")
        return sampled(self, self.tables[0].outline[0], universe)

    def membership(self, value: ArrayLike) -> Numbers:
        """The highest level whose cut holds a value, or each of an array of values; 0 outside the widest cut."""
        return self._each(lambda table: np.minimum(table.reaches(1, value), table.reaches(-1, value)))

    def possibility(self, *, min: float = -np.inf, max: float = np.inf) -> Numbers:
        """The highest level at which some value of the cut is from `min` to `max`."""
        return self._each(lambda table: np.minimum(table.reaches(1, min), table.reaches(-1, max)))

    def necessity(self, *, min: float = -np.inf, max: float = np.inf) -> Numbers:
        """One minus the possibility of being below `min` or above `max`."""

        def outside(table: CutTable) -> Numbers:
            below = table.reaches(-1, np.nextafter(min, -np.inf)) if min > -np.inf else 0.0
            above = table.reaches(1, np.nextafter(max, np.inf)) if max < np.inf else 0.0
            return np.maximum(below, above)

        return 1 - self._each(outside)
