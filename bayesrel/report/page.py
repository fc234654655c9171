"""The HTML report: one file that needs no network and runs no script."""

import math
from typing import Any

from bayesrel.calibration.result import Calibration
from bayesrel.checks.check import FALSE_ALARMS
from bayesrel.files import FileName, as_path, check_target, write_whole
from bayesrel.fleet.result import Fleet
from bayesrel.plots import GROUPS_AT_EACH_END
from bayesrel.report import digits
from bayesrel.report.calibration import calibration_page
from bayesrel.report.drawing import band_plot, curve_plot, diagram_plot
from bayesrel.report.drawing.gallery import plots_of
from bayesrel.report.fleet import fleet_page
from bayesrel.report.templating import address, fill
from bayesrel.report.words import (
    appendix,
    comparison,
    decision_tables,
    decision_words,
    drivers,
    figures,
    findings,
    log_words,
    plain,
    sentences,
    timeline_words,
)
from bayesrel.report.words.decision_figures import DecisionFigures
from bayesrel.report.words.plain_warnings import plain_warnings
from bayesrel.results.result import Result


def write_report(result: Result | Calibration | Fleet, path: FileName) -> None:
    """Write a result's report. The file appears whole or not at all, and never replaces one of the study's inputs."""
    target = as_path(path)
    check_target(target, result.record.files if isinstance(result, Result) else result._files, "the report")
    if isinstance(result, Fleet):
        content = fleet_page.render(result)
    else:
        content = calibration_page.render(result) if isinstance(result, Calibration) else render(result)
    write_whole(target, content, "the report")


def render(result: Result) -> str:
    setting, measures, parameters = result.record.setting, figures.measures_of(result), figures.parameters_of(result)
    compared = {measure.name: comparison.compared(measure) for measure in measures}
    decision = DecisionFigures.of(result)
    return fill(
        "report.html",
        result=result,
        setting=setting,
        decision=decision,
        decision_tables=decision_tables,
        decision_words=decision_words,
        drivers=drivers,
        driven=[each for each in plain.headline_measures(measures, result.record.targets) if drivers.rows(each)],
        level=digits.percent(setting.interval),
        measures=measures,
        parameters=parameters,
        plots=plots_of(result),
        address=address,
        compared=compared,
        alarming=[each for each in measures if (found := compared[each.name]) and found.is_alarming],
        warnings=[note for note in result.notes if note.level == "warning"],
        notes=[note for note in result.notes if note.level != "warning"],
        curves=result.plot_data.curves,
        n_draws=math.prod(result.record.sampling.shape),
        bands=list(band_plot.over_time(measures)),
        target_rows=appendix.target_rows(result),
        findings=findings.findings(result),
        false_alarms=digits.percent(FALSE_ALARMS),
        family_rows=findings.family_rows,
        pooled=list(findings.pooled(result)),
        group_rows=findings.group_rows(result),
        groups_shown=GROUPS_AT_EACH_END,
        model=figures.model_name(result),
        diagrams=result.plot_data.diagrams,
        move_rows=diagram_plot.move_rows,
        sampling=figures.sampling(result),
        versions=result.record.versions,
        appendix=appendix,
        comparison=comparison,
        curve_plot=curve_plot,
        plain=plain,
        sentences=sentences,
        log_words=log_words,
        timelines=result.plot_data.timelines,
        timeline_words=timeline_words,
        **_first_screen(result),
    )


def _first_screen(result: Result) -> dict[str, Any]:
    measures, parameters = figures.measures_of(result), figures.parameters_of(result)
    expert = {each.name: plain.expert_ranges(each, parameters) for each in measures}
    decision = result.record.decision or {}
    today = decision["current"]["targets"] if "current" in decision and decision["describes"] != "current" else None
    return {
        "verdicts": [
            plain.verdict(target, each, expert=expert[each.name], today=today and today[place])
            for place, target in enumerate(result.record.targets)
            for each in measures
            if each.name == target["measure"]
        ],
        "answers": [
            plain.answer(each, expert=expert[each.name])
            for each in plain.headline_measures(measures, result.record.targets)
        ],
        "cautions": plain_warnings(result.notes),
    }
