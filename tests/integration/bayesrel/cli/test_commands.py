import json
import re
import subprocess
import sys

import pytest
from messages import naming, suggesting

import bayesrel
import relmodels


def test_run_prints_a_table_and_writes_the_report(cli, root, tmp_path):
    status, out, err = cli("run", root / "data/pump.toml", "--report", tmp_path / "report.html")
    assert status == 0
    assert all(words in out for words in ("mttf", "95% HPD", "Asymptotic", "Fuzzy core", "Downtime a year", "Targets"))
    assert "report.html" in err
    assert (tmp_path / "report.html").read_text(encoding="utf-8").startswith("<!doctype html>")


def test_another_process_gives_the_same_json_without_importing_pymc(root):
    script = "import sys; from bayesrel.cli import main; main(sys.argv[1:]); assert 'pymc' not in sys.modules"
    done = subprocess.run(
        [sys.executable, "-c", script, "run", root / "data/pump.toml", "--json"], capture_output=True, check=True
    )
    assert json.loads(done.stdout) == bayesrel.run(root / "data/pump.toml").to_dict()
    assert done.stderr == b""


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bayesrel", "--help"], capture_output=True, text=True, check=True
    )
    assert "evaluate" in done.stdout
    assert "numpy" not in done.stderr


def test_warnings_go_to_standard_error_and_control_characters_nowhere(cli, tmp_path):
    study = 'title = "a\\u001b[2Jb"\nmeasures = ["mttf"]\nmodel.name = "repairable_unit"\n'
    (tmp_path / "s.toml").write_text(study + "parameters.failure_rate = { events = 0, exposure = 9 }")
    status, out, err = cli("run", tmp_path / "s.toml")
    assert status == 0
    assert out.startswith("a [2Jb\n")
    assert err.startswith("warning: failure_rate ")


def test_models(cli):
    assert all(name in cli("models")[1] for name in relmodels.names())
    for name in relmodels.names():
        system, out = relmodels.get(name), cli("models", name)[1]
        assert all(
            each in out for each in [*system.structure, *system.forms, *system.measures, *getattr(system, "states", ())]
        )
        assert all(each.partition("[")[0] in out for each in system.parameters)
        assert all(heading in out for heading in ("When to use it", "What to log", "Transitions"))
    assert "7 failed" in cli("models", "k_out_of_n", "n_units=7")[1]


def test_evaluate(cli):
    pair = ["evaluate", "k_out_of_n", "n_units=2", "min_operating=1", "failure_rate=1e-9", "repair_rate=1"]
    status, out, err = cli(*pair)
    assert (status, out.split()) == (0, ["mttf", "5.000000015e+17", "availability", "1", "-", "1.999999996e-18"])
    assert err == "Defaults used: n_repairers=1\n"
    assert json.loads(cli(*pair, "reliability(t=0)", "--json")[1]) == {"reliability(t=0)": 1}


def test_evaluate_a_chain_in_a_file(cli, tmp_path):
    (tmp_path / "m.toml").write_text('initial = "a"\ndown = []\ntransitions = [{ from = "a", to = "b", rate = "x" }]')
    status, out, err = cli("evaluate", tmp_path / "m.toml", "mttf", "x=2", "--json")
    assert (status, json.loads(out)) == (0, {"mttf": None})
    assert '"b"' in err
    assert "infinite" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "data/pmp.toml"], suggesting("pump.toml")),
        (["run", "data/pumps.csv"], naming("pumps.csv", "TOML")),
        (["run", "data/pump.toml", "--report", "data/pump.toml"], naming("pump.toml", "inputs")),
        (["models", "warm_stanby"], suggesting("warm_standby")),
        (["models", "warm_standby", "n_stanby=2"], suggesting("n_standby")),
        (["models", "warm_standby", "2"], "OPTION=VALUE"),
        (["evaluate", "warm_standby", "mtbf"], suggesting("mttf")),
        (["evaluate", "warm_standby", "n_stanby=1"], suggesting("n_standby")),
        (["evaluate", "warm_standby", "switch_failure_prob=2"], naming("switch_failure_prob", "2")),
        (["evaluate", "warm_standby", "failure_rate=fast"], naming("failure_rate", '"fast"')),
        (["evaluate", "warm_standby", "failure_rate=1", "failure_rate=2"], naming("failure_rate", "twice")),
        (["evaluate", "warm_standby", "reliability", "t=5"], naming("reliability(t=720)")),
    ],
)
def test_bad_input_gets_one_message_and_status_2(cli, root, monkeypatch, arguments, message):
    monkeypatch.chdir(root)
    status, out, err = cli(*arguments)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert re.search(message, err)


@pytest.mark.parametrize(("arguments", "nearest"), [(["rn"], "run"), (["run", "s.toml", "--jsn"], "--json")])
def test_a_misspelt_command_or_flag(cli, arguments, nearest):
    status, _, err = cli(*arguments)
    assert status == 2
    assert nearest in err.partition("Did you mean")[2]
