import math

import numpy as np
import pytensor.tensor as pt
import pytest
from messages import naming, suggesting
from scipy import optimize

import relmodels
from fuzzyrel import Interval, Trapezoid, propagate
from relmodels import InputError


@pytest.fixture(scope="module")
def unit():
    return relmodels.get("repairable_unit")


def test_reference_cuts(reference_fuzzy):
    case = reference_fuzzy
    numbers = {name: Trapezoid(*corners) for name, corners in case["fuzzy"].items()}
    result = propagate(
        relmodels.get(case["model"], **case["structure"]), case["measure"], alpha=case["alpha"], **numbers
    )
    np.testing.assert_allclose([result.lower, result.upper], [case["lower"], case["upper"]], rtol=case["rtol"])
    assert result.yager() == pytest.approx(case["yager"], rel=case["yager_rtol"])
    assert result.converged


def test_a_variable_used_twice(unit):
    result = propagate(
        unit, "availability", alpha=[0], failure_rate=Interval(0.01, 0.02), repair_rate=Interval(0.1, 0.2)
    )
    assert (result.lower[0], result.upper[0]) == pytest.approx((5 / 6, 20 / 21), rel=1e-14)


@pytest.mark.parametrize("scale", [1, 1e-18, 1e18])
def test_an_extreme_inside_the_box(scale):
    result = propagate(lambda x: x * (scale - x), alpha=[0, 1], x=Interval(0.2 * scale, 0.9 * scale))
    np.testing.assert_allclose([result.lower, result.upper], np.array([[0.09] * 2, [0.25] * 2]) * scale**2, rtol=1e-10)


def test_several_peaks_against_a_dense_search():
    def waves(x, y, m=pt):
        return m.sin(3 * x) * m.cos(2 * y) + 0.3 * m.sin(7 * x + y) + 0.05 * x * y

    numbers = {"x": Trapezoid(-3, -1, 0.5, 4), "y": Trapezoid(0.1, 1, 2, 6)}
    result = propagate(waves, alpha=[0, 0.23, 0.5, 0.77, 1], **numbers)
    for level, lower, upper in zip(result.alpha, result.lower, result.upper, strict=True):
        grid = waves(*np.meshgrid(*(np.linspace(*number.cut(level), 1200) for number in numbers.values())), m=np)
        assert grid.min() - 1e-3 < lower <= grid.min() + 1e-12
        assert grid.max() - 1e-12 <= upper < grid.max() + 1e-3


def test_a_narrow_ridge_and_a_kink():
    ridge = propagate(
        lambda x, y: 5 - (1 - x) ** 2 - 100 * (y - x * x) ** 2, alpha=[0], x=Interval(-2, 2), y=Interval(-2, 3)
    )
    kink = propagate(lambda x, y: pt.minimum(x * y, 3 - x - y), alpha=[0], x=Interval(0, 2), y=Interval(0, 3))
    assert (ridge.upper[0], kink.upper[0]) == pytest.approx((5, 1), rel=1e-7)


def test_more_parameters_than_corners_can_be_walked():
    names = [f"x{i}" for i in range(14)]
    result = propagate(
        lambda **x: sum((-1) ** i * x[n] for i, n in enumerate(names)),
        alpha=[0],
        **dict.fromkeys(names, Interval(1, 2)),
    )
    assert (result.lower[0], result.upper[0]) == (-7, 7)


def test_membership_and_indices_do_not_depend_on_the_levels_shown(unit):
    result = propagate(unit, "mttf", alpha=[0.5], failure_rate=Trapezoid(0.01, 1, 2, 4))
    assert result.yager() == pytest.approx((math.log(100) / 0.99 + math.log(2) / 2) / 2, rel=1e-6)
    values = np.array([0.2, 0.3, 0.7, 1.3, 40, 101])
    np.testing.assert_allclose(result.membership(values), Trapezoid(0.01, 1, 2, 4).membership(1 / values), atol=3e-4)
    grid = np.geomspace(0.25, 100, 200_001)
    heights = Trapezoid(0.01, 1, 2, 4).membership(1 / grid)
    assert result.centroid() == pytest.approx(
        np.trapezoid(grid * heights, grid) / np.trapezoid(heights, grid), rel=1e-3
    )


