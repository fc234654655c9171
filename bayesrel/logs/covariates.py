"""The conditions under which each record was observed, such as a site or a temperature."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayesrel.logs.arrays import Codes
from bayesrel.logs.evidence import Covariate
from bayesrel.logs.reading import Reading
from bayesrel.logs.values import labels
from bayesrel.logs.values.numbers import as_numbers
from relmodels.errors import quote


class Members(NamedTuple):
    """The `unit` of each row of a sheet, and the `owner` of each record. An owner past the last unit has no row."""

    unit: Codes
    owner: Codes


def of_rows(reading: Reading, target: str, rows: Codes | slice = slice(None)) -> Mapping[str, Covariate]:
    """The covariates of a parameter, for records that come from these places in the sheet."""
    found = {}
    for header in reading.covariates.get(target, ()):
        column = reading.sheet.column(header)
        is_blank, is_used = labels.is_blank(reading.sheet.cells[column]), np.zeros(len(reading.sheet), dtype=bool)
        is_used[rows] = True
        problem = f"is a covariate of {target}, so needs a value."
        if (missing := is_blank & is_used).any():
            reading.sheet.refuse(missing, lambda i, c=column, problem=problem: f"{reading.sheet.show(c, i)} {problem}")  # type: ignore[misc]
            reading.sheet.fail(f"{quote(header)} {problem}", int(np.argmax(missing)))
        codes, names = labels.labels(reading.sheet.cells[column])
        found[header] = Covariate(np.asarray(names, dtype=object)[codes[rows]], as_numbers(reading, column)[rows])
    return found


def of_units(reading: Reading, target: str, members: Members) -> Mapping[str, Covariate]:
    """The same for records of units' time at risk. That lies between rows, so a unit must have one value in all."""
    if not (headers := reading.covariates.get(target)):
        return {}
    sheet, first_row = reading.sheet, np.full(members.owner.max(initial=0) + members.unit.max(initial=0) + 2, -1)
    first_row[members.unit[::-1]] = np.arange(len(members.unit))[::-1]
    if (first_row[members.owner] < 0).any():
        sheet.fail(
            f"fleet_size counts units with no row, so their covariates of {target} are unknown. List every unit, with "
            "its covariates, in an `assets` register.",
            keys=["fleet_size", "assets"],
        )
    for header in headers:
        codes = labels.labels(sheet.cells[sheet.column(header)]).codes
        if (differs := codes != codes[first_row[members.unit]]).any():
            position = int(np.argmax(differs))
            sheet.fail(
                f"{sheet.show(sheet.column(header), position)} differs from the unit's other rows. A covariate of "
                f"{target} needs one value for each unit, since it holds between the rows too.",
                position,
            )
    return of_rows(reading, target, first_row[members.owner])
