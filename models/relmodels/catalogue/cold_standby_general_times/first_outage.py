"""The first outage of a new pair. It comes at the first life, after the opening one, that a repair outlasts.

Until then only one unit is ever in repair, so a second repairer changes nothing.
"""

from functools import partial

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from relmodels.aliases import Tensor
from relmodels.catalogue.cold_standby_general_times import standby
from relmodels.distributions import Distribution
from relmodels.distributions.families import Deterministic
from relmodels.measures import Graph
from relmodels.renewal import first_failure, panels
from relmodels.renewal.first_failure import Restarts


def mean(life: Distribution, repair: Distribution, refinement: int) -> Tensor:
    """By Wald's identity."""
    return life.mean * (1 + 1 / standby.one_repairer(life, repair, refinement).probability)


def probability(life: Distribution, repair: Distribution, refinement: int, t: Tensor) -> Graph:
    return first_failure.probability(t, partial(_cycle, life, repair, refinement), refinement, effort=6)


def _cycle(
    life: Distribution, repair: Distribution, refinement: int, horizon: Tensor, cells: int
) -> tuple[Tensor, list[Restarts]]:
    """The opening life is counted last, which changes no sum."""
    ages, masses, too_short = _lives(life, repair, refinement, horizon)
    size, width = ages.type.shape[0], horizon / cells
    opening = life.cumulative(width * np.arange(cells + 1))
    failed = first_failure.on_nodes(Restarts(size, ages, too_short), opening, width, cells + 1)
    return failed, [Restarts(size, ages, masses - too_short)]


def _lives(life: Distribution, repair: Distribution, refinement: int, horizon: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Lives up to the horizon by quadrature: ages, probabilities, and the part of each that a repair outlasts."""
    if isinstance(life, Deterministic):
        return life.mean[None], pt.ones(1, dtype="float64"), repair.survival(life.mean)[None]
    end = disconnected_grad(pt.minimum(horizon, life.reach))
    during_repair = panels.marks(life, pt.clip(repair.reach, 1e-12 * end, end))
    edges = [panels.marks(life, end), during_repair, repair.landmarks(panels.LEVELS)]
    rule = panels.rule(end, edges, 2 * refinement)
    ages = pt.specify_shape(rule.times, panels.exact_size(edges, 2 * refinement))
    masses = life.density(ages) * rule.weights
    masses *= life.cumulative(end) / (masses.sum() + 1e-150)
    too_short = masses * repair.survival(ages)
    if not isinstance(repair, Deterministic):
        return ages, masses, too_short
    # Panels meet at a fixed repair's end, but do not move with it. A term of no weight carries that derivative.
    length = disconnected_grad(pt.maximum(repair.mean, 1e-12 * end))
    moved = life.density(length) * (repair.mean - disconnected_grad(repair.mean))
    return (
        pt.concatenate([ages, length[None]]),
        pt.concatenate([masses, np.zeros(1)]),
        pt.concatenate([too_short, moved[None]]),
    )
