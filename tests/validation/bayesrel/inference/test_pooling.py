import fitting
import numpy as np
import pandas as pd
import pytest
from messages import naming
from scipy import stats

import bayesrel
from bayesrel import InputError

SITES = pd.DataFrame({"site": ["a", "b", "<i>c", "A"], "events": [2, 19, 0, 1], "exposure": [40.0, 38, 12, 10]})


def pooled(frame=SITES, **keys):
    return {"kind": "counts", "file": frame, "parameter": "failure_rate", "pooling": "partial"} | keys


def test_known_hyperparameters_give_conjugate_groups(unit_study, tmp_path):
    logs = [pooled(hyperpriors={"shape": 3, "rate": 20}), pooled(SITES[1:2].assign(site="B "))]
    result = unit_study(["mttf", "availability"], {"repair_rate": 1e12}, logs=logs, draws=40_000)
    found = result.to_dict()
    assert list(found["groups"]) == ["<i>c", "A", "b"]
    for group, events, exposure in [(found["groups"]["A"], 3, 50), (found["groups"]["b"], 38, 76), (found, 0, 0)]:
        distribution = stats.gamma(3 + events, scale=1 / (20 + exposure))
        assert group["parameters"]["failure_rate"]["bayes"]["eti"] == pytest.approx(
            distribution.ppf([0.025, 0.975]), rel=0.03
        )
        assert group["measures"]["mttf"]["bayes"]["median"] == pytest.approx(1 / distribution.median(), rel=0.02)
        assert group["measures"]["availability"]["complement"]["bayes"]["mean"] == pytest.approx(
            distribution.mean() / 1e12, rel=0.02
        )
    assert found["groups"]["A"]["measures"]["mttf"]["asymptotic"]["estimate"] == pytest.approx(50 / 3)
    bayesrel.write_report(result, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;i&gt;c" in page
    assert "<i>" not in page


def test_the_likelihood_of_pooled_trials():
    frame = pd.DataFrame({"events": [0, 3, 9], "trials": [20, 25, 30]})
    study = bayesrel.Study(
        {"model": {"name": "warm_standby"}, "measures": [], "logs": [pooled(frame, parameter="switch_failure_prob")]}
    )
    heights = [fitting.log_likelihood_at(study, np.log(point)) for point in ([1.0, 5.0], [2.0, 3.0])]
    expected = [stats.betabinom.logpmf(frame.events, frame.trials, *point).sum() for point in ([1, 5], [2, 3])]
    assert np.diff(heights) == pytest.approx(np.diff(expected))
    assert [each.name for each in study.pymc_model().free_RVs][-1] == "switch_failure_prob"


def test_units_that_never_failed_are_groups_too():
    frame = pd.DataFrame({"unit": ["A", "A", "B"], "start": [1, 4, 2], "end": [2, 5, 4]})
    log = {"kind": "outages", "file": frame, "fleet_size": 9, "window": [0, 10], "pooling": "partial"}
    (pool,) = bayesrel.Study({"model": {"name": "repairable_unit"}, "logs": [log]}).model.group_effects
    rows = [(each.events, each.exposure, pool.copies[name]) for name, each in pool.groups.items()]
    assert (pool.name, rows) == ("failure_rate", [(0, 10, 7), (2, 8, 1), (1, 8, 1)])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"logs": [pooled()], "parameters": {"failure_rate": {"prior": "jeffreys"}}}, "Give its log `hyperpriors`"),
        ({"logs": [pooled(), pooled(pooling="complete")]}, naming("parameters.failure_rate", '"partial"')),
        ({"logs": [pooled(SITES.assign(events=0))]}, "no group has an event"),
        ({"logs": [pooled(SITES[:1])]}, "two groups or more"),
        ({"logs": [pooled(hyperpriors={"scale": 1})]}, naming("parameters.failure_rate", "hyperpriors", '"scale"')),
        (
            {"logs": [pooled(hyperpriors={"shape": -1})]},
            naming("parameters.failure_rate", "hyperpriors.shape", "failure_rate.shape", "-1"),
        ),
        ({"logs": [pooled(pooled=["repair_rate"])]}, naming("logs[0]", "pooled", '"repair_rate"')),
        (
            {"logs": [pooled(pd.DataFrame({"events": [0] * 10_001, "exposure": 1}))]},
            naming("parameters.failure_rate", "10,001", "10,000"),
        ),
    ],
)
def test_what_cannot_be_pooled(unit_study, keys, message):
    with pytest.raises(InputError, match=message):
        unit_study(**keys)
