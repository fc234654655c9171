"""Every column accounted for: its role, or that it was not read, with a warning if it could change the answer."""

import re

import numpy as np
import pandas as pd

from bayesrel.logs import by_values, vocabulary
from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Mask
from bayesrel.logs.headers import INSTALLED, RETIRED, fold, names_a_period, stem
from bayesrel.logs.reading import Reading
from bayesrel.logs.register import warn_of_unread_columns
from bayesrel.logs.values import flags, labels
from bayesrel.logs.values.numbers import matches, plain_numbers
from bayesrel.wording import plural
from relmodels.errors import listing, quote

NOT_READ = "not read"

_MOST_TYPES = 300
# Under these headers, a word such as "maintenance" or "PM" names people, a place or a time, and not a type of job.
_NOT_OF_JOBS = re.compile(
    r"detect|found|discover|source|origin|remedy|repair|solution|action|environment|location|department|priority|technician"
    r"|\b(?:env|site|team|crew|by|operator|shift|area|dept|line|trade|craft|owner|initials)\b"
)
_IS_PLANNED = re.compile(r"(?:is )?(?:planned|scheduled|preventive|pm|test|maintenance)(?: \w+)?")
_IS_UNPLANNED = re.compile(r"(?:is )?(?:unplanned|unscheduled|forced)(?: \w+)?")
# Codes for the type of an outage, as in IEEE 762, say that it was planned only beside a code for one that was not.
_TYPE = re.compile(r"type|class|category|code|plan")
_CONTRASTED, _PLANNED_CODES = {"u", "f", "fo", "u1", "u2", "u3", "sf", "c", "cm"}, {"p", "po", "mo", "rs"}
_IS_VOID = re.compile(r"(?:is )?(?:cancell?ed|void|duplicate|deleted)(?: flag)?")
_METER = re.compile(
    r"\b(?:(?:run|running|operating|operation|op|engine|service|power on|flight|fired|machine) ?(?:hours|hrs|time)"
    r"|meter|odometer|odo|mileage|miles|km|cycles|smu|tsn|betriebsstunden|zählerstand)\b"
)
_RUNNING = re.compile(rf"{_METER.pattern}|\b(?:operating|running|up ?time|starts|demands|revolutions)\b")
_COUNT = re.compile(
    r"(?:n|count|qty|quantity|frequency|freq|occurrences|repeats|units(?: affected| down| out)?"
    r"|(?:number|no|num|n) of .*|(?:event|failure|fault|stop|outage|trip) count|stops|trips|failures|faults|events)"
)
_FAILURES = re.compile(r"(?:(?:n|no|num|number)(?: of)? )?(?:failures|faults|breakdowns)|failure count")
_SUSPENSIONS = re.compile(r"\b(?:suspensions?|suspended|censored|survivors|at risk)\b")
_NOT_UNITS = re.compile(r"cost|price|score|risk|hours|time|minutes|days|\bid\b|\bno$|temp|spares|crew|downtime")
_LENGTH = re.compile(
    r"(?:(?:outage|repair|down) )?duration|down ?time|repair time|time to repair|ttr|(?:hours|minutes) down"
)


def account_for_columns(reading: Reading) -> None:
    """Put each column's role, and the kind of time, among the facts; and warn of what is in the unread ones."""
    reading.facts["headers"] = _headers(reading)
    reading.facts["time_basis"] = _time_basis(reading)
    warn_of_unread_columns(reading)
    if not len(reading.sheet):
        return
    for column in (*reading.spare_columns, *_loosely_filtered(reading)):
        if column in reading.sheet.from_register:
            continue
        _warn_of_types(reading, column)
    for column in reading.spare_columns:
        for warn_of in (_warn_of_service_dates, _warn_of_meter, _warn_of_counts, _warn_of_suspensions):
            warn_of(reading, column)
    if reading.log.kind == "lives" and reading.dated:
        _warn_of_last_dates(reading)
    if reading.log.kind == "recurrences" and reading.dated:
        _warn_of_ends(reading)


def column_roles(reading: Reading) -> dict[int, str]:
    """The role of each column that is read. A time of day has that of its date."""
    roles = dict.fromkeys(reading.sheet.roles.values(), "assets") | dict.fromkeys(reading.filter_columns, "filter")
    roles |= dict.fromkeys(reading.covariate_columns, "covariate")
    roles |= {column: role for role, column in reading.columns.items()}
    for column, (_, whole) in reading.sheet.parts.items():
        roles[column] = roles.get(whole, "filter" if whole == column else NOT_READ)
    return roles


def _headers(reading: Reading) -> list[dict[str, str]]:
    sheet, roles = reading.sheet, column_roles(reading)
    headers = dict(enumerate(sheet.headers)) | {column: header for column, (header, _) in sheet.parts.items()}
    return [{"header": header, "role": roles.get(column, NOT_READ)} for column, header in headers.items() if header]


