import copy
import pickle

import fitting
import pandas as pd
import pytest

import bayesrel
from bayesrel import InputError
from bayesrel.report import terminal

STUDY = {
    "time_unit": "hour",
    "model": {"name": "repairable_unit"},
    "measures": ["mttf"],
    "draws": 200,
    "alpha": [0, 1],
}
COUNTS = pd.DataFrame({"site": ["a", "b"], "events": [3, 9], "exposure": 1000})
LOGGED = STUDY | {"logs": [{"kind": "counts", "file": COUNTS, "parameter": "failure_rate"}]}


def unpickled(value):
    return pickle.loads(pickle.dumps(value))  # noqa: S301


def assert_same(first, second):
    assert second.to_dict() == first.to_dict()
    assert second.notes == first.notes
    pd.testing.assert_frame_equal(second.summary(), first.summary(), check_exact=True)


def test_a_live_result_pickles_without_its_model():
    result = bayesrel.run(LOGGED)
    other = unpickled(result)
    assert_same(result, other)
    assert other.posterior.equals(result.posterior)
    assert terminal.render(other) == terminal.render(result)
    pd.testing.assert_frame_equal(other.curves(), result.curves(), check_exact=True)
    assert other.plot_data.diagrams == result.plot_data.diagrams
    with pytest.raises(InputError, match="holds no model"):
        other.pymc_model()
    assert [each.name for each in copy.copy(result).pymc_model().free_RVs] == ["failure_rate"]


@pytest.mark.parametrize("name", ["own_chain_decision", "pumps_pooled"])
def test_a_loaded_result_pickles(root, name):
    result = bayesrel.load_result(root / f"tests/released/9148f1a/{name}.bayesrel")
    assert_same(result, unpickled(result))


def test_a_study_pickles_with_its_likelihood_of_states():
    panel = pd.DataFrame({"time": range(0, 80, 10), "state": ["up", "up", "down", "up", "up", "down", "down", "up"]})
    study = bayesrel.Study(STUDY | {"logs": [{"kind": "states", "file": panel, "observed": "visits"}]})
    fits = [fitting.optima(each)[0].fit for each in (unpickled(study), study)]
    assert fits[0].estimates == fits[1].estimates
    assert_same(bayesrel.run(LOGGED), bayesrel.run(unpickled(bayesrel.Study(LOGGED))))


def test_a_decision_pickles(root):
    decision = bayesrel.run(root / "tests/released/9148f1a/own_chain_decision.toml").decision
    assert_same(decision, unpickled(decision))


def test_a_fleet_pickles():
    fleet = bayesrel.run_fleet(LOGGED, by="site")
    assert_same(fleet, unpickled(fleet))


def test_a_calibration_pickles():
    calibration = bayesrel.calibrate(LOGGED, sizes=[10], repeats=20)
    assert_same(calibration, unpickled(calibration))
