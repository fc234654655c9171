"""Courses of action judged under one goal and one set of beliefs."""

from typing import Any

import numpy as np

from bayesrel.decisions.criteria import Expectation
from bayesrel.decisions.fuzzy_criteria import Fuzzy
from bayesrel.decisions.losses import Goal
from bayesrel.decisions.outcomes import Outcome
from bayesrel.decisions.posterior import Beliefs, Setting
from bayesrel.decisions.tables import DecisionTable
from bayesrel.inference.summary import ROUNDING


def at_estimates(beliefs: Beliefs) -> Expectation:
    return Expectation({name: np.array([value]) for name, value in beliefs.estimates.items()})


class Courses:
    """The measures in `medians` have no usable mean under some course that was `examined`."""

    def __init__(self, table: DecisionTable, beliefs: Beliefs, goal: Goal) -> None:
        self.table, self.beliefs, self.goal = table, beliefs, goal
        self.fuzzy = Fuzzy(beliefs, goal, table.cut)
        self.medians: set[str] = set()
        self._outcomes: dict[str, Outcome] = {}

    def outcome(self, setting: Setting) -> Outcome:
        if (mark := repr(setting.design)) not in self._outcomes:
            self._outcomes[mark] = Outcome(setting, self.beliefs, self.goal)
        return self._outcomes[mark]

    def examined(self, setting: Setting) -> Outcome:
        outcome = self.outcome(setting)
        self.medians |= outcome.without_mean
        return outcome

    def score(self, outcome: Outcome, place: int, criterion: str) -> float:
        """The badness of one of the goal's aims."""
        aim = self.goal.aims[place]
        if criterion == "expected":
            return float(outcome.scores(self.medians)[place])
        if criterion == "plug_in":
            return float(
                aim.badness(outcome.setting.evaluate(self.beliefs, aim.key, at_estimates(self.beliefs).scenarios))[0]
            )
        return self.fuzzy.score(outcome.setting, aim, criterion)

    def figures(self, outcome: Outcome) -> dict[str, Any]:
        return outcome.figures(self.table.constraints, self.medians)

    def advantage(self, outcome: Outcome, other: Outcome) -> float | None:
        """How much better the objective is than the other's, by expectation; None where either has none."""
        if self.goal.objective.key in (outcome.without_mean | other.without_mean) - self.medians:
            return None
        mine, theirs = (float(each.scores(self.medians)[0]) for each in (outcome, other))
        return 0.0 if mine == theirs else theirs - mine

    def gain(self, outcome: Outcome, other: Outcome) -> dict[str, Any]:
        """The same, draw by draw."""
        mine, theirs, level = outcome.badness[0], other.badness[0], self.beliefs.level
        with np.errstate(invalid="ignore"):
            gains = np.where(np.isclose(mine, theirs, rtol=ROUNDING, atol=0), 0.0, theirs - mine)
        low, median, high = np.quantile(gains, [(1 - level) / 2, 0.5, (1 + level) / 2], method="inverted_cdf").tolist()
        mean = None if self.goal.objective.key in self.medians else self.advantage(outcome, other)
        return {"mean": mean, "median": median, "eti": [low, high], "probability": float((gains > 0).mean())}
