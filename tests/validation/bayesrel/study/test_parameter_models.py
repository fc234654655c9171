"""Trends, covariates and competing failure modes. Logs that are written here are synthetic."""

import fitting
import numpy as np
import pandas as pd
import pytest
from messages import naming
from scipy import integrate, optimize, stats

import bayesrel
import relmodels
from bayesrel import InputError

COUNTS = pd.DataFrame({"site": ["North", "St. Paul", "North"], "failures": [4, 18, 6], "hours": [300, 600, 700]})
AGES = [12.0, 31, 44, 58, 66, 75, 81, 88, 93, 97]
EVENTS = pd.DataFrame({"time": [*AGES, 100], "event": [1] * 10 + [0]})


def study(file, kind, name="failure_rate", keys=None, log=None, **others):
    model = "general_unit" if name == "lifetime" else "repairable_unit"
    logs = [{"kind": kind, "file": file, "parameter": name, **(log or {})}]
    return {"model": {"name": model}, "measures": ["mttf"], "parameters": {name: keys}, "logs": logs} | others


def fitted(content):
    """The maximum-likelihood estimates and standard errors, without sampling, and the log-likelihood."""
    joints = fitting.optima(bayesrel.Study(content))
    estimates = {name: each for joint in joints for name, each in joint.fit.estimates.items()}
    return estimates, sum(joint.fit.log_likelihood for joint in joints)


def warnings(content):
    return [note.code for note in bayesrel.Study(content).assumptions() if note.level == "warning"]


@pytest.fixture
def published(check_data):
    return lambda name: str(check_data.parent / "inference" / f"{name}.csv")


def test_a_power_law_has_its_closed_form_and_is_frozen_at_the_scenarios_time():
    shape = len(AGES) / np.log(100 / np.array(AGES)).sum()
    for scenario, time in (({}, 100), ({"time": 50}, 50)):
        found, _ = fitted(study(EVENTS, "recurrences", keys={"trend": "power_law"}, scenario=scenario))
        assert found["failure_rate.trend.shape"] == pytest.approx((shape, shape / np.sqrt(10)), rel=1e-5)
        assert found["failure_rate.trend.scale"].value == pytest.approx(100 / 10 ** (1 / shape), rel=1e-5)
        assert found["failure_rate"].value == pytest.approx(10 * shape / 100 * (time / 100) ** (shape - 1), rel=1e-5)


def test_measures_under_a_trend_are_said_to_be_frozen():
    assert warnings(study(EVENTS, "recurrences", keys={"trend": "log_linear"})) == ["rate_frozen"]


def test_a_factor_gives_each_level_its_own_rate_whether_or_not_a_prior_anchors_it():
    for keys in ({}, {"prior": {"dist": "gamma", "shape": 1, "rate": 10}}):
        scenario = {"covariates": {"site": "st. paul"}}
        found, _ = fitted(study(COUNTS, "counts", keys={"covariates": ["site"], **keys}, scenario=scenario))
        assert found["failure_rate.effect[site=St. Paul]"] == pytest.approx(
            (np.log(3), np.sqrt(1 / 10 + 1 / 18)), rel=1e-5
        )
        assert found["failure_rate"] == pytest.approx((0.03, np.sqrt(18) / 600), rel=1e-5)


def test_covariates_of_a_fleet_come_from_its_register():
    outages = pd.DataFrame({"unit": ["A", "A", "C"], "start": [10, 50, 20], "end": [12, 58, 30]})
    assets = pd.DataFrame({"unit": ["A", "B", "C"], "make": ["X", "X", "Y"]})
    content = study(None, None, keys={"covariates": ["make"]})
    content["logs"] = [{"kind": "outages", "file": outages, "assets": assets, "window": [0, 100]}]
    assert fitted(content)[0]["failure_rate.effect[make=Y]"].value == pytest.approx(
        np.log((1 / 90) / (2 / 190)), rel=1e-4
    )


def test_covariates_scale_the_times_of_censored_truncated_and_interval_lives():
    rng = np.random.default_rng(0)
    volts = rng.choice([100.0, 150, 250], 60)
    lives = 1e7 * volts**-2 * rng.weibull(1.7, 60)
    entry, kind = np.where(np.arange(60) % 4 == 0, lives / 3, 0), np.arange(60) % 3
    lower, upper = np.where(kind == 0, lives, 0.8 * lives), np.choose(kind, [lives, 1.3 * lives, np.inf])

    def minus_log_likelihood(x):
        life = stats.weibull_min(np.exp(x[0]), scale=np.exp(x[1] + x[2] * np.log(volts / 200)))
        seen = np.where(kind == 0, life.pdf(lower), life.sf(lower) - life.sf(upper))
        return -np.log(seen / life.sf(entry)).sum()

    best = optimize.minimize(minus_log_likelihood, [0.5, 5.5, -2], method="Nelder-Mead", tol=1e-10)
    log = pd.DataFrame({"lower": lower, "upper": upper, "entry": entry, "volts": volts})
    keys = {"dist": "weibull", "covariates": [{"column": "volts", "transform": "log"}]}
    found, log_likelihood = fitted(study(log, "durations", "lifetime", keys, scenario={"covariates": {"volts": 200}}))
    values = [found[f"lifetime.{name}"].value for name in ("shape", "scale", "effect[volts]")]
    assert values == pytest.approx([*np.exp(best.x[:2]), best.x[2]], rel=1e-5)
    assert log_likelihood == pytest.approx(-best.fun, abs=1e-7)


