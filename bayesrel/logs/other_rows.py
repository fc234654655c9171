"""Rows that are not data: totals, summaries, comments and repeated headers."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from bayesrel.logs.reading import Reading
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.values.dates import is_date
from bayesrel.logs.values.numbers import matches, tidy, with_mark
from bayesrel.wording import plural
from relmodels.errors import quote

type Flags = NDArray[np.bool_]

_WORD = r"(?:(?:grand\s+|sub[- ]?)?totals?|sum|summe|gesamt(?:summe|ergebnis)?|totale?|totaal|suma)"
_TOTAL = rf"(?i){_WORD}\s*:?"
_PERHAPS_TOTAL = rf"(?i){_WORD}(?:\W.*)?|.*\W{_WORD}:?|all(?: \w+)?|overall|fleet|(?:overall )?result|ergebnis"
_SUMMARY = r"(?i)(?:average|avg|mean|median|count|min(?:imum)?|max(?:imum)?|st(?:d|andard)?\.? ?dev\w*|mittelwert)\W*"
_FOOTER = (
    r"(?i)(?:printed|exported|generated|run date|page \d|end of (?:report|list|file)).*|[^\d:]{2,30}:|end|eof|\x1a"
)
_FOOTER += r"|```|~~~|\(?\d[\d,. ]* (?:rows?|records?|items?|entries|lines?)\b.*"
_AMOUNTS = ("events", "exposure", "trials", "time", "duration", "count", "failures", "suspensions")
_MAY_BE_BLANK = ("lower", "upper", "entry", "end", "duration")
_MOST_SUMMED = 200  # rows that are checked for being the sum of those above
_LAST_ROWS = 20
_SOUGHT_AT_ONCE = 20_000


def drop_other_rows(reading: Reading) -> None:
    """Leave them out, saying so. A row with a date where its time belongs is data, whatever its label."""
    sheet = reading.sheet
    if not len(sheet):
        return
    filled, first = np.array([cells.array != "" for _, cells in sheet.cells.items()]).T, sheet.cells[0]
    for column in () if filled[:, 0].all() else sheet.cells.columns[1:3]:
        first = first.where(first != "", sheet.cells[column])
    others = _comments(sheet, first, filled) | _repeated_headers(sheet)
    totals = _totals(reading, first, filled, others)
    if (others := others & ~totals).any():
        shown = quote(first.iloc[int(np.argmax(others))])
        message = f"left out {plural(others.sum(), 'row')} of comments, summaries or repeated headers, such as {shown}"
        reading.inform("remark_rows", f"{message} ({reading.rows(others)}).")
    reading.sheet = reading.whole = sheet.keep(~(totals | others))


def _repeated_headers(sheet: Sheet) -> Flags:
    same = np.ones(len(sheet), dtype=bool)
    for column, header in enumerate(sheet.headers):
        if not (same := same & (sheet.cells[column] == header).to_numpy()).any():
            break
    return same


def _comments(sheet: Sheet, first: pd.Series, filled: Flags) -> Flags:
    """Lines that start with "# ", ruled lines, and footers and summaries under the table."""
    if (found := _rare_matches(first, r"#.*|[-=_+]{3,}", "#|[-=_+]{3}")).any():
        marked, has_more = first[found], filled[found].sum(axis=1) > 1
        is_name = matches(marked, r"#[A-Z/0]+[!?]?|#\s?\d.*") | (matches(marked, r"#\S.*") & has_more)
        is_rule = sheet.cells[found].apply(lambda cells: cells.str.fullmatch(r"[-=_+ ]*")).all(axis=1)
        found[found] = np.where(matches(marked, "#.*"), ~is_name, is_rule.to_numpy(dtype=bool))
    for position in range(len(sheet) - 1, max(len(sheet) - _LAST_ROWS, 0), -1):
        text, alone = first.iloc[position], filled[position].sum() == 1
        is_sentence = alone and len(sheet.headers) > 1 and " " in text and not text[0].isdigit()
        is_footer = _is_like(text, _SUMMARY) or (
            _is_like(text, _FOOTER) and (alone or not filled[position].all() or text.endswith(":"))
        )
        if (is_sentence or is_footer) and (first == text).sum() == 1:  # not a name that other rows use
            found[position] = True
        elif not (found[position] or _is_like(text, _PERHAPS_TOTAL)):
            break
    return found


def _is_like(cell: str, pattern: str) -> bool:
    return re.fullmatch(pattern, cell, re.ASCII) is not None


def _totals(reading: Reading, first: pd.Series, filled: Flags, others: Flags) -> Flags:
    """A row that starts with "Total" is one.

    A vaguer label, or none, needs its numbers to be the sums of those above.
    """
    sheet, columns = reading.sheet, reading.columns
    labelled, sure = _like_totals(first), np.zeros(len(first), dtype=bool)
    needed = [column for role, column in columns.items() if role in ("start", "time", "events", "lower")]
    if labelled.any() and needed:
        labelled[labelled] = ~is_date(sheet.cells[needed[0]][labelled])
    is_short = filled[labelled].sum(axis=1) < np.median(filled[:1000].sum(axis=1))
    sure[labelled] = matches(first[labelled], _TOTAL) | (is_short & ~filled[labelled][:, needed].all(axis=1))

    suspects, amounts = labelled.copy(), [column for role, column in columns.items() if role in _AMOUNTS]
    if amounts and (words := [c for c in range(min(len(sheet.headers), 4)) if c not in amounts]):
        for column in words[1:]:
            suspects |= _like_totals(sheet.cells[column])
        if (unlabelled := ~filled[:, words].any(axis=1)).mean() < 0.5 and not {*words} <= {*columns.values()}:
            suspects |= unlabelled
    # Some roles may be blank in a row of data, such as the upper limit of the survivors.
    optional = (*_MAY_BE_BLANK, "event") if getattr(reading.log, "ended", None) else _MAY_BE_BLANK
    usual = [c for c in range(len(sheet.headers)) if c not in (columns.get(role) for role in optional)]
    last = [i for i in np.flatnonzero(~others)[-1:] if not filled[i, usual].all()]
    if "event" in columns:  # a survivor has no failure mode, but unlike a total it has a flag
        last = [i for i in last if not filled[i, columns["event"]] or not filled[i, 0] or _is_summed_flag(reading, i)]
    last = [i for i in last if (filled[:i][~others[:i]].all(axis=0) & ~filled[i])[usual].any()]
    unsure = [i for i in dict.fromkeys([*np.flatnonzero(suspects)[-_MOST_SUMMED:], *last]) if not sure[i]]
    summed = _sums(sheet, amounts, unsure, suspects | others)
    if sure.any():
        # Where it is a value like any other, such as a severity, the word may not mean a sum.
        say = reading.warn if sure.sum() > 1 and filled[sure].all() else reading.inform
        say("total_rows", f"left out {plural(sure.sum(), 'row')} labelled as a total ({reading.rows(sure)}).")
    if summed.any():
        message = f"left out {plural(summed.sum(), 'row')} whose numbers are the sums of those above"
        reading.warn("total_rows", f"{message} ({reading.rows(summed)}).")
    return sure | summed


def _is_summed_flag(reading: Reading, position: int) -> bool:
    flag = reading.sheet.cells[reading.columns["event"]].iloc[position]
    return flag.isdigit() and int(flag[:9]) > 1


def _like_totals(text: pd.Series) -> Flags:
    return _rare_matches(text, _PERHAPS_TOTAL, "(?i)tota|sum|gesamt|all|fleet|result|ergebnis")


def _rare_matches(text: pd.Series, pattern: str, part: str) -> Flags:
    """The cells that match a pattern, all of which hold `part`. That is quick to seek in thousands run together."""
    cells, found = pa.chunked_array(pa.array(text)), np.zeros(len(text), dtype=bool)
    for start in range(0, len(text), _SOUGHT_AT_ONCE):
        block = slice(start, start + _SOUGHT_AT_ONCE)
        some = cells[block].combine_chunks()
        joined = pc.binary_join(pa.LargeListArray.from_arrays([0, len(some)], some), pa.scalar("", some.type))
        if pc.match_substring_regex(joined, part)[0].as_py():
            found[block] = matches(text.iloc[block], pattern)
    return found


def _sums(sheet: Sheet, amounts: Sequence[int], suspects: Sequence[int], passed: Flags) -> Flags:
    """Which suspects hold, in every amount that they give, the sum of all the rows above or of those since a total."""
    found = np.zeros(len(sheet), dtype=bool)
    for mark in ".," if suspects and amounts else "":
        values = np.stack([with_mark(tidy(sheet.cells[column]), mark) for column in amounts], axis=1)
        running = np.cumsum(np.where(passed[:, None], 0, np.nan_to_num(values)), axis=0)
        for row in suspects:
            given, since = ~np.isnan(values[row]), np.flatnonzero(passed[:row])[-1:]
            for above in (running[row - 1], *(running[row - 1] - running[since])) if row > 1 else ():
                found[row] |= above[given].any() and np.allclose(values[row, given], above[given], rtol=1e-3, atol=0)
    return found
