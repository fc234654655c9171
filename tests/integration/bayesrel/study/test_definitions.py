"""A study's own measures, and alternatives that are other models."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest

import bayesrel
import relmodels
from bayesrel import InputError
from bayesrel.report import terminal

PUMPS = {
    "time_unit": "hour",
    "draws": 2000,
    "model": {"name": "k_out_of_n", "n_units": 2, "min_operating": 1, "n_repairers": 1},
    "parameters": {"failure_rate": {"events": 20, "exposure": 1000}, "repair_rate": {"mean_time": 10}},
    "define": {"cost": "5000 * unavailability + price", "price": "20 * n_units"},
}


def unavailability(n_units, failure_rate):
    pumps = relmodels.get("k_out_of_n", n_units=n_units, min_operating=1, n_repairers=1)
    return pumps.evaluate("unavailability", failure_rate=failure_rate, repair_rate=0.1)


def test_a_definition_has_every_analysis():
    result = bayesrel.run({**PUMPS, "measures": ["unavailability"], "targets": [{"measure": "cost", "max": 300}]})
    content, draws = result.to_dict(), result.posterior["posterior"]
    cost, down = content["measures"]["cost"], content["measures"]["unavailability"]
    np.testing.assert_allclose(draws["cost"], 5000 * draws["unavailability"] + 40)
    assert cost["asymptotic"]["se"] == pytest.approx(5000 * down["asymptotic"]["se"])
    assert cost["asymptotic"]["interval"] == pytest.approx(5000 * np.array(down["asymptotic"]["interval"]) + 40)
    assert cost["fuzzy"]["upper"] == pytest.approx(5000 * np.array(down["fuzzy"]["upper"]) + 40)
    assert cost["sensitivity"][0]["parameter"] == "failure_rate"
    assert content["targets"][0]["probability"] == (draws["cost"] <= 300).mean()
    assert "cost" in result.pymc_model().named_vars


def test_an_option_in_a_definition_follows_the_search():
    decision = {"objective": "cost", "sense": "min", "over": {"n_units": [1, 5]}}
    result = bayesrel.run({**PUMPS, "decision": decision | {"constraints": [{"measure": "price", "max": 70}]}})
    rates = result.posterior["posterior"]["failure_rate"].to_numpy()
    costs = {n: 5000 * unavailability(n, rates).mean() + 20 * n for n in (1, 2, 3)}
    assert result.decision.best == {"n_units": min(costs, key=costs.get)}
    assert result.decision.value == pytest.approx(min(costs.values()))


def test_a_definition_is_swept_over_options_and_mean_times():
    study = {**PUMPS, "parameters": {"failure_rate": 0.02}}
    table = bayesrel.sweep(study, {"repair_rate.mean_time": ["10 h"], "n_units": [2, 3]}, ["cost"])
    assert table["repair_rate.mean_time"].tolist() == [10, 10]
    assert table["cost"].tolist() == pytest.approx([5000 * unavailability(n, 0.02) + 20 * n for n in (2, 3)])


def test_the_label_of_a_state_is_no_time():
    system = bayesrel.Study({**PUMPS, "define": {"risk": 'unreliability(t=1 day, start="1 failed")'}}).system
    values = {"failure_rate": 0.02, "repair_rate": 0.1}
    assert system.evaluate("risk", **values) == system.evaluate('unreliability(t=24, start="1 failed")', **values)


def test_two_studies_of_one_system_may_define_a_name_differently():
    system = relmodels.get("repairable_unit")
    for factor in (2, 3):
        study = bayesrel.Study({"model": system, "measures": [], "define": {"x": f"{factor} * mttf"}})
        assert study.system.evaluate("x", failure_rate=0.5) == 2 * factor
    assert "x" not in system.measures
    assert pickle.loads(pickle.dumps(study)).system.evaluate("x", failure_rate=0.5) == 6  # noqa: S301


def test_a_definition_takes_times_fields_and_units():
    define = {
        "risk": "1e6 * unreliability(t=1 day)",
        "hazard": "-log(reliability) / t",
        "early": "hazard(t=2) * lifetime.scale",
        "hours": {"formula": "1 year * unavailability", "unit": "time", "meaning": "downtime in a year"},
    }
    parameters = {"lifetime": {"dist": "weibull"}}
    content = {"time_unit": "hour", "model": {"name": "general_unit"}, "measures": [], "parameters": parameters}
    system = bayesrel.Study(content | {"define": define}).system
    values = {"lifetime": {"dist": "weibull", "shape": 2, "scale": 100}}
    assert system.evaluate("risk", **values) == pytest.approx(-1e6 * math.expm1(-(0.24**2)))
    assert system.evaluate("hazard", t=[10, 20], **values) == pytest.approx([1e-3, 2e-3])
    assert system.evaluate("early", **values) == pytest.approx(0.02)
    assert (system.measures["hours"].unit, system.measures["hours"].bounds) == ("time", (0, 8760))


@pytest.mark.parametrize(
    ("define", "named"),
    [
        ({"x": "5 * unavailabilty"}, "define.x.*unavailability"),
        ({"x": "y", "y": "2 * x"}, "x needs y needs x"),
        ({"mttf": "1"}, "define.mttf"),
        ({"n_units": "1"}, "define.n_units"),
        ({"a b": "1"}, "define.a b"),
        ({"x": "mttf(t=3)"}, "define.x.*no t"),
        ({"x": "reliability(t=-3)"}, "define.x.*-3"),
        ({"x": "__import__('os')"}, "define.x"),
        ({"x": "mttf.real"}, "define.x"),
        ({"x": True}, "define.x"),
        ({"x": "2 *"}, "define.x"),
    ],
)
def test_a_bad_definition_is_refused(define, named):
    with pytest.raises(InputError, match=named):
        bayesrel.Study({**PUMPS, "define": define})


def with_alternatives(alternatives, **keys):
    return {**PUMPS, "decision": {"objective": "cost", "sense": "min", "alternatives": alternatives}, **keys}


def test_alternatives_may_be_other_models_on_the_same_draws(tmp_path):
    alternatives = {
        "one": {"model": "repairable_unit", "price": 5, "repair_rate": {"mean_time": {"times": 0.5}}},
        "ageing": {"model": {"name": "general_unit"}, "price": "2 * 15"},
        "three": {"n_units": 3},
    }
    own = {"lifetime": {"dist": "weibull", "shape": 2, "mean": 400}, "repair_time": {"dist": "exponential"}}
    logs = [{"kind": "durations", "file": pd.DataFrame({"time": [3.0, 5, 9, 4, 2]}), "parameter": "repair_time"}]
    result = bayesrel.run(with_alternatives(alternatives, parameters=PUMPS["parameters"] | own, logs=logs))
    found = {each["name"]: each for each in result.to_dict()["decision"]["alternatives"]}
    rates, repairs = (result.posterior["posterior"][name].to_numpy() for name in ("failure_rate", "repair_time.rate"))
    assert found["one"]["mean"] == pytest.approx(5 + 5000 * (rates / (rates + 0.2)).mean())
    assert found["ageing"]["mean"] == pytest.approx(30 + 5000 * (1 / (1 + 400 * repairs)).mean())
    assert found["three"]["mean"] == pytest.approx(60 + 5000 * unavailability(3, rates).mean())
    assert result.decision.best == {"model": "general_unit", "price": "2 * 15"}
    assert "ageing" in terminal.render(result)
    bayesrel.write_report(result, tmp_path / "report.html")


@pytest.mark.parametrize(
    ("alternative", "named"),
    [
        ({"model": "repairable_unt"}, "alternatives.other: model.*repairable_unit"),
        ({"model": "repairable_unit"}, "alternatives.other.*define.price.*n_units"),
        ({"model": "warm_standby", "price": 1}, "alternatives.other.*standby_failure_rate"),
        ({"model": 3}, "alternatives.other: model"),
    ],
)
def test_a_model_that_cannot_be_compared_is_refused(alternative, named):
    with pytest.raises(InputError, match=named):
        bayesrel.run(with_alternatives({"other": alternative}))
