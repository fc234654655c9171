import json
import tomllib

import numpy as np
import pytest
from messages import naming
from scipy import stats

import bayesrel
import relmodels
from bayesrel import InputError
from bayesrel.inference.fit import FitOptions, fit
from bayesrel.inference.model import Model

RATES = {"failure_rate": {"events": 10, "exposure": 21_300}, "repair_rate": {"events": 10, "exposure": 80}}
CHAIN = """
initial = "both"
down = ["none"]
transitions = [
  { from = "both", to = "one", rate = "2 * failure_rate" },
  { from = "one", to = "none", rate = "failure_rate" },
  { from = "one", to = "both", rate = "repair_rate" },
  { from = "none", to = "one", rate = "repair_rate" },
]
"""


def codes(result):
    return {note.code for note in result.notes}


def chain(*transitions, down=("down",)):
    return {
        "initial": "up",
        "down": list(down),
        "transitions": [dict(zip(("from", "to", "rate"), m, strict=True)) for m in transitions],
    }


def test_the_demo(root):
    result = bayesrel.run(root / "data/pump.toml").to_dict()
    assert result["parameters"]["failure_rate"]["evidence"] == pytest.approx({"events": 5, "exposure": 94_300})
    mttf = result["measures"]["mttf"]
    assert mttf["bayes"]["mean"] == pytest.approx(94_300 / 4.5, rel=0.01)
    assert mttf["asymptotic"]["estimate"] == pytest.approx(18_860)
    assert mttf["fuzzy"]["support"] == pytest.approx([1 / 12e-5, 1 / 2e-5])
    # Failure over repair rate is a ratio of gammas, so the target's probability has a closed form.
    factor = result["parameters"]["repair_rate"]["dispersion"]
    odds = stats.betaprime(5.5, 46 / factor + 0.5, scale=165.9 / factor / 94_300)
    assert result["targets"][0]["probability"] == pytest.approx(odds.cdf(1 / 0.9995 - 1), abs=0.002)


def test_the_published_study(root):
    mttf, availability = bayesrel.run(root / "data/warm_standby.toml").to_dict()["measures"].values()
    for measure, published in [
        (mttf, [3.79834, 44.57925, 7.21265, 15.94827]),
        (availability, [0.87584, 0.99567, 0.95429, 0.98471]),
    ]:
        assert measure["fuzzy"]["support"] + measure["fuzzy"]["core"] == pytest.approx(published, abs=1e-5)
    assert mttf["bayes"]["mean"] == pytest.approx(33.49, rel=0.005)
    assert mttf["asymptotic"]["wald"] == pytest.approx([15.825525, 48.823424])


def test_the_shape_of_a_result(unit_study):
    measures = [
        "mttf",
        {"name": "reliability", "t": [720, 0.5]},
        "reliability( t = 720.0 )",
        {"name": "point_availability", "t": 1},
    ]
    result = unit_study(measures, RATES, alpha=[0, 1], targets=[{"measure": "availability", "min": 0.99}])
    content = result.to_dict()
    keys = ["mttf", "reliability(t=720)", "reliability(t=0.5)", "point_availability(t=1)", "availability"]
    assert (content["format"], list(content["measures"])) == (1, keys)
    assert json.loads(json.dumps(content, allow_nan=False)) == content
    for estimates in [*content["parameters"].values(), *content["measures"].values()]:
        assert {"mean", "median", "sd", "hdi", "eti", "lower_limit", "upper_limit"} <= set(estimates["bayes"])
        assert set(estimates["asymptotic"]) == {"estimate", "se", "wald", "interval"}
        assert estimates["fuzzy"]["alpha"] == [0, 1]
    assert list(result.summary().index) == list(result.posterior["posterior"].data_vars) == [*RATES, *keys]
    assert result.summary().loc["mttf", "hdi_upper"] == content["measures"]["mttf"]["bayes"]["hdi"][1]
    assert dict(result.posterior["posterior"].sizes) == {"chain": 1, "draw": 100_000}
    content["measures"].clear()
    assert result.to_dict()["measures"]


def test_your_own_chain_gets_all_that_a_catalogue_model_gets(unit_study, tmp_path):
    def estimates(model):
        return unit_study(["mttf", "availability", "reliability(t=720)"], RATES, model=model, draws=5000).summary()

    (tmp_path / "pair.toml").write_text(CHAIN)
    expected = estimates({"name": "k_out_of_n", "n_units": 2, "min_operating": 1})
    for model in (tomllib.loads(CHAIN), {"file": tmp_path / "pair.toml"}, relmodels.load(tmp_path / "pair.toml")):
        np.testing.assert_allclose(estimates(model), expected, rtol=1e-9)


def test_files_are_relative_to_the_study_and_evidence_adds_up(tmp_path):
    (tmp_path / "pair.toml").write_text(CHAIN)
    (tmp_path / "a.csv").write_text("events,exposure\n2,100\n")
    log = '[[logs]]\nkind = "counts"\nfile = "a.csv"\nparameter = "failure_rate"\n'
    text = (
        'model.file = "pair.toml"\n[parameters]\nrepair_rate = 1\nfailure_rate = { events = 1, exposure = 5 }\n'
        + log * 2
    )
    (tmp_path / "study.toml").write_text(text, encoding="utf-8-sig")
    assert bayesrel.run(tmp_path / "study.toml").to_dict()["parameters"]["failure_rate"]["evidence"] == {
        "events": 5,
        "exposure": 205,
    }


