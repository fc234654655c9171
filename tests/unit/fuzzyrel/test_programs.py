"""The α-cut programs on functions with interior and many extremes, against dense search and differential evolution."""

import itertools
import runpy

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import optimize

import relmodels
from fuzzyrel import ConvergenceWarning, Interval, Trapezoid, Triangle, propagate
from relmodels import InputError

pytestmark = pytest.mark.filterwarnings("error::fuzzyrel.ConvergenceWarning")


def through(function, numbers, alpha=(0, 0.5, 1)):
    """`function` takes a vector and the module whose mathematics it uses."""
    names = [f"x{i}" for i in range(len(numbers))]
    given = dict(zip(names, numbers, strict=True))
    return propagate(lambda **x: function(pt.stack([x[name] for name in names]), pt), alpha=alpha, **given)


def evolved(function, numbers, level):
    bounds = [number.cut(level) for number in numbers]
    return [
        sense * optimize.differential_evolution(lambda x, s=sense: s * function(x, np), bounds, tol=1e-8, rng=0).fun
        for sense in (1, -1)
    ]


def rastrigin(x, m):
    return (x**2 - 10 * m.cos(2 * np.pi * x) + 11).sum()


def griewank(x, m):
    return 2 + (x**2).sum() / 4000 - m.prod(m.cos(x / np.sqrt(np.arange(1, 5))))


def ackley(x, m):
    return 25 - 20 * m.exp(-0.2 * m.sqrt(1e-3 + (x**2).mean())) - m.exp(m.cos(2 * np.pi * x).mean())


def rosenbrock(x, m):
    return 1 + (100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2).sum()


def eggholder(x, m):
    return -(x[1] + 47) * m.sin(m.sqrt(abs(x[1] + x[0] / 2 + 47))) - x[0] * m.sin(m.sqrt(abs(x[0] - x[1] - 47)))


def bumps(size, count=12):
    rng = np.random.default_rng(size)
    centres, heights = rng.random((count, size)), rng.uniform(-1, 1, count)
    return lambda x, m: 2 + (heights * m.exp(-((x - centres) ** 2).sum(axis=1) * 60 / size)).sum()


def twisted(size):
    turn = np.linalg.qr(np.random.default_rng(size).normal(size=(size, size)))[0]
    return lambda x, m: 30 + (m.sin(3 * (turn * x).sum(axis=1)) + 0.2 * x).sum()


HARD = {
    "bumps in 3": (bumps(3), [Trapezoid(0, 0.2, 0.7, 1)] * 3),
    "bumps in 8": (bumps(8), [Trapezoid(0, 0.2, 0.7, 1)] * 8),
    "griewank": (griewank, [Trapezoid(-20, -8, 5, 30)] * 4),
    "ackley": (ackley, [Trapezoid(-4, -1.2, 2, 5)] * 6),
    "rosenbrock": (rosenbrock, [Trapezoid(-2, -1, 0.5, 2)] * 8),
    "eggholder": (eggholder, [Trapezoid(-512, -200, 300, 512)] * 2),
    "twisted": (twisted(10), [Trapezoid(-1, -0.5, 0.4, 1)] * 10),
}


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.slow] if n != "bumps in 3" else []) for n in HARD])
def test_never_worse_than_differential_evolution(name):
    function, numbers = HARD[name]
    result = through(function, numbers)
    for row, level in enumerate(result.alpha):
        least, most = evolved(function, numbers, level)
        assert result.lower[row] <= least + 1e-6 * abs(least), level
        assert result.upper[row] >= most - 1e-6 * abs(most), level


@pytest.mark.parametrize("size", [5, pytest.param(20, marks=pytest.mark.slow)])
def test_many_peaks_in_each_parameter_against_a_dense_search(size):
    numbers = [Trapezoid(-4.2 + i / 10, -2.3, 0.7 + i / 9, 3.6) for i in range(size)]
    result = through(rastrigin, numbers, alpha=[0, 0.37, 1])
    for level, lower, upper in zip(result.alpha, result.lower, result.upper, strict=True):
        grids = [np.linspace(*number.cut(level), 400_001) for number in numbers]
        parts = np.array([x**2 - 10 * np.cos(2 * np.pi * x) + 11 for x in grids])
        assert (lower, upper) == pytest.approx((parts.min(axis=1).sum(), parts.max(axis=1).sum()), rel=1e-7)


@pytest.mark.parametrize("size", [10, pytest.param(18, marks=pytest.mark.slow)])
def test_the_best_of_very_many_locally_best_corners(size):
    weights = np.triu(np.random.default_rng(size).normal(size=(size, size)), 1)
    result = through(lambda x, _: (x * (weights * x).sum(axis=1)).sum(), [Interval(-1, 1.5)] * size, alpha=[0])
    corners = np.array(list(itertools.product([-1, 1.5], repeat=size)))
    values = ((corners @ weights) * corners).sum(axis=1)
    assert (result.lower[0], result.upper[0]) == pytest.approx((values.min(), values.max()), rel=1e-12)


