"""The minimising and the maximising program over many boxes at once.

Nothing is assumed about monotonicity. Each box is screened at some corners and at points spread through it, and several
well-separated starts ascend. The best is then scanned along each parameter in turn, which finds a better corner or peak
without a walk through all of them. Where that shows more than one extreme, rounds of restarts follow until they gain
nothing. No finite search can promise a global extreme: a peak much narrower than the spacing of the points can be
missed.
"""

import functools
import itertools
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from fuzzyrel.alpha_cuts.ascent import finish, maximize
from fuzzyrel.alpha_cuts.box import Boxes
from fuzzyrel.alpha_cuts.objective import Objective
from relmodels.aliases import Ints
from relmodels.parameters import Array

SENSES = np.array([-1.0, 1.0])  # the lower end maximises minus the measure

_APART = 0.15  # least distance between starts, in unit coordinates
_GAIN = 1e-7  # relative to the measure's size or spread; less is the same extreme
_DENSE = 256  # screened points
_MOST_SCANS, _MOST_ROUNDS, _IDLE_ROUNDS = 6, 20, 3


class Extremes(NamedTuple):
    """For each box and then each sense: the extreme, its unit coordinates, and whether the search came to rest.

    It is `rugged` where other local extremes were met, and `cornered` where every corner was tried and every ascent
    ended at one.
    """

    values: Array
    units: Array
    converged: NDArray[np.bool_]
    rugged: NDArray[np.bool_]
    cornered: NDArray[np.bool_]


def all_corners(size: int) -> Array:
    return np.array(list(itertools.product([0.0, 1.0], repeat=size)))


@functools.cache
def _spread_points(size: int, count: int) -> Array:
    points = qmc.Sobol(size, rng=0).random(count)
    points.flags.writeable = False
    return cast("Array", points)


