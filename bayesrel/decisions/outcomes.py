"""The outcome of one alternative, on all the draws."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from bayesrel.decisions.criteria import Expectation
from bayesrel.decisions.losses import FEASIBILITY_TOLERANCE, Formulation, LossFunction, limits
from bayesrel.decisions.optimizers.evaluator import Evaluations
from bayesrel.decisions.records import ConstraintRecord, Mask, OutcomeRecord, SummaryRecord
from bayesrel.decisions.space import Alternative
from bayesrel.decisions.tables import Constraint, Target
from bayesrel.inference import summary, tails
from bayesrel.inference.posterior import Posterior
from relmodels import accuracy
from relmodels.measures import split_measure_key
from relmodels.parameters import Array

_EXPENSIVE = 2e-4  # seconds a draw


class Outcome:
    """`inaccuracies` says where an approximate method may have missed its accuracy."""

    def __init__(self, alternative: Alternative, posterior: Posterior, formulation: Formulation) -> None:
        self.alternative, self._posterior, self._formulation = alternative, posterior, formulation
        with accuracy.collecting() as self.inaccuracies:
            self._values = {
                key: alternative.evaluate(posterior, key, posterior.subsample()) for key in formulation.keys
            }
        self.losses = [function.loss(self._values[function.key]) for function in formulation.functions]

    @cached_property
    def without_mean(self) -> set[str]:
        """The measures whose posterior mean is infinite, or would rest on a few extreme draws."""
        system, posterior, result = self.alternative.system, self._posterior, set()
        for key in {function.key for function in self._formulation.functions if not function.probability}:
            bounds, needed = system.measures[split_measure_key(key)[0]].bounds, system.required_parameters(key)
            is_set = {name for name, change in self.alternative.changes.items() if not change.times}
            marginals = {
                name: each for name, each in posterior.marginals.items() if name in needed and name not in is_set
            }
            if marginals and not np.isfinite(bounds).all():
                tail = tails.probe(
                    lambda values, key=key: system.evaluate(
                        key, parameters=self.alternative.values(posterior, key, values)
                    ),  # type: ignore[misc]
                    marginals,
                    n_draws=posterior.size,
                    bounded=False,
                    is_expensive=system.cost(key) > _EXPENSIVE,
                )
                draws = self._values[key][None]
                withheld = summary.summarise_measure(draws, posterior.level, mcmc=False, bounds=bounds, tail=tail)[1]
                if "mean" in withheld:
                    result.add(key)
        return result

    def scores(self, medians: Collection[str]) -> Array:
        """Each function's score under the expectation criterion."""
        criterion = Expectation({}, medians)
        return np.array(
            [
                criterion.reduce(each, function)
                for each, function in zip(self.losses, self._formulation.functions, strict=True)
            ]
        )

    def is_met(self) -> Mask:
        """In each draw, whether every constraint's limits hold."""
        return np.all([each <= FEASIBILITY_TOLERANCE for each in self.losses[1:]], axis=0) & np.ones(
            self._posterior.size, dtype=bool
        )

    def record(self, constraints: Sequence[Constraint], medians: Collection[str]) -> OutcomeRecord:
        scores, result = (
            dict(zip(self._formulation.functions, self.scores(medians), strict=True)),
            list[ConstraintRecord](),
        )
        for constraint, functions in zip(constraints, self._formulation.constraints, strict=True):
            is_met = all(scores[function] <= FEASIBILITY_TOLERANCE for function in functions)
            result.append(
                {
                    "measure": constraint.measure,
                    **self._summary(functions[0], medians),
                    "probability": self.probability(constraint),
                    "met": bool(is_met),
                }
            )
        return {
            "design": self.alternative.design,
            **self._summary(self._formulation.objective, medians),
            "feasible": all(each["met"] for each in result),
            "constraints": result,
        }

    def probability(self, target: Target) -> float:
        function = limits(self.alternative.system, target)
        if function.key not in self._values:
            self._values[function.key] = self.alternative.evaluate(
                self._posterior, function.key, self._posterior.subsample()
            )
        return float((function.loss(self._values[function.key]) <= FEASIBILITY_TOLERANCE).mean())

    def _summary(self, function: LossFunction, medians: Collection[str]) -> SummaryRecord:
        """An unbounded measure under a chance constraint is given no mean, since its tails were not examined."""
        values, tail = self._values[function.key], (1 - self._posterior.level) / 2
        low, median, high = np.sort(
            function.requested(np.quantile(values, [tail, 0.5, 1 - tail], method="inverted_cdf"))
        )
        is_bounded = np.isfinite(self.alternative.system.measures[split_measure_key(function.key)[0]].bounds).all()
        has_mean = function.key not in {*medians, *self.without_mean} and (
            is_bounded or not function.probability or not np.ptp(values)
        )
        mean = (
            float(function.requested(Expectation({}).reduce(values, function._replace(probability=None))))
            if has_mean
            else None
        )
        return {"mean": mean, "median": float(median), "eti": [float(low), float(high)]}


def ranked(scores: Sequence[ArrayLike]) -> Evaluations:
    """Named alternatives as evaluations, so that they are ranked as the designs of a search are."""
    table, nothing = np.array(scores), np.empty((len(scores), 0))
    return Evaluations(
        nothing.astype(int), nothing, table, np.zeros(table.shape), np.isnan(table).any(axis=1).astype(float)
    )
