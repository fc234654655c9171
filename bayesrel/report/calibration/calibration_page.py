"""A calibration's HTML report: one file that needs no network and runs no script."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayesrel.calibration.result import Calibration
from bayesrel.report.calibration import calibration_words
from bayesrel.report.calibration.calibration_plots import calibration_svg
from bayesrel.report.renderers.html import address
from bayesrel.report.renderers.templating import fill


def render(result: Calibration) -> str:
    content = result.to_dict()

    def plot(cells: Sequence[Mapping[str, Any]], prior: str) -> str:
        svg = calibration_svg([cell for cell in cells if cell["prior"] == prior], content["interval"])
        return address(svg)

    return fill(
        "calibration.html",
        content=content,
        words=calibration_words,
        plot=plot,
        warnings=[note for note in result.notes if note.level == "warning"],
        notes=[note for note in result.notes if note.level != "warning"],
    )
