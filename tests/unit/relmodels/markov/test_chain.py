import math

import numpy as np
import pytensor.tensor as pt
import pytest
from messages import naming, suggesting

import relmodels
from relmodels import InputError, MarkovChain, Move, Parameter
from relmodels.ctmc import state_space


def from_table(rates, down, **options):
    return MarkovChain(
        lambda s, p: [Move(j, rate) for (i, j), rate in rates.items() if i == s], initial="a", down=down, **options
    )


def test_no_way_down():
    chain = from_table({("a", "b"): 1, ("b", "a"): 2}, down=[])
    values = [
        chain.evaluate(m) for m in ("mttf", "availability", "failure_frequency", "reliability(t=9)", "mean_up_time")
    ]
    assert values == [math.inf, 1, 0, 1, math.inf]
    with pytest.raises(InputError, match="never goes from an up state to a down state"):
        chain.evaluate("mean_down_time")


def test_several_closed_classes_are_weighted_by_the_probability_of_entering_each():
    rates = {("a", "b"): 1, ("a", "x"): 3, ("b", "c"): 1, ("c", "b"): 4, ("x", "y"): 1, ("y", "x"): 1}
    chain = from_table(rates, down=["c", "y"])
    assert chain.evaluate("availability") == pytest.approx(0.25 * 0.8 + 0.75 * 0.5, rel=1e-14)
    assert chain.evaluate("availability") == pytest.approx(chain.evaluate("point_availability", t=1e4), rel=1e-12)
    assert chain.evaluate("mttf") == pytest.approx(1.25)


def test_derivative_through_closed_classes():
    def transitions(state, p):
        return [Move("safe", p.good), Move("lost", p.bad)] if state == "new" else []

    chain = MarkovChain(transitions, initial="new", down=["lost"], parameters=["good", "bad"])
    assert chain.evaluate("mttf", good=1, bad=3) == math.inf
    assert chain.sensitivity("availability", wrt="good", good=1, bad=3) == pytest.approx(3 / 16)


def test_a_down_state_that_is_never_left():
    chain = from_table({("a", "b"): 0.5}, down=["b"])
    assert [chain.evaluate(m) for m in ("mttf", "availability", "unavailability", "mean_down_time")] == [
        2,
        0,
        1,
        math.inf,
    ]


def test_starting_down():
    chain = from_table({("a", "b"): 3, ("b", "a"): 1}, down=["a"])
    assert [chain.evaluate(m) for m in ("mttf", "reliability(t=1)", "unreliability(t=1)", "availability")] == [
        0,
        0,
        1,
        0.75,
    ]
    assert chain.evaluate("reliability", t=[1, 2]).shape == (2,)


def test_rates_that_happen_to_be_zero():
    pair = relmodels.get("k_out_of_n", n_units=2, min_operating=1)
    rates = {"failure_rate": np.array([0.0, 1.0, 0.0]), "repair_rate": np.array([1.0, 0.0, 0.0])}
    assert pair.evaluate("availability", **rates).tolist() == [1, 0, 1]
    assert pair.evaluate("mttf", **rates).tolist() == [math.inf, 1.5, math.inf]
    assert pair.evaluate("reliability", t=5, failure_rate=0, repair_rate=0) == 1
    assert pair.sensitivity("mttf", wrt="repair_rate", failure_rate=1, repair_rate=0) == pytest.approx(0.5)
    with pytest.raises(InputError, match="no finite derivative"):
        pair.sensitivity("mttf", wrt="failure_rate", failure_rate=0)


def test_state_rewards_may_depend_on_parameters_and_be_negative():
    def transitions(up, p):
        yield Move(not up, p.fail if up else p.mend)

    chain = MarkovChain(
        transitions,
        initial=True,
        down=[False],
        parameters=["fail", "mend", Parameter("price", default=10)],
        rewards={"profit": lambda up, p: p.price if up else -4 * p.mend},
    )
    rates = {"fail": 1, "mend": 3}
    assert chain.evaluate("profit", **rates) == pytest.approx(0.75 * 10 - 0.25 * 12)
    assert chain.sensitivity("profit", wrt="price", **rates) == pytest.approx(0.75)
    for kind in ("point", "interval"):
        up = chain.evaluate(f"{kind}_availability", t=0.3, **rates)
        assert chain.evaluate(f"{kind}_profit", t=0.3, **rates) == pytest.approx(10 * up - 12 * (1 - up))
        assert chain.sensitivity(f"{kind}_profit", wrt="price", t=0.3, **rates) == pytest.approx(up)


