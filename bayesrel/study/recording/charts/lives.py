"""A fitted distribution beside its times: probability plots, life against stress, and the hazard."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from bayesrel.checks.families import kaplan_meier
from bayesrel.inference.fitted import Fitted
from bayesrel.inference.scenario import Scenario
from bayesrel.inference.terms.term import Effect
from bayesrel.logs.evidence import Covariate, Times
from bayesrel.results.charts import Chart, Scale, Series
from bayesrel.study.recording.charts.bands import POINTS, Style
from relmodels.distributions import FAMILIES
from relmodels.parameters import Array

_MOST_CONDITIONS, _MOST_MARKS = 6, 500
_QUANTILES = {"median life": 0.5, "B10 life": 0.1}


def charts(fits: Sequence[Fitted], style: Style) -> Iterator[Chart]:
    """`fits` are those of one distribution: one for each failure mode."""
    first = fits[0].parameter
    if (grid := _grid(_times(fits[0]))) is None:
        return
    if first.effects:
        for fitted in fits:
            yield _probability(fitted.parameter.label, fitted, _by_condition(fitted, style, grid), style)
            numbers = [each for each in first.effects if not each.levels]
            yield from (_life_stress(fitted, each, style, grid) for each in numbers)
    else:
        series = []
        for colour, fitted in enumerate(fits, start=1):
            mode = fitted.parameter.datasets[0].mode
            series += [_points("" if mode else "the log", colour if mode else 0, fitted, _times(fitted), 1.0)]
            series += [_failed(mode or "fitted", colour, fitted, grid, 1.0, style)]
        yield _probability(first.name, fits[0], series, style)
    if first.family != "exponential":
        yield _hazard(fits, style, grid)


def _times(fitted: Fitted) -> Times:
    return Times.joined([times for each in fitted.parameter.datasets if (times := each.observations.times)])


def _covariate(fitted: Fitted, effect: Effect) -> Covariate:
    parts = zip(*(each.observations.covariates[effect.column] for each in fitted.parameter.datasets), strict=True)
    return Covariate(*map(np.concatenate, parts))


def _grid(times: Times) -> Array | None:
    ages = np.concatenate([times.lower, times.upper[times.ended]])
    if not (ages > 0).any():
        return None
    return np.geomspace(max(ages[ages > 0].min(), ages.max() * 1e-9) / 1.5, ages.max() * 1.5, POINTS)


def _failed(label: str, colour: int, fitted: Fitted, grid: Array, speeds: Array | float, style: Style) -> Series:
    return style.band(label, colour, grid, -np.expm1(-fitted.cumulative_hazard(grid * speeds)))


def _points(label: str, colour: int, fitted: Fitted, times: Times, speeds: Array | float) -> Series:
    """The middle of each of Kaplan and Meier's steps. Survival up to the earliest entry is taken from the fit."""
    if not (times.ended & ~times.running).any():
        return Series("", "points", colour, [], [])
    ages, shares = kaplan_meier(times)
    earlier = np.exp(-np.median(fitted.cumulative_hazard(np.array([times.entry.min()]) * speeds)))
    failed = 1 - earlier * (shares + np.append(1, shares[:-1])) / 2
    kept = (ages > 0) & (failed > 0) & (failed < 1)
    return Series(label, "points", colour, ages[kept].tolist(), failed[kept].tolist())


def _by_condition(fitted: Fitted, style: Style, grid: Array) -> list[Series]:
    """A line for each of a few sets of covariates. Of many, the times are brought to the scenario's."""
    times, design, effects = _times(fitted), np.vstack(fitted.parameter.designs), fitted.parameter.effects
    rows, firsts, codes = np.unique(design, axis=0, return_index=True, return_inverse=True)
    slowest = float(np.median(fitted.in_scenario / fitted.speeds(rows).min(axis=1, keepdims=True)))
    wide = np.geomspace(grid[0], grid[-1] * min(max(1 / slowest, 1), 1e3), POINTS)
    scenario = _failed("the scenario", 0, fitted, wide, fitted.in_scenario, style)
    if len(rows) > _MOST_CONDITIONS:
        stretch = np.median((fitted.speeds(rows) / fitted.in_scenario)[:100], axis=0)[codes.ravel()]
        moved = replace(times, lower=times.lower * stretch, upper=times.upper * stretch, entry=times.entry * stretch)
        line = _failed(
            "the scenario", 1, fitted, own if (own := _grid(moved)) is not None else grid, fitted.in_scenario, style
        )
        return [_points("the log, brought to the scenario", 0, fitted, moved, fitted.in_scenario), line]
    series, covariates = [], [_covariate(fitted, each) for each in effects]
    order = np.argsort(np.median(fitted.speeds(rows), axis=0))[::-1]
    for colour, place in enumerate(order, start=1):
        pairs = zip(effects, covariates, strict=True)
        label, speeds = ", ".join(f"{e.column} {c.labels[firsts[place]]}" for e, c in pairs), fitted.speeds(rows[place])
        line = replace(_failed(label, colour, fitted, wide, speeds, style), low=(), high=())
        series += [_points("", colour, fitted, times[codes.ravel() == place], speeds), line]
    return [*series, scenario]


