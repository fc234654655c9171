"""A trend beside its log: the mean cumulative function, the Duane plot, and the rate."""

from dataclasses import replace

import numpy as np

from bayesrel.checks.trend import mean_cumulative
from bayesrel.inference.fitted import Fitted
from bayesrel.inference.terms.kijima import Kijima
from bayesrel.inference.terms.power_law import PowerLaw
from bayesrel.logs.evidence import History
from bayesrel.results.charts import Chart, Series
from bayesrel.study.recording.charts.bands import POINTS, Style
from relmodels.parameters import Array

_MOST_NUMBERS, _FEWEST_DRAWS = 200_000, 100  # of gaps times draws, under imperfect repair


def charts(fitted: Fitted, style: Style) -> list[Chart]:
    parameter, trend, history = (
        fitted.parameter,
        fitted.parameter.trend,
        fitted.parameter.datasets[0].observations.history,
    )
    assert trend is not None
    assert history is not None
    name, (times, means) = parameter.name, mean_cumulative(history)
    axis = f"{'age' if history.axis == 'age' else 'time since observation began'}, {style.unit.many}"
    early = trend.start + np.geomspace(max(times[0] - trend.start, 1e-6 * trend.span), trend.span, POINTS // 2)
    grid = np.union1d(np.linspace(trend.start, trend.end, POINTS), early[:-1])
    counts = _after_repairs(fitted, trend, grid) if isinstance(trend, Kijima) else _counts(fitted, history, grid)
    seen = Series(
        "the log", "step", 0, [trend.start, *times.tolist(), trend.end], [0, *means.tolist(), float(means[-1])]
    )
    shown = f"The line is the median for {trend.TITLE}, with its {style.interval}."
    found = [
        Chart(
            "mean_cumulative",
            name,
            f"Events so far, and the trend of {name}",
            f"{shown} The band is for the expected count, about which the log varies too.",
            axis,
            "mean events a unit so far",
            "linear",
            "linear",
            [seen, style.band("fitted", 1, grid, counts)],
        )
    ]
    if type(trend) is PowerLaw and trend.start == 0:
        later = grid >= times[0]
        points = Series("the log", "points", 0, times.tolist(), (times / means).tolist())
        line = style.band("fitted", 1, grid[later], grid[later] / counts[:, later])
        caption = f"{shown} It rises where reliability grows, with a slope of one minus the shape."
        y_label = f"cumulative MTBF, {style.unit.many}"
        found.append(
            Chart("duane", name, f"Duane plot of {name}", caption, axis, y_label, "log", "log", [points, line])
        )
    return [*found, _rate(fitted, style, axis, shown)]


def _counts(fitted: Fitted, history: History, grid: Array) -> Array:
    """Of the average unit that is at risk at each time, with the effects at their medians."""
    design, plain = fitted.parameter.designs[0], np.diff(history.exposure_by(grid))
    medians = Fitted(fitted.parameter, {name: np.median(each, keepdims=True) for name, each in fitted.values.items()})
    weighted = np.diff(replace(history, weights=history.weights * medians.speeds(design)[0]).exposure_by(grid))
    shares = np.divide(weighted, plain, out=np.zeros(len(plain)), where=plain > 1e-9 * plain.max())
    return np.pad(np.cumsum(np.diff(fitted.count(grid)) * shares, axis=1), ((0, 0), (1, 0)))


def _after_repairs(fitted: Fitted, trend: Kijima, grid: Array) -> Array:
    """What is expected, given when the units did fail."""
    history = trend.history
    step = max(1, fitted.size // max(_MOST_NUMBERS // len(history.starts), _FEWEST_DRAWS))
    fitted = Fitted(fitted.parameter, {name: each[::step] for name, each in fitted.values.items()})
    ages, weights = fitted.virtual_ages(), history.weights * fitted.speeds(fitted.parameter.designs[0])
    counts, at_risk = np.zeros((fitted.size, len(grid))), np.diff(history.exposure_by(grid)) / np.diff(grid)
    for place in np.flatnonzero(at_risk > 0):
        own = (history.ends > grid[place]) & (history.starts < grid[place + 1])
        starts, ends = history.starts[own], history.ends[own]
        first, last = (fitted.count(ages[:, own] + np.clip(t, starts, ends) - starts) for t in grid[place : place + 2])
        counts[:, place + 1] = (weights[:, own] * (last - first)).sum(axis=1) / at_risk[place]
    return np.cumsum(counts, axis=1)


def _rate(fitted: Fitted, style: Style, axis: str, shown: str) -> Chart:
    trend, name = fitted.parameter.trend, fitted.parameter.name
    assert trend is not None
    grid, title = np.linspace(trend.start, trend.end, 3 * POINTS + 1)[1:], f"{name} over time"
    if isinstance(trend, Kijima):
        grid *= (
            float(np.median((fitted.virtual_ages() + trend.history.ends - trend.history.starts).max(axis=1)))
            / trend.end
        )
        axis, title = f"virtual age, {style.unit.many}", f"The hazard behind {name}"
    if fitted.parameter.effects:
        shown += " It is for the scenario's covariates."
    if fitted.parameter.frailty:
        shown += " It is for a typical group."
    line = style.band("fitted", 1, grid, fitted.in_scenario * fitted.rate(grid))
    return Chart("hazard", name, title, shown, axis, f"rate per {style.unit}", "linear", "log", [line])
