"""Life tables: at each age, the numbers of units that failed and that were suspended."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesrel.logs.arrays import Array, Codes
from bayesrel.logs.evidence import Times
from bayesrel.logs.headers import fold, names_a_period, names_a_site
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.values import flags, labels
from bayesrel.logs.values.numbers import counts, matches, plain_numbers
from relmodels.errors import quote

_NUMBER_OF = r"(?:(?:n|no|num|number|units|qty|count)(?: of)? ?)?(?:units )?"


def _holds_counts(sample: pd.Series) -> bool:
    return bool(len(sample) and matches(sample, r"[\d,.' ]+|-").mean() > 0.8)


_COUNTED = "(?: (?:units|count|qty|quantity))?"
_FAILED = "failures?|failed|failing|fails|events?|deaths|dead|ausfälle|fallas"
_SURVIVING = (
    "survivors|survived|surviving|remaining|(?:still )?(?:running|working|in service|alive)|unfailed|not failed"
)
_SUSPENDED = "suspension(?:e?s)?|suspended|suspendiert|susp|(?:right )?censored|censorings?|censor|run ?outs?"
_SUSPENDED += "|lost to follow ?up|removed unfailed"
# A table of counts by year may have these or survivors too, so they make a life table only where its times rise.
_PERHAPS_SUSPENDED = "withdrawn|withdrawals|removed|removals|retired|non failures|remaining|running|working|in service"

ROLES = {
    "failures": Role(
        (),
        rf"(?:cum |cumulative )?{_NUMBER_OF}(?:{_FAILED}){_COUNTED}",
        _holds_counts,
    ),
    "suspensions": Role(
        (), rf"{_NUMBER_OF}(?:{_SUSPENDED}|{_SURVIVING}|{_PERHAPS_SUSPENDED}){_COUNTED}", _holds_counts
    ),
    "at_risk": Role((), rf"{_NUMBER_OF}(?:at risk|on test|entering|at start)|n risk", _holds_counts),
}


def is_life_table(sheet: Sheet, found: Mapping[str, int], time: int | None) -> bool:
    """Whether columns that were found by their headers are a life table's. `time` is the column of ages, if any."""
    if "at_risk" in found or re.search(_SUSPENDED, fold(sheet.headers[found["suspensions"]])):
        return True
    has_periods = any(names_a_period(header) or names_a_site(header) for header in sheet.headers)
    rises = time is None or bool((np.diff(plain_numbers(sheet.sample(time))) > 0).all())
    failures = sheet.sample(found["failures"])
    return rises and not has_periods and not (flags.are_flags(failures) and failures.nunique() > 1)


def read_life_table(reading: Reading, lower: Array, upper: Array, entry: Array) -> tuple[Times, Codes]:
    """Each row's failures, between its limits, and then its suspensions; with the row that each came from."""
    sheet, n = reading.sheet, len(lower)
    failures = counts(reading, "failures", blank=0)
    groups = _tables(reading)
    order = np.lexsort((upper, groups))
    is_last = np.append(groups[order][1:] != groups[order][:-1], True)
    if re.match("cum", fold(reading.header("failures"))):
        failures[order] = np.where(np.roll(is_last, 1), failures[order], np.diff(failures[order], prepend=0))
        sheet.refuse(failures < 0, lambda i: f"{reading.show('failures', i)} is less than the running total before it.")
    suspensions = np.empty(n)
    suspensions[order] = _suspensions(reading, order, is_last, failures[order])
    sheet.refuse(
        suspensions < 0,
        lambda i: f"{reading.show('at_risk', i)} is fewer than those that failed, were suspended or are at risk next.",
    )
    sheet.refuse((failures > 0) & np.isinf(upper), lambda i: f"{reading.show('failures', i)} has no upper limit.")
    suspended_at = np.where(np.isinf(upper), lower, upper)
    if ((upper > lower) & np.isfinite(upper) & (suspensions > 0))[order][~is_last].any():
        reading.warn(
            "life_table",
            "units that were suspended in an interval were taken to last to its end, as at an inspection. If they left "
            "earlier, the lives come out too long: give them a row of their own.",
        )
    reading.records = {"lower": lower, "upper": upper, "entry": entry, "failures": failures, "suspensions": suspensions}
    times = Times(
        np.append(lower, suspended_at),
        np.append(upper, np.full(n, np.inf)),
        np.tile(entry, 2),
        np.append(failures, suspensions),
        np.zeros(2 * n, dtype=bool),
    )
    return times[times.weight > 0], np.tile(np.arange(n), 2)[times.weight > 0]


def _tables(reading: Reading) -> Codes:
    """A file may hold a table for each batch or site, each with its own numbers at risk."""
    sheet = reading.sheet
    named = [c for c in reading.spare_columns if 1 < sheet.sample(c).nunique() <= len(sheet) / 2]
    named = [c for c in named if len(sheet.sample(c)) == min(len(sheet), 5_000) and not _holds_counts(sheet.sample(c))]
    column = reading.columns.get("group", named[0] if named else None)
    return np.zeros(len(sheet), dtype=int) if column is None else labels.labels(sheet.cells[column]).codes


def _suspensions(reading: Reading, order: Codes, is_last: np.ndarray, failures: Array) -> Array:
    """In `order` of age. Those still at risk after the last row are suspended there."""
    if reading.columns.keys().isdisjoint({"suspensions", "at_risk"}):
        reading.warn(
            "life_table",
            "it has no suspensions, so every unit was taken to have failed. If some survived, add a column of "
            "suspensions, with their number in the last row.",
        )
        return np.zeros(len(order))
    stated = np.zeros(len(order))
    if "suspensions" in reading.columns:
        stated = counts(reading, "suspensions", blank=0)[order]
        # If it counts the units still working, those that are gone since the last age and did not fail have left.
        left = np.where(np.roll(is_last, 1), 0, np.roll(stated, 1) - failures - stated)
        header = reading.header("suspensions")
        if re.search(_SURVIVING, fold(header)) and not is_last.all() and (left >= 0).all():
            message = f"{quote(header)} falls by at least each row's failures, so was read as the units still working."
            reading.inform("life_table", message)
            stated = np.zeros(len(order)) if "at_risk" in reading.columns else left + np.where(is_last, stated, 0)
    if "at_risk" not in reading.columns:
        return stated
    at_risk = counts(reading, "at_risk")[order]
    leaving = at_risk - failures - np.where(is_last, 0, np.roll(at_risk, -1))
    # A table of the ages with a failure leaves out those who were suspended in between, so more may leave than it says.
    return np.where(leaving < stated, -1, leaving)
