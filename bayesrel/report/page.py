"""The HTML report: one file that needs no network and runs no script."""

import os
from pathlib import Path

from bayesrel.calibration.result import Calibration
from bayesrel.checks.check import FALSE_ALARMS
from bayesrel.report import (
    band_plot,
    calibration_page,
    check_plots,
    comparison,
    digits,
    figures,
    findings,
    plots,
    sentences,
)
from bayesrel.report.figures import Figures
from bayesrel.report.files import check_target, write_whole
from bayesrel.report.templating import address, fill
from bayesrel.study.result import Result
from relmodels import MarkovChain
from relmodels.distributions import FAMILIES

_GROUPS_AT_EACH_END = 15


def write_report(result: Result | Calibration, path: str | os.PathLike[str]) -> None:
    """Write a result's report. The file appears whole or not at all, and never replaces one of the study's inputs."""
    target = Path(path)
    check_target(target, result._files if isinstance(result, Calibration) else result._study._files, "the report")
    content = calibration_page.render(result) if isinstance(result, Calibration) else render(result)
    write_whole(target, content, "the report")


def render(result: Result) -> str:
    study, measures = result._study, figures.measures_of(result)
    compared = {measure.name: comparison.compared(measure) for measure in measures}

    def plot(quantity: Figures) -> str | None:
        targets = [target for target in result._targets if target["measure"] == quantity.name]
        svg = plots.comparison_svg(
            quantity, [target[key] for target in targets for key in ("min", "max") if key in target]
        )
        return address(svg) if svg else None

    def groups_plot(new: Figures, own: dict[str, Figures]) -> str:
        names = sorted(own, key=lambda name: -own[name]["bayes"]["median"])
        names = (
            names
            if len(names) <= 2 * _GROUPS_AT_EACH_END
            else names[:_GROUPS_AT_EACH_END] + names[-_GROUPS_AT_EACH_END:]
        )
        return address(check_plots.groups_svg(names, [own[name] for name in names], new))

    return fill(
        "report.html",
        title=study._table.title or "Reliability report",
        description=study._table.description,
        level=digits.percent(study._table.interval),
        verdicts=[sentences.verdict(t, m) for t in result._targets for m in measures if m.name == t["measure"]],
        answers=[sentences.answer(measure) for measure in measures],
        warnings=[note for note in result.notes if note.level == "warning"],
        notes=[note for note in result.notes if note.level != "warning"],
        measures=measures,
        parameters=figures.parameters_of(result),
        logs=[
            (reading.facts, sentences.log_account(reading.facts, study._table.time_unit)) for reading in study._readings
        ],
        model=figures.model_name(result),
        chain=study.system if isinstance(study.system, MarkovChain) else None,
        sampling=figures.sampling(result),
        measure_title=sentences.title,
        plot=plot,
        compared=compared,
        alarming=[name for name, found in compared.items() if found and found.is_alarming],
        on_hybrid=comparison.on_hybrid,
        cut_rows=comparison.cut_rows,
        driver_rows=comparison.driver_rows,
        bands={name: address(band_plot.band_svg(name, own)) for name, own in band_plot.over_time(measures).items()},
        findings=findings.findings(result),
        false_alarms=digits.percent(FALSE_ALARMS),
        family_rows=findings.family_rows,
        check_plot=lambda check: address(check_plots.check_svg(check, result)),
        pooled=list(findings.pooled(result)),
        group_rows=findings.group_rows(result),
        groups_plot=groups_plot,
        groups_shown=_GROUPS_AT_EACH_END,
        families={
            name: FAMILIES[slot.family].TITLE
            for name, slot in study.system._slots.items()
            if result._parameters.keys() & slot.names.values()
        },
    )
