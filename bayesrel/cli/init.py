"""`bayesrel init`."""

import io
import os
import sys
from pathlib import Path

import click

from bayesrel.cli.log_options import LogCommand, draft_from, forecast_options, log_options


@click.command(cls=LogCommand, short_help="Write a commented study for a log, to edit.")
@log_options
@forecast_options
@click.option(
    "-o",
    "--output",
    metavar="FILE.toml",
    help="Where to write it, or - only to print it. By default, LOG's name with .toml.",
)
def init(log: str, settings: tuple[str, ...], output: str | None, **flags: object) -> None:
    """Write the study that `bayesrel fit` would run on LOG, with comments on what else it can say.

    The study is also printed. A file that exists is never replaced.
    """
    from bayesrel import files
    from bayesrel.study.drafting.study_text import write_study

    target = None if output == "-" else Path(output or f"{Path(log).stem}.toml")
    if target:
        files.check_new(target)
    draft, study = draft_from(log, settings, flags)

    text = write_study(draft, study, lambda path: _seen_from(target.parent if target else Path(), Path(path)))
    if target:
        files.write_new(target, text, "the study")
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")  # it is going to a file, and TOML is UTF-8
    click.echo(text, nl=False)
    if target:
        click.echo(f"The study is in {target}. Edit it, and then: bayesrel run {target}", err=True)


def _seen_from(folder: Path, path: Path) -> str:
    if path.is_absolute():
        return path.as_posix()
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on Windows, no relative path leads to another drive
        return path.resolve().as_posix()
