"""`bayesrel init`."""

import os
from pathlib import Path
from typing import Any

import click

from bayesrel.cli.log_options import draft_from, log_options


@click.command(short_help="Write a commented study for a log, to edit.")
@log_options
@click.option(
    "-o",
    "--output",
    metavar="FILE.toml",
    help="Where to write it, or - only to print it. By default, LOG's name with .toml.",
)
def init(log: str, settings: tuple[str, ...], output: str | None, **flags: Any) -> None:
    """Write the study that `bayesrel fit` would run on LOG, with comments on what else it can say.

    The study is also printed. A file that exists is never replaced.
    """
    from bayesrel import files
    from bayesrel.study.drafting.study_text import write_study

    target = None if output == "-" else Path(output or f"{Path(log).stem}.toml")
    if target:
        files.check_new(target)
    draft, study = draft_from(log, settings, flags)

    def from_study(path: str) -> str:
        if Path(path).is_absolute():
            return Path(path).as_posix()
        return Path(os.path.relpath(Path(path).resolve(), (target.parent if target else Path()).resolve())).as_posix()

    model_file = draft.content["model"].get("file")
    text = write_study(draft, study, from_study(log), model_file and from_study(model_file))
    if target:
        files.write_new(target, text, "the study")
    click.echo(text, nl=False)
    if target:
        click.echo(f"The study is in {target}. Edit it, and then: bayesrel run {target}", err=True)
