"""A log's history in the form that its trend needs: by age, by calendar time, or as each unit's gaps."""

from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel.inference.dataset import Dataset
from bayesrel.logs.evidence import Covariate, Groups, History, Times
from relmodels.errors import InputError


def on_axis(dataset: Dataset, axis: str | None) -> Dataset:
    """`axis` is "age" or "calendar", or None for the log's own."""
    history = dataset.observations.history
    assert history is not None
    if axis is None or (axis == "age") == (history.axis == "age"):
        return dataset
    if history.births is None or not np.isfinite(history.births[history.units]).all():
        raise InputError(
            f'trend_in = "{axis}" needs the time at which each unit was new, and {dataset.observations.source} does '
            "not give it. Add an `installed` column, or an `assets` register.",
            keys=["columns", "assets"],
        )
    shift = -history.births if axis == "age" else history.births
    moved = replace(
        history,
        axis="age" if axis == "age" else "time",
        event_times=history.event_times + shift[history.event_units],
        starts=np.maximum(history.starts + shift[history.units], 0),
        ends=np.maximum(history.ends + shift[history.units], 0),
    )
    return replace(dataset, observations=replace(dataset.observations, history=moved))


def as_gaps(dataset: Dataset) -> Dataset:
    """A record for each failure, and a last for each unit, by operating age. A planned stop repairs nothing."""
    seen, history, times = dataset.observations, dataset.observations.history, dataset.observations.times
    assert history is not None
    assert times is not None
    order = np.lexsort((~times.ended, history.ends, history.starts, history.units))
    units = history.units[order]
    ages = pd.Series(times.time_at_risk[order]).groupby(units).cumsum().to_numpy()
    failures, lasts = np.flatnonzero(times.ended[order]), np.flatnonzero(np.append(units[1:] != units[:-1], True))
    in_order = np.argsort(np.append(failures, lasts), kind="stable")
    places, ended = np.append(failures, lasts)[in_order], in_order < len(failures)
    rows, units, ends = order[places], units[places], ages[places]
    starts = np.where(np.append(True, ~ended[:-1]), 0.0, np.roll(ends, 1))
    gaps = Times.of(ends - starts, ended, weight=times.weight[rows])

    def regrouped(groups: Groups | None) -> Groups | None:
        return None if groups is None or groups.of_record is None else replace(groups, of_record=groups.of_record[rows])

    own = replace(
        seen,
        times=gaps,
        groups=regrouped(seen.groups),
        units=regrouped(seen.units),
        history=History("age", ends[ended], units[ended], starts, ends, units, gaps.weight),
        covariates={name: Covariate(each.labels[rows], each.numbers[rows]) for name, each in seen.covariates.items()},
    )
    return replace(dataset, observations=own)
