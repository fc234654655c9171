"""Forecasts, the widening and the checks against the log, through whole studies. All data are synthetic."""

import json

import jsonschema
import numpy as np
import pandas as pd
import pytest

import bayesrel
from bayesrel.results.schema import result_schema
from relmodels import InputError

UNIT = {"time_unit": "hour", "draws": 2000, "alpha": [0, 1], "model": {"name": "repairable_unit"}}
TOTALS = {"failure_rate": {"events": 6, "exposure": 63400}, "repair_rate": {"events": 3, "exposure": 48}}


def run(**keys):
    return bayesrel.run(UNIT | {"measures": ["availability"]} | keys)


def codes(result, level="warning"):
    return {note.code for note in result.notes if note.level == level}


def rough_log(scale=1.0, **keys):
    """Unequal units, a bad month and long repairs."""
    rng = np.random.default_rng(0)
    units = np.repeat(np.arange(30), rng.poisson(rng.gamma(0.7, 6, 30)))
    starts = np.where(
        rng.random(len(units)) < 0.3, rng.uniform(4000, 4700, len(units)), rng.uniform(0, 8600, len(units))
    )
    rows = pd.DataFrame({"unit": units, "start": starts, "end": starts + rng.lognormal(0.5, 1.3, len(units))})
    rows[["start", "end"]] *= scale
    return {"kind": "outages", "file": rows, "fleet_size": 30, "window": [0, 8760 * scale]} | keys


@pytest.fixture(scope="module")
def rough():
    return run(logs=[rough_log()], forecast={"horizon": 4380}, targets=[{"measure": "availability", "min": 0.997}])


def test_stated_totals_give_the_closed_form():
    forecast = run(parameters=TOTALS, forecast={"horizon": "1 year", "units": 10, "clock": "running"}).to_dict()[
        "forecast"
    ]
    assert forecast["failures"]["mean"] == pytest.approx(8.98107, rel=1e-4)
    assert (forecast["spares"]["stock"], forecast["spares"]["level"]) == (17, pytest.approx(0.95012, abs=5e-5))
    assert (forecast["downtime"]["mean"], forecast["downtime"]["median"]) == pytest.approx((172.437, 120.456), rel=0.01)
    kept = run(parameters=TOTALS, forecast={"horizon": 8760, "units": 10, "replace": False}).to_dict()["forecast"]
    assert (kept["failures"]["mean"], kept["spares"]["stock"]) == (pytest.approx(5.68826, rel=1e-4), 9)
    assert kept["downtime"] is None


def test_a_target_that_is_met_in_the_long_run_is_missed_in_one_year_of_four():
    totals = {"failure_rate": {"events": 200, "exposure": 1752000}, "repair_rate": {"events": 200, "exposure": 2400}}
    target = run(parameters=totals, targets=[{"measure": "availability", "min": 0.998}]).to_dict()["targets"][0]
    assert target["probability"] > 0.999
    assert target["next_year"]["probability"] == pytest.approx(0.74, abs=0.01)
    assert target["next_year"]["downtime"]["eti"] == pytest.approx([0, 59], abs=1.5)


def test_the_default_widens_everything_and_shows_the_textbook(rough):
    widened = rough.to_dict()
    plain = run(logs=[rough_log()], forecast={"horizon": 4380}, robust=False).to_dict()
    jsonschema.validate(widened, result_schema())
    for block, name in (("parameters", "failure_rate"), ("parameters", "repair_rate"), ("measures", "availability")):
        own, textbook = widened[block][name], plain[block][name]
        assert own["textbook"]["eti"] == textbook["bayes"]["eti"]
        assert np.ptp(own["bayes"]["eti"]) > 1.5 * np.ptp(textbook["bayes"]["eti"])
        assert np.ptp(own["fuzzy"]["support"]) > 1.5 * np.ptp(textbook["fuzzy"]["support"])
    assert {each["cause"] for each in widened["parameters"]["failure_rate"]["widening"]} >= {"units", "periods"}
    assert widened["forecast"]["textbook"]["failures"] == plain["forecast"]["failures"]
    assert (widened["forecast"]["method"], plain["forecast"]["method"]) == ("drift", "constant")
    assert widened["measures"]["availability"]["observed"]["value"] == pytest.approx(widened["logs"][0]["availability"])


