"""Making every check that a study's data allow."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayesrel.checks import families, overdispersion, priors, trend
from bayesrel.checks.absolute_fit import check_absolute_fit
from bayesrel.checks.check import FALSE_ALARMS, Check
from bayesrel.checks.dependence import check_dependence
from bayesrel.checks.durations_by_group import check_durations_by_group
from bayesrel.inference import dispersion, residuals
from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.posterior import Posterior
from bayesrel.logs.evidence import Times
from bayesrel.study.build.weights import by_log
from bayesrel.study.study import Study
from relmodels.distributions.by_centre import base_family
from relmodels.distributions.slots import composite

_MANY_RECORDS = 30
_STRICTER = 10  # so that a second test of the exponential adds few false alarms


def run_checks(study: Study, posterior: Posterior) -> list[Check]:
    """Checks of one code share the false alarms between them, so that their rate holds for the whole study."""
    return with_thresholds([*check_data(study), *_of_residuals(posterior), *_of_priors(study, posterior)])


def check_data(study: Study) -> list[Check]:
    """Those that need no fit."""
    model, checks = study.model, []
    inferred = {name for name, each in study.specifications.items() if each.is_known and each.value is None}
    datasets = [each for each in model.constant_datasets if each.is_fitted and inferred.intersection(each.names)]
    datasets = [each for each in datasets if not composite(each.family)]
    pooled = {effect.name for effect in model.group_effects}
    for reading in study.readings:
        stays = [each for each in reading.observations if each.in_state and inferred.intersection(each.parameters)]
        own = [Dataset(each, reading.log, "exponential", {}) for each in stays if not pooled & {*each.parameters}]
        own += [each for each in datasets if each.log is reading.log]
        irregular: set[str] = set()
        for dataset in own:
            checks += _of_dataset(dataset, irregular, model.fixed)
        if reading.chart and "downtime" in reading.facts and (together := check_dependence(reading.chart)):
            fed = [
                name
                for each in model.parameters
                for data in each.datasets
                if data.log is reading.log
                for name in data.names
            ]
            checks.append(replace(together, parameters=tuple(fed[:1]), log=reading.sheet.name, subject="units"))
    return [*checks, *_across_logs(datasets)]


def _of_residuals(posterior: Posterior) -> Iterator[Check]:
    """A fitted trend leaves no slope to find, so it is held to the count in each period instead."""
    for parameter in filter(residuals.has_residuals, posterior.model.parameters):
        names, is_scaled = tuple(parameter.fields.values()), parameter.family == "exponential"
        for _, dataset in residuals.standardised(parameter, posterior.optima):
            seen = replace(dataset.observations, subject=f"adjusted {dataset.observations.subject}")
            if parameter.trend and seen.history:
                if check := trend.check_fitted_trend(seen.history, parameter.trend.TITLE):
                    yield replace(check, parameters=names, log=seen.source, subject="periods")
                seen = replace(seen, history=None)
            found = _of_dataset(replace(dataset, observations=seen), set(), {} if is_scaled else posterior.model.fixed)
            yield from (replace(check, parameters=names) for check in found)


def with_thresholds(checks: list[Check]) -> list[Check]:
    made = Counter(check.code for check in checks)
    for check in checks:
        if check.p_value is not None:
            check.threshold = FALSE_ALARMS / made[check.code]
            check.failed = check.p_value < check.threshold
    return checks


def _of_dataset(dataset: Dataset, irregular: set[str], fixed: Mapping[str, float]) -> list[Check]:
    """Times that are not exponential would by themselves make units differ, and events bunch. That is allowed for.

    `irregular` gathers the parameters of one log whose times were found so.
    """
    seen, times, names = (
        dataset.observations,
        dataset.observations.times,
        dataset.names or dataset.observations.parameters,
    )
    shape = (
        families.check_family(times, base_family(dataset.family))
        if times and not (dataset.pooled or seen.across_states)
        else None
    )
    if shape and shape.p_value is not None and shape.p_value < FALSE_ALARMS:
        irregular.update(names)
    found, odd = [(shape, seen.subject)], times if irregular.intersection(names) else None
    if times and shape:
        found.append((_absolute_fit(times, dataset.family, shape), seen.subject))
    if (
        times
        and not dataset.by_mean
        and (held := {key: fixed[name] for key, name in dataset.fields.items() if name in fixed})
    ):
        found.append((families.check_fixed(times, dataset.family, held), seen.subject))

    groups, steady = seen.groups if seen.in_state else dataset.groups, dataset.family == "exponential"
    events = f"ends of the {seen.subject}" if seen.in_state else "events"
    if seen.history and steady:
        factor = dispersion.of_records(odd, odd.time_at_risk) if odd else 1.0
        found.append(
            (trend.check_trend(seen.history, groups.of_record if dataset.pooled and groups else None, factor), events)
        )
    elif seen.history and times and dataset.hazards is not None and not (shape and shape.failed):
        found.append((trend.check_renewal_trend(seen.history, times, dataset.hazards), events))
    if groups and times and groups.timed and dataset.log.pooling == "partial" and not dataset.pooled:
        found.append((check_durations_by_group(times, groups), f"{groups.by}s"))
    elif groups and not dataset.pooled:
        by_records = odd and groups.timed and not odd.has_intervals
        # Where a few long durations make up a unit's time, its spread cannot be told from theirs.
        if not (odd and groups.timed and groups.by == "unit" and groups.events.mean() < _MANY_RECORDS):
            factor = dispersion.within_groups(odd, groups) if odd and by_records else 1.0
            subject = f"{groups.by}s in their {seen.subject}" if seen.in_state else f"{groups.by}s"
            found.append(
                (overdispersion.check_overdispersion(groups, trials=dataset.is_trials, dispersion=factor), subject)
            )
    return [replace(check, parameters=names, log=seen.source, subject=subject) for check, subject in found if check]


def _absolute_fit(times: Times, family: str, rivals: Check) -> Check | None:
    """An exponential's rivals are a test of fit already, so this one is given only where it alone objects."""
    if family != "exponential":
        return check_absolute_fit(times, family)
    if (rivals.p_value or 0) < FALSE_ALARMS:
        return None
    check = check_absolute_fit(times, family)
    return check if check and (check.p_value or 0) < FALSE_ALARMS / _STRICTER else None


