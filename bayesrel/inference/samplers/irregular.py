"""Draws from a block whose likelihood has an `Approach`. No sampler that follows gradients can be trusted with it."""

import numpy as np

from bayesrel.inference.approach import Approach
from bayesrel.inference.mle import Optimum
from bayesrel.inference.samplers import slices, tempering
from relmodels.parameters import Array


def name_of(approach: Approach) -> str:
    """As a result gives its sampler. Exact draws are spread over a grid of probabilities."""
    return "grid" if approach.draw else "importance"


def sample(optimum: Optimum, rng: np.random.Generator, shape: tuple[int, int]) -> dict[str, Array]:
    """Each coefficient's draws, in random order."""
    block, size = optimum.block, shape[0] * shape[1]
    approach = block.approach
    assert approach is not None
    if approach.draw and all(each.approach is approach for each in block.likelihoods):
        return {name: each.reshape(shape) for name, each in approach.draw(rng, size).items()}
    points = slices.sample(optimum, rng, size) if approach.axis in block.names else None
    if points is None:
        points = tempering.sample(optimum, rng, size)
    columns = zip(block.names, block.transforms, points.T, strict=True)
    return {name: transform.backward(each).reshape(shape) for name, transform, each in columns}
