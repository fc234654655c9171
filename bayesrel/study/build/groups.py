"""The groups and hyperpriors of a partially pooled parameter, from all its logs."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesrel.checks.durations_by_group import check_durations_by_group
from bayesrel.diagnostics import info
from bayesrel.inference import default_priors, dispersion
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.parameter_model import ParameterModel
from bayesrel.inference.terms.frailty import Frailty
from bayesrel.inference.terms.group_effect import MAX_GROUPS, GroupEffect
from bayesrel.logs.evidence import Evidence, Exposure, Trials, combine
from bayesrel.logs.kinds.fleet import UNLISTED
from bayesrel.logs.values.labels import comparable
from bayesrel.study.build.data_summary import DataSummary
from bayesrel.study.build.specification import Specification, specify
from bayesrel.study.parameter_tables import ParameterTable
from bayesrel.study.plan import Plan
from relmodels import Parameter
from relmodels.errors import InputError, listing, located, unknown

_MEANINGS = {
    "shape": "how alike the groups are: the gamma shape of their rates",
    "rate": "the gamma rate of the groups' rates",
    "alpha": "the first beta shape of the groups' probabilities",
    "beta": "the second beta shape of the groups' probabilities",
}
_SIGNIFICANCE = 0.05
_ALL_BY_GROUP = 'it is pooled, so all its evidence must be by group, in logs with pooling = "partial".'


def pooled_where_they_differ(datasets: Sequence[Dataset], plan: Plan, tied: Collection[str]) -> list[Dataset]:
    """A log that pools its failure rate pools its repair rate too, if the groups' repairs differ and nothing bars it.

    `tied` are the parameters that are in a likelihood of the whole system.
    """
    sources = Counter(name for each in datasets for name in each.names)
    barred = {
        *tied,
        *(plan.decision.decided if plan.decision else ()),
        *(name for name in sources if sources[name] > 1),
    }
    barred |= {name for name, table in plan.stated.items() if table.value is not None or table.prior or table.evidence}
    found = []
    for each in datasets:
        is_open = each.log.pooling == "partial" and not (each.pooled or each.log.pooled or each.target in plan.terms)
        times, groups = each.observations.times, each.observations.groups
        if is_open and each.counts and barred.isdisjoint(each.names) and times and groups:
            check = check_durations_by_group(times, groups)
            if check and check.p_value is not None and check.p_value < _SIGNIFICANCE:
                each = replace(each, pooled=True, is_pooled_by_test=True)
        found.append(each)
    return found


def build_effect(datasets: Sequence[Dataset], stated: ParameterTable | None, *, robust: bool) -> GroupEffect:
    """Groups of one name in several logs are the same group. Rows, and units that no log lists, stay apart."""
    if stated and (stated.value is not None or stated.prior):
        raise InputError(
            "it is pooled, so takes no value or prior of its own. Give its log `hyperpriors`.", keys=["hyperpriors"]
        )
    if (stated and stated.evidence) or not all(each.pooled for each in datasets):
        raise InputError(_ALL_BY_GROUP)
    if not any(each.counts and each.counts.size for each in datasets):
        raise InputError("it is pooled, but its groups have no exposure.")
    evidence: dict[str, Evidence] = {}
    copies: dict[str, float] = {}
    spellings: dict[str, str] = {}
    observed: dict[str, float] = defaultdict(float)
    for number, dataset in enumerate(datasets, start=1):
        groups = dataset.groups
        assert groups is not None
        _check_size(int((groups.copies > 0).sum()))
        names = pd.Series(np.asarray(groups.names), dtype="str")
        if len(datasets) > 1:
            names = names.where((names != UNLISTED) & (groups.by != "row"), names + f" of log {number}")
        lengths = groups.sizes if groups.window_lengths is None else groups.window_lengths
        rows = zip(names, comparable(names), groups.events, groups.sizes, lengths, groups.copies, strict=True)
        for spelling, key, events, size, length, count in (row for row in rows if row[-1]):
            group = spellings.setdefault(key, spelling)
            own = Trials(int(events), int(size)) if dataset.is_trials else Exposure(int(events), float(size))
            evidence[group], copies[group] = combine(evidence.get(group), own), float(count)
            observed[group] += float(length * count)
    _check_size(len(evidence))
    if sum(copies.values()) < 2:
        raise InputError(f"partial pooling needs two groups or more, and there is only {listing(evidence)}.")
    in_order = dict(sorted(evidence.items(), key=lambda item: _natural(item[0])))
    factor = max(map(_dispersion_within, datasets)) if robust else 1.0
    return GroupEffect(datasets[0].names[0], in_order, copies, datasets[0].is_trials, dict(observed), factor)


def _dispersion_within(dataset: Dataset) -> float:
    """Long-tailed durations would by themselves make groups seem to differ. That counts where it is beyond chance."""
    times, groups = dataset.observations.times, dataset.observations.groups
    if times is None or groups is None or groups.of_record is None or not times.events:
        return 1.0
    factor = dispersion.within_groups(times, groups)
    return factor if factor > 1 + 2 * math.sqrt(8 / times.events) else 1.0  # 8 / n is its variance, if exponential


def build_frailty(dataset: Dataset) -> Frailty:
    """For a rate with other terms, or for Weibull lives."""
    groups = dataset.observations.groups
    assert groups is not None
    assert groups.of_record is not None
    names = [str(each) for each in groups.names]
    order = sorted(np.flatnonzero(groups.copies > 0).tolist(), key=lambda place: _natural(names[place]))
    _check_size(len(order))
    if groups.copies.sum() < 2:
        raise InputError(f"partial pooling needs two groups or more, and there is only {listing(names)}.")
    evidence = {names[place]: Exposure(int(groups.events[place]), float(groups.sizes[place])) for place in order}
    places = np.zeros(len(names), dtype=np.int64)
    places[order] = np.arange(len(order))
    moved = dataset.fields.get("rate") or dataset.fields["scale"]
    return Frailty(dataset.target, moved, evidence, groups.copies[order], places[groups.of_record])


def specifications(parameter: ParameterModel, own: Specification, data: DataSummary) -> dict[str, Specification]:
    """That of a new group's value, from its `own` as if it were not pooled; and then the hyperparameters'."""
    effect, total = parameter.groups, data.total
    assert effect is not None
    assert total is not None
    if data.is_joint:
        raise InputError(_ALL_BY_GROUP)
    message = f"{effect.name} is partially pooled: its estimates, and the measures that use it, describe a new group."
    if parameter.datasets[0].is_pooled_by_test:
        message += " Its log does not name it in `pooled`, but shows that it differs between the groups."
    notes = [note for note in own.notes if note.level == "warning"]
    notes.append(info("partially_pooled", message, parameters=[effect.name]))
    if effect.dispersion > 1:
        message = (
            f"within each group, the times of {effect.name} vary {effect.dispersion:.3g} times as much as exponential "
            "ones, so each group's own data count for that much less."
        )
        notes.append(info("intervals_widened", message, parameters=[effect.name], values={"factor": effect.dispersion}))
    found = {effect.name: replace(own, coefficient=None, groups=effect, notes=notes)}
    stated, guesses = _hyperpriors(effect, parameter.datasets), default_priors.of_hyperparameters(total)
    if total.events in (0, total.size if effect.of_trials else 0) and len(stated) < len(guesses):
        raise InputError(
            "no group has an event, or all have nothing else, so nothing shows how they differ. "
            "Leave `pooling` out, or give both `hyperpriors`.",
            keys=["hyperpriors"],
        )
    for key, name in effect.hyperparameters.items():
        with located(f"hyperpriors.{key}"):
            hyperparameter = Parameter(name, kind="positive", meaning=_MEANINGS[key])
            summary = DataSummary(is_joint=True, guess=guesses[key], facts={"groups": int(sum(effect.copies.values()))})
            known = specify(hyperparameter, stated.get(name) or ParameterTable.parse({}), summary, needed=True)
            found[name] = replace(known, unit="time" if key == "rate" else "other", notes=[])
    return found


def _natural(name: str) -> str:
    """A key by which "pump 2" comes before "pump 10"."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(20), name.casefold())


def _check_size(groups: int) -> None:
    if groups > MAX_GROUPS:
        advice = "Pool by site or class, or leave `pooling` out."
        raise InputError(f"it has {groups:,} groups, and partial pooling takes at most {MAX_GROUPS:,}. {advice}")


def _hyperpriors(effect: GroupEffect, datasets: Sequence[Dataset]) -> dict[str, ParameterTable]:
    """By flat name. Each is a prior, or a number that is known."""
    stated = [
        dataset.log.hyperpriors for dataset in datasets if dataset.log.hyperpriors and not dataset.is_pooled_by_test
    ]
    if any(each != stated[0] for each in stated):
        raise InputError("its logs give different hyperpriors. State them in one.")
    tables = {}
    with located("hyperpriors"):
        for key, content in (stated[0] if stated else {}).items():
            if key not in effect.hyperparameters:
                raise InputError(unknown("key", key, effect.hyperparameters))
            with located(key):
                table = {"prior" if isinstance(content, Mapping | str) else "value": content}
                tables[effect.hyperparameters[key]] = ParameterTable.parse(table)
    return tables
