"""Whether rows with a start and an end are all of a unit's periods, each in some state, and not only its outages."""

import re

import numpy as np

from bayesrel.logs import by_values, vocabulary
from bayesrel.logs.arrays import Array, Codes
from bayesrel.logs.headers import fold
from bayesrel.logs.kinds.statuses import flag_states
from bayesrel.logs.kinds.windows import Rows
from bayesrel.logs.order import by_unit_and_time
from bayesrel.logs.reading import Reading
from bayesrel.logs.values import flags, labels
from relmodels.errors import listing, quote

_STATE = re.compile(r"(?:\w+ )?(?:state|status|mode)|zustand")
_ENOUGH_ROWS = 20_000
_MOST_STATES = 12


def settle_state_column(reading: Reading, rows: Rows, start: Array, end: Array) -> None:
    """Periods fill most of a unit's time. Outages seldom do, whatever a column says of the unit's state after them."""
    guessed = reading.columns.get("state")
    candidates = [guessed] if guessed is not None else [c for c in reading.spare_columns if _may_be_states(reading, c)]
    if not candidates:
        return
    before, after = _neighbours(rows, start, end)
    lengths, gaps = (end - start)[before] + (end - start)[after], (start[after] - end[before]).clip(0)
    fills_time = len(before) > 0 and (np.mean(gaps <= 0.02 * lengths) >= 0.5 or gaps.sum() < lengths.sum())
    if guessed is not None and not fills_time and (len(before) or rows.used > 1):
        del reading.columns["state"]
        _warn_of_unread_states(reading, guessed)
    elif guessed is None and len(before) > 1 and gaps.sum() < lengths.sum() / 2:
        cells = rows.reading.sheet.cells
        changing = [c for c in candidates if np.mean(cells[c].array[before] != cells[c].array[after]) > 0.2]
        if len(changing) == 1 and not _are_all_down(reading, changing[0]):
            reading.columns["state"] = changing[0]


def _neighbours(rows: Rows, start: Array, end: Array) -> tuple[Codes, Codes]:
    """Pairs of rows that follow one another in a unit's history."""
    known = np.flatnonzero(np.isfinite(start[:_ENOUGH_ROWS]) & np.isfinite(end[:_ENOUGH_ROWS]))
    order = known[by_unit_and_time(rows.units.codes[known], start[known])]
    follows = np.diff(rows.units.codes[order]) == 0
    return order[:-1][follows], order[1:][follows]


def _may_be_states(reading: Reading, column: int) -> bool:
    header, sample = reading.sheet.headers[column], reading.sheet.sample(column)
    if column in reading.sheet.from_register or not 1 < sample.nunique() <= _MOST_STATES:
        return False
    words = labels.words_in(sample)
    if words <= flags.YES_OR_NO.keys():
        return bool(flag_states(header))
    return bool(_STATE.fullmatch(fold(header))) and not any(map(vocabulary.is_paperwork, words))


def _are_all_down(reading: Reading, column: int) -> bool:
    """The stages of one outage, such as a fault and then its repair, follow one another too."""
    words = labels.words_in(reading.sheet.sample(column))
    return all(each in vocabulary.OUT_WORDS or vocabulary.is_job_type(each) for each in words)


def _warn_of_unread_states(reading: Reading, column: int) -> None:
    header, sample = reading.sheet.headers[column], reading.sheet.sample(column)
    if fold(header) in ("state", "mode", "status") and labels.words_in(sample) & {*vocabulary.OUT_WORDS}:
        reading.warn(
            "columns_unused",
            f"every row was read as an outage, but {quote(header)} says {listing(sample.unique())}. If that is the "
            f"unit's state throughout each row, set {by_values.naming('state', header)}.",
        )
