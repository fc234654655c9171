"""Trends, pooled lives and two populations through whole studies and commands. The logs are synthetic."""

import json

import fitting
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from messages import naming
from scipy import integrate, optimize, special, stats

import bayesrel
import relmodels
from bayesrel.inference.fit import FitOptions, fit
from bayesrel.inference.samplers import tempering
from bayesrel.inference.scenario import Scenario

AGES = np.array([9.0, 26, 41, 50, 61, 64, 70, 72, 79, 81, 84, 88, 89, 93, 97])
EVENTS = pd.DataFrame({"time": [*AGES, 100], "event": [1] * len(AGES) + [0]})


def study(file, kind, keys, log=None, **others):
    name = "lifetime" if "dist" in keys else "failure_rate"
    model = "general_unit" if name == "lifetime" else "repairable_unit"
    logs = [{"kind": kind, "file": file, "parameter": name, **(log or {})}]
    return {"model": {"name": model}, "measures": ["mttf"], "parameters": {name: keys}, "logs": logs} | others


def estimates(content):
    (optimum,) = fitting.optima(bayesrel.Study(content))
    return {name: each.value for name, each in optimum.fit.estimates.items()}, optimum.fit.log_likelihood


def test_both_samplers_of_a_change_point_agree_with_its_exact_posterior():
    grid = np.linspace(0.005, 99.995, 10_000)
    before, prior = np.searchsorted(AGES, grid), 100 / len(AGES)
    sides = ((before, grid), (len(AGES) - before, 100 - grid))
    density = special.softmax(sum(special.gammaln(n + 1) - (n + 1) * np.log(time + prior) for n, time in sides))
    model = bayesrel.Study(study(EVENTS, "recurrences", {"trend": "change_point"}, robust=False)).model
    posterior = fit([model], FitOptions("nuts"))[0]
    optimum = posterior.optima[0]
    place = optimum.block.names.index("failure_rate.trend:place")
    tempered = 100 * special.expit(tempering.sample(optimum, np.random.default_rng(0), 8_000)[:, place])
    for draws in (posterior.draws["failure_rate.trend.time"].ravel(), tempered):
        assert stats.kstest(draws, lambda t: np.interp(t, grid, np.cumsum(density))).statistic < 0.03


@pytest.mark.parametrize("form", ["kijima_1", pytest.param("kijima_2", marks=pytest.mark.slow)])
def test_imperfect_repair_has_the_likelihood_of_its_recursion(form):
    def ages_and_log_likelihood(shape, scale, q):
        life, age, total = stats.weibull_min(shape, scale=scale), 0.0, 0.0
        for gap in np.diff(AGES, prepend=0):
            total += life.logpdf(age + gap) - life.logsf(age)
            age = age + q * gap if form == "kijima_1" else q * (age + gap)
        return age + 3, total + life.logsf(age + 3) - life.logsf(age)

    found, log_likelihood = estimates(study(EVENTS, "recurrences", {"trend": form}, robust=False))
    shape, scale, q = (found[f"failure_rate.trend.{key}"] for key in ("shape", "scale", "q"))
    age, expected = ages_and_log_likelihood(shape, scale, q)
    assert log_likelihood == pytest.approx(expected, abs=1e-5)
    left = integrate.quad(lambda x: np.exp((age / scale) ** shape - ((age + x) / scale) ** shape), 0, np.inf)[0]
    assert found["failure_rate"] == pytest.approx(1 / left, rel=1e-5)