def _time_basis(reading: Reading) -> str:
    """Dates give "calendar" time, and a meter "running" time. Other numbers are "as logged": the file does not say."""
    if reading.dated:
        return "calendar"
    roles = {"time", "age", "start", "exposure", "lower", "trials"} & reading.columns.keys()
    is_running = "trials" in roles or any(_RUNNING.search(fold(reading.header(role))) for role in roles)
    return "running" if is_running else "as logged"


def _loosely_filtered(reading: Reading) -> list[int]:
    """A filter that names the values to leave out may have missed one."""
    chosen = {reading.sheet.column(header) for header, each in reading.log.where.items() if isinstance(each, list)}
    return sorted(reading.filter_columns - chosen - {*reading.columns.values()})


def _failure_rows(reading: Reading) -> Mask:
    """The rows that counted as failures."""
    records = reading.records
    if "upper" in records:
        return np.isfinite(records["upper"])
    if "state" in records and "start" in records:
        return np.asarray(records["state"] == "down")
    for role in ("event", "down", "events"):
        if role in records:
            return np.asarray(records[role]) > 0
    return np.ones(len(reading.sheet), dtype=bool)


def _warn_of_types(reading: Reading, column: int) -> None:
    sheet, header = reading.sheet, reading.sheet.headers[column]
    sample = sheet.sample(column)
    if sample.nunique() > _MOST_TYPES or not matches(sample, r".{0,8}[^\d.,:/ -].{0,40}|[01]").any():
        return  # free text or numbers, not a type
    text, failures = sheet.cells[column], _failure_rows(reading)
    text = text if failures.all() else text[failures]
    values = [each for each in text.unique()[: 5 * _MOST_TYPES].tolist() if len(each) < 50]
    words, name = {each: labels.word(each) for each in values}, fold(header)
    answers = flags.YES_OR_NO | {"x": True}
    yes, no = ([each for each in values if answers.get(words[each]) is answer] for answer in (True, False))
    is_flag = set(words.values()) <= {*answers, ""}
    void = yes if is_flag and _IS_VOID.fullmatch(name) else [each for each in values if vocabulary.is_void(words[each])]
    planned = [each for each in values if vocabulary.is_planned(words[each])]
    if is_flag and _IS_PLANNED.fullmatch(name):
        planned = yes
    elif is_flag:
        planned = no if _IS_UNPLANNED.fullmatch(name) else []
    elif (_NOT_OF_JOBS.search(name) or "am" in words.values()) and not any(
        map(vocabulary.is_corrective, words.values())
    ):
        planned = []
    elif not planned and set(words.values()) & _CONTRASTED and _TYPE.search(name):
        planned = [each for each in values if each and words[each] in _PLANNED_CODES]
    if void:
        fix = setting("where", {header: {"not": _with_stated(reading, "where", column, void)}})
        reading.warn("cancelled_counted", f"{_counted(text, header, void)} If nothing happened in them, set {fix}.")
    if planned and hasattr(reading.log, "planned"):
        stated = getattr(reading.log, "planned", {})
        if any(sheet.column(each) != column for each in stated):  # all the conditions of `planned` must hold together
            fix = setting("where", {header: {"not": _with_stated(reading, "where", column, planned)}})
        else:
            fix = setting("planned", {header: _with_stated(reading, "planned", column, planned)})
        reading.warn("planned_counted", f"{_counted(text, header, planned)} If they are not failures, set {fix}.")


def _counted(text: pd.Series, header: str, values: list[str]) -> str:
    rows = plural(text.isin(values).sum(), "row")
    return f"{quote(header)} says {listing(values)} in {rows} that counted like any other."


def _with_stated(reading: Reading, key: str, column: int, values: list[str]) -> list[str] | str:
    """The advice replaces a condition, so must keep the values that it has."""
    for header, condition in getattr(reading.log, key).items():
        if reading.sheet.column(header) == column:
            values = [*(condition if isinstance(condition, list) else condition.get("not", ())), *values]
    values = list(dict.fromkeys(values))
    return values[0] if len(values) == 1 else values


def _warn_of_service_dates(reading: Reading, column: int) -> None:
    header = reading.sheet.headers[column]
    for role, pattern, moment in (("installed", INSTALLED, "began"), ("retired", RETIRED, "ended")):
        is_open = role in reading.log.ROLES and role not in reading.columns and role not in reading.log.columns
        if (
            is_open
            and column not in reading.sheet.from_register
            and reading.dated
            and re.fullmatch(pattern, stem(header))
        ):
            sample = reading.sheet.sample(column)
            if len(sample) and matches(sample, r".*\d.*").mean() > 0.5 and not flags.are_flags(sample):
                reading.warn(
                    "columns_unused",
                    f"{quote(header)} was not read. If it says when each unit's service {moment}, and has one date for "
                    f"each, set {by_values.naming(role, header)}.",
                )


