"""A measure's cuts at whatever levels are asked for, each search helped by those before it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fuzzyrel.alpha_cuts import programs
from fuzzyrel.alpha_cuts.box import Boxes
from fuzzyrel.alpha_cuts.objective import Objective
from fuzzyrel.alpha_cuts.programs import SENSES, Extremes
from fuzzyrel.numbers import FuzzyNumber
from relmodels.aliases import Ints
from relmodels.parameters import Array


class Ends(NamedTuple):
    """For each level and then each side: the parameter values that attain the end, and how its search stopped."""

    points: Array
    status: NDArray[np.str_]


def boxes_of(inputs: Sequence[FuzzyNumber], levels: Array) -> Boxes:
    lower, upper = zip(*(number.cut(levels) for number in inputs), strict=True)
    return Boxes(np.stack(lower, axis=-1), np.stack(upper, axis=-1))


class CutSearch:
    """Solves the two programs at `anchors` by searching the whole box, and at later levels from their neighbours."""

    def __init__(self, objective: Objective, inputs: Sequence[FuzzyNumber], anchors: Array) -> None:
        self._objective, self._inputs = objective, inputs
        self._levels = np.unique(anchors)
        self._boxes = boxes_of(inputs, self._levels)
        self._found = programs.search(objective, self._boxes)
        has_several = bool(self._found.rugged.any()) and objective.effort.thorough
        self._is_rugged = has_several and not self._found.cornered.all()
        # Where only corners compete, any of them may be the best between two levels.
        self._corners = programs.all_corners(len(inputs)) if has_several and not self._is_rugged else None
        # An extreme that one level found and its neighbours missed is handed across.
        for _ in range(len(self._levels) if self._is_rugged else 1):
            before, self._found = self._found, self._solve_from_neighbours(self._levels, self._boxes, (-1, 0, 1))
            if np.allclose(before.values, self._found.values, rtol=1e-9, atol=0):
                break

    def __call__(self, levels: Array) -> Array:
        """The lower and upper end at each level, as two columns."""
        if len(new := np.setdiff1d(levels, self._levels)):
            boxes = boxes_of(self._inputs, new)
            found = self._solve_from_neighbours(new, boxes, (-1, 0))
            self._levels, order = np.unique(np.concatenate([self._levels, new]), return_index=True)
            self._found = Extremes._make(np.concatenate(parts)[order] for parts in zip(self._found, found, strict=True))
            self._boxes = Boxes(
                np.vstack([self._boxes.lower, boxes.lower]), np.vstack([self._boxes.upper, boxes.upper])
            )[order]
        return self._found.values[self._sources(levels), [0, 1]] + 0.0

    def ends(self, levels: Array) -> Ends:
        """At levels that have been solved."""
        source, own = self._sources(levels), np.searchsorted(self._levels, levels)
        points = self._boxes[:, None].point(self._found.units)[source, [0, 1]]
        box = self._boxes[own, None]
        cases = {
            "not_converged": ~(self._found.converged[source, [0, 1]] & self._found.converged[own]),
            "infinite": np.isinf(self._found.values[source, [0, 1]]),
            "corner": ((points == box.lower) | (points == box.upper)).all(axis=2),
        }
        return Ends(points, np.select(list(cases.values()), list(cases), "interior"))

    def _sources(self, levels: Array) -> Ints:
        """A point of an inner box lies in every outer one, so taking it over nests the cuts and loses nothing."""
        scores, rows = (self._found.values * SENSES)[::-1], np.arange(len(self._levels))[:, None]
        records = np.maximum.accumulate(np.where(scores >= np.maximum.accumulate(scores), rows, 0))
        return (len(self._levels) - 1 - records)[::-1][np.searchsorted(self._levels, levels)]

    def _solve_from_neighbours(self, levels: Array, boxes: Boxes, reach: tuple[int, ...]) -> Extremes:
        """Start from nearby levels' extremes: at the same place in the box, and if thorough at the same values."""
        near = np.clip(np.searchsorted(self._levels, levels)[:, None] + reach, 0, len(self._levels) - 1)
        points = self._boxes[:, None].point(self._found.units)
        shape = (len(levels), -1, len(self._inputs))
        same_place, same_values = self._found.units[near].reshape(shape), points[near].reshape(shape)
        others = [boxes[:, None].unit(same_values)] if self._objective.effort.thorough else []
        if self._corners is not None:
            others.append(np.broadcast_to(self._corners, (len(levels), *self._corners.shape)))
        candidates = np.concatenate([same_place, *others], axis=1)
        return programs.follow(self._objective, boxes, candidates, rugged=self._is_rugged)
