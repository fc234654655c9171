import copy
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from messages import naming, suggesting
from pytensor.graph import vectorize_graph

import relmodels
from relmodels import InputError, MarkovChain, Move

KEYS = ["mttf", "availability", "reliability(t=10)"]


@pytest.fixture(scope="module")
def plant():
    return relmodels.get("warm_standby")


@pytest.mark.parametrize("key", KEYS)
def test_a_batch_equals_a_loop(plant, key):
    fail, mend = np.linspace(0.1, 1, 70)[:, None], np.array([2.0, 7.0])
    loop = [[plant.evaluate(key, failure_rate=f, repair_rate=m) for m in mend] for f in fail[:, 0]]
    np.testing.assert_allclose(plant.evaluate(key, failure_rate=fail, repair_rate=mend), loop, rtol=1e-14)


def test_shapes(plant):
    rates = np.array([0.2, 0.4, 0.6])
    assert isinstance(plant.evaluate("mttf"), float)
    assert plant.evaluate("mttf", failure_rate=np.empty(0)).shape == (0,)
    curves = plant.evaluate("reliability", t=[1, 2], failure_rate=rates)
    assert curves.shape == (3, 2)
    assert curves[2, 0] == plant.evaluate("reliability(t=1)", failure_rate=0.6)
    slopes = plant.sensitivity("reliability", wrt="failure_rate", relative=True, t=[1, 2], failure_rate=rates)
    assert slopes[2, 0] == pytest.approx(
        plant.sensitivity("reliability", wrt="failure_rate", relative=True, t=1, failure_rate=0.6)
    )


def test_a_batch_longer_than_a_chunk():
    rates = np.linspace(1, 2, 40_000)
    np.testing.assert_allclose(
        relmodels.get("repairable_unit").evaluate("mttf", failure_rate=rates), 1 / rates, rtol=1e-15
    )


def test_a_parameter_that_a_measure_does_not_need():
    unit, rates = relmodels.get("repairable_unit"), np.ones(3)
    assert unit.required_parameters("mttf") == ("failure_rate",)
    assert unit.evaluate("mttf", repair_rate=rates).shape == (3,)
    assert unit.measure("mttf", repair_rate=rates).eval(mode="FAST_COMPILE").shape == (3,)
    assert unit.sensitivity("mttf", wrt="repair_rate") == 0


def test_parameters_suits_any_name():
    chain = MarkovChain(
        lambda s, p: [Move(1, p.t * p.wrt)] if s == 0 else [], initial=0, down=[1], parameters=["t", "wrt"]
    )
    assert chain.evaluate("reliability", t=1, parameters={"t": 2, "wrt": 3}) == pytest.approx(np.exp(-6))
    assert chain.sensitivity("mttf", wrt="t", parameters={"t": 2, "wrt": 3}) == pytest.approx(-1 / 12)


@pytest.mark.parametrize(
    ("measure", "arguments", "message"),
    [
        ("mtff", {}, suggesting("mttf")),
        ("mttf", {"failure_rat": 1}, suggesting("failure_rate")),
        ("mttf", {"n_standby": 1}, naming("n_standby")),
        ("mttf", {"failure_rate": -1}, naming("failure_rate", "-1")),
        ("mttf", {"failure_rate": np.array([1, np.nan])}, naming("failure_rate", "nan")),
        ("mttf", {"switch_failure_prob": 1.2}, "from 0 to 1, not 1.2"),
        ("mttf", {"failure_rate": [1, 2]}, "pass a NumPy array"),
        ("mttf", {"failure_rate": "1"}, naming("failure_rate", '"1"')),
        ("mttf", {"failure_rate": pt.dscalar()}, "call `measure`"),
        ("mttf", {"failure_rate": np.ones(2), "repair_rate": np.ones(3)}, "do not broadcast"),
        ("mttf", {"failure_rate": 1, "parameters": {"failure_rate": 2}}, "given twice"),
        ("mttf", {"t": 1}, "takes no t"),
        ("reliability", {}, "needs a time"),
        ("reliability", {"t": -1}, "t must be"),
        ("reliability(t=1)", {"t": 2}, "given twice"),
        ("reliability(720)", {}, naming('"reliability(720)"')),
    ],
)
def test_bad_calls_are_refused(plant, measure, arguments, message):
    with pytest.raises(InputError, match=message):
        plant.evaluate(measure, **arguments)


def test_threads_get_their_own_answers():
    shared, rates = relmodels.get("warm_standby"), np.linspace(0.1, 2, 1200)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            found = list(pool.map(lambda i: shared.evaluate(KEYS[i % 3], failure_rate=rates[i]), range(len(rates))))
    finally:
        sys.setswitchinterval(interval)
    for first, key in enumerate(KEYS):
        np.testing.assert_allclose(found[first::3], shared.evaluate(key, failure_rate=rates[first::3]), rtol=1e-14)


def test_a_system_can_be_copied(plant):
    assert copy.deepcopy(relmodels.get("warm_standby")).evaluate("mttf") == plant.evaluate("mttf")


@pytest.mark.boundary("numba")
@pytest.mark.filterwarnings("error:Numba will use object mode")
def test_a_users_graph_runs_under_numba():
    group, rate = relmodels.get("k_out_of_n", n_units=2, min_operating=1), pt.dscalar("rate")
    mttf = group.measure("mttf", failure_rate=rate, repair_rate=2)
    value, slope = pytensor.function([rate], [mttf, pt.grad(mttf, rate)], mode="NUMBA")(0.3)
    assert value == pytest.approx(3 / (2 * 0.3) + 1 / 0.3**2, rel=1e-13)
    assert slope == pytest.approx(-3 / (2 * 0.3**2) - 2 / 0.3**3, rel=1e-11)


@pytest.mark.parametrize("mode", ["FAST_COMPILE", pytest.param("NUMBA", marks=pytest.mark.slow)])
def test_expressions_and_gradients_in_a_users_graph(plant, mode):
    rate, times, at = pt.dvector("rate"), pt.dvector("times"), np.array([0.3, 0.5, 0.9])
    curves, mttf = plant.measure("reliability", t=times, failure_rate=rate), plant.measure("mttf", failure_rate=rate)
    outputs = [curves, pt.grad(curves.sum(), rate), pt.grad(mttf.sum(), rate), pt.grad(curves.sum(), times)]
    found = pytensor.function([rate, times], outputs, mode=mode)(at, [1.0, 8.0])
    arguments = {"t": [1, 8], "failure_rate": at}
    np.testing.assert_allclose(found[0], plant.evaluate("reliability", **arguments), rtol=1e-13)
    np.testing.assert_allclose(
        found[1], plant.sensitivity("reliability", wrt="failure_rate", **arguments).sum(1), rtol=1e-11
    )
    np.testing.assert_allclose(found[2], plant.sensitivity("mttf", wrt="failure_rate", failure_rate=at), rtol=1e-11)
    later = plant.evaluate("reliability", t=[1 + 1e-7, 8 + 1e-7], failure_rate=at)
    np.testing.assert_allclose(found[3], (later - found[0]).sum(0) / 1e-7, rtol=1e-5)


def test_a_gradient_graph_can_be_vectorised(plant):
    rate, rates = pt.dscalar(), np.array([0.3, 0.5])
    slopes = vectorize_graph(pt.grad(plant.measure("mttf", failure_rate=rate), rate), {rate: pt.constant(rates)})
    np.testing.assert_allclose(
        slopes.eval(mode="FAST_COMPILE"), plant.sensitivity("mttf", wrt="failure_rate", failure_rate=rates)
    )
