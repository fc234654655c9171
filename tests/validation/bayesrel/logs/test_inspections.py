"""Logs of inspections: small ones against likelihoods worked by hand, and simulated ones against the truth."""

import math

import fitting
import numpy as np
import pandas as pd
import pytest
from messages import naming
from scipy import integrate, stats

import bayesrel
import relmodels
from bayesrel import InputError
from bayesrel.inference.asymptotic import estimate_measure
from relmodels.core.simulation import Drawn

CHECKED = {"name": "shrinking_interval_inspection"}
DATED = {"name": "calendar_inspection_competing_modes"}
BANK = {"name": "inspected_k_out_of_n_degraded_state", "n_units": 4, "degraded_at": 2, "failed_at": 3}
IMPERFECT = {"name": "imperfect_inspection_mixed_failures"}


def weibull(shape, scale):
    return {"dist": "weibull", "shape": shape, "scale": scale}


def study(model, rows, parameters=None, columns=("unit", "time", "result"), **keys):
    log = {
        "kind": "inspections",
        "file": rows if isinstance(rows, pd.DataFrame) else pd.DataFrame(rows, columns=columns),
    }
    return bayesrel.Study({"model": model, "measures": [], "parameters": parameters or {}, "logs": [log | keys]})


def log_likelihood(*arguments, **keys):
    """Of a study that fixes every parameter of the life."""
    return sum(joint.fit.log_likelihood for joint in fitting.optima(study(*arguments, **keys)))


def test_passes_do_not_renew_a_checked_unit_and_repairs_are_timed():
    rows = [("A", 0, "Installed"), ("A", 2, "pass"), ("A", 5, "FAIL"), ("A", 5.5, "repaired"), ("A", 8, "ok")]
    rows += [("B", 1, "new"), ("B", 4, "failed")]
    life, known = stats.weibull_min(2, scale=6), {"lifetime": weibull(2, 6)}
    expected = math.log((life.sf(2) - life.sf(5)) * life.sf(2.5) * life.cdf(3))
    assert log_likelihood(CHECKED, rows[::-1], known) == pytest.approx(expected)
    repairs = study(CHECKED, rows, known, window=[0, 10]).specifications["repair_time.rate"].facts
    assert repairs == {"events": 1, "exposure": 6.5}
    ages = [(2, 0, "pass", 1), (5, 2, "fail", 1), (2.5, 0, "pass", 1), (3, 0, "fail", 1), (9, 0, "fail", 0)]
    assert log_likelihood(CHECKED, ages, known, ("age", "previous", "result", "count")) == pytest.approx(expected)


def test_competing_modes():
    rows = [
        (0, "new", ""),
        (3, "pass", ""),
        (7, "fail", "Rust"),
        (8, "new", ""),
        (9, "fail", "2"),
        (9, "new", ""),
        (14, "fail", ""),
    ]
    rust, wear = stats.weibull_min(0.5, scale=20), stats.weibull_min(3, scale=4)
    expected = rust.sf(3) * wear.sf(3) * (1 - rust.sf(5) * wear.sf(5))
    expected *= integrate.quad(lambda x: rust.pdf(x) * wear.sf(x), 0, 4)[0]
    expected *= integrate.quad(lambda x: wear.pdf(x) * rust.sf(x), 0, 1)[0]
    known, keys = {"lifetimes": [weibull(0.5, 20), weibull(3, 4)]}, {"labels": {"rust": "mode 1"}}
    found = log_likelihood(DATED, rows, known, ("time", "result", "mode"), **keys)
    assert found == pytest.approx(math.log(expected), abs=1e-5)


def test_counts_of_failed_units_and_mere_classes():
    failing = -math.expm1(-0.3)
    counts = [(1, 0, "new"), (1, 1, "1"), (1, 2, "1"), (1, 3, "3 failed")]
    expected = stats.binom.pmf([1, 0, 2], [4, 3, 3], failing).prod()
    assert log_likelihood(BANK, counts, {"failure_rate": 0.3}, inspected="system") == pytest.approx(math.log(expected))
    classes = [(1, 0, "new"), (1, 1, "normal"), (1, 2, "degraded")]
    expected = (stats.binom.pmf([0, 1], 4, failing) * stats.binom.pmf([2, 1], [4, 3], failing)).sum()
    assert log_likelihood(BANK, classes, {"failure_rate": 0.3}, inspected="system") == pytest.approx(math.log(expected))


