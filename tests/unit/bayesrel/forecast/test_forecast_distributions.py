"""Forecasts against closed forms, for a posterior Gamma(6.5, 63400) and others."""

import numpy as np
import pytest
from scipy import special, stats

from bayesrel.forecast import summary
from bayesrel.forecast.drift import filter_drift
from bayesrel.forecast.imperfect_repair import ImperfectRepairProcess
from bayesrel.forecast.lifetimes import Ages
from bayesrel.forecast.outcomes import DRAWS, STEPS, Question, Repairs, even_levels
from bayesrel.forecast.processes import LifetimeProcess, RateProcess, constant


def gamma_draws(shape, rate, row=0):
    return special.gammaincinv(shape, even_levels(2)[row]) / rate


def simulate(process, *question, **keys):
    return process.simulate(Question(*question, **keys), np.random.default_rng(1))


def steady(shape=6.5, **keys):
    return RateProcess("constant", constant(gamma_draws(shape, 63400)), **keys)


def weibull(shape, scale, draws=1):
    return lambda t, running: np.tile((t / scale) ** shape, (draws, 1))


@pytest.mark.parametrize(
    ("shape", "mean", "none", "stocks"),
    [(6.5, 8.98107, 0.00355001, [15, 17, 22]), (0.5, 0.690852, 0.647972, [2, 3, 6])],
)
def test_a_constant_rate_gives_the_negative_binomial(shape, mean, none, stocks):
    outcomes, exact = simulate(steady(shape), 8760, 10), stats.nbinom(shape, 63400 / (63400 + 87600))
    found = summary.totals(outcomes, 0.95)["failures"]
    assert [found["mean"], found["probability_zero"], found["sd"]] == pytest.approx([mean, none, exact.std()], rel=1e-3)
    assert found["eti"] == exact.ppf([0.025, 0.975]).tolist()
    for level, stock in zip((0.9, 0.95, 0.99), stocks, strict=True):
        spares = summary.spares(outcomes, level)
        assert (spares["stock"], spares["level"]) == (stock, pytest.approx(exact.cdf(stock), abs=2e-5))


def test_downtime_is_a_random_sum_of_repairs():
    process = steady(repairs=Repairs(1 / gamma_draws(3.5, 48, row=1), np.ones(DRAWS)))
    outcomes = simulate(process, 8760, 10, is_calendar=False)
    assert outcomes.mean_downtime == pytest.approx(172.437, rel=0.005)
    assert np.quantile(outcomes.downtime, [0.5, 0.9, 0.95]) == pytest.approx([120.456, 354.977, 485.928], rel=0.015)


def test_in_calendar_time_a_unit_does_not_fail_while_down():
    process = RateProcess("constant", constant(np.array([0.01])), Repairs(np.array([100.0]), np.ones(1)))
    outcomes = simulate(process, 10_000, 4)
    assert (outcomes.mean_failures, outcomes.mean_downtime) == pytest.approx((200, 20_000))


def test_units_that_are_not_replaced_share_each_draw():
    outcomes = simulate(steady(), 8760, 10, replace=False)
    assert outcomes.mean_failures == pytest.approx(5.68826, rel=1e-4)
    assert outcomes.quantile(0.95) == 9


def test_reordered_spares_meet_fewer_demands_than_their_time_on_the_shelf():
    outcomes = simulate(steady(), 21_900, 1)
    assert (outcomes.at_most(5), outcomes.fill_rate(6)) == pytest.approx((0.950754, 0.925385), abs=1e-4)


def test_dispersion_and_frailty_add_their_variance():
    rate = constant(np.full(DRAWS, 0.01))
    assert simulate(RateProcess("constant", rate, dispersion=4), 1000, 5).sd_failures ** 2 == pytest.approx(200, 0.05)
    unequal = RateProcess("constant", rate, frailty=0.5, observed_units=50)
    assert simulate(unequal, 1000, 50).sd_failures ** 2 == pytest.approx(500)
    assert simulate(unequal, 1000, 1).sd_failures ** 2 == pytest.approx(10 + 100 * 0.51, rel=0.05)


def test_survivors_fail_by_their_own_ages():
    ages = Ages.of(np.array([0.0, 900.0]), np.array([30.0, 10.0]))
    outcomes = simulate(LifetimeProcess(weibull(3, 1000), ages), 200, 40, replace=False)
    chances = 1 - np.exp([-(0.2**3), 0.9**3 - 1.1**3])
    assert outcomes.mean_failures == pytest.approx(chances @ [30, 10])
    assert outcomes.sd_failures**2 == pytest.approx((chances * (1 - chances)) @ [30, 10], rel=0.03)


@pytest.mark.parametrize(("units", "horizon"), [(3, 300), (100_000, 300), (1, 300_000)])
def test_exponential_renewals_are_poisson_at_any_size(units, horizon):
    outcomes = simulate(LifetimeProcess(weibull(1, 100), Ages.of(np.array([70.0]), np.ones(1))), horizon, units)
    assert outcomes.mean_failures == pytest.approx(units * horizon / 100, rel=0.01)
    assert outcomes.sd_failures**2 > 0.95 * outcomes.mean_failures


def test_weibull_renewals_follow_the_renewal_function():
    """Its asymptote is t / mean + (cv**2 - 1) / 2."""
    process = LifetimeProcess(weibull(2, 100), Ages.of(np.zeros(1), np.ones(1)))
    expected = 500 / (100 * special.gamma(1.5)) + (4 / np.pi - 2) / 2
    assert simulate(process, 500, 1).mean_failures == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("is_cumulative", [True, False])
def test_imperfect_repair_lies_between_renewal_and_the_power_law(is_cumulative):
    def mean(q, age, gap):
        fields = [np.array([each]) for each in (2.0, 100.0, q)]
        process = ImperfectRepairProcess(*fields, is_cumulative, np.array([[age]]), np.array([gap]), np.ones(1))
        return simulate(process, 500, 1).mean_failures

    assert mean(0.0, 0.0, 0.0) == pytest.approx(500 / (100 * special.gamma(1.5)) + (4 / np.pi - 2) / 2, rel=0.005)
    assert mean(1.0, 70.0, 30.0) == pytest.approx(6**2 - 1, rel=0.005)


def drift_of(events, unit=1.0):
    exposure = np.full(12, 1000 * unit)
    mean = sum(events) / exposure.sum()
    return filter_drift(np.array(events, float), exposure, 100 * unit, lambda r: -0.5 * np.log(r), (mean, mean))


def test_drift_follows_a_rate_that_moved_and_knows_no_unit():
    rising = [5, 4, 6, 5, 8, 9, 14, 15, 22, 25, 31, 30]
    rates = [drift_of(rising, unit).rates(100 * unit, STEPS, 2000, np.random.default_rng(0)) * unit for unit in (1, 60)]
    assert drift_of(rising).probability_steady < 1e-6
    assert np.median(rates[0].mean(axis=1)) == pytest.approx(0.03, rel=0.15)
    assert rates[0] == pytest.approx(rates[1])


@pytest.mark.parametrize("mean", [10, 100_000])
def test_drift_keeps_the_gamma_posterior_of_a_steady_rate(mean):
    events = np.random.default_rng(3).poisson(mean, 12)
    drift = drift_of(events)
    weights = drift.weights[0, 0] / drift.probability_steady
    centre = weights @ np.exp(drift.levels)
    assert drift.probability_steady > 0.5
    assert centre == pytest.approx((events.sum() + 0.5) / 12_000, rel=1e-4)
    assert weights @ (np.exp(drift.levels) - centre) ** 2 == pytest.approx(centre / 12_000, rel=0.01)
