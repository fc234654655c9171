"""How a unit's cycle ends under each rule of replacement. A life is a first stage, then a set number of shocks."""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from relmodels.aliases import Tensor, TensorLike
from relmodels.catalogue.shock_count_healing.curve import panels
from relmodels.catalogue.shock_count_healing.error_control import Method
from relmodels.catalogue.shock_count_healing.levels import Levels

_NODES = 8


class Stages(NamedTuple):
    """The levels of each stage, and of the `whole` life, in which the shock that ends the first stage is marked."""

    first: Levels
    second: Levels
    whole: Levels


class Cycle(NamedTuple):
    """Its mean length, and the probabilities that it ends by a replacement in each stage or by a failure.

    `inspections` is the mean number made.
    """

    length: Tensor
    in_first: Tensor
    in_second: Tensor
    failure: Tensor
    inspections: TensorLike = 0.0


def at_failure(method: Method, stages: Stages) -> Cycle:
    length = method.passage(stages.first).duration().mean + stages.second.shocks * method.shocks.mean
    return Cycle(length, 0.0, 0.0, pt.as_tensor(np.float64(1)))


def after_events(method: Method, stages: Stages, number: int) -> Cycle:
    length, failure, beyond_first = method.passage(stages.whole).first_events(number)
    return Cycle(length, 1 - beyond_first, beyond_first - failure, failure)


def after_delay(method: Method, stages: Stages, delay: TensorLike) -> Cycle:
    second = method.curve(stages.second, delay)
    times, weights = panels(delay, second.edges(), _NODES * method.refinement)
    length = method.passage(stages.first).duration().mean + (weights * second.survival(times)).sum()
    failure = second.cumulative(delay)
    return Cycle(length, 0.0, 1 - failure, failure)


def at_inspections(method: Method, stages: Stages, gaps: TensorLike, *, bills_failed: bool) -> Cycle:
    """The first inspection that finds the second stage ends the cycle, and so does the last. `gaps` never grow.

    Integrals run over the time `left` from the end of the first stage to the next inspection. With `bills_failed`, the
    inspection that a failed unit did not reach is counted too.
    """
    ends = pt.specify_shape(pt.cumsum(gaps), gaps.type.shape)
    first, second = method.curve(stages.first, ends[-1]), method.curve(stages.second, gaps[0])
    edges = pt.concatenate([ends[:, None] - first.edges(), 0 * ends[:, None] + second.edges()], axis=1)
    left, weights = panels(gaps, edges, _NODES * method.refinement)
    ages = ends[:, None] - left
    reached = first.survival(ends - gaps)
    lasting = first.survival(ages)
    length = (weights * (lasting + second.survival(left) * (reached[:, None] - lasting))).sum()
    failure, in_first = (weights * first.density(ages) * second.cumulative(left)).sum(), first.survival(ends[-1])
    return Cycle(length, in_first, 1 - in_first - failure, failure, reached.sum() - (0.0 if bills_failed else failure))