def _across_logs(datasets: Sequence[Dataset]) -> Iterator[Check]:
    fitted = {dataset.names: dataset.family for dataset in datasets if dataset.is_timed}
    found: dict[tuple[str, ...], Check | None] = {
        (name,): overdispersion.check_overdispersion(groups)
        for name, groups in by_log(datasets).items()
        if (name,) not in fitted
    }
    for names, family in fitted.items():
        found[names] = families.check_logs(
            [_times_of(dataset) for dataset in datasets if dataset.names == names], family
        )
    return (replace(check, parameters=names, subject="logs") for names, check in found.items() if check)


def _times_of(dataset: Dataset) -> Times:
    if dataset.counts is None:
        assert dataset.observations.times is not None
        return dataset.observations.times
    return Times.of_counts(np.array([dataset.counts.events]), np.array([dataset.counts.size]))


def _of_priors(study: Study, posterior: Posterior) -> Iterator[Check]:
    def is_stated(coefficient: Coefficient) -> bool:
        return study.specifications[coefficient.name].prior_source == "stated" and coefficient.prior.is_proper

    found: list[tuple[str, Check | None]] = []
    for each in posterior.model.exact:
        if each.counts and each.counts.size and is_stated(each):
            found += [(each.name, priors.check_conflict(each.prior, each.counts))]
            found += [(each.name, priors.check_dominance(each))]
    for optimum in posterior.optima:
        for each in optimum.block.coefficients:
            if not each.is_internal and is_stated(each):
                estimate, median = optimum.fit.estimates[each.name], float(np.median(posterior.draws[each.name]))
                found.append((each.name, priors.check_conflict(each.prior, estimate, median, each.whole_range)))
        is_exact = optimum.block.approach and optimum.block.approach.draw
        if optimum.block.coefficients and not optimum.block.derived and not is_exact:
            found += priors.check_joint_dominance(optimum, posterior.draws).items()
    return (replace(check, parameters=(name,), subject="prior") for name, check in found if check)
