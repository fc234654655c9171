"""The `bayesrel` command. Each command imports what it needs when it runs, so that help is instant."""

import errno
import io
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress

import click

from bayesrel.cli import process
from bayesrel.cli.backtest import backtest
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
from bayesrel.cli.sweep import sweep
from relmodels import DefaultsWarning, InputError
from relmodels._backend import interrupts

BAD_INPUT = 2

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@click.group(
    commands=[
        example,
        inspect,
        fit,
        init,
        run,
        report,
        fleet,
        models,
        evaluate,
        sweep,
        export,
        simulate,
        calibrate,
        backtest,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(package_name="bayesrel", message="bayesrel %(version)s")
def command() -> None:
    """How long a system will last, how available it will be, and how sure that is."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Without `arguments`, the process is taken to be the command's own."""
    if arguments is None:
        process.take_over()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # users' text may not fit the terminal's encoding
    try:
        with interrupts.honoured(), warnings.catch_warnings():
            warnings.simplefilter("ignore", DefaultsWarning)  # the commands say the same in their own notes
            return _run(arguments)
    except KeyboardInterrupt:
        return process.INTERRUPTED
    finally:
        if arguments is None:
            process.wind_down()


def _run(arguments: Sequence[str] | None) -> int:
    """Every command's faults end here, as one message."""
    try:
        return command.main(arguments, prog_name="bayesrel", standalone_mode=False) or 0
    except click.ClickException as error:
        error.show()
        return BAD_INPUT
    except click.Abort as error:
        if isinstance(error.__cause__, EOFError):  # click takes it for the end of a user's typing
            raise error.__cause__ from None
        return process.INTERRUPTED
    except MemoryError as error:
        from relmodels.errors import out_of_memory

        return _fail(out_of_memory(error))
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        return _fail(f"{error.filename or 'the output'} cannot be written: {error.strerror}.")
    except ValueError as error:
        if not isinstance(error, InputError):
            raise
        return _fail(str(error))


def _fail(message: str) -> int:
    from bayesrel.report.layout import printable

    interrupts.check()  # a reader may have taken Ctrl-C for a damaged file
    with suppress(OSError):  # standard error may be on the full disk too
        click.echo(f"error: {printable(message)}", err=True)
    return BAD_INPUT