def _warn_of_meter(reading: Reading, column: int) -> None:
    header, sample = reading.sheet.headers[column], reading.sheet.sample(column)
    if not reading.dated or not _METER.search(fold(header)) or not len(sample):
        return
    if matches(sample, r"[\d.,' ]+\w*").mean() < 0.8 or sample.nunique() < 2:
        return
    message = f"its times are calendar time, and {quote(header)} was not read."
    if reading.log.kind in ("outages", "recurrences"):
        fix = f"{setting('kind', 'recurrences')} and {by_values.naming('time', header)}"
        message += f" If it is a meter that counts from 0, then for running time set {fix}, with no dates as `window`."
    elif reading.log.kind == "lives":
        fix = f"{setting('kind', 'durations')} and {by_values.naming('time', header)}"
        message += f" If it is each life in running time, set {fix}."
    reading.warn("calendar_time", message)


def _warn_of_counts(reading: Reading, column: int) -> None:
    """Logs of counts, durations and inspections say this themselves of a number of units."""
    header, kind = reading.sheet.headers[column], reading.log.kind
    if (
        kind == "durations"
        and "event" in reading.columns
        and "time" in reading.columns
        and _FAILURES.fullmatch(stem(header))
    ):
        fix = setting("columns", {"events": header, "exposure": reading.header("time")})
        reading.warn(
            "columns_unused",
            f"{quote(header)} was not read, and each row was one life. If it counts the failures in each row's time, "
            f"set {setting('kind', 'counts')} and {fix}.",
        )
    if kind not in ("recurrences", "outages", "events", "lives") or not _COUNT.fullmatch(stem(header)):
        return
    numbers = plain_numbers(reading.sheet.cells[column][_failure_rows(reading)].iloc[:50_000])
    numbers = numbers[~np.isnan(numbers)]
    if not len(numbers) or (numbers % 1 != 0).any() or (numbers == 1).all() or "count" in reading.log.columns:
        return
    if "count" in reading.log.ROLES:
        advice = f"If it is a number of failures, set {by_values.naming('count', header)}."
    else:
        role = "start" if "start" in reading.columns else "time"
        fix = setting("columns", {"time": reading.header(role), "count": header})
        advice = f"If it is a number of failures, then for their rate set {setting('kind', 'recurrences')} and {fix}."
    reading.warn("columns_unused", f"{quote(header)} was not read, so each row counted once. {advice}")


def _warn_of_suspensions(reading: Reading, column: int) -> None:
    header, sample = reading.sheet.headers[column], reading.sheet.sample(column)
    if reading.log.kind != "counts" or "exposure" not in reading.columns:
        return
    ages, numbers = reading.records["exposure"], plain_numbers(sample)
    is_of_ages = len(ages) > 2 and (np.diff(ages) > 0).all() and len(reading.sheet.headers) == 3
    may_be_units = is_of_ages and not names_a_period(header) and not _NOT_UNITS.search(fold(header))
    if (_SUSPENSIONS.search(fold(header)) or (may_be_units and column > 0 and (numbers % 1 == 0).all())) and (
        numbers > 0
    ).any():
        role = "at_risk" if "risk" in fold(header) else "suspensions"
        table = {"time": reading.header("exposure"), "failures": reading.header("events"), role: header}
        reading.warn(
            "columns_unused",
            f"{quote(header)} was not read, and {quote(reading.header('exposure'))} was taken as each row's total. If "
            f"this is a life table, set {setting('kind', 'durations')} and {setting('columns', table)}.",
        )


def _warn_of_last_dates(reading: Reading) -> None:
    taken = {*reading.columns.values(), *reading.filter_columns}
    later = by_values.later_columns(reading.sheet, reading.columns["start"], taken)
    later += [
        c
        for c in reading.spare_columns
        if "last" in fold(reading.sheet.headers[c]).split() and by_values.holds_dates(reading.sheet, c)
    ]
    if later and "end" not in reading.columns:
        header = reading.sheet.headers[later[0]]
        reading.warn(
            "columns_unused",
            f"{quote(header)} was not read, so the survivors ran to the end of the window. If it says until when they "
            f"were observed, set {by_values.naming('end', header)}.",
        )


def _warn_of_ends(reading: Reading) -> None:
    sheet, start = reading.sheet, reading.columns["time"]
    taken = {*reading.columns.values(), *reading.filter_columns}
    found = [("end", column) for column in by_values.later_columns(sheet, start, taken)]
    found += [("duration", c) for c in reading.spare_columns if _LENGTH.fullmatch(stem(sheet.headers[c]))]
    if found:
        role, headers = found[0][0], [sheet.headers[column] for _, column in found]
        fix = setting("columns", {"start": reading.header("time"), role: headers[0]})
        reading.warn(
            "columns_unused",
            f"{listing(headers)} was not read, so repairs took no time. If it says when a repair ended, set "
            f"{setting('kind', 'outages')} and {fix}.",
        )
