"""The column that says whether each row is a failure or is censored, and which way round it says so."""

import re
from typing import cast

import numpy as np
import pandas as pd

from bayesrel.logs import vocabulary
from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Mask
from bayesrel.logs.headers import fold, stem
from bayesrel.logs.reading import Reading
from bayesrel.logs.values.labels import meanings, word, words_in
from relmodels.errors import listing, quote

YES_OR_NO = dict.fromkeys(["1", "yes", "y", "true", "t", "ja", "oui", "wahr", "vrai"], True)
YES_OR_NO |= dict.fromkeys(["0", "no", "n", "false", "nein", "non", "falsch", "faux"], False)
FAILED_WORDS = ["f", "failed", "failure", "fail", "event", "dead", "broken", "uncensored", "replacement", "replaced"]
FAILED_WORDS += ["exact"]
CENSORED_WORDS = ["s", "c", "censored", "suspended", "suspension", "susp", "right censored", "right", "survived"]
CENSORED_WORDS += ["running", "working", "ok", "alive", "in service", "operating", "active", "not failed", "in use"]
CENSORED_WORDS += ["no failure", "still running", "still working", "survivor", "unfailed"]
END_WORDS = ("end", "end of observation", "end of watch", "end of test", "end of study", "retired", "decommissioned")
LEFT_WORDS = ("l", "left", "left censored", "found failed")
INTERVAL_WORDS = ("i", "interval", "interval censored")
CENSORED_HEADERS = ("censored", "is censored", "right censored", "suspended")
# Under these, 1 or yes means that the unit had not failed.
INVERTED_HEADER = (
    r"(?:is |still |right )?(?:censored|suspended|suspensions?|susp|survived|survivor|running|alive|working|in service"
    r"|operating|in use|active|ok|not failed|unfailed|cnsr|c|zensiert|censuré|censurado)"
)

_WORDS = dict.fromkeys((*FAILED_WORDS, "repaired", "complete", "completed", "closed", "done", "finished"), True)
_WORDS |= dict.fromkeys((*CENSORED_WORDS, *END_WORDS, "open", "ongoing", "in progress"), False)
_PLAIN_HEADER = re.compile(
    r"fail|event|stat|dead|death|died|broke|crack|leak|defect|fault|observ|complet|finish|done|closed|delta|outcome"
    r"|result|flag|type|replac|repair|ended|ausf|ausgef|panne|^[dfy]$|\bf (?:or )?s$"
)
_LEFT_CODE = "-1"


def are_flags(text: pd.Series) -> bool:
    words = {word(each) for each in text.unique()[:100]}
    if {"0", _LEFT_CODE} <= words:
        words.remove(_LEFT_CODE)
    return len(text) > 0 and words <= {*YES_OR_NO, *_WORDS, *LEFT_WORDS, *INTERVAL_WORDS}


def holds_times(sample: pd.Series) -> bool:
    """Whether a column under a header such as "Failed" has times, and not flags."""
    return not len(sample) or (sample.str.contains("[0-9]").mean() > 0.5 and not are_flags(sample))


def describe_jobs(text: pd.Series) -> bool:
    """Whether a status or a type is that of a work order, and so says nothing of the unit's own state."""
    words = words_in(text) - {""}
    if words & {*CENSORED_WORDS, *END_WORDS, *vocabulary.RUNNING_WORDS, *YES_OR_NO}:
        return False
    if any(map(vocabulary.is_paperwork, words)):
        return not words & {*FAILED_WORDS, *vocabulary.DOWN_WORDS} or all(map(_is_of_jobs, words))
    return any(map(vocabulary.is_planned, words)) and not words & {*vocabulary.UP_WORDS} - {"repair"}


def _is_of_jobs(label: str) -> bool:
    return vocabulary.is_job_type(label) or vocabulary.is_void(label)


def _stated_in(header: str) -> bool | None:
    """Whether 1 means censored, where the header says so itself, as "Status (0 = failed)" does."""
    for flag, meaning in re.findall(r"(\w+) ?[=:] ?([^\W\d][\w ]*)", header.casefold()):
        if flag in YES_OR_NO and meaning.strip() in _WORDS:
            return YES_OR_NO[flag] != _WORDS[meaning.strip()]
    return None


def inverts(header: str) -> bool:
    """Whether 1 or yes under this header means censored."""
    if (stated := _stated_in(header)) is not None:
        return stated
    names = {stem(each).replace(" ", "").removesuffix("flag") for each in (header, header.rpartition(".")[2])}
    return any(re.fullmatch(INVERTED_HEADER.replace(" ", ""), name) for name in names)


def is_either_way(header: str) -> bool:
    """Under "Censor" or "Censoring", some programs write 1 for a failure and others 0."""
    return "cens" in fold(header) and not inverts(header) and _stated_in(header) is None


def flag_meanings(header: str) -> dict[str, bool]:
    """Whether each flag means a failure, under this header."""
    return {key: yes != inverts(header) for key, yes in YES_OR_NO.items()} | _WORDS


