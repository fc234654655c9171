"""Public exports, read with only the facts that their user must supply. They may not be redistributed."""

import re

import pytest
from messages import naming


@pytest.mark.parametrize(
    ("file", "flags", "totals"),
    [
        ("mta_outages.csv", "", [1_950, 297_596.6]),
        ("mta_outages.csv", "--where reason!=Maintenance", [1_529, 299_555.7]),
        ("github_downtime_windows.csv", "--fleet-size 1 --where impact!=maintenance", [730, 36_843.52]),
        ("pv_om_events.csv", "--where Asset=Inverter", [17_166, 31_896_707]),
        ("tires.csv", "--ended 0", [11, 33.99]),
        ("smrd_ComputerLab.txt", "", [91, 1_050]),
        ("smrd_MachineH.txt", "", [550, 133_809.4]),
        ("smrd_halfbeak.txt", "", [71, 25.5181]),
        ("smrd_ShockAbsorber.txt", "", [11, 625_000]),
    ],
)
def test_failures_and_exposure(inspect, check_data, file, flags, totals):
    assert inspect(check_data / "exports" / file, flags).totals[:2] == pytest.approx(totals, rel=5e-7)


def test_a_register_adds_the_lift_that_never_failed(inspect, check_data):
    folder = check_data / "exports"
    account = inspect(folder / "mta_outages.csv", f"--assets '{folder / 'mta_elevators_register.csv'}'")
    assert (account["fleet_size"], account["outages"]) == (271, 1_950)


def test_each_fault_in_a_file_of_tickets_gets_its_own_message(inspect, check_data):
    file = check_data / "exports/pv_om_tickets.csv"
    assert re.search(naming('"Asset"', "--columns"), inspect(file))
    assert 'row 3: "date_end" (5/19/2018 13:04)' in inspect(file, "--columns unit=randid --where randid=R23")
    assert "row 9" in inspect(file, "--columns unit=randid --skip-bad-rows").warning("repairs_censored")
