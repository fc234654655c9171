"""The HTML report: one file that needs no network and runs no script."""

from bayesrel.calibration.result import Calibration
from bayesrel.files import FileName, as_path, check_target, write_whole
from bayesrel.fleet.result import Fleet
from bayesrel.report.blocks import Paragraph
from bayesrel.report.calibration import calibration_page
from bayesrel.report.fleet import fleet_page
from bayesrel.report.renderers import html
from bayesrel.report.sections import page_blocks
from bayesrel.results.result import Result


def write_report(result: Result | Calibration | Fleet, path: FileName) -> None:
    """Write a result's report. The file appears whole or not at all, and never replaces one of the study's inputs."""
    target = as_path(path)
    check_target(target, result.record.files if isinstance(result, Result) else result.files, "the report")
    if isinstance(result, Fleet):
        content = fleet_page.render(result)
    elif isinstance(result, Calibration):
        content = calibration_page.render(result)
    else:
        content = render(result)
    write_whole(target, content, "the report")


def render(result: Result) -> str:
    setting = result.record.setting
    header = [Paragraph(setting.description, "soft")] if setting.description else []
    return html.document(setting.title or "Reliability report", header, page_blocks(result))
