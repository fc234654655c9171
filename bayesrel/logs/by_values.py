"""Columns known by what they hold, where their headers are not usual ones."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from bayesrel.diagnostics import info, warning
from bayesrel.logs import vocabulary
from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Array
from bayesrel.logs.headers import INSTALLED, RETIRED, fold, names_a_cause, names_a_period, names_a_site, stem
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.synonyms import UNIT
from bayesrel.logs.values import dates, flags, labels
from bayesrel.logs.values.calendar import ORDERS
from bayesrel.logs.values.numbers import matches
from relmodels.errors import listing, quote

_TAG = r"(?:[^\W\d_]{1,12}[-_ #/.]{0,2})+\d[\w./-]{0,20}|\d{1,6}[-_/]?[^\W\d_]{1,6}[-_/]?\d[\w./-]{0,20}"
_INTEGER = r"\d{1,12}(?:\.0)?"
_ID_HEADER = re.compile(r"(?:\b(?:no|nr|num|number|name|tag)|id)$")
_NOT_UNITS = re.compile(
    r"\b(?:ref|reference|ticket|case|request|notification|record|row|index|seq|line item|invoice|report|log|entry|code"
    r"|type|kind|class|category|model|version|tech|technician|crew|team|user|operator|by|engineer|source|title|note"
    r"|notes|comment|comments|remarks|method|cost|count|qty|quantity|week|day|zip|phone|part|level|grade)\b|^(?:id|no)$"
)
_IN_REGISTER = {
    "installed": r"(?:valid |active )?(?:start|from|since)(?: ?up)?(?: date)?|date (?:from|in)|fecha de alta",
    "retired": r"(?:valid |active )?(?:end|to|until|out of service|shut ?down|decomm?|withdrawn|sold)(?: ?date)?"
    r"|date (?:to|out)|fecha de baja",
}
_UNSORTED = {"other", "others", "misc", "miscellaneous", "general", "various"}
_NOT_MOMENTS = re.compile(
    r"\b(?:due|est|estimated?|expected|eta|etr|planned|plan|sched|scheduled|target|forecast|promised|next|last|previous"
    r"|updated?|modified|changed|edited|exported?|printed|invoiced?|paid|approved|warranty|expiry|expires|purchased?"
    r"|manufactured?|built|birth|shipped|delivered)\b"
)
_OF_PAPERWORK = re.compile(
    r"\b(?:report(?:ed)?|logged|entered|entry|created|recorded|raised|notified|acknowledged|ack|assigned|dispatched"
    r"|arriv\w+|response|responded|detected|found|discovered|inspected|inspection|received(?! back))\b"
)


def free_columns(sheet: Sheet, taken: Collection[int]) -> list[int]:
    """The log's own columns that have no role yet."""
    taken = {*taken, *sheet.only_in_register}
    return [column for column, header in enumerate(sheet.headers) if header and column not in taken]


def holds_dates(sheet: Sheet, column: int) -> bool:
    sample = sheet.sample(column).iloc[:200]
    sample = sample[~labels.is_blank(sample)]
    return len(sample) > 0 and bool(dates.is_date(sample).mean() > 0.8)


def moment_columns(sheet: Sheet, taken: Collection[int]) -> list[int]:
    """The free columns of dates on which something happened to a unit."""
    return [
        column
        for column in free_columns(sheet, taken)
        if not _NOT_MOMENTS.search(fold(sheet.headers[column]))
        and not re.fullmatch(f"{INSTALLED}|{RETIRED}", stem(sheet.headers[column]))
        and holds_dates(sheet, column)
    ]


def later_columns(sheet: Sheet, start: int, taken: Collection[int]) -> list[int]:
    """The free columns whose dates are later than those in `start`, and so may be the ends of outages."""
    found = [c for c in moment_columns(sheet, {*taken, start}) if not _OF_PAPERWORK.search(fold(sheet.headers[c]))]
    return [column for column in found if _comes_after(sheet, start, column)]


def _comes_after(sheet: Sheet, first: int, second: int) -> bool:
    moments = [dates.read_moments(sheet.cells[column].iloc[:500]).local for column in (first, second)]

    def rises(steps: Array) -> bool:
        steps = steps[~np.isnan(steps)]
        return len(steps) > 0 and bool((steps >= 0).mean() >= 0.8 and (steps > 0).mean() >= 0.3)

    return any(rises(moments[1][order] - moments[0][order]) for order in ORDERS)


def assumed(sheet: Sheet, role: str, column: int, *, doubtful: bool) -> Sheet:
    """The sheet, with a note that a column took its role by its values."""
    header = sheet.headers[column]
    message = f"{quote(header)} was read as the {role} column, by its values."
    if doubtful:
        return sheet.noting(warning("column_assumed", f"{message} To confirm it, set {naming(role, header)}."))
    return sheet.noting(info("column_assumed", message))


def naming(role: str, header: str) -> str:
    return setting("columns", {role: header})


def service_columns(sheet: Sheet, found: Mapping[str, int], named: Mapping[str, str]) -> dict[str, int]:
    """The columns of the dates on which each unit went into service and left it."""
    columns = {}
    for role, pattern in (("installed", INSTALLED), ("retired", RETIRED)):
        fitting = [c for c in free_columns(sheet, found.values()) if re.fullmatch(pattern, stem(sheet.headers[c]))]
        fitting += [
            column
            for column in sorted(sheet.only_in_register - {*found.values()})
            if re.fullmatch(f"{pattern}|{_IN_REGISTER[role]}", stem(sheet.headers[column]))
        ]
        with_register = sheet.followed_by(sheet.register)
        fitting = [column for column in fitting if holds_dates(with_register, column)]
        if role not in named and len(fitting) == 1 and not _is_of_parts(sheet, found, role, fitting[0]):
            columns[role] = fitting[0]
    # Alone in a list of failures, a date of removal is as likely to be that of the failed part.
    is_alone = "retired" in columns and "installed" not in {*columns, *found}
    if (
        is_alone
        and columns["retired"] not in sheet.from_register
        and "remov" in fold(sheet.headers[columns["retired"]])
    ):
        return {}
    return columns


