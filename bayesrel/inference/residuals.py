"""A parameter's logs with its fitted terms taken out, so that what is known of a constant's logs applies to them.

A rate's exposure is stretched in proportion to the events expected of it (time rescaling; Ogata 1988), and lives are
brought to the baseline's covariates. A life of two populations, or under imperfect repair, becomes its cumulative
hazard, which is exponential (Cox and Snell 1968).
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bayesrel.inference.dataset import Dataset
from bayesrel.inference.fitted import Fitted
from bayesrel.inference.mle import Optimum
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.inference.terms.kijima import Kijima
from bayesrel.logs.evidence import Exposure, Groups, History, Observations, Times
from relmodels.distributions.slots import composite
from relmodels.parameters import Array


def has_residuals(parameter: ParameterModel) -> bool:
    """Panel data have no record of one rate alone, and pooling has fitted the differences between groups."""
    if parameter.frailty or any(each.is_panel for each in parameter.datasets):
        return False
    return parameter.is_regression or composite(parameter.family) is not None


def standardised(parameter: ParameterModel, optima: Sequence[Optimum]) -> Iterator[tuple[int, Dataset]]:
    """At the posterior's mode: each dataset that has residuals, after its place among the parameter's."""
    optimum = next((each for each in optima if {*each.block.names} & {*parameter.arguments}), None)
    if optimum is None or not np.isfinite(optimum.mode.log_density):
        return
    point = {**optimum.block.fixed, **optimum.block.values(optimum.mode.point)}
    fitted = Fitted.of(parameter, point, np.zeros(1, dtype=int))
    for place, (dataset, design) in enumerate(zip(parameter.datasets, parameter.designs, strict=True)):
        speeds, times = fitted.speeds(design)[0], dataset.observations.times
        if dataset.counts is not None:
            yield place, replace(dataset, observations=_of_rate(fitted, dataset, speeds))
        elif times is not None and not composite(dataset.family):
            own = replace(times, lower=times.lower * speeds, upper=times.upper * speeds, entry=times.entry * speeds)
            yield place, replace(dataset, observations=_with_times(dataset.observations, own))
        elif times is not None and not times.running.any():
            yield place, _of_two_populations(fitted, dataset, times, speeds)


def _of_two_populations(fitted: Fitted, dataset: Dataset, times: Times, speeds: Array) -> Dataset:
    lower, upper, entry = (
        fitted.cumulative_hazard(each * speeds)[0]
        for each in (times.lower, np.where(times.ended, times.upper, 0), times.entry)
    )
    own = replace(times, lower=lower, upper=np.where(times.ended, upper, np.inf), entry=entry)
    seen = replace(_with_times(dataset.observations, own), history=None)
    return replace(dataset, observations=seen, family="exponential", fields={"rate": dataset.target})


def _with_times(seen: Observations, times: Times) -> Observations:
    return _with_sizes(replace(seen, times=times), times.weight * times.time_at_risk)


def _with_sizes(seen: Observations, sizes: Array) -> Observations:
    """`sizes` are those of the records."""

    def resized(groups: Groups | None) -> Groups | None:
        if groups is None or groups.of_record is None:
            return None
        own = np.bincount(groups.of_record, sizes, len(groups.sizes)) / np.maximum(groups.copies, 1)
        return replace(groups, sizes=own, window_lengths=None if groups.window_lengths is None else own)

    total = None if seen.total is None else Exposure(seen.total.events, float(sizes.sum()))
    return replace(seen, total=total, groups=resized(seen.groups), units=resized(seen.units))


def _of_rate(fitted: Fitted, dataset: Dataset, speeds: Array) -> Observations:
    """The total exposure stays as it was."""
    seen, (events, exposure), trend = dataset.observations, dataset.events_and_exposure, fitted.parameter.trend
    times, history = seen.times, seen.history
    sizes = exposure * speeds
    if history is not None and isinstance(trend, Kijima):
        ages, lengths = fitted.virtual_ages(), history.ends - history.starts
        sizes, history = history.weights * speeds * (fitted.count(ages + lengths) - fitted.count(ages))[0], None
    elif history is not None and trend is not None:
        history = _rescaled(fitted, history)
        sizes = history.weights * speeds * np.maximum(history.ends - history.starts, 0)
    stretch = exposure.sum() / sizes.sum()
    sizes = sizes * stretch
    if history is not None:
        history = replace(history, weights=history.weights * speeds * stretch)
    if times is None:
        return _with_sizes(replace(seen, counts=(events, sizes)), sizes)
    lengths = np.divide(sizes, times.weight, out=np.zeros(len(sizes)), where=times.weight > 0)
    own = Times.of(lengths, times.ended, running=times.running, weight=times.weight)
    return _with_times(replace(seen, history=history), own)


def _rescaled(fitted: Fitted, history: History) -> History:
    """Over the same span, the fitted rate is constant."""
    first, last = fitted.count(np.array(history.span))[0]

    def rescale(times: Array) -> Array:
        return np.asarray(history.span[0] + np.ptp(history.span) * (fitted.count(times)[0] - first) / (last - first))

    return replace(
        history, event_times=rescale(history.event_times), starts=rescale(history.starts), ends=rescale(history.ends)
    )
