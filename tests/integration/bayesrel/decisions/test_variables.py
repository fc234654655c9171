"""What can be chosen, and what is refused."""

import numpy as np
import pytensor.tensor as pt
import pytest
from messages import naming, suggesting

import bayesrel
import relmodels
from bayesrel.decisions.optimizers import search

RATES = {"failure_rate": 0.01, "repair_rate": 1}


def pumps(**structure):
    return relmodels.get("k_out_of_n", **{"n_units": 2, "min_operating": 2, "n_repairers": 1} | structure)


def formula(value, *names):
    def transitions(state, p):
        yield relmodels.Move(1 - state, rate=1)

    return relmodels.MarkovChain(
        transitions, initial=0, down=[1], parameters=names, rewards={"f": lambda _, p: value(p)}
    )


def test_availabilities_that_all_round_to_one_are_told_apart():
    found = bayesrel.optimise(
        pumps(), "availability", sense="max", over={"n_units": [2, 6]}, failure_rate=1e-7, repair_rate=1
    )
    assert found.best == {"n_units": 6}
    assert found.to_dict()["on_bound"] == {"n_units": "upper"}
    assert found.to_dict()["near_best"] == {"n_units": [6, 6]}


def test_the_lowest_of_several_valleys():
    system = formula(
        lambda p: 3 + pt.sin(3 * p.x) * pt.cos(2 * p.y) + 0.02 * (p.x - 6) ** 2 + 0.02 * (p.y - 3) ** 2, "x", "y"
    )
    x, y = np.meshgrid(*[np.linspace(0, 8, 500)] * 2)
    found = bayesrel.optimise(system, "f", sense="min", over={"x": [0, 8], "y": [0, 8]})
    assert 0 <= system.evaluate("f", x=x, y=y).min() - found.value < 1e-3


def test_a_variable_as_the_objective():
    limit = [{"measure": "availability", "min": 0.999}]
    unit = relmodels.get("repairable_unit")
    found = bayesrel.optimise(
        unit, "repair_rate", sense="min", over={"repair_rate": [0, 100]}, constraints=limit, **RATES
    )
    assert found.value == found.best["repair_rate"] == pytest.approx(9.99, rel=1e-8)
    assert "repair_rate" not in unit.measures


def test_a_part_of_a_composition():
    plant = relmodels.series({"pumps": pumps(), "valve": relmodels.get("repairable_unit")}, shared=["repair_rate"])
    values = {"pumps.failure_rate": 0.05, "valve.failure_rate": 0.001, "repair_rate": 1}
    keys = {"over": {"pumps.n_units": [1, 6]}, "constraints": [{"measure": "availability", "min": 0.995}]}
    found = bayesrel.optimise(plant, "pumps.n_units", sense="min", parameters=values, **keys)
    enough = [
        n
        for n in range(2, 7)
        if pumps(n_units=n).evaluate("availability", failure_rate=0.05, repair_rate=1) / 1.001 >= 0.995
    ]
    assert found.best == {"pumps.n_units": enough[0]}


def test_a_function_of_integers_with_too_many_to_try(monkeypatch):
    def build(a, b):
        if b > a:
            raise relmodels.InputError("b is above a.")
        return formula(lambda p: p.x + (a - 23) ** 2 + (b - 7) ** 2, "x")

    monkeypatch.setattr(search, "MAX_ENUMERATED", 20)
    found = bayesrel.optimise(build, "f", sense="min", over={"a": [1, 30], "b": [1, 12]}, x=1)
    assert (found.best, found.value) == ({"a": 23, "b": 7}, 1)
    assert (found.notes[0].code, found.notes[0].level) == ("search_not_exhaustive", "warning")


@pytest.mark.slow
def test_a_choice_of_policy():
    system = relmodels.get("shock_count_healing")
    over = {"policy": ["none", "impact_count", "stage2_delay"], "impact_limit": [40, 42], "stage2_delay": [1, 12]}
    found = bayesrel.optimise(system, "cost_rate", sense="min", over=over)
    assert found.best == {"policy": "stage2_delay", "stage2_delay": pytest.approx(6.586, abs=0.01)}


