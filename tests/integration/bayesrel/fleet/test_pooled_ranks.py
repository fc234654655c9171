"""Ranks by partially pooled estimates, and groups that are periods of time."""

import numpy as np
import pandas as pd
import pytest

import bayesrel
from bayesrel.fleet import work

SITES = [f"S{number}" for number in range(20)]
QUICK = {"time_unit": "hour", "model": {"name": "repairable_unit"}, "draws": 400, "alpha": [1]}


def counts(failures, hours):
    file = pd.DataFrame({"site": SITES[: len(failures)], "failures": failures, "hours": hours})
    return QUICK | {"measures": ["mttf"], "logs": [{"kind": "counts", "file": file, "parameter": "failure_rate"}]}


def test_a_site_with_little_data_is_not_put_first_by_luck():
    table = bayesrel.run_fleet(counts([2, 60, 30, 28, 33], [10, 1e3, 1e3, 1e3, 1e3]), by="site", workers=1).summary()
    assert table["mttf"].idxmin() == "S0"
    assert table.loc["S0", "pooled"] > 3 * table.loc["S0", "mttf"]
    assert (table.loc["S0", "rank_from"], table.loc["S0", "rank_to"]) == (1, 5)
    assert table.loc["S1", "pooled"] == pytest.approx(1e3 / 60, rel=0.1)


def test_identical_sites_are_not_told_apart_and_a_bad_one_stands_out():
    failures = np.random.default_rng(0).poisson([60, *[10] * 19])
    table = bayesrel.run_fleet(counts(failures, 1e3), by="site", workers=1).summary()
    assert table.loc["S0", ["rank", "rank_from", "rank_to"]].tolist() == [1, 1, 1]
    assert table.loc["S0", "pooled"] == pytest.approx(1e3 / failures[0], rel=0.1)
    assert (table["rank_from"][1:] <= 10).all()
    assert (table["rank_to"][1:] > 10).all()


def test_a_vague_value_that_all_sites_share_does_not_hide_their_order():
    study = counts([100, 400], 1e4) | {"measures": ["availability"]}
    study |= {"parameters": {"repair_rate": {"prior": {"dist": "lognormal", "mu": 0, "sigma": 2}}}}
    table = bayesrel.run_fleet(study, by="site", workers=1).summary()
    assert table[["rank_from", "rank_to"]].to_numpy().tolist() == [[1, 1], [2, 2]]
    assert (1 - table["pooled lower"]).tolist() == pytest.approx((1 - table["availability lower"]).tolist(), rel=0.35)


def test_sites_with_no_failure_at_all_share_every_rank():
    table = bayesrel.run_fleet(counts([0, 0, 0], 1e3), by="site", workers=1).summary()
    assert table[["rank", "rank_from", "rank_to"]].to_numpy().tolist() == [[1, 1, 3]] * 3


def test_the_groups_are_fitted_as_one_batch(monkeypatch):
    sizes, fit = [], work.fit
    monkeypatch.setattr(work, "fit", lambda models, options: sizes.append(len(models)) or fit(models, options))
    bayesrel.run_fleet(counts([3, 4, -1, 5], 1e3), by="site", workers=1)
    assert sizes == [3]


def dated(labels, header, **options):
    starts = pd.to_datetime(["2021-02-10", "2021-08-10", "2021-12-31", "2022-03-01", "2022-06-01", "2022-09-01"])
    log = pd.DataFrame(
        {"unit": list("ABABAB"), "start": starts, "end": starts + pd.Timedelta(hours=48), header: labels}
    )
    logs = [{"kind": "outages", "file": log, "fleet_size": 2, "window": ["2021-01-01", "2023-01-01"]}]
    return bayesrel.run_fleet(
        QUICK | {"measures": [], "logs": logs}, by=header, rank_by="failure_rate", workers=1, **options
    )


def test_each_calendar_year_has_its_own_exposure_and_the_downtime_that_runs_into_it():
    table = dated([2021] * 3 + [2022] * 3, "Year").summary().sort_index()
    assert table["repair_rate exposure"].tolist() == pytest.approx([120, 168])
    assert table["failure_rate exposure"].tolist() == pytest.approx([2 * 8760 - 120, 2 * 8760 - 168])
    assert table["failure_rate events"].tolist() == [3, 3]


def test_quarters_with_no_row_are_named():
    fleet = dated(["2021Q1", "2021Q3", "2021Q4", "2022Q1", "2022Q2", "2022Q3"], "when")
    assert fleet.summary().loc["2021Q1", "failure_rate exposure"] == pytest.approx(2 * 90 * 24 - 48)
    assert "2021Q2" in next(note.message for note in fleet.notes if note.code == "groups_left_out")


@pytest.mark.parametrize(("header", "warns"), [("Season", True), ("Cause", False)])
def test_another_division_of_time_is_warned_of(header, warns):
    fleet = dated(["x", "y", "x", "x", "y", "y"], header, group_size=2)
    assert ("groups_share_time" in [note.code for note in fleet.notes]) == warns


def test_rare_failures_on_demand_are_pooled_to_their_overall_share():
    failures = [0, 0, 0, 1, 0, 0, 2, 0, 0, 1, 0, 0]
    file = pd.DataFrame({"site": SITES[:12], "failures": failures, "trials": 200})
    log = {"kind": "counts", "file": file, "parameter": "switch_failure_prob"}
    study = QUICK | {"model": {"name": "warm_standby"}, "measures": [], "logs": [log]}
    table = bayesrel.run_fleet(study, by="site", rank_by="switch_failure_prob", workers=1).summary()
    assert table["pooled"].median() == pytest.approx(4 / 2400, rel=0.35)


def test_a_trapezoid_as_the_prior_is_neither_dropped_nor_counted_for_each_site():
    stated = {"failure_rate": {"prior": "trapezoid", "fuzzy": [1e-6, 2e-6, 4e-6, 1e-5]}}
    study = counts([0, 1, 0, 0], [1e3, 1e3, 2e3, 500]) | {"parameters": stated}
    table = bayesrel.run_fleet(study, by="site", workers=1).summary()
    assert (table["pooled lower"] > 1e5).all()
    assert (table["pooled upper"] < 1e6).all()
    pooled, own = (np.log(table[f"{name} upper"] / table[f"{name} lower"]) for name in ("pooled", "mttf"))
    assert pooled.median() == pytest.approx(own.median(), rel=0.1)


def test_evidence_that_the_study_states_does_not_hide_a_bad_site():
    stated = {"failure_rate": {"events": 50, "exposure": 5e4}}
    table = bayesrel.run_fleet(counts([30, 2, 0, 1, 1], 1e3) | {"parameters": stated}, by="site", workers=1).summary()
    assert table.loc["S0", ["rank_from", "rank_to"]].tolist() == [1, 1]
