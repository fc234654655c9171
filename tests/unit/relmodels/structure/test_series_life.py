"""The MTTF of a series whose parts make no small chain."""

import math

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import integrate, stats

import relmodels
from relmodels import InputError, MarkovChain, Move
from relmodels.core.system import System
from relmodels.measures import Graph, Measure

GENERAL, UNIT = relmodels.get("general_unit"), relmodels.get("repairable_unit")
PAIR = relmodels.series({"a": GENERAL, "b": UNIT})


def test_a_fixed_life():
    rates = np.array([1e-3, 0.05, 3])
    values = {"a.lifetime": {"dist": "deterministic", "value": 10}, "b.failure_rate": rates}
    assert PAIR.evaluate("mttf", parameters=values) == pytest.approx(-np.expm1(-10 * rates) / rates, rel=1e-9)
    slopes = PAIR.sensitivity("mttf", wrt="a.lifetime.value", parameters=values)
    assert slopes == pytest.approx(np.exp(-10 * rates), abs=1e-9)


def test_a_shared_fixed_life():
    system = relmodels.series([GENERAL, GENERAL], shared=True)
    assert system.evaluate("mttf", lifetime={"dist": "deterministic", "value": np.array([0, 7])}) == pytest.approx(
        [0, 7]
    )
    assert system.sensitivity(
        "mttf", wrt="lifetime.value", lifetime={"dist": "deterministic", "value": 7}
    ) == pytest.approx(1)


@pytest.mark.parametrize("sigma", [1e-4, 0.03, 1, 4, 6])
def test_narrow_and_heavy_tailed_lives(sigma):
    life = {"a.lifetime": {"dist": "lognormal", "mu": 0, "sigma": sigma}}
    mean = math.exp(sigma**2 / 2)
    assert relmodels.series({"a": GENERAL}).evaluate("mttf", parameters=life) == pytest.approx(mean, rel=1e-12)
    raced, _ = integrate.quad(
        lambda z: stats.norm.pdf(z) * -math.expm1(-0.01 * math.exp(sigma * z)) / 0.01, -12, 12, epsabs=0
    )
    found = PAIR.evaluate("mttf", parameters=life | {"b.failure_rate": np.array([0, 0.01])})
    assert found == pytest.approx([mean, raced], rel=1e-8)


def test_more_distributions_than_get_their_own_panels():
    scales, shapes = np.array([13, 10, 12, 11, 14, 10.5]), np.array([0.15, 1, 8, 200])
    values = {f"part{i + 1}.lifetime": {"dist": "weibull", "shape": shapes, "scale": s} for i, s in enumerate(scales)}
    expected = [10 * ((10 / scales) ** k).sum() ** (-1 / k) * math.gamma(1 + 1 / k) for k in shapes]
    assert relmodels.series([GENERAL] * 6).evaluate("mttf", parameters=values) == pytest.approx(expected, rel=1e-8)


def formula(mean, reliability):
    part = System("formula", []).with_measures(
        Measure("mttf", "", lambda _: Graph(pt.constant(np.float64(mean)))),
        Measure("reliability", "", lambda t: Graph(reliability(t)), takes_t=True),
    )
    return relmodels.series({"a": part, "b": UNIT})


def test_a_steep_part_that_has_no_distributions():
    system = formula(7, lambda t: pt.erfc((t - 7) / 0.2 / math.sqrt(2)) / 2)
    expected = -math.expm1(-0.07 + 0.002**2 / 2) / 0.01
    assert system.evaluate("mttf", parameters={"b.failure_rate": 0.01}) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("mean", "reliability"),
    [(7, lambda t: 0.5 * (t < 4.7) + 0.5 * (t < 9.3)), (100, lambda t: (1 + t) ** -1.01)],
    ids=["jump", "tail"],
)
def test_an_integral_that_cannot_be_trusted_is_refused(mean, reliability):
    with pytest.raises(InputError, match="cannot be trusted to 1e-06"):
        formula(mean, reliability).evaluate("mttf", parameters={"b.failure_rate": 0})


@pytest.mark.parametrize(
    "repair", [{"dist": "deterministic", "value": 2}, {"dist": "weibull", "shape": 2, "scale": 1}], ids=str
)
@pytest.mark.slow
def test_a_part_whose_reliability_is_an_inverted_transform(repair):
    """A unit in series is one more cause of stops."""
    part = relmodels.get("k_out_of_n_series_copula_repair", variant="lumped")
    expected = part.evaluate("mttf", repair_time=repair, deliberate_failure_rate=0.03 + 0.02)
    values = {"a.repair_time": repair, "b.failure_rate": 0.02}
    assert relmodels.series({"a": part, "b": UNIT}).evaluate("mttf", parameters=values) == pytest.approx(expected)


def test_a_long_chain_is_solved_with_the_other_parts():
    def transitions(n, _):
        return ([Move(n + 1, 2.0)] if n < 3000 else []) + ([Move(n - 1, 1.0)] if n > 0 else [])

    system = relmodels.series({"a": MarkovChain(transitions, initial=0, down=[3000]), "b": UNIT})
    assert system._chain_is_cheaper()
    step, passage = 0.0, 1.0  # the transforms of the times to go up one level, and to reach it
    for n in range(3000):
        step = 2 / (2 + 1e-3 + (n > 0) * (1 - step))
        passage *= step
    assert system.evaluate("mttf", parameters={"b.failure_rate": 1e-3}) == pytest.approx((1 - passage) / 1e-3, rel=1e-9)
