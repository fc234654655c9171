import fitting
import numpy as np
import pandas as pd
import pytest
from messages import naming, suggesting
from scipy import integrate, optimize, stats

import bayesrel
from bayesrel import InputError
from bayesrel.inference import family_fit
from bayesrel.inference.block import Block
from bayesrel.inference.likelihoods import lifetimes
from bayesrel.inference.likelihoods.likelihood import Likelihood
from bayesrel.inference.mle import find_optima
from bayesrel.logs.evidence import Times
from bayesrel.study.steps.checking import check_data, with_thresholds

SCIPY = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "gamma": lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    "inverse_gaussian": lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
}
LIVES = pd.DataFrame(
    [(3, 3, 0, 2), (5, 5, 1, 1), (9, 9, 0, 1), (0, 2, 0, 1), (4, 7, 0, 3), (6, 8, 5, 1), (8, None, 2, 4), (1, 2, 0, 0)],
    columns=["lower", "upper", "entry", "count"],
)


def study(family, lives=LIVES, fields=None, **keys):
    log = {"kind": "durations", "file": lives, "parameter": "lifetime"} | keys.pop("log", {})
    lifetime = {"dist": family, **(fields or {})}
    return {
        "model": {"name": "general_unit"},
        "measures": ["mttf"],
        "parameters": {"lifetime": lifetime},
        "logs": [log],
    } | keys


def fit(content):
    return fitting.optima(bayesrel.Study(content))[0].fit


def log_likelihood(distribution):
    lower, upper, entry, count = LIVES.fillna(np.inf).to_numpy().T
    probabilities = np.where(
        lower == upper, distribution.pdf(np.maximum(lower, 1)), distribution.sf(lower) - distribution.sf(upper)
    ) / distribution.sf(entry)
    return np.log(probabilities) @ count


@pytest.mark.parametrize("family", SCIPY)
def test_every_way_of_being_seen_against_scipy(family):
    found = fit(study(family))
    point = np.array(list(found.point.values()))

    def log_density(values):
        return log_likelihood(SCIPY[family](*values))

    assert found.log_likelihood == pytest.approx(log_density(point), abs=1e-9)
    assert optimize.minimize(lambda x: -log_density(x), 1.1 * point, method="Nelder-Mead", tol=1e-9).x == pytest.approx(
        point, rel=1e-5
    )
    steps = 1e-3 * np.diag(point)
    curvature = [
        [
            sum(s * t * log_density(point + s * a + t * b) for s in (1, -1) for t in (1, -1)) / (4 * a.sum() * b.sum())
            for a in steps
        ]
        for b in steps
    ]
    errors = [each.se for each in found.estimates.values()]
    assert errors == pytest.approx(np.sqrt(np.diag(np.linalg.inv(-np.array(curvature)))), rel=1e-3)


@pytest.mark.parametrize("family", SCIPY)
def test_neither_the_fit_nor_the_default_prior_depends_on_the_unit(family):
    def means(unit):
        found = bayesrel.Study(study(family, time_unit=unit, log={"time_unit": "hour"}))
        (optimum,) = fitting.optima(found)
        return [
            found.system.evaluate("mttf", parameters=each)
            for each in (optimum.fit.point, optimum.block.values(optimum.mode.point))
        ]

    assert means("second") == pytest.approx(np.array(means("year")) * 365 * 86_400, rel=1e-5)


@pytest.mark.slow
def test_the_posterior_against_quadrature():
    priors = {
        "shape": {"prior": {"dist": "gamma", "shape": 4, "rate": 2}},
        "scale": {"prior": {"dist": "lognormal", "mu": 2, "sigma": 0.5}},
    }
    result = bayesrel.run(study("weibull", fields=priors, draws=4000))
    shapes, scales = np.linspace(0.3, 6, 45), np.linspace(3, 25, 60)
    heights = np.exp(log_likelihood(SCIPY["weibull"](shapes[:, None, None], scales[:, None])))
    heights *= np.outer(stats.gamma.pdf(shapes, 4, scale=0.5), stats.lognorm.pdf(scales, 0.5, scale=np.exp(2)))
    for name, expected in [("shape", shapes @ heights.sum(axis=1)), ("scale", scales @ heights.sum(axis=0))]:
        bayes = result.to_dict()["parameters"][f"lifetime.{name}"]["bayes"]
        assert bayes["mean"] == pytest.approx(expected / heights.sum(), abs=4 * bayes["mcse_mean"])
    assert [each.name for each in result.pymc_model().free_RVs] == ["lifetime.shape", "lifetime.scale"]


