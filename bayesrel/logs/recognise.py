"""What kind of log a sheet is, by its headers and, where those fit several kinds, by its rows."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesrel.logs import layouts, vocabulary
from bayesrel.logs.arrays import TEXT, Mask
from bayesrel.logs.headers import fold, names_a_site
from bayesrel.logs.kinds import KINDS
from bayesrel.logs.kinds.recurrences import ENTERED, INSTALLED
from bayesrel.logs.log import Log, Source
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role
from bayesrel.logs.sheet import AmbiguousError, SeveralColumnsError, Sheet
from bayesrel.logs.values import dates, flags, labels
from bayesrel.logs.values.numbers import matches
from bayesrel.logs.vocabulary import DOWN_WORDS, UP_WORDS
from bayesrel.time_units import TimeUnit
from relmodels.errors import InputError, listing, quote, unknown

ALL_ROLES = [role for kind in KINDS.values() for role in kind.ROLES.values()]

_ENOUGH_ROWS = 50_000  # to show the labels that a log uses
_CENSORED = {"censored", "right censored", "suspension", "suspended", "survived"}
_PERHAPS_COUNTS = Role((), r".*(?:fail|fault|event|crack|defect|broke|dead|censor).*")


class Recognised(NamedTuple):
    """`reason` says what showed the kind, where the headers alone did not.

    It `is_doubtful` where the times only look like this kind's. `units_recur` where units have several rows each.
    """

    kind: str
    reason: str = ""
    is_doubtful: bool = False
    units_recur: bool = False


def bare_log(kind: str, source: Source, keys: Mapping[str, object]) -> Log:
    """A log of this kind with those of the keys that it takes, to look at the rows before a model is chosen."""
    cls = KINDS[kind]
    given = {"parameter": "", **keys, "kind": kind, "file": source.file}
    if kind == "lives" and isinstance(given.get("fleet_size"), Mapping):
        del given["fleet_size"]  # lives take no size for each group, but the log may yet prove to be of outages
    return cls.parse({key: value for key, value in given.items() if key in cls.model_fields})


def is_dated(sheet: Sheet, column: int) -> bool:
    sample = sheet.sample(column)
    return (
        len(sample) > 0 and (dates.is_date(sample) | matches(sample, r"(?:19|20)\d{6}(?:\d{4}|\d{6})?")).mean() >= 0.3
    )


def recognise(
    source: Source, keys: Mapping[str, object], *, is_inspected: bool = False, has_model: bool = False
) -> Recognised:
    """`source.file` is the open sheet. The roles in its `columns`, and the other `keys`, rule some kinds out.

    `is_inspected` says that the model is one of inspections, and `has_model` that one with states is given.
    """
    sheet: Sheet = source.file
    for key in keys:
        if not any(key in cls.model_fields for cls in KINDS.values()):
            raise InputError(unknown("key", key, dict.fromkeys(k for cls in KINDS.values() for k in cls.model_fields)))
    possible = [kind for kind, cls in KINDS.items() if source.columns.keys() <= cls.ROLES.keys()]
    if not possible:
        raise InputError(f"columns: no kind of log has all the roles {listing(source.columns)}. {_roles()}")
    for header in filter(None, source.columns.values()):
        sheet.column(header)
    found: dict[str, Reading] = {}
    problems = []
    for kind in possible:
        log = bare_log(kind, source, keys)
        try:
            own, columns = log.find_columns(sheet)
            if set(log.REQUIRED) <= set(columns):
                found[kind] = Reading(log, own, own, columns, TimeUnit(), None)
        except AmbiguousError:  # a doubt about one kind's columns must not make it another kind
            raise
        except SeveralColumnsError as error:
            problems.append(error)
        except InputError:
            continue
    if len(possible) == 1:
        return Recognised(possible[0])
    if "inspections" in found and _holds_results(found["inspections"], is_inspected=is_inspected):
        return Recognised("inspections")
    answer = _by_columns(found, keys, has_model=has_model)
    if answer is None:
        if problems:
            raise problems[0]
        raise InputError(
            f"{sheet.name}: its kind is not recognised from the headers {listing(sheet.headers)}. Give the `kind`, and "
            f"name its `columns`. {_roles()}",
            keys=["kind", "columns"],
        )
    return answer


def _holds_results(reading: Reading, *, is_inspected: bool) -> bool:
    words = {labels.word(each) for each in reading.sheet.sample(reading.columns["result"]).unique()}
    is_named = reading.log.ROLES["result"].is_usual(reading.header("result"))
    return bool(words & {"pass", "passed"}) if not is_inspected else is_named or bool(words & {"pass", "passed", "new"})


def _roles() -> str:
    return "The roles are: " + "; ".join(f"{', '.join(cls.ROLES)} for {kind}" for kind, cls in KINDS.items()) + "."


def _by_columns(found: Mapping[str, Reading], keys: Mapping[str, object], *, has_model: bool) -> Recognised | None:
    def has(kind: str, *roles: str) -> bool:
        return kind in found and set(roles) <= set(found[kind].columns)

    def has_flags(kind: str, role: str) -> bool:
        return has(kind, role) and flags.are_flags(found[kind].sheet.sample(found[kind].columns[role]))

    if has("durations", "failures") and not layouts.has_repeated_units(found["durations"]):
        return Recognised("durations", "it is a life table")
    if has("durations", "lower", "event") and _has_interval_rows(found["durations"]):
        return Recognised("durations")
    if has("lives") and (reason := layouts.why_lives(found["lives"], found.get("outages"), found.get("recurrences"))):
        is_of_ages = has("durations", "entry", "event") and not is_dated(
            found["lives"].sheet, found["lives"].columns["start"]
        )
        if is_of_ages:
            return Recognised("durations", "its rows are ages at risk")
        return Recognised("lives", reason, is_doubtful=reason is layouts.NO_UNIT_FAILS_TWICE)
    if has("outages") and not has_flags("outages", "start") and not _has_own_events(found):
        return Recognised("outages")
    if has("durations", "lower") or has("durations", "entry"):
        return Recognised("durations")
    if has("states") and keys.keys() & {"observed", "exact", "labels"}:
        return Recognised("states")
    if has("events") and keys.keys() & {"up", "nested", "open_ends"}:
        return Recognised("events")
    if (
        has("counts", "exposure")
        and (_counts_failures(found) or not has_flags("durations", "event"))
        and not _has_end_rows(found)
    ) or has("counts", "trials"):
        counts = found["counts"]
        numbers = matches(counts.sheet.sample(counts.columns["events"]), r"[-+\d.,' ]+")
        if 2 * numbers.sum() >= len(numbers):
            return Recognised("counts")
    for kind, role in (("events", "event"), ("states", "state"), ("recurrences", "event"), ("durations", "event")):
        if has(kind, role) and found[kind].log.columns.get("event") != "":
            return _by_labels(found, kind, role, keys, has_model=has_model)
    return _by_times(found, keys) if has("recurrences") or has("durations") else None


def _has_interval_rows(reading: Reading) -> bool:
    words = labels.words_in(reading.sheet.sample(reading.columns["event"]))
    return bool(words & {*flags.LEFT_WORDS, *flags.INTERVAL_WORDS})


def _counts_failures(found: Mapping[str, Reading]) -> bool:
    """Whether there is a number of failures that a log of durations would have no use for."""
    taken = found["durations"].columns.values() if "durations" in found else ()
    return found["counts"].columns["events"] not in taken


def _has_end_rows(found: Mapping[str, Reading]) -> bool:
    reading = found.get("recurrences")
    if reading is None or "event" not in reading.columns or not _repeats(reading):
        return False
    return bool(labels.words_in(reading.sheet.sample(reading.columns["event"])) & {*flags.END_WORDS})


def _has_own_events(found: Mapping[str, Reading]) -> bool:
    """Whether a start or an end was only guessed from its dates, while a column says what each row's moment is."""
    if not any(note.code == "column_assumed" and note.level == "warning" for note in found["outages"].sheet.notes):
        return False
    if "events" not in found:
        return False
    words = labels.words_in(found["events"].sheet.sample(found["events"].columns["event"]))
    return bool(words & {*vocabulary.RUNNING_WORDS, *flags.END_WORDS, *flags.CENSORED_WORDS, "0"})


