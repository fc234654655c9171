"""`bayesrel evaluate`."""

import json
import math
from typing import TYPE_CHECKING

import click

from bayesrel.cli.arguments import (
    check_names,
    choose_system,
    show_defaults,
    split_settings,
    time_unit_option,
    time_units,
)

if TYPE_CHECKING:
    from relmodels import System

_MOST_STATES = 200


@click.command(short_help="Compute measures from plain numbers.")
@click.argument("model")
@click.argument("arguments", nargs=-1, metavar="[MEASURE]... [NAME=VALUE]...")
@click.option("--json", "as_json", is_flag=True, help="Print the values as JSON, with all their digits.")
@time_unit_option
def evaluate(model: str, arguments: tuple[str, ...], as_json: bool, time_unit: str | None) -> None:
    """Compute measures of MODEL, a catalogue name or a model file, with no uncertainty.

    NAME is a parameter or a structure option. With no MEASURE, it gives mttf and availability,
    where the model has them. state_probability with no state gives that of every state.

    \b
    bayesrel evaluate k_out_of_n mttf "reliability(t=720)" n_units=4 failure_rate=2e-4 repair_rate=0.1
    """
    from bayesrel.diagnostics import warning
    from bayesrel.report import digits, layout
    from relmodels import InputError, accuracy
    from relmodels.measures import NEARLY_ONE, split_measure_key

    measures, settings = split_settings(arguments)
    units = time_units(time_unit)
    measures = [units.measure(each, each) for each in measures]
    system, values = choose_system(model, settings, units)
    check_names(system, values)
    keys = [key for measure in measures or system.usual_measures() for key in _keys(system, measure)]
    if not keys:
        raise InputError(
            f'name a measure. Those of this model take a time, as in "{next(iter(system.measures))}(t=10)".'
        )
    results, rough = {}, []
    for key in keys:
        with accuracy.collecting() as found:
            results[key] = float(system.evaluate(key, parameters=values))
        rough += [warning("approximation_rough", f"{key} may miss its stated accuracy: {each.cause}") for each in found]

    def text(key: str) -> str:
        complement = system.complement_key(key)
        if complement and results[key] > NEARLY_ONE:
            return digits.near_one(float(system.evaluate(complement, parameters=values)), 10)
        return f"{results[key]:.12g}"

    if as_json:
        click.echo(
            json.dumps({key: value if math.isfinite(value) else None for key, value in results.items()}, indent=2)
        )
    else:
        click.echo("\n".join(line.lstrip() for line in layout.columns([(key, text(key)) for key in results])))

    needed = dict.fromkeys(name for key in keys for name in system.required_parameters(key))
    show_defaults(system, needed, [*settings, *values])
    for note in rough:
        click.echo(layout.note_text(note), err=True)
    for code, message in system.caveats([split_measure_key(key)[0] for key in keys]).items():
        click.echo(layout.note_text(warning(code, message)), err=True)
    for key in (key for key, value in results.items() if math.isinf(value)):
        click.echo(f"{key} is infinite, or beyond the largest number that can be held (1.8e308).", err=True)


def _keys(system: "System", measure: str) -> list[str]:
    from relmodels import InputError
    from relmodels.core.expressions import STATE_PROBABILITIES
    from relmodels.markov import as_chain
    from relmodels.measures import Conditions, split_measure_key

    asked, t = Conditions.of(measure), split_measure_key(measure)[1]
    if asked.base not in STATE_PROBABILITIES or asked.state is not None or asked.base in system.measures:
        return [system.measure_key(measure)]
    states = as_chain(system).states
    if len(states) > _MOST_STATES:
        example = asked._replace(state=states[0]).key(t)
        raise InputError(f"the chain has {len(states):,} states, too many to list. Name one, as in {example}.")
    return [system.measure_key(asked._replace(state=state).key(t)) for state in states]
