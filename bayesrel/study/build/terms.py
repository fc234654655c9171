"""A parameter's model, built from its keys, its logs and the scenario."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.inference.parameter_model import ParameterModel, events_and_exposure
from bayesrel.inference.terms import TRENDS
from bayesrel.inference.terms.covariates import covariate_effect
from bayesrel.inference.terms.term import Effect
from bayesrel.logs.evidence import Covariate
from bayesrel.study.build.feeds import Feed
from bayesrel.study.parameter_models import ParameterModelTable, Scenario
from bayesrel.study.parameter_tables import ParameterTable
from relmodels.distributions import FAMILIES
from relmodels.errors import InputError, listing, located, quote


def build_parameter_model(
    table: ParameterModelTable, feeds: Sequence[Feed], scenario: Scenario, stated: Mapping[str, ParameterTable]
) -> tuple[ParameterModel, list[Diagnostic]]:
    first, observations = feeds[0], [feed.seen for feed in feeds]
    _refuse_unsupported(table, feeds)
    events, exposure = (np.concatenate(each) for each in zip(*map(events_and_exposure, observations), strict=True))
    if not events.sum() or not exposure.sum():
        raise InputError("its logs have no events, so show no trend and no effect.")
    # Each stratum's events and its share of the exposure both say where the data are.
    weights, of = events / events.sum() + exposure / exposure.sum(), "rate" if first.target in first.names else "time"
    effects = []
    for each in table.covariates:
        with located(f"covariate {each.column}"):
            seen = Covariate._make(
                map(np.concatenate, zip(*(o.covariates[each.column] for o in observations), strict=True))
            )
            at = scenario.covariates.get(each.column)
            effects.append(covariate_effect(each, first.target, of, seen, events, weights, at))
    _refuse_collinear(effects, [each.column for each in table.covariates], weights)
    notes = [warning(*doubt, parameters=first.names) for effect in effects for doubt in effect.doubts]
    if given := [each.column for each in table.covariates if each.column in scenario.covariates]:
        values = ", ".join(f"{column} = {quote(scenario.covariates[column])}" for column in given)
        notes.append(info("scenario", f"{first.target} and the measures are for {values}.", parameters=first.names))

    scaled = [flat for key, flat in first.fields.items() if FAMILIES[first.family].FIELDS[key].dimension != 0]
    tables = [stated[flat] for flat in scaled if flat in stated]
    anchored = any(each.value is not None or each.prior or each.evidence for each in tables)
    trend, time = None, 0.0
    if table.trend and (history := first.seen.history):
        start, end = float(history.starts.min()), float(history.ends.max())
        time = end if scenario.time is None else scenario.time
        trend = TRENDS[table.trend](first.target, history, time if anchored else float(history.event_times.mean()))
        trend.check_time(time)
        message = (
            f"{first.target} follows {trend.TITLE} in {history.axis}. It and the measures are frozen at the "
            f"{history.axis} {time:.6g}: they hold while the rate stays as it is then."
        )
        notes.append(warning("rate_frozen", message, parameters=first.names))
        if not start <= time <= end:
            message = f"the scenario's time of {time:g} lies outside the log's {start:g} to {end:g}"
            message += f", so {first.target} there rests on the form of the trend."
            notes.append(warning("extrapolated", message, parameters=first.names))
    message = (
        f"{first.target} has a trend or covariates, so its logs are not checked for overdispersion or their family."
    )
    model = ParameterModel(first.target, first.family, first.fields, observations, effects, trend, time, anchored)
    return model, [*notes, info("not_checked", message, parameters=first.names)]


def _refuse_unsupported(table: ParameterModelTable, feeds: Sequence[Feed]) -> None:
    first, has_trend = feeds[0], table.trend is not None
    unsupported = {
        "partial pooling": any(feed.pooled for feed in feeds),
        "events in trials": any(feed.is_trials for feed in feeds),
        "a mean time": first.by_mean,
        "a fixed time": not first.is_fitted,
        "a log of states or inspections": any(feed.log.kind in ("states", "inspections") for feed in feeds),
        "a distribution that is not exponential": has_trend and first.family != "exponential",
        "several logs, whose times have different origins": has_trend and len(feeds) > 1,
        "counts, separate lives or repair times, which do not say when each event came": has_trend
        and first.seen.history is None,
    }
    for what, applies in unsupported.items():
        if applies:
            raise InputError(f"{'a trend' if has_trend else 'covariates'} cannot be combined with {what}.")


def _refuse_collinear(effects: Sequence[Effect], columns: Sequence[str], weights: np.ndarray) -> None:
    if len(effects) < 2:
        return
    design = np.unique(np.hstack([each.design for each in effects])[weights > 0], axis=0)
    values, vectors = np.linalg.eigh(design.T @ design)
    involved = (np.abs(vectors[:, values < 1e-10 * values.max()]) > 1e-6).any(axis=1)
    owners = np.repeat(columns, [len(each.members) for each in effects])
    if involved.any():
        raise InputError(
            f"the covariates {listing(dict.fromkeys(owners[involved].tolist()))} are collinear, so their effects "
            "cannot be told apart. Leave one out."
        )
