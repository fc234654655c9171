"""A partially pooled study: which rates it pools, its worst group, and its average."""

import numpy as np
import pandas as pd
import pytest

import bayesrel
from bayesrel.checks.durations_by_group import check_durations_by_group
from bayesrel.logs.evidence import Groups, Times
from bayesrel.report.words.groups import group_rows
from bayesrel.study.steps.checking import check_data as checks_of
from bayesrel.study.steps.checking import with_thresholds

UNIT = {"time_unit": "hour", "model": {"name": "repairable_unit"}, "measures": ["availability"], "alpha": [1]}


def lifts(slow_by, **keys):
    """Twelve synthetic lifts with five failures each. L7's repairs are longer."""
    rng, rows = np.random.default_rng(0), []
    for lift in range(1, 13):
        repairs = rng.uniform(1, 3, 5) * (slow_by if lift == 7 else 1)
        rows += [(f"L{lift}", 200 * k + lift, 200 * k + lift + each) for k, each in enumerate(repairs)]
    log = {"kind": "outages", "file": pd.DataFrame(rows, columns=["unit", "start", "end"]), "window": [0, 1000]}
    return UNIT | {"robust": True, "draws": 2_000, "logs": [log | {"fleet_size": 12, "pooling": "partial"}]} | keys


def pooled(content):
    return [each.name for each in bayesrel.Study(content).model.group_effects]


def test_repairs_are_pooled_only_where_they_differ():
    assert pooled(lifts(1)) == ["failure_rate"]
    assert pooled(lifts(60)) == ["failure_rate", "repair_rate"]


@pytest.mark.parametrize("keys", [{"robust": False}, {"parameters": {"repair_rate": {"events": 1, "exposure": 2}}}])
def test_repairs_that_differ_and_are_not_pooled_fail_a_check(keys):
    content = lifts(60, **keys)
    assert pooled(content) == ["failure_rate"]
    checks = with_thresholds(checks_of(bayesrel.Study(content)))
    assert ("overdispersed", ("repair_rate",)) in [(each.code, each.parameters) for each in checks if each.failed]


def test_the_log_rank_test_keeps_its_level_under_long_tails():
    rng, codes, p_values = np.random.default_rng(0), np.arange(60) % 12, []
    for _ in range(400):
        times = Times.of(rng.lognormal(0, 2, 60), True)
        p_values.append(check_durations_by_group(times, Groups.of_records("unit", codes, range(12), times)).p_value)
    assert np.mean(np.less(p_values, 0.05)) < 0.07


def test_a_lift_with_slow_repairs_comes_first_with_its_own_availability():
    content = lifts(60)
    log, result = content["logs"][0]["file"], bayesrel.run(content)
    found = result.to_dict()
    down = (log["end"] - log["start"]).groupby(log["unit"]).sum() / 1000
    worst = found["groups"]["L7"]["measures"]["availability"]
    assert (worst["rank"], group_rows(result)[1][0]) == (1, "L7")
    assert worst["bayes"]["eti"][0] < 1 - down["L7"] < worst["bayes"]["eti"][1] < 0.9
    low, high = found["measures"]["availability"]["fleet_average"]["eti"]
    assert low < 1 - down.mean() < high


@pytest.mark.slow
def test_the_fleets_average_stands_beside_a_typical_new_site():
    sites = pd.DataFrame({"site": range(20), "failures": [60, 45, 30, *[0] * 17], "hours": 8760})
    log = {"kind": "counts", "file": sites, "parameter": "failure_rate", "pooling": "partial"}
    content = UNIT | {"measures": ["unavailability", "mttf"], "parameters": {"repair_rate": 0.1}, "logs": [log]}
    found = bayesrel.run(content).to_dict()["measures"]
    assert found["unavailability"]["bayes"]["median"] * 8760 < 2
    assert found["unavailability"]["fleet_average"]["median"] * 8760 == pytest.approx(64, rel=0.05)
    assert found["mttf"]["fleet_average"]["median"] == pytest.approx(20 * 8760 / 135, rel=0.03)