def test_the_posterior_of_an_effect_is_sampled_saved_and_reported(tmp_path):
    scenario = {"covariates": {"site": "St. Paul"}}
    content = study(COUNTS, "counts", keys={"covariates": ["site"]}, scenario=scenario, draws=2_000)
    result = bayesrel.run(content)
    parameters = result.to_dict()["parameters"]
    assert list(parameters) == ["failure_rate", "failure_rate.effect[site=St. Paul]"]
    # Under such wide priors each site's rate is nearly gamma, with Jeffreys' half event shared between them.
    assert parameters["failure_rate"]["bayes"]["eti"] == pytest.approx(
        stats.gamma(18.25).ppf([0.025, 0.975]) / 600, rel=0.05
    )
    assert result.to_dict()["measures"]["mttf"]["asymptotic"]["estimate"] == pytest.approx(600 / 18, rel=1e-5)
    result.save(tmp_path / "saved")
    assert bayesrel.load_result(tmp_path / "saved").to_dict() == result.to_dict()
    assert {"failure_rate", "mttf"} <= bayesrel.Study(content).pymc_model().named_vars.keys()


def test_a_scenario_that_is_assumed_or_outside_the_data_and_a_level_with_no_events_are_warned_of():
    log = COUNTS.assign(age=[1, 5, 9])
    assert warnings(study(log, "counts", keys={"covariates": ["site"]})) == ["scenario_assumed"]
    assert warnings(study(log, "counts", keys={"covariates": ["age"]}, scenario={"covariates": {"age": 12}})) == [
        "extrapolated"
    ]
    content = study(log.assign(failures=[4, 0, 6]), "counts", keys={"covariates": ["site"]})
    assert "zero_events" in warnings(content)
    found, _ = fitted(content)
    assert found["failure_rate.effect[site=St. Paul]"].value is None
    assert found["failure_rate"].value == pytest.approx(0.01, rel=1e-4)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (study(COUNTS, "counts", keys={"trend": "power_law"}), "do not say when"),
        (study(COUNTS, "counts", keys={"covariates": ["sight"]}), naming('"sight"')),
        (study(COUNTS.assign(copy=COUNTS.site), "counts", keys={"covariates": ["site", "copy"]}), "collinear"),
        (
            study(COUNTS.assign(site=["A", "", "B"]), "counts", keys={"covariates": ["site"]}),
            naming("row 1", '"site" (blank)', "failure_rate"),
        ),
        (
            study(COUNTS, "counts", keys={"covariates": ["site"]}, scenario={"covariates": {"site": "X"}}),
            naming("parameters.failure_rate", '"X"'),
        ),
        (study(EVENTS, "recurrences", keys={"trend": "random_walk"}, scenario={"time": 200}), naming("`time`", "200")),
        (study(EVENTS, "recurrences", keys={"trend": "kijima_1", "value": 1}), "imperfect repair"),
        (study(EVENTS, "recurrences", keys={"trend": "kijima_2"}, log={"window": [5, 100]}), "new_at_start"),
        (study(EVENTS[5:], "recurrences", keys={"trend": "change_point"}), "3 events"),
        (study(EVENTS, "recurrences", keys={"trend": "power_law", "trend_in": "calendar"}), "`installed`"),
        (study(COUNTS, "counts", keys={"covariates": [{"column": "site", "shared": "all"}]}), "panel data"),
        (study(EVENTS, "durations", "lifetime", {"mixture": True, "limited_failure": True}), "a mixture cannot"),
        (study(COUNTS, "counts", keys={"covariates": [{"column": "hours", "transform": "arrhenius"}]}), "`unit`"),
        (study(COUNTS, "counts", keys={}, scenario={"time": 5}), naming("scenario.time", "`trend`")),
        (study(EVENTS.assign(time=[0, *AGES[1:], 100]), "recurrences", keys={"trend": "power_law"}), "time 0"),
        (study(COUNTS, "counts", keys={"by_mode": True}), naming("parameters.failure_rate", "`by_mode`")),
    ],
)
def test_what_cannot_be_fitted_is_refused_by_name(content, cause):
    with pytest.raises(InputError, match=cause):
        bayesrel.Study(content)