def test_corners_that_take_turns_at_being_best():
    rng = np.random.default_rng(3)
    weights, ends = np.triu(rng.normal(size=(5, 5)), 1), np.sort(rng.uniform(-2, 2, (5, 4)))
    numbers = [Trapezoid(*each) for each in ends]
    result = through(lambda x, _: (x * (weights * x).sum(axis=1)).sum(), numbers, alpha=[0])
    (table,) = result.tables
    for level, lower, upper in zip(table.levels, table.lower, table.upper, strict=True):
        corners = np.array(list(itertools.product(*(number.cut(level) for number in numbers))))
        values = ((corners @ weights) * corners).sum(axis=1)
        assert (lower, upper) == pytest.approx((values.min(), values.max()), rel=1e-12)


@pytest.mark.parametrize(("inputs", "output"), [(1e-18, 1e18), (1e18, 1e-18)])
def test_scales(inputs, output):
    result = through(lambda x, m: output * m.sin(x / inputs).sum(), [Triangle(0, 4 * inputs, 9 * inputs)] * 2, [0, 1])
    np.testing.assert_allclose([result.lower, result.upper], np.multiply([[-1, np.sin(4)], [1, np.sin(4)]], 2 * output))


def test_each_end_has_its_point_and_status():
    unit = relmodels.get("repairable_unit")
    rates = {"failure_rate": Trapezoid(0, 1, 2, 3), "repair_rate": Triangle(4, 5, 6)}
    result = propagate(unit, "availability", alpha=[0.5, 1], **rates)
    assert {name: each.tolist() for name, each in result.lower_at.items()} == {
        "failure_rate": [2.5, 2],
        "repair_rate": [4.5, 5],
    }
    assert unit.evaluate("availability", parameters=result.upper_at) == pytest.approx(result.upper, rel=1e-14)
    assert propagate(unit, "mttf", alpha=[0, 1], **rates).upper_status.tolist() == ["infinite", "corner"]
    hill = propagate(lambda x: x * (1 - x), alpha=[0, 1], x=Triangle(0.1, 0.3, 0.8))
    assert hill.upper_status.tolist() == ["interior", "corner"]
    assert hill.upper_at["x"] == pytest.approx([0.5, 0.3], rel=1e-6)


def test_cuts_are_nested_and_attained_on_a_rugged_function():
    function, numbers = HARD["bumps in 3"]
    result = through(function, numbers, alpha=np.linspace(0, 1, 21))
    assert (np.diff(result.lower) >= 0).all()
    assert (np.diff(result.upper) <= 0).all()
    for ends, at in ((result.lower, result.lower_at), (result.upper, result.upper_at)):
        points = np.transpose(list(at.values()))
        assert [function(point, np) for point in points] == pytest.approx(ends, rel=1e-12)
        assert (numbers[0].membership(points).min(axis=1) >= result.alpha - 1e-12).all()
    assert through(function, numbers, alpha=[0.3]).yager() == pytest.approx(result.yager(), rel=1e-5)


def test_a_search_that_cannot_settle_says_so():
    with pytest.warns(ConvergenceWarning):
        result = propagate(lambda x: 1 / (x**3 - 1e-7), alpha=[0, 1], x=Trapezoid(-0.0137, 1.5, 1.6, 2))
    assert not result.converged
    assert result.upper_status.tolist() == ["not_converged", "corner"]


@pytest.mark.slow
@pytest.mark.parametrize("name", relmodels.names())
def test_each_catalogue_model_against_differential_evolution(name, root):
    row = runpy.run_path(str(root / "benchmarks/fuzzy_ends.py"))["compare"](name, most_measures=1)
    assert row.converged
    assert row.worst < (1e-2 if name == "shock_damage_self_healing" else 1e-6)


def test_a_support_that_starts_at_zero():
    number = Triangle(0, 1, 2)
    with pytest.raises(InputError, match="loses its digits"):
        propagate(lambda x: 1 - (1 - pt.exp(-x / 100)) / (x / 100), x=number)
    assert propagate(lambda x: -pt.expm1(-x) / x, alpha=[0], x=number).upper == pytest.approx([1])
    assert propagate(lambda x: 1e6 * x * pt.exp(-1e6 * x), alpha=[0], x=number).upper == pytest.approx([np.exp(-1)])
    assert propagate(lambda x: x**-0.5, x=number).yager() == pytest.approx(2**0.5, rel=1e-5)
    assert propagate(lambda x: pt.log(x), x=number).yager() == pytest.approx(np.log(2) - 1, rel=1e-5)
