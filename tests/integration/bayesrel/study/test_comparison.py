"""The bridges between the Bayesian and the fuzzy analysis, and their comparison."""

import json
import tomllib

import numpy as np
import pandas as pd
import pytest
from messages import naming, suggesting
from scipy import integrate, stats

import bayesrel
from bayesrel import InputError
from bayesrel.inference.expert_prior import ExpertPrior
from bayesrel.logs.evidence import Exposure, Trials
from bayesrel.report import page, terminal
from fuzzyrel import PiecewiseLinear, Trapezoid

COUNTED = {"events": 40, "exposure": 4_000}


def codes(result):
    return [note.code for note in result.notes]


@pytest.mark.parametrize(
    ("number", "evidence"),
    [
        (Trapezoid(1e-3, 2e-3, 3e-3, 9e-3), Exposure(6, 1e3)),
        (Trapezoid(1, 2, 3, 4), Exposure(400, 10.0)),
        (Trapezoid(0, 0, 1e-18, 3e-18), Exposure(0, 2e18)),
        (Trapezoid(0.1, 0.5, 1, 1), Trials(7, 9)),
        (PiecewiseLinear([1, 2, 2, 5, 7], [0.5, 1, 0.4, 0.4, 0]), None),
    ],
)
def test_a_fuzzy_number_as_the_prior_against_a_fine_grid(number, evidence):
    edges = np.linspace(*number.cut(0), 600_001)
    x = (edges[:-1] + edges[1:]) / 2
    seen = 0 if evidence is None else stats.binom.logpmf(7, 9, x) if isinstance(evidence, Trials) else None
    seen = stats.poisson.logpmf(evidence.events, x * evidence.exposure) if seen is None else seen
    weights = number.membership(x) * np.exp(seen - np.max(seen))
    posterior, probabilities = ExpertPrior(number).posterior(evidence), [0.01, 0.5, 0.975]
    mean = np.average(x, weights=weights)
    sd = np.average((x - mean) ** 2, weights=weights) ** 0.5
    expected = np.interp(probabilities, np.cumsum(weights) / weights.sum(), edges[1:])
    assert posterior.quantile(probabilities) == pytest.approx(expected, abs=1e-3 * sd)
    assert posterior.moments() == pytest.approx((mean, sd), abs=1e-3 * sd)


def test_the_slope_of_that_prior():
    prior, u = ExpertPrior(PiecewiseLinear([1, 2, 3, 9], [0, 1, 0.25, 0])), np.array([-30, -3, -1.5, 0.1, 2, 30])
    differences = (prior.log_density(u + 1e-6)[0] - prior.log_density(u - 1e-6)[0]) / 2e-6
    assert prior.log_density(u)[1] == pytest.approx(differences, rel=1e-6)


def test_a_study_takes_its_trapezoid_as_the_prior_for_data(unit_study):
    known = {"fuzzy": [0.002, 0.003, 0.004, 0.005], "prior": "trapezoid"}
    result = unit_study(parameters={"failure_rate": known | COUNTED}, draws=1_000)
    rate = result.to_dict()["parameters"]["failure_rate"]
    assert rate["prior"] == {"dist": "trapezoid", "a": 0.002, "b": 0.003, "c": 0.004, "d": 0.005, "source": "trapezoid"}
    assert 0.004 < rate["bayes"]["median"] < rate["bayes"]["hdi"][1] <= 0.005
    assert rate["asymptotic"]["estimate"] == 0.01
    assert {"prior_from_trapezoid", "expert_conflict"} <= set(codes(result))
    assert result.to_dict()["measures"]["mttf"]["comparison"]["agreement"] == "same_source"
    assert "The data contradict the expert." in terminal.render(result)
    stated = {key: value for key, value in rate["prior"].items() if key != "source"}
    again = unit_study(parameters={"failure_rate": {"prior": stated} | COUNTED}, draws=1_000)
    assert again.to_dict()["parameters"]["failure_rate"]["bayes"] == rate["bayes"]
    assert "prior_conflict" in codes(again)


@pytest.mark.slow
def test_a_trapezoid_as_the_prior_of_a_fitted_shape():
    lives, number = 5 * np.random.default_rng(0).weibull(3, 25), Trapezoid(1, 1.2, 1.6, 1.9)
    lifetime = {"dist": "weibull", "scale": 5, "shape": {"fuzzy": number, "prior": "trapezoid"}}
    log = {"kind": "durations", "file": pd.DataFrame({"time": lives}), "parameter": "lifetime"}
    study = {"model": {"name": "general_unit"}, "measures": ["mttf"], "parameters": {"lifetime": lifetime}}
    found = bayesrel.run(study | {"logs": [log]}).to_dict()["parameters"]["lifetime.shape"]
    grid = np.linspace(1, 1.9, 2_000)
    weights = number.membership(grid) * stats.weibull_min(grid[:, None], scale=5).pdf(lives).prod(axis=1)
    assert found["bayes"]["mean"] == pytest.approx(
        np.average(grid, weights=weights), abs=4 * found["bayes"]["mcse_mean"]
    )
    assert found["asymptotic"]["estimate"] == pytest.approx(stats.weibull_min.fit(lives, floc=0, fscale=5)[0], rel=1e-4)


