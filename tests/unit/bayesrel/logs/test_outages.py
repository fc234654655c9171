import datetime
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from messages import naming, suggesting

from bayesrel import InputError

DAY = [datetime.datetime(2024, 3, 1), datetime.datetime(2024, 3, 2)]


def evidence(result):
    """Failures, time up, repairs, time down."""
    return tuple(
        value for name in ("failure_rate", "repair_rate") for value in result["parameters"][name]["evidence"].values()
    )


def codes(result):
    return {note["code"] for note in result["notes"]}


def test_overlapping_outages_are_joined(unit_study, tmp_path):
    (tmp_path / "log.csv").write_text("unit,start,end\nA,2,17\nA,3,16\n")
    log = {"kind": "outages", "file": tmp_path / "log.csv", "fleet_size": 1, "window": [0, 24]}
    result = unit_study(["availability"], logs=[log]).to_dict()
    assert evidence(result) == (1, 9, 1, 15)
    assert result["measures"]["availability"]["asymptotic"]["estimate"] == pytest.approx(0.375)
    assert result["logs"][0]["rows"] == {"read": 2, "filtered": 0, "used": 2, "outside_window": 0, "joined": 1}
    assert "outages_joined" in codes(result)
    assert "outage_log_bias" not in codes(result)


@pytest.mark.parametrize(
    ("rows", "expected", "code"),
    [
        ("A,2,4\n a ,4,5", (1, 17, 1, 3), "outages_joined"),
        ("A,2,6\nB,3,5", (2, 14, 2, 6), "few_events"),
        ("A,-5,2", (0, 18, 1, 2), "outages_clipped"),
        ("A,-5,0\nA,0,2", (0, 18, 1, 2), "outages_clipped"),
        ("A,8,15", (1, 18, 0, 2), "repairs_censored"),
        ("A,7,", (1, 17, 0, 3), "repairs_censored"),
        ("A,-1,11", (0, 10, 0, 10), "repairs_censored"),
        ("A,0,0\nA,3,3\nB,9,10", (3, 19, 3, 1), "few_events"),
        ("A,-3,0\nC,11,12\nB,1,2", (1, 19, 1, 1), "outside_window"),
        ("A,1,\nA,5,6", (1, 11, 0, 9), "open_outage_followed"),
        ("", (0, 20, 0, 0), "zero_events"),
    ],
)
def test_edges_of_the_window(read_log, rows, expected, code):
    result = read_log(f"unit,start,end\n{rows}", "outages", fleet_size=2, window=[0, 10])
    assert evidence(result) == expected
    assert code in codes(result)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(-5, 25), st.integers(1, 9)), min_size=1, max_size=12))
def test_against_a_stepwise_simulation(read_log, outages):
    down = np.zeros((4, 50), dtype=bool)  # hour h is column h + 10
    for unit, start, length in outages:
        down[unit, start + 10 : start + length + 10] = True
    change = np.diff(down.astype(int))[:, 9:30]  # at hours 0 to 20
    hours_down = down[:, 10:30].sum()
    rows = "".join(f"u{unit},{start},{start + length}\n" for unit, start, length in outages)
    result = read_log("unit,start,end\n" + rows, "outages", fleet_size=4, window=[0, 20])
    assert evidence(result) == ((change == 1).sum(), 80 - hours_down, (change[:, 1:] == -1).sum(), hours_down)


@pytest.mark.parametrize(
    ("start", "end", "window"),
    [
        ("2024-03-01 08:00", "2024-03-01T14:00:00", DAY),
        ("2024-03-01 08:00", "2024-03-01 14:00", [datetime.date(2024, 3, 1), "2024-03-02"]),
        ("2024-03-01T09:00+01:00", "2024-03-01T14:00Z", [day.replace(tzinfo=datetime.UTC) for day in DAY]),
        ("2024-03-01T01:00+09:00", "2024-03-01T07:00+09:00", DAY),
        ("2024-03-01 01:00", "2024-03-01 07:00", ["2024-03-01T00:00-08:00", "2024-03-02T00:00-08:00"]),
    ],
)
def test_timestamps(read_log, start, end, window):
    result = read_log(f"Asset,Failed at,Restored at\nP1,{start},{end}\n", "outages", "day", fleet_size=1, window=window)
    assert evidence(result) == pytest.approx((1, 0.75, 1, 0.25))


def test_dated_logs_with_no_end_or_no_rows(read_log):
    assert evidence(read_log("start,end\n2024-03-01 18:00,\n", "outages", window=DAY)) == (1, 18, 0, 6)
    assert evidence(read_log("unit,start,end\n", "outages", window=DAY, fleet_size=2)) == (0, 48, 0, 0)


