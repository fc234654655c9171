"""Bounded local searches: many at once by the signs of the gradient, and one at a time by SciPy to finish."""

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from fuzzyrel.alpha_cuts.box import Boxes
from fuzzyrel.alpha_cuts.objective import Objective
from relmodels.parameters import Array

_FIRST_STEP = 0.05
_GROWTH = np.array([0.5, 1.0, 1.6])  # of a step whose gradient has turned, is new, or has kept its sign
_STATIONARY = 1e-7  # the gradient, relative to the measure's size or spread, at which a point is an extreme
_NEARLY_STATIONARY, _PINNED = 2e-5, 1e-6  # the same for a coordinate whose step has shrunk to the second


def _uphill(objective: Objective, boxes: Boxes, sense: Array, units: Array) -> tuple[Array, Array]:
    """The height and its gradient in unit coordinates, without the parts that point out of the box."""
    points = boxes.point(units)
    value, gradient = objective.gradient(points)
    with np.errstate(invalid="ignore", over="ignore"):
        slope = sense[..., None] * gradient * boxes.stretch(points)
    blocked = ((units <= 0) & (slope < 0)) | ((units >= 1) & (slope > 0)) | (boxes.lower == boxes.upper)
    return sense * value, np.where(blocked, 0.0, slope)


def climb(
    objective: Objective, boxes: Boxes, sense: Array, units: Array, spread: Array
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """Local ascent from every start: the best height seen, where, and whether that point is stationary.

    Each coordinate moves by a step of its own, which grows while its gradient keeps its sign and halves when it
    turns (Riedmiller and Braun 1993). Using signs alone, it works alike on measures of any size.
    """
    best, best_units, resting = np.full(len(units), -np.inf), units.copy(), np.zeros(len(units), dtype=bool)
    # These hold only the climbs that are still `active`, with each parameter's values together in memory.
    active, (units, lower, upper) = np.arange(len(units)), map(np.asfortranarray, (units, boxes.lower, boxes.upper))
    steps = np.where((lower == 0) & (units > 1e-8), np.minimum(units / 2, _FIRST_STEP), _FIRST_STEP)
    boxes, last_signs = Boxes(lower, upper), np.zeros_like(units)
    for _ in range(objective.effort.climbs):
        height, slope = _uphill(objective, boxes, sense[active], units)
        stationary = _is_stationary(height, slope, steps, spread[active])
        # Close to an extreme, rounding decides which point is higher; a stationary one is as good as any there.
        better = (height >= best[active]) | (stationary & np.isclose(height, best[active], rtol=1e-11, atol=0))
        improved = active[better]
        best[improved], best_units[improved], resting[improved] = height[better], units[better], stationary[better]

        signs = np.subtract(slope > 0, slope < 0, dtype=float)
        turn = signs * last_signs
        steps = np.minimum(steps * _GROWTH.take((turn.T + 1).astype(int)).T, 0.5)
        moves = signs * steps
        units, last_signs = np.clip(units + moves, 0, 1), signs * (turn >= 0)
        moving = np.abs(moves).max(axis=1) > objective.effort.last_step
        if not objective.effort.thorough:
            resting[active[~moving & np.isfinite(slope).all(axis=1)]] = True
        if not (going := ~stationary & moving).any():
            break
        if not going.all():
            parts = active, units, steps, last_signs, lower, upper
            active, units, steps, last_signs, lower, upper = (each.T.compress(going, axis=-1).T for each in parts)
            boxes = Boxes(lower, upper)
    return best, best_units, resting


def _is_stationary(height: Array, slope: Array, steps: Array, spread: Array) -> NDArray[np.bool_]:
    size = np.minimum(np.abs(height), np.maximum(spread, 1e-9 * np.abs(height)))[:, None]
    steepness = np.abs(slope)
    flat = (steepness <= _STATIONARY * size) | ((steps < _PINNED) & (steepness <= _NEARLY_STATIONARY * size))
    return (height == np.inf) | (np.isfinite(height) & flat.all(axis=1))


def finish(objective: Objective, box: Boxes, sense: Array, start: Array, spread: float) -> tuple[float, Array, bool]:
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
            # Its line search also fails where rounding hides what little is left to gain.
            found.success |= np.abs(found.jac).max() <= _NEARLY_STATIONARY
        if found is None or not found.success:
            best = found.x if found is not None and found.fun < 0 else start
            options = {"xatol": 1e-9, "fatol": np.inf, "maxfev": 400 * len(start)}
            found = optimize.minimize(loss, best, bounds=bounds, method="Nelder-Mead", options=options)
            # The simplex also shrinks onto a pole, but there its values stay far apart.
            found.success &= np.ptp(found.final_simplex[1]) * scale <= 1e-6 * max(size, 1e-6 * spread)
    unit = found.x if found.fun < 0 else start
    return float(sense * objective.value(box.point(unit))), unit, bool(found.success)
