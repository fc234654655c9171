import math

import numpy as np
import pytest

import relmodels
from relmodels import InputError


def test_reference_case(reference_cases):
    case = reference_cases
    system = relmodels.get(case["model"], **case["structure"])
    value = system.evaluate(case["measure"], t=case["t"], **case["params"])
    assert value == pytest.approx(case["value"], rel=case["rtol"], abs=0)


@pytest.mark.parametrize("name", relmodels.names())
def test_every_derivative_matches_finite_differences(name):
    system = relmodels.get(name)
    for measure in system.measures.values():
        t = (0.3 if measure.t_is_share else 3.0) if measure.takes_t else None
        value = system.evaluate(measure.name, t=t)
        for parameter in system.parameters.values():
            nearby = parameter.default * np.array([1 - 1e-5, 1 + 1e-5])
            below, above = system.evaluate(measure.name, t=t, parameters={parameter.name: nearby})
            elasticity = system.sensitivity(measure.name, wrt=parameter.name, t=t, relative=True)
            assert elasticity == pytest.approx((above - below) / 2e-5 / value, rel=1e-6, abs=1e-10)


def test_repairable_unit_has_its_closed_forms():
    unit, fail, mend, t = relmodels.get("repairable_unit"), 0.3, 2.0, 1.7
    total, decay = fail + mend, math.exp(-(fail + mend) * 1.7)
    expected = {
        "mttf": 1 / fail,
        "availability": mend / total,
        "unavailability": fail / total,
        "failure_frequency": fail * mend / total,
        "mean_up_time": 1 / fail,
        "mean_down_time": 1 / mend,
        f"reliability(t={t})": math.exp(-fail * t),
        f"unreliability(t={t})": -math.expm1(-fail * t),
        f"point_availability(t={t})": (mend + fail * decay) / total,
        f"point_unavailability(t={t})": fail * (1 - decay) / total,
        f"interval_availability(t={t})": mend / total + fail * (1 - decay) / (total**2 * t),
        f"interval_unavailability(t={t})": fail / total - fail * (1 - decay) / (total**2 * t),
    }
    assert {key: unit.evaluate(key, failure_rate=fail, repair_rate=mend) for key in expected} == pytest.approx(
        expected, rel=1e-13
    )


def test_k_out_of_n_with_a_repairer_each_is_binomial():
    system = relmodels.get("k_out_of_n", n_units=5, min_operating=3, n_repairers=5)
    up = 0.8
    expected = sum(math.comb(5, k) * up**k * (1 - up) ** (5 - k) for k in (3, 4, 5))
    assert system.evaluate("availability", failure_rate=1, repair_rate=4) == pytest.approx(expected, rel=1e-14)


def test_very_reliable_pair_keeps_its_digits():
    pair, rates = relmodels.get("k_out_of_n", n_units=2, min_operating=1), {"failure_rate": 1e-9, "repair_rate": 1}
    assert pair.evaluate("unavailability", **rates) == pytest.approx(1.999999996e-18, rel=1e-12, abs=0)
    assert pair.evaluate("mttf", **rates) == pytest.approx(5.000000015e17, rel=1e-12)
    assert pair.sensitivity("availability", wrt="repair_rate", **rates) == pytest.approx(4e-18, rel=1e-8, abs=0)


def test_published_variant_changes_only_the_availabilities():
    standard, published = relmodels.get("warm_standby"), relmodels.get("warm_standby", variant="published")
    for measure in standard.measures.values():
        t = 2.0 if measure.takes_t else None
        same = standard.evaluate(measure.name, t=t) == published.evaluate(measure.name, t=t)
        assert same == ("availability" not in measure.name)


@pytest.mark.parametrize("edge", [0.0, 1.0])
def test_switch_probability_has_a_derivative_at_the_ends_of_its_range(edge):
    plant, inside = relmodels.get("warm_standby", n_standby=3), abs(edge - 1e-8)
    for key in ("mttf", "availability", "reliability(t=30)"):
        slopes = plant.sensitivity(key, wrt="switch_failure_prob", switch_failure_prob=np.array([edge, inside]))
        assert slopes[0] == pytest.approx(slopes[1], rel=1e-5)


@pytest.mark.parametrize(
    ("name", "structure", "message"),
    [
        ("warm_stanby", {}, 'Did you mean "warm_standby"'),
        ("warm_standby", {"n_stanby": 1}, 'Did you mean "n_standby"'),
        ("warm_standby", {"variant": "publised"}, 'Did you mean "published"'),
        ("warm_standby", {"min_operating": 3}, r"from 1 to n_operating \(2\)"),
        ("warm_standby", {"failures_during_inspection": "no"}, "true or false"),
        ("k_out_of_n", {"n_units": 2.5}, "n_units: must be a whole number"),
        ("k_out_of_n", {"n_units": True}, "n_units: must be a number"),
        ("k_out_of_n", {"n_repairers": 0}, "n_repairers: must be at least 1"),
    ],
)
def test_bad_structure_is_named(name, structure, message):
    with pytest.raises(InputError, match=message):
        relmodels.get(name, **structure)
