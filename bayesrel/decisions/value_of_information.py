"""The expected value of perfect information, in all (EVPI) and on one parameter (EVPPI; Strong and Oakley 2013).

The draws are sorted into bins by the parameter. In each bin, the design that one half of its draws prefers is scored on
the other half, so that sampling noise is not counted as gain. Under constraints, noise also lets an infeasible design
pass; the gain of randomly assigned bins measures that bias, and is subtracted.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from bayesrel.decisions.criteria import Expectation
from bayesrel.decisions.losses import FEASIBILITY_TOLERANCE, Formulation
from bayesrel.decisions.optimizers.evaluator import Evaluations
from bayesrel.decisions.optimizers.search import SearchResult
from bayesrel.decisions.records import InformationRecord, Integers, ParameterValueRecord, ValueRecord
from relmodels.parameters import Array

MIN_DRAWS = 100

_SECONDS, _MIN_DRAWS, _MAX_DRAWS = 6.0, 200, 20_000
_STRUCTURES, _LOCAL_SAMPLE, _MAX_BINS, _PERMUTATIONS = 120, 64, 40, 4


def candidates(result: SearchResult, curves: Sequence[Evaluations], seed: int) -> tuple[Integers, Array]:
    """The designs that information might favour: the best, others evaluated, the curves, and points near the best."""
    evaluated, box = result.evaluated.take(result.evaluated.invalid == 0), result.evaluator.measures.space.box
    with np.errstate(invalid="ignore"):
        near = evaluated.take(np.argsort(np.abs(evaluated.loss - result.best.loss), kind="stable")[:_STRUCTURES])
    known = Evaluations.concatenate([result.best, near, *curves])
    integers, points, rng = [known.integers], [known.points], np.random.default_rng(seed)
    is_one_line = len(box.lower) == 1 and evaluated.size == 1
    for row in range(min(near.size + 1, 5) if len(box.lower) else 0):
        if row > 0 and is_one_line:
            continue
        count = _LOCAL_SAMPLE * min(len(box.lower), 3) if row == 0 else _LOCAL_SAMPLE // 4
        steps = rng.standard_normal((count, len(box.lower))) * np.geomspace(0.01, 0.2, count)[:, None]
        integers.append(np.tile(known.integers[row], (count, 1)))
        local = box.around(known.points[row])
        points.append(local.point(local.unit(known.points[row]) + steps))
    return np.concatenate(integers), np.concatenate(points)


def affordable(cost: float, designs: int) -> int:
    return int(np.clip(_SECONDS / (cost * designs), _MIN_DRAWS, min(_MAX_DRAWS, 5e6 / designs)))


def estimate(
    formulation: Formulation, losses: list[Array], draws: Mapping[str, Array], names: Sequence[str]
) -> InformationRecord:
    """`losses` has each function's, by design and draw. The first design is the one taken without more information."""
    usable = ~np.isnan(losses).any(axis=(0, 2))
    losses = [each[usable] for each in losses]
    size = losses[0].shape[1]
    bins, rng = min(max(int(math.sqrt(size) / 3), 2), _MAX_BINS), np.random.default_rng(0)
    permutations = _PERMUTATIONS if len(losses) > 1 else 0
    null_gains = [_gains(formulation, losses, rng.permutation(size), bins) for _ in range(permutations)]
    baseline = float(np.mean(null_gains)) if null_gains else 0.0
    parameters: list[ParameterValueRecord] = []
    for name in names:
        gains = _gains(formulation, losses, np.argsort(draws[name], kind="stable"), bins)
        parameters.append({"parameter": name, **_mean_gain(gains, baseline)})
    is_met = np.all([each <= FEASIBILITY_TOLERANCE for each in losses[1:]], axis=0) & np.ones(
        losses[0].shape, dtype=bool
    )
    least = np.where(is_met, losses[0], np.inf).min(axis=0)
    everything = _mean_gain(np.where(is_met.any(axis=0), losses[0][0] - least, 0.0), 0.0)
    if len(losses) == 1:  # without constraints, 0 <= EVPPI <= EVPI
        for record in parameters:
            record["value"] = min(max(record["value"], 0.0), everything["value"])
    return {"all": everything, "parameters": sorted(parameters, key=lambda each: -abs(each["value"])), "draws": size}


def _mean_gain(gains: Array, baseline: float) -> ValueRecord:
    return {"value": float(gains.mean() - baseline), "se": float(gains.std() / math.sqrt(len(gains)))}


def _gains(formulation: Formulation, losses: list[Array], order: Integers, bins: int) -> Array:
    """In each draw, how much the design chosen for its bin beats the first. That stays where no other is feasible."""
    gains, criterion = np.zeros(len(order)), Expectation({})
    for members in np.array_split(order, bins):
        for train, test in ((members[::2], members[1::2]), (members[1::2], members[::2])):
            functions = zip(losses, formulation.functions, strict=True)
            loss, *limits = (criterion.reduce(each[:, train], function) for each, function in functions)
            choice = np.argmin(
                np.where(np.max([-np.ones(len(loss)), *limits], axis=0) <= FEASIBILITY_TOLERANCE, loss, np.inf)
            )
            gains[test] = losses[0][0, test] - losses[0][choice, test]
    return gains
