"""`bayesrel run`."""

import functools
import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

if TYPE_CHECKING:
    from bayesrel.results.result import Result
    from bayesrel.study.study import Study

_EXPORTS: dict[str, dict[str, Any]] = {
    "save": {"metavar": "FILE", "help": "Save the result, for `bayesrel report` to open without sampling."},
    "tables": {
        "metavar": "PATH",
        "help": "Write all the tables to FILE.xlsx or to a folder of CSV files, or the summary to FILE.csv.",
    },
    "figures": {"metavar": "FOLDER", "help": "Write each of the report's plots."},
    "figure_format": {
        "type": click.Choice(["svg", "png"], case_sensitive=False),
        "help": "Of --figures; svg by default.",
    },
    "netcdf": {"metavar": "FILE.nc", "help": "Write the posterior's draws as NetCDF, which ArviZ opens."},
}


def output_options[F: Callable[..., object]](command: F) -> F:
    as_json = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON instead of a table.")
    return as_json(click.option("--report", metavar="FILE.html", help="Write a self-contained HTML report.")(command))


def export_options(command: Callable[..., object]) -> Callable[..., object]:
    """The command gets them together, as `exports`."""

    @functools.wraps(command)
    def gathered(**flags: object) -> object:
        exports = {name: flags.pop(name) for name in _EXPORTS}
        return command(exports=exports, **flags)

    for name, settings in reversed(_EXPORTS.items()):
        click.option(f"--{name.replace('_', '-')}", **settings)(gathered)
    return gathered


@click.command(short_help="Run a study, and write its report.")
@click.argument("study_file", metavar="STUDY")
@click.option("--posterior", metavar="FILE.nc", help="Your own draws, from ArviZ, for the parameters that it names.")
@output_options
@export_options
def run(
    study_file: str, posterior: str | None, as_json: bool, report: str | None, exports: dict[str, str | None]
) -> None:
    """Do everything that the study file STUDY asks.

    The result goes to standard output; progress and warnings go to standard error.
    """
    from bayesrel.study import analysis
    from bayesrel.study.study import Study

    if posterior is None:
        run_and_show(Study(study_file), as_json=as_json, report=report, **exports)
    else:
        obtain = functools.partial(analysis.run, study_file, posterior=posterior, progress=_show_progress)
        show(obtain, [Path(study_file), Path(posterior)], as_json=as_json, report=report, **exports)


def run_and_show(study: "Study", *, as_json: bool, **files: str | None) -> "Result":
    from bayesrel.study import analysis

    return show(lambda: analysis.run(study, progress=_show_progress), study.files, as_json=as_json, **files)


def show(obtain: Callable[[], "Result"], inputs: Sequence[Path], *, as_json: bool, **files: str | None) -> "Result":
    """Check where the `files` are to go, then obtain the result, write them and print it."""
    from bayesrel.report import layout, terminal
    from bayesrel.report.outputs import Outputs

    outputs = Outputs(**files)
    outputs.check(inputs)
    try:
        result = obtain()
        written = list(outputs.write(result, _show_progress))
    finally:
        _show_progress("")

    click.echo(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else terminal.render(result) + "\n")
    for note in result.notes:
        if note.level == "warning":
            click.echo(layout.note_text(note), err=True)
    for line in written:
        click.echo(layout.printable(line), err=True)
    return result


def _show_progress(step: str) -> None:
    """One line that each step overwrites, where a person is watching."""
    if sys.stderr.isatty():
        click.echo(f"\r\033[K{step and step + '...'}", nl=False, err=True)
