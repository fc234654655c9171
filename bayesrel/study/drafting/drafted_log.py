"""The part of a draft that needs no model: a log's kind, its columns and its unit of time."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bayesrel.diagnostics import Diagnostic
from bayesrel.logs.advice import setting
from bayesrel.logs.headers import fold, names_a_date, unit_in
from bayesrel.logs.kinds import log_class
from bayesrel.logs.kinds.timed import TimedLog
from bayesrel.logs.log import Source
from bayesrel.logs.reading import Reading
from bayesrel.logs.recognise import ALL_ROLES, Recognised, bare_log, is_dated, recognise
from bayesrel.logs.values import flags, labels
from bayesrel.logs.values.numbers import matches
from bayesrel.time_units import Amount, TimeUnit
from relmodels.errors import InputError, listing, quote

STUDY_KEYS = ("scenario", "interval", "draws", "seed", "sampler", "robust", "measures", "targets", "forecast")

_REPAIRS = re.compile(r"repair|\bm?ttr\b|\bdown ?time|\bdown\b|outage|\blost\b|restor|reparatur|réparation")
_TIME_ROLES = ("time", "age", "start", "exposure", "lower", "upper")


@dataclass
class Draft:
    """`content` is the study, whose one log has the open sheet as its `file`. It has no measures yet."""

    content: dict[str, Any]
    notes: list[Diagnostic] = field(default_factory=list)

    @property
    def log(self) -> dict[str, Any]:
        return self.content["logs"][0]

    def assume(self, message: str, *, doubtful: bool = False) -> None:
        self.notes.append(
            Diagnostic(
                "assumed",
                "warning" if doubtful else "info",
                f"{self.log['file'].name}: {message}",
                log=self.log["file"].name,
            )
        )


def open_source(file: object, keys: Mapping[str, Any]) -> Source:
    """The log's source, with the open sheet as its `file`."""
    source = Source.parse({key: value for key, value in keys.items() if key in Source.model_fields} | {"file": file})
    sheet = source.open(Path(), log_class(keys["kind"]).ROLES.values() if "kind" in keys else ALL_ROLES)
    return source.model_copy(update={"file": sheet})


def draft_log(
    source: Source,
    keys: Mapping[str, Any],
    time_unit: str | None,
    log_unit: str | None,
    *,
    is_inspected: bool = False,
    has_states: bool = False,
) -> tuple[Draft, Reading]:
    """The draft with no model yet, and the log's columns. The flags describe the model, if one is given."""
    sheet = source.file
    if keys.get("kind") is None:
        found = recognise(source, keys, is_inspected=is_inspected, has_model=has_states)
    else:
        found = Recognised(keys["kind"])
    kind = found.kind
    title = Path(sheet.name).name if sheet.path else ""
    draft = Draft({"title": title, "measures": [], "parameters": {}, "logs": [{"kind": kind, "file": sheet, **keys}]})
    if "kind" not in keys:
        message = f"its kind is {kind}, since {found.reason}." if found.reason else f"its kind is {kind}."
        if found.is_doubtful:
            draft.assume(f"{message} If not, give the `kind` (--kind).", doubtful=True)
        else:
            draft.assume(message)
    log = bare_log(kind, source, {key: value for key, value in keys.items() if key != "down" or kind != "states"})
    if foreign := [key for key in keys if key not in type(log).model_fields and (key, kind) != ("down", "states")]:
        raise InputError(
            f"{sheet.name}: a log of {kind} takes no {listing(foreign)}. If it is another kind, give the `kind`.",
            keys=["kind"],
        )
    own, columns = log.columns_of(sheet)
    reading = Reading(log, own, own, columns, TimeUnit(), None)
    _ask_which_way_round(reading)
    _choose_units(draft, reading, time_unit, log_unit)
    if kind == "events" and "nested" not in keys and not fold(reading.header("event")).startswith(("event", "action")):
        draft.log["nested"] = False
        header = quote(reading.header("event"))
        draft.assume(f"{header} is taken as the unit's status, so one coming up ends all its faults.")
    return draft, reading


def _ask_which_way_round(reading: Reading) -> None:
    log = reading.log
    if "event" not in reading.columns or "event" in log.columns or getattr(log, "ended", True):
        return
    header, words = reading.header("event"), labels.words_in(reading.sheet.sample(reading.columns["event"]))
    if flags.is_either_way(header) and words & {"0", "1"} and words <= {"0", "1", "-1"}:
        reading.sheet.fail(
            f"under {quote(header)}, some programs write 0 for a failure and others 1. Say which value is a failure: "
            f"{setting('ended', 0)} or {setting('ended', 1)}."
        )


def is_of_repairs(reading: Reading) -> bool:
    """Whether a log of durations holds repair times, by its header or else by its file's name."""
    words = [fold(reading.header(role)) for role in ("time", "events") if role in reading.columns]
    if reading.sheet.path and not re.search("fail|life|ttf|tbf|age|between", words[0] if words else ""):
        words.append(fold(reading.sheet.path.stem))
    return reading.log.kind == "durations" and any(_REPAIRS.search(each) and "between" not in each for each in words)


def _choose_units(draft: Draft, reading: Reading, time_unit: str | None, log_unit: str | None) -> None:
    """Plain numbers are in the unit that is given for them, or that their header names, or that of the results."""
    log, roles = reading.log, [role for role in _TIME_ROLES if role in reading.columns]
    named = next(filter(None, (unit_in(reading.header(role)) for role in roles)), None)
    dated = isinstance(log, TimedLog) and (
        is_dated(reading.sheet, reading.columns[roles[0]])
        or log.date_format
        or (log.common_window and not isinstance(log.common_window[0], float | Amount))
    )
    worded = any(
        matches(reading.sheet.sample(reading.columns[role]), r"(?i)[\d.,]+ ?[hdmswy].*|p[t\d].*|\d+:\d\d.*").any()
        for role in roles
    )
    if isinstance(log, TimedLog) and not log.common_window and not named:  # a computer's or a spreadsheet's dates
        pattern = r"1\d{9}(?:\d{3})?" + (r"|[345]\d{4}(?:[.,]\d+)?" if names_a_date(reading.header(roles[0])) else "")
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
