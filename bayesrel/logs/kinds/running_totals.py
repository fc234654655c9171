"""Counts and exposures that are running totals, so that each row adds only its difference from the last."""

import re
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import PlainValidator

from bayesrel.logs import by_values
from bayesrel.logs.advice import setting
from bayesrel.logs.arrays import Array, Codes
from bayesrel.logs.conditions import texts
from bayesrel.logs.headers import fold, names_a_period
from bayesrel.logs.reading import Reading
from bayesrel.logs.sheet import Sheet
from bayesrel.logs.values import labels
from bayesrel.logs.values.numbers import counts, matches
from bayesrel.logs.values.spans import amounts
from relmodels.errors import InputError, listing, quote, unknown

_ROLES = ("events", "exposure", "trials")
_HEADER = re.compile(r"\b(?:cum|cumul\w*|accumulated|running total|to date|kumuliert\w*|meter|odometer)\b")
_FEWEST_RISES = 4  # that are unlikely to be a coincidence


def _roles(value: object) -> list[str]:
    if isinstance(value, bool) or value in ([], "none", ["none"]):
        return list(_ROLES) if value is True else []
    for role in texts(value):
        if role not in _ROLES:
            raise InputError(unknown("role", role, _ROLES))
    return texts(value)


Cumulative = Annotated[list[str], PlainValidator(_roles)]


def amounts_by_row(reading: Reading, base: str, stated: list[str] | None) -> tuple[Array, Array]:
    """Each row's own events, and its own exposure or trials. `stated` are the roles said to be running totals."""
    roles = ("events", base)
    named = [role for role in roles if _HEADER.search(fold(reading.header(role)))]
    totals = named if stated is None else [role for role in roles if role in stated]
    # A row that `where` leaves out is still the one that the next row counts on from.
    whole = replace(reading, sheet=_with_filtered_rows(reading)) if totals else reading
    values = {role: amounts(whole, role) if role == "exposure" else counts(whole, role) for role in roles}
    if stated == [] or not len(whole.sheet):
        return values["events"], values[base]
    order, follows = _in_order(whole, values[totals[-1] if totals else base])
    steps = {role: np.where(follows, np.diff(values[role][order], prepend=0), values[role][order]) for role in roles}
    if stated is None:
        totals = _judged(reading, totals, steps, follows)
    for role in totals:
        values[role][order] = steps[role]
        whole.sheet.refuse(
            values[role] < 0,
            lambda i, role=role: f"{whole.show(role, i)} is less than the running total before it.",  # type: ignore[misc]
        )
    kept = whole.sheet.cells.index.isin(reading.sheet.cells.index) if whole is not reading else slice(None)
    return values["events"][kept], values[base][kept]


def _with_filtered_rows(reading: Reading) -> Sheet:
    return reading.whole.keep(~reading.whole.cells.index.isin(list(reading.skipped)))


def _unit_column(reading: Reading) -> int | None:
    """Each unit has its own running total, whatever its column is headed."""
    sheet = reading.sheet
    named = by_values.identifier_columns(sheet, reading.columns.values())
    if not named and 0 in reading.spare_columns and not names_a_period(sheet.headers[0]):
        is_text = matches(sheet.sample(0), r"[^\W\d_].*").all() and not by_values.holds_dates(sheet, 0)
        named = [0] if is_text else []
    return reading.columns.get("group", named[0] if named else None)


def _in_order(reading: Reading, totals: Array) -> tuple[Codes, np.ndarray]:
    """Each group's rows as the file has them, or reversed if the latest comes first; and which follow another."""
    column = _unit_column(reading)
    groups = np.zeros(len(totals)) if column is None else labels.labels(reading.sheet.cells[column]).codes
    order = np.argsort(groups, kind="stable")
    steps = np.diff(totals[order])[np.diff(groups[order]) == 0]
    order = order[::-1] if (steps <= 0).all() and steps.any() else order
    return order, np.append(False, np.diff(groups[order]) == 0)


def _may_be_ages(reading: Reading) -> bool:
    """Rows that each name their period give that period's own exposure."""
    return "group" in reading.columns and not any(map(names_a_period, reading.sheet.headers))


def _judged(reading: Reading, named: list[str], steps: dict[str, Array], follows: np.ndarray) -> list[str]:
    """The roles whose headers and values both say that they are running totals."""
    if not follows.any():
        return []
    rising = [role for role, each in steps.items() if (each >= 0).all()]
    if named and set(named) <= set(rising):
        headers = listing(map(reading.header, named))
        message = f"{headers} was read as a running total from 0, so each row adds its difference from the last."
        if doubtful := [role for role in rising if role not in named]:
            both = setting("cumulative", list(steps))
            reading.warn("running_totals", f"{message} If {listing(map(reading.header, doubtful))} is too, set {both}.")
        else:
            say = reading.inform if len(named) > 1 or _unit_column(reading) is not None else reading.warn
            say("running_totals", f"{message} If each row stands alone, set {setting('cumulative', False)}.")
        return named
    events, sizes = (each[follows] for each in steps.values())
    firsts = list(steps.values())[1][~follows]
    # A running total grows by about its first value in every row. A growing fleet's exposure grows far less.
    is_steady = len(sizes) >= _FEWEST_RISES - 1 and (sizes > 0).all() and np.median(sizes) > 0.6 * np.median(firsts)
    if len(rising) == 2 and (is_steady or len(sizes) >= _FEWEST_RISES) and (sizes > 0).all() and events.any():
        reading.warn(
            "running_totals",
            f"its rows were added up, but {listing(map(reading.header, steps))} only rise. If they are running totals, "
            f"set {setting('cumulative', list(steps))}; if not, {setting('cumulative', False)}.",
        )
    elif "exposure" in rising and (
        is_steady or (len(sizes) >= _FEWEST_RISES and (sizes > 0).all() and _may_be_ages(reading))
    ):
        reading.warn(
            "running_totals",
            f"its rows were added up, but {quote(reading.header('exposure'))} only rises. If it is "
            f"the age so far, set {setting('cumulative', 'exposure')}; if not, {setting('cumulative', False)}.",
        )
    elif named:
        reading.warn(
            "running_totals",
            f"{listing(map(reading.header, named))} does not only rise, so its rows were added up. If it is a running "
            f"total of each unit, name the units' column as `group` in `columns`; if not, set "
            f"{setting('cumulative', False)}.",
        )
    return []
