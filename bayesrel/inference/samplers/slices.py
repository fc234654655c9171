"""Importance sampling in slices along one coefficient, given which the others have one smooth peak.

The slices cover the whole of that coefficient's prior, so no peak or ridge along it is missed. Each gets the mass and
the shape of its Laplace approximation (as in Rue, Martino and Chopin 2009), and the weights correct for both.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayesrel.inference import peaks
from bayesrel.inference.density import Density
from bayesrel.inference.mle import Optimum
from relmodels.parameters import Array

_PRIOR_LEVELS = special.expit(np.linspace(-20, 20, 41))
_MOST_JUMPS = 200
_REFINEMENTS, _LARGEST_SHARE, _PARTS = 4, 0.04, 4
_SPREAD_EVENLY = 0.02  # the share of the proposal that takes no notice of the approximation
_FEWEST, _MOST_RUNS = 8_000, 10
_LEAST_WORTH, _HEAVIEST, _MOST_AT_ENDS = 0.25, 2e-3, 1e-3


@dataclass(frozen=True)
class _Slices:
    """Between the `edges` of the coefficient at `place`. The others have a mode and a covariance root in each."""

    place: int
    edges: Array
    shares: Array
    modes: Array
    roots: Array

    @property
    def middles(self) -> Array:
        return (self.edges[1:] + self.edges[:-1]) / 2

    def modes_at(self, held: Array) -> Array:
        return np.array([np.interp(held, self.middles, each) for each in self.modes.T]).reshape(-1, len(held)).T

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """Points, and their log density but for a constant."""
        padded, dimensions = np.pad(self.shares, 1, mode="edge"), self.modes.shape[1]
        shares = 0.8 * self.shares + 0.1 * (padded[2:] + padded[:-2]) + _SPREAD_EVENLY / len(self.shares)
        cumulative = np.append(0, np.cumsum(shares)) / shares.sum()
        held = np.interp((np.arange(size) + rng.random(size)) / size, cumulative, self.edges)
        chosen = np.clip(np.searchsorted(self.edges, held) - 1, 0, len(shares) - 1)
        degrees = 3 + dimensions / 2
        scores = rng.standard_normal((size, dimensions)) / np.sqrt(rng.chisquare(degrees, (size, 1)) / degrees)
        others = self.modes_at(held)
        for each in np.unique(chosen):
            others[chosen == each] += scores[chosen == each] @ self.roots[each].T
        of_slice = np.log(shares / np.diff(self.edges)) - np.linalg.slogdet(self.roots)[1]
        logs = of_slice[chosen] - (degrees + dimensions) / 2 * np.log1p((scores**2).sum(axis=1) / degrees)
        return np.insert(others, self.place, held, axis=1), logs


def sample(optimum: Optimum, rng: np.random.Generator, size: int) -> Array | None:
    """Unconstrained points of shape (draw, coefficient); or None if the weights show that the slices fit badly."""
    density, wanted = Density([optimum.block]), max(size, _FEWEST)
    slices = _refined(optimum, density)
    points, logs = np.zeros((0, len(optimum.block.names))), np.zeros(0)
    for _ in range(_MOST_RUNS):
        more, proposal = slices.draw(rng, wanted)
        target = density.log_posterior(more[None], np.zeros(1, dtype=np.intp), gradient=False)[0][0]
        points, logs = (
            np.vstack([points, more]),
            np.append(logs, np.where(np.isfinite(target), target, -np.inf) - proposal),
        )
        weights = special.softmax(logs)
        if (worth := 1 / (weights @ weights) / wanted) >= 1:
            break
    held = points[:, slices.place]
    at_ends = weights[(held < slices.edges[1]) | (held > slices.edges[-2])].sum()
    if not (worth >= _LEAST_WORTH and weights.max() <= _HEAVIEST and at_ends <= _MOST_AT_ENDS):
        return None
    order = np.argsort(held)
    chosen = np.searchsorted(np.cumsum(weights[order]), (rng.permutation(size) + rng.random()) / size)
    return np.asarray(points[order[np.minimum(chosen, np.flatnonzero(weights[order])[-1])]])


def _refined(optimum: Optimum, density: Density) -> _Slices:
    """Slices that hold much of the mass are split, and so are their neighbours."""
    block, approach = optimum.block, optimum.block.approach
    assert approach is not None
    assert approach.axis is not None
    place = block.names.index(approach.axis)
    axis, jumps = block.coefficients[place], np.unique(approach.jumps)
    edges = np.unique(axis.prior.range.forward(axis.prior.posterior(None).quantile(_PRIOR_LEVELS)))
    if len(jumps):
        few = jumps[np.linspace(0, len(jumps) - 1, min(len(jumps), _MOST_JUMPS)).astype(int)]
        beside_mode = optimum.mode.point[place] + np.array([-1e-4, 1e-4])
        edges = np.union1d(edges, np.clip([*axis.prior.range.forward(few), *beside_mode], edges[0], edges[-1]))
    slices = _approximated(density, place, edges, np.delete(optimum.mode.point, place))
    for _ in range(_REFINEMENTS):
        is_heavy = np.convolve(slices.shares > _LARGEST_SHARE, np.ones(3), "same") > 0
        if not is_heavy.any():
            break
        inner = np.linspace(edges[:-1][is_heavy], edges[1:][is_heavy], _PARTS, endpoint=False)[1:]
        edges = np.union1d(edges, inner)
        slices = _approximated(density, place, edges, slices.modes_at((edges[1:] + edges[:-1]) / 2))
    return slices


def _approximated(density: Density, place: int, edges: Array, starts: Array) -> _Slices:
    found = peaks.maximize_others(density.log_posterior, place, (edges[1:] + edges[:-1]) / 2, starts)
    shares = special.softmax(np.array([peaks.log_mass(each) for each in found]) + np.log(np.diff(edges)))
    roots = np.array([axes / np.sqrt(curvatures) for curvatures, axes in map(peaks.curvatures_of, found)])
    return _Slices(place, edges, shares, np.array([each.point for each in found]), roots)
