"""What `where` and `planned` do to a log's rows.

A filter on units, on their attributes or on a period chooses what is studied, so the rows that it leaves out are gone.
A filter on causes only chooses which failures count: the other rows still show the fleet and its exposure.
"""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from bayesrel.logs import conditions, vocabulary
from bayesrel.logs.arrays import Mask
from bayesrel.logs.conditions import Condition
from bayesrel.logs.headers import fold, names_a_cause, names_a_period, names_a_site, names_an_attribute, stem
from bayesrel.logs.reading import Reading, Subject
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.values import labels
from relmodels.errors import quote


class Filtered(NamedTuple):
    """Which rows count, are of another cause, are planned, or have other dates; and the register's rows kept."""

    kept: Mask
    others: Mask
    planned: Mask
    out_of_period: Mask
    register: Sheet | None


def apply_filters(reading: Reading, where: Mapping[str, Condition], planned: Mapping[str, Condition]) -> Filtered:
    sheet, n = reading.sheet, len(reading.sheet)
    every = replace(reading, sheet=sheet.followed_by(sheet.register))
    chosen, counted = np.ones(len(every.sheet), dtype=bool), np.ones(n, dtype=bool)
    in_period = np.ones(n, dtype=bool)
    for header, condition in where.items():
        column = conditions.column_of(sheet, "where", header)
        if header == reading.log.by_class:  # its values are as the column has them, and may be none
            met = every.sheet.cells[column].isin(list(condition)).to_numpy(copy=True)
        else:
            met = conditions.meeting(every, "where", header, condition)
        is_of_units = column in sheet.from_register or header == reading.log.by_class
        subject = "units" if is_of_units else reading.log.subject_of_filter(reading, column)
        reading.facts.setdefault("filters", {})[sheet.headers[column]] = subject
        if subject == "causes":
            counted &= met[:n]
            continue
        if subject == "period":
            in_period &= met[:n]
            continue
        if sheet.register is not None and column not in sheet.from_register:
            met[n:] = _register_by_rows(reading, column, met[:n])
        chosen &= met
    out_of_period = chosen[:n] & counted & ~in_period
    chosen[:n] &= in_period
    is_planned = chosen[:n] & bool(planned)
    for header, condition in planned.items():
        is_planned &= conditions.meeting(reading, "planned", header, condition)
    is_planned &= ~void_rows(reading, ~counted & is_planned)

    register = None if sheet.register is None else sheet.register.keep(chosen[n:])
    chosen = chosen[:n] & ~sheet.cells.index.isin(list(reading.skipped)) if reading.skipped else chosen[:n]
    shows_units = bool(reading.log.of_class) or (register is not None and len(register))
    if n and not (chosen & counted).any() and not shows_units:
        sheet.fail("no row meets all the conditions of `where`.", keys=["where"])
    others = chosen & ~counted & ~is_planned
    return Filtered(chosen & counted & ~is_planned, others, chosen & is_planned, out_of_period, register)


def void_rows(reading: Reading, left_out: Mask) -> Mask:
    """The rows that `where` leaves out as cancelled. Nothing happened in them, planned or not."""
    void = np.zeros(len(left_out), dtype=bool)
    for header in reading.log.where if left_out.any() else ():
        void |= left_out & labels.holding(reading.sheet.cells[reading.sheet.column(header)], vocabulary.is_void)
    return void


def _register_by_rows(reading: Reading, column: int, met: Mask) -> Mask:
    """The register's units that meet a condition on an attribute which only the log has."""
    sheet, unit = reading.sheet, reading.sheet.roles["unit"]
    assert sheet.register is not None
    listed, logged = (labels.comparable(each.cells[unit]) for each in (sheet.register, sheet))
    if not listed.isin(logged).all():
        sheet.fail(
            f"`where` selects units by {quote(sheet.headers[column])}, but {sheet.register.name} has no such column, "
            "so its units with no row cannot be selected. Add the column to it.",
            keys=["where"],
        )
    return cast("Mask", listed.isin(logged[met]).to_numpy())


def subject_in_fleet(reading: Reading, column: int) -> Subject:
    """What a column of a log of units' events is about. An attribute of a unit is the same in all its rows."""
    sheet, columns, header = reading.sheet, reading.columns, reading.sheet.headers[column]
    roles = {role for role, each in columns.items() if each == column}
    if roles & {"unit", "group", "installed", "retired"} or names_a_site(header):
        return "units"
    if roles & {"time", "start", "end"} or (not roles and names_a_period(header)):
        return "period"
    is_of_causes = names_a_cause(header) and not names_an_attribute(header)
    if roles or is_of_causes or any(map(vocabulary.is_job_type, labels.words_in(sheet.sample(column)))):
        return "causes"
    if "unit" not in columns:
        return "units" if names_an_attribute(header) or _names_units(reading, header) else "causes"
    units, values = (labels.labels(sheet.cells[each]).codes for each in (columns["unit"], column))
    if "group" in columns:
        groups = labels.labels(sheet.cells[columns["group"]]).codes
        units = np.unique(groups.astype(np.int64) * len(units) + units, return_inverse=True)[1]
    if not labels.is_constant_within(values, units):
        return "causes"
    has_repeats = len(units) > units.max(initial=0) + 1
    is_of_failures = sheet.register is not None or re.search("category|code", fold(header))
    return "causes" if is_of_failures and not has_repeats and not names_an_attribute(header) else "units"


def _names_units(reading: Reading, header: str) -> bool:
    """A log that is said to be of one unit may be cut from a fleet's by its unit's name."""
    return reading.log.ROLES["unit"].fits(header) or bool(re.search(r"\b(?:id|no|name|tag)$", stem(header)))
