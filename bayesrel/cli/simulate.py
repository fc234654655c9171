"""`bayesrel simulate`."""

from pathlib import Path

import click

from bayesrel.cli.arguments import (
    check_names,
    choose_system,
    show_defaults,
    split_settings,
    time_of,
    time_unit_option,
    time_units,
)

_TRANSITIONS = 1_000  # about how many a log has where no duration is given


@click.command(short_help="Write a synthetic log from a model.")
@click.argument("model")
@click.argument("arguments", nargs=-1, metavar="[NAME=VALUE]...")
@click.option(
    "--duration",
    "duration_text",
    metavar="T",
    help="How long each system is observed. By default, for some 1,000 events.",
)
@click.option("--units", type=int, default=1, metavar="N", help="How many independent systems are observed.")
@click.option(
    "--kind", metavar="KIND", help="outages of the whole system, in place of its states, inspections or durations."
)
@click.option("--visit-every", "visit_text", metavar="T", help="Give panel data: the states at times this far apart.")
@click.option("--seed", type=int, default=0, metavar="N", help="The same seed gives the same log.")
@click.option("-o", "--output", metavar="FILE.csv", help="Write the log to a new file instead of printing it.")
@time_unit_option
def simulate(
    model: str,
    arguments: tuple[str, ...],
    duration_text: str | None,
    units: int,
    kind: str | None,
    visit_text: str | None,
    seed: int,
    output: str | None,
    time_unit: str | None,
) -> None:
    """Write a synthetic log of MODEL, a catalogue name or a model file, as CSV.

    NAME is a parameter or a structure option. `bayesrel fit`, or a study, takes the log back.

    \b
    bayesrel simulate k_out_of_n n_units=4 failure_rate=2e-4 --duration 87600 --units 5 -o log.csv
    """
    from bayesrel import files
    from bayesrel.logs import synthetic, synthetic_runs
    from bayesrel.spreadsheets import inert_label
    from bayesrel.wording import plural
    from relmodels.errors import InputError, quote
    from relmodels.markov import as_chain
    from relmodels.markov.simulation import Simulator, dynamic_parameters, uniforms

    words, settings = split_settings(arguments)
    if words:
        raise InputError(f"a parameter or structure option is written NAME=VALUE, not {quote(words[0])}.")
    if output:
        files.check_new(Path(output))
    amounts = time_units(time_unit)
    duration, visit_every = time_of("--duration", duration_text, amounts), time_of("--visit-every", visit_text, amounts)
    system, values = choose_system(model, settings, amounts)
    check_names(system, values)
    usual, needed = 1.0, []
    if synthetic.usual_kind(system) == "states":
        needed = dynamic_parameters(chain := as_chain(system))
        times = Simulator(chain, values).path(float("inf"), _TRANSITIONS, uniforms(0))[0]
        usual = max(float(f"{times[-1] * (1 if len(times) > _TRANSITIONS else 10):.1g}") or 1.0, visit_every or 0)
    elif system.simulator:
        usual, needed = synthetic_runs.usual_duration(system, values)
    duration, kind = usual if duration is None else duration, kind or synthetic.usual_kind(system)
    log = synthetic.simulate(
        system, duration=duration, units=units, kind=kind, visit_every=visit_every, seed=seed, parameters=values
    )
    for column in log.select_dtypes(exclude=["number", "bool"]):
        log[column] = log[column].replace({each: inert_label(str(each)) for each in log[column].dropna().unique()})
    text = log.to_csv(index=False, lineterminator="\n")
    if output:
        files.write_new(Path(output), text, "the log")
    else:
        click.echo(text, nl=False)
    show_defaults(system, needed, [*settings, *values])
    window = f"--window 0 {duration:.15g}"
    keys = {
        "states": f"--observed {'visits' if visit_every else 'continuous'}",
        "outages": f"--fleet-size {units} {window}, and no --model: the system counts as one unit",
        "inspections": f"the same --model and {window}"
        + (" --set inspected=system" if len(system.inspections) > 1 else ""),
        "durations": "the same --model, and --parameter NAME --where parameter=NAME for each distribution",
    }[kind]
    click.echo(
        f"Synthetic log: {plural(len(log), 'row')} over a duration of {duration:g}. To fit it, give {keys}.", err=True
    )
