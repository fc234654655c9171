"""Each kind of event, and the measures over time, against closed forms and plain numerical methods."""

import math

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import integrate, linalg

import relmodels
from relmodels import InputError

LINKS = [("in", "x", "A"), ("in", "y", "B"), ("x", "out", "C"), ("y", "out", "D"), ("x", "y", "E")]
REPAIRABLE = {"kind": "repairable", "failure_rate": 0.001, "repair_rate": 0.099}
TESTED = {"kind": "tested", "failure_rate": 1e-3, "test_interval": 100}
WEIBULL = {"kind": "life", "lifetime": {"dist": "weibull", "shape": 2, "scale": 100}}


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def bridge(unit):
    return relmodels.network(LINKS, dict.fromkeys("ABCDE", "unit"), source="in", sink="out", classes={"unit": unit})


def gate(connective, **events):
    return relmodels.fault_tree({"top": {connective: list(events)}}, events)


def assert_slopes(system, measure):
    for name, slope in system.sensitivities(measure).items():
        value = system.parameters[name].default
        low, high = system.evaluate(measure, parameters={name: value * np.array([1 - 1e-5, 1 + 1e-5])})
        assert slope == close((high - low) / (2e-5 * value), 1e-5), name


def test_a_repairable_bridge():
    system = bridge(REPAIRABLE)
    assert list(system.parameters) == ["unit.failure_rate", "unit.repair_rate"]
    assert system.evaluate("unavailability") == close(2.019502e-4)
    assert system.evaluate("failure_frequency") == close(4.0174299e-5)
    assert system.evaluate("mean_up_time") == close(24886.50890461)
    assert system.evaluate("mttf") == close(25145.41976085)
    assert system.evaluate("unreliability", t=1000) == close(0.03862573636531)
    assert_slopes(system, "mean_down_time")


def test_any_model_can_be_an_event():
    pair = relmodels.get("k_out_of_n", n_units=2, min_operating=1)
    system = gate("and", A=pair, B={"model": {"name": "repairable_unit"}, "failure_rate": 0.02})
    composed = relmodels.parallel({"A": pair, "B": relmodels.get("repairable_unit")})
    for measure in ("unavailability", "failure_frequency", "mttf", "top_probability(t=30)", "pfd_avg(t=300)"):
        same = measure.replace("top_probability", "point_unavailability").replace("pfd_avg", "interval_unavailability")
        assert system.evaluate(measure) == close(composed.evaluate(same, parameters={"B.failure_rate": 0.02}))


def test_lives_have_a_reliability_and_its_integral():
    rates = np.array([1e-15, 1e-3, 1e6])
    system = bridge({"kind": "life"})
    np.testing.assert_allclose(system.evaluate("mttf", **{"unit.failure_rate": rates}), 49 / 60 / rates, rtol=1e-10)
    assert system.evaluate("mttf", **{"unit.failure_rate": 0}) == math.inf
    assert system.evaluate("unreliability", t=1, **{"unit.failure_rate": 1e-15}) == close(2e-30)
    assert system.evaluate("reliability", t=35, **{"unit.failure_rate": 1}) == close(2 * math.exp(-70))
    with pytest.raises(InputError, match="no availability"):
        system.evaluate("availability")


def test_a_life_takes_any_distribution():
    pair = gate("and", A=WEIBULL, B=WEIBULL)
    assert pair.evaluate("mttf") == close(100 * math.gamma(1.5) * (2 - 2**-0.5))
    assert_slopes(pair, "mttf")
    others = {"A.lifetime": {"dist": "exponential", "rate": 0.01}, "B.lifetime": {"dist": "deterministic", "value": 70}}
    assert pair.evaluate("mttf", parameters=others) == close(70 + 100 * math.exp(-0.7))
    assert pair.sensitivity("mttf", wrt="B.lifetime.value", parameters=others) == close(1 - math.exp(-0.7), 1e-7)


