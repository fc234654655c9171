import numpy as np
import pytest
from scipy import stats
from scipy.special import expit

from bayesrel.inference.shrinkage import BinomialCounts, PoissonCounts, pool


@pytest.mark.parametrize(("events", "trials", "centre"), [(0, 200, -6), (30, 40, -8), (5e8, 1e9, 3), (0, 0, 1)])
def test_a_binomial_update_finds_the_mode_from_any_centre(events, trials, centre):
    update = BinomialCounts(np.array([events]), np.array([trials])).update(np.array([centre]), np.array([4.0]))
    logits = np.linspace(-15, 5, 200_001)
    logs = stats.binom.logpmf(events, trials, expit(logits)) + stats.norm.logpdf(logits, centre, 2)
    assert update.mode[0] == pytest.approx(logits[logs.argmax()], abs=1e-3)


def test_many_groups_with_rare_failures_are_pooled_about_their_true_probability():
    rng = np.random.default_rng(0)
    draws = pool(BinomialCounts(rng.binomial(200, 0.002, 150).astype(float), np.full(150, 200.0)), rng, 400)
    low, high = expit(np.quantile(draws.joint, [0.025, 0.975], axis=0))
    assert np.mean((low < 0.002) & (high > 0.002)) > 0.95
    assert np.median(high / low) < 10


def test_a_group_with_no_event_stays_below_what_its_exposure_rules_out_among_very_unequal_ones():
    counts = PoissonCounts(np.array([600.0, 45, 3, *[0] * 17]), np.ones(20))
    rates = np.exp(pool(counts, np.random.default_rng(0), 2_000, lambda centres: centres / 2).joint)
    assert np.quantile(rates[:, -1], 0.975) < stats.gamma.ppf(0.975, 1)
    assert np.quantile(rates[:, 0], [0.025, 0.975]) == pytest.approx(stats.gamma.ppf([0.025, 0.975], 600), rel=0.01)
