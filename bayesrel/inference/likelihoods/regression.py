"""The likelihoods of records that differ in their covariates, and of events under a trend.

Records with the same covariates form a stratum. `log_life` has, for each stratum, the log of the factor by which its
times are longer than the baseline's.
"""

from collections.abc import Callable, Mapping

import numpy as np
import pytensor.tensor as pt
from scipy.special import gammaln, xlogy

from bayesrel.inference.likelihoods import lifetimes
from bayesrel.inference.terms.term import Trend, Values
from bayesrel.logs.arrays import Codes
from bayesrel.logs.condense import merge_equal
from bayesrel.logs.evidence import History, Times
from relmodels.distributions import FAMILIES
from relmodels.parameters import Array

# From the baseline's fields, each stratum's `log_life`, and all the sampled values.
type Expression = Callable[[Mapping[str, pt.TensorVariable], pt.TensorVariable, Values], pt.TensorVariable]


def poisson(strata: Codes, events: Array, exposure: Array, *, are_counts: bool) -> Expression:
    """A constant rate in each stratum. For counts it is their probability, and otherwise the density of the times."""
    used, places = np.unique(strata, return_inverse=True)
    totals, sizes = np.bincount(places, events), np.bincount(places, exposure)
    constant = np.float64((xlogy(events, exposure) - gammaln(events + 1)).sum() if are_counts else 0.0)

    def build(fields: Mapping[str, pt.TensorVariable], log_life: pt.TensorVariable, _: Values) -> pt.TensorVariable:
        log_rates = pt.log(fields["rate"]) - log_life[used]
        return (totals * log_rates - sizes * pt.exp(log_rates)).sum() + constant

    return build


def poisson_process(strata: Codes, times: Times, history: History, trend: Trend) -> Expression:
    """The log rate at each event, less the rate's integral over the time at risk."""
    (event_strata, moments), counts = merge_equal(
        np.array([strata[times.ended], history.event_times]), times.weight[times.ended].astype(float)
    )
    # Where one period at risk ends as the next starts, the two edges cancel.
    edges, signs = merge_equal(
        np.array([np.tile(strata, 2), np.append(history.starts, history.ends)]),
        np.append(-history.weights, history.weights).astype(float),
    )
    (edge_strata, edge_times), signs = edges[:, signs != 0], signs[signs != 0]

    def build(
        fields: Mapping[str, pt.TensorVariable], log_life: pt.TensorVariable, values: Values
    ) -> pt.TensorVariable:
        log_rates = pt.log(fields["rate"]) - log_life
        at_events = log_rates[event_strata.astype(int)] + trend.log_factor(values, moments)
        expected = signs * pt.exp(log_rates[edge_strata.astype(int)]) * trend.integral(values, edge_times)
        return (counts * at_events).sum() - expected.sum()

    return build


def accelerated(strata: Codes, times: Times, family: str) -> Expression:
    """Accelerated failure time: each stratum's times follow the baseline's distribution, on a scaled clock."""
    parts = []
    for way, rows, columns, sign in lifetimes.ways_observed(times):
        if rows.any():
            points, weights = merge_equal(
                np.array([strata[rows], *(each[rows] for each in columns)]), times.weight[rows]
            )
            parts.append((way, points[0].astype(int), points[1:], sign * weights))

    def build(fields: Mapping[str, pt.TensorVariable], log_life: pt.TensorVariable, _: Values) -> pt.TensorVariable:
        distribution, total = FAMILIES[family](**fields), pt.constant(np.float64(0))
        for way, places, columns, weights in parts:
            logs = lifetimes.WAYS[way](distribution, *(each * pt.exp(-log_life[places]) for each in columns))
            total = total + (weights * (logs - log_life[places] if way in lifetimes.DENSITIES else logs)).sum()
        return total

    return build
