import json
import re
import sys
from dataclasses import replace

import numpy as np
import pytest
from messages import naming, suggesting
from scipy import stats

import bayesrel
import relmodels
from bayesrel.calibration import design, scores
from bayesrel.calibration.departures import Departures
from bayesrel.calibration.repeats import Cell, run_block

QUICK = {"sizes": [5], "repeats": 40, "draws": 500}
RATES = {"failure_rate": {"events": 5, "exposure": 5000}, "repair_rate": {"events": 8, "exposure": 40}}


def unit(**parameters):
    return {"model": {"name": "repairable_unit"}, "parameters": RATES | parameters}


def codes(result):
    return {note.code for note in result.notes}


def test_one_rate_against_closed_forms():
    n, z = 4, stats.norm.ppf(0.975)
    result = bayesrel.calibrate(unit(), measures=["mttf"], sizes=[n], repeats=4_000, draws=500)
    (cell,), (rate,) = result.to_dict()["measures"]["mttf"], result.to_dict()["parameters"]["failure_rate"]
    seen, reach = stats.gamma(n), z / np.sqrt(n)  # the exposure, in units of the true MTTF of 1,000
    low, high = stats.gamma(n + 0.5).ppf([0.025, 0.975])
    expected = [
        (rate["intervals"]["eti"], "too_high", seen.cdf(low)),
        (rate["intervals"]["eti"], "too_low", seen.sf(high)),
        (cell["intervals"]["wald"], "too_low", seen.cdf(n / (1 + reach))),
        (cell["intervals"]["interval"], "coverage", seen.cdf(n * np.exp(reach)) - seen.cdf(n * np.exp(-reach))),
        (cell["intervals"]["wald"], "mean_width", 2000 * reach),
        (cell["intervals"]["wald"], "relative_width", 2 * reach * seen.median() / n),
        (cell["estimates"]["estimate"], "median_bias", 1000 * (seen.median() / n - 1)),
        (cell["estimates"]["mean"], "mean_bias", 1000 * (n / (n - 0.5) - 1)),
    ]
    for figures, key, value in expected:
        assert figures[key] == pytest.approx(value, abs=3.5 * figures[f"{key}_mcse"]), key
    density = seen.pdf(seen.median()) * n / 1000
    assert cell["estimates"]["estimate"]["median_bias_mcse"] == pytest.approx(0.5 / density / 4_000**0.5, rel=0.25)
    assert "undercovers" in codes(result)


def test_an_availability_that_rounds_to_one_mirrors_its_unavailability():
    truth = {"failure_rate": 1e-20, "repair_rate": 1.0}
    table = bayesrel.calibrate("repairable_unit", truth=truth, measures=["availability", "unavailability"], **QUICK)
    up, down = (table.summary().loc[key] for key in ("availability", "unavailability"))
    assert up["too_high"].tolist() == down["too_low"].tolist() != down["too_high"].tolist()
    assert up["relative_bias"].tolist() == (-down["relative_bias"]).tolist()
    assert up["relative_width"].min() > 1


def test_means_that_do_not_exist_are_left_out():
    result = bayesrel.calibrate("k_out_of_n", measures=["mttf"], **QUICK | {"sizes": [1], "repeats": 100})
    content = result.to_dict()
    (mttf,), (rate,) = content["measures"]["mttf"], content["parameters"]["failure_rate"]
    assert mttf["estimates"]["mean"]["median_bias"] is None
    assert rate["estimates"]["estimate"]["mean_bias"] is rate["intervals"]["hdi"]["mean_width"] is None
    assert rate["intervals"]["hdi"]["median_width"] > 0
    assert {"tail_dominated", "truth_assumed"} <= codes(result)


def test_a_repeat_with_no_interval_is_not_covered():
    result = bayesrel.calibrate(
        "warm_standby", observe="switch_failure_prob", measures="mttf", **QUICK | {"repeats": 400}
    )
    wald = result.summary().loc["mttf", "default", 5, "wald"]
    assert wald["missing"] == pytest.approx(0.9**5 + 0.1**5, abs=3 * wald["missing_mcse"])
    assert wald[["coverage", "too_low", "too_high", "missing"]].sum() == pytest.approx(1)


def test_the_truth_says_where_it_came_from():
    study = unit(failure_rate={"events": 0, "exposure": 100})
    truths = [bayesrel.calibrate(study, truth=each, **QUICK).to_dict()["truth"] for each in (None, {"repair_rate": 3})]
    assert [(each["value"], each["origin"]) for truth in truths for each in truth["parameters"].values()] == [
        (pytest.approx(stats.gamma(0.5).median() / 100), "the study's posterior median"),
        (0.2, "the study's estimate"),
        (pytest.approx(stats.gamma(0.5).median() / 100), "the study's posterior median"),
        (3, "given"),
    ]