@pytest.mark.slow
def test_a_rate_that_a_decision_sets_is_forecast_in_place_of_imperfect_repair():
    decision = {"objective": "mttf", "sense": "max", "over": {"failure_rate": [0.01, 0.1]}}
    content = study(EVENTS, "recurrences", {"trend": "kijima_1"}, decision=decision, forecast=50, draws=400)
    forecast = bayesrel.run(content | {"robust": False}).to_dict()["forecast"]
    assert forecast["failures"]["mean"] == pytest.approx(0.5, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("trend", ["change_point", "random_walk", "kijima_2"])
def test_a_trend_does_not_depend_on_the_unit_of_time(trend):
    ends = []
    for unit in (1, 3.6e6):
        content = study(EVENTS.assign(time=EVENTS.time * unit), "recurrences", {"trend": trend})
        ends.append(np.array(bayesrel.run(content).to_dict()["measures"]["mttf"]["bayes"]["eti"]) / unit)
    assert ends[1] == pytest.approx(ends[0], rel=0.03)


@pytest.mark.slow
def test_a_trend_runs_in_age_or_in_calendar_time():
    rows = [("A", 0, "installed"), *(("A", t, "failure") for t in AGES[:8]), ("B", 50, "installed")]
    rows += [*(("B", t, "failure") for t in AGES[8:]), ("A", 100, "end"), ("B", 100, "end")]
    log = pd.DataFrame(rows, columns=["unit", "time", "event"])
    for axis, births in (("calendar", 0), ("age", 50)):
        times = np.append(AGES[:8], AGES[8:] - births)

        def minus_profile(b, times=times, births=births):
            expected = (np.expm1(100 * b) + np.exp((100 - births) * b) - np.exp((50 - births) * b)) / b
            return len(times) * np.log(expected) - b * times.sum()

        slope = optimize.minimize_scalar(minus_profile, bounds=(-0.1, 0.11), options={"xatol": 1e-10}).x
        found, _ = estimates(study(log, "recurrences", {"trend": "log_linear", "trend_in": axis}, robust=False))
        assert found["failure_rate.trend.slope"] == pytest.approx(slope, rel=1e-4)


def test_all_modes_are_at_one_value_of_a_covariate_that_the_scenario_leaves_out():
    log = pd.DataFrame({"hours": [30.0, 50, 40, 10, 20, 10], "mode": [*"aababb"], "volts": [100] * 3 + [200] * 3})
    keys = {"dist": "weibull", "by_mode": True, "covariates": ["volts"]}
    modes = bayesrel.Study(study(log, "durations", keys, robust=False)).model.parameters
    assert len(modes) == 2
    for mode in modes:
        assert mode.row_in(Scenario()) == pytest.approx(mode.row_in(Scenario({"volts": 125})))


def test_a_fleet_is_not_parted_by_a_covariate():
    log = pd.DataFrame({"site": ["North", "South"], "failures": [4, 19], "hours": 1000})
    with pytest.raises(relmodels.InputError, match="is a covariate"):
        bayesrel.run_fleet(study(log, "counts", {"covariates": ["site"]}), by="site", workers=1)


def test_covariates_and_pooling_are_a_negative_binomial_regression():
    failures, years = np.array([0, 9, 2, 30, 4, 1, 22, 55]), np.arange(8.0)
    log = pd.DataFrame({"failures": failures, "hours": 100, "years": years})

    def minus_log_likelihood(x):
        size, mean = np.exp(-x[2]), 100 * np.exp(x[0] + x[1] * years)
        return -stats.nbinom.logpmf(failures, size, size / (size + mean)).sum()

    best = optimize.minimize(minus_log_likelihood, [-3, 0.3, 0], method="Nelder-Mead", tol=1e-11)
    scenario = {"covariates": {"years": 0}}
    content = study(log, "counts", {"covariates": ["years"]}, {"pooling": "partial"}, scenario=scenario)
    found, log_likelihood = estimates(content)
    assert list(found.values()) == pytest.approx([np.exp(best.x[0]), best.x[1], np.exp(best.x[2])], rel=1e-5)
    assert log_likelihood == pytest.approx(-best.fun)

    posterior = fit([bayesrel.Study(content).model], FitOptions(draws=4_000))[0]
    last = list(posterior.model.parameters[0].frailty.groups)[-1]
    own = posterior.at(Scenario({"years": 7}, group=last)).draws["failure_rate"]
    new = posterior.at(Scenario({"years": 7})).draws["failure_rate"]
    assert np.quantile(own, [0.025, 0.975]) == pytest.approx(stats.gamma(55).ppf([0.025, 0.975]) / 100, rel=0.05)
    assert np.log(new).std() > 4 * np.log(own).std()


def test_a_known_shape_has_exact_limits_with_no_failure(cli, tmp_path):
    (tmp_path / "test.csv").write_text("hours,failed,count\n1200,no,5\n1800,no,3\n")
    flags = "--dist", "weibull", "lifetime.shape=2", "--measure", "reliability(t=500)", "--json"
    result = json.loads(cli("fit", tmp_path / "test.csv", *flags)[1])
    total, scale = 5 * 1_200**2 + 3 * 1_800**2, result["parameters"]["lifetime.scale"]
    assert scale["exact"]["lower_limit"] == pytest.approx(np.sqrt(total / -np.log(0.05)))
    assert scale["bayes"]["lower_limit"] == pytest.approx(np.sqrt(total / stats.gamma(0.5).ppf(0.95)), rel=2e-3)
    assert result["measures"]["reliability(t=500)"]["exact"]["lower_limit"] == pytest.approx(0.05 ** (500**2 / total))


@pytest.mark.slow
def test_a_trend_warning_names_a_flag_that_fits_it(cli, tmp_path):
    pd.DataFrame({"unit": 1, "time": [*np.sqrt(np.arange(1, 60)) * 13, 100], "event": [1] * 59 + [0]}).to_csv(
        tmp_path / "log.csv", index=False
    )
    notes = json.loads(cli("fit", tmp_path / "log.csv", "--json")[1])["notes"]
    assert "--trend power_law" in next(each["message"] for each in notes if each["code"] == "trend")
    result = json.loads(cli("fit", tmp_path / "log.csv", "--trend", "power_law", "--json")[1])
    assert "trend" not in [each["code"] for each in result["notes"]]
    assert result["parameters"]["failure_rate.trend.shape"]["bayes"]["median"] == pytest.approx(2, rel=0.1)


def test_an_accelerated_test_is_drafted_by_flags_and_plotted_after_saving(cli, root, tmp_path):
    flags = "--dist", "lognormal", "--covariates", "celsius:celsius", "--scenario", "celsius=130"
    cli("init", root / "data/motorettes.csv", *flags, "--set", "draws=1000", "--output", tmp_path / "study.toml")
    bayesrel.run(tmp_path / "study.toml").save(tmp_path / "saved")
    result = bayesrel.load_result(tmp_path / "saved")
    effect = result.to_dict()["parameters"]["lifetime.effect[celsius]"]["asymptotic"]
    assert (effect["estimate"], effect["se"]) == pytest.approx((0.855223, 0.0866215), rel=1e-4)
    median = next(
        e for e in bayesrel.plots.life_stress(result, ax=Figure().subplots()).lines if "median" in e.get_label()
    )
    mu = result.to_dict()["parameters"]["lifetime.mu"]["bayes"]["median"]
    assert median.get_xydata()[0] == pytest.approx([130, np.exp(mu)], rel=0.01)
    for plot in (bayesrel.plots.probability, bayesrel.plots.hazard, bayesrel.plots.effects):
        assert plot(result, ax=Figure().subplots()).lines
    with pytest.raises(bayesrel.InputError, match=naming('"power_law"')):
        bayesrel.plots.duane(result)


@pytest.mark.slow
def test_the_measures_of_two_populations():
    early, late = stats.weibull_min(0.8, scale=50), stats.weibull_min(5, scale=900)
    mixture = {"dist": "weibull", "mixture": True, "shape": [0.8, 5], "scale": [50, 900], "share": 0.2}
    limited = {"dist": "weibull", "limited_failure": True, "shape": 0.8, "scale": 50, "susceptible": 0.2}
    unit = relmodels.get("general_unit")
    assert unit.evaluate("mttf", lifetime=mixture) == pytest.approx(0.2 * early.mean() + 0.8 * late.mean())
    for share in (1e-6, 0.1, 0.2, 0.99):
        time = unit.evaluate(f"life_quantile(t={share})", lifetime=mixture)
        assert 0.2 * early.cdf(time) + 0.8 * late.cdf(time) == pytest.approx(share, rel=1e-8)
    assert unit.evaluate("life_quantile(t=0.1)", lifetime=limited) == pytest.approx(early.median())
    assert unit.evaluate("life_quantile(t=0.3)", lifetime=limited) == unit.evaluate("mttf", lifetime=limited) == np.inf
    assert unit.evaluate("reliability(t=70)", lifetime=limited) == pytest.approx(1 - 0.2 * early.cdf(70))


def test_the_gain_from_removing_a_mode():
    lifetime = {"dist": "exponential", "modes": ["a", "b", "c"], "rate": [1.0, 2, 5]}
    gain = relmodels.get("general_unit").evaluate("mttf_gain_without_c", lifetime=lifetime)
    assert gain == pytest.approx(1 / 3 - 1 / 8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "slot"),
    [
        ("cold_standby_general_times", "lifetime"),
        ("cold_standby_general_times", "repair_time"),
        ("imperfect_inspection_mixed_failures", "lifetime"),
        ("shrinking_interval_inspection", "lifetime"),
        ("calendar_inspection_competing_modes", "repair_times"),
    ],
)
def test_modes_of_one_shape_are_one_weibull_in_any_model(model, slot):
    one = {"dist": "weibull", "shape": 2.0, "scale": 2.4}
    modes = one | {"modes": ["a", "b"], "scale": [3.0, 4.0]}
    values = [relmodels.get(model).evaluate("availability", parameters={slot: each}) for each in (one, modes)]
    assert 1 - values[1] == pytest.approx(1 - values[0], rel=1e-7)


