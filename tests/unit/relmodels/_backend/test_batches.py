"""A draw's result is its own, whatever its place in a batch and however many threads share the work."""

import multiprocessing
import os
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.conditional.op import ifelse
from scipy import special, stats

import relmodels
from relmodels import InputError, MarkovChain, Move, accuracy
from relmodels._backend import compiled, threads
from relmodels._backend.compiled import BatchFunction, _compile

PLANT = relmodels.get("warm_standby")
TIMES = [0, 1e-7, 0.3, 2, 2, 41.5, 900, 5, 1e5]


def draws(count):
    rng = np.random.default_rng(0)
    spares = rng.uniform(0, 1, count) * (rng.random(count) < 0.9)
    return {"failure_rate": 10 ** rng.uniform(-7, 0, count), "standby_failure_rate": spares}


def estimates(values):
    slopes = [PLANT.sensitivities(key, **values)["standby_failure_rate"] for key in ("mttf", "unreliability(t=3)")]
    curve = PLANT.evaluate("unreliability", t=TIMES, **values)
    return np.column_stack([PLANT.evaluate("mttf", **values), *slopes, np.atleast_2d(curve)])


@pytest.fixture
def small_chunks(monkeypatch):
    """Several threads, with chunks so small that a few hundred draws are shared."""
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    monkeypatch.setattr(compiled, "_CHUNK", 20)
    monkeypatch.setattr(compiled, "_WORTH_THREADS", 0)
    monkeypatch.setattr(PLANT, "_functions", {})


def test_the_place_in_a_batch_changes_no_bit():
    values = draws(203)
    whole = estimates(values)
    for part in [slice(1, None), slice(None, None, -1), slice(60, 69), slice(202, None), 7]:
        found = estimates({name: each[part] for name, each in values.items()})
        np.testing.assert_array_equal(found, np.atleast_2d(whole[part]))


def test_threads_change_no_bit(request):
    values = draws(500)
    alone = estimates(values)
    request.getfixturevalue("small_chunks")
    with ThreadPoolExecutor(3) as users:
        for found in users.map(estimates, [values] * 3):
            np.testing.assert_array_equal(found, alone)


def test_parts_run_at_once_and_leave_no_thread(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "3")
    before, together, done = threading.active_count(), threading.Barrier(3), []
    threads.share_out(lambda part: done.append((together.wait(60), part)[1]), range(6))
    assert (sorted(done), threading.active_count()) == (list(range(6)), before)


def test_another_threads_error_reaches_the_caller(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    caller, together = threading.current_thread(), threading.Barrier(2)

    def work(_):
        together.wait(60)
        if threading.current_thread() is not caller:
            raise MemoryError

    with pytest.raises(MemoryError):
        threads.share_out(work, range(2))


@pytest.mark.parametrize(("asked", "expected"), [("1", 1), ("12,2", 12), ("", 4), ("0", 4), ("many", 4)])
def test_the_number_of_threads(monkeypatch, asked, expected):
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4), raising=False)
    monkeypatch.setattr(multiprocessing, "parent_process", lambda: None)
    assert threads.n_threads() == expected
    monkeypatch.setattr(multiprocessing, "parent_process", object)
    assert threads.n_threads() == (1 if expected == 4 else expected)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")  # the test runner's own threads
@pytest.mark.usefixtures("small_chunks")
def test_a_forked_process_shares_out_its_own_batches():
    values, context = draws(100), multiprocessing.get_context("fork")
    expected = estimates(values)
    child = context.Process(target=lambda: np.testing.assert_array_equal(estimates(values), expected), daemon=True)
    child.start()
    child.join(120)
    assert child.exitcode == 0


@pytest.mark.usefixtures("small_chunks")
def test_doubts_are_heard_from_every_thread():
    x = pt.dscalar()
    function = BatchFunction([x], accuracy.checked(x, x, warn=99.5, refuse=1e9, cause="large"), derivatives=False)
    with accuracy.listening() as doubts:
        assert function([np.arange(1000.0)], (1000,)).sum() == 499_500
    assert doubts.rough == {"large": 900}


def test_memory_beyond_the_result_does_not_grow_with_the_draws(monkeypatch):
    def extra(count):
        rates = np.full(count, 0.4)
        tracemalloc.start()
        try:
            size = PLANT.evaluate("mttf", failure_rate=rates).nbytes
            return tracemalloc.get_traced_memory()[1] - size
        finally:
            tracemalloc.stop()

    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    PLANT.evaluate("mttf")
    assert extra(4_000_000) < 1.2 * extra(100_000)


def test_branches_and_shared_variables_still_work():
    x, scale = pt.dscalar(), pytensor.shared(2.0)
    assert _compile([x], [pytensor.grad(ifelse(x > 0, x**2, -x), x)])(np.float64(3)) == [6]
    function = BatchFunction([x], scale * x, derivatives=False)
    scale.set_value(5.0)
    assert function([np.arange(3)], (3,)).tolist() == [[0, 5, 10]]


