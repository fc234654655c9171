"""What is shown under a recommended policy follows that policy."""

import re

import numpy as np
import pymc as pm
import pytest

import bayesrel
import relmodels
from bayesrel.report.words import plain
from bayesrel.report.words.quantities import measures_of
from relmodels.catalogue import describe, sketch
from relmodels.measures import MAINTAINED

REPLACEMENT = {
    "model": {"name": "general_unit"},
    "measures": ["mttf", "reliability(t=80)"],
    "parameters": {
        "lifetime": {"dist": "weibull", "shape": 3.5, "scale": 80},
        "preventive_cost": 1,
        "failure_cost": 4.2,
    },
    "targets": [{"measure": "reliability(t=80)", "min": 0.8}],
    "decision": {"objective": "cost_rate", "sense": "min", "over": {"replacement_age": [10, 200]}},
}
# What a model's maintenance policy is set by.
POLICY = {"replacement_age", "inspection_interval", "inspection_rate", "alarm_margin", "stage2_delay"}


def test_a_decision_adds_the_measures_under_its_policy():
    result = bayesrel.run(REPLACEMENT)
    content = result.to_dict()
    age, medians = content["decision"]["best"]["replacement_age"], result.summary()["median"]
    lasts = np.exp(-((np.array([age, 80 - age]) / 80) ** 3.5))
    assert 40 < age < 50
    assert medians["maintained_reliability(t=80)"] == pytest.approx(lasts.prod())
    assert medians["maintained_mttf"] > 4 * medians["mttf"] == pytest.approx(4 * 71.98, rel=1e-4)
    headline = [each.name for each in plain.headline_measures(measures_of(result), result.record.targets)]
    assert "mttf" not in headline
    assert "policy_ignored" in [note.code for note in result.notes]
    curve = result.curves().query("measure == 'maintained_reliability'")
    assert np.interp(80, curve["t"], curve["median"]) == pytest.approx(lasts.prod(), abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in relmodels.names() if re.search("inspect|shock|general_unit", name)])
def test_a_measure_follows_the_policy_or_says_that_it_does_not(name):
    system = relmodels.get(name, policy="stage2_delay") if name == "shock_count_healing" else sketch(describe(name))
    for key in ("mttf", "reliability", "life_quantile", "availability"):
        follows = bool(POLICY & set(system.required_parameters(key)))
        if name == "shrinking_interval_inspection" and key != "availability":  # a check leaves the age as it is
            assert not follows
            assert not system.measures[key].ignores_policy
        else:
            assert follows != system.measures[key].ignores_policy, key
        if MAINTAINED + key in system.measures:
            assert POLICY & set(system.required_parameters(MAINTAINED + key))


def test_a_unit_is_replaced_only_at_an_age_that_is_given():
    unit, life = relmodels.get("general_unit"), {"dist": "weibull", "shape": 2, "scale": 1000}
    for given, hazard in [({}, 1.0), ({"replacement_age": 500}, 0.5)]:
        failed = pm.logcdf(bayesrel.TimeToFailure.dist(unit, lifetime=life, **given), 1000.0)
        assert np.exp(failed.eval(mode="FAST_COMPILE")) == pytest.approx(1 - np.exp(-hazard))


@pytest.mark.slow
def test_a_forecast_of_first_failures_follows_the_policy():
    model = {"name": "inspected_k_out_of_n_competing_modes", "n_units": 2, "min_operating": 1, "n_modes": 1}
    parameters = {"lifetimes": {"dist": "exponential", "rate": 0.01}, "inspection_interval": 20}
    forecast = {"horizon": 200, "units": 100, "replace": False}
    result = bayesrel.run({"model": model, "measures": ["mttf"], "parameters": parameters, "forecast": forecast})
    expected = 100 * (1 - (1 - (1 - np.exp(-0.2)) ** 2) ** 10)
    assert result.to_dict()["forecast"]["failures"]["mean"] == pytest.approx(expected, rel=0.02)
