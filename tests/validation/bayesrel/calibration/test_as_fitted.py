"""A calibration simulates a study's censoring, pooling and widening, and departures from its model."""

import json

import numpy as np
import pandas as pd
import pytest

import bayesrel
import relmodels
from bayesrel import InputError
from bayesrel.calibration import synthetic_logs
from bayesrel.calibration.departures import Departures
from bayesrel.calibration.synthetic_logs import LogShape
from bayesrel.logs.evidence import Observations, Times

UNIT = {"time_unit": "hour", "model": {"name": "repairable_unit"}, "measures": ["availability"]}


def outages(robust):
    system, truth = relmodels.get("repairable_unit"), {"failure_rate": 0.005, "repair_rate": 0.2}
    log = bayesrel.simulate(system, kind="outages", units=10, duration=1_000, parameters=truth)
    return UNIT | {"robust": robust, "logs": [{"kind": "outages", "file": log, "fleet_size": 10, "window": [0, 1_000]}]}


def scores(study, name, size, **options):
    found = bayesrel.calibrate(study, sizes=[size], draws=2_000, workers=1, **options).summary()
    return found.loc[name, "study", size, "eti"]


@pytest.mark.parametrize("departure", ["long_repairs", "unequal_units", "clusters"])
def test_the_widening_restores_the_coverage_that_a_departure_takes(departure):
    name = "repair_rate" if departure == "long_repairs" else "failure_rate"
    textbook, widened = (scores(outages(each), name, 60, departures=departure, repeats=200) for each in (False, "auto"))
    assert textbook["coverage"] < 0.87
    assert widened["coverage"] > 0.88


def test_with_no_departure_the_widening_costs_little():
    textbook, widened = (scores(outages(each), "availability", 30, repeats=200) for each in (False, "auto"))
    assert min(textbook["coverage"], widened["coverage"]) > 0.9
    assert 1 < widened["mean_width"] / textbook["mean_width"] < 1.5


@pytest.mark.parametrize("departures", [{}, {"unequal_units": 1}, {"clusters": 0.5}], ids=str)
def test_a_departure_keeps_the_mean_rate(departures):
    rng, shape = np.random.default_rng(0), LogShape("dated", (0.002,) * 500)
    logs = [synthetic_logs.failures(shape, 2_000, 0.01, Departures.parse(departures), rng) for _ in range(30)]
    assert np.mean([each.total.events / each.total.exposure for each in logs]) == pytest.approx(0.01, rel=0.03)
    assert logs[0].times.exposure.exposure == pytest.approx(logs[0].total.exposure)


def test_simulated_lives_are_censored_as_the_logs_are():
    rng = np.random.default_rng(0)
    lives, limits = 100 * rng.weibull(2, 3_000), rng.uniform(0, 80, 3_000)
    log = Times.of(np.minimum(lives, limits), lives <= limits)
    shape = LogShape.of(Observations("log", ("lifetime",), log.exposure, log))
    found = synthetic_logs.durations(shape, 2_000, lambda count: 100 * rng.weibull(2, count), rng).times
    assert found.events == 2_000
    assert found.ended.mean() == pytest.approx(log.ended.mean(), rel=0.1)


@pytest.mark.slow
def test_heavy_censoring_widens_a_weibulls_intervals_and_they_still_cover():
    lives = 100 * np.random.default_rng(0).weibull(2, 150)

    def study(limit):
        file = pd.DataFrame({"time": np.minimum(lives, limit), "event": lives <= limit})
        logs = [{"kind": "durations", "file": file, "parameter": "lifetime"}]
        keys = {"model": {"name": "general_unit"}, "parameters": {"lifetime": {"dist": "weibull"}}, "logs": logs}
        return UNIT | keys | {"measures": ["mttf"]}

    complete, censored = (scores(study(limit), "mttf", 20, repeats=300) for limit in (1e9, 40))
    assert censored["relative_width"] > 2 * complete["relative_width"]
    assert censored["coverage"] == pytest.approx(0.95, abs=0.04)


@pytest.mark.slow
def test_a_pooled_studys_interval_covers_a_new_group():
    rng = np.random.default_rng(0)
    sites = pd.DataFrame({"site": range(15), "failures": rng.poisson(rng.gamma(2, 5, 15)), "hours": 1_000})
    logs = [{"kind": "counts", "file": sites, "parameter": "failure_rate", "pooling": "partial"}]
    found = scores(UNIT | {"measures": ["mttf"], "logs": logs}, "mttf", 150, repeats=400)
    assert found["coverage"] == pytest.approx(0.95, abs=0.04)


def test_the_command_takes_departures_and_refuses_one_that_changes_nothing(cli):
    flags = ["--sizes", "20", "--repeats", "20", "--json", "--departure", "clusters", "--departure", "long_repairs=1"]
    status, out, _ = cli("calibrate", "repairable_unit", *flags)
    assert (status, json.loads(out)["departures"]) == (0, {"long_repairs": 1, "clusters": 0.5})
    with pytest.raises(InputError, match=r"departures.*long_repairs"):
        bayesrel.calibrate("repairable_unit", measures=["mttf"], departures="long_repairs")
    with pytest.raises(InputError, match=r"departures.*long_repair"):
        bayesrel.calibrate("repairable_unit", departures=["long_repair"])
