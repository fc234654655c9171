"""Running a study: each parameter and measure by the Bayesian, the asymptotic and the fuzzy method."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from bayesrel.checks import power_scaling
from bayesrel.diagnostics import Diagnostic, warnings_first
from bayesrel.forecast.records import Forecast
from bayesrel.forecast.table import ForecastTable
from bayesrel.inference.fit import FitOptions, fit
from bayesrel.inference.posterior import Posterior
from bayesrel.results.record import Quantity, Record
from bayesrel.results.result import Result
from bayesrel.results.structure_record import StructureRecord
from bayesrel.study import supplied
from bayesrel.study.forecasting.forecast import Forecaster
from bayesrel.study.plan import StudySource
from bayesrel.study.pointwise.source import LiveSource
from bayesrel.study.recording.result import LivePlotData, check_outcome
from bayesrel.study.recording.setting import setting_of, versions
from bayesrel.study.steps import diagnostics, fuzzy_estimates, policy
from bayesrel.study.steps.approximations import within_requirements
from bayesrel.study.steps.case import Case
from bayesrel.study.steps.checking import run_checks
from bayesrel.study.steps.consequences import explain
from bayesrel.study.steps.groups import analyse_groups
from bayesrel.study.steps.measures import estimate_measure
from bayesrel.study.steps.observed import add_observed, on_fitted_means
from bayesrel.study.steps.parameters import estimate_parameter
from bayesrel.study.steps.textbook import Unwidened
from bayesrel.study.steps.weibayes import add_weibayes_limits
from bayesrel.study.study import Study, read_inputs
from relmodels.core.capabilities import HasEvents
from relmodels.errors import located

if TYPE_CHECKING:
    from relmodels import Structure

type Progress = Callable[[str], None]


def _silent(_: str) -> None:
    pass


def run(
    study: StudySource | Study, /, *, posterior: object = None, progress: Callable[[str], None] | None = None
) -> Result:
    """Do everything that a study asks.

    Parameters
    ----------
    study
        A study file, the same content as a dict, or a `Study`.
    posterior
        Your own draws: an ArviZ DataTree, its NetCDF file, or arrays by name. The parameters that it names take
        its draws, jointly, in place of being fitted. The study gives the others.
    progress
        Called with a line of text before each slow step.

    Returns
    -------
    Result

    Examples
    --------
    >>> import bayesrel
    >>> result = bayesrel.run({
    ...     "measures": ["mttf"],
    ...     "model": {"name": "repairable_unit"},
    ...     "parameters": {"failure_rate": {"events": 4, "exposure": 1000}},
    ... })
    >>> result.to_dict()["measures"]["mttf"]["asymptotic"]["estimate"]
    250.0
    """
    progress = progress or _silent
    if posterior is not None:
        return _run_on_draws(study, posterior, progress)
    study = study if isinstance(study, Study) else Study(study)
    progress("Sampling the posterior")
    with located(study.plan.name):
        return analyse(study, fit([study.model], fit_options(study))[0], progress)


def _run_on_draws(source: StudySource | Study, posterior: object, progress: Progress) -> Result:
    if isinstance(source, Study):
        plan, readings, checksums = source.plan, source.readings, source.checksums
    else:
        plan, readings, checksums = read_inputs(source)
    with located(plan.name):
        draws = supplied.read_draws(posterior, plan.parameters)
        plan, readings = supplied.without_fit_of(plan, readings, draws)
    study = Study.of(plan, readings, checksums)
    with located(plan.name):
        return analyse(study, supplied.combined(study.model, draws, plan.parameters, fit_options(study)), progress)


def fit_options(study: Study) -> FitOptions:
    table, cost = study.plan.table, sum(study.system.cost(key) for key in study.plan.measures)
    if study.decision:
        twins = {study.system.under_policy(key) for key in study.plan.measures} - set(study.plan.measures)
        cost += study.decision.cost + sum(study.system.cost(key) for key in sorted(filter(None, twins)))
    return FitOptions(table.sampler, table.draws, table.seed, table.interval, cost, n_measures=len(study.plan.measures))


def analyse(study: Study, posterior: Posterior, progress: Progress = _silent) -> Result:
    """All that follows from the study's posterior."""
    stated = study  # a decision may add to its measures
    plan, decided = study.plan, study.decision.decided if study.decision else []
    experts = {name: each.expert for name, each in study.specifications.items() if each.expert}
    posterior, notes = within_requirements(replace(posterior, experts=experts), study.system, plan.measures, decided)
    case = Case(study.system, posterior, study.specifications, np.array(plan.table.alpha), plan.table.hybrid)

    notes += diagnostics.on_fuzzy_numbers(case)
    parameters = {}
    for name in case.specifications:
        parameters[name], own = estimate_parameter(case, name, robust=bool(plan.table.robust))
        notes += own
    notes += diagnostics.on_unseen_tails(study.system, posterior)

    other_priors = list(power_scaling.reweightings(posterior)) if plan.targets or study.decision else []
    decision = None
    changes: Mapping[str, float] = {}
    if study.decision:
        from bayesrel.study.steps.decision import decide

        decision, case, changes, own = decide(study.decision, case, plan, other_priors, progress)
        parameters, notes = _with_decided(parameters, case, changes), notes + own
        judged = [*study.decision.measures, *(each.measure for each in plan.targets)]
        keys, own = policy.with_twins(case, plan.measures, judged)
        plan, notes = replace(plan, measures=keys), notes + own
        study = study.with_plan(plan)

    found = {key: estimate_measure(case, key, parameters, progress) for key in plan.measures}
    measures = {key: each.quantity for key, each in found.items()}
    notes += [note for each in found.values() for note in each.notes]
    add_weibayes_limits(case, parameters, measures)
    targets = [
        fuzzy_estimates.of_target(each, measures[each.measure], found[each.measure].hybrid) for each in plan.targets
    ]
    for target in plan.targets:
        is_met = fuzzy_estimates.is_met(target, measures[target.measure])
        notes += power_scaling.on_target(target.measure, target.limits, is_met, other_priors)

    unwidened = Unwidened(study, case, changes)
    unwidened.add_to(parameters, measures)
    notes += add_observed(study, parameters, {} if study.decision else measures)
    notes += on_fitted_means(study, posterior)
    forecaster = Forecaster(study, case.system, case.posterior)
    for target, outcome in zip(plan.targets, targets, strict=True):
        if next_year := forecaster.next_year(target):
            outcome["next_year"] = next_year
    forecast = None
    if plan.table.forecast:
        progress("Forecasting")
        forecast, own = _forecast(plan.table.forecast, forecaster, unwidened)
        notes += own

    progress("Checking the assumptions")
    checks = run_checks(study, posterior)
    identified = [key for key, each in measures.items() if each.estimates["asymptotic"]["se"]]
    notes += [*explain(checks, study, identified), *diagnostics.on_combinations(posterior, case.system, identified)]
    notes += _on_sampling(posterior, parameters, measures)

    groups = analyse_groups(plan, case.system, case.posterior, progress)
    for key, average in groups.averages.items():
        measures[key].estimates["fleet_average"] = average

    record = Record(
        setting=setting_of(study, case.system, posterior, list(parameters)),
        sampling=posterior.sampling,
        draws=posterior.draws,
        parameters=parameters,
        measures=measures,
        groups=groups.each,
        targets=targets,
        decision=decision,
        forecast=forecast,
        checks=[check_outcome(check) for check in checks],
        notes=warnings_first([*study.assumptions(case.system), *notes]),
        files=study.files,
        versions=versions(),
        structure=_structure(case, measures, progress),
    )
    return Result(record, LivePlotData(study, record, case, checks), LiveSource(stated, posterior))


