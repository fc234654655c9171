"""Studies of structures: their files' priors, one log for all classes, the ranking of parts, and the report."""

import re

import jsonschema
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import bayesrel
import relmodels
from bayesrel import InputError
from bayesrel.inference.priors import Gamma, Lognormal, Normal
from bayesrel.inference.truncated_prior import within_range
from bayesrel.logs.evidence import Exposure, Trials

PLANT = {
    "gates": {"top": {"or": [{"and": ["P1", "P2"]}, "V", "F"]}},
    "events": {"P1": "feed_pump", "P2": "feed_pump", "V": "valve", "F": "fan"},
    "classes": {
        "feed_pump": {"kind": "repairable", "failure_rate": 1},
        "valve": {"kind": "tested", "test_interval": 100},
        "fan": {"kind": "repairable", "failure_rate": 1e-5, "repair_rate": 0.5},
    },
}
OUTAGES = pd.DataFrame(
    [("P1", "Feed pump", 10, 14), ("V7", "VALVE", 30, 31), ("P2", "feed pump", 50, 56), ("L", "Lamp", 5, 6)],
    columns=["unit", "Type", "start", "end"],
)
SIZES = {"feed_pump": 2, "valve": 3, "fan": 4}


def study_of(**keys):
    log = {"kind": "outages", "file": OUTAGES, "by_class": "Type", "window": [0, 100], "fleet_size": SIZES} | keys
    return bayesrel.Study({"model": PLANT, "measures": ["unavailability"], "logs": [log]})


def evidence(study):
    return {name: each.evidence for name, each in study.specifications.items() if each.evidence and each.evidence.size}


def codes(study):
    return {note.code: note.level for note in study.assumptions()}


def test_one_outage_log_feeds_every_class_and_counts_one_that_never_failed():
    study = study_of()
    assert evidence(study) == {
        "feed_pump.failure_rate": Exposure(2, 190),
        "feed_pump.repair_rate": Exposure(2, 10),
        "valve.failure_rate": Exposure(1, 299),
        "fan.failure_rate": Exposure(0, 400),
    }
    assert study.model.fixed == {"valve.test_interval": 100, "fan.repair_rate": 0.5}
    assert codes(study)["class_unknown"] == "warning"


def test_classes_may_come_from_a_register_or_a_table_of_values():
    assets = pd.DataFrame({"unit": ["P1", "P2", "V7", "L", "F1"], "Kind": ["CP", "PDP", "valve", "lamp", "fan"]})
    classes = {"feed_pump": ["CP", "PDP"], "valve": "valve", "fan": "fan"}
    log = {"kind": "outages", "file": OUTAGES.drop(columns="Type"), "window": [0, 100]}
    log |= {"assets": assets, "by_class": "Kind", "classes": classes}
    study = bayesrel.Study({"model": PLANT, "measures": ["unavailability"], "logs": [log]})
    found = evidence(study)
    assert (found["feed_pump.failure_rate"], found["fan.failure_rate"]) == (Exposure(2, 190), Exposure(0, 100))
    assert codes(study)["class_unknown"] == "info"


def test_a_class_of_unknown_size_with_no_row_keeps_its_own_number_with_a_warning():
    study = study_of(fleet_size={"feed_pump": 2, "valve": 3})
    assert study.model.fixed["fan.failure_rate"] == 1e-5
    assert codes(study)["class_without_rows"] == "warning"


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"fleet_size": 9}, "fleet_size"),
        ({"fleet_size": {"feed_pump": 2}}, '"valve"'),
        ({"fleet_size": SIZES | {"fann": 1}}, '"fann"'),
        ({"classes": {"pomp": "x"}}, '"pomp"'),
        ({"by_class": "Sort"}, '"Sort"'),
        ({"where": {"Type": "Lamp"}}, "`classes`"),
    ],
)
def test_a_faulty_log_of_classes_is_refused(keys, named):
    with pytest.raises(InputError, match=named):
        study_of(**keys)


def test_a_fleet_refuses_a_log_of_classes_by_its_key():
    log = {"kind": "outages", "file": OUTAGES.assign(site=list("NNSS")), "by_class": "Type", "fleet_size": SIZES}
    with pytest.raises(InputError, match="fleet cannot take a log with `by_class`"):
        bayesrel.run_fleet({"model": PLANT, "logs": [log | {"window": [0, 100]}]}, by="site")


def test_a_deviate_is_a_prior_that_is_drawn_once_and_that_counts_update(root):
    model = {"file": root / "tests/unit/relmodels/io/trees/shared_parameter.xml"}
    assert bayesrel.run({"model": model}).to_dict()["measures"]["top_probability"]["bayes"]["mean"] == pytest.approx(
        0.5 * 1.5 / (50 * 51), rel=0.05
    )
    counts = pd.DataFrame({"type": ["q", "q"], "failures": [1, 2], "demands": [20, 30]})
    log = {"kind": "counts", "file": counts, "parameter": "probability", "by_class": "type"}
    found = bayesrel.run({"model": model, "logs": [log], "draws": 1000}).to_dict()
    assert found["parameters"]["q"]["bayes"]["mean"] == pytest.approx(3.5 / 100)


