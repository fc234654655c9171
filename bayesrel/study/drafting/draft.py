"""A study drafted from a log alone, with each thing that was assumed on the way."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayesrel.logs.headers import fold, names_a_date, unit_in
from bayesrel.logs.kinds import log_class
from bayesrel.logs.kinds.timed import TimedLog
from bayesrel.logs.log import Log, SingleParameterLog, Source
from bayesrel.logs.reading import Reading
from bayesrel.logs.recognise import ALL_ROLES, bare_log, is_dated, recognise
from bayesrel.logs.values.numbers import matches
from bayesrel.notes import Note
from bayesrel.study.drafting.drafted_chain import draft_states
from bayesrel.time_units import TimeUnit
from relmodels import System
from relmodels.errors import InputError, listing, located, quote
from relmodels.model_file import build_system

_REPAIRS = re.compile(r"repair|\bm?ttr\b|\bdown ?time|\bdown\b|outage|restor|reparatur|réparation")
_TIME_ROLES = ("time", "age", "start", "exposure", "lower", "upper")
_DEMANDS = {
    "initial": "working",
    "down": ["failed"],
    "transitions": [{"from": "working", "to": "failed", "rate": "failure_probability"}],
    "parameters": {"failure_probability": {"kind": "probability", "meaning": "a demand fails"}},
}


@dataclass
class Draft:
    """`content` is the study, whose one log has the open sheet as its `file`. It has no measures yet."""

    content: dict[str, Any]
    notes: list[Note] = field(default_factory=list)

    @property
    def log(self) -> dict[str, Any]:
        return self.content["logs"][0]

    def assume(self, message: str, *, doubtful: bool = False) -> None:
        self.notes.append(Note("assumed", f"{self.log['file'].name}: {message}", "warning" if doubtful else "info"))


def draft_study(
    file: Any,
    keys: Mapping[str, Any],
    *,
    model: Any = None,
    dist: str | None = None,
    time_unit: str | None = None,
    log_unit: str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Draft:
    """`keys` are any of the log's own. `model` is as in a study, or the name of a model or its file."""
    keys = {key: value for key, value in keys.items() if value is not None}
    source = Source.parse({key: value for key, value in keys.items() if key in Source.model_fields} | {"file": file})
    sheet = source.open(Path(), log_class(keys["kind"]).ROLES.values() if "kind" in keys else ALL_ROLES)
    source = source.model_copy(update={"file": sheet})
    if isinstance(model, str | os.PathLike):
        model = {"file": model} if Path(model).suffix else {"name": model}
    with located("model"):
        is_inspected = bool(model and build_system(model, Path())[0]._findings)
    kind, reason = (keys["kind"], "") if "kind" in keys else recognise(source, keys, is_inspected=is_inspected)
    title = Path(sheet.name).name if sheet.path else ""
    draft = Draft(
        {
            "title": title,
            "measures": [],
            "parameters": dict(parameters or {}),
            "logs": [{"kind": kind, "file": sheet} | keys],
        }
    )
    if "kind" not in keys:
        doubtful = "look like" in reason
        draft.assume(
            f"its kind is {kind}{f', since {reason}' * bool(reason)}.{' If not, give the `kind`.' * doubtful}",
            doubtful=doubtful,
        )
    log = bare_log(kind, source, {key: value for key, value in keys.items() if key != "down" or kind != "states"})
    if foreign := [key for key in keys if key not in type(log).model_fields and (key, kind) != ("down", "states")]:
        raise InputError(
            f"{sheet.name}: a log of {kind} takes no {listing(foreign)}. If it is another kind, give the `kind`."
        )
    own, columns = log.columns_of(sheet)
    reading = Reading(log, own, own, columns, TimeUnit(), None)
    _choose_units(draft, reading, time_unit, log_unit)

    if kind == "inspections" and not model:
        raise InputError(
            f"{sheet.name}: a log of inspections needs a `model`, such as shrinking_interval_inspection for one unit "
            "that a pass does not renew, or calendar_inspection_competing_modes for one that it does."
        )
    of_trials = "trials" in columns and "exposure" not in columns
    draft.content["model"] = model or (
        _DEMANDS if of_trials else {"name": "general_unit" if dist else "repairable_unit"}
    )
    if of_trials and not model and not time_unit:
        draft.content["time_unit"] = "demand"
    if kind == "states":
        draft_states(draft, source, has_model=bool(model or dist))
    elif (
        kind == "events" and "nested" not in keys and not fold(reading.header("event")).startswith(("event", "action"))
    ):
        draft.log["nested"] = False
        draft.assume(
            f"{quote(reading.header('event'))} is taken as the unit's status, so one coming up ends all its faults."
        )
    if not model and draft.content["model"].get("name"):
        draft.assume(f"the model is {draft.content['model']['name']}: each unit stands alone, with no redundancy.")
    with located("model"):
        system = build_system(draft.content["model"], Path())[0]
    _choose_target(draft, reading, system, of_trials=of_trials)
    if dist:
        _choose_family(draft, log, system, dist)
    return draft


