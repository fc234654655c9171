"""`bayesrel run`."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from bayesrel.study.result import Result
    from bayesrel.study.study import Study


def output_options[F: Callable[..., Any]](command: F) -> F:
    as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON instead of a table.")
    return as_json(click.option("--report", metavar="FILE.html", help="Write a self-contained HTML report.")(command))


@click.command(short_help="Run a study, and write its report.")
@click.argument("study_file", metavar="STUDY")
@output_options
def run(study_file: str, as_json: bool, report: str | None) -> None:
    """Do everything that the study file STUDY asks.

    The result goes to standard output; progress and warnings go to standard error.
    """
    from bayesrel.study.study import Study

    run_and_show(Study(study_file), as_json=as_json, report=report)


def run_and_show(study: "Study", *, as_json: bool, report: str | None) -> "Result":
    from bayesrel.report import terminal
    from bayesrel.study import analysis

    if report is not None:
        from bayesrel.report import files, page

        files.check_target(Path(report), study._files, "the report")
    try:
        result = analysis.run(study, progress=_show_progress)
        if report is not None:
            _show_progress("Drawing the report")
            page.write_report(result, report)
    finally:
        _show_progress("")

    click.echo(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else terminal.render(result) + "\n")
    for note in result.notes:
        if note.level == "warning":
            click.echo(terminal.note_text(note), err=True)
    if report is not None:
        click.echo(f"The report is in {report}", err=True)
    return result


def _show_progress(step: str) -> None:
    """One line that each step overwrites, where a person is watching."""
    if sys.stderr.isatty():
        click.echo(f"\r\033[K{step and step + '...'}", nl=False, err=True)
