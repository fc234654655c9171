"""The design of a study's calibration: its own priors, its estimates as the truth, and logs shaped like its own."""

from collections.abc import Collection, Mapping

import numpy as np

from bayesrel.calibration.counts import CountSource, UnobservedSource
from bayesrel.calibration.departures import Departures
from bayesrel.calibration.design import ESTIMATE, GIVEN, MEDIAN, MODE, STATED, Design, counted_kind, jeffreys_for
from bayesrel.calibration.groups import PooledSource
from bayesrel.calibration.lifetimes import MIN_TIMES
from bayesrel.calibration.source import Source
from bayesrel.calibration.synthetic_logs import LogShape
from bayesrel.diagnostics import warning
from bayesrel.inference import priors
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.mle import find_optima
from bayesrel.inference.terms.group_effect import GroupEffect
from bayesrel.logs.evidence import Trials
from bayesrel.study.build.specification import Specification, check_known
from bayesrel.study.study import Study
from relmodels.distributions.slots import composite
from relmodels.errors import InputError, listing, quote


def of_study(
    study: Study,
    measures: list[str],
    given: Mapping[str, object],
    observe: Collection[str] | None,
    *,
    from_prior: bool,
    departures: Departures,
) -> Design:
    """The study's own priors, and its estimates as the truth wherever none is `given`."""
    system, specifications = study.system, study.specifications
    design = Design(system, measures, from_prior, departures)
    groups, chosen = design.groups(), design.chosen(observe)
    if study.plan.unstated:
        raise InputError(f"model: only the decision gives a value to {listing(study.plan.unstated)}. State one.")
    check_known(system, specifications, {key: system.required_parameters(key) for key in measures})
    needed = [name for names in groups.values() for name in names]
    for name, value in given.items():
        design.set_truth(name, value, GIVEN)
        if name not in needed:
            raise InputError(f"truth: none of the measures depends on {name}.")
        if specifications[name].value is not None:
            raise InputError(f"truth: the study fixes {name}, so it is not inferred. Change its value in the study.")
    with_terms = {name for each in study.model.parameters if each.is_regression for name in each.fields.values()}
    with_terms |= {name for slot in system.slots.values() if composite(slot.family) for name in slot.names.values()}
    for name in needed:
        if name not in specifications or not specifications[name].is_known:
            raise InputError(f"nothing is known of {quote(name)}, without which its distribution cannot be simulated.")
        if name in with_terms:
            raise InputError(
                f"{name} has a trend, covariates, pooled lives, failure modes or two populations, which cannot be "
                "calibrated."
            )
        if effect := specifications[name].groups:
            _add_pooled(design, study, effect, None if chosen is None else name in chosen)
        elif name not in given:
            design.set_truth(name, *_estimate(study, name, specifications[name]))
    for group, names in groups.items():
        if own := {name: specifications[name] for name in names if specifications[name].coefficient}:
            _add_group(design, study, group, own, None if chosen is None else group in chosen)
    if unlike := [each.name for each in design.sources if any(_is_unlike(study, name) for name in each.priors)]:
        message = (
            f"The study's logs of {listing(unlike)} have interval-censored or left-truncated times, panel data or "
            "inspections. Here each simulated event is timed exactly, so the same number in such a log may be more or "
            "less informative."
        )
        design.notes.append(warning("simulated_complete", message))
    return design.checked(chosen)


def _datasets(study: Study, name: str) -> list[Dataset]:
    return [each for each in study.model.constant_datasets if name in each.names]


def _events(dataset: Dataset) -> float:
    observed = dataset.observations
    return observed.total.events if observed.total else dataset.events_and_exposure[0].sum()


def _is_unlike(study: Study, name: str) -> bool:
    """Whether its likelihood has records of a kind that is not simulated."""
    times = [each.observations.times for each in _datasets(study, name) if each.is_timed and each.observations.times]
    is_inexact = any(each.has_intervals or each.entry.any() for each in times)
    return study.specifications[name].is_joint and (is_inexact or not times)


