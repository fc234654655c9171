"""The exact confidence limits of a Weibull scale whose shape is known, and of the measures that rest on it alone."""

import math
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from bayesrel.inference.weibayes import Weibayes
from bayesrel.results.estimates import ExactLimits
from bayesrel.results.record import Quantity
from bayesrel.study.steps.case import Case
from relmodels.measures import split_measure_key

_FAR = 1e100  # times the longest life, which stands for a scale with no upper limit
_NOT_MONOTONE = ("cost_rate",)


def add_weibayes_limits(case: Case, parameters: Mapping[str, Quantity], measures: Mapping[str, Quantity]) -> None:
    """Only one unit's measures are known to be monotone in the scale. A likelihood that was widened has no limits."""
    posterior, system = case.posterior, case.system
    for parameter in posterior.model.parameters:
        known = parameter.weibayes
        if (
            known is None
            or known.name not in posterior.draws
            or any(each.dispersion > 1 for each in parameter.datasets)
        ):
            continue
        parameters[known.name].estimates["exact"] = _limits(known, posterior.level, float)
        for key, quantity in measures.items() if system.name == "general_unit" else ():
            uncertain = [name for name in system.required_parameters(key) if name not in posterior.fixed]
            if uncertain == [known.name] and split_measure_key(key)[0] not in _NOT_MONOTONE:
                quantity.estimates["exact"] = _limits(known, posterior.level, partial(_measure, case, key, known))


def _measure(case: Case, key: str, known: Weibayes, scale: float) -> float:
    point = {**case.posterior.fixed, known.name: min(scale, _FAR * known.unit)}
    value = float(case.system.evaluate(key, parameters=point))
    if math.isinf(scale) and value > math.sqrt(_FAR) * known.unit:
        return math.inf
    return float(np.round(value, 30)) if math.isinf(scale) else value


def _limits(known: Weibayes, level: float, function: Callable[[float], float]) -> ExactLimits:
    low, high, lower, upper = map(function, known.limits(level))
    return {"interval": sorted([low, high]), "lower_limit": min(lower, upper), "upper_limit": max(lower, upper)}
