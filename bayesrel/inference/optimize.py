"""The optimum of a log density, and its curvature there.

Newton's method suits these few, smooth dimensions. Unlike SciPy's minimisers it needs no scaling, steps back from
points where the density is undefined, and comes to rest on a plateau, where a rate is 0 or infinite.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from relmodels.parameters import Array

type LogDensity = Callable[[Array], tuple[float, Array]]  # a point to the log density and its gradient

_LONGEST_STEP = 2.0
_FARTHEST = 60.0
_AT_REST, _NEARLY_AT_REST = 1e-11, 1e-4  # the log density still to be gained


class OptimizeResult(NamedTuple):
    """`information` is minus the second derivatives. It was not `reached` if the log density rises without end."""

    point: Array
    log_density: float
    information: Array
    reached: bool


def maximize(function: LogDensity, start: Array, gradients: Callable[[Array], Array] | None = None) -> OptimizeResult:
    """`gradients` gives the gradient at each of several points, where that is quicker than one at a time."""
    gradients = gradients or (lambda points: np.reshape([function(each)[1] for each in points], points.shape))
    with np.errstate(all="ignore"):
        point, (log_density, gradient) = start, function(start)
        information, gain = np.eye(len(start)), np.inf
        for _ in range(300):
            information = _information(gradients, point, np.abs(np.diag(information)))
            if not np.isfinite([log_density, *gradient, *information.flat]).all():
                return OptimizeResult(
                    point, log_density if np.isfinite(log_density) else -np.inf, np.eye(len(start)), False
                )
            curvatures, axes = np.linalg.eigh(information)
            slopes = axes.T @ gradient
            moves = slopes / np.maximum(np.abs(curvatures), 1e-9 + 1e-11 * np.abs(curvatures).max(initial=0))
            step = axes @ np.clip(moves, -_LONGEST_STEP, _LONGEST_STEP)
            gain = float(gradient @ step)
            if gain < _AT_REST or np.abs(point - start).max() > _FARTHEST:
                break
            for share in 0.5 ** np.arange(40):
                tried = function(point + share * step)
                if log_density < tried[0] < np.inf and np.isfinite(tried[1]).all():
                    point, (log_density, gradient) = point + share * step, tried
                    break
            else:
                break
    return OptimizeResult(point, log_density, information, gain < _NEARLY_AT_REST + 1e-13 * abs(log_density))


def _information(gradients: Callable[[Array], Array], point: Array, roughly: Array) -> Array:
    """By central differences of the exact gradient, over steps that are short beside the optimum's width."""
    steps = np.minimum(1e-4, 0.02 / np.sqrt(roughly + 1e-300))
    behind, ahead = np.split(gradients(point + np.vstack([-np.diag(steps), np.diag(steps)])), 2)
    matrix = (behind - ahead) / (2 * steps[:, None])
    return (matrix + matrix.T) / 2
