"""A repeat of a calibration gives what `bayesrel.run` gives on the same evidence."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel
from bayesrel.calibration import scores
from bayesrel.calibration.departures import Departures
from bayesrel.calibration.lifetimes import compressed
from bayesrel.calibration.repeats import Cell, Fitted, summarise
from bayesrel.calibration.study_design import of_study
from bayesrel.inference import priors, summary
from bayesrel.inference.fit import IMPORTANCE, FitOptions, fit
from bayesrel.inference.samplers.interpolation import PosteriorTables
from bayesrel.inference.summary import summarise_draws
from bayesrel.logs.evidence import Exposure, Times, Trials

DRAWS = 100_000


def one_repeat(content, evidence, draws=DRAWS):
    study = bayesrel.Study(content)
    plan = of_study(study, study.plan.measures, {}, None, from_prior=False, departures=Departures())
    truth, rng = {name: np.array([value]) for name, value in plan.values.items()}, np.random.default_rng(1)
    models = [
        each.model(Times.of(evidence[each.name], True), plan.values)
        if each.kind == "times"
        else each.model(evidence[each.name])
        for each in plan.sources
    ]
    posteriors = [[each] for each in fit(models, FitOptions(IMPORTANCE, draws, level=0.9, rng=rng, interpolate=True))]
    cell = Cell(plan, "", plan.sources, plan.observed, 1, draws, 0.9, 0)
    rows = summarise(cell, Fitted(truth, posteriors), check_means=False).rows
    return {name: {key: each[0] for key, each in scores.columns(own).items()} for name, own in rows.items()}


def ends(found, kind):
    own = np.array([found[f"{kind}_low"], found[f"{kind}_high"]])
    return 1 - own[::-1] if found["is_complement"] else own


def assert_alike(found, estimates, *, bayes, classical):
    """`bayes` is a share of the equal-tailed interval's width."""
    for kind in ("hdi", "eti"):
        assert ends(found, kind) == pytest.approx(
            estimates["bayes"][kind], abs=bayes * np.ptp(estimates["bayes"]["eti"])
        )
    for kind in ("wald", "interval"):
        expected = estimates["asymptotic"][kind] or [np.nan, np.nan]
        assert ends(found, kind) == pytest.approx(expected, rel=classical, nan_ok=True)


@pytest.mark.parametrize("switch_failures", [3, 0])
def test_counts(switch_failures):
    evidence = {
        "failure_rate": Exposure(12, 23.7),
        "repair_rate": Exposure(7, 1.31),
        "standby_failure_rate": Exposure(4, 51.0),
        "switch_failure_prob": Trials(switch_failures, 25),
    }
    stated = {
        "failure_rate": {"prior": {"dist": "beta_prime", "alpha": 1.4, "beta": 3.8}},
        "repair_rate": {"prior": {"dist": "lognormal", "range": [1, 9]}},
    }
    parameters = {name: asdict(each) | stated.get(name, {}) for name, each in evidence.items()}
    parameters |= {"inspection_pass_rate": 20, "inspection_reject_rate": 10}
    content = {"model": {"name": "warm_standby"}, "interval": 0.9, "alpha": [1], "parameters": parameters}
    found, result = one_repeat(content, evidence), bayesrel.run(content).to_dict()
    for name in evidence:
        assert_alike(found[name], result["parameters"][name], bayes=1e-3, classical=1e-12)
    for key in ("mttf", "availability"):
        assert_alike(found[key], result["measures"][key], bayes=0.025, classical=1e-9)


def test_the_estimates_of_draws_are_a_studys():
    draws = np.random.default_rng(0).lognormal(size=(3, 1_001))
    draws[1, :200] = np.inf
    for own, row in zip(summarise_draws(draws, 0.9), draws, strict=True):
        expected = summary._quantiles(row, 0.9)
        assert own[1:] == pytest.approx([expected["median"], *expected["hdi"], *expected["eti"]], rel=1e-12)


@pytest.mark.parametrize(
    "prior", [priors.Gamma(0.2, 2), priors.BetaPrime(0.21, 3.1), priors.Lognormal(0, 0.2)], ids=repr
)
@pytest.mark.parametrize("events", [1, 1000])
def test_interpolated_posteriors_are_within_a_thousandth_of_an_sd(prior, events):
    tables = PosteriorTables(prior, 0.95)
    for rate in (0.013, 0.9, 37.0):
        exact, found = (each(Exposure(events, events / rate))[80:361] for each in (tables.exact, tables.interpolated))
        assert found == pytest.approx(exact, abs=1e-3 * np.ptp(exact) / 7)


def test_condensed_times_keep_the_likelihood():
    times = np.random.default_rng(0).weibull(0.7, 2_000)
    nodes, weights = compressed(times)
    assert len(nodes) < 50
    for distribution in (stats.weibull_min(0.9, scale=2), stats.gamma(0.5), stats.lognorm(2)):
        assert weights @ distribution.logpdf(nodes) == pytest.approx(distribution.logpdf(times).sum(), abs=1e-5)


def life_study(family, times):
    return {
        "model": {"name": "general_unit"},
        "measures": ["life_quantile(t=0.1)"],
        "interval": 0.9,
        "parameters": {"lifetime": {"dist": family}},
        "logs": [{"kind": "durations", "file": pd.DataFrame({"time": times}), "parameter": "lifetime"}],
    }


def test_a_weibull_posterior_is_that_of_quadrature():
    times = 40 * np.random.default_rng(2).weibull(1.7, 5)
    content = life_study("weibull", times)
    found, inputs = (
        one_repeat(content, {"lifetime": times}),
        bayesrel.Study(content).specifications,
    )
    axes = {"lifetime.shape": np.linspace(-4, 3, 700), "lifetime.scale": np.linspace(-2, 12, 1400)}
    shape, scale = np.meshgrid(*axes.values(), indexing="ij", sparse=True)
    logs = sum(stats.weibull_min.logpdf(t, np.exp(shape), scale=np.exp(scale)) for t in times)
    for name, u in zip(axes, (shape, scale), strict=True):
        logs = logs + stats.norm.logpdf(u, inputs[name].coefficient.prior.mu, inputs[name].coefficient.prior.sigma)
    for place, (name, u) in enumerate(axes.items()):
        mass = np.exp(logs).sum(axis=1 - place) / np.exp(logs).sum()
        below = np.interp(np.log(ends(found[name], "eti")), u, np.cumsum(mass) - mass / 2)
        assert below == pytest.approx([0.05, 0.95], abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize(("family", "size"), [("weibull", 6), ("gamma", 60)])
def test_fitted_distributions_against_nuts(family, size):
    times = 40 * np.random.default_rng(size).weibull(1.7, size)
    content = life_study(family, times) | {"draws": 24_000, "alpha": [1]}
    result = bayesrel.run(content).to_dict()
    for name, found in one_repeat(content, {"lifetime": times}).items():
        assert_alike(found, (result["parameters"] | result["measures"])[name], bayes=0.05, classical=1e-4)
