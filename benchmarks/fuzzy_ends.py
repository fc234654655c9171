"""The ends of α-cuts beside differential evolution's, on every catalogue model. Run: python benchmarks/fuzzy_ends.py

All rates are fuzzy, and so are the fields that set the scale of a distribution. Names after the command choose models.
"""

import sys
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import differential_evolution

import relmodels
from fuzzyrel import Trapezoid, propagate
from relmodels import System, accuracy
from relmodels.distributions import FAMILIES

LEVELS = (0.0, 0.55)
CORNERS = np.array([0.5, 0.8, 1.25, 2.0])  # times the default
# Wider than this, some of the box is outside what the model can take.
NARROWER = {"two_stage_hierarchical_repair": 0.1, "shock_damage_self_healing": 0.3}
MEASURES = (
    "mttf",
    "availability",
    "cost_rate",
    "expected_profit",
    "unreliability",
    "reliability",
    "point_availability",
)


class Row(NamedTuple):
    """`worst` is how far an end falls short of evolution's, relative; it is negative where all go further."""

    rates: int
    ends: int
    interior: int
    worst: float
    converged: bool


def fuzzy_rates(system: System) -> dict[str, Trapezoid]:
    scales = {
        slot.names[key]
        for slot in system.slots.values()
        for key, field in FAMILIES[slot.family].FIELDS.items()
        if field.dimension
    }
    corners = CORNERS ** NARROWER.get(system.name, 1.0)
    return {
        name: Trapezoid(*each.default * corners)
        for name, each in system.parameters.items()
        if each.default and (each.kind == "rate" or name in scales)
    }


def evolved(system: System, key: str, numbers: dict[str, Trapezoid], level: float, sense: float) -> float:
    def loss(points: Any) -> Any:
        values = {name: np.exp(row) for name, row in zip(numbers, points, strict=True)}
        return sense * system.evaluate(key, parameters=values)

    per_rate = 12 if system.cost(key) < 5e-3 else 3
    size = per_rate * len(numbers)
    bounds = np.log([number.cut(level) for number in numbers.values()])
    generations = int(np.clip(4 / (size * system.cost(key) + 1e-9), 25, 400))
    options = {"vectorized": True, "updating": "deferred", "rng": 0, "tol": 1e-10}
    return sense * differential_evolution(loss, bounds, popsize=per_rate, maxiter=generations, **options).fun


def compare(name: str, most_measures: int = len(MEASURES)) -> Row:
    system = relmodels.get(name)
    rates, shortfalls, statuses, converged = fuzzy_rates(system), [], [], True
    lives = [each for each in ("mttf", "mean_up_time") if each in system.measures]
    life = system.evaluate(lives[0]) if lives else 200.0
    t = 0.61 * life if life < 1e5 else 1.0  # so far ahead, a stiff chain would take evolution hours
    measures = [each for each in MEASURES if each in system.measures]
    for measure in [each for each in measures if f"un{each}" not in measures][:most_measures]:
        key = f"{measure}(t={t:.3g})" if system.measures[measure].takes_t else measure
        if not (numbers := {n: each for n, each in rates.items() if n in system.required_parameters(key)}):
            continue
        found = propagate(system, key, alpha=LEVELS, parameters=numbers)
        for sense, ends in ((1.0, found.lower), (-1.0, found.upper)):
            others = np.array([evolved(system, key, numbers, level, sense) for level in LEVELS])
            shortfalls += list(sense * (ends - others) / np.abs(others))
        statuses, converged = [*statuses, *found.lower_status, *found.upper_status], converged and found.converged
    return Row(len(rates), len(shortfalls), statuses.count("interior"), max(shortfalls), converged)


if __name__ == "__main__":
    print("| Model | Fuzzy | Ends | Interior | Worst shortfall |\n" + "|---" * 5 + "|")
    for model in sys.argv[1:] or relmodels.names():
        with accuracy.collecting():
            row = compare(model)
        worst = (f"{row.worst:.0e}" if row.worst > 0 else "0") + ("" if row.converged else ", not converged")
        print(f"| `{model}` | {row.rates} | {row.ends} | {row.interior} | {worst} |", flush=True)
