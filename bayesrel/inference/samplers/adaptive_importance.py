"""Draws from a posterior of several coefficients, by adaptive importance sampling that checks itself.

The proposal starts with a Student component at each peak, and is split and refitted to short runs. A part of it is
always kept much wider (Hesterberg 1995), so that mass which the rest has missed shows as large weights. The draws then
come from a fresh run of the final proposal, which goes on until it is worth as many independent draws: over all, and in
both tails of each coefficient, where a good overall size can hide a poor one.
"""

import math
from collections.abc import Sequence

import numpy as np

from bayesrel.inference.samplers.student_mixture import StudentMixture
from bayesrel.inference.samplers.target import Peak, Target
from relmodels.parameters import Array

_MOST_COEFFICIENTS, _MOST_COMPONENTS = 40, 12
_MOST_NUMBERS = 80  # components times coefficients, beyond which short runs cannot fit them
_PILOT, _MAX_PILOTS = 2_048, 8
_GOOD, _POOR = 0.45, 0.08  # effective draws for each point
_WIDE_SHARE = 0.1
_FEWEST = 4_000  # effective draws on which the checks are made, however few are asked for
_MOST_POINTS = 12  # for each draw
_TAILS = np.array([0.005, 0.025, 0.975, 0.995])
_TAIL_SHARE = 0.5  # of the draws, that each tail must be worth
_HEAVIEST = 1e-3  # share of the posterior that one point may stand for


def sample(target: Target, peaks: Sequence[Peak], rng: np.random.Generator, size: int) -> Array | None:
    """Points of shape (draw, coefficient), in random order; or None if the checks fail."""
    if len(peaks[0].point) > _MOST_COEFFICIENTS:
        return None
    with np.errstate(all="ignore"):
        try:
            proposal = _adapted(target, peaks, rng)
            return None if proposal is None else _resampled(target, proposal, rng, size)
        except np.linalg.LinAlgError:  # a ridge too thin for floats
            return None


def _adapted(target: Target, peaks: Sequence[Peak], rng: np.random.Generator) -> StudentMixture | None:
    dimension = len(peaks[0].point)
    at_peaks = StudentMixture(
        np.full(len(peaks), 1 / len(peaks)),
        np.array([each.point for each in peaks]),
        np.array([each.covariance for each in peaks]),
    )

    def defended(core: StudentMixture) -> StudentMixture:
        wide = core.joined(core.widened(1 + 3 / math.sqrt(dimension)), _WIDE_SHARE)
        return wide.joined(at_peaks, _WIDE_SHARE / 2)

    core, efficiency = at_peaks, 0.0
    size = _PILOT * (1 if dimension <= 12 else 4)
    pilots: list[tuple[Array, Array]] = []
    for pilot in range(_MAX_PILOTS):
        pilots.append(_run(target, defended(core), rng, size))
        if not np.isfinite(pilots[-1][1]).any():
            return None
        efficiency = _effective(_weights(pilots[-1][1])) / size
        if pilot >= _MAX_PILOTS // 2 and efficiency < _POOR / 8:
            break
        if pilot and efficiency < _GOOD:
            core = core.split(min(_MOST_COMPONENTS, _MOST_NUMBERS // dimension))
        points, logs = (np.concatenate(each) for each in zip(*pilots[-3:], strict=True))
        # Truncation (Ionides 2008) keeps a few points from taking a component for themselves.
        ceiling = np.sort(logs[np.isfinite(logs)])[-math.isqrt(len(logs)) // 2 :][0]
        core = core.fitted(points, _weights(np.minimum(logs, ceiling)))
        if efficiency >= _GOOD:
            break
    return defended(core) if efficiency >= _POOR else None


def _resampled(target: Target, proposal: StudentMixture, rng: np.random.Generator, size: int) -> Array | None:
    wanted = max(size, _FEWEST)
    runs = [_run(target, proposal, rng, _power_of_two(1.5 * wanted))]
    while True:
        points, logs = (np.concatenate(each) for each in zip(*runs, strict=True))
        weights = _weights(logs)
        progress = min(_worth(points, weights) / wanted, _HEAVIEST / weights.max())
        if progress >= 1:
            return _systematic(points[weights > 0], weights[weights > 0], rng, size)
        if not len(points) / progress <= _MOST_POINTS * wanted:
            return None
        runs.append(_run(target, proposal, rng, _power_of_two(len(points) * max(1 / progress - 1, 0.1))))


def _systematic(points: Array, weights: Array, rng: np.random.Generator, size: int) -> Array:
    """Resampling adds less noise where neighbours are taken in turn (Gerber et al. 2019): here, cell by cell."""
    mean = weights @ points
    scores = (points - mean) / np.sqrt(weights @ (points - mean) ** 2)
    side = max(int(size ** (1 / points.shape[1])), 3)
    cells = np.clip((scores / 6 + 0.5) * side, 0, side - 1).astype(np.intp)
    order = np.argsort(cells @ float(side) ** np.arange(points.shape[1]))
    chosen = np.searchsorted(np.cumsum(weights[order]), (rng.permutation(size) + rng.random()) / size)
    return np.asarray(points[order[np.minimum(chosen, len(order) - 1)]])


def _run(target: Target, proposal: StudentMixture, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
    """Points, and the logs of their weights."""
    points = proposal.draw(rng, size)
    return points, target.log_density(points) - proposal.log_density(points)


def _worth(points: Array, weights: Array) -> float:
    """The independent draws that would do as well: the least, of all the points and of each tail."""
    worth = _effective(weights)
    for values in points.T:
        order = np.argsort(values)
        ordered = weights[order]
        places = np.minimum(np.searchsorted(np.cumsum(ordered), _TAILS), len(values) - 1)
        squares = np.cumsum(ordered**2)
        below = np.where(_TAILS < 0.5, squares[places], squares[places] - ordered[places] ** 2)
        variances = below * (1 - _TAILS) ** 2 + (squares[-1] - below) * _TAILS**2
        worth = min(worth, (_TAILS * (1 - _TAILS) / variances).min() / _TAIL_SHARE)
    return worth


def _weights(logs: Array) -> Array:
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


def _effective(weights: Array) -> float:
    """Kish's effective sample size."""
    return float(1 / (weights @ weights))


def _power_of_two(least: float) -> int:
    return 1 << math.ceil(math.log2(least))