def _probability(subject: str, fitted: Fitted, series: Sequence[Series], style: Style) -> Chart:
    parameter = fitted.parameter
    paper: Scale = "normal" if "lognormal" in parameter.family else "weibull"
    caption = (
        f"The points are Kaplan and Meier's estimate, and the lines the fitted {FAMILIES[parameter.family].TITLE}. A "
        f"band is a {style.interval}. On this paper a {'lognormal' if paper == 'normal' else 'Weibull'} is straight."
    )
    if parameter.datasets[0].mode:
        caption += " Each mode is shown as if it were the only one."
    if parameter.frailty:
        caption += " The line is a typical group's, and the points are of all the groups."
    title, axis = f"Probability plot of {subject}", f"time, {style.unit.many}"
    return Chart("probability", subject, title, caption, axis, "share that has ended", "log", paper, series)


def _life_stress(fitted: Fitted, effect: Effect, style: Style, grid: Array) -> Chart:
    parameter, times, stresses = fitted.parameter, _times(fitted), _covariate(fitted, effect).numbers
    stated = parameter.scenario.covariates.get(effect.column, stresses[0])
    ends = min(stresses.min(), float(stated)), max(stresses.max(), float(stated))
    values = (np.geomspace if effect.transform == "log" else np.linspace)(*ends, POINTS)

    def rows(numbers: Array) -> Array:
        given = parameter.scenario.covariates
        return np.array([parameter.row_in(Scenario({**given, effect.column: each})) for each in numbers.tolist()])

    shown = np.linspace(0, len(stresses) - 1, min(len(stresses), _MOST_MARKS)).astype(int)
    stretch = np.median(fitted.speeds(np.vstack(parameter.designs)[shown] - rows(stresses[shown])), axis=0)
    ages, ended = (times.entry + times.time_at_risk)[shown] * stretch, times.ended[shown]
    series = [
        Series("failures", "points", 0, stresses[shown][ended].tolist(), ages[ended].tolist()),
        Series("survivors", "survivors", 0, stresses[shown][~ended].tolist(), ages[~ended].tolist()),
    ]
    lives = np.geomspace(grid[0] / 1e4, grid[-1] * 1e6, 600)
    logs = np.log(np.clip(fitted.cumulative_hazard(lives), 1e-300, 1e300))
    for colour, (label, share) in enumerate(_QUANTILES.items(), start=1):
        own = np.exp([[np.interp(np.log(-np.log1p(-share)), each, np.log(lives), right=np.inf)] for each in logs])
        series.append(style.band(label, colour, values, own / fitted.speeds(rows(values))))
    caption = f"Each line is a median with its {style.interval}. B10 is the age by which a tenth have failed."
    if len(parameter.effects) > 1:
        caption += " The other covariates are at the scenario's values, to which the points were brought."
    return Chart(
        "life_stress",
        f"{parameter.label}.effect[{effect.column}]",
        f"{parameter.label} against {effect.column}",
        caption,
        effect.column,
        f"life, {style.unit.many}",
        "log" if effect.transform == "log" else "linear",
        "log",
        [each for each in series if each.x],
    )


def _hazard(fits: Sequence[Fitted], style: Style, grid: Array) -> Chart:
    parameter = fits[0].parameter
    ages = grid / min(float(np.median(each.in_scenario)) for each in fits)
    hazards = [each.in_scenario * each.hazard(ages * each.in_scenario) for each in fits]
    series = [
        style.band(
            "all the modes" if len(fits) > 1 else "fitted", 0 if len(fits) > 1 else 1, ages, np.sum(hazards, axis=0)
        )
    ]
    for colour, (fitted, own) in enumerate(zip(fits, hazards, strict=True), start=1):
        if mode := fitted.parameter.datasets[0].mode:
            series.append(replace(style.band(mode, colour, ages, own, "dashed"), low=(), high=()))
    caption = f"The rate at which those that have lasted so far end, with its {style.interval}."
    if parameter.effects:
        caption += " It is for the scenario's covariates."
    if parameter.frailty:
        caption += " It is for a typical group."
    name, axis = parameter.name, f"age, {style.unit.many}"
    return Chart(
        "hazard", name, f"The hazard of {name}", caption, axis, f"hazard per {style.unit}", "log", "log", series
    )
