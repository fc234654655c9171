import math

import arviz as az
import numpy as np
import pytest
from scipy import stats

import bayesrel


def codes(result):
    return {note["code"] for note in result["notes"]}


def test_reference_posterior(reference_bayes):
    case = reference_bayes
    model = {"name": case["model"], **case["structure"]}
    study = {
        "model": model,
        "measures": [case["measure"]],
        "parameters": case["fixed"] | case["parameters"],
        "draws": 1_500_000,
    }
    result = bayesrel.run(study).to_dict()
    bayes, classical = (result["measures"][case["measure"]][method] for method in ("bayes", "asymptotic"))
    means = {name: result["parameters"][name]["bayes"]["mean"] for name in case["posterior_means"]}
    assert means == pytest.approx(case["posterior_means"], rel=1e-7)
    expected = [case["estimate"], case["se"], *case["wald"]]
    assert [classical["estimate"], classical["se"], *classical["wald"]] == pytest.approx(expected, rel=1e-7)
    # Both sides are 1.5 million draws, whose mean has a Monte Carlo error of 0.0008 sd.
    assert [bayes["mean"], bayes["median"]] == pytest.approx([case["mean"], case["median"]], abs=0.005 * case["sd"])
    assert bayes["sd"] == pytest.approx(case["sd"], rel=0.03)
    assert bayes["hdi"] == pytest.approx(case["hdi"], abs=0.04 * case["sd"])


def test_no_failures(unit_study):
    result = unit_study(parameters={"failure_rate": {"events": 0, "exposure": 10_000}}).to_dict()
    rate, mttf = result["parameters"]["failure_rate"], result["measures"]["mttf"]
    assert rate["prior"] == {"dist": "gamma", "shape": 0.5, "rate": 0, "source": "jeffreys"}
    found = rate["bayes"]["mean"], rate["bayes"]["upper_limit"], rate["exact"]["upper_limit"]
    assert found == pytest.approx((5e-5, 1.921e-4, 2.996e-4), rel=2e-4)
    assert rate["asymptotic"] == {"estimate": 0, "se": None, "wald": None, "interval": None}
    assert (mttf["bayes"]["mean"], mttf["bayes"]["sd"]) == (None, None)
    assert (mttf["bayes"]["median"], mttf["bayes"]["lower_limit"]) == pytest.approx((43_962, 1 / 1.921e-4), rel=0.02)
    assert set(mttf["asymptotic"].values()) == {None}
    assert {"zero_events", "infinite_mean", "no_asymptotic_interval", "yager_rests_on_cutoff"} <= codes(result)


def test_one_failure(unit_study):
    result = unit_study(parameters={"failure_rate": {"events": 1, "exposure": 10_000}}).to_dict()
    rate = result["parameters"]["failure_rate"]
    assert rate["asymptotic"]["estimate"] == 1e-4
    assert rate["asymptotic"]["wald"][0] < 0
    assert rate["asymptotic"]["interval"] == pytest.approx([1.41e-5, 7.10e-4], rel=2e-3)
    assert rate["exact"]["interval"] == pytest.approx([2.53e-6, 5.57e-4], rel=2e-3)
    assert result["measures"]["mttf"]["asymptotic"]["interval"] == pytest.approx([1 / 7.10e-4, 1 / 1.41e-5], rel=2e-3)
    assert any("rests on one event" in note["message"] for note in result["notes"])


def test_hpd_interval_at_a_boundary(unit_study):
    result = unit_study(parameters={"failure_rate": {"prior": {"dist": "gamma", "shape": 1, "rate": 1000}}}).to_dict()
    assert result["parameters"]["failure_rate"]["bayes"]["hdi"] == [0, pytest.approx(2.996e-3, rel=1e-4)]
    low, high = result["measures"]["mttf"]["bayes"]["hdi"]
    assert low < 0.6 / 2.996e-3
    assert high == pytest.approx(19_500, rel=0.05)


def test_parameter_intervals_carry_no_monte_carlo_error(unit_study):
    rate = {"prior": {"dist": "gamma", "shape": 1, "rate": 0}, "events": 45, "exposure": 165.9}
    bayes = unit_study([], {"repair_rate": rate}, draws=100).to_dict()["parameters"]["repair_rate"]["bayes"]
    assert bayes["hdi"] == pytest.approx([0.199400, 0.358575], rel=2e-4)
    assert bayes["eti"] == pytest.approx([0.203001, 0.362951], rel=1e-5)


