import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel
from bayesrel.checks import overdispersion
from bayesrel.logs.evidence import Groups

CODES = {"trend", "not_exponential", "overdispersed", "prior_conflict", "prior_dominated"}


def raised(result):
    return {note.code: note.message for note in result.notes if note.code in CODES}


def check(result, code):
    return next(each for each in result.to_dict()["checks"] if each["code"] == code)


def recurrences(rng, units=20, mean=6, power=1.0, shape=None):
    rates = np.ones(units) if shape is None else rng.gamma(shape, 1 / shape, units)
    rows = [
        (u, 100 * t ** (1 / power), 1) for u, rate in enumerate(rates) for t in rng.random(rng.poisson(mean * rate))
    ]
    frame = pd.DataFrame(rows + [(u, 100.0, 0) for u in range(units)], columns=["unit", "time", "event"])
    return [{"kind": "recurrences", "file": frame, "parameter": "failure_rate"}]


def test_data_that_meet_the_assumptions_raise_nothing(unit_study):
    result = unit_study(logs=recurrences(np.random.default_rng(0)), draws=1000)
    assert not raised(result)
    assert {each["code"] for each in result.to_dict()["checks"]} == {"trend", "not_exponential", "overdispersed"}


@pytest.mark.parametrize(("power", "direction"), [(2, "rising"), (0.5, "falling")])
def test_a_trend(unit_study, power, direction):
    logs = recurrences(np.random.default_rng(0), power=power)
    result = unit_study(logs=logs, draws=1000)
    assert direction in raised(result)["trend"]
    found, events = check(result, "trend"), logs[0]["file"].query("event == 1")
    assert found["affects"] == ["mttf"]
    assert found["mean_cumulative"]["value"] == pytest.approx(np.arange(1, len(events) + 1) / 20)


def test_laplaces_statistic(unit_study):
    frame = pd.DataFrame({"time": [10, 35, 60, 70, 90, 95, 100], "event": [1] * 6 + [0]})
    result = unit_study(logs=[{"kind": "recurrences", "file": frame, "parameter": "failure_rate"}], draws=1000)
    assert check(result, "trend")["statistic"] == pytest.approx((60 - 50) / (100 / np.sqrt(12 * 6)))


def test_units_that_differ(unit_study):
    found = raised(unit_study(logs=recurrences(np.random.default_rng(0), shape=1), draws=1000, robust=False))
    assert "robust = true" in found["overdispersed"]
    assert "trend" not in found


def test_the_two_ways_to_deal_out_events_and_the_moments_agree():
    rng = np.random.default_rng(5)
    expected, copies = np.array([0.3, 0.8]), np.array([900.0, 900.0])
    deviance = float(2 * stats.poisson.expect(lambda y: overdispersion._deviance(y, 0.3) + 0 * y, (0.3,)) * 450)
    deviance += 900 * stats.poisson.expect(lambda y: overdispersion._deviance(y, 0.8), (0.8,)) + 45
    dealt = rng.multinomial(990, np.repeat(expected, 900) / 990, 4_000)
    truth = np.mean(overdispersion._deviance(dealt, np.repeat(expected, 900)).sum(axis=1) >= deviance)
    assert overdispersion._by_simulation(deviance, expected, copies, 990, None) == pytest.approx(truth, abs=0.04)
    assert overdispersion._by_moments(deviance, expected, copies) == pytest.approx(truth, abs=0.025)


def test_single_trials_cannot_be_overdispersed():
    outcomes = np.arange(400.0) % 2
    assert (
        overdispersion.check_overdispersion(
            Groups("row", None, outcomes, np.ones(400), np.ones(400)), trials=True
        ).p_value
        == 1
    )


def test_the_families_of_real_repair_times(unit_study, root):
    log = {"kind": "durations", "file": root / "data/transceiver_repair_times.csv", "parameter": "repair_rate"}
    result = unit_study(
        ["mttf", "availability", "point_availability(t=1)"], {"failure_rate": 0.01}, logs=[log], draws=1000
    )
    fits = {each["dist"]: each for each in check(result, "not_exponential")["families"]}
    assert fits["inverse_gaussian"]["fields"] == pytest.approx({"mean": 3.606522, "shape": 1.658853}, abs=1e-6)
    assert fits["lognormal"]["fields"] == pytest.approx({"mu": 0.658392, "sigma": 1.101791}, abs=1e-6)
    assert [fits[each]["log_likelihood"] for each in ("lognormal", "exponential")] == pytest.approx(
        [-100.016, -105.006], abs=1e-3
    )
    message = raised(result)["not_exponential"]
    assert "value of availability depends only on their mean" in message
    assert "point_availability(t=1) may itself be wrong" in message
    assert "mttf" not in message


def test_under_censoring_even_the_mean_is_in_doubt(root):
    message = raised(bayesrel.fit(root / "data/power_transformers.csv", draws=1000))["not_exponential"]
    assert "mttf may itself be wrong" in message


@pytest.mark.parametrize(
    ("times", "flagged"),
    [([4.0] * 30, True), (np.round(stats.expon.ppf(np.linspace(0.001, 0.999, 900), scale=2)), False)],
)
def test_rounded_times_pass_and_fixed_ones_do_not(times, flagged):
    assert ("not_exponential" in raised(bayesrel.fit(pd.Series(times), draws=1000))) == flagged


def test_a_prior_in_conflict(unit_study):
    result = unit_study(
        parameters={"failure_rate": {"prior": {"dist": "gamma", "shape": 4, "rate": 10}, "events": 60, "exposure": 30}},
        draws=1000,
    )
    assert check(result, "prior_conflict")["p_value"] == pytest.approx(2 * stats.nbinom.sf(59, 4, 10 / 40), rel=1e-3)
    assert list(raised(result)) == ["prior_conflict"]


@pytest.mark.parametrize("exposure", [100, 900, 1100])
def test_a_gamma_priors_share_is_that_of_its_exposure(unit_study, exposure):
    rate = {"prior": {"dist": "gamma", "shape": 10, "rate": 1000}, "events": exposure // 100, "exposure": exposure}
    result = unit_study(parameters={"failure_rate": rate}, draws=1000)
    assert check(result, "prior_dominated")["prior_share"] == pytest.approx(1000 / (1000 + exposure), rel=1e-4)
    assert ("prior_dominated" in raised(result)) == (exposure < 1000)