def _is_of_parts(sheet: Sheet, found: Mapping[str, int], role: str, column: int) -> bool:
    """A date of installation that follows its row's failure is that of the new part, and not of the unit."""
    lead = found.get("start", found.get("time"))
    return (
        role == "installed"
        and lead is not None
        and column not in sheet.from_register
        and _comes_after(sheet, lead, column)
    )


def names_service(header: str) -> bool:
    """Whether a register's header may name when a unit's service began or ended, if only by its year."""
    name = re.sub(r"^year | year$| month$", "", stem(header))
    return bool(re.fullmatch("|".join([INSTALLED, RETIRED, *_IN_REGISTER.values()]), name))


def is_of_unit(sheet: Sheet, column: int, unit_columns: Collection[int]) -> bool:
    """Whether a column has one value for each unit, blanks aside."""
    filled = sheet.cells[[column, *unit_columns]].iloc[:50_000]
    filled = filled[~labels.is_blank(filled[column])].drop_duplicates()
    return not filled.duplicated(list(unit_columns)).any() if unit_columns else len(filled) <= 1


def identifier_columns(sheet: Sheet, taken: Collection[int]) -> list[int]:
    """The free columns that look like names of units: tags such as P-101, or numbers under "Lift no"."""
    found, lead = [], _leading_column(sheet, taken)
    for column in free_columns(sheet, taken):
        header, sample = sheet.headers[column], sheet.sample(column)
        is_named = UNIT.fits(header)
        if not len(sample) or len(sample) < 0.9 * min(len(sheet), 5_000) or not (is_named or _may_name_units(header)):
            continue
        repeats, distinct = not sample.is_unique, pd.Series(sample.unique()[:200])
        is_tag = matches(distinct, _TAG).mean() > 0.8 and not holds_dates(sheet, column)
        is_number = matches(distinct, _INTEGER).all() and not flags.are_flags(sample)
        has_id = is_named or bool(_ID_HEADER.search(fold(header)))
        if (is_tag and (repeats or is_named or column == lead)) or (
            is_number and repeats and (has_id or column == lead)
        ):
            found.append(column)
    return found


def _leading_column(sheet: Sheet, taken: Collection[int]) -> int | None:
    """A unit's name usually comes first, or just after the number of the row's own record."""
    first = int(len(sheet.headers) > 1 and not _may_name_units(sheet.headers[0]) and sheet.sample(0).is_unique)
    is_free = first in free_columns(sheet, taken) and (not first or 0 not in taken)
    return first if is_free and _may_name_units(sheet.headers[first]) else None


def _may_name_units(header: str) -> bool:
    return not (_NOT_UNITS.search(fold(header)) or names_a_cause(header) or names_a_period(header))


def find_unit(sheet: Sheet, taken: Collection[int]) -> tuple[Sheet, int | None]:
    """The one column that holds names of units, if there is just one."""
    found = identifier_columns(sheet, taken)
    found = [c for c in found if UNIT.fits(sheet.headers[c])] or found
    found = [c for c in found if not names_a_site(sheet.headers[c])] or found
    if len(found) == 1:
        is_clear = not sheet.sample(found[0]).is_unique and not names_a_site(sheet.headers[found[0]])
        return assumed(sheet, "unit", found[0], doubtful=not is_clear), found[0]
    if found or (lead := _leading_column(sheet, taken)) is None:
        return sheet, None
    sample = sheet.sample(lead)  # it may hold names with no number, such as those of ships
    is_text = len(sample) == min(len(sheet), 5_000) and matches(sample, r"[^\W\d_][\w .'-]{0,29}").all()
    if is_text and not sample.is_unique and not flags.are_flags(sample) and not _are_states(sample):
        return assumed(sheet, "unit", lead, doubtful=True), lead
    return sheet, None


def _are_states(sample: pd.Series) -> bool:
    words = labels.words_in(sample)
    return any(map(vocabulary.is_job_type, words)) or bool(words & {*vocabulary.OUT_WORDS, *vocabulary.UP_WORDS})


def check_unit(sheet: Sheet, found: Mapping[str, int], service: Mapping[str, int]) -> tuple[Sheet, int]:
    """A column headed "Asset" may hold types of equipment. The unit is then the column that its dates belong to."""
    unit, header = found["unit"], quote(sheet.headers[found["unit"]])
    names = pd.Series(sheet.sample(unit).unique())
    if not len(names) or names.str.contains(r"\d").any():
        return sheet, unit
    others = identifier_columns(sheet, {*found.values(), *service.values()})
    if "installed" in service and not is_of_unit(sheet, service["installed"], [unit]):
        owners = [column for column in others if is_of_unit(sheet, service["installed"], [column])]
        if len(owners) == 1:
            return assumed(sheet, "unit", owners[0], doubtful=False), owners[0]
    if labels.words_in(names) & _UNSORTED:
        problem = f"{header} holds types of equipment ({listing(names)}), not the names of units."
        if others:
            choice = setting("where", {sheet.headers[unit]: names[0]})
            sheet.ask(
                f"{problem} Name the column of units, as in {naming('unit', sheet.headers[others[0]])}, and choose any "
                f"one type, as in {choice}."
            )
        message = f"{problem} Each was taken as one unit. If that is right, set {naming('unit', sheet.headers[unit])}."
        sheet = sheet.noting(warning("column_assumed", message))
    return sheet, unit
