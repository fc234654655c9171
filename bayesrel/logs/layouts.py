"""Tests on a log's rows that tell apart layouts with much the same headers."""

import re

import numpy as np
import pandas as pd

from bayesrel.logs import by_values
from bayesrel.logs.arrays import Codes, Mask
from bayesrel.logs.headers import INSTALLED, fold, stem
from bayesrel.logs.kinds.outages import says_outage
from bayesrel.logs.kinds.statuses import flag_states
from bayesrel.logs.reading import Reading
from bayesrel.logs.synonyms import UNIT
from bayesrel.logs.values import flags, labels
from bayesrel.logs.values.numbers import tidy, with_mark
from relmodels.errors import quote

_OF_FAILURE = re.compile(r"\b(?:event|fail|failed|failure|censored|cnsr|suspended|delta|died|dead)\b")
_MANY_FALLS = 0.25  # of the steps between a unit's rows

NO_UNIT_FAILS_TWICE = "no unit fails twice, so its rows look like lives that end at a failure"  # the weakest reason


def has_repeated_units(reading: Reading) -> bool:
    """A table of counts by unit and period is no life table, whatever its other columns are."""
    columns = [column for column in reading.spare_columns if UNIT.fits(reading.sheet.headers[column])]
    is_stated = "failures" in reading.log.columns
    return not is_stated and any(reading.sheet.sample(column).is_unique for column in columns)


def why_lives(lives: Reading, outages: Reading | None, recurrences: Reading | None) -> str:
    """What shows that rows with a start and an end are lives, and not outages; or "" if nothing does."""
    sheet, columns, header = lives.sheet, lives.columns, lives.header("start")
    if re.fullmatch(INSTALLED, stem(header)):
        return _why_lives_from_installation(lives, outages, recurrences)
    if not says_outage(header) and "failed_on" in columns and "end" not in columns:
        is_later = columns["failed_on"] in by_values.later_columns(sheet, columns["start"], ())
        return "each row runs from a start to a failure" if is_later else ""
    if says_outage(header) or "event" not in columns or "end" not in columns:
        return ""
    text, flag_header = sheet.cells[columns["event"]].iloc[:5_000], lives.header("event")
    words, shown = labels.words_in(text), f"{quote(flag_header)} says which rows ended in a failure"
    failed = labels.meanings(text, flags.flag_meanings(flag_header)) == 1
    if lives.log.columns.get("event") or getattr(lives.log, "ended", None):
        return shown
    if not failed.any() or labels.is_blank(sheet.cells[columns["end"]].iloc[:5_000][failed]).all():
        return ""  # "failed" marks the outages that have no end yet
    if words <= {*flags.YES_OR_NO, ""}:
        if flags.inverts(flag_header) and flag_states(flag_header) and _go_by_turns(lives, failed):
            return ""
        is_clear = _OF_FAILURE.search(fold(flag_header)) or (len(words) > 1 and _are_contiguous(lives))
        return shown if is_clear else ""
    if not words & {*flags.FAILED_WORDS} or not words & {*flags.CENSORED_WORDS}:
        return ""
    return "" if outages and "state" in outages.columns and _go_by_turns(lives, failed) else shown


def _why_lives_from_installation(lives: Reading, outages: Reading | None, recurrences: Reading | None) -> str:
    """With a date of installation, the rows are lives unless they have failures of their own between the dates."""
    sheet, columns = lives.sheet, lives.columns
    if outages is not None and not {outages.columns["start"], outages.columns.get("end")} <= {*columns.values()}:
        return ""
    if recurrences is None or recurrences.columns["time"] == columns.get("end"):
        return "each row runs from a unit's installation to its removal"
    if recurrences.columns["time"] != columns.get("failed_on"):
        return ""
    names = [column for role, column in columns.items() if role in ("unit", "group", "start")]
    has_survivors = labels.is_blank(sheet.cells[columns["failed_on"]]).any()
    if has_survivors and not sheet.cells[names].duplicated().any():
        return NO_UNIT_FAILS_TWICE
    return ""


def _units(reading: Reading) -> Codes:
    if "unit" not in reading.columns:
        return np.zeros(min(len(reading.sheet), 5_000), dtype=int)
    return labels.labels(reading.sheet.cells[reading.columns["unit"]].iloc[:5_000]).codes


def _are_contiguous(reading: Reading) -> bool:
    """Whether most of a unit's rows start where another of its rows ends."""
    units, (start, end) = (
        _units(reading),
        (reading.sheet.cells[reading.columns[r]].iloc[:5_000] for r in ("start", "end")),
    )
    follows = pd.MultiIndex.from_arrays([units, start]).isin(pd.MultiIndex.from_arrays([units, end]))
    return bool(follows.any() and follows.sum() >= 0.8 * (len(units) - len(np.unique(units))))


def _go_by_turns(reading: Reading, failed: Mask) -> bool:
    """A unit has one life that is still running, and that is its last. It has many periods of running."""
    units = _units(reading)
    if "unit" not in reading.columns:
        return _are_contiguous(reading) and int((~failed).sum()) > 1
    start, end = (reading.sheet.cells[reading.columns[role]].iloc[:5_000] for role in ("start", "end"))
    ends = pd.MultiIndex.from_arrays([units[~failed], end[~failed]])
    return bool(np.bincount(units[~failed]).max() > 1 or ends.isin(pd.MultiIndex.from_arrays([units, start])).any())


def are_coded_lives(reading: Reading, role: str) -> bool:
    """Whether codes of 1 and 2 are flags on separate lives, and not the states of units followed through time."""
    sheet, columns = reading.sheet, reading.columns
    if by_values.holds_dates(sheet, columns["time"]):
        return False
    if "unit" in columns:
        return bool(sheet.sample(columns["unit"]).is_unique)
    codes, times = sheet.sample(columns[role]).to_numpy(), _numbers(sheet.sample(columns["time"]))
    return not ((np.diff(times) >= 0).all() and (times[0] == 0 or (codes[1:] != codes[:-1])[:-1].all()))


def _numbers(text: pd.Series) -> np.ndarray:
    """Well enough to put them in order: with the decimal mark under which more of them are numbers."""
    point, comma = (with_mark(tidy(text), mark) for mark in ".,")
    return comma if np.isnan(comma).sum() < np.isnan(point).sum() else point


def are_ages(reading: Reading, units: Codes, ends: Mask) -> bool:
    """Whether a unit's times count on from its start. Separate lengths rise and fall, and the last may be short."""
    time = pd.Series(_numbers(reading.sheet.cells[reading.columns["time"]]))
    steps = time.groupby(units).diff().dropna()
    if not ends.any():
        return bool((steps >= 0).all() or (steps <= 0).all())
    if not (time[ends] == time.groupby(units).transform("max")[ends]).all():
        return False
    # Rows that are in their own order, each unit's together and its end last, show the order of the times.
    is_last = np.append(units[1:] != units[:-1], True)
    is_ordered = is_last.sum() == len(np.unique(units)) and (ends == is_last).all()
    between = time[~ends].groupby(units[~ends]).diff().dropna()
    return not (is_ordered and (between < 0).sum() >= max(_MANY_FALLS * len(between), 2))
