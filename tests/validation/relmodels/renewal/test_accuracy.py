"""Awkward inputs for the renewal models, against closed forms and SciPy; and the limits at which they speak up."""

import functools
import math

import numpy as np
import pytensor.tensor as pt
import pytest
from messages import naming
from scipy import integrate, linalg, stats

import relmodels
from relmodels import AccuracyWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::relmodels.AccuracyWarning")

get = functools.cache(relmodels.get)
GROUP, CHECKED = "inspected_k_out_of_n_competing_modes", "shrinking_interval_inspection"
ONE = {"n_units": 1, "min_operating": 1, "n_modes": 1}


def exponential(rate):
    return {"dist": "exponential", "rate": rate}


def weibull(shape, scale):
    return {"dist": "weibull", "shape": shape, "scale": scale}


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize(("shape", "scale", "interval"), [(0.2, 1, 3), (60, 1, 3), (2, 1e-9, 1e-3), (8, 1e3, 1)])
def test_sharp_singular_and_remote_lives(shape, scale, interval):
    values = {"lifetimes": weibull(shape, scale), "repair_times": exponential(1), "inspection_interval": interval}
    hazard = (interval / scale) ** shape
    up = scale * math.gamma(1 + 1 / shape) * stats.gamma(1 / shape).cdf(hazard)
    hidden = interval - up if hazard > 1e-3 else interval * hazard / (shape + 1)
    failed, system = -math.expm1(-hazard), get(GROUP, **ONE)
    assert system.evaluate("availability", **values) == close(up / (interval + failed), 1e-7)
    assert system.evaluate("unavailability", **values) == close((hidden + failed) / (interval + failed), 1e-7)


def test_a_large_group():
    def lasts(u):
        return stats.binom(40, math.exp(-0.3 * u)).sf(29)

    up = integrate.quad(lasts, 0, 5, epsabs=0, epsrel=1e-12)[0]
    assert get(GROUP, n_units=40, min_operating=30).evaluate("availability") == close(up / (6 - lasts(5)), 1e-7)


@pytest.mark.parametrize(("shape", "interval"), [(0.5, 1), (3, 1e-5), (200, 0.3), (200, 0.004), (1, 300)])
def test_very_many_or_few_checks_in_a_life(shape, interval):
    ages = interval * np.arange(int(10 * 45 ** (1 / shape) / interval) + 2)
    expected = interval * math.fsum(stats.weibull_min(shape, scale=10).sf(ages)) - 10 * math.gamma(1 + 1 / shape)
    values = {"lifetime": weibull(shape, 10), "repair_time": exponential(1e12), "interval_ratio": 1}
    assert get(CHECKED).evaluate("mean_down_time", inspection_interval=interval, **values) == close(expected, 1e-6)


def after_repairs(rate, repair_rate, interval, t):
    """Exactly: the n-th interval starts after a binomial number of exponential repairs."""
    failed, total = -math.expm1(-rate * interval), 0.0
    for n in range(math.ceil(t / interval)):
        left = t - n * interval
        total += (1 - failed) ** n * math.exp(-rate * left) * (left <= interval)
        k = np.arange(1, n + 1)
        tilted = stats.gamma(k, scale=1 / (repair_rate - rate))
        inside = (repair_rate / (repair_rate - rate)) ** k * (tilted.cdf(left) - tilted.cdf(left - interval))
        total += math.exp(-rate * left) * (stats.binom(n, failed).pmf(k) * inside).sum()
    return total


