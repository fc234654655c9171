"""The time to the first failure under each model's policy, and availability after restoration, against simulation."""

import math

import numpy as np
import pytest

import relmodels
from relmodels.core.simulation import Drawn
from relmodels.markov.simulation import Simulator, uniforms

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::relmodels.AccuracyWarning")]

LIVES = 10_000


def law(dist, **fields):
    return {"dist": dist, **fields}


WEAR, EARLY = law("weibull", shape=4, scale=9), law("weibull", shape=0.6, scale=90)
SKEWED, FIXED = law("lognormal", mu=0, sigma=0.9), law("deterministic", value=1.3)
MODES = {"lifetimes": [WEAR, EARLY], "repair_times": [SKEWED, FIXED]}
GAMMA = law("gamma", shape=0.8, rate=0.2)
BUFFERED = {"failure_rate": [0.2, 0.3], "repair_times": [SKEWED, FIXED], "inspection_interval": 2}
CASES = {
    "calendar": ("calendar_inspection_competing_modes", {}, MODES | {"inspection_interval": 4}),
    "group": (
        "inspected_k_out_of_n_competing_modes",
        {"n_units": 4, "min_operating": 2},
        MODES | {"inspection_interval": 7},
    ),
    "bank": ("inspected_k_out_of_n_degraded_state", {}, {"inspection_interval": 1.2, "degraded_repair_rate": 0.4}),
    "bank of five": (
        "inspected_k_out_of_n_degraded_state",
        {"n_units": 5, "degraded_at": 1, "failed_at": 3},
        {"inspection_interval": 2},
    ),
    "bank with no warning": ("inspected_k_out_of_n_degraded_state", {"degraded_at": 3}, {}),
    "shrinking": ("shrinking_interval_inspection", {}, {"lifetime": WEAR, "inspection_interval": 4}),
    "sequential": (
        "sequential_inspection_degradation_shock",
        {},
        {"degradation_rate": 0.5, "shock_rate": 0.02, "interval_ratio": 0.7, "degraded_repair_time": SKEWED},
    ),
    "sequential, fixed repair": (
        "sequential_inspection_degradation_shock",
        {"max_reductions": 0},
        {"degradation_rate": 0.5, "shock_rate": 0.02, "degraded_repair_time": FIXED},
    ),
    "imperfect": (
        "imperfect_inspection_mixed_failures",
        {},
        {"lifetime": WEAR, "false_alarm_prob": 0.3, "false_alarm_time": 4, "inspection_time": 0.7},
    ),
    "short buffer": ("periodic_inspection_downtime_threshold", {}, BUFFERED | {"downtime_threshold": 1.6}),
    "long buffer": ("periodic_inspection_downtime_threshold", {}, BUFFERED | {"downtime_threshold": 2.7}),
    "cold spare": ("cold_standby_general_times", {}, {"lifetime": GAMMA, "repair_time": SKEWED}),
    "two repairers": ("cold_standby_general_times", {"n_repairers": 2}, {}),
    "fixed lives": ("cold_standby_general_times", {}, {"lifetime": FIXED, "repair_time": SKEWED}),
    "fixed repairs": ("cold_standby_general_times", {}, {"lifetime": GAMMA, "repair_time": FIXED}),
    "checked spare": ("cold_standby_general_times", {"monitoring": "periodic"}, {}),
    "no spare": ("cold_standby_general_times", {"n_standby": 0}, {}),
}


def prepared(name, structure, given):
    system, values = relmodels.get(name, **structure).specialise(given)
    return system, values, Drawn(system, values, np.random.default_rng(1))


def first_failure(system, run):
    """The start of the first outage that is no planned stop."""
    if system.name == "imperfect_inspection_mixed_failures":
        stops = (0.7, 4.7)  # a sound unit's: a test, or a test and a false alarm
        starts = [start for start, end in run.outages if min(abs(end - start - each) for each in stops) > 1e-9]
    else:
        inspections = {time for time, _ in run.findings}
        starts = [start for start, _ in run.outages if start not in inspections]
    return min(starts, default=math.inf)


def agrees(samples, value):
    return abs(np.mean(samples) - value) <= 4 * np.std(samples) / np.sqrt(len(samples)) + 1e-12


