"""The weight of each dataset's likelihood, from checks of the data alone."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesrel.checks.check import FALSE_ALARMS
from bayesrel.checks.overdispersion import check_overdispersion
from bayesrel.inference import dispersion
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.widening import Robust, Source, measure_widening
from bayesrel.logs.evidence import Groups


def weighted(datasets: Sequence[Dataset], robust: Robust) -> list[Dataset]:
    """Each with the dispersion factor that `robust` gives it."""
    return _across_logs([_within_log(each, robust) for each in datasets])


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