@pytest.mark.parametrize(
    ("rate", "repair_rate", "interval", "t"),
    [(1e-5, 1 / 8, 720, 8640), (1e-5, 1 / 8, 720, 8760), (1e-9, 0.1, 24, 8760), (0.3, 1, 5, 20), (0.3, 2, 1, 300)],
)
def test_point_availability_with_short_repairs_and_at_inspections(rate, repair_rate, interval, t):
    down = 1 - after_repairs(rate, repair_rate, interval, t)
    distributions, at = (exponential(rate), exponential(repair_rate)), {"t": t, "inspection_interval": interval}
    found = [
        get(GROUP, **ONE).evaluate(
            "point_availability", lifetimes=distributions[0], repair_times=distributions[1], **at
        ),
        get("periodic_inspection_downtime_threshold", n_modes=1).evaluate(
            "raw_point_availability", failure_rate=rate, repair_times=distributions[1], **at
        ),
        get(CHECKED, refinement=3).evaluate(
            "point_availability", lifetime=distributions[0], repair_time=distributions[1], interval_ratio=1, **at
        ),
    ]
    assert [1 - each for each in found] == close([down] * 3, 2e-3)


def test_fixed_dates_against_a_matrix_exponential():
    flows = np.array([[-0.02, 0.02, 0], [0, 0, 0], [0.03, 0, -0.03]])  # working, failed unseen, in repair
    period = linalg.expm(flows * 2) @ np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]])
    start = np.linalg.matrix_power(period, 100_000)[0]
    expected = integrate.quad(lambda u: (start @ linalg.expm(flows * u))[0], 0, 2)[0] / 2
    values = {"lifetimes": exponential(0.02), "repair_times": exponential(0.03), "inspection_interval": 2}
    system = get("calendar_inspection_competing_modes", n_modes=1)
    assert system.evaluate("availability", **values) == close(expected, 1e-8)
    with pytest.raises(InputError, match="repairs can exceed the 23 inspection intervals"):
        system.evaluate("point_availability", t=101, **values)
    exact = (np.linalg.matrix_power(period, 50) @ linalg.expm(flows))[0, 0]
    refined = get("calendar_inspection_competing_modes", n_modes=1, refinement=3)
    assert refined.evaluate("point_availability", t=101, **values) == close(exact, 1e-9)


@pytest.mark.parametrize("rates", [(0.1, 0.2, 0.2, 0.1), (1e-9, 3e-9, 0, 0), (40, 1e-3, 2, 0)])
def test_a_degrading_unit_at_equal_tiny_and_far_apart_rates(rates):
    import mpmath

    a, b, c, d = map(mpmath.mpf, rates)
    with mpmath.workdps(60):
        row = mpmath.expm(2 * mpmath.matrix([[-a - c, a, c, 0], [0, -b - d, b + d, 0], [0, 0, 0, 1], [0] * 4]))[0, :]
        expected = float(row[3] / (1 - row[0]))
    names = ("degradation_rate", "degraded_wear_failure_rate", "shock_rate", "degraded_shock_rate")
    found = get("sequential_inspection_degradation_shock").evaluate(
        "mean_hidden_down_time", interval_ratio=1, **dict(zip(names, rates, strict=True))
    )
    assert found == close(expected, 1e-11)


@pytest.mark.parametrize("load", [1e-5, 0.3, 20])
def test_two_repairers_with_exponential_lives_need_only_the_mean_repair(load):
    values = {"lifetime": exponential(load / math.gamma(1.5)), "repair_time": weibull(2, 1)}
    found = get("cold_standby_general_times", n_repairers=2).evaluate("unavailability", **values)
    assert found == close(load**2 / 2 / (1 + load + load**2 / 2), 1e-4)


def test_rare_outages_come_from_far_out_in_the_repair_time():
    values = {"lifetime": weibull(30, 1e3), "repair_time": exponential(1)}
    assert get("cold_standby_general_times").evaluate("outage_prob", **values) == close(math.gamma(31) / 1e90, 1e-7)


