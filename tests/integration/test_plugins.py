"""The suite's own rules: a boundary cannot go untested, no slow test is lost, and only equal graphs share a program."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from boundaries import BOUNDARIES, VARIABLE
from shared_programs import structure
from slow_parts import PARTS, part_of

EACH = f"""
import pytest

@pytest.mark.parametrize("name", [pytest.param(name, marks=pytest.mark.boundary(name)) for name in {BOUNDARIES}])
def test_real(name):
    pass

@pytest.mark.boundary("dask")
def test_absent():
    pytest.skip()
"""


@pytest.mark.parametrize(
    ("required", "selection", "fault"),
    [
        ("1", "real", None),
        ("1", "real or absent", "dask: test_each.py::test_absent was skipped"),
        ("1", "real and not wheel", "wheel: no test passed"),
        ("", "absent", None),
    ],
)
def test_a_skipped_or_missing_boundary_fails_only_where_required(pytester, monkeypatch, required, selection, fault):
    monkeypatch.setenv(VARIABLE, required)
    pytester.makepyfile(test_each=EACH)
    options = ["--disable-plugin-autoload", "-p", "no:unraisableexception", "-p", "boundaries"]
    run = pytester.runpytest_inprocess(*options, "-k", selection)
    said = [line for line in run.outlines if line.startswith("FAILED")]
    assert (run.ret, said) == ((1, [f"FAILED boundary {fault}, and {VARIABLE} is set"]) if fault else (0, []))


def test_any_test_has_a_part_and_the_manual_lists_them_all(root):
    assert part_of("tests/new/test_new.py::test_new") == list(PARTS)[-1]
    assert all(part_of(f"tests/unit/{prefix}") == name for name, prefixes in PARTS.items() for prefix in prefixes)
    assert not [name for name in (*PARTS, *BOUNDARIES) if f"| `{name}` |" not in (root / "docs/testing.md").read_text()]


def test_only_equal_graphs_share_a_program():
    formulas = [
        lambda x, y: x - y,
        lambda x, y: y - x,
        lambda x, y: x + y,
        lambda x, y: x - x,
        lambda x, y: x * 0.0,
        lambda x, y: x * -0.0,
        lambda x, y: x * np.arange(2000.0),
        lambda x, y: x * np.where(np.arange(2000) == 1000, 0, np.arange(2000.0)),
        lambda x, y: pt.stack([x, y])[:1],
        lambda x, y: pt.stack([x, y])[1:],
    ]

    def key(formula, kind=pt.dscalar):
        inputs = [kind(), kind()]
        return structure(inputs, [formula(*inputs)])

    assert [key(each) for each in formulas] == [key(each) for each in formulas]
    assert len({key(each) for each in formulas} | {key(formulas[0], pt.dvector)}) == len(formulas) + 1
    assert key(lambda x, y: x * pytensor.shared(1.0)) != key(lambda x, y: x * pytensor.shared(1.0))