def test_tests_that_miss_and_raise_false_alarms():
    rows = [(1, 0, "new"), (1, 1, "pass"), (1, 2, "false alarm"), (1, 3.5, "pass"), (1, 4, "fail"), (1, 5, "new")]
    rows += [(1, 6, "pass"), (1, 6.5, "breakdown"), (1, 7, "new"), (1, 8, "pass")]
    life, hidden, false, missed = stats.weibull_min(2, scale=5), 0.6, 0.1, 0.3
    sound = life.sf
    first = (
        (1 - false)
        * false
        * hidden
        * (1 - missed)
        * ((sound(2) - sound(3.5)) * missed + (sound(3.5) - sound(4)) * (1 - false))
    )
    second = (1 - false) * (1 - hidden) * life.pdf(1.5)
    third = (1 - false) * (sound(1.5) + hidden * (sound(1) - sound(1.5))) + hidden * life.cdf(1) * missed
    known = {"lifetime": weibull(2, 5), "mean_repair_time": 1, "hidden_failure_prob": hidden}
    known |= {"false_alarm_prob": false, "missed_detection_prob": missed}
    repairs = -1.5
    assert log_likelihood(IMPERFECT, rows, known, window=[0, 8.5]) == pytest.approx(
        math.log(first * second * third) + repairs
    )


@pytest.mark.parametrize(
    ("model", "rows", "keys", "message"),
    [
        (CHECKED, [(1, 2, "pass"), (1, 4, "fail")], {}, naming("row 0")),
        (CHECKED, [(1, 0, "new"), (1, 4, "brken")], {}, naming("row 1", '"brken"')),
        (CHECKED, [(1, 0, "new"), (1, 4, "1")], {}, naming("row 1", '"1"')),
        (CHECKED, [(1, 0, "new"), (1, 4, "pass"), (1, 4, "fail")], {}, naming("row 2", '"result" (fail)')),
        (BANK, [(1, 0, "new"), (1, 4, "failed")], {}, "inspected ="),
        (BANK, [(1, 0, "new"), (1, 1, "1"), (1, 2, "0")], {"inspected": "system"}, naming("row 2", '"result" (0)')),
        (
            CHECKED,
            [(1, 0, "new"), (1, 4, "rust")],
            {"labels": {"rust": "mode 5"}},
            naming("`labels`", '"rust"', '"mode 5"'),
        ),
        (DATED, [(1, 9, 2, "pass")], {"columns": ("unit", "time", "age", "result")}, "this has both"),
        (DATED, [(1, 2, "pass"), (1, 4, "fail")], {"columns": ("unit", "age", "result")}, "may lie in one life"),
        ({"name": "repairable_unit"}, [(1, 0, "new")], {}, naming("repairable_unit")),
    ],
)
def test_bad_logs(model, rows, keys, message):
    with pytest.raises(InputError, match=message):
        study(model, rows, **keys)


def test_what_is_assumed_is_said():
    rows = [(1, 2, "pass"), (1, 4, "mode 1"), (1, 6, "pass"), (1, 8, "failed"), (1, 9, "new")]
    found = study(DATED, rows)
    assert {"age_unknown", "renewal_assumed", "repairs_unused"} <= {note.code for note in found.assumptions()}
    assert found.readings[0].facts["rows"] == {
        "read": 5,
        "filtered": 0,
        "used": 4,
        "outside_window": 0,
        "age_unknown": 1,
    }
    assert study(DATED, rows, new_at_start=True).readings[0].facts["inspections"] == 4


def test_a_unit_that_is_left_failed_counts_once():
    rows = [(1, 0, "new"), (1, 1, "ok"), (1, 2, "failed"), (1, 3, "failed"), (1, 4, "new"), (1, 5, "ok")]
    expected = math.log(math.exp(-0.6) * -math.expm1(-0.3))
    assert log_likelihood(BANK, rows, {"failure_rate": 0.3}, inspected="unit") == pytest.approx(expected)
    assert study(BANK, rows, inspected="unit").readings[0].facts["rows"]["still_failed"] == 1


def test_a_test_at_the_end_of_a_repair_does_not_hide_its_length():
    rows = [(1, 0, "new"), (1, 6, "fail"), (1, 10, "repaired"), (1, 10, "pass"), (1, 12, "fail")]
    rows += [(1, 12, "repaired"), (1, 12, "pass"), (1, 15, "pass")]
    assert study(CHECKED, rows).specifications["repair_time.rate"].facts == {"events": 2, "exposure": 4}


def test_lives_are_fitted_beside_a_fixed_repair_time():
    frame = bayesrel.simulate(relmodels.get(DATED["name"], n_modes=1), duration=3e3)
    known = {"repair_times": {"dist": "deterministic", "value": 1}, "inspection_interval": 50}
    result = bayesrel.fit(frame, model=DATED | {"n_modes": 1}, parameters=known, draws=500)
    assert 0 < result.to_dict()["measures"]["availability"]["bayes"]["median"] < 1


