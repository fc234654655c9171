"""Bounded local searches: many at once by the signs of the gradient, and one at a time by SciPy to finish."""

from typing import cast

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from fuzzyrel.alpha_cuts.box import Boxes
from fuzzyrel.alpha_cuts.objective import Objective
from relmodels.aliases import Ints
from relmodels.parameters import Array

_FIRST_STEP = 0.05
_GROWTH = np.array([0.5, 1.0, 1.6])  # of a step whose gradient has turned, is new, or has kept its sign
_LEAST_SECANT = 0.01  # of the step before
_STATIONARY = 1e-7  # the gradient, relative to the measure's size or spread, at which a point is an extreme
_NEARLY_STATIONARY, _PINNED = 2e-5, 1e-6  # the same for a coordinate whose step has shrunk to the second


def _uphill(objective: Objective, boxes: Boxes, sense: Array, units: Array) -> tuple[Array, Array]:
    """The score and its gradient in unit coordinates, without the parts that point out of the box."""
    points = boxes.point(units)
    value, gradient = objective.gradient(points)
    with np.errstate(invalid="ignore", over="ignore"):
        derivative = sense[..., None] * gradient * boxes.jacobian(points)
    blocked = ((units <= 0) & (derivative < 0)) | ((units >= 1) & (derivative > 0)) | (boxes.lower == boxes.upper)
    return sense * value, np.where(blocked, 0.0, derivative)


def maximize(
    objective: Objective, boxes: Boxes, sense: Array, units: Array, spread: Array
) -> tuple[Array, Array, NDArray[np.bool_]]:
    """Local ascent from every start: the best score seen, where, and whether that point is stationary.

    Each coordinate advances by a step of its own, which grows while its gradient keeps its sign and halves when it
    turns (Riedmiller and Braun 1993). Using signs alone, it works alike on measures of any size. Where only one
    coordinate is left to move, secant steps find its peak in a fifth of the time.
    """
    best, best_units, resting = np.full(len(units), -np.inf), units.copy(), np.zeros(len(units), dtype=bool)
    # These hold only the ascents that are still `active`, with each parameter's values together in memory.
    active, (units, lower, upper) = np.arange(len(units)), map(np.asfortranarray, (units, boxes.lower, boxes.upper))
    steps = np.where((lower == 0) & (units > 1e-8), np.minimum(units / 2, _FIRST_STEP), _FIRST_STEP)
    boxes, last_signs = Boxes(lower, upper), np.zeros_like(units)
    last_units, last_gradient = units, np.zeros_like(units)
    for _ in range(objective.effort.max_steps):
        score, gradient = _uphill(objective, boxes, sense[active], units)
        stationary = _is_stationary(score, gradient, steps, spread[active])
        # Close to an extreme, rounding decides which point is higher; a stationary one is as good as any there.
        better = (score >= best[active]) | (stationary & np.isclose(score, best[active], rtol=1e-11, atol=0))
        improved = active[better]
        best[improved], best_units[improved], resting[improved] = score[better], units[better], stationary[better]

        signs = np.subtract(gradient > 0, gradient < 0, dtype=float)
        turn = signs * last_signs
        steps = np.minimum(steps * _GROWTH.take((turn.T + 1).astype(int)).T, 0.5)
        if len(lone := _lone_movers(gradient, last_gradient)):
            moves = units[lone] - last_units[lone]
            steps[lone] = _secant_steps(moves, gradient[lone], last_gradient[lone], steps[lone])
        displacements, last_units, last_gradient = signs * steps, units, gradient
        units, last_signs = np.clip(units + displacements, 0, 1), signs * (turn >= 0)
        moving = np.abs(displacements).max(axis=1) > objective.effort.last_step
        if not objective.effort.thorough:
            resting[active[~moving & np.isfinite(gradient).all(axis=1)]] = True
        if not (going := ~stationary & moving).any():
            break
        if not going.all():
            parts = active, units, steps, last_signs, lower, upper
            active, units, steps, last_signs, lower, upper = (each.T.compress(going, axis=-1).T for each in parts)
            last_units, last_gradient = last_units[going], last_gradient[going]
            boxes = Boxes(lower, upper)
    return best, best_units, resting


def _lone_movers(gradient: Array, last_gradient: Array) -> Ints:
    """The ascents in which one coordinate has a gradient, and had the only one at the step before."""
    moves = gradient != 0
    return np.flatnonzero((moves.sum(axis=1) == 1) & (moves == (last_gradient != 0)).all(axis=1))


def _secant_steps(moves: Array, gradient: Array, last_gradient: Array, steps: Array) -> Array:
    """To where the gradient would be 0, if it is falling; within limits, since the last two points may be far apart."""
    with np.errstate(all="ignore"):
        curvature = (gradient - last_gradient) / moves
        secant = np.clip(np.abs(gradient / curvature), _LEAST_SECANT * np.abs(moves), 2 * steps)
    return np.where((curvature < 0) & np.isfinite(curvature), np.minimum(secant, 0.5), steps)


def _is_stationary(score: Array, gradient: Array, steps: Array, spread: Array) -> NDArray[np.bool_]:
    size = np.minimum(np.abs(score), np.maximum(spread, 1e-9 * np.abs(score)))[:, None]
    steepness = np.abs(gradient)
    flat = (steepness <= _STATIONARY * size) | ((steps < _PINNED) & (steepness <= _NEARLY_STATIONARY * size))
    return cast("NDArray[np.bool_]", (score == np.inf) | (np.isfinite(score) & flat.all(axis=1)))


def finish(objective: Objective, box: Boxes, sense: Array, start: Array, spread: float) -> tuple[float, Array, bool]:
    """Finish one search that signs could not: along a narrow ridge, at a kink, or where there is no gradient."""
    score, gradient = _uphill(objective, box, sense, start)
    if not np.isfinite(score):
        return float(score), start, True  # the best of all screened points, so the measure is infinite throughout
    size = abs(float(score))
    scale = min(size, spread) or size or 1.0
    bounds = optimize.Bounds(np.zeros(len(start)), np.ones(len(start)))

    def loss(unit: Array) -> float:
        return float((score - sense * objective.value(box.point(np.clip(unit, 0, 1)))) / scale)

    def loss_and_gradient(unit: Array) -> tuple[float, Array]:
        there, uphill = _uphill(objective, box, sense, unit)
        return float((score - there) / scale), -uphill / scale

    with np.errstate(all="ignore"):
        found = None
        if np.isfinite(gradient).all():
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
