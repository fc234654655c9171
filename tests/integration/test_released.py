"""The two promises of compatibility: released names keep working, and what a release stored keeps opening."""

import json
import zipfile
from pathlib import Path

import public_interface
import pytest

import bayesrel
from bayesrel.report import page, terminal

RELEASED = Path(__file__).parents[1] / "released"
STUDIES = sorted(RELEASED.glob("*/*.toml"))
SAMPLED_BY_MCMC = ("parts", "pumps_pooled", "turbine_part_cracks")


def name_of(path):
    return f"{path.parent.name}/{path.stem}"


def lost(old, new, path="", *, values):
    """The places where `new` no longer has a key that `old` had, or with `values`, has another value there."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from lost(value, new[key], f"{path}/{key}", values=values)
            else:
                yield f"{path}/{key}"
    elif values and isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from lost(*pair, f"{path}/{place}", values=values)
    elif values and old != new:
        yield path


def json_of(study):
    return json.loads(study.with_suffix(".json").read_text(encoding="utf-8"))


def stored_content(path):
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read("result.json"))


@pytest.mark.parametrize("listed", sorted(RELEASED.glob("*/interface.txt")), ids=name_of)
def test_every_released_name_is_still_offered(listed):
    assert set(listed.read_text(encoding="utf-8").splitlines()) - public_interface.offered() == set()


@pytest.mark.parametrize("study", STUDIES, ids=name_of)
def test_a_saved_result_opens_with_the_same_content(study, tmp_path):
    saved = bayesrel.load_result(study.with_suffix(".bayesrel"))
    assert list(lost(json_of(study), json.loads(json.dumps(saved.to_dict())), values=True)) == []
    assert saved.posterior["posterior"].data_vars
    assert not saved.summary().empty
    assert terminal.render(saved)

    saved.save(tmp_path / "again")
    old, new = (stored_content(path) | {"files": []} for path in (study.with_suffix(".bayesrel"), tmp_path / "again"))
    assert list(lost(old, new, values=False)) == []


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES, ids=name_of)
def test_a_saved_result_is_reported(study):
    assert "</html>" in page.render(bayesrel.load_result(study.with_suffix(".bayesrel")))


@pytest.mark.parametrize(
    "study",
    [pytest.param(each, marks=[pytest.mark.slow] if each.stem in SAMPLED_BY_MCMC else []) for each in STUDIES],
    ids=name_of,
)
def test_a_stored_study_gives_its_keys_and_estimates(study):
    """A later release may correct an interval, so only maximum likelihood is held to its value."""
    old, new = json_of(study), bayesrel.run(study).to_dict()
    assert list(lost(old, new, values=False)) == []
    for block in ("parameters",) if "decision" in old else ("parameters", "measures"):
        for name, quantity in old[block].items():
            if estimate := quantity.get("asymptotic", {}).get("estimate"):
                assert new[block][name]["asymptotic"]["estimate"] == pytest.approx(estimate, rel=1e-5, abs=0), name
