"""Logs whose rows are events in an exposure, or in a number of trials."""

from typing import ClassVar

import numpy as np

from bayesrel.logs import cells
from bayesrel.logs.evidence import Exposure, Trials
from bayesrel.logs.log import Reading, SingleParameterLog
from relmodels.errors import listing, quote


class CountsLog(SingleParameterLog):
    ROLES: ClassVar = {
        "events": (
            "events",
            "failures",
            "failed",
            "faults",
            "count",
            "n events",
            "n failures",
            "number of failures",
            "repairs",
        ),
        "exposure": ("exposure", "", "time", "operating", "operating time", "running", "run time", "service"),
        "trials": ("trials", "demands", "attempts", "tests", "n trials"),
        "group": ("group", "site", "unit", "asset", "equipment"),
    }
    REQUIRED = ("events",)

    def extract(self, reading: Reading) -> None:
        sheet, columns = reading.sheet, reading.columns
        found = [role for role in ("exposure", "trials") if role in columns]
        bases = [role for role in found if role in self.columns] or found
        if len(bases) != 1:
            seen = "both are" if bases else "neither is"
            sheet.fail(
                f"it needs either an exposure or a trials column, and {seen} recognised "
                f'among {listing(sheet.headers)}. Name one in the study: columns = {{ exposure = "..." }}.'
            )
        if not len(sheet):
            sheet.fail("there are no rows under the headers.")
        events, base = cells.counts(sheet, columns["events"]), columns[bases[0]]

        def cause(relation: str, i: int) -> str:
            return f"{sheet.show(columns['events'], i)} {relation} {sheet.show(base, i)}."

        if bases == ["trials"]:
            sizes = cells.counts(sheet, base)
            sheet.refuse(events > sizes, lambda i: cause("is more than", i))
            reading.evidence[self.parameter] = Trials(int(events.sum()), int(sizes.sum()))
        else:
            sizes = cells.amounts(sheet, base) * self.time_scale(reading, "exposure")
            sheet.refuse((events > 0) & (sizes == 0), lambda i: cause("cannot happen in no", i))
            reading.evidence[self.parameter] = Exposure(int(events.sum()), float(sizes.sum()))

        if counted := self.spare_counts(reading):
            message = (
                f"{quote(sheet.headers[base])} was read as each row's total, and not multiplied by {listing(counted)}."
            )
            reading.warn("columns_unused", message)
        totals = np.flatnonzero((2 * events == events.sum()) & np.isclose(sizes, sizes.sum() / 2, rtol=1e-3, atol=0))
        if len(sheet) > 2 and len(totals):
            message = (
                f"row {sheet.cells.index[totals[-1]]} equals the sum of the others. If it is their total, delete it."
            )
            reading.warn("total_rows", message)

        if "group" in columns and (n_groups := cells.labels(sheet, columns["group"]).nunique()) > 1:
            reading.warn(
                "groups_pooled",
                f"its {n_groups} groups were added up, which assumes that they share one {self.parameter}. If they "
                "differ, the intervals are too narrow: choose one group with `where`.",
            )
        elif len(sheet) > 1:
            reading.inform("rows_pooled", f"its {len(sheet)} rows were added up, as sharing one {self.parameter}.")
