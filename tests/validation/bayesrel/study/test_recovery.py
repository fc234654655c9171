"""Simulate, fit, and get the truth back, for every Markov model."""

import json
from pathlib import Path

import fitting
import numpy as np
import pandas as pd
import pytest
from messages import naming, suggesting

import bayesrel
import relmodels
from bayesrel import InputError
from bayesrel.inference.asymptotic import estimate_measure
from relmodels.catalogue import describe
from relmodels.markov import as_chain
from relmodels.markov.simulation import dynamic_parameters

SMALL = {"n_operating": 3, "n_standby": 2}
# For each model: its structure, true values other than the defaults, the duration, and what only combinations are known
# of.
DESIGNS = {
    "repairable_unit": ({}, {}, (3e5, 1), {}),
    "general_unit": ({}, {"lifetime": {"dist": "erlang", "k": 2, "rate": 0.1}}, (5e3, 1), {}),
    "k_out_of_n": ({}, {}, (3e5, 1), {}),
    "warm_standby": ({}, {"standby_failure_rate": 0.4}, (2e3, 1), {}),
    "deteriorating_spares_machine_repair": (SMALL, {"repair_rate": 14}, (100, 1), {}),
    "deteriorating_spares_phase_type_repair": (
        SMALL,
        {"repair_time": {"dist": "hyperexponential", "probs": [0.7, 0.3], "rates": [40, 8]}},
        (100, 1),
        {},
    ),
    "two_stage_hierarchical_repair": (
        SMALL | {"n_repairers": 2},
        {},
        (150, 1),
        {"second_stage_rate": ["single_stage_rate", "division_constant"]},
    ),
    "standby_admission_control": (SMALL | {"min_operating": 1}, {"repair_rate": 4}, (100, 30), {}),
    "standby_coverage_reboot": (SMALL, {"common_cause_rate": 0.05, "inspection_reject_rate": 2}, (100, 200), {}),
    "inspected_deterioration": (
        {"n_stages": 3, "threshold": 2},
        {"deterioration_rate": [0.01, 0.02, 0.04], "inspection_no_damage_prob": 0.9},
        (2e4, 1),
        {},
    ),
    "k_out_of_n_series_copula_repair": (
        {"restoration": "general"},
        {"restoration_time": {"dist": "erlang", "k": 2, "rate": 3}},
        (3e3, 1),
        {"stop_rate": ["controller_failure_rate_1", "controller_failure_rate_2", "deliberate_failure_rate"]},
    ),
    "series_parallel_repair_crew_allocation": (
        {"n_units": [3, 2], "n_crews": [2, 1]},
        {"failure_rate": [0.03, 0.05], "repair_rate": [0.1, 0.2], "dependence_exponent": 0.5},
        (2e4, 1),
        {},
    ),
}
CHAINS = [name for name in relmodels.names() if not describe(name).outline]


def simulated(name, **options):
    structure, values, (duration, units), _ = DESIGNS[name]
    system, given = relmodels.get(name, **structure).specialise(values)
    truth = {key: given.get(key, system.parameters[key].default) for key in dynamic_parameters(as_chain(system))}
    frame = bayesrel.simulate(system, duration=duration, units=units, parameters=truth, **options)
    log = {"kind": "states", "file": frame, "observed": "visits" if options else "continuous"}
    return truth, {"model": system, "measures": [], "logs": [log]}


@pytest.mark.parametrize("name", CHAINS)
def test_the_true_rates_come_back(name):
    truth, content = simulated(name)
    study, combinations = bayesrel.Study(content), DESIGNS[name][3]
    fits = fitting.fits(study)
    found = {key: fits[key].estimates[key] for key in truth}
    assert {key for key, each in found.items() if each.value is None} == {
        key for keys in combinations.values() for key in keys
    }
    for key in combinations:
        found[key] = estimate_measure(
            study.system, key, {each: fits[each] for each in study.system.required_parameters(key)}, {}
        )
        truth[key] = study.system.evaluate(
            key, parameters={each: truth[each] for each in study.system.required_parameters(key)}
        )
    for key, (value, se) in found.items():
        if value is not None:
            assert value == pytest.approx(truth[key], abs=3.5 * se), key
            assert se < 0.5 * truth[key], key


