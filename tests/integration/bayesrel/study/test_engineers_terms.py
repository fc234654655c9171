"""Mean times, times with units, and distributions by their mean or median."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesrel
import relmodels
from bayesrel import InputError
from bayesrel.report import terminal
from fuzzyrel import Trapezoid
from relmodels.distributions.draws import Sampler

UNIT = {"time_unit": "hour", "model": {"name": "repairable_unit"}, "draws": 4000}


def study(**keys):
    return bayesrel.Study({**UNIT, "parameters": {"failure_rate": 0.001, "repair_rate": 0.1}, **keys})


def repair_rate(table, **keys):
    content = {**UNIT, "measures": ["mean_down_time"], "parameters": {"failure_rate": 0.001, "repair_rate": table}}
    return bayesrel.run(content | keys)


def test_rates_are_given_and_shown_as_mean_times():
    parameters = {"failure_rate": {"events": 4, "exposure": "1 year"}, "repair_rate.mean_time": "480 min"}
    result = bayesrel.run({**UNIT, "parameters": parameters})
    found = result.to_dict()["parameters"]
    assert found["repair_rate"]["value"] == 1 / 8
    assert found["repair_rate"]["mean_time"]["value"] == 8
    assert found["failure_rate"]["mean_time"]["estimate"] == pytest.approx(8760 / 4)
    ends = 1 / stats.gamma(4.5, scale=1 / 8760).ppf([0.975, 0.025])
    assert found["failure_rate"]["mean_time"]["eti"] == pytest.approx(ends)
    assert {"MTBF", "MTTR"} <= set(terminal.render(result).split())


def test_a_trapezoid_in_time_is_cut_and_sampled_in_time():
    result = repair_rate({"mean_time": {"fuzzy": [4, 6, "10 h", "1 day"]}}, alpha=[0, 0.5, 1]).to_dict()
    down = result["measures"]["mean_down_time"]
    assert down["fuzzy"]["lower"] == pytest.approx([4, 5, 6])
    assert down["fuzzy"]["upper"] == pytest.approx([24, 17, 10])
    median = stats.trapezoid(0.1, 0.3, loc=4, scale=20).median()
    assert result["parameters"]["repair_rate"]["mean_time"]["median"] == pytest.approx(median, rel=1e-5)


def test_the_reciprocal_of_a_trapezoid_has_exact_indices():
    rate = 2 / Trapezoid(4, 6, 10, 240)
    assert rate.yager() == pytest.approx(integrate.quad(lambda alpha: sum(rate.cut(alpha)) / 2, 0, 1)[0])
    area, moment = (
        integrate.quad(lambda x, k=k: x**k * rate.membership(x), 1 / 120, 0.5, points=[0.2, 1 / 3])[0] for k in (0, 1)
    )
    assert rate.centroid() == pytest.approx(moment / area)


@pytest.mark.parametrize(
    ("prior", "density"),
    [
        ({"dist": "gamma", "mean": "8 hours", "sd": "4 hours"}, stats.gamma(4, scale=2)),
        ({"dist": "lognormal", "median": "0.25 days", "sigma": 0.5}, stats.lognorm(0.5, scale=6)),
        ({"dist": "beta_prime", "alpha": 3, "beta": 5, "scale": 10}, stats.betaprime(3, 5, scale=10)),
        ({"dist": "trapezoid", "a": 4, "b": 6, "c": 10, "d": 24}, stats.trapezoid(0.1, 0.3, loc=4, scale=20)),
    ],
)
def test_a_prior_on_a_mean_time_meets_evidence_on_the_rate(prior, density):
    table = {"mean_time": {"prior": prior}, "events": 3, "exposure": 40}
    coefficient = study(parameters={"failure_rate": 1, "repair_rate": table}).specifications["repair_rate"].coefficient
    times = np.linspace(0.01, 400, 400_000)
    mass = np.cumsum(density.pdf(times) * times**-3 * np.exp(-40 / times))
    expected = np.interp([0.9, 0.5, 0.1], mass / mass[-1], times)
    assert 1 / coefficient.marginal.quantile([0.1, 0.5, 0.9]) == pytest.approx(expected, rel=1e-3)


def test_every_time_of_a_study_may_carry_its_unit():
    found = study(
        measures=["reliability(t=1 year)", {"name": "unreliability", "t": ["1 day", 5]}],
        targets=[{"measure": "mttf", "min": "2 weeks"}, {"measure": "failure_frequency", "max": "2 per day"}],
        parameters={
            "failure_rate": "3 / 1000 h",
            "repair_rate": {"prior": {"dist": "gamma", "shape": 2, "rate": "1 d"}},
        },
        decision={
            "objective": "point_availability(t=2 d)",
            "sense": "max",
            "over": {"repair_rate": {"mean_time": ["2 h", "8 h"]}},
            "alternatives": {"quick": {"repair_rate.mean_time": "30 min"}},
        },
    )
    assert found.plan.measures[:3] == ["reliability(t=8760)", "unreliability(t=24)", "unreliability(t=5)"]
    assert [each.limits for each in found.plan.targets] == [{"min": 336}, {"max": 2 / 24}]
    assert found.model.fixed["failure_rate"] == 0.003
    assert found.specifications["repair_rate"].coefficient.prior.rate == 24
    assert found.decision.table.over == {"repair_rate": [1 / 8, 1 / 2]}
    assert found.decision.alternatives["quick"].design == {"repair_rate": 2}


def test_a_window_may_carry_its_unit():
    outages = pd.DataFrame({"unit": ["A"], "start": [10], "end": [12]})
    log = bayesrel.read_log(outages, fleet_size=1, window=[0, "1 week"], time_unit="hour")
    assert log.evidence["failure_rate"] == {"events": 1, "exposure": 166}


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"parameters": {"repair_rate": "8 hours"}}, "parameters.repair_rate.*mean_time"),
        ({"parameters": {"repair_rate": {"fuzzy": ["1 h", "2 h"]}}}, "parameters.repair_rate.fuzzy"),
        ({"parameters": {"repair_rate": {"mean_time": "2 per day"}}}, "repair_rate.mean_time"),
        ({"parameters": {"repair_rate": {"mean_time": "8 huors"}}}, "repair_rate.mean_time.*hour"),
        ({"parameters": {"repair_rate": {"mean_time": "8 km"}}}, "repair_rate.mean_time.*km"),
        ({"parameters": {"repair_rate": {"mean_time": 0}}}, "repair_rate.*above 0"),
        ({"parameters": {"repair_rate": {"mean_time": {"fuzzy": [0, 1, 2]}}}}, "repair_rate.*above 0"),
        ({"parameters": {"repair_rate": {"mean_time": 8, "value": 1}}}, "repair_rate.*twice"),
        ({"parameters": {"repair_rate": {"mean_time": {"events": 1, "exposure": 2}}}}, "repair_rate.*events"),
        ({"model": {"name": "warm_standby"}, "parameters": {"switch_failure_prob": {"mean_time": 8}}}, "no rate"),
        ({"model": {"name": "general_unit"}, "parameters": {"lifetime": {"mean_time": 8}}}, "lifetime.*`mean`"),
        ({"model": {"name": "general_unit"}, "parameters": {"lifetime": {"shape": "2 h"}}}, "lifetime.shape"),
        ({"model": {"name": "general_unit"}, "parameters": {"lifetime": {"scale": 1, "mean": 2}}}, "scale.*mean"),
        ({"model": {"name": "general_unit"}, "parameters": {}, "measures": ["life_quantile(t=1 h)"]}, "share"),
        ({"targets": [{"measure": "availability", "min": "1 h"}]}, r"targets\[0\].min"),
        ({"time_unit": "cycle", "measures": ["reliability(t=1 year)"]}, r"measures\[0\]"),
    ],
)
def test_a_time_in_the_wrong_place_is_refused(keys, named):
    with pytest.raises(InputError, match=named):
        study(**keys)


def test_a_unit_needs_one_to_be_converted_to():
    with pytest.raises(InputError) as error:
        bayesrel.Study({"model": UNIT["model"], "parameters": {"repair_rate": {"mean_time": "8 hours"}}})
    assert "time_unit" in error.value.keys


FAMILIES = [
    {"dist": "weibull", "shape": 1.7},
    {"dist": "lognormal", "sigma": 0.8},
    {"dist": "gamma", "shape": 2.5},
    {"dist": "exponential"},
    {"dist": "erlang", "k": 3},
]


@pytest.mark.parametrize("family", FAMILIES, ids=lambda each: each["dist"])
def test_a_distribution_is_given_by_its_mean_or_median(family):
    unit = relmodels.get("general_unit")
    assert unit.evaluate("mttf", lifetime={**family, "mean": 700}) == pytest.approx(700)
    assert unit.evaluate("reliability", t=700, lifetime={**family, "median": 700}) == pytest.approx(0.5)
    for centre in ("mean", "median"):
        system, values = unit.specialise({"lifetime": {**family, centre: 700}})
        slot = system.slots["lifetime"]
        fields = {key: values[name] for key, name in slot.names.items()}
        draws = Sampler(slot.family, fields, np.random.default_rng(0)).many(100_000)
        assert getattr(np, centre)(draws) == pytest.approx(700, rel=0.015)


def test_a_mean_stays_the_mean_whatever_the_shape():
    lifetime = {"dist": "weibull", "shape": {"fuzzy": [1, 2, 4]}, "mean": {"fuzzy": ["10 d", "20 d"]}}
    repair_time = {"dist": "exponential", "median": {"fuzzy": [2, 4]}}
    keys = {"model": {"name": "general_unit"}, "parameters": {"lifetime": lifetime, "repair_time": repair_time}}
    found = bayesrel.run({**UNIT, **keys, "measures": ["mttf"], "hybrid": False}).to_dict()
    assert found["measures"]["mttf"]["fuzzy"]["support"] == pytest.approx([240, 480])
    assert found["parameters"]["repair_time.rate"]["mean_time"]["core"] == pytest.approx(
        [2 / math.log(2), 4 / math.log(2)]
    )


@pytest.mark.slow
def test_a_mean_is_fitted_to_a_log():
    lives = pd.DataFrame({"time": 100 * np.random.default_rng(1).weibull(2, 40)})
    shape, _, scale = stats.weibull_min.fit(lives["time"], floc=0)
    prior = {"prior": {"dist": "lognormal", "range": [20, 400]}}
    found = bayesrel.fit(lives, dist="weibull", parameters={"lifetime": {"mean": prior}}, draws=1000).to_dict()
    estimate = found["parameters"]["lifetime.mean"]["asymptotic"]["estimate"]
    assert estimate == pytest.approx(scale * math.gamma(1 + 1 / shape), rel=1e-4)


def test_commands_take_units_and_mean_times(cli):
    values = ["failure_rate.mean_time=1 year", "repair_rate={mean_time='1 day'}", "--json"]
    found = cli("evaluate", "repairable_unit", "availability", "reliability(t=2 years)", *values, "--time-unit", "day")
    assert json.loads(found[1]) == pytest.approx({"availability": 365 / 366, "reliability(t=730)": math.exp(-2)})
    refused = cli("evaluate", "repairable_unit", *values)
    assert refused[0] == 2
    assert "--time-unit" in refused[2]
    assert (
        "--window 0 14,"
        in cli("simulate", "repairable_unit", "--kind=outages", "--duration=2 weeks", "--time-unit=d")[2]
    )
