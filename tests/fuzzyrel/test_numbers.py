import numpy as np
import pytest

from fuzzyrel import Trapezoid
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
