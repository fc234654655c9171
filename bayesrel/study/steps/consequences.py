"""What a failed check means for a study's measures, and what can be done about it."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import TYPE_CHECKING

from bayesrel.checks.check import Check
from bayesrel.diagnostics import Diagnostic
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.residuals import has_residuals
from bayesrel.logs.evidence import Times
from bayesrel.study.steps import residual_notes
from relmodels.distributions import FAMILIES
from relmodels.errors import toml_key
from relmodels.measures import split_measure_key

if TYPE_CHECKING:
    from bayesrel.study.study import Study

_MOST_NAMED = 6


def explain(checks: Sequence[Check], study: "Study", identified: Collection[str]) -> Iterator[Diagnostic]:
    """A note for each failed check. Each check's `affects` is set to the measures that need its parameters.

    The data alone give the `identified` measures an interval, even if they do not identify their parameters.
    """
    for check in checks:
        pools = [p.name for p in study.model.group_effects if {*p.hyperparameters.values()} & {*check.parameters}]
        names = {*check.parameters, *pools}
        affected = [key for key in study.plan.measures if names.intersection(study.system.required_parameters(key))]
        if not check.details.get("settled_by_data", True):
            affected = [key for key in affected if key not in identified]
        check.details["affects"] = affected
        if check.failed:
            note = _note(check, affected, study, is_hyper=bool(pools))
            check.details["message"] = note.message
            yield note


def _join(names: Sequence[str]) -> str:
    shown = [*names[:_MOST_NAMED], *([f"{len(names) - _MOST_NAMED} more"] if len(names) > _MOST_NAMED else [])]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def _note(check: Check, affected: list[str], study: "Study", *, is_hyper: bool) -> Diagnostic:
    about, measures = _join(check.parameters), _join(affected or check.parameters)
    finding, serious = check.finding + (f" ({check.p_value_text})" if check.p_value_text else ""), True
    remedy, widened = _widening(check, study)
    fitted = [
        each for each in study.model.parameters if has_residuals(each) and check.parameters == (*each.fields.values(),)
    ]
    of_residuals = residual_notes.of_residuals(check, fitted[0], finding, measures) if fitted else None
    match check.code:
        case _ if of_residuals:
            text, serious = of_residuals
        case "trend":
            wear, fit = "", ""
            if (datasets := _datasets(check, study)) and check.picture["rate"] and datasets[0].log.kind != "states":
                fit = f"{residual_notes.trend_advice(check, datasets[0].target)} "
            if check.picture["rate"] and check.details["direction"] == "rising" and _is_one_unit(check, study):
                wear = ", or if units wear out, fit a Weibull lifetime with the model general_unit"
            text = (
                f"{finding}, though the model takes {about} not to change. So the estimates for {measures} are "
                f"averages over the log, and may not hold for the time to come. {fit}"
                f"{'Or use' if fit else 'Use'} a recent `window`{wear}."
            )
        case "overdispersed":
            counted = [
                dataset for dataset in _datasets(check, study) if dataset.counts and dataset.names == check.parameters
            ]
            apart = 'set pooling = "partial" to give each its own' if counted and check.log else "fit them apart"
            if counted and counted[0].log.pooling == "partial":
                apart = f"name {about} in the log's `pooled` too"
            text = (
                f"for {about}, {finding}. The estimates for {measures} are averages over them and hold for none alone, "
                f"and one shared value makes the intervals too narrow{remedy}. To tell them from each other, {apart}."
            )
            serious = not widened
        case "not_exponential":
            text, values_stand = _not_exponential(check, affected, study, remedy)
            text, serious = f"the {check.subject} {finding}. {text}", not (values_stand and widened)
        case "better_family":
            text = (
                f"the {check.subject} {finding}. That bears on {measures}, most of all beyond the times seen. "
                f'Try dist = "{check.details["best"]}".'
            )
        case "poor_fit":
            text = (
                f"the {check.subject} {finding}. So {measures} may be far out, and beyond the interval. They may mix "
                "several populations or failure modes, or only some units may be able to fail: see the report's plot."
            )
        case "dependent_failures":
            text = (
                f"{finding}. A model of independent units then overstates what redundancy gives. "
                "Look for a common cause, and model it or use a log of the system's own outages."
            )
        case "value_conflict":
            text = f"the {check.subject} {finding}. So {measures} may be far out. Leave the value out, or give a prior."
        case "prior_conflict":
            text = (
                f"{about}: {finding}. The estimates for {measures} are a compromise that neither supports. "
                "Check that they are in the same unit and about the same thing, or widen the prior."
            )
        case _:
            reach = f"So may {measures}. " if affected else ""
            text = f"{about}: {finding}. {reach}Try another prior to see how much it matters."
            serious = not is_hyper
    message = f"{check.log}: {text}" if check.log else text
    values = {} if check.p_value is None else {"p_value": check.p_value}
    return Diagnostic(check.code, "warning" if serious else "info", message, check.parameters, check.log, values)


def _datasets(check: Check, study: "Study") -> list[Dataset]:
    return [
        f
        for f in study.model.datasets
        if {*f.names} & {*check.parameters} and check.log in (None, f.observations.source)
    ]


def _is_one_unit(check: Check, study: "Study") -> bool:
    """Whether the model general_unit could take the same log, and stand for the same system."""
    datasets = _datasets(check, study)
    return (
        len(getattr(study.system, "states", ())) <= 2
        and bool(datasets)
        and not any(f.observations.across_states for f in datasets)
    )


def _widening(check: Check, study: "Study") -> tuple[str, bool]:
    """What to say of `robust`, and whether it has been applied. It reaches only what the logs count or time."""
    datasets = _datasets(check, study)
    reached = {
        name
        for dataset in datasets
        if (dataset.shows_spread if check.log else dataset.counts)
        for name in dataset.names
    }
    if {*check.parameters} - reached - {*study.model.fixed} or (not check.log and not all(f.counts for f in datasets)):
        return "", False
    robust = study.plan.table.robust
    if robust is True or (robust and any(each.dispersion > 1 for each in datasets)):
        return ": they were widened for that", True
    if robust and check.code == "not_exponential" and all(each.widening.is_needless for each in datasets):
        return ", which is no more than the model allows", True
    return ": set robust = true to widen them", False


def _not_exponential(check: Check, affected: list[str], study: "Study", remedy: str) -> tuple[str, bool]:
    """What it means, and whether the measures' values stand."""
    system, shows_mean = study.system, _shows_the_mean(check.picture["times"])
    only_its_mean = re.split(r"[.\[]", check.parameters[0])[0] in system.traits.only_by_mean
    by_means = [
        key
        for key, (name, t) in zip(affected, map(split_measure_key, affected), strict=True)
        if shows_mean and (system.needs_only_means(name) or (only_its_mean and t is None))
    ]
    by_shape, sentences = [key for key in affected if key not in by_means], []
    if not shows_mean:
        sentences.append("Many are not seen whole, so even their mean depends on the family.")
    elif by_means or not affected:
        stands = f"The value of {_join(by_means)} depends only on their mean, so" if by_means else "Their mean"
        sentences.append(f"{stands} stands, but the intervals depend on their spread{remedy}.")
    if by_shape:
        sentences.append(f"The value of {_join(by_shape)} may itself be wrong.")
    if (by_shape or not shows_mean) and (best := check.details["best"]) != "exponential":
        slot = check.parameters[0].rpartition(".")[0]
        place = f"under [parameters.{toml_key(slot)}]" if slot in system.slots else "in the model general_unit"
        fit = f'To fit the {FAMILIES[best].TITLE}, set dist = "{best}" {place}.'
        can_fit = _is_one_unit(check, study) and (slot in system.slots or system.simulator is None)
        if system.simulator is None or can_fit:
            sentences.append(fit if can_fit else "A chain that splits such a time into stages may fit.")
    return " ".join(sentences), shows_mean and not by_shape


def _shows_the_mean(times: Times) -> bool:
    """Whether time over events is the mean under any family: nearly all are complete, or the window was random."""
    if times.has_intervals or (times.entry > 0).any():
        return False
    return bool(times.running.any()) or float(times.weight[~times.ended].sum()) <= 0.1 * times.events
