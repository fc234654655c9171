"""`bayesrel fit`."""

import click

from bayesrel.cli.log_options import LogCommand, draft_from, forecast_options, hint_for_warnings, log_options
from bayesrel.cli.run import export_options, output_options, run_and_show


@click.command(cls=LogCommand, short_help="Fit one log, with no study file.")
@log_options
@forecast_options
@output_options
@export_options
def fit(
    log: str,
    settings: tuple[str, ...],
    as_json: bool,
    report: str | None,
    exports: dict[str, str | None],
    **flags: object,
) -> None:
    """Recognise LOG, say what was assumed, and give its rates, MTTF and availability.

    NAME is a structure option of the model, or a parameter whose value is known.

    \b
    bayesrel fit outages.xlsx --fleet-size 12 --window 2024-01-01 2025-01-01 --report report.html
    bayesrel fit outages.csv --fleet-size 12 --forecast "6 months"
    bayesrel fit lives.csv --dist weibull
    bayesrel fit outages.csv --model k_out_of_n n_units=3 min_operating=2 n_repairers=3
    """
    result = run_and_show(draft_from(log, settings, flags)[1], as_json=as_json, report=report, **exports)
    if hint := hint_for_warnings(result.notes):
        click.echo(hint, err=True)
