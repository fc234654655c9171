"""Dynamic programming over subsystems (Kettelle 1962): add one at a time, and keep the Pareto front."""

import numpy as np

from bayesrel.decisions.losses import LossFunction
from bayesrel.decisions.optimizers.evaluator import Evaluator
from bayesrel.decisions.optimizers.subsystems import Option, SeparableMeasures
from bayesrel.decisions.records import Integers
from relmodels.parameters import Array

_LARGEST_FRONT = 20_000


def nondominated(totals: Array) -> Integers:
    """The Pareto-optimal rows, where less is better in every column. Of equal rows, one stays."""
    order = np.lexsort(totals.T[::-1])
    if totals.shape[1] <= 2:
        last = totals[order, -1]
        return np.asarray(order[np.concatenate([[True], last[1:] < np.minimum.accumulate(last)[:-1]])])
    kept = []
    while len(order):
        kept.append(order[0])
        order = order[(totals[order] < totals[order[0]]).any(axis=1)]
    return np.array(kept)


def candidates(evaluator: Evaluator, measures: SeparableMeasures) -> tuple[Integers, bool]:
    """The structures among which the best must be, and whether that is certain.

    It is certain in one scenario. In several, each subsystem is scored separately, both by the criterion and
    by its mean, which is not exact where they share a parameter or there is a chance constraint.
    """
    functions = [
        function._replace(pieces=((np.sign(slope), 0.0),))
        for function in evaluator.formulation.functions
        for slope, _ in function.pieces
    ]
    versions = {
        tuple(dict.fromkeys(functions)),
        tuple(dict.fromkeys(function._replace(probability=None) for function in functions)),
    }
    fronts = [_front(evaluator, measures, each) for each in sorted(versions, key=str)]
    is_certain = evaluator.criterion.size == 1 and all(is_complete for _, is_complete in fronts)
    return np.concatenate([integers for integers, _ in fronts]), is_certain


def _front(
    evaluator: Evaluator, measures: SeparableMeasures, functions: tuple[LossFunction, ...]
) -> tuple[Integers, bool]:
    totals, is_complete = np.zeros((1, len(functions))), True
    chosen = measures.entries(measures.space.lowest[None])
    largest = _LARGEST_FRONT if len(functions) <= 2 else _LARGEST_FRONT // 10
    for index in range(measures.count):
        options = measures.options(index)
        terms = np.stack([_terms(evaluator, measures, function, index, options) for function in functions], axis=1)
        useful = nondominated(terms)
        sums = (totals[:, None] + terms[useful]).reshape(-1, len(functions))
        kept = nondominated(sums)
        if len(kept) > largest:
            kept, is_complete = kept[np.linspace(0, len(kept) - 1, largest).astype(int)], False
        totals, chosen = sums[kept], chosen[kept // len(useful)]
        chosen[:, index] = np.array(options)[useful[kept % len(useful)]]
    return measures.integers(chosen), is_complete


def _terms(
    evaluator: Evaluator, measures: SeparableMeasures, function: LossFunction, index: int, options: list[Option]
) -> Array:
    sign, table = function.pieces[0][0], measures.table(function.key, index, options, evaluator.criterion.scenarios)
    return sign * measures.term(function.key, sign * evaluator.criterion.reduce(sign * table, function))
