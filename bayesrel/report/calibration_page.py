"""A calibration's HTML report: one file that needs no network and runs no script."""

import base64
import os
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2

from bayesrel.calibration.result import Calibration
from bayesrel.report import calibration_words
from bayesrel.report.calibration_plots import calibration_svg
from bayesrel.report.files import check_target, write_whole


def write_calibration(result: Calibration, path: str | os.PathLike[str]) -> None:
    """The file appears whole or not at all, and never replaces an input."""
    check_target(Path(path), result._files, "the report")
    write_whole(Path(path), render(result), "the report")


def render(result: Calibration) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bayesrel.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    content = result.to_dict()

    def plot(cells: Sequence[Mapping[str, Any]], prior: str) -> str:
        svg = calibration_svg([cell for cell in cells if cell["prior"] == prior], content["interval"])
        return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"

    return environment.get_template("calibration.html").render(
        content=content,
        words=calibration_words,
        plot=plot,
        warnings=[note for note in result.notes if note.level == "warning"],
        notes=[note for note in result.notes if note.level != "warning"],
        version=version("bayesrel"),
    )
