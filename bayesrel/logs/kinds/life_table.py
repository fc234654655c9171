"""Life tables: at each age, the numbers of units that failed and that were suspended."""

import numpy as np
import pandas as pd

from bayesrel.logs.arrays import Array, Codes
from bayesrel.logs.evidence import Times
from bayesrel.logs.reading import Reading
from bayesrel.logs.roles import Role
from bayesrel.logs.values import labels
from bayesrel.logs.values.numbers import counts, matches
from relmodels.errors import quote

_NUMBER_OF = r"(?:(?:n|no|num|number|units|qty|count)(?: of)? ?)?(?:units )?"


def _holds_counts(sample: pd.Series) -> bool:
    return bool(len(sample) and matches(sample, r"[\d,.' ]+|-").mean() > 0.8)


ROLES = {
    "failures": Role(
        (), rf"{_NUMBER_OF}(?:failures?|failed|failing|fails|events?|deaths|dead|ausfälle)", _holds_counts
    ),
    "suspensions": Role(
        (),
        rf"{_NUMBER_OF}(?:suspensions?|suspended|susp|(?:right )?censored|censorings?|withdrawn|withdrawals|removed"
        r"|removals|survivors|survived|surviving|unfailed|still running|censor)",
        _holds_counts,
    ),
    "at_risk": Role((), rf"{_NUMBER_OF}(?:at risk|risk|entering|at start)", _holds_counts),
}


def read_life_table(reading: Reading, lower: Array, upper: Array, entry: Array) -> tuple[Times, Codes]:
    """Each row's failures, between its limits, and then its suspensions; with the row that each came from."""
    sheet, n = reading.sheet, len(lower)
    failures = counts(reading, "failures", blank=0)
    groups = labels.labels(sheet.cells[reading.columns["group"]]).codes if "group" in reading.columns else np.zeros(n)
    order = np.lexsort((upper, groups))
    is_last = np.append(groups[order][1:] != groups[order][:-1], True)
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


def _suspensions(reading: Reading, order: Codes, is_last: np.ndarray, failures: Array) -> Array:
    """In `order` of age. Those still at risk after the last row are suspended there."""
    stated = counts(reading, "suspensions", blank=0)[order] if "suspensions" in reading.columns else None
    if "at_risk" in reading.columns:
        at_risk = counts(reading, "at_risk")[order]
        leaving = at_risk - failures - np.where(is_last, 0, np.roll(at_risk, -1))
        # A table of the ages with a failure leaves out those who were suspended in between.
        return leaving if stated is None or _are_survivors(stated, failures, is_last) else _at_least(leaving, stated)
    assert stated is not None
    if _are_survivors(stated, failures, is_last):
        header = quote(reading.header("suspensions"))
        reading.inform("life_table", f"{header} falls by each row's failures, so was read as the units still working.")
        return np.where(is_last, stated, 0)
    return stated


def _at_least(leaving: Array, stated: Array) -> Array:
    return np.where(leaving < stated, -1, leaving)


def _are_survivors(stated: Array, failures: Array, is_last: np.ndarray) -> bool:
    follows = ~is_last[:-1]
    return bool(follows.sum() >= 2 and failures[1:].any() and (stated[:-1] - failures[1:] == stated[1:])[follows].all())
