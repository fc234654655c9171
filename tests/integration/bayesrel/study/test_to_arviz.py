"""A fit by its logs' own observations, in ArviZ."""

import pickle

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import bayesrel
import relmodels
from bayesrel import InputError

UNIT = {"model": {"name": "repairable_unit"}, "measures": [], "robust": False, "draws": 4000}
COUNTS = pd.DataFrame({"failures": [2, 0, 5, 3, 1, 4], "hours": [100, 50, 300, 120, 90, 200.0]})
AGES = 100 * np.random.default_rng(0).weibull(3, 40)
LIVES = pd.DataFrame({"hours": np.minimum(AGES, 110), "failed": AGES < 110, "count": [2] + [1] * 39})


def of_log(kind, file, parameters=None, **keys):
    log = {"kind": kind, "file": file, "parameter": "failure_rate", **keys}
    return bayesrel.run({**UNIT, "logs": [log], "parameters": parameters or {}})


def draws_of(tree, name):
    return tree["posterior"][name].to_numpy()[..., None]


def only(group):
    (variable,) = group.data_vars.values()
    return variable


@pytest.fixture(scope="module")
def counted():
    prior = {"prior": {"dist": "gamma", "shape": 2, "rate": 100}}
    log = {"kind": "counts", "file": COUNTS, "parameter": "failure_rate"}
    return bayesrel.run({**UNIT, "measures": ["mttf"], "logs": [log], "parameters": {"failure_rate": prior}})


@pytest.fixture(scope="module")
def fits():
    return {name: bayesrel.fit(LIVES, dist=name, robust=False, measures=[]) for name in ("exponential", "weibull")}


def test_exact_draws_have_every_group(counted, tmp_path):
    tree = counted.to_arviz()
    rate = draws_of(tree, "failure_rate")
    np.testing.assert_allclose(draws_of(tree, "mttf"), 1 / rate)
    np.testing.assert_allclose(
        only(tree["log_likelihood"]), stats.poisson(rate * COUNTS["hours"].values).logpmf(COUNTS["failures"])
    )
    np.testing.assert_allclose(
        tree["log_prior"]["failure_rate"], stats.gamma(2, scale=0.01).logpdf(rate[..., 0]), atol=1e-8
    )
    assert only(tree["observed_data"]).values.tolist() == COUNTS["failures"].tolist()
    assert only(tree["observed_data"])["row"].size == 6
    assert only(tree["posterior_predictive"]).mean(["chain", "draw"]).values == pytest.approx(
        17 / 960 * COUNTS["hours"], rel=0.06
    )
    assert tree["prior"]["mttf"].median() == pytest.approx(1 / stats.gamma(2, scale=0.01).median(), rel=0.06)
    tree.to_netcdf(tmp_path / "fit.nc")
    assert set(xr.load_datatree(tmp_path / "fit.nc").children) == set(tree.children)


def test_loo_is_the_exact_cross_validation(counted):
    shapes, rates = 17 - COUNTS["failures"], 960 - COUNTS["hours"]
    exact = stats.nbinom(shapes, rates / 960).logpmf(COUNTS["failures"])
    assert az.loo(counted.to_arviz(), pointwise=True).elpd_i.values == pytest.approx(exact, abs=0.03)


def test_prior_sensitivity_and_the_predictive_plots_run(counted, fits):
    tree = counted.to_arviz(400)
    sensitivity = az.psense_summary(tree, var_names=["failure_rate"]).loc["failure_rate"]
    assert 0 < sensitivity["prior"] < sensitivity["likelihood"]
    az.plot_ppc_rootogram(tree)
    az.plot_ppc_censored(fits["weibull"].to_arviz(400), num_samples=5)
    plt.close("all")


def test_censored_and_repeated_lives_are_each_an_observation(fits):
    tree, lives = fits["weibull"].to_arviz(), LIVES.loc[LIVES.index.repeat(LIVES["count"])]
    life = stats.weibull_min(draws_of(tree, "lifetime.shape"), scale=draws_of(tree, "lifetime.scale"))
    expected = np.where(lives["failed"], life.logpdf(lives["hours"]), life.logsf(lives["hours"]))
    np.testing.assert_allclose(only(tree["log_likelihood"]), expected, atol=1e-9)
    assert tree["constant_data"]["lifetime:times"].values.tolist() == lives["failed"].astype(int).tolist()
    assert stats.kstest(life.cdf(only(tree["posterior_predictive"])).ravel(), "uniform").pvalue > 0.01


