"""A finished analysis as a `Result`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from bayesrel.checks.check import Check
from bayesrel.diagnostics import Diagnostic, warnings_first
from bayesrel.inference.sampling import Sample
from bayesrel.results.diagrams import Diagram, diagrams_of
from bayesrel.results.estimates import CheckDetails, TargetOutcome
from bayesrel.results.plot_data import Curve, Picture
from bayesrel.results.record import CheckOutcome, DecisionContent, Group, Quantity, Record, Sampling
from bayesrel.results.result import Result
from bayesrel.results.timelines import LogTimeline, timeline_of
from bayesrel.study.recording.setting import setting_of, versions
from bayesrel.study.steps.quantities import Inferred
from bayesrel.study.study import Study
from fuzzyrel.numbers import FuzzyNumber


def result_of(
    study: Study,
    sample: Sample,
    parameters: Mapping[str, Quantity],
    measures: Mapping[str, Quantity],
    targets: Sequence[TargetOutcome],
    notes: Sequence[Diagnostic],
    checks: Sequence[Check],
    groups: Mapping[str, Group],
    *,
    inferred: Inferred,
    numbers: Mapping[str, FuzzyNumber],
    decision: DecisionContent | None,
) -> Result:
    """`inferred` and the fuzzy `numbers` are those of the design that the measures describe."""
    record = Record(
        setting=setting_of(study, inferred.system, list(parameters), list(measures)),
        sampling=Sampling(sample.sampler, sample.shape, sample.draws, sample.stats, sample.exact, sample.is_cut_short),
        parameters=parameters,
        measures=measures,
        groups=groups,
        targets=targets,
        decision=decision,
        checks=[_outcome(check) for check in checks],
        notes=warnings_first(notes),
        files=study._files,
        versions=versions(),
    )
    return Result(record, LivePlotData(study, record, inferred, numbers, checks), study)


def _outcome(check: Check) -> CheckOutcome:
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
    inferred: Inferred
    numbers: Mapping[str, FuzzyNumber]
    checks: Sequence[Check]

    @cached_property
    def curves(self) -> dict[str, Curve]:
        from bayesrel.study.recording.curves import curves_of

        return curves_of(self.inferred, self.numbers, self.record.setting.time_unit, list(self.record.measures))

    @cached_property
    def diagrams(self) -> list[Diagram]:
        return diagrams_of(self.inferred.system)

    @cached_property
    def timelines(self) -> list[LogTimeline | None]:
        return [timeline_of(reading.chart) for reading in self.study._readings]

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
        return of_prior(self.study._knowledge.inputs[name], self.record.parameters[name])
