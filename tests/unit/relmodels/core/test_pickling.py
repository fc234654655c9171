"""Every kind of system passes through the standard `pickle`, and gives the same numbers afterwards."""

import pickle
import subprocess
import sys

import pytest

import relmodels
from relmodels import MarkovChain, Move

ERLANG = {"dist": "erlang", "k": 3, "rate": 2.0}
PHASE_TYPE = {"dist": "phase_type", "alpha": [0.3, 0.7], "T": [[-2, 1], [0.5, -3]]}


def reloaded(system):
    return pickle.loads(pickle.dumps(system))  # noqa: S301 (it was made on this line)


def assert_same(system, measure, **values):
    """Both before its graphs are built and after."""
    unused = reloaded(system)
    expected = system.evaluate(measure, **values)
    for loaded in (unused, reloaded(system)):
        assert (type(loaded), loaded.name, loaded.structure) == (type(system), system.name, system.structure)
        assert (loaded.parameters, list(loaded.measures)) == (system.parameters, list(system.measures))
        assert loaded.evaluate(measure, **values) == expected


def pair(working, p):
    yield Move(working - 1, rate=working * p.failure_rate)


@pytest.mark.parametrize("name", relmodels.names())
def test_a_catalogue_model(name):
    system = relmodels.get(name)
    assert_same(system, "mttf" if "mttf" in system.measures else "availability")


@pytest.mark.parametrize("lifetime", [ERLANG, PHASE_TYPE], ids=["erlang", "phase_type"])
def test_a_specialised_variant(lifetime):
    unit = relmodels.get("general_unit")
    assert_same(unit, "mttf", lifetime=lifetime)
    variant, values = unit.specialise({"lifetime": lifetime})
    assert_same(variant, "reliability", t=1, parameters=values)


def test_a_chain_file(tmp_path):
    (file := tmp_path / "pump.toml").write_text(
        'initial = "up"\ndown = ["down"]\n'
        'transitions = [{ from = "up", to = "down", rate = "2 * a" }, { from = "down", to = "up", time = "repair" }]\n'
    )
    assert_same(relmodels.load(file), "availability", a=0.1, repair=ERLANG)


@pytest.mark.parametrize("measure", ["availability", "mttf"])
def test_a_nested_composition(measure):
    unit = relmodels.get("repairable_unit")
    assert_same(relmodels.series({"pair": relmodels.parallel([unit, unit], shared=True), "valve": unit}), measure)


@pytest.mark.parametrize("rule", [pair, lambda n, p: [Move(n - 1, n * p.failure_rate)]], ids=["function", "lambda"])
def test_a_chain_from_a_rule(rule):
    chain = MarkovChain(rule, initial=2, down=lambda n: n == 0, parameters=["failure_rate"])
    assert_same(chain, "mttf", failure_rate=0.5)


def test_another_process_can_load_one():
    system = relmodels.get("warm_standby")
    expected = system.evaluate("mttf")
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer).evaluate('mttf'))"
    done = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(system), capture_output=True, check=True)
    assert float(done.stdout) == expected
