"""The copula model's measures at a time, with times that are not phase-type."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import relmodels
from relmodels import InputError

COPULA = "k_out_of_n_series_copula_repair"
PLAIN = relmodels.get(COPULA, restoration="general", n_units_1=1, min_operating_1=1, n_units_2=1, min_operating_2=1)
LUMPED = relmodels.get(COPULA, variant="lumped")
OTHER_STOPS = 0.13  # the default rates of PLAIN, but for failure_rate_1
ONE_GROUP = dict.fromkeys(
    ["degradation_rate_2", "controller_failure_rate_1", "controller_failure_rate_2", "deliberate_failure_rate"], 0
)


def fixed(value):
    return {"dist": "deterministic", "value": value}


def up_between_fixed_stops(t, rate, length):
    """After n stops, it has been up for the rest of the time."""
    n = np.arange(int(t / length) + 1)
    return stats.poisson.pmf(n, rate * (t - n * length)).sum()


def lasts_with_fixed_repairs(t, degrading, failing, length):
    def well(x):
        n = np.arange(int(x / length) + 1)
        return (np.exp(-failing * length * n) * stats.poisson.pmf(n, degrading * (x - n * length))).sum()

    since, _ = integrate.quad(lambda x: well(t - x) * math.exp(-failing * x), 0, min(t, length), points=[t % length])
    return well(t) + degrading * since


@pytest.mark.parametrize(("rate", "length"), [(0.87, 10), (0.01, 24), (0.87, 50), (0.01, 0.01)])
def test_a_fixed_restoration(rate, length):
    times = length * np.array([0.3, 1, 1.001, 1.05, 2, 2.02, 3, 4.1, 7.2] + ([10.5, 31, 5000] if length < 50 else []))
    found = PLAIN.evaluate("point_availability", t=times, failure_rate_1=rate, restoration_time=fixed(length))
    assert found == pytest.approx([up_between_fixed_stops(t, rate + OTHER_STOPS, length) for t in times], abs=1e-6)


def test_the_average_and_the_slope_with_a_fixed_restoration():
    values = {"t": 35, "failure_rate_1": 0.87, "restoration_time": fixed(10)}
    uptime, _ = integrate.quad(up_between_fixed_stops, 0, 35, args=(1, 10), points=[10, 20, 30])
    assert PLAIN.evaluate("interval_availability", **values) == pytest.approx(uptime / 35, abs=1e-7)
    slope = (up_between_fixed_stops(35, 1, 10 + 1e-5) - up_between_fixed_stops(35, 1, 10 - 1e-5)) / 2e-5
    assert PLAIN.sensitivity("point_availability", wrt="restoration_time.value", **values) == pytest.approx(slope)
    assert PLAIN.evaluate("point_availability", t=[0, 3], restoration_time=fixed(0)) == pytest.approx(1, abs=1e-7)


def test_slopes_after_many_restorations_and_where_nothing_fails():
    def slope(wrt, **values):
        return PLAIN.sensitivity("point_availability", wrt=wrt, restoration_time=fixed(1), **values)

    assert slope("restoration_time.value", t=5000, failure_rate_1=0.87) == pytest.approx(-1 / 4)
    rates = {name: 0 for name in PLAIN.parameters if "failure_rate" in name}
    assert slope("failure_rate_1", t=[0.5, 1.5, 2.5, 5, 5000], **rates) == pytest.approx([-0.5, -1, -1, -1, -1])


def test_a_regular_restoration_agrees_with_its_chain_of_phases():
    values = {"t": [5, 10, 21, 105, 400, 5000], "failure_rate_1": 0.87}
    found = PLAIN.evaluate("point_availability", restoration_time={"dist": "gamma", "shape": 100, "rate": 10}, **values)
    chain = PLAIN.evaluate("point_availability", restoration_time={"dist": "erlang", "k": 100, "rate": 10}, **values)
    assert found == pytest.approx(chain, abs=1e-6)


def test_a_regular_restoration_whose_transform_is_an_integral():
    """Sums of inverse Gaussian times are inverse Gaussian."""

    def after(n, t):
        distribution = stats.invgauss(10 * n / (1000 * n**2), scale=1000 * n**2)
        return integrate.quad(
            lambda x: distribution.pdf(x) * stats.poisson.pmf(n, t - x), 0, t, points=[min(10 * n, t)]
        )[0]

    distribution = {"dist": "inverse_gaussian", "mean": 10, "shape": 1000}
    found = PLAIN.evaluate("point_availability", t=[11, 105], failure_rate_1=0.87, restoration_time=distribution)
    assert found == pytest.approx([math.exp(-t) + sum(after(n, t) for n in range(1, 14)) for t in (11, 105)], abs=1e-6)


def test_a_fixed_repair():
    times = [0.5, 2, 2.01, 4, 9, 40]
    rates = ONE_GROUP | {"degradation_rate_1": 1.5, "degraded_failure_rate_1": 0.3}
    found = LUMPED.evaluate("reliability", t=times, repair_time=fixed(2), **rates)
    assert found == pytest.approx([lasts_with_fixed_repairs(t, 1.5, 0.3, 2) for t in times], abs=1e-4)


@pytest.mark.parametrize("t", [2_000, 10_000, 30_000])
def test_swings_that_the_terms_cannot_follow_are_refused(t):
    assert abs(up_between_fixed_stops(t, 1, 50) - 1 / 51) > 1e-5
    with pytest.raises(InputError, match=r"cannot reach 1e-6.*erlang"):
        PLAIN.evaluate("point_availability", t=t, failure_rate_1=0.87, restoration_time=fixed(50))


def test_what_is_not_refused_is_accurate():
    rng, given = np.random.default_rng(1), 0
    for rate, length, cycles in 10 ** rng.uniform([-2, -1, -0.5], [1, 2, 3.5], (60, 3)):
        try:
            found = PLAIN.evaluate(
                "point_availability", t=cycles * length, failure_rate_1=rate, restoration_time=fixed(length)
            )
        except InputError:
            continue
        given += 1
        assert found == pytest.approx(up_between_fixed_stops(cycles * length, rate + OTHER_STOPS, length), abs=1e-6)
    assert given >= 50


@pytest.mark.parametrize("measure", ["unreliability", "point_unavailability", "interval_unavailability"])
def test_small_probabilities_need_phase_type_times(measure):
    with pytest.raises(InputError, match=f"{measure} needs phase-type times"):
        PLAIN.evaluate(measure, t=1, restoration_time=fixed(1))
