"""Alternatives evaluated and compared on the same posterior draws."""

from collections.abc import Mapping

import numpy as np

from bayesrel.decisions.criteria import Expectation
from bayesrel.decisions.fuzzy_criteria import FuzzyCriteria
from bayesrel.decisions.losses import Formulation
from bayesrel.decisions.outcomes import Outcome, ranked
from bayesrel.decisions.records import AlternativeRecord, ComparedAlternativeRecord, GainRecord, OutcomeRecord
from bayesrel.decisions.space import Alternative
from bayesrel.decisions.tables import DecisionTable
from bayesrel.inference.posterior import Posterior
from bayesrel.inference.summary import ROUNDING
from relmodels.errors import located


def at_estimates(posterior: Posterior) -> Expectation:
    """The plug-in criterion."""
    return Expectation({name: np.array([value]) for name, value in posterior.estimates.items()})


class Alternatives:
    """The measures in `medians` have no usable mean under some alternative that was passed to `examine`."""

    def __init__(self, table: DecisionTable, posterior: Posterior, formulation: Formulation) -> None:
        self.table, self.posterior, self.formulation = table, posterior, formulation
        self.fuzzy = FuzzyCriteria(posterior, formulation, table.cut)
        self.medians: set[str] = set()
        self._outcomes: dict[str, Outcome] = {}

    def outcome(self, alternative: Alternative) -> Outcome:
        key = repr(alternative.design)
        if key not in self._outcomes:
            self._outcomes[key] = Outcome(alternative, self.posterior, self.formulation)
        return self._outcomes[key]

    def examine(self, alternative: Alternative) -> Outcome:
        outcome = self.outcome(alternative)
        self.medians |= outcome.without_mean
        return outcome

    def score(self, outcome: Outcome, index: int, criterion: str) -> float:
        """One of the formulation's loss functions, reduced by a criterion."""
        function = self.formulation.functions[index]
        if criterion == "expected":
            return float(outcome.scores(self.medians)[index])
        if criterion == "plug_in":
            values = outcome.alternative.evaluate(self.posterior, function.key, at_estimates(self.posterior).scenarios)
            return float(function.loss(values)[0])
        return self.fuzzy.score(outcome.alternative, function, criterion)

    def record(self, outcome: Outcome) -> OutcomeRecord:
        return outcome.record(self.table.constraints, self.medians)

    def advantage(self, outcome: Outcome, other: Outcome) -> float | None:
        """How much better the expected objective is than the other's; None where either has no mean."""
        if self.formulation.objective.key in (outcome.without_mean | other.without_mean) - self.medians:
            return None
        mine, theirs = (float(each.scores(self.medians)[0]) for each in (outcome, other))
        return 0.0 if mine == theirs else theirs - mine

    def gain(self, outcome: Outcome, other: Outcome) -> GainRecord:
        """The same, draw by draw."""
        mine, theirs, level = outcome.losses[0], other.losses[0], self.posterior.level
        with np.errstate(invalid="ignore"):
            gains = np.where(np.isclose(mine, theirs, rtol=ROUNDING, atol=0), 0.0, theirs - mine)
        low, median, high = np.quantile(gains, [(1 - level) / 2, 0.5, (1 + level) / 2], method="inverted_cdf").tolist()
        mean = None if self.formulation.objective.key in self.medians else self.advantage(outcome, other)
        return {"mean": mean, "median": median, "eti": [low, high], "probability": float((gains > 0).mean())}

    def compare(self, named: Mapping[str, Outcome], current: Outcome | None) -> list[AlternativeRecord]:
        """From best to worst by the decision's criterion."""
        indices, criterion = range(len(self.formulation.functions)), self.table.criterion
        with located("criterion"):
            evaluated = ranked([[self.score(each, index, criterion) for index in indices] for each in named.values()])
        probabilities = _probabilities_of_being_best([*named.values()])
        records = []
        for row, (name, outcome) in enumerate(named.items()):
            record: AlternativeRecord = {
                "name": name,
                **self.record(outcome),
                "value": self.formulation.objective.measure(float(evaluated.loss[row])),
                "admissible": not evaluated.violation[row],
                "probability_best": probabilities[row],
            }
            if current:
                record = ComparedAlternativeRecord(**record, gain=self.gain(outcome, current))
            records.append(record)
        return [records[row] for row in evaluated.order()]


def _probabilities_of_being_best(outcomes: list[Outcome]) -> list[float]:
    """In each draw the best is among those that are feasible in it, if any are. Those that tie share the draw."""
    is_met = np.array([each.is_met() for each in outcomes])
    losses = np.where(is_met, [each.losses[0] for each in outcomes], np.inf)
    wins = is_met & np.isclose(losses, losses.min(axis=0), rtol=ROUNDING, atol=0)
    return [float(each) for each in (wins / np.maximum(wins.sum(axis=0), 1)).mean(axis=1)]
