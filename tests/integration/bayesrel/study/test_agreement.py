"""Agreement is claimed once, and only of independent sources of knowledge."""

import pytest

import bayesrel
from bayesrel.report import terminal
from bayesrel.report.words import plain
from bayesrel.report.words.quantities import measures_of

UNIT = {"name": "repairable_unit"}
FAILURES = {"events": 10, "exposure": 21_300}


def agreement(result, key):
    return result.to_dict()["measures"][key]["comparison"]["agreement"]


def test_a_range_that_hardly_bears_on_the_measure_is_no_check_of_it():
    parameters = {
        "pump.failure_rate": {"events": 20, "exposure": 20_000},
        "pump.repair_rate": {"events": 20, "exposure": 400},
        "gauge.failure_rate": {"events": 6, "exposure": 1e6, "fuzzy": [1e-5, 4e-5, 5e-5, 9e-5]},
        "gauge.repair_rate": 1.0,
    }
    model = {"arrangement": "series", "parts": {"pump": UNIT, "gauge": UNIT}}
    result = bayesrel.run({"model": model, "measures": ["availability"], "parameters": parameters, "draws": 4_000})
    assert agreement(result, "availability") == "same_source"


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        (FAILURES | {"fuzzy": [5e-5, 1e-4, 2.6e-4, 3e-4]}, "strained"),
        (FAILURES | {"fuzzy": [2e-4, 4e-4, 5e-4, 9e-4]}, "agree"),
        ({"prior": {"dist": "gamma", "shape": 10, "rate": 21_300}, "fuzzy": [2e-4, 4e-4, 5e-4, 9e-4]}, "same_source"),
    ],
    ids=["a core in the tail", "a core in the middle", "no data"],
)
def test_agreement_takes_data_and_more_than_a_touch(unit_study, table, expected):
    assert agreement(unit_study(parameters={"failure_rate": table}, draws=8_000), "mttf") == expected


def test_errors_that_cancel_are_no_agreement(unit_study):
    parameters = {
        "failure_rate": {"events": 100, "exposure": 1e5, "fuzzy": [1.2e-3, 1.3e-3, 1.4e-3]},
        "repair_rate": {"events": 100, "exposure": 1e3, "fuzzy": [0.12, 0.13, 0.14]},
    }
    assert agreement(unit_study(["availability"], parameters, draws=4_000), "availability") == "strained"


def test_it_is_said_once(unit_study):
    parameters = {"failure_rate": FAILURES | {"fuzzy": [2e-4, 4e-4, 5e-4, 9e-4]}, "repair_rate": 0.1}
    result = unit_study(["mttf", "availability"], parameters, draws=4_000)
    assert [agreement(result, key) for key in ("mttf", "availability")] == ["agree", "agree"]
    assert terminal.render(result).count("analyses agree") == 1


def test_with_no_expert_a_verdict_is_the_posteriors():
    parts = {f"p{number}": UNIT for number in range(12)}
    study = {
        "model": {"arrangement": "series", "parts": parts},
        "measures": [],
        "targets": [{"measure": "reliability(t=1000)", "min": 0.972}],
        "parameters": {f"{name}.failure_rate": {"events": 0, "exposure": 1e5} for name in parts},
    }
    result = bayesrel.run(study | {"draws": 4_000, "alpha": [1]})
    (target,) = result.record.targets
    assert target["probability"] == pytest.approx(0.069, abs=0.012)
    assert plain.verdict(target, measures_of(result)[0], expert="").words == "Likely missed"


@pytest.mark.parametrize("is_part", [False, True])
def test_a_published_variant_is_warned_of(is_part):
    model = {"name": "warm_standby", "variant": "published"}
    if is_part:
        model = {"arrangement": "series", "parts": {"plant": model, "gauge": UNIT}}
    notes = bayesrel.Study({"model": model, "measures": []}).assumptions()
    assert [note.level for note in notes if note.code == "published_variant"] == ["warning"]


def test_a_warning_is_about_its_own_parameters_alone():
    transitions = [{"from": "up", "to": "down", "rate": "leak"}, {"from": "down", "to": "up", "rate": "2 / interval"}]
    study = {"model": {"initial": "up", "down": ["down"], "transitions": transitions}, "measures": []}
    notes = bayesrel.Study(
        study | {"parameters": {"leak": {"events": 0, "exposure": 1e4}, "interval": 5}}
    ).assumptions()
    assert [note.parameters for note in notes if note.code == "zero_events"] == [("leak",)]
