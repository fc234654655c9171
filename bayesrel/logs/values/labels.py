"""Names and labels, in any letter case and spacing."""

import unicodedata
from collections.abc import Callable, Mapping
from typing import NamedTuple, cast

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from bayesrel.logs.arrays import TEXT
from bayesrel.logs.headers import fold
from bayesrel.logs.reading import Reading

_BLANK = r"(?i)|-+|[–—]|#?n/?a|n\.a\.|nan|nat|null|none|\\N|<na>|open|ongoing|still open|still down"


class Labels(NamedTuple):
    """Each row's place among the distinct `names`, which are sorted and spelt as in the file."""

    codes: NDArray[np.int64]
    names: pd.Index


def comparable(text: pd.Series) -> pd.Series:
    """Text as labels are compared."""
    if text.str.contains(r"[^\x00-\x7f]").any():
        text = text.str.normalize("NFKC").str.casefold()
    return text.str.lower().str.replace(r"\s+", " ", regex=True).str.strip()


def word(text: str) -> str:
    """One label as flags, events and states are compared: 1.0 is 1, and "Fault_Start" is "fault start"."""
    text = unicodedata.normalize("NFKC", text)
    number = text.strip().replace(",", ".").partition(".")
    return (
        number[0] if number[0].removeprefix("-").isdigit() and not number[2].strip("0") else fold(text) or text.strip()
    )


def labels(text: pd.Series) -> Labels:
    # In one piece, since pandas goes through all the names again for each piece that Arrow has read.
    coded = pa.chunked_array(pa.array(text)).combine_chunks().dictionary_encode()
    places, spellings = pd.factorize(pd.Series(coded.dictionary, dtype=TEXT), sort=True)
    same, _ = pd.factorize(comparable(pd.Series(spellings)), sort=True)
    return Labels(same[places][coded.indices.to_numpy()], spellings[np.unique(same, return_index=True)[1]])


def names(reading: Reading, role: str) -> Labels:
    """The labels of a column in which every row needs one."""
    text = reading.sheet.cells[reading.columns[role]]
    reading.sheet.refuse(text == "", lambda i: f"{reading.show(role, i)} must name the {role}.")
    return labels(text)


def name_keys(cells: pd.Series) -> pd.Series:
    """Names of units or groups as they are matched. Case and spacing do not count, nor a .0 after an integer."""
    return comparable(cells).str.replace(r"^(-?[0-9]+)\.0$", r"\1", regex=True)


def meanings(text: pd.Series, meaning: Mapping[str, float]) -> NDArray[np.float64]:
    """Each cell's number in `meaning`, by `word`, or NaN."""
    codes, spellings = pd.factorize(text)
    return cast(
        "NDArray[np.float64]",
        np.array([meaning.get(word(each), np.nan) for each in spellings.tolist()], dtype=float)[codes],
    )


def is_blank(text: pd.Series) -> NDArray[np.bool_]:
    """Whether each cell is empty, or says that it has no value yet."""
    return cast("NDArray[np.bool_]", text.str.fullmatch(_BLANK).to_numpy(dtype=bool))


def words_in(text: pd.Series, most: int = 200) -> set[str]:
    """The first distinct labels of a column, each as `word` writes it."""
    return {word(each) for each in text.unique()[:most]}


def holding(text: pd.Series, test: Callable[[str], object]) -> NDArray[np.bool_]:
    """Whether each cell's `word` passes a test."""
    codes, spellings = pd.factorize(text)
    return cast(
        "NDArray[np.bool_]", np.array([bool(test(word(each))) for each in spellings.tolist()], dtype=bool)[codes]
    )


def is_constant_within(values: NDArray[np.int64], owners: NDArray[np.int64]) -> bool:
    one_value = np.zeros(owners.max(initial=0) + 1, dtype=int)
    one_value[owners] = values
    return bool((one_value[owners] == values).all())