def test_membership_inverts_the_cuts():
    plant, rate = relmodels.get("warm_standby"), Trapezoid(0.6, 0.8, 1.0, 1.2)
    result = propagate(plant, "mttf", failure_rate=rate)
    np.testing.assert_allclose(
        [result.membership(result.lower), result.membership(result.upper)], [result.alpha] * 2, atol=1e-12
    )
    at_twelve = optimize.brentq(lambda x: plant.evaluate("mttf", failure_rate=x) - 12, 0.5, 2)
    assert result.membership(12.0) == pytest.approx(rate.membership(at_twelve), abs=3e-4)


@pytest.mark.parametrize(
    ("limits", "possibility", "necessity"),
    [
        ({"min": 1}, 1, 1),
        ({"min": 1.25}, 1, 0.75),
        ({"min": 2.5}, 1, 0),
        ({"min": 4.5}, 0.5, 0),
        ({"min": 7}, 0, 0),
        ({"max": 4.5}, 1, 0.5),
        ({"max": 1.25}, 0.25, 0),
        ({"min": 1.25, "max": 4.5}, 1, 0.5),
    ],
)
def test_possibility_and_necessity(limits, possibility, necessity):
    result = propagate(lambda x: x, x=Trapezoid(1, 2, 3, 6))
    assert (result.possibility(**limits), result.necessity(**limits)) == pytest.approx((possibility, necessity))


def test_nothing_fuzzy(unit):
    result = propagate(unit, "mttf", failure_rate=Trapezoid(2, 2, 2, 2), repair_rate=Trapezoid(1, 2, 3, 4))
    assert {*result.lower, *result.upper, result.yager(), result.centroid()} == {0.5}
    assert (result.membership(0.5), result.membership(0.51), result.necessity(min=0.5)) == (1, 0, 1)


def test_a_support_that_reaches_zero(unit):
    result = propagate(unit, "mttf", alpha=[0, 0.5], failure_rate=Trapezoid(0, 1, 2, 3))
    assert (result.upper.tolist(), result.yager()) == ([math.inf, 2], math.inf)
    assert result.membership(4) == pytest.approx(0.25, abs=1e-3)


def test_a_limit_is_taken_where_a_measure_is_undefined_at_zero(unit):
    from_zero = Trapezoid(0, 1, 2, 4)
    result = propagate(unit, "mean_down_time", alpha=[0, 1], failure_rate=from_zero, repair_rate=from_zero)
    np.testing.assert_allclose([result.lower, result.upper], [[0.25, 0.5], [math.inf, 1]])


def test_a_sequence_of_times_adds_a_last_axis(unit):
    result = propagate(
        unit, "reliability", t=[1, 2, 3], alpha=[0, 1], parameters={"failure_rate": Trapezoid(1, 2, 3, 4)}
    )
    np.testing.assert_allclose(result.lower, np.exp(-np.outer([4, 3], [1, 2, 3])))
    assert result.yager().shape == result.membership(0.01).shape == (3,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"failure_rate": Trapezoid(-1, 1, 2, 3)}, naming("failure_rate", "-1")),
        ({"failure_rat": Trapezoid(1, 1, 2, 3)}, suggesting("failure_rate")),
        ({"failure_rate": [1, 2, 3, 4]}, naming("failure_rate", "fuzzyrel.Trapezoid", "[1, 2, 3, 4]")),
        ({"alpha": [0, 1.5]}, naming("[0, 1.5]")),
        ({"alpha": []}, "one level or more"),
    ],
)
def test_bad_calls_are_refused(unit, arguments, message):
    with pytest.raises(InputError, match=message):
        propagate(unit, "mttf", **arguments)
