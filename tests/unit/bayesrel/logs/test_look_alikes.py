"""Synthetic logs that resemble another layout, each with the totals of its own."""

from pathlib import Path

import pytest

OUTAGES = "⏎".join(f"P-{n},2024-0{month}-01 00:00,2024-0{month}-01 10:00,{{}}" for n, month in ((1, 2), (2, 3), (1, 4)))
PERIODS = "M1,0,96,{0}⏎M1,96,106,{1}⏎M1,106,202,{0}"
TWO = "--fleet-size 2 Y24"


def outages(header, *values):
    return f"Asset,Start,End,{header}⏎{OUTAGES.format(*values)}"


@pytest.mark.parametrize(
    ("log", "flags", "totals"),
    [
        ("Pump,Failures,Operating hours,In service⏎P1,3,90,Yes⏎P2,0,80,Yes⏎P3,2,85,No", "", [5, 255]),
        ("Pump,Failures,Operating hours,Status⏎P1,3,90,Active⏎P2,0,80,Active⏎P3,2,85,Retired", "", [5, 255]),
        ("Year,Hours,Failures,Removals⏎2021,100,2,5⏎2022,200,1,3⏎2023,250,3,4", "", [6, 550]),
        ("Hours,Failed,Removals⏎100,1,3⏎200,0,2⏎300,1,4", "", [2, 600]),
        ("Hours,Failures,Risk⏎100,2,3⏎50,0,1⏎300,1,4", "", [3, 450]),
        ("Hours,Failures,Still in service⏎100,2,0⏎250,1,10⏎400,4,20", "", [7, 12_550]),
        ("Hours,Failures,Surviving⏎100,2,98⏎200,3,90⏎300,1,89⏎400,2,87", "", [8, 37_700]),
        ("Hours,Failures,Suspensions⏎100,1,3⏎200,1,2⏎300,1,1", "", [3, 1_600]),
        ("Hours,Cumulative failures,Suspensions⏎100,2,0⏎200,3,10⏎300,6,20", "", [6, 9_300]),
        ("Batch,Hours,At risk,Failures⏎A,100,20,1⏎A,200,19,1⏎B,300,10,1⏎B,400,9,2", "", [5, 7_800]),
        ("Truck,Cumulative hours,Cumulative failures⏎T1,3500,4⏎T2,2000,1⏎T3,1000,1", "", [6, 6_500]),
        ("Hours,Failed,Problem code⏎100,1,1⏎200,1,2⏎400,1,1⏎800,0,0", "--where 'Problem code=1'", [2, 1_500]),
        ("Hours,Failed,Failure⏎100,1,seal⏎200,1,bearing⏎400,1,seal⏎800,0,", "--where Failure=seal", [2, 1_500]),
        ("Hours,Mode⏎100,seal⏎200,bearing⏎400,seal⏎800,", "--where Mode!=bearing", [2, 1_500]),
        ("Hours,Mode⏎100,seal⏎200,bearing⏎800,Suspended", "", [2, 1_100]),
        ("Unit,Initial age,Age,Failed⏎A,100,130,1⏎B,200,225,0", "", [1, 55]),
        (outages("Status after repair", "Running", "Running", "Stopped"), TWO, [3, 17_538, 3, 30]),
        (f"Machine,From,To,State⏎{PERIODS.format('Productive', 'Down')}", "", [1, 192, 1, 10]),
        (f"Machine,From,To,Available⏎{PERIODS.format('Yes', 'No')}", "", [1, 192, 1, 10]),
        (f"Machine,From,To,Running⏎{PERIODS.format(1, 0)}", "", [1, 192, 1, 10]),
        (f"Machine,From,To,State⏎{PERIODS.format('Execute', 'Down')}", "--up Execute", [1, 192, 1, 10]),
        ("Serial,First seen,Last seen,Failed⏎B1,2024-01-01,2024-01-03,1⏎B2,2024-01-01,2024-01-02,0", "", [1, 72]),
        ("Serial,Start date,Failure date⏎B1,2024-01-01,2024-01-03⏎B2,2024-12-31,", "Y24", [1, 72]),
        ("Well,Run date,Pull date,Status⏎W1,2024-01-01,2024-01-03,Failed⏎W2,2024-12-31,,Running", "Y24", [1, 72]),
        ("Asset,Date,Installed⏎A,2024-02-01,2024-02-02⏎B,2024-03-01,2024-03-02", TWO, [2, 17_568]),
        ("Hours,Failed,Survivors⏎100,1,30⏎200,0,20⏎300,1,10", "", [2, 600]),
        ("Asset,Date,Removed⏎A,2024-02-01,2024-02-02⏎B,2024-03-01,2024-03-02", TWO, [2, 17_568]),
        ("Start,End⏎2024-03-01 20:00,2024-03-01 23:59⏎2024-03-02 00:01,2024-03-02 06:00", "Y24", [1, 8_774, 1, 10]),
    ],
)
def test_the_layout_is_told_from_its_look_alike(inspect, log, flags, totals):
    assert inspect(log, flags).totals == totals


