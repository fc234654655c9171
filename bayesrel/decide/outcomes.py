"""What one course of action brings, on all the draws."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.decide import goal as goals
from bayesrel.decide.beliefs import Beliefs, Setting
from bayesrel.decide.criteria import Expectation
from bayesrel.decide.goal import SLACK, Aim, Goal
from bayesrel.decide.searching.judge import Tried
from bayesrel.decide.tables import Constraint, Target
from bayesrel.inference import summary, tails
from relmodels import accuracy
from relmodels.measures import split_measure_key
from relmodels.parameters import Array

_DEAR = 2e-4  # seconds a draw


class Outcome:
    """`rough` says where an approximate method may have missed its accuracy."""

    def __init__(self, setting: Setting, beliefs: Beliefs, goal: Goal) -> None:
        self.setting, self._beliefs, self._goal = setting, beliefs, goal
        with accuracy.collecting() as self.rough:
            self._values = {key: setting.evaluate(beliefs, key, beliefs.draws) for key in goal.keys}
        self.badness = [aim.badness(self._values[aim.key]) for aim in goal.aims]

    @cached_property
    def without_mean(self) -> set[str]:
        """The measures whose posterior mean is infinite, or would rest on a few extreme draws."""
        system, beliefs, found = self.setting.system, self._beliefs, set()
        for key in {aim.key for aim in self._goal.aims if not aim.probability}:
            bounds, needed = system.measures[split_measure_key(key)[0]].bounds, system.required_parameters(key)
            is_set = {name for name, change in self.setting.changes.items() if not change.times}
            marginals = {
                name: each for name, each in beliefs.marginals.items() if name in needed and name not in is_set
            }
            if marginals and not np.isfinite(bounds).all():
                tail = tails.probe(
                    lambda values, key=key: system.evaluate(key, parameters=self.setting.values(beliefs, key, values)),  # type: ignore[misc]
                    marginals,
                    n_draws=beliefs.size,
                    bounded=False,
                    is_dear=system.cost(key) > _DEAR,
                )
                draws = self._values[key][None]
                withheld = summary.summarise_measure(draws, beliefs.level, mcmc=False, bounds=bounds, tail=tail)[1]
                found |= {key} if "mean" in withheld else set()
        return found

    def scores(self, medians: Collection[str]) -> Array:
        """Each aim's badness by expectation."""
        criterion = Expectation({}, medians)
        return np.array([criterion.reduce(each, aim) for each, aim in zip(self.badness, self._goal.aims, strict=True)])

    def is_met(self) -> Any:
        """In each draw, whether every constraint's limits hold."""
        return np.all([each <= SLACK for each in self.badness[1:]], axis=0) & np.ones(self._beliefs.size, dtype=bool)

    def figures(self, constraints: Sequence[Constraint], medians: Collection[str]) -> dict[str, Any]:
        scores, found = dict(zip(self._goal.aims, self.scores(medians), strict=True)), []
        for constraint, aims in zip(constraints, self._goal.conditions, strict=True):
            is_met = all(scores[aim] <= SLACK for aim in aims)
            own = self._spread(aims[0], medians) | {"probability": self.probability(constraint), "met": bool(is_met)}
            found.append({"measure": constraint.measure, **own})
        return {
            "design": self.setting.design,
            **self._spread(self._goal.objective, medians),
            "feasible": all(each["met"] for each in found),
            "constraints": found,
        }

    def probability(self, target: Target) -> float:
        aim = goals.limits(self.setting.system, target)
        if aim.key not in self._values:
            self._values[aim.key] = self.setting.evaluate(self._beliefs, aim.key, self._beliefs.draws)
        return float((aim.badness(self._values[aim.key]) <= SLACK).mean())

    def _spread(self, aim: Aim, medians: Collection[str]) -> dict[str, Any]:
        """An unbounded measure under a chance constraint is given no mean, since its tails were not examined."""
        values, tail = self._values[aim.key], (1 - self._beliefs.level) / 2
        low, median, high = np.sort(aim.asked(np.quantile(values, [tail, 0.5, 1 - tail], method="inverted_cdf")))
        is_bounded = np.isfinite(self.setting.system.measures[split_measure_key(aim.key)[0]].bounds).all()
        has_mean = aim.key not in {*medians, *self.without_mean} and (
            is_bounded or not aim.probability or not np.ptp(values)
        )
        mean = float(aim.asked(Expectation({}).reduce(values, aim._replace(probability=None)))) if has_mean else None
        return {"mean": mean, "median": float(median), "eti": [float(low), float(high)]}


def ranked(scores: Sequence[ArrayLike]) -> Tried:
    """Courses of action that are no points of a search, so that they can be put in order as those are."""
    table, nothing = np.array(scores), np.empty((len(scores), 0))
    return Tried(nothing, nothing, table, np.zeros(table.shape), np.isnan(table).any(axis=1).astype(float))
