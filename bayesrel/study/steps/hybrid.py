"""Lower and upper probabilities of a study's measures: draws for some parameters, and cuts for the others."""

from typing import NamedTuple

import numpy as np

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.results.estimates import HybridBounds
from bayesrel.study.build.specification import kept_fuzzy
from bayesrel.study.steps.case import Case
from fuzzyrel import HybridMeasure
from fuzzyrel.hybrid import random_intervals
from relmodels import InputError, accuracy

_SECONDS, _EVALUATIONS = 3.0, 25  # for a measure, and for each draw
_FEWEST, _MOST = 400, 10_000


class Hybrid(NamedTuple):
    measure: HybridMeasure | None = None
    bounds: HybridBounds | None = None
    notes: tuple[Diagnostic, ...] = ()


def mirrored(bounds: HybridBounds) -> HybridBounds:
    """Those of one minus the measure."""
    median, interval = ([1 - each for each in ends[::-1]] for ends in (bounds["median"], bounds["interval"]))
    return {**bounds, "median": median, "interval": interval}


def analyse(case: Case, key: str) -> Hybrid:
    """Unless the study asks for it, it is left out where it would be slow or the model cannot take it."""
    system, posterior, specifications, choice = case.system, case.posterior, case.specifications, case.hybrid
    needed = system.required_parameters(key)
    fuzzy = [name for name in kept_fuzzy(choice, specifications) if name in needed]
    random = [name for name in needed if name in posterior.draws and name not in fuzzy]
    if fuzzy and choice and not random:
        return Hybrid(notes=(info("hybrid_left_out", f"{key} has no drawn parameter left, so only its fuzzy cuts."),))
    if not (fuzzy and random):
        return Hybrid()
    affordable, total = int(_SECONDS / max(_EVALUATIONS * system.cost(key), 1e-9)), posterior.size
    if not choice and affordable < _FEWEST:
        message = f"{key} is slow to compute, so has no lower and upper probabilities. Set hybrid = true for them."
        return Hybrid(notes=(info("hybrid_left_out", message),))
    taken = np.linspace(0, total - 1, min(max(affordable, _FEWEST), _MOST, total)).astype(int)
    draws = {name: posterior.draws[name].ravel()[taken] for name in random}
    others = {
        name: specifications[name].expert if name in fuzzy else posterior.fixed[name]
        for name in needed
        if name not in draws
    }
    try:
        with accuracy.collecting() as rough:
            found = random_intervals(system, key, draws, others)
    except InputError as error:
        if choice:
            raise InputError(f"hybrid: {error}") from None
        return Hybrid(notes=(info("hybrid_left_out", f"{key} has no lower and upper probabilities: {error}"),))
    tail = (1 - posterior.level) / 2
    bounds: HybridBounds = {
        "fuzzy_parameters": fuzzy,
        "random_parameters": random,
        "draws": len(taken),
        "median": list(found.quantile(0.5)),
        "interval": [found.quantile(tail)[0], found.quantile(1 - tail)[1]],
        "converged": found.converged,
    }
    message = (
        f"the hybrid analysis takes cuts for {', '.join(fuzzy)} and posterior draws for {', '.join(random)}. "
        "So it gives a lower and an upper probability in place of one."
    )
    if bridged := [name for name in random if specifications[name].has_only_expert]:
        message += f" The draws of {', '.join(bridged)} come from a trapezoid, taken as a distribution."
    notes = [info("hybrid", message)]
    notes += [
        warning("approximation_rough", f"{key} may miss its accuracy in the hybrid: {each.cause}") for each in rough
    ]
    if not found.converged:
        notes.append(warning("fuzzy_not_converged", f"the hybrid probabilities of {key} may be too close together."))
    return Hybrid(found, bounds, tuple(notes))
