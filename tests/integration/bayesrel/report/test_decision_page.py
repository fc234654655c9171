import json

import jsonschema
import pytest

import bayesrel
from bayesrel.report import page, terminal

HOSTILE = "=1+1 <script>$x$"
PUMPS = {"name": "k_out_of_n", "n_units": 2, "min_operating": 2, "n_repairers": 1}
UNCERTAIN = {"failure_rate": {"events": 10, "exposure": 21300}, "repair_rate": {"events": 9, "exposure": 400}}
LIMIT = {"measure": "availability", "min": 0.999, "probability": 0.9}
CREWS = {"name": "series_parallel_repair_crew_allocation", "n_units": [1, 1], "n_crews": [1, 1]}
BANKS = {"failure_rate": [0.03, 0.05], "repair_rate": 0.2, "unit_cost": 40, "crew_cost": 15, "dependence_exponent": 0}
SPARES = {"objective": "availability", "sense": "max", "over": {"n_units": [2, 3]}}
CASES = {
    "a rate and alternatives": (
        {"name": "repairable_unit"},
        UNCERTAIN,
        {"objective": "repair_rate", "sense": "min", "over": {"repair_rate": [0.01, 5]}, "constraints": [LIMIT]}
        | {"alternatives": {HOSTILE: {"repair_rate": {"times": 40}}}},
        "Recommended: set the repair rate to 0.6",
    ),
    "a spare": (PUMPS, UNCERTAIN, SPARES, "set the number of units to 3 (now 2)"),
    "nothing feasible": (PUMPS, UNCERTAIN, SPARES | {"constraints": [LIMIT]}, "Nothing meets the requirements"),
    "alternatives alone": (
        PUMPS,
        UNCERTAIN,
        SPARES | {"over": {}, "alternatives": {HOSTILE: {"n_units": 3}}},
        "of downtime a year",
    ),
    "subsystems": (
        CREWS,
        BANKS,
        {
            "objective": "system_cost",
            "sense": "min",
            "over": {"n_units": [1, 5], "n_crews": [1, 5]},
            "constraints": [LIMIT],
        },
        "set the number of units to [",
    ),
}


@pytest.mark.parametrize(
    "case", [pytest.param(key, marks=[pytest.mark.slow] if i > 0 else []) for i, key in enumerate(CASES)]
)
def test_each_kind_of_decision_is_reported_saved_and_exported(case, tmp_path):
    model, parameters, decision, words = CASES[case]
    study = {"time_unit": "hour", "draws": 1000, "targets": [{"measure": "availability", "min": 0.999}]}
    result = bayesrel.run(study | {"model": model, "parameters": parameters, "decision": decision})
    jsonschema.validate(json.loads(json.dumps(result.to_dict(), allow_nan=False)), bayesrel.result_schema())
    html = page.render(result)
    assert words in html.partition("<nav")[0]
    assert words in " ".join(terminal.render(result).split())
    assert "<script>" not in html

    result.save(tmp_path / "saved")
    loaded = bayesrel.load_result(tmp_path / "saved")
    assert loaded.decision.to_dict() == result.decision.to_dict()
    assert terminal.render(loaded) == terminal.render(result)
    bayesrel.write_tables(loaded, tmp_path / "tables")
    choices = (tmp_path / "tables/choices.csv").read_text(encoding="utf-8-sig")
    assert ("'=1+1" in choices) == ("alternatives" in decision)
    assert len(choices.splitlines()) > 2