def test_the_window_is_in_the_unit_of_the_log(read_log):
    assert evidence(read_log("start,end\n1,2\n", "outages", time_unit="day", window=[0, 10])) == (1, 216, 1, 24)


def test_guesses_are_warned_of(read_log):
    result = read_log("unit,start,end\nA,2,3\nB,10,12\n", "outages")
    assert evidence(result) == (2, 17, 2, 3)
    assert {"fleet_size_guessed", "window_guessed"} <= {n["code"] for n in result["notes"] if n["level"] == "warning"}


def test_feeds_names_the_two_rates(read_log):
    result = read_log("start,end\n1,2\n", "outages", window=[0, 10], feeds=["repair_rate", "failure_rate"])
    assert evidence(result) == (1, 1, 1, 9)


def test_a_repair_queue_biases_the_rates(unit_study, tmp_path):
    (tmp_path / "log.csv").write_text("start,end\n2,3\n")
    log = {"kind": "outages", "file": tmp_path / "log.csv", "window": [0, 24]}
    for repairers, biased in [(1, True), (2, False)]:
        model = {"name": "k_out_of_n", "n_units": 2, "min_operating": 1, "n_repairers": repairers}
        assert ("outage_log_bias" in codes(unit_study([], logs=[log], model=model).to_dict())) == biased


@pytest.mark.parametrize(
    ("rows", "keys", "message"),
    [
        (
            "A,2024-03-02 09:30,2024-03-01 08:00",
            {},
            naming("row 2", '"Restored at" (2024-03-01 08:00)', '"Failed at" (2024-03-02 09:30)'),
        ),
        ("A,03/04/2024,05/04/2024", {}, naming("row 2", '"Failed at" (03/04/2024)', '"day_first"')),
        ("A,2024-02-30,2024-03-01", {}, "row 2: .* is not a date and time such as"),
        ("A,2024-03-01,today", {}, "row 2: .* is not a date and time such as"),
        ("A,2024-03-01 08:00Z,2024-03-01 09:00", {}, naming("row 2", '"Restored at" (2024-03-01 09:00)')),
        ("A,20240301,20240302", {"window": [0, 3e7]}, "could be dates or numbers"),
        ("A,1,2\nA,3,soon", {}, naming("row 3", '"Restored at" (soon)')),
        ("A,1,2\n,3,4", {}, naming("row 3", '"Asset" (blank)')),
        ("A,1,2\nB,3,4", {"fleet_size": 1}, "fleet_size is 1, but 2 different units"),
        ("A,1,2", {"window": DAY}, "its times are numbers, but `window` is given as dates"),
        ("A,2024-03-01,2024-03-02", {"window": [0, 9]}, "its times are dates"),
        ("A,2024-03-01,2024-03-02", {"study_unit": None}, "Give the study one"),
        ("A,1,2", {"window": [5, 5]}, r"logs\[0\].window: its end"),
        ("A,1,2", {"window": [0, DAY[0]]}, "must be alike"),
        ("A,1,2", {"feeds": ["failure_rate", "repair"]}, suggesting("repair_rate")),
        ("A,1,2", {"fleetsize": 2}, suggesting("fleet_size")),
        ("A,1,1", {}, "span no time"),
        ("", {}, "no outages in it"),
    ],
)
def test_bad_outages(read_log, rows, keys, message):
    with pytest.raises(InputError, match=message):
        read_log(f"Asset,Failed at,Restored at\n{rows}", "outages", **keys)


def test_units_under_an_unknown_header_are_not_merged(read_log):
    with pytest.raises(InputError, match=naming('"which"', '"start"', '"end"')):
        read_log("which,start,end\nA,1,5\nB,2,6\n", "outages")


def test_a_real_fleet(read_log, check_data):
    events = pd.DataFrame(json.loads((check_data / "gpu_cluster_fault_trace.json").read_text()))
    events["fault"] = events["fault_type"].map(str)
    events["nth"] = events.groupby(["node_id", "fault", "event_type"]).cumcount()
    rows = events.pivot_table(
        index=["node_id", "fault", "nth"], columns="event_type", values="event_time"
    ).reset_index()
    columns = {"start": "fault_start", "end": "fault_end"}
    result = read_log(rows.to_csv(index=False), "outages", "day", columns=columns, fleet_size=400, window=[0, 348.9798])
    assert (result["logs"][0]["outages"], result["logs"][0]["rows"]["joined"]) == (582, 2)
    assert result["logs"][0]["availability"] == pytest.approx(0.976852, abs=1e-6)
    assert result["parameters"]["failure_rate"]["asymptotic"]["estimate"] == pytest.approx(0.00426810, abs=1e-8)