def test_a_parameter_with_only_a_trapezoid_gets_no_data_unless_asked():
    study = unit(repair_rate={"fuzzy": [0.1, 0.2, 0.3, 0.5]})
    result = bayesrel.calibrate(study, **QUICK)
    assert "not_observed" in codes(result)
    assert result.summary().loc["availability", "study", 5, "wald"]["missing"] == 1
    asked = bayesrel.calibrate(study, observe=["repair_rate"], **QUICK).to_dict()["evidence"]
    assert asked == {"failure_rate": {"kind": "events", "size": 5}, "repair_rate": {"kind": "events", "size": "n"}}


def test_what_cannot_be_simulated_is_held_with_a_warning():
    result = bayesrel.calibrate("repairable_unit", truth={"failure_rate": 1.0, "repair_rate": 0.0}, **QUICK)
    assert "repair_rate = 0" in next(n.message for n in result.notes if n.code == "held_fixed")


def test_a_cell_does_not_depend_on_the_others():
    sets = {"firm": {"failure_rate": {"dist": "gamma", "shape": 9, "rate": 4000}}, "vague": "jeffreys"}
    both = bayesrel.calibrate(unit(), priors=sets, **QUICK | {"sizes": [3, 5]}).summary()
    alone, reseeded = (bayesrel.calibrate(unit(), priors={"vague": "jeffreys"}, seed=n, **QUICK) for n in (0, 1))
    assert both.loc["mttf", "vague", 5].equals(alone.summary().loc["mttf", "vague", 5])
    assert not alone.summary().equals(reseeded.summary())
    assert both.loc["mttf", "firm", 5, "eti"]["too_low"] > 0.3


def test_blocks_run_in_any_order():
    plan = design.of_model(
        relmodels.get("repairable_unit"), ["mttf"], {}, None, from_prior=False, departures=Departures()
    )
    cell = Cell(plan, "a", plan.sources, plan.observed, 5, 200, 0.95, 0)
    copy = replace(cell, sources=[each.with_priors({}) for each in plan.sources])  # with no posteriors kept
    first, second = (run_block(cell, block, 20).rows["mttf"] for block in (0, 1))
    assert np.array_equal(run_block(copy, 1, 20).rows["mttf"], second)
    estimates = [each[:, -1] for each in (first, second, run_block(replace(cell, label="b"), 0, 20).rows["mttf"])]
    assert len(np.unique(estimates)) == 60


def test_the_failures_for_a_precision():
    options = QUICK | {"repeats": 60, "draws": 2_000}
    mttf, both, failures, repairs = bayesrel.calibrate(unit(), precision=0.3, **options).to_dict()["precision"]
    # Half the width of a log interval is z / sqrt(n) for each rate.
    assert mttf["size"] == pytest.approx((1.96 / 0.3) ** 2, rel=0.08)
    assert both["size"] == pytest.approx(2 * (1.96 / 0.3) ** 2, rel=0.08)
    assert mttf["reached"] <= 0.3
    assert (failures["status"], failures["size"], failures["others"]) == ("unreachable", None, ["repair_rate"])
    assert failures["limit"] == pytest.approx(1.96 / 8**0.5, rel=0.08)
    assert repairs["limit"] > failures["limit"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"truth": "prior"}, naming("priors.study", '"failure_rate"', '"repair_rate"')),
        ({"truth": "priors"}, suggesting("prior", after=["truth"])),
        ({"truth": {"failure_rate": -1}}, naming("truth", "failure_rate", "-1")),
        ({"truth": {"failure": 1}}, naming("truth", '"failure"')),
        ({"truth": {"repair_rate": 1}, "measures": ["mttf"]}, "none of the measures depends on repair_rate"),
        ({"sizes": [0]}, naming("sizes[0]")),
        ({"repeats": 3}, naming("repeats", "20", "3")),
        ({"precision": 20}, naming("precision", "20")),
        ({"observe": ["repair"]}, suggesting("repair_rate", after=["observe"])),
        ({"measures": ["reliability"]}, "measures: reliability needs a time"),
        (
            {"priors": {"a": {"failure_rate": {"dist": "beta", "alpha": 1, "beta": 1}}}},
            "priors.a: failure_rate: a beta",
        ),
        ({"priors": {"a": {"rate": "jeffreys"}}}, naming("priors.a", '"rate"')),
        ({"priors": {"a": 3}}, naming("priors.a", '"jeffreys"', "3")),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(bayesrel.InputError, match=message):
        bayesrel.calibrate(unit(), **QUICK | options)