def _spread_sample(count: int) -> Mask:
    """Runs of rows from all through a large log. Every n-th row could be in step with a unit's ups and downs."""
    return np.arange(count) % (1_000 * (count // _ENOUGH_ROWS)) < 1_000


def _selected(found: Reading, role: str) -> Reading:
    """The rows that show the layout. Those of other causes do too, unless the filter is on the labels in `role`."""
    reading = found.log.select(found.sheet, found.columns, TimeUnit(), None)
    if reading.columns.get(role) in reading.filter_columns:
        return reading
    wide = reading.widened()
    return replace(wide, sheet=wide.sheet.keep(wide.sheet.cells.index >= 0))


def _by_labels(
    found: Mapping[str, Reading], kind: str, role: str, keys: Mapping[str, object], *, has_model: bool
) -> Recognised:
    """A column of labels may hold flags, a unit going down and coming up, or any states."""
    reading = found[kind]
    if len(reading.sheet) > _ENOUGH_ROWS and not reading.log.filtered_headers:
        reading = replace(reading, sheet=reading.sheet.keep(_spread_sample(len(reading.sheet))))
    reading = _selected(reading, role)
    text, header = reading.sheet.cells[reading.columns[role]], fold(reading.header(role))
    counts = text.value_counts()
    shares = (counts / len(text)).groupby([labels.word(each) for each in counts.index]).sum()
    usual = shares.index[shares >= min(0.02, shares.max())] if len(shares) else []  # a rare misspelling is a bad row
    words = set(usual)
    are_flags = flags.are_flags(pd.Series([each for each in words if each not in INSTALLED], dtype=TEXT))
    statuses = words - {*vocabulary.PAUSE_WORDS}
    up_and_down = statuses <= {*DOWN_WORDS, *UP_WORDS} and words & {*DOWN_WORDS} and words & {*UP_WORDS}
    is_of_jobs = "down" not in keys and flags.describe_jobs(reading.whole.sample(reading.columns[role]))
    if "ended" in keys or words <= {""} or is_of_jobs:
        return _by_times(found, keys)
    if "down" not in keys and not has_model and header != "state":
        every = {labels.word(each) for each in counts.index}
        if every & {*flags.END_WORDS} and every - {*flags.END_WORDS, *INSTALLED, *ENTERED} and not up_and_down:
            return _by_times(found, keys)
        if every & _CENSORED and not is_dated(reading.sheet, reading.columns["time"]):
            return _by_times(found, keys)
        if every == {"1", "2"} and layouts.are_coded_lives(reading, role):
            return _by_times(found, keys)
    if are_flags and "down" not in keys and (header != "state" or not _repeats(found.get("states"))):
        # "Failed" and "running" may be flags, or a unit going down and coming up. Only the second comes by turns.
        by_turns = (
            "repaired" in words or is_dated(reading.sheet, reading.columns["time"])
            if "time" in reading.columns
            else False
        )
        if not (up_and_down and by_turns):
            by_times = _by_times(found, keys)
            if not (up_and_down and by_times.units_recur):
                return by_times
    if kind in ("recurrences", "durations"):
        return _by_times(found, keys)
    shown = f"{quote(reading.header(role))} holds {listing(counts.index.sort_values())}"
    is_state = "states" in found and found["states"].columns["state"] == reading.columns[role]
    is_of_fleet = keys.keys() & {"fleet_size", "planned"} or (up_and_down and statuses != words and not has_model)
    if kind == "states" or (is_state and not is_of_fleet and (header == "state" or not up_and_down)):
        return Recognised("states", shown)
    return Recognised("events", shown)


def _repeats(reading: Reading | None) -> bool:
    return bool(
        reading and ("unit" not in reading.columns or not reading.sheet.sample(reading.columns["unit"]).is_unique)
    )


def _by_times(found: Mapping[str, Reading], keys: Mapping[str, object]) -> Recognised:
    """Times are each a length, or count on from one start. The two give very different rates."""
    if "recurrences" not in found:
        return _durations(found["durations"])
    reading = found["recurrences"]
    if "event" not in reading.columns and is_dated(reading.sheet, reading.columns["time"]):
        return Recognised("recurrences", "its times are moments")
    reading = _selected(reading, "event")
    sheet, columns = reading.sheet, reading.columns
    dated = is_dated(sheet, columns["time"])
    may_be_lengths = not dated and "durations" in found and not keys.keys() & {"fleet_size", "window", "new_at_start"}
    if may_be_lengths and ("unit" not in columns or _are_distinct(sheet, columns["unit"])):
        return _durations(found["durations"])
    units = labels.labels(sheet.cells[columns["unit"]]).codes if "unit" in columns else np.zeros(len(sheet), dtype=int)
    ends = np.zeros(len(sheet), dtype=bool)
    if "event" in columns:
        ends = labels.meanings(sheet.cells[columns["event"]], flags.flag_meanings(reading.header("event"))) == 0
    ends_twice = np.bincount(units[ends], minlength=1).max() > 1
    if not may_be_lengths and ends_twice:
        return Recognised("recurrences", "its units come up again", units_recur=True)
    if not may_be_lengths:
        return Recognised("recurrences", "its times are moments")
    # A column that only its values suggest may as well be a site or a temperature, unless each value's rows end once.
    is_named = "unit" in reading.log.columns or reading.log.ROLES["unit"].fits(reading.header("unit"))
    ends_once = not ends_twice and ends.sum() == len(np.unique(units)) and not names_a_site(reading.header("unit"))
    if not is_named and not (ends_once and layouts.are_ages(reading, units, ends)):
        return _durations(found["durations"])
    if not ends_twice and layouts.are_ages(reading, units, ends):
        if _has_end_words(reading, ends):
            return Recognised("recurrences", "a last row ends each unit's observation")
        return Recognised(
            "recurrences", "each unit's times look like its ages, not like separate lengths", is_doubtful=True
        )
    reason = "its units' times look like separate lengths, not like ages"
    return _durations(found["durations"])._replace(reason=reason, is_doubtful=True, units_recur=True)


def _are_distinct(sheet: Sheet, column: int) -> bool:
    return bool(sheet.sample(column).is_unique and labels.comparable(sheet.cells[column]).is_unique)


def _has_end_words(reading: Reading, ends: Mask) -> bool:
    return bool(ends.any()) and labels.words_in(reading.sheet.cells[reading.columns["event"]][ends]) <= {
        *flags.END_WORDS
    }


def _durations(reading: Reading) -> Recognised:
    """A column of failures that is not read would make every row count as one."""
    for header in filter(_PERHAPS_COUNTS.fits, reading.spare_headers if "event" not in reading.columns else ()):
        if matches(reading.sheet.sample(reading.sheet.headers.index(header)), "[0-9]+").all():
            reading.sheet.fail(
                f"{quote(header)} may count failures, but what {quote(reading.header('time'))} is to them is "
                f"not clear. "
                "If it is each row's exposure, give the `kind` counts and name its `columns`. If it is the age at an "
                "inspection, write the columns lower, upper and count, with a last row for the units still sound.",
                keys=["kind", "columns"],
            )
    return Recognised("durations")