def test_naming_groups_keeps_the_widening_between_units(rough):
    rows = rough_log()["file"]
    rows = rows.assign(site=np.where(rows["unit"] < 15, "North", "South"))
    keys = {"columns": {"group": "site"}, "fleet_size": {"North": 15, "South": 15}, "window": [0, 8760]}
    factors = [
        {each["cause"]: each["factor"] for each in result.to_dict()["parameters"]["failure_rate"]["widening"]}
        for result in (rough, bayesrel.fit(rows, draws=500, measures=[], **keys))
    ]
    assert factors[0]["units"] == pytest.approx(factors[1]["units"])


def test_the_forecast_knows_no_unit_of_time(rough):
    in_days = run(time_unit="day", logs=[rough_log(1 / 24)], forecast={"horizon": "6 months"}).to_dict()["forecast"]
    in_hours = rough.to_dict()["forecast"]
    assert in_days["failures"]["eti"] == in_hours["failures"]["eti"]
    assert np.multiply(in_days["downtime"]["eti"], 24) == pytest.approx(in_hours["downtime"]["eti"], rel=0.02)


def test_the_fan_continues_the_log_and_is_saved(rough, tmp_path):
    forecast = rough.to_dict()["forecast"]
    assert (forecast["units"], forecast["past"]["time"][0]) == (30, -8760)
    assert forecast["past"]["count"][-1] == rough.to_dict()["parameters"]["failure_rate"]["evidence"]["events"]
    assert [line[-1] for line in forecast["fan"]["eti"]] == forecast["failures"]["eti"]
    rough.save(tmp_path / "rough.bayesrel")
    assert bayesrel.load_result(tmp_path / "rough.bayesrel").to_dict()["forecast"] == forecast


def test_a_strong_prior_reaches_a_drifting_forecast():
    rows = pd.DataFrame({"unit": "a", "start": np.arange(6) * 1400.0 + 300, "end": np.arange(6) * 1400.0 + 301})
    log, prior = {"kind": "outages", "file": rows, "window": [0, 8760]}, {"dist": "gamma", "shape": 500, "rate": 1e6}
    forecast = run(logs=[log], parameters={"failure_rate": {"prior": prior}}, forecast=8760).to_dict()["forecast"]
    assert forecast["method"] == "drift"
    assert forecast["failures"]["mean"] == pytest.approx(4.4, rel=0.15)


def test_a_redundant_pair_is_held_against_its_own_record():
    starts = [100, 100, 3000, 3000, 7000, 7000, 1500, 5000, 8000]
    rows = pd.DataFrame({"unit": list("ababababa"), "start": starts, "end": np.add(starts, [12] * 6 + [4] * 3)})
    model = {"name": "k_out_of_n", "n_units": 2, "min_operating": 1, "n_repairers": 2}
    result = run(model=model, logs=[{"kind": "outages", "file": rows, "fleet_size": 2, "window": [0, 8760]}])
    assert codes(result) >= {"dependent_failures", "observed_mismatch"}
    assert result.to_dict()["measures"]["availability"]["observed"]["value"] == pytest.approx(1 - 36 / 8760)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"robust": "yes"}, "robust"),
        ({"forecast": {"horizon": "100 cycles"}}, "forecast.horizon"),
        *(({"forecast": each}, "forecast.horizon") for each in (0, "soon", "2 per year", True, float("inf"))),
        ({"forecast": {"horizon": 1, "age": 5}}, "forecast.age"),
        ({"forecast": {"horizon": 1, "replace": False, "lead_time": 1}}, "lead_time"),
        ({"forecast": 1, "measures": [], "parameters": {}}, "failure_rate"),
    ],
)
def test_what_cannot_be_forecast_is_named(keys, named):
    with pytest.raises(InputError, match=named):
        run(**{"parameters": TOTALS} | keys)


