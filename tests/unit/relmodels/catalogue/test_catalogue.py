import math

import numpy as np
import pytest
from messages import naming, suggesting

import relmodels
from relmodels import InputError
from relmodels.ctmc import state_space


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
        t = 0.7 if measure.takes_t else None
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
        ("warm_stanby", {}, suggesting("warm_standby")),
        ("warm_standby", {"n_stanby": 1}, suggesting("n_standby")),
        ("warm_standby", {"variant": "publised"}, suggesting("published")),
        ("warm_standby", {"min_operating": 3}, r"from 1 to n_operating \(2\)"),
        ("warm_standby", {"failures_during_inspection": "no"}, naming("failures_during_inspection", '"no"')),
        ("standby_admission_control", {"reopen_threshold": 15}, "from 0 to 14"),
        ("standby_admission_control", {"initial_state": ["open", "inspect", 0]}, naming("initial_state", "14", "0")),
        ("standby_admission_control", {"initial_state": ["ajar", "repair", 0]}, naming("initial_state[0]", '"ajar"')),
        (
            "standby_admission_control",
            {"initial_state": "[closed,repair,3]"},
            naming("initial_state", '"[closed,repair,3]"', '"closed"', '"repair"'),
        ),
        ("standby_admission_control", {"initial_state": ["closed", 3]}, naming("initial_state", "['closed', 3]")),
        ("inspected_deterioration", {"n_stages": 4}, r"from 1 to n_stages \(4\)"),
        ("k_out_of_n_series_copula_repair", {"variant": "lumped", "n_units_1": 3}, naming('"lumped"')),
        ("series_parallel_repair_crew_allocation", {"n_units": [2], "n_crews": [3]}, naming("n_crews", "n_units")),
        ("k_out_of_n", {"n_units": 2.5}, naming("n_units", "2.5")),
        ("k_out_of_n", {"n_units": True}, naming("n_units", "True")),
        ("k_out_of_n", {"n_repairers": 0}, naming("n_repairers", "0")),
    ],
)
def test_bad_structure_is_named(name, structure, message):
    with pytest.raises(InputError, match=message):
        relmodels.get(name, **structure)


COPULA = "k_out_of_n_series_copula_repair"


@pytest.mark.parametrize("counts", [pytest.param((4, 2, 3, 2), marks=pytest.mark.slow), (2, 2, 3, 1), (2, 2, 1, 1)])
def test_transforms_agree_with_the_chain_of_phases(counts):
    sizes = dict(zip(("n_units_1", "min_operating_1", "n_units_2", "min_operating_2"), counts, strict=True))
    system, rates = (
        relmodels.get(COPULA, restoration="general", **sizes),
        {"failure_rate_1": 0.2, "failure_rate_2": 0.3},
    )
    restoration = {"dist": "phase_type", "alpha": [0.6, 0.4], "T": [[-3, 1], [0.5, -1]]}
    for key, tolerance in [
        ("mttf", 1e-11),
        ("unavailability", 1e-11),
        ("point_availability(t=3)", 1e-7),
        ("expected_profit(t=0)", 0),
    ]:
        chain = system.evaluate(
            key, repair_time={"dist": "erlang", "k": 3, "rate": 2}, restoration_time=restoration, **rates
        )
        found = system.evaluate(
            key, repair_time={"dist": "gamma", "shape": 3, "rate": 2}, restoration_time=restoration, **rates
        )
        assert found == pytest.approx(chain, rel=tolerance)


def test_a_narrow_repair_time_tends_to_a_fixed_one():
    system = relmodels.get(COPULA, variant="lumped")
    fixed = system.evaluate("mttf", repair_time={"dist": "deterministic", "value": 2})
    assert system.evaluate(
        "mttf", repair_time={"dist": "lognormal", "mu": math.log(2), "sigma": 1e-4}
    ) == pytest.approx(fixed, rel=1e-8)


def test_values_by_stage():
    machine = relmodels.get("inspected_deterioration", n_stages=3, threshold=1)
    rates = np.array([0.01, 0.05])
    whole = machine.evaluate("mttf", deterioration_rate=[0.02, rates, 0.02])
    assert machine.evaluate(
        "mttf", deterioration_rate=0.02, parameters={"deterioration_rate[1]": rates}
    ) == pytest.approx(whole)
    by_stage = [machine.sensitivity("mttf", wrt=f"deterioration_rate[{i}]") for i in range(3)]
    assert sum(by_stage) == pytest.approx(machine.sensitivity("mttf", wrt="deterioration_rate"))
    with pytest.raises(InputError, match=naming("deterioration_rate")):
        machine.evaluate("mttf", deterioration_rate=[1, 2])
    assert relmodels.get("inspected_deterioration", threshold=15).evaluate("mean_time_between_preventive") == math.inf


@pytest.mark.parametrize(
    ("name", "measure", "values", "message"),
    [
        (
            "two_stage_hierarchical_repair",
            "mttf",
            {"repair_rate": 10},
            naming("repair_rate", "single_stage_rate", "10"),
        ),
        ("two_stage_hierarchical_repair", "repair_quality", {"quality_base": 1}, naming("quality_base")),
        (
            COPULA,
            "availability",
            {"copula_theta": 2, "copula_base_rate": 0.5},
            naming("copula_base_rate", "copula_theta"),
        ),
        (
            "deteriorating_spares_phase_type_repair",
            "mttf",
            {"repair_time": {"dist": "weibull"}},
            naming("repair_time"),
        ),
        ("standby_coverage_reboot", "point_availability", {}, naming('"point_availability"')),
    ],
)
def test_what_a_model_cannot_take(name, measure, values, message):
    with pytest.raises(InputError, match=message):
        relmodels.get(name).evaluate(measure, **values)


@pytest.mark.parametrize(
    ("name", "structure", "times"),
    [
        ("deteriorating_spares_machine_repair", {"n_operating": 4, "n_standby": 3}, {}),
        ("deteriorating_spares_phase_type_repair", {"n_operating": 3, "n_standby": 0}, {"dist": "erlang", "k": 3}),
        ("deteriorating_spares_phase_type_repair", {"n_operating": 3, "n_standby": 1}, {"dist": "erlang", "k": 3}),
        ("two_stage_hierarchical_repair", {"n_operating": 4, "n_standby": 2, "n_repairers": 3}, {}),
        (COPULA, {"n_units_1": 7}, {"dist": "hyperexponential", "k": 2}),
    ],
)
def test_a_size_that_is_known_beforehand_is_the_chains(monkeypatch, name, structure, times):
    def build():
        return relmodels.get(name, **structure).specialise({"repair_time": times} if times else {})[0]

    size = len(build().states)
    monkeypatch.setattr(state_space, "MAX_STATES", size - 1)
    with pytest.raises(InputError, match=f"would have {size} states"):
        build()
