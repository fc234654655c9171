"""Life quantiles, a present age, a first state and the states' probabilities."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import relmodels
from fuzzyrel import Interval, propagate, propagate_hybrid
from relmodels import DefaultsWarning, InputError, MarkovChain, Move
from relmodels.io.chain_file import build_chain
from relmodels.measures import Conditions, measure_key, split_measure_key

UNIT = relmodels.get("repairable_unit")
PAIR = relmodels.get("k_out_of_n", n_units=2, min_operating=1)
RATES = {"failure_rate": 0.1, "repair_rate": 2}
GENERATOR = np.array([[-0.2, 0.2, 0], [2, -2.1, 0.1], [0, 2, -2]])
NEW, ONE_DOWN, _ = PAIR.states


@pytest.mark.parametrize(
    ("written", "key"),
    [
        (" reliability( age = 5e2 , t=10 )", "reliability(t=10, age=500)"),
        ("mttf(start=1 failed)", 'mttf(start="1 failed")'),
        ("""state_probability(state='(0, "a")')""", r'state_probability(state="(0, \"a\")")'),
    ],
)
def test_a_key_has_one_spelling(written, key):
    assert measure_key(*split_measure_key(written)) == measure_key(*split_measure_key(key)) == key


@pytest.mark.parametrize("key", ["mttf()", "r(t=1, t=2)", "r(x=1)", "r(age=old)", 'r(start="a)', "r(start=a, b)"])
def test_a_key_that_cannot_be_read(key):
    with pytest.raises(InputError, match="cannot read"):
        Conditions.of(key)


def test_quantiles_at_any_scale():
    rates, shares = np.array([1e-40, 1e-9, 0.3, 1e12]), np.array([1e-12, 0.1, 0.999])
    expected = -np.log1p(-shares) / rates[:, None]
    np.testing.assert_allclose(UNIT.evaluate("life_quantile", t=shares, failure_rate=rates), expected, rtol=1e-10)
    assert UNIT.evaluate("life_quantile(t=0.1)", failure_rate=0) == math.inf
    slope = UNIT.sensitivity("life_quantile(t=0.1)", wrt="failure_rate", relative=True, failure_rate=0.3)
    assert slope == pytest.approx(-1)


def test_reliability_from_an_age():
    unit, life = relmodels.get("general_unit"), {"lifetime.shape": 2, "lifetime.scale": 10}
    assert unit.evaluate("reliability(t=3, age=20)", parameters=life) == pytest.approx(math.exp(4 - 2.3**2))
    assert unit.evaluate("unreliability(t=1e-6, age=1e-6)", parameters=life) == pytest.approx(3e-14, rel=1e-9, abs=0)
    left = unit.evaluate("life_quantile(t=0.5, age=20)", parameters=life)
    assert left == pytest.approx(10 * math.sqrt(4 + math.log(2)) - 20)
    with pytest.raises(InputError, match="age 1000"):
        unit.evaluate("reliability(t=3, age=1000)", parameters=life)


def test_a_chain_from_another_state():
    stopped = GENERATOR[:2, :2]
    start = f'start="{ONE_DOWN}"'
    assert PAIR.evaluate(f"mttf({start})", **RATES) == pytest.approx(np.linalg.solve(-stopped, [1, 1])[1])
    assert PAIR.evaluate(f"reliability(t=2, {start})", **RATES) == pytest.approx(expm(2 * stopped)[1].sum())
    assert PAIR.evaluate(f'mttf(start="{PAIR.down_states[0]}")', **RATES) == 0
    assert PAIR.complement_key(f"reliability(t=2, {start})") == f"unreliability(t=2, {start})"


def test_conditions_serve_with_fuzzy_numbers_and_draws():
    key, number = "reliability(age=7)", Interval(0.1, 0.2)
    assert propagate(UNIT, key, t=[3], alpha=[1], failure_rate=number).lower[0] == pytest.approx([math.exp(-0.6)])
    hybrid = propagate_hybrid(UNIT, key, t=3, failure_rate=np.array([0.1]))
    assert hybrid.lower == pytest.approx([math.exp(-0.3)])


def test_state_probabilities():
    table = PAIR.state_probabilities(t=[0, 2], start=ONE_DOWN, **RATES)
    np.testing.assert_allclose(table.T, [[0, 1, 0], expm(2 * GENERATOR)[1]], atol=1e-14)
    one = PAIR.evaluate(f'point_state_probability(t=2, state="{NEW}", start="{ONE_DOWN}")', **RATES)
    assert one == pytest.approx(table.loc[NEW, 2])
    assert PAIR.evaluate(f'state_probability(state="{NEW}")', **RATES) == pytest.approx(1 / 1.105)


@pytest.mark.slow
def test_the_steady_state_depends_on_the_start_where_there_are_several_ends():
    moves = {"a": [Move("b", 1), Move("c", 3)], "b": [Move("left", 1)], "c": [Move("right", 1), Move("a", 1)]}
    chain = MarkovChain(lambda state, _: moves.get(state, []), initial="a", down=["left"])
    for start, left in [(None, 0.4), ("b", 1), ("c", 0.2), ("right", 0)]:
        table = chain.state_probabilities(start=start)
        assert (table["left"], table.sum()) == pytest.approx((left, 1))
        assert chain.evaluate(Conditions("unavailability", start=start).key()) == pytest.approx(left)


def test_the_states_of_parts():
    both = relmodels.parallel([UNIT, UNIT], shared=True)
    assert both.evaluate('mttf(start="down | up")', **RATES) == pytest.approx(110)


@pytest.mark.parametrize(
    ("model", "key", "named"),
    [
        ("k_out_of_n", "mttf(start=7 failed)", "7 failed"),
        ("k_out_of_n", "mttf(age=3)", "no age"),
        ("k_out_of_n", "reliability(t=1, age=-3)", "-3"),
        ("k_out_of_n", "mttf(state=up)", "start"),
        ("k_out_of_n", "state_probability", "needs a state"),
        ("shrinking_interval_inspection", "mttf(start=working)", "Markov chain"),
    ],
)
def test_a_question_that_a_model_cannot_answer(model, key, named):
    with pytest.raises(InputError, match=named):
        relmodels.get(model).evaluate(key)


def test_a_rate_cannot_depend_on_time():
    table = {"initial": "up", "down": ["down"], "transitions": [{"from": "up", "to": "down", "rate": "a * t"}]}
    with pytest.raises(InputError, match=r"transitions\[0\]: .* cannot depend on the time"):
        build_chain(table)
    with pytest.raises(InputError, match="cannot depend on the time"):
        MarkovChain(lambda _, p: [Move(1, p.a * p.t)], initial=0, down=[1], parameters=["a"])
    declared = build_chain(table | {"parameters": {"t": {"kind": "positive"}}})
    assert declared.evaluate("mttf", parameters={"a": 1, "t": 2}) == 0.5


@pytest.mark.filterwarnings("error::relmodels.DefaultsWarning")
def test_some_rates_left_at_the_examples_defaults():
    with pytest.warns(DefaultsWarning, match="repair_rate") as caught:
        PAIR.evaluate("mttf", failure_rate=1e-5)
    assert caught[0].filename == __file__
    PAIR.evaluate("mttf")
    PAIR.evaluate("mttf", **RATES)
    UNIT.evaluate("mttf", failure_rate=1e-5)
    own = [relmodels.Parameter(name, kind="rate", default=1) for name in "ab"]
    MarkovChain(lambda _, p: [Move(1, p.a + p.b)], initial=0, down=[1], parameters=own).evaluate("mttf", a=2)
