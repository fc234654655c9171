"""Rows that are not data, rows that `where` leaves out, and rows that repeat."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.logs.reading import Reading
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.values.labels import comparable
from bayesrel.logs.values.numbers import matches, plain_numbers, tidy, with_mark
from bayesrel.notes import plural
from relmodels.errors import listing, quote, unknown

_WORD = r"(?:(?:grand\s+|sub[- ]?)?totals?|sum|summe|gesamt(?:summe|ergebnis)?|totale?|totaal|suma)"
_TOTAL = rf"(?i){_WORD}\s*:?"
_PERHAPS_TOTAL = rf"(?i){_WORD}\W.*|.*\W{_WORD}:?|all(?: \w+)?|overall|fleet|(?:average|mean|count)\W*"
_MOST_SUMMED = 200  # rows that are checked for being the sum of those above


def drop_other_rows(reading: Reading) -> None:
    """Leave out totals, remarks and repeated headers, saying so."""
    sheet = reading.sheet
    if not len(sheet):
        return
    filled = (sheet.cells != "").to_numpy()
    first = sheet.cells[0]
    for column in sheet.cells.columns[1:3]:
        first = first.where(first != "", sheet.cells[column]) if not filled[:, :column].any(axis=1).all() else first
    # Rows of data seldom start like any of these, so few are looked at closely.
    like_total = matches(first, f"{_TOTAL}|{_PERHAPS_TOTAL}")
    remarks, headers = _remarks(reading, first, filled), _repeated_headers(sheet)
    totals = _totals(reading, first, filled, like_total, remarks | headers)
    if (others := (remarks | headers) & ~totals).any():
        shown = quote(first.iloc[int(np.argmax(others))])
        reading.inform(
            "remark_rows",
            f"left out {plural(others.sum(), 'row')} of remarks or repeated headers, "
            f"such as {shown} ({reading.rows(others)}).",
        )
    reading.sheet = reading.whole = sheet.keep(~(totals | remarks | headers))


def _repeated_headers(sheet: Sheet) -> NDArray[np.bool_]:
    same = np.ones(len(sheet), dtype=bool)
    for column, header in enumerate(sheet.headers):
        if not (same := same & (sheet.cells[column] == header).to_numpy()).any():
            break
    return same


def _remarks(reading: Reading, first: pd.Series, filled: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Lines that start with "# ", and sentences under the table. Neither may be a name that other rows use."""
    sheet, n_filled = reading.sheet, filled.sum(axis=1)
    found = first.str.startswith("#").to_numpy() & ((n_filled == 1) | first.str.startswith("# ").to_numpy())
    found = found & ~matches(first, r"#[A-Z/0]+[!?]?|#\s?\d.{0,20}") if found.any() else found.copy()
    if len(sheet.headers) == 1:
        return found
    for position in range(len(sheet) - 1, max(len(sheet) - 20, 0), -1):
        text = first.iloc[position]
        is_sentence = n_filled[position] == 1 and " " in text and not text[0].isdigit() and (first == text).sum() == 1
        if not (is_sentence or found[position]):
            break
        found[position] = True
    return found


def _totals(
    reading: Reading,
    first: pd.Series,
    filled: NDArray[np.bool_],
    like_total: NDArray[np.bool_],
    others: NDArray[np.bool_],
) -> NDArray[np.bool_]:
    """A row labelled "Total" is one. A vaguer label, or none, needs its numbers to be the sums of those above."""
    sheet, sure = reading.sheet, np.zeros(len(first), dtype=bool)
    sure[like_total] = matches(first[like_total], _TOTAL)
    suspects = np.flatnonzero(like_total & ~sure)
    is_short = filled[suspects].sum(axis=1) < np.median(filled[:1000].sum(axis=1))
    needed = [column for role, column in reading.columns.items() if role in ("start", "time", "events", "lower")]
    sure[suspects[is_short & ~filled[suspects][:, needed].all(axis=1)]] = True
    last = np.flatnonzero(~others)[-1:]
    unlabelled = [i for i in last if i > 1 and (filled[:i][~others[:i]].all(axis=0) & ~filled[i]).any()]
    unsure = [i for i in dict.fromkeys([*suspects[-_MOST_SUMMED:], *unlabelled]) if not sure[i]]
    summed = _sums(reading, unsure, like_total | others)
    if sure.any():
        # Where it is a value like any other, such as a severity, the word may not mean a sum.
        say = reading.warn if sure.sum() > 1 and filled[sure].all() else reading.inform
        say("total_rows", f"left out {plural(sure.sum(), 'row')} labelled as a total ({reading.rows(sure)}).")
    if summed.any():
        reading.warn(
            "total_rows",
            f"left out {plural(summed.sum(), 'row')} whose numbers are the sums of those above "
            f"({reading.rows(summed)}).",
        )
    return sure | summed if len(sheet) else sure