def failed_checks(content):
    return [each["code"] for each in bayesrel.run(content | {"draws": 400}).to_dict()["checks"] if each["failed"]]


def test_a_regression_is_widened_by_the_spread_of_its_residuals():
    """That is Pearson's statistic over its degrees of freedom, with an allowance for its own error."""
    rng, load = np.random.default_rng(1), np.linspace(0, 3, 200)
    for variance, codes in ((1, []), (4, ["overdispersed"])):
        failures = variance * rng.poisson(5 * np.exp(load) / variance)
        content = study(
            pd.DataFrame({"failures": failures, "hours": 1, "load": load}), "counts", {"covariates": ["load"]}
        )
        (dataset,) = bayesrel.Study(content).model.datasets
        assert dataset.dispersion == pytest.approx(variance, rel=0.25)
        assert failed_checks(content) == codes


@pytest.mark.slow
def test_a_trend_of_the_wrong_form_fails_its_check():
    rng = np.random.default_rng(0)
    times = np.sort(np.append(rng.uniform(0, 100, 40), rng.uniform(80, 100, 120)))
    log = pd.DataFrame({"time": [*times, 100], "event": [1] * len(times) + [0]})
    assert "trend_misfit" in failed_checks(study(log, "recurrences", {"trend": "power_law"}))
    assert failed_checks(study(log, "recurrences", {"trend": "change_point"})) == []


