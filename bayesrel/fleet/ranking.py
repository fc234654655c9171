"""The groups in order of one quantity's partially pooled median, and how far the data determine that order."""

from collections.abc import Mapping
from typing import NotRequired, TypedDict

import numpy as np
from scipy.stats import rankdata

from bayesrel.fleet.group_results import GroupResult, estimates_of
from bayesrel.fleet.pooling import pooled_draws
from bayesrel.study.direction import higher_is_worse
from bayesrel.study.plan import Plan
from relmodels.aliases import Array
from relmodels.errors import InputError, located, unknown
from relmodels.measures import split_measure_key

ORDERS = ("ascending", "descending")

_INFINITE = 1e300


class MedianAndInterval(TypedDict):
    """An infinite value is None."""

    median: float | None
    eti: list[float | None]


class PooledEstimates(TypedDict):
    """With the keys of a quantity in a result. A probability has one minus it as its `complement`."""

    unit: str
    bayes: MedianAndInterval
    complement: NotRequired[dict[str, MedianAndInterval]]


class RankedGroup(TypedDict):
    group: str
    rank: int
    rank_range: list[int]
    pooled: PooledEstimates
    result: GroupResult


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
    """That which seems to put the worst first."""
    return "descending" if higher_is_worse(plan, key) else "ascending"


def ranked(plan: Plan, results: Mapping[str, GroupResult], key: str, order: str) -> list[RankedGroup]:
    """Equal pooled medians share a rank. A `rank_range` is the equal-tailed credible interval of the true rank."""
    draws, scale = pooled_draws(plan, list(results.values()), key)
    sign, tail = 1 if order == "ascending" else -1, (1 - plan.table.interval) / 2
    places = np.quantile(draws.paired, [0.5, tail, 1 - tail], axis=0).T
    ranks = rankdata(sign * places[:, 0], "min").astype(int)
    firsts = np.quantile(rankdata(sign * draws.joint, "min", axis=1), tail, axis=0, method="lower")
    lasts = np.quantile(rankdata(sign * draws.joint, "max", axis=1), 1 - tail, axis=0, method="higher")
    found: list[RankedGroup] = []
    for (name, result), own, rank, first, last in zip(results.items(), places, ranks, firsts, lasts, strict=True):
        pooled: PooledEstimates = {"unit": estimates_of(result, key)["unit"], "bayes": _summary(scale.backward(own))}
        if scale.is_probability:
            pooled["complement"] = {"bayes": _summary(scale.backward(-own[[0, 2, 1]]))}
        rank_range = [int(min(first, rank)), int(max(last, rank))]
        found.append({"group": name, "rank": int(rank), "rank_range": rank_range, "pooled": pooled, "result": result})
    return sorted(found, key=lambda each: each["rank"])


def _summary(quantiles: Array) -> MedianAndInterval:
    median, low, high = (each if abs(each) < _INFINITE else None for each in quantiles.tolist())
    return {"median": median, "eti": [low, high]}
