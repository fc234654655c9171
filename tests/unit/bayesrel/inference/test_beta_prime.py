import numpy as np
import pymc as pm
import pytest
from pymc.logprob.utils import ParameterValueError
from scipy import stats

from bayesrel import BetaPrime

REFERENCE = stats.betaprime(2.5, 3.5, scale=0.1)


def value(expression):
    with np.errstate(all="ignore"):
        return expression.eval(mode="FAST_COMPILE")


def test_density_and_distribution_against_scipy():
    x, dist = np.array([-1, 0, 1e-12, 0.03, 0.5, 1e3, np.inf]), BetaPrime.dist(2.5, 3.5, 0.1)
    np.testing.assert_allclose(value(pm.logp(dist, x))[:-1], REFERENCE.logpdf(x[:-1]), rtol=1e-12)
    assert value(pm.logp(dist, np.inf)) == -np.inf
    np.testing.assert_allclose(np.exp(value(pm.logcdf(dist, x))), REFERENCE.cdf(x), rtol=1e-12)
    np.testing.assert_allclose(np.exp(value(pm.logccdf(dist, x))), REFERENCE.sf(x), rtol=1e-12)
    levels = np.array([1e-9, 0.3, 0.999])
    np.testing.assert_allclose(value(pm.icdf(dist, levels)), REFERENCE.ppf(levels), rtol=1e-9)


def test_draws():
    draws = pm.draw(BetaPrime.dist(2.5, 3.5, [0.1, 10], shape=(4000, 2)), random_seed=1, mode="FAST_COMPILE")
    assert stats.kstest((draws / [1, 100]).ravel(), REFERENCE.cdf).pvalue > 0.01


def test_draws_with_tiny_shapes():
    with np.errstate(over="ignore"):
        draws = pm.draw(BetaPrime.dist(0.001, 0.001, shape=4000), random_seed=1, mode="FAST_COMPILE")
    assert [(draws < 1).mean(), (draws > 1).mean()] == pytest.approx([0.5, 0.5], abs=0.03)


def test_by_mean_and_sd():
    by_moments = BetaPrime.dist(mu=REFERENCE.mean(), sigma=REFERENCE.std(), scale=0.1)
    assert value(pm.logp(by_moments, 0.2)) == pytest.approx(REFERENCE.logpdf(0.2))
    with pytest.raises(ValueError, match="either alpha and beta"):
        BetaPrime.dist(alpha=1, sigma=1)


def test_invalid_parameters():
    with pytest.raises(ParameterValueError):
        value(pm.logp(BetaPrime.dist(-1, 2), 1))


def test_in_a_model_it_is_sampled_on_the_log_scale_and_its_shapes_can_be_inferred():
    with pm.Model() as model:
        rate = BetaPrime("rate", pm.Gamma("alpha", 2, 1), 0.5, shape=2)
        BetaPrime("seen", 2, 3, scale=rate, observed=[0.1, 0.2])
    point = model.initial_point()
    assert set(point) == {"alpha_log__", "rate_log__"}
    assert np.isfinite(model.compile_dlogp(mode="FAST_COMPILE")(point)).all()
