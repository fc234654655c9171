"""The classical answer, with no prior: maximum likelihood, delta-method intervals, and exact limits for counts."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayesrel.logs.evidence import Evidence, Exposure
from relmodels import InputError, System


class Estimate(NamedTuple):
    """A maximum-likelihood estimate and its standard error. On the edge of the range there is no standard error."""

    value: float | None
    se: float | None


NO_ESTIMATE = Estimate(None, None)


def estimate_parameter(evidence: Evidence | None) -> Estimate:
    if evidence is None or evidence.size == 0:
        return NO_ESTIMATE
    value = evidence.events / evidence.size
    spread = evidence.events * (1.0 if isinstance(evidence, Exposure) else 1 - value)
    return Estimate(value, math.sqrt(spread) / evidence.size if spread else None)


def estimate_measure(
    system: System, key: str, estimates: Mapping[str, Estimate], fixed: Mapping[str, float]
) -> Estimate:
    """The measure at the parameters' estimates, with the delta method's standard error by automatic derivatives."""
    if any(each.value is None for each in estimates.values()):
        return NO_ESTIMATE
    point = {**fixed, **{name: each.value for name, each in estimates.items()}}
    errors = {name: each.se for name, each in estimates.items() if each.se is not None}
    try:
        if len(errors) < len(estimates) or not estimates:
            value = float(system.evaluate(key, parameters=point))
            return Estimate(value, None if estimates else 0.0) if math.isfinite(value) else NO_ESTIMATE
        measure, slopes = system._gradient(key, point)
    except InputError:  # 0 / 0, where a rate is estimated as 0
        return NO_ESTIMATE
    se = math.hypot(*(float(slopes[name]) * error for name, error in errors.items()))
    return Estimate(float(measure), se if math.isfinite(se) else None) if np.isfinite(measure) else NO_ESTIMATE


def intervals(estimate: Estimate, probability: float, bounds: tuple[float, float]) -> dict[str, Any]:
    """`wald` is estimate ± z se. `interval` is the same on the log or logit scale, so it stays within `bounds`."""
    value, se = estimate
    if value is None or se is None:
        return {"estimate": value, "se": None, "wald": None, "interval": None}
    reach = float(special.ndtri((1 + probability) / 2)) * se * np.array([-1.0, 1.0])
    low, high = bounds
    with np.errstate(over="ignore"):
        if not low < value < high:
            inside = np.clip(value + reach, low, high)
        elif math.isfinite(high - low):
            odds = math.log(value - low) - math.log(high - value)
            inside = low + (high - low) * special.expit(odds + reach / (value - low) + reach / (high - value))
        elif math.isfinite(low):
            inside = low + (value - low) * np.exp(reach / (value - low))
        else:
            inside = value + reach
    return {"estimate": value, "se": se, "wald": (value + reach).tolist(), "interval": inside.tolist()}


def exact_limits(evidence: Evidence, probability: float) -> dict[str, Any]:
    """Two- and one-sided confidence limits: Garwood's (1936) for a rate, Clopper and Pearson's (1934) for trials."""
    n = evidence.events

    def lower(tail: float) -> float:
        if n == 0:
            return 0.0
        if isinstance(evidence, Exposure):
            return float(special.gammaincinv(n, tail)) / evidence.exposure
        return float(special.betaincinv(n, evidence.trials - n + 1, tail))

    def upper(tail: float) -> float:
        if isinstance(evidence, Exposure):
            return float(special.gammainccinv(n + 1, tail)) / evidence.exposure
        return float(special.betainccinv(n + 1, evidence.trials - n, tail)) if n < evidence.trials else 1.0

    tail = 1 - probability
    return {"interval": [lower(tail / 2), upper(tail / 2)], "lower_limit": lower(tail), "upper_limit": upper(tail)}
