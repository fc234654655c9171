"""`bayesrel report`."""

import json

import click

from bayesrel.cli.run import export_options, output_options, show


def _print_schema(context: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from bayesrel.results.schema import result_schema

        click.echo(json.dumps(result_schema(), indent=2))
        context.exit()


@click.command(short_help="Report or export a saved result, without sampling.")
@click.argument("saved", metavar="FILE")
@output_options
@export_options
@click.option(
    "--schema",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_print_schema,
    help="Print the JSON Schema of what --json prints, and exit.",
)
def report(saved: str, as_json: bool, report: str | None, exports: dict[str, str | None]) -> None:
    """Show the result that `bayesrel run --save FILE` wrote. Neither its study nor its logs need exist.

    \b
    bayesrel report pumps.bayesrel --report pumps.html --tables pumps.xlsx
    """
    from bayesrel.results.result import load_result

    result = load_result(saved)
    show(lambda: result, result.record.files, as_json=as_json, report=report, **exports)