def test_a_rate_may_be_any_tensor_expression():
    def transitions(state, p):
        if state == "up":
            yield Move("down", p.base * pt.exp(p.stress / 2) / 4)
            yield Move("down", p.base * pt.exp(p.stress / 3))
            yield Move("up", p.base)

    chain = MarkovChain(transitions, initial="up", down=["down"], parameters=["base", Parameter("stress", kind="real")])
    assert 1 / chain.evaluate("mttf", base=2, stress=-1) == pytest.approx(
        math.exp(-1 / 2) / 2 + 2 * math.exp(-1 / 3), rel=1e-14
    )


def test_the_graph_does_not_grow_with_the_chain():
    assert len(relmodels.get("k_out_of_n", n_units=300).process.terms.expressions) == 3


@pytest.mark.parametrize("measure", ["mttf", "availability", "reliability(t=1)"])
def test_a_negative_rate_names_its_transition(measure):
    def transitions(state, p):
        yield Move("down", 1 - p.cover) if state == "up" else Move("up", 1)

    chain = MarkovChain(transitions, initial="up", down=["down"], parameters=["cover"])
    with pytest.raises(InputError, match=r'at cover = 1.5: the rate from "up" to "down" is negative \(-0.5\)'):
        chain.evaluate(measure, cover=np.array([0.5, 1.5]))


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        ({("a", "b"): -1}, {}, 'from "a" to "b" is negative'),
        ({("a", "b"): math.nan}, {}, naming('"a"', '"b"', "nan")),
        ({("a", "b"): "2"}, {}, naming('"a"', '"b"', '"2"')),
        ({("a", "bb"): 1}, {}, suggesting("bb", after=['"b"'])),
        ({("a", "b"): 1}, {"label": lambda _: "x"}, "share the label"),
        ({("a", "b"): 1}, {"parameters": ["mttf"]}, naming('"mttf"')),
        ({("a", "b"): 1}, {"parameters": {"x": 1}}, "must be a list"),
        ({("a", "b"): 1}, {"parameters": ["x", "x"]}, "declared twice"),
    ],
)
def test_bad_chains_are_refused(rates, options, message):
    with pytest.raises(InputError, match=message):
        from_table(rates, down=["b"], **options)


def test_a_misspelt_parameter_in_a_rule():
    with pytest.raises(InputError, match=suggesting("failure_rate")):
        MarkovChain(lambda s, p: [Move(1, p.failure_rat)], initial=0, down=[1], parameters=["failure_rate"])


def test_a_rule_cannot_branch_on_a_parameter():
    with pytest.raises(InputError, match="cannot branch"):
        MarkovChain(lambda s, p: [Move(1, min(p.x, 1))], initial=0, down=[1], parameters=["x"])


def test_a_rule_without_end_is_stopped(monkeypatch):
    monkeypatch.setattr(state_space, "MAX_STATES", 500)
    with pytest.raises(InputError, match=naming("500")):
        MarkovChain(lambda state, p: [Move(state + 1, 1.0)], initial=0, down=[])


def test_transitions_earn_rewards():
    def transitions(state, p):
        if state == "up":
            yield Move("down", p.x, earns={"cost": p.callout})
            yield Move("up", 3.0, earns={"cost": 1, "checks": 1})
        else:
            yield Move("up", 4.0)

    chain = MarkovChain(
        transitions,
        initial="up",
        down=["down"],
        parameters=["x", "callout"],
        rewards={"cost": lambda s, p: 10 * (s == "down")},
    )
    assert chain.evaluate("cost", x=1, callout=50) == pytest.approx(0.8 * (50 + 3) + 0.2 * 10)
    assert chain.evaluate("interval_checks", t=2, x=1) == pytest.approx(
        3 * chain.evaluate("interval_availability", t=2, x=1)
    )
    assert tuple(Move("up", 4.0, earns={"cost": 1})) == ("up", 4.0)


def test_a_misspelt_parameter_is_pointed_out():
    chain = MarkovChain(
        lambda s, p: [Move(s + 1, p.failure_rte if s else p.failure_rate)][: 2 - s],
        initial=0,
        down=[2],
        parameters=["failure_rate", "failure_rte"],
    )
    with pytest.raises(InputError, match='If "failure_rte" is "failure_rate" misspelt'):
        chain.evaluate("mttf", failure_rate=1)
