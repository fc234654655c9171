"""Each renewal model against the event simulation of its description, on other families than its reference cases."""

import numpy as np
import pytest

import relmodels
from relmodels.core.simulation import Drawn

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::relmodels.AccuracyWarning")]


def distribution(dist, **fields):
    return {"dist": dist, **fields}


WEAR, EARLY = distribution("weibull", shape=4, scale=9), distribution("weibull", shape=0.6, scale=40)
SKEWED, FIXED = distribution("lognormal", mu=0, sigma=0.9), distribution("deterministic", value=1.3)
BRANCHES = distribution("hyperexponential", probs=[0.7, 0.3], rates=[3, 0.3])
PHASES = distribution("phase_type", alpha=[0.8, 0.2], T=[[-0.5, 0.4], [0.1, -0.3]])
MODES = {"lifetimes": [WEAR, EARLY], "repair_times": [SKEWED, FIXED], "inspection_interval": 6}
TIMES = {"lifetime": distribution("gamma", shape=0.8, rate=0.5), "repair_time": SKEWED}
CASES = {
    "calendar": ("calendar_inspection_competing_modes", {}, MODES),
    "calendar, long repairs": (
        "calendar_inspection_competing_modes",
        {"n_modes": 1},
        {"lifetimes": PHASES, "repair_times": distribution("normal", mean=2.5, sd=2), "inspection_interval": 1.1},
    ),
    "group": (
        "inspected_k_out_of_n_competing_modes",
        {"n_units": 5, "min_operating": 3},
        MODES | {"inspection_interval": 7},
    ),
    "bank": (
        "inspected_k_out_of_n_degraded_state",
        {"n_units": 6, "degraded_at": 3, "failed_at": 4},
        {"inspection_interval": 2, "failed_repair_rate": 0.4},
    ),
    "shrinking": (
        "shrinking_interval_inspection",
        {"max_reductions": 6},
        {"lifetime": WEAR, "repair_time": BRANCHES, "inspection_interval": 3, "interval_ratio": 0.6},
    ),
    "sequential": (
        "sequential_inspection_degradation_shock",
        {},
        {
            "degradation_rate": 0.3,
            "interval_ratio": 0.7,
            "degraded_repair_time": SKEWED,
            "failed_repair_time": BRANCHES,
        },
    ),
    "imperfect": (
        "imperfect_inspection_mixed_failures",
        {},
        {"lifetime": distribution("normal", mean=5, sd=4), "false_alarm_prob": 0.2, "missed_detection_prob": 0.4},
    ),
    "threshold": (
        "periodic_inspection_downtime_threshold",
        {},
        {
            "failure_rate": [0.2, 0.3],
            "repair_times": [SKEWED, FIXED],
            "inspection_interval": 2,
            "downtime_threshold": 1.6,
        },
    ),
    "one repairer": ("cold_standby_general_times", {}, TIMES),
    "two repairers": ("cold_standby_general_times", {"n_repairers": 2}, TIMES),
    "fixed lives": ("cold_standby_general_times", {"n_repairers": 2}, TIMES | {"lifetime": FIXED}),
    "fixed repairs": ("cold_standby_general_times", {"n_repairers": 2}, TIMES | {"repair_time": FIXED}),
    "checked": (
        "cold_standby_general_times",
        {"n_repairers": 2, "monitoring": "periodic"},
        TIMES | {"inspection_interval": 0.5},
    ),
}


def prepared(case):
    name, structure, given = CASES[case]
    system, values = relmodels.get(name, **structure).specialise(given)
    return system, values, Drawn(system, values, np.random.default_rng(1))


def agrees(samples, value):
    return abs(np.mean(samples) - value) < 4 * np.std(samples) / np.sqrt(len(samples))


@pytest.mark.parametrize("case", CASES)
def test_the_steady_state(case):
    system, values, drawn = prepared(case)
    found = {"unavailability": [], "cost_rate": [], "failure_frequency": []}
    for _ in range(40):
        run = system.simulator(drawn, 20_000)
        starts, ends = np.array([each for each in run.outages if each[1] < np.inf]).T
        found["unavailability"].append((ends - starts).sum() / ends[-1])
        found["cost_rate"].append(run.cost / ends[-1])
        found["failure_frequency"].append(len(ends) / ends[-1])
    counted = {"unavailability", "failure_frequency" if system.name.startswith("cold") else "cost_rate"}
    for measure in counted & set(system.measures):
        assert agrees(found[measure], system.evaluate(measure, parameters=values)), measure


@pytest.mark.parametrize("case", [case for case, (name, *_) in CASES.items() if not name.startswith(("cold", "imp"))])
def test_the_point_availability(case):
    system, values, drawn = prepared(case)
    times = np.array([0.9, 7.45, 13.7, 25.05])
    downs = np.zeros((40_000, len(times)), dtype=bool)
    for row in downs:
        for start, end in system.simulator(drawn, times[-1]).outages:
            row |= (start <= times) & (times < end)
    for down, value in zip(downs.T, system.evaluate("point_availability", t=times, parameters=values), strict=True):
        assert abs(down.mean() - (1 - value)) <= 4 * np.sqrt(value * (1 - value) / len(down)) + 1e-12
