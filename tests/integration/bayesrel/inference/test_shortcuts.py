"""Each quick way to a figure gives what the library's own way does."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats

from bayesrel.checks.priors import check_conflict
from bayesrel.inference import summary, tails
from bayesrel.inference.conjugate import BetaDistribution, GammaDistribution
from bayesrel.inference.priors import BetaPrime, Gamma, Lognormal
from bayesrel.logs.evidence import Exposure


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (GammaDistribution(0.5, 1e-4), stats.gamma(0.5, scale=1e-4)),
        (GammaDistribution(1e6, 3.0), stats.gamma(1e6, scale=3.0)),
        (BetaDistribution(0.5, 40.5), stats.beta(0.5, 40.5)),
        (BetaDistribution(900.0, 2.0), stats.beta(900, 2)),
    ],
)
def test_conjugate_posteriors_are_scipys(ours, theirs):
    shares = [0, 1e-6, 0.025, 0.5, 0.975, 1 - 1e-6, 1]
    assert ours.ppf(shares) == pytest.approx(theirs.ppf(shares), rel=1e-12, abs=0)
    assert (ours.mean(), ours.std()) == pytest.approx((theirs.mean(), theirs.std()), rel=1e-13, abs=0)
    assert (ours.rvs(50, np.random.default_rng(1)) == theirs.rvs(50, np.random.default_rng(1))).all()


@pytest.mark.parametrize("prior", [BetaPrime(1.4, 3.8), BetaPrime(0.002, 3), Lognormal(-3, 2)])
@pytest.mark.parametrize("events", [0, 100_000])
def test_draws_from_a_table_are_its_quantiles(prior, events):
    posterior = prior.posterior(Exposure(events, 213.0))
    expected = posterior.quantile(np.random.default_rng(2).random(40_000))
    np.testing.assert_allclose(posterior.draw(np.random.default_rng(2), 40_000), expected, rtol=1e-12)


@pytest.mark.parametrize("size", [100, 1_601, 10_000, 99_999])
def test_estimates_of_sorted_draws_are_those_of_arviz_and_numpy(size):
    draws = np.random.default_rng(size).standard_t(6, (1, size))
    assert tails.pareto_shape(draws) == pytest.approx(array_stats.pareto_khat(draws, r_eff=1.0), abs=1e-11)
    found, _ = summary.summarise_measure(draws, 0.9, mcmc=False, bounds=(-99.0, 99.0), tail=tails.Tail())
    assert found["hdi"] == array_stats.hdi(draws[0], 0.9).tolist()
    assert found["eti"] == pytest.approx(array_stats.eti(draws[0], 0.9), rel=1e-13)
    limits = [found["lower_limit"], found["median"], found["upper_limit"]]
    assert limits == pytest.approx(np.quantile(draws, [0.1, 0.5, 0.9]), rel=1e-13)


@pytest.mark.parametrize("events", [0, 3, 60])
def test_counts_under_a_gamma_prior_are_negative_binomial(events):
    distribution = stats.nbinom(2, 4000 / 25_300)
    expected = min(2 * distribution.cdf(events), 2 * distribution.sf(events - 1), 1)
    assert check_conflict(Gamma(2, 4000), Exposure(events, 21_300)).p_value == pytest.approx(expected, rel=1e-12)
