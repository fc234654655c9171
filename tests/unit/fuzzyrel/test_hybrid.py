import numpy as np
import pytensor.tensor as pt
import pytest
from messages import naming
from scipy import integrate, stats

import relmodels
from fuzzyrel import Interval, Trapezoid, Triangle, propagate, propagate_hybrid
from relmodels import InputError


def test_lower_and_upper_probabilities_against_quadrature():
    distribution, repair = stats.gamma(8, scale=0.001), Trapezoid(0.5, 0.8, 1, 2)
    draws = distribution.rvs(20_000, random_state=np.random.default_rng(0))
    found = propagate_hybrid(relmodels.get("repairable_unit"), "availability", failure_rate=draws, repair_rate=repair)
    exact = [integrate.quad(lambda a, s=side: distribution.cdf(repair.cut(a)[s] / 99), 0, 1)[0] for side in (0, 1)]
    assert found.probability(min=0.99) == pytest.approx(exact, abs=0.01)
    assert found.probability(max=0.99) == pytest.approx(1 - np.array(found.probability(min=0.99))[::-1])
    assert found.probability(max=found.quantile(0.3)[1])[0] == pytest.approx(0.3, abs=1e-4)


def test_with_no_randomness_they_are_necessity_and_possibility():
    number = Trapezoid(1, 2, 3, 6)
    found = propagate_hybrid(lambda x, y: x * y, x=number, y=np.full(2_000, 2.0))
    fuzzy = propagate(lambda x: 2 * x, x=number)
    for limit in (2.5, 9):
        expected = fuzzy.necessity(min=limit), fuzzy.possibility(min=limit)
        assert found.probability(min=limit) == pytest.approx(expected, abs=2e-3)


def test_ends_that_move_through_the_box_with_the_draws():
    centres = np.linspace(-2, 3, 300)
    found = propagate_hybrid(lambda x, c: 1 + (x - c) ** 2, x=Interval(0, 1), c=centres)
    assert found.lower == pytest.approx(1 + (np.clip(centres, 0, 1) - centres) ** 2, rel=1e-9)
    assert found.upper == pytest.approx(1 + np.maximum(centres**2, (1 - centres) ** 2), rel=1e-12)
    waves = propagate_hybrid(lambda x, c: pt.sin(9 * x + c) + x, x=Interval(0, 2), c=centres)
    grid = np.linspace(0, 2, 20_001)
    assert waves.upper == pytest.approx((np.sin(9 * grid + centres[:, None]) + grid).max(axis=1), rel=1e-6)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"failure_rate": Triangle(1, 2, 3)}, "give some parameter its draws"),
        ({"failure_rate": np.ones(3), "repair_rate": np.ones(4)}, naming('"failure_rate (3,)"', '"repair_rate (4,)"')),
        ({"failure_rate": -np.ones(3), "repair_rate": Triangle(1, 2, 3)}, naming("failure_rate", "-1")),
    ],
)
def test_bad_calls(values, message):
    with pytest.raises(InputError, match=message):
        propagate_hybrid(relmodels.get("repairable_unit"), "availability", **values)
