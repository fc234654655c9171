"""A test that takes `reference_SECTION` runs once for each entry of that section in every reference file."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent.parent / "reference"


def quick_cases(cases):
    """The ids of those of a model's cases that are not slow. Nearly all the time of a case goes into compiling it.

    A case is quick if it is the first with its measure, with some value of an option that is no size, or with some
    family in some slot; or if it differs only in its numbers from one that is, and so shares its program.
    """
    seen, programs = set(), set()
    for case in cases:
        features = {case["measure"]}
        features |= {(name, each) for name, each in case["structure"].items() if isinstance(each, str | bool)}
        features |= {(name, each["dist"]) for name, each in case["params"].items() if isinstance(each, dict)}
        program = json.dumps(case["structure"], sort_keys=True), frozenset(features)
        if not features <= seen or program in programs:
            seen |= features
            programs.add(program)
            yield case["id"]


def _entries(section):
    for file in (json.loads(path.read_text()) for path in sorted(FOLDER.glob("*.json"))):
        entries = file.get(section, [])
        quick = set(quick_cases(entries)) if section == "cases" else {entry["id"] for entry in entries}
        for entry in entries:
            marks = [pytest.mark.slow] if entry["id"] not in quick else []
            yield pytest.param({"model": file["model"], **entry}, id=f"{file['model']}-{entry['id']}", marks=marks)


def pytest_generate_tests(metafunc):
    for section in ("cases", "fuzzy", "bayes", "optima"):
        if f"reference_{section}" in metafunc.fixturenames:
            metafunc.parametrize(f"reference_{section}", list(_entries(section)))
