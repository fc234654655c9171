"""The Bayesian and asymptotic figures of a measure, from what has been inferred of its parameters."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from bayesrel.inference import asymptotic, summary, tails
from bayesrel.inference.marginal import Marginal
from bayesrel.results.estimates import Estimates
from bayesrel.results.record import Quantity
from relmodels import System, accuracy
from relmodels.measures import split_measure_key
from relmodels.parameters import Array

_SECONDS_A_STEP = 1.0  # between reports of progress
_MOST_AT_ONCE = 1_000_000  # draws, which bounds the memory beside the draws themselves
_EXPENSIVE = 2e-4  # seconds a draw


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

    def measure(
        self, key: str, progress: Callable[[str], None] = lambda _: None
    ) -> tuple[Quantity, dict[str, tails.Verdict]]:
        """The measure, and why its mean or sd is left out where it is."""
        measure = self.system.measures[split_measure_key(key)[0]]
        names = [name for name in self.system.required_parameters(key) if name in self.draws]

        def evaluate(values: Mapping[str, Array]) -> Array:
            return self.system.evaluate(key, parameters={**self.fixed, **values})

        draws, cost = np.empty(self.shape), self.system.cost(key)
        size = draws.size
        step = min(max(int(_SECONDS_A_STEP / max(cost, 1e-9)), 1), _MOST_AT_ONCE) if names else size
        for start in range(0, size, step):
            if step < size:
                progress(f"Computing {key}: {start / size:.0%} of {size:,} draws")
            part = slice(start, start + step)
            draws.ravel()[part] = evaluate({name: self.draws[name].ravel()[part] for name in names})
        draws.flags.writeable = False
        marginals, bounded = {name: self.marginals[name] for name in names}, bool(np.isfinite(measure.bounds).all())
        with accuracy.collecting():  # so far out, only the size of a value matters
            tail = tails.probe(evaluate, marginals, n_draws=draws.size, bounded=bounded, is_expensive=cost > _EXPENSIVE)
        bayes, withheld = summary.summarise_measure(draws, self.level, mcmc=self.mcmc, bounds=measure.bounds, tail=tail)
        estimate = asymptotic.estimate_measure(self.system, key, {name: self.fits[name] for name in names}, self.fixed)
        figures: dict[str, Any] = {"meaning": measure.meaning, "unit": measure.unit, "bayes": bayes}
        figures["asymptotic"] = asymptotic.intervals(estimate, self.level, measure.bounds)
        return Quantity(cast(Estimates, figures), draws), withheld
