"""`where` and `planned`: their operators, and what they do to the exposure. All logs are synthetic."""

import io
import re

import pandas as pd
import pytest
from messages import naming

import bayesrel
from bayesrel import InputError

STOPS = (
    "Asset,Site,Make,Cause,Severity,Start,End⏎"
    "A,North,Acme,seal,1,2024-01-01 00:00,2024-01-01 10:00⏎"
    "A,North,Acme,power,3,2024-02-01 00:00,2024-02-01 02:00⏎"
    "B,North,Apex,power,2,2024-03-01 00:00,2024-03-01 04:00⏎"
    "C,South,Acme,seal,3,2024-03-31 12:00,2024-03-31 18:00⏎"
    "C,South,Acme,power,1,2024-12-31 23:00,2025-01-01 00:00"
)
LIVES = "hours,failed,mode,supplier⏎100,1,seal,X⏎200,1,bearing,Y⏎400,1,seal,Y⏎800,0,,X"


def frame(text):
    return pd.read_csv(io.StringIO(text.replace("⏎", "\n")))


@pytest.mark.parametrize(
    ("flags", "key", "downtime"),
    [
        ('"Cause!=seal"', {"Cause": {"not": "seal"}}, 7),
        ('"Severity!=1" --where "Severity != 2"', {"Severity": {"not": [1, 2]}}, 8),
        ('"Severity>2"', {"Severity": {"gt": 2}}, 8),
        ('"Severity>=2"', {"Severity": {"ge": 2}}, 12),
        ('"Severity<2"', {"Severity": {"lt": 2}}, 11),
        ('"Severity<=2"', {"Severity": {"le": 2}}, 15),
        ('"Severity>1" --where "Severity<3"', {"Severity": {"gt": 1, "lt": 3}}, 4),
        ('"Start<=2024-03-31"', {"Start": {"le": "2024-03-31"}}, 22),
        ('"Start>2024-03-01" --where Cause=seal', {"Start": {"gt": "2024-03-01"}, "Cause": "seal"}, 6),
    ],
)
def test_each_operator_as_a_flag_and_as_a_key(inspect, flags, key, downtime):
    assert inspect(STOPS, f"--where {flags} --fleet-size 3 Y24")["downtime"] == downtime
    log = bayesrel.read_log(frame(STOPS), where=key, fleet_size=3, window=["2024-01-01", "2025-01-01"])
    assert log.facts["downtime"] == downtime


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        ("Cause<>seal", naming("--where", '"Cause<>seal"')),
        ("Cause==seal", "Type!=PM"),
        ("Cause~=seal", naming('"Cause~"', '"~"')),
        ("Cause=se*", "no wildcards"),
        ("Severity=>2", "Minutes>0"),
        ("Severity>high", naming("where.Severity", "gt", '"high"')),
        ("Cause>2", naming("row 2", '"Cause"')),
        ("Cause!=seal,power", '--where "Cause!=seal" --where "Cause!=power"'),
        ("Cause", naming("--where", '"Cause"')),
    ],
)
def test_a_condition_that_is_not_understood_is_refused(inspect, condition, cause):
    assert re.search(cause, inspect(STOPS, f"--where '{condition}'"))


@pytest.mark.parametrize(
    ("where", "cause"),
    [
        ({"Cause!": "seal"}, naming("where", '"Cause!"')),
        ({"Cause": {"ne": "seal"}}, naming("where.Cause", '"ne"')),
        ({"Severity": {"gt": 1, "below": 3}}, naming("where.Severity", '"below"')),
        ({"Severity": {"gt": [1, 2]}}, "one number"),
    ],
)
def test_a_key_that_is_not_understood_is_refused(where, cause):
    with pytest.raises(InputError, match=cause):
        bayesrel.read_log(frame(STOPS), where=where)


def test_a_value_to_leave_out_that_no_row_has_and_a_blank_compared_are_warned_of(inspect):
    assert '"seel"' in inspect(STOPS, '--where "Cause!=seel"').warning("filter_unmatched")
    assert "row 2" in inspect(STOPS.replace("seal,1", "seal,"), '--where "Severity>0"').warning("filter_blank")


