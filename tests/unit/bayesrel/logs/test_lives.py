"""Lives by date, life tables, running totals and censoring codes. All logs are synthetic."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesrel

DAYS = "--time-unit day"


@pytest.mark.parametrize(
    "log",
    [
        "Serial,Installed,Removed,Status⏎A,2024-01-01,2024-01-11,Failed⏎B,2024-12-02,,In service",
        "Serial,Install date,Failure date⏎A,2024-01-01,2024-01-11⏎B,2024-12-02,",
        "From,To,Censored⏎2024-01-01,2024-01-11,0⏎2024-12-02,2025-01-01,1",
        "Part no,Date fitted,Date removed,Failed⏎A7,01/01/2024,11/01/2024,yes⏎B8,02/12/2024,31/01/2025,yes",
        "Unit,Start,End,Outcome⏎A,2024-01-01,2024-01-11,F⏎A,2024-12-02,2025-01-01,S",
    ],
)
def test_lives_by_date_need_no_kind(inspect, log):
    account = inspect(log, f"{DAYS} Y24")
    assert (account["kind"], account.totals) == ("lives", [1, 40])


def test_a_window_truncates_and_censors_lives_and_a_split_life_goes_on():
    log = "unit,start,end,event\nA,2023-12-22,2024-01-11,1\nB,2024-01-01,2024-01-06,0\nB,2024-01-06,2024-01-21,1"
    keys = {"kind": "lives", "file": pd.read_csv(io.StringIO(log)), "parameter": "failure_rate"}
    study = {"time_unit": "day", "measures": ["mttf"], "model": {"name": "repairable_unit"}}
    times = (
        bayesrel.Study(study | {"logs": [keys | {"window": ["2024-01-01", "2024-01-16"]}]})
        .readings[0]
        .observations[0]
        .times
    )
    assert np.array([times.entry, times.lower, times.upper]).tolist() == [[10, 0, 5], [20, 5, 15], [20, np.inf, np.inf]]


def test_a_reason_for_removal_says_which_lives_failed(inspect):
    log = "Serial,Fitted,Removed,Reason⏎A,2024-01-01,2024-01-11,Leak⏎B,2024-01-01,2024-01-21,Scheduled⏎C,2024-12-02,,"
    assert "--planned Reason=Scheduled" in inspect(log, f"{DAYS} Y24").warning("planned_counted")
    for flags in ("--planned Reason=Scheduled", "--where Reason=Leak", "--ended Leak"):
        assert inspect(log, f"{DAYS} Y24 {flags}").totals == [1, 60]


def test_a_status_of_the_present_leaves_outages_as_outages(inspect):
    log = "unit,start,end,status⏎A,2024-01-01,2024-01-03,Running⏎B,2024-12-31,,Failed"
    assert inspect(log, f"{DAYS} --fleet-size 2 Y24").totals == [2, 729, 1, 3]


@pytest.mark.parametrize(
    "log",
    [
        "age,failed,censored⏎10,2,0⏎20,1,3⏎30,2,4",
        "Cycles,No. of failures,No. suspended⏎10,2,⏎20,1,3⏎30,2,4",
        "time,n.risk,n.event⏎10,12,2⏎20,10,1⏎30,6,2",
        "hours,at risk,failures,withdrawn⏎30,6,2,0⏎10,12,2,0⏎20,10,1,3",
    ],
)
def test_life_tables(inspect, log):
    account = inspect(log)
    assert (account.totals, account.codes) == ([5, 280], set())


def test_a_life_table_may_count_those_still_working(inspect):
    assert inspect("hours,failures,survivors⏎10,2,8⏎20,1,7⏎30,2,5").totals == [5, 250]


def test_a_life_table_may_have_intervals(inspect):
    account = inspect("from,to,failures,suspensions⏎0,10,2,0⏎10,20,1,0⏎20,30,2,5")
    assert (account["kind"], account["intervals"], account["censored"]) == ("durations", 5, 5)


@pytest.mark.parametrize("header", ["suspensions", "is_suspended", "Running", "Alive", "Working", "c", "CNSR"])
def test_under_some_headers_1_is_censored(inspect, header):
    for flags in ("", f"--columns event={header}"):
        assert inspect(f"hours,{header}⏎100,0⏎200,1⏎300,1", flags).totals == [1, 600]


def test_a_flag_that_could_be_either_way_round_is_asked_about_or_warned_of(inspect):
    log = "hours,Censor⏎100,0⏎200,1⏎300,1"
    assert "(--ended 0) or ended = 1 (--ended 1)" in inspect(log)
    assert inspect(log, "--ended 0").totals == [1, 600]
    assert "--ended 0" in inspect(log.replace("Censor", "zz"), "--columns event=zz").warning("censored_column")


def test_running_totals_are_differenced_within_each_unit_and_before_a_filter(inspect):
    log = "unit,year,cumulative hours,cumulative failures⏎A,2022,100,1⏎B,2022,50,0⏎A,2023,300,4⏎B,2023,90,1"
    assert inspect(log).totals == [5, 390]
    assert inspect(log, "--where year=2023").totals == [4, 240]
    assert inspect(log, "--cumulative none").totals == [6, 540]


def test_counts_that_only_rise_are_warned_of(inspect):
    log = "hours,failures⏎100,1⏎200,1⏎300,4⏎400,5⏎500,5"
    flags = "--cumulative events --cumulative exposure"
    assert flags in inspect(log).warning("running_totals")
    assert inspect(log, flags).totals == [5, 500]
    assert "row 4" in inspect(log.replace("300,4", "300,0"), flags)
