"""The Aralia trees, SCRAM's examples, IEC 61508-6 and the Quantitative Verification Benchmark Set."""

import json

import pytest

import relmodels

pytestmark = pytest.mark.slow


@pytest.fixture
def folder(check_data):
    if not (check_data.parent / "structures").is_dir():
        pytest.skip("the public models are not there")
    return check_data.parent / "structures"


@pytest.fixture
def answers(folder):
    return json.loads((folder / "answers.json").read_text())


def close(value, rel=1e-9):
    return pytest.approx(value, rel=rel, abs=0)


def test_aralia(folder, answers):
    for name, wanted in answers["aralia"].items():
        tree = relmodels.load(folder / "aralia" / name)
        varied = {event: (1 + 37 * int(event[1:]) % 97) / 5000 for event in tree.events}
        assert tree.evaluate("top_probability") == close(wanted["top"]), name
        assert tree.evaluate("top_probability", parameters=varied) == close(wanted["varied_top"]), name
        slopes = tree.sensitivities("top_probability", parameters=varied)
        assert {key: slopes[key] for key in wanted["varied_birnbaum"]} == close(wanted["varied_birnbaum"]), name
        if "minimal_cut_sets" in wanted:
            assert tree.count_cut_sets() == wanted["minimal_cut_sets"], name


@pytest.mark.parametrize("name", ["das9701", "nus9601"])
def test_the_largest_trees_are_refused_by_the_budget(folder, name):
    with pytest.raises(relmodels.InputError, match="nodes"):
        relmodels.load(folder / "aralia" / f"{name}.xml")


@pytest.mark.parametrize("kind", ["mef", "small"])
def test_other_trees(folder, answers, kind):
    for names, wanted in answers[kind].items():
        tree, t = relmodels.load([folder / kind / name for name in names.split(" + ")]), wanted.get("mission_time", 1)
        assert tree.evaluate("top_probability", t=t) == close(wanted["top"]), names
        if "mean_over_0_to_8760" in wanted:
            digits = 1e-5 if kind == "mef" else 1e-9
            assert tree.evaluate("pfd_avg", t=8760) == close(wanted["mean_over_0_to_8760"], digits)
        table = tree.importance(t=t).rename(columns={"fussell_vesely": "fussell_vesely_cut_sets"})
        table["diagnosis"] = table["probability"] * table["raw"]
        for event, values in wanted.get("importance", {}).items():
            assert table.loc[event, list(values)].to_dict() == close(values), (names, event)
        if "minimal_cut_sets" in wanted:
            assert {" ".join(each) for each in tree.cut_sets()} == set(wanted["minimal_cut_sets"])


def test_voted_channels(answers):
    for case in answers["iec_61508_6"]:
        needed, channels = map(int, case["architecture"].split("oo"))
        group = {"kind": "voted", "n_channels": channels, "min_operating": needed, "repair_rate": 1 / case["MTTR"]}
        keys = {"failure_rate": "lambda_D", "coverage": "DC", "beta": "beta", "beta_detected": "beta_D"}
        group |= {key: case[each] for key, each in keys.items()} | {"test_interval": case["T1"]}
        system = relmodels.fault_tree({"top": {"or": ["group"]}}, {"group": group})
        assert system.evaluate("unavailability") == close(case["exact"], 5e-8), case


# Each published name, our measure, and the time over which that is a mean.
PROPERTIES = {
    "premium_steady": ("premium", 1),
    "mean_time_to_not_minimum": ("mttf", 1),
    "qos1": ("unreliability(t=2000)", 1),
    "qos2": ("point_unavailability(t=20)", 1),
    "below_min": ("interval_time_not_min(t=2000)", 2000),
    "repairs": ("interval_num_repairs(t=2000)", 2000),
    "operational": ("point_percent_op(t=20)", 1),
    "up_time": ("up_until_failure", 1),
    "danger_time": ("danger_until_failure", 1),
    **{cause: (f"fail_{cause}_at_failure", 1) for cause in ("actuators", "io", "main", "sensors")},
    "failure_T": ("unreliability(t=43200)", 1),
    "up_T": ("interval_up(t=43200)", 43200),
    "down_T": ("interval_down(t=43200)", 43200),
    "mean_time_to_down_seconds": ("mttf", 1),
    "customers": ("customers", 1),
}


def test_prism(folder, answers):
    for case, wanted in answers["prism"].items():
        name, key, value = case.replace("=", " ").split()
        path, constants = folder / "prism" / f"{name}.prism", {key: int(value)}
        chain = relmodels.load(path, constants=constants, down="!minimum" if name == "cluster" else None)
        assert len(chain.states) == wanted.pop("states")
        if "not_premium_steady" in wanted:
            found = relmodels.load(path, constants=constants, down="!premium").evaluate("unavailability")
            assert found == close(wanted.pop("not_premium_steady"))
        for published, value in wanted.items():
            measure, length = PROPERTIES[published]
            assert length * chain.evaluate(measure) == close(value), (case, published)