def test_with_repair_the_reliability_is_exact_or_refused():
    series = gate("or", A=WEIBULL, B=REPAIRABLE, C=TESTED)
    assert series.evaluate("reliability", t=150) == close(math.exp(-2.25 - 0.3))
    with pytest.raises(InputError, match='"A"'):
        gate("and", A=WEIBULL, B=REPAIRABLE).evaluate("reliability", t=1)
    with pytest.raises(InputError, match="limit"):
        gate("and", **dict.fromkeys("ABCDEFGHIJKLMN", REPAIRABLE)).evaluate("mttf")
    with pytest.raises(InputError, match="no failure_frequency"):
        gate("xor", A=REPAIRABLE, B=REPAIRABLE).evaluate("failure_frequency")


def test_the_mean_of_tested_units_follows_their_dates():
    def down(t, first, interval):
        return -math.expm1(-1e-3 * (t if t <= first else (t - first) % interval))

    def mean(start, end):
        dates = [*range(100, end, 100), *range(40, end, 150)]
        found = integrate.quad(lambda t: down(t, 100, 100) * down(t, 40, 150), start, end, points=dates, limit=200)
        return found[0] / (end - start)

    system = gate("and", A=TESTED, B={**TESTED, "test_interval": 150, "first_test": 40})
    assert system.evaluate("top_probability", t=100) == close(down(100, 100, 100) * down(100, 40, 150))
    assert system.evaluate("pfd_avg", t=[0, 530]).tolist() == [0, close(mean(0, 530))]
    assert system.evaluate("unavailability") == close(mean(300, 600))
    assert system.importance(t=530, average=True)["criticality"].tolist() == [close(1), close(1)]
    assert_slopes(system, "pfd_avg(t=530)")
    with pytest.raises(InputError, match="common multiple"):
        system.evaluate("unavailability", parameters={"A.test_interval": 10 * math.pi})
    assert gate("or", A=TESTED).evaluate("failure_frequency") == close(-math.expm1(-0.1) / 100)


@pytest.mark.slow
def test_a_tested_unit_with_repair_is_a_voted_group_of_one():
    generator = np.array([[-0.004, 0.004, 0], [0, 0, 0], [0.01, 0, -0.01]])
    cycle = linalg.expm(100 * generator) @ np.array([[1, 0, 0], [0, 0, 1], [0, 0, 1]])
    keys = {"failure_rate": 0.004, "repair_rate": 0.01, "test_interval": 100}
    alone = {"n_channels": 1, "min_operating": 1, "coverage": 0, "beta": 0, "beta_detected": 0}
    tested, voted = gate("or", A={"kind": "tested", **keys}), gate("or", A={"kind": "voted", **alone, **keys})
    for count in (0, 1, 2, 7):
        up = (np.linalg.matrix_power(cycle, count) @ linalg.expm(30 * generator))[0, 0]
        for system in (tested, voted):
            assert system.evaluate("top_probability", t=100 * count + 30) == close(1 - up)
            assert system.evaluate("point_availability", t=100 * count + 30) == close(up)
    for measure in ("unavailability", "failure_frequency", "pfd_avg(t=450)"):
        assert tested.evaluate(measure) == close(voted.evaluate(measure))
    assert_slopes(tested, "pfd_avg(t=450)")
    assert voted.sensitivity("unavailability", wrt="A.repair_rate") == close(
        tested.sensitivity("unavailability", wrt="A.repair_rate"), 1e-7
    )


def test_an_expression_shares_a_parameter_and_is_named_where_it_is_no_probability():
    system = gate("and", A={"probability": "q"}, B={"probability": "2 * q"})
    assert system.sensitivity("top_probability", wrt="q", q=0.1) == close(0.4)
    with pytest.raises(InputError, match=r'"B" is 1\.4'):
        system.evaluate("top_probability", q=0.7)


@pytest.mark.parametrize(
    ("group", "top"),
    [
        ({"factors": [0.1]}, 1.241300458e-3),
        ({"model": "mgl", "factors": [0.1, 0.3]}, 1.590533736e-3),
        ({"model": "alpha_factor", "factors": [0.95, 0.04, 0.01]}, 1.653534942e-3),
        ({"model": "alpha_factor", "factors": [0.95, 0.04, 0.01], "staggered": True}, 9.686669937e-4),
    ],
)
def test_common_causes(group, top):
    assert vote(0.01, group).evaluate("top_probability") == close(top)