def test_a_poor_value_warns_and_refining_mends_it():
    values = {"t": 5.02, "lifetimes": exponential(0.3), "repair_times": exponential(100)}
    with pytest.warns(AccuracyWarning, match="too coarse"):
        get(GROUP, **ONE).evaluate("point_availability", **values)
    assert np.isnan(get(GROUP, **ONE).measure("point_availability", **values).eval(mode="FAST_COMPILE"))
    fine = get(GROUP, **ONE, refinement=12).evaluate("point_availability", **values)
    assert 1 - fine == close(1 - after_repairs(0.3, 100, 5, 5.02), 2e-3)


def test_too_long_a_time_and_too_small_a_lattice_are_refused():
    with pytest.raises(InputError, match="more than 510 inspection intervals"):
        get(CHECKED).evaluate("point_availability", t=1e5, lifetime=exponential(1e-4))
    with pytest.raises(InputError, match="Raise lattice_size"):
        get("cold_standby_general_times", monitoring="periodic", lattice_size=20).evaluate("availability")


def test_as_parts_of_a_composed_system():
    unit, dated = get(CHECKED), get("calendar_inspection_competing_modes", n_modes=1)
    pair = relmodels.parallel([unit, unit], shared=True)
    for measure in ("unavailability", "point_unavailability(t=2.2)"):
        assert pair.evaluate(measure) == close(unit.evaluate(measure) ** 2, 1e-12)
    with pytest.raises(InputError, match="in step with each other"):
        relmodels.series([dated, dated]).evaluate("availability")
    with pytest.raises(
        InputError, match=naming("failure_frequency", "periodic_inspection_downtime_threshold")
    ):  # its failures are not its outages
        relmodels.series([get("periodic_inspection_downtime_threshold")] * 2).evaluate("failure_frequency")


def test_lists_of_distributions():
    system, rate = get(GROUP), pt.dscalar()
    listed = system.evaluate("reliability", t=1, lifetimes=[exponential(0.3), exponential(0.3)])
    assert system.evaluate("reliability", t=1, lifetimes=exponential(0.3)) == listed
    assert system.evaluate("reliability", t=1, parameters={"lifetimes[0].rate": 0.4}) == close(listed, 1e-14)
    graph = system.measure("reliability", t=1, parameters={"lifetimes[1]": weibull(1, 1 / rate)})
    assert graph.eval({rate: 0.5}, mode="FAST_COMPILE") == close(listed, 1e-14)
    for given, message in [
        ({"lifetimes": [exponential(1)]}, "a list of 2; this has 1"),
        ({"lifetimes": [exponential(1), {"dist": "deterministic", "value": 1}]}, naming("lifetimes[1]")),
        ({"lifetimes": exponential(1), "lifetimes[0].rate": 2}, "cannot be named too"),
    ]:
        with pytest.raises(InputError, match=message):
            system.evaluate("availability", parameters=given)


@pytest.mark.parametrize(
    ("name", "values", "t"),
    [
        (CHECKED, {"lifetime": weibull(3, 10), "repair_time": exponential(1 / 30), "interval_ratio": 1}, 400.5),
        ("inspected_k_out_of_n_degraded_state", {"failed_repair_rate": 0.01}, 1_002.3),
        ("sequential_inspection_degradation_shock", {"failed_repair_time": exponential(0.02)}, 802.3),
    ],
)
def test_repairs_far_longer_than_the_life_settle_at_the_steady_state_availability(name, values, t):
    assert get(name).evaluate("point_availability", t=t, **values) == close(
        get(name).evaluate("availability", **values), 2e-3
    )


def test_two_repairers_with_narrow_and_singular_distributions():
    system = get("cold_standby_general_times", n_repairers=2)
    life, repair = ({"dist": "lognormal", "mu": mu, "sigma": 0.2} for mu in (7, 2))
    assert system.evaluate("availability", lifetime=life, repair_time=repair) == close(1, 1e-14)
    with pytest.warns(AccuracyWarning, match="Raise the refinement"):
        system.evaluate("outage_prob", lifetime=weibull(0.5, 1), repair_time={"dist": "deterministic", "value": 1.5})
