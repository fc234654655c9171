import hashlib
import json
import zipfile

import jsonschema
import numpy as np
import pandas as pd
import pytest

import bayesrel
from bayesrel import InputError
from bayesrel.report import page, terminal

UNIT = {"time_unit": "hour", "model": {"name": "repairable_unit"}, "draws": 200, "alpha": [0, 1]}
LOG = pd.DataFrame({"pump": list("abcd"), "events": [0, 40, 3, -1], "exposure": 100})
COUNTS = {"kind": "counts", "file": LOG, "parameter": "failure_rate", "skip_bad_rows": True}
STUDIES = {
    "infinite": {"measures": ["mttf"], "parameters": {"failure_rate": 0}},
    "nothing asked": {"measures": [], "parameters": {"failure_rate": {"events": 0, "exposure": 1}}},
    "nearly one, hybrid": {
        "parameters": {"failure_rate": {"events": 2, "exposure": 1e12}, "repair_rate": {"fuzzy": [1, 2, 3, 4]}},
        "targets": [{"measure": "availability", "min": 0.999}],
    },
    "checked": {"measures": ["mttf"], "logs": [COUNTS | {"columns": {"group": "pump"}}], "robust": True},
}
OPEN_ENDED = ("prior", "log", "check")


def closed_schema():
    """With no key allowed that it does not describe, so that it cannot fall behind the result."""
    schema = bayesrel.result_schema()
    jsonschema.Draft202012Validator.check_schema(schema)
    for block in (schema, *(each for name, each in schema["$defs"].items() if name not in OPEN_ENDED)):
        if "properties" in block:
            block["additionalProperties"] = False
    return jsonschema.Draft202012Validator(schema)


SCHEMA = closed_schema()


@pytest.fixture
def first_format(root):
    return root / "tests/integration/bayesrel/study/format_1.bayesrel"


def saved_and_loaded(result, path):
    result.save(path)
    loaded = bayesrel.load_result(path)
    SCHEMA.validate(result.to_dict())
    assert json.dumps(loaded.to_dict(), allow_nan=False) == json.dumps(result.to_dict())
    pd.testing.assert_frame_equal(loaded.summary(), result.summary(), check_exact=True)
    pd.testing.assert_frame_equal(loaded.curves(), result.curves(), check_exact=True)
    assert loaded.posterior.equals(result.posterior)
    assert terminal.render(loaded) == terminal.render(result)
    return loaded


@pytest.mark.parametrize("name", STUDIES)
def test_a_result_comes_back_the_same_and_follows_the_schema(name, tmp_path):
    saved_and_loaded(bayesrel.run(UNIT | STUDIES[name]), tmp_path / "r")


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["expert_conflict", "pumps_pooled", "turbine_part_cracks", "valve_seats", "power_transformers", "warm_standby"],
)
def test_each_example_comes_back_with_the_same_page(root, name, tmp_path):
    result = bayesrel.run(root / f"data/{name}.toml")
    assert page.render(saved_and_loaded(result, tmp_path / "r")) == page.render(result)


def test_the_schema_is_published_and_refuses_a_wrong_result(root, first_format):
    published = json.loads((root / "docs/result.schema.json").read_text())
    assert published == bayesrel.result_schema(), "run `bayesrel report --schema > docs/result.schema.json`"
    content = bayesrel.load_result(first_format).to_dict()
    jsonschema.validate(content, published)
    content["measures"]["mttf"]["bayes"]["eti"].pop()
    assert not jsonschema.Draft202012Validator(published).is_valid(content)


def test_a_file_of_the_first_format_opens(first_format):
    """The file must never be written again: it stands for those that users have."""
    result = bayesrel.load_result(first_format)
    content, draws = result.to_dict(), result.posterior.posterior
    assert content["parameters"]["failure_rate"]["evidence"]["events"] == 43
    assert content["measures"]["mttf"]["bayes"]["median"] == pytest.approx(np.median(1 / draws["failure_rate"]))
    assert list(content["groups"]) == ["a", "b", "c"]
    assert "diverging" in result.posterior.sample_stats
    html = page.render(result)
    assert all(words in html for words in ("Three pumps", "Availability A(t)", "The groups", "SHA-256"))
    with pytest.raises(InputError, match="holds no model"):
        result.pymc_model()


def test_a_decision_saved_in_the_first_format_opens(root):
    result = bayesrel.load_result(root / "tests/integration/bayesrel/study/format_1_decision.bayesrel")
    SCHEMA.validate(result.to_dict())
    assert result.decision.best == {"n_units": 4}
    assert "set the number of units to 4 (now 2)" in page.render(result)


@pytest.mark.parametrize(
    ("member", "old", "new", "message"),
    [
        ("manifest.json", b'"format": 1', b'"format": 2', "saved in format 2.*Upgrade"),
        ("manifest.json", b"bayesrel result", b"other", "not a saved result"),
        ("result.json", b"Three pumps", b"Four pumps", "damaged or has been edited"),
        ("arrays/0.npy", b"'<f8'", b"'|O' ", "damaged"),
    ],
)
def test_a_newer_or_edited_file_gets_one_message(first_format, tmp_path, member, old, new, message):
    with zipfile.ZipFile(first_format) as source, zipfile.ZipFile(tmp_path / "r", "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new) if name == member else source.read(name))
    with pytest.raises(InputError, match=message):
        bayesrel.load_result(tmp_path / "r")


def test_damage_is_refused_or_harmless(first_format, tmp_path):
    whole, original = first_format.read_bytes(), bayesrel.load_result(first_format)
    refused = 0
    for place in np.random.default_rng(0).integers(len(whole), size=40):
        for content in (whole[:place], whole[:place] + bytes([whole[place] ^ 0x55]) + whole[place + 1 :]):
            (tmp_path / "r").write_bytes(content)
            try:
                loaded = bayesrel.load_result(tmp_path / "r")
            except InputError:
                refused += 1
            else:
                assert loaded.to_dict() == original.to_dict()
                assert loaded.posterior.equals(original.posterior)
    assert refused > 70


@pytest.mark.parametrize(("content", "message"), [("", "not a saved result"), ('{"format": 1}', "--json has no draws")])
def test_another_kind_of_file(cli, tmp_path, content, message):
    (tmp_path / "r").write_text(content)
    status, out, err = cli("report", tmp_path / "r")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_a_checksum_is_of_the_file_as_it_was_read(tmp_path):
    (log := tmp_path / "log.csv").write_bytes(content := b"events,exposure\n7,100\n")
    study = bayesrel.Study(UNIT | {"measures": [], "logs": [COUNTS | {"file": log}]})
    log.write_text("changed")
    assert bayesrel.run(study).record.setting.inputs == [
        {"file": "log.csv", "sha256": hashlib.sha256(content).hexdigest()}
    ]
