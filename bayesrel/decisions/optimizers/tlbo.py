"""Teaching-learning-based optimisation (Rao, Savsani and Vakharia 2011)."""

import numpy as np

from bayesrel.decisions.optimizers.population import Cube


def teach(cube: Cube, rng: np.random.Generator, shape: tuple[int, int], iterations: int) -> None:
    """The class moves towards its best member; then each moves towards a better classmate, or away from a worse."""
    learners = cube.score(rng.random((*shape, cube.size)))
    for _ in range(iterations):
        factor, size = rng.integers(1, 3, (*shape, 1)), learners.units.shape
        # Measured from the middle of the cube: from a corner, a factor of 2 would draw everyone to the lower bounds.
        lesson = learners.leaders().units - 0.5 - factor * (learners.units.mean(axis=1, keepdims=True) - 0.5)
        learners = learners.updated(cube.score(learners.units + rng.random(size) * lesson))

        mates = learners.at((np.arange(shape[1]) + rng.integers(1, shape[1], shape)) % shape[1])
        towards = np.where(learners.beats(mates), -1.0, 1.0)[..., None] * (mates.units - learners.units)
        learners = learners.updated(cube.score(learners.units + rng.random(size) * towards + cube.nudges(rng, size)))
