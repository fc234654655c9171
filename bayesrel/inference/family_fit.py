"""A family of distributions fitted to some times by maximum likelihood, and the hazards that it gives them."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from bayesrel.inference import default_priors
from bayesrel.inference.block import Block
from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.density import Density
from bayesrel.inference.likelihoods.lifetimes import WAYS, CondensedTimes, condensed, records
from bayesrel.inference.likelihoods.likelihood import Likelihood
from bayesrel.inference.optimize import maximize
from bayesrel.logs.evidence import Times
from relmodels._backend.compiled import BatchFunction
from relmodels.distributions import FAMILIES
from relmodels.parameters import Array

FITTED = ("exponential", "weibull", "lognormal", "gamma", "inverse_gaussian")


class TimesFit(NamedTuple):
    """`fields` is None where the likelihood has no maximum; `log_likelihood` is then the highest that was found."""

    family: str
    fields: dict[str, float] | None
    log_likelihood: float


def fit_family(
    family: str, times: Times, fixed: Mapping[str, float] | None = None, durations: CondensedTimes | None = None
) -> TimesFit:
    """The maximum over the family's fields that are not `fixed`, on these times alone.

    `durations` saves condensing them.
    """
    guesses, fixed = default_priors.of_fields(family, default_priors.size_of(times)), fixed or {}
    free = {key: each for key, each in guesses.items() if key not in fixed}
    own = records(family, {key: key for key in guesses}, durations or condensed(times))
    coefficients = [Coefficient(key, each.prior) for key, each in free.items()]
    block = Block(coefficients, [Likelihood(family, tuple(guesses), own)], fixed)
    start = np.array([[each.prior.range.forward(each.start) for each in free.values()]])
    (optimum,) = maximize(Density([block]).log_likelihood, start, np.zeros(1, dtype=np.intp))
    found = {**fixed, **block.values(optimum.point)}
    return TimesFit(family, {key: found[key] for key in guesses} if optimum.reached else None, optimum.log_density)


@functools.cache
def log_tail(family: str, way: str) -> BatchFunction:
    """The log probability of lasting beyond a time, from that time and then each field."""
    t, fields = pt.dscalar("t"), {key: pt.dscalar(key) for key in FAMILIES[family].FIELDS}
    return BatchFunction([t, *fields.values()], WAYS[way](FAMILIES[family](**fields), t), derivatives=False)


def hazard_to(fit: TimesFit, t: Array, *, running: bool = False) -> Array:
    """Minus the log probability of lasting beyond each `t`."""
    assert fit.fields is not None
    function, hazards = (
        log_tail(fit.family, "running_right_censored" if running else "right_censored"),
        np.zeros(len(t)),
    )
    if (t > 0).any():
        hazards[t > 0] = -function([t[t > 0], *map(np.asarray, fit.fields.values())], t[t > 0].shape)[0]
    return hazards


def hazards(fit: TimesFit, times: Times) -> Array:
    """The number of events that the fit expects in the observed part of each duration (Cox and Snell 1968)."""
    ages, found = times.entry + times.time_at_risk, -hazard_to(fit, times.entry)
    for running in (False, True):
        found[times.running == running] += hazard_to(fit, ages[times.running == running], running=running)
    return found


def share_of_mean_beyond(family: str, fields: Mapping[str, float], t: float) -> float:
    return float(np.exp(-hazard_to(TimesFit(family, dict(fields), 0.0), np.array([t]), running=True)[0]))
