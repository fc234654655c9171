"""The objective along each variable, and the range over which each is near-optimal."""

import itertools
from typing import NamedTuple

import numpy as np

from bayesrel.decisions.bounds import Bounds
from bayesrel.decisions.optimizers.dynamic_programming import nondominated
from bayesrel.decisions.optimizers.evaluator import Evaluations, Evaluator
from bayesrel.decisions.optimizers.multistart import screen
from bayesrel.decisions.optimizers.search import SearchResult
from bayesrel.decisions.optimizers.subsystems import SeparableMeasures
from bayesrel.decisions.records import Choice, CurveRecord, Integers, Mask
from bayesrel.decisions.space import Variable
from relmodels.parameters import Array

_MAX_POINTS = 60
_EXPENSIVE = 0.1  # seconds a design


class Curve(NamedTuple):
    """Designs in the order of `x`, which is the `variable`'s value, or without one a constrained measure's."""

    variable: Variable | None
    x: Array | Integers
    evaluated: Evaluations
    near_best: list[Choice] | None


class Neighbourhood:
    """The designs around the best, on the scenarios of the search.

    Where those are only some of the draws, every score is shifted by the subsample's error at the best design.
    """

    def __init__(self, result: SearchResult, tolerance: float) -> None:
        self._result, self._best, self._evaluator, self._space = (
            result,
            result.best,
            result.evaluator,
            result.evaluator.measures.space,
        )
        seen = result.evaluator.score(self._best.integers, self._best.points).scores
        with np.errstate(invalid="ignore"):
            self._shift = np.nan_to_num(self._best.scores - seen, posinf=0, neginf=0)
        loss, objective = float(self._best.loss[0]), result.evaluator.formulation.objective
        size = min(abs(loss), 1 - abs(loss)) if objective.is_complement else abs(loss)
        self._limit = loss + tolerance * size if np.isfinite(loss) else loss

    def _shifted(self, evaluated: Evaluations) -> Evaluations:
        return evaluated._replace(scores=evaluated.scores + self._shift)

    def _is_near(self, evaluated: Evaluations) -> Mask:
        return np.asarray((evaluated.violation == 0) & (evaluated.loss <= self._limit))

    def curve(self, variable: Variable) -> Curve:
        if variable in self._space.continuous:
            return self._slice(variable, self._space.continuous.index(variable))
        return self._profile(variable, self._space.discrete.index(variable))

    def _profile(self, variable: Variable, index: int) -> Curve:
        """For each of its values, the best design that was evaluated."""
        others = self._shifted(self._result.evaluated)
        others = others.take((others.invalid == 0) & (others.integers[:, index] != self._best.structure[index]))
        evaluated = Evaluations.concatenate([self._best, others.take(others.order())])
        x, rows = np.unique(evaluated.integers[:, index], return_index=True)
        near = x[self._is_near(evaluated.take(rows))]
        return Curve(variable, x, evaluated.take(rows), self._held(variable, index, near) if len(near) else None)

    def _held(self, variable: Variable, index: int, near: Integers) -> list[Choice]:
        """Which of the `near` values stay so with every other variable held, since a reader will change just one."""
        own, integers = self._best.structure[index], np.tile(self._best.integers, (len(near), 1))
        integers[:, index] = near
        evaluated = self._result.final.score(integers, np.tile(self._best.points, (len(near), 1)))
        good = {own, *near[self._is_near(evaluated)].tolist()}
        if variable.categories:
            return [variable.categories[each] for each in sorted(good)]
        return [next(each for each in itertools.count(own, step) if each + step not in good) for step in (-1, 1)]

    def _slice(self, variable: Variable, index: int) -> Curve:
        """With the other variables at their best."""
        centre, is_expensive = self._best.points[0, index], self._evaluator.cost > _EXPENSIVE

        def score(x: Array) -> Evaluations:
            points = np.tile(self._best.points, (len(x), 1))
            points[:, index] = x
            return self._shifted(self._evaluator.score(self._best.integers, points))

        x = screen(Bounds.of(np.array([variable.low]), np.array([variable.high])), 16 if is_expensive else 48)[:, 0]
        parts = [self._best, score(x[x != centre])] if (x != centre).any() else [self._best]
        for iteration in range(3 if is_expensive else 4):
            evaluated = Evaluations.concatenate(parts)
            evaluated = evaluated.take(np.argsort(evaluated.points[:, index], kind="stable"))
            x, far = evaluated.points[:, index], np.flatnonzero(~self._is_near(evaluated))
            first = max(far[x[far] < centre], default=-1) + 1
            last = min(far[x[far] > centre], default=len(x)) - 1
            gaps = [x[row : row + 2] for row in (first - 1, last) if 0 <= row < len(x) - 1]
            if not gaps or iteration == (2 if is_expensive else 3):
                break
            parts.append(
                score(np.concatenate([np.linspace(each[0], each[1], 5 if is_expensive else 9)[1:-1] for each in gaps]))
            )
        near: list[Choice] | None = None if self._best.violation[0] else [float(x[first]), float(x[last])]
        return Curve(variable, x[evaluated.invalid == 0], evaluated.take(evaluated.invalid == 0), near)

    def trade_off(self) -> Curve | None:
        """For subsystems: the designs that are Pareto-optimal in the objective and the first constraint."""
        if not (isinstance(self._evaluator.measures, SeparableMeasures) and self._evaluator.formulation.constraints):
            return None
        evaluated = Evaluations.concatenate([self._best, self._shifted(self._result.evaluated)])
        evaluated = evaluated.take(evaluated.invalid == 0)
        front = nondominated(evaluated.scores[:, :2])
        near = front[np.argsort(np.abs(evaluated.loss[front] - self._best.loss[0]), kind="stable")[: 2 * _MAX_POINTS]]
        rows = np.union1d(near[:: len(near) // _MAX_POINTS + 1], [0])
        evaluated, function = (
            evaluated.take(rows[np.argsort(evaluated.scores[rows, 1])]),
            self._evaluator.formulation.functions[1],
        )
        return (
            Curve(None, function.measure(evaluated.scores[:, 1]), evaluated, None)
            if len(function.pieces) == 1
            else None
        )


def _kind(curve: Curve) -> str:
    if curve.variable is None:
        return "measure"
    if curve.variable.categories:
        return "words"
    return "whole" if curve.x.dtype.kind == "i" else "number"


def record(curve: Curve, draws: Evaluator, best: Evaluations, index: int, *, along: str, of: str) -> CurveRecord:
    """The measure of the loss function at that `index`. `draws` gives its credible band at each point."""
    evaluated, variable, function = curve.evaluated, curve.variable, draws.formulation.functions[index]
    tail, losses = (1 - draws.measures.posterior.level) / 2, draws.losses(evaluated.integers, evaluated.points)[index]
    band = np.sort(function.measure(np.quantile(losses, [tail, 1 - tail], axis=1, method="inverted_cdf")), axis=0)
    is_best = (evaluated.integers == best.integers).all(axis=1) & (evaluated.points == best.points).all(axis=1)

    return {
        "along": along,
        "of": of,
        "kind": _kind(curve),
        "x": [variable.decoded(each) if variable else each for each in curve.x.tolist()],
        "value": function.measure(evaluated.scores[:, index]).tolist(),
        "lower": band[0].tolist(),
        "upper": band[1].tolist(),
        "feasible": (evaluated.violation == 0).tolist(),
        "best": int(is_best.argmax()),
    }
