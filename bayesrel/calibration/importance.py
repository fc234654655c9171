"""The modes of many small log densities at once, and draws from each by importance sampling."""

from collections.abc import Callable

import numpy as np

from bayesrel.inference.optimize import OptimizeResult, maximize
from relmodels.parameters import Array

type BatchLogDensity = Callable[[Array, np.ndarray], tuple[Array, Array]]  # of some repeats, with gradients

_FINE, _ROUGH = (1e-5, 1e-11), (2e-2, 1e-2)  # the finite-difference step, and the tolerance
_STUDENT_DF = 4  # of the Student proposal, whose tails must be the heavier
_WIDEST = 5.0
_MAX_DOUBLINGS = 5


def find_modes(batch: BatchLogDensity, starts: Array, *, roughly: bool = False) -> list[OptimizeResult]:
    """Newton's method on all repeats together. One that does not converge is left to the study's own optimiser.

    A mode that only centres a proposal is found `roughly`, with differences that step over the corners of a trapezoid.
    """
    step, tolerance = _ROUGH if roughly else _FINE
    points, active = starts.copy(), np.arange(len(starts))
    found: dict[int, OptimizeResult] = {}
    with np.errstate(all="ignore"):
        for left in reversed(range(25)):
            here = points[active]
            log_densities, gradients = batch(here, active)
            moves = step * np.eye(starts.shape[1])
            rows = np.stack([batch(here - move, active)[1] - batch(here + move, active)[1] for move in moves], 1)
            information = np.nan_to_num(rows + rows.transpose(0, 2, 1), nan=0, posinf=0, neginf=0) / (4 * step)
            curvatures, axes = np.linalg.eigh(information)
            along = np.einsum("rij,ri->rj", axes, gradients) / np.maximum(np.abs(curvatures), 1e-9)
            steps = np.einsum("rij,rj->ri", axes, np.clip(along, -1, 1))
            converged = ((gradients * steps).sum(axis=1) < tolerance) & (curvatures.min(axis=1) > 0)
            converged |= roughly and not left
            found |= {
                active[i]: OptimizeResult(here[i], log_densities[i], information[i], True)
                for i in np.flatnonzero(converged)
            }
            for _ in range(8):
                if not (decreased := ~(batch(here + steps, active)[0] >= log_densities - 1e-9)).any():
                    break
                steps[decreased] /= 2
            points[active] = here + steps
            if not len(active := active[~converged]):
                break

    def alone(repeat: int) -> OptimizeResult:
        def surface(point: Array) -> tuple[float, Array]:
            log_densities, gradients = batch(point[None], np.array([repeat]))
            return float(log_densities[0]), gradients[0]

        return maximize(surface, starts[repeat])

    return [found.get(repeat) or alone(repeat) for repeat in range(len(starts))]


def resample(
    log_density: Callable[[Array], Array], mode: OptimizeResult, rng: np.random.Generator, draws: int
) -> Array:
    """Draws from a Student proposal, weighted and resampled; NaN where that fails.

    Until the effective sample size is half of `draws`, the proposal is refitted and the number of points doubled.
    """
    curvatures, axes = np.linalg.eigh(mode.information)
    centre, root = mode.point, axes / np.sqrt(np.maximum(curvatures, _WIDEST**-2))
    for doubling in range(_MAX_DOUBLINGS):
        size = draws << doubling
        scores = rng.standard_normal((size, len(centre))) / np.sqrt(rng.chisquare(_STUDENT_DF, (size, 1)) / _STUDENT_DF)
        points = centre + scores @ root.T
        with np.errstate(all="ignore"):
            logs = log_density(points) + (_STUDENT_DF + len(centre)) / 2 * np.log1p(
                (scores**2).sum(axis=1) / _STUDENT_DF
            )
        if not (possible := np.isfinite(logs)).any():
            break
        weights = np.exp(np.where(possible, logs - logs[possible].max(), -np.inf))
        weights /= weights.sum()
        effective_size = 1 / (weights @ weights)
        if effective_size >= draws / 2:
            chosen = np.searchsorted(np.cumsum(weights), (np.arange(draws) + rng.random()) / draws)
            return points[np.minimum(chosen, size - 1)]
        if effective_size > 10:
            centre = weights @ points
            variances, axes = np.linalg.eigh((points - centre).T * weights @ (points - centre))
            root = axes * np.sqrt(np.maximum(variances, 0))
    return np.full((draws, len(centre)), np.nan)