def screening_points(objective: Objective, boxes: Boxes) -> Array:
    """Unit coordinates to try in each box: corners, and points spread evenly on linear and logarithmic scales."""
    n_boxes, size = boxes.lower.shape
    spread = _spread_points(size, objective.effort.spread)
    corners = all_corners(size) if size <= objective.effort.all_corners else spread.round()
    shared = np.concatenate([corners, np.full((1, size), 0.5), spread[: len(spread) // 2]])
    each = boxes[:, None]
    linear = each.unit(each.lower + spread[len(spread) // 2 :] * (each.upper - each.lower))
    # A range from 0 has no logarithmic scale of its own.
    from_zero, few = (each.lower == 0) & (each.upper > 0), spread[: len(spread) // 4]
    small = [np.where(from_zero, 1e-9**few, few)] if from_zero.any() else []
    return np.concatenate([np.broadcast_to(shared, (n_boxes, *shared.shape)), linear, *small], axis=1)


def search(objective: Objective, boxes: Boxes) -> Extremes:
    """Both extremes over each box, from scratch."""
    programs = _Programs(objective, boxes, screening_points(objective, boxes), objective.effort.starts)
    programs.scan(np.arange(len(programs.scores)))
    programs.cornered &= boxes.lower.shape[1] <= objective.effort.all_corners
    programs.restart()
    return programs.extremes()


def follow(objective: Objective, boxes: Boxes, candidates: Array, *, rugged: bool) -> Extremes:
    """The same, from likely unit coordinates of shape (box, candidate, parameter)."""
    programs = _Programs(objective, boxes, candidates, min(3, objective.effort.starts) if rugged else 1)
    programs.scan(np.arange(len(programs.scores) * rugged))
    return programs.extremes()


class _Programs:
    """Two for each box, in one flat row, with the best that each has found. Scores are values times their sense."""

    def __init__(self, objective: Objective, boxes: Boxes, candidates: Array, n_starts: int) -> None:
        screened = self._values(objective, boxes[:, None].point(candidates))
        owner = np.repeat(np.arange(len(candidates)), 2)
        self.objective, self.boxes, self.senses = objective, boxes[owner], np.tile(SENSES, len(candidates))
        self.spread = np.ptp(np.where(np.isfinite(screened), screened, 0.0), axis=1)[owner]
        self.scores, self.units = np.full(len(owner), -np.inf), candidates[owner, 0]
        self.resting, self.rugged = np.zeros((2, len(owner)), dtype=bool)
        self.cornered = np.ones(len(owner), dtype=bool)
        starts = np.stack([_spread_best(candidates, sense * screened, n_starts) for sense in SENSES], axis=1)
        self._maximize(np.arange(len(owner)), starts.reshape(len(owner), n_starts, -1))

    @staticmethod
    def _values(objective: Objective, points: Array) -> Array:
        if objective.effort.thorough:
            return objective.value(points)
        distinct, places = np.unique(points.reshape(-1, points.shape[-1]), axis=0, return_inverse=True)
        return objective.value(distinct)[places].reshape(points.shape[:-1])

    def _exceeds(self, rows: Ints, higher: Array, lower: Array) -> NDArray[np.bool_]:
        """By more than rounding, or than a search that stops early may leave."""
        size = np.where(np.isfinite(lower), np.abs(lower), 0.0)
        return cast("NDArray[np.bool_]", higher > lower + _GAIN * np.minimum(size, self.spread[rows]) + 1e-13 * size)

    def _maximize(self, rows: Ints, starts: Array) -> Ints:
        """From starts of shape (row, start, parameter). It gives the rows that gained."""
        each = np.repeat(rows, starts.shape[1])
        flat = starts.reshape(len(each), -1)
        ascended = maximize(self.objective, self.boxes[each], self.senses[each], flat, self.spread[each])
        scores, units = ascended[0].reshape(len(rows), -1), ascended[1].reshape(starts.shape)
        resting = ascended[2].reshape(len(rows), -1)
        best = np.arange(len(rows)), scores.argmax(axis=1)
        lowest = np.where(resting, scores, np.inf).min(axis=1)
        self.rugged[rows] |= np.isfinite(lowest) & self._exceeds(rows, scores[best], lowest)
        has_width = (self.boxes.lower < self.boxes.upper)[rows, None]
        self.cornered[rows] &= (resting & ~((units > 0) & (units < 1) & has_width).any(axis=2)).all(axis=1)
        gained = self._exceeds(rows, scores[best], self.scores[rows])
        # A point at rest gives way only to a real gain.
        taken = gained | (~self.resting[rows] & (scores[best] >= self.scores[rows]))
        for own, found in ((self.scores, scores), (self.units, units), (self.resting, resting)):
            own[rows[taken]] = found[best][taken]
        return rows[gained]

    def _along_each(self, rows: Ints, units: Array, shift: float) -> Array:
        """Two starts for each point: with its best change of one coordinate, and with the best change of every one."""
        count, free = self.objective.effort.scanned, (self.boxes.lower < self.boxes.upper).any(axis=0)
        grid = np.concatenate([[0.0, 1.0], (np.arange(count - 2) + shift) / (count - 2)])
        tried = np.column_stack([units[:, free].reshape(-1, 1), np.tile(grid, (len(rows) * int(free.sum()), 1))])
        tried, varied = tried.reshape(len(rows), -1, count + 1), np.eye(len(free), dtype=bool)[free]
        boxes, columns = self.boxes[rows], np.empty((len(free), *tried.shape))  # a measure takes them by parameter
        columns[:] = boxes.point(units).T[..., None, None]
        columns[free, :, np.arange(free.sum())] = boxes[:, free, None].point(tried).swapaxes(0, 1)
        scores = self.senses[rows, None, None] * self._values(self.objective, np.moveaxis(columns, 0, -1))
        together = units.copy()
        together[:, free] = np.take_along_axis(tried, scores.argmax(axis=2)[..., None], axis=2)[..., 0]
        return np.stack([np.where(varied[scores.max(axis=2).argmax(axis=1)], together, units), together], axis=1)

    def scan(self, rows: Ints) -> None:
        for turn in range(_MOST_SCANS):
            if not len(rows := rows[np.isfinite(self.scores[rows])]) or (self.boxes.lower == self.boxes.upper).all():
                return
            starts = self._along_each(rows, self.units[rows], (0.5 + 0.382 * turn) % 1)
            moved = (starts[:, 0] != self.units[rows]).any(axis=1)
            rows = self._maximize(rows[moved], starts[moved]) if moved.any() else rows[moved]
            self.rugged[rows] = True

    def restart(self) -> None:
        """Rounds of fresh starts, until `_IDLE_ROUNDS` in a row gain nothing."""
        count, rng = self.objective.effort.restarts, np.random.default_rng(0)
        # Ruggedness in one box is a reason to suspect it in all.
        is_suspect = np.isfinite(self.scores) & self.rugged.any() & (count > 0)
        # In a plane, the screening has left so little unseen that one idle round will do.
        is_plane = self.units.shape[1] <= 2 and self.objective.effort.spread >= _DENSE
        idle = np.where(is_suspect, _IDLE_ROUNDS - 1 if is_plane else 0, _IDLE_ROUNDS)
        for _ in range(_MOST_ROUNDS):
            if not len(rows := np.flatnonzero(idle < _IDLE_ROUNDS)):
                return
            # Where only corners have competed, a gain is unlikely, so all the rounds may as well ascend together.
            rounds = _IDLE_ROUNDS if self.cornered.all() and not is_plane else 1
            gained = self._maximize(rows, np.hstack([_shaken(self.units[rows], count, rng) for _ in range(rounds)]))
            self.scan(gained)
            idle[rows] += rounds
            idle[gained] = 0

    def extremes(self) -> Extremes:
        for i in np.flatnonzero(~self.resting) if self.objective.effort.thorough else ():
            found = finish(self.objective, self.boxes[i], self.senses[i], self.units[i], self.spread[i])
            self.scores[i], self.units[i], self.resting[i] = found
        parts = self.scores * self.senses, self.units, self.resting, self.rugged, self.cornered
        return Extremes._make(part.reshape(-1, 2, *part.shape[1:]) for part in parts)


def _shaken(units: Array, count: int, rng: np.random.Generator) -> Array:
    """Starts for each point, with a random share of its coordinates drawn afresh, some at the box's faces."""
    shape = (len(units), count, units.shape[1])
    fresh = np.where(rng.random((*shape[:2], 1)) < 0.3, rng.integers(2, size=shape), rng.random(shape))
    changed = rng.random(shape) < rng.uniform(0.1, 1.2, (*shape[:2], 1))
    return np.where(changed, fresh, units[:, None])


def _spread_best(candidates: Array, scores: Array, count: int) -> Array:
    """In each box the highest candidate, then the highest that is not near one already taken, and so on."""
    scores, rows, chosen = scores.copy(), np.arange(len(candidates)), []
    columns = np.moveaxis(candidates, 2, 0).copy()
    for _ in range(count - 1):
        chosen.append(candidates[rows, scores.argmax(axis=1)])
        scores[(np.abs(columns - chosen[-1].T[..., None]) < _APART).all(axis=0)] = -np.inf
    return np.stack([*chosen, candidates[rows, scores.argmax(axis=1)]], axis=1)