def test_a_fuzzy_number_from_the_posterior(unit_study):
    result = unit_study(parameters=RATES, alpha=[0, 0.05, 1])
    fuzzy, posterior = result.to_dict()["measures"]["mttf"]["fuzzy"], stats.invgamma(10.5, scale=21_300)
    np.testing.assert_allclose(
        [fuzzy["lower"], fuzzy["upper"]], posterior.ppf([[0.0005, 0.025, 0.5], [0.9995, 0.975, 0.5]])
    )
    assert any(note.code == "fuzzy_from_posterior" and "99.9%" in note.message for note in result.notes)


def test_a_trapezoid_alone_is_the_prior(unit_study):
    result = unit_study(parameters={"failure_rate": {"fuzzy": [1, 2, 3, 6]}}, targets=[{"measure": "mttf", "max": 0.8}])
    assert result.to_dict()["parameters"]["failure_rate"]["bayes"]["mean"] == pytest.approx(28 / 9)
    expected = {"measure": "mttf", "max": 0.8, "probability": 1 - 0.25**2 / 6, "possibility": 1, "necessity": 0.75}
    assert result.to_dict()["targets"] == [pytest.approx(expected, abs=1.5e-3)]
    assert "prior_from_trapezoid" in codes(result)


@pytest.mark.parametrize("rate", [0.25, {"value": 0.25}, {"fuzzy": [0.25] * 4}])
def test_a_value_known_exactly(unit_study, rate):
    summary = unit_study(parameters={"failure_rate": rate}, sampler="nuts").summary().loc["mttf"]
    assert set(summary.drop(["sd", "se"])) == {4}
    assert summary["sd"] == summary["se"] == 0


def test_a_value_that_overrides_a_log_is_warned_of(unit_study, root):
    log = {"kind": "durations", "file": root / "data/transceiver_repair_times.csv", "parameter": "repair_rate"}
    result = unit_study(["mean_down_time"], {"failure_rate": 1, "repair_rate": 2}, logs=[log])
    assert result.summary().loc["mean_down_time", "median"] == 0.5
    assert result.to_dict()["parameters"]["repair_rate"]["evidence"]["events"] == 46
    assert "evidence_unused" in codes(result)


def test_no_default_is_taken_and_all_missing_parameters_are_listed(unit_study):
    missing = (
        '"standby_failure_rate", "repair_rate", "inspection_pass_rate", "inspection_reject_rate", "switch_failure_prob"'
    )
    with pytest.raises(InputError, match=f"nothing is known of {missing}, needed for"):
        unit_study(parameters={"failure_rate": 1, "repair_rate": {}}, model={"name": "warm_standby"})


@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        (
            {"events": 50, "exposure": 1000, "prior": {"dist": "gamma", "mean": 1e-6, "sd": 1e-7}},
            {"prior_conflict", "prior_dominated"},
        ),
        ({"events": 30, "exposure": 1000, "fuzzy": [1, 2, 3, 4]}, {"expert_conflict"}),
        ({"value": 0.1, "fuzzy": [1, 2, 3, 4]}, {"expert_conflict"}),
        (
            {"events": 30, "exposure": 40, "fuzzy": [1, 2, 3, 4], "prior": {"dist": "gamma", "range": [2, 9]}},
            {"prior_conflict"},
        ),
        ({"events": 30, "exposure": 40, "fuzzy": [1, 2, 3, 4], "prior": {"dist": "gamma", "range": [1, 9]}}, set()),
    ],
)
def test_statements_that_cannot_all_be_right(unit_study, rate, expected):
    assert {note.code for note in unit_study([], {"failure_rate": rate}).notes if note.level == "warning"} == expected


def test_an_interval_level_beyond_the_draws(unit_study):
    assert "few_draws" in codes(unit_study(parameters=RATES, interval=0.999999))
    assert "few_draws" not in codes(unit_study(parameters=RATES, draws=1000))


def test_a_chain_that_never_fails(unit_study):
    model = chain(("up", "resting", "x"), ("resting", "up", 1), down=[])
    result = unit_study(["mttf", "availability"], {"x": {"events": 5, "exposure": 1}}, model=model)
    measures = result.to_dict()["measures"]
    assert (measures["mttf"]["bayes"]["median"], measures["availability"]["bayes"]["hdi"]) == (None, [1, 1])
    assert "infinite_value" in codes(result)
    assert any(note.code == "no_way_down" and '"up", "resting"' in note.message for note in result.notes)


def test_closed_classes_are_named(unit_study):
    result = unit_study(["availability"], model=chain(("up", "down", 1), ("up", "pu", 3)))
    assert result.summary().loc["availability", "median"] == 0.75
    assert any(note.code == "several_closed_classes" and '"down"; "pu"' in note.message for note in result.notes)
    assert "never_repaired" in codes(unit_study(["availability"], model=chain(("up", "down", 1))))
    assert not unit_study(["mttf"], model=chain(("up", "down", 1))).notes


