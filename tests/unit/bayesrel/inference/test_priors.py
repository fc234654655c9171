import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayesrel import InputError
from bayesrel.inference import priors
from bayesrel.inference.prior_table import parse_prior
from bayesrel.logs.evidence import Exposure

FAMILIES = [
    {"dist": "gamma"},
    {"dist": "lognormal"},
    {"dist": "beta"},
    {"dist": "beta_prime"},
    {"dist": "beta_prime", "scale": 1e-4},
]


@pytest.mark.parametrize("family", FAMILIES, ids=str)
def test_by_mean_and_sd(family):
    assert parse_prior(family | {"mean": 3e-4, "sd": 2e-4}).posterior(None).moments() == pytest.approx(
        (3e-4, 2e-4), rel=1e-9
    )


@pytest.mark.parametrize("family", FAMILIES, ids=str)
@given(high=st.floats(-10, -0.001), ratio=st.floats(0.01, 4))
def test_by_a_90_percent_range(family, high, ratio):
    ends = [10 ** (high - ratio), 10**high]
    np.testing.assert_allclose(
        parse_prior(family | {"range": ends}).posterior(None).quantile([0.05, 0.95]), ends, rtol=1e-6
    )


@pytest.mark.parametrize(
    ("prior", "events", "exposure", "expected", "tolerance"),
    [
        ({"dist": "gamma", "shape": 1.6, "rate": 365_000}, 0, 4_800, (4.32666e-6, 5.62693e-7, 1.10312e-5), 1e-5),
        ({"dist": "gamma", "shape": 1.6, "rate": 365_000}, 7, 12_782_180, (6.54133e-7, 3.35237e-7, 1.05894e-6), 1e-5),
        ({"dist": "lognormal", "median": 5e-7, "error_factor": 14}, 0, 4_800, (1.675e-6, 3.55e-8, 6.63e-6), 1e-3),
    ],
)
def test_the_updates_of_kelly_and_smith(unit_study, prior, events, exposure, expected, tolerance):
    result = unit_study([], {"failure_rate": {"prior": prior, "events": events, "exposure": exposure}}, interval=0.9)
    bayes = result.to_dict()["parameters"]["failure_rate"]["bayes"]
    assert (bayes["mean"], *bayes["eti"]) == pytest.approx(expected, rel=tolerance, abs=0)
    assert float(result.posterior["posterior"]["failure_rate"].mean()) == pytest.approx(expected[0], rel=0.04)


@pytest.mark.parametrize(
    ("alpha", "beta", "scale", "events", "exposure"),
    [
        (1.4, 3.8, 1, 10, 21.3),
        (0.21, 3.1, 1, 0, 87),
        (0.004, 2, 1, 0, 5),
        (2, 0.3, 1e-6, 1, 1e-3),
        (15.4, 1.77, 1, 1000, 56),
    ],
)
def test_beta_prime_posterior_against_tricomis_function(alpha, beta, scale, events, exposure):
    def integral(power):
        return mp.gamma(events + alpha + power) * mp.hyperu(
            events + alpha + power, events - beta + 1 + power, exposure * scale
        )

    mean, square = scale * integral(1) / integral(0), scale**2 * integral(2) / integral(0)
    posterior = priors.BetaPrime(alpha, beta, scale).posterior(Exposure(events, exposure))
    assert posterior.moments() == pytest.approx((float(mean), float(mp.sqrt(square - mean**2))), rel=1e-5, abs=0)


@pytest.mark.parametrize(("shape", "events"), [(0.5, 0), (3, 4), (2, 10**9)])
def test_tabulated_quantiles_against_the_gamma_limit(shape, events):
    seen, levels = Exposure(events, 50.0), [0.0005, 0.05, 0.5, 0.95, 0.9995]
    tabulated = priors.BetaPrime(shape, 1e13, 1e12).posterior(seen)
    np.testing.assert_allclose(
        tabulated.quantile(levels), priors.Gamma(shape, 10).posterior(seen).quantile(levels), rtol=1e-4
    )


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        ({"dist": "gama"}, 'Did you mean "gamma"'),
        ({"dist": "gamma", "shap": 1, "rate": 1}, 'Did you mean "shape"'),
        ({"dist": "gamma", "alpha": 1, "beta": 1}, 'for a gamma prior, unknown key "alpha"'),
        ({"dist": "gamma", "shape": 1}, "takes shape and rate; or shape and scale; or mean and sd; or range"),
        ({"dist": "gamma", "shape": 1, "rate": 1, "mean": 1}, "takes shape and rate"),
        ({"dist": "gamma", "shape": -1, "rate": 1}, "prior.shape: must be above 0, not -1"),
        ({"dist": "gamma", "range": [2, 1]}, r"must be \[low, high\]"),
        ({"dist": "gamma", "range": [1e-200, 1]}, "too wide or too narrow"),
        ({"dist": "gamma", "mean": 1e200, "sd": 1e-200}, "too large or too small"),
        ({"dist": "gamma", "shape": 1, "rate": 0}, "improper"),
        ({"dist": "lognormal", "median": 1, "error_factor": 1}, "must be above 1"),
        ({"dist": "beta", "mean": 0.5, "sd": 0.6}, "an sd below"),
        ({"dist": "beta", "alpha": 1, "beta": 1}, "has it as a rate, but a beta prior is for a probability"),
        ("jeffreys", "improper"),
    ],
)
def test_bad_priors(unit_study, prior, message):
    with pytest.raises(InputError, match=f"parameters.failure_rate.*{message}"):
        unit_study(parameters={"failure_rate": {"prior": prior}})