def check_life(system, values, lives):
    prefix = "maintained_" if "maintained_mttf" in system.measures else ""
    mean = system.evaluate(f"{prefix}mttf", parameters=values)
    assert agrees(lives, mean)
    for t in mean * np.array([0.13, 0.55, 1.1, 2.3]):
        failed = system.evaluate(f"{prefix}unreliability", t=t, parameters=values)
        assert abs(np.mean(lives <= t) - failed) <= 4 * np.sqrt(failed * (1 - failed) / len(lives)) + 1e-9
        assert system.evaluate(f"{prefix}reliability", t=t, parameters=values) == pytest.approx(1 - failed)


@pytest.mark.parametrize("case", CASES)
def test_the_first_failure(case):
    system, values, drawn = prepared(*CASES[case])
    mean = system.evaluate("maintained_mttf" if "maintained_mttf" in system.measures else "mttf", parameters=values)
    lives = np.array([first_failure(system, system.simulator(drawn, 13 * mean)) for _ in range(LIVES)])
    assert np.isfinite(lives).all()
    check_life(system, values, lives)


def test_age_replacement():
    values = {"lifetime": WEAR, "repair_time": SKEWED, "replacement_age": 6}
    system, values, drawn = prepared("general_unit", {}, values)
    lives = np.zeros(LIVES)
    for i in range(LIVES):
        while (life := drawn.lifetime()) > 6:
            lives[i] += 6
        lives[i] += life
    check_life(system, values, lives)
    repairs = np.array([drawn.repair_time() for _ in lives])
    share = system.evaluate("maintained_unavailability", parameters=values)
    assert agrees(repairs - share * (lives + repairs), 0)
    assert agrees(lives + repairs, 1 / system.evaluate("maintained_failure_frequency", parameters=values))


def check_restoration(system, values, lives):
    restorations = np.random.default_rng(2).exponential(3, len(lives))
    share = system.evaluate("unavailability", parameters=values, mean_restoration_time=3)
    assert agrees(restorations - share * (lives + restorations), 0)
    assert system.evaluate("availability", parameters=values, mean_restoration_time=3) == pytest.approx(1 - share)


@pytest.mark.parametrize(
    ("name", "structure", "values"),
    [
        ("shock_count_healing", {}, {}),
        ("shock_count_healing", {"policy": "impact_count", "impact_limit": 70}, {}),
        ("shock_count_healing", {"policy": "stage2_delay"}, {"stage2_delay": 9.5}),
        ("shock_count_healing", {"policy": "inspection"}, {"first_inspection_interval": 13}),
        ("shock_damage_self_healing", {"delay": "fixed"}, {"replacement_delay": 1.5}),
    ],
)
def test_a_unit_that_is_replaced(name, structure, values):
    system, values, drawn = prepared(name, structure, values)
    mean = system.evaluate("maintained_mttf", parameters=values)
    lives = np.diff([0, *(start for start, _ in system.simulator(drawn, 3_000 * mean).outages)])
    assert agrees(lives, mean)
    check_restoration(system, values, lives)


@pytest.mark.parametrize("name", ["standby_admission_control", "standby_coverage_reboot"])
def test_a_chain_that_stops_at_its_failure(name):
    system, values = relmodels.get(name), {"repair_rate": 4}
    simulator, stream = Simulator(system, values), uniforms(1)
    lives = np.array([simulator.path(math.inf, 10**7, stream)[0][-1] for _ in range(LIVES)])
    check_restoration(system, values, lives)


def test_general_lives_with_two_of_three_needed():
    unit = relmodels.get("general_unit")
    lives = {"a": WEAR, "b": GAMMA, "c": law("lognormal", mu=2, sigma=1.2)}
    given = {f"{part}.lifetime": life for part, life in lives.items()}
    system, values = relmodels.k_out_of_n(2, dict.fromkeys(lives, unit)).specialise(given)
    rng = np.random.default_rng(1)
    drawn = [9 * rng.weibull(4, LIVES), rng.gamma(0.8, 5, LIVES), rng.lognormal(2, 1.2, LIVES)]
    second = np.median(drawn, axis=0)
    assert agrees(second, system.evaluate("mttf", parameters=values))
    assert agrees(second > 7, system.evaluate("reliability", t=7, parameters=values))
