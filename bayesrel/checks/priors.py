"""Prior-data conflict, and the sensitivity of a posterior to its prior."""

import functools
from collections.abc import Mapping

import numpy as np
from scipy import special, stats

from bayesrel.checks.check import Check, CheckDetails
from bayesrel.inference.asymptotic import Estimate
from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.mle import Optimum
from bayesrel.inference.priors import Gamma, Prior
from bayesrel.inference.transforms import Transform
from bayesrel.logs.evidence import Evidence, Exposure
from relmodels.parameters import Array

_MAX_PRIOR_SHARE = 0.5
_SCORES = np.linspace(-7, 7, 2_801)
_WEIGHTS = stats.norm.pdf(_SCORES) / stats.norm.pdf(_SCORES).sum()


def check_conflict(
    prior: Prior, data: Evidence | Estimate, median: float | None = None, scale: Transform | None = None
) -> Check | None:
    """The two-sided prior predictive p-value of the data (Box 1980).

    Data other than a count are represented by their estimate, as normal on the transformed `scale`. Where they have
    none, the posterior's `median` stands in, which can only understate a conflict.
    """
    if isinstance(data, Estimate):
        observed = data.value if data.se else median
        if observed is None:
            return None
        scale = scale or prior.range
        centre = scale.forward(observed)
        apart = (centre - scale.forward(_values(prior))) * scale.derivative(centre)
        below = special.ndtr(apart / data.se) if data.se else apart > 0
        fewer, more = _mean(below), _mean(1 - below)
    else:
        observed, (fewer, more) = data.events / data.size, _tail_probabilities(prior, data)
    low, high = _central_interval(prior)
    return Check(
        "prior_conflict",
        f"its prior (90% from {low:.3g} to {high:.3g}) is at odds with the data, which point to {observed:.3g}",
        min(2 * fewer, 2 * more, 1.0),
        {"prior_range": [low, high], "estimate": observed},
    )


@functools.lru_cache(maxsize=64)
def _central_interval(prior: Prior) -> tuple[float, ...]:
    """Its central 90% interval. This and its quantiles are cached, since the studies of a fleet share their priors."""
    return tuple(prior.posterior(None).quantile([0.05, 0.95]).tolist())


@functools.lru_cache(maxsize=64)
def _values(prior: Prior) -> Array:
    return np.asarray(prior.posterior(None).quantile(special.ndtr(_SCORES)))


def _mean(values: Array | float) -> float:
    return float(np.sum(_WEIGHTS * values))


def _tail_probabilities(prior: Prior, data: Evidence) -> tuple[float, float]:
    """The prior predictive probabilities of at most, and of at least, the observed number of events."""
    n = data.events
    if isinstance(prior, Gamma):  # the count is negative binomial
        total = prior.rate + data.size
        more = special.betainc(n, prior.shape, data.size / total) if n else 1.0
        fewer = special.betainc(prior.shape, n + 1, prior.rate / total)
        return float(fewer), float(more)
    values = _values(prior)
    if isinstance(data, Exposure):
        with np.errstate(over="ignore"):
            means = values * data.exposure
        return _mean(special.gammaincc(n + 1, means)), _mean(special.gammainc(n, means) if n else 1.0)
    fewer = special.betaincc(n + 1, data.trials - n, values) if n < data.trials else 1.0
    return _mean(fewer), _mean(special.betainc(n, data.trials - n + 1, values) if n else 1.0)


def check_dominance(coefficient: Coefficient) -> Check:
    """The prior's share is how far the posterior mean follows a shift of the prior, on the log or logit scale.

    That is a posterior covariance (Gustafson 1996). For a gamma prior it is the prior's share of the exposure.
    """
    if isinstance(coefficient.prior, Gamma) and coefficient.counts:
        return _dominance(coefficient.prior.rate / (coefficient.prior.rate + coefficient.counts.size))
    free = coefficient.prior.range.forward(coefficient.marginal.quantile(special.ndtr(_SCORES)))
    share = -float(_WEIGHTS @ ((free - _WEIGHTS @ free) * coefficient.prior.log_density(free)[1]))
    return _dominance(share)


def check_joint_dominance(optimum: Optimum, draws: Mapping[str, Array]) -> dict[str, Check]:
    """The same with every coefficient's prior shifted in turn, since on a ridge one prior can hold them all."""
    block = optimum.block
    free = np.array(
        [scale.forward(draws[name].ravel()) for name, scale in zip(block.names, block.transforms, strict=True)]
    )
    gradients = np.array([each.prior.log_density(u)[1] for each, u in zip(block.coefficients, free, strict=True)])
    shares = np.abs((free - free.mean(axis=1, keepdims=True)) @ gradients.T).sum(axis=1) / free.shape[1]
    return {
        name: _dominance(float(share), estimate=optimum.fit.estimates[name])
        for name, share in zip(block.names, shares, strict=True)
    }


def _dominance(share: float, estimate: Estimate | None = None) -> Check:
    share, is_identified = min(max(share, 0.0), 1.0), estimate is None or estimate.se is not None
    finding = f"it rests more on its prior ({share:.0%}) than on the data"
    if estimate and not is_identified:
        bound = (
            "do not identify it, so it"
            if estimate.value is None
            else f"only keep it near {estimate.value:g}, so how near"
        )
        finding = f"the data {bound} rests on its prior"
    details: CheckDetails = {"prior_share": share, "settled_by_data": is_identified}
    return Check("prior_dominated", finding, None, details, failed=share > _MAX_PRIOR_SHARE + 1e-6 or not is_identified)
