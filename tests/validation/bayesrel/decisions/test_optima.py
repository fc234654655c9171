"""The published models' optima, by each method."""

import itertools
import json

import numpy as np
import pytest

import bayesrel
import relmodels

CREWS = "series_parallel_repair_crew_allocation"


def optima(root, model):
    return [
        {"model": model, **each} for each in json.loads((root / f"tests/reference/{model}.json").read_text())["optima"]
    ]


def solve(case, **settings):
    problem = {key: case[key] for key in ("sense", "over", "constraints")} | settings
    system = relmodels.get(case["model"], **case["structure"])
    return bayesrel.optimise(system, case["objective"], parameters=case["params"], **problem)


def check(case, best, value):
    assert value == pytest.approx(case["value"], rel=case["rtol"])
    # An optimum's place is known to about the root of its value's tolerance.
    for name, expected in case["argbest"].items():
        assert best[name] == (
            pytest.approx(expected, rel=10 * case["rtol"] ** 0.5) if isinstance(expected, float) else expected
        )


@pytest.mark.slow
def test_every_reference_optimum_through_a_study(reference_optima):
    case = reference_optima
    decision = {key: case[key] for key in ("objective", "sense", "over", "constraints")}
    study = {"model": {"name": case["model"], **case["structure"]}, "parameters": case["params"], "decision": decision}
    result = bayesrel.run(study).to_dict()
    check(case, result["decision"]["best"], result["decision"]["value"])
    assert result["measures"][case["objective"]]["bayes"]["mean"] == pytest.approx(
        result["decision"]["value"], rel=1e-9
    )


@pytest.mark.parametrize(
    ("model", "place"),
    [("inspected_deterioration", 0), ("inspected_deterioration", -1), ("shrinking_interval_inspection", -1)],
)
def test_one_optimum_of_each_kind(root, model, place):
    case = optima(root, model)[place]
    found = solve(case)
    check(case, found.best, found.value)


@pytest.mark.parametrize("cost", [1175, 1400])
def test_the_designs_that_the_published_swarm_missed(root, cost):
    case = next(each for each in optima(root, CREWS) if each["value"] == cost)
    found = solve(case)
    assert (found.best, found.value) == (case["argbest"], cost)
    assert (found.to_dict()["method"], found.to_dict()["exhaustive"]) == ("dynamic_programming", True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "method"),
    [
        ("deteriorating_spares_machine_repair", "tlbo"),
        ("deteriorating_spares_machine_repair", "pso"),
        ("two_stage_hierarchical_repair", "pso"),
        (CREWS, "pso"),
        (CREWS, "tlbo"),
    ],
)
def test_the_population_methods_reach_the_optima(root, model, method):
    for case in optima(root, model):
        assert solve(case, method=method).value == pytest.approx(case["value"], rel=case["rtol"]), case["id"]


@pytest.mark.parametrize("method", ["pso", "tlbo"])
def test_a_population_is_seeded_and_is_one_batch(root, method, monkeypatch):
    case, sizes, evaluate = optima(root, "inspected_deterioration")[-1], [], relmodels.System.evaluate

    def counted(system, *arguments, **keywords):
        sizes.append(np.size(value := evaluate(system, *arguments, **keywords)))
        return value

    monkeypatch.setattr(relmodels.System, "evaluate", counted)
    short = {"method": method, "population": 7, "runs": 3, "iterations": 2}
    first, again, other = (solve(case, seed=seed, **short).best for seed in (1, 1, 2))
    assert first == again != other
    assert sizes[:3] == [21] * 3
    assert solve(case, method=method).value == pytest.approx(case["value"], rel=case["rtol"])


@pytest.mark.parametrize("probability", [None, 0.9])
def test_subsystems_under_uncertainty_agree_with_trying_every_design(probability):
    rng = np.random.default_rng(0)
    values = {"failure_rate": [rng.gamma(8, 0.005, 400), rng.gamma(4, 0.02, 400)], "repair_rate": [0.15, 0.3]}
    values |= {"unit_cost": [40, 70], "crew_cost": [15, 31], "dependence_exponent": rng.uniform(0.2, 0.8, 400)}
    limit = {"measure": "availability", "min": 0.95} | ({"probability": probability} if probability else {})
    over, system = {"n_units": [1, 4], "n_crews": [1, 4]}, relmodels.get(CREWS, n_units=[1, 1], n_crews=[1, 1])
    found = bayesrel.optimise(system, "system_cost", sense="min", over=over, constraints=[limit], parameters=values)

    def bank(k, units, crews):
        working = np.arange(1, units + 1)[:, None]
        failures = values["failure_rate"][k] * working ** (1 - values["dependence_exponent"])
        up = np.cumprod(np.minimum(crews, units - working + 1) * values["repair_rate"][k] / failures, axis=0).sum(
            axis=0
        )
        return units * values["unit_cost"][k] + crews * values["crew_cost"][k], up / (1 + up)

    banks = [[bank(k, n, r) for n in range(1, 5) for r in range(1, n + 1)] for k in range(2)]
    holds = (lambda a: (a >= 0.95).mean() >= probability) if probability else (lambda a: a.mean() >= 0.95)
    assert found.value == min(a[0] + b[0] for a, b in itertools.product(*banks) if holds(a[1] * b[1]))
