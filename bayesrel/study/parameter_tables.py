"""A study's ``[parameters]``: the families of its distributions, and what is stated of each scalar."""

import numbers
from collections.abc import Collection, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from bayesrel.inference import mean_time_priors
from bayesrel.inference.prior_table import PriorField
from bayesrel.inference.priors import Prior
from bayesrel.logs.evidence import Evidence, Exposure, Trials
from bayesrel.study.amounts import MEAN_TIME, is_rate
from fuzzyrel import Interval, PiecewiseLinear, Trapezoid, Triangle
from fuzzyrel.numbers import Polygon, Reciprocal
from relmodels import System
from relmodels.distributions import FAMILIES, SlotList
from relmodels.distributions.by_centre import OverTime
from relmodels.errors import InputError, listing, located, quote
from relmodels.schema import NonNegative, Number, Table, Whole


class _Lines(Table):
    values: list[Number]
    memberships: list[Number]


def _fuzzy_number(given: Any) -> Polygon:
    """Triangles and intervals become trapezoids."""
    if isinstance(given, Trapezoid | PiecewiseLinear | Reciprocal):
        return given
    if isinstance(given, Mapping):
        lines = _Lines.parse(given)
        return PiecewiseLinear(lines.values, lines.memberships)
    if not isinstance(given, Polygon):
        if not isinstance(given, list | tuple) or not 2 <= len(given) <= 4:
            raise InputError(
                "must be four numbers, [lowest, likely from, likely to, highest]; or three for a triangle, two for an "
                f"interval, or a table of `values` and `memberships`; not {quote(given)}."
            )
        given = (Interval, Triangle, Trapezoid)[len(given) - 2](*TypeAdapter(list[Number]).validate_python(given))
    (a, b), (d, c) = (each.tolist() for each in given.cut([0, 1]))
    return Trapezoid(a, b, c, d)


class ParameterTable(Table):
    """What is known of a parameter. A `value` fixes it for the Bayesian analysis, and leaves its trapezoid free."""

    value: Number | None = None
    prior: PriorField | None = None
    events: Whole | None = Field(None, ge=0, le=10**15)
    exposure: NonNegative | None = None
    trials: Whole | None = Field(None, ge=0, le=10**15)
    fuzzy: Annotated[Polygon, PlainValidator(_fuzzy_number)] | None = None

    @model_validator(mode="after")
    def _whole_evidence(self) -> Self:
        if (self.exposure is not None) + (self.trials is not None) != (self.events is not None):
            raise InputError(
                "evidence is `events` with either `exposure` (for a rate) or `trials` (for a probability)."
            )
        if self.trials is not None and (self.events or 0) > self.trials:
            raise InputError(f"events ({self.events}) cannot be more than trials ({self.trials}).")
        if self.value is not None and (self.prior or self.events is not None):
            raise InputError("a parameter with a `value` is not inferred, so takes no prior or evidence.")
        if self.prior == "trapezoid" and not (self.fuzzy and self.fuzzy.cut(0)[0] < self.fuzzy.cut(0)[1]):
            raise InputError(
                'prior = "trapezoid" takes its shape from `fuzzy`, which must be given and have some width.'
            )
        if self.exposure == 0 and self.events:
            raise InputError(f"exposure must be above 0 where there are events ({self.events}).")
        return self

    @property
    def evidence(self) -> Evidence | None:
        if self.events is None:
            return None
        return (
            Trials(self.events, self.trials) if self.trials is not None else Exposure(self.events, self.exposure or 0.0)
        )


class _MeanTime(Table):
    mean_time: Annotated[ParameterTable, PlainValidator(lambda content: _parameter(content))]


def _by_mean_time(time: ParameterTable, factor: float) -> dict[str, object]:
    """The keys of the rate that is `factor` over a time."""
    if time.evidence:
        raise InputError("`events` are evidence about the rate. Write them beside its mean time, not under it.")
    lowest = [each.cut(0)[0] for each in (time.fuzzy, getattr(time.prior, "number", None)) if each]
    if min([*lowest, 1 if time.value is None else time.value]) <= 0:
        raise InputError("a mean time must be above 0.")
    keys = {
        "value": time.value and factor / time.value,
        "prior": mean_time_priors.of_rate(time.prior, factor) if isinstance(time.prior, Prior) else time.prior,
        "fuzzy": time.fuzzy and factor / time.fuzzy,
    }
    return {key: each for key, each in keys.items() if each is not None}


