import fitting
import numpy as np
import pandas as pd
import pytest
from messages import naming

import bayesrel
import relmodels
from bayesrel import InputError
from relmodels.io.chain_file import build_chain
from relmodels.markov.dimensions import quantities


def chain(*transitions, down=("down",)):
    return {
        "initial": "up",
        "down": list(down),
        "transitions": [dict(zip(("from", "to", "rate"), m, strict=True)) for m in transitions],
    }


def test_a_continuous_log_gives_every_parameter():
    system = relmodels.get("warm_standby")
    truth = {name: each.default for name, each in system.parameters.items()} | {"standby_failure_rate": 0.4}
    frame = bayesrel.simulate(system, duration=3_000, parameters=truth)
    result = bayesrel.run(
        {"model": system, "draws": 1200, "logs": [{"kind": "states", "file": frame, "observed": "continuous"}]}
    )
    found = result.to_dict()
    assert list(found["parameters"]) == list(truth)
    for name, estimates in found["parameters"].items():
        estimate, se = estimates["asymptotic"]["estimate"], estimates["asymptotic"]["se"]
        assert estimate == pytest.approx(truth[name], abs=3.5 * se), name
        assert estimates["bayes"]["median"] == pytest.approx(estimate, abs=0.4 * se)
        assert estimates["bayes"]["sd"] == pytest.approx(se, rel=0.15)
    assert not [check for check in found["checks"] if check["failed"]]


@pytest.mark.slow
def test_rates_that_panel_data_cannot_separate(tmp_path):
    pairs = [("up", "up")] * 90 + [("up", "down")] * 10 + [("down", "up")] * 9 + [("down", "down")]
    frame = pd.DataFrame(
        [(i, year, state) for i, pair in enumerate(pairs) for year, state in enumerate(pair)],
        columns=["unit", "time", "state"],
    )
    result = bayesrel.fit(frame, observed="visits", draws=2000)
    found = result.to_dict()
    availability = found["measures"]["availability"]
    assert availability["asymptotic"]["estimate"] == pytest.approx(0.9, abs=1e-5)
    assert availability["asymptotic"]["se"] == pytest.approx(np.sqrt(0.09 / 110), rel=1e-3)
    assert availability["bayes"]["median"] == pytest.approx(0.9, abs=0.01)
    assert found["measures"]["mttf"]["asymptotic"]["estimate"] is None
    assert [(each["parameters"], each["affects"]) for each in found["checks"] if each["failed"]] == [
        (["failure_rate"], ["mttf"]),
        (["repair_rate"], []),
    ]
    assert [note.message.split(":")[0] for note in result.notes if note.code == "prior_dominated"] == [
        "failure_rate",
        "repair_rate",
    ]
    bayesrel.write_report(result, tmp_path / "report.html")
    assert "rests on its prior" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_transition_never_seen_is_estimated_as_zero():
    frame = pd.DataFrame(
        [(i, t, s) for i in range(10) for t, s in enumerate(["up", "up", "down" if i < 5 else "up", "down"])],
        columns=["unit", "time", "state"],
    )
    log = {"kind": "states", "file": frame, "observed": "visits"}
    fit = fitting.optima(bayesrel.Study({"model": {"name": "repairable_unit"}, "logs": [log]}))[0].fit
    assert fit.estimates["repair_rate"] == (0, None)
    assert fit.estimates["failure_rate"].value == pytest.approx(-np.log(15 / 25))


def test_the_kinds_of_undeclared_parameters():
    transitions = [
        ("up", "worn", "2 * wear * caught"),
        ("up", "down", "2 * wear * (1 - caught)"),
        ("worn", "down", "stress * wear"),
        ("down", "up", "1 / mttr"),
    ]
    assert quantities(build_chain(chain(*transitions))) == {
        "wear": "rate",
        "caught": "probability",
        "stress": "factor",
        "mttr": "time",
    }
    log = {"kind": "states", "file": pd.DataFrame({"time": [0, 1], "state": ["up", "down"]}), "observed": "continuous"}
    with pytest.raises(InputError, match=naming("parameters.a")):
        bayesrel.Study({"model": chain(("up", "down", "a * b")), "measures": ["mttf"], "logs": [log]})


def test_a_repeated_exact_state_must_be_explained():
    frame = pd.DataFrame({"time": [0, 100, 110, 120, 150, 300], "state": ["up", "down", "down", "down", "up", "up"]})

    def log_density(**keys):
        log = {"kind": "states", "file": frame, "observed": "visits", "exact": "down"} | keys
        study = bayesrel.Study({"model": {"name": "repairable_unit"}, "logs": [log]})
        return fitting.log_likelihood_at(study, np.log([0.01, 0.05]))

    with pytest.raises(InputError, match=naming("row 2", '"down"', '"still"')):
        log_density()

    def left(t):
        return 0.05 / 0.04 * (np.exp(-0.01 * t) - np.exp(-0.05 * t))

    assert log_density(repeated="still") == pytest.approx(np.log(0.01 * left(30)) - 0.01 * 250 - 0.05 * 20)
    assert log_density(repeated="entered") == pytest.approx(np.log(0.01**3 * left(10) ** 2 * left(30)) - 0.01 * 250)


def test_irregular_stays_widen_the_intervals_and_raise_nothing_else(unit_study):
    rng = np.random.default_rng(2)
    lengths = np.stack([rng.exponential(50, (4, 50)), rng.lognormal(1, 1.5, (4, 50))], axis=-1).reshape(4, -1)
    frame = pd.DataFrame(
        {"unit": np.repeat(range(4), 100), "time": lengths.cumsum(axis=1).ravel(), "state": ["down", "up"] * 200}
    )
    result = unit_study(
        ["availability"], logs=[{"kind": "states", "file": frame, "observed": "continuous"}], robust=True, draws=1000
    ).to_dict()
    assert [(each["code"], each["parameters"]) for each in result["checks"] if each["failed"]] == [
        ("not_exponential", ["repair_rate"])
    ]
    assert result["parameters"]["repair_rate"]["dispersion"] > 2
