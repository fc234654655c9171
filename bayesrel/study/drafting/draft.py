"""A study drafted from a log alone, with each thing that was assumed on the way."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayesrel.logs.advice import setting
from bayesrel.logs.headers import fold
from bayesrel.logs.kinds.downtime import DowntimeLog
from bayesrel.logs.log import SingleParameterLog
from bayesrel.logs.reading import LogKeys, Reading
from bayesrel.study.drafting.drafted_chain import draft_states
from bayesrel.study.drafting.drafted_log import Draft, draft_log, is_of_repairs, open_source
from relmodels import System
from relmodels.errors import InputError, listing, located
from relmodels.io.model_file import build_system

_ONE_UNIT = ("repairable_unit", "general_unit")
_OF_LIVES = ("by_mode", "mixture", "limited_failure")
_TERMS = ("trend", "trend_in", "covariates", *_OF_LIVES)
_DEMANDS = {
    "initial": "working",
    "down": ["failed"],
    "transitions": [{"from": "working", "to": "failed", "rate": "failure_probability"}],
    "parameters": {"failure_probability": {"kind": "probability", "meaning": "a demand fails"}},
}


def draft_study(
    file: object,
    keys: Mapping[str, Any],
    *,
    model: Any = None,
    dist: str | None = None,
    time_unit: str | None = None,
    log_unit: str | None = None,
    parameters: Mapping[str, object] | None = None,
) -> Draft:
    """`keys` are any of the log's own, and the terms of the parameter that it feeds.

    `model` is as in a study, or the name of a model or its file.
    """
    keys = {key: value for key, value in keys.items() if value is not None}
    terms = {key: value for key in _TERMS if (value := keys.pop(key, None))}
    if isinstance(terms.get("covariates"), str | Mapping):
        terms["covariates"] = [terms["covariates"]]
    if not dist and terms.keys() & _OF_LIVES:
        dist = "weibull"
    source = open_source(file, keys)
    headers = [each if isinstance(each, str) else each.get("column") for each in terms.get("covariates", ())]
    source = source.model_copy(
        update={"file": replace(source.file, covariates=frozenset(fold(str(h)) for h in headers))}
    )
    if isinstance(model, str | os.PathLike):
        model = {"file": model} if Path(model).suffix else {"name": model}
    with located("model"):
        given = build_system(model, Path())[0] if model else None
    is_inspected, has_states = bool(given and given.inspections), given is not None and given.name not in _ONE_UNIT
    draft, reading = draft_log(source, keys, time_unit, log_unit, is_inspected=is_inspected, has_states=has_states)
    draft.content["parameters"] = dict(parameters or {})
    sheet, kind, columns = source.file, draft.log["kind"], reading.columns

    if kind == "inspections" and not model:
        raise InputError(
            f"{sheet.name}: a log of inspections needs a `model`, such as shrinking_interval_inspection for one unit "
            "that a pass does not renew, or calendar_inspection_competing_modes for one that it does.",
            keys=["model"],
        )
    of_trials = "trials" in columns and "exposure" not in columns
    one_unit = {"name": "general_unit" if dist else "repairable_unit"}
    draft.content["model"] = model or (_DEMANDS if of_trials else one_unit)
    if of_trials and not model and not time_unit:
        draft.content["time_unit"] = "demand"
    if kind == "states":
        draft_states(draft, source, has_model=bool(model or dist))
    if not model and draft.content["model"].get("name"):
        draft.assume(f"the model is {draft.content['model']['name']}: each unit stands alone, with no redundancy.")
    with located("model"):
        system = build_system(draft.content["model"], Path())[0]
    _ask_whose_outages(draft, reading, system)
    _choose_target(draft, reading, system, of_trials=of_trials)
    if dist:
        _choose_family(draft, reading.log, system, dist)
    if terms:
        _add_terms(draft, reading.log, system, terms)
    return draft


def _ask_whose_outages(draft: Draft, reading: Reading, system: System) -> None:
    """An outage of one unit in a redundant system is no outage of the system, and the two give very different rates."""
    sizes = (system.structure.get(key, 0) for key in ("n_units", "n_standby"))
    is_redundant = any(isinstance(size, int) and size > least for size, least in zip(sizes, (1, 0), strict=True))
    if not is_redundant or not isinstance(reading.log, DowntimeLog) or "unit" in reading.columns:
        return
    doubt = "it has no unit column, so its outages may be the whole system's, but the model takes them as one unit's."
    advice = "If they are the system's, leave the `model` out"
    if reading.log.fleet_size is None and "unit" not in reading.log.columns:
        reading.sheet.fail(f"{doubt} {advice}. If they are one unit's, set {setting('fleet_size', 1)}.")
    draft.assume(f"{doubt} {advice} (--model).", doubtful=True)


def _choose_target(draft: Draft, reading: Reading, system: System, *, of_trials: bool) -> None:
    if not isinstance(reading.log, SingleParameterLog) or "parameter" in draft.log:
        return
    repairs = is_of_repairs(reading)
    choices = ("repair_rate", "repair_time") if repairs else ("failure_rate", "lifetime")
    names = [*system.slots, *system.parameters]
    if of_trials:
        choices = tuple(name for name, each in system.parameters.items() if each.kind == "probability")  # type: ignore[assignment]
    found = [name for name in names if name in choices] or (names if len(names) == 1 else [])
    if len(found) != 1:
        raise InputError(
            f"{reading.sheet.name}: give the `parameter` that it feeds, one of {listing(names)}.", keys=["parameter"]
        )
    draft.log["parameter"] = found[0]
    what = "repair times" if repairs else "failures"
    draft.assume(f"it is a log of {what}, and feeds {found[0]}. If not, give the `parameter`.")


def _add_terms(draft: Draft, log: LogKeys, system: System, terms: Mapping[str, object]) -> None:
    """They go to what the log feeds first, which in a log of outages is the failures. In panel data, to every rate."""
    targets = [draft.log["parameter"]] if "parameter" in draft.log else log.targets(system)[:1]
    if log.kind == "states":
        targets = [name for name in system.parameters if name not in draft.content["parameters"]]
    if not targets:
        raise InputError(f"a log of {log.kind} takes no {listing(terms)}.")
    for name in targets:
        stated = draft.content["parameters"].get(name, {})
        draft.content["parameters"][name] = {**(stated if isinstance(stated, Mapping) else {"value": stated}), **terms}


def _choose_family(draft: Draft, log: LogKeys, system: System, dist: str) -> None:
    lives = [name for name in ("lifetime", "lifetimes") if name in system.forms and log.kind == "inspections"]
    target = draft.log.get("parameter") or next(iter(log.targets(system) or lives), "")
    if entries := getattr(system.forms.get(target), "entries", None):
        draft.content["parameters"] = {name: {"dist": dist} for name in entries} | draft.content["parameters"]
        return
    if target not in system.slots:
        raise InputError(
            f"dist: in the model {system.name} this log feeds no distribution. Use the model general_unit.",
            keys=["model"],
        )
    draft.content["parameters"][target] = {"dist": dist, **draft.content["parameters"].get(target, {})}
