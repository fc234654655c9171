"""`bayesrel models`."""

import click

from bayesrel.cli.arguments import choose_system, split_settings

_STATES_SHOWN = 200


@click.command(short_help="List the catalogue, or describe a model.")
@click.argument("name", required=False)
@click.argument("settings", nargs=-1, metavar="[OPTION=VALUE]...")
def models(name: str | None, settings: tuple[str, ...]) -> None:
    """List the catalogue, or describe the model NAME: its structure, parameters, measures and states.

    NAME may also be a TOML file that holds your own chain.

    \b
    bayesrel models k_out_of_n n_units=4
    """
    import relmodels
    from bayesrel.report import digits
    from bayesrel.report.figures import toml_value
    from bayesrel.report.terminal import columns, printable, wrap
    from relmodels.catalogue import describe
    from relmodels.errors import quote, unknown

    if name is None:
        width = max(map(len, relmodels.names()))
        lines = [wrap(describe(each).summary, f"{each:{width}}   ") for each in relmodels.names()]
        click.echo("\n".join([*lines, "", "For one model's details: bayesrel models NAME"]))
        return

    words, values = split_settings(settings)
    if words:
        raise relmodels.InputError(f"a structure option is written OPTION=VALUE, not {quote(words[0])}.")
    system, others = choose_system(name, values)
    for key in others:
        raise relmodels.InputError(unknown("structure option", key, system.structure))

    lines = [system.name]
    if name in relmodels.names():
        entry = describe(name)
        lines += [wrap(entry.summary), *([f"  Source: {entry.source}."] if entry.source else [])]
        if options := entry.structure.model_fields:
            rows = [(key, toml_value(value), options[key].description or "") for key, value in system.structure.items()]
            lines += ["", "Structure", *columns([("name", "value", "meaning"), *rows])]
    parameters = [
        (p.name, p.kind, "none" if p.default is None else digits.stated(p.default), p.meaning)
        for p in system.parameters.values()
    ]
    lines += [
        "",
        "Parameters (a study never uses the defaults)",
        *columns([("name", "kind", "default", "meaning"), *parameters]),
    ]
    lines += ["", "Measures", *columns([(m.name + "(t)" * m.takes_t, m.meaning) for m in system.measures.values()])]
    if isinstance(system, relmodels.MarkovChain):
        down = set(system.down_states)
        states = [(state, "down" if state in down else "up") for state in system.states[:_STATES_SHOWN]]
        lines += ["", f"States ({len(system.states)}; it starts in the first)", *columns(states)]
        lines += [f"  and {len(system.states) - len(states)} more"] * (len(system.states) > len(states))
    click.echo(printable("\n".join(lines)))