def _sums(reading: Reading, suspects: Sequence[int], passed: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which suspects hold, in every amount that they give, the sum of all the rows above or of those since a total."""
    sheet, found = reading.sheet, np.zeros(len(reading.sheet), dtype=bool)
    amounts = [
        c
        for role, c in reading.columns.items()
        if role in ("events", "exposure", "trials", "time", "duration", "count")
    ]
    if not suspects or not amounts:
        return found
    for mark in ".,":
        values = np.stack([with_mark(tidy(sheet.cells[column]), mark) for column in amounts], axis=1)
        running = np.cumsum(np.where(passed[:, None], 0, np.nan_to_num(values)), axis=0)
        for row in suspects:
            given, since = ~np.isnan(values[row]), np.flatnonzero(passed[:row])[-1:]
            for above in (running[row - 1], *(running[row - 1] - running[since])) if row > 1 else ():
                found[row] |= above[given].any() and np.allclose(values[row, given], above[given], rtol=1e-3, atol=0)
    return found


def apply_filter(reading: Reading, where: Mapping[str, Sequence[str]]) -> None:
    sheet = reading.sheet
    kept = np.ones(len(sheet), dtype=bool)
    for header, wanted in where.items():
        codes, spellings = pd.factorize(sheet.cells[sheet.column(header)])
        present, asked = pd.Series(spellings, dtype="str"), pd.Series(wanted, dtype="str")
        text, numbers = (
            comparable(present),
            plain_numbers(present.str.replace(",", ".") if sheet.delimiter == ";" else present),
        )
        hits = [
            (text == word).to_numpy() | (numbers == number)
            for word, number in zip(comparable(asked), plain_numbers(asked), strict=True)
        ]
        absent = [value for value, hit in zip(wanted, hits, strict=True) if not hit.any()]
        if absent and len(sheet):
            problem = f"where.{header}: {unknown('value', absent[0], spellings[:1000])}"
            if len(absent) == len(wanted):
                sheet.fail(f"{problem} If there is rightly none, state events = 0 and its exposure in the study.")
            reading.warn("filter_unmatched", f"no row has {listing(absent)}. {problem}")
        kept &= np.any(hits, axis=0)[codes]
    if len(sheet) and not kept.any():
        sheet.fail("no row meets all the conditions of `where`.")
    reading.sheet = sheet.keep(kept)


def report_identical(reading: Reading, *, doubtful: bool) -> None:
    """Rows that repeat another in every cell. They are `doubtful` where they count and are not mere ties."""
    cells, key = reading.sheet.cells, np.zeros(len(reading.sheet), dtype=np.uint64)
    for values in reading.records.values():  # numbers first, which is much quicker
        key = key * np.uint64(1_000_003) + pd.util.hash_array(np.asarray(getattr(values, "codes", values)))
    suspects, repeats = pd.Series(key).duplicated(keep=False).to_numpy(), np.zeros(len(cells), dtype=bool)
    if suspects.any():
        repeats[suspects] = cells[suspects].duplicated().to_numpy()
    if repeats.any():
        reading.facts["rows"]["identical"] = int(repeats.sum())
        say = reading.warn if doubtful else reading.inform
        say(
            "identical_rows",
            f"kept {plural(repeats.sum(), 'row')} identical to an earlier one ({reading.rows(repeats)}), since that "
            "can be real. Delete any that were only entered twice.",
        )