def test_compare_agrees_with_arviz(fits):
    table = bayesrel.compare(fits)
    assert table.index.tolist() == ["weibull", "exponential"]
    lives = LIVES.loc[LIVES.index.repeat(LIVES["count"])]
    hours, failed = lives["hours"], lives["failed"].astype(int)
    rest = stats.lomax(0.5 + failed.sum() - failed, scale=hours.sum() - hours)
    exact = np.where(failed, rest.logpdf(hours), rest.logsf(hours)).sum()
    assert table.loc["exponential", "elpd"] == pytest.approx(exact, abs=0.1)
    own = az.compare({name: each.to_arviz() for name, each in fits.items()}, round_to="none")
    assert table["elpd"].to_numpy() == pytest.approx(own["elpd"].to_numpy(), abs=0.05)
    assert bayesrel.compare(*fits.values()).index.tolist() == ["Weibull", "exponential"]


def test_a_widened_fit_is_judged_by_its_own_predictions():
    counts = pd.DataFrame({"failures": np.tile([0, 14, 2, 9, 1, 20, 3, 0], 3), "hours": 100.0})
    found = {name: bayesrel.fit(counts, robust=name == "widened", measures=[]) for name in ("plain", "widened")}
    factor = found["widened"].to_dict()["parameters"]["failure_rate"]["dispersion"]
    shapes, exposure = 0.5 + (counts["failures"].sum() - counts["failures"]) / factor, 2300 / factor
    exact = stats.nbinom(shapes, exposure / (exposure + 100)).logpmf(counts["failures"]).sum()
    assert bayesrel.compare(found, draws=20_000).loc["widened", "elpd"] == pytest.approx(exact, abs=0.5)


def test_only_live_fits_of_one_log_are_compared(counted, fits):
    with pytest.raises(InputError, match=r"6 events.*41 times"):
        bayesrel.compare(counted, fits["weibull"])
    with pytest.raises(InputError, match="two"):
        bayesrel.compare(counted)
    loaded = pickle.loads(pickle.dumps(counted))  # noqa: S301
    with pytest.raises(InputError, match="saved"):
        bayesrel.compare(counted, loaded)
    with pytest.warns(UserWarning, match="log_likelihood"):
        assert list(loaded.to_arviz().children) == ["posterior"]


def test_several_kinds_of_observation_share_one_log_likelihood():
    outages = pd.DataFrame({"start": [10, 50], "end": [12, 58]})
    result = bayesrel.fit(outages, fleet_size=1, window=[0, 100], robust=False, measures=[])
    tree = result.to_arviz()
    failure, repair = draws_of(tree, "failure_rate")[..., 0], draws_of(tree, "repair_rate")[..., 0]
    expected = 2 * np.log(failure * repair) - 90 * failure - 10 * repair
    np.testing.assert_allclose(only(tree["log_likelihood"]).sum("observation"), expected)
    assert "prior" not in tree.children
    assert list(result.to_arviz(100, joint=False)["log_likelihood"]) == list(tree["observed_data"])


def test_a_pooled_row_is_predicted_from_the_rest_of_its_group():
    tree = of_log("counts", COUNTS.assign(site=[*"AABBCD"]), pooling="partial").to_arviz(100)
    shape, rate = (draws_of(tree, f"failure_rate.{key}") for key in ("shape", "rate"))
    shape, rate = shape + np.array([0, 2, 3, 5, 0, 0]), rate + np.array([50, 100, 120, 300, 0, 0])
    expected = stats.nbinom(shape, rate / (rate + COUNTS["hours"].values)).logpmf(COUNTS["failures"])
    np.testing.assert_allclose(only(tree["log_likelihood"]), expected, rtol=1e-6)
    assert tree["posterior"]["failure_rate:by_group"]["group"].values.tolist() == [*"ABCD"]


def test_a_stay_in_a_state_is_an_observation():
    unit = relmodels.get("repairable_unit")
    up, down = unit.states
    path = pd.DataFrame({"time": [0, 4, 5, 9], "state": [up, down, up, up]})
    tree = bayesrel.fit(path, "states", model=unit, observed="continuous", robust=False).to_arviz(100)
    failure, repair = draws_of(tree, "failure_rate"), draws_of(tree, "repair_rate")
    expected = np.concatenate([np.log(failure) - 4 * failure, np.log(repair) - repair, -4 * failure], axis=-1)
    np.testing.assert_allclose(only(tree["log_likelihood"]), expected)


def test_log_priors_are_densities():
    priors = {
        "failure_rate": {"prior": {"dist": "lognormal", "mu": -3, "sigma": 2}},
        "repair_rate": {"mean_time": {"fuzzy": [1, 2, 4]}},
    }
    tree = bayesrel.run({**UNIT, "parameters": priors}).to_arviz(100)
    failure, repair = (tree["posterior"][name].to_numpy() for name in priors)
    np.testing.assert_allclose(
        tree["log_prior"]["failure_rate"], stats.lognorm(2, scale=np.exp(-3)).logpdf(failure), atol=1e-6
    )
    expected = stats.triang(1 / 3, loc=1, scale=3).logpdf(1 / repair) - 2 * np.log(repair)
    np.testing.assert_allclose(tree["log_prior"]["repair_rate"], expected, atol=1e-4)
