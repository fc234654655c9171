"""Each unit's own observation window, planned time and asset registers. All logs are synthetic."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bayesrel

LOG = "Tag,Failed at,Restored at⏎P-1,2024-02-01,2024-02-02⏎P-1,2024-06-01,2024-06-03⏎P-2,2024-08-01,2024-08-02"
REGISTER = (
    "Equipment no,Site,Commissioned,Decommissioned\n"
    "P-1,North,2010-05-01,\np-2,South,2024-07-01,9999-12-31\nP-3,North,2015-01-01,2024-04-01\nP-4,West,1999-01-01,2020-01-01"
)
DAYS = "--time-unit day Y24"

periods = st.lists(
    st.tuples(st.integers(0, 2), st.integers(0, 39), st.integers(1, 9), st.booleans()), min_size=1, max_size=9
)
service = st.lists(st.tuples(st.integers(0, 15), st.integers(25, 45)), min_size=3, max_size=3)


@given(periods, service)
def test_the_totals_agree_with_a_count_hour_by_hour(periods, service):
    rows = [(f"U{unit}", start, start + length, "PM" if planned else "CM") for unit, start, length, planned in periods]
    log = pd.DataFrame([*rows, ("U0", 100, 101, "CM")], columns=["unit", "start", "end", "type"])
    assets = pd.DataFrame([(f"U{i}", *each) for i, each in enumerate(service)], columns=["unit", "from_", "to_"])
    down, planned, observed = np.zeros((3, 3, 60), dtype=bool)
    for unit, start, length, is_planned in periods:
        (planned if is_planned else down)[unit, start : start + length] = True
    for unit, (installed, retired) in enumerate(service):
        observed[unit, max(installed, 5) : min(retired, 40)] = True
    at_edge = np.roll(observed, 1, axis=1)  # a failure just as the window closes still counts
    failures = down & ~np.roll(down, 1, axis=1) & (observed | at_edge)
    repairs = down & ~np.roll(down, -1, axis=1) & observed
    columns = {"installed": "from_", "retired": "to_"}
    found = bayesrel.read_log(log, "outages", assets=assets, columns=columns, planned={"type": "PM"}, window=[5, 40])
    assert found.evidence == {
        "failure_rate": {"events": failures.sum(), "exposure": (observed & ~down & ~planned).sum()},
        "repair_rate": {"events": repairs.sum(), "exposure": (observed & down).sum()},
    }


def test_planned_time_does_not_age_a_unit():
    log = pd.DataFrame({"start": [10, 20, 50], "end": [12, 30, 51], "type": ["CM", "PM", "CM"]})
    keys = {"kind": "outages", "file": log, "planned": {"type": "PM"}, "fleet_size": 1, "window": [0, 100]}
    study = bayesrel.Study({"model": {"name": "repairable_unit"}, "logs": [keys]})
    lives = study.readings[0].observations[0].times
    assert (lives.lower.tolist(), lives.ended.tolist()) == ([10, 28, 49], [True, True, False])


@pytest.fixture
def register(inspect):
    Path("register.csv").write_text(REGISTER)
    return "--assets register.csv"


def test_a_register_gives_the_fleet_and_each_units_window(inspect, register):
    account = inspect(LOG, f"{register} {DAYS}")
    assert account.totals == [3, 366 + 184 + 91 - 4, 3, 4]
    assert not account.codes
    assert {"header": "Commissioned", "role": "installed"} in account["headers"]


@pytest.mark.parametrize(("site", "totals"), [("North", [2, 366 + 91 - 3]), ("South", [1, 183])])
def test_a_filter_on_a_registers_column_selects_its_units(inspect, register, site, totals):
    assert inspect(LOG, f"{register} --where Site={site} {DAYS}").totals[:2] == totals


def test_a_fit_gives_the_checksums_of_its_log_and_its_register(register):
    Path("log.csv").write_text(LOG.replace("⏎", "\n"))
    inputs = bayesrel.fit("log.csv", assets="register.csv", draws=200).record.setting.inputs
    files = [Path("log.csv"), Path("register.csv")]
    assert [each["sha256"] for each in inputs] == [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]


def test_a_site_with_no_failure_still_has_its_exposure(inspect, register):
    Path("register.csv").write_text(f"{REGISTER}\nP-5,East,2001-01-01,")
    assert inspect(LOG, f"{register} --where Site=East {DAYS}").totals[:2] == [0, 366]


def test_a_register_is_joined_by_site_too_where_names_repeat(inspect):
    Path("register.csv").write_text("site,unit,installed\nN,P1,2020-01-01\nS,P1,2024-12-01\nS,P2,2020-01-01")
    log = "site,unit,date⏎N,P1,2024-02-01⏎S,P1,2024-12-10"
    assert inspect(log, f"--assets register.csv {DAYS}").totals == [2, 366 + 31 + 366]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("P-3", "P-1"), 'register.csv, row 4: "Equipment no" (P-1)'),
        (("P-3", ""), "register.csv, row 4"),
        (("2015-01-01", "2025-01-01"), 'register.csv, row 4: "Decommissioned" (2024-04-01)'),
        (("2015-01-01", "unknown"), 'register.csv, row 4: "Commissioned" (unknown)'),
        (("-1,North,2010-05-01,\np-2", "-8,North,2010-05-01,\np-9"), "holds the names of the units"),
    ],
)
def test_a_bad_register_is_refused_by_row(inspect, register, change, cause):
    Path("register.csv").write_text(REGISTER.replace(*change))
    assert cause in inspect(LOG, f"{register} {DAYS}")


def test_a_unit_that_the_register_lacks_and_a_failure_out_of_service_are_warned_of(inspect, register):
    account = inspect(f"{LOG}⏎P-7,2024-03-01,2024-03-02⏎P-3,2024-09-01,2024-09-02", f"{register} {DAYS}")
    assert '"P-7"' in account.warning("units_not_in_register")
    assert "row 6" in account.warning("outside_service")
    assert account.totals[:2] == [4, 2 * 366 + 184 + 91 - 5]


def test_a_failure_on_the_day_of_retirement_counts(inspect):
    log = "unit,installed,retired,failure date⏎A,2024-01-01,2024-01-11,2024-01-11 12:00"
    assert inspect(log, f"--fleet-size 1 {DAYS}").totals == [1, 10.5]


def test_a_row_with_no_failure_lists_a_unit(inspect):
    log = "unit,installed,failure date⏎A,2024-01-01,2024-02-01⏎A,2024-01-01,2024-03-01⏎B,2024-12-01,"
    account = inspect(log, DAYS)
    assert (account.totals, account["rows"]["unit_only"], account.codes) == ([2, 397], 1, set())


def test_per_unit_runs_from_each_units_first_row_to_its_last_of_any_type(inspect):
    log = "unit,day,type⏎A,10,PM⏎A,30,CM⏎A,90,PM⏎B,50,PM⏎B,60,CM⏎B,70,PM"
    for window in ("--window per_unit", "--window=per_unit", "--set window=per_unit"):
        account = inspect(log, f"--where type=CM {window}")
        assert account.totals == [2, 100]
        assert "window_guessed" not in account.codes
    assert "opens with a failure" in inspect(log, "--window per_unit").warning("window_guessed")
    assert "no window" in inspect(log, "--where type=CM --window per_unit --fleet-size 3")


@pytest.mark.parametrize("end", ["2099-12-31", "9999-12-31", "1900-01-01", "1970-01-01", "1899-12-30", "2999-01-01"])
def test_a_placeholder_for_an_end_is_an_open_end(inspect, end):
    log = f"unit,start,end⏎A,2024-02-01,2024-02-02⏎A,2024-12-30,{end}"
    assert inspect(log, f"--fleet-size 1 {DAYS}").totals == [2, 363, 1, 3]


def test_dates_around_1970_are_no_placeholders(inspect):
    log = "unit,start,end⏎A,1970-01-01,1970-01-02⏎A,1971-01-01,1971-01-02"
    assert inspect(log, "--time-unit day").totals == [2, 364, 2, 2]


def test_one_outlying_date_is_named(inspect):
    rows = [f"A,2024-0{month}-01,2024-0{month}-02" for month in range(1, 8)]
    assert "row 9" in inspect("⏎".join(["unit,start,end", *rows, "A,2042-01-01,2042-01-02"])).warning("window_guessed")


@pytest.mark.parametrize(
    ("end", "start", "failures"),
    [("13:59:59", "14:00:00", 1), ("13:59", "14:00", 1), ("13:59:20", "14:00:00", 2), ("13:41", "13:42", 2)],
)
def test_only_the_last_tick_of_a_shift_joins_two_outages(inspect, end, start, failures):
    log = f"unit,start,end⏎A,2024-03-01 10:00,2024-03-01 {end}⏎A,2024-03-01 {start},2024-03-01 16:00"
    assert inspect(log, "--fleet-size 1 Y24").totals[0] == failures


def test_periods_with_a_state_leave_out_pauses_and_gaps(inspect):
    log = "unit,from,to,mode⏎A,0,50,Running⏎A,50,54,Down⏎A,54,60,Paused⏎A,60,63,Down⏎A,63,80,Running⏎A,90,100,Running"
    assert inspect(log, "--fleet-size 1").totals == [1, 77, 1, 7]
    assert "--planned mode=Cleaning" in inspect(log.replace("Paused", "Cleaning"), "--fleet-size 1")
    assert inspect(log.replace("Paused", "Cleaning"), "--fleet-size 1 --planned mode=Cleaning").totals[1] == 77
    assert "--planned mode=Idle" in inspect(log.replace("Paused", "Idle"), "--fleet-size 1").warning("pauses")


def test_an_outage_is_not_drawn_through_a_pause():
    states = ["up", "down", "paused", "down", "paused", "up"]
    log = pd.DataFrame({"time": [0, 10, 12, 20, 23, 30], "status": states})
    keys = {"kind": "events", "file": log, "nested": False, "fleet_size": 1, "window": [0, 40]}
    reading = bayesrel.Study({"model": {"name": "repairable_unit"}, "logs": [keys]}).readings[0]
    assert np.array(reading.chart.failures[1:]).tolist() == [[10, 20], [12, 23]]
    assert (reading.facts["outages"], reading.facts["downtime"]) == (1, 5)


def test_groups_of_a_fleet_get_their_own_planned_rows_units_and_windows(inspect, register):
    log = "Tag,Type,Start,End\nP-1,CM,2024-02-01,2024-02-02\nP-1,PM,2024-03-01,2024-03-11\nP-2,X,2024-08-01,2024-08-02"
    Path("log.csv").write_text(log)
    keys = {"kind": "outages", "file": "log.csv", "assets": "register.csv", "window": ["2024-01-01", "2025-01-01"]}
    keys |= {"planned": {"Type": "PM"}, "where": {"Type": {"not": "X"}, "Site": {"not": "West"}}}
    study = {
        "time_unit": "day",
        "measures": ["mttf"],
        "draws": 200,
        "model": {"name": "repairable_unit"},
        "logs": [keys],
    }
    groups = bayesrel.run_fleet(study, by="Site", workers=1).to_dict()["groups"]
    evidence = {each["group"]: each["result"]["parameters"]["failure_rate"]["evidence"] for each in groups}
    assert evidence == {"North": {"events": 1, "exposure": 366 + 91 - 11}, "South": {"events": 0, "exposure": 184}}


@pytest.mark.parametrize(("logged", "listed"), [("-5.0 7.0 7", "-5 7 8"), ("-5 7 7", "-5.0 7.0 8.0")])
def test_an_integer_written_as_a_float_is_the_same_unit_in_the_register(inspect, logged, listed):
    log = "⏎".join(f"{unit},{10 * row},{10 * row + 1}" for row, unit in enumerate(logged.split(), 1))
    Path("register.csv").write_text("\n".join(["unit", *listed.split()]))
    account = inspect(f"unit,start,end⏎{log}", "--assets register.csv --window 0 100")
    assert (account["fleet_size"], account.totals) == (3, [3, 297, 3, 3])
