"""Forecasts from a rolling origin through one log, against what then happened."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.forecast.records import Backtest, Coverage, Totals, Trial
from bayesrel.forecast.table import ForecastTable
from bayesrel.inference.fit import FitOptions, fit
from bayesrel.logs.chart import Chart
from bayesrel.logs.reading import Reading
from bayesrel.study.amounts import Amounts
from bayesrel.study.forecasting.forecast import Forecaster
from bayesrel.study.single_log import drafted
from bayesrel.study.study import Study
from bayesrel.time_units import TimeUnit
from bayesrel.wording import plural
from relmodels.errors import InputError, quote

_HISTORY, _HORIZON = 1 / 4, 1 / 12  # of the log, by default
_MOST_TRIALS = 200
_DRAWS = 4_000


def run_backtest(
    source: Any, keys: Mapping[str, Any], options: Mapping[str, Any], *, history: str | None, horizon: str | None
) -> tuple[Backtest, list[Diagnostic]]:
    """`keys` and `options` are those of a fit. The notes are of the whole log, and of periods that were left out."""
    study = drafted(source, {**keys, "measures": []}, options)[1]
    reading, unit = study.readings[0], study.plan.table.time_unit
    if reading.chart is None or getattr(reading.log, "is_per_unit", False):
        reading.sheet.fail(
            "a backtest needs a log of outages, events or dated failures, with one window for all units."
        )
    present = reading.chart.copies > 0
    first, last = float(reading.chart.begins[present].min()), float(reading.chart.ends[present].max())
    behind = _HISTORY * (last - first) if history is None else _length(history, "--history", unit)
    ahead = _HORIZON * (last - first) if horizon is None else _length(horizon, "--horizon", unit)
    count = (last - first - behind) / ahead + 1e-9 if ahead else 0
    if not 1 <= count < _MOST_TRIALS + 1:
        reading.sheet.fail(
            f"it covers {last - first:.6g} {unit.many}, which leaves room for {max(count, 0) // 1:.6g} forecasts. "
            f"Choose --history and --horizon to give from 1 to {_MOST_TRIALS}."
        )

    trials, problems = [], []
    for origin in (first + behind + ahead * np.arange(int(count))).tolist():
        try:
            trials.append(
                _trial(study, origin - behind, origin, min(origin + ahead, last), is_first=origin <= first + behind)
            )
        except InputError as error:
            problems.append(error)
    if not trials:
        raise problems[0]
    notes = [*study.plan.notes, *reading.notes]
    if problems:
        notes.append(warning("periods_left_out", f"{plural(len(problems), 'period')} had no forecast: {problems[0]}"))
    found: Backtest = {
        "time_unit": str(unit),
        "interval": study.plan.table.interval,
        "history": behind,
        "horizon": ahead,
        "trials": trials,
        "coverage": {"forecast": _coverage(trials, "forecast"), "textbook": _coverage(trials, "textbook")},
    }
    return found, notes


def _length(text: str, flag: str, unit: TimeUnit) -> float:
    converted = Amounts(unit, advice="give --time-unit.").time(text, flag)
    try:
        length = float(converted)
    except ValueError:
        length = math.nan
    if not 0 < length < math.inf:
        raise InputError(f'{flag} must be a time above 0, such as 8760 or "6 months", not {quote(text)}.')
    return length


def _trial(study: Study, start: float, origin: float, end: float, *, is_first: bool) -> Trial:
    chart = study.readings[0].chart
    assert chart is not None
    past, future = _read(study, chart, start, origin, is_first=is_first), _read(study, chart, origin, end)
    assert future.chart is not None
    assert future.observations[0].total is not None
    units = float(future.chart.copies @ (future.chart.ends - future.chart.begins)) / (end - origin)
    table = ForecastTable.parse({"horizon": end - origin, "units": max(round(units), 1)})
    forecast = _totals(Study.of(study.plan, [past]), table)
    textbook = replace(study.plan, table=study.plan.table.model_copy(update={"robust": False}))
    return {
        "origin": chart.dates.of(origin).isoformat(" ", "minutes") if chart.dates else origin,
        "failures": future.observations[0].total.events,
        "downtime": future.facts.get("downtime"),
        "forecast": forecast,
        "textbook": _totals(Study.of(textbook, [past]), table),
    }


def _read(study: Study, chart: Chart, start: float, end: float, *, is_first: bool = False) -> Reading:
    """The log within a window, which hides all that came after it. Only at the first can units be taken as new."""
    log, window = study.plan.table.logs[0], tuple[object, ...]()
    if chart.dates:
        window = tuple(chart.dates.of(each).tz_localize("UTC" if chart.dates.zoned else None) for each in (start, end))
    else:
        window = tuple(each / study.readings[0].time_scale() for each in (start, end))
    is_new = getattr(log, "new_at_start", None)
    return study.plan.read(log.model_copy(update={"window": window, "new_at_start": is_new if is_first else None}))


def _totals(study: Study, table: ForecastTable) -> Totals:
    keys = study.plan.table
    posterior = fit([study.model], FitOptions(keys.sampler, keys.draws or _DRAWS, keys.seed, keys.interval))[0]
    return Forecaster(study, study.system, posterior).totals(table)


def _coverage(trials: Sequence[Trial], method: Literal["forecast", "textbook"]) -> dict[str, Coverage]:
    found: dict[str, Coverage] = {}
    names: tuple[Literal["failures", "downtime"], ...] = ("failures", "downtime")
    for trial in trials:
        for name in names:
            actual, spread = trial[name], trial[method][name]
            if actual is None or spread is None:
                continue
            tally = found.setdefault(name, {"within": 0, "below": 0, "above": 0})
            if actual < spread["eti"][0]:
                tally["below"] += 1
            elif actual > spread["eti"][1]:
                tally["above"] += 1
            else:
                tally["within"] += 1
    return found