def _choose_units(draft: Draft, reading: Reading, time_unit: str | None, log_unit: str | None) -> None:
    """Plain numbers are in the unit that is given for them, or that their header names, or that of the results."""
    log, roles = reading.log, [role for role in _TIME_ROLES if role in reading.columns]
    named = next(filter(None, (unit_in(reading.header(role)) for role in roles)), None)
    dated = isinstance(log, TimedLog) and (
        is_dated(reading.sheet, reading.columns[roles[0]])
        or log.date_format
        or (log.window and not isinstance(log.window[0], float))
    )
    worded = any(
        matches(reading.sheet.sample(reading.columns[role]), r"(?i)[\d.,]+ ?[hdmswy].*|p[t\d].*|\d+:\d\d.*").any()
        for role in roles
    )
    if isinstance(log, TimedLog) and not log.window and not named:  # a computer's or a spreadsheet's dates
        pattern = r"1\d{9}(?:\d{3})?" + r"|[345]\d{4}(?:[.,]\d+)?" * names_a_date(reading.header(roles[0]))
        worded |= bool(matches(reading.sheet.sample(reading.columns[roles[0]]), pattern).any())
    if named and not log_unit and not dated and not log.time_unit:
        log_unit = str(named)
        draft.assume(f"its times are in {named.many.removeprefix('x ')}, as a header says.")
    results = time_unit or log_unit or ("hour" if dated or worded else None)
    if results:
        draft.content["time_unit"] = results
    if log_unit:
        draft.log["time_unit"] = log_unit
    elif results is None and roles:
        draft.assume("it names no unit of time, so rates and times are in its own. Give the `time_unit` to name it.")
    elif not time_unit and roles:
        draft.assume("results are in hours. Give another `time_unit` to change that.")


def _choose_target(draft: Draft, reading: Reading, system: System, *, of_trials: bool) -> None:
    if not isinstance(reading.log, SingleParameterLog) or "parameter" in draft.log:
        return
    words = [fold(reading.header(role)) for role in ("time", "events") if role in reading.columns]
    words += (
        [fold(reading.sheet.path.stem)]
        if reading.sheet.path and not re.search("fail|life|ttf|tbf|age|between", words[0] if words else "")
        else []
    )
    repairs = draft.log["kind"] == "durations" and any(
        _REPAIRS.search(each) and "between" not in each for each in words
    )
    choices = ("repair_rate", "repair_time") if repairs else ("failure_rate", "lifetime")
    names = [*system._slots, *system.parameters]
    if of_trials:
        choices = tuple(name for name, each in system.parameters.items() if each.kind == "probability")  # type: ignore[assignment]
    found = [name for name in names if name in choices] or (names if len(names) == 1 else [])
    if len(found) != 1:
        raise InputError(f"{reading.sheet.name}: give the `parameter` that it feeds, one of {listing(names)}.")
    draft.log["parameter"] = found[0]
    what = "repair times" if repairs else "failures"
    draft.assume(f"it is a log of {what}, and feeds {found[0]}. If not, give the `parameter`.")


def _choose_family(draft: Draft, log: Log, system: System, dist: str) -> None:
    lives = [name for name in ("lifetime", "lifetimes") if name in system._forms and log.kind == "inspections"]
    target = draft.log.get("parameter") or next(iter(log.targets(system) or lives), "")
    if entries := getattr(system._forms.get(target), "entries", None):
        draft.content["parameters"] = {name: {"dist": dist} for name in entries} | draft.content["parameters"]
        return
    if target not in system._slots:
        raise InputError(
            f"dist: in the model {system.name} this log feeds no distribution. Use the model general_unit."
        )
    draft.content["parameters"][target] = {"dist": dist, **draft.content["parameters"].get(target, {})}
