"""What kind of number a parameter is to its system, and whether its evidence can be about that."""

from dataclasses import replace

from bayesrel.logs.evidence import Exposure
from bayesrel.study.build.data_summary import DataSummary
from bayesrel.study.build.specification import Specification
from bayesrel.study.parameter_tables import ParameterTable
from relmodels import InputError, System
from relmodels.distributions import FAMILIES


def with_unit(known: Specification, table: ParameterTable, data: DataSummary, system: System) -> Specification:
    parameter, name = known.parameter, known.parameter.name
    if parameter.kind != "rate" and (
        isinstance(known.evidence, Exposure) or (data.is_timed and data.quantity == "rate")
    ):
        about = "its evidence is about a rate (events per unit of time)"
        if system.only_slows(name):
            raise InputError(
                f"{about}, but the model uses it like a mean time: its transitions get slower as {name} grows. "
                f'Write them with a rate, not "1 / {name}".'
            )
        if system.simulator is not None and "." not in name:
            raise InputError(f"{about}, but it is the {parameter.meaning}.")
    slot, _, key = name.rpartition(".")
    if slot in system.slots:
        field = FAMILIES[system.slots[slot].family].FIELDS[key]
        if table.evidence and field.kind != "rate":
            raise InputError("events are evidence only about a constant rate. Fit this distribution to a log of times.")
        if not system.slots[slot].is_time:
            return replace(known, unit="other", facts=known.facts and {"events": known.facts["events"]})
        return replace(known, unit={1: "time", -1: "rate"}.get(field.dimension or 0, "other"))
    if name in system.traits.mean_times:
        return replace(known, unit="time")
    if parameter.meaning and parameter.default is not None and not known.facts and parameter.kind != "rate":
        # A model that describes a parameter would have declared a rate as one.
        return replace(known, unit="probability" if parameter.kind == "probability" else "other")
    return known
