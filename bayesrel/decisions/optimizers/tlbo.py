"""Teaching-learning-based optimisation (Rao, Savsani and Vakharia 2011)."""

import numpy as np

from bayesrel.decisions.optimizers.population import UnitCube


def minimize(cube: UnitCube, rng: np.random.Generator, shape: tuple[int, int], iterations: int) -> None:
    """Teacher phase: all move towards the best. Learner phase: each moves towards a better peer, or from a worse."""
    learners = cube.score(rng.random((*shape, cube.size)))
    for _ in range(iterations):
        factor, size = rng.integers(1, 3, (*shape, 1)), learners.units.shape
        # Measured from the middle of the cube: from a corner, a factor of 2 would draw everyone to the lower bounds.
        teacher_step = learners.best_of_runs().units - 0.5 - factor * (learners.units.mean(axis=1, keepdims=True) - 0.5)
        learners = learners.updated(cube.score(learners.units + rng.random(size) * teacher_step))

        peers = learners.at((np.arange(shape[1]) + rng.integers(1, shape[1], shape)) % shape[1])
        towards = np.where(learners.is_better_than(peers), -1.0, 1.0)[..., None] * (peers.units - learners.units)
        learners = learners.updated(cube.score(learners.units + rng.random(size) * towards + cube.mutations(rng, size)))