def test_simulated_logs_are_not_misread(cli, tmp_path):
    fixed = ["lifetime.dist=deterministic", "lifetime.value=5"]
    assert "false alarm" in cli("simulate", IMPERFECT["name"], *fixed)[1]
    cli("simulate", "cold_standby_general_times", "--duration", 30, "-o", tmp_path / "log.csv")
    status, _, error = cli("fit", tmp_path / "log.csv", "--model", "cold_standby_general_times")
    assert (status, "mixes the times of" in error) == (2, True)


def test_a_mean_time_and_a_list_of_modes_are_not_taken_for_one_rate():
    log = {"kind": "durations", "file": pd.DataFrame({"time": [2.0, 4.0, 9.0]})}
    timed = bayesrel.Study({"model": IMPERFECT, "measures": [], "logs": [log | {"parameter": "inspection_time"}]})
    assert fitting.fits(timed)["inspection_time"].point == pytest.approx({"inspection_time": 5})
    with pytest.raises(InputError, match=naming("parameters.inspection_time")):
        bayesrel.Study({"model": IMPERFECT, "parameters": {"inspection_time": {"events": 3, "exposure": 15}}})
    with pytest.raises(InputError, match="an entry for each failure mode"):
        bayesrel.Study({"model": DATED, "logs": [log | {"parameter": "lifetimes"}]})


# For each model: its structure, true values other than the defaults, and the duration.
DESIGNS = {
    "calendar_inspection_competing_modes": (
        {},
        {"lifetimes": [weibull(2, 60), {"dist": "exponential", "rate": 0.01}], "repair_times": weibull(2, 25)},
        1e5,
    ),
    "inspected_k_out_of_n_competing_modes": ({"n_units": 3, "min_operating": 2}, {"inspection_interval": 2}, 5e3),
    "inspected_k_out_of_n_degraded_state": (
        {"n_units": 4, "degraded_at": 2, "failed_at": 3},
        {"inspection_interval": 2},
        5e3,
    ),
    "shrinking_interval_inspection": ({}, {"lifetime": weibull(3, 2), "interval_ratio": 0.7}, 3e3),
    "sequential_inspection_degradation_shock": ({}, {}, 1e4),
    "imperfect_inspection_mixed_failures": ({}, {"missed_detection_prob": 0.3, "false_alarm_prob": 0.1}, 1e4),
    "periodic_inspection_downtime_threshold": ({}, {"inspection_interval": 0.3}, 2e3),
    "cold_standby_general_times": ({}, {}, 2e3),
    "shock_count_healing": ({}, {}, 500),
    "shock_damage_self_healing": ({}, {}, 500),
}


# The gradient of their availability takes seconds to build.
EXPENSIVE = ("calendar_", "imperfect_", "inspected_k_", "sequential_")
SIMULATED = [name for name in relmodels.names()[2:] if relmodels.get(name).simulator]


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] if n.startswith(EXPENSIVE) else []) for n in SIMULATED]
)
def test_the_likelihood_of_a_simulated_log_peaks_at_the_truth(name):
    structure, given, duration = DESIGNS[name]
    system, values = relmodels.get(name, **structure).specialise(given)
    truth = {key: each.default for key, each in system.parameters.items() if each.default is not None} | values
    frame = bayesrel.simulate(system, duration=duration, units=2, parameters=values)
    if system.inspections:
        logs = [{"kind": "inspections", "file": frame, "window": [0, duration], "inspected": "system"}]
    else:
        logs = [
            {"kind": "durations", "file": frame, "parameter": key, "where": {"parameter": key}}
            for key in set(frame["parameter"])
        ]
    families = {
        key: [{"dist": each["dist"]} for each in value] for key, value in given.items() if isinstance(value, list)
    }
    families |= {key: {"dist": value["dist"]} for key, value in given.items() if isinstance(value, dict)}
    content = {"model": {"name": name, **structure}, "measures": [], "parameters": families, "logs": logs}
    fits = fitting.fits(bayesrel.Study(content))
    drawn = Drawn(system, values, np.random.default_rng(0))
    system.simulator(drawn, duration)
    assert {key for key in drawn.used if key.endswith(("shape", "scale", ".rate", "failure_rate"))} <= set(fits)
    for key, fit in fits.items():
        assert abs(fit.estimates[key].value - truth[key]) < 3.5 * fit.estimates[key].se, key
        assert fit.estimates[key].se < 0.3 * truth[key], key
    if "availability" in system.measures and truth.keys() >= set(system.required_parameters("availability")):
        fixed = {key: value for key, value in truth.items() if key not in fits}
        found = estimate_measure(system, "availability", fits, fixed)
        assert abs(found.value - system.evaluate("availability", parameters=truth)) < 3.5 * found.se