def test_triangles_intervals_and_lines_in_a_study(unit_study):
    lines = {"values": [1, 2, 3, 9], "memberships": [0, 1, 0.25, 0]}
    result = unit_study(
        ["availability"], {"failure_rate": {"fuzzy": [1, 2]}, "repair_rate": {"fuzzy": lines}}, draws=500
    )
    found = result.to_dict()
    assert found["parameters"]["failure_rate"]["fuzzy"]["trapezoid"] == [1, 1, 2, 2]
    assert found["parameters"]["repair_rate"]["bayes"]["mean"] == pytest.approx(PiecewiseLinear(**lines).centroid())
    fuzzy = found["measures"]["availability"]["fuzzy"]
    assert fuzzy["support"] == pytest.approx([1 / 3, 0.9])
    assert (fuzzy["upper_at"]["repair_rate"][0], fuzzy["upper_status"][0]) == (9, "corner")
    assert found["measures"]["availability"]["comparison"]["agreement"] == "same_source"
    assert "4 points, 1.00 to 9.00" in page.render(result)
    logp = result.pymc_model().point_logps()
    assert np.isfinite(list(logp.values())).all()


@pytest.mark.parametrize(
    ("corners", "agreement", "conflict"),
    [
        ([0.006, 0.009, 0.011, 0.015], "agree", False),
        ([0.0099, 0.01, 0.0101], "agree", False),
        ([0.003, 0.004, 0.005, 0.009], "strained", False),
        ([0.001, 0.002, 0.003, 0.004], "disagree", True),
    ],
)
def test_the_posterior_probability_of_each_cut(unit_study, corners, agreement, conflict):
    result = unit_study(parameters={"failure_rate": COUNTED | {"fuzzy": corners}})
    mttf, distribution = result.to_dict()["measures"]["mttf"], stats.invgamma(40.5, scale=4_000)
    expected = distribution.cdf(mttf["fuzzy"]["upper"]) - distribution.cdf(mttf["fuzzy"]["lower"])
    assert mttf["comparison"]["cut_probability"] == pytest.approx(expected, abs=0.006)
    assert (mttf["comparison"]["agreement"], mttf["comparison"]["expert_conflict"]) == (agreement, conflict)
    assert ("expert_conflict" in codes(result)) == conflict


@pytest.mark.parametrize("scale", [1, 1e-12])
def test_the_parameters_that_cause_a_disagreement(unit_study, scale):
    """The odds of being up are the ratio of the rates, so on their logarithm the effects add."""
    failures = {"events": 400, "exposure": 4e4 / scale, "fuzzy": scale * np.array([0.001, 0.00125, 0.002])}
    parameters = {"failure_rate": failures | {"fuzzy": failures["fuzzy"].tolist()}}
    parameters["repair_rate"] = {"events": 10**4, "exposure": 10**4, "fuzzy": [0.4, 0.5, 1.1]}
    found = unit_study(["availability"], parameters, draws=4_000).to_dict()["measures"]["availability"]["comparison"]
    assert [(each["parameter"], each["direction"]) for each in found["drivers"]] == [
        ("failure_rate", "raises"),
        ("repair_rate", "lowers"),
    ]
    assert [each["share"] for each in found["drivers"]] == pytest.approx([0.75, 0.25], abs=0.002)
    assert (found["agreement"], found["conflicting"]) == ("disagree", ["failure_rate"])


def test_ranges_that_only_together_are_at_odds_with_the_data(unit_study):
    counted = {"events": 400, "exposure": 400}
    parameters = {"failure_rate": counted | {"fuzzy": [0.8, 0.885]}, "repair_rate": counted | {"fuzzy": [1.125, 1.2]}}
    result = unit_study(["availability"], parameters)
    (note,) = [note for note in result.notes if note.code == "expert_conflict"]
    assert note.message.startswith("availability: ")


