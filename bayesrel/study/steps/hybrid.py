"""Lower and upper probabilities of a study's measures: draws for some parameters, and cuts for the others."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.results.estimates import HybridBounds
from bayesrel.study.build.inputs import Input, kept_fuzzy
from bayesrel.study.steps.quantities import Inferred
from fuzzyrel import HybridMeasure
from fuzzyrel.hybrid import random_intervals
from relmodels import InputError, accuracy

_SECONDS, _EVALUATIONS = 3.0, 25  # for a measure, and for each draw
_FEWEST, _MOST = 400, 10_000


class Hybrid(NamedTuple):
    measure: HybridMeasure | None = None
    figures: HybridBounds | None = None
    notes: tuple[Diagnostic, ...] = ()


def mirrored(figures: HybridBounds) -> HybridBounds:
    """Those of one minus the measure."""
    median, interval = ([1 - each for each in ends[::-1]] for ends in (figures["median"], figures["interval"]))
    return {**figures, "median": median, "interval": interval}


def analyse(inferred: Inferred, inputs: Mapping[str, Input], key: str, choice: bool | list[str] | None) -> Hybrid:
    """Unless the study asks for it, it is left out where it would be slow or the model cannot take it."""
    system, needed = inferred.system, inferred.system.required_parameters(key)
    fuzzy = [name for name in kept_fuzzy(choice, inputs) if name in needed]
    random = [name for name in needed if name in inferred.draws and name not in fuzzy]
    if fuzzy and choice and not random:
        return Hybrid(
            notes=(info("hybrid_left_out", f"{key} has no drawn parameter left, so only its fuzzy figures."),)
        )
    if not (fuzzy and random):
        return Hybrid()
    affordable, total = int(_SECONDS / max(_EVALUATIONS * system.cost(key), 1e-9)), math.prod(inferred.shape)
    if not choice and affordable < _FEWEST:
        message = f"{key} is dear, so has no lower and upper probabilities. Set hybrid = true for them."
        return Hybrid(notes=(info("hybrid_left_out", message),))
    taken = np.linspace(0, total - 1, min(max(affordable, _FEWEST), _MOST, total)).astype(int)
    draws = {name: inferred.draws[name].ravel()[taken] for name in random}
    others = {
        name: inputs[name].expert if name in fuzzy else inferred.fixed[name] for name in needed if name not in draws
    }
    try:
        with accuracy.collecting() as rough:
            found = random_intervals(system, key, draws, others)
    except InputError as error:
        if choice:
            raise InputError(f"hybrid: {error}") from None
        return Hybrid(notes=(info("hybrid_left_out", f"{key} has no lower and upper probabilities: {error}"),))
    tail = (1 - inferred.level) / 2
    figures: HybridBounds = {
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
    if bridged := [name for name in random if inputs[name].has_only_expert]:
        message += f" The draws of {', '.join(bridged)} come from a trapezoid, taken as a distribution."
    notes = [info("hybrid", message)]
    notes += [
        warning("approximation_rough", f"{key} may miss its accuracy in the hybrid: {each.cause}") for each in rough
    ]
    if not found.converged:
        notes.append(warning("fuzzy_not_converged", f"the hybrid probabilities of {key} may be too close together."))
    return Hybrid(found, figures, tuple(notes))