def _parameter(content: Any) -> ParameterTable:
    if isinstance(content, OverTime):
        return ParameterTable.model_validate(_by_mean_time(_parameter(content.time), content.factor))
    if isinstance(content, Mapping) and MEAN_TIME in content:
        own = _by_mean_time(_MeanTime.model_validate({MEAN_TIME: content[MEAN_TIME]}).mean_time, 1.0)
        if twice := own.keys() & content.keys():
            raise InputError(f"its {listing(twice)} is given twice: for the rate, and by its {MEAN_TIME}.")
        return _parameter({key: each for key, each in content.items() if key != MEAN_TIME} | own)
    if isinstance(content, Mapping):
        if "dist" in content:
            raise InputError(
                "it is one number, not a distribution of times. A prior is written prior = { dist = ... }."
            )
        return ParameterTable.model_validate(content)
    if not isinstance(content, numbers.Real):
        hint = " A trapezoid is written { fuzzy = [a, b, c, d] }." if isinstance(content, list | Polygon) else ""
        raise InputError(
            f"must be a number, or a table with a prior, evidence or a trapezoid, not {quote(content)}.{hint}"
        )
    return ParameterTable.parse({"value": TypeAdapter(Number).validate_python(content)})


class _Tables(Table):
    parameters: dict[str, Annotated[ParameterTable, PlainValidator(_parameter)]]


def read_parameters(
    system: System, content: Mapping[str, Any], fed: Collection[str]
) -> tuple[System, dict[str, ParameterTable]]:
    """The system with the families that the study chooses, and each scalar's table by its flat name.

    `fed` are the parameters that logs name, which may be single entries of a list.
    """
    with located("parameters"):
        given = _with_nested_mean_times(content)
        for name, form in system.forms.items():
            if (
                isinstance(form, SlotList)
                and isinstance(value := given.get(name), list | tuple)
                and len(value) == form.length
            ):
                given |= dict(zip(form.entries, given.pop(name), strict=True))
        lists = {name: form.slots[0] for name, form in system.forms.items() if isinstance(form, SlotList)}
        for name, slot in (system.slots | lists).items():
            value = given.get(name)
            if isinstance(value, numbers.Real):
                raise InputError(
                    f'{name} is a distribution. For a fixed time, write {{ dist = "deterministic", '
                    f"value = {quote(value)} }}."
                )
            if isinstance(value, Mapping) and MEAN_TIME in value:
                raise InputError(f"{name} is a distribution. Give its `dist` and its `mean`, in place of {MEAN_TIME}.")
            if isinstance(value, Mapping) and "dist" not in value and value.keys() & ParameterTable.model_fields.keys():
                raise InputError(
                    f"{name} is a distribution. Give its `dist`, and put the rest under one of its fields, "
                    f"such as {listing(slot.names)}."
                )
            if isinstance(value, Mapping) and "dist" not in value:
                given[name] = {"dist": FAMILIES[slot.family].NAME, **value}
        system, flat = system.specialise(given, fed)
    tables = _Tables.parse({"parameters": flat}).parameters
    with located("parameters"):
        for name in tables:
            system.parameter(name)
            if isinstance(flat[name], Mapping) and MEAN_TIME in flat[name] and not is_rate(system, name):
                raise InputError(f"{name} is no rate, so has no {MEAN_TIME}.")
    return system, tables


def _with_nested_mean_times(content: Mapping[str, Any]) -> dict[str, Any]:
    """A key such as "repair_rate.mean_time" joins its rate's table."""
    found = {key: each for key, each in content.items() if not key.endswith(f".{MEAN_TIME}")}
    for key in (key for key in content if key not in found):
        name = key.removesuffix(f".{MEAN_TIME}")
        if not isinstance(table := found.get(name, {}), Mapping) or MEAN_TIME in table:
            raise InputError(f"{name} is given twice: by itself, and as {key}.")
        found[name] = {**table, MEAN_TIME: content[key]}
    return found
