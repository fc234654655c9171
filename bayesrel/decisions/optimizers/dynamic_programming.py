"""Dynamic programming over subsystems (Kettelle 1962): add one at a time, and keep what nothing else beats in all."""

from typing import Any

import numpy as np

from bayesrel.decisions.losses import Aim
from bayesrel.decisions.optimizers.evaluator import Judge
from bayesrel.decisions.optimizers.subsystems import Subsystems
from relmodels.parameters import Array

_LARGEST_FRONT = 20_000


def undominated(totals: Array) -> Any:
    """The rows that no other is as low as in every column. Of equal rows, one stays."""
    order = np.lexsort(totals.T[::-1])
    if totals.shape[1] <= 2:
        last = totals[order, -1]
        return order[np.concatenate([[True], last[1:] < np.minimum.accumulate(last)[:-1]])]
    kept = []
    while len(order):
        kept.append(order[0])
        order = order[(totals[order] < totals[order[0]]).any(axis=1)]
    return np.array(kept)


def candidates(judge: Judge, landscape: Subsystems) -> tuple[Any, bool]:
    """The structures among which the best must be, and whether that is certain.

    It is certain in one scenario. In several, each subsystem is summed up by itself, as the criterion sums up the
    whole and also on average, which is not exact where they share a parameter or a constraint is a chance.
    """
    aims = [aim._replace(lines=((np.sign(slope), 0.0),)) for aim in judge.goal.aims for slope, _ in aim.lines]
    versions = {tuple(dict.fromkeys(aims)), tuple(dict.fromkeys(aim._replace(probability=None) for aim in aims))}
    fronts = [_front(judge, landscape, each) for each in sorted(versions, key=str)]
    is_certain = judge.criterion.size == 1 and all(is_whole for _, is_whole in fronts)
    return np.concatenate([wholes for wholes, _ in fronts]), is_certain


def _front(judge: Judge, landscape: Subsystems, aims: tuple[Aim, ...]) -> tuple[Any, bool]:
    totals, is_whole = np.zeros((1, len(aims))), True
    chosen = landscape.entries(landscape.space.lowest[None])
    largest = _LARGEST_FRONT if len(aims) <= 2 else _LARGEST_FRONT // 10
    for place in range(landscape.count):
        options = landscape.options(place)
        terms = np.stack([_terms(judge, landscape, aim, place, options) for aim in aims], axis=1)
        useful = undominated(terms)
        sums = (totals[:, None] + terms[useful]).reshape(-1, len(aims))
        kept = undominated(sums)
        if len(kept) > largest:
            kept, is_whole = kept[np.linspace(0, len(kept) - 1, largest).astype(int)], False
        totals, chosen = sums[kept], chosen[kept // len(useful)]
        chosen[:, place] = np.array(options)[useful[kept % len(useful)]]
    return landscape.wholes(chosen), is_whole


def _terms(judge: Judge, landscape: Subsystems, aim: Aim, place: int, options: list[Any]) -> Array:
    sign, table = aim.lines[0][0], landscape.table(aim.key, place, options, judge.criterion.scenarios)
    return sign * landscape.term(aim.key, sign * judge.criterion.reduce(sign * table, aim))