def test_a_known_shape_leaves_the_scale_in_closed_form():
    lives = pd.DataFrame({"time": [3.0, 4, 12], "event": [1, 1, 0]})
    assert fit(study("weibull", lives, {"shape": 2})).point == pytest.approx({"lifetime.scale": (169 / 2) ** 0.5})


@pytest.mark.parametrize("events", [[0, 0, 0], [0, 0, 1]])
def test_data_that_settle_nothing_give_no_estimate(events):
    found = fit(study("weibull", pd.DataFrame({"time": [3.0, 4, 12], "event": events})))
    assert [each.se for each in found.estimates.values()] == [None, None]


def test_periods_that_were_running_follow_the_equilibrium_distribution():
    durations = lifetimes.condensed(Times.of(np.array([2.0, 3.0]), [True, False], running=True))
    distribution = SCIPY["weibull"](1.7, 4.0)
    expected = np.log(distribution.sf(2) / distribution.mean()) + np.log(
        integrate.quad(distribution.sf, 3, np.inf)[0] / distribution.mean()
    )
    records = lifetimes.records("weibull", {"shape": "shape", "scale": "scale"}, durations)
    (optimum,) = find_optima([Block([], [Likelihood("times", (), records)], {"shape": 1.7, "scale": 4.0})])
    assert optimum.fit.log_likelihood == pytest.approx(expected)


def test_a_mixture_is_fitted_whole():
    lives = np.random.default_rng(1).exponential(np.repeat([1.0, 30.0], 150))
    found = family_fit.fit_family("hyperexponential(2)", Times.of(lives, True))

    def log_density(fields):
        share, *rates = fields
        return np.log(np.array([share, 1 - share]) * rates @ np.exp(-np.outer(rates, lives))).sum()

    point = np.array(list(found.fields.values()))
    assert found.log_likelihood == pytest.approx(log_density(point), abs=1e-9)
    best = optimize.minimize(lambda x: -log_density(x), 1.05 * point, method="Nelder-Mead", tol=1e-9).x
    assert point == pytest.approx(best, rel=1e-5)


def test_condensing_a_large_log_changes_its_fit_by_far_less_than_its_error():
    lives = np.random.default_rng(0).lognormal(1, 1.5, 200_000)
    durations = Times.of(lives, True)
    found = family_fit.fit_family("gamma", durations)
    shape, _, scale = stats.gamma.fit(lives, floc=0)
    assert found.fields == pytest.approx({"shape": shape, "rate": 1 / scale}, rel=1e-6)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (study("weibul"), suggesting("weibull")),
        (study("weibull", fields={"rate": 1}), naming("parameters", "lifetime", '"rate"')),
        (study("weibull", sampler="exact"), naming("sampler", '"lifetime.shape"', '"lifetime.scale"')),
        (study("weibull", log={"parameter": "lifetime.shape"}), 'Feed "lifetime"'),
        (study("weibull", pd.DataFrame({"events": [1], "exposure": [2]}), log={"kind": "counts"}), "counts cannot fit"),
        (study("weibull", fields={"shape": {"prior": "jeffreys"}}), "its prior is improper"),
        (
            study("weibull", fields={"shape": {"prior": {"dist": "normal", "mean": 2, "sd": 1}}}),
            "allows negative values",
        ),
        (study("weibull", fields={"scale": {"events": 2, "exposure": 1}}), naming("parameters.lifetime.scale")),
        (study("gamma", pd.DataFrame({"time": [4] * 9})), "its times are all equal"),
        (study("deterministic"), "a fixed time cannot be fitted"),
        (study("weibull", parameters={"lifetime": 5}), 'dist = "deterministic"'),
    ],
)
def test_what_cannot_be_fitted(content, message):
    with pytest.raises(InputError, match=message):
        bayesrel.run(content)


def checks(content):
    return {each.code for each in with_thresholds(check_data(bayesrel.Study(content))) if each.failed}


def test_a_fixed_shape_and_several_logs_are_tested_against_the_data():
    lives = pd.DataFrame({"time": 100 * np.random.default_rng(0).weibull(2, 120)})
    assert not checks(study("weibull", lives, {"shape": 2}))
    assert checks(study("weibull", lives, {"shape": 3.5})) == {"value_conflict"}
    for factor, expected in [(1, set()), (3, {"overdispersed"})]:
        logs = [
            {"kind": "durations", "file": each, "parameter": "lifetime"} for each in (lives[:60], factor * lives[60:])
        ]
        assert checks(study("weibull", logs=logs)) == expected


def test_survivors_that_equal_the_failures_are_no_total():
    lives = pd.DataFrame({"lower": [0, 100, 200, 300], "upper": [100, 200, 300, None], "count": [2, 5, 8, 15]})
    assert 1 / fit(study("exponential", lives)).point["lifetime.rate"] == pytest.approx(488.3, abs=0.05)