@pytest.mark.parametrize("n_units", [1, 7, 8, 140])
@pytest.mark.parametrize("longest", [0.9, 400, 1e9])
def test_a_curve_against_independent_units(n_units, longest):
    """Sizes on either side of a vector's width and of a product's blocks, by either method."""
    system = relmodels.get("k_out_of_n", n_units=n_units, min_operating=1 + n_units // 2, n_repairers=n_units)
    times, fail = longest * np.array([1, 0, 1e-9, 0.5, 0.03, 0.25, 1e-4, 0.7, 0.99, 1e-11]), np.array([[0.3], [2e-3]])
    down = fail / (fail + 2) * -np.expm1(-(fail + 2) * times)
    expected = special.bdtrc((n_units - 1) // 2, n_units, down)
    found = system.evaluate("point_unavailability", t=times, failure_rate=fail[:, 0], repair_rate=2)
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-290)


@pytest.mark.parametrize("n_units", [7, 8, 20])
@pytest.mark.parametrize("longest", [0.5, 3e3, 1e11])
def test_a_curve_of_averages_and_its_slopes(n_units, longest):
    def transitions(failed, p):
        yield from [Move(failed + 1, (n_units - failed) * p.fail), Move(failed - 1, failed * 2.0)]

    def expected(fail):
        return n_units * fail / (fail + 2) * (1 + np.expm1(-(fail + 2) * times) / ((fail + 2) * times))

    chain = MarkovChain(transitions, initial=0, down=[n_units], parameters=["fail"], rewards={"failed": lambda s, _: s})
    times = longest * np.array([1, 0.01, 0.5, 0.37, 0.004])
    np.testing.assert_allclose(chain.evaluate("interval_failed", t=times, fail=0.3), expected(0.3), rtol=1e-11)
    slopes = chain.sensitivity("interval_failed", wrt="fail", t=times, fail=0.3)
    np.testing.assert_allclose(slopes, expected(0.3 + 1e-20j).imag * 1e20, rtol=1e-9)


def test_long_curves_grids_and_empty_batches():
    unit, times = relmodels.get("repairable_unit"), np.linspace(0, 9, 2_100)
    rates = np.array([[0.1], [0.2], [3]])
    found = unit.evaluate("reliability", t=times, failure_rate=rates, repair_rate=np.ones(2))
    np.testing.assert_allclose(found, np.exp(-rates[..., None] * times).repeat(2, axis=1), rtol=1e-13)
    assert unit.evaluate("reliability", t=[1, 2], failure_rate=np.ones(0)).shape == (0, 2)
    assert unit.evaluate("reliability", t=[], failure_rate=np.ones(3)).shape == (3, 0)


def test_the_time_out_of_reach_is_the_one_named():
    with pytest.raises(InputError, match=r"reliability\(t=1e\+305\) has no value"):
        PLANT.evaluate("reliability", t=[1, 1e305, 2])


@pytest.mark.parametrize("factor", [1e-290, 1e-13, 3e11, 1e280])
def test_constant_factors_of_any_size(factor):
    """The stages are passed at the same pace, whatever number stands before the rate."""
    stages = MarkovChain(
        lambda s, p: [Move(s + 1, factor * p.rate)] if s < 60 else [], initial=0, down=[60], parameters=["rate"]
    )
    assert stages.evaluate("mttf", rate=2 / factor) == pytest.approx(30, rel=1e-13)
    assert stages.sensitivities("mttf", relative=True, rate=2 / factor) == {"rate": pytest.approx(-1, rel=1e-13)}


def test_all_sensitivities_at_once():
    values = {"t": [1, 8], "failure_rate": np.array([0.3, 0.5, 0.9])}
    for relative in (False, True):
        found = PLANT.sensitivities("reliability", relative=relative, **values)
        assert tuple(found) == PLANT.required_parameters("reliability")
        for name, slopes in found.items():
            np.testing.assert_array_equal(
                slopes, PLANT.sensitivity("reliability", wrt=name, relative=relative, **values)
            )
    with pytest.raises(InputError, match="no finite derivative in failure_rate"):
        relmodels.get("repairable_unit").sensitivities("mttf", failure_rate=0)


@pytest.mark.parametrize("n_units", [3, 600, 3_000])
def test_slopes_of_short_and_long_tapes(n_units):
    """Planned in Python or compiled, whole or in segments. The cotangent of a square needs the value first."""
    system = relmodels.get("k_out_of_n", n_units=n_units, min_operating=n_units * 2 // 3, n_repairers=n_units)
    rate, fail, spared = pt.dscalar(), np.array([0.45, 0.5, 0.6]), n_units - n_units * 2 // 3
    down = fail / (fail + 1)
    value = stats.binom.cdf(spared, n_units, down)
    slope = -n_units * stats.binom.pmf(spared, n_units - 1, down) / (fail + 1) ** 2
    expression = system.measure("availability", failure_rate=rate, repair_rate=1)
    for power in (1, 2)[: 1 + (n_units < 1_000)]:
        found = BatchFunction([rate], expression**2 if power == 2 else expression, derivatives=True)([fail], (3,))
        np.testing.assert_allclose(found, [value**power, power * value ** (power - 1) * slope], rtol=1e-10)


@pytest.mark.parametrize("bad", [-1e-320, 1 + 3e-16, np.inf, np.nan])
def test_one_bad_value_in_a_huge_batch_is_found(monkeypatch, bad):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    probability, values = PLANT.parameters["switch_failure_prob"], np.tile([0.0, 1.0], 1_100_000)
    assert probability.check(values) is values
    values[-2] = -0.0
    assert probability.check(values) is values
    values[-2] = bad
    with pytest.raises(InputError, match="must be a probability"):
        probability.check(values)
