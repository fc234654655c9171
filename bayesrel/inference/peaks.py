"""The posterior mode and the maximum-likelihood fit of a block that has jumps or several peaks."""

from collections.abc import Mapping

import numpy as np

from bayesrel.inference.asymptotic import Estimate, Fit, fit_at, no_fit
from bayesrel.inference.block import Block
from bayesrel.inference.density import Density
from bayesrel.inference.optimize import LogDensity, OptimizeResult, Rows, maximize
from relmodels.parameters import Array

_FLATTEST = 0.04  # the least curvature by which a peak's mass is judged


def find(block: Block) -> tuple[OptimizeResult, Fit]:
    approach, density = block.approach, Density([block])
    assert approach is not None
    starts = np.array([_point(block, each) for each in ({}, *approach.starts)])
    if len(approach.candidates) and approach.axis in block.names:
        return _by_profile(block, density, starts[0], block.names.index(approach.axis), np.array(approach.candidates))
    modes = maximize(density.log_posterior, starts, np.zeros(len(starts), dtype=np.intp))
    mode = max(modes, key=log_mass)
    if not approach.has_maximum or mode.log_density == -np.inf:
        return mode, no_fit(block.names)
    # Without an axis the likelihood may have no bound, so only the peak beside the posterior's is of any use.
    inside = np.array([each.point for each in (modes if approach.axis else [mode])])
    maxima = maximize(density.log_likelihood, inside, np.zeros(len(inside), dtype=np.intp))
    best = max(maxima, key=lambda each: (each.reached, each.log_density))
    return mode, fit_at(best, block.names, block.transforms, mode.point)


def log_mass(peak: OptimizeResult) -> float:
    """Laplace's approximation, but for a constant. A high and narrow spike has little."""
    return peak.log_density - float(np.log(curvatures_of(peak)[0]).sum()) / 2


def curvatures_of(peak: OptimizeResult) -> tuple[Array, Array]:
    """And their axes."""
    curvatures, axes = np.linalg.eigh(peak.information)
    return np.maximum(curvatures, _FLATTEST), axes


def maximize_others(function: LogDensity, place: int, held: Array, starts: Array) -> list[OptimizeResult]:
    """Over the other coefficients, with the one at `place` at each of the values `held`. All are unconstrained."""

    def of_others(points: Array, rows: Rows) -> tuple[Array, Array]:
        column = np.broadcast_to(held[rows, None, None], (*points.shape[:2], 1))
        whole = np.concatenate([points[..., :place], column, points[..., place:]], axis=-1)
        logs, gradients = function(whole.reshape(1, -1, whole.shape[-1]), np.zeros(1, dtype=np.intp))
        return logs.reshape(points.shape[:2]), np.delete(gradients.reshape(whole.shape), place, axis=-1)

    return maximize(of_others, np.broadcast_to(starts, (len(held), starts.shape[-1])), np.arange(len(held)))


def _point(block: Block, values: Mapping[str, float]) -> Array:
    """A start that a prior rules out gives way to the coefficient's own."""
    point = []
    for each, scale in zip(block.coefficients, block.transforms, strict=True):
        value = values.get(each.name, np.nan)
        point.append(scale.forward(value if scale.low < value < scale.high else each.start))
    return np.array(point, dtype=float)


def _by_profile(
    block: Block, density: Density, start: Array, place: int, candidates: Array
) -> tuple[OptimizeResult, Fit]:
    """The coefficient at `place` has no standard error, and the others' take it as known."""
    names, scales, held = list(block.names), list(block.transforms), block.transforms[place].forward(candidates)
    name, _ = names.pop(place), scales.pop(place)
    maxima = maximize_others(density.log_likelihood, place, held, np.delete(start, place))
    best = int(np.argmax([each.log_density for each in maxima]))
    (mode,) = maximize_others(density.log_posterior, place, held[best : best + 1], np.delete(start, place))
    information = np.insert(np.insert(mode.information, place, 0.0, axis=0), place, 0.0, axis=1)
    information[place, place] = 1.0
    whole = mode._replace(point=np.insert(mode.point, place, held[best]), information=information)
    fit, value = fit_at(maxima[best], names, scales, mode.point), float(candidates[best])
    if not fit.point:
        return whole, no_fit(block.names)
    point, estimates = fit.point | {name: value}, fit.estimates | {name: Estimate(value, None)}
    spread, flat = (np.insert(each, place, 0.0, axis=0) for each in (fit.spread, fit.unidentified))
    return whole, Fit({each: point[each] for each in block.names}, estimates, spread, flat, fit.log_likelihood)
