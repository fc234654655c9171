"""What the commands of many jobs share: where they run, resuming, and a bar of progress."""

import contextlib
import hashlib
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import click

from bayesrel.wording import bar
from relmodels._backend.interrupts import Interrupted

_ONLY_A_HEADER = 100
_NOT_THE_WORK = ("workers", "scheduler", "as_json", "csv", "report", "rank_by", "order")
_OPTIONS = [
    click.option("--workers", type=int, metavar="N", help="Local processes. By default a long run takes every core."),
    click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address instead."),
    click.option(
        "--resume",
        metavar="FILE",
        help="Keep finished work in this file, and skip what is there. Without it, only an interrupted run's is kept.",
    ),
]


def job_options[F: Callable[..., object]](command: F) -> F:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def check_outputs(outputs: Mapping[str, str | None], inputs: list[Path]) -> None:
    """Before the work, which may take long. `outputs` are by what they hold."""
    from bayesrel.files import check_target
    from relmodels import InputError

    taken: dict[Path, str] = {}
    for what, name in outputs.items():
        if name is not None:
            check_target(Path(name), inputs, what)
            if (other := taken.setdefault(Path(name).resolve(), what)) != what:
                raise InputError(f"{name}: this is named for both {other} and {what}.")


@contextlib.contextmanager
def resuming(given: str | None) -> Iterator[str | Path | None]:
    """The file that was given; or else one in the user's cache, which lasts only while this command is unfinished."""
    from relmodels._backend import caches

    if given is not None:
        yield given
        return
    context = click.get_current_context()
    asked = sorted((name, value) for name, value in context.params.items() if name not in _NOT_THE_WORK)
    name = hashlib.sha256(ascii([os.getcwd(), context.info_name, asked]).encode()).hexdigest()[:24]
    path, is_wanted = caches.folder() / "unfinished" / f"{name}.jsonl", False
    try:
        yield path
    except BaseException as error:
        is_wanted = os.path.isfile(path) and path.stat().st_size > _ONLY_A_HEADER
        if is_wanted and isinstance(error, KeyboardInterrupt | Interrupted):
            click.echo("Interrupted. The same command will go on from what is finished.", err=True)
        raise
    finally:
        if not is_wanted:
            with contextlib.suppress(OSError):
                path.unlink()


@contextlib.contextmanager
def progress_bar(doing: str) -> Iterator[Callable[[float], None]]:
    """A bar that overwrites itself where a person is watching, and is cleared at the end."""

    def write(text: str) -> None:
        if sys.stderr.isatty():
            click.echo(f"\r\033[K{text}", nl=False, err=True)

    try:
        yield lambda share: write(f"{doing} {bar(share)}")
    finally:
        write("")
