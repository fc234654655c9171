"""Particle swarm optimisation (Kennedy and Eberhart 1995), with a falling inertia (Shi and Eberhart 1998)."""

import numpy as np

from bayesrel.decisions.optimizers.population import Cube

_INERTIA, _PULL = (0.6, 0.3), 1.5


def fly(cube: Cube, rng: np.random.Generator, shape: tuple[int, int], iterations: int) -> None:
    """Each particle is drawn to the best place that it has seen, and to the best that its run has."""
    now = best = cube.score(rng.random((*shape, cube.size)))
    velocity = np.zeros_like(now.units)
    for inertia in np.linspace(*_INERTIA, iterations):
        own, social = rng.random((2, *velocity.shape))
        pull = own * (best.units - now.units) + social * (best.leaders().units - now.units)
        velocity = inertia * velocity + _PULL * pull
        now = cube.score(now.units + velocity + cube.nudges(rng, velocity.shape))
        velocity = np.where((now.units == 0) | (now.units == 1), 0.0, velocity)
        best = best.updated(now)
