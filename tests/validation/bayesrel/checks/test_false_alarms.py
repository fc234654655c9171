"""On data that meet the assumptions, each check fails no more often than it says."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesrel
import relmodels
from bayesrel.checks import families, overdispersion, priors
from bayesrel.checks.check import FALSE_ALARMS
from bayesrel.inference.priors import Gamma
from bayesrel.logs.evidence import Exposure, Groups, Times
from bayesrel.study.steps.checking import check_data, with_thresholds

pytestmark = pytest.mark.slow


def assert_seldom(failures):
    print(f"{np.mean(failures):.2%} of {len(failures)}")
    assert sum(failures) <= stats.binom.ppf(0.995, len(failures), FALSE_ALARMS)


def rejects(check):
    return check is not None and check.p_value < FALSE_ALARMS


def inspected(lives):
    return Times(
        np.floor(np.minimum(lives, 1.5) * 4) / 4,
        np.where(lives < 1.5, np.ceil(lives * 4) / 4, np.inf),
        0 * lives,
        1 + 0 * lives,
        lives < 0,
    )


TIMES = {
    "ten": lambda rng: Times.of(rng.exponential(1, 10), True),
    "thirty": lambda rng: Times.of(rng.exponential(1, 30), True),
    "many": lambda rng: Times.of(rng.exponential(1, 300), True),
    "censored": lambda rng: Times.of(np.minimum(lives := rng.exponential(1, 200), 0.1), lives < 0.1),
    "rounded": lambda rng: Times.of(np.round(rng.exponential(3, 500)), True),
    "rounded up": lambda rng: Times.of(np.ceil(rng.exponential(3, 500)), True),
    "inspected": lambda rng: inspected(rng.exponential(1, 60)),
}


@pytest.mark.parametrize("design", TIMES)
def test_exponential_times(design):
    rng = np.random.default_rng(1)
    assert_seldom([rejects(families.check_family(TIMES[design](rng), "exponential")) for _ in range(400)])


@pytest.mark.parametrize(
    ("groups", "events"),
    [(3, 8), (30, 20), (400, 600), (5_000, 100), (2_000, 3_000), (50_000, 1_500), (1_500, 500_000)],
)
def test_groups_that_share_a_rate(groups, events):
    rng, failures = np.random.default_rng(2), []
    for _ in range(1_000):
        sizes = rng.lognormal(0, 1, groups)
        counts = rng.poisson(events * sizes / sizes.sum()).astype(float)
        failures.append(
            rejects(overdispersion.check_overdispersion(Groups("row", None, counts, sizes, np.ones(groups))))
        )
    assert_seldom(failures)


def test_truths_drawn_from_the_prior():
    rng, prior = np.random.default_rng(3), Gamma(2, 4)
    counts = rng.poisson(rng.gamma(2, 1 / 4, 2_000) * 500)
    assert_seldom([rejects(priors.check_conflict(prior, Exposure(int(n), 500.0))) for n in counts])


@pytest.mark.parametrize(("units", "up", "down"), [(1, 3, 0.1), (40, 60, 2), (5, 10, 8)])
def test_whole_outage_logs(units, up, down):
    rng, model, failed = np.random.default_rng(4), relmodels.get("repairable_unit"), []
    for _ in range(250):
        times = np.cumsum(rng.exponential(np.tile([up, down], (units, 90))), axis=1) - 50
        rows = pd.DataFrame(
            {"unit": np.repeat(np.arange(units), 90), "start": times[:, ::2].ravel(), "end": times[:, 1::2].ravel()}
        )
        log = {"kind": "outages", "file": rows, "fleet_size": units, "window": [0, 100]}
        study = bayesrel.Study({"model": model, "logs": [log]})
        checks = with_thresholds(check_data(study))
        failed.append({check.code for check in checks if check.failed})
    for code in ("trend", "not_exponential", "overdispersed"):
        assert_seldom([code in each for each in failed])
