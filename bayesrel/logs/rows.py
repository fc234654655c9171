"""Rows that `where` leaves out, and rows that repeat."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayesrel.logs.arrays import TEXT
from bayesrel.logs.reading import Reading
from bayesrel.logs.values.labels import comparable
from bayesrel.logs.values.numbers import plain_numbers
from bayesrel.notes import plural
from relmodels.errors import listing, unknown

_STIR = np.uint64(0x9E37_79B9_7F4A_7C15)


def apply_filter(reading: Reading, where: Mapping[str, Sequence[str]]) -> None:
    sheet = reading.sheet
    kept = np.ones(len(sheet), dtype=bool)
    for header, wanted in where.items():
        codes, spellings = pd.factorize(sheet.cells[sheet.column(header)])
        present, asked = pd.Series(spellings, dtype=TEXT), pd.Series(wanted, dtype=TEXT)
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


def _bits(values: np.ndarray) -> np.ndarray:
    """Equal for equal values. Whole numbers differ only in their high bits as floats, so those are folded down."""
    if values.dtype.kind not in "biuf":
        return pd.util.hash_array(values)
    bits = values.astype(float, copy=False).view(np.uint64)
    return bits ^ (bits >> np.uint64(32))


def report_identical(reading: Reading, *, doubtful: bool) -> None:
    """Rows that repeat another in every cell. They are `doubtful` where they count and are not mere ties."""
    cells, key = reading.sheet.cells, np.zeros(len(reading.sheet), dtype=np.uint64)
    for values in reading.records.values():  # numbers first, which is much quicker
        key *= _STIR
        key += _bits(np.asarray(getattr(values, "codes", values)))
    ordered, repeats = np.sort(key), np.zeros(len(cells), dtype=bool)
    if len(shared := ordered[1:][ordered[1:] == ordered[:-1]]):
        suspects = pd.Series(key).isin(shared).to_numpy()
        repeats[suspects] = cells[suspects].duplicated().to_numpy()
    if repeats.any():
        reading.facts["rows"]["identical"] = int(repeats.sum())
        say = reading.warn if doubtful else reading.inform
        say(
            "identical_rows",
            f"kept {plural(repeats.sum(), 'row')} identical to an earlier one ({reading.rows(repeats)}), since that "
            "can be real. Delete any that were only entered twice.",
        )