@pytest.mark.parametrize(
    ("prior", "kind", "density", "seen"),
    [
        (Lognormal(-1, 1), "probability", stats.lognorm(1, scale=np.exp(-1)).pdf, None),
        (Lognormal(-1, 1), "probability", stats.lognorm(1, scale=np.exp(-1)).pdf, Trials(2, 9)),
        (Gamma(2, 3), "probability", stats.gamma(2, scale=1 / 3).pdf, None),
        (Normal(0.1, 0.1), "rate", stats.norm(0.1, 0.1).pdf, None),
        (Normal(0.1, 0.1), "rate", stats.norm(0.1, 0.1).pdf, Exposure(3, 10)),
    ],
)
def test_a_truncated_prior_has_the_posterior_that_quadrature_gives(prior, kind, density, seen):
    def weight(x):
        likelihood = x**2 * (1 - x) ** 7 if isinstance(seen, Trials) else x**3 * np.exp(-10 * x)
        return density(x) * (likelihood if seen else 1)

    truncated = within_range(prior, kind)
    marginal, total = truncated.posterior(seen), integrate.quad(weight, 0, 1)[0]
    assert marginal.moments()[0] == pytest.approx(integrate.quad(lambda x: x * weight(x), 0, 1)[0] / total, rel=1e-5)
    assert integrate.quad(weight, 0, marginal.quantile(0.9))[0] / total == pytest.approx(0.9, rel=1e-5)
    (low, _, high), (_, slope, _) = truncated.log_density(np.array([-1e-5, 0, 1e-5]) - 1)
    assert slope == pytest.approx((high - low) / 2e-5, rel=1e-6)


@pytest.fixture(scope="module")
def safety():
    model = {
        "blocks": {"<b>top</b>": {"series": ["<i>valve</i>", {"parallel": ["A", "B"]}]}},
        "events": {"<i>valve</i>": "valve", "A": "sensor", "B": "sensor"},
        "classes": {"valve": {"kind": "tested", "test_interval": 1000}, "sensor": 1e-6},
        "common_cause": {"pair": {"members": ["A", "B"], "model": "alpha_factor", "counts": [17, 2]}},
    }
    parameters = {"valve.failure_rate": {"events": 4, "exposure": 2e6}}
    measures = ["pfd_avg(t=2000)", "pair.alpha_2"]
    return bayesrel.run({"model": model, "measures": measures, "parameters": parameters, "draws": 4000})


def test_integrity_levels_and_common_cause_factors_follow_the_exact_posteriors(safety):
    found = safety.to_dict()
    jsonschema.validate(found, bayesrel.result_schema())
    (levels,) = found["structure"]["sil"]
    third = stats.gamma(4.5, scale=1 / 2e6).cdf(2e-6)  # PFDavg is nearly half the rate times the interval
    assert levels["at_least"] == pytest.approx([1, 1, third, 0], abs=0.025)
    assert levels["within"] == pytest.approx([0, 1 - third, third, 0], abs=0.025)
    assert found["measures"]["pair.alpha_2"]["bayes"]["median"] == pytest.approx(
        stats.beta(2.5, 17.5).median(), rel=0.04
    )


def test_the_ranking_is_reported_escaped_and_saved(safety, tmp_path):
    first, second, *_ = safety.to_dict()["structure"]["importance"]
    assert (first["event"], second["event"]) == ("<i>valve</i>", "pair[A B]")
    assert first["variance_share"] > 0.99
    assert first["probability"]["eti"] == pytest.approx(
        500 * np.array(stats.gamma(4.5, scale=5e-7).interval(0.95)), 0.1
    )
    safety.save(tmp_path / "saved")
    again = bayesrel.load_result(tmp_path / "saved")
    assert again.to_dict() == safety.to_dict()
    bayesrel.write_report(again, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;valve" in page
    assert "<i>valve" not in page


@pytest.mark.slow
def test_a_decision_chooses_a_test_interval():
    found = bayesrel.run(
        {
            "model": {"gates": {"top": {"or": ["V"]}}, "events": {"V": {"kind": "tested", "failure_rate": 1e-7}}},
            "define": {"cost": "1e7 * unavailability + 5e5 / V.test_interval"},
            "decision": {"objective": "cost", "sense": "min", "over": {"V.test_interval": [100, 10000]}},
        }
    )
    assert found.to_dict()["decision"]["best"]["V.test_interval"] == pytest.approx(1000, rel=1e-2)


@pytest.mark.slow
def test_a_page_of_300_events_stays_short(tmp_path):
    names = [f"e{k}" for k in range(300)]
    gates = {"top": {"or": [{"and": names[k : k + 2]} for k in range(0, 300, 2)]}}
    priors = {
        name: {"prior": {"dist": "lognormal", "median": 0.01 / (k + 1), "sigma": 0.5}} for k, name in enumerate(names)
    }
    tree = relmodels.fault_tree(gates, {name: {"kind": "probability"} for name in names})
    result = bayesrel.run({"model": tree, "parameters": priors, "draws": 2000})
    structure = result.to_dict()["structure"]
    assert [each["event"] for each in structure["importance"][:2]] == ["e0", "e1"]
    assert len(structure["outline"]) <= 40
    fuzzy, ends = result.to_dict()["measures"]["top_probability"]["fuzzy"], result.to_dict()["parameters"]
    highest = {name: ends[name]["fuzzy"]["support"][1] for name in names}
    assert fuzzy["support"][1] == pytest.approx(tree.evaluate("top_probability", parameters=highest), rel=1e-9)
    bayesrel.write_report(result, tmp_path / "page.html")
    open_part = re.sub(r"<details.*?</details>", "", (tmp_path / "page.html").read_text(encoding="utf-8"), flags=re.S)
    assert open_part.count("<tr") < 150


@pytest.mark.slow
def test_the_example_is_copied_with_its_tree_and_runs_to_a_report(cli, tmp_path):
    assert cli("example", "cooling_water", str(tmp_path))[0] == 0
    assert cli("run", str(tmp_path / "cooling_water.toml"), "--report", str(tmp_path / "page.html"))[0] == 0
    assert 'id="structure"' in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_study_of_a_tree_that_depends_on_time_must_name_a_time(root):
    with pytest.raises(InputError, match="measures"):
        bayesrel.Study({"model": {"file": root / "tests/unit/relmodels/io/trees/rare.xml"}})