def test_hybrid_probabilities_hold_the_bayesian_one(unit_study):
    repair, distribution = Trapezoid(0.5, 0.8, 1, 2), stats.gamma(40.5, scale=1 / 4_000)
    parameters = {"failure_rate": COUNTED, "repair_rate": {"fuzzy": repair}}
    keys = {"targets": [{"measure": "availability", "min": 0.99}]}
    result = unit_study(["mttf"], parameters, **keys)
    (target,), measures = result.to_dict()["targets"], result.to_dict()["measures"]
    exact = [integrate.quad(lambda a, s=side: distribution.cdf(repair.cut(a)[s] / 99), 0, 1)[0] for side in (0, 1)]
    assert [target["lower_probability"], target["upper_probability"]] == pytest.approx(exact, abs=0.015)
    assert target["lower_probability"] < target["probability"] < target["upper_probability"]
    assert (measures["mttf"]["hybrid"], measures["availability"]["hybrid"]["fuzzy_parameters"]) == (
        None,
        ["repair_rate"],
    )
    assert "hybrid" in codes(result)
    assert "lower_probability" not in unit_study(["mttf"], parameters, hybrid=False, **keys).to_dict()["targets"][0]
    both = {"failure_rate": COUNTED | {"fuzzy": [0.005, 0.02]}, "repair_rate": {"events": 9, "exposure": 9}}
    chosen = unit_study(["availability"], both, hybrid=["failure_rate"], draws=500).to_dict()["measures"]
    assert chosen["availability"]["hybrid"]["random_parameters"] == ["repair_rate"]


def test_targets_and_the_hybrid_where_the_availability_rounds_to_one():
    parameters = {"failure_rate": {"events": 40, "exposure": 1e6}, "repair_rate": {"fuzzy": [0.4, 0.5, 0.6]}}
    study = {"model": {"name": "k_out_of_n", "n_units": 5, "min_operating": 1, "n_repairers": 1}, "draws": 500}
    result = bayesrel.run(study | {"parameters": parameters, "targets": [{"measure": "availability", "min": 1}]})
    (target,), found = result.to_dict()["targets"], result.to_dict()["measures"]["availability"]["complement"]
    assert {target[key] for key in ("probability", "possibility", "necessity", "upper_probability")} == {0}
    assert 0 < found["hybrid"]["median"][0] < found["bayes"]["median"] < found["hybrid"]["median"][1] < 1e-17
    assert "1 - " in next(
        line for line in terminal.render(result).split("availability:")[1].splitlines() if "Hybrid" in line
    )


@pytest.mark.slow
def test_an_expert_whose_range_suits_no_group(unit_study):
    sites = pd.DataFrame({"site": list("abcde"), "events": [10, 12, 30, 4, 9], "exposure": [1e4, 1e4, 1e4, 9e3, 8e3]})
    logs = [{"kind": "counts", "file": sites, "parameter": "failure_rate", "pooling": "partial"}]
    result = unit_study(parameters={"failure_rate": {"fuzzy": [1e-5, 2e-5, 3e-5]}}, logs=logs, draws=1_000)
    assert "expert_conflict" in codes(result)


@pytest.mark.parametrize(
    ("rate", "keys", "message"),
    [
        (COUNTED | {"prior": "trapezoid"}, {}, naming("parameters.failure_rate", '"trapezoid"', "`fuzzy`")),
        (
            {"prior": {"dist": "trapezoid", "a": -1, "b": 1, "c": 2, "d": 3}},
            {},
            naming("parameters.failure_rate", "prior", "-1"),
        ),
        ({"fuzzy": [3, 2, 1]}, {}, naming("parameters.failure_rate.fuzzy", "[3.0, 2.0, 1.0]")),
        ({"fuzzy": {"values": [1, 2]}}, {}, naming("parameters.failure_rate.fuzzy", "memberships")),
        (COUNTED, {"hybrid": ["failure_rate"]}, naming("hybrid", '"failure_rate"', "`fuzzy`")),
        (COUNTED, {"hybrid": ["failure_rat"]}, suggesting("failure_rate")),
        (COUNTED, {"hybrid": True}, "List those that are to stay fuzzy"),
        (COUNTED, {"hybrid": "yes"}, naming("hybrid", '"yes"')),
    ],
)
def test_bad_studies(unit_study, rate, keys, message):
    with pytest.raises(InputError, match=message):
        unit_study(parameters={"failure_rate": rate}, **keys)


def test_the_example_makes_its_conflict_plain(root):
    result = bayesrel.run(tomllib.loads((root / "data/expert_conflict.toml").read_text()) | {"draws": 1_000})
    html, text = page.render(result), " ".join(terminal.render(result).split())
    first_screen = html[: html.index('<div class="cards">')]
    for words in ("The two analyses disagree", "The expert puts failure_rate near 1.25e-4", "The data contradict"):
        assert words in first_screen
        assert words in text
    assert "<code>reliability</code> over time" in html
    assert json.dumps(result.to_dict(), allow_nan=False)
