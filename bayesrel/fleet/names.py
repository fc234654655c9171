"""Which cells, in one log or several, name the same group."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesrel.logs.arrays import TEXT
from bayesrel.logs.values.labels import name_keys


def keys_of(names: Iterable[str]) -> list[str]:
    return name_keys(pd.Series(list(names), dtype=TEXT)).tolist()


def natural(key: str) -> tuple[str, str]:
    """An order in which "site 2" comes before "site 10"."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), key), key


class Groups(NamedTuple):
    """Each row's place among the `keys`, or -1 for a blank; and each key's first spelling among the `names`."""

    codes: NDArray[np.int64]
    keys: list[str]
    names: list[str]

    @classmethod
    def of(cls, cells: pd.Series) -> "Groups":
        codes, spellings = pd.factorize(cells)
        keys, names = keys_of(spellings), dict[str, str]()
        for key, spelling in zip(keys, spellings.tolist(), strict=True):
            if key:
                names.setdefault(key, spelling)
        places = {key: place for place, key in enumerate(names)}
        return cls(np.array([places.get(key, -1) for key in keys], dtype=int)[codes], list(names), list(names.values()))
