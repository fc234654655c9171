"""The dispersion factor of a log, and the tests of dependence and of absolute fit."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bayesrel.checks.absolute_fit import check_absolute_fit
from bayesrel.checks.dependence import check_dependence, time_down
from bayesrel.inference import dispersion
from bayesrel.inference.widening import measure_widening
from bayesrel.logs.evidence import Times
from bayesrel.logs.kinds import KINDS
from bayesrel.time_units import TimeUnit

YEAR = 8760.0


def outages(rng, count=100, *, units=None, starts=None, lengths=None):
    units = rng.integers(50, size=count) if units is None else units
    starts = rng.uniform(0, YEAR, len(units)) if starts is None else starts
    lengths = rng.exponential(8, len(units)) if lengths is None else lengths
    return pd.DataFrame({"unit": units, "start": starts, "end": starts + lengths})


def read(rows, scale=1.0, **keys):
    rows = rows.assign(start=rows["start"] * scale, end=rows["end"] * scale)
    keys = {"kind": "outages", "file": rows, "fleet_size": 50, "window": [0, YEAR * scale]} | keys
    return KINDS["outages"].parse(keys).read(Path(), TimeUnit(), None)


def widenings(rows, robust="auto", **keys):
    return [measure_widening(each, robust) for each in read(rows, **keys).observations]


def test_clean_logs_are_seldom_widened_and_little():
    rng = np.random.default_rng(0)
    factors = np.array([[each.factor for each in widenings(outages(rng, 30))] for _ in range(40)])
    assert np.mean(factors > 1) < 0.25
    assert np.sqrt(factors).mean() < 1.2


def test_each_departure_is_named():
    rng = np.random.default_rng(1)
    unequal = outages(rng, units=np.repeat(np.arange(50), rng.poisson(rng.gamma(0.4, 8, 50))))
    bad_month = outages(rng, starts=np.append(rng.uniform(0, YEAR, 60), rng.uniform(0, 700, 40)))
    long_tail = outages(rng, lengths=rng.lognormal(1, 1.5, 100))
    assert widenings(unequal)[0].reasons[0].cause == "units"
    assert widenings(bad_month)[0].reasons[0].cause == "periods"
    assert "tail" in [each.cause for each in widenings(long_tail)[1].reasons]
    assert [each.factor for each in widenings(long_tail, robust=False)] == [1, 1]


def test_batches_count_as_one_event_but_rounding_does_not():
    rng = np.random.default_rng(2)
    factor, p_value = dispersion.of_batches(np.repeat(rng.uniform(0, 1, 40), 5))
    assert factor == pytest.approx(5, abs=0.5)
    assert p_value < 1e-6
    for days in (100, 5000):
        assert dispersion.of_batches(np.floor(rng.uniform(0, days, 3000)))[0] < 1.3


def test_the_factor_knows_no_unit_of_time():
    rng = np.random.default_rng(3)
    rows = outages(rng, starts=np.round(rng.uniform(0.6, 11.4, 100)) * 730, lengths=rng.lognormal(1, 1.5, 100))
    in_hours, in_years = ([each.factor for each in widenings(rows, scale=scale)] for scale in (1, 1 / YEAR))
    assert in_hours == pytest.approx(in_years)


@pytest.mark.parametrize("robust", ["auto", True])
def test_named_groups_leave_the_check_between_units_on(robust):
    rng = np.random.default_rng(4)
    rows = outages(rng, units=np.concatenate([np.arange(50), np.repeat([0, 1], 40)]))
    by_site = widenings(rows.assign(site=rows["unit"] % 2), robust, columns={"group": "site"})[0]
    assert by_site.factor == pytest.approx(widenings(rows, robust)[0].factor)
    assert by_site.factor > 10


def test_units_that_go_down_together_are_found():
    rng = np.random.default_rng(5)
    alone = outages(rng, 20, units=np.arange(20) % 2)
    shared = outages(rng, units=np.tile([0, 1], 3), starts=np.repeat([100.0, 3000, 7000], 2), lengths=np.full(6, 12))
    chart = read(pd.concat([alone, shared], ignore_index=True), fleet_size=2).chart
    assert check_dependence(chart).p_value < 0.01
    assert time_down(chart, 2) == (pytest.approx(36), 3)
    assert check_dependence(read(outages(rng, 300, lengths=rng.lognormal(3, 1, 300))).chart).p_value > 0.05


def test_the_absolute_fit_sees_what_no_rival_family_shows():
    rng = np.random.default_rng(6)
    lives, censoring = rng.weibull(2, 200) * 100, rng.uniform(0, 150, 200)
    two_kinds = np.append(rng.weibull(4, 20) * 10, rng.weibull(8, 20) * 1000)
    few_fail = np.append(rng.weibull(2, 15) * 80, np.full(185, 1000.0))
    assert check_absolute_fit(Times.of(np.minimum(lives, censoring), lives < censoring), "weibull").p_value > 0.05
    assert check_absolute_fit(Times.of(two_kinds, True), "weibull").p_value < 0.001
    assert check_absolute_fit(Times.of(few_fail, few_fail < 1000), "weibull").p_value < 0.001
