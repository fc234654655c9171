"""A parameter's model, built from its keys, its logs and the scenario."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.inference.scenario import Scenario
from bayesrel.inference.terms import TRENDS
from bayesrel.inference.terms.covariates import covariate_effect
from bayesrel.inference.terms.term import Effect
from bayesrel.logs.evidence import Covariate
from bayesrel.study.parameter_models import ParameterModelTable, ScenarioTable
from bayesrel.study.parameter_tables import ParameterTable
from relmodels.distributions import FAMILIES
from relmodels.errors import InputError, listing, located, quote


def build_regression(
    table: ParameterModelTable, datasets: Sequence[Dataset], where: ScenarioTable, stated: Mapping[str, ParameterTable]
) -> ParameterModel:
    first = datasets[0]
    _refuse_unsupported(table, datasets)
    scaled = [flat for key, flat in first.fields.items() if FAMILIES[first.family].FIELDS[key].dimension != 0]
    is_anchored = any(own.value is not None or own.prior or own.evidence for own in map(stated.get, scaled) if own)
    effects, trend, time = _effects(table, datasets), None, None
    if table.trend and (history := first.observations.history):
        time = float(history.ends.max()) if where.time is None else where.time
        trend = TRENDS[table.trend](first.target, history, time if is_anchored else float(history.event_times.mean()))
        trend.check_time(time)
    scenario = Scenario(where.covariates, time)
    for effect in effects:
        with located(f"covariate {effect.column}"):
            effect.row(scenario.covariates.get(effect.column))
    return ParameterModel(datasets, effects, trend, scenario=scenario, anchor=scenario if is_anchored else None)


def _effects(table: ParameterModelTable, datasets: Sequence[Dataset]) -> list[Effect]:
    events, exposure = map(np.concatenate, zip(*(each.events_and_exposure for each in datasets), strict=True))
    if not events.sum() or not exposure.sum():
        raise InputError("its logs have no events, so show no trend and no effect.")
    # Each record's events and its share of the exposure both say where the data are.
    weights, target = events / events.sum() + exposure / exposure.sum(), datasets[0].target
    of, effects = "rate" if target in datasets[0].names else "time", []
    for covariate in table.covariates:
        with located(f"covariate {covariate.column}"):
            parts = zip(*(each.observations.covariates[covariate.column] for each in datasets), strict=True)
            values = Covariate(*map(np.concatenate, parts))
            effects.append(covariate_effect(covariate, target, of, values, events, weights))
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
    if parameter.trend and time is not None and (history := parameter.datasets[0].observations.history):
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
    message = f"{name} has a trend or covariates, so its logs are not checked for overdispersion or their family."
    return [*notes, info("not_checked", message, parameters=names)]


def _refuse_unsupported(table: ParameterModelTable, datasets: Sequence[Dataset]) -> None:
    first, has_trend = datasets[0], table.trend is not None
    unsupported = {
        "partial pooling": any(dataset.pooled for dataset in datasets),
        "a log that feeds it under another name": any(dataset.target != first.target for dataset in datasets),
        "events in trials": any(dataset.is_trials for dataset in datasets),
        "a mean time": first.by_mean,
        "a fixed time": not first.is_fitted,
        "a log of states or inspections": any(dataset.log.kind in ("states", "inspections") for dataset in datasets),
        "a distribution that is not exponential": has_trend and first.family != "exponential",
        "several logs, whose times have different origins": has_trend and len(datasets) > 1,
        "counts, separate lives or repair times, which do not say when each event came": has_trend
        and first.observations.history is None,
    }
    for what, applies in unsupported.items():
        if applies:
            raise InputError(f"{'a trend' if has_trend else 'covariates'} cannot be combined with {what}.")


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