def test_the_measures_of_competing_modes_agree_with_quadrature():
    lifetime = {"dist": "weibull", "modes": ["early", "wear"], "shape": [0.6, 5.6], "scale": [1_170.0, 344.0]}
    early, wear = stats.weibull_min(0.6, scale=1_170), stats.weibull_min(5.6, scale=344)

    def value(measure):
        return relmodels.get("general_unit").evaluate(measure, lifetime=lifetime)

    def integral(f):
        return integrate.quad(f, 0, 900, points=[1, 100, 344], epsabs=0, epsrel=1e-11, limit=200)[0]

    assert value("mttf") == pytest.approx(integral(lambda t: early.sf(t) * wear.sf(t)), rel=1e-9)
    assert value("mode_share_wear") == pytest.approx(integral(lambda t: early.sf(t) * wear.pdf(t)), rel=1e-9)
    for share in (1e-6, 0.1, 0.4, 0.99):
        time = value(f"life_quantile(t={share})")
        assert -np.expm1(early.logsf(time) + wear.logsf(time)) == pytest.approx(share, rel=1e-9)


def test_each_mode_is_fitted_with_the_others_as_censored():
    log = pd.DataFrame({"hours": [100, 200, 400, 800], "mode": ["seal leak", "Bearing", "Seal leak", ""]})
    content = study(log, "durations", "lifetime", {"dist": "exponential", "by_mode": True}, draws=200)
    result = bayesrel.run(content).to_dict()
    evidence = {name.casefold(): each["evidence"] for name, each in result["parameters"].items()}
    assert evidence["lifetime.rate[mode=seal_leak]"] == {"events": 2, "exposure": 1_500}
    assert result["measures"]["mttf"]["asymptotic"]["estimate"] == pytest.approx(500)
    with pytest.raises(InputError, match=naming("logs[0]", "`by_mode`")):
        bayesrel.Study(study(log.assign(failed=1), "durations", "lifetime", {"by_mode": True}))


def test_halfbeak(published):
    found, log_likelihood = fitted(
        study(published("halfbeak"), "recurrences", keys={"trend": "power_law"}, robust=False)
    )
    assert found["failure_rate.trend.shape"] == pytest.approx((2.76031, 0.3276), rel=2e-4)
    assert found["failure_rate.trend.scale"] == pytest.approx((5.44726, 1.025), rel=5e-4)
    assert (found["failure_rate"].value, log_likelihood) == pytest.approx((7.680, 28.4648), abs=5e-4)
    found, log_likelihood = fitted(
        study(published("halfbeak"), "recurrences", keys={"trend": "log_linear"}, robust=False)
    )
    assert (*found["failure_rate.trend.slope"], log_likelihood) == pytest.approx((0.149349, 0.02175, 33.3563), rel=3e-4)


def test_ships(published):
    keys = {"covariates": ["type", {"column": "year", "factor": True}, {"column": "period", "factor": True}]}
    found, log_likelihood = fitted(study(published("ships"), "counts", keys=keys))
    expected = {"type=B": (-0.54334, 0.1776), "year=70": (0.81843, 0.1698), "period=75": (0.38447, 0.1183)}
    for level, estimate in expected.items():
        assert found[f"failure_rate.effect[{level}]"] == pytest.approx(estimate, abs=5e-5)
    rate = found["failure_rate"]
    assert (np.log(rate.value), rate.se / rate.value, log_likelihood) == pytest.approx(
        (-6.40590, 0.2174, -68.2808), abs=5e-5
    )


@pytest.mark.slow
def test_shock_absorbers(published):
    measures = ["mttf", "reliability(t=20000)", "mode_share_Mode1"]
    content = study(published("shock_absorbers"), "durations", "lifetime", {"by_mode": True}, measures=measures)
    result = bayesrel.run(content).to_dict()
    fields = [
        result["parameters"][f"lifetime.{key}[mode=Mode{i}]"]["asymptotic"] for i in "12" for key in ("shape", "scale")
    ]
    assert [each["estimate"] for each in fields] == pytest.approx([3.38395, 31_205.8, 2.82221, 40_865.9], rel=1e-5)
    assert [each["se"] for each in fields] == pytest.approx([0.9680, 4_617, 1.107, 12_680], rel=5e-4)
    values = [result["measures"][key]["asymptotic"]["estimate"] for key in measures]
    assert values == pytest.approx([24_762.7, 0.701156, 0.68226], rel=1e-5)
    assert sum(each["log_likelihood"] for each in result["fits"]) == pytest.approx(-131.1341, abs=1e-4)