def test_a_pooled_study_has_no_prior_to_draw_a_truth_from(root):
    with pytest.raises(bayesrel.InputError, match="truth: failure_rate"):
        bayesrel.calibrate(root / "data/pumps_pooled.toml", truth="prior")


FLAGS = ("--sizes", "3,10", "--repeats", 20, "--draws", 200, "--measure", "mttf")


def test_the_command_gives_the_functions_result(cli):
    prior = "old={failure_rate={dist='gamma', shape=2, rate=100}}"
    status, out, _ = cli(
        "calibrate", "repairable_unit", "failure_rate=0.01", "--prior", prior, "--prior", "jeffreys", *FLAGS, "--json"
    )
    sets = {"old": {"failure_rate": {"dist": "gamma", "shape": 2, "rate": 100}}, "jeffreys": "jeffreys"}
    expected = bayesrel.calibrate(
        "repairable_unit",
        truth={"failure_rate": 0.01},
        priors=sets,
        sizes=[3, 10],
        repeats=20,
        draws=200,
        measures="mttf",
    )
    assert (status, json.loads(out)) == (0, expected.to_dict())


def test_the_report_escapes_text_and_spares_its_inputs(cli, tmp_path, monkeypatch):
    study, priors, page = (tmp_path / name for name in ("study.toml", "priors.toml", "page.html"))
    study.write_text(
        'title = "<i>A</i>"\nmodel.name = "repairable_unit"\nparameters.failure_rate = { events = 4, exposure = 9 }\n'
        'measures = ["mttf"]'
    )
    priors.write_text('"<u>B</u>" = "jeffreys"')
    for target in (study, priors):
        status, _, err = cli("calibrate", study, "--prior", priors, "--report", target)
        assert (status, f"{target}: " in err) == (2, True)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    status, _, err = cli("calibrate", study, "--prior", priors, *FLAGS, "--report", page)
    text = page.read_text()
    assert (status, text.count("<img"), "] 50%" in err) == (0, 1, True)
    assert "&lt;i&gt;A" in text
    assert "&lt;u&gt;B" in text
    assert not any(each in text for each in ("<i>", "<u>", "<script", "://"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sizes", "1,000"], naming("--sizes", '"1,000"')),
        (["--truth", "prior", "failure_rate=1"], naming("--truth prior", '"failure_rate"')),
        (["--prior", "vague"], naming("--prior", '"vague"')),
        (["mttf"], "NAME=VALUE"),
    ],
)
def test_bad_arguments(cli, arguments, message):
    status, _, err = cli("calibrate", "repairable_unit", *arguments)
    assert status == 2
    assert re.search(message, err)


def test_a_trapezoid_as_the_prior_for_data():
    study = unit(failure_rate={"prior": "trapezoid", "fuzzy": [1, 2, 3, 4]})
    table = bayesrel.calibrate(study, truth={"failure_rate": 5}, measures="mttf", **QUICK).summary()
    assert table.loc["failure_rate", "study", 5, "eti"]["too_low"] == 1
    assert table.loc["failure_rate", "study", 5, "interval"]["coverage"] > 0.8


def test_the_widths_of_the_published_study(root):
    """Devanda (2024) has an MTTF's HPD width near 6.1 and an availability's sd near 0.00096 at n = 1000.

    Those are the figures of 2,000 events for each rate. At 1,000 they are the delta method's.
    """
    study = bayesrel.Study(root / "data/warm_standby.toml")
    rates = {name: each.default for name, each in study.system.parameters.items() if each.kind == "rate"}
    table = bayesrel.calibrate(study, truth=rates, sizes=[1000, 2000], repeats=40).summary()["median_width"]
    slopes = [value * study.system.sensitivity("mttf", wrt=name) for name, value in rates.items()]
    assert table["mttf", "study", 1000, "hdi"] == pytest.approx(3.92 * np.linalg.norm(slopes) / 1000**0.5, rel=0.05)
    assert table["mttf", "study", 2000, "hdi"] == pytest.approx(6.1, rel=0.05)
    assert table["availability", "study", 2000, "eti"] / 3.92 == pytest.approx(0.00096, rel=0.05)


def test_a_mean_over_repeats_with_a_heavy_tail_is_withheld():
    rng, keys = np.random.default_rng(0), {"may_exist": True, "bounded": False}
    assert scores.mean("bias", rng.pareto(0.8, 2000), **keys)["bias"] is None
    assert scores.mean("bias", rng.exponential(1, 2000), **keys)["bias"] == pytest.approx(1, abs=0.1)
