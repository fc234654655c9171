"""Peaks of many small log densities at once, and draws from each by importance sampling."""

from collections.abc import Callable

import numpy as np

from bayesrel.inference.peak import Peak, climb
from relmodels.parameters import Array

type Surfaces = Callable[[Array, np.ndarray], tuple[Array, Array]]  # points of some repeats, to heights and gradients

_FINE, _ROUGH = (1e-5, 1e-11), (2e-2, 1e-2)  # the step of differences, and the height that may be left to gain
_FREEDOM = 4  # of the Student proposal, whose tails must be the heavier
_WIDEST = 5.0
_MOST_DOUBLINGS = 5


def peaks(surfaces: Surfaces, starts: Array, *, roughly: bool = False) -> list[Peak]:
    """Newton's method on all repeats together. One that it does not settle is left to the study's own search.

    A peak that only places a proposal is found `roughly`, with differences that step over the corners of a trapezoid.
    """
    step, at_rest = _ROUGH if roughly else _FINE
    points, going = starts.copy(), np.arange(len(starts))
    found: dict[int, Peak] = {}
    with np.errstate(all="ignore"):
        for left in reversed(range(25)):
            here = points[going]
            heights, gradients = surfaces(here, going)
            moves = step * np.eye(starts.shape[1])
            rows = np.stack([surfaces(here - move, going)[1] - surfaces(here + move, going)[1] for move in moves], 1)
            information = np.nan_to_num(rows + rows.transpose(0, 2, 1), nan=0, posinf=0, neginf=0) / (4 * step)
            curvatures, axes = np.linalg.eigh(information)
            along = np.einsum("rij,ri->rj", axes, gradients) / np.maximum(np.abs(curvatures), 1e-9)
            steps = np.einsum("rij,rj->ri", axes, np.clip(along, -1, 1))
            rested = ((gradients * steps).sum(axis=1) < at_rest) & (curvatures.min(axis=1) > 0)
            rested |= roughly and not left
            found |= {going[i]: Peak(here[i], heights[i], information[i], True) for i in np.flatnonzero(rested)}
            for _ in range(8):
                if not (fell := ~(surfaces(here + steps, going)[0] >= heights - 1e-9)).any():
                    break
                steps[fell] /= 2
            points[going] = here + steps
            if not len(going := going[~rested]):
                break

    def alone(repeat: int) -> Peak:
        def surface(point: Array) -> tuple[float, Array]:
            heights, gradients = surfaces(point[None], np.array([repeat]))
            return float(heights[0]), gradients[0]

        return climb(surface, starts[repeat])

    return [found.get(repeat) or alone(repeat) for repeat in range(len(starts))]


def resampled(log_density: Callable[[Array], Array], mode: Peak, rng: np.random.Generator, draws: int) -> Array:
    """Draws from a Student proposal, weighted and resampled; NaN where that fails.

    Until the weights are worth half of `draws`, the proposal is moved to the weighted points and their number doubled.
    """
    curvatures, axes = np.linalg.eigh(mode.information)
    centre, root = mode.point, axes / np.sqrt(np.maximum(curvatures, _WIDEST**-2))
    for doubling in range(_MOST_DOUBLINGS):
        size = draws << doubling
        scores = rng.standard_normal((size, len(centre))) / np.sqrt(rng.chisquare(_FREEDOM, (size, 1)) / _FREEDOM)
        points = centre + scores @ root.T
        with np.errstate(all="ignore"):
            logs = log_density(points) + (_FREEDOM + len(centre)) / 2 * np.log1p((scores**2).sum(axis=1) / _FREEDOM)
        if not (possible := np.isfinite(logs)).any():
            break
        weights = np.exp(np.where(possible, logs - logs[possible].max(), -np.inf))
        weights /= weights.sum()
        worth = 1 / (weights @ weights)
        if worth >= draws / 2:
            chosen = np.searchsorted(np.cumsum(weights), (np.arange(draws) + rng.random()) / draws)
            return points[np.minimum(chosen, size - 1)]
        if worth > 10:
            centre = weights @ points
            variances, axes = np.linalg.eigh((points - centre).T * weights @ (points - centre))
            root = axes * np.sqrt(np.maximum(variances, 0))
    return np.full((draws, len(centre)), np.nan)
