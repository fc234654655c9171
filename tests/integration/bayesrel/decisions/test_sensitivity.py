import numpy as np
import pytest
from scipy import stats

from bayesrel.decisions import sensitivity


def rows(result, key):
    return {each["parameter"]: each for each in result.to_dict()["measures"][key]["sensitivity"]}


def test_a_product_of_powers(unit_study):
    """The odds of being down are failure_rate / repair_rate."""
    failure = {"events": 9, "exposure": 1e13, "fuzzy": [1e-12, 2e-12, 4e-12, 8e-12]}
    repair = {"events": 30, "exposure": 30, "fuzzy": [1, 1.2, 1.5, 2]}
    found = rows(unit_study(["availability"], {"failure_rate": failure, "repair_rate": repair}), "availability")
    x, y = stats.gamma(9.5), stats.invgamma(30.5)
    variance = x.moment(2) * y.moment(2) - (x.mean() * y.mean()) ** 2
    assert found["failure_rate"]["variance_share"] == pytest.approx(x.var() * y.mean() ** 2 / variance, abs=0.015)
    assert found["repair_rate"]["variance_share"] == pytest.approx(y.var() * x.mean() ** 2 / variance, abs=0.015)
    assert [each["width_share"] for each in found.values()] == pytest.approx([0.75, 0.25])
    assert [each["complement_elasticity"] for each in found.values()] == pytest.approx([1, -1])
    assert found["failure_rate"]["elasticity"] == pytest.approx(
        -x.median() / 1e13 / stats.gamma(30.5).median() * 30, rel=1e-6, abs=0
    )


def test_a_measure_with_no_variance_is_judged_by_its_logarithm(unit_study):
    result = unit_study(["mttf"], {"failure_rate": {"events": 1, "exposure": 10}})
    assert result.to_dict()["measures"]["mttf"]["variance_scale"] == "log"
    assert rows(result, "mttf")["failure_rate"]["variance_share"] == pytest.approx(1, abs=0.01)
    assert rows(result, "mttf")["failure_rate"]["elasticity"] == pytest.approx(-1)


def test_the_ishigami_function():
    x = dict(zip("abc", np.random.default_rng(0).uniform(-np.pi, np.pi, (3, 25_000)), strict=True))
    y = np.sin(x["a"]) * (1 + 0.1 * x["c"] ** 4) + 7 * np.sin(x["b"]) ** 2
    assert sensitivity.variance_shares(y, x, None) == pytest.approx({"a": 0.3139, "b": 0.4424, "c": 0}, abs=0.02)
