"""Names and flags, in any letter case and spacing."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from bayesrel.logs.arrays import TEXT
from bayesrel.logs.headers import fold, stem
from bayesrel.logs.reading import Reading
from relmodels.errors import listing, quote

_BLANK = r"(?i)|-+|[–—]|#?n/?a|n\.a\.|nan|nat|null|none|\\N|<na>|open|ongoing|still open|still down"
_YES_OR_NO = dict.fromkeys(["1", "yes", "y", "true", "t", "ja", "oui", "wahr", "vrai"], True) | dict.fromkeys(
    ["0", "no", "n", "false", "nein", "non", "falsch", "faux"], False
)
_ENDED = ("f", "failed", "failure", "fail", "event", "dead", "broken", "uncensored", "replacement", "replaced")
_GOING = ("s", "c", "censored", "suspended", "suspension", "susp", "right censored", "survived", "running", "working")
_WORDS = dict.fromkeys((*_ENDED, "repaired", "complete", "completed", "closed", "done", "finished"), True)
_WORDS |= dict.fromkeys((*_GOING, "ok", "alive", "in service", "operating", "open", "ongoing", "in progress"), False)
_WORDS |= dict.fromkeys(("active", "not failed", "no failure", "in use", "still running", "still working"), False)
_WORDS |= dict.fromkeys(("end", "end of observation", "end of watch"), False)
_OF_WORK_ORDERS = {"open", "closed", "complete", "completed", "done", "finished", "in progress", "ongoing", "resolved"}
FOUND_ENDED = ("l", "left", "left censored", "found failed")
CENSORED_HEADERS = ("censored", "is censored", "right censored", "suspended", "survived", "still running", "suspension")


class Labels(NamedTuple):
    """Each row's place among the distinct `names`, which are sorted and spelt as in the file."""

    codes: NDArray[np.int64]
    names: pd.Index


def comparable(text: pd.Series) -> pd.Series:
    """Text as labels are compared."""
    if not text.str.isascii().all():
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


def meanings(text: pd.Series, meaning: Mapping[str, float]) -> NDArray[np.float64]:
    """Each cell's number in `meaning`, by `word`, or NaN."""
    codes, spellings = pd.factorize(text)
    return np.array([meaning.get(word(each), np.nan) for each in spellings.tolist()], dtype=float)[codes]


def is_blank(text: pd.Series) -> NDArray[np.bool_]:
    """Whether each cell is empty, or says that it has no value yet."""
    return text.str.fullmatch(_BLANK).to_numpy(dtype=bool)


def are_flags(text: pd.Series) -> bool:
    flags = {*_YES_OR_NO, *_WORDS, *FOUND_ENDED}
    return len(text) > 0 and all(word(each) in flags for each in text.unique())


def inverts(header: str) -> bool:
    """Whether 1 or yes under this header means not having ended."""
    for flag, meaning in re.findall(r"(\w+) ?[=:] ?([^\W\d][\w ]*)", header.casefold()):  # as in "Status (0 = failed)"
        if flag in _YES_OR_NO and meaning.strip() in _WORDS:
            return _YES_OR_NO[flag] != _WORDS[meaning.strip()]
    names = {stem(each).replace(" ", "").removesuffix("flag") for each in (header, header.rpartition(".")[2])}
    return any(each.replace(" ", "") in names for each in CENSORED_HEADERS)


def flag_meanings(header: str) -> dict[str, bool]:
    """Whether each flag means having ended, under this header."""
    return {key: yes != inverts(header) for key, yes in _YES_OR_NO.items()} | _WORDS


def ended_flags(reading: Reading, *, also: tuple[str, ...] = ()) -> NDArray[np.bool_]:
    """Whether each row's `event` happened. Words such as "failed", and those in `also`, mean so under any header."""
    text, header = reading.sheet.cells[reading.columns["event"]], reading.header("event")
    if stated := getattr(reading.log, "ended", None):
        return _as_stated(reading, text, stated)
    inverted = inverts(header)
    if inverted:
        reading.inform("censored_column", f"in the column {quote(header)}, 1 or yes was read as not having ended.")
    elif "cens" in fold(header):
        message = (
            f"in the column {quote(header)}, 1 or yes was read as having ended in the event. If not, set ended = 0."
        )
        reading.warn("censored_column", message)
    meaning = flag_meanings(header) | dict.fromkeys(also, True)
    spellings = {word(each) for each in reading.whole.cells[reading.columns["event"]].unique()[:100]}
    if "t" in spellings:  # beside T, F is false and not failed
        meaning["f"] = inverted
    elif "f" in spellings and inverted and not spellings & {"s", "c"}:
        reading.sheet.fail(f'under {quote(header)}, F could mean failed or false. Write "failed" or "false".')
    flags = meanings(text, meaning)
    choices = "1 or 0, yes or no, true or false, failed or censored, F or S"
    reading.sheet.refuse(
        np.isnan(flags),
        lambda i: (
            f"{reading.show('event', i)} is not a flag. Write {choices}, or list the values that mean it ended in "
            f"`ended`."
        ),
    )
    return flags == 1


def _as_stated(reading: Reading, text: pd.Series, stated: list[str]) -> NDArray[np.bool_]:
    ended, header = meanings(text, dict.fromkeys(map(word, stated), 1)) == 1, quote(reading.header("event"))
    if not ended.all():
        say = reading.inform if ended.any() else reading.warn
        say(
            "censored_column",
            f"in the column {header}, {listing(text[~ended].unique()[:100])} was read as not having ended.",
        )
    return ended


def are_work_orders(text: pd.Series) -> bool:
    """Whether a status is that of the paperwork, and says nothing of a unit."""
    return len(text) > 0 and {word(each) for each in text.unique()} <= _OF_WORK_ORDERS
