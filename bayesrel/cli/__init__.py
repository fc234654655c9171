"""The `bayesrel` command. Each command imports what it needs when it runs, so that help is instant."""

import atexit
import gc
import io
import sys
from collections.abc import Sequence

import click

from bayesrel.cli.calibrate import calibrate
from bayesrel.cli.evaluate import evaluate
from bayesrel.cli.example import example
from bayesrel.cli.export import export
from bayesrel.cli.fit import fit
from bayesrel.cli.fleet import fleet
from bayesrel.cli.init import init
from bayesrel.cli.inspect import inspect
from bayesrel.cli.models import models
from bayesrel.cli.report import report
from bayesrel.cli.run import run
from bayesrel.cli.simulate import simulate

BAD_INPUT = 2
INTERRUPTED = 130


@click.group(
    commands=[example, inspect, fit, init, run, report, fleet, models, evaluate, export, simulate, calibrate],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="bayesrel", message="bayesrel %(version)s")
def command() -> None:
    """How long a system will last, how available it will be, and how sure that is."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    if arguments is None:
        # The process is ours. Searching the libraries' objects for garbage, now and at exit, takes a fifth of a run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # users' text may not fit the terminal's encoding
    try:
        return command.main(arguments, prog_name="bayesrel", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except click.Abort:
        return INTERRUPTED
    except ValueError as error:
        from bayesrel.report.layout import printable
        from relmodels import InputError

        if not isinstance(error, InputError):
            raise
        click.echo(f"error: {printable(str(error))}", err=True)
        return BAD_INPUT