@pytest.mark.parametrize(
    ("condition", "units", "window"),
    [
        ("Cause=seal", 3, 8_784),
        ("Severity=2", 3, 8_784),
        ("Site=North", 2, 1_444),
        ("Make=Apex", 1, 4),
        ("Asset!=C", 2, 1_444),
    ],
)
def test_a_filter_on_causes_keeps_the_fleet_and_one_on_units_selects_it(inspect, condition, units, window):
    account = inspect(STOPS, f"--where '{condition}'")
    assert (account["fleet_size"], account["window_length"]) == (units, window)


def test_a_bad_row_of_another_cause_stops_nothing(inspect):
    log = f"{STOPS}⏎,North,Acme,power,1,soon,⏎D,South,Apex,power,1,2024-06-02 00:00,2024-06-01 00:00"
    assert inspect(log, "--where Cause=seal").totals[:2] == [2, 4 * 8_784 - 16]


def test_a_filter_on_dates_inside_the_window_is_warned_of(inspect):
    assert "row 2, 3" in inspect(STOPS, '--where "Start>=2024-03-01" --fleet-size 3 Y24').warning("filter_on_time")
    assert not inspect(STOPS, '--where "Start>=2024-03-01" --fleet-size 3 --window 2024-03-01 2025-01-01').codes


def test_end_rows_survive_a_filter_on_causes(inspect):
    log = "unit,days,event,cause⏎A,10,1,seal⏎A,20,1,power⏎A,50,0,⏎B,30,1,power⏎B,70,0,⏎C,80,0,"
    assert inspect(log, "--where cause=seal").totals == [1, 200]


@pytest.mark.parametrize("up", ["{}", ""])
def test_events_are_filtered_by_cause_whether_or_not_a_recovery_names_it(inspect, up):
    rows = [(10, 12, "seal"), (20, 25, "power"), (40, 48, "PM")]
    log = "unit,hours,event,cause⏎" + "⏎".join(f"A,{a},down,{c}⏎A,{b},up,{up.format(c)}" for a, b, c in rows)
    flags = "--fleet-size 1 --window 0 100"
    assert inspect(log, f"--where cause=seal {flags}").totals == [1, 98, 1, 2]
    assert inspect(log, f"--where cause=seal --planned cause=PM {flags}").totals == [1, 90, 1, 2]
    assert inspect(log, f"--where cause!=power --planned cause=PM {flags}").totals == [1, 90, 1, 2]


@pytest.mark.parametrize(
    ("flags", "totals"),
    [
        ("--where mode=seal", [2, 1_500]),
        ("--where mode!=seal", [1, 1_500]),
        ("--planned mode=bearing", [2, 1_500]),
        ("--where supplier=Y", [2, 600]),
        ("--where supplier=X --where mode=seal", [1, 900]),
    ],
)
def test_other_modes_censor_a_life_and_attributes_select(inspect, flags, totals):
    assert inspect(LIVES, flags).totals == totals


def test_a_mode_is_known_by_its_values_too(inspect):
    assert inspect(LIVES.replace("mode", "what"), "--where what=seal").totals == [2, 1_500]
    operating = "hours,failed,mode⏎100,1,standby⏎200,0,standby⏎400,1,duty⏎800,0,duty"
    assert inspect(operating, "--where mode=duty").totals == [1, 1_200]


def test_leaving_out_the_survivors_is_warned_of(inspect):
    assert "--ended 1" in inspect(LIVES, "--where failed=1").warning("censored_left_out")


def test_a_cancelled_planned_job_took_no_time(inspect):
    log = "unit,start,end,type,status⏎A,10,12,CM,Closed⏎A,20,30,PM,Closed⏎A,40,60,PM,Cancelled"
    account = inspect(log, "--where status!=Cancelled --planned type=PM --fleet-size 1 --window 0 100")
    assert account.totals == [1, 88, 1, 2]
    assert account["rows"] | {"read": 3, "used": 1, "planned": 1, "filtered": 1} == account["rows"]


def test_a_repeated_set_adds_to_a_list_or_a_table(inspect):
    flags = """--set 'where={Cause="seal"}' --set 'where={Cause="power", Site="North"}' --fleet-size 2 Y24"""
    assert inspect(STOPS, flags)["downtime"] == 16
    log = "hours,event⏎10,X⏎12,up⏎20,Y⏎21,up"
    assert inspect(log, "--down X --set down=Y --fleet-size 1 --window 0 50").totals == [2, 47, 2, 3]
