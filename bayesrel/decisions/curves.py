"""The objective along each variable, and how far each can move before it matters."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from bayesrel.decisions.bounds import Bounds
from bayesrel.decisions.optimizers.dynamic_programming import undominated
from bayesrel.decisions.optimizers.evaluator import Judge, Tried
from bayesrel.decisions.optimizers.multistart import screen
from bayesrel.decisions.optimizers.search import Found
from bayesrel.decisions.optimizers.subsystems import Subsystems
from bayesrel.decisions.space import Variable
from relmodels.parameters import Array

_MOST_POINTS = 60
_DEAR = 0.1  # seconds a design


class Curve(NamedTuple):
    """Designs in the order of `x`, which is the `variable`'s value, or without one a constrained measure's."""

    variable: Variable | None
    x: Array
    tried: Tried
    near_best: list[Any] | None


class Surroundings:
    """The designs around the best, on the scenarios of the search.

    Where those are only some of the draws, every score is shifted by what they missed of the best design's.
    """

    def __init__(self, found: Found, tolerance: float) -> None:
        self._found, self._best, self._judge, self._space = found, found.best, found.judge, found.judge.landscape.space
        seen = found.judge.score(self._best.wholes, self._best.points).scores
        with np.errstate(invalid="ignore"):
            self._shift = np.nan_to_num(self._best.scores - seen, posinf=0, neginf=0)
        loss, objective = float(self._best.loss[0]), found.judge.goal.objective
        size = min(abs(loss), 1 - abs(loss)) if objective.is_complement else abs(loss)
        self._limit = loss + tolerance * size if np.isfinite(loss) else loss

    def _shifted(self, tried: Tried) -> Tried:
        return tried._replace(scores=tried.scores + self._shift)

    def _is_near(self, tried: Tried) -> Any:
        return (tried.violation == 0) & (tried.loss <= self._limit)

    def curve(self, variable: Variable) -> Curve:
        if variable in self._space.continuous:
            return self._slice(variable, self._space.continuous.index(variable))
        return self._profile(variable, self._space.discrete.index(variable))

    def _profile(self, variable: Variable, place: int) -> Curve:
        """For each of its values, the best design that was tried."""
        others = self._shifted(self._found.tried)
        others = others.take((others.faults == 0) & (others.wholes[:, place] != self._best.whole[place]))
        tried = Tried.joined([self._best, others.take(others.order())])
        x, rows = np.unique(tried.wholes[:, place], return_index=True)
        near = x[self._is_near(tried.take(rows))]
        return Curve(variable, x, tried.take(rows), self._held(variable, place, near) if len(near) else None)

    def _held(self, variable: Variable, place: int, near: Any) -> list[Any]:
        """Which of the `near` values stay so with every other variable held, since a reader will change just one."""
        own, wholes = self._best.whole[place], np.tile(self._best.wholes, (len(near), 1))
        wholes[:, place] = near
        tried = self._found.final.score(wholes, np.tile(self._best.points, (len(near), 1)))
        good = {own, *near[self._is_near(tried)].tolist()}
        if variable.words:
            return [variable.words[each] for each in sorted(good)]
        return [next(each for each in itertools.count(own, step) if each + step not in good) for step in (-1, 1)]

    def _slice(self, variable: Variable, place: int) -> Curve:
        """With the other variables at their best."""
        centre, is_dear = self._best.points[0, place], self._judge.cost > _DEAR

        def score(x: Array) -> Tried:
            points = np.tile(self._best.points, (len(x), 1))
            points[:, place] = x
            return self._shifted(self._judge.score(self._best.wholes, points))

        x = screen(Bounds.of(np.array([variable.low]), np.array([variable.high])), 16 if is_dear else 48)[:, 0]
        parts = [self._best, score(x[x != centre])] if (x != centre).any() else [self._best]
        for turn in range(3 if is_dear else 4):
            tried = Tried.joined(parts)
            tried = tried.take(np.argsort(tried.points[:, place], kind="stable"))
            x, far = tried.points[:, place], np.flatnonzero(~self._is_near(tried))
            first = max(far[x[far] < centre], default=-1) + 1
            last = min(far[x[far] > centre], default=len(x)) - 1
            gaps = [x[row : row + 2] for row in (first - 1, last) if 0 <= row < len(x) - 1]
            if not gaps or turn == (2 if is_dear else 3):
                break
            parts.append(
                score(np.concatenate([np.linspace(each[0], each[1], 5 if is_dear else 9)[1:-1] for each in gaps]))
            )
        near = None if self._best.violation[0] else [float(x[first]), float(x[last])]
        return Curve(variable, x[tried.faults == 0], tried.take(tried.faults == 0), near)

    def trade_off(self) -> Curve | None:
        """For subsystems: the designs that no other beats in both the objective and the first constraint."""
        if not (isinstance(self._judge.landscape, Subsystems) and self._judge.goal.conditions):
            return None
        tried = Tried.joined([self._best, self._shifted(self._found.tried)])
        tried = tried.take(tried.faults == 0)
        front = undominated(tried.scores[:, :2])
        near = front[np.argsort(np.abs(tried.loss[front] - self._best.loss[0]), kind="stable")[: 2 * _MOST_POINTS]]
        rows = np.union1d(near[:: len(near) // _MOST_POINTS + 1], [0])
        tried, aim = tried.take(rows[np.argsort(tried.scores[rows, 1])]), self._judge.goal.aims[1]
        return Curve(None, aim.measure(tried.scores[:, 1]), tried, None) if len(aim.lines) == 1 else None


def figures(curve: Curve, draws: Judge, best: Tried, place: int) -> dict[str, Any]:
    """The measure of the aim at that `place`. `draws` gives the band of its posterior at each point."""
    tried, variable, aim = curve.tried, curve.variable, draws.goal.aims[place]
    tail, badness = (1 - draws.landscape.beliefs.level) / 2, draws.badness(tried.wholes, tried.points)[place]
    band = np.sort(aim.measure(np.quantile(badness, [tail, 1 - tail], axis=1, method="inverted_cdf")), axis=0)
    is_best = (tried.wholes == best.wholes).all(axis=1) & (tried.points == best.points).all(axis=1)
    kind = "whole" if curve.x.dtype.kind == "i" else "number"
    return {
        "kind": "measure" if variable is None else "words" if variable.words else kind,
        "x": [variable.shown(each) if variable else each for each in curve.x.tolist()],
        "value": aim.measure(tried.scores[:, place]).tolist(),
        "lower": band[0].tolist(),
        "upper": band[1].tolist(),
        "feasible": (tried.violation == 0).tolist(),
        "best": int(is_best.argmax()),
    }
