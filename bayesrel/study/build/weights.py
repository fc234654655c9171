"""The weight of each dataset's likelihood, from checks of the data alone, or of a regression's residuals."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesrel.checks.check import FALSE_ALARMS
from bayesrel.checks.overdispersion import check_overdispersion
from bayesrel.inference import dispersion, residuals
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.mle import find_optima
from bayesrel.inference.model import Model
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.inference.widening import PERIODS, Robust, Source, Widening, measure_widening
from bayesrel.logs.evidence import Groups


def weighted(datasets: Sequence[Dataset], robust: Robust) -> list[Dataset]:
    """Each with the dispersion factor that `robust` gives it."""
    return _across_logs([_within_log(each, robust) for each in datasets])


def by_residuals(model: Model, robust: Robust) -> list[ParameterModel] | None:
    """Its parameters, with the factors that the residuals give those with terms; or None if none is widened."""
    found, is_widened = [], False
    for parameter in model.parameters:
        datasets = list(parameter.datasets)
        if parameter.is_regression and residuals.has_residuals(parameter):
            optima = find_optima([each for each in model.blocks if {*each.names} & {*parameter.arguments}])
            for place, own in residuals.standardised(parameter, optima):
                widening = _less_fitted(_within_log(own, robust).widening, own, parameter)
                datasets[place], is_widened = (
                    replace(datasets[place], widening=widening),
                    is_widened or widening.factor > 1,
                )
        found.append(replace(parameter, datasets=datasets))
    return found if is_widened else None


def _less_fitted(widening: Widening, dataset: Dataset, parameter: ParameterModel) -> Widening:
    """Residuals vary less than errors do, by a degree of freedom for each coefficient that was fitted to them."""
    seen, effects = dataset.observations, sum(len(each.coefficients) for each in parameter.effects)
    sizes = {f"{each.by}s": (int(each.copies.sum()), effects) for each in (seen.groups, seen.units) if each}
    sizes |= {"periods": (PERIODS, 1 if parameter.trend else 0)}
    if seen.counts is not None:
        sizes["rows"] = (int((seen.counts[1] > 0).sum()), effects)
    sources = []
    for each in widening.sources:
        count, fitted = sizes.get(each.cause, (0, 0))
        is_scaled = each.factor > 1 and count - 1 > fitted
        sources.append(each._replace(factor=each.factor * (count - 1) / (count - 1 - fitted)) if is_scaled else each)
    return replace(widening, sources=tuple(sources))


def by_log(datasets: Sequence[Dataset]) -> dict[str, Groups]:
    """For each parameter that several logs count, those logs as groups."""
    totals = defaultdict(list)
    for dataset in datasets:
        if dataset.counts and not dataset.pooled:
            totals[dataset.names[0]].append((dataset.counts.events, dataset.counts.size))
    return {
        name: Groups("log", None, np.array(rows)[:, 0], np.array(rows)[:, 1], np.ones(len(rows)), timed=True)
        for name, rows in totals.items()
        if len(rows) > 1
    }


def _within_log(dataset: Dataset, robust: Robust) -> Dataset:
    times = dataset.observations.times
    if dataset.pooled or not dataset.is_fitted:
        return dataset
    if times is None or (dataset.family == "exponential" and not times.has_intervals):
        return replace(dataset, widening=measure_widening(dataset.observations, robust))
    if dataset.hazards is None:
        return dataset
    return replace(dataset, widening=measure_widening(dataset.observations, robust, dataset.hazards))


def _across_logs(datasets: list[Dataset]) -> list[Dataset]:
    """Logs that disagree count for less too. A few totals say too little of their spread to do so always."""
    sources = {}
    for name, groups in by_log(datasets).items():
        check = check_overdispersion(groups)
        if check and (check.p_value or 0) < FALSE_ALARMS:
            trials = any(each.is_trials for each in datasets if name in each.names)
            sources[name] = Source("logs", dispersion.of_groups(groups, trials=trials), check.p_value, True)
    return [
        replace(each, widening=each.widening.with_source(sources[each.names[0]])) if each.names[0] in sources else each
        for each in datasets
    ]