@pytest.mark.slow
def test_the_family_of_accelerated_lives_is_checked_without_their_covariates():
    volts, rng = np.repeat([1.0, 3, 9], 100), np.random.default_rng(0)
    log = pd.DataFrame({"time": volts**-2 * rng.weibull(2, 300), "volts": volts})
    keys = {"covariates": [{"column": "volts", "transform": "log"}]}
    assert failed_checks(study(log, "durations", keys | {"dist": "weibull"})) == []
    assert "better_family" in failed_checks(study(log, "durations", keys | {"dist": "lognormal"}))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_study_is_swept_over_its_covariates_and_its_time():
    log = pd.DataFrame({"failures": [100, 400], "hours": 1_000, "site": ["North", "South"]})
    table = bayesrel.sweep(
        study(log, "counts", {"covariates": ["site"]}, draws=2_000), over={"site": ["North", "South"]}
    )
    assert table["mttf"].tolist() == pytest.approx([10, 2.5], rel=0.02)
    content = study(EVENTS, "recurrences", {"trend": "power_law"}, draws=2_000)
    early = bayesrel.run(content | {"scenario": {"time": 30}}).to_dict()["measures"]["mttf"]["bayes"]["median"]
    assert bayesrel.sweep(content, over={"time": [30, 100]})["mttf"][0] == pytest.approx(early, rel=0.02)


@pytest.mark.slow
def test_a_trend_reaches_a_decision_and_a_fleet():
    log = pd.concat([EVENTS.assign(site="A"), EVENTS.assign(site="B", time=EVENTS.time * 4)]).assign(
        unit=lambda e: e.site
    )
    content = study(log, "recurrences", {"trend": "power_law"}, draws=1_000)
    groups = bayesrel.run_fleet(content, by="site").to_dict()["groups"]
    mttf = {each["group"]: each["result"]["measures"]["mttf"]["bayes"]["median"] for each in groups}
    assert mttf["B"] == pytest.approx(4 * mttf["A"], rel=0.05)
    content = study(EVENTS, "recurrences", {"trend": "change_point"}, draws=1_000, measures=["availability"])
    content["decision"] = {"objective": "availability", "sense": "max", "over": {"repair_rate": [1.0, 5.0]}}
    result = bayesrel.run(content).to_dict()
    rate = result["parameters"]["failure_rate"]["bayes"]["median"]
    assert result["measures"]["availability"]["bayes"]["median"] == pytest.approx(5 / (5 + rate), rel=1e-3)
