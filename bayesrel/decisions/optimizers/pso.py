"""Particle swarm optimisation (Kennedy and Eberhart 1995), with a decreasing inertia (Shi and Eberhart 1998)."""

import numpy as np

from bayesrel.decisions.optimizers.population import UnitCube

_INERTIA, _ACCELERATION = (0.6, 0.3), 1.5


def minimize(cube: UnitCube, rng: np.random.Generator, shape: tuple[int, int], iterations: int) -> None:
    """Each particle is attracted to its personal best, and to the global best of its run."""
    now = best = cube.score(rng.random((*shape, cube.size)))
    velocity = np.zeros_like(now.units)
    for inertia in np.linspace(*_INERTIA, iterations):
        own, social = rng.random((2, *velocity.shape))
        attraction = own * (best.units - now.units) + social * (best.best_of_runs().units - now.units)
        velocity = inertia * velocity + _ACCELERATION * attraction
        now = cube.score(now.units + velocity + cube.mutations(rng, velocity.shape))
        velocity = np.where((now.units == 0) | (now.units == 1), 0.0, velocity)
        best = best.updated(now)
