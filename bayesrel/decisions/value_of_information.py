"""The expected value of knowing a parameter exactly before choosing (Strong and Oakley 2013).

The draws are sorted into bins by the parameter. In each bin, the design that one half of its draws prefers is scored on
the other half, so that chance is not counted as gain. Under constraints, chance also
lets a design pass that should not; what bins that know nothing gain by that is taken off.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayesrel.decisions.criteria import Expectation
from bayesrel.decisions.losses import SLACK, Goal
from bayesrel.decisions.optimizers.evaluator import Tried
from bayesrel.decisions.optimizers.search import Found
from relmodels.parameters import Array

FEWEST_DRAWS = 100

_SECONDS, _FEWEST, _MOST = 6.0, 200, 20_000
_STRUCTURES, _CLOUD, _MOST_BINS, _BLIND_TRIES = 120, 64, 40, 4


def candidates(found: Found, curves: Sequence[Tried], seed: int) -> tuple[Any, Array]:
    """Where knowledge might lead: the best design first, then others tried, the curves, and clouds around the best."""
    tried, box = found.tried.take(found.tried.faults == 0), found.judge.landscape.space.box
    with np.errstate(invalid="ignore"):
        near = tried.take(np.argsort(np.abs(tried.loss - found.best.loss), kind="stable")[:_STRUCTURES])
    known = Tried.joined([found.best, near, *curves])
    wholes, points, rng = [known.wholes], [known.points], np.random.default_rng(seed)
    is_one_line = len(box.lower) == 1 and tried.size == 1
    for row in range(min(near.size + 1, 5) if len(box.lower) else 0):
        count = _CLOUD * min(len(box.lower), 3) if row == 0 else 0 if is_one_line else _CLOUD // 4
        steps = rng.standard_normal((count, len(box.lower))) * np.geomspace(0.01, 0.2, count)[:, None]
        wholes.append(np.tile(known.wholes[row], (count, 1)))
        local = box.around(known.points[row])
        points.append(local.point(local.unit(known.points[row]) + steps))
    return np.concatenate(wholes), np.concatenate(points)


def affordable(cost: float, designs: int) -> int:
    return int(np.clip(_SECONDS / (cost * designs), _FEWEST, min(_MOST, 5e6 / designs)))


def value_of_knowing(
    goal: Goal, badness: list[Array], draws: Mapping[str, Array], names: Sequence[str]
) -> dict[str, Any]:
    """`badness` has each aim's, by design and draw. The first design is the one taken without knowing more."""
    usable = ~np.isnan(badness).any(axis=(0, 2))
    badness = [each[usable] for each in badness]
    size = badness[0].shape[1]
    bins, rng = min(max(int(math.sqrt(size) / 3), 2), _MOST_BINS), np.random.default_rng(0)
    tries = [_gains(goal, badness, rng.permutation(size), bins) for _ in range(_BLIND_TRIES * (len(badness) > 1))]
    blind = float(np.mean(tries)) if tries else 0.0
    parameters: list[dict[str, Any]] = []
    for name in names:
        gains = _gains(goal, badness, np.argsort(draws[name], kind="stable"), bins)
        parameters.append({"parameter": name, **_estimate(gains, blind)})
    is_met = np.all([each <= SLACK for each in badness[1:]], axis=0) & np.ones(badness[0].shape, dtype=bool)
    least = np.where(is_met, badness[0], np.inf).min(axis=0)
    everything = _estimate(np.where(is_met.any(axis=0), badness[0][0] - least, 0.0), 0.0)
    if len(badness) == 1:  # without constraints, knowledge cannot harm, and a part cannot be worth more than the whole
        parameters = [each | {"value": min(max(each["value"], 0.0), everything["value"])} for each in parameters]
    return {"all": everything, "parameters": sorted(parameters, key=lambda each: -abs(each["value"])), "draws": size}


def _estimate(gains: Array, baseline: float) -> dict[str, float]:
    return {"value": float(gains.mean() - baseline), "se": float(gains.std() / math.sqrt(len(gains)))}


def _gains(goal: Goal, badness: list[Array], order: Any, bins: int) -> Array:
    """In each draw, how much the design chosen for its bin beats the first. That stays where no other is feasible."""
    gains, criterion = np.zeros(len(order)), Expectation({})
    for members in np.array_split(order, bins):
        for learn, test in ((members[::2], members[1::2]), (members[1::2], members[::2])):
            aims = zip(badness, goal.aims, strict=True)
            loss, *limits = (criterion.reduce(each[:, learn], aim) for each, aim in aims)
            choice = np.argmin(np.where(np.max([-np.ones(len(loss)), *limits], axis=0) <= SLACK, loss, np.inf))
            gains[test] = badness[0][0, test] - badness[0][choice, test]
    return gains
