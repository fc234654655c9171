"""The posterior mode and the maximum-likelihood fit of each of many blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayesrel.inference import peaks
from bayesrel.inference.asymptotic import Fit, fit_at, transformed
from bayesrel.inference.block import Block
from bayesrel.inference.density import Density, batches
from bayesrel.inference.optimize import LogDensity, OptimizeResult, maximize
from relmodels.errors import InputError, listing
from relmodels.parameters import Array

_SCATTERED_STARTS = 200


@dataclass(frozen=True, eq=False)
class Optimum:
    """A block's posterior `mode`, and the maximum-likelihood fit of its `coefficients`."""

    block: Block
    mode: OptimizeResult
    coefficients: Fit

    @cached_property
    def fit(self) -> Fit:
        """Of the reported quantities."""
        block = self.block
        if not block.derived:
            return self.coefficients
        derived = {each.name for each in block.derived}
        own = {name: each for name, each in self.coefficients.estimates.items() if name not in derived}
        fit = self.coefficients._replace(estimates=own)
        return transformed(fit, block.report, block.transforms, list(block.reported))

    def check(self) -> None:
        if self.block.coefficients and self.mode.log_density == -np.inf:
            raise InputError(
                f"no values of {listing(self.block.names)} were found under which the logs are possible. Check the "
                "values that the study fixes, and that no rate can be negative: a probability needs its `kind` or a "
                "beta prior."
            )


def find_optima(blocks: Sequence[Block]) -> list[Optimum]:
    """Blocks that differ only in their data are solved together."""
    found: dict[int, Optimum] = {}
    for places in batches(blocks):
        alike = [blocks[place] for place in places]
        if alike[0].approach:
            modes, fits = map(list, zip(*map(peaks.find, alike), strict=True))
        else:
            density = Density(alike, padded=True)
            modes = _modes(density)
            fits = _fits(density, modes)
        # A prior may bound a coefficient, but not the search for the likelihood's maximum.
        if any(each.wide for block in alike for each in block.coefficients):
            fits = [each.coefficients for each in find_optima([_unbounded(block) for block in alike])]
        found |= dict(zip(places, map(Optimum, alike, modes, fits), strict=True))
    return [found[place] for place in range(len(blocks))]


def _unbounded(block: Block) -> Block:
    coefficients = [replace(each, prior=each.wide or each.prior, wide=None) for each in block.coefficients]
    return replace(block, coefficients=coefficients)


def _points(blocks: Sequence[Block], values: Sequence[Sequence[float | None]]) -> Array:
    points = np.array(values, dtype=float).reshape(len(blocks), -1)
    for place, transform in enumerate(blocks[0].transforms):
        points[:, place] = transform.forward(points[:, place])
    return points


def _data_starts(blocks: Sequence[Block]) -> Array:
    return _points(blocks, [[each.start for each in block.coefficients] for block in blocks])


def _better_of(function: LogDensity, first: Array, second: Array, margin: float) -> list[OptimizeResult]:
    """For each block, the maximum from its `first` start, unless that from its `second` is higher by the `margin`."""
    found = maximize(function, np.vstack([first, second]), np.tile(np.arange(len(first)), 2))
    pairs = zip(found[: len(first)], found[len(first) :], strict=True)
    return [other if other.log_density > one.log_density + margin else one for one, other in pairs]


def _modes(density: Density) -> list[OptimizeResult]:
    """From the data's own scale, and from the priors' medians, which may keep a user's rates positive."""
    blocks = density.blocks
    medians = [[each.prior.median if each.prior.is_proper else each.start for each in b.coefficients] for b in blocks]
    starts = _data_starts(blocks)
    modes = _better_of(density.log_posterior, starts, _points(blocks, medians), 0.0)
    return [
        mode if mode.log_density > -np.inf else _from_scattered_starts(density, row, starts[row]) or mode
        for row, mode in enumerate(modes)
    ]


def _from_scattered_starts(density: Density, row: int, centre: Array) -> OptimizeResult | None:
    """A model may require more than its priors do, such as one rate above another."""
    rows = np.array([row])
    for start in centre + np.random.default_rng(0).normal(0, 1.5, (_SCATTERED_STARTS, len(centre))):
        if np.isfinite(density.log_likelihood(start[None, None], rows)[0]).all():
            (mode,) = maximize(density.log_posterior, start[None], rows)
            if mode.log_density > -np.inf:
                return mode
    return None


def _fits(density: Density, modes: Sequence[OptimizeResult]) -> list[Fit]:
    first = density.blocks[0]
    if not first.coefficients:
        return [Fit({}, {}, np.zeros((0, 0)), np.zeros((0, 0)), each.log_density) for each in modes]
    inside = np.array([each.point for each in modes])
    maxima = _better_of(density.log_likelihood, inside, _data_starts(density.blocks), 1e-6)
    return [fit_at(each, first.names, first.transforms, point) for each, point in zip(maxima, inside, strict=True)]
