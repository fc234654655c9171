"""The model against the log: what the logs show directly, beside the estimates of the same."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypedDict

import numpy as np

from bayesrel.checks.dependence import time_down
from bayesrel.diagnostics import Diagnostic, warning
from bayesrel.inference.dataset import Dataset
from bayesrel.inference.posterior import Posterior
from bayesrel.logs.evidence import Exposure, Times
from bayesrel.logs.reading import Reading
from bayesrel.results.record import Quantity
from bayesrel.study.forecasting.draws import joint_draws, moments_of
from bayesrel.study.forecasting.subjects import is_one_unit
from bayesrel.study.study import Study
from bayesrel.wording import joined, plural

_FAILING, _REPAIRING = ("failure_rate", "lifetime"), ("repair_rate", "repair_time")
_NEARLY_ALL, _FEWEST_TIMES = 0.95, 10
_FAR, _FEWEST_OUTAGES = 2.0, 3
_DRAWS = 4_096


class _Seen(TypedDict):
    value: float
    log: str


def add_observed(
    study: Study, parameters: Mapping[str, Quantity], measures: Mapping[str, Quantity]
) -> Iterator[Diagnostic]:
    """`measures` are those of the system as the logs saw it. Gives a warning if its own record is far from them."""
    datasets = study.model.constant_datasets
    if len(datasets) < sum(len(each.datasets) for each in study.model.parameters):
        return  # under a trend or covariates, the estimates are not of the log's average
    lives, repairs = ([each for each in datasets if each.target in names] for names in (_FAILING, _REPAIRING))
    found = (
        {"mean_down_time": _mean(repairs), "mttf": _mean(lives, only_whole=True)} if is_one_unit(study.system) else {}
    )
    if (repair := _mean(repairs)) and repair["value"] > 0 and "repair_rate" in parameters:
        parameters["repair_rate"].estimates["observed"] = {"value": 1 / repair["value"]}

    logs = [
        each for each in study.readings if "downtime" in each.facts and each.observations[0].parameters[0] in _FAILING
    ]
    down, outages = (_of_units(logs), 0) if is_one_unit(study.system) else _of_system(study, logs)
    if down:
        found |= {"unavailability": down, "availability": {**down, "value": 1 - down["value"]}}
    for key, observed in found.items():
        if observed and key in measures:
            measures[key].estimates["observed"] = {"value": observed["value"]}
    if down and outages >= _FEWEST_OUTAGES and (highest := _most_down(measures)) and down["value"] > _FAR * highest:
        yield warning(
            "observed_mismatch",
            f"{down['log']}: the system was down for {down['value']:.2g} of the time, in {plural(outages, 'outage')}. "
            f"The model gives at most {highest:.2g}, so it leaves out something that happened, such as a common cause.",
            log=down["log"],
            values={"observed": down["value"], "upper": highest},
        )


def on_fitted_means(study: Study, posterior: Posterior) -> Iterator[Diagnostic]:
    """A fitted family's mean rests on its tail, and can miss the plain average of the times."""
    for slot in (each for each in study.system.slots.values() if each.family not in ("exponential", "deterministic")):
        datasets = [each for each in study.model.constant_datasets if each.names == tuple(slot.names.values())]
        parts = [each.observations.times for each in datasets if each.observations.times]
        if not parts or not posterior.draws.keys() & set(slot.names.values()):
            continue
        times, observed = Times.joined(parts), _mean(datasets)
        if not observed or times.events < max(_NEARLY_ALL * times.weight.sum(), _FEWEST_TIMES):
            continue
        draws = joint_draws(study.system, posterior, list(slot.names.values()), _DRAWS)
        low, fitted, high = np.quantile(moments_of(slot, draws)[0], [0.005, 0.5, 0.995])
        if not min(low, fitted / 1.1) <= observed["value"] <= max(high, fitted * 1.1):
            yield warning(
                "mean_mismatch",
                f"{observed['log']}: the fitted mean of {slot.name} is {fitted:.3g}, but the times themselves average "
                f"{observed['value']:.3g}. The family misses their tail, so every measure that needs the mean may be "
                'far out. With dist = "exponential" the mean is their own, with an interval for their spread.',
                parameters=slot.names.values(),
                log=observed["log"],
                values={"observed": observed["value"], "fitted": float(fitted)},
            )


def _mean(datasets: Sequence[Dataset], *, only_whole: bool = False) -> _Seen | None:
    """The time over the events, where all is known of that time."""
    totals = []
    for seen in (each.observations for each in datasets):
        if not isinstance(seen.total, Exposure) or seen.times is None or seen.times.entry.any():
            return None
        if only_whole and (seen.times.running.any() or seen.times.events < seen.times.weight.sum()):
            return None
        totals.append(seen.total)
    if not (events := sum(each.events for each in totals)):
        return None
    sources = joined(list(dict.fromkeys(each.observations.source for each in datasets)))
    return {"value": sum(each.exposure for each in totals) / events, "log": sources}


def _of_units(logs: Sequence[Reading]) -> _Seen | None:
    """Their share of time down."""
    time = sum(each.total.size for log in logs for each in log.observations[:2] if each.total)
    if not time:
        return None
    return {
        "value": sum(each.facts["downtime"] for each in logs) / time,
        "log": joined([each.sheet.name for each in logs]),
    }


def _of_system(study: Study, logs: Sequence[Reading]) -> tuple[_Seen | None, int]:
    """The share of time that too few units were up, and how often; if one log has just the system's units."""
    structure = study.system.structure
    if study.system.name != "k_out_of_n" or len(logs) != 1 or not (chart := logs[0].chart):
        return None, 0
    present = chart.copies > 0
    if chart.copies.sum() != structure["n_units"] or np.ptp(chart.begins[present]) or np.ptp(chart.ends[present]):
        return None, 0
    time, outages = time_down(chart, structure["n_units"] - structure["min_operating"] + 1)
    return {"value": time / float((chart.ends - chart.begins)[present][0]), "log": logs[0].sheet.name}, outages


def _most_down(measures: Mapping[str, Quantity]) -> float | None:
    """The upper end of the unavailability's credible interval."""
    if "unavailability" in measures:
        return measures["unavailability"].estimates["bayes"]["eti"][1]
    if "availability" not in measures:
        return None
    up = measures["availability"]
    return up.complement.estimates["bayes"]["eti"][1] if up.complement else 1 - up.estimates["bayes"]["eti"][0]
