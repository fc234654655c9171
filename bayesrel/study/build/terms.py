"""A parameter's model, built from its keys, its logs and the scenario."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.inference.residuals import has_residuals
from bayesrel.inference.scenario import Scenario
from bayesrel.inference.terms import TRENDS
from bayesrel.inference.terms.covariates import covariate_effect
from bayesrel.inference.terms.kijima import Kijima
from bayesrel.inference.terms.term import Effect
from bayesrel.logs.evidence import Covariate
from bayesrel.study.build import groups, histories
from bayesrel.study.build.unsupported import refuse_unsupported
from bayesrel.study.parameter_models import ParameterModelTable, ScenarioTable
from bayesrel.study.parameter_tables import ParameterTable
from relmodels.distributions import FAMILIES
from relmodels.errors import InputError, listing, located, quote


def build_regression(
    table: ParameterModelTable, datasets: Sequence[Dataset], where: ScenarioTable, stated: Mapping[str, ParameterTable]
) -> ParameterModel:
    first = datasets[0]
    scaled = [flat for key, flat in first.fields.items() if FAMILIES[first.family].FIELDS[key].dimension != 0]
    own = [stated[flat] for flat in scaled if flat in stated]
    refuse_unsupported(table, datasets, own)
    is_anchored = any(each.value is not None or each.prior or each.evidence for each in own)
    trend, time = None, None
    if table.trend:
        family = TRENDS[table.trend]
        datasets = [
            histories.as_gaps(first) if issubclass(family, Kijima) else histories.on_axis(first, table.trend_in)
        ]
    effects = _effects(table, datasets)
    if table.trend and (history := datasets[0].observations.history):
        time = float(history.ends.max()) if where.time is None else where.time
        trend = family(first.target, history, time if is_anchored else float(history.event_times.mean()))
        trend.check_time(time)
        if is_anchored:
            trend.check_anchor(time)
    scenario = Scenario(where.covariates, time)
    for effect in effects:
        with located(f"covariate {effect.column}"):
            effect.row(scenario.covariates.get(effect.column))
    anchor, frailty = scenario if is_anchored else None, groups.build_frailty(first) if first.pooled else None
    return ParameterModel(datasets, effects, trend, scenario=scenario, anchor=anchor, frailty=frailty)


def _effects(table: ParameterModelTable, datasets: Sequence[Dataset]) -> list[Effect]:
    events, exposure = map(np.concatenate, zip(*(each.events_and_exposure for each in datasets), strict=True))
    if not events.sum() or not exposure.sum():
        raise InputError("its logs have no events, so show no trend, effect or difference between groups.")
    # Each record's events and its share of the exposure both say where the data are.
    weights, target = events / events.sum() + exposure / exposure.sum(), datasets[0].target
    of, effects = "rate" if target in datasets[0].names else "time", []
    for covariate in table.covariates:
        with located(f"covariate {covariate.column}"):
            parts = zip(*(each.observations.covariates[covariate.column] for each in datasets), strict=True)
            values = Covariate(*map(np.concatenate, parts))
            effects.append(covariate_effect(covariate, datasets[0].label, of, values, events, exposure, weights))
    _refuse_collinear(effects, weights)
    return effects


def notes_on(parameter: ParameterModel) -> list[Diagnostic]:
    """Where its scenario lies among the data."""
    name, names = parameter.name, list(parameter.fields.values())
    given, time = parameter.scenario.covariates, parameter.scenario.time
    notes = [
        warning(code, message, parameters=names)
        for effect in parameter.effects
        for code, message in effect.doubts(given.get(effect.column))
    ]
    if values := [f"{each.column} = {quote(given[each.column])}" for each in parameter.effects if each.column in given]:
        notes.append(info("scenario", f"{name} and the measures are for {', '.join(values)}.", parameters=names))
    if parameter.frailty:
        message = (
            f"{name} is partially pooled: the posterior of {parameter.frailty.name}, and of the measures that use it, "
            "describes a new group, as does a forecast of lives. "
            "Their asymptotic estimates are for a typical group, whose factor is 1."
        )
        notes.append(info("partially_pooled", message, parameters=names))
    if isinstance(parameter.trend, Kijima):
        message = (
            f"{name} follows {parameter.trend.TITLE}. It is one over the units' mean time to their next failure, from "
            "the end of the log, and the measures hold while the rate stays at that."
        )
        notes.append(warning("rate_frozen", message, parameters=names))
    elif parameter.trend and time is not None and (history := parameter.datasets[0].observations.history):
        message = (
            f"{name} follows {parameter.trend.TITLE} in {history.axis}. It and the measures are frozen at the "
            f"{history.axis} {time:.6g}: they hold while the rate stays as it is then."
        )
        notes.append(warning("rate_frozen", message, parameters=names))
        start, end = float(history.starts.min()), float(history.ends.max())
        if not start <= time <= end:
            message = f"the scenario's time of {time:g} lies outside the log's {start:g} to {end:g}"
            message += f", so {name} there rests on the form of the trend."
            notes.append(warning("extrapolated", message, parameters=names))
    if has_residuals(parameter):
        return notes
    message = f"{name} is pooled or is in panel data, so the fit of its terms is not checked, and nothing widens it."
    return [*notes, info("not_checked", message, parameters=names)]


def _refuse_collinear(effects: Sequence[Effect], weights: np.ndarray) -> None:
    if len(effects) < 2:
        return
    design = np.unique(np.hstack([each.design for each in effects])[weights > 0], axis=0)
    values, vectors = np.linalg.eigh(design.T @ design)
    involved = (np.abs(vectors[:, values < 1e-10 * values.max()]) > 1e-6).any(axis=1)
    owners = np.repeat([each.column for each in effects], [len(each.coefficients) for each in effects])
    if involved.any():
        raise InputError(
            f"the covariates {listing(dict.fromkeys(owners[involved].tolist()))} are collinear, so their effects "
            "cannot be told apart. Leave one out."
        )
