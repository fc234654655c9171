"""A study's statements and logs, put together into one probability model."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

from bayesrel.diagnostics import Diagnostic
from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.likelihoods.likelihood import Expression, Likelihood, Records
from bayesrel.inference.model import Model
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.logs.evidence import ChainEvidence, InspectionEvidence
from bayesrel.logs.reading import Reading
from bayesrel.study.build import groups, lifetimes, panel, terms, weights
from bayesrel.study.build.data_summary import DataSummary, summarise
from bayesrel.study.build.datasets import datasets_of
from bayesrel.study.build.specification import Specification, specify, supplied
from bayesrel.study.build.system_lives import system_lives
from bayesrel.study.build.units import with_unit
from bayesrel.study.model_values import model_value
from bayesrel.study.parameter_models import ParameterModelTable
from bayesrel.study.plan import Plan
from relmodels import Parameter, System
from relmodels.catalogue.restructuring import unit_of
from relmodels.errors import InputError, located

_MUCH_WORK = 2_000


def build_model(
    plan: Plan, readings: Sequence[Reading], needed: Collection[str]
) -> tuple[Model, dict[str, Specification]]:
    """The model, and the specification of each quantity of which anything is known, in the order of a result.

    A parameter that is not `needed` may be left without an estimate.
    """
    datasets = list(datasets_of(readings, plan.owner))
    if plan.table.robust:
        tied = {
            name for each in readings for whole in (each.chain, each.inspections) if whole for name in whole.parameters
        }
        datasets = groups.pooled_where_they_differ(datasets, plan, tied)
    is_inspected = any(each.inspections for each in readings)
    parameters = [
        lifetimes.with_approach(each, plan.stated, is_tied=is_inspected) for each in _parameter_models(plan, datasets)
    ]
    model, specifications = _assembled(plan, readings, parameters, needed)
    if plan.table.robust and (widened := weights.by_residuals(model, plan.table.robust)):
        return _assembled(plan, readings, widened, needed)
    return model, specifications


def _assembled(
    plan: Plan, readings: Sequence[Reading], parameters: Sequence[ParameterModel], needed: Collection[str]
) -> tuple[Model, dict[str, Specification]]:
    specifications = _specifications(plan, parameters, summarise(plan, parameters, readings), needed)
    internal: list[Coefficient] = []
    for parameter in parameters:
        if parameter.is_regression:
            own, sampled = _with_terms(parameter, specifications, terms.notes_on(parameter))
            specifications, internal = specifications | own, internal + sampled
    internal = list({each.name: each for each in internal}.values())  # several parameters may share one
    coefficients = [*(each.coefficient for each in specifications.values() if each.coefficient), *internal]
    likelihoods = [each for parameter in parameters for each in parameter.likelihoods()]
    likelihoods = _named_apart([*likelihoods, *_of_whole_system(readings, plan, parameters)])
    known = {name: each.value for name, each in specifications.items() if each.value is not None}
    return Model.of(coefficients, likelihoods, known, parameters), specifications


def _parameter_models(plan: Plan, datasets: list[Dataset]) -> list[ParameterModel]:
    with_terms = {name: table for name, table in plan.terms.items() if table.has_terms}
    if plan.table.robust:
        constants = weights.weighted([each for each in datasets if each.target not in with_terms], plan.table.robust)
        datasets = [*constants, *(each for each in datasets if each.target in with_terms)]
    for name in with_terms.keys() - {each.target for each in datasets}:
        raise InputError(f"parameters.{name}: a trend or covariates need a log that can show them, and it has none.")
    by_names: dict[tuple[str, ...], list[Dataset]] = defaultdict(list)
    for dataset in datasets:
        by_names[dataset.names].append(dataset)
    models = []
    for names, own in by_names.items():
        targets = [each.target for each in own if each.target in with_terms or (each.pooled and not each.counts)]
        if targets:
            with located(f"parameters.{targets[0]}"):
                table = with_terms.get(targets[0]) or ParameterModelTable()
                models.append(terms.build_regression(table, own, plan.table.scenario, plan.stated))
        elif any(each.pooled for each in own):
            with located(f"parameters.{names[0]}"):
                effect = groups.build_effect(own, plan.stated.get(names[0]), robust=bool(plan.table.robust))
                models.append(ParameterModel(own, groups=effect))
        else:
            models.append(ParameterModel(own))
    return models


def _specifications(
    plan: Plan, parameters: Sequence[ParameterModel], summaries: Mapping[str, DataSummary], needed: Collection[str]
) -> dict[str, Specification]:
    pooled, found = {each.groups.name: each for each in parameters if each.groups}, dict[str, Specification]()
    for name, parameter in plan.parameters.items():
        data = summaries.get(name, DataSummary())
        has_data = data.is_joint or bool(data.total and data.total.size)
        table = plan.stated.get(name) or model_value(plan.owner(name), name, has_data=has_data)
        with located(f"parameters.{name}"):
            if name in plan.supplied:
                found[name] = supplied(parameter, table, unit_of(plan.owner(name), name))
                continue
            specification = specify(parameter, table, data, needed=name in needed)
            specification = with_unit(specification, table, data, plan.owner(name))
            if name in pooled:
                found |= groups.specifications(pooled[name], specification, data)
            elif specification.is_known or specification.evidence:
                found[name] = specification
    return found


def _with_terms(
    parameter: ParameterModel, specifications: Mapping[str, Specification], notes: Sequence[Diagnostic]
) -> tuple[dict[str, Specification], list[Coefficient]]:
    """Those of its values in the scenario and of its reported coefficients; and what is sampled for them."""
    found, internal = {name: specifications[name] for name in parameter.fields.values()}, parameter.coefficients
    first = next(iter(found))
    found[first] = replace(found[first], notes=[*found[first].notes, *notes])
    for key, name in parameter.fields.items():
        if derived := parameter.scenario_values.get(name):
            baseline = found[name].coefficient
            assert baseline is not None
            internal = [*internal, replace(baseline, name=parameter.baselines[key], is_internal=True)]
            found[name] = replace(found[name], coefficient=None, derived=derived)
    for each in parameter.reported:
        coefficient = Parameter("coefficient", kind="real", meaning=each.meaning)
        found[each.name] = Specification(coefficient, each.unit, facts=found[first].facts, derived=each)
    return found, internal


def _of_whole_system(
    readings: Sequence[Reading], plan: Plan, parameters: Sequence[ParameterModel]
) -> Iterator[Likelihood]:
    """Logs of states, of inspections and of whole systems' lives have likelihoods that the system itself gives."""
    yield from (each.likelihood() for each in system_lives(readings, plan))
    for reading in readings:
        if reading.chain and reading.chain.strata:
            yield replace(panel.likelihood(reading.chain, parameters), is_expensive=reading.chain.work > _MUCH_WORK)
        elif reading.chain:
            yield _of_expression("states:log_likelihood", reading.chain, reading.chain.chain)
        if reading.inspections:
            yield _of_expression("inspections:log_likelihood", reading.inspections, plan.system)


def _of_expression(name: str, evidence: ChainEvidence | InspectionEvidence, system: System) -> Likelihood:
    form = Expression([system.scalars[each] for each in evidence.parameters], evidence.log_likelihood)
    records = [Records(form, evidence.parameters)]
    return Likelihood(name, evidence.parameters, records, is_expensive=evidence.work > _MUCH_WORK)


def _named_apart(likelihoods: Sequence[Likelihood]) -> list[Likelihood]:
    found, uses = [], Counter[str]()
    for each in likelihoods:
        uses[each.name] += 1
        found.append(replace(each, name=f"{each.name}:{uses[each.name]}") if uses[each.name] > 1 else each)
    return found
