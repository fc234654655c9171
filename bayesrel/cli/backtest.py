"""`bayesrel backtest`."""

import json
from typing import Any

import click

from bayesrel.cli.log_options import LogCommand, hinting, keys_from, log_options


@click.command(cls=LogCommand, short_help="See how forecasts would have done on a log's own history.")
@log_options
@click.option(
    "--history", metavar="TIME", help='The stretch behind each forecast, such as "1 year". A quarter of the log.'
)
@click.option("--horizon", metavar="TIME", help="How far each forecast looks ahead. A twelfth of the log.")
@click.option("--json", "as_json", is_flag=True, help="Print every trial as JSON.")
def backtest(
    log: str, settings: tuple[str, ...], history: str | None, horizon: str | None, as_json: bool, **flags: Any
) -> None:
    """Forecast each period of LOG from the stretch before it, and compare with what happened.

    It takes the flags of `bayesrel fit`.

    \b
    bayesrel backtest outages.csv --fleet-size 12 --history "1 year" --horizon "3 months"
    """
    from bayesrel.plain_data import plain
    from bayesrel.report.backtest import render
    from bayesrel.study.backtest import run_backtest

    keys, options = keys_from(settings, flags)
    with hinting():
        found, notes = run_backtest(log, keys, options, history=history, horizon=horizon)
    if as_json:
        click.echo(json.dumps(plain({**found, "notes": [note.to_dict() for note in notes]}), indent=2, allow_nan=False))
    else:
        click.echo(render(found, notes))
