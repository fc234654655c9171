"""Each bundled example still gives its recorded numbers."""

import copy

import golden_numbers
import pytest

import bayesrel
from bayesrel.examples import examples

QUICK = ("expert_conflict", "pump", "pump_stations", "valve_seats", "warm_standby")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] if name not in QUICK else []) for name in examples()]
)
def test_an_example_gives_its_golden_numbers(name):
    content = bayesrel.run(examples()[name].path).to_dict()
    assert golden_numbers.differences(golden_numbers.read(name), content) == {}


def test_each_example_has_golden_numbers():
    assert {path.stem for path in golden_numbers.FOLDER.glob("*.json")} == set(examples())


@pytest.mark.parametrize(
    ("study", "path", "factor"),
    [
        ("pump", "measures/mttf/bayes/median", 1 + 1e-8),
        ("turbine_part_cracks", "measures/mttf/asymptotic/estimate", 1 + 1e-8),
        ("turbine_part_cracks", "measures/mttf/bayes/median", 1.2),
    ],
)
def test_a_changed_number_is_found(root, study, path, factor):
    result = bayesrel.load_result(root / f"tests/released/9148f1a/{study}.bayesrel")
    golden, content = golden_numbers.golden_of(result), result.to_dict()
    assert golden_numbers.differences(golden, content) == {}
    changed = copy.deepcopy(content)
    block, name, method, key = path.split("/")
    changed[block][name][method][key] *= factor
    assert list(golden_numbers.differences(golden, changed)) == [path]
