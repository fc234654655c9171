"""What logs of separate lives share: other causes censor a life, and the lives may fall into groups."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from bayesrel.logs import covariates, filters, vocabulary
from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Codes, Mask
from bayesrel.logs.conditions import Texts
from bayesrel.logs.evidence import Groups, Observations, Times
from bayesrel.logs.filters import Filtered
from bayesrel.logs.headers import SITE, fold, names_an_attribute
from bayesrel.logs.log import SingleParameterLog
from bayesrel.logs.reading import Reading, Subject
from bayesrel.logs.roles import Role, advice, find_columns
from bayesrel.logs.values import flags, labels
from bayesrel.time_units import TimeUnit
from bayesrel.wording import plural
from relmodels.errors import listing, quote

EVENT = Role(
    ("event", "failed", "failure", "status", "observed", "completed", *flags.CENSORED_HEADERS),
    r"state|outcome|result|type|flag|fail|f s|(?:state )?f or s|(?:is|has) failed|delta|finished|ausgefallen"
    rf"|(?:event|failure|failed) (?:flag|observed|indicator)|censor(?:ing|ed)?(?: flag)?|{flags.INVERTED_HEADER}",
    flags.are_flags,
)
GROUP = Role((), SITE)

_MODE = re.compile(
    r"\b(?:mode|cause|reason|mechanism|symptom|defect|problem|damage|ursache|fehler\w*|failure|fault|failed \w+)\b"
)
_PERHAPS_MODE = re.compile(r"\b(?:type|component|subsystem|category|code|part)\b")
_NOT_LIVES = re.compile(r"repair|restor|down|inspection|lead|delay|switch|size|damage|gap|shock|duration")
_SURVIVED = {"none", "keine", "no damage", "no fault", *(each for each in flags.CENSORED_WORDS if len(each) > 5)}
_NO_MODE = {"", "na", "n a", "-", *_SURVIVED, "ok"}

MODE = Role((), "(?:failure |fault )?mode")
MODE_WITH_SURVIVORS = Role((), MODE.pattern, lambda sample: bool(labels.words_in(sample) & _SURVIVED))


def mode_words(modes: Iterable[str]) -> list[str]:
    """Failure modes as they stand in the names of parameters."""
    return [re.sub(r"\W+", "_", each).strip("_") or "_" for each in modes]


def has_mode(reading: Reading) -> Mask:
    """Which rows name a failure mode. A blank, "none" or a word for censoring names none."""
    return ~labels.holding(reading.sheet.cells[reading.columns["mode"]], _NO_MODE.__contains__)


class LifetimesLog(SingleParameterLog):
    ended: Texts | None = None

    @property
    def is_of_lives(self) -> bool:
        """A life is at risk of one cause until another ends it. A repair of another cause is just another repair."""
        return not _NOT_LIVES.search(self.parameter)

    def repeats_are_doubtful(self, reading: Reading) -> bool:
        return False

    def subject_of_filter(self, reading: Reading, column: int) -> Subject:
        role = next((role for role, each in reading.columns.items() if each == column), None)
        if not self.is_of_lives or role not in (None, "mode"):
            return "units"
        header = reading.sheet.headers[column]
        if role == "mode" or _holds_modes(reading, column):
            if "event" not in reading.columns and MODE.fits(header):  # then it also says which rows are survivors
                reading.columns.setdefault("mode", column)
            return "causes"
        if _PERHAPS_MODE.search(fold(header)) and not names_an_attribute(header) and _all_failed(reading):
            reading.warn(
                "columns_unused",
                f"`where` on {quote(header)} was taken to choose units, so the other rows are left out. If it is the "
                f"failure mode, they are right-censored: set {setting('columns', {'mode': header})}.",
            )
        return "units"

    def set_apart(self, reading: Reading, found: Filtered) -> None:
        sheet = reading.sheet
        if not self.is_of_lives:
            super().set_apart(reading, found)
            return
        censored = (found.others & ~filters.void_rows(reading, found.others)) | found.planned
        super().set_apart(reading, found._replace(kept=found.kept | censored))
        if censored.any():
            reading.censored = sheet.cells.index[censored]
        if "event" in reading.columns and reading.columns["event"] in reading.filter_columns:
            _warn_of_lost_survivors(reading)

    def of_other_causes(self, reading: Reading, ended: Mask) -> Mask:
        """The rows that `ended`, but in planned work or in a failure of a cause that `where` leaves out."""
        if reading.censored is None:
            return np.zeros(len(ended), dtype=bool)
        other = ended & reading.sheet.cells.index.isin(reading.censored)
        if other.any():
            reading.facts["other_causes"] = int(other.sum())
            reading.inform(
                "other_causes_censored",
                f"{plural(other.sum(), 'row')} ended in planned work or from another cause ({reading.rows(other)}), "
                "and counted as right-censored at that age.",
            )
        return cast("Mask", other)

    def add_times(self, reading: Reading, times: Times, rows: Codes | slice = slice(None)) -> None:
        """`rows` are the places in the sheet that the times come from."""
        sheet, groups = reading.sheet, None
        reading.facts["censored"] = int(times.weight[~times.ended].sum())
        reading.facts["late_entries"] = int(times.weight[times.entry > 0].sum())
        if times.has_intervals:
            reading.facts["intervals"] = int(times.weight[times.ended & (times.upper > times.lower)].sum())
        if "group" in reading.columns:
            is_pooled, text = self.pooling == "partial", sheet.cells[reading.columns["group"]]
            found = labels.names(reading, "group") if is_pooled else labels.labels(text)
            reading.records["group"] = pd.Categorical.from_codes(*found)
            groups = Groups.of_records("group", found.codes[rows], found.names, times)
        elif self.pooling == "partial":
            sheet.fail(
                f"partial pooling needs a group column, and none is recognised among {listing(sheet.headers)}. "
                f"{advice('group')}",
                keys=["columns"],
            )
        exposure = None if times.has_intervals else times.exposure
        modes, found_covariates = None, covariates.of_rows(reading, self.parameter, rows)
        if "mode" in reading.columns:
            codes, spellings = labels.labels(sheet.cells[reading.columns["mode"]])
            modes = np.where(has_mode(reading), np.array(mode_words(spellings), dtype=object)[codes], "")[rows]
        reading.observations.append(
            Observations(
                sheet.name, (self.parameter,), exposure, times, groups, covariates=found_covariates, modes=modes
            )
        )

    def failure_modes(self, folder: Path) -> tuple[str, list[str]]:
        """The header of the mode column, and the modes that it gives for the failures."""
        sheet = self.open(folder, self.ROLES.values())
        named = {"mode": self.columns["mode"]} if self.columns.get("mode") else {}
        found = find_columns(sheet, {"mode": Role((), f"{MODE.pattern}|(?:failure )?cause")}, named)
        if "mode" not in found:
            sheet.fail(
                f"`by_mode` needs a mode column, and finds none among {listing(sheet.headers)}. {advice('mode')}",
                keys=["columns"],
            )
        header = sheet.headers[found["mode"]]
        log = self.model_copy(update={"columns": self.columns | {"mode": header}})
        reading = log.select(*log.columns_of(sheet), TimeUnit(), None)
        counts = has_mode(reading) & ~reading.sheet.cells.index.isin(
            [] if reading.censored is None else reading.censored
        )
        if "event" in reading.columns and not self.ended:
            meaning = flags.flag_meanings(reading.header("event"))
            counts &= labels.meanings(reading.sheet.cells[reading.columns["event"]], meaning) != 0
        text = reading.sheet.cells[reading.columns["mode"]][counts]
        return header, list(labels.labels(text).names) if len(text) else []


def _all_failed(reading: Reading) -> bool:
    """With no survivor, nothing shows whether a column is told only of failures."""
    return "event" not in reading.columns or reading.sheet.sample(reading.columns["event"]).nunique() == 1


def _holds_modes(reading: Reading, column: int) -> bool:
    """Only a failure has a mode. An attribute, such as a mode of operation, is told of the survivors too."""
    sheet = reading.sheet
    text, is_named = sheet.cells[column], bool(_MODE.search(fold(sheet.headers[column])))
    words = labels.words_in(text)
    if any(map(vocabulary.is_planned, words)) and any(map(vocabulary.is_corrective, words)):
        return True
    if "event" not in reading.columns:
        return is_named or any(vocabulary.is_planned(each) for each in words if each != "test")
    events = sheet.cells[reading.columns["event"]]
    if stated := getattr(reading.log, "ended", None):
        survived = labels.meanings(events, dict.fromkeys(map(labels.word, stated), 1)) != 1
    else:
        survived = labels.meanings(events, flags.flag_meanings(reading.header("event"))) == 0
    if not survived.any() or survived.all():
        return is_named
    of_survivors, of_failures = labels.words_in(text[survived]), labels.words_in(text[~survived])
    if is_named:
        return bool(labels.holding(text[survived], lambda word: word in of_failures - _NO_MODE).mean() < 0.5)
    if of_survivors == {"0"}:  # a code, unless the column is a yes or a no
        return "0" not in of_failures and len(of_failures) > 1
    return of_survivors <= _NO_MODE and not of_failures <= _NO_MODE


def _warn_of_lost_survivors(reading: Reading) -> None:
    column, header = reading.columns["event"], reading.header("event")
    left_out = labels.words_in(reading.whole.cells[column]) - labels.words_in(reading.sheet.cells[column])
    meaning = flags.flag_meanings(header)
    if any(meaning.get(each) is False for each in left_out):
        kept = reading.sheet.cells[column].unique()[:12].tolist()
        reading.warn(
            "censored_left_out",
            f"`where` on {quote(header)} leaves out right-censored rows, so the times come out too short. To keep "
            f"them, take that condition out, and set {setting('ended', kept)}.",
        )