def _structure(case: Case, measures: Mapping[str, Quantity], progress: Progress) -> StructureRecord | None:
    if not isinstance(case.system, HasEvents):
        return None
    from bayesrel.study.steps.structure import of_structure

    progress("Ranking the parts")
    return of_structure(cast("Structure", case.system), case.posterior, measures)


def _forecast(table: ForecastTable, forecaster: Forecaster, unwidened: Unwidened) -> tuple[Forecast, list[Diagnostic]]:
    forecast, notes = forecaster.forecast(table)
    if unwidened.widened or forecast["method"] == "drift":
        posterior = unwidened.posterior if unwidened.widened else forecaster.posterior
        forecast["textbook"] = Forecaster(unwidened.study, forecaster.system, posterior).totals(table)
    return forecast, notes


def _with_decided(parameters: Mapping[str, Quantity], case: Case, changes: Mapping[str, float]) -> dict[str, Quantity]:
    """An inferred parameter that a design sets keeps its estimates beside the chosen value."""
    found = dict(parameters)
    for name, value in changes.items():
        if name not in found or found[name].draws is None:
            found[name] = estimate_parameter(case, name, robust=False)[0]
        found[name] = replace(found[name], estimates={**found[name].estimates, "decided": value})
    return found


def _on_sampling(
    posterior: Posterior, parameters: Mapping[str, Quantity], measures: Mapping[str, Quantity]
) -> list[Diagnostic]:
    quantities = {**parameters, **measures}
    summaries = {name: each.estimates["bayes"] for name, each in quantities.items() if "bayes" in each.estimates}
    has_exact = not posterior.model.sampled_names
    return [
        *diagnostics.on_sampling(posterior.sampling, posterior.level, summaries, has_exact=has_exact),
        *diagnostics.on_fewer_draws(posterior.sampling, [summaries[key] for key in measures]),
    ]