def _add_pooled(design: Design, study: Study, effect: GroupEffect, is_chosen: bool | None) -> None:
    """The true population is the study's posterior mode, moved to any mean that is given."""
    if design.from_prior:
        raise InputError(
            f"truth: {effect.name} is partially pooled, so has no prior to draw from. Keep the truth fixed."
        )
    names = list(effect.hyperparameters.values())
    (optimum,) = find_optima([each for each in study.model.blocks if names[0] in {*each.names, *each.fixed}])
    values = {**optimum.block.fixed, **optimum.block.values(optimum.mode.point)}
    first, second = (_stated(study.specifications[name]) for name in names)
    sizes = np.repeat([each.size for each in effect.groups.values()], [int(effect.copies[n]) for n in effect.groups])
    shares = tuple((sizes[sizes > 0] / sizes.sum()).tolist())
    total, kind = study.specifications[effect.name].evidence, "trials" if effect.of_trials else "events"
    assert total is not None
    size = round(total.size if effect.of_trials else total.events)
    source = PooledSource(effect.name, kind, (values[names[0]], values[names[1]]), shares, (first, second), size)
    if effect.name in design.values:
        source = source.with_mean(design.values[effect.name])
    design.set_truth(effect.name, source.mean, "the groups' mean; each repeat draws a new group")
    design.add(source, observed=is_chosen is not False)


def _stated(known: Specification) -> priors.Prior | float | None:
    return known.coefficient.prior if known.coefficient and known.prior_source != "default" else known.value


def _estimate(study: Study, name: str, known: Specification) -> tuple[float, str]:
    """Maximum likelihood, unless that lies on the boundary or does not exist."""
    if known.value is not None:
        return known.value, STATED
    if known.coefficient and not known.is_joint:
        data = known.evidence
        if data and data.size and 0 < data.events != (data.size if isinstance(data, Trials) else 0):
            return data.events / data.size, ESTIMATE
        return float(known.coefficient.marginal.quantile(0.5)), MEDIAN
    (optimum,) = find_optima([each for each in study.model.blocks if name in each.names])
    optimum.check()
    if all(each.value is not None and each.se is not None for each in optimum.fit.estimates.values()):
        return optimum.fit.point[name], ESTIMATE
    return optimum.block.values(optimum.mode.point)[name], MODE


def _add_group(
    design: Design, study: Study, group: str, own: Mapping[str, Specification], is_chosen: bool | None
) -> None:
    """A prior that was used only for lack of counts is replaced, as in a study, by the default for such evidence."""
    stated = {name for name, table in study.plan.stated.items() if table.prior}
    kept: dict[str, priors.Prior | None] = {}
    for name, known in own.items():
        inferred = known.coefficient
        assert inferred is not None
        kept[name] = inferred.prior if name in stated or inferred.counts else None
    first = next(iter(own.values()))
    has_data = any(each.is_joint or each.exact_counts for each in own.values())
    observed = (has_data or any(kept.values())) if is_chosen is None else is_chosen
    source: Source | None = None
    largest = max(_datasets(study, next(iter(own))), key=_events, default=None)
    robust = study.plan.table.robust if largest else False  # a study can widen only what a log shows
    if group in design.system.slots:
        events = int((first.facts or {}).get("events", 0))
        shape = LogShape.of(largest.observations, as_durations=True) if largest else None
        log = design.log_of(group, shape, robust, is_fitted=True)
        source = design.lifetime_source(group, kept, events if events >= MIN_TIMES else None, log)
    elif kind := counted_kind(design.system, group, first.unit):
        data = first.evidence if first.exact_counts else None
        size = None
        if data:
            size = round(data.size if kind == "trials" else data.events)
        exposure = data.size if data and kind == "events" and size == 0 else 0.0
        log = design.log_of(group, LogShape.of(largest.observations) if largest else None, robust)
        source = CountSource(group, kind, kept[group] or jeffreys_for(kind), size, exposure, log)

    if source and (observed or source.own_size is not None):
        design.add(source, observed=observed)
    elif has_data:
        design.hold_fixed(list(own), "evidence like the study's cannot be simulated")
    else:
        design.sources += [
            UnobservedSource(name, each.coefficient.prior) for name, each in own.items() if each.coefficient
        ]
        message = f"No data are simulated for {listing(own)}, so the prior stands at every size"
        if not design.from_prior:
            message += ". Coverage then depends on where in that prior the truth lies, and is too high at its middle"
        design.notes.append(warning("not_observed", message + "."))