def test_an_unknown_state_is_asked_about_with_up_first(inspect):
    assert 'If "Execute" means up, set up = ["Execute"]' in inspect(
        f"M,From,To,State⏎{PERIODS.format('Execute', 'Down')}", "--fleet-size 1"
    )


@pytest.mark.parametrize(
    ("header", "values", "code"),
    [
        ("Type", ["Breakdown", "Preventive Maintenance (PM)"], "planned_counted"),
        ("Type", ["1-Breakdown", "2-Preventive"], "planned_counted"),
        ("Action Type", ["Corrective", "PM"], "planned_counted"),
        ("Outage type", ["U1", "PO"], "planned_counted"),
        ("Planned work", ["", "x"], "planned_counted"),
        ("Status", ["Closed", "Closed - Cancelled"], "cancelled_counted"),
        ("Type", ["Non-scheduled", "Failure after PM"], None),
        ("Shift", ["AM", "PM"], None),
        ("Department", ["Production", "Maintenance"], None),
        ("Priority", ["Urgent", "Routine"], None),
    ],
)
def test_labels_of_planned_and_cancelled_work(inspect, header, values, code):
    assert inspect(outages(header, values[0], *values), TWO).codes == {code} - {None}


@pytest.mark.parametrize(
    ("register", "flags", "exposure", "warning"),
    [
        ("Asset,Type\nC-1,Compressor\nC-2,Compressor\nP-1,Fan\nP-2,Fan", "", 4 * 8_784, ""),
        ("Asset,Status\nP-1,Operating\nP-2,Operating\nP-3,Operating\nTotal,", "--where Status=Closed", 3 * 8_784, ""),
        ("Asset,Start,End\nP-1,2020-01-01,\nP-2,2020-01-01,2024-07-01\nP-3,2024-07-01,", "", 2 * 8_784, ""),
        ("Asset,Go-live\nP-1,2020-01-01\nP-2,2024-02-01", "", 2 * 8_784, "--columns installed=Go-live"),
        ("Asset,Year installed\nP-1,2020\nP-2,2024", "", 2 * 8_784, '"Year installed"'),
        ("Asset,State\nP-1,Active\nP-2,Active\nP-3,Scrapped", "", 3 * 8_784, '"State!=Scrapped"'),
    ],
)
def test_registers(inspect, register, flags, exposure, warning):
    Path("register.csv").write_text(register)
    account = inspect(outages("Status", "Closed", "Closed", "Closed"), f"--assets register.csv Y24 {flags}")
    assert account.totals[:2] == [3, exposure - 30]
    assert [warning in note["message"] for note in account.warnings] == ([True] if warning else [])


def test_a_fleet_size_that_a_filter_on_units_leaves_too_large_is_warned_of(inspect):
    log = outages("Site", "N", "S", "N")
    for condition in ("Asset=P-1", "Site=N"):
        assert inspect(log, f"{TWO} --where {condition}").codes == {"fleet_size_guessed"}
        assert not inspect(log, f"--fleet-size 1 Y24 --where {condition}").codes