def test_an_expensive_measure_takes_fewer_draws():
    cost = relmodels.get("k_out_of_n", n_units=60).cost("point_availability")
    assert 4_000 <= fit([Model()], FitOptions(cost=cost))[0].sampling.size < 100_000


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"intervall": 0.9}, 'unknown key "intervall". Did you mean "interval"'),
        ({"interval": 95}, "interval: must be below 1, not 95"),
        ({"draws": 5}, "draws: must be at least 100"),
        ({"seed": -1}, "seed: must be at least 0"),
        ({"sampler": "nut"}, 'Did you mean "nuts"'),
        ({"alpha": [0, 2]}, r"alpha\[1\]: must be at most 1"),
        ({"time_unit": "0 hours"}, "time_unit: must be a unit such as"),
        ({"measures": ["availabilty"]}, 'measures: unknown measure "availabilty". Did you mean "availability"'),
        ({"measures": ["reliability"]}, "needs a time"),
        ({"measures": [{"name": "reliability", "t": [-1]}]}, r"measures\[0\].t\[0\]: must be at least 0"),
        ({"targets": [{"measure": "availability"}]}, "needs a `min`"),
        ({"targets": [{"measure": "availability", "min": 99.9}]}, r"targets\[0\]: min \(99.9\) is outside the range"),
        ({"model": "repairable_unit"}, "model: must be a table"),
        ({"model": {}}, "it needs a `name`"),
        ({"model": {"nam": "repairable_unit"}}, 'Did you mean "name"'),
        ({"model": {"name": "k_out_of_n", "n_units": 5}}, 'must state "min_operating"'),
        ({"model": {"name": "k_out_of_n", "n_unit": 5}}, 'Did you mean "n_units"'),
        ({"model": {"name": "repairable_unit", "failure_rate": 1}}, r"belongs under \[parameters\]"),
        ({"model": chain(("up", "down", "draw")), "parameters": {"draw": 1}}, "names an axis"),
        ({"model": chain(("up", "down", "1 - x")), "parameters": {"x": {"fuzzy": [0, 1, 2, 3]}}}, "is negative"),
        (
            {"parameters": {"failure_rat": 1}},
            'parameters: unknown parameter "failure_rat". Did you mean "failure_rate"',
        ),
        ({"parameters": {"failure_rate": -1}}, "must be a finite rate of 0 or more, not -1"),
        ({"parameters": {"failure_rate": True}}, "parameters.failure_rate: must be a number"),
        ({"parameters": {"failure_rate": [1, 2, 3, 4]}}, "A trapezoid is written"),
        ({"parameters": {"failure_rate": {"events": 3}}}, "either `exposure`"),
        ({"parameters": {"failure_rate": {"events": 3, "exposure": 0}}}, "exposure must be above 0"),
        ({"parameters": {"failure_rate": {"events": 0, "exposure": 0}}}, "nothing is known"),
        ({"parameters": {"failure_rate": {"events": 3, "trials": 2}}}, "cannot be more than trials"),
        ({"parameters": {"failure_rate": {"value": 1, "events": 3, "exposure": 2}}}, "is not inferred"),
        (
            {"parameters": {"failure_rate": {"fuzzy": [2, 1, 3, 4]}}},
            "fuzzy: a trapezoid's corners must be in rising order",
        ),
        ({"parameters": {"failure_rate": {"fuzzy": [-1, 1, 3, 4]}}}, "fuzzy: failure_rate must be a finite rate"),
        ({"parameters": {"failure_rate": {"fuzzy": [1]}}}, "must be four numbers"),
        ({"logs": [{"kind": "count"}]}, r'logs\[0\]: unknown kind "count". Did you mean "counts"'),
        ({"logs": [{"kind": "counts", "file": "x.csv"}]}, r"logs\[0\].parameter: this key is required"),
        ({"logs": {"kind": "counts"}}, "logs: must be a list"),
    ],
)
def test_bad_studies(unit_study, keys, message):
    with pytest.raises(InputError, match=f"^study: .*{message}"):
        unit_study(**{"parameters": RATES} | keys)


def test_a_mean_time_is_not_fed_with_evidence_about_a_rate(unit_study):
    model = chain(("up", "down", 1), ("down", "up", "1 / mttr"))
    with pytest.raises(InputError, match=naming("parameters.mttr")):
        unit_study(["availability"], {"mttr": {"events": 6, "exposure": 120}}, model=model)


def test_rounding_does_not_decide_a_target(unit_study):
    model, target = {"name": "k_out_of_n", "n_units": 2, "min_operating": 1}, {"measure": "mean_down_time", "max": 24}
    result = unit_study([], RATES | {"repair_rate": 1 / 24}, model=model, targets=[target]).to_dict()
    assert result["targets"] == [target | {"probability": 1, "possibility": 1, "necessity": 1}]
    assert result["measures"]["mean_down_time"]["bayes"]["sd"] == 0
