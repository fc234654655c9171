"""`bayesrel models`."""

import contextlib
import re

import click

from bayesrel.cli.arguments import choose_system, split_settings

_STATES_SHOWN, _EXAMPLES = 500, 12


@click.command(short_help="List the catalogue, or describe a model.")
@click.argument("name", required=False)
@click.argument("settings", nargs=-1, metavar="[OPTION=VALUE]...")
def models(name: str | None, settings: tuple[str, ...]) -> None:
    """List the catalogue, or describe the model NAME: its use, parameters, measures, states and what to log.

    NAME may also be a file that holds your own chain or structure.

    \b
    bayesrel models k_out_of_n n_units=4
    """
    import relmodels
    from bayesrel.report import model_facts
    from bayesrel.report.layout import columns, printable, wrap
    from relmodels.catalogue import describe
    from relmodels.errors import quote, unknown
    from relmodels.markov import as_chain

    if name is None:
        lines = [f"{each}\n{wrap(describe(each).summary, '    ')}" for each in relmodels.names()]
        click.echo("\n".join([*lines, "", "For one model's details: bayesrel models NAME"]))
        return

    words, values = split_settings(settings)
    if words:
        raise relmodels.InputError(f"a structure option is written OPTION=VALUE, not {quote(words[0])}.")
    system, values = choose_system(name, values)
    for key in values:
        raise relmodels.InputError(unknown("structure option", key, system.structure))

    in_catalogue, lines = name in relmodels.names(), [system.name]
    prose = model_facts.prose(name) if in_catalogue else {}

    def add(heading: str, body: list[str]) -> None:
        lines.extend(["", heading, *body])

    def add_prose(heading: str) -> None:
        paragraphs = re.split(r"\n\n|\n(?=- )", prose.pop(heading).replace("`", ""))
        add(
            heading,
            [
                wrap(" ".join(each.removeprefix("- ").split()), "  - " if each[0] == "-" else "  ")
                for each in paragraphs
            ],
        )

    if in_catalogue:
        entry = describe(name)
        lines += [wrap(entry.summary), *([f"  Source: {entry.source}."] if entry.source else [])]
        if "When to use it" in prose:
            add_prose("When to use it")
        if rows := model_facts.structure_rows(system):
            add("Structure", columns(rows))
    others = model_facts.other_parameter_rows(system) if in_catalogue else []
    use = "takes the file's own values where it has none" if system.traits.stated else "never uses the defaults"
    add(f"Parameters (a study {use})", columns([*model_facts.parameter_rows(system), *others]))
    add("Measures", columns(model_facts.measure_rows(system)[1:]))
    for heading in list(prose):
        add_prose(heading)
    if in_catalogue:
        diagram = model_facts.diagram(name)
        add(
            wrap(f"Transitions. {diagram.caption}:", ""),
            columns([("from", "to", "cause" if entry.outline else "rate"), *diagram.transitions]),
        )
    for thing, findings in system.inspections.items():
        labels = ", ".join(["new", *(each.label for each in findings.results)])
        add(
            "Results in a log of inspections" + (f' with inspected = "{thing}"' if len(system.inspections) > 1 else ""),
            [wrap(labels)],
        )
    with contextlib.suppress(relmodels.InputError):  # it has no states, or too many
        chain = as_chain(system)
        down = set(chain.down_states)
        shown = chain.states if len(chain.states) <= _STATES_SHOWN else chain.states[:_EXAMPLES]
        states = [(state, "down" if state in down else "up") for state in shown]
        hidden = len(chain.states) - len(states)
        more = [f"  and {hidden:,} more, whose labels follow the same pattern"] if hidden else []
        add(f"States ({len(chain.states):,}; it starts in the first)", [*columns(states), *more])
    click.echo(printable("\n".join(lines)))
