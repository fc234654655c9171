"""The weight of each dataset's likelihood, from checks of the data alone."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayesrel.checks.check import FALSE_ALARMS
from bayesrel.checks.overdispersion import check_overdispersion
from bayesrel.inference import dispersion
from bayesrel.inference.dataset import Dataset
from bayesrel.logs.evidence import Groups


def weighted(datasets: Sequence[Dataset]) -> list[Dataset]:
    """Each with the dispersion factor that `robust` gives it."""
    return _across_logs([each if each.pooled or not each.is_fitted else _within_log(each) for each in datasets])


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


def _within_log(dataset: Dataset) -> Dataset:
    """For all the variation between its durations, or between its units if that is more."""
    factors = [dispersion.of_groups(dataset.groups, trials=dataset.is_trials)] if dataset.groups else []
    if dataset.observations.times is not None and dataset.hazards is not None:
        factors.append(dispersion.of_records(dataset.observations.times, dataset.hazards))
    return replace(dataset, dispersion=max(factors, default=1.0))


def _across_logs(datasets: list[Dataset]) -> list[Dataset]:
    """Logs that disagree count for less too. A few totals say too little of their spread to do so always."""
    factors = {}
    for name, groups in by_log(datasets).items():
        check = check_overdispersion(groups)
        if check and (check.p_value or 0) < FALSE_ALARMS:
            trials = any(each.is_trials for each in datasets if name in each.names)
            factors[name] = dispersion.of_groups(groups, trials=trials)
    return [
        replace(each, dispersion=each.dispersion * factors[each.names[0]]) if each.names[0] in factors else each
        for each in datasets
    ]