def test_a_study_need_not_state_what_it_decides():
    decision = {"objective": "n_units", "sense": "min", "over": {"n_units": [1, 6]}}
    decision["constraints"] = [{"measure": "availability", "min": 0.999}]
    study = {"model": {"name": "k_out_of_n", "min_operating": 2, "n_repairers": 1}, "parameters": RATES}
    found = bayesrel.run(study | {"decision": decision}).to_dict()
    assert found["model"]["structure"]["n_units"] == found["decision"]["value"] == 3
    assert found["measures"]["availability"]["bayes"]["mean"] == pumps(n_units=3).evaluate("availability", **RATES)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"over": {}}, "nothing to choose"),
        ({"over": {"repair_rate": [1]}}, naming("decision.over.repair_rate", "[1]")),
        ({"over": {"repair_rate": [1, float("inf")]}}, naming("decision.over.repair_rate", "inf")),
        ({"over": {"repair_rate": [2, 1]}}, "lower bound .* is above"),
        ({"over": {"repair_rate": [-1, 1]}}, naming("decision", "over.repair_rate", "-1")),
        ({"over": {"repair_rat": [1, 2]}}, suggesting("repair_rate")),
        ({"over": {"n_units": [2, 3.5]}}, naming("decision", "over.n_units")),
        ({"over": {"n_units": [2, 2 * 10**9]}}, naming("over.n_units", "2,000,000,000", "too large")),
        ({"over": {"n_units": [0, 1]}}, "no structure within these bounds"),
        ({"over": {"n_units": ["a"]}}, naming("decision", "over.n_units")),
        ({"objective": "mtf"}, naming("decision", "objective", '"mtf"')),
        ({"objective": "reliability"}, "needs a time"),
        ({"objective": "n_units"}, naming("decision", "objective", "n_units")),
        ({"sense": "most"}, naming("decision.sense", '"most"')),
        ({"population": 10}, naming("decision", "`population`", '"pso"', '"tlbo"')),
        ({"constraints": [{"measure": "availability"}]}, naming("decision.constraints[0]", "`min`", "`max`")),
        ({"constraints": [{"measure": "availability", "min": 99.9}]}, r"constraints\[0\]: min .* outside the range"),
        (
            {"constraints": [{"measure": "mttf", "min": 9, "probability": 90}]},
            naming("decision.constraints[0].probability", "90"),
        ),
        ({"alternatives": {"one less": {"n_units": {"plus": -1}}}}, 'alternatives."one less": .*min_operating'),
        (
            {"alternatives": {"a": {"repair_rate": {"plus": -5}}}},
            naming("decision", "alternatives.a", "repair_rate", "-4"),
        ),
        ({"alternatives": {"a": {"repair_rate": {"time": 2}}}}, suggesting("times")),
    ],
)
def test_a_bad_decision_is_named(keys, message):
    decision = {"objective": "availability", "sense": "max", "over": {"n_units": [2, 3]}} | keys
    model = {"name": "k_out_of_n", "n_units": 2, "min_operating": 2, "n_repairers": 1}
    with pytest.raises(relmodels.InputError, match=message):
        bayesrel.run({"model": model, "parameters": RATES, "decision": decision})


def test_a_variable_without_effect_is_refused():
    with pytest.raises(relmodels.InputError, match=naming("over.repair_rate", '"mttf"')):
        bayesrel.optimise(relmodels.get("repairable_unit"), "mttf", sense="max", over={"repair_rate": [1, 2]})


def test_an_optimum_far_down_a_range_from_zero():
    keys = {"sense": "max", "over": {"failure_rate": [0, 1]}, "constraints": [{"measure": "mttf", "min": 1e7}]}
    found = bayesrel.optimise(relmodels.get("repairable_unit"), "failure_rate", **keys)
    assert found.value == pytest.approx(1e-7, rel=1e-8, abs=0)


def test_zero_itself_is_reached():
    system = formula(lambda p: 1 + p.x + (p.y - 0.3) ** 2, "x", "y")
    found = bayesrel.optimise(system, "f", sense="min", over={"x": [0, 8], "y": [0, 8]})
    assert found.best == {"x": 0, "y": pytest.approx(0.3, rel=1e-5)}


def test_nearly_as_good_holds_the_other_variables():
    """With n = 1 the limit takes x = 2, at a loss within one per cent of the best."""

    def build(n):
        if n < 1:
            raise relmodels.InputError("too few.")
        rewards = {"f": lambda _, p: 1000 + p.x + 0.5 * n, "g": lambda _, p: p.x * n}
        transitions = lambda state, _: [relmodels.Move(1 - state, rate=1)]  # noqa: E731
        return relmodels.MarkovChain(transitions, initial=0, down=[1], parameters=["x"], rewards=rewards)

    keys = {"sense": "min", "over": {"n": [0, 3], "x": [0.1, 5]}, "constraints": [{"measure": "g", "min": 2}]}
    found = bayesrel.optimise(build, "f", **keys)
    assert (found.best["n"], found.to_dict()["near_best"]["n"]) == (2, [2, 3])


def test_nothing_is_changed_for_no_gain():
    found = bayesrel.optimise(
        pumps(n_units=3, n_repairers=2), "mttf", sense="max", over={"n_repairers": [1, 3]}, **RATES
    )
    assert found.best == {"n_repairers": 2}


def test_lists_whose_lowest_bounds_do_not_fit_together():
    system, over = relmodels.get("series_parallel_repair_crew_allocation"), {"n_units": [1, 4], "n_crews": [2, 6]}
    assert bayesrel.optimise(system, "system_cost", sense="min", over=over).best == {
        "n_units": [2] * 6,
        "n_crews": [2] * 6,
    }


def test_alternatives_at_a_tiny_probability_and_a_limit_of_certainty():
    unit, named = relmodels.get("repairable_unit"), {"halve": {"failure_rate": {"times": 0.5}}}
    assert (
        bayesrel.optimise(unit, "reliability(t=10000)", sense="max", alternatives=named, **RATES).best == named["halve"]
    )
    keys = {"alternatives": named, "constraints": [{"measure": "availability", "min": 1}], "failure_rate": 1e-15}
    assert bayesrel.optimise(unit, "mttf", sense="max", **keys).best is None
