import mpmath as mp
import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from messages import naming, suggesting
from scipy import integrate, stats

import fuzzyrel
import relmodels
from relmodels import InputError
from relmodels.distributions import FAMILIES
from relmodels.distributions import standard_kernel as kernel

UNIT = relmodels.get("general_unit")
LIVES = [
    ({"dist": "exponential", "rate": 0.4}, stats.expon(scale=2.5)),
    ({"dist": "weibull", "shape": 0.6, "scale": 3.0}, stats.weibull_min(0.6, scale=3)),
    ({"dist": "lognormal", "mu": -0.3, "sigma": 1.2}, stats.lognorm(1.2, scale=np.exp(-0.3))),
    ({"dist": "gamma", "shape": 3.0, "rate": 1.5}, stats.gamma(3, scale=1 / 1.5)),
    ({"dist": "inverse_gaussian", "mean": 3.6, "shape": 1.7}, stats.invgauss(3.6 / 1.7, scale=1.7)),
]
each_life = pytest.mark.parametrize(("life", "reference"), LIVES, ids=[life["dist"] for life, _ in LIVES])


def exact_tails(family, a, u):
    x = mp.exp(u)
    if family == kernel.NORMAL:
        return mp.ncdf(u), mp.ncdf(-u)
    if family == kernel.WALD:
        near, far = mp.sqrt(a / x) * (x - 1), mp.exp(2 * a) * mp.ncdf(-mp.sqrt(a / x) * (x + 1))
        return mp.ncdf(near) + far, mp.ncdf(-near) - far
    a = a if family == kernel.GAMMA else 1
    return mp.gammainc(a, 0, x, regularized=True), mp.gammainc(a, x, mp.inf, regularized=True)


@pytest.mark.parametrize("family", [kernel.EXTREME, kernel.GAMMA, kernel.NORMAL, kernel.WALD])
@pytest.mark.parametrize("a", [0.01, 1.0, 3.0, 400.5])
def test_tails_and_their_slopes_against_high_precision(family, a):
    with mp.workdps(80):
        for u in (-40.0, -7.0, -0.4, 0.0, 0.9, 2.0, 6.0, 13.0):

            def log_tail(shape, u, side):
                tails = exact_tails(family, mp.mpf(shape), mp.mpf(u))
                return mp.log(tails[side]) if tails[side] < 0.5 else mp.log1p(-tails[1 - side])

            for side in (kernel.BELOW, kernel.ABOVE):
                value, step = log_tail(a, u, side), mp.mpf("1e-40")
                slopes = [(log_tail(a + step, u, side) - value) / step, (log_tail(a, u + step, side) - value) / step]
                found = kernel.at_point(family, side, a, u)
                assert found[0] == pytest.approx(float(value), rel=1e-10, abs=1e-300)
                assert found[1:] == pytest.approx([float(each) for each in slopes], rel=1e-8, abs=1e-300)


@pytest.mark.parametrize("family", [kernel.EXTREME, kernel.GAMMA, kernel.NORMAL, kernel.WALD])
@pytest.mark.parametrize("a", [1e-3, 0.7, 1e5])
def test_quantiles_invert_the_tails(family, a):
    for share in (1e-200, 1e-6, 0.3, 0.5, 0.8, 1 - 1e-12):
        u = kernel.at_point(family, kernel.QUANTILE, a, share)[0]
        assert kernel.at_point(family, kernel.BELOW, a, u)[0] == pytest.approx(np.log(share), rel=1e-8)


@each_life
def test_terms_of_a_likelihood(life, reference):
    fields = {key: pt.constant(np.float64(value)) for key, value in life.items() if key != "dist"}
    times, t = FAMILIES[life["dist"]](**fields), np.array([1e-3, 1.0, 25.0])
    terms = [times.log_density(t), times.log_between(t, 2 * t), times.log_excess(t)]
    density, between, excess = pytensor.function([], terms, mode="FAST_COMPILE")()
    np.testing.assert_allclose(density, reference.logpdf(t), rtol=1e-11)
    np.testing.assert_allclose(np.exp(between[1:]), (reference.sf(t) - reference.sf(2 * t))[1:], rtol=1e-9)
    assert np.exp(between[0]) == pytest.approx(reference.cdf(2e-3) - reference.cdf(1e-3), rel=1e-9, abs=0)
    beyond = [integrate.quad(reference.sf, each, np.inf, epsabs=0)[0] / reference.mean() for each in t]
    np.testing.assert_allclose(np.exp(excess), beyond, rtol=1e-7)


