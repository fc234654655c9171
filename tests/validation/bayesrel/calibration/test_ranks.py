"""Simulation-based calibration (Talts et al. 2018): a truth from the prior has a uniform rank among posterior draws.

Truth and data come from SciPy and NumPy, so share no formula with the samplers. NUTS takes seconds a fit, so has few
ranks; each is therefore also compared with the rank under a sampler that has passed on thousands.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel
from bayesrel.calibration.lifetimes import LifetimeSource
from bayesrel.inference import priors
from bayesrel.inference.coefficient import Coefficient
from bayesrel.inference.fit import IMPORTANCE, FitOptions, fit
from bayesrel.inference.model import Model
from bayesrel.logs.evidence import Exposure, Times, Trials

pytestmark = pytest.mark.slow

FAMILIES = {
    "gamma": (priors.Gamma(0.8, 3.0), stats.gamma(0.8, scale=1 / 3)),
    "beta_prime": (priors.BetaPrime(1.4, 3.8, 2.0), stats.betaprime(1.4, 3.8, scale=2.0)),
    "lognormal": (priors.Lognormal(-0.5, 1.0), stats.lognorm(1.0, scale=np.exp(-0.5))),
    "beta": (priors.Beta(0.9, 4.0), stats.beta(0.9, 4.0)),
}
WEIBULL = {"lifetime.shape": (0.4, 0.5), "lifetime.scale": (3.0, 0.7)}  # the lognormal priors' mu and sigma


def assert_uniform(ranks):
    """In shape, and in spread, to which Kolmogorov's test is dull."""
    assert stats.kstest(ranks, "uniform").pvalue > 0.001
    assert stats.kstest(2 * np.abs(np.subtract(ranks, 0.5)), "uniform").pvalue > 0.001


def assert_same_ranks(found, reference, effective):
    """Neither shifted nor stretched, and no further apart than `effective` independent draws would leave them."""
    gaps = np.subtract(found, reference)
    for weights in (1, np.subtract(reference, 0.5)):
        assert stats.ttest_1samp(gaps * weights, 0).pvalue > 0.001
    assert np.mean(gaps**2) < 1 / (6 * effective)


def rank(truth, draws, rng):
    return (np.sum(draws < truth) + rng.random()) / (draws.size + 1)


def counted(name, family, rng):
    prior, distribution = FAMILIES[family]
    truth = distribution.rvs(random_state=rng)
    evidence = (
        Trials(int(rng.binomial(8, truth)), 8) if family == "beta" else Exposure(int(rng.poisson(4 * truth)), 4.0)
    )
    return truth, Coefficient(name, prior, evidence)


@pytest.mark.parametrize("family", FAMILIES)
def test_exact_draws(family):
    rng, ranks = np.random.default_rng(0), []
    for seed in range(3_000):
        truth, coefficient = counted("x", family, rng)
        draws = fit([Model([coefficient])], FitOptions("exact", 200, seed))[0].draws
        ranks.append(rank(truth, draws["x"], rng))
    assert_uniform(ranks)


def test_nuts_on_counts():
    rng, ranks = np.random.default_rng(0), {family: [] for family in FAMILIES}
    for seed in range(5):  # independent repeats share a run, which saves compiling
        cases = [(family, *counted(f"{family}{i}", family, rng)) for family in FAMILIES for i in range(5)]
        model = Model([coefficient for *_, coefficient in cases])
        nuts, exact = (
            fit([model], FitOptions(sampler, draws, seed))[0] for sampler, draws in (("nuts", 2_000), ("exact", 50_000))
        )
        assert nuts.sampling.is_mcmc
        for family, truth, coefficient in cases:
            ranks[family].append([rank(truth, each.draws[coefficient.name], rng) for each in (nuts, exact)])
    assert_uniform(np.concatenate(list(ranks.values()))[:, 0])
    for pairs in ranks.values():
        assert_uniform(np.transpose(pairs)[0])
        assert_same_ranks(*np.transpose(pairs), effective=400)


def weibull_cases(repeats, rng):
    """Truths, six lives from each, and posterior draws by importance sampling."""
    truth = {name: rng.lognormal(*each, repeats) for name, each in WEIBULL.items()}
    lives = truth["lifetime.scale"][:, None] * rng.weibull(truth["lifetime.shape"][:, None], (repeats, 6))
    fields = {name.partition(".")[2]: name for name in WEIBULL}
    source = LifetimeSource(
        "lifetime", "weibull", fields, {name: priors.Lognormal(*each) for name, each in WEIBULL.items()}
    )
    posteriors = list(
        fit([source.model(Times.of(each, True), {}) for each in lives], FitOptions(IMPORTANCE, 4_000, rng=rng))
    )
    return truth, lives, {name: [each.draws[name] for each in posteriors] for name in WEIBULL}


def weibull_ranks(truth, lives, draws, rng):
    """Of each field, and of the likelihood, which shows a fault in how they go together (Modrák et al. 2023)."""

    def features(shape, scale):
        shape, scale = np.ravel(shape), np.ravel(scale)
        return shape, scale, stats.weibull_min.logpdf(lives[:, None], shape, scale=scale).sum(axis=0)

    return [rank(*pair, rng) for pair in zip(features(*truth), features(*draws), strict=True)]


def test_importance_sampling_of_a_weibull():
    rng = np.random.default_rng(0)
    truth, lives, draws = weibull_cases(2_000, rng)
    ranks = [
        weibull_ranks([truth[name][i] for name in WEIBULL], own, [draws[name][i] for name in WEIBULL], rng)
        for i, own in enumerate(lives)
    ]
    for each in np.transpose(ranks):
        assert_uniform(each)


def test_nuts_on_a_weibull():
    rng, ranks = np.random.default_rng(1), []
    truth, lives, reference = weibull_cases(30, rng)
    fields = {n[9:]: {"prior": {"dist": "lognormal", "mu": mu, "sigma": sigma}} for n, (mu, sigma) in WEIBULL.items()}
    for i, own in enumerate(lives):
        log = {"kind": "durations", "file": pd.DataFrame({"time": own}), "parameter": "lifetime"}
        content = {"model": {"name": "general_unit"}, "measures": ["mttf"], "logs": [log]}
        study = bayesrel.Study(content | {"parameters": {"lifetime": {"dist": "weibull", **fields}}})
        draws = fit([study.model], FitOptions("nuts", 1_200, i))[0].draws
        true = [truth[name][i] for name in WEIBULL]
        both = [draws[name] for name in WEIBULL], [reference[name][i] for name in WEIBULL]
        ranks.append([weibull_ranks(true, own, each, rng) for each in both])
    for nuts, other in np.transpose(ranks, (2, 1, 0)):
        assert_uniform(nuts)
        assert_same_ranks(nuts, other, effective=200)


def test_bayesian_intervals_cover_a_truth_from_the_prior(root):
    table = bayesrel.calibrate(root / "data/warm_standby.toml", truth="prior", sizes=[3], repeats=1_500).summary()
    bayesian = table[table.index.isin(["hdi", "eti"], level="interval")]
    assert len(bayesian) == 14
    assert ((bayesian["coverage"] - 0.95).abs() < 3.5 * bayesian["coverage_mcse"]).all()
