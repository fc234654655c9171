"""Every column is accounted for, and is judged by its values as well as its header. All logs are synthetic."""

import io
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from messages import naming

import bayesrel
from bayesrel.cli import main

ROWS = "⏎{0},2024-02-01,2024-02-02⏎{1},2024-03-01,2024-03-03⏎{0},2024-04-01,2024-04-02"
ORDERS = "WO,Asset,Date,Start,End,Type,Note⏎1,A,2024-02-01,08:00,10:00,CM,x⏎2,A,2024-03-01,08:00,18:00,PM,y"


def test_every_column_is_listed_with_its_role(inspect):
    roles = {each["header"]: each["role"] for each in inspect(ORDERS, "--planned Type=PM")["headers"]}
    assert list(roles) == ["WO", "Asset", "Date", "Start", "End", "Type", "Note"]
    assert list(roles.values()) == ["not read", "unit", "start", "start", "end", "filter", "not read"]


@pytest.mark.parametrize(
    ("header", "names"),
    [("Elevator", ["E1", "E2"]), ("Lift no", [12, 14]), ("Crane", ["QC-07", "QC-11"]), ("Ship", ["Aurora", "Boreas"])],
)
def test_a_unit_needs_no_known_header(inspect, header, names):
    assert inspect(f"{header},Start,End{ROWS.format(*names)}", "Y24")["fleet_size"] == 2


@pytest.mark.parametrize(("header", "names"), [("Cause", ["seal", "power"]), ("Fault code", ["E1", "E2"])])
def test_a_cause_is_no_unit(inspect, header, names):
    assert "--fleet-size 1" in inspect(f"{header},Start,End{ROWS.format(*names)}", "Y24")


def test_two_likely_units_are_asked_about(inspect):
    message = inspect(f"Crane,Berth,Start,End{ROWS.format('C1,B1', 'C2,B1')}", "Y24")
    assert '"Crane", "Berth"' in message
    assert "--columns unit=Crane" in message


def test_an_end_needs_no_known_header_but_a_due_date_is_none(inspect):
    account = inspect(f"Asset,Failure date,Handed back{ROWS.format('A', 'B')}", "--fleet-size 2 Y24")
    assert (account["downtime"], account.codes) == (96, {"column_assumed"})
    for header in ("Due date", "Date reported", "Last modified"):
        assert inspect(f"Asset,Failure date,{header}{ROWS.format('A', 'B')}", "Y24")["kind"] == "recurrences"


@pytest.mark.parametrize(
    ("header", "values", "flag"),
    [
        ("Kind", ["Corrective", "Preventive maintenance"], '--planned "Kind=Preventive maintenance"'),
        ("Zz", ["Real", "TEST"], "--planned Zz=TEST"),
        ("Planned?", ["no", "yes"], '--planned "Planned?=yes"'),
        ("Stage", ["Closed", "Canceled"], '--where "Stage!=Canceled"'),
        ("Units affected", [1, 3], '"count=Units affected"'),
        ("Odometer", [1200, 3400], "time=Odometer"),
        ("Kind", ["Unplanned", "Corrective maintenance"], None),
        ("Detected by", ["Operator", "Inspection"], None),
        ("WO number", [1001, 1002], None),
    ],
)
def test_an_unread_column_is_warned_of_only_if_it_could_change_the_answer(inspect, header, values, flag):
    log = f"Asset,{header},Start,End{ROWS.format(f'A,{values[0]}', f'B,{values[1]}')}"
    messages = [note["message"] for note in inspect(log, "--fleet-size 2 Y24").warnings]
    assert [flag in each and f'"{header}"' in each for each in messages] == ([True] if flag else []), messages


def test_times_are_said_to_be_calendar_or_running(inspect):
    logs = [ORDERS, "running hours,failed⏎5,1⏎7,0", "time,failed⏎5,1⏎7,0"]
    assert [inspect(log)["time_basis"] for log in logs] == ["calendar", "running", "as logged"]


def test_outages_with_no_unit_in_a_redundant_model_are_asked_about(inspect):
    log, model = "start,end⏎10,12⏎50,51", "--model k_out_of_n n_units=3 min_operating=2"
    assert re.search(naming("`model`", "--fleet-size 1"), inspect(log, model))
    assert "--model" in inspect(log, f"{model} --fleet-size 1").warning("assumed")


def test_inspect_shows_the_reading_and_loads_no_sampler(inspect):
    inspect(ORDERS)
    code = (
        "import sys; from bayesrel.cli import main; main(sys.argv[1:]); print(*{'pymc', 'pytensor'} & {*sys.modules})"
    )
    command = [sys.executable, "-c", code, "inspect", "log.csv", "--window", "2024-01-01", "2025-01-01"]
    *lines, loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    shown = " ".join(" ".join(lines).split())
    assert not loaded
    assert "read as not read unit start start end not read not read 2 1 A 2024-02-01 08:00" in shown
    for part in (
        "2024-01-01 to 2025-01-01 (8,784 hours)",
        'Units 1: "A"',
        "2 events in 8,772 hours",
        "--planned Type=PM",
    ):
        assert part in shown


def test_inspect_shows_the_rows_of_a_log_that_it_refuses(inspect, cli):
    inspect("alpha,beta⏎one,\x1b[31mtwo")
    status, out, error = cli("inspect", "log.csv")
    assert (status, out.split()) == (2, ["row", "alpha", "beta", "2", "one", "[31mtwo"])
    assert "--kind" in error


def test_init_writes_the_choices_that_inspect_shows(inspect, cli):
    Path("register.csv").write_text("Asset,Installed\nA,2020-01-01\nB,2024-02-15")
    Path("studies").mkdir()
    flags = ["--planned", "Type=PM", "--where", "WO>0", "--assets", "register.csv", "--open-ends", "unknown"]
    account = inspect(ORDERS, " ".join(flags))
    assert cli("init", "log.csv", *flags, "-o", "studies/study.toml")[0] == 0
    text = Path("studies/study.toml").read_text()
    assert tomllib.loads(text)["logs"][0]["columns"] == account["columns"]
    for study in (text, text.replace("# window =", "window =")):
        Path("studies/study.toml").write_text(study)
        assert bayesrel.Study("studies/study.toml").readings[0].facts["availability"] == account["availability"]


def test_init_prints_utf8_whatever_the_code_page(inspect, monkeypatch):
    inspect(ORDERS.replace("Asset", "Équipement"))
    stream = io.TextIOWrapper(io.BytesIO(), encoding="cp1252")
    monkeypatch.setattr(sys, "stdout", stream)
    assert main(["init", "log.csv", "-o", "-"]) == 0
    stream.flush()
    assert tomllib.loads(stream.buffer.getvalue().decode())["logs"][0]["columns"]["unit"] == "Équipement"


def test_init_gives_the_whole_path_of_a_log_on_another_drive(inspect, cli, monkeypatch):
    def refuse(*_):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    inspect(ORDERS)
    with monkeypatch.context() as patch:
        patch.setattr("os.path.relpath", refuse)
        out = cli("init", "log.csv", "-o", "-")[1]
    assert tomllib.loads(out)["logs"][0]["file"] == Path("log.csv").resolve().as_posix()


@pytest.mark.parametrize("path", [r"C:\Users\me\log.csv", r"logs\failures.csv", r"data\log.csv"])
def test_a_windows_path_between_double_quotation_marks_is_explained(inspect, cli, path):
    Path("study.toml").write_text(f'model.name = "repairable_unit"\n[[logs]]\nkind = "outages"\nfile = "{path}"')
    assert "single quotation marks" in cli("run", "study.toml")[2]