@each_life
def test_the_measures_of_a_general_unit(life, reference):
    given = {"lifetime": life, "repair_time": {"dist": "deterministic", "value": 0.5}}
    given |= {"replacement_age": 1.5, "preventive_cost": 2, "failure_cost": 9}
    expected = {
        "mttf": reference.mean(),
        "availability": reference.mean() / (reference.mean() + 0.5),
        "unavailability": 0.5 / (reference.mean() + 0.5),
        "failure_frequency": 1 / (reference.mean() + 0.5),
        "mean_down_time": 0.5,
        "reliability(t=0)": 1,
        "unreliability(t=0)": 0,
        "reliability(t=4)": reference.sf(4),
        "unreliability(t=0.01)": reference.cdf(0.01),
        "life_quantile(t=0.1)": reference.ppf(0.1),
        "cost_rate": (2 * reference.sf(1.5) + 9 * reference.cdf(1.5))
        / integrate.quad(reference.sf, 0, 1.5, epsabs=0, epsrel=1e-12)[0],
    }
    for key, value in expected.items():
        assert UNIT.evaluate(key, **given) == pytest.approx(value, rel=1e-9, abs=0), key
        for field in set(life) - {"dist"}:
            nearby = life | {field: life[field] + np.array([-1e-6, 1e-6])}
            below, above = UNIT.evaluate(key, **given | {"lifetime": nearby})
            slope = UNIT.sensitivity(key, wrt=f"lifetime.{field}", **given)
            assert slope == pytest.approx((above - below) / 2e-6, rel=1e-6, abs=1e-9 * value), (key, field)


def test_fields_may_be_batches_tensors_and_fuzzy_numbers():
    def life(scale):
        return {"dist": "weibull", "shape": 2, "scale": scale}

    assert UNIT.evaluate("reliability", t=[1, 2, 3], lifetime=life(np.array([4.0, 5.0]))).shape == (2, 3)
    assert UNIT.evaluate("mttf", parameters={"lifetime.shape": 1, "lifetime.scale": 7}) == pytest.approx(7)
    scale = pt.dscalar()
    value = UNIT.measure("reliability", t=[3, 6], lifetime=life(scale))[0]
    found = pytensor.function([scale], [value, pytensor.grad(value, scale)])(3.0)
    assert found == pytest.approx([np.exp(-1), 2 / 3 * np.exp(-1)])
    cut = fuzzyrel.propagate(
        UNIT, "life_quantile", t=1 - np.exp(-1), alpha=[0], lifetime=life(fuzzyrel.Trapezoid(1, 2, 3, 4))
    )
    assert [*cut.lower, *cut.upper] == pytest.approx([1, 4])


@pytest.mark.parametrize(
    ("measure", "given", "message"),
    [
        ("mttf", {"lifetime": 5}, naming("lifetime", "5")),
        ("mttf", {"lifetime": {"shape": 2}}, "has no `dist`"),
        ("mttf", {"lifetime": {"dist": "weibul"}}, suggesting("weibull")),
        ("mttf", {"lifetime": {"dist": "weibull", "shape": 2}}, naming('"lifetime.scale"')),
        ("mttf", {"lifetime": {"dist": "gamma", "shape": 2, "scale": 1}}, naming("lifetime", '"scale"')),
        (
            "mttf",
            {"lifetime": {"dist": "gamma", "shape": 0, "rate": 1}},
            naming("lifetime.shape", "0"),
        ),
        ("mttf", {"lifetime": {"dist": "exponential", "rate": 1}, "lifetime.rate": 2}, naming("lifetime.rate")),
        ("life_quantile(t=10)", {}, naming("life_quantile")),
    ],
)
def test_bad_distributions(measure, given, message):
    with pytest.raises(InputError, match=message):
        UNIT.evaluate(measure, parameters=given)
