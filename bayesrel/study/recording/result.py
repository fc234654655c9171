"""What a result keeps of its checks, and the data of its plots."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from bayesrel.checks.check import Check
from bayesrel.results.charts import Chart
from bayesrel.results.diagrams import Diagram, diagrams_of
from bayesrel.results.estimates import CheckDetails
from bayesrel.results.plot_data import Curve, Picture
from bayesrel.results.record import CheckOutcome, Record
from bayesrel.results.timelines import LogTimeline, timeline_of
from bayesrel.study.steps.case import Case
from bayesrel.study.study import Study


def check_outcome(check: Check) -> CheckOutcome:
    return CheckOutcome(
        code=check.code,
        parameters=check.parameters,
        log=check.log,
        subject=check.subject,
        failed=check.failed,
        p_value=check.p_value,
        threshold=check.threshold,
        finding=check.finding,
        details=cast(CheckDetails, check.details),
    )


@dataclass(eq=False, repr=False)
class LivePlotData:
    """Each part is worked out, and its module imported, only when a report or a saved file needs it."""

    study: Study
    record: Record
    case: Case
    checks: Sequence[Check]

    @cached_property
    def curves(self) -> dict[str, Curve]:
        from bayesrel.study.recording.curves import curves_of

        return curves_of(
            self.case.system,
            self.case.posterior,
            self.record.setting.time_unit,
            list(self.record.measures),
            has_decision=self.record.decision is not None,
        )

    @cached_property
    def charts(self) -> list[Chart]:
        from bayesrel.study.recording.charts import charts_of

        return charts_of(self.study, self.case.posterior, self.record)

    @cached_property
    def diagrams(self) -> list[Diagram]:
        return diagrams_of(self.case.system)

    @cached_property
    def timelines(self) -> list[LogTimeline | None]:
        return [timeline_of(reading.chart) for reading in self.study.readings]

    @cached_property
    def pictures(self) -> list[Picture | None]:
        with np.errstate(all="ignore"):
            return [self._picture(check) for check in self.checks]

    def _picture(self, check: Check) -> Picture | None:
        from bayesrel.study.recording.check_pictures import of_data, of_prior

        if check.subject != "prior":
            return of_data(check)
        if not check.failed:
            return None
        name = check.parameters[0]
        return of_prior(self.study.specifications[name], self.record.parameters[name])