def left_censored(reading: Reading) -> Mask:
    """The rows of units that were found failed. Beside 0 for one meaning and 1 for the other, -1 is a code for that."""
    text, spellings = reading.sheet.cells[reading.columns["event"]], _spellings(reading)
    found = meanings(text, dict.fromkeys(LEFT_WORDS, 1)) == 1
    stated = [word(each) for each in getattr(reading.log, "ended", None) or ()]
    if {"0", _LEFT_CODE} <= spellings and ("1" in spellings or (inverts(reading.header("event")) and not stated)):
        coded = meanings(text, {_LEFT_CODE: 1}) == 1
        say = reading.inform if inverts(reading.header("event")) else reading.warn
        say(
            "censored_column",
            f"in the column {quote(reading.header('event'))}, -1 was read as left-censored: found failed, at some "
            f"time before its age ({reading.rows(coded)}). If it marks a missing value, leave those rows out: "
            f"{setting('where', {reading.header('event'): {'not': -1}})}.",
        )
        found |= coded
    return cast("Mask", found)


def _spellings(reading: Reading) -> set[str]:
    return words_in(reading.whole.cells[reading.columns["event"]])


def ended_flags(reading: Reading, *, also: tuple[str, ...] = (), known: Mask | None = None) -> Mask:
    """Whether each row's `event` happened. Words such as "failed", and those in `also`, mean so under any header.

    The `known` rows have been understood already, and are given as not having ended.
    """
    text, header = reading.sheet.cells[reading.columns["event"]], reading.header("event")
    known = np.zeros(len(text), dtype=bool) if known is None else known
    if stated := getattr(reading.log, "ended", None):
        return _as_stated(reading, text, stated, known)
    meaning = _meanings_under(reading, header, _spellings(reading)) | dict.fromkeys(also, True)
    flags = np.where(known, 0, meanings(text, meaning))
    if (unknown := np.isnan(flags)).any():
        failures = [each for each in text[unknown | (flags == 1)].unique()[:12] if _may_be_failure(word(each))]
        fix = "list the values that mean a failure in `ended`"
        if failures and not {word(each) for each in failures} & {*YES_OR_NO, "2", _LEFT_CODE}:
            fix += f". If all of these do, set {setting('ended', failures)}"
        choices = "1 or 0, yes or no, true or false, failed or censored, F or S, and left for found failed"
        reading.sheet.refuse(
            unknown, lambda i: f"{reading.show('event', i)} is not a flag. Write {choices}; or {fix}.", keys=["ended"]
        )
    return cast("Mask", flags == 1)


def _may_be_failure(label: str) -> bool:
    return label not in ("", "unknown", "n a") and not vocabulary.is_planned(label) and not vocabulary.is_void(label)


def _meanings_under(reading: Reading, header: str, spellings: set[str]) -> dict[str, bool]:
    inverted, column = inverts(header), f"in the column {quote(header)}"
    if spellings == {"1", "2"} and not inverted:
        reading.warn(
            "censored_column",
            f"{column}, 2 was read as a failure and 1 as censored, as in R. To confirm that, set "
            f"{setting('ended', 2)}; if 1 is the failure, set {setting('ended', 1)}.",
        )
        return {"1": False, "2": True}
    ones = sorted(each for each in spellings if YES_OR_NO.get(each))
    zeros = sorted(each for each in spellings if YES_OR_NO.get(each) is False)
    is_plain = _PLAIN_HEADER.search(fold(header)) or _stated_in(header) is not None
    if inverted:
        reading.inform("censored_column", f"{column}, 1 or yes was read as not having ended.")
    elif is_either_way(header) or (not is_plain and (ones or zeros)):
        other = zeros[0] if zeros else "0"
        fix = setting("ended", int(other) if other.isdigit() else other)
        reading.warn("censored_column", f"{column}, 1 or yes was read as having ended in the event. If not, set {fix}.")
    meaning = flag_meanings(header)
    if "t" in spellings:  # beside T, F is false and not failed
        meaning["f"] = inverted
    elif "f" in spellings and inverted and not spellings & {"s", "c"}:
        reading.sheet.fail(f'under {quote(header)}, F could mean failed or false. Write "failed" or "false".')
    return meaning


def _listed(value: str, present: set[str]) -> list[str]:
    """A value that no row has may be several, with commas between."""
    parts = re.split(r"\s*[,;]\s*", value)
    return parts if present & set(map(word, parts)) else [value]


def _as_stated(reading: Reading, text: pd.Series, stated: list[str], known: Mask) -> Mask:
    header, present = quote(reading.header("event")), words_in(reading.whole.cells[reading.columns["event"]], 10_000)
    stated = [part for value in stated for part in ([value] if word(value) in present else _listed(value, present))]
    ended = meanings(text, dict.fromkeys(map(word, stated), 1)) == 1
    if (going := ~ended & ~known).any():
        values = text[going].unique()[:100]
        is_doubtful = not ended.any() or any(word(each) not in present for each in stated)
        say = reading.warn if is_doubtful else reading.inform
        say("censored_column", f"in the column {header}, {listing(values)} was read as not having ended.")
    return cast("Mask", ended & ~known)
