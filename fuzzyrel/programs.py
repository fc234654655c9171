"""The minimising and the maximising program over many boxes at once.

Nothing is assumed about monotonicity. Each box is screened at its corners and at points spread through it; several
well-separated starts then climb by the signs of the exact gradient, all boxes in one batch; and a best point that is
not yet stationary is finished by SciPy. No finite search can promise a global extreme: a peak much narrower than the
spacing of the screened points can be missed.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import optimize
from scipy.stats import qmc

from fuzzyrel.box import Boxes
from relmodels.parameters import Array

SENSES = np.array([-1.0, 1.0])  # the lower end maximises minus the measure

_APART = 0.15  # least distance between starts, in unit coordinates
_FIRST_STEP = 0.05
_STATIONARY = 1e-7  # the gradient, relative to the measure's size or spread, at which a point is an extreme


class Effort(NamedTuple):
    """How hard to search, for a measure that takes less than some `seconds` a point.

    Every corner is screened up to `all_corners` parameters; beyond, gradient signs lead to the right one. A search
    that is not `thorough` takes few levels from scratch, and rests once its step is down to `last_step`.
    """

    seconds: float
    spread: int
    all_corners: int
    starts: int
    climbs: int
    last_step: float
    thorough: bool


_EFFORTS = (
    Effort(1e-4, spread=256, all_corners=8, starts=6, climbs=80, last_step=1e-9, thorough=True),
    Effort(1e-3, spread=16, all_corners=8, starts=2, climbs=80, last_step=1e-9, thorough=True),
    Effort(math.inf, spread=16, all_corners=4, starts=2, climbs=40, last_step=2e-3, thorough=False),
)


@dataclass(frozen=True)
class Objective:
    """A measure at points with the parameters on the last axis, the same with its gradient, and seconds a point."""

    value: Callable[[Array], Array]
    gradient: Callable[[Array], tuple[Array, Array]]
    cost: float

    @property
    def effort(self) -> Effort:
        return next(each for each in _EFFORTS if self.cost < each.seconds)


class Extremes(NamedTuple):
    """For each box and then each sense: the extreme, its unit coordinates, and whether the search came to rest."""

    values: Array
    units: Array
    converged: NDArray[np.bool_]


def screening_points(objective: Objective, boxes: Boxes) -> Array:
    """Unit coordinates to try in each box: its corners, and points spread evenly on linear and logarithmic scales."""
    n_boxes, size = boxes.lower.shape
    spread = qmc.Sobol(size, rng=0).random(objective.effort.spread)
    corners = (
        np.array(list(itertools.product([0.0, 1.0], repeat=size)))
        if size <= objective.effort.all_corners
        else spread.round()
    )
    shared = np.concatenate([corners, np.full((1, size), 0.5), spread[: len(spread) // 2]])
    each = boxes[:, None]
    linear = each.unit(each.lower + spread[len(spread) // 2 :] * (each.upper - each.lower))
    return np.concatenate([np.broadcast_to(shared, (n_boxes, *shared.shape)), linear], axis=1)


def solve(objective: Objective, boxes: Boxes, candidates: Array, *, several_starts: bool) -> Extremes:
    """Both extremes over each box, from candidate unit coordinates of shape (box, candidate, parameter)."""
    points = boxes[:, None].point(candidates)
    if objective.effort.thorough:
        screened = objective.value(points)
    else:
        distinct, places = np.unique(points.reshape(-1, points.shape[-1]), axis=0, return_inverse=True)
        screened = objective.value(distinct)[places].reshape(points.shape[:-1])
    n_starts = objective.effort.starts if several_starts else 1
    starts = np.stack([_spread_best(candidates, sense * screened, n_starts) for sense in SENSES], axis=1)
    box, side, _ = (index.ravel() for index in np.indices(starts.shape[:3]))
    finite = np.where(np.isfinite(screened), screened, 0.0)
    spread = np.ptp(finite, axis=1)
    climbed = _climb(objective, boxes[box], SENSES[side], starts.reshape(len(box), -1), spread[box])

    heights, units, resting = (part.reshape(*starts.shape[:3], *part.shape[1:]) for part in climbed)
    best = (*np.indices(starts.shape[:2]), heights.argmax(axis=2))
    heights, units, resting = heights[best], units[best], resting[best]
    for i, j in zip(*np.nonzero(~resting), strict=True) if objective.effort.thorough else ():
        heights[i, j], units[i, j], resting[i, j] = _finish(objective, boxes[i], SENSES[j], units[i, j], spread[i])
    return Extremes(heights * SENSES, units, resting)


def _spread_best(candidates: Array, heights: Array, count: int) -> Array:
    """In each box the highest candidate, then the highest that is not near one already taken, and so on."""
    heights, rows, chosen = heights.copy(), np.arange(len(candidates)), []
    for _ in range(count):
        chosen.append(candidates[rows, heights.argmax(axis=1)])
        heights[np.abs(candidates - chosen[-1][:, None]).max(axis=2) < _APART] = -np.inf
    return np.stack(chosen, axis=1)


def _uphill(objective: Objective, boxes: Boxes, sense: Array, units: Array) -> tuple[Array, Array]:
    """The height and its gradient in unit coordinates, without the parts that point out of the box."""
    points = boxes.point(units)
    value, gradient = objective.gradient(points)
    with np.errstate(invalid="ignore", over="ignore"):
        slope = sense[..., None] * gradient * boxes.stretch(points)
    blocked = ((units <= 0) & (slope < 0)) | ((units >= 1) & (slope > 0)) | (boxes.lower == boxes.upper)
    return sense * value, np.where(blocked, 0.0, slope)


def _climb(
    objective: Objective, boxes: Boxes, sense: Array, units: Array, spread: Array
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """Local ascent from every start: the best height seen, where, and whether that point is stationary.

    Each coordinate moves by a step of its own, which grows while its gradient keeps its sign and halves when it
    turns (Riedmiller and Braun 1993). Using signs alone, it works alike on measures of any size.
    """
    units, best_units = units.copy(), units.copy()
    best, resting = np.full(len(units), -np.inf), np.zeros(len(units), dtype=bool)
    steps, last_signs = np.full(units.shape, _FIRST_STEP), np.zeros(units.shape)
    active = np.arange(len(units))
    for _ in range(objective.effort.climbs):
        height, slope = _uphill(objective, boxes[active], sense[active], units[active])
        size = np.minimum(np.abs(height), np.maximum(spread[active], 1e-9 * np.abs(height)))
        stationary = (height == np.inf) | (np.isfinite(height) & (np.abs(slope).max(axis=1) <= _STATIONARY * size))
        # Close to an extreme, rounding decides which point is higher; a stationary one is as good as any there.
        better = (height >= best[active]) | (stationary & np.isclose(height, best[active], rtol=1e-13, atol=0))
        improved = active[better]
        best[improved], best_units[improved], resting[improved] = height[better], units[improved], stationary[better]

        signs = np.sign(np.nan_to_num(slope))
        turn = signs * last_signs[active]
        steps[active] = np.minimum(steps[active] * np.select([turn > 0, turn < 0], [1.6, 0.5], 1.0), 0.5)
        units[active] = np.clip(units[active] + signs * steps[active], 0, 1)
        last_signs[active] = np.where(turn < 0, 0.0, signs)
        moving = (steps[active] * np.abs(signs)).max(axis=1) > objective.effort.last_step
        if not objective.effort.thorough:
            resting[active[~moving & np.isfinite(slope).all(axis=1)]] = True
        active = active[~stationary & moving]
        if not len(active):
            break
    return best, best_units, resting


def _finish(objective: Objective, box: Boxes, sense: Array, start: Array, spread: float) -> tuple[float, Array, bool]:
    """Finish one search that signs could not: along a narrow ridge, at a kink, or where there is no gradient."""
    height, slope = _uphill(objective, box, sense, start)
    if not np.isfinite(height):
        return float(height), start, True  # the best of all screened points, so the measure is infinite throughout
    size = abs(float(height))
    scale = min(size, spread) or size or 1.0
    bounds = optimize.Bounds(np.zeros(len(start)), np.ones(len(start)))

    def loss(unit: Array) -> float:
        return float((height - sense * objective.value(box.point(np.clip(unit, 0, 1)))) / scale)

    def loss_and_gradient(unit: Array) -> tuple[float, Array]:
        there, uphill = _uphill(objective, box, sense, unit)
        return float((height - there) / scale), -uphill / scale

    with np.errstate(all="ignore"):
        found = None
        if np.isfinite(slope).all():
            options = {"ftol": 1e-14, "gtol": _STATIONARY, "maxfun": 500}
            found = optimize.minimize(
                loss_and_gradient, start, jac=True, bounds=bounds, method="L-BFGS-B", options=options
            )
        if found is None or not found.success:
            best = found.x if found is not None and found.fun < 0 else start
            options = {"xatol": 1e-9, "fatol": np.inf, "maxfev": 400 * len(start)}
            found = optimize.minimize(loss, best, bounds=bounds, method="Nelder-Mead", options=options)
            # The simplex also shrinks onto a pole, but there its values stay far apart.
            found.success &= np.ptp(found.final_simplex[1]) * scale <= 1e-6 * max(size, 1e-6 * spread)
    unit = found.x if found.fun < 0 else start
    return float(sense * objective.value(box.point(unit))), unit, bool(found.success)
