"""What a model's own file states of its parameters, under what the study states.

A prior in the file is updated by the study's data. A plain number stands only where the study knows nothing.
"""

from collections.abc import Iterator, Mapping

from bayesrel.diagnostics import Diagnostic, info, warning
from bayesrel.inference.prior_table import parse_prior
from bayesrel.inference.priors import Prior
from bayesrel.inference.truncated_prior import Truncated, within_range
from bayesrel.study.parameter_tables import ParameterTable
from bayesrel.wording import plural
from relmodels import System
from relmodels.core.capabilities import HasEvents
from relmodels.errors import listing, located

_MUCH_CUT_OFF = 0.01


def with_model_priors(system: System, tables: Mapping[str, ParameterTable]) -> dict[str, ParameterTable]:
    """In a structure, a prior that reaches past its parameter's range is truncated."""
    found = dict(tables)
    for name, stated in system.traits.stated.items():
        own = found.get(name) or ParameterTable.parse({})
        if stated.prior is None or own.value is not None:
            continue
        with located(f"model: {name}"):
            changes: dict[str, object] = {"prior": own.prior or parse_prior(stated.prior)}
        if stated.trials is not None and own.exposure is None:
            changes |= {"events": (stated.events or 0) + (own.events or 0), "trials": stated.trials + (own.trials or 0)}
        found[name] = own.model_copy(update=changes)
    for name, table in found.items() if isinstance(system, HasEvents) else ():
        if isinstance(table.prior, Prior):
            found[name] = table.model_copy(update={"prior": within_range(table.prior, system.parameters[name].kind)})
    return found


def model_value(system: System, name: str, *, has_data: bool) -> ParameterTable:
    """The table of a parameter that has none in the study."""
    stated = system.traits.stated.get(name)
    return ParameterTable.parse({"value": stated.value} if stated and not has_data else {})


def notes_on(system: System, tables: Mapping[str, ParameterTable], values: Mapping[str, float]) -> Iterator[Diagnostic]:
    """`values` are those of the parameters that are fixed."""
    numbers = [name for name, each in system.traits.stated.items() if each.prior is None and name not in tables]
    if taken := [name for name in numbers if name in values]:
        message = f"the model's own numbers are taken as exact for {plural(len(taken), 'parameter')}: {listing(taken)}."
        yield info("model_values", message, parameters=taken)
    if replaced := [name for name in numbers if name not in values]:
        message = f"the logs' evidence takes the place of the model's own numbers for {listing(replaced)}."
        yield info("model_values", message, parameters=replaced)
    truncated = {name: each.prior for name, each in tables.items() if isinstance(each.prior, Truncated)}
    if cut := [name for name, prior in truncated.items() if prior.distribution.mass < 1 - _MUCH_CUT_OFF]:
        message = f"over {_MUCH_CUT_OFF:.0%} of the prior of {listing(cut)} lies outside its range, and was cut off."
        yield warning("prior_truncated", message, parameters=cut)