def test_intervals_are_those_of_arviz(unit_study):
    result = unit_study(parameters={"failure_rate": {"events": 9, "exposure": 10}}, interval=0.8)
    bayes = result.to_dict()["measures"]["mttf"]["bayes"]
    assert bayes["hdi"] == az.hdi(result.posterior, prob=0.8)["mttf"].to_numpy().tolist()
    assert bayes["eti"] == pytest.approx(az.eti(result.posterior, prob=0.8)["mttf"].to_numpy())


@pytest.mark.parametrize(("events", "code"), [(0, "zero_events"), (3, "few_events"), (20, "all_events")])
def test_a_probability(unit_study, events, code):
    result = unit_study(
        [], {"switch_failure_prob": {"events": events, "trials": 20}}, model={"name": "warm_standby"}
    ).to_dict()
    found = result["parameters"]["switch_failure_prob"]
    assert found["exact"]["interval"] == pytest.approx(tuple(stats.binomtest(events, 20).proportion_ci()))
    assert (found["bayes"]["hdi"][0] == 0, found["bayes"]["hdi"][1] == 1) == (events == 0, events == 20)
    expected = pytest.approx([0.04917, 0.37584], abs=1e-4) if events == 3 else None
    assert found["asymptotic"]["interval"] == expected
    assert code in codes(result)


@pytest.mark.parametrize(
    ("n_units", "shape", "has_mean", "has_sd", "code"),
    [
        (1, 1, False, False, "infinite_mean"),
        (1, 1.3, False, False, "tail_dominated"),
        (1, 2, True, False, "infinite_sd"),
        (1, 2.5, True, False, "tail_dominated"),
        (1, 5.5, True, True, "no_evidence"),
        (3, 3, False, False, "infinite_mean"),
        (3, 6, True, False, "infinite_sd"),
        (3, 40, True, True, "no_evidence"),
    ],
)
def test_moments_of_an_mttf_exist_up_to_shape_over_redundancy(unit_study, n_units, shape, has_mean, has_sd, code):
    parameters = {"failure_rate": {"prior": {"dist": "gamma", "shape": shape, "rate": 1000}}, "repair_rate": 1}
    result = unit_study(
        parameters=parameters, model={"name": "k_out_of_n", "n_units": n_units, "min_operating": 1}
    ).to_dict()
    bayes = result["measures"]["mttf"]["bayes"]
    assert (bayes["mean"] is not None, bayes["sd"] is not None) == (has_mean, has_sd)
    assert code in codes(result)
    if n_units == 1 and has_mean:
        assert bayes["mean"] == pytest.approx(1000 / (shape - 1), rel=0.03)


@pytest.mark.parametrize(("shape", "finite"), [(0.4, False), (3, True)])
def test_a_mean_that_is_infinite_only_when_two_rates_vanish_together(unit_study, shape, finite):
    model = {"initial": "up", "down": ["down"], "transitions": [{"from": "up", "to": "down", "rate": "a + b"}]}
    prior = {"prior": {"dist": "gamma", "shape": shape, "rate": 1}}
    assert (
        "infinite_mean" not in codes(unit_study(parameters={"a": prior, "b": prior}, model=model).to_dict())
    ) == finite


def test_a_heavy_tail_that_is_no_power_law(unit_study):
    result = unit_study(parameters={"failure_rate": {"prior": {"dist": "lognormal", "mu": -5, "sigma": 3.5}}}).to_dict()
    assert result["measures"]["mttf"]["bayes"]["mean"] is None
    assert "tail_dominated" in codes(result)
    assert result["parameters"]["failure_rate"]["bayes"]["mean"] == pytest.approx(math.exp(-5 + 3.5**2 / 2))


def test_a_prior_whose_own_mean_is_infinite(unit_study):
    result = unit_study([], {"repair_rate": {"prior": {"dist": "beta_prime", "alpha": 3, "beta": 0.9}}}).to_dict()
    assert result["parameters"]["repair_rate"]["bayes"]["mean"] is None
    assert "infinite_mean" in codes(result)


