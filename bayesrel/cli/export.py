"""`bayesrel export`."""

import click

from bayesrel.cli.arguments import check_names, choose_system, split_settings


@click.command(short_help="Write a model for PRISM, or a fault tree in Open-PSA.")
@click.argument("model")
@click.argument("arguments", nargs=-1, metavar="[NAME=VALUE]...")
@click.option(
    "-o", "--output", required=True, metavar="FILE", help="A new .prism file for a chain, or .xml for a structure."
)
def export(model: str, arguments: tuple[str, ...], output: str) -> None:
    """Write MODEL, a catalogue name or a model file, for another tool.

    NAME is a parameter or a structure option.

    \b
    bayesrel export k_out_of_n n_units=4 failure_rate=2e-4 -o plant.prism
    """
    from bayesrel import files
    from relmodels.errors import InputError, located, quote
    from relmodels.io.export import exported_text

    words, settings = split_settings(arguments)
    if words:
        raise InputError(f"a parameter or structure option is written NAME=VALUE, not {quote(words[0])}.")
    target = files.as_path(output)
    files.check_new(target)
    system, values = choose_system(model, settings)
    check_names(system, values)
    with located(output):
        text = exported_text(system, target.suffix, values)
    files.write_new(target, text, "the model")
