"""The fuzzy estimates of a result, and the degrees to which its targets are met."""

from dataclasses import astuple
from typing import cast

import numpy as np
from numpy.typing import NDArray

from bayesrel.decisions.tables import Target
from bayesrel.inference import summary
from bayesrel.results.estimates import FuzzyCuts, Limits, TargetOutcome
from bayesrel.results.record import Quantity
from fuzzyrel import FuzzyMeasure, HybridMeasure, PiecewiseLinear, Trapezoid
from fuzzyrel.alpha_cuts.table import CutTable
from fuzzyrel.numbers import Polygon, Reciprocal
from relmodels.measures import NEARLY_ONE
from relmodels.parameters import Array

_OTHER_SIDE = {"min": "max", "max": "min"}


def of_table(table: CutTable, alpha: Array, *, searched: bool) -> tuple[FuzzyMeasure, FuzzyCuts]:
    fuzzy = FuzzyMeasure.from_tables(alpha, [table])
    found = {
        "alpha": fuzzy.alpha.tolist(),
        "lower": fuzzy.lower.tolist(),
        "upper": fuzzy.upper.tolist(),
        "yager": table.yager,
        "centroid": table.centroid,
        "mean_of_maxima": float(fuzzy.mean_of_maxima()),
        "support": [float(table.lower[0]), float(table.upper[0])],
        "core": [float(table.lower[-1]), float(table.upper[-1])],
        "converged": table.converged,
    }
    for side in ("lower", "upper") if searched else ():
        found[f"{side}_at"] = {name: each.tolist() for name, each in getattr(fuzzy, f"{side}_at").items()}
        found[f"{side}_status"] = getattr(fuzzy, f"{side}_status").tolist()
    return fuzzy, cast(FuzzyCuts, found)


def of_expert(number: Polygon | None) -> dict[str, object]:
    if isinstance(number, Reciprocal):
        values, memberships = number.vertices
        return {"trapezoid": None, "values": values.tolist(), "memberships": memberships.tolist()}
    if isinstance(number, PiecewiseLinear):
        return {"trapezoid": None, "values": number.values, "memberships": number.memberships}
    return {"trapezoid": list(astuple(number)) if isinstance(number, Trapezoid) else None}


def _as_judged(target: Target, measure: Quantity) -> tuple[Quantity, dict[str, float]]:
    """The measure and its limits; or where it has a complement, that one's."""
    # A measure that equals its limit must not miss it by rounding. Near 1, that slack would be the whole shortfall.
    limits = {
        side: limit + (-1 if side == "min" else 1) * summary.ROUNDING * abs(limit) * (not NEARLY_ONE < limit <= 1)
        for side, limit in target.limits.items()
    }
    if measure.complement:
        return measure.complement, {_OTHER_SIDE[side]: 1 - limit for side, limit in limits.items()}
    return measure, limits


def is_met(target: Target, measure: Quantity) -> NDArray[np.bool_]:
    """In each draw."""
    measure, limits = _as_judged(target, measure)
    assert measure.draws is not None
    return (measure.draws >= limits.get("min", -np.inf)) & (measure.draws <= limits.get("max", np.inf))


def of_target(target: Target, measure: Quantity, hybrid: HybridMeasure | None) -> TargetOutcome:
    """Where the measure has a complement, `hybrid` is that one's, and the target is judged by it."""
    met = is_met(target, measure)
    measure, limits = _as_judged(target, measure)
    assert measure.fuzzy is not None
    found: TargetOutcome = {
        "measure": target.measure,
        **cast(Limits, target.limits),  # type: ignore[typeddict-item]  # it cannot hold the optional probabilities
        "probability": float(met.mean()),
        "possibility": float(measure.fuzzy.possibility(**limits)),
        "necessity": float(measure.fuzzy.necessity(**limits)),
    }
    if hybrid:
        found["lower_probability"], found["upper_probability"] = hybrid.probability(**limits)
    return found
