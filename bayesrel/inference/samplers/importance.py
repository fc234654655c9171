"""Draws from a block's posterior by importance sampling, with a Student proposal around its mode."""

import numpy as np

from bayesrel.inference.density import Density
from bayesrel.inference.mle import Optimum
from relmodels.errors import InputError
from relmodels.parameters import Array

_STUDENT_DF = 4  # the proposal's tails must be the heavier
_WIDEST = 5.0
_MAX_DOUBLINGS = 5


class IrregularPosteriorError(InputError):
    """No proposal was found that gives enough effective draws."""


def sample(optimum: Optimum, rng: np.random.Generator, shape: tuple[int, int]) -> dict[str, Array]:
    """Each coefficient's draws, weighted and resampled.

    Until the effective sample size is half of the draws, the proposal is refitted and the number of points doubled.
    """
    block, draws = optimum.block, shape[0] * shape[1]
    density, row = Density([block]), np.zeros(1, dtype=np.intp)
    curvatures, axes = np.linalg.eigh(optimum.mode.information)
    centre, root = optimum.mode.point, axes / np.sqrt(np.maximum(curvatures, _WIDEST**-2))
    for doubling in range(_MAX_DOUBLINGS):
        size = draws << doubling
        scores = rng.standard_normal((size, len(centre))) / np.sqrt(rng.chisquare(_STUDENT_DF, (size, 1)) / _STUDENT_DF)
        points = centre + scores @ root.T
        proposal = -(_STUDENT_DF + len(centre)) / 2 * np.log1p((scores**2).sum(axis=1) / _STUDENT_DF)
        logs = density.log_posterior(points[None], row, gradient=False)[0][0] - proposal
        if not (possible := np.isfinite(logs)).any():
            break
        weights = np.exp(np.where(possible, logs - logs[possible].max(), -np.inf))
        weights /= weights.sum()
        effective_size = 1 / (weights @ weights)
        if effective_size >= draws / 2:
            chosen = np.searchsorted(np.cumsum(weights), (np.arange(draws) + rng.random()) / draws)
            columns = zip(block.names, block.transforms, points[np.minimum(chosen, size - 1)].T, strict=True)
            return {name: transform.backward(each).reshape(shape) for name, transform, each in columns}
        if effective_size > 10:
            centre = weights @ points
            variances, axes = np.linalg.eigh((points - centre).T * weights @ (points - centre))
            root = axes * np.sqrt(np.maximum(variances, 0))
    raise IrregularPosteriorError("its posterior is too irregular for importance sampling.")
