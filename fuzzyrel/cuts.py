"""A measure's cuts at whatever levels are asked for, each search helped by those before it."""

from collections.abc import Sequence

import numpy as np

from fuzzyrel import programs
from fuzzyrel.box import Boxes
from fuzzyrel.numbers import FuzzyNumber
from fuzzyrel.programs import SENSES, Extremes, Objective
from relmodels.parameters import Array


class CutSearch:
    """Solves the two programs at `anchors` by searching the whole box, and at later levels from their neighbours."""

    def __init__(self, objective: Objective, inputs: Sequence[FuzzyNumber], anchors: Array) -> None:
        self._objective, self._inputs = objective, inputs
        self._levels = np.unique(anchors)
        boxes = self._boxes(self._levels)
        candidates = programs.screening_points(objective, boxes)
        self._found = programs.solve(objective, boxes, candidates, several_starts=True)
        # An extreme that one level found and its neighbour missed is handed across.
        self._found = self._solve_from_neighbours(self._levels, reach=(-1, 0, 1))

    @property
    def converged(self) -> bool:
        """Whether every search came to rest."""
        return bool(self._found.converged.all())

    def __call__(self, levels: Array) -> Array:
        """The lower and upper end at each level, as two columns."""
        if len(new := np.setdiff1d(levels, self._levels)):
            found = self._solve_from_neighbours(new, reach=(-1, 0))
            self._levels, order = np.unique(np.concatenate([self._levels, new]), return_index=True)
            self._found = Extremes._make(np.concatenate(parts)[order] for parts in zip(self._found, found, strict=True))
        # A point of an inner box lies in every outer one, so taking it over makes the cuts nested and loses nothing.
        nested = np.maximum.accumulate((self._found.values * SENSES)[::-1])[::-1] * SENSES
        return nested[np.searchsorted(self._levels, levels)] + 0.0

    def _boxes(self, levels: Array) -> Boxes:
        lower, upper = zip(*(number.cut(levels) for number in self._inputs), strict=True)
        return Boxes(np.stack(lower, axis=-1), np.stack(upper, axis=-1))

    def _solve_from_neighbours(self, levels: Array, reach: tuple[int, ...]) -> Extremes:
        """Start from nearby levels' extremes: at the same place in the box, and if thorough at the same values."""
        boxes = self._boxes(levels)
        near = np.clip(np.searchsorted(self._levels, levels)[:, None] + reach, 0, len(self._levels) - 1)
        points = self._boxes(self._levels)[:, None].point(self._found.units)
        shape = (len(levels), -1, len(self._inputs))
        same_place, same_values = self._found.units[near].reshape(shape), points[near].reshape(shape)
        others = [boxes[:, None].unit(same_values)] * self._objective.effort.thorough
        candidates = np.concatenate([same_place, *others], axis=1)
        return programs.solve(self._objective, boxes, candidates, several_starts=False)
