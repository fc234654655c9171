"""One sweep regenerates a source's table, and holds each of its cells that the reference values record."""

import json
import re

import pytest

import bayesrel
import relmodels

TABLES = [
    ("standby_admission_control", r"table-6\.2-mttf(-as-captioned)?"),
    ("deteriorating_spares_machine_repair", r"table-4\.1-row-(4|11|12)-published"),
    ("calendar_inspection_competing_modes", r"table-4\.1\.1-T\d+(-published)?"),
    pytest.param("imperfect_inspection_mixed_failures", r"table-4\.6\.1-.*", marks=pytest.mark.slow),
    pytest.param("shock_count_healing", r"table-3\.2-.*-mttf", marks=pytest.mark.slow),
    pytest.param("shock_damage_self_healing", r"table-5\.1-.*", marks=pytest.mark.slow),
]


@pytest.mark.parametrize(("model", "cells"), TABLES)
def test_a_published_table(root, model, cells):
    cases = json.loads((root / "tests" / "reference" / f"{model}.json").read_text(encoding="utf-8"))["cases"]
    cases = [case for case in cases if re.fullmatch(cells, case["id"])]
    assert len(cases) > 1
    first, settings = cases[0], [case["structure"] | case["params"] for case in cases]
    over = {name: [] for name in settings[0] if any(each[name] != settings[0][name] for each in settings)}
    for name, values in over.items():
        for each in settings:
            if each[name] not in values:
                values.append(each[name])
    fixed = {name: value for name, value in first["params"].items() if name not in over}
    table = bayesrel.sweep(relmodels.get(model, **first["structure"]), over, [first["measure"]], parameters=fixed)
    rows = table.to_dict("records")
    for case, setting in zip(cases, settings, strict=True):
        (row,) = (row for row in rows if all(row[name] == setting[name] for name in over))
        assert row[case["measure"]] == pytest.approx(case["value"], rel=case["rtol"]), case["id"]
