"""The maxima of many log densities at once, and the curvature at each.

Newton's method suits these few, smooth dimensions. Unlike SciPy's minimisers it needs no scaling, steps back from
points where the density is undefined, and converges on a plateau, where a rate is 0 or infinite. Each search takes the
steps that it would take alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from relmodels.parameters import Array

type Rows = NDArray[np.intp]
# From points of shape (row, point, dimension) and their rows' numbers, to log densities and their gradients.
type LogDensity = Callable[[Array, Rows], tuple[Array, Array]]

_LONGEST_STEP = 2.0
_FARTHEST = 60.0
_MAX_ITERATIONS, _MAX_HALVINGS = 300, 40
_CONVERGED, _NEARLY_CONVERGED = 1e-11, 1e-4  # the log density still to be gained


class OptimizeResult(NamedTuple):
    """`information` is minus the Hessian. The maximum was not `reached` if the log density rises without end."""

    point: Array
    log_density: float
    information: Array
    reached: bool


def maximize(
    function: LogDensity, starts: Array, rows: Rows, iterations: int = _MAX_ITERATIONS
) -> list[OptimizeResult]:
    """A search from each of the `starts`, on the log density of the row beside it."""
    with np.errstate(all="ignore"):
        search = _Search(function, starts, rows)
        active = np.arange(len(starts))
        for _ in range(iterations):
            if not len(active):
                break
            active = search.iterate(active)
    return [search.result(place) for place in range(len(starts))]


class _Search:
    def __init__(self, function: LogDensity, starts: Array, rows: Rows) -> None:
        self._function, self._starts, self._rows = function, starts, rows
        self._points = np.array(starts, dtype=float)
        self._information = np.tile(np.eye(starts.shape[1]), (len(starts), 1, 1))
        self._log_densities, self._gradients, self._curvatures = self._around(self._points, np.arange(len(starts)))
        self._gains = np.full(len(starts), np.inf)

    def result(self, place: int) -> OptimizeResult:
        log_density = float(self._log_densities[place])
        if not np.isfinite(log_density):
            return OptimizeResult(self._points[place], -np.inf, self._information[place], False)
        reached = self._gains[place] < _NEARLY_CONVERGED + 1e-13 * abs(log_density)
        return OptimizeResult(self._points[place], log_density, self._information[place], bool(reached))

    def iterate(self, active: Rows) -> Rows:
        """One Newton step of each of the `active` searches. It gives those that go on."""
        information = self._curvatures[active]
        is_finite = np.isfinite(self._log_densities[active]) & np.isfinite(self._gradients[active]).all(axis=1)
        is_finite &= np.isfinite(information).all(axis=(1, 2))
        information[~is_finite], self._gains[active[~is_finite]] = np.eye(information.shape[1]), np.inf
        self._information[active], active = information, active[is_finite]

        curvatures, axes = np.linalg.eigh(self._information[active])
        floor = 1e-9 + 1e-11 * np.abs(curvatures).max(axis=1, initial=0, keepdims=True)
        along_axes = np.einsum("rij,ri->rj", axes, self._gradients[active]) / np.maximum(np.abs(curvatures), floor)
        steps = np.einsum("rij,rj->ri", axes, np.clip(along_axes, -_LONGEST_STEP, _LONGEST_STEP))
        self._gains[active] = (self._gradients[active] * steps).sum(axis=1)
        distances = np.abs(self._points[active] - self._starts[active]).max(axis=1, initial=0)
        goes_on = (self._gains[active] >= _CONVERGED) & (distances <= _FARTHEST)
        return self._line_search(active[goes_on], steps[goes_on])

    def _line_search(self, active: Rows, steps: Array) -> Rows:
        """A whole step is nearly always taken, so the curvature at its end is found in the same call."""
        waiting, was_halved = np.ones(len(active), dtype=bool), np.zeros(len(active), dtype=bool)
        for halvings in range(_MAX_HALVINGS):
            if not waiting.any():
                break
            places = active[waiting]
            points = self._points[places] + 0.5**halvings * steps[waiting]
            if halvings:
                was_halved |= waiting
                log_densities, gradients = (each[:, 0] for each in self._function(points[:, None], self._rows[places]))
            else:
                log_densities, gradients, self._curvatures[places] = self._around(points, places)
            is_better = (self._log_densities[places] < log_densities) & (log_densities < np.inf)
            is_better &= np.isfinite(gradients).all(axis=1)
            moved = places[is_better]
            self._points[moved], self._gradients[moved] = points[is_better], gradients[is_better]
            self._log_densities[moved] = log_densities[is_better]
            waiting[waiting] = ~is_better
        if len(short := active[was_halved & ~waiting]):
            self._curvatures[short] = self._around(self._points[short], short)[2]
        return active[~waiting]

    def _around(self, points: Array, places: Rows) -> tuple[Array, Array, Array]:
        """The log density, its gradient, and minus its Hessian.

        That is by central differences of the exact gradient, over steps that are short beside the maximum's width.
        """
        roughly = np.abs(np.diagonal(self._information[places], axis1=1, axis2=2))
        steps, size = np.minimum(1e-4, 0.02 / np.sqrt(roughly + 1e-300))[:, :, None], points.shape[1]
        offsets = steps * np.eye(size)
        around = points[:, None] + np.concatenate([np.zeros((len(points), 1, size)), -offsets, offsets], axis=1)
        log_densities, gradients = self._function(around, self._rows[places])
        matrix = (gradients[:, 1 : size + 1] - gradients[:, size + 1 :]) / (2 * steps)
        return log_densities[:, 0], gradients[:, 0], (matrix + matrix.transpose(0, 2, 1)) / 2
