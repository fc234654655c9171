"""The Bayesian and asymptotic estimates of a measure."""

from collections.abc import Callable, Mapping
from typing import cast

import numpy as np

from bayesrel.inference import asymptotic, summary, tails
from bayesrel.inference.posterior import Posterior
from bayesrel.results.estimates import Estimates
from bayesrel.results.record import Quantity
from bayesrel.wording import bar
from relmodels import System, accuracy
from relmodels.measures import split_measure_key
from relmodels.parameters import Array

_SECONDS_A_STEP = 1.0  # between reports of progress
_MOST_AT_ONCE = 1_000_000  # draws, which bounds the memory beside the draws themselves


def posterior_measure(
    system: System, posterior: Posterior, key: str, progress: Callable[[str], None] = lambda _: None
) -> tuple[Quantity, dict[str, tails.Verdict]]:
    """The measure, and why its mean or sd is left out where it is."""
    measure, level, size = system.measures[split_measure_key(key)[0]], posterior.level, posterior.sampling.size
    names = [name for name in system.required_parameters(key) if name in posterior.draws]

    fixed = {name: value for name, value in posterior.fixed.items() if name in system.parameters}

    def evaluate(values: Mapping[str, Array]) -> Array:
        return system.evaluate(key, parameters={**fixed, **values})

    draws, cost = np.empty(posterior.sampling.shape), system.cost(key)
    step = min(max(int(_SECONDS_A_STEP / max(cost, 1e-9)), 1), _MOST_AT_ONCE) if names else size
    for start in range(0, size, step):
        if step < size:
            progress(f"Computing {key} {bar(start / size)} of {size:,} draws")
        part = slice(start, start + step)
        draws.ravel()[part] = evaluate({name: posterior.draws[name].ravel()[part] for name in names})
    draws.flags.writeable = False
    marginals, bounded = {name: posterior.marginals[name] for name in names}, bool(np.isfinite(measure.bounds).all())
    with accuracy.collecting():  # so far out, only the size of a value matters
        tail = tails.probe(evaluate, marginals, n_draws=size, bounded=bounded, is_expensive=cost > tails.EXPENSIVE)
    is_mcmc = posterior.sampling.is_mcmc
    bayes, withheld = summary.summarise_measure(draws, level, mcmc=is_mcmc, bounds=measure.bounds, tail=tail)
    estimate = asymptotic.estimate_measure(system, key, {name: posterior.fits[name] for name in names}, fixed)
    found = {"meaning": measure.meaning, "unit": measure.unit, "bayes": posterior.sampling.completed(bayes)}
    found["asymptotic"] = asymptotic.intervals(estimate, level, measure.bounds)
    return Quantity(cast(Estimates, found), draws), withheld