def vote(unit, group):
    return relmodels.fault_tree(
        {"top": {"at_least": 2, "of": list("ABC")}},
        dict.fromkeys("ABC", "pump"),
        classes={"pump": unit},
        common_cause={"pumps": {"members": list("ABC"), **group}},
    )


def test_a_common_cause_splits_a_rate_and_counts_give_its_factors():
    unit = {"kind": "tested", "failure_rate": 5e-6, "test_interval": 8760}
    assert vote(unit, {"factors": [0.1]}).evaluate("pfd_avg", t=8760) == close(3.661579529e-3)
    alphas = np.array([40.5, 2.5, 1.5]) / 44.5
    counted = vote(0.01, {"model": "alpha_factor", "counts": [40, 2, 1]})
    assert [counted.evaluate(f"pumps.alpha_{k}") for k in (1, 2, 3)] == close(alphas.tolist())
    stated = vote(0.01, {"model": "alpha_factor", "factors": alphas.tolist()})
    assert counted.evaluate("top_probability") == close(stated.evaluate("top_probability"))
    assert vote(0.01, {"counts": [40, 2, 1]}).evaluate("pumps.beta") == close(9.5 / 50)
    with pytest.raises(InputError, match="one class"):
        relmodels.fault_tree(
            {"top": {"and": ["A", "B"]}}, {"A": 0.1, "B": 0.2}, common_cause={"g": {"members": ["A", "B"]}}
        )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Numba will use object mode")
@pytest.mark.parametrize(
    ("unit", "measure"), [(REPAIRABLE, "unavailability"), (REPAIRABLE, "failure_frequency"), (TESTED, "pfd_avg(t=250)")]
)
def test_a_measure_and_its_gradient_compile_with_numba(unit, measure):
    system, rate, rates = gate("and", A=unit, B=unit, C=0.3), pt.dvector(), np.array([1e-3, 4e-3])
    value = system.measure(measure, parameters={"A.failure_rate": rate})
    found = pytensor.function([rate], [value, pytensor.grad(value.sum(), rate)], mode="NUMBA")(rates)
    given = {"A.failure_rate": rates}
    np.testing.assert_allclose(found[0], system.evaluate(measure, parameters=given), rtol=1e-10)
    np.testing.assert_allclose(found[1], system.sensitivity(measure, wrt="A.failure_rate", parameters=given), rtol=1e-9)


def test_a_composition_that_repeats_a_part_is_warned_of():
    def trains(shared):
        parts = {"power": relmodels.get("repairable_unit"), "pump": relmodels.get("repairable_unit")}
        return relmodels.parallel({"a": relmodels.series(parts), "b": relmodels.series(parts)}, shared=shared)

    assert '"power" is' in trains(["power.failure_rate"]).caveats(["availability"])["shared_part"]
    assert not trains([]).caveats(["availability"])
    a, b, c = (relmodels.get("repairable_unit") for _ in range(3))
    assert "shared_part" in relmodels.parallel([relmodels.series([a, b]), relmodels.series([a, c])]).caveats([])
    assert not relmodels.series([relmodels.parallel([a, a]), relmodels.parallel([a, a])], shared=True).caveats([])
    valve = relmodels.get("inspected_k_out_of_n_competing_modes", n_units=1, min_operating=1)
    assert "tested_together" in relmodels.parallel([valve, valve], shared=True).caveats([])
    tree = relmodels.fault_tree({"top": {"and": ["A", "B"]}}, dict.fromkeys("AB", "valve"), classes={"valve": valve})
    assert "tested_together" in tree.caveats([])


def test_a_constant_top_probability_is_the_same_at_any_time():
    tree = gate("and", A=0.5, B=0.25)
    assert tree.evaluate("top_probability(t=3)") == tree.evaluate("top_probability", t=3) == 0.125
    assert tree.evaluate("top_probability", t=[1, 2]).tolist() == [0.125, 0.125]
