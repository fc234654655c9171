"""Layouts that maintenance systems and spreadsheets produce."""

import datetime
import io

import openpyxl
import pytest

import bayesrel

YEAR = {"fleet_size": 2, "window": ["2024-01-01", "2025-01-01"]}


@pytest.fixture
def read(tmp_path):
    def read(content, **keys):
        (tmp_path / "log").write_bytes(content if isinstance(content, bytes) else content.replace("⏎", "\n").encode())
        return bayesrel.read_log(tmp_path / "log", **keys)

    return read


def warnings(log):
    return {note.code for note in log.notes if note.level == "warning"}


@pytest.mark.parametrize(
    "content",
    [
        "Equipment;Malfunct. start;Start Malfn (T);Malfunct.end;MalfEnd "
        "(T);Breakdown⏎A;14.03.2024;08:00:00;14.03.2024;20:30:00;X⏎B;05.06.2024;22:10:00;06.06.2024;03:40:00;X",
        "Asset,Start,End,Start Time,End Time⏎A,2024-03-14,2024-03-14,08:00,20:30⏎B,2024-06-05,2024-06-06,22:10,03:40",
        "Asset,From,Time,To,Time⏎A,2024-03-14,08:00,2024-03-14,20:30⏎B,2024-06-05,22:10,2024-06-06,03:40",
        "EQUNR,STARTDATE,STARTTIME,ENDDATE,ENDTIME⏎A,20240314,0800,20240314,2030⏎B,20240605,2210,20240606,0340",
        "Asset,Date,Start Time,End Time⏎A,2024-03-14,08:00,20:30⏎A,2024-06-05,22:10,03:40",
        "Asset,Date,Downtime (h)⏎A,2024-03-14,12.5⏎B,2024-06-05,5.5",
        "Asset,Start,Duration⏎A,2024-03-14,12:30⏎B,2024-06-05,5:30",
        "Anlage;Beginn;Dauer (Minuten)⏎A;14.03.2024;750⏎B;05.06.2024;330",
        "ASSETNUM,Reported Date,ACTSTART,ACTFINISH⏎A,2024-01-01,14-Mar-24 08.00.00.000000 AM,14-Mar-24 08.30.00.000000 "
        "PM⏎B,2024-01-01,2024-06-05-22.10.00.000000,2024-06-06 0340",
        "cmdb_ci,Created,Resolved⏎A,14Mar2024:08:00:00,Mar 14 2024 08:30:00:000PM⏎B,05/Jun/2024:22:10:00,2024-06-06 "
        "03:40 hrs",
        "Line,Stop Time,Restart Time⏎A,2024-03-14 08:00,2024-03-14 20:30⏎B,2024-06-05 22:10,2024-06-06 "
        "03:40⏎⏎Printed:,2024-12-01 10:00,⏎2 rows selected.",
        "Extent,Asset,Start,Stop⏎-----,---,---,---⏎Total,A,2024-03-14 08:00,2024-03-14 20:30⏎Partial,B,2024-06-05 "
        "22:10,2024-06-06 03:40⏎END",
    ],
)
def test_outages(read, content):
    log = read(content, **YEAR)
    assert log.evidence["repair_rate"] == pytest.approx({"events": 2, "exposure": 18})
    assert not warnings(log)


@pytest.mark.parametrize("end", ["00.00.0000", "31.12.9999", "9999-12-31 00:00:00", "#N/A"])
def test_an_end_that_stands_for_none(read, end):
    assert read(f"Asset,Start,End⏎A,2024-12-31,{end}", **YEAR).evidence["repair_rate"] == {"events": 0, "exposure": 24}


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        ("Hours,Suspended (Y/N)⏎100,N⏎200,N⏎300,Y", {}),
        ("Hours,Status (0=failed)⏎100,0⏎200,0⏎300,1", {}),
        ("Hours,Status (1 = censored)⏎100,0⏎200,0⏎300,1", {}),
        ("Hours,Censor⏎100,0⏎200,0⏎300,1", {"ended": 0}),
        ("Hours,Failed⏎100,X⏎200,x⏎300,", {"ended": "X"}),
        ("Hours,Status⏎100,Failed⏎200,Failed⏎300,Active", {}),
        ("Number in State,State F or S,State End Time⏎2,F,150⏎1,S,300", {}),
        ("Entry age (days),Age (hours),Failed⏎1,324,1⏎2,348,1", {"time_unit": "hour"}),
        ("Job,Hours to failure⏎A,200⏎B,400⏎Average,300⏎Max,400", {}),
        ("Failures,Operating hours ('000)⏎2,0.6", {"time_unit": "hour"}),
        ("Failures,Exposure (10^6 h)⏎2,0.0006", {"time_unit": "hour"}),
        ('Failures,"Hours (x1,000)"⏎2,0.6', {"time_unit": "hour"}),
        (
            "Year,Quarter,Failures,Hours⏎2023,Q1,1,100⏎2023,Q2,0,200⏎2023,Total,1,300⏎2024,Q1,1,50⏎2024,Q2,0,250⏎,,1,300",
            {},
        ),
    ],
)
def test_two_failures_in_600_hours(read, content, keys):
    assert read(content, **keys).evidence["failure_rate"] == pytest.approx({"events": 2, "exposure": 600})


@pytest.mark.parametrize("up", ["Repaired", "Running"])
def test_a_repair_is_no_failure(read, up):
    log = read(f"Asset,Timestamp,Status⏎A,2024-03-01 08:00,Failed⏎A,2024-03-01 12:00,{up}", **YEAR)
    assert log.evidence["repair_rate"] == {"events": 1, "exposure": 4}


def test_a_work_orders_status_ends_no_observation_window(read):
    log = read("WO,Asset,Failure date,Status⏎1,A,2024-03-14,Closed⏎2,A,2024-05-14,Closed⏎3,B,2024-06-14,Open", **YEAR)
    assert log.evidence["failure_rate"] == {"events": 3, "exposure": 17_568}


@pytest.mark.parametrize(
    ("content", "keys", "code"),
    [
        ("Asset,Start,Duration⏎A,2024-03-14 08:00,12", YEAR, "unit_mismatch"),
        (
            "Asset Number,Asset Name,Start,End⏎A,Pump,2024-03-01,2024-03-03⏎B,Pump,2024-03-02,2024-03-04",
            YEAR,
            "columns_unused",
        ),
        (
            "Serial,Start,End,Status⏎A,2024-01-01,2024-01-11,Failed⏎B,2024-01-01,2024-12-31,Censored",
            YEAR | {"kind": "outages"},
            "columns_unused",
        ),
        ("Failures\tOperating hours⏎2\t12.500⏎3\t8.760", {}, "decimal_assumed"),
    ],
)
def test_a_doubtful_reading_is_warned_of(read, content, keys, code):
    assert code in warnings(read(content, **keys))


def test_merged_labels_and_durations_of_over_a_day(read):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    day = datetime.datetime(2024, 3, 1)
    for row in (["Asset", "Start", "Duration"], ["A", day, 28 / 24], [None, day.replace(month=4), 2 / 24]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active["C2"].number_format = book.active["C3"].number_format = "h:mm"
    book.save(buffer)
    assert read(buffer.getvalue(), **YEAR).evidence["repair_rate"] == pytest.approx({"events": 2, "exposure": 30})
