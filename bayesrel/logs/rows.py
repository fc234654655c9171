"""Rows that repeat."""

from typing import cast

import numpy as np
import pandas as pd

from bayesrel.logs.reading import Reading
from bayesrel.wording import plural

_STIR = np.uint64(0x9E37_79B9_7F4A_7C15)


def _bits(values: np.ndarray) -> np.ndarray:
    """Equal for equal values. Integers differ only in their high bits as floats, so those are folded down."""
    if values.dtype.kind not in "biuf":
        return cast("np.ndarray", pd.util.hash_array(values))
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
