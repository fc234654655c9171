"""`bayesrel example`."""

import os
import shlex
from pathlib import Path

import click


@click.command(short_help="List the example studies, or copy one out.")
@click.argument("name", required=False)
@click.argument("folder", default=".")
def example(name: str | None, folder: str) -> None:
    """Copy the example study NAME, with its data and their credit, into FOLDER or the working folder.

    With no NAME, list the examples. No file is ever replaced.

    \b
    bayesrel example pump
    bayesrel run pump.toml
    """
    from bayesrel.examples import examples

    known = examples()
    if name is None:
        lines = [f"{each}\n    {study.title}" for each, study in known.items()]
        click.echo("\n".join([*lines, "", "To copy one into this folder: bayesrel example NAME"]))
        return

    from bayesrel.files import write_together
    from relmodels.errors import InputError, unknown

    if (chosen := known.get(name.removesuffix(".toml"))) is None:
        raise InputError(f"{unknown('example', name, known)} `bayesrel example` lists them all.")
    texts = {Path(folder, file): text for file, text in chosen.files().items()}
    lacking = {path: text for path, text in texts.items() if not _holds(path, text)}  # examples share some logs
    for path in filter(os.path.lexists, lacking):
        raise InputError(
            f"{path}: this exists already, and will not be replaced. Name another folder: "
            f"bayesrel example {chosen.path.stem} FOLDER"
        )
    write_together(lacking, "the example")
    for path in texts:
        click.echo(f"{'Wrote' if path in lacking else 'Kept'} {path}")
    click.echo(f"To run it: bayesrel run {shlex.quote(str(Path(folder, chosen.path.name)))}")


def _holds(path: Path, text: str) -> bool:
    try:
        return path.is_file() and path.read_text(encoding="utf-8") == text
    except (OSError, UnicodeError):
        return False
