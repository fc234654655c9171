"""The likelihood of records in groups, each with a gamma factor on its hazard that is integrated out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pytensor.tensor as pt
from numpy.typing import NDArray

from bayesrel.inference.likelihoods.lifetimes import shortest
from bayesrel.inference.likelihoods.likelihood import Expression, Records, by_size
from bayesrel.inference.likelihoods.regression import PoissonProcess, linear_predictor
from bayesrel.inference.terms.frailty import Frailty
from bayesrel.inference.terms.term import Trend
from bayesrel.logs.condense import merge_equal
from bayesrel.logs.evidence import History, Times
from relmodels._backend.compiled import GRAPH_LOCK
from relmodels.aliases import Tensor
from relmodels.parameters import Array


@dataclass(frozen=True)
class WeibullProcess:
    """The log hazard at a failure; or minus the cumulative hazard up to an age."""

    at_event: bool

    def __call__(self, values: Sequence[Tensor], columns: Sequence[Tensor]) -> Tensor:
        (shape, scale, *effects), (t, *row) = values, columns
        log_cumulative = shape * (pt.log(t) - pt.log(scale) - linear_predictor(effects, row))
        return log_cumulative + pt.log(shape) - pt.log(t) if self.at_event else -pt.exp(log_cumulative)


@dataclass(frozen=True, eq=False)
class Exposures:
    """Records whose weighted sum over one copy of a group is minus the events expected of it. They are by group."""

    records: Records
    groups: NDArray[np.int64]

    @classmethod
    def merged(cls, records: Records, groups: NDArray[np.int64]) -> "Exposures":
        points, weights = merge_equal(np.vstack([records.columns, groups]), records.weights)
        kept = weights != 0
        return cls(replace(records, columns=points[:-1, kept], weights=weights[kept]), points[-1, kept].astype(int))

    def expected(self, group: int, values: Mapping[str, Array | float], shape: tuple[int, int]) -> Array:
        """The events of a group whose factor is 1, at draws of this shape."""
        if not (own := self.groups == group).any():
            return np.zeros(shape)
        records, inputs = self.records, [np.broadcast_to(values[name], shape) for name in self.records.parameters]
        flat, function = [each.reshape(1, -1) for each in inputs], records.compiled(derivatives=False)
        sums = function(flat, records.columns[:, None, own], records.weights[None, own], flat[0].shape)
        return np.asarray(np.maximum(-sums[0], 0).reshape(shape))


def of_groups(exposures: Exposures, frailty: Frailty) -> Records:
    """With the log hazards at the events, this is the whole log-likelihood."""
    records = exposures.records
    groups, firsts, sizes = np.unique(exposures.groups, return_index=True, return_counts=True)
    with GRAPH_LOCK:
        symbols, variance = [pt.dscalar() for _ in records.parameters], pt.dscalar()
        # The ratio of gamma functions as a product, which stays exact as the variance goes to 0.
        earlier = np.arange(frailty.events.max())
        at_least = np.cumsum(np.bincount(frailty.events.astype(int), frailty.copies)[::-1])[::-1][1:]
        total = (at_least * pt.log1p(variance * earlier)).sum()
        for some in by_size(sizes):
            within = np.arange(sizes[some].max())
            places = firsts[some, None] + np.minimum(within, sizes[some, None] - 1)
            logs = records.form(symbols, [pt.as_tensor(each) for each in records.columns[:, places]])
            expected = -(records.weights[places] * (within < sizes[some, None]) * logs).sum(axis=-1)
            events, copies = frailty.events[groups[some]], frailty.copies[groups[some]]
            total -= (copies * (1 / variance + events) * pt.log1p(variance * pt.maximum(expected, 0.0))).sum()
    form = Expression([*symbols, variance], total, len(records.weights) + len(earlier))
    return Records(form, (*records.parameters, frailty.variance.name))


def of_rate(
    names: tuple[str, ...],
    sign: int,
    design: Array,
    counts: tuple[Array, Array],
    history: History | None,
    trend: Trend | None,
    frailty: Frailty,
) -> tuple[Records, Exposures]:
    """The log hazards at the events, and the exposures. `counts` are each record's events and exposure."""
    events, exposure = counts
    at_event, up_to = (PoissonProcess(trend, sign, at_event=each) for each in (True, False))
    groups, copies = frailty.of_record, frailty.copies[frailty.of_record]
    if trend is None or history is None:
        columns = np.vstack([np.ones(len(events)), design.T])
        seen = Records(at_event, names, *merge_equal(columns, events.astype(float)))
        return seen, Exposures.merged(Records(up_to, names, columns, exposure / copies), groups)
    columns = np.vstack([trend.coarsened(history.event_times), design[events > 0].T])
    edges = np.vstack([np.append(history.starts, history.ends), np.tile(design.T, 2)])
    signs = np.append(-history.weights / copies, history.weights / copies)
    seen = Records(at_event, names, *merge_equal(columns, events[events > 0]))
    return seen, Exposures.merged(Records(up_to, names, edges, signs), np.tile(groups, 2))


def of_weibull(names: tuple[str, ...], design: Array, times: Times, frailty: Frailty) -> tuple[Records, Exposures]:
    """The same for lives that ended at known times or are right-censored. One of 0 is half the shortest other."""
    ages = np.where(times.upper == 0, shortest(times) / 2, times.lower)
    at_end = np.vstack([ages, design.T])
    seen = Records(
        WeibullProcess(at_event=True), names, *merge_equal(at_end[:, times.ended], times.weight[times.ended])
    )
    edges, weights = (
        np.hstack([at_end, np.vstack([times.entry, design.T])]),
        times.weight / frailty.copies[frailty.of_record],
    )
    kept = edges[0] > 0
    up_to = Records(WeibullProcess(at_event=False), names, edges[:, kept], np.append(weights, -weights)[kept])
    return seen, Exposures.merged(up_to, np.tile(frailty.of_record, 2)[kept])
