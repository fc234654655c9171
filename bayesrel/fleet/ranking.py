"""The groups in order of one quantity's posterior median, and how far their intervals settle that order."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesrel.study.plan import Plan
from relmodels.errors import InputError, located, unknown
from relmodels.measures import split_measure_key

ORDERS = ("ascending", "descending")


def quantity_of(plan: Plan, wanted: str | None) -> str:
    """A measure's key or a parameter's name. By default it is the first measure."""
    with located("rank_by"):
        if wanted is None and not plan.measures:
            raise InputError("the study has no measure to rank the groups by. Name a parameter.")
        if wanted is None or wanted in plan.system.parameters:
            return wanted or plan.measures[0]
        if split_measure_key(wanted)[0] in plan.system.measures and plan.system.measure_key(wanted) in plan.measures:
            return plan.system.measure_key(wanted)
        choices = [*plan.measures, *plan.system.parameters]
        raise InputError(unknown("measure or parameter of the study", wanted, choices))


def usual_order(plan: Plan, key: str) -> str:
    """That which seems to put the worst first. A model does not always show which that is, so tables say the order."""
    for target in plan.targets:
        if target.measure == key and len(target.limits) == 1:
            return ORDERS["max" in target.limits]
    if key in plan.system.parameters:
        return ORDERS[plan.system.parameters[key].kind == "rate"]
    measure, measures = plan.system.measures[split_measure_key(key)[0]], plan.system.measures.values()
    is_shortfall = any(each.complement == measure.name for each in measures)
    return ORDERS[is_shortfall or measure.shorter_is_better or measure.unit == "rate" or "cost" in measure.name]


def figures_of(result: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    """Those of a measure or parameter in one group's result; empty if it has none."""
    return result["measures"].get(key) or result["parameters"].get(key) or {}


def _places(figures: Mapping[str, Any]) -> list[float]:
    """The median and the equal-tailed interval's ends, on a scale that still parts probabilities which round to 1."""
    bayes = figures["bayes"]
    values = [math.inf if each is None else each for each in (bayes["median"], *bayes["eti"])]
    if figures["unit"] != "probability":
        return values
    lacking = [1 - each for each in values]
    if "complement" in figures:
        other = figures["complement"]["bayes"]
        lacking = [other["median"], *other["eti"][::-1]]
    with np.errstate(divide="ignore"):
        return (np.log(np.maximum(values, 0)) - np.log(np.maximum(lacking, 0))).tolist()


def ranked(results: Mapping[str, Mapping[str, Any]], key: str, order: str) -> list[dict[str, Any]]:
    """Equal medians share a rank. A `rank_range` runs over all the groups whose intervals overlap the group's own."""
    places = np.array([_places(figures_of(each, key)) for each in results.values()])
    medians, lows, highs = (places if order == "ascending" else -places[:, [0, 2, 1]]).T
    ranks = 1 + np.searchsorted(np.sort(medians), medians)
    firsts, lasts = 1 + np.searchsorted(np.sort(highs), lows), np.searchsorted(np.sort(lows), highs, "right")
    rows = zip(results.items(), np.transpose([ranks, firsts, lasts]).tolist(), strict=True)
    found = [
        {"group": name, "rank": rank, "rank_range": [first, last], "result": result}
        for (name, result), (rank, first, last) in rows
    ]
    return sorted(found, key=lambda each: each["rank"])