@pytest.mark.slow
@pytest.mark.parametrize("name", CHAINS)
def test_the_posterior_holds_the_true_mttf_and_says_what_is_not_identified(name, tmp_path):
    truth, content = simulated(name)
    result = bayesrel.run(content | {"measures": ["mttf", *DESIGNS[name][3]], "interval": 0.999, "draws": 4000})
    for key, estimates in result.to_dict()["measures"].items():
        low, high = estimates["bayes"]["eti"]
        assert low < content["model"].evaluate(key, parameters=truth) < high
    said = [note.message for note in result.notes if note.code == "not_identified"]
    assert len(said) == len(DESIGNS[name][3])
    assert all(each in said[0] for key, names in DESIGNS[name][3].items() for each in (key, *names))
    bayesrel.write_report(result, tmp_path / "report.html")


def test_panel_data_and_outages_come_back():
    truth, content = simulated("repairable_unit", visit_every=5)
    fit = fitting.optima(bayesrel.Study(content))[0].fit
    assert all(value == pytest.approx(truth[key], abs=3.5 * se) for key, (value, se) in fit.estimates.items())
    states, outages = (
        bayesrel.simulate(content["model"], duration=9e3, units=3, kind=kind) for kind in ("states", "outages")
    )
    expected = bayesrel.read_log(states, observed="continuous").evidence
    found = bayesrel.read_log(outages, fleet_size=3, window=[0, 9e3]).evidence
    assert found == {key: pytest.approx(each) for key, each in expected.items()}


def test_a_chain_in_toml_from_a_simulated_log_to_a_report(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    edges = [
        ("good", "worn", "wear"),
        ("worn", "failed", "2 * wear"),
        ("worn", "good", "service"),
        ("failed", "good", "repair"),
    ]
    transitions = ", ".join(f'{{ from = "{a}", to = "{b}", rate = "{rate}" }}' for a, b, rate in edges)
    Path("chain.toml").write_text(f'initial = "good"\ndown = ["failed"]\ntransitions = [{transitions}]')
    command = ["simulate", "chain.toml", "wear=0.1", "service=0.5", "repair=2", "--duration", 5000, "--units", 2]
    status, out, err = cli(*command)
    assert (status, cli(*command, "-o", "log.csv")[0], cli(*command, "-o", "log.csv")[0]) == (0, 0, 2)
    assert "Synthetic" in err
    assert Path("log.csv").read_text() == out
    status, out, _ = cli(
        "fit", "log.csv", "--model", "chain.toml", "--observed", "continuous", "--report", "report.html", "--json"
    )
    low, high = json.loads(out)["measures"]["mttf"]["bayes"]["hdi"]
    assert (status, low < 40 < high) == (0, True)
    assert "It has 3 states" in Path("report.html").read_text(encoding="utf-8")


def test_a_study_of_lists_and_phases():
    parameters = {
        "failure_rate": [0.03, {"events": 9, "exposure": 200}],
        "repair_rate": {"fuzzy": [0.1, 0.2, 0.2, 0.3]},
        "dependence_exponent": 0,
    }
    model = {"name": "series_parallel_repair_crew_allocation", "n_units": [2, 2], "n_crews": [1, 1]}
    result = bayesrel.run({"model": model, "measures": ["availability"], "parameters": parameters, "draws": 1000})
    assert list(result.summary().index) == ["failure_rate[1]", "repair_rate", "availability"]


def test_a_hyperexponential_from_repair_times():
    rng = np.random.default_rng(0)
    times = {"time": rng.exponential(np.where(rng.random(3000) < 0.8, 1 / 120, 1 / 10))}
    log = {"kind": "durations", "file": pd.DataFrame(times), "parameter": "repair_time"}
    content = {
        "model": {"name": "general_unit"},
        "measures": [],
        "parameters": {"repair_time": {"dist": "hyperexponential", "k": 2}},
        "logs": [log],
    }
    found = fitting.optima(bayesrel.Study(content))[0].fit.estimates.values()
    assert all(
        value == pytest.approx(truth, abs=3.5 * se) for (value, se), truth in zip(found, (0.8, 120, 10), strict=True)
    )


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("repairable_unit", {"duration": 0}, naming("duration", "0")),
        ("repairable_unit", {"duration": 1e9, "visit_every": 1}, naming("10,000,000")),
        ("repairable_unit", {"duration": 1, "parameters": {"failure_rat": 1}}, suggesting("failure_rate")),
        ("general_unit", {"duration": 1, "kind": "states"}, naming("general_unit")),
    ],
)
def test_what_cannot_be_simulated(name, options, message):
    with pytest.raises(InputError, match=message):
        bayesrel.simulate(relmodels.get(name), **options)
