import ast
import runpy

import pytest

import bayesrel
from bayesrel.diagnostics import info, warning, warnings_first
from bayesrel.diagnostics.codes import codes
from bayesrel.report.words.plain_warnings import plain_warnings

RAISERS = {"Diagnostic", "info", "warning", "inform", "warn", "say"}


@pytest.fixture(scope="module")
def raised(root):
    """Each call in the source that raises a diagnostic under a literal code, and that code."""
    found = []
    for path in (root / "bayesrel").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and node.args[1:] and isinstance(node.args[0], ast.Constant):
                name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
                found += [(node, node.args[0].value)] if name in RAISERS else []
    assert len(found) > 100
    return found


def test_every_code_that_is_raised_is_in_the_table(raised):
    assert {code for _, code in raised} - codes().keys() == set()


def test_every_code_in_the_table_is_raised(root):
    paths = [*(root / "bayesrel").rglob("*.py"), *(root / "models").rglob("*.py")]
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    assert [code for code in codes() if f'"{code}"' not in source] == []


def test_a_summary_that_names_parameters_is_given_them(raised):
    needing = {name for name, entry in codes().items() if "{parameters}" in entry.summary}
    given = {node for node, _ in raised if node.args[3:] or "parameters" in [each.arg for each in node.keywords]}
    assert [code for node, code in raised if code in needing and node not in given] == []


def test_the_manual_has_the_table(root):
    page = runpy.run_path(str(root / "scripts/code_tables.py"))["page"]
    assert (root / "docs/results.md").read_text(encoding="utf-8") == page(), "run `make pages`"


def test_each_summary_can_be_filled_in():
    assert not [name for name in codes() if "{" in info(name, "", parameters=["a"]).summary]


def test_the_subject_comes_from_the_fields_and_not_from_the_message():
    notes = [
        warning("few_events", "repair_rate", parameters=["failure_rate.effect[site=St. Paul]"]),
        warning("few_events", "", parameters=["lifetime.shape"]),
        info("few_events", "", parameters=["coverage"]),
        warning("nothing_feasible", ""),
        warning("of_a_later_release", "its own {words}"),
    ]
    subject = "the failure rate effect (site=St. Paul) and lifetime shape"
    assert plain_warnings(notes) == [codes()["few_events"].summary.format(parameters=subject), "its own {words}"]


def test_repeats_go_and_warnings_come_first():
    notes = [info("hybrid", "a"), warning("trend", "b", values={"p_value": 0.001}), info("hybrid", "a")]
    assert warnings_first(notes) == [notes[1], notes[0]]


def test_the_fields_reach_the_json_and_a_saved_result(root, tmp_path):
    result = bayesrel.run(root / "tests/released/9148f1a/pump.toml")
    content = result.to_dict()
    notes = {each["code"]: each for each in content["notes"]}
    assert notes["not_exponential"]["parameters"] == ["repair_rate"]
    assert notes["not_exponential"]["values"] == {"p_value": content["checks"][0]["p_value"]}
    assert notes["identical_rows"]["log"] == "transceiver_repair_times.csv"
    result.save(tmp_path / "saved")
    assert bayesrel.load_result(tmp_path / "saved").to_dict()["notes"] == content["notes"]


def test_a_saved_check_without_these_fields_still_names_its_parameters(root):
    notes = bayesrel.load_result(root / "tests/released/9148f1a/pump.bayesrel").notes
    assert [each.parameters for each in notes if each.code == "not_exponential"] == [("repair_rate",)]
