"""Whether 03/04/2024 is in March or April. The whole file decides, and where it cannot the run stops."""

from typing import cast

import numpy as np
import pandas as pd

from bayesrel.logs.reading import Reading
from bayesrel.logs.values.calendar import ORDERS
from bayesrel.logs.values.dates import Moments, read_moments
from bayesrel.logs.values.numbers import matches

_DECADE = 3.2e14  # in microseconds
_ADVICE = 'Set date_format = "day_first" or "month_first"'


def _differ(local: dict[str, np.ndarray], first: str, second: str) -> np.ndarray:
    return cast("np.ndarray", (local[first] != local[second]) & ~(np.isnan(local[first]) & np.isnan(local[second])))


def choose_order(reading: Reading, moments: dict[str, Moments]) -> str:
    if not any(each.depends_on_order for each in moments.values()):
        return ORDERS[0]
    sheet, columns = reading.whole, [reading.columns[role] for role in moments]
    is_whole = sheet.cells is reading.sheet.cells
    found = list(moments.values()) if is_whole else [read_moments(sheet.cells[column]) for column in columns]
    local = {order: np.concatenate([each.local[order] for each in found]) for order in ORDERS}
    valid = {order: ~np.isnan(values) for order, values in local.items()}

    def first(cells: np.ndarray) -> tuple[str, int]:
        column, position = divmod(int(np.argmax(cells)), len(sheet))
        return sheet.show(columns[column], position), position

    day_only, month_only = valid["day_first"] & ~valid["month_first"], valid["month_first"] & ~valid["day_first"]
    order = "month_first" if month_only.sum() > day_only.sum() else "day_first"
    doubtful = _differ(local, "day_first", "month_first")
    # With years of two digits, 24/03/01 may also start with its year. A log's dates lie close together.
    short = _differ(local, order, "year_first") & valid["year_first"]
    span = {each: np.ptp(local[each][valid[each]]) if valid[each].any() else np.inf for each in ORDERS}
    # With the month as a word that is rare, so only a log that would otherwise span decades is stopped.
    if short.any() and not matches(pd.concat([sheet.cells[column] for column in columns])[short], r"[\d\W]{6}.*").any():
        span["year_first"] = span["year_first"] if span[order] > _DECADE else np.inf
    if short.any() and valid["year_first"].sum() >= valid[order].sum() and span["year_first"] <= span[order]:
        cell, position = first(short)
        sheet.fail(
            f'{cell} could start with its day, its month or its year. {_ADVICE} or "year_first".',
            position,
            keys=["date_format"],
        )
    if day_only.any() and month_only.any():
        (cell, position), (other, other_position) = first(day_only), first(month_only)
        sheet.fail(
            f"{cell} has its day first, but {other} in row {sheet.cells.index[other_position]} has its month first. "
            f"Write all dates in one way.",
            position,
        )
    if (day_only | month_only).any():
        cell, position = first(day_only | month_only)
        reading.inform(
            "dates_assumed",
            f"its dates have the {order.replace('_', ' ')}, as {cell} in row {sheet.cells.index[position]} shows.",
        )
    elif doubtful.any():
        cell, position = first(doubtful)
        if not matches(pd.concat([sheet.cells[column] for column in columns])[doubtful], r"\d\d?\. ?\d\d?\..*").all():
            sheet.fail(
                f"{cell} is ambiguous: it could have its day or its month first, and no other date settles that. "
                f"{_ADVICE}.",
                position,
                keys=["date_format"],
            )
        reading.inform(
            "dates_assumed",
            f'dates such as {cell} were read with the day first. If not, set date_format = "month_first".',
        )
    return order
