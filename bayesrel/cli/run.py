"""`bayesrel run`."""

import json
import sys
from pathlib import Path

import click


@click.command(short_help="Run a study, and write its report.")
@click.argument("study_file", metavar="STUDY")
@click.option("--json", "as_json", is_flag=True, help="Print the result as JSON instead of a table.")
@click.option("--report", metavar="FILE.html", help="Write a self-contained HTML report.")
def run(study_file: str, as_json: bool, report: str | None) -> None:
    """Do everything that the study file STUDY asks.

    The result goes to standard output; progress and warnings go to standard error.
    """
    from bayesrel.report import terminal
    from bayesrel.study import analysis
    from bayesrel.study.study import Study

    study = Study(study_file)
    if report is not None:
        from bayesrel.report import page

        page.check_target(Path(report), study._files)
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


def _show_progress(step: str) -> None:
    """One line that each step overwrites, where a person is watching."""
    if sys.stderr.isatty():
        click.echo(f"\r\033[K{step and step + '...'}", nl=False, err=True)
