"""The Bayesian and asymptotic figures of a measure, from what has been inferred of its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesrel.inference import asymptotic, summary, tails
from bayesrel.inference.marginal import Marginal
from bayesrel.study.result import Quantity
from relmodels import System
from relmodels.measures import split_measure_key
from relmodels.parameters import Array


@dataclass(frozen=True)
class Inferred:
    """The draws, posterior and maximum-likelihood fit of each parameter that is not `fixed`."""

    system: System
    fixed: Mapping[str, float]
    draws: Mapping[str, Array]
    marginals: Mapping[str, Marginal]
    fits: Mapping[str, asymptotic.Fit]
    shape: tuple[int, int]
    level: float
    mcmc: bool

    def measure(self, key: str) -> tuple[Quantity, dict[str, tails.Verdict]]:
        """The measure, and why its mean or sd is left out where it is."""
        measure = self.system.measures[split_measure_key(key)[0]]
        names = [name for name in self.system.required_parameters(key) if name in self.draws]

        def evaluate(values: Mapping[str, Array]) -> Array:
            return self.system.evaluate(key, parameters={**self.fixed, **values})

        draws = np.broadcast_to(evaluate({name: self.draws[name] for name in names}), self.shape)
        marginals, bounded = {name: self.marginals[name] for name in names}, bool(np.isfinite(measure.bounds).all())
        tail = tails.probe(evaluate, marginals, n_draws=draws.size, bounded=bounded)
        bayes, withheld = summary.summarise_measure(draws, self.level, mcmc=self.mcmc, bounds=measure.bounds, tail=tail)
        estimate = asymptotic.estimate_measure(self.system, key, {name: self.fits[name] for name in names}, self.fixed)
        figures: dict[str, Any] = {"meaning": measure.meaning, "unit": measure.unit, "bayes": bayes}
        figures["asymptotic"] = asymptotic.intervals(estimate, self.level, measure.bounds)
        return Quantity(figures, draws), withheld
