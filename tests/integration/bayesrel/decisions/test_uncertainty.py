"""Decisions whose answers have closed forms. One unit's cost is `price * repair_rate + loss * unavailability`."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import bayesrel
import relmodels
from fuzzyrel import Trapezoid

FAILURES = stats.gamma(4, scale=1 / 40)
CHAIN = {
    "initial": "up",
    "down": ["down"],
    "transitions": [
        {"from": "up", "to": "down", "rate": "failure_rate"},
        {"from": "down", "to": "up", "rate": "repair_rate"},
    ],
    "rewards": {"cost": {"up": "price * repair_rate", "down": "price * repair_rate + loss"}},
}
CORNERS = [0.02, 0.06, 0.1, 0.3]
PARAMETERS = {
    "failure_rate": {"prior": {"dist": "gamma", "shape": 1, "rate": 10}, "events": 3, "exposure": 30, "fuzzy": CORNERS},
    "price": 1,
    "loss": 100,
}
DECISION = {"objective": "cost", "sense": "min", "over": {"repair_rate": [0.1, 50]}}


def cost(failure, repair):
    return repair + 100 * failure / (failure + repair)


def expected(repair):
    return FAILURES.expect(lambda failure: cost(failure, repair))


def least(function):
    return optimize.minimize_scalar(function, bounds=(0.1, 50), options={"xatol": 1e-9})


def run(parameters=None, **decision):
    study = {"model": CHAIN, "parameters": PARAMETERS | (parameters or {}), "decision": DECISION | decision}
    return bayesrel.run(study | {"draws": 40_000})


def codes(result, level=None):
    return {note.code for note in result.notes if level in (None, note.level)}


@pytest.fixture(scope="module")
def result():
    return run({"repair_rate": 1, "loss": {"prior": {"dist": "gamma", "shape": 1e6, "rate": 1e4}, "fuzzy": [100, 100]}})


def test_the_best_by_expectation(result):
    found, exact = result.to_dict(), least(expected)
    assert found["decision"]["best"]["repair_rate"] == pytest.approx(exact.x, rel=0.005)
    assert found["decision"]["value"] == pytest.approx(exact.fun, rel=0.005)
    assert found["measures"]["cost"]["bayes"]["mean"] == pytest.approx(found["decision"]["value"], rel=1e-12)
    assert found["decision"]["current"]["gain"]["mean"] == pytest.approx(expected(1) - exact.fun, rel=0.02)
    assert found["parameters"]["repair_rate"]["value"] == result.decision.best["repair_rate"]


def test_the_near_best_range_is_where_one_per_cent_is_lost(result):
    for end in result.to_dict()["decision"]["near_best"]["repair_rate"]:
        assert expected(end) / least(expected).fun == pytest.approx(1.01, abs=0.002)
    assert "flat_optimum" in codes(result)


def test_the_fuzzy_choices(result):
    def yager(repair):
        ends = lambda a: cost(0.02 + 0.04 * a, repair) + cost(0.3 - 0.2 * a, repair)  # noqa: E731
        return integrate.quad(ends, 0, 1)[0] / 2

    choices = result.to_dict()["decision"]["choices"]
    for name, exact in (("fuzzy", least(yager)), ("worst_case", least(lambda repair: cost(0.3, repair)))):
        assert choices[name]["design"]["repair_rate"] == pytest.approx(exact.x, rel=1e-4)
        assert choices[name]["value"] == pytest.approx(exact.fun, rel=1e-6)
        assert choices[name]["regret"] == pytest.approx(expected(exact.x) - least(expected).fun, abs=0.02)


def test_the_value_of_knowing(result):
    information = result.to_dict()["decision"]["information"]
    exact = least(expected).fun - FAILURES.expect(lambda failure: 20 * np.sqrt(failure) - failure)
    values = {each["parameter"]: each["value"] for each in information["parameters"]}
    assert information["all"]["value"] == pytest.approx(exact, rel=0.06)
    assert values["failure_rate"] == pytest.approx(exact, rel=0.06)
    assert values["loss"] < 0.01 * exact


def test_a_chance_constraint_and_what_plugging_in_would_have_cost():
    limit = {"measure": "availability", "min": 0.99, "probability": 0.9}
    found = run(constraints=[limit]).to_dict()["decision"]
    assert found["best"]["repair_rate"] == pytest.approx(99 * FAILURES.ppf(0.9), rel=0.01)
    assert 0.9 <= found["choices"]["expected"]["constraints"][0]["probability"] < 0.9002
    naive = found["choices"]["plug_in"]
    assert naive["design"]["repair_rate"] == pytest.approx(99 * 3 / 30, rel=1e-8)
    assert naive["constraints"][0]["probability"] == pytest.approx(FAILURES.cdf(0.1), abs=0.01)
    assert not naive["feasible"]
    # Fuzzily, it must hold throughout the cut at 0.1, and in the worst case throughout the support.
    assert found["choices"]["fuzzy"]["design"]["repair_rate"] == pytest.approx(99 * 0.28, rel=1e-7)
    assert found["choices"]["worst_case"]["design"]["repair_rate"] == pytest.approx(99 * 0.3, rel=1e-7)


def test_a_constraint_that_holds_only_on_average_warns():
    assert "constraint_at_risk" in codes(run(constraints=[{"measure": "availability", "min": 0.99}]), "warning")


def test_nothing_feasible():
    result = run(constraints=[{"measure": "availability", "min": 0.9999}])
    found = result.to_dict()["decision"]
    assert (found["best"], found["value"], found["describes"]) == (None, None, "closest")
    assert found["closest"]["design"] == {"repair_rate": 50}
    assert "nothing_feasible" in codes(result, "warning")


def test_alternatives_are_compared_on_the_same_draws():
    named = {"faster": {"repair_rate": {"times": 2}}, "same": {"repair_rate": 2}}
    found = run({"repair_rate": 2}, over={}, alternatives=named).to_dict()["decision"]
    by_name = {each["name"]: each for each in found["alternatives"]}
    probability = FAILURES.sf(optimize.brentq(lambda failure: cost(failure, 4) - cost(failure, 2), 0.01, 1))
    assert by_name["faster"]["probability_best"] == pytest.approx(probability, abs=0.01)
    assert by_name["same"]["probability_best"] == by_name["as it is"]["probability_best"]
    assert by_name["faster"]["gain"]["mean"] == pytest.approx(expected(2) - expected(4), abs=0.02)
    assert (found["best"], found["describes"]) == ({"repair_rate": {"times": 2}}, "current")
    exact = expected(4) - FAILURES.expect(lambda failure: min(cost(failure, 4), cost(failure, 2)))
    assert found["information"]["parameters"][0]["value"] == pytest.approx(exact, rel=0.04)


def test_an_objective_with_no_mean_is_decided_by_its_median():
    study = {
        "model": {"name": "k_out_of_n", "min_operating": 1, "n_repairers": 1},
        "parameters": {"failure_rate": {"events": 1, "exposure": 100}, "repair_rate": 1},
        "decision": {"objective": "mttf", "sense": "max", "over": {"n_units": [1, 2]}},
        "draws": 4000,
    }
    result = bayesrel.run(study)
    assert result.decision.value == pytest.approx(result.to_dict()["measures"]["mttf"]["bayes"]["median"], rel=0.01)
    assert {"decided_by_median", "optimum_on_bound"} <= codes(result, "warning")
    assert "current" not in result.to_dict()["decision"]


def test_the_worst_case_moves_with_the_design():
    """The distance from an unknown point: its worst case is at whichever end is further."""

    def transitions(state, p):
        yield relmodels.Move(1 - state, rate=1)

    miss = {"miss": lambda _, p: 1 + (p.aim - p.mark) ** 2}
    system = relmodels.MarkovChain(transitions, initial=0, down=[1], parameters=["aim", "mark"], rewards=miss)
    keys = {"sense": "min", "over": {"aim": [0, 10]}, "mark": Trapezoid(1, 1.5, 2, 7), "criterion": "worst_case"}
    found = bayesrel.optimise(system, "miss", **keys)
    assert (found.best["aim"], found.value) == pytest.approx((4, 10), rel=1e-4)
    assert bayesrel.optimise(system, "miss", cut=1, **keys).best["aim"] == pytest.approx(1.75, rel=1e-4)


def test_a_risk_too_small_for_the_draws_warns():
    keys = {"over": {"repair_rate": [0.1, 999]}, "failure_rate": FAILURES.rvs(40, random_state=0)}
    keys["constraints"] = [{"measure": "availability", "min": 0.99, "probability": 0.999}]
    found = bayesrel.optimise(relmodels.get("repairable_unit"), "repair_rate", sense="min", **keys)
    assert "chance_unresolved" in codes(found, "warning")


def test_no_mean_is_given_for_a_present_design_that_has_none():
    study = {
        "model": {"name": "k_out_of_n", "n_units": 6, "min_operating": 1, "n_repairers": 1},
        "parameters": {"failure_rate": {"events": 5, "exposure": 5000}, "repair_rate": 0.02},
        "decision": {"objective": "mttf", "sense": "min", "over": {"n_units": [1, 1]}},
    }
    found = bayesrel.run(study | {"draws": 4000}).to_dict()["decision"]
    assert found["value"] == pytest.approx(5000 / 4.5, rel=0.03)
    assert (found["current"]["mean"], found["current"]["gain"]["mean"]) == (None, None)
