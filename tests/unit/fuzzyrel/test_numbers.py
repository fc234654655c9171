import numpy as np
import pytest
import skfuzzy
from messages import naming

from fuzzyrel import Interval, PiecewiseLinear, Trapezoid, Triangle, from_skfuzzy, propagate, rank
from relmodels import InputError


@pytest.mark.parametrize("scale", [1e-5, 1e-18, 1e18])
def test_a_trapezoid_is_held_on_no_grid(scale):
    number = Trapezoid(*(scale * corner for corner in (1, 2, 3, 6)))
    assert number.centroid() / scale == pytest.approx(28 / 9, rel=1e-12)
    assert number.yager() / scale == pytest.approx(3)
    assert number.cut(1) == (2 * scale, 3 * scale)
    assert number.cut(0) == (scale, 6 * scale)
    np.testing.assert_allclose(number.membership(scale * np.array([0, 1.5, 2.5, 5.25, 7])), [0, 0.5, 1, 0.25, 0])


def test_a_crisp_number():
    crisp = Trapezoid(2, 2, 2, 2)
    assert (crisp.centroid(), crisp.yager(), crisp.cut(0.3)) == (2, 2, (2, 2))
    assert (crisp.membership(2), crisp.membership(2.001)) == (1, 0)


def test_vertical_sides():
    assert Trapezoid(1, 1, 3, 3).centroid() == pytest.approx(2)
    assert Trapezoid(0, 0, 0, 3).centroid() == pytest.approx(1)


@pytest.mark.parametrize("corners", [(2, 1, 3, 4), (1, 2, 3, np.inf), (1, 2, 3, np.nan), (1, 2, 3, "4")])
def test_bad_corners(corners):
    with pytest.raises(InputError, match="corners must be"):
        Trapezoid(*corners)


def test_triangles_and_intervals():
    triangle, interval = Triangle(1, 2, 6), Interval(1, 3)
    assert (triangle.cut(0.5), triangle.yager(), triangle.mean_of_maxima()) == ((1.5, 4), 2.75, 2)
    assert triangle.centroid() == pytest.approx(3)
    assert (interval.cut(0), interval.cut(1), interval.yager()) == ((1, 3), (1, 3), 2)
    assert interval.membership([0.9, 1, 3, 3.1]).tolist() == [0, 1, 1, 0]


STEPPED = PiecewiseLinear([0, 1, 2, 4, 5, 6, 6, 10, 11], [0, 0, 0.3, 0.3, 1, 1, 0.6, 0.2, 0.2])


def test_a_shelf_an_upright_side_and_an_open_end():
    lower, upper = STEPPED.cut([0, 0.15, 0.3, 0.4, 0.65, 1])
    assert lower == pytest.approx([1, 1.5, 2, 4 + 1 / 7, 4.5, 5])
    assert upper == pytest.approx([11, 11, 9, 8, 6, 6])
    assert STEPPED.membership([0.5, 3, 6, 8, 11, 11.1]) == pytest.approx([0, 0.3, 1, 0.4, 0.2, 0])
    levels, grid = (np.arange(100_000) + 0.5) / 100_000, np.linspace(0, 12, 1_200_001)
    assert STEPPED.yager() == pytest.approx(np.mean(STEPPED.cut(levels)), rel=1e-9)
    assert STEPPED.centroid() == pytest.approx(np.average(grid, weights=STEPPED.membership(grid)), rel=1e-5)


def test_indices_of_a_measure_follow_the_bends_of_its_input():
    result, levels = propagate(lambda x: x**2, alpha=[0.9], x=STEPPED), (np.arange(100_000) + 0.5) / 100_000
    lower, upper = np.square(STEPPED.cut(levels))
    assert result.yager() == pytest.approx((lower + upper).mean() / 2, rel=2e-5)
    assert result.centroid() == pytest.approx(np.average((lower + upper) / 2, weights=upper - lower), rel=2e-5)
    assert result.mean_of_maxima() == 30.5
    assert result.cut(0.4) == pytest.approx(np.square(STEPPED.cut(0.4)), rel=1e-3)


@pytest.mark.parametrize("scale", [1, 1e-18, 1e18])
def test_to_and_from_scikit_fuzzy(scale):
    number = Trapezoid(*scale * np.array([1, 2, 3, 6]))
    universe, heights = number.to_skfuzzy()
    assert heights == pytest.approx(skfuzzy.trapmf(universe, scale * np.array([1, 2, 3, 6])))
    np.testing.assert_allclose(from_skfuzzy(universe, heights).cut([0, 0.3, 1]), number.cut([0, 0.3, 1]), rtol=1e-8)
    doubled = propagate(lambda x: 2 * x, x=number).to_skfuzzy()
    assert from_skfuzzy(*doubled).centroid() == pytest.approx(2 * number.centroid(), rel=1e-8)


def test_a_smooth_membership_from_scikit_fuzzy():
    universe = np.linspace(0, 10, 1_001)
    bell = from_skfuzzy(universe, skfuzzy.gaussmf(universe, 4, 1))
    assert bell.cut(np.exp(-0.5)) == pytest.approx((3, 5), abs=1e-4)
    assert propagate(lambda x: x, x=bell).yager() == pytest.approx(bell.yager(), rel=1e-4)


@pytest.mark.parametrize(
    ("values", "memberships", "message"),
    [
        ([1, 2, 3], [0, 1], "3 values, but 2"),
        ([1, 3, 2], [0, 1, 0], "2 comes too late"),
        ([1, 2, 3], [0, 0.8, 0], "reach 1"),
        ([1, 2, 3, 4, 5], [0, 1, 0.2, 0.5, 0], "dip at 3"),
        ([1, np.nan], [1, 0], naming("[1, nan]")),
    ],
)
def test_what_is_no_fuzzy_number(values, memberships, message):
    with pytest.raises(InputError, match=message):
        PiecewiseLinear(values, memberships)


def test_ranking():
    skewed = propagate(lambda x: 2 * x, x=Triangle(0.5, 1, 6))
    alternatives = {"plain": 2.5, "narrow": Triangle(2, 3, 4), "skewed": skewed}
    assert [each.name for each in rank(alternatives)] == ["skewed", "narrow", "plain"]
    assert [each.name for each in rank(alternatives, by="mean_of_maxima", sense="min")] == ["skewed", "plain", "narrow"]
    best, other = rank({"narrow": Triangle(2, 3, 4), "skewed": skewed}, by="mean_of_maxima")
    assert best[1:] == pytest.approx((3, 1, 1 / 11))
    assert other[1:] == pytest.approx((2, 10 / 11, 0))
    assert rank({"a": Interval(1, 2), "b": Interval(3, 4)}, sense="min")[0] == ("a", 1.5, 1, 1)
    with pytest.raises(InputError, match=naming('"b"')):
        rank({"a": 1, "b": [1, 2]})
