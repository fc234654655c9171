"""Each parameter's contribution to the change of a measure between two points."""

from collections.abc import Mapping

import numpy as np

from bayesrel.inference.transforms import Transform
from relmodels import InputError, System, accuracy
from relmodels.measures import split_measure_key

_PERMUTATIONS = 8  # of the parameters, each also reversed


def effects(system: System, key: str, start: Mapping[str, float], moved: Mapping[str, float]) -> dict[str, float]:
    """The Shapley value of each `moved` parameter on the measure's log or logit scale; none if it is not finite.

    It is taken over a few permutations and their reverses, which is exact up to two-way interactions.
    """
    if not (size := len(moved)):
        return {}
    count = _PERMUTATIONS if system.cost(key) < 1e-3 and size > 2 else 1
    ranks = np.random.default_rng(0).permuted(np.tile(np.arange(size), (count, 1)), axis=1)
    ranks = np.concatenate([ranks, size - 1 - ranks])
    taken = np.concatenate(ranks[:, None] < np.arange(size + 1)[:, None])
    points = {name: np.where(taken[:, i], value, start[name]) for i, (name, value) in enumerate(moved.items())}
    try:
        with accuracy.collecting():
            values = system.evaluate(key, parameters={**start, **points})
    except InputError:  # the model cannot take a mix of the two
        return {}
    with np.errstate(invalid="ignore"):
        free = Transform(*system.measures[split_measure_key(key)[0]].bounds).forward(values)
        result = np.take_along_axis(np.diff(free.reshape(len(ranks), -1), axis=1), ranks, axis=1).mean(axis=0)
    return dict(zip(moved, result.tolist(), strict=True)) if np.isfinite(result).all() and result.any() else {}
