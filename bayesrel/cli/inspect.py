"""`bayesrel inspect`."""

import json
from dataclasses import asdict

import click

from bayesrel.cli.log_options import LogCommand, hint_for_warnings, hinting, keys_from, log_options


@click.command(cls=LogCommand, short_help="Show how a log is read, without fitting it.")
@log_options
@click.option("--json", "as_json", is_flag=True, help="Print the account of the log as JSON.")
def inspect(log: str, settings: tuple[str, ...], as_json: bool, **flags: object) -> None:
    """Show how `bayesrel fit` would read LOG with the same flags.

    It gives the first rows under each column's role, the window, the units, the events and their exposure, what was
    left out, and the flags that would change a doubtful reading.

    \b
    bayesrel inspect work_orders.csv
    bayesrel inspect work_orders.csv --where "Status!=Cancelled" --planned Type=PM
    """
    from bayesrel.logs.unread import column_roles
    from bayesrel.plain_data import plain
    from bayesrel.report import inspection
    from bayesrel.study.drafting.drafted_log import STUDY_KEYS, open_source
    from bayesrel.study.drafting.quick_reading import read_quickly
    from relmodels.errors import InputError

    keys, options = keys_from(settings, flags)
    keys = {key: value for key, value in keys.items() if key not in STUDY_KEYS}
    with hinting():
        source = open_source(log, keys)
        try:
            draft, reading = read_quickly(source, keys, options)
        except InputError:
            if not as_json:  # the rows help to answer what the message asks
                click.echo(f"{inspection.first_rows(source.file)}\n")
            raise
    notes = [*draft.notes, *reading.notes]
    if as_json:
        evidence = {each.parameters[0]: asdict(each.total) for each in reading.observations if each.total}
        account = {"time_unit": str(reading.study_unit), "evidence": evidence, "notes": list(map(asdict, notes))}
        click.echo(json.dumps(plain(reading.facts | account), indent=2, allow_nan=False))
        return
    click.echo(inspection.render(source.file, reading, column_roles(reading), notes))
    if hint := hint_for_warnings(notes):
        click.echo(hint)