def test_a_posterior_so_diffuse_that_draws_underflow(unit_study):
    vague = {"prior": {"dist": "gamma", "shape": 0.001, "rate": 0.001}, "events": 0, "exposure": 100}
    result = unit_study(["mttf", "availability", "mean_down_time"], {"failure_rate": vague, "repair_rate": 2}).to_dict()
    assert result["measures"]["mttf"]["bayes"]["mean"] is None
    assert result["measures"]["mttf"]["bayes"]["hdi"][1] is result["measures"]["mttf"]["fuzzy"]["yager"] is None
    assert "too_diffuse" in codes(result)
    assert result["measures"]["mean_down_time"]["bayes"]["hdi"] == pytest.approx([0.5, 0.5])


def test_spread_survives_an_availability_that_rounds_to_one(unit_study):
    model = {"name": "k_out_of_n", "n_units": 2, "min_operating": 1}
    parameters = {"failure_rate": {"events": 100, "exposure": 1e11}, "repair_rate": 1}
    measures = unit_study(["availability", "unavailability"], parameters, model=model).to_dict()["measures"]
    assert measures["unavailability"]["bayes"]["mean"] == pytest.approx(2 * 100.5 * 101.5e-22, rel=0.005, abs=0)
    assert measures["availability"]["bayes"]["sd"] == measures["unavailability"]["bayes"]["sd"] > 0
    assert measures["availability"]["complement"]["bayes"] == measures["unavailability"]["bayes"]
    assert measures["availability"]["asymptotic"]["se"] == pytest.approx(4e-19, rel=1e-6, abs=0)


def test_results_do_not_depend_on_the_time_unit(unit_study):
    def estimates(factor):
        parameters = {
            "failure_rate": {"events": 8, "exposure": 900 * factor},
            "repair_rate": {"events": 8, "exposure": 40 * factor},
        }
        summary = unit_study(["mttf", "availability"], parameters).summary()
        return np.concatenate([summary.loc["mttf"] / factor, summary.loc["availability"]])

    for factor in (1e-12, 1e15):
        np.testing.assert_allclose(estimates(factor), estimates(1), rtol=1e-9)


@pytest.mark.parametrize(("events", "level", "lower"), [(1, 0.95, 1.58e-6), (1, 0.99, 6.71e-8), (5, 0.99999, 1.84e-4)])
def test_the_ends_of_a_parameters_hpd_interval_have_equal_density(unit_study, events, level, lower):
    result = unit_study([], {"failure_rate": {"events": events, "exposure": 1000}}, interval=level, draws=100)
    ends, posterior = (
        result.to_dict()["parameters"]["failure_rate"]["bayes"]["hdi"],
        stats.gamma(events + 0.5, scale=1e-3),
    )
    assert ends[0] == pytest.approx(lower, rel=3e-3)
    assert posterior.pdf(ends[0]) == pytest.approx(posterior.pdf(ends[1]), rel=2e-3)
    assert np.diff(posterior.cdf(ends)) == pytest.approx(level, abs=1e-12)


@pytest.mark.parametrize("measure", ["unavailability", "availability"])
@pytest.mark.parametrize(
    ("n_units", "repairs", "seed", "moment"), [(4, 4, 6, "mean"), (3, 3, 6, "mean"), (3, 5, 1, "sd"), (2, 3, 4, "sd")]
)
def test_a_bounded_measure_whose_tail_the_draws_have_missed(unit_study, measure, n_units, repairs, seed, moment):
    """On these seeds the sample moment looks steady, and is 25% to 75% too low."""
    model = {"name": "k_out_of_n", "n_units": n_units, "min_operating": 1}
    parameters = {"failure_rate": 1e-4, "repair_rate": {"events": repairs, "exposure": 5 * repairs}}
    result = unit_study([measure], parameters, model=model, seed=seed).to_dict()
    assert result["measures"][measure]["bayes"][moment] is None
    assert any(note["code"] == "tail_dominated" and note["message"].startswith(measure) for note in result["notes"])


def test_an_sd_that_is_infinite_only_when_one_rate_vanishes_faster(unit_study):
    model = {"initial": "up", "down": ["down"], "transitions": [{"from": "up", "to": "down", "rate": "a ^ 4 + b"}]}
    parameters = {"a": {"events": 4, "exposure": 1}, "b": {"events": 0, "exposure": 1}}  # index 4.5 / 4 + 0.5
    assert "infinite_sd" in codes(unit_study(parameters=parameters, model=model).to_dict())