def test_a_backtest_sees_nothing_after_its_origin(cli, tmp_path):
    starts = np.append(np.arange(1, 60) * 100.0, 6000 + np.arange(1, 200) * 10.0)
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(starts, "h")
    pd.DataFrame({"unit": "a", "start": dates, "end": dates + pd.Timedelta("2h")}).to_csv(
        tmp_path / "a.csv", index=False
    )
    window = ["--window", "2024-01-01", str(pd.Timestamp("2024-01-01") + pd.Timedelta("8000h"))]
    lengths = ["--history", "3950", "--horizon", "2000"]
    found = json.loads(cli("backtest", str(tmp_path / "a.csv"), *window, *lengths, "--json")[1])
    assert [(each["failures"], each["downtime"]) for each in found["trials"]] == [(20, 40), (195, 388)]
    assert found["coverage"]["forecast"]["failures"] == {"within": 1, "below": 0, "above": 1}


@pytest.mark.slow
def test_survivors_of_the_bearing_cage(check_data):
    priors = {"shape": {"prior": {"dist": "lognormal", "mu": 0, "sigma": 1.5}}}
    priors["scale"] = {"prior": {"dist": "lognormal", "mu": 9.2136, "sigma": 5.8242}}
    parameters = {f"lifetime.{key}": each for key, each in priors.items()}
    file = check_data.parent / "inference/bearing_cage.csv"
    keys = {"interval": 0.9, "measures": [], "forecast": {"horizon": 300, "replace": False, "service_level": 0.99}}
    forecast = bayesrel.fit(file, dist="weibull", parameters=parameters, **keys).to_dict()["forecast"]
    assert (forecast["units"], forecast["failures"]["eti"]) == (1697, [1, 10])
    assert forecast["failures"]["mean"] == pytest.approx(4.567, rel=0.04)
    assert forecast["failures"]["probability_zero"] == pytest.approx(0.0421, abs=0.006)


@pytest.mark.slow
def test_a_trend_is_integrated_over_the_horizon(check_data):
    flat = {"dist": "gamma", "shape": 1e-6, "rate": 1e-6}
    file, parameters = (
        check_data.parent / "inference/nist_growth.csv",
        {"failure_rate": {"trend": "power_law", "prior": flat}},
    )
    forecast = bayesrel.fit(file, parameters=parameters, measures=[], forecast=500).to_dict()["forecast"]
    assert (forecast["method"], forecast["spares"]["stock"]) == ("trend", 5)
    assert forecast["failures"]["mean"] == pytest.approx(
        1.6854, rel=0.04
    )  # that value is for a flat prior on the log shape


def test_a_fleet_goes_on_with_its_own_covariates_unless_the_scenario_states_them():
    file = pd.DataFrame({"site": ["A", "B"], "failures": [100, 900], "hours": [1e3, 3e3]})
    keys = {
        "measures": [],
        "parameters": {"failure_rate": {"covariates": ["site"]}},
        "logs": [{"kind": "counts", "file": file, "parameter": "failure_rate"}],
        "forecast": {"horizon": 1e3, "units": 4},
    }
    for scenario, expected in (({}, 1000), ({"covariates": {"site": "A"}}, 400)):
        forecast = run(**keys, scenario=scenario).to_dict()["forecast"]
        assert forecast["failures"]["mean"] == pytest.approx(expected, rel=0.03)


def test_the_downtime_of_a_pooled_fleet_has_the_repairs_of_all_its_groups():
    rng = np.random.default_rng(0)
    units, starts = np.repeat(np.arange(12), 20), np.tile(np.arange(20) * 500.0, 12) + rng.uniform(0, 300, 240)
    lengths = rng.exponential(np.where(units < 3, 20, 1))
    file = pd.DataFrame({"unit": units, "start": starts, "end": starts + lengths})
    log = {"kind": "outages", "file": file, "fleet_size": 12, "window": [0, 1e4]}
    pooled, whole = (
        run(logs=[each], robust=True, forecast={"horizon": 1e4}).to_dict()["forecast"]["downtime"]
        for each in (log | {"pooling": "partial"}, log)
    )
    assert [pooled["median"], *pooled["eti"]] == pytest.approx([whole["median"], *whole["eti"]], rel=0.1)
    assert pooled["eti"][0] < lengths.sum() < pooled["eti"][1]
